//! Setting inputs. The circuit need not have started, and during initialisation an input moves its start.

use super::ledger::Ledger;
use super::model::Model;
use super::run::{Filled, Run};
use super::session::Session;
use crate::fmi::calls::Mode;
use crate::fmi::fault::{Outcome, refuse};
use crate::fmi::log::Log;
use crate::ids::InputId;
use crate::run::MAX_INPUT_ORDER;
use crate::variables::{Role, ValueReference};

pub struct Inputs<'a> {
    pub run: &'a mut Option<Run>,
    pub model: &'a Model,
    pub session: &'a mut Session,
    pub ledger: &'a mut Ledger,
    pub log: &'a Log,
}

impl Inputs<'_> {
    #[inline(always)]
    pub fn set(&mut self, id: InputId, value: f64) {
        match self.run.as_mut().filter(|_| self.session.is_stepping()) {
            Some(run) => {
                if !self.model.power_ports.is_empty()
                    && let jump = value - run.simulation.input(id)
                    && jump != 0.0
                {
                    self.ledger.book_jump(id, jump, run, self.model, self.log);
                }
                run.filled = Filled::NONE;
                run.simulation.set_input(id, 0, value);
            }
            None => self.set_order(id, 0, value),
        }
    }

    pub fn set_boolean(&mut self, reference: ValueReference, value: bool) -> Outcome {
        match self.model.boolean_role(reference)? {
            Role::Input(id) => self.set(id, value.into()),
            role => refuse!("{} is computed, and cannot be set", self.model.name(role)),
        }
        Ok(())
    }

    pub fn set_derivative(&mut self, reference: ValueReference, order: i32, value: f64) -> Outcome {
        let role = self.model.role(reference)?;
        let name = || self.model.name(role);
        let Role::Input(id) = role else { refuse!("{} is not an input", name()) };
        if !(1..=MAX_INPUT_ORDER as i32).contains(&order) {
            refuse!("the derivative of {} has order {order}, and must have 1 to {MAX_INPUT_ORDER}", name());
        }
        if !value.is_finite() {
            refuse!("the derivative of {} cannot be {value}, which is not finite", name());
        }
        self.set_order(id, order as usize, value);
        Ok(())
    }

    #[inline(never)]
    fn set_order(&mut self, id: InputId, order: usize, value: f64) {
        if self.session.note_input(id, order, value) {
            self.run.take_if(|run| run.simulation.input(id) != value);
            return;
        }
        let (Some(run), mode) = (&mut *self.run, self.session.mode) else { return };
        if order > 0 || mode == Mode::StepComplete || run.simulation.input(id) != value {
            run.filled = Filled::NONE;
        }
        match mode {
            Mode::Event => run.simulation.jump_input(id, value),
            Mode::Continuous => run.move_input(id, value),
            _ => run.simulation.set_input(id, order, value),
        }
    }
}
