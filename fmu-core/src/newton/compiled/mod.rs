//! One Newton iteration for `g(w) - weight f(w) = target` and `h(w) = 0`, as a straight-line program.
//!
//! The devices, the Jacobian, its factors and the substitutions are one graph. So coefficients of 1 cost nothing, and
//! the linear part is eliminated only when the weight changes. The pivots are the rows that determine each unknown at a
//! weight of zero, and never change. Where they lose too many digits, the caller turns to the sparse solver.

mod factors;
mod linearisation;

use super::cells::Cells;
use crate::linalg::{SparseRows, is_odd};
use crate::method::System;
use crate::program::{Graph, Program, Routine, Value};
use factors::Factors;
use linearisation::{Linearisation, Point, linear_part};

/// Takes the weight and the modes.
pub const WEIGH: Routine = Routine(0);
/// Takes the signals and the guess, and gives the ports there.
pub const PREDICT: Routine = Routine(1);
/// Takes the target, the guess and the ports to linearise at, and gives the unknowns, the ports and the pivots.
pub const ITERATE: Routine = Routine(2);
/// Gives the states and the readouts.
pub const FINISH: Routine = Routine(3);
/// Takes an error of the states, and gives what it does to the readouts.
pub const RESPOND: Routine = Routine(4);
/// Gives y.
pub const COMPLETE: Routine = Routine(5);

/// A larger program takes longer to build than it saves, and its code no longer fits a cache.
const MOST_NODES: usize = 300_000;
const MOST_UPDATES: usize = 60_000;

pub struct Iteration {
    pub program: Program,
    /// Whether it takes an odd number of swaps to bring the pivots onto the diagonal.
    pub odd: bool,
}

impl Iteration {
    /// `graph` has nothing but the cells in it. `None` if the circuit is too large.
    pub fn new(mut graph: Graph, cells: &Cells, system: &System, readouts: &SparseRows) -> Option<Self> {
        let (rows, terms, graph) = (&system.rows, &system.terms, &mut graph);
        // Each entry of a row takes a few nodes in each routine.
        let nodes = 4 * (rows.levels.entry_count() + rows.rates.entry_count()) + terms.kernel.graph.size();
        if nodes > MOST_NODES {
            return None;
        }
        graph.expect(2 * nodes);
        let (weight, modes) = (graph.input(cells.weight, WEIGH), graph.inputs(cells.modes.clone(), WEIGH));
        let mut signals = graph.inputs(cells.signals.clone(), PREDICT);
        signals.push(graph.constant(1.0));
        let ports = |graph: &mut Graph, unknowns: &[Value], signals: Option<&[Value]>| -> Vec<Value> {
            let rows = (0..terms.ports.len()).map(|port| terms.port_rows.row(port));
            rows.map(|row| linear_part(graph, system, row, unknowns, signals)).collect()
        };
        let write_ports = |graph: &mut Graph, ports: &[Value], routine| {
            cells
                .ports
                .clone()
                .zip(&cells.watched)
                .for_each(|(cell, &k)| graph.output(cell, ports[k], routine));
        };
        let guess = |graph: &mut Graph, routine| -> Vec<Value> {
            cells.unknowns.iter().map(|unknown| graph.input(unknown.guess, routine)).collect()
        };
        let predicted = guess(graph, PREDICT);
        let predicted = ports(graph, &predicted, Some(&signals));
        write_ports(graph, &predicted, PREDICT);

        let guess = guess(graph, ITERATE);
        let guessed = ports(graph, &guess, Some(&signals));
        let mut at = guessed.clone();
        for (cell, &port) in cells.at.clone().zip(&cells.watched).filter(|entry| terms.ports[*entry.1].curved)
        {
            at[port] = graph.input(cell, ITERATE);
        }
        let tangent = Linearisation::new(graph, system, &at, &modes);
        let zero = graph.constant(0.0);
        let moves = |graph: &mut Graph, ports: &[Value]| -> Vec<Value> {
            ports
                .iter()
                .zip(&at)
                .map(|(&port, &at)| if port == at { zero } else { graph.add(port, -at) })
                .collect()
        };
        let state_of = |row: u32| rows.states.binary_search(&row).ok();
        let equation =
            |row: u32| [rows.levels.row(row as usize), state_of(row).map_or(&[][..], |k| rows.rates.row(k))];
        let matrix =
            system.owners.iter().map(|&row| tangent.gradient(graph, equation(row), weight)).collect();
        let factors = Factors::new(graph, matrix, ITERATE, MOST_UPDATES)?;
        cells
            .pivots
            .clone()
            .zip(factors.inverses())
            .for_each(|(cell, inverse)| graph.output(cell, inverse, graph.routine(inverse)));
        graph.output(cells.loss, factors.loss, graph.routine(factors.loss));

        let start = Point { unknowns: &guess, signals: Some(&signals), moves: &moves(graph, &guessed) };
        let residual = |&row: &u32| {
            let [level, rate] = equation(row).map(|part| tangent.value(graph, part, &start));
            let target = state_of(row).map_or(zero, |state| graph.input(cells.target.start + state, ITERATE));
            let (gap, gain) = (graph.add(level, -target), graph.mul(weight, rate));
            graph.add(gap, -gain)
        };
        let residuals = system.owners.iter().map(residual).collect();
        let corrections = factors.solve(graph, residuals);
        let unknowns: Vec<Value> =
            guess.iter().zip(corrections).map(|(&old, step)| graph.add(old, -step)).collect();
        cells
            .unknowns
            .iter()
            .zip(&unknowns)
            .for_each(|(cell, &value)| graph.output(cell.result, value, ITERATE));
        let reached = ports(graph, &unknowns, Some(&signals));
        write_ports(graph, &reached, ITERATE);

        for routine in [FINISH, COMPLETE] {
            let unknowns =
                Vec::from_iter(cells.unknowns.iter().map(|unknown| graph.input(unknown.result, routine)));
            let mut reached = ports(graph, &unknowns, Some(&signals));
            for (cell, &port) in
                cells.ports.clone().zip(&cells.watched).filter(|entry| !terms.ports[*entry.1].known)
            {
                reached[port] = graph.input(cell, routine);
            }
            let end = Point { unknowns: &unknowns, signals: Some(&signals), moves: &moves(graph, &reached) };
            let mut write =
                |cell: usize, row: &[(u32, f64)]| write_row(graph, &tangent, (cell, routine), row, &end);
            if routine == FINISH {
                cells
                    .states
                    .clone()
                    .zip(&rows.states)
                    .for_each(|(cell, &row)| write(cell, rows.levels.row(row as usize)));
                cells.readouts.clone().enumerate().for_each(|(k, cell)| write(cell, readouts.row(k)));
            } else {
                (0..system.term_span().end).for_each(|k| write(cells.y.start + k, &[(k as u32, 1.0)]));
            }
        }

        let error =
            |&row: &u32| state_of(row).map_or(zero, |state| graph.input(cells.error.start + state, RESPOND));
        let errors = system.owners.iter().map(error).collect();
        let changes = factors.solve(graph, errors);
        let change = Point { unknowns: &changes, signals: None, moves: &ports(graph, &changes, None) };
        for (cell, &row) in cells.state_responses.clone().zip(&rows.states) {
            write_row(graph, &tangent, (cell, RESPOND), rows.levels.row(row as usize), &change);
        }
        for (k, cell) in cells.responses.clone().enumerate() {
            write_row(graph, &tangent, (cell, RESPOND), readouts.row(k), &change);
        }
        graph.shrink();
        (graph.size() <= 2 * MOST_NODES)
            .then(|| Self { program: Program::new(graph), odd: is_odd(&mut system.owners.clone()) })
    }
}

/// An empty row leaves its cell to the caller.
fn write_row(
    graph: &mut Graph,
    tangent: &Linearisation,
    (cell, routine): (usize, Routine),
    row: &[(u32, f64)],
    point: &Point,
) {
    if !row.is_empty() {
        let value = tangent.value(graph, row, point);
        graph.output(cell, value, routine);
    }
}
