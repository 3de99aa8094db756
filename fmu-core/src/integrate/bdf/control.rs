//! Choosing the order and the length of the next step.
//!
//! Each order is judged by the length that it would allow. The orders above 2 are not A-stable, and keep a ringing mode
//! alive or make it grow. So they are used only while the differences fall quickly from one order to the next, which they
//! do when a step is a small part of the dominant period (Skelboe, BIT 17, 1977).

use serde::{Deserialize, Serialize};

use super::history::{BLENDS, HIGHEST_ORDER};
use crate::linalg::{larger, smaller};

/// A step aims at this share of the allowed error, so that few are rejected.
const AIM: f64 = 0.3;
/// An error below this says nothing of the next step.
const NEGLIGIBLE: f64 = 1e-12;
/// The highest order that is A-stable.
const STABLE_ORDER: usize = 2;
/// After a restart, the Euler step is this share of the last step or of the way to the next stop. Its error then does not
/// add up when a host restarts every step. The next step has order 2, and may be this many times what Euler's would be.
const FIRST_SHARE: f64 = 0.02;
const SECOND_GAIN: f64 = 2.0;
/// A step grows by at most these factors: up to the stable order, and beyond it, where uneven steps cost stability.
const GROWTH: [f64; 2] = [6.0, 2.0];
/// Where the ideal length has grown since the last step, it will go on doing so (Gustafsson, ACM TOMS 20, 1994). That is
/// trusted up to this factor, and only after an error of at least this size.
const TREND: (f64, f64) = (1.3, 0.05);
/// A rejected step shrinks by a factor in this range. A first step has no history that holds its error up, and may
/// shrink further.
const SHRINKING: (f64, f64) = (0.15, 0.8);
const FIRST_SHRINKING: f64 = 1e-3;
/// The radians of the dominant mode in a step, up to which the order may rise and from which it falls.
const TURNS: (f64, f64) = (0.4, 0.6);
/// The same by order, for a mode that nothing damps. At the aim they mean an amplitude of 40 and of 20 allowed errors.
/// Orders 3 and 4 would make such a mode grow, so a larger one goes up to order 5. A smaller one goes straight to order 2,
/// which soon damps it away.
const UNDAMPED_TURNS: [(f64, f64); HIGHEST_ORDER + 1] =
    [(0.0, 0.0), (0.0, 0.0), (0.28, 0.0), (0.42, 0.5), (0.52, 0.6), (0.0, 0.67)];
/// Such a smaller one bends by less than this many allowed errors, which tells it from a disturbance of a larger one.
const SMALL_RINGING: f64 = 12.0;
/// A change of the order disturbs the differences for this many steps, so the order below is not preferred for its error
/// before then. The disturbance also looks like ringing. With no inductor there is little that could ring, and that is waited
/// out too.
const SETTLING: u32 = 4;
/// Errors that last this many steps belong to such a mode.
const UNDAMPED: f64 = 30.0;
/// The strictness changes by a factor in this range in one step. It follows from the length, and would swing with it.
const STRICTNESS_CHANGE: (f64, f64) = (0.8, 1.15);
/// The orders are compared by their errors plus this share of what they were before, since each passes through zero.
const SMOOTHING: f64 = 0.5;
/// A change of the length by a factor in these ranges is not worth it: at a high order, whose differences it disturbs, and
/// where it costs a factorisation.
const STEADY: [std::ops::Range<f64>; 2] = [0.9..1.15, 0.9..1.5];

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Control {
    pub order: usize,
    /// The length that the next step is to have. Across a restart it stays as a hint.
    pub length: f64,
    /// The length that would just have met the aim in the last step, or zero if that is not known.
    ideal_length: f64,
    /// The smoothed errors by order, which are zero before the first step at this order.
    recent: [f64; 3],
    /// How many steps have had this order.
    steps_at_order: u32,
    /// How many steps' errors are still in the circuit, as far as its damping shows.
    pub memory: f64,
    /// The factor on the error estimate.
    pub strictness: f64,
    /// How many steps in a row had to be taken without error control.
    pub forced: u32,
    /// How many have been too short to move the clock.
    pub instant_steps: u32,
    /// How many have followed a motion that nothing damps.
    pub undamped_steps: u32,
}

/// A step that is accepted.
pub struct Outcome {
    pub length: f64,
    /// Over what is allowed.
    pub error: f64,
    /// In one scale, the errors at the order below, at this one and at the one above. Zero if not known.
    pub by_order: [f64; 3],
    /// By how many allowed errors the solution has bent, and the strictness that this asks for.
    pub bend: f64,
    pub strictness: f64,
    pub is_first: bool,
    pub was_rejected: bool,
    /// Whether a new length costs a factorisation that the present one would not.
    pub prefers_steady: bool,
    pub has_inductors: bool,
}

impl Control {
    pub const NEW: Self = Self {
        order: 1,
        length: f64::INFINITY,
        ideal_length: 0.0,
        recent: [0.0; 3],
        steps_at_order: 0,
        memory: 0.0,
        strictness: 1.0,
        forced: 0,
        instant_steps: 0,
        undamped_steps: 0,
    };

    pub fn is_sound(&self) -> bool {
        (1..=HIGHEST_ORDER).contains(&self.order) && self.length > 0.0
    }

    /// The length of the first step after a restart. `span` is the most that any step could have.
    pub fn first_length(&mut self, span: f64) -> f64 {
        self.set_order(1);
        FIRST_SHARE * smaller(self.length, span)
    }

    /// The length to try after one has been rejected for its error.
    pub fn after_rejection(&mut self, length: f64, error: f64, is_repeated: bool) -> f64 {
        if self.order == 1 {
            // Between the power of a smooth solution and that of a transient which is too fast for the step.
            return length * rough_power(AIM / error, 2.0 / 3.0).clamp(FIRST_SHRINKING, SHRINKING.1);
        }
        // The earlier steps stay as long as they were, so the error falls by only about half the order. One that has not
        // fallen so comes from a kink, where no order helps.
        let power = if is_repeated { 0.5 } else { 2.0 / (self.order + 3) as f64 };
        if is_repeated {
            self.set_order(STABLE_ORDER);
        }
        length * rough_power(AIM / error, power).clamp(SHRINKING.0, SHRINKING.1)
    }

    /// The length to try after one has had no solution on the circuit's branch.
    pub fn after_failure(&mut self, length: f64) -> f64 {
        self.set_order(self.order.min(STABLE_ORDER));
        SHRINKING.0 * length
    }

    /// Takes in the share of an error that a step has damped away.
    #[inline]
    pub fn note_damping(&mut self, damping: f64) {
        self.memory = (self.memory + 1.0) / (1.0 + larger(0.0, damping));
        self.undamped_steps = if self.memory > UNDAMPED { self.undamped_steps.saturating_add(1) } else { 0 };
    }

    #[inline]
    pub fn after_acceptance(&mut self, step: &Outcome) {
        let before = self.strictness;
        self.strictness = larger(
            1.0,
            smaller(larger(step.strictness, STRICTNESS_CHANGE.0 * before), STRICTNESS_CHANGE.1 * before),
        );
        let (order, error) = (self.order, larger(NEGLIGIBLE, step.error * self.strictness / before));
        let own = factor_at(order, error);
        if step.is_first {
            self.set_order(STABLE_ORDER);
            self.length = step.length * (SECOND_GAIN * own).clamp(1.0, 1.0 / FIRST_SHARE);
            return;
        }
        let ideal = step.length * own;
        let has_trend = self.ideal_length > 0.0 && error > TREND.1;
        let trend = if has_trend { (ideal / self.ideal_length).clamp(1.0, TREND.0) } else { 1.0 };
        self.ideal_length = ideal;
        let factor = trend * self.choose_order(step, error, own);
        let factor = smaller(
            factor,
            if step.was_rejected { 1.0 } else { GROWTH[usize::from(self.order > STABLE_ORDER)] },
        );
        let is_kept = if step.prefers_steady {
            STEADY[1].contains(&factor)
        } else {
            self.order > STABLE_ORDER && STEADY[0].contains(&factor)
        };
        self.length = step.length * if is_kept { 1.0 } else { factor };
    }

    /// Returns the factor on the length at that order. `factor` is the one at the present order.
    #[inline]
    fn choose_order(&mut self, step: &Outcome, error: f64, factor: f64) -> f64 {
        let (order, is_settled) = (self.order, self.recent[1] > 0.0);
        self.steps_at_order = self.steps_at_order.saturating_add(1);
        self.recent = std::array::from_fn(|k| step.by_order[k] + SMOOTHING * self.recent[k]);
        let ([below, own, above], is_undamped) = (self.recent, self.memory > UNDAMPED);
        let (rise, fall) = if is_undamped { UNDAMPED_TURNS[order] } else { TURNS };
        if own <= 0.0 || own.is_nan() {
            return factor;
        }
        // The error at order k is the difference of order k + 1 over k + 1.
        let k = order as f64;
        let error_at = |other: usize, size: f64| {
            larger(NEGLIGIBLE, error * (size * (1.0 - BLENDS[other])) / (own * (1.0 - BLENDS[order])))
        };
        if order > STABLE_ORDER {
            let lower = factor_at(order - 1, error_at(order - 1, below));
            let has_waited = self.steps_at_order > SETTLING;
            let rings = (step.has_inductors || has_waited) && own * (k + 1.0) > fall * below * k;
            if rings && is_undamped && step.bend < SMALL_RINGING {
                self.set_order(STABLE_ORDER);
                return smaller(lower, 1.0) * STABLE_ORDER as f64 / (k - 1.0);
            } else if rings || (has_waited && lower > factor) {
                self.set_order(order - 1);
                return smaller(lower, 1.0);
            }
        }
        if is_settled && step.by_order[2] > 0.0 && above * (k + 2.0) < rise * own * (k + 1.0) {
            let higher = factor_at(order + 1, error_at(order + 1, above));
            if higher > factor || (is_undamped && order > STABLE_ORDER) {
                self.set_order(order + 1);
                return higher;
            }
        }
        factor
    }

    fn set_order(&mut self, order: usize) {
        (self.order, self.ideal_length, self.recent, self.steps_at_order) = (order, 0.0, [0.0; 3], 0);
    }
}

/// The factor on the length that brings an error to the aim.
#[inline]
fn factor_at(order: usize, error: f64) -> f64 {
    const POWERS: [f64; HIGHEST_ORDER + 1] = [1.0, 1.0 / 2.0, 1.0 / 3.0, 1.0 / 4.0, 1.0 / 5.0, 1.0 / 6.0];
    rough_power(AIM / error, POWERS[order])
}

/// A positive number's power to within a few percent, as a float's bits are nearly its logarithm.
#[inline]
fn rough_power(base: f64, exponent: f64) -> f64 {
    let one = 1f64.to_bits() as i64;
    f64::from_bits(
        one.wrapping_add(((base.to_bits() as i64).wrapping_sub(one) as f64 * exponent) as i64) as u64
    )
}
