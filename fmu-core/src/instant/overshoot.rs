//! Going back to the threshold of a diode that has opened a hair late.
//!
//! It is left with a trace of reverse current, of which its off resistance makes volts. Those would turn the opposite diode
//! on, and so on for ever. Or the next step overshoots their decay, which turns the diode itself on again.

use super::{Cause, Instant, Reader};
use crate::events::EventIteration;
use crate::integrate::Stepper;
use crate::method::ModeKind;

/// An overshoot matters if the change makes it this many times as large.
const MAGNIFIED: f64 = 100.0;
/// The threshold lies before the point of approach if the level has long been within its band. It is sought up to this
/// share of a communication step back.
const FARTHEST_BACK: f64 = 1e-5;

/// If the change that has just fired upsets other modes, or has begun to chatter, the states go back to where the new modes
/// put the threshold. `earlier` is a buffer for states.
pub fn undo_overshoot(instant: &mut Instant, cause: Cause, earlier: &mut Vec<f64>) {
    let Instant { compiled, state, stepper, algebra, iteration, budget, .. } = instant;
    let (system, count) = (compiled.system(), compiled.system().state_count());
    let Some(position) = iteration.fired.iter().position(|&fired| fired) else { return };
    let (k, switches) = (system.state_events[position], &mut state.switches);
    let (kind, mode, chatters) = (system.modes[k].kind, switches.modes[k], switches.history[k].slack > 0.0);
    if kind == ModeKind::Floor || (system.state_events.len() == 1 && !chatters) {
        return;
    }
    earlier.clone_from(&state.x);
    let mut go_back = |time: f64| {
        earlier.iter_mut().enumerate().for_each(|(k, x)| *x -= time * system.rows.rates.dot(k, &state.y));
        time
    };
    let approach_time = match (&*stepper, cause) {
        (Some(Stepper::Exact(exact)), _) => {
            earlier[..count].copy_from_slice(&exact.approach[..count]);
            exact.approach_time()
        }
        (Some(Stepper::Bdf(bdf)), _) => go_back(bdf.approach_time()),
        (_, Cause::External(precision)) => go_back(precision),
        _ => return,
    };
    let overshoot = iteration.readings[position].clearance(kind, mode);
    let mut reader = Reader { compiled, stepper, algebra, budget, y: &mut state.y };
    let mut clearance = |x: &[f64], modes: &[f64], iteration: &mut EventIteration| {
        reader.read(x, modes, &mut iteration.readings).ok()?;
        Some(iteration.readings[position].clearance(kind, mode))
    };
    let Some(late) =
        clearance(&state.x, &switches.modes, iteration).filter(|&late| late > MAGNIFIED * overshoot)
    else {
        return;
    };
    if !chatters && !(0..system.state_events.len()).any(|other| iteration.is_wrong(system, switches, other)) {
        return;
    }
    let stretch = |earlier: &mut [f64], factor: f64| {
        earlier.iter_mut().zip(&state.x).for_each(|(earlier, x)| *earlier = x + (*earlier - x) * factor);
    };
    if let Some(early) = clearance(earlier, &switches.modes, iteration).filter(|&early| early < 0.0) {
        stretch(earlier, late / (late - early));
        return state.x.copy_from_slice(earlier);
    }
    let farthest = FARTHEST_BACK * state.communication_step / approach_time;
    if !(1.0..f64::INFINITY).contains(&farthest) {
        return;
    }
    stretch(earlier, farthest);
    // The old mode finds the threshold, since another diode may clamp the voltage in the new one.
    switches.modes[k] = 1.0 - mode;
    let conducting = clearance(earlier, &switches.modes, iteration).filter(|&level| level < 0.0);
    switches.modes[k] = mode;
    let Some((conducting, early)) = conducting.zip(clearance(earlier, &switches.modes, iteration)) else {
        return;
    };
    let share = overshoot / (overshoot - conducting);
    stretch(earlier, share);
    // The new one magnifies what rounding has left of the overshoot.
    let Some(left) = clearance(earlier, &switches.modes, iteration) else { return };
    let correction = (1.0 - share) / share * left / (left - early);
    if correction.abs() < 1.0 {
        stretch(earlier, 1.0 + correction);
        state.x.copy_from_slice(earlier);
    }
}
