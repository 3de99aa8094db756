//! The discrete state, and the events that change it.
//!
//! A mode is a comparison whose value is held between events. If it compares signals only, its events are time events,
//! and known in advance. Otherwise they are state events, at which its event indicator turns negative.
//!
//! A discrete variable follows its rule when a mode or another such variable changes, at once or at a time on the agenda.

mod agenda;
mod bracket;
mod iteration;
mod path;
mod rules;
mod schedule;
mod switches;

pub use agenda::{Agenda, Change};
pub use bracket::{Bracket, Stairs, dip};
pub use iteration::{EventIteration, fingerprint};
pub use rules::{Formula, Operands, Rules, Variable};
pub use schedule::{Due, Schedule};
pub use switches::{Chatter, Reading, Switches};
