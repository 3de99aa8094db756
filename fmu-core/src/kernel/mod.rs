//! The nonlinear terms of a circuit: their values and slopes, and how far Newton's method may trust those.

mod code;
mod limit;
mod terms;

pub use code::{Kernel, Term};
pub use limit::{Limit, NewtonTolerance, OFF_BELOW_CRITICAL};
pub use terms::{PortUse, Terms};
