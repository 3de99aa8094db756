//! Loads whose current falls as their voltage rises, such as one of constant power.
//!
//! Behind a resistance, such a load has a working point and a collapsed one. A user means the first, which is reached by
//! raising the load from nothing.

use super::guess::Guess;
use crate::circuit::{Branch, Circuit, Kind, Law};
use crate::expr::{Degree, Leaf, Memo, Op, Term};
use crate::ids::BranchId;
use crate::method::tree::Tree;
use crate::regularise::islands;

/// The shares of the loads on the way. The second lets their comparisons find their values while the voltage stays.
pub const SHARES: [f64; 4] = [0.0, 1e-6, 0.5, 0.85];
/// The resistance that stands for a load with a share of zero, so that the circuit stays connected.
const UNLOADED: f64 = 1e9;
/// A law is tried at the powers of four up to this one, in volts.
const HIGHEST_POWER: i32 = 7;
/// A working point has at least half the unloaded voltage if the supply is linear. Below this share it is none.
const COLLAPSED: f64 = 0.25;

pub fn falling_loads(circuit: &Circuit) -> Vec<BranchId> {
    let mut degrees = Memo::default();
    let is_load = |id: &BranchId| {
        let branch = circuit.branch(*id);
        let least = match branch.law {
            Law::CurrentSource(_) | Law::Conduction(_) => Degree::Nonlinear,
            Law::Resistance(_) => Degree::Affine,
            _ => return false,
        };
        degrees.degree(branch.law.expr(), |leaf| matches!(leaf, Leaf::Voltage(..))) >= least && falls(branch)
    };
    (0..circuit.branches.len()).map(BranchId::new).filter(is_load).collect()
}

/// Whether its current falls twice in a row among the voltages tried. All else that it reads counts as 1.
fn falls(branch: &Branch) -> bool {
    let current = |voltage: f64| {
        // A device is no load.
        let of_device = |term: &Term| matches!(term.op(), Op::Junction | Op::Damped).then_some(f64::NAN);
        let value = branch
            .law
            .expr()
            .value_with(|leaf| branch.sensed_at(voltage, leaf, 1.0), |_, term, _| of_device(term));
        if matches!(branch.law, Law::Resistance(_)) { voltage / value } else { value }
    };
    current(1.0).is_finite()
        && [1.0, -1.0].into_iter().any(|sign: f64| {
            let currents =
                Vec::from_iter((0..=HIGHEST_POWER).map(|power| sign * current(sign * 4f64.powi(power))));
            currents.windows(3).any(|three| three[0] > three[1] && three[1] > three[2] && three[2] > 0.0)
        })
}

pub fn with_share(circuit: &Circuit, loads: &[BranchId], share: f64) -> Circuit {
    let mut circuit = circuit.clone();
    for id in loads {
        let law = &mut circuit.branches[id.index()].law;
        let factor = if matches!(law, Law::Resistance(_)) { 1.0 / share } else { share };
        *law = if share == 0.0 { Law::Resistance(UNLOADED.into()) } else { law.map(|law| factor * law) };
    }
    circuit
}

/// Those whose voltage the stores leave to be found, so that even given stores allow both points.
pub fn without_capacitors(circuit: &Circuit, mut loads: Vec<BranchId>) -> Vec<BranchId> {
    if !loads.is_empty() {
        let all = (0..circuit.branches.len()).map(BranchId::new);
        let held = Tree::grow(circuit, all.filter(|&id| circuit.branch(id).law.kind() <= Kind::Capacitor));
        let joins = |tree: &Tree, id| tree.root(circuit.branch(id).from) == tree.root(circuit.branch(id).to);
        let islands = islands(circuit);
        loads.retain(|&id| !joins(&held, id) && joins(&islands, id));
    }
    loads
}

pub fn collapsed(circuit: &Circuit, loads: &[BranchId], unloaded: &Guess, point: &Guess) -> Vec<BranchId> {
    let voltage = |point: &Guess, id| point.voltage(circuit.branch(id).from, circuit.branch(id).to).abs();
    loads.iter().copied().filter(|&id| voltage(point, id) < COLLAPSED * voltage(unloaded, id)).collect()
}
