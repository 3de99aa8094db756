//! Everything that runs inside a cphfmu FMU.
//!
//! This crate is the inside of the `cphfmu` crate and makes no promise of stability. Programs use that one.

mod budget;
pub mod circuit;
mod error;
mod events;
pub mod expr;
pub mod fmi;
pub mod ids;
mod instant;
mod integrate;
mod kernel;
mod linalg;
pub mod method;
mod model;
mod newton;
mod outputs;
mod program;
pub mod regularise;
pub mod resource;
pub mod run;
mod sources;
mod start;
pub mod variables;

pub use error::{Error, Result, name_list};
pub use outputs::without_means;
