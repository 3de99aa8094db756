//! Solving for one point from the history: the end of a step, or a time within the last.

use super::crossings::Trail;
use super::history::{Formula, History};
use super::layout::Layout;
use super::quadrature::Quadrature;
use super::weights::{Change, ErrorWeights};
use crate::budget::Budget;
use crate::linalg::{LANES, Lanes, SparseRows, copy_groups, flat_mut};
use crate::model::{CompiledModel, State};
use crate::newton::{Failure, StepSolver, groups};

pub struct Corrector {
    pub solver: StepSolver,
    pub layout: Layout,
    pub quadrature: Quadrature,
    readouts: SparseRows,
}

/// What a step works on and with.
pub struct Context<'a> {
    pub compiled: &'a CompiledModel,
    pub state: &'a mut State,
    pub budget: &'a mut Budget,
}

impl Corrector {
    pub fn new(compiled: &CompiledModel, weights: &ErrorWeights, shaped: &[u32]) -> Self {
        let (layout, readouts, solver) = Layout::new(compiled, weights, shaped);
        Self { solver, layout, quadrature: Quadrature::new(compiled), readouts }
    }

    /// The last point's states, tracked unknowns and readouts.
    #[inline(always)]
    pub fn result(&self) -> &[Lanes] {
        &self.solver.memory[groups(&(self.solver.cells.states.start..self.solver.cells.readouts.end))]
    }

    #[inline(always)]
    pub fn readouts(&self, part: &std::ops::Range<usize>) -> &[Lanes] {
        &self.solver.memory[self.solver.cells.readouts.start / LANES..][groups(part)]
    }

    /// The last point's states and rows of the error weights, which is its change from zero.
    #[inline(always)]
    pub fn point(&self) -> Change<'_> {
        let states = &self.result()[self.layout.state_groups.clone()];
        Change { states, rows: self.readouts(&self.layout.weighted) }
    }

    /// What the solver's last error does to the states and to the rows of the error weights.
    #[inline(always)]
    pub fn response(&self) -> Change<'_> {
        let (cells, memory) = (&self.solver.cells, &self.solver.memory);
        let rows = &memory[cells.responses.start / LANES..][groups(&self.layout.weighted)];
        Change { states: &memory[groups(&cells.state_responses)], rows }
    }

    /// That error, of the states.
    #[inline(always)]
    pub fn errors(&self) -> &[Lanes] {
        &self.solver.memory[groups(&self.solver.cells.error)]
    }

    #[inline(always)]
    pub fn ports(&self) -> &[Lanes] {
        &self.solver.memory[groups(&self.solver.cells.ports)]
    }

    #[inline(always)]
    pub fn untracked(&self) -> &[Lanes] {
        &self.solver.memory[groups(&self.solver.cells.untracked.result)]
    }

    /// Makes the present the result, and its values and slopes the whole history.
    pub fn restart(&mut self, history: &mut History, compiled: &CompiledModel, state: &State) {
        let (system, cells, memory) =
            (compiled.system(), &self.solver.cells, flat_mut(&mut self.solver.memory));
        memory[cells.states.clone()].copy_from_slice(&state.x);
        cells.write_unknowns(&state.y, memory, |unknown| unknown.result);
        self.readouts.multiply(&state.y, &mut memory[cells.readouts.clone()]);
        for (cell, &port) in cells.ports.clone().zip(&cells.watched) {
            memory[cell] = system.terms.port_rows.dot(port, &state.y);
        }
        // The targets serve for the slopes. Those that would need the rate of y are left zero.
        memory[cells.target.clone()].fill(0.0);
        system.rows.rates.multiply(&state.y, &mut memory[cells.target.clone()]);
        for k in self.layout.integrals.clone() {
            let probes = &memory[cells.readouts.start + self.layout.probes.start..];
            let value = self.quadrature.integrand(compiled, state, k, state.time, |j| probes[j]);
            self.quadrature.set(state, k, 0.0);
            memory[cells.target.start + self.layout.place(k)] = if value.is_finite() { value } else { 0.0 };
        }
        let slopes = &self.solver.memory[groups(&cells.target)];
        for ((differences, &value), &slope) in history.differences.iter_mut().zip(self.result()).zip(slopes) {
            (differences[0], differences[1]) = (value, slope);
        }
        history.restart(state.time);
    }

    /// Leaves of the history only the result, which is its latest point, and the slopes that the formula gave there.
    pub fn forget_history(&self, history: &mut History, weight: f64) {
        let (targets, first) =
            (&self.solver.memory[groups(&self.solver.cells.target)], self.layout.readout_groups.start);
        let integrals = first..first + groups(&self.layout.integrals).len();
        for (k, (differences, &target)) in history.differences.iter_mut().zip(targets).enumerate() {
            let has_slope = self.layout.state_groups.contains(&k) || integrals.contains(&k);
            differences[1] = if has_slope { (differences[0] - target) / weight } else { Lanes::ZERO };
        }
        history.restart(history.time);
    }

    /// Sets the solver up for a point at `time`, and predicts its ports. It is a kernel for `widely`.
    #[inline(always)]
    pub fn predict(
        &mut self,
        (history, trail): (&History, &Trail),
        formula: &Formula,
        time: f64,
        cx: &Context,
    ) {
        let (Self { solver, layout, .. }, differences) = (self, &history.differences[..]);
        cx.compiled.sources.fill(cx.compiled.system(), &cx.state.drive, time, solver.y_mut());
        copy_groups(&trail.untracked, &mut solver.memory[solver.cells.untracked.guess.start / LANES..]);
        formula.predict(differences, &mut solver.memory[groups(&solver.cells.predicted)]);
        let targets = &mut solver.memory[groups(&solver.cells.target)];
        formula.write_targets(&differences[layout.state_groups.clone()], targets);
        if !layout.integrals.is_empty() {
            let readouts = layout.readout_groups.clone();
            formula.write_targets(&differences[readouts.clone()], &mut targets[readouts]);
        }
        solver.predict_ports(cx.compiled.system(), formula.weight, &cx.state.switches.modes);
    }

    /// Solves for the point that was predicted. `known` has the ports of a solution nearby, and `leniency` is the solver's.
    #[inline]
    pub fn solve(
        &mut self,
        known: &[Lanes],
        leniency: f64,
        pivots: &mut Vec<u32>,
        cx: &mut Context,
    ) -> Result<(), Failure> {
        // Every point of a delay's record is read.
        let leniency = if self.layout.recorded.is_empty() { leniency } else { leniency.min(1.0) };
        self.solver.solve(cx.compiled.system(), (known, leniency), pivots, cx.budget)
    }

    /// Completes the result with the integrals.
    #[inline]
    pub fn integrate(&mut self, weight: f64, time: f64, cx: &Context) {
        for k in self.layout.integrals.clone() {
            let inner = |j: usize| probe_value(&self.solver, &self.layout, weight, j);
            let value = self.quadrature.integrand(cx.compiled, cx.state, k, time, inner);
            let (cells, memory) = (&self.solver.cells, flat_mut(&mut self.solver.memory));
            let integral = memory[cells.target.start + self.layout.place(k)] + weight * value;
            memory[cells.readouts.start + k] = integral;
            self.quadrature.set(cx.state, k, integral);
        }
    }

    /// What rounding does to integral `k` in any step, however short, through the sums whose rates it reads.
    #[inline]
    pub fn integral_rounding(&mut self, k: usize, weight: f64, time: f64, cx: &Context) -> f64 {
        /// A sum's own roundings, and what the differences of the history make of them.
        const ROUNDING: f64 = 256.0 * f64::EPSILON;
        let (solver, layout) = (&self.solver, &self.layout);
        let noise = |j: usize| ROUNDING * solver.values(&solver.cells.readouts)[layout.sums.start + j].abs();
        let value = |j| probe_value(solver, layout, weight, j);
        self.quadrature.change(cx.compiled, cx.state, k, time, value, noise).abs()
    }

    /// What the solver's last response does to integral `k` in this step.
    #[inline]
    pub fn integral_response(&mut self, k: usize, weight: f64, time: f64, cx: &Context) -> f64 {
        let (solver, layout) = (&self.solver, &self.layout);
        let responses = solver.values(&solver.cells.responses);
        let change =
            |j: usize| weight * responses[layout.probes.start + j] + responses[layout.sums.start + j];
        self.quadrature.change(
            cx.compiled,
            cx.state,
            k,
            time,
            |j| probe_value(solver, layout, weight, j),
            change,
        )
    }
}

/// What probe `j` of the integrands reads of y and of its rate.
#[inline]
fn probe_value(solver: &StepSolver, layout: &Layout, weight: f64, j: usize) -> f64 {
    let (readouts, sum) = (solver.values(&solver.cells.readouts), layout.sums.start + j);
    readouts[layout.probes.start + j]
        + (readouts[sum] - solver.values(&solver.cells.target)[layout.place(sum)]) / weight
}
