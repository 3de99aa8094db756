//! Model Exchange: the host's solver steps the reduced ODE.

use super::model::Model;
use super::run::Run;
use super::session::Session;
use crate::fmi::calls::Mode;
use crate::fmi::fault::{Outcome, refuse};
use crate::fmi::log::{Category, Log};
use crate::fmi::types::fmi2EventInfo;
use crate::run::Ode;
use crate::{Error, Result};

pub struct Exchange<'a> {
    pub run: &'a mut Run,
    pub model: &'a Model,
    pub session: &'a mut Session,
    pub log: &'a Log,
}

impl Exchange<'_> {
    pub fn new_discrete_states(&mut self) -> Outcome<fmi2EventInfo> {
        let run = &mut *self.run;
        let time = run.simulation.time();
        let update = run.simulation.ode().update_events()?;
        let next_event = update.next_time_event;
        run.simulation.ode().indicators(&mut run.indicators)?;
        let switches: Vec<bool> = run.indicators.iter().map(|&z| z > 0.0).collect();
        let switched = !self.session.switches.is_empty() && self.session.switches != switches;
        self.session.switches = switches;
        if switched || time >= self.session.next_event {
            let what = if switched { "a switching" } else { "a source corner" };
            self.log.write(Category::Events, format_args!("{what} at t = {time}"));
        }
        run.log_new_warnings(self.log);
        let restarted = std::mem::take(&mut self.session.restarted);
        self.session.next_event = next_event.unwrap_or(f64::INFINITY);
        Ok(fmi2EventInfo {
            // The circuit has settled, but the host must pass its new outputs on, which may change its inputs.
            newDiscreteStatesNeeded: (switched || update.outputs_changed).into(),
            terminateSimulation: 0,
            nominalsOfContinuousStatesChanged: restarted.into(),
            valuesOfContinuousStatesChanged: (update.states_changed || restarted).into(),
            nextEventTimeDefined: next_event.is_some().into(),
            // OpenModelica reads this even where it is not defined.
            nextEventTime: next_event.unwrap_or(f64::MAX),
        })
    }

    pub fn enter_continuous_mode(&mut self) -> Outcome {
        self.run.simulation.ode().freeze_switches()?;
        self.session.mode = Mode::Continuous;
        Ok(())
    }

    /// Whether the host must enter Event Mode. A host should see that for itself, but misses a switch that an
    /// input's jump has carried past its threshold, and some do not keep time events.
    pub fn complete_step(&mut self) -> bool {
        self.session.restarted
            || self.run.simulation.time() >= self.session.next_event
            || self.switch_is_due()
    }

    fn switch_is_due(&mut self) -> bool {
        let (run, switches) = (&mut *self.run, &self.session.switches);
        // Where the present switches have no solution, only a change of them can help.
        !switches.is_empty()
            && (run.simulation.ode().indicators(&mut run.indicators).is_err()
                || run.indicators.iter().zip(switches).any(|(&z, &on)| (z > 0.0) != on))
    }

    pub fn set_time(&mut self, time: f64) -> Outcome {
        if !time.is_finite() {
            refuse!("the time {time} is not finite");
        }
        self.run.simulation.ode().set_time(time);
        if time != self.session.setup.start_time {
            self.session.advanced = true;
        }
        Ok(())
    }

    pub fn set_states(&mut self, states: &[f64]) -> Outcome {
        let Self { run, model, .. } = self;
        for (k, &state) in states.iter().enumerate() {
            run.states[k] = model.content(k, state)?;
        }
        run.simulation.ode().set_states(&run.states);
        Ok(())
    }

    /// Fills the states or their derivatives, from those of their contents.
    pub fn evaluate_scaled(
        &mut self,
        what: impl FnOnce(&mut Ode, &mut [f64]) -> Result<()>,
        values: &mut [f64],
    ) -> Outcome {
        self.evaluate(what, values)?;
        self.model.scale_all(values).map_err(|error| self.session.retry_or_stop(error.into()))
    }

    /// Fills one of the vectors of the ODE.
    pub fn evaluate(
        &mut self,
        what: impl FnOnce(&mut Ode, &mut [f64]) -> Result<()>,
        values: &mut [f64],
    ) -> Outcome {
        let evaluated = what(&mut self.run.simulation.ode(), values);
        evaluated.map_err(|error| self.session.retry_or_stop(error.into()))
    }

    pub fn nominals(&mut self, nominals: &mut [f64]) -> Outcome {
        nominals.copy_from_slice(self.run.nominals.as_ref().map_err(Error::clone)?);
        Ok(self.model.scale_all(nominals)?)
    }
}
