//! The voltages and currents whose errors are judged, and how much slack each has.

use std::collections::{BTreeMap, BTreeSet};

use crate::circuit::{Circuit, Kind, Law, Port, Sets};
use crate::expr::Leaf;
use crate::ids::{BranchId, NodeId};
use crate::kernel::Limit;
use crate::linalg::larger;
use crate::method::tree::Tree;
use crate::method::{Meaning, Model};

pub struct Quantity {
    /// Over y.
    pub row: Vec<(u32, f64)>,
    pub is_current: bool,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// What a named output reads.
    Output,
    /// The output that every source brings unasked.
    SourceOutput,
    /// A state that is the argument of a sine.
    Angle,
    /// A capacitor's voltage or an inductor's current.
    Store,
    /// The voltage on a transistor's linear gate capacitance, and on a device's nonlinear charge.
    Gate,
    Charge,
}

/// What else is known of the quantity that goes with a state.
pub struct Store {
    /// The number of its part of the circuit, unless it holds no energy and only computes a signal such as an angle.
    pub part: Option<usize>,
    /// The largest inductance in the state.
    pub inductance: f64,
}

impl Role {
    /// The most tolerances that its error may come to.
    pub fn slack(self) -> f64 {
        match self {
            // An angle holds no energy, and its error is that of every EMF.
            Self::Output | Self::Angle => 1.0,
            // A gate driver's current would otherwise set the pace of a whole converter.
            Self::SourceOutput => 1e3,
            Self::Store => 100.0,
            // It only times an edge.
            Self::Gate => 400.0,
            // It only shapes an edge, and at the default tolerance is held about as loosely as SPICE holds it.
            Self::Charge => 1e4,
        }
    }
}

pub fn of_outputs(Model { circuit, system, .. }: &Model) -> Vec<Quantity> {
    let mut roles = BTreeMap::new();
    for port in &circuit.outputs {
        let role = if comes_with_source(circuit, port) { Role::SourceOutput } else { Role::Output };
        for leaf in port
            .value
            .leaves()
            .into_iter()
            .filter(|leaf| matches!(leaf, Leaf::Voltage(..) | Leaf::Current(_)))
        {
            roles.entry(leaf).and_modify(|strictest| *strictest = role.min(*strictest)).or_insert(role);
        }
    }
    let quantity = |(leaf, role)| {
        let form = system.network.observe(leaf).filter(|form| !form.is_known())?;
        Some(Quantity {
            row: system.row(&form).collect(),
            is_current: matches!(leaf, Leaf::Current(_)),
            role,
        })
    };
    roles.into_iter().filter_map(quantity).collect()
}

pub fn of_states(model: &Model, is_angle: &[bool]) -> (Vec<Quantity>, Vec<Store>) {
    let (system, gates, parts) = (&model.system, gates(model), Parts::new(&model.circuit));
    let mut numbers = BTreeMap::new();
    let of_state = |(k, &row): (usize, &u32)| {
        let (branch, effort) = (model.circuit.branch(model.state_branch(k)), model.state_effort(k));
        let role = match branch.law {
            _ if is_angle[k] => Role::Angle,
            Law::Charge(_) => Role::Charge,
            _ if gates.contains(&(branch.element(), columns(&effort))) => Role::Gate,
            _ => Role::Store,
        };
        let part = (!is_angle[k] && !branch.computes).then(|| {
            let count = numbers.len();
            *numbers.entry(parts.of(&model.circuit, model.state_branch(k))).or_insert(count)
        });
        let is_current =
            |column: u32| system.unknowns.get(column as usize).is_some_and(|w| w.meaning == Meaning::Current);
        let entries = system.rows.levels.row(row as usize).iter().filter(|entry| is_current(entry.0));
        let inductance = entries.fold(0.0, |largest, entry| larger(largest, entry.1.abs()));
        (
            Quantity { row: effort, is_current: branch.law.kind() == Kind::Inductor, role },
            Store { part, inductance },
        )
    };
    system.rows.states.iter().enumerate().map(of_state).unzip()
}

/// The parts of a circuit that exchange no energy but through controlled sources, such as a power stage and the filter of
/// its sensor. Ground joins none, and a transformer does.
struct Parts {
    forest: Tree,
    coupled: Sets<NodeId>,
}

impl Parts {
    fn new(circuit: &Circuit) -> Self {
        let all = || (0..circuit.branches.len()).map(BranchId::new);
        let floats =
            |&id: &BranchId| ![circuit.branch(id).from, circuit.branch(id).to].contains(&NodeId::GROUND);
        let mut parts = Self { forest: Tree::grow(circuit, all().filter(floats)), coupled: Sets::default() };
        for id in all().filter(|&id| circuit.branch(id).law.kind() == Kind::Inductor) {
            for leaf in circuit.branch(id).law.expr().leaves() {
                if let Leaf::Current(other) | Leaf::Stored(other) = leaf {
                    parts.coupled.join(parts.of(circuit, id), parts.of(circuit, other));
                }
            }
        }
        parts
    }

    /// The node that names a branch's.
    fn of(&self, circuit: &Circuit, id: BranchId) -> NodeId {
        let branch = circuit.branch(id);
        self.coupled.least(self.forest.root(branch.from.max(branch.to)))
    }
}

/// The transistors' gate voltages, each as its element and the columns of y that it reads.
fn gates(model: &Model) -> BTreeSet<(&str, Vec<u32>)> {
    let terms = &model.system.terms;
    let gates = terms.ports.iter().enumerate().filter(|(_, port)| matches!(port.limit, Limit::Damped(_)));
    gates
        .map(|(k, port)| (model.circuit.branch(port.branch).element(), columns(terms.port_rows.row(k))))
        .collect()
}

fn columns(row: &[(u32, f64)]) -> Vec<u32> {
    row.iter().map(|entry| entry.0).collect()
}

/// Whether an output is one such as `i_V1` or `v_I1`.
fn comes_with_source(circuit: &Circuit, output: &Port) -> bool {
    match (output.name.split_once('_'), &output.value.leaves()[..]) {
        (Some(("i", _)), &[Leaf::Current(id)]) => circuit.branch(id).law.kind() == Kind::VoltageSource,
        (Some(("v", _)), &[Leaf::Voltage(from, to)]) => {
            let mut sources =
                circuit.branches.iter().filter(|branch| branch.law.kind() == Kind::CurrentSource);
            sources.any(|branch| [[from, to], [to, from]].contains(&[branch.from, branch.to]))
        }
        _ => false,
    }
}
