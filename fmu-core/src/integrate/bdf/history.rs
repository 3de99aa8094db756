//! The step history, and the backward differentiation formulas that follow from it.
//!
//! The last time points are kept as Newton's divided differences. The predictor P is the polynomial of degree k through
//! k + 1 of them. The corrector agrees with P at the k latest, and has the slope f at the new time t:
//!
//! ```text
//! x - weight f(x) = P(t) - weight P'(t)        1 / weight = the sum of 1 / (t - t_j) over those k
//! ```
//!
//! Adding the same term for the oldest point would give the formula of the next order. A part of it takes that part off the
//! error, and costs little stability: these are the numerical differentiation formulas.
//!
//! Sources: Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, section III.5; Shampine and Reichelt,
//! The MATLAB ODE Suite, SIAM J. Sci. Comput. 18 (1997), section 2.

use educe::Educe;
use serde::{Deserialize, Serialize};

use crate::linalg::{Lanes, each_group};

/// Beyond it the formulas are unstable for too many stiff circuits.
pub const HIGHEST_ORDER: usize = 5;
/// One more than the predictor needs, for the error that the next order would make.
const POINTS: usize = HIGHEST_ORDER + 2;

/// That part, by order. At 0.5, order 2 would still be A-stable, but would no longer damp ringing that it cannot follow.
pub const BLENDS: [f64; HIGHEST_ORDER + 1] = [0.0, 0.0, 0.3, 0.5, 0.4, 0.0];

pub type Differences = [Lanes; POINTS];
type Weights = [f64; HIGHEST_ORDER + 1];

#[derive(Educe, Debug, Default, Serialize, Deserialize)]
#[educe(Clone)]
pub struct History {
    pub time: f64,
    /// For each group of quantities.
    pub differences: Vec<Differences>,
    /// How long before `time` each point lies. A restart is two points at one time: a value and a slope.
    ages: [f64; POINTS],
    points: usize,
}

/// The weights of the differences in one step, or in the values at a time within the last.
#[derive(Clone, Copy)]
pub struct Formula {
    pub order: usize,
    pub weight: f64,
    /// The local error is this share of the difference between the result and the prediction.
    pub error_share: f64,
    value: Weights,
    target: Weights,
}

impl History {
    pub fn new(groups: usize) -> Self {
        Self { differences: vec![Default::default(); groups], points: 2, ..Self::default() }
    }

    /// Forgets all but the values and slopes, which the caller writes into the first two differences.
    pub fn restart(&mut self, time: f64) {
        (self.time, self.ages, self.points) = (time, [0.0; POINTS], 2);
        self.differences.iter_mut().for_each(|differences| differences[2..].fill(Lanes::ZERO));
    }

    /// Whether no step has been taken since the restart.
    #[inline]
    pub fn is_fresh(&self) -> bool {
        self.points == 2
    }

    #[inline]
    pub fn last_length(&self) -> f64 {
        self.ages[1]
    }

    pub fn is_sound(&self) -> bool {
        self.time.is_finite() && (2..=POINTS).contains(&self.points)
    }

    /// For a step of this length. `choose` may replace the weight by one near it, which keeps the order.
    #[inline(always)]
    pub fn formula(&self, order: usize, length: f64, choose: impl FnOnce(f64) -> f64) -> Formula {
        let (value, slope) = self.basis(order, length);
        let blend = if self.ages[order] > self.ages[order - 1] { BLENDS[order] } else { 0.0 };
        let span = length + self.ages[order];
        let weight = choose(value[order] * span / (slope[order] * span + blend * value[order]));
        let mut formula = Formula::new(order, weight, (1.0 - blend) * length / span, (value, slope));
        if order == 1 {
            // The slope at a restart can be huge, and its weight's rounding would let some of it in.
            formula.target[1] = 0.0;
        }
        formula
    }

    /// For a time `offset` after the latest point, within the last step. That had this order and this weight.
    #[inline(always)]
    pub fn interpolant(&self, order: usize, offset: f64, weight: f64) -> Formula {
        Formula::new(order, weight, 0.0, self.basis(order, offset))
    }

    /// The factors of the differences in the predictor and in its slope.
    #[inline(always)]
    fn basis(&self, order: usize, offset: f64) -> (Weights, Weights) {
        let (mut value, mut slope) = ([0.0; HIGHEST_ORDER + 1], [0.0; HIGHEST_ORDER + 1]);
        value[0] = 1.0;
        for j in 0..HIGHEST_ORDER {
            let distance = offset + self.ages[j];
            if j < order {
                (value[j + 1], slope[j + 1]) = (value[j] * distance, slope[j] * distance + value[j]);
            }
        }
        (value, slope)
    }

    /// Adds a point, `length` after the latest, and keeps as many as judging the order above this one needs. `values` has
    /// one entry for each group.
    #[inline(always)]
    pub fn push(&mut self, time: f64, length: f64, order: usize, values: &[Lanes]) {
        match order {
            ..=2 => self.push_differences::<4>(length, values),
            3 => self.push_differences::<5>(length, values),
            _ => self.push_differences::<{ POINTS - 1 }>(length, values),
        }
        for j in (1..POINTS).rev() {
            self.ages[j] = self.ages[j - 1] + length;
        }
        self.time = time;
    }

    #[inline(always)]
    fn push_differences<const HIGHEST: usize>(&mut self, length: f64, values: &[Lanes]) {
        let mut inverses = [0.0; HIGHEST];
        for (j, inverse) in inverses.iter_mut().enumerate() {
            *inverse = if j < self.points { 1.0 } else { 0.0 } / (length + self.ages[j]);
        }
        let (all, inverses) = (&mut self.differences[..], std::hint::black_box(inverses));
        let values = &values[..all.len()];
        for k in each_group(all.len()) {
            let mut new = values[k];
            for (old, inverse) in all[k].iter_mut().zip(inverses) {
                new = (new - std::mem::replace(old, new)) * inverse;
            }
            all[k][HIGHEST] = new;
        }
        self.points = self.points.min(HIGHEST) + 1;
    }

    /// For the order below this one, itself and the one above: what turns the next difference into the local error that the
    /// last step would have had at that order, without its blend. Zero if there are too few points.
    #[inline(always)]
    pub fn error_factors(&self, order: usize) -> [f64; 3] {
        let mut factor = self.ages[1];
        let factors: [f64; HIGHEST_ORDER + 2] = std::array::from_fn(|j| {
            let exists = (1..=HIGHEST_ORDER).contains(&j);
            factor *= if exists { self.ages[j] } else { 1.0 };
            if exists && j + 2 <= self.points { factor } else { 0.0 }
        });
        let order = order.clamp(1, HIGHEST_ORDER);
        [factors[order - 1], factors[order], factors[order + 1]]
    }
}

impl Formula {
    #[inline(always)]
    fn new(order: usize, weight: f64, error_share: f64, (value, slope): (Weights, Weights)) -> Self {
        let target = std::array::from_fn(|j| value[j] - weight * slope[j]);
        Self { order, weight, error_share, value, target }
    }

    #[inline(always)]
    pub fn predict(&self, differences: &[Differences], values: &mut [Lanes]) {
        self.combine(&self.value, differences, values);
    }

    #[inline(always)]
    pub fn write_targets(&self, differences: &[Differences], targets: &mut [Lanes]) {
        self.combine(&self.target, differences, targets);
    }

    #[inline(always)]
    fn combine(&self, &[_, a, b, c, d, e]: &Weights, differences: &[Differences], sums: &mut [Lanes]) {
        let sums = &mut sums[..differences.len()];
        if self.order <= 2 {
            for k in each_group(sums.len()) {
                let each = &differences[k];
                sums[k] = each[0] + (each[1] * a + each[2] * b);
            }
        } else {
            for k in each_group(sums.len()) {
                let each = &differences[k];
                sums[k] =
                    each[0] + ((each[1] * a + each[2] * b) + (each[3] * c + (each[4] * d + each[5] * e)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Seven points, half a second apart.
    fn history(value: impl Fn(f64) -> f64) -> History {
        let mut history = History::new(1);
        for time in (1..=7).map(|k| 0.5 * f64::from(k)) {
            history.push(time, 0.5, HIGHEST_ORDER, &[Lanes::splat(value(time))]);
        }
        history
    }

    #[test]
    fn equal_steps_give_the_coefficients_of_the_textbook() {
        // The response of the target to a 1 at the latest point, and the weight over the step.
        let table = [
            (1.0, 1.0),
            (4.0 / 3.0, 2.0 / 3.0),
            (18.0 / 11.0, 6.0 / 11.0),
            (48.0 / 25.0, 12.0 / 25.0),
            (300.0 / 137.0, 60.0 / 137.0),
        ];
        let history = history(|time| f64::from(time == 3.5));
        for (order, (latest, weight)) in (1..).zip(table) {
            let (formula, mut target) = (history.formula(order, 0.5, |_| 0.5 * weight), [Lanes::ZERO]);
            formula.write_targets(&history.differences, &mut target);
            assert!((target[0].0[0] - latest).abs() < 1e-14);
        }
    }

    #[test]
    fn the_error_share_gives_the_defect_of_the_first_power_that_an_order_misses() {
        for (order, length) in (1..=HIGHEST_ORDER).flat_map(|order| [(order, 0.5), (order, 0.8)]) {
            let (power, end) = (order as i32 + 1, 3.5 + length);
            let history = history(|time| time.powi(power));
            let (formula, mut predicted, mut target) =
                (history.formula(order, length, |own| own), [Lanes::ZERO], [Lanes::ZERO]);
            formula.predict(&history.differences, &mut predicted);
            formula.write_targets(&history.differences, &mut target);
            let (value, slope) = (end.powi(power), f64::from(power) * end.powi(power - 1));
            let defect = length * (slope - (value - target[0].0[0]) / formula.weight);
            assert!((defect / (formula.error_share * (value - predicted[0].0[0])) - 1.0).abs() < 1e-9);
        }
    }
}
