//! Reading the variables that the circuit computes.

use super::model::Model;
use super::run::{Run, StoredEnergy, naming};
use super::session::Session;
use crate::Error;
use crate::circuit::energy;
use crate::expr::Expr;
use crate::fmi::fault::{Fault, Outcome};
use crate::fmi::log::{Category, Log};
use crate::ids::InputId;
use crate::variables::{Role, ValueReference};

pub struct Reader<'a> {
    pub run: &'a mut Run,
    pub model: &'a Model,
    pub session: &'a Session,
    pub log: &'a Log,
}

impl Reader<'_> {
    pub fn real(&mut self, reference: ValueReference, role: Role) -> Outcome<f64> {
        if role == Role::EnergyStored {
            return self.stored_energy();
        }
        let Self { run, model, .. } = self;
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
        value.map_err(|error| unreadable(self.model, self.session, role, &error))
    }

    /// To the circuit, a Boolean is one or zero.
    pub fn boolean(&mut self, role: Role) -> Outcome<bool> {
        let watch = self.run.boolean_watch(self.model, role)?;
        Ok(self
            .run
            .simulation
            .value(watch)
            .map_err(|error| unreadable(self.model, self.session, role, &error))?
            > 0.5)
    }

    /// Some hosts read every local. A law that has no value on the way from zero has no energy, and must not stop them.
    fn stored_energy(&mut self) -> Outcome<f64> {
        let Self { run, model, log, .. } = self;
        let energy = match &mut run.stored_energy {
            Some(energy) => energy,
            none => none.insert(StoredEnergy {
                watch: run.simulation.watch(&energy::stored(&model.resource.circuit))?,
                constant: run.simulation.watch(&Expr::ZERO)?,
                has_warned: false,
            }),
        };
        if let Err(error) = run.simulation.value(energy.constant) {
            return Err(unreadable(self.model, self.session, Role::EnergyStored, &error));
        }
        let value = run.simulation.value(energy.watch).unwrap_or(f64::NAN);
        if value.is_nan() && !std::mem::replace(&mut energy.has_warned, true) {
            let name = model.name(Role::EnergyStored);
            let cause = "the law of a capacitor or inductor has no value between zero and its present point";
            log.insist(Category::Warning, format_args!("{name} is NaN, since {cause}"));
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
}

#[cold]
pub fn unreadable(model: &Model, session: &Session, role: Role, error: &Error) -> Fault {
    session.retry_or_stop(naming(model, role, error))
}
