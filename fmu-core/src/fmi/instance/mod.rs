//! One instance of an FMU, from instantiation to reset.
//!
//! The circuit is started as late as it can be. Whatever would change its start throws the [`Run`] away, and the
//! next call that needs one makes it again.

mod cosimulation;
mod exchange;
mod ledger;
mod run;
mod scales;
mod sensitivity;
mod snapshot;
mod values;

use educe::Educe;
use serde::{Deserialize, Serialize};

use super::calls::{Call, Interface, Mode};
use super::fault::{Fault, Outcome, refuse};
use super::log::{Category, Log};
use super::types::fmi2Status;
use crate::resource::{Fingerprint, Resource};
use crate::run::{MAX_INPUT_ORDER, Setup};
use crate::variables::ports::{self, PowerPort};
use crate::variables::{self, Role, ValueReference, Variables};
use ledger::Ledger;
use run::{Filled, Run};
pub use sensitivity::{Direction, directional_derivative};

pub struct Instance {
    model: Model,
    session: Session,
    ledger: Ledger,
    run: Option<Run>,
    /// Every parameter's value, once the host has asked for one.
    parameter_values: Option<Vec<f64>>,
    snapshots: snapshot::Snapshots,
    pub log: Log,
}

/// What never changes.
struct Model {
    resource: Resource,
    identity: Fingerprint,
    roles: Vec<Role>,
    power_ports: Vec<PowerPort>,
    /// By input, its position among those.
    port_of_input: Vec<Option<usize>>,
}

/// All that the host has said. With the solver's state, it is the FMU state.
#[derive(Educe, Serialize, Deserialize)]
#[educe(Clone)]
struct Session {
    interface: Interface,
    mode: Mode,
    setup: Setup,
    /// Infinite if there is none.
    stop_time: f64,
    /// Whether time has left its start, after which the parameters are fixed.
    advanced: bool,
    /// What a new start must be told again: the values set since initialisation and the derivatives of each input.
    early_inputs: Vec<[Option<f64>; MAX_INPUT_ORDER + 1]>,
    /// Whether the states were replaced by a new start that a Model Exchange host has not been told of.
    restarted: bool,
    /// Infinite if there is none.
    next_event: f64,
    /// Which event indicators were positive after the last event.
    switches: Vec<bool>,
}

impl Session {
    fn new(interface: Interface) -> Self {
        Self {
            interface,
            mode: Mode::Instantiated,
            setup: Setup::default(),
            stop_time: f64::INFINITY,
            advanced: false,
            early_inputs: Vec::new(),
            restarted: false,
            next_event: f64::INFINITY,
            switches: Vec::new(),
        }
    }

    fn is_starting(&self) -> bool {
        matches!(self.mode, Mode::Instantiated | Mode::Initialization)
    }
}

impl Instance {
    pub fn new(resource: Resource, identity: Fingerprint, interface: Interface, log: Log) -> Self {
        let power_ports = ports::power_ports(&resource.circuit);
        let roles = variables::roles(&resource.circuit, resource.states.len(), &power_ports);
        let mut port_of_input = vec![None; resource.circuit.inputs.len()];
        power_ports.iter().enumerate().for_each(|(k, port)| port_of_input[port.input.index()] = Some(k));
        Self {
            model: Model { resource, identity, roles, power_ports, port_of_input },
            session: Session::new(interface),
            ledger: Ledger::default(),
            run: None,
            parameter_values: None,
            snapshots: Default::default(),
            log,
        }
    }

    pub fn set_up(&mut self, tolerance: Option<f64>, start_time: f64, stop_time: Option<f64>) -> Outcome {
        // Some hosts say that they have a tolerance, and give zero.
        let tolerance = tolerance.filter(|&tolerance| tolerance != 0.0);
        let stop_time = stop_time.unwrap_or(f64::INFINITY);
        if let Some(tolerance) = tolerance.filter(|tolerance| !(0.0..1.0).contains(tolerance)) {
            refuse!("the tolerance is {tolerance}, and must lie between 0 and 1");
        }
        if !start_time.is_finite() {
            refuse!("the start time {start_time} is not finite");
        }
        if stop_time.is_nan() || stop_time < start_time {
            refuse!("the stop time {stop_time} is not after the start time {start_time}");
        }
        let setup = &mut self.session.setup;
        if (setup.tolerance, setup.start_time) != (tolerance, start_time) {
            (setup.tolerance, setup.start_time, self.run) = (tolerance, start_time, None);
        }
        self.session.stop_time = stop_time;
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

    pub fn terminate(&mut self) -> Outcome {
        let run = self.running()?.0;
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

    /// The started circuit, for a call that may change it or use its buffers.
    #[inline(always)]
    fn running(&mut self) -> Outcome<(&mut Run, &Model)> {
        let (run, model) = self.reading()?;
        run.filled = Filled::NONE;
        Ok((run, model))
    }

    /// The same for a call that leaves it as it is.
    #[inline(always)]
    fn reading(&mut self) -> Outcome<(&mut Run, &Model)> {
        let run = match &mut self.run {
            Some(run) => run,
            none => Run::start_into(none, &self.model, &self.session, &self.log)?,
        };
        Ok((run, &self.model))
    }
}

impl Model {
    /// That of a Real variable.
    #[inline]
    fn role(&self, reference: ValueReference) -> Outcome<Role> {
        match self.roles.get(reference.index()) {
            Some(role) if !role.is_boolean(&self.resource.circuit) => Ok(*role),
            _ => refuse!("no Real variable has the value reference {}", reference.0),
        }
    }

    fn boolean_role(&self, reference: ValueReference) -> Outcome<Role> {
        match self.roles.get(reference.index()) {
            Some(role) if role.is_boolean(&self.resource.circuit) => Ok(*role),
            _ => refuse!("no Boolean variable has the value reference {}", reference.0),
        }
    }

    /// For messages only, as it names every variable to name one.
    #[cold]
    fn name(&self, role: Role) -> String {
        let variables = Variables::new(&self.resource.circuit, &self.resource.states);
        variables.name_of(role).unwrap_or_default().to_owned()
    }
}
