//! Moving the history on by one step.

use super::control::Outcome;
use super::corrector::{Context, Corrector};
use super::crossings::Crossings;
use super::estimate::{Estimate, Estimator, Shape};
use super::history::Formula;
use super::{ForcedStep, Progress};
use crate::events::Bracket;
use crate::linalg::{Lanes, flat, larger, smaller, widely};
use crate::newton::{Failure, groups};
use crate::sources::resolution;
use crate::{Error, Result};

/// Straight after a discontinuity a step may be shorter than the clock can show, so that a spike is followed.
const SHORTEST: f64 = 1e-21;
/// Forced steps double in length this often, and after `MOST_FORCED` in a row the solution is given up.
const FORCED_DOUBLINGS: u32 = 26;
const MOST_FORCED: u32 = 100;
/// A step this many times the shortest is an ordinary one again.
const ORDINARY: f64 = 1e3;
/// After so many forced steps, which have grown long, one of this many times the shortest is.
const RECOVERED: (u32, f64) = (10, 30.0);
/// A first step is at least this many times the shortest, so that a rejection does not force one at once.
const FIRST_AFTER_FORCED: f64 = 16.0;
/// A step with an event that cannot be located in it is taken again to a little past where that seems to be, within these shares.
const RETAKEN: (f64, f64, f64) = (1.05, 0.1, 0.8);
/// A step is stretched by up to this factor to reach its limit.
const STRETCH: f64 = 1.1;
/// A step is taken again if it has turned an angle this many times as far as a step should.
const OVERTURN: f64 = 1.5;
/// A step over a kink that would end at a communication point ends this share of the way there, so that a smooth one can.
const BEFORE_OUTPUT: f64 = 0.97;
/// At a point that nobody reads, Newton's method aims at this many tolerances, but at no more than the second number. The
/// prediction mostly leaves far less, and the point still conserves charge and flux.
const NEWTON_SLACK: f64 = 1e3;
const LOOSEST_NEWTON: f64 = 1e-2;
/// An event is located to this share of its step, beside the tolerance.
const EVENT_PRECISION: f64 = 0.1;
/// Where factors are worth keeping, the weight keeps this many bits of its fraction.
const STEADY_WEIGHT_BITS: u32 = 4;
/// A shaped term is sampled at least every so many output intervals or communication steps, and
/// between so few and so many times in the default experiment.
const FORMULA_INTERVALS: f64 = 4.0;
const FORMULA_STEPS: f64 = 64.0;
const FORMULA_SAMPLES: [f64; 2] = [50.0, 2000.0];

#[derive(Clone, Copy)]
pub struct Aim {
    /// The next time at which values are wanted.
    pub output: f64,
    /// A step ends here at the latest.
    pub limit: f64,
}

/// The parts of the stepper, for the time of one step.
pub struct Step<'a> {
    pub progress: &'a mut Progress,
    pub corrector: &'a mut Corrector,
    pub estimator: &'a mut Estimator,
    pub crossings: &'a mut Crossings,
    pub forced_step: &'a mut Option<ForcedStep>,
}

/// A point that is being tried.
#[derive(Clone, Copy)]
struct Trial {
    length: f64,
    time: f64,
    formula: Formula,
}

impl Step<'_> {
    #[inline]
    pub fn take(&mut self, aim: Aim, cx: &mut Context) -> Result<()> {
        let (start, is_first) = (self.progress.history.time, self.progress.history.is_fresh());
        let is_fresh = start - self.progress.restarted_at <= resolution(start);
        let finest = if is_fresh { SHORTEST } else { larger(resolution(start), SHORTEST) };
        let control = &mut self.progress.control;
        let shortest = finest * f64::from(1u32 << control.forced.min(FORCED_DOUBLINGS));
        let longest = longest_step(cx, start, !self.corrector.layout.shaped.is_empty());
        let mut wanted = match is_first {
            true => larger(
                control
                    .first_length(smaller(smaller(aim.limit - start, longest), cx.state.communication_step)),
                FIRST_AFTER_FORCED * shortest,
            ),
            false => smaller(control.length, longest),
        };
        let strictness = self.progress.control.strictness;
        let leniency = smaller(NEWTON_SLACK / strictness, LOOSEST_NEWTON / cx.compiled.tolerance).sqrt();
        let (mut failure, mut rejections, mut limit, mut may_shorten) = (None, 0, aim.limit, true);
        let mut floor = shortest;
        loop {
            cx.budget.check(start)?;
            if wanted < floor || (limit < aim.limit && limit - start < shortest) {
                return self.force(aim, shortest, failure, cx);
            }
            let trial = self.predict(fit(start, wanted, limit), cx);
            let Progress { history, trail, control, pivots, sizes, .. } = &mut *self.progress;
            if std::mem::take(&mut may_shorten) {
                let share = widely(
                    #[inline(always)]
                    || self.crossings.share_of_step(self.corrector.ports(), trail, history, trial.length),
                );
                if share * STRETCH < 1.0 && share * trial.length > ORDINARY * shortest {
                    wanted = share * trial.length;
                    continue;
                }
            }
            let is_read = trial.time >= aim.output - resolution(trial.time) && trial.time == limit;
            let leniency = if is_read { smaller(leniency, 1.0) } else { leniency };
            cx.budget.work.rejected_steps += 1;
            rejections += 1;
            if let Err(cause) = self.corrector.solve(&trail.ports[0], leniency, pivots, cx) {
                (wanted, failure) = (control.after_failure(trial.length), Some(cause));
                continue;
            }
            // The prediction knows no slopes at first, and no jump of a speed.
            let share = self.crossings.share_of_turn(self.corrector.ports(), trail);
            if share * OVERTURN < 1.0 && share * trial.length > ORDINARY * shortest {
                wanted = share * trial.length;
                continue;
            }
            self.corrector.integrate(trial.formula.weight, trial.time, cx);
            let estimate = self.estimator.estimate(
                self.corrector,
                history,
                &trial.formula,
                (trial.time, sizes),
                strictness,
                cx,
            );
            if estimate.error > 1.0 {
                if !estimate.is_rough {
                    // What the forced steps went over is past, and a shorter step can follow the rest.
                    floor = smaller(shortest, ORDINARY * finest);
                }
                (wanted, failure) =
                    (control.after_rejection(trial.length, estimate.error, rejections > 1), None);
                continue;
            }
            if self.tames_growth() {
                wanted = self.progress.control.after_failure(trial.length);
                continue;
            }
            let to_output = aim.output - start;
            if estimate.has_kink && trial.time >= aim.output - resolution(trial.time) {
                if to_output
                    > larger((1.0 - BEFORE_OUTPUT).powi(2) * cx.state.communication_step, ORDINARY * shortest)
                {
                    limit = start + BEFORE_OUTPUT * to_output;
                    continue;
                } else if trial.time > aim.output + resolution(trial.time) {
                    limit = aim.output;
                    continue;
                }
            }
            let (trial, is_event) = match self.find_event(trial, &estimate, cx) {
                Ok(found) => found,
                Err(share) => {
                    limit = smaller(start + share * trial.length, trial.time.next_down());
                    continue;
                }
            };
            cx.budget.work.rejected_steps -= 1;
            if trial.length > ORDINARY * shortest
                || floor < shortest
                || (self.progress.control.forced > RECOVERED.0 && trial.length > RECOVERED.1 * shortest)
            {
                self.progress.control.forced = 0;
            }
            let Shape { bend, by_order } = self.accept(&trial, aim, is_event, cx);
            let Progress { history, control, .. } = &mut *self.progress;
            if estimate.is_rough && !is_first {
                self.corrector.forget_history(history, trial.formula.weight);
            } else if !is_event {
                control.note_damping(estimate.damping * trial.length / trial.formula.weight);
                control.after_acceptance(&Outcome {
                    length: trial.length,
                    error: estimate.error,
                    by_order,
                    bend,
                    strictness: self.estimator.strictness(bend, control.memory),
                    has_inductors: self.estimator.has_inductors,
                    is_first,
                    was_rejected: rejections > 1,
                    prefers_steady: self.corrector.solver.prefers_steady_weight(),
                });
                if estimate.is_rough {
                    self.corrector.forget_history(history, trial.formula.weight);
                }
            }
            return Ok(());
        }
    }

    #[inline]
    fn predict(&mut self, (length, time): (f64, f64), cx: &Context) -> Trial {
        let (Progress { history, control, trail, .. }, corrector) = (&*self.progress, &mut *self.corrector);
        let is_steady = corrector.solver.prefers_steady_weight() && control.order > 2;
        widely(
            #[inline(always)]
            || {
                let formula =
                    history.formula(control.order, length, |own| if is_steady { rounded(own) } else { own });
                corrector.predict((history, trail), &formula, time, cx);
                Trial { length, time, formula }
            },
        )
    }

    /// The step as it is, or cut short just past an event. The error is the share of it to try instead.
    #[inline]
    fn find_event(
        &mut self,
        trial: Trial,
        estimate: &Estimate,
        cx: &mut Context,
    ) -> Result<(Trial, bool), f64> {
        if self.crossings.indicators.is_empty() {
            return Ok((trial, false));
        }
        let crossed =
            self.crossings.sample(cx.compiled.system(), &cx.state.switches, self.corrector.solver.complete());
        let Progress { history, trail, .. } = &*self.progress;
        if let Some(share) = self.crossings.first_dip(trail, history, trial.length) {
            return Err(share);
        } else if !crossed {
            return Ok((trial, false));
        }
        let mut bracket = std::mem::replace(&mut self.crossings.bracket, Bracket::new(0));
        bracket.open((0.0, &trail.indicators[0]), (trial.length, &self.crossings.indicators));
        let guess = bracket.crossing([1.0, 1.0]).0;
        let located = (!estimate.is_rough || history.is_fresh())
            .then(|| self.locate(trial, &mut bracket, cx))
            .flatten();
        self.crossings.bracket = bracket;
        located.map(|trial| (trial, true)).ok_or((RETAKEN.0 * guess).clamp(RETAKEN.1, RETAKEN.2))
    }

    #[cold]
    fn locate(&mut self, whole: Trial, bracket: &mut Bracket, cx: &mut Context) -> Option<Trial> {
        let (start, mut last) = (self.progress.history.time, whole);
        let precision = EVENT_PRECISION * cx.compiled.tolerance * whole.length;
        self.progress.end.precision = precision;
        let mut solve = |length: f64, last: &mut Trial, indicators: &mut [f64]| {
            *last =
                self.predict((length, if length == whole.length { whole.time } else { start + length }), cx);
            self.corrector.solve(&self.progress.trail.ports[0], 1.0, &mut self.progress.pivots, cx)?;
            let crossed = self.crossings.sample(
                cx.compiled.system(),
                &cx.state.switches,
                self.corrector.solver.complete(),
            );
            indicators.copy_from_slice(&self.crossings.indicators);
            Ok::<_, Failure>(crossed)
        };
        bracket.narrow(precision, |length, indicators| solve(length, &mut last, indicators)).ok()?;
        if last.length != bracket.late {
            solve(bracket.late, &mut last, &mut bracket.late_indicators).ok()?;
        }
        self.corrector.integrate(last.formula.weight, last.time, cx);
        Some(last)
    }

    /// Whether the corrector's point lies on an unstable branch and makes it look stable.
    ///
    /// An implicit step damps a mode that grows much faster than it, so a latch would balance on its threshold. Such a
    /// mode has turned the sign of the determinant. A circuit at rest may stay there, as it does in SPICE.
    #[inline]
    fn tames_growth(&self) -> bool {
        /// A state is at rest if it moves by less than this share of its tolerance, and a port by less than this many volts.
        const AT_REST: [f64; 2] = [1e-6, 1e-9];
        let Progress { history, trail, is_mirrored, .. } = &*self.progress;
        let exceeds = |change: Lanes, bound: f64| change.abs().largest() > bound;
        let mut states =
            self.corrector.result().iter().zip(&history.differences).zip(self.estimator.weights.states());
        self.corrector.solver.is_mirrored() != *is_mirrored
            && (states.any(|((&new, old), weights)| exceeds((new - old[0]) * weights.of_history, AT_REST[0]))
                || self
                    .corrector
                    .ports()
                    .iter()
                    .zip(&trail.ports[0])
                    .any(|(&new, &old)| exceeds(new - old, AT_REST[1])))
    }

    fn accept(&mut self, trial: &Trial, aim: Aim, is_event: bool, cx: &mut Context) -> Shape {
        widely(
            #[inline(always)]
            || {
                self.take_in(trial, aim, is_event, cx);
                self.estimator.shape(self.corrector, &self.progress.history, trial.formula.order)
            },
        )
    }

    #[inline(always)]
    fn take_in(&mut self, trial: &Trial, aim: Aim, is_event: bool, cx: &mut Context) {
        let Progress { history, trail, sizes, end, .. } = &mut *self.progress;
        cx.budget.work.steps += 1;
        let is_first = history.is_fresh();
        let result = self.corrector.result();
        sizes.drifts.record(result, &history.differences);
        history.push(trial.time, trial.length, trial.formula.order, result);
        if is_first {
            // The slopes at the restart were not known, or were those of a transient that the step went over.
            let (solver, integrals) = (&self.corrector.solver, self.corrector.layout.readout_groups.start);
            let misses = &solver.memory[groups(&solver.cells.error)];
            let integrals = integrals..integrals + groups(&self.corrector.layout.integrals).len();
            for (k, differences) in
                history.differences.iter_mut().enumerate().filter(|entry| !integrals.contains(&entry.0))
            {
                differences[2] =
                    misses.get(k).map_or(Lanes::ZERO, |&miss| miss / (trial.length * trial.length));
            }
        }
        trail.push(self.corrector, &self.crossings.indicators);
        self.estimator.record(self.corrector, sizes, &cx.state.integrals.means);
        for (&k, &indicator) in cx.compiled.system().state_events.iter().zip(&self.crossings.indicators) {
            cx.state.switches.note_indicator(k, indicator);
        }
        let is_wanted =
            is_event || trial.time == aim.limit || (trial.time - aim.output).abs() <= resolution(aim.output);
        if is_wanted {
            end.y.copy_from_slice(self.corrector.solver.complete());
        }
        (end.has_values, end.is_event, end.order, end.weight) =
            (is_wanted, is_event, trial.formula.order, trial.formula.weight);
    }

    /// Goes on by an Euler step where none is short enough: over a jump of the solution, or to the end of it.
    #[cold]
    fn force(&mut self, aim: Aim, shortest: f64, failure: Option<Failure>, cx: &mut Context) -> Result<()> {
        let (model, system, start) = (&cx.compiled.model, cx.compiled.system(), self.progress.history.time);
        let control = &mut self.progress.control;
        (control.forced, control.order) = (control.forced + 1, 1);
        let state = self
            .estimator
            .weights
            .culprit(&self.corrector.response(), self.corrector.readouts(&self.corrector.layout.weighted));
        let store = state.map(|state| model.state_branch(state));
        let culprit = failure.and_then(|failure| failure.branch(system)).or(store);
        self.forced_step.get_or_insert(ForcedStep { time: start, culprit });
        if control.forced > MOST_FORCED {
            let name = store.map_or("a source".into(), |store| model.names([store]));
            let jumps = || {
                Error::new(format!(
                    "no step is short enough to follow {name}; the solution jumps or ends here"
                ))
            };
            return Err(failure.map_or_else(jumps, |failure| failure.describe(model, system)));
        }
        let trial = self.predict(fit(start, 2.0 * shortest, smaller(aim.limit, aim.output)), cx);
        let Progress { trail, pivots, is_mirrored, .. } = &mut *self.progress;
        self.corrector.solver.set_prediction(flat(&trail.ports[0]));
        let outcome = self.corrector.solve(&trail.ports[0], 1.0, pivots, cx);
        if outcome.is_err() || self.corrector.solver.is_mirrored() != *is_mirrored {
            let insisted = self.corrector.solver.insist(system, pivots, cx.budget);
            insisted.map_err(|failure| outcome.err().unwrap_or(failure).describe(model, system))?;
        }
        *is_mirrored = self.corrector.solver.is_mirrored();
        self.corrector.integrate(trial.formula.weight, trial.time, cx);
        let crossed =
            self.crossings.sample(cx.compiled.system(), &cx.state.switches, self.corrector.solver.complete());
        self.accept(&trial, aim, crossed, cx);
        self.corrector.forget_history(&mut self.progress.history, trial.formula.weight);
        self.progress.control.length = shortest;
        Ok(())
    }
}

/// The length and the end of a step that is to be about `wanted` long.
#[inline]
fn fit(start: f64, wanted: f64, limit: f64) -> (f64, f64) {
    let left = limit - start;
    if left <= STRETCH * wanted {
        return (left, limit);
    }
    let end = start + smaller(wanted, 0.5 * left);
    // The signals see the rounded clock, so the formula has to.
    (if wanted > resolution(start) { end - start } else { wanted }, end)
}

fn rounded(weight: f64) -> f64 {
    let dropped = f64::MANTISSA_DIGITS - 1 - STEADY_WEIGHT_BITS;
    f64::from_bits((weight.to_bits() + (1 << (dropped - 1))) >> dropped << dropped)
}

/// The longest step that cannot miss a turn of a source, or the growth of a disturbance.
#[inline]
fn longest_step(cx: &Context, start: f64, has_shaped_terms: bool) -> f64 {
    let state = &*cx.state;
    let mut longest = cx.compiled.sources.stride(&state.drive, start);
    if start < state.growth.until {
        longest = smaller(longest, state.growth.longest_step);
    }
    // Nothing tells where a formula has its features.
    if has_shaped_terms {
        let experiment = cx.compiled.model.circuit.experiment;
        if let Some(stop) = experiment.stop.filter(|&stop| stop > 0.0) {
            let interval = experiment.step.map_or(f64::INFINITY, |step| FORMULA_INTERVALS * step);
            longest = smaller(longest, interval.clamp(stop / FORMULA_SAMPLES[1], stop / FORMULA_SAMPLES[0]));
        }
        longest = smaller(longest, FORMULA_STEPS * state.communication_step);
    }
    longest
}
