//! Where each quantity lies in the history and among the solver's readouts.
//!
//! The history holds the states, the tracked unknowns, and then the first of the readouts: the integrals, the shaped
//! terms, what the delays record, the sums whose rates the integrands read, and the outputs' rows of the error weights. The other rows of
//! those and the integrands' other probes follow those among the readouts. Every part begins a group of lanes.

use std::ops::Range;

use super::quadrature::Quadrature;
use super::weights::ErrorWeights;
use crate::linalg::{LANES, SparseRows};
use crate::model::CompiledModel;
use crate::newton::StepSolver;

pub struct Layout {
    /// Among the readouts.
    pub integrals: Range<usize>,
    pub shaped: Range<usize>,
    pub recorded: Range<usize>,
    pub sums: Range<usize>,
    pub weighted: Range<usize>,
    pub probes: Range<usize>,
    /// In the history, the groups of the states, and those of the readouts.
    pub state_groups: Range<usize>,
    pub readout_groups: Range<usize>,
}

impl Layout {
    /// Also returns the readouts, and a solver that gives them.
    pub fn new(
        compiled: &CompiledModel,
        weights: &ErrorWeights,
        shaped: &[u32],
    ) -> (Self, SparseRows, StepSolver) {
        let (system, mut rows) = (compiled.system(), SparseRows::default());
        let mut add = |part: Vec<Vec<(u32, f64)>>| {
            let (start, count) = (rows.row_count(), part.len());
            part.into_iter().for_each(|row| rows.push(row));
            (count..count.next_multiple_of(LANES)).for_each(|_| rows.push([]));
            start..start + count
        };
        let integrals = add(vec![Vec::new(); compiled.integrands.len()]);
        let shaped =
            add(shaped.iter().map(|&term| vec![(system.term_span().start as u32 + term, 1.0)]).collect());
        let recorded = add(compiled.sources.delays.rows(&compiled.model).collect());
        let sums = add(Quadrature::probes(compiled).map(|probe| probe.rate.clone()).collect());
        let weighted = add(weights.quantities.iter().map(|quantity| quantity.row.clone()).collect());
        let probes = add(Quadrature::probes(compiled).map(|probe| probe.value.clone()).collect());
        let solver = StepSolver::new(system, rows.clone(), compiled.tolerance);
        let states = system.state_count().div_ceil(LANES);
        let first = (solver.cells.readouts.start - solver.cells.states.start) / LANES;
        let readout_groups = first..first + weighted.start / LANES + weights.outputs().len();
        (
            Self {
                integrals,
                shaped,
                recorded,
                sums,
                weighted,
                probes,
                state_groups: 0..states,
                readout_groups,
            },
            rows,
            solver,
        )
    }

    /// In the history, that of the outputs' rows.
    #[inline(always)]
    pub fn first_output_group(&self) -> usize {
        self.readout_groups.start + self.weighted.start / LANES
    }

    /// A readout's place in the history, and in the solver's result, prediction and target.
    #[inline(always)]
    pub fn place(&self, readout: usize) -> usize {
        LANES * self.readout_groups.start + readout
    }
}
