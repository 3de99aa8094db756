//! Directional derivatives.

use super::exchange::Exchange;
use super::run::Run;
use super::{Instance, Model};
use crate::fmi::calls::Mode;
use crate::fmi::fault::{Outcome, refuse};
use crate::run::Target;
use crate::variables::{Role, ValueReference};

/// The variables whose change is wanted, and those that change, each by its seed.
#[derive(Clone, Copy)]
pub struct Direction<'a> {
    pub unknowns: &'a [ValueReference],
    pub knowns: &'a [ValueReference],
    pub seeds: &'a [f64],
}

impl Direction<'_> {
    fn seeded(self) -> impl Iterator<Item = (ValueReference, f64)> {
        self.knowns.iter().copied().zip(self.seeds.iter().copied())
    }
}

/// How much each unknown changes, to first order.
pub fn directional_derivative(fmu: &mut Instance, direction: Direction, changes: &mut [f64]) -> Outcome {
    let mut states_are_known = fmu.session.mode != Mode::Initialization;
    for (known, seed) in direction.seeded() {
        let role = fmu.model.role(known)?;
        if !seed.is_finite() {
            refuse!("the change of {} is {seed}, which is not finite", fmu.model.name(role));
        }
        states_are_known |= matches!(role, Role::State(_));
    }
    if states_are_known {
        let Exchange { run, model, .. } = fmu.exchange()?;
        at_held_states(run, model, direction, changes)
    } else {
        through_the_start(fmu, direction, changes)
    }
}

/// Exact, from the Jacobians of the equations.
fn at_held_states(run: &mut Run, model: &Model, direction: Direction, changes: &mut [f64]) -> Outcome {
    let mut inputs = vec![0.0; model.resource.circuit.inputs.len()];
    run.scratch.fill(0.0);
    for (known, seed) in direction.seeded() {
        match model.role(known)? {
            Role::Input(id) => inputs[id.index()] += seed,
            Role::State(k) => {
                let position = run.state_position(model, k)?;
                run.scratch[position] += model.content(k, seed)?;
            }
            role => refuse!("{} is not an input or a state", model.name(role)),
        }
    }
    let mut targets = Vec::with_capacity(changes.len());
    for &unknown in direction.unknowns {
        targets.push(match (run.watch(model, unknown)?, model.role(unknown)?) {
            (Some(watch), _) => Target::Watch(watch),
            (None, Role::Derivative(k)) => Target::Derivative(run.state_position(model, k)?),
            (None, role) => refuse!("{} is not an output or a derivative", model.name(role)),
        });
    }
    run.simulation.ode().sensitivities(&run.scratch, &inputs, &targets, changes)?;
    for ((&unknown, target), change) in direction.unknowns.iter().zip(targets).zip(changes) {
        if let (Role::Derivative(k), Target::Derivative(_)) = (model.role(unknown)?, target) {
            *change = model.scaled(k, *change)?;
        }
    }
    Ok(())
}

/// In Initialization Mode the states are unknowns too, and follow the inputs and parameters through the search
/// for the operating point. That has no formula, so this takes central differences between two starts.
fn through_the_start(fmu: &mut Instance, direction: Direction, changes: &mut [f64]) -> Outcome {
    let mut reach = f64::INFINITY;
    for (known, seed) in direction.seeded() {
        let size = match (fmu.model.role(known)?, fmu.get_one(known)?.abs()) {
            (Role::Input(_), value) => value.max(0.1),
            (Role::Parameter(_), 0.0) => 0.1,
            (Role::Parameter(_), value) => value,
            (role, _) => refuse!("{} is not an input or a parameter", fmu.model.name(role)),
        };
        reach = reach.min(1e-5 * size / seed.abs());
    }
    // With no seed, both starts are the present one.
    let reach = if reach.is_finite() { reach } else { 1.0 };
    let [ahead, behind] = [reach, -reach].map(|along| start_moved(fmu, direction, along));
    for (change, (ahead, behind)) in changes.iter_mut().zip(ahead?.iter().zip(behind?)) {
        *change = (ahead - behind) / (2.0 * reach);
    }
    Ok(())
}

fn start_moved(fmu: &mut Instance, direction: Direction, along: f64) -> Outcome<Vec<f64>> {
    let Direction { unknowns, knowns, .. } = direction;
    let settings: Vec<f64> = knowns.iter().map(|&known| fmu.get_one(known)).collect::<Outcome<_>>()?;
    let (session, run) = (fmu.session.clone(), fmu.run.take());
    let mut values = vec![0.0; unknowns.len()];
    let mut read = || {
        // An input follows its parameters until it is set, so each known is first held where it is.
        fmu.set(knowns, &settings)?;
        for (known, seed) in direction.seeded() {
            let moved = fmu.get_one(known)? + along * seed;
            fmu.set(&[known], &[moved])?;
        }
        fmu.get(unknowns, &mut values)
    };
    let outcome = read();
    (fmu.session, fmu.run, fmu.parameter_values) = (session, run, None);
    outcome.map(|()| values)
}
