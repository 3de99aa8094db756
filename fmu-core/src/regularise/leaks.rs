//! Behavioural sources that stand for a diode or a clamp.
//!
//! A current source in series with an inductor finds its own voltage from the inductor's current, which it cannot where
//! its law is flat. It gets the conductance that SPICE puts across every junction. The dual is a voltage source whose law
//! reads its own current, in a loop of capacitors and voltage sources.

use rustc_hash::FxHashMap;

use crate::circuit::{Circuit, Kind, Law};
use crate::expr::{Degree, Expr, Leaf, Memo};
use crate::ids::{BranchId, NodeId};
use crate::method::tree::{Role, Tree};
use crate::name_list;

const LEAK: f64 = 1e-12;
const SERIES_RESISTANCE: f64 = 1e-6;

/// Returns the notices.
pub fn add_leaks(circuit: &mut Circuit) -> Vec<String> {
    let (cut_off, shorted) = (cut_off(circuit), shorted(circuit));
    for &id in &cut_off {
        let branch = &mut circuit.branches[id.index()];
        branch.law = Law::Conduction(branch.law.expr() + LEAK * branch.voltage());
    }
    for &id in &shorted {
        let branch = &mut circuit.branches[id.index()];
        branch.law = Law::Drop(branch.law.expr() + SERIES_RESISTANCE * Expr::current(id));
    }
    let notice = |ids: &[BranchId], what: String, free: &str| {
        let names = name_list(ids.iter().map(|&id| &circuit.branch(id).name));
        (!ids.is_empty()).then(|| {
            format!("{what} is added to {names}, whose {free} nothing would determine where the law is flat")
        })
    };
    let parallel = notice(&cut_off, format!("a parallel conductance of {LEAK:e} S"), "voltage");
    parallel
        .into_iter()
        .chain(notice(&shorted, format!("a series resistance of {SERIES_RESISTANCE:e} ohm"), "current"))
        .collect()
}

/// The nonlinear current sources that read the potential of an island which only such and inductors lead to.
fn cut_off(circuit: &Circuit) -> Vec<BranchId> {
    let mut sources = nonlinear(circuit, Role::ControlledCurrent);
    if sources.is_empty() {
        return sources;
    }
    let islands = Tree::grow(circuit, all(circuit).filter(|&id| role(circuit, id) <= Role::Dissipator));
    let shores = |from: NodeId, to: NodeId| {
        let ends = [from, to].map(|node| islands.root(node));
        ends.into_iter().filter(move |&island| ends[0] != ends[1] && island != NodeId::GROUND)
    };
    let shores_of = |id: BranchId| shores(circuit.branch(id).from, circuit.branch(id).to);
    sources.retain(|&id| {
        circuit.branch(id).law.expr().leaves().into_iter().any(|leaf| match leaf {
            Leaf::Voltage(from, to) => shores(from, to).any(|read| shores_of(id).any(|own| own == read)),
            _ => false,
        })
    });
    // A source that is alone on its island is an equation for a potential, and no part of a circuit.
    let mut bridges = FxHashMap::<NodeId, usize>::default();
    let inductors = all(circuit).filter(|&id| circuit.branch(id).law.kind() == Kind::Inductor);
    for island in inductors.chain(sources.iter().copied()).flat_map(shores_of) {
        *bridges.entry(island).or_default() += 1;
    }
    sources.retain(|&id| shores_of(id).any(|island| bridges[&island] > 1));
    sources
}

/// The nonlinear voltage sources that close a loop of capacitors and voltage sources, and read a current in it.
fn shorted(circuit: &Circuit) -> Vec<BranchId> {
    let mut sources = nonlinear(circuit, Role::ControlledVoltage);
    let currents = |id: BranchId| {
        let leaves = circuit.branch(id).law.expr().leaves().into_iter();
        leaves.filter_map(|leaf| if let Leaf::Current(read) = leaf { Some(read) } else { None })
    };
    sources.retain(|&id| currents(id).next().is_some());
    if sources.is_empty() {
        return sources;
    }
    let others =
        all(circuit).filter(|id| role(circuit, *id) <= Role::Capacitor && sources.binary_search(id).is_err());
    let tree = Tree::grow(circuit, others);
    sources.retain(|&id| {
        let (from, to) = (circuit.branch(id).from, circuit.branch(id).to);
        tree.root(from) == tree.root(to)
            && currents(id).any(|read| read == id || tree.path(from, to).any(|(twig, _)| twig == read))
    });
    sources
}

fn nonlinear(circuit: &Circuit, wanted: Role) -> Vec<BranchId> {
    let mut degrees = Memo::of_shared();
    let is_unknown = |leaf| matches!(leaf, Leaf::Voltage(..) | Leaf::Current(_));
    all(circuit)
        .filter(|&id| role(circuit, id) == wanted)
        .filter(|&id| degrees.degree(circuit.branch(id).law.expr(), is_unknown) == Degree::Nonlinear)
        .collect()
}

fn all(circuit: &Circuit) -> impl Iterator<Item = BranchId> + use<> {
    (0..circuit.branches.len()).map(BranchId::new)
}

fn role(circuit: &Circuit, id: BranchId) -> Role {
    Role::of(&circuit.branch(id).law)
}
