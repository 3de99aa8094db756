//! Turns an electrical circuit into an FMI 2.0 FMU.
//!
//! A [`Circuit`] is built from [`Element`]s, read from a SPICE netlist, or joined from [`Part`]s. It can then be
//! analysed, simulated in this process, or exported.
//!
//! ```
//! use cphfmu::{Circuit, Element};
//!
//! let circuit = Circuit::new("Low pass", [
//!     Element::voltage_source("V1", "in", "return", 0.0),
//!     Element::resistor("R1", "in", "out", 1e3),
//!     Element::capacitor("C1", "out", "return", 1e-6),
//! ])?;
//! assert_eq!(circuit.analyse()?.states(), ["Q_C1"]);
//!
//! let mut simulation = circuit.simulate()?;
//! simulation.set_input("V1", 1.0)?;
//! simulation.step(1e-3)?;
//! assert!((simulation.value("v_C1")? - (1.0 - f64::exp(-1.0))).abs() < 1e-12);
//! # Ok::<(), cphfmu::Error>(())
//! ```
//!
//! The default feature `cli` is the `cphfmu` command. Depend on this crate with `default-features = false` to leave
//! out the command and the crates that only it needs.

// The command uses more of the inner modules than the API does.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod analysis;
mod api;
#[cfg(feature = "cli")]
mod cli;
mod devices;
mod files;
#[cfg(feature = "cli")]
mod host;
#[cfg(feature = "cli")]
mod modelica;
mod netlist;
mod output;
mod package;
mod platform;
mod report;
mod schematic;
#[cfg(test)]
#[path = "../../tests/support/seeds.rs"]
mod seeds;
mod table;

pub use api::{Analysis, Circuit, Element, Error, Part, Simulation};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::run_command_line;
