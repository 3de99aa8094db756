//! A guess at the operating point from switching the circuit on.
//!
//! With the sources held, implicit Euler steps of growing length follow the circuit's own dynamics from rest. That
//! ends near a point that the circuit can stay at, where a search on the DC equations may find another or none.

use super::guess::Guess;
use super::start_from;
use crate::events::Reading;
use crate::ids::NodeId;
use crate::instant::{Crossing, Instant};
use crate::method::{Meaning, Model};
use crate::newton::{HomotopyTerm, Newton, Problem};

/// In seconds: faster and slower than anything that decides a circuit's operating point.
const FIRST_STEP: f64 = 1e-12;
const LAST_STEP: f64 = 1e5;
const MOST_STEPS: usize = 400;
/// Only the end of the way matters, and that only as a guess.
const TOLERANCE: f64 = 1e-5;
const ITERATIONS: u32 = 25;
/// A step grows by the first factor after at most `EASY` iterations, by the second after more, and by the third if it fails.
const GROWTH: [f64; 3] = [2.0, 1.2, 0.25];
const EASY: u32 = 4;
/// A capacitor is held by another of this many farads, which stays at its voltage.
const HOLDING: f64 = 1e15;

/// Leaves the run in need of a new start.
pub fn power_up(instant: &mut Instant, crossing: &mut Crossing) -> Option<Guess> {
    instant.budget.renew_search();
    start_from(instant, crossing, &Guess::zero(&instant.compiled.model.circuit))
        .and_then(|()| instant.solve())
        .ok()?;
    let Instant { compiled, state, iteration, budget, .. } = instant;
    let (system, mut y, mut switches) = (compiled.system(), state.y.clone(), state.switches.clone());
    let (mut newton, mut pivots) = (Newton::new(system, &system.rows, true), Vec::new());
    let (mut length, mut at) = (FIRST_STEP, vec![0.0; system.terms.ports.len()]);
    let (weights, held) = holds(&compiled.model);
    let homotopy =
        weights.contains(&1.0).then_some(HomotopyTerm { strength: HOLDING, weights: &weights, at: &held });
    for _ in 0..MOST_STEPS {
        let x =
            Vec::from_iter(system.rows.states.iter().map(|&row| system.rows.levels.dot(row as usize, &y)));
        let (mut next, mut turned, mut iterations) = (y.clone(), switches.clone(), 0);
        let read = |modes: &[f64], readings: &mut [Reading]| {
            let problem = Problem {
                weight: length,
                iterations: ITERATIONS,
                homotopy,
                ..system.algebra(&x, modes, TOLERANCE)
            };
            next.copy_from_slice(&y);
            system.terms.port_rows.multiply(&y, &mut at);
            let outcome = newton.solve(&problem, &mut next, &mut at, &mut pivots, budget);
            iterations += outcome.map_err(|failure| failure.describe(&compiled.model, system))?;
            Reading::write_all(system, &next, readings);
            Ok(())
        };
        if iteration.settle(&compiled.model, system, &mut turned, compiled.tolerance, read).is_err() {
            length *= GROWTH[2];
            continue;
        }
        (y, switches) = (next, turned);
        length *= GROWTH[usize::from(iterations > EASY)];
        if length > LAST_STEP {
            break;
        }
    }
    Some(Guess::of(compiled, state, system, &y, &switches))
}

/// A weight of 1 for the voltage of each capacitor that `.ic` holds at the operating point, and the values of those. A rotor's
/// angle would otherwise turn ever further in each step.
fn holds(Model { circuit, system }: &Model) -> (Vec<f64>, Vec<f64>) {
    let mut given = Guess::zero(circuit);
    given.take_potentials(circuit);
    let is_given =
        |node| node == NodeId::GROUND || circuit.start.potentials.iter().any(|entry| entry.0 == node);
    let mut weights = vec![0.0; system.unknowns.len()];
    for &row in &system.rows.states {
        let unknown = system.unknowns[row as usize];
        let branch = circuit.branch(unknown.branch);
        weights[row as usize] =
            f64::from(unknown.meaning == Meaning::Voltage && is_given(branch.from) && is_given(branch.to));
    }
    (weights, given.values(circuit, system))
}
