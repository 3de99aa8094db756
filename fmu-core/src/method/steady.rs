//! The equations of the DC operating point.
//!
//! They are the CpH equations with every flow zero, on the dual tree, which takes inductors before dissipators
//! and capacitors after them. A twig capacitor there closes a cutset without a DC path, and a link inductor a
//! loop without resistance. If such an equation determines nothing, zero net charge or flux takes its place.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::assemble::{Equations, assemble};
use super::form::Form;
use super::index::{Reduction, Row, contradiction, is_passive, neighbourhood};
use super::lower::Lowering;
use super::matching::Matching;
use super::shuffle::shuffle;
use super::system::System;
use super::tree::{Role, Tree};
use crate::Result;
use crate::circuit::{Circuit, Law};
use crate::expr::{Expr, Leaf};
use crate::ids::{BranchId, NodeId};

pub struct Steady {
    pub system: System,
    /// The capacitors and inductors that start with zero net charge or flux.
    pub left_open: Vec<BranchId>,
    /// Whether controlled sources are trusted to settle others, as they do an integrator's in a feedback loop.
    pub trusts_feedback: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Source(Role),
    Inductor,
    HeldCapacitor,
    HeldPotential,
    Dissipator,
    HeldInductor,
    Capacitor,
    Current(Role),
}

/// `potentials` are held where no source has fixed them already. `transient` is the system of this circuit or of a similar
/// one, whose terms serve here if they are just the right ones.
pub fn steady_system(
    circuit: &Circuit,
    transient: &System,
    potentials: &[(NodeId, Expr)],
    trust_feedback: bool,
) -> Result<Steady> {
    let (mut circuit, own) = (Cow::Borrowed(circuit), circuit.branches.len());
    for (node, potential) in potentials {
        let name = format!("the initial potential of {}", circuit.nodes[node.index()].name);
        circuit.to_mut().add_branch(name, *node, NodeId::GROUND, Law::VoltageSource(potential.clone()));
    }
    let mut left_open = Vec::new();
    loop {
        let equations = equations(&circuit, own, transient)?;
        let parts = equations.residuals.iter().map(Form::split);
        let (mut rows, flows): (Vec<_>, Vec<_>) =
            parts.map(|(level, flows)| (Row { level, rate: None }, flows)).unzip();
        let open = match open_rows(&circuit, &equations, &rows, &flows, trust_feedback) {
            Ok(open) => open,
            // Through a transformer or a controlled source, a store can be shorted or cut off as if it were beside it.
            Err(dependent) => {
                let culprits = stores_near(&circuit, &equations, &dependent);
                if culprits.is_empty() {
                    return Err(contradiction(&circuit, &equations, &dependent));
                }
                culprits
                    .iter()
                    .for_each(|id| circuit.to_mut().branches[id.index()].initial = Some(Expr::ZERO));
                left_open.extend(culprits);
                continue;
            }
        };
        let trusts_feedback = open.len() < flows.iter().filter(|flows| !flows.is_zero()).count();
        for k in open {
            rows[k].level = flows[k].stored(&equations.network.stores);
            left_open.extend(
                flows[k].flows().map(|(store, _)| store).filter(|&store| store < own).map(BranchId::new),
            );
        }
        left_open.sort_unstable();
        let reduction = Reduction { rows, unreduced: None, owners: Vec::new() };
        return Ok(Steady {
            system: System::compile(&circuit, equations, reduction, true)?,
            left_open,
            trusts_feedback,
        });
    }
}

/// The branches from `own` on hold potentials.
fn equations(circuit: &Circuit, own: usize, transient: &System) -> Result<Equations> {
    let rank = |id: BranchId| match (Role::of(&circuit.branch(id).law), circuit.branch(id).initial.is_some())
    {
        _ if id.index() >= own => Rank::HeldPotential,
        (Role::Capacitor, true) => Rank::HeldCapacitor,
        (Role::Capacitor, false) => Rank::Capacitor,
        (Role::Inductor, true) => Rank::HeldInductor,
        (Role::Inductor, false) => Rank::Inductor,
        (Role::Dissipator, _) => Rank::Dissipator,
        (role, _) if role < Role::Capacitor => Rank::Source(role),
        (role, _) => Rank::Current(role),
    };
    let tree = Tree::ranked(circuit, rank);
    let mut held = BTreeMap::new();
    for id in (0..circuit.branches.len()).map(BranchId::new) {
        match (rank(id), tree.is_twig(id), circuit.branch(id).initial.clone()) {
            (Rank::HeldCapacitor, true, Some(voltage)) => held.insert(id, Law::VoltageSource(voltage)),
            (Rank::HeldInductor, false, Some(current)) => held.insert(id, Law::CurrentSource(current)),
            (Rank::HeldPotential, false, _) => held.insert(id, Law::CurrentSource(Expr::ZERO)),
            _ => None,
        };
    }
    let borrowing = Lowering::borrowing(&transient.terms, &transient.modes[..transient.law_modes]);
    match assemble(circuit, &held, tree, borrowing, true)? {
        equations if equations.nonlinear.borrowed.is_some() => Ok(equations),
        misfit => assemble(circuit, &held, misfit.network.tree, Lowering::default(), true),
    }
}

/// The rows of stores that determine nothing. The error lists other rows that depend on each other.
fn open_rows(
    circuit: &Circuit,
    equations: &Equations,
    rows: &[Row],
    flows: &[Form],
    trust_feedback: bool,
) -> Result<Vec<usize>, Vec<u32>> {
    let (stores, plain): (Vec<usize>, Vec<usize>) = (0..rows.len()).partition(|&k| !flows[k].is_zero());
    let (mut open, mut candidates) = if trust_feedback { (Vec::new(), stores) } else { (stores, Vec::new()) };
    if !is_passive(circuit) {
        // A row with a rate is one that the elimination may replace.
        let mut trial = rows.to_vec();
        candidates.iter().for_each(|&k| trial[k].rate = Some(Form::default()));
        shuffle(&mut trial, &[&plain[..], &candidates].concat())?;
        open.extend(candidates.extract_if(.., |k| trial[*k].rate.is_none()));
    }
    let mut matching = Matching::new(rows.len());
    let mut add = |k: usize| matching.add(k, equations.nonlinear.unknowns_in(&rows[k].level));
    plain.into_iter().try_for_each(&mut add).map_err(|excess| excess.equations)?;
    open.extend(candidates.into_iter().filter(|&k| add(k).is_err()));
    Ok(open)
}

/// The inductors that some rows see as shorts and the capacitors that they see as open, unless already held.
fn stores_near(circuit: &Circuit, equations: &Equations, rows: &[u32]) -> Vec<BranchId> {
    let (tree, mut near) = (&equations.network.tree, neighbourhood(circuit, equations, rows));
    for leaf in near.iter().flat_map(|&id| circuit.branch(id).law.expr().leaves()).collect::<Vec<_>>() {
        match leaf {
            Leaf::Voltage(from, to) => near.extend(tree.path(from, to).map(|(twig, _)| twig)),
            Leaf::Current(id) if tree.is_twig(id) => near.extend(tree.cutset(circuit, id)),
            Leaf::Current(id) => near.push(id),
            _ => {}
        }
    }
    near.retain(|&id| {
        let branch = circuit.branch(id);
        branch.initial.is_none()
            && Role::of(&branch.law) == if tree.is_twig(id) { Role::Inductor } else { Role::Capacitor }
    });
    near
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::method::Model;

    /// A source feeds a capacitor and a diode through a resistor.
    fn rectifier(saturation: f64) -> Circuit {
        let mut circuit = Circuit::default();
        let [input, output] = ["in", "out"].map(|name| circuit.add_node(name, false));
        let current = saturation * (40.0 * Expr::voltage(output, NodeId::GROUND)).exp();
        circuit.add_branch("V", input, NodeId::GROUND, Law::VoltageSource(5.0.into()));
        circuit.add_branch("R", input, output, Law::Resistance(1e3.into()));
        circuit.add_branch("C", output, NodeId::GROUND, Law::Capacitance(1e-6.into()));
        circuit.add_branch("D", output, NodeId::GROUND, Law::Conduction(current));
        circuit
    }

    #[test]
    fn the_transient_systems_code_serves_for_the_same_laws_and_for_no_others() {
        let model = Model::new(rectifier(1e-14), None).unwrap();
        for (circuit, is_shared) in [(&model.circuit, true), (&rectifier(1e-12), false)] {
            let terms = steady_system(circuit, &model.system, &[], true).unwrap().system.terms;
            assert_eq!(Arc::ptr_eq(&terms.kernel, &model.system.terms.kernel), is_shared);
            assert_eq!((terms.count, terms.ports.len(), terms.ports[0].curved), (1, 1, true));
        }
    }
}
