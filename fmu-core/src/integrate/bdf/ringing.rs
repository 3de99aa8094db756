//! Damping the ringing that lasts, that no output shows, and that holds next to no energy.
//!
//! A transformer's leakage and a diode's capacitance ring for a hundred thousand periods if the netlist gives them no losses.
//! The error control would follow each period, since it judges an error by its amplitude. But all that such ringing does to the
//! slow states is to carry its energy away, and that goes with the square of the amplitude.
//!
//! So after many such steps an implicit Euler step leaps over a few periods, which leaves little of the ringing. It is accepted
//! if it moves no state by more than about the root of the tolerance. The energy that is lost, and Euler's error in the slow
//! states, are then of the order of the tolerance.

use super::corrector::Corrector;
use super::weights::{Change, ErrorWeights};
use crate::linalg::Lanes;

/// A leap is this many steps long, or one to two periods. It leaves about a tenth of the amplitude, so a second one follows.
pub const LEAP: f64 = 30.0;
pub const LEAPS: usize = 2;
/// It is tried after this many steps of hidden ringing, or some thirty periods. Real losses end most ringing before that.
pub const LASTING: u32 = 500;
/// Ringing is hidden while the outputs bend by less than this many allowed errors in a step. So little of it in a state would
/// be damped by the formula itself.
pub const HIDDEN_BEND: f64 = 3.0;
/// A leap may lose this many tolerances of the most energy that a store has exchanged.
const LOSS: f64 = 10.0;

pub struct Leap {
    /// The largest [`ErrorWeights::distance`] that it may cover.
    farthest: f64,
    /// The states and the rows of the error weights before it, and then their changes.
    states: Vec<Lanes>,
    rows: Vec<Lanes>,
}

impl Leap {
    pub fn new(corrector: &Corrector, tolerance: f64) -> Self {
        let Change { states, rows } = corrector.point();
        Self { farthest: (LOSS * tolerance).sqrt(), states: states.to_vec(), rows: rows.to_vec() }
    }

    /// Begins at the corrector's point.
    pub fn set_out(&mut self, corrector: &Corrector) {
        let Change { states, rows } = corrector.point();
        self.states.copy_from_slice(states);
        self.rows.copy_from_slice(rows);
    }

    /// Whether it may end at the corrector's point.
    pub fn is_harmless(&mut self, corrector: &Corrector, weights: &ErrorWeights) -> bool {
        let Change { states, rows } = corrector.point();
        for (old, &new) in self.states.iter_mut().zip(states).chain(self.rows.iter_mut().zip(rows)) {
            *old = new - *old;
        }
        weights.distance(&Change { states: &self.states, rows: &self.rows }, rows) <= self.farthest
    }
}
