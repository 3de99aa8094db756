//! What the host has told an instance.

use educe::Educe;
use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::fmi::calls::{Interface, Mode};
use crate::fmi::fault::{Fault, Outcome, refuse};
use crate::ids::{InputId, ParameterId};
use crate::run::{MAX_INPUT_ORDER, Setup};
use crate::variables::Role;

/// With the solver's state, it is the FMU state.
#[derive(Educe, Serialize, Deserialize)]
#[educe(Clone)]
pub struct Session {
    pub interface: Interface,
    pub mode: Mode,
    pub setup: Setup,
    /// Infinite if there is none.
    pub stop_time: f64,
    /// Whether time has left its start, after which the parameters are fixed.
    pub advanced: bool,
    /// What a new start must be told again: the values set since initialisation and the derivatives of each input.
    pub early_inputs: Vec<[Option<f64>; MAX_INPUT_ORDER + 1]>,
    /// Whether the states were replaced by a new start that a Model Exchange host has not been told of.
    pub restarted: bool,
    /// Infinite if there is none.
    pub next_event: f64,
    /// Which event indicators were positive after the last event.
    pub switches: Vec<bool>,
}

impl Session {
    pub fn new(interface: Interface) -> Self {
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

    pub fn is_starting(&self) -> bool {
        matches!(self.mode, Mode::Instantiated | Mode::Initialization)
    }

    /// Whether a Co-Simulation host is between two steps.
    #[inline(always)]
    pub fn is_stepping(&self) -> bool {
        self.advanced && self.mode == Mode::StepComplete
    }

    /// A solver tries states far from the solution, and should shorten its step where the circuit has no answer.
    pub fn retry_or_stop(&self, fault: Fault) -> Fault {
        match fault {
            Fault::Error(message) if self.mode == Mode::Continuous => Fault::Discard(message),
            fault => fault,
        }
    }

    /// Says whether that changes the start.
    pub fn set_up(
        &mut self,
        tolerance: Option<f64>,
        start_time: f64,
        stop_time: Option<f64>,
    ) -> Outcome<bool> {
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
        let is_new = (self.setup.tolerance, self.setup.start_time) != (tolerance, start_time);
        (self.setup.tolerance, self.setup.start_time, self.stop_time) = (tolerance, start_time, stop_time);
        Ok(is_new)
    }

    /// Parameters are `fixed`, but OpenModelica sets them after initialisation, so they are free until time moves.
    /// Says whether that changes the start.
    pub fn set_parameter(&mut self, model: &Model, id: ParameterId, value: f64) -> Outcome<bool> {
        let default = model.resource.circuit.parameters[id.index()].value.number();
        let choice = Some(value).filter(|_| Some(value) != default);
        if choice == self.setup.parameters.get(id.index()).copied().flatten() {
            return Ok(false);
        }
        let name = || model.name(Role::Parameter(id));
        if choice.is_some_and(|value| !value.is_finite()) {
            refuse!("{} cannot be {value}, which is not finite", name());
        }
        if self.advanced {
            refuse!("the parameter {} is fixed once time has advanced; call fmi2Reset first", name());
        }
        *slot(&mut self.setup.parameters, id.index()) = choice;
        self.restarted = !self.is_starting();
        Ok(true)
    }

    /// Keeps what a start needs of an input. During initialisation a value moves the start, and it says whether this is such.
    pub fn note_input(&mut self, id: InputId, order: usize, value: f64) -> bool {
        let moves_start = order == 0 && self.is_starting();
        if moves_start {
            *slot(&mut self.setup.inputs, id.index()) = Some(value);
        } else if !self.advanced {
            slot(&mut self.early_inputs, id.index())[order] = Some(value);
        }
        moves_start
    }
}

/// The place in a list that is only as long as it has had to be.
fn slot<T: Clone + Default>(list: &mut Vec<T>, index: usize) -> &mut T {
    list.resize(list.len().max(index + 1), T::default());
    &mut list[index]
}
