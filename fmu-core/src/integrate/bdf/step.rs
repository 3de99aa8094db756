//! Moving the history on by one step.

use super::control::Outcome;
use super::corrector::{Context, Corrector};
use super::crossings::Crossings;
use super::estimate::{Estimate, Estimator, Shape};
use super::history::Formula;
use super::ringing::{LASTING, LEAP, LEAPS, Leap, PROBES};
use super::{ForcedStep, Progress};
use crate::events::Bracket;
use crate::linalg::{Lanes, flat, larger, smaller, widely};
use crate::newton::{Failure, groups};
use crate::sources::resolution;
use crate::{Error, Result};

/// Straight after a discontinuity a step may be shorter than the clock can show, so that a spike is followed.
const SHORTEST: f64 = 1e-21;
/// A spike takes fewer such steps than this. Others go on for ever, since the sources stand still with the clock.
const MOST_INSTANT: u32 = 1000;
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
    pub leap: &'a mut Leap,
    pub forced_step: &'a mut Option<ForcedStep>,
}

/// A point that is being tried.
#[derive(Clone, Copy)]
struct Trial {
    length: f64,
    time: f64,
    formula: Formula,
    /// Whether it is the first since a restart.
    is_first: bool,
}

impl Step<'_> {
    #[inline]
    pub fn take(&mut self, aim: Aim, cx: &mut Context) -> Result<()> {
        let (start, is_first) = (self.progress.history.time, self.progress.history.is_fresh());
        let Progress { control, restarted_at, .. } = &mut *self.progress;
        let follows_spike =
            start - *restarted_at <= resolution(start) && control.instant_steps < MOST_INSTANT;
        let finest = if follows_spike { SHORTEST } else { larger(resolution(start), SHORTEST) };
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
        let (mut failure, mut rejections, mut limit, mut floor) = (None, 0, aim.limit, shortest);
        let (mut may_shorten, mut may_retake) = (true, true);
        let shortened = |length: f64, share: f64, margin: f64| {
            (share * margin < 1.0 && share * length > ORDINARY * shortest).then_some(share * length)
        };
        loop {
            cx.budget.check(start)?;
            if wanted < floor || (limit < aim.limit && limit - start < shortest) {
                return self.force(aim, shortest, failure, cx);
            }
            let trial = self.predict(self.progress.control.order, fit(start, wanted, limit), cx);
            let Progress { history, trail, control, pivots, sizes, .. } = &mut *self.progress;
            if std::mem::take(&mut may_shorten) {
                let share = widely(
                    #[inline(always)]
                    || self.crossings.share_of_step(self.corrector.ports(), trail, history, trial.length),
                );
                if let Some(length) = shortened(trial.length, share, STRETCH) {
                    wanted = length;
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
            if let Some(length) = shortened(trial.length, share, OVERTURN) {
                wanted = length;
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
            // The prediction may have been still rising where the solution has passed a peak.
            let share = widely(
                #[inline(always)]
                || self.crossings.share_to_peak(self.corrector.ports(), trail, history, trial.length),
            );
            if let Some(length) = shortened(trial.length, share, STRETCH).filter(|_| may_retake) {
                (wanted, may_retake) = (length, false);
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
            let shape = self.accept(&trial, aim, is_event, cx);
            self.plan_next(&trial, &estimate, &shape, is_event, rejections > 1);
            if self.progress.control.undamped_steps > LASTING {
                self.damp_ringing(aim, longest, cx);
            }
            return Ok(());
        }
    }

    /// Chooses the order and the length that follow an accepted step.
    #[inline]
    fn plan_next(
        &mut self,
        trial: &Trial,
        estimate: &Estimate,
        shape: &Shape,
        is_event: bool,
        was_rejected: bool,
    ) {
        let (Progress { history, control, .. }, is_first) = (&mut *self.progress, trial.is_first);
        if is_event || (estimate.is_rough && !is_first) {
            control.undamped_steps = 0;
        } else {
            control.note_damping(estimate.damping * trial.length / trial.formula.weight);
            control.after_acceptance(&Outcome {
                length: trial.length,
                error: estimate.error,
                by_order: shape.by_order,
                bend: shape.bend,
                strictness: self.estimator.strictness(shape.bend, control.memory),
                has_inductors: self.estimator.has_inductors,
                is_first,
                was_rejected,
                prefers_steady: self.corrector.solver.prefers_steady_weight(),
            });
        }
        if estimate.is_rough && !(is_first && is_event) {
            self.corrector.forget_history(history, trial.formula.weight);
        }
    }

    #[inline]
    fn predict(&mut self, order: usize, (length, time): (f64, f64), cx: &Context) -> Trial {
        let (Progress { history, trail, .. }, corrector) = (&*self.progress, &mut *self.corrector);
        let is_steady = corrector.solver.prefers_steady_weight() && order > 2;
        widely(
            #[inline(always)]
            || {
                let formula =
                    history.formula(order, length, |own| if is_steady { rounded(own) } else { own });
                corrector.predict((history, trail), &formula, time, cx);
                Trial { length, time, formula, is_first: history.is_fresh() }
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
        let crossed = self.has_crossed(cx);
        let Progress { history, trail, .. } = &*self.progress;
        if let Some(share) = self.crossings.first_dip(trail, history, trial.length) {
            return Err(share);
        } else if !crossed {
            return Ok((trial, false));
        }
        let mut bracket = std::mem::replace(&mut self.crossings.bracket, Bracket::new(0));
        bracket.open((0.0, &trail.indicators[0]), (trial.length, &self.crossings.indicators));
        let guess = bracket.crossing([1.0, 1.0]).0;
        let located =
            (!estimate.is_rough || trial.is_first).then(|| self.locate(trial, &mut bracket, cx)).flatten();
        self.crossings.bracket = bracket;
        located.map(|trial| (trial, true)).ok_or((RETAKEN.0 * guess).clamp(RETAKEN.1, RETAKEN.2))
    }

    #[cold]
    fn locate(&mut self, whole: Trial, bracket: &mut Bracket, cx: &mut Context) -> Option<Trial> {
        let (start, mut last) = (self.progress.history.time, whole);
        let precision = EVENT_PRECISION * cx.compiled.tolerance * whole.length;
        self.progress.end.precision = precision;
        let mut solve = |length: f64, last: &mut Trial, indicators: &mut [f64]| {
            let time = if length == whole.length { whole.time } else { start + length };
            *last = self.predict(whole.formula.order, (length, time), cx);
            self.corrector.solve(&self.progress.trail.ports[0], 1.0, &mut self.progress.pivots, cx)?;
            let crossed = self.has_crossed(cx);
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
        let Progress { history, control, trail, sizes, end, .. } = &mut *self.progress;
        cx.budget.work.steps += 1;
        let is_instant = trial.length <= resolution(history.time);
        control.instant_steps = if is_instant { control.instant_steps.saturating_add(1) } else { 0 };
        let result = self.corrector.result();
        sizes.drifts.record(result, &history.differences);
        history.push(trial.time, trial.length, trial.formula.order, result);
        if trial.is_first {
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

    /// Leaps over ringing where that is harmless, from the end of the step that has just been accepted.
    #[cold]
    fn damp_ringing(&mut self, aim: Aim, longest: f64, cx: &mut Context) {
        let length = LEAP * self.progress.control.length;
        for _ in 0..LEAPS {
            let (start, reach) = (self.progress.history.time, PROBES as f64 * length);
            // No values can be taken from within a leap, and a delay records every step.
            let fits = reach < smaller(longest, aim.limit - start) && start + STRETCH * length < aim.output;
            if !fits || !self.corrector.layout.recorded.is_empty() {
                return;
            }
            self.progress.control.undamped_steps = 0;
            let Some(trial) = self.try_leap(length, cx) else {
                cx.budget.work.rejected_steps += 1;
                return;
            };
            self.accept_unjudged(&trial, aim, false, cx);
        }
    }

    /// The leap, if it may be taken. It is solved last of its probes, so that the corrector keeps it.
    fn try_leap(&mut self, length: f64, cx: &mut Context) -> Option<Trial> {
        let (start, mut last) = (self.progress.history.time, None);
        self.leap.record(self.corrector, 0);
        for lengths in (1..=PROBES).rev() {
            let (trial, outcome) =
                self.solve_by_euler(fit(start, lengths as f64 * length, f64::INFINITY), cx);
            if outcome.is_err()
                || self.corrector.solver.is_mirrored() != self.progress.is_mirrored
                || self.crossings.share_of_turn(self.corrector.ports(), &self.progress.trail) < 1.0
                || self.has_crossed(cx)
            {
                return None;
            }
            self.leap.record(self.corrector, lengths);
            last = Some(trial);
        }
        last.filter(|_| self.leap.is_harmless(self.corrector, &self.estimator.weights))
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
        let (trial, outcome) =
            self.solve_by_euler(fit(start, 2.0 * shortest, smaller(aim.limit, aim.output)), cx);
        let Progress { pivots, is_mirrored, .. } = &mut *self.progress;
        if outcome.is_err() || self.corrector.solver.is_mirrored() != *is_mirrored {
            let insisted = self.corrector.solver.insist(system, pivots, cx.budget);
            insisted.map_err(|failure| outcome.err().unwrap_or(failure).describe(model, system))?;
        }
        *is_mirrored = self.corrector.solver.is_mirrored();
        let is_event = self.has_crossed(cx);
        self.accept_unjudged(&trial, aim, is_event, cx);
        self.progress.control.length = shortest;
        Ok(())
    }

    /// Newton's method sets out from the latest point, since the history does not predict this one.
    fn solve_by_euler(&mut self, end: (f64, f64), cx: &mut Context) -> (Trial, Result<(), Failure>) {
        let trial = self.predict(1, end, cx);
        let Progress { trail, pivots, .. } = &mut *self.progress;
        self.corrector.solver.set_prediction(flat(&trail.ports[0]));
        (trial, self.corrector.solve(&trail.ports[0], 1.0, pivots, cx))
    }

    /// Accepts a step that has no error estimate, and goes on without the history before it.
    fn accept_unjudged(&mut self, trial: &Trial, aim: Aim, is_event: bool, cx: &mut Context) {
        self.corrector.integrate(trial.formula.weight, trial.time, cx);
        self.accept(trial, aim, is_event, cx);
        self.corrector.forget_history(&mut self.progress.history, trial.formula.weight);
    }

    /// Finds the event indicators at the corrector's point, and says whether one is negative.
    #[inline]
    fn has_crossed(&mut self, cx: &Context) -> bool {
        self.crossings.sample(cx.compiled.system(), &cx.state.switches, self.corrector.solver.complete())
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
