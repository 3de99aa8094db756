//! What follows from the states and signals by formulas alone, with no equation to solve.
//!
//! Such a quantity is as smooth in time as they are. Nothing in it makes a step short, so a stepper has to watch it for
//! features that it could step over.

use super::System;
use crate::circuit::{Circuit, Law};
use crate::kernel::Limit;

pub struct Formulas {
    /// The terms that can have features of any width, which no limit on their ports would find.
    pub shaped: Vec<u32>,
    /// For each state, whether it is an angle: a sine or a cosine reads it.
    pub is_angle: Vec<bool>,
}

impl Formulas {
    pub fn of(circuit: &Circuit, system: &System) -> Self {
        let (terms, first_term) = (&system.terms, system.term_span().start);
        let is_explicit = explicit_columns(system);
        let ports_are_explicit =
            |term: usize| ports(system, term).flat_map(|port| columns(system, port)).all(|k| is_explicit[k]);
        let is_shaped = |&term: &usize| {
            let is_driven = ports(system, term).all(|port| terms.ports[port].known);
            // A device's own terms are followed through the charges that they move.
            let is_behavioural = matches!(
                circuit.branch(terms.kernel.terms[term].branch).law,
                Law::VoltageSource(_) | Law::CurrentSource(_) | Law::Resistance(_)
            );
            terms.kernel.is_nonlinear[term]
                && (is_driven
                    || (is_behavioural && ports_are_explicit(term) && !terms.kernel.is_harmonic(term)))
        };
        let angles = (0..terms.ports.len()).filter(|&port| terms.ports[port].limit == Limit::Angle);
        let mut pending: Vec<usize> = angles.flat_map(|port| columns(system, port)).collect();
        let mut is_read = vec![false; system.signal_span().start];
        while let Some(column) = pending.pop() {
            if is_read.get(column) == Some(&false) && is_explicit[column] {
                is_read[column] = true;
                pending.extend(operands(system, column));
            }
        }
        let mut is_angle = vec![false; system.state_count()];
        for unknown in (0..first_term).filter(|&unknown| is_read[unknown]) {
            system
                .rows
                .states
                .binary_search(&system.owners[unknown])
                .into_iter()
                .for_each(|k| is_angle[k] = true);
        }
        Self { shaped: (0..terms.count).filter(is_shaped).map(|term| term as u32).collect(), is_angle }
    }
}

/// For each entry of y, whether it is such a quantity. Kahn's topological sort leaves out all that is in or behind a loop.
fn explicit_columns(system: &System) -> Vec<bool> {
    let count = system.signal_span().end + 1;
    let (mut readers, mut missing) = (vec![Vec::new(); count], vec![0; count]);
    for (column, missing) in missing.iter_mut().enumerate() {
        for operand in operands(system, column) {
            readers[operand].push(column);
            *missing += 1;
        }
    }
    let mut ready: Vec<usize> = (0..count).filter(|&column| missing[column] == 0).collect();
    while let Some(column) = ready.pop() {
        for &reader in &readers[column] {
            missing[reader] -= 1;
            ready.extend((missing[reader] == 0).then_some(reader));
        }
    }
    missing.into_iter().map(|missing| missing == 0).collect()
}

/// The other entries of y from which one is computed.
fn operands(system: &System, column: usize) -> Vec<usize> {
    match system.owners.get(column) {
        Some(row) if system.rows.states.binary_search(row).is_ok() => Vec::new(),
        Some(&row) => {
            let read = system.rows.levels.row(row as usize).iter().map(|entry| entry.0 as usize);
            read.filter(|&other| other != column).collect()
        }
        None if system.term_span().contains(&column) => {
            ports(system, column - system.term_span().start).flat_map(|port| columns(system, port)).collect()
        }
        None => Vec::new(),
    }
}

fn ports(system: &System, term: usize) -> impl Iterator<Item = usize> {
    system.terms.kernel.slopes[system.terms.kernel.slopes_of(term)].iter().map(|slope| slope.1 as usize)
}

fn columns(system: &System, port: usize) -> impl Iterator<Item = usize> {
    system.terms.port_rows.row(port).iter().map(|entry| entry.0 as usize)
}
