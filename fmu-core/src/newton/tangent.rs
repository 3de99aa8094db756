//! Exact derivatives of the algebraic solution y(x, u), by the implicit function theorem.

use std::collections::BTreeMap;

use super::sparse::{Failure, Newton, Problem};
use crate::budget::Budget;
use crate::linalg::SparseVector;
use crate::method::{Meaning, System};
use crate::program::Tape;

/// A weight, in seconds, that no circuit can tell from zero.
const INSTANT: f64 = 1e-24;
/// A solution that has no shorter step to fall back on gets this many iterations, as in SPICE.
const ITERATIONS: u32 = 100;

pub struct Tangent {
    newton: Newton,
    pivots: Vec<u32>,
    ports: Vec<f64>,
    curvature: Option<(Tape, Vec<f64>)>,
    bend: Vec<f64>,
}

impl System {
    /// The weight that stands for zero. A nonlinear capacitance can vanish, as a diffusion charge's does in
    /// reverse bias, and then this much of its current still determines its voltage.
    pub fn instant(&self) -> f64 {
        if self.terms.steady_jacobian { self.lag } else { self.lag.max(INSTANT) }
    }

    /// The problem of finding y from the states.
    pub fn algebra<'a>(&'a self, states: &'a [f64], modes: &'a [f64], tolerance: f64) -> Problem<'a> {
        Problem {
            system: self,
            weight: self.instant(),
            target: states,
            modes,
            tolerance,
            iterations: ITERATIONS,
            homotopy: None,
            is_far: false,
        }
    }
}

impl Tangent {
    pub fn new(system: &System) -> Self {
        Self::around(system, Newton::new(system, &system.rows, system.instant() != 0.0))
    }

    /// One that can also [`Self::linearise_stage`].
    pub fn with_rates(system: &System) -> Self {
        Self::around(system, Newton::new(system, &system.rows, true))
    }

    fn around(system: &System, newton: Newton) -> Self {
        Self {
            newton,
            pivots: Vec::new(),
            ports: vec![0.0; system.terms.ports.len()],
            curvature: None,
            bend: vec![0.0; system.terms.count],
        }
    }

    /// Linearises at `y`. The pivots are chosen afresh, so that the result does not depend on earlier calls.
    pub fn linearise(
        &mut self,
        system: &System,
        y: &[f64],
        modes: &[f64],
        budget: &mut Budget,
    ) -> Result<(), Failure> {
        system.terms.port_rows.multiply(y, &mut self.ports);
        self.newton.jacobian.set_weight(system.instant());
        if !system.terms.steady_jacobian || !system.modes.is_empty() {
            self.pivots.clear();
            self.newton.expect_other_pivots();
        }
        let undefined =
            self.newton.linearise(&system.algebra(&[], modes, 0.0), &self.ports, &mut self.pivots, budget)?;
        undefined.map_or(Ok(()), |term| Err(Failure::Undefined { term }))
    }

    /// For a system without terms, makes `first` solve for a change of `x - weight x'` in place of x.
    pub fn linearise_stage(
        &mut self,
        system: &System,
        weight: f64,
        budget: &mut Budget,
    ) -> Result<(), Failure> {
        self.newton.jacobian.set_weight(weight);
        self.newton.linearise(&system.algebra(&[], &[], 0.0), &[], &mut self.pivots, budget).map(drop)
    }

    /// Completes `dy`, which holds the change of the signals, for a change of the states.
    pub fn first(&mut self, system: &System, states: &[f64], dy: &mut [f64]) -> Result<(), Failure> {
        self.newton.tangent(&system.algebra(&[], &[], 0.0), states, &[], 2, dy)
    }

    /// The same for amounts that are added to the terms, with the states held.
    pub fn pushed(&mut self, system: &System, amounts: &[f64], dy: &mut [f64]) -> Result<(), Failure> {
        self.newton.tangent(&system.algebra(&[], &[], 0.0), &[], amounts, 2, dy)
    }

    /// The same for the change of one first derivative in the direction of another.
    pub fn second(
        &mut self,
        system: &System,
        modes: &[f64],
        along: [&[f64]; 2],
        states: &[f64],
        dy: &mut [f64],
    ) -> Result<(), Failure> {
        let (tape, registers) = self.curvature.get_or_insert_with(|| {
            let tape = system.terms.kernel.curvature();
            let registers = tape.registers().to_vec();
            (tape, registers)
        });
        let count = self.ports.len();
        registers[..count].copy_from_slice(&self.ports);
        system.terms.port_rows.multiply(along[0], &mut registers[count..2 * count]);
        system.terms.port_rows.multiply(along[1], &mut registers[2 * count..3 * count]);
        registers[3 * count..][..modes.len()].copy_from_slice(modes);
        for (bend, &value) in self.bend.iter_mut().zip(tape.run(registers)) {
            *bend = if value.is_finite() { value } else { 0.0 };
        }
        self.newton.tangent(&system.algebra(&[], &[], 0.0), states, &self.bend, 2, dy)
    }

    /// The unknowns as sparse vectors, for such a right side, unless that takes more than `budget` entries.
    pub fn solve_sparse(&self, rows: Vec<SparseVector>, budget: usize) -> Option<Vec<SparseVector>> {
        self.newton.jacobian.solve_sparse(rows, budget)
    }

    /// The largest slope of a row's level by any unknown. One that only names a sum counts as that sum.
    pub fn steepest_slope(&self, system: &System, row: u32) -> f64 {
        let (terms, slopes) = (system.term_span(), self.newton.slopes(system));
        let mut pending = BTreeMap::from_iter(system.rows.levels.row(row as usize).iter().copied());
        let mut own = BTreeMap::<u32, f64>::new();
        // A sum reads earlier unknowns and terms, and a term reads unknowns.
        while let Some((column, factor)) = pending.pop_last() {
            let mut add = |row: &[(u32, f64)], factor: f64| {
                row.iter()
                    .filter(|entry| entry.0 != column)
                    .for_each(|entry| *pending.entry(entry.0).or_default() += factor * entry.1);
            };
            match system.unknowns.get(column as usize) {
                Some(unknown) if unknown.meaning == Meaning::Sum => {
                    add(system.rows.levels.row(column as usize), -factor)
                }
                Some(_) => *own.entry(column).or_default() += factor,
                None if terms.contains(&(column as usize)) => {
                    for k in system.terms.kernel.slopes_of(column as usize - terms.start) {
                        add(
                            system.terms.port_rows.row(system.terms.kernel.slopes[k].1 as usize),
                            factor * slopes[k],
                        );
                    }
                }
                None => {}
            }
        }
        own.into_values().fold(0.0, |steepest, slope| slope.abs().max(steepest))
    }

    /// y for zero states and signals, if the terms are affine and were linearised at a zero y.
    pub fn offset(&mut self, system: &System, y: &mut [f64]) -> Result<(), Failure> {
        self.bend.copy_from_slice(self.newton.term_values(system));
        self.newton.tangent(&system.algebra(&[], &[], 0.0), &[], &self.bend, 2, y)
    }
}
