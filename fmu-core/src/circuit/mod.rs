//! The flat circuit: a graph whose branches each have one law.
//!
//! Devices and subcircuits are already broken into branches here. A branch's voltage is that of its first node
//! over its second, and its current runs from the first through the branch to the second.
//!
//! `E` is [`Expr`] everywhere but in the stored form of a circuit.

mod delay;
mod discrete;
pub mod energy;
mod law;
mod map;
mod port;
mod sets;
mod waveform;

use serde::{Deserialize, Serialize};

use crate::expr::{Expr, Leaf, Memo};
use crate::ids::{BranchId, NodeId};
use crate::{Error, Result};
pub use delay::Delay;
pub use discrete::Discrete;
pub use law::{Kind, Law};
pub use port::{Port, PortKind};
pub(crate) use sets::Sets;
pub use waveform::Waveform;

/// The relative tolerance of a circuit that states none.
pub const DEFAULT_TOLERANCE: f64 = 1e-5;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Circuit<E = Expr> {
    pub title: String,
    /// Node 0 is ground, whether or not a branch touches it.
    pub nodes: Vec<Node>,
    pub parameters: Vec<Parameter<E>>,
    pub inputs: Vec<Port<E>>,
    pub waveforms: Vec<Waveform<E>>,
    #[serde(default = "Vec::new", skip_serializing_if = "Vec::is_empty")]
    pub discretes: Vec<Discrete<E>>,
    #[serde(default = "Vec::new", skip_serializing_if = "Vec::is_empty")]
    pub delays: Vec<Delay<E>>,
    pub branches: Vec<Branch<E>>,
    #[serde(default = "Vec::new", skip_serializing_if = "Vec::is_empty")]
    pub accounts: Vec<Account<E>>,
    pub couplings: Vec<Coupling<E>>,
    pub elements: Vec<Element<E>>,
    pub outputs: Vec<Port<E>>,
    /// What [`Leaf::Integral`] and [`Leaf::Mean`] integrate. An integrand reads only earlier integrals.
    pub integrands: Vec<E>,
    pub requirements: Vec<Requirement<E>>,
    pub start: Start<E>,
    pub experiment: Experiment,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Node {
    pub name: String,
    /// Whether the node lies inside a device or a joined part, and so has no variable.
    pub hidden: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Parameter<E = Expr> {
    pub name: String,
    /// Empty where it is not known.
    pub unit: String,
    /// A number, which the host may replace, or an expression over earlier parameters, which it may not.
    pub value: E,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Branch<E = Expr> {
    /// The element's name, with a suffix such as `Q1.be` where an element has several branches.
    pub name: String,
    pub from: NodeId,
    pub to: NodeId,
    pub law: Law<E>,
    /// A capacitor's voltage or an inductor's current at the start.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub initial: Option<E>,
    /// Whether it only computes a signal, as the integrator behind `idt` does, and so has no part in the energy.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub computes: bool,
}

impl<E> Branch<E> {
    /// Its name without the suffix, if it is one of an element's several.
    pub(crate) fn element(&self) -> &str {
        self.name.rsplit_once('.').map_or(&self.name, |parts| parts.0)
    }
}

/// The energy of a branch whose law does not show it, as that of a line's port or of a core with hysteresis. It takes the
/// place of what the law would give.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Account<E = Expr> {
    pub branch: BranchId,
    pub stored: E,
    /// A power.
    pub dissipated: E,
}

/// A mutual inductance `factor * sqrt(L1 * L2)` between two [`Law::Inductance`] branches.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Coupling<E = Expr> {
    pub name: String,
    pub inductors: [BranchId; 2],
    pub factor: E,
}

/// An element as its author sees it, from its terminals, whatever branches lie between them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Element<E = Expr> {
    pub name: String,
    pub from: NodeId,
    pub to: NodeId,
    pub current: E,
    /// The branch that holds its charge or flux.
    pub storage: Option<BranchId>,
}

/// A condition on the parameters, checked again whenever a host changes them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Requirement<E = Expr> {
    pub holds: E,
    /// The error, if it does not hold.
    pub message: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Start<E = Expr> {
    /// Start from the DC operating point, or else from the initial values with zero for the rest.
    pub operating_point: bool,
    /// Potentials held while the operating point is found, or that charge the capacitors without one.
    pub potentials: Vec<(NodeId, E)>,
    /// Potentials from which the search for the operating point sets out.
    pub guesses: Vec<(NodeId, E)>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Experiment {
    pub stop: Option<f64>,
    pub step: Option<f64>,
    pub tolerance: Option<f64>,
    /// The shortest time constant, in seconds. Only the solver sets it, in `regularise/lag.rs`.
    #[serde(skip)]
    pub lag: f64,
}

impl Default for Circuit {
    fn default() -> Self {
        Self {
            title: String::new(),
            nodes: vec![Node { name: "0".into(), hidden: true }],
            parameters: Vec::new(),
            inputs: Vec::new(),
            waveforms: Vec::new(),
            discretes: Vec::new(),
            delays: Vec::new(),
            branches: Vec::new(),
            accounts: Vec::new(),
            couplings: Vec::new(),
            elements: Vec::new(),
            outputs: Vec::new(),
            integrands: Vec::new(),
            requirements: Vec::new(),
            start: Start { operating_point: true, potentials: Vec::new(), guesses: Vec::new() },
            experiment: Experiment::default(),
        }
    }
}

impl Circuit {
    pub fn add_node(&mut self, name: impl Into<String>, hidden: bool) -> NodeId {
        self.nodes.push(Node { name: name.into(), hidden });
        NodeId::new(self.nodes.len() - 1)
    }

    pub fn add_branch(&mut self, name: impl Into<String>, from: NodeId, to: NodeId, law: Law) -> BranchId {
        self.branches.push(Branch { name: name.into(), from, to, law, initial: None, computes: false });
        BranchId::new(self.branches.len() - 1)
    }

    pub fn branch(&self, id: BranchId) -> &Branch {
        &self.branches[id.index()]
    }

    /// What a store is judged by: an inductor's current, or a capacitor's voltage.
    pub(crate) fn effort(&self, id: BranchId) -> Expr {
        if self.branch(id).law.kind() == Kind::Inductor {
            Expr::current(id)
        } else {
            self.branch(id).voltage()
        }
    }

    /// Every parameter's value. `chosen` replaces defaults by position, and may be short.
    pub fn parameter_values(&self, chosen: &[Option<f64>]) -> Result<Vec<f64>> {
        let (mut values, mut memo) = (Vec::<f64>::with_capacity(self.parameters.len()), Memo::default());
        for (k, parameter) in self.parameters.iter().enumerate() {
            let value = chosen.get(k).copied().flatten();
            let value =
                value.or_else(|| memo.substitute(&parameter.value, |leaf| bound(leaf, &values)).number());
            values.push(value.filter(|value| !value.is_nan()).ok_or_else(|| {
                Error::new(format!("parameter {} is not a number; check its expression", parameter.name))
            })?);
        }
        Ok(values)
    }

    /// The circuit with numbers in place of its parameters. `chosen` is as for [`Self::parameter_values`].
    /// It lists neither parameters nor elements, which no equation needs and which are most of its memory.
    pub fn bind(&self, chosen: &[Option<f64>]) -> Result<Circuit> {
        Binder::new(self, chosen)?.circuit(self)
    }
}

/// Puts numbers in place of parameters, and keeps what was shared between expressions shared.
pub(crate) struct Binder {
    values: Vec<f64>,
    memo: Memo<Expr>,
}

impl Binder {
    pub fn new(circuit: &Circuit, chosen: &[Option<f64>]) -> Result<Self> {
        Ok(Self { values: circuit.parameter_values(chosen)?, memo: Memo::of_shared() })
    }

    pub fn expr(&mut self, expr: &Expr) -> Expr {
        self.memo.substitute(expr, |leaf| bound(leaf, &self.values))
    }

    pub fn circuit(&mut self, circuit: &Circuit) -> Result<Circuit> {
        let circuit = circuit.map_with(&[], &[], |expr| self.expr(expr));
        match circuit.requirements.iter().find(|requirement| requirement.holds.is_zero()) {
            Some(broken) => Err(Error::new(&broken.message)),
            None => Ok(circuit),
        }
    }
}

fn bound(leaf: Leaf, values: &[f64]) -> Expr {
    match leaf {
        Leaf::Parameter(id) if id.index() < values.len() => values[id.index()].into(),
        _ => leaf.into(),
    }
}

impl Branch {
    /// What a leaf is while this branch has `voltage` with one end at zero, and all else but ground is at `others`.
    pub(crate) fn sensed_at(&self, voltage: f64, leaf: Leaf, others: f64) -> f64 {
        let ends = if self.from == NodeId::GROUND { [0.0, -voltage] } else { [voltage, 0.0] };
        let potential = |node: NodeId| match [self.from, self.to].iter().position(|&end| end == node) {
            Some(end) => ends[end],
            None if node == NodeId::GROUND => 0.0,
            None => others,
        };
        if let Leaf::Voltage(from, to) = leaf { potential(from) - potential(to) } else { others }
    }

    pub fn voltage(&self) -> Expr {
        Expr::voltage(self.from, self.to)
    }
}
