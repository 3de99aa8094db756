//! The solver of a time step: the compiled iteration where that serves, and the sparse one where it does not.

use super::cells::{Cells, groups};
use super::compiled::{COMPLETE, FINISH, ITERATE, Iteration, PREDICT, RESPOND, WEIGH};
use super::jacobian::BORDER_RATIO;
use super::watch::Watch;
use super::{Failure, Newton, Problem};
use crate::budget::Budget;
use crate::kernel::{Limit, NewtonTolerance};
use crate::linalg::{LANES, Lanes, SparseRows, each_group, flat, flat_mut, widely, zero_lanes};
use crate::method::System;
use crate::program::Graph;

/// A step that needs more iterations is better served by a shorter one.
const STEP_ITERATIONS: u32 = 12;
/// With pivots that magnify rounding errors by more than the root of the first of these, a second iteration refines the
/// solution. Beyond that of the second, this would not converge.
const LOSSES: [f64; 2] = [1e12, 1e26];
/// Nor is one needed while the magnified error of a correction is below this share of the tolerance.
const HARMLESS_ROUNDING: f64 = 1e-3;
/// What an iteration costs besides its program, in operations.
const OVERHEAD: usize = 100;

pub struct StepSolver {
    pub cells: Cells,
    pub memory: Vec<Lanes>,
    watch: Watch,
    tolerance: f64,
    newton_tolerance: NewtonTolerance,
    /// Up to this loss in the pivots, one iteration may do.
    harmless_loss: f64,
    /// How many times the usual move the ports may make in their last iteration.
    leniency: f64,
    compiled: Option<Iteration>,
    /// What a solution by it costs besides the iterations, in operations.
    effort: usize,
    fallback: Fallback,
    /// Whether the last solution is the compiled iteration's.
    was_compiled: bool,
}

/// The sparse solver, made when it is first needed.
struct Fallback {
    newton: Option<Box<Newton>>,
    readouts: SparseRows,
    /// The guess and the watched ports that the solution set out from, once an iteration has replaced them.
    first: Vec<Lanes>,
    /// Every port, and a change of y.
    at: Vec<f64>,
    change: Vec<f64>,
}

impl StepSolver {
    /// `readouts` are rows over y, whose values and responses the caller wants.
    pub fn new(system: &System, readouts: SparseRows, tolerance: f64) -> Self {
        let mut graph = Graph::default();
        let cells = Cells::new(&mut graph, system, readouts.row_count());
        let compiled = Iteration::new(graph, &cells, system, &readouts);
        let routines = [WEIGH, PREDICT, FINISH, RESPOND];
        let effort =
            compiled.iter().flat_map(|each| routines.map(|routine| each.program.operations(routine))).sum();
        let content = compiled.as_ref().map_or(&[][..], |iteration| iteration.program.memory());
        let mut memory = zero_lanes(content.len().max(cells.pivots.end));
        flat_mut(&mut memory)[..content.len()].copy_from_slice(content);
        (flat_mut(&mut memory)[cells.weight], flat_mut(&mut memory)[cells.y.end - 1]) = (f64::NAN, 1.0);
        let uses = cells.watched.iter().map(|&port| &system.terms.ports[port]);
        // A port that no term bends has converged wherever it is.
        let limits = Vec::from_iter(uses.map(|used| if used.curved { used.limit } else { Limit::Rate }));
        let first = Vec::with_capacity(replaced(&cells).iter().map(ExactSizeIterator::len).sum());
        let (at, change) = (vec![0.0; system.terms.ports.len()], vec![0.0; cells.y.len()]);
        Self {
            watch: Watch::new(&limits, NewtonTolerance::new(tolerance)),
            tolerance,
            newton_tolerance: NewtonTolerance::new(tolerance),
            harmless_loss: LOSSES[0].max((HARMLESS_ROUNDING * tolerance / f64::EPSILON).powi(2)),
            leniency: 1.0,
            compiled,
            effort,
            fallback: Fallback { newton: None, readouts, first, at, change },
            was_compiled: false,
            cells,
            memory,
        }
    }

    #[inline(always)]
    pub fn values(&self, cells: &std::ops::Range<usize>) -> &[f64] {
        &flat(&self.memory)[cells.clone()]
    }

    #[inline(always)]
    pub fn y_mut(&mut self) -> &mut [f64] {
        &mut flat_mut(&mut self.memory)[self.cells.y.clone()]
    }

    /// Takes the weight and the modes of the next solution, and finds the ports at the guess and the signals.
    #[inline(always)]
    pub fn predict_ports(&mut self, system: &System, weight: f64, modes: &[f64]) {
        let (cells, memory) = (&self.cells, flat_mut(&mut self.memory));
        let mut is_new = std::mem::replace(&mut memory[cells.weight], weight) != weight;
        for (kept, &mode) in memory[cells.modes.clone()].iter_mut().zip(modes) {
            is_new |= std::mem::replace(kept, mode) != mode;
        }
        if let Some(compiled) = &self.compiled {
            if is_new {
                compiled.program.run(WEIGH, memory);
            }
            return compiled.program.run(PREDICT, memory);
        }
        cells.copy_guess_to_y(memory);
        for (cell, &port) in cells.ports.clone().zip(&cells.watched) {
            memory[cell] = system.terms.port_rows.dot(port, &memory[cells.y.clone()]);
        }
    }

    /// Replaces the predicted ports.
    pub fn set_prediction(&mut self, ports: &[f64]) {
        flat_mut(&mut self.memory)[self.cells.ports.clone()]
            .copy_from_slice(&ports[..self.cells.watched.len()]);
    }

    /// Finds y for the states by the compiled iteration alone, from the guess in `y` and at every port in `at`. Says
    /// whether it did.
    pub fn solve_instant(
        &mut self,
        problem: &Problem,
        y: &mut [f64],
        at: &[f64],
        budget: &mut Budget,
    ) -> bool {
        if self.compiled.is_none() {
            return false;
        }
        let (cells, memory) = (&self.cells, flat_mut(&mut self.memory));
        memory[cells.target.clone()][..cells.states.len()].copy_from_slice(problem.target);
        cells.write_unknowns(y, memory, |unknown| unknown.guess);
        memory[cells.y.clone()].copy_from_slice(y);
        cells.at.clone().zip(&cells.watched).for_each(|(cell, &port)| memory[cell] = at[port]);
        self.leniency = 1.0;
        self.predict_ports(problem.system, problem.weight, problem.modes);
        let is_solved = matches!(self.solve_compiled(None, budget), Some(Ok(())));
        if is_solved {
            y.copy_from_slice(self.complete());
        }
        is_solved
    }

    /// Solves from the guess, and writes the result. `known` has the ports of a solution nearby, and the `pivots` are the
    /// sparse solver's. The ports may make `leniency` times the usual move in their last iteration.
    #[inline]
    pub fn solve(
        &mut self,
        system: &System,
        (known, leniency): (&[Lanes], f64),
        pivots: &mut Vec<u32>,
        budget: &mut Budget,
    ) -> Result<(), Failure> {
        self.leniency = leniency;
        let outcome = self.solve_compiled(Some(known), budget);
        self.was_compiled = outcome.is_some();
        outcome.unwrap_or_else(|| self.solve_sparse(system, false, pivots, budget))
    }

    /// Solves the last problem again by a pseudo-transient, which jumps if there is no solution nearby.
    pub fn insist(
        &mut self,
        system: &System,
        pivots: &mut Vec<u32>,
        budget: &mut Budget,
    ) -> Result<(), Failure> {
        self.was_compiled = false;
        self.solve_sparse(system, true, pivots, budget)
    }

    /// Writes the responses to the error, under the last factors.
    #[inline(always)]
    pub fn respond(&mut self, system: &System) {
        let (cells, memory) = (&self.cells, flat_mut(&mut self.memory));
        match (&self.compiled, &mut self.fallback) {
            (Some(compiled), _) if self.was_compiled => compiled.program.run(RESPOND, memory),
            (_, Fallback { newton: Some(newton), readouts, change, .. }) => {
                newton.respond(system, &memory[cells.error.clone()], change);
                for (cell, &row) in cells.state_responses.clone().zip(&system.rows.states) {
                    memory[cell] = system.rows.levels.dot(row as usize, change);
                }
                readouts.multiply(change, &mut memory[cells.responses.clone()]);
            }
            _ => {}
        }
    }

    /// The last solution's y.
    #[inline]
    pub fn complete(&mut self) -> &[f64] {
        if let Some(compiled) = self.compiled.as_ref().filter(|_| self.was_compiled) {
            compiled.program.run(COMPLETE, flat_mut(&mut self.memory));
        }
        self.values(&self.cells.y)
    }

    /// Whether the last Jacobian's determinant is negative.
    #[inline(always)]
    pub fn is_mirrored(&self) -> bool {
        match (&self.compiled, &self.fallback.newton) {
            (Some(compiled), _) if self.was_compiled => {
                let (pivots, mut signs) = (&self.memory[groups(&self.cells.pivots)], Lanes::ZERO);
                for k in each_group(pivots.len()) {
                    signs = signs ^ pivots[k];
                }
                compiled.odd ^ signs.has_odd_signs()
            }
            (_, newton) => newton.as_ref().is_some_and(|newton| newton.is_mirrored()),
        }
    }

    /// Whether a new weight costs so much more than an iteration that it should be kept.
    #[inline]
    pub fn prefers_steady_weight(&self) -> bool {
        self.compiled.is_none() && BORDER_RATIO * self.cells.watched.len() < self.cells.unknowns.len()
    }

    /// To be called when the pivots that are passed in were replaced from outside.
    pub fn expect_other_pivots(&mut self) {
        self.fallback.newton.iter_mut().for_each(|newton| newton.expect_other_pivots());
    }

    /// `None` if there is no such iteration, or if its pivots do not serve here. It sets out from `at`, which it first finds
    /// if it is given the ports of a solution nearby.
    fn solve_compiled(
        &mut self,
        known: Option<&[Lanes]>,
        budget: &mut Budget,
    ) -> Option<Result<(), Failure>> {
        self.fallback.first.clear();
        widely(
            #[inline(always)]
            || {
                if let Some(known) = known {
                    let (ports, at) = ports_and_at(&self.cells, &mut self.memory);
                    self.watch.first_iterate(known, ports, at);
                }
                self.iterate(budget)
            },
        )
    }

    #[inline(always)]
    fn iterate(&mut self, budget: &mut Budget) -> Option<Result<(), Failure>> {
        let (program, cells, memory) = (&self.compiled.as_ref()?.program, &self.cells, &mut self.memory[..]);
        budget.spend(self.effort);
        let (mut tolerance, mut culprit) = (self.newton_tolerance.scaled(self.leniency), 0);
        for iteration in 1..=STEP_ITERATIONS {
            program.run(ITERATE, flat_mut(memory));
            budget.work.newton_iterations += 1;
            budget.work.factorisations += 1;
            budget.spend(OVERHEAD + program.operations(ITERATE));
            let size = add_sizes(Lanes::ZERO, &memory[groups(&cells.tracked.result)]);
            let size = add_sizes(size, &memory[groups(&cells.untracked.result)]).sum();
            let loss = flat(memory)[cells.loss];
            if !(size <= super::WILD && loss < LOSSES[1]) {
                return None;
            }
            let (ports, at) = ports_and_at(cells, memory);
            let mut converged = self.watch.has_converged(at, ports, self.leniency);
            if !converged && iteration >= NewtonTolerance::LOOSENED_AT[0] {
                tolerance = tolerance.after(iteration);
                let stalled = self.watch.unconverged(flat(at), flat(ports), tolerance);
                (converged, culprit) = (stalled.is_none(), stalled.unwrap_or(0));
            }
            if converged && (loss < self.harmless_loss || iteration > 1) {
                program.run(FINISH, flat_mut(memory));
                self.was_compiled = true;
                return Some(Ok(()));
            }
            if iteration == 1 {
                replaced(cells)
                    .into_iter()
                    .for_each(|part| self.fallback.first.extend_from_slice(&memory[part]));
            }
            let (ports, at) = ports_and_at(cells, memory);
            self.watch.next_iterate(at, ports);
            for part in [&cells.tracked, &cells.untracked] {
                memory.copy_within(groups(&part.result), part.guess.start / LANES);
            }
        }
        Some(Err(Failure::Stalled { port: cells.watched[culprit] }))
    }

    #[inline(never)]
    fn solve_sparse(
        &mut self,
        system: &System,
        relax: bool,
        pivots: &mut Vec<u32>,
        budget: &mut Budget,
    ) -> Result<(), Failure> {
        let (cells, Fallback { newton, readouts, first, at, .. }) = (&self.cells, &mut self.fallback);
        let newton = newton.get_or_insert_with(|| Box::new(Newton::new(system, &system.rows, true)));
        for (group, &kept) in replaced(cells).into_iter().flatten().zip(&*first) {
            self.memory[group] = kept;
        }
        let memory = flat_mut(&mut self.memory);
        cells.watched.iter().zip(&memory[cells.at.clone()]).for_each(|(&port, &value)| at[port] = value);
        cells.copy_guess_to_y(memory);
        let (front, back) = flat_mut(&mut self.memory).split_at_mut(cells.states.start);
        let weight = front[cells.weight];
        let (y, later) = (&mut front[cells.y.clone()], |range: &std::ops::Range<usize>| {
            range.start - cells.states.start..range.end - cells.states.start
        });
        let usual = system.algebra(
            &back[later(&cells.target)],
            &back[later(&cells.modes)],
            self.tolerance * self.leniency,
        );
        if relax {
            newton.relax(&Problem { weight, ..usual }, y, at, pivots, budget)?;
        } else {
            newton.solve(&Problem { weight, iterations: STEP_ITERATIONS, ..usual }, y, at, pivots, budget)?;
        }
        cells
            .unknowns
            .iter()
            .zip(&*y)
            .for_each(|(unknown, &value)| back[unknown.result - cells.states.start] = value);
        for (state, &row) in back.iter_mut().zip(&system.rows.states) {
            *state = system.rows.levels.dot(row as usize, y);
        }
        readouts.multiply(y, &mut back[later(&cells.readouts)]);
        for (value, &port) in back[later(&cells.ports)].iter_mut().zip(&cells.watched) {
            *value = system.terms.port_rows.dot(port, y);
        }
        Ok(())
    }
}

/// The groups of lanes that an iteration sets out from, and that the next one replaces.
fn replaced(cells: &Cells) -> [std::ops::Range<usize>; 3] {
    [&cells.tracked.guess, &cells.untracked.guess, &cells.at].map(groups)
}

#[inline(always)]
fn add_sizes(mut sum: Lanes, values: &[Lanes]) -> Lanes {
    for k in each_group(values.len()) {
        sum += values[k].abs();
    }
    sum
}

#[inline(always)]
fn ports_and_at<'a>(cells: &Cells, memory: &'a mut [Lanes]) -> (&'a [Lanes], &'a mut [Lanes]) {
    let (ports, rest) =
        memory[cells.ports.start / LANES..].split_at_mut((cells.at.start - cells.ports.start) / LANES);
    (ports, &mut rest[..ports.len()])
}
