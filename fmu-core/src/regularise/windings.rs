//! Coupled windings that a diode or a switch cuts off with next to no leak.
//!
//! Such a winding's current is a small difference of large fluxes, and its voltage is that current over the leak. With
//! SPICE's 1e-12 S, rounding alone then makes tenths of a volt, and decides when a diode conducts. A resistance across the
//! winding, far above any that matters, takes that down a thousandfold.

use crate::circuit::{Branch, Circuit, Kind, Law};
use crate::expr::Expr;
use crate::ids::BranchId;
use crate::method::tree::{Role, Tree};
use crate::name_list;

const RESISTANCE: f64 = 1e9;
/// A law's leak is its slope between these voltages across it, in the direction in which that is less.
const PROBES: [f64; 2] = [1.0, 2.0];

/// Returns the notice.
pub fn shunt_cut_off_windings(circuit: &mut Circuit) -> Option<String> {
    let is_loose = |factor: &Expr| factor.number().is_some_and(|factor| factor != 0.0 && factor.abs() < 1.0);
    let loose = circuit.couplings.iter().filter(|coupling| is_loose(&coupling.factor));
    let mut windings: Vec<BranchId> = loose.flat_map(|coupling| coupling.inductors).collect();
    if windings.is_empty() {
        return None;
    }
    let all = || (0..circuit.branches.len()).map(BranchId::new);
    let conducting = || all().filter(|&id| Role::of(&circuit.branch(id).law) <= Role::Dissipator);
    let [any, leaky] = [
        Tree::grow(circuit, conducting()),
        Tree::grow(circuit, conducting().filter(|&id| leaks(circuit.branch(id)))),
    ];
    let joins = |tree: &Tree, id| tree.root(circuit.branch(id).from) == tree.root(circuit.branch(id).to);
    windings.sort_unstable();
    windings.dedup();
    // One in series with another inductor shares its state with that, which a resistance would end.
    windings.retain(|&id| joins(&any, id) && !joins(&leaky, id));
    let names = name_list(windings.iter().map(|&id| &circuit.branch(id).name));
    for &id in &windings {
        let Branch { name, from, to, .. } = circuit.branch(id).clone();
        circuit.add_branch(name, from, to, Law::Resistance(RESISTANCE.into()));
    }
    (!windings.is_empty()).then(|| {
        format!("{RESISTANCE:e} ohm is added across {names}, whose voltage rounding would decide while it is cut off")
    })
}

/// Whether a branch passes more than that resistance would, even while it blocks.
fn leaks(branch: &Branch) -> bool {
    let value = |voltage: f64, forced: Option<f64>| {
        let leaf = |leaf| branch.sensed_at(voltage, leaf, 0.0);
        branch.law.expr().value_with(leaf, |_, term, _| forced.filter(|_| term.op().is_event()))
    };
    let slope = |sign: f64| {
        (value(sign * PROBES[1], None) - value(sign * PROBES[0], None)).abs() / (PROBES[1] - PROBES[0])
    };
    let blocks = match branch.law {
        _ if branch.law.kind() != Kind::Dissipator => false,
        Law::Resistance(_) => [0.0, 1.0].into_iter().any(|mode| value(0.0, Some(mode)) > RESISTANCE),
        Law::Conduction(_) => [1.0, -1.0].into_iter().any(|sign| slope(sign) * RESISTANCE < 1.0),
        _ => false,
    };
    !blocks
}
