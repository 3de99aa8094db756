//! The modes' values, and how far each is from having to change.

use educe::Educe;
use serde::{Deserialize, Serialize};

use super::Due;
use crate::linalg::{larger, smaller};
use crate::method::{ModeKind, System};
use crate::sources::resolution;

/// A comparison has to be wrong by this share of its terms' size before it counts. Less is rounding.
const BAND: f64 = 1e-13;
/// Terms of more than this many volts are an off resistance times currents that all but cancel. A band of volts would keep
/// a diode from conducting, so beyond that size it is only this share as wide: a few roundings.
const CANCELLING: (f64, f64) = (1e4, 0.01);
/// The rounding and the leaks of the whole circuit can move a level by this much, however small its own terms are.
const NOISE: f64 = 1e-10;
/// The hysteresis that the tolerance covers is this share of its root, times the size of the level's terms. That counts as
/// at least the second number, in volts or amperes. A sliding level swings about its threshold, and so errs far less.
const TOLERABLE: (f64, f64) = (0.03, 0.3);
/// A mode chatters if it changes again within this share of a communication step. It may then get this many times more.
const CHATTERING: (f64, f64) = (1e-5, 30.0);
/// A mode is clear of its threshold at this many times its hysteresis, which also grows by this factor while it is not.
const CLEAR: f64 = 4.0;
const SMALLEST_SLACK: f64 = 1e-20;
/// A mode whose hysteresis has had to grow past one of these shares of that size is not held up by rounding. It slides.
const SLIDING: [f64; 2] = [1e-10, 1e-7];
/// The edge of a boundary layer is moved by at most this share of the layer's width.
const EDGE_BAND: f64 = 1e-3;
/// A change within this many roundings of the clock comes at once.
const AT_ONCE: f64 = 1e4;

#[derive(Educe, Debug, Serialize, Deserialize)]
#[educe(Clone)]
pub struct Switches {
    pub modes: Vec<f64>,
    pub history: Vec<History>,
    /// For each mode with time events.
    pub dues: Vec<Due>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct History {
    /// Hysteresis that is added to a mode that chatters.
    pub slack: f64,
    /// Its largest indicator since it last changed.
    reach: f64,
    /// How far past its threshold it was when it last changed, with a minus sign if it fell.
    overshoot: f64,
    changed_at: f64,
}

/// What a change tells of a mode.
pub enum Chatter {
    None,
    /// It has come back at once so often that it is sliding along its threshold.
    Begins,
    /// It goes on with all the hysteresis that the tolerance covers, and may get this much.
    Lasts {
        most_slack: f64,
    },
}

/// What a mode compares.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    pub level: f64,
    pub half_width: f64,
    /// The sum of the sizes of the terms in the other two.
    pub size: f64,
}

impl Reading {
    /// From y, for the state event at this position.
    #[inline]
    pub fn of(system: &System, position: usize, y: &[f64]) -> Self {
        let (rows, k) = (&system.indicator_rows, 2 * position);
        let (level, size) = rows.row(k).iter().fold((0.0, 0.0), |(level, size), &(column, weight)| {
            let term = weight * y[column as usize];
            (level + term, size + term.abs())
        });
        Self { level, half_width: rows.dot(k + 1, y), size }
    }

    /// From y, for every state event.
    #[inline]
    pub fn write_all(system: &System, y: &[f64], readings: &mut [Self]) {
        readings.iter_mut().enumerate().for_each(|(k, reading)| *reading = Self::of(system, k, y));
    }

    /// Positive while the mode may keep its value, with no allowance.
    #[inline]
    pub fn clearance(&self, kind: ModeKind, mode: f64) -> f64 {
        match kind {
            ModeKind::Threshold if mode != 0.0 => self.level + self.half_width,
            ModeKind::Threshold => self.half_width - self.level,
            ModeKind::Floor => f64::min(self.level - mode, mode + 1.0 - self.level) + self.half_width,
        }
    }

    /// Whether the level is exactly on a threshold that belongs to the other side.
    #[inline]
    pub fn on_far_edge(&self, kind: ModeKind, mode: f64) -> bool {
        match kind {
            ModeKind::Threshold => mode != 0.0 && self.level + self.half_width == 0.0,
            ModeKind::Floor => self.level == mode + 1.0 + self.half_width,
        }
    }

    /// The value that a mode takes when it has to leave `mode`.
    #[inline]
    pub fn successor(&self, kind: ModeKind, mode: f64) -> f64 {
        match kind {
            ModeKind::Threshold => 1.0 - mode,
            ModeKind::Floor if self.level.floor() != mode => self.level.floor(),
            ModeKind::Floor => mode + if self.level - mode > 0.5 { 1.0 } else { -1.0 },
        }
    }

    /// The most hysteresis that the tolerance covers.
    pub fn tolerable_slack(&self, tolerance: f64) -> f64 {
        TOLERABLE.0 * tolerance.sqrt() * self.scale()
    }

    /// The size that hysteresis is measured by. It has to suit both sides, and the other may have no such cancelling terms.
    fn scale(&self) -> f64 {
        self.size.clamp(TOLERABLE.1, CANCELLING.0)
    }

    /// How far rounding may have moved the level.
    #[inline]
    fn rounding(&self) -> f64 {
        BAND * larger(smaller(self.size, CANCELLING.0), CANCELLING.1 * self.size)
    }
}

impl Switches {
    pub fn new(system: &System) -> Self {
        Self {
            modes: system.modes.iter().map(|mode| mode.initial).collect(),
            history: vec![
                History {
                    slack: 0.0,
                    reach: f64::INFINITY,
                    overshoot: 0.0,
                    changed_at: f64::NEG_INFINITY
                };
                system.modes.len()
            ],
            dues: vec![Due::default(); system.time_events.len()],
        }
    }

    /// Negative when mode `k` has to change.
    #[inline]
    pub fn indicator(&self, system: &System, k: usize, reading: &Reading) -> f64 {
        reading.clearance(system.modes[k].kind, self.modes[k]) + self.band(system, k, reading)
    }

    #[inline]
    fn band(&self, system: &System, k: usize, reading: &Reading) -> f64 {
        smaller(reading.rounding() + self.history[k].slack, EDGE_BAND * system.modes[k].layer_width)
    }

    /// Takes in mode `k`'s event indicator at a point on the way.
    #[inline]
    pub fn note_indicator(&mut self, k: usize, indicator: f64) {
        self.history[k].reach = larger(self.history[k].reach, indicator);
    }

    /// Changes mode `k` at an event.
    ///
    /// A mode that comes back at once, or without ever getting clear of its threshold, is sliding along it, and
    /// would change infinitely often. It gets more and more hysteresis: as much as the tolerance covers, and
    /// more while it chatters, unless the caller gives it a boundary layer first.
    pub fn fire(
        &mut self,
        system: &System,
        k: usize,
        reading: &Reading,
        time: f64,
        communication_step: f64,
        tolerance: f64,
    ) -> Chatter {
        let (band, overshoot) = (self.band(system, k, reading), -self.indicator(system, k, reading));
        let history = &mut self.history[k];
        let (tolerable, before) = (reading.tolerable_slack(tolerance), history.slack);
        let chatters = time - history.changed_at < CHATTERING.0 * communication_step;
        let clear = larger(CLEAR * (band + history.overshoot.abs()), if chatters { NOISE } else { 0.0 });
        let (kind, mode) = (system.modes[k].kind, self.modes[k]);
        let next = reading.successor(kind, mode);
        // A floor that counts on has crossed a whole stair, whether or not a step has ended on it.
        let counts_on = kind == ModeKind::Floor && (next > mode) == history.overshoot.is_sign_positive();
        if (history.reach > clear || counts_on) && time - history.changed_at > AT_ONCE * resolution(time) {
            history.slack = 0.0;
        } else if before < tolerable {
            let needed = smaller(band, BAND * reading.scale() + before);
            history.slack = larger(CLEAR * needed, SMALLEST_SLACK).min(tolerable);
        } else {
            history.slack = (if chatters { 2.0 * before } else { before }).min(CHATTERING.1 * tolerable);
        }
        (history.reach, history.overshoot, history.changed_at) = (0.0, overshoot.copysign(next - mode), time);
        self.modes[k] = next;
        let has_passed = |share: f64| (before..history.slack).contains(&(share * reading.scale()));
        if SLIDING.into_iter().any(has_passed) {
            Chatter::Begins
        } else if history.slack >= tolerable {
            Chatter::Lasts { most_slack: CHATTERING.1 * tolerable }
        } else {
            Chatter::None
        }
    }
}
