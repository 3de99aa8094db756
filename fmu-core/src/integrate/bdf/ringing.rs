//! Damping the ringing that lasts, that the outputs hardly show, and that holds next to no energy.
//!
//! A transformer's leakage and a diode's capacitance ring for a hundred thousand periods if the netlist gives them no losses.
//! The error control would follow each period, since it judges an error by its amplitude. But all that such ringing does to the
//! slow states is to carry its energy away, and that goes with the square of the amplitude.
//!
//! So after many such steps an implicit Euler step leaps over two or three periods, which leaves little of the ringing. To judge it,
//! Euler steps of twice and three times its length L are solved from the same point x0. With the ringing r that they lose,
//! and the slope s and the bend c of the slow motion, they end at
//!
//! ```text
//! x(n) = x0 - r + n L s + (n L)² c
//! ```
//!
//! The third difference of x0, x(1), x(2) and x(3) is thus r, and the second difference of the last three is four times
//! Euler's error. That also holds a trace of the ringing's other phase, which r lacks where it passes through zero.

use super::corrector::Corrector;
use super::weights::{Change, ErrorWeights, Measure};
use crate::linalg::{Lanes, larger};

/// A leap is this many steps long. It leaves about a tenth of the amplitude, so a second one follows.
pub const LEAP: f64 = 50.0;
pub const LEAPS: usize = 2;
/// It is tried after this many steps whose errors nothing has damped, or about a dozen periods.
pub const LASTING: u32 = 200;
/// The steps that are solved for it, in its own length.
pub const PROBES: usize = 3;
/// It may lose this many tolerances of the most energy that a store has exchanged.
const LOSS: f64 = 10.0;
/// It may change an output by this many roots of the tolerance. To follow so little for long would err by as much.
const SHOWN: f64 = 0.3;
/// The second difference counts this many times, which makes up for how little of the other phase it holds.
const BEND_WEIGHT: f64 = 20.0;
/// Ringing of fewer allowed errors than this is not what keeps the steps short, and a leap would pass over whatever does.
const SMALLEST: f64 = 3.0;
/// Where one probe meets a pulse that the others miss, the weighted second difference is at least twice this many times the third.
const ALIASED: f64 = 3.0;

/// The weights of x0 and the probes in the two differences.
const DIFFERENCES: [[f64; PROBES + 1]; 2] =
    [[1.0, -3.0, 3.0, -1.0], [0.0, BEND_WEIGHT, -2.0 * BEND_WEIGHT, BEND_WEIGHT]];

pub struct Leap {
    tolerance: f64,
    /// Each difference so far, of the states and of the rows of the error weights.
    differences: [[Vec<Lanes>; 2]; 2],
}

impl Leap {
    pub fn new(corrector: &Corrector, tolerance: f64) -> Self {
        let Change { states, rows } = corrector.point();
        Self { tolerance, differences: [(); 2].map(|()| [states.to_vec(), rows.to_vec()]) }
    }

    /// Takes in the corrector's point, which lies so many lengths of the leap ahead. Its start comes first.
    pub fn record(&mut self, corrector: &Corrector, lengths: usize) {
        let Change { states, rows } = corrector.point();
        for ([of_states, of_rows], weights) in self.differences.iter_mut().zip(DIFFERENCES) {
            for (sum, &value) in of_states.iter_mut().zip(states).chain(of_rows.iter_mut().zip(rows)) {
                *sum = value * weights[lengths] + if lengths == 0 { Lanes::ZERO } else { *sum };
            }
        }
    }

    /// Whether it has met ringing and nothing else, and loses little. That is known once all its points are recorded.
    pub fn is_harmless(&self, corrector: &Corrector, weights: &ErrorWeights) -> bool {
        let measure = |[states, rows]: &[Vec<Lanes>; 2]| {
            weights.measure(&Change { states, rows }, corrector.point().rows)
        };
        let [ringing, bend] = self.differences.each_ref().map(measure);
        // A flux counts however little energy it holds, since a converter's next pulse would build on it.
        let is_small = |size: &Measure| {
            larger(size.energy, size.flux.powi(2)) <= LOSS * self.tolerance
                && size.output <= SHOWN * self.tolerance.sqrt()
        };
        ringing.errors > SMALLEST
            && bend.errors < ALIASED * ringing.errors
            && is_small(&ringing)
            && is_small(&bend)
    }
}
