//! The nonlinear solvers for `g(w) - weight f(w) = target` and `h(w) = 0`.
//!
//! With a weight of zero that recovers w from the states. With another it is an implicit time step.

mod algebra;
mod cells;
mod compiled;
mod damping;
mod homotopy;
mod jacobian;
mod sparse;
mod step;
mod tangent;
mod watch;

pub use algebra::Algebra;
pub use cells::groups;
pub use homotopy::operating_point;
pub use sparse::{Failure, HomotopyTerm, Newton, Problem};
pub use step::StepSolver;
pub use tangent::Tangent;

/// A value this large has overflowed for every purpose, though products of it may still be finite.
pub const WILD: f64 = 1e200;
