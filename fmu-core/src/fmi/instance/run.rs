//! A started circuit, and the variables that the host has read from it.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::ledger::Readings;
use super::model::Model;
use super::session::Session;
use crate::expr::Expr;
use crate::fmi::calls::{Interface, Mode};
use crate::fmi::fault::{Fault, Outcome, refuse};
use crate::fmi::log::{Category, Log};
use crate::ids::InputId;
use crate::method;
use crate::regularise::for_model_exchange;
use crate::run::{Setup, Simulation, StateVariable, Watch};
use crate::variables::{Role, ValueReference};
use crate::{Error, Result};

pub struct Run {
    pub simulation: Simulation,
    interface: Interface,
    /// By value reference. Only what has been read is computed.
    watches: Vec<Option<Watch>>,
    /// Under Model Exchange, the variables that need rates of inputs. Each reading of these is checked, so they are
    /// not among `watches`.
    rate_readers: BTreeMap<ValueReference, (Watch, Vec<InputId>)>,
    /// Apart from `watches` too, so that `fmi2GetReal` does not find them.
    boolean_watches: FxHashMap<Role, Watch>,
    moved_inputs: Vec<bool>,
    has_missed_rate: bool,
    pub has_warned_of_straying: bool,
    /// Present under Co-Simulation if parameters have changed the states, and filled when one is first read.
    declared_contents: Option<FxHashMap<StateVariable, Expr>>,
    /// Each as long as the states, so that no call allocates.
    pub states: Vec<f64>,
    pub scratch: Vec<f64>,
    pub indicators: Vec<f64>,
    pub filled: Filled,
    pub derivative_evaluations: u64,
    pub readings: Readings,
    /// Once `energy_stored` has been read.
    pub stored_energy: Option<StoredEnergy>,
    /// Under Model Exchange, those of the start. So they follow from the setup alone, as a restored state needs.
    pub nominals: Result<Vec<f64>>,
}

/// Whether `states` holds the present states, and `scratch` their derivatives. Dymola reads each by a call of its
/// own, and sets the inputs and states again before each, which would otherwise cost the square of their number.
#[derive(Clone, Copy)]
pub struct Filled {
    pub states: bool,
    pub derivatives: bool,
}

impl Filled {
    pub const NONE: Self = Self { states: false, derivatives: false };
}

pub struct StoredEnergy {
    pub watch: Watch,
    /// Reading this constant fails only where the circuit itself does.
    pub constant: Watch,
    pub has_warned: bool,
}

impl Run {
    #[cold]
    pub(super) fn start_into<'a>(
        place: &'a mut Option<Run>,
        model: &Model,
        session: &Session,
        log: &Log,
    ) -> Outcome<&'a mut Run> {
        if session.advanced {
            refuse!("the circuit's values were lost in an earlier error");
        }
        let mut run = Self::new(model, session.interface, &session.setup)?;
        for warning in run.simulation.warnings() {
            log.write(Category::Warning, warning);
        }
        if run.simulation.state_variables() != model.resource.states {
            let warning = "with these parameters the states are not those of the model description";
            log.write(Category::Warning, warning);
        }
        if session.mode == Mode::Continuous {
            run.simulation.ode().freeze_switches()?;
        }
        for (k, orders) in session.early_inputs.iter().enumerate() {
            for (order, value) in
                orders.iter().enumerate().filter_map(|(order, value)| Some((order, (*value)?)))
            {
                run.simulation.set_input(InputId::new(k), order, value);
            }
        }
        Ok(place.insert(run))
    }

    pub(super) fn new(model: &Model, interface: Interface, setup: &Setup) -> Outcome<Self> {
        let circuit = &model.resource.circuit;
        let mut adapted = None;
        if interface == Interface::ModelExchange {
            circuit.check_for_model_exchange()?;
            adapted = for_model_exchange(circuit, &circuit.parameter_values(&setup.parameters)?);
        }
        let mut simulation = match adapted {
            Some(adapted) => Simulation::adapted(circuit, adapted, setup)?,
            None => Simulation::new(circuit, setup)?,
        };
        let (states, indicators) = (simulation.state_variables().len(), simulation.indicator_count());
        let declared = (model.resource.states.len(), model.resource.indicators);
        if interface == Interface::ModelExchange && (states, indicators) != declared {
            refuse!(
                "with these parameters the circuit has {states} states and {indicators} event indicators, but \
                 Model Exchange needs the {} and {} that it was exported with. A value of zero or a coupling of \
                 1 does this; export again with --set, or use Co-Simulation",
                declared.0,
                declared.1
            );
        }
        let nominals = match interface {
            Interface::ModelExchange => {
                let mut nominals = vec![0.0; states];
                simulation.ode().nominals(&mut nominals).map(|()| nominals)
            }
            Interface::CoSimulation => Ok(Vec::new()),
        };
        let has_other_states =
            interface == Interface::CoSimulation && simulation.state_variables() != model.resource.states;
        Ok(Self {
            declared_contents: has_other_states.then(FxHashMap::default),
            nominals,
            simulation,
            interface,
            watches: Vec::new(),
            rate_readers: BTreeMap::new(),
            moved_inputs: vec![false; circuit.inputs.len()],
            has_missed_rate: false,
            has_warned_of_straying: false,
            boolean_watches: FxHashMap::default(),
            filled: Filled::NONE,
            derivative_evaluations: 0,
            readings: Readings::default(),
            stored_energy: None,
            states: vec![0.0; states],
            scratch: vec![0.0; states],
            indicators: vec![0.0; indicators],
        })
    }

    pub(super) fn fill_states(&mut self) -> Result<()> {
        if !self.filled.states {
            self.simulation.ode().states(&mut self.states)?;
            self.filled.states = true;
        }
        Ok(())
    }

    pub(super) fn fill_derivatives(&mut self) -> Result<()> {
        if !self.filled.derivatives {
            self.derivative_evaluations += 1;
            self.simulation.ode().derivatives(&mut self.scratch)?;
            self.filled.derivatives = true;
        }
        Ok(())
    }

    /// What the solver has changed in the circuit since the last call.
    #[inline]
    pub(super) fn log_new_warnings(&mut self, log: &Log) {
        for warning in self.simulation.new_warnings() {
            log.insist(Category::Warning, warning);
        }
    }

    /// Sets one state of a Model Exchange host.
    pub(super) fn set_state(&mut self, k: usize, content: f64) -> Result<()> {
        if !(self.filled.states && self.states[k] == content) {
            self.fill_states()?;
            self.states[k] = content;
            self.simulation.ode().set_states(&self.states);
            self.filled.derivatives = false;
        }
        Ok(())
    }

    /// Sets an input in Continuous-Time Mode.
    pub(super) fn move_input(&mut self, id: InputId, value: f64) {
        self.moved_inputs[id.index()] |= self.simulation.input(id) != value;
        self.simulation.set_input(id, 0, value);
    }

    /// Once in a run, an input that has moved although this variable needs its rate.
    pub(super) fn first_missed_rate(&mut self, reference: ValueReference) -> Option<InputId> {
        let (_, needed) = self.rate_readers.get(&reference).filter(|_| !self.has_missed_rate)?;
        let missed = needed.iter().copied().find(|id| self.moved_inputs[id.index()]);
        self.has_missed_rate = missed.is_some();
        missed
    }

    #[inline(always)]
    pub fn watched(&self, reference: ValueReference) -> Option<Watch> {
        *self.watches.get(reference.index())?
    }

    /// `None` for a variable that is not an expression over the circuit.
    pub(super) fn watch(&mut self, model: &Model, reference: ValueReference) -> Outcome<Option<Watch>> {
        if let Some(watch) = self.watched(reference).or_else(|| Some(self.rate_readers.get(&reference)?.0)) {
            return Ok(Some(watch));
        }
        let (role, scales) = (model.role(reference)?, &model.resource.scales);
        let expr = match role {
            Role::Content(k) => self.declared_content(model, k)?,
            Role::State(k) => self.declared_content(model, k)?.map(|content| content / scales[k]),
            Role::Derivative(k) => self.declared_content(model, k)?.map(|content| content.rate() / scales[k]),
            _ => role.expr(&model.resource.circuit),
        };
        let Some(expr) = expr else { return Ok(None) };
        let watch = self.simulation.watch(&expr).map_err(|error| naming(model, role, &error))?;
        if self.interface == Interface::ModelExchange {
            let needed = self.simulation.ode().needed_rates(watch);
            if !needed.is_empty() {
                self.rate_readers.insert(reference, (watch, needed));
                return Ok(Some(watch));
            }
        }
        self.watches.resize(self.watches.len().max(reference.index() + 1), None);
        self.watches[reference.index()] = Some(watch);
        Ok(Some(watch))
    }

    pub(super) fn boolean_watch(&mut self, model: &Model, role: Role) -> Outcome<Watch> {
        if let Some(&watch) = self.boolean_watches.get(&role) {
            return Ok(watch);
        }
        let expr = role.expr(&model.resource.circuit).expect("an output is an expression");
        let watch = self.simulation.watch(&expr).map_err(|error| naming(model, role, &error))?;
        self.boolean_watches.insert(role, watch);
        Ok(watch)
    }

    /// The charge or flux that a state of the model description stands for, if the solver has other states.
    fn declared_content(&mut self, model: &Model, k: usize) -> Result<Option<Expr>> {
        let Some(contents) = &mut self.declared_contents else { return Ok(None) };
        if contents.is_empty() {
            let usual = method::Model::new(model.resource.circuit.bind(&[])?, None)?;
            contents.extend(usual.state_variables().into_iter().zip(usual.state_contents()));
        }
        Ok(contents.get(&model.resource.states[k]).cloned())
    }

    /// Where the solver keeps a state of the model description. Parameters can make a state vanish.
    pub(super) fn state_position(&self, model: &Model, k: usize) -> Result<usize> {
        let (wanted, present) = (&model.resource.states[k], self.simulation.state_variables());
        if self.interface == Interface::ModelExchange || present.get(k) == Some(wanted) {
            return Ok(k);
        }
        present.iter().position(|state| state == wanted).ok_or_else(|| {
            Error::new(format!("with these parameters {} is not a state", model.name(Role::Content(k))))
        })
    }
}

#[cold]
pub(super) fn naming(model: &Model, role: Role, error: &Error) -> Fault {
    Fault::Error(format!("{}: {error}", model.name(role)))
}
