//! Walking through a stretch in search of the first event.
//!
//! The samples are as dense as the natural modes that are still alive require, so their number does not depend
//! on how the stretch was cut into communication steps.

use std::convert::Infallible;

use super::strides::{Propagator, power_of_two_below};
use crate::Result;
use crate::budget::Budget;
use crate::events::{Bracket, Stairs, Switches, dip};
use crate::method::System;

/// An event is located to this share of the distance between two samples.
const PRECISION: f64 = 1e-10;
/// The point of approach is this share before it: on the near side beyond all rounding, and on a straight line with it.
const APPROACH: f64 = 1e-6;

/// An indicator below this at a discontinuity is on its threshold, and may cross at once and come back before the next sample.
/// So one is taken after this share of the way there. That also shows how fast a floor's level moves.
const GRAZING: (f64, f64) = (1e-6, 1.0 / 1024.0);

pub struct Search {
    /// The last three samples, the oldest first.
    samples: [Sample; 3],
    trial: Sample,
    bracket: Bracket,
    stairs: Stairs,
    /// How long before the last event its point of approach lies.
    pub approach_time: f64,
}

#[derive(Clone)]
struct Sample {
    offset: f64,
    z: Vec<f64>,
    indicators: Vec<f64>,
}

pub struct Stretch<'a> {
    pub system: &'a System,
    pub time: f64,
    pub age: f64,
    pub span: f64,
}

impl Search {
    pub fn new(system: &System, size: usize) -> Self {
        let trial =
            Sample { offset: 0.0, z: vec![0.0; size], indicators: vec![0.0; system.state_events.len()] };
        Self {
            samples: [(); 3].map(|()| trial.clone()),
            trial,
            bracket: Bracket::of_state_events(system),
            stairs: Stairs::new(system),
            approach_time: 0.0,
        }
    }

    /// Advances z to the end of the stretch, or to just past an event, whose offset it then returns.
    #[expect(clippy::too_many_arguments, reason = "they are separate borrows of one state")]
    pub fn run(
        &mut self,
        stretch: &Stretch,
        propagator: &mut Propagator,
        switches: &mut Switches,
        z: &mut [f64],
        lag: &mut f64,
        approach: &mut [f64],
        budget: &mut Budget,
    ) -> Result<Option<f64>> {
        let (system, last) = (stretch.system, &mut self.samples[2]);
        last.offset = 0.0;
        last.z.copy_from_slice(z);
        last.read(system, propagator, switches);
        for count in 1u64.. {
            let offset = self.samples[2].offset;
            let (left, mut spacing) =
                (stretch.span - offset, propagator.configuration.spacing(stretch.age + offset, 2.0));
            if count > 1 && !self.stairs.is_empty() {
                let [_, earlier, latest] = &self.samples;
                let interval = latest.offset - earlier.offset;
                spacing =
                    spacing.min(self.stairs.spacing([&earlier.indicators, &latest.indicators], interval));
            }
            // Two steps at least, so that there is a parabola to look at.
            let wanted = if count == 1 { 0.5 * left } else { left };
            let mut length = if spacing >= wanted { wanted } else { power_of_two_below(spacing) };
            let grazes =
                || stretch.age == 0.0 && self.samples[2].indicators.iter().any(|&each| each < GRAZING.0);
            if count == 1 && (!self.stairs.is_empty() || grazes()) {
                length = power_of_two_below(GRAZING.1 * length);
            }
            self.samples.rotate_left(1);
            let [_, before, new] = &mut self.samples;
            new.offset = offset + length;
            new.z.copy_from_slice(&before.z);
            propagator.advance(length, lag, &mut new.z);
            budget.spend(100 + z.len() * (z.len() + 3 * new.indicators.len()));
            budget.check(stretch.time + offset)?;
            let crossed = new.read(system, propagator, switches);
            // Another indicator may have dipped before this one crossed, which takes a third sample to see.
            let is_halved = count == 1 && crossed && new.indicators.len() > 1;
            let mut is_early = false;
            if is_halved {
                self.samples[1].note(system, switches);
                self.samples.swap(0, 1);
                let [first, middle, _] = &mut self.samples;
                length *= 0.5;
                (middle.offset, is_early) =
                    (length, middle.take(first, length, system, propagator, switches));
            }
            let from = match (count > 1 || is_halved) && self.probe_dips(system, propagator, switches) {
                true => Some(0),
                false if crossed => {
                    let from = usize::from(!is_early);
                    let [before, after] = [from, from + 1].map(|k| &self.samples[k].indicators);
                    self.bracket.open((0.0, before), (length, after));
                    Some(from)
                }
                false => None,
            };
            if from != Some(0) {
                self.samples[1].note(system, switches);
            }
            if let Some(from) = from {
                budget.spend(200 * z.len().pow(2));
                return Ok(Some(self.locate(from, system, propagator, switches, z, approach)));
            }
            if length == left {
                break;
            }
        }
        self.samples[2].note(system, switches);
        z.copy_from_slice(&self.samples[2].z);
        Ok(None)
    }

    /// Looks where an indicator may have crossed and come back. If one has, the bracket is from the oldest sample.
    #[inline]
    fn probe_dips(&mut self, system: &System, propagator: &mut Propagator, switches: &Switches) -> bool {
        let ([a, b, c], trial) = (&self.samples, &mut self.trial);
        let mut earliest = f64::INFINITY;
        for k in (0..a.indicators.len()).filter(|&k| c.indicators[k] >= 0.0) {
            let (mut times, mut indicators) =
                ([0.0, b.offset - a.offset, c.offset - a.offset], [a, b, c].map(|s| s.indicators[k]));
            for _ in 0..4 {
                let Some((vertex, _)) = dip(times, indicators).filter(|dip| dip.0 < earliest) else { break };
                if trial.take(a, vertex, system, propagator, switches) {
                    earliest = vertex;
                    self.bracket.open((0.0, &a.indicators), (vertex, &trial.indicators));
                    break;
                }
                // Keep the three points around the lowest.
                let (near, far) = if vertex < times[1] { (0, 2) } else { (2, 0) };
                if trial.indicators[k] < indicators[1] {
                    (times[far], indicators[far], times[1], indicators[1]) =
                        (times[1], indicators[1], vertex, trial.indicators[k]);
                } else {
                    (times[near], indicators[near]) = (vertex, trial.indicators[k]);
                }
            }
        }
        earliest < f64::INFINITY
    }

    fn locate(
        &mut self,
        from: usize,
        system: &System,
        propagator: &mut Propagator,
        switches: &mut Switches,
        z: &mut [f64],
        approach: &mut [f64],
    ) -> f64 {
        let (base, trial, width) = (&self.samples[from], &mut self.trial, self.bracket.late);
        let Ok(()) = self.bracket.narrow(PRECISION * width, |offset, indicators| {
            let crossed = trial.take(base, offset, system, propagator, switches);
            if !crossed {
                trial.note(system, switches);
            }
            indicators.copy_from_slice(&trial.indicators);
            Ok::<_, Infallible>(crossed)
        });
        let late = self.bracket.late;
        self.approach_time = late.min(APPROACH * width);
        for (point, offset) in [(z, late), (approach, late - self.approach_time)] {
            point.copy_from_slice(&base.z);
            propagator.configuration.exponential.advance(offset, point);
        }
        base.offset + late
    }
}

impl Sample {
    /// Becomes the sample at `offset` after `base`, and says whether an indicator is negative there.
    fn take(
        &mut self,
        base: &Sample,
        offset: f64,
        system: &System,
        propagator: &mut Propagator,
        switches: &Switches,
    ) -> bool {
        self.z.copy_from_slice(&base.z);
        propagator.configuration.exponential.advance(offset, &mut self.z);
        self.read(system, propagator, switches)
    }

    /// Finds the indicators, and says whether one is negative.
    #[inline]
    fn read(&mut self, system: &System, propagator: &Propagator, switches: &Switches) -> bool {
        for (position, (&k, indicator)) in system.state_events.iter().zip(&mut self.indicators).enumerate() {
            *indicator = switches.indicator(system, k, &propagator.configuration.reading(position, &self.z));
        }
        self.indicators.iter().any(|&indicator| indicator < 0.0)
    }

    /// Only for a sample before the event. One beyond it would make a sliding mode seem clear of its threshold.
    #[inline]
    fn note(&self, system: &System, switches: &mut Switches) {
        system
            .state_events
            .iter()
            .zip(&self.indicators)
            .for_each(|(&k, &each)| switches.note_indicator(k, each));
    }
}
