//! Getting and setting variables.

use super::Instance;
use super::run::{Filled, StoredEnergy, naming};
use crate::Error;
use crate::circuit::energy;
use crate::expr::{Expr, Leaf};
use crate::fmi::calls::{Interface, Mode};
use crate::fmi::fault::{Fault, Outcome, refuse};
use crate::fmi::log::Category;
use crate::ids::{InputId, ParameterId};
use crate::variables::{Role, ValueReference};

impl Instance {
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
                *value = run.simulation.value(watch).map_err(|error| self.unreadable(reference, &error))?;
            } else {
                *value = self.get_one(reference)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn get_one(&mut self, reference: ValueReference) -> Outcome<f64> {
        let role = self.model.role(reference)?;
        match role {
            Role::Parameter(id) | Role::Derived(id) => return Ok(self.parameter_values()?[id.index()]),
            Role::Input(id) => return self.input(id),
            _ if self.session.mode == Mode::Instantiated => {
                refuse!("{} has no value before fmi2EnterInitializationMode", self.model.name(role))
            }
            Role::EnergyCreated(id) => {
                return Ok(self.model.port_of_input[id.index()].map_or(0.0, |k| self.ledger.created(k)));
            }
            Role::EnergyStored => return self.stored_energy(reference),
            _ => {}
        }
        let (run, model) = self.reading()?;
        let value = match (run.watch(model, reference)?, role) {
            (Some(watch), _) => run.simulation.value(watch),
            (None, Role::Content(k) | Role::State(k)) => {
                run.fill_states()?;
                let content = run.states[run.state_position(model, k)?];
                if role == Role::Content(k) { Ok(content) } else { model.scaled(k, content) }
            }
            (None, Role::Derivative(k)) => {
                let position = run.state_position(model, k)?;
                run.fill_derivatives().and_then(|()| model.scaled(k, run.scratch[position]))
            }
            (None, _) => unreachable!("every other variable is an expression"),
        };
        if let Some(input) = run.first_missed_rate(reference) {
            self.warn_of_missed_rate(role, input);
        }
        value.map_err(|error| self.unreadable(reference, &error))
    }

    /// Some hosts read every local. A law that has no value on the way from zero has no energy, and must not stop them.
    fn stored_energy(&mut self, reference: ValueReference) -> Outcome<f64> {
        let (run, model) = self.reading()?;
        let energy = match &mut run.stored_energy {
            Some(energy) => energy,
            none => none.insert(StoredEnergy {
                watch: run.simulation.watch(&energy::stored(&model.resource.circuit))?,
                constant: run.simulation.watch(&Expr::ZERO)?,
                has_warned: false,
            }),
        };
        if let Err(error) = run.simulation.value(energy.constant) {
            return Err(self.unreadable(reference, &error));
        }
        let value = run.simulation.value(energy.watch).unwrap_or(f64::NAN);
        if value.is_nan() && !std::mem::replace(&mut energy.has_warned, true) {
            let name = self.model.name(Role::EnergyStored);
            let cause = "the law of a capacitor or inductor has no value between zero and its present point";
            self.log.insist(Category::Warning, format_args!("{name} is NaN, since {cause}"));
        }
        Ok(value)
    }

    #[cold]
    fn warn_of_missed_rate(&self, role: Role, input: InputId) {
        let [name, input] = [role, Role::Input(input)].map(|role| self.model.name(role));
        let warning = format_args!(
            "{name} is wrong while {input} changes between events: it needs that input's rate, which Model Exchange \
             cannot pass; use Co-Simulation, or give that source a resistance"
        );
        self.log.insist(Category::Warning, warning);
    }

    #[cold]
    fn unreadable(&self, reference: ValueReference, error: &Error) -> Fault {
        self.retry_or_stop(naming(&self.model, self.model.roles[reference.index()], error))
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
            return Ok(self.reading()?.0.simulation.input_as_given(id));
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

    /// The present value of a parameter or an input.
    pub(super) fn setting(&mut self, reference: ValueReference) -> Outcome<f64> {
        self.get_one(reference)
    }

    #[inline(always)]
    pub fn set(&mut self, references: &[ValueReference], values: &[f64]) -> Outcome {
        let is_stepping = self.is_stepping();
        for (&reference, &value) in references.iter().zip(values) {
            match self.model.role(reference)? {
                Role::Input(id) if value.is_finite() && is_stepping => {
                    self.book_input(id, value);
                    if let Some(run) = &mut self.run {
                        run.filled = Filled::NONE;
                        run.simulation.set_input(id, 0, value);
                    }
                }
                role => self.set_one(role, value)?,
            }
        }
        Ok(())
    }

    /// To the circuit, a Boolean is one or zero.
    pub fn get_boolean(&mut self, reference: ValueReference) -> Outcome<bool> {
        let role = self.model.boolean_role(reference)?;
        if let Role::Input(id) = role {
            return Ok(self.input(id)? > 0.5);
        }
        if self.session.mode == Mode::Instantiated {
            refuse!("{} has no value before fmi2EnterInitializationMode", self.model.name(role));
        }
        let (run, model) = self.reading()?;
        let watch = run.boolean_watch(model, role)?;
        let value = run.simulation.value(watch).map_err(|error| naming(model, role, &error));
        Ok(value.map_err(|fault| self.retry_or_stop(fault))? > 0.5)
    }

    pub fn set_boolean(&mut self, reference: ValueReference, value: bool) -> Outcome {
        let role = self.model.boolean_role(reference)?;
        let Role::Input(id) = role else {
            refuse!("{} is computed, and cannot be set", self.model.name(role))
        };
        if self.is_stepping() {
            self.book_input(id, value.into());
        }
        self.set_input(id, 0, value.into());
        Ok(())
    }

    /// Call it before an input takes `value` between two steps.
    #[inline(always)]
    fn book_input(&mut self, id: InputId, value: f64) {
        if let Some(run) = &mut self.run
            && !self.model.power_ports.is_empty()
            && let jump = value - run.simulation.input(id)
            && jump != 0.0
        {
            self.ledger.book_jump(id, jump, run, &self.model, &self.log);
        }
    }

    /// Whether a Co-Simulation host is between two steps.
    #[inline(always)]
    fn is_stepping(&self) -> bool {
        self.session.advanced && self.session.mode == Mode::StepComplete
    }

    #[inline(never)]
    fn set_one(&mut self, role: Role, value: f64) -> Outcome {
        match role {
            Role::Parameter(id) => self.set_parameter(id, value),
            _ if !value.is_finite() => {
                refuse!("{} cannot be {value}, which is not finite", self.model.name(role))
            }
            Role::Input(id) => {
                self.set_input(id, 0, value);
                Ok(())
            }
            Role::State(k)
                if self.session.interface == Interface::ModelExchange && !self.session.is_starting() =>
            {
                let (run, model) = self.reading()?;
                let content = model.content(k, value)?;
                if !(run.filled.states && run.states[k] == content) {
                    run.fill_states()?;
                    run.states[k] = content;
                    run.simulation.ode().set_states(&run.states);
                    run.filled.derivatives = false;
                }
                Ok(())
            }
            _ => refuse!("{} is computed, and cannot be set", self.model.name(role)),
        }
    }

    /// Parameters are `fixed`, but OpenModelica sets them after initialisation, so they are free until time moves.
    fn set_parameter(&mut self, id: ParameterId, value: f64) -> Outcome {
        let default = self.model.resource.circuit.parameters[id.index()].value.number();
        let choice = Some(value).filter(|_| Some(value) != default);
        if choice == self.session.setup.parameters.get(id.index()).copied().flatten() {
            return Ok(());
        }
        let name = || self.model.name(Role::Parameter(id));
        if choice.is_some_and(|value| !value.is_finite()) {
            refuse!("{} cannot be {value}, which is not finite", name());
        }
        if self.session.advanced {
            refuse!("the parameter {} is fixed once time has advanced; call fmi2Reset first", name());
        }
        *slot(&mut self.session.setup.parameters, id.index()) = choice;
        self.session.restarted = !self.session.is_starting();
        self.abandon_run();
        Ok(())
    }

    /// During initialisation a value moves the start. After it, it is a jump.
    pub(super) fn set_input(&mut self, id: InputId, order: usize, value: f64) {
        let session = &mut self.session;
        if order == 0 && session.is_starting() {
            *slot(&mut session.setup.inputs, id.index()) = Some(value);
            self.run.take_if(|run| run.simulation.input(id) != value);
            return;
        }
        if !session.advanced {
            slot(&mut session.early_inputs, id.index())[order] = Some(value);
        }
        if let Some(run) = self.run.as_mut().filter(|run| {
            order > 0 || session.mode == Mode::StepComplete || run.simulation.input(id) != value
        }) {
            run.filled = Filled::NONE;
        }
        match (&mut self.run, session.mode) {
            (Some(run), Mode::Event) => run.simulation.jump_input(id, value),
            (Some(run), Mode::Continuous) => run.move_input(id, value),
            (Some(run), _) => run.simulation.set_input(id, order, value),
            (None, _) => {}
        }
    }
}

/// The place in a list that is only as long as it has had to be.
fn slot<T: Clone + Default>(list: &mut Vec<T>, index: usize) -> &mut T {
    list.resize(list.len().max(index + 1), T::default());
    &mut list[index]
}
