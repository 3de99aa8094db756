//! The compact port-Hamiltonian method: from a circuit with bound parameters to its reduced ODE.
//!
//! The unknowns w are the twig voltages and link currents that no law gives outright. With signals u,
//!
//! ```text
//! x' = f(w, u)    the paper's f_c and f_L, whose left sides are the rates of Q and Phi
//! x  = g(w, u)    Q = q_c - F_Cc' q_C and Phi = phi_L + F_Ll phi_l, with f_C and f_l put in
//! 0  = h(w, u)    the dissipators' f_d and f_D, and the laws of controlled sources
//! ```
//!
//! The last two lines give w from x, with the paper's J_C, J_L and J_D as their Jacobian. So this is an explicit
//! ODE in x, with one state for each twig capacitor and link inductor.

mod assemble;
mod form;
mod index;
mod kirchhoff;
mod lower;
mod matching;
mod rewrite;
mod sensor;
mod shuffle;
mod smooth;
mod steady;
mod system;
pub mod tree;
mod unknowns;
mod windings;

pub(crate) use form::{Atom, Form, Signal, Source};
pub(crate) use index::is_passive;
pub(crate) use lower::{Mode, ModeKind};
pub(crate) use smooth::Formulas;
pub(crate) use steady::steady_system;
pub use system::StateVariable;
pub(crate) use system::{Model, Rows, System};
pub(crate) use unknowns::Meaning;
