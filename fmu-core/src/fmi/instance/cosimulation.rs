//! Co-Simulation: the circuit steps itself.

use super::ledger::Ledger;
use super::model::Model;
use super::run::{Filled, Run, naming};
use super::session::Session;
use crate::fmi::fault::{Outcome, refuse};
use crate::fmi::log::{Category, Log};
use crate::ids::InputId;
use crate::variables::{Role, ValueReference};

/// Hosts round their clocks. This share of a step is far more than they do, and far less than a step lost or repeated.
const ROUNDING: f64 = 1e-4;

pub struct CoSimulation<'a> {
    pub run: &'a mut Run,
    pub model: &'a Model,
    pub session: &'a mut Session,
    pub ledger: &'a mut Ledger,
    pub log: &'a Log,
}

/// Takes a step that follows on from an equal one, and so has passed most checks before. Says whether it was such.
#[inline(always)]
pub fn repeat_step(run: &mut Run, session: &Session, time: f64, step: f64) -> bool {
    run.filled = Filled::NONE;
    time + step <= session.stop_time
        && (time - run.simulation.time()).abs() <= ROUNDING * step
        && run.simulation.repeat_step(time, step)
}

impl CoSimulation<'_> {
    pub fn step(&mut self, time: f64, step: f64) -> Outcome {
        let (stop_time, log_events) = (self.session.stop_time, self.log.wants(Category::Events));
        let simulation = &mut self.run.simulation;
        let (now, end) = (simulation.time(), time + step);
        let slack = ROUNDING * step + 1e-10 * time.abs();
        if !(step >= 0.0 && end < f64::INFINITY && (time - now).abs() <= slack && end <= stop_time + slack) {
            return refuse_step(now, time, step, stop_time, slack);
        }
        let events_before = if log_events { simulation.work().events } else { 0 };
        simulation.step(time, step)?;
        if log_events && simulation.work().events > events_before {
            let events = simulation.work().events - events_before;
            self.log.write(Category::Events, format_args!("{events} events from t = {time} to {end}"));
        }
        if !self.run.has_warned_of_straying
            && let Some(input) = simulation.straying_input()
        {
            self.run.has_warned_of_straying = true;
            self.warn_of_straying(input, time);
        }
        if step > 0.0 {
            (self.session.advanced, self.ledger.step) = (true, step);
        }
        self.run.log_new_warnings(self.log);
        Ok(())
    }

    #[cold]
    fn warn_of_straying(&self, input: InputId, time: f64) {
        let Some((rate, _)) = self.model.resource.circuit.inputs[input.index()].kind.rate() else { return };
        let [input, rate] = [input, rate].map(|id| self.model.name(Role::Input(id)));
        let warning = format_args!(
            "by t = {time:.3e} s, {input} has long not moved at the rate {rate}, so what reads them is wrong; connect \
             both, and check their units and signs"
        );
        self.log.insist(Category::Warning, warning);
    }

    pub fn output_derivative(&mut self, reference: ValueReference, order: i32) -> Outcome<f64> {
        let Self { run, model, .. } = self;
        let role = model.role(reference)?;
        match (role, order, run.watch(model, reference)?) {
            (Role::Output(_), 1, Some(watch)) => {
                run.simulation.rate(watch).map_err(|error| naming(model, role, &error))
            }
            // Section 4.2.1 asks for zero above the order that the model description declares.
            (Role::Output(_), 2.., _) => Ok(0.0),
            (Role::Output(_), ..) => refuse!("the derivative of {} has order {order}", model.name(role)),
            _ => refuse!("{} is not an output", model.name(role)),
        }
    }
}

#[cold]
fn refuse_step(now: f64, time: f64, step: f64, stop_time: f64, slack: f64) -> Outcome {
    if !(time + step).is_finite() {
        refuse!("the step of {step} from t = {time} is not finite");
    } else if step < 0.0 {
        refuse!("the step {step} is negative; use fmi2SetFMUstate to go back");
    } else if (time - now).abs() > slack {
        refuse!("the step starts at t = {time}, but the FMU is at t = {now}; use fmi2SetFMUstate to go back");
    }
    refuse!("the step ends at t = {}, after the stop time {stop_time} of fmi2SetupExperiment", time + step)
}
