//! Going over a discontinuity: a breakpoint, an event, or a change of the inputs.

use super::impulse::Impulse;
use super::overshoot::undo_overshoot;
use super::{Instant, Logic, Notice, sliding};
use crate::Result;
use crate::events::{Chatter, Due, Reading};
use crate::integrate::Stepper;

#[derive(Clone, Copy, PartialEq)]
pub enum Cause {
    Inputs,
    /// A breakpoint or a time event is due.
    Stop,
    /// A stepper has located a state event.
    Event,
    /// A solver outside asks for whatever is due. It has located any event to this many seconds.
    External(f64),
}

pub struct Crossing {
    /// Present only where a discontinuity can cause an impulse that matters.
    pub impulse: Option<Box<Impulse>>,
    /// The states a moment before an event.
    approach: Vec<f64>,
    logic: Logic,
    /// The state events that have just begun to chatter.
    sliding: Vec<usize>,
    /// That of the instant that this was made for.
    generation: u32,
}

impl Crossing {
    pub fn new(instant: &Instant) -> Self {
        Self {
            impulse: Impulse::if_needed(&instant.compiled),
            approach: Vec::new(),
            logic: Logic::new(&instant.compiled),
            sliding: Vec::with_capacity(instant.compiled.system().state_events.len()),
            generation: instant.generation,
        }
    }

    /// Follows a run that has been compiled again, and says whether it has.
    #[inline]
    pub fn adapt(&mut self, instant: &Instant) -> bool {
        let is_outdated = self.generation != instant.generation;
        if is_outdated {
            *self = Self::new(instant);
        }
        is_outdated
    }

    /// Lets the inputs take the values that were set.
    #[inline]
    pub fn take_inputs(&mut self, instant: &mut Instant) -> Result<()> {
        if instant.state.inputs_pending {
            self.cross(instant, Cause::Inputs).map_err(|error| instant.at_present(&error))
        } else {
            Ok(())
        }
    }

    pub fn cross(&mut self, instant: &mut Instant, cause: Cause) -> Result<()> {
        instant.derivatives.are_current = false;
        if let Some(impulse) = &mut self.impulse {
            impulse.remember_before(instant)?;
        }
        let (mut breakpoint, mut fired) = (false, false);
        let changed = match cause {
            Cause::Inputs => adopt_inputs(instant),
            Cause::Stop => {
                breakpoint = instant.compiled.sources.pass(&mut instant.state.drive, instant.state.time);
                pass_time_events(instant) | breakpoint
            }
            Cause::Event | Cause::External(_) => {
                fired = fire(instant, &mut self.sliding)?;
                if cause != Cause::Event {
                    instant.compiled.sources.pass(&mut instant.state.drive, instant.state.time);
                    (0..instant.state.switches.dues.len())
                        .for_each(|position| _ = instant.check_time_event(position));
                }
                true
            }
        };
        instant.state.next_stop = instant.next_stop();
        if changed {
            if let Some(stepper) = instant.stepper.as_mut().filter(|_| breakpoint || cause != Cause::Stop) {
                stepper.load_signals(&instant.compiled, &mut instant.state, cause == Cause::Inputs);
            }
            instant.set_out();
            if fired {
                undo_overshoot(instant, cause, &mut self.approach);
            }
            instant.settle().or_else(|error| sliding::break_deadlock(instant, error))?;
            let chatters = fired && !self.sliding.is_empty() && self.generation == instant.generation;
            if chatters && !sliding::follow_sliding(instant, &self.sliding) {
                instant.settle()?;
            }
        }
        let is_compiled_again = self.adapt(instant);
        if !self.logic.run(instant, changed)? {
            return Ok(());
        }
        if let Some(impulse) = self.impulse.as_mut().filter(|_| !is_compiled_again) {
            impulse.follow(instant)?;
        }
        instant.restart()
    }
}

/// Says whether an input has changed.
fn adopt_inputs(instant: &mut Instant) -> bool {
    let (time, state) = (instant.state.time, &mut instant.state);
    state.inputs_pending = false;
    let mut changed = false;
    for (old, new) in state.drive.inputs.iter_mut().zip(&mut state.inputs).filter(|(old, new)| old != new) {
        // A host that extrapolates as we do may set the very values that the input has reached.
        if (0..new.derivatives.len()).any(|order| old.value(order, time) != new.value(order, time)) {
            (*old, changed) = (*new, true);
        }
        *new = *old;
    }
    state.inputs_changed |= changed;
    for position in 0..instant.state.switches.dues.len() {
        if changed && instant.schedule.reads_inputs(position) {
            let mode = instant.check_time_event(position);
            instant.state.switches.dues[position] = Due { time, mode };
        }
    }
    changed
}

/// Says whether a mode in the equations has changed.
#[inline]
fn pass_time_events(instant: &mut Instant) -> bool {
    let mut changed = false;
    for position in 0..instant.state.switches.dues.len() {
        let (due, k) =
            (instant.state.switches.dues[position], instant.compiled.system().time_events[position]);
        if due.time <= instant.state.drive.passed {
            let before = instant.state.switches.modes[k];
            let mode = if due.mode != before { due.mode } else { instant.check_time_event(position) };
            let Instant { compiled, state, schedule, budget, .. } = instant;
            state.switches.modes[k] = mode;
            state.switches.dues[position] =
                schedule.next(&compiled.sources, &state.drive, position, mode, state.time, budget);
            budget.work.events += u64::from(mode != before);
            changed |= mode != before && k < compiled.system().law_modes;
        }
    }
    changed
}

/// Changes each mode whose event indicator is negative, and says whether there was one. `sliding` gets those that begin to
/// chatter.
fn fire(instant: &mut Instant, sliding: &mut Vec<usize>) -> Result<bool> {
    if instant.iterates() {
        instant.solve()?;
    }
    let Instant { compiled, state, stepper, iteration, budget, notices, .. } = instant;
    let (system, readings) = (compiled.system(), &mut iteration.readings);
    match stepper {
        Some(Stepper::Exact(exact)) => {
            exact.read(compiled, &state.x, &state.switches.modes, readings, budget)?
        }
        _ => Reading::write_all(system, &state.y, readings),
    }
    sliding.clear();
    for (position, (&k, reading)) in system.state_events.iter().zip(&*readings).enumerate() {
        iteration.fired[position] = state.switches.indicator(system, k, reading) < 0.0;
        if !iteration.fired[position] {
            continue;
        }
        budget.work.events += 1;
        match state.switches.fire(system, k, reading, state.time, state.communication_step, compiled.tolerance) {
            Chatter::None => {}
            Chatter::Begins => sliding.push(position),
            Chatter::Lasts { most_slack } => notices.add(Notice::Hysteresis, Some(system.modes[k].branch), || {
                format!(
                    "at time {:.3e} s, {} switches to and fro on its threshold, and gets a hysteresis of {:.0e} to \
                     {most_slack:.0e}; give it a hysteresis or a delay of your own",
                    state.time,
                    compiled.model.names([system.modes[k].branch]),
                    state.switches.history[k].slack
                )
            }),
        }
    }
    Ok(iteration.fired.contains(&true))
}
