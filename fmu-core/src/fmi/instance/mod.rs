//! One instance of an FMU, from instantiation to reset.
//!
//! The circuit is started as late as it can be. Whatever would change its start throws the [`Run`] away, and the
//! next call that needs one makes it again. Each family of calls is a type of its own, which borrows what it needs.

mod cosimulation;
mod exchange;
mod inputs;
mod ledger;
mod model;
mod reader;
mod run;
mod sensitivity;
mod session;
mod snapshot;

use super::calls::{Call, Interface, Mode};
use super::fault::{Fault, Outcome, refuse};
use super::log::{Category, Log};
use super::types::fmi2Status;
use crate::expr::Leaf;
use crate::ids::InputId;
use crate::resource::{Fingerprint, Resource};
use crate::variables::{Role, ValueReference};
use cosimulation::CoSimulation;
use exchange::Exchange;
use inputs::Inputs;
use ledger::Ledger;
use model::Model;
use reader::{Reader, unreadable};
use run::{Filled, Run};
pub use sensitivity::{Direction, directional_derivative};
use session::Session;
use snapshot::{Handle, Snapshot, Snapshots};

pub struct Instance {
    pub model: Model,
    session: Session,
    ledger: Ledger,
    run: Option<Run>,
    /// Every parameter's value, once the host has asked for one.
    parameter_values: Option<Vec<f64>>,
    pub snapshots: Snapshots,
    pub log: Log,
}

impl Instance {
    pub fn new(resource: Resource, identity: Fingerprint, interface: Interface, log: Log) -> Self {
        Self {
            model: Model::new(resource, identity),
            session: Session::new(interface),
            ledger: Ledger::default(),
            run: None,
            parameter_values: None,
            snapshots: Snapshots::default(),
            log,
        }
    }

    pub fn set_up(&mut self, tolerance: Option<f64>, start_time: f64, stop_time: Option<f64>) -> Outcome {
        if self.session.set_up(tolerance, start_time, stop_time)? {
            self.run = None;
        }
        Ok(())
    }

    pub fn enter_initialization(&mut self) -> Outcome {
        self.session.mode = Mode::Initialization;
        Ok(())
    }

    pub fn exit_initialization(&mut self) -> Outcome {
        self.running()?;
        self.session.mode = match self.session.interface {
            Interface::ModelExchange => Mode::Event,
            Interface::CoSimulation => Mode::StepComplete,
        };
        Ok(())
    }

    pub fn enter_event_mode(&mut self) -> Outcome {
        self.session.mode = Mode::Event;
        Ok(())
    }

    pub fn terminate(&mut self) -> Outcome {
        let run = self.running()?;
        let (work, evaluations) = (run.simulation.work(), run.derivative_evaluations);
        let counts = format_args!(
            "{} steps, {} rejected, {} Newton iterations, {} factorisations, {} events, \
             {evaluations} evaluations of the derivatives for fmi2GetReal",
            work.steps, work.rejected_steps, work.newton_iterations, work.factorisations, work.events
        );
        self.log.write(Category::Work, counts);
        self.session.mode = Mode::Terminated;
        Ok(())
    }

    /// States that the host has taken stay valid.
    pub fn reset(&mut self) -> Outcome {
        (self.session, self.ledger) = (Session::new(self.session.interface), Ledger::default());
        self.abandon_run();
        self.log.reset();
        Ok(())
    }

    #[inline(always)]
    pub fn phase(&self) -> (Interface, Mode) {
        (self.session.interface, self.session.mode)
    }

    #[cold]
    pub fn report(&mut self, call: &Call, fault: Fault) -> fmi2Status {
        let (category, status, message) = match fault {
            // Many hosts give up at the first, and their user must learn why.
            Fault::Discard(message) if self.session.mode == Mode::Continuous => {
                self.log.insist_once(Category::Discard, format_args!("{}: {message}", call.name));
                return fmi2Status::fmi2Discard;
            }
            Fault::Discard(message) => (Category::Discard, fmi2Status::fmi2Discard, message),
            Fault::Error(message) => {
                self.session.mode = Mode::Error;
                (Category::Error, fmi2Status::fmi2Error, message)
            }
        };
        self.log.write(category, format_args!("{}: {message}", call.name));
        status
    }

    pub fn abandon_run(&mut self) {
        (self.run, self.parameter_values) = (None, None);
    }

    #[inline(always)]
    pub fn do_step(&mut self, time: f64, step: f64) -> Outcome {
        if self.run.as_mut().is_some_and(|run| cosimulation::repeat_step(run, &self.session, time, step)) {
            return Ok(());
        }
        self.do_new_step(time, step)
    }

    #[inline(never)]
    fn do_new_step(&mut self, time: f64, step: f64) -> Outcome {
        self.cosimulation()?.step(time, step)
    }

    #[inline(always)]
    pub fn cosimulation(&mut self) -> Outcome<CoSimulation<'_>> {
        let Self { run, model, session, ledger, log, .. } = self;
        Ok(CoSimulation { run: running(run, model, session, log)?, model, session, ledger, log })
    }

    #[inline(always)]
    pub fn exchange(&mut self) -> Outcome<Exchange<'_>> {
        let Self { run, model, session, log, .. } = self;
        Ok(Exchange { run: running(run, model, session, log)?, model, session, log })
    }

    #[inline(always)]
    pub fn inputs(&mut self) -> Inputs<'_> {
        let Self { run, model, session, ledger, log, .. } = self;
        Inputs { run, model, session, ledger, log }
    }

    /// For a variable that the circuit computes.
    fn reader(&mut self, role: Role) -> Outcome<Reader<'_>> {
        let Self { run, model, session, log, .. } = self;
        if session.mode == Mode::Instantiated {
            refuse!("{} has no value before fmi2EnterInitializationMode", model.name(role));
        }
        Ok(Reader { run: started(run, model, session, log)?, model, session, log })
    }

    #[inline(always)]
    fn running(&mut self) -> Outcome<&mut Run> {
        running(&mut self.run, &self.model, &self.session, &self.log)
    }

    #[inline(always)]
    pub fn get(&mut self, references: &[ValueReference], values: &mut [f64]) -> Outcome {
        let mut done = 0;
        if let Some(run) = &self.run {
            done = run
                .simulation
                .values_at_hand(references.iter().map_while(|&reference| run.watched(reference)), values);
        }
        if done == references.len() {
            Ok(())
        } else {
            self.get_each(&references[done..], &mut values[done..])
        }
    }

    #[inline(never)]
    fn get_each(&mut self, references: &[ValueReference], values: &mut [f64]) -> Outcome {
        for (&reference, value) in references.iter().zip(values) {
            if let Some(run) = &mut self.run
                && let Some(watch) = run.watched(reference)
            {
                *value = run.simulation.value(watch).map_err(|error| {
                    unreadable(&self.model, &self.session, self.model.roles[reference.index()], &error)
                })?;
            } else {
                *value = self.get_one(reference)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn get_one(&mut self, reference: ValueReference) -> Outcome<f64> {
        match self.model.role(reference)? {
            Role::Parameter(id) | Role::Derived(id) => Ok(self.parameter_values()?[id.index()]),
            Role::Input(id) => self.input(id),
            Role::EnergyCreated(id) if self.session.mode != Mode::Instantiated => {
                Ok(self.model.port_of_input[id.index()].map_or(0.0, |k| self.ledger.created(k)))
            }
            role => self.reader(role)?.real(reference, role),
        }
    }

    pub fn get_boolean(&mut self, reference: ValueReference) -> Outcome<bool> {
        match self.model.boolean_role(reference)? {
            Role::Input(id) => Ok(self.input(id)? > 0.5),
            role => self.reader(role)?.boolean(role),
        }
    }

    fn parameter_values(&mut self) -> Outcome<&[f64]> {
        Ok(match &mut self.parameter_values {
            Some(values) => values,
            none => {
                none.insert(self.model.resource.circuit.parameter_values(&self.session.setup.parameters)?)
            }
        })
    }

    /// An input that the host has not set follows the parameters in its default.
    fn input(&mut self, id: InputId) -> Outcome<f64> {
        if !self.session.is_starting() {
            return Ok(started(&mut self.run, &self.model, &self.session, &self.log)?
                .simulation
                .input_as_given(id));
        }
        if let Some(&Some(chosen)) = self.session.setup.inputs.get(id.index()) {
            return Ok(chosen);
        }
        let default = self.model.resource.circuit.inputs[id.index()].value.clone();
        let parameters = self.parameter_values()?;
        let default = default.substitute(|leaf| match leaf {
            Leaf::Parameter(id) => parameters[id.index()].into(),
            _ => leaf.into(),
        });
        Ok(default.number().unwrap_or(f64::NAN))
    }

    #[inline(always)]
    pub fn set(&mut self, references: &[ValueReference], values: &[f64]) -> Outcome {
        for (&reference, &value) in references.iter().zip(values) {
            match self.model.role(reference)? {
                Role::Input(id) if value.is_finite() => self.inputs().set(id, value),
                role => self.set_other(role, value)?,
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn set_other(&mut self, role: Role, value: f64) -> Outcome {
        let Self { run, model, session, log, .. } = self;
        match role {
            Role::Parameter(id) => {
                if session.set_parameter(model, id, value)? {
                    self.abandon_run();
                }
                Ok(())
            }
            _ if !value.is_finite() => refuse!("{} cannot be {value}, which is not finite", model.name(role)),
            Role::State(k) if session.interface == Interface::ModelExchange && !session.is_starting() => {
                Ok(started(run, model, session, log)?.set_state(k, model.content(k, value)?)?)
            }
            _ => refuse!("{} is computed, and cannot be set", model.name(role)),
        }
    }

    /// Takes the present state, into the memory of `earlier` if there is one.
    pub fn take_state(&mut self, earlier: Handle) -> Outcome<Handle> {
        if !self.session.is_starting() && self.session.mode != Mode::Error {
            self.running()?;
        }
        self.snapshots.take(
            earlier,
            &self.session,
            &self.ledger,
            self.run.as_ref().map(|run| &run.simulation),
        )
    }

    pub fn restore_state(&mut self, handle: Handle) -> Outcome {
        let Snapshot { session, ledger, run: checkpoint } = self.snapshots.get(handle)?;
        match (checkpoint, &mut self.run) {
            (Some(checkpoint), Some(run)) if session.setup == self.session.setup => {
                run.filled = Filled::NONE;
                run.simulation.restore(checkpoint)?
            }
            (Some(checkpoint), _) => {
                let mut run = Run::new(&self.model, session.interface, &session.setup)?;
                run.simulation.restore(checkpoint)?;
                (self.run, self.parameter_values) = (Some(run), None);
            }
            (None, _) => (self.run, self.parameter_values) = (None, None),
        }
        self.session.clone_from(session);
        self.ledger.clone_from(ledger);
        Ok(())
    }
}

/// The started circuit, for a call that leaves it as it is.
#[inline(always)]
fn started<'a>(
    run: &'a mut Option<Run>,
    model: &Model,
    session: &Session,
    log: &Log,
) -> Outcome<&'a mut Run> {
    match run {
        Some(run) => Ok(run),
        none => Run::start_into(none, model, session, log),
    }
}

/// The same for a call that may change it or use its buffers.
#[inline(always)]
fn running<'a>(
    run: &'a mut Option<Run>,
    model: &Model,
    session: &Session,
    log: &Log,
) -> Outcome<&'a mut Run> {
    let run = started(run, model, session, log)?;
    run.filled = Filled::NONE;
    Ok(run)
}
