//! Where each quantity of a step lies in the solver's memory. Every range begins a group of lanes.

use std::ops::Range;

use crate::kernel::Limit;
use crate::linalg::LANES;
use crate::method::System;
use crate::program::Graph;

pub struct Cells {
    pub weight: usize,
    /// The square of the factor by which cancellation has magnified the pivots' rounding errors.
    pub loss: usize,
    pub modes: Range<usize>,
    pub y: Range<usize>,
    /// Within y.
    pub signals: Range<usize>,
    /// The result: the states, the tracked unknowns and the readouts, one after another.
    pub states: Range<usize>,
    pub readouts: Range<usize>,
    /// Laid out as the result is, with the guess at the tracked unknowns within it.
    pub predicted: Range<usize>,
    /// The unknowns that watched ports read, and the others. The equations are linear in those, so the guess at them only
    /// affects the rounding, and needs no prediction.
    pub tracked: Unknowns<Range<usize>>,
    pub untracked: Unknowns<Range<usize>>,
    /// The same for each unknown.
    pub unknowns: Vec<Unknowns<usize>>,
    /// Laid out likewise. The solver reads only that of the states.
    pub target: Range<usize>,
    pub error: Range<usize>,
    /// What it does to the states and to the readouts.
    pub state_responses: Range<usize>,
    pub responses: Range<usize>,
    /// The ports that Newton's method or the choice of a step looks at, their values, and where to linearise.
    pub watched: Vec<usize>,
    pub ports: Range<usize>,
    pub at: Range<usize>,
    pub pivots: Range<usize>,
}

/// Where an iteration reads them, and where it writes them.
#[derive(Clone)]
pub struct Unknowns<Place> {
    pub guess: Place,
    pub result: Place,
}

impl Cells {
    pub fn new(graph: &mut Graph, system: &System, readouts: usize) -> Self {
        let (watched, scalars) = (watched_ports(system), graph.reserve(2));
        let (y, signals) = (graph.reserve(system.signal_span().end + 1), system.signal_span());
        let is_tracked = tracked(system, &watched);
        let count = is_tracked.iter().filter(|&&flag| flag).count();
        let [states, result, readouts] =
            [system.state_count(), count, readouts].map(|count| graph.reserve(count));
        let [predicted, target] = [(); 2].map(|()| graph.reserve(readouts.end - states.start));
        let guess = predicted.start + result.start - states.start;
        let tracked = Unknowns { guess: guess..guess + count, result };
        let [guess, result] = [(); 2].map(|()| graph.reserve(is_tracked.len() - count));
        let untracked = Unknowns { guess, result };
        let mut places = [&untracked, &tracked].map(|part| part.guess.clone().zip(part.result.clone()));
        let unknowns = Vec::from_iter(
            is_tracked
                .iter()
                .flat_map(|&flag| places[usize::from(flag)].next())
                .map(|(guess, result)| Unknowns { guess, result }),
        );
        Self {
            weight: scalars.start,
            loss: scalars.start + 1,
            modes: graph.reserve(system.modes.len()),
            signals: y.start + signals.start..y.start + signals.end,
            y,
            tracked,
            untracked,
            predicted,
            target,
            error: graph.reserve(states.len()),
            state_responses: graph.reserve(states.len()),
            responses: graph.reserve(readouts.len()),
            ports: graph.reserve(watched.len()),
            at: graph.reserve(watched.len()),
            pivots: graph.reserve(unknowns.len()),
            watched,
            states,
            unknowns,
            readouts,
        }
    }

    /// Spreads the unknowns at the front of y over the cells that `place` picks.
    #[inline]
    pub fn write_unknowns(&self, y: &[f64], memory: &mut [f64], place: impl Fn(&Unknowns<usize>) -> usize) {
        self.unknowns.iter().zip(y).for_each(|(unknown, &value)| memory[place(unknown)] = value);
    }

    #[inline]
    pub fn copy_guess_to_y(&self, memory: &mut [f64]) {
        self.y.clone().zip(&self.unknowns).for_each(|(cell, unknown)| memory[cell] = memory[unknown.guess]);
    }
}

fn watched_ports(system: &System) -> Vec<usize> {
    let ports = &system.terms.ports;
    let is_watched =
        |&k: &usize| ports[k].curved || matches!(ports[k].limit, Limit::Saturating | Limit::Angle);
    (0..ports.len()).filter(is_watched).collect()
}

/// For each unknown, whether a watched port reads it.
fn tracked(system: &System, watched: &[usize]) -> Vec<bool> {
    let mut is_tracked = vec![false; system.unknowns.len()];
    for &(column, _) in watched.iter().flat_map(|&port| system.terms.port_rows.row(port)) {
        is_tracked.get_mut(column as usize).into_iter().for_each(|flag| *flag = true);
    }
    is_tracked
}

/// The groups of lanes that hold some cells.
#[inline(always)]
pub fn groups(cells: &Range<usize>) -> Range<usize> {
    cells.start / LANES..cells.end.wrapping_add(LANES - 1) / LANES
}
