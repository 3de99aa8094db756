//! Looking within a step for what its ends do not show: a state event, or a junction's brief conduction.

use educe::Educe;
use serde::{Deserialize, Serialize};

use super::corrector::Corrector;
use super::history::History;
use crate::events::{Bracket, Reading, Stairs, Switches, dip};
use crate::kernel::Limit;
use crate::linalg::{LANES, Lanes, copy_groups, each_group, flat, flat_mut, smaller};
use crate::method::System;

/// A step is not cut at a turning point that lies closer than this share of it to either end, or than the second share if
/// the parabola goes below zero there.
const NEAR_AN_END: [f64; 2] = [0.1, 1e-4];
/// A cut leaves at most this share of a step, which is too little to be stretched to the old end again.
const LATEST_CUT: f64 = 0.9;

/// The watched ports and the event indicators, at the latest point of the history and at the one before.
#[derive(Educe, Debug, Default, Serialize, Deserialize)]
#[educe(Clone)]
pub struct Trail {
    pub ports: [Vec<Lanes>; 2],
    pub indicators: [Vec<f64>; 2],
    /// The unknowns that the history leaves out, at its latest point.
    pub untracked: Vec<Lanes>,
}

pub struct Crossings {
    /// For each watched port, the voltage below which it is a junction that is off.
    off_below: Vec<Lanes>,
    /// The watched ports whose moves limit a step, each with its place among them.
    limited: Vec<(usize, Limit)>,
    /// The places of those that are angles.
    angles: Vec<usize>,
    stairs: Stairs,
    /// At the corrector's point.
    pub indicators: Vec<f64>,
    pub bracket: Bracket,
}

impl Trail {
    /// Adds the corrector's point.
    #[inline(always)]
    pub fn push(&mut self, corrector: &Corrector, indicators: &[f64]) {
        self.ports.swap(0, 1);
        copy_groups(corrector.ports(), &mut self.ports[0]);
        copy_groups(corrector.untracked(), &mut self.untracked);
        if !indicators.is_empty() {
            self.indicators.swap(0, 1);
            self.indicators[0].copy_from_slice(indicators);
        }
    }
}

impl Crossings {
    pub fn new(system: &System, corrector: &Corrector) -> (Self, Trail) {
        let limits = corrector.solver.cells.watched.iter().map(|&port| system.terms.ports[port].limit);
        let can_limit = |entry: &(usize, Limit)| matches!(entry.1, Limit::Saturating | Limit::Angle);
        let mut off_below = vec![Lanes::splat(f64::MIN); corrector.ports().len()];
        for (off, limit) in flat_mut(&mut off_below).iter_mut().zip(limits.clone()) {
            *off = limit.off_below().unwrap_or(f64::MIN);
        }
        let indicators = vec![0.0; system.state_events.len()];
        let trail = Trail {
            ports: [(); 2].map(|()| corrector.ports().to_vec()),
            indicators: [(); 2].map(|()| indicators.clone()),
            untracked: corrector.untracked().to_vec(),
        };
        let limited: Vec<_> = limits.enumerate().filter(can_limit).collect();
        (
            Self {
                angles: limited.iter().filter(|entry| entry.1 == Limit::Angle).map(|entry| entry.0).collect(),
                limited,
                off_below,
                stairs: Stairs::new(system),
                bracket: Bracket::of_state_events(system),
                indicators,
            },
            trail,
        )
    }

    /// The share of a step of this length that may be taken, by the ports that are predicted for its end.
    #[inline(always)]
    pub fn share_of_step(&self, predicted: &[Lanes], trail: &Trail, history: &History, length: f64) -> f64 {
        let mut share = self.share_to_peak(predicted, trail, history, length);
        for &(k, limit) in &self.limited {
            share = smaller(share, limit.share_of_step(flat(&trail.ports[0])[k], flat(predicted)[k]));
        }
        let last = history.last_length();
        if !self.stairs.is_empty() && !history.is_fresh() {
            share = smaller(
                share,
                self.stairs.spacing([&trail.indicators[1], &trail.indicators[0]], last) / length,
            );
        }
        share
    }

    /// The share of a step to where a junction that is off comes nearest to conducting, by the ports at its `end`.
    #[inline(always)]
    pub fn share_to_peak(&self, end: &[Lanes], trail: &Trail, history: &History, length: f64) -> f64 {
        let (count, last, mut share) = (self.off_below.len(), history.last_length(), 1.0);
        let (latest, earlier, end) = (&trail.ports[0][..count], &trail.ports[1][..count], &end[..count]);
        // It turns within the step if it has risen, and the parabola falls at the end.
        for k in each_group(count) {
            let (rise, further, off) = (latest[k] - earlier[k], end[k] - latest[k], self.off_below[k]);
            let turns = (rise * (length * length)).exceeds(further * (last * (last + 2.0 * length)));
            if (turns & rise.exceeds(Lanes::ZERO) & off.exceeds(latest[k])).any() {
                share = smaller(
                    share,
                    first_peak(history, length, [&earlier[k], &latest[k], &end[k]], &self.off_below[k]),
                );
            }
        }
        share
    }

    /// The share of a step that may be taken, by the angles that it has reached.
    #[inline]
    pub fn share_of_turn(&self, reached: &[Lanes], trail: &Trail) -> f64 {
        let share = |&k: &usize| Limit::Angle.share_of_step(flat(&trail.ports[0])[k], flat(reached)[k]);
        self.angles.iter().map(share).fold(1.0, smaller)
    }

    /// Finds the indicators at `y`, and says whether one is negative.
    #[inline]
    pub fn sample(&mut self, system: &System, switches: &Switches, y: &[f64]) -> bool {
        for (position, (indicator, &mode)) in self.indicators.iter_mut().zip(&system.state_events).enumerate()
        {
            *indicator = switches.indicator(system, mode, &Reading::of(system, position, y));
        }
        self.indicators.iter().any(|&indicator| indicator < 0.0)
    }

    /// The first share of the step at which an indicator that is not negative at its end may have been.
    #[inline]
    pub fn first_dip(&self, trail: &Trail, history: &History, length: f64) -> Option<f64> {
        let samples = trail.indicators[1].iter().zip(&trail.indicators[0]).zip(&self.indicators);
        let dips = samples
            .filter(|(_, end)| **end >= 0.0)
            .filter_map(|((&a, &b), &c)| turning_point(history, length, [a, b, c]));
        dips.reduce(f64::min)
    }
}

/// The first share of a step at which one of a group of junctions, which are off and rising, comes near to conducting.
#[inline(never)]
fn first_peak(history: &History, length: f64, voltages: [&Lanes; 3], off: &Lanes) -> f64 {
    let peak = |lane: usize| {
        let clearances = voltages.map(|each| off.0[lane] - each.0[lane]);
        (clearances[0] > clearances[1] && clearances[1] > 0.0)
            .then(|| turning_point(history, length, clearances))?
    };
    (0..LANES).filter_map(peak).fold(1.0, smaller)
}

/// The share of a step at which the parabola through its end and the two points before comes near zero.
#[inline]
fn turning_point(history: &History, length: f64, values: [f64; 3]) -> Option<f64> {
    let (vertex, lowest) =
        dip([-history.last_length(), 0.0, length], values).filter(|_| !history.is_fresh())?;
    let margin = if lowest < 0.0 && values[2] >= 0.0 { NEAR_AN_END[1] } else { NEAR_AN_END[0] };
    (margin..1.0 - margin).contains(&(vertex / length)).then_some(smaller(vertex / length, LATEST_CUT))
}
