//! Locating the first time at which an indicator turns negative.

use crate::linalg::larger;
use crate::method::{ModeKind, System};

/// An event at the edge of a boundary layer is located to this share of the layer's width, or it would be leapt across.
const LAYER_DEPTH: f64 = 0.1;
/// More rounds than bisection needs to go through every exponent of a step.
const MOST_ROUNDS: u32 = 400;
/// False position is too slow if so many rounds do not shrink the bracket to this share.
const PROGRESS: (u32, f64) = (4, 0.25);
/// A parabola cannot sink to zero unless its two slopes, over the longer interval, come to this share of the middle value.
const LEAST_VARIATION: f64 = 0.25;
/// The indicator may lie below its parabola by this share of the parabola's bend over the three points.
const MISFIT: f64 = 0.03;
/// A floor's level moves by at most this share of a stair between two samples.
const STAIR_SHARE: f64 = 0.5;

/// Two times with all indicators at each: none is negative at the early one, and some are at the late one.
pub struct Bracket {
    pub early: f64,
    pub late: f64,
    pub early_indicators: Vec<f64>,
    pub late_indicators: Vec<f64>,
    trial: Vec<f64>,
    /// The indicators that may be only so far below zero at the late time.
    depths: Vec<(usize, f64)>,
}

impl Bracket {
    pub fn new(indicators: usize) -> Self {
        let [early_indicators, late_indicators, trial] = [(); 3].map(|()| vec![0.0; indicators]);
        Self { early: 0.0, late: 0.0, early_indicators, late_indicators, trial, depths: Vec::new() }
    }

    pub fn of_state_events(system: &System) -> Self {
        let depths =
            system.state_events.iter().map(|&k| LAYER_DEPTH * system.modes[k].layer_width).enumerate();
        Self {
            depths: depths.filter(|depth| depth.1.is_finite()).collect(),
            ..Self::new(system.state_events.len())
        }
    }

    pub fn open(&mut self, early: (f64, &[f64]), late: (f64, &[f64])) {
        (self.early, self.late) = (early.0, late.0);
        self.early_indicators.copy_from_slice(early.1);
        self.late_indicators.copy_from_slice(late.1);
    }

    /// Shrinks to `precision` by the Anderson-Bjoerck form of false position, and bisects when that is slow.
    /// `sample` writes the indicators at a time and says whether one is negative.
    pub fn narrow<E>(
        &mut self,
        precision: f64,
        mut sample: impl FnMut(f64, &mut [f64]) -> Result<bool, E>,
    ) -> Result<(), E> {
        let (mut weights, mut width_before) = ([1.0, 1.0], self.late - self.early);
        for round in 1..MOST_ROUNDS {
            let width = self.late - self.early;
            let precision = self.depths.iter().fold(precision, |precision, &(k, depth)| {
                let (early, late) = (self.early_indicators[k], self.late_indicators[k]);
                let needed = (width * depth / (early - late)).max(4.0 * f64::EPSILON * self.late);
                if late < -depth { precision.min(needed) } else { precision }
            });
            if width <= precision {
                break;
            }
            let (mut share, leader) = self.crossing(weights);
            if round % PROGRESS.0 == 0
                && width > PROGRESS.1 * std::mem::replace(&mut width_before, width)
                && round > PROGRESS.0
            {
                share = 0.5;
            }
            let time = (self.early + share * width)
                .max(self.early + 0.5 * precision)
                .min(self.late - 0.5 * precision);
            let crossed = sample(time, &mut self.trial)?;
            let (end, indicators) = match crossed {
                true => (&mut self.late, &mut self.late_indicators),
                false => (&mut self.early, &mut self.early_indicators),
            };
            let gain = 1.0 - self.trial[leader] / indicators[leader];
            weights[usize::from(crossed)] = 1.0;
            weights[usize::from(!crossed)] *= if gain > 0.0 && gain <= 1.0 { gain } else { 0.5 };
            *end = time;
            std::mem::swap(indicators, &mut self.trial);
        }
        Ok(())
    }

    /// The share of the way at which the first indicator crosses zero on a straight line, and which one it is.
    pub fn crossing(&self, weights: [f64; 2]) -> (f64, usize) {
        let crossed = self
            .early_indicators
            .iter()
            .zip(&self.late_indicators)
            .enumerate()
            .filter(|(_, (_, late))| **late < 0.0);
        let shares = crossed.map(|(k, (early, late))| {
            let share = weights[0] * early.max(0.0) / (weights[0] * early.max(0.0) - weights[1] * late);
            (if share.is_nan() { 0.5 } else { share }, k)
        });
        shares.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.5, 0))
    }
}

/// Where the parabola through three positive indicators comes so near zero that it has to be looked at, and its
/// value there.
#[inline]
pub fn dip([t0, t1, t2]: [f64; 3], [m0, m1, m2]: [f64; 3]) -> Option<(f64, f64)> {
    let (first, second) = (t1 - t0, t2 - t1);
    let variation = ((m0 - m1).abs() * second + (m2 - m1).abs() * first) * larger(first, second);
    if variation < LEAST_VARIATION * m1 * first * second {
        return None;
    }
    let (before, after) = ((m1 - m0) / first, (m2 - m1) / second);
    let bend = (after - before) / (t2 - t0);
    let vertex = 0.5 * (t0 + t1 - before / bend);
    let lowest = m0 + (vertex - t0) * (before + bend * (vertex - t1));
    (bend > 0.0 && vertex > t0 && vertex < t2 && lowest < MISFIT * bend * (t2 - t0).powi(2))
        .then_some((vertex, lowest))
}

/// The positions of the floors among the state events.
///
/// Such an indicator is the distance to the nearer end of a stair. No parabola through it shows that a level has gone from
/// one end past the other and come back, as a rotor's wrapped angle may when it reverses.
pub struct Stairs(Vec<usize>);

impl Stairs {
    pub fn new(system: &System) -> Self {
        let is_floor =
            |&position: &usize| system.modes[system.state_events[position]].kind == ModeKind::Floor;
        Self((0..system.state_events.len()).filter(is_floor).collect())
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// How far the next sample may lie, after two that were `interval` apart.
    #[inline]
    pub fn spacing(&self, [earlier, latest]: [&[f64]; 2], interval: f64) -> f64 {
        let moved = self.0.iter().fold(0.0, |most, &k| larger(most, (latest[k] - earlier[k]).abs()));
        if moved > 0.0 { interval * larger(STAIR_SHARE / moved, 1.0) } else { f64::INFINITY }
    }
}
