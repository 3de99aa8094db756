//! The unknowns w, each with its equation.

use super::form::{Atom, Form};
use crate::ids::BranchId;

#[derive(Default)]
pub(super) struct Unknowns {
    pub all: Vec<Unknown>,
    pub residuals: Vec<Form>,
}

#[derive(Clone, Copy)]
pub struct Unknown {
    pub branch: BranchId,
    pub meaning: Meaning,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Voltage,
    Current,
    /// A charge or flux that a law reads.
    Stored,
    /// A link capacitor's current or a twig inductor's voltage that a law reads.
    Flow,
    /// A name for a form over earlier unknowns.
    Sum,
    /// A dummy derivative beyond the paper's.
    Derivative,
}

impl Unknowns {
    /// Returns the number of a new one, whose equation has yet to be written.
    pub fn add(&mut self, branch: BranchId, meaning: Meaning) -> u32 {
        self.all.push(Unknown { branch, meaning });
        self.residuals.push(Form::default());
        self.all.len() as u32 - 1
    }

    /// A new unknown that equals `sum`.
    pub fn name_sum(&mut self, near: BranchId, sum: &Form) -> Form {
        let unknown = self.add(near, Meaning::Sum);
        let name = Form::from(Atom::Unknown(unknown));
        self.residuals[unknown as usize] = name.plus(-1.0, sum);
        name
    }
}
