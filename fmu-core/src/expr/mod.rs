//! Expressions over a circuit's voltages, currents, parameters and time.
//!
//! An expression is an immutable graph. Cloning one shares it, and whatever is shared is stored, differentiated
//! and evaluated once. Constants fold as the graph is built. No walk recurses, so depth costs no stack.

mod array;
mod build;
mod derivative;
mod exponential;
mod linear;
mod op;
mod random;
mod sine;
mod walk;

use std::sync::Arc;

use smallvec::SmallVec;

use crate::ids::{
    BranchId, DelayId, DiscreteId, InputId, IntegralId, ModeId, NodeId, ParameterId, PortId, WaveformId,
};
pub use array::Array;
pub(crate) use exponential::{LN_2_HIGH, LN_2_LOW, ROUNDER};
pub(crate) use linear::{Degree, Piece, Splitter};
pub use op::Op;
pub(crate) use sine::sin;
pub use walk::Memo;

#[derive(Clone, Debug)]
pub enum Expr {
    Number(f64),
    Leaf(Leaf),
    Term(Arc<Term>),
}

/// A quantity that an expression reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Leaf {
    Parameter(ParameterId),
    Time,
    Input(InputId),
    Waveform(WaveformId),
    Discrete(DiscreteId),
    /// The output of a delay.
    Delayed(DelayId),
    /// The integral of the square of a constant delay's input, over that delay. For outputs only.
    InTransit(DelayId),
    /// The potential of the first node over the second.
    Voltage(NodeId, NodeId),
    /// The current from a branch's first node through the branch to its second.
    Current(BranchId),
    /// A capacitor's charge or an inductor's flux.
    Stored(BranchId),
    /// An integral since the start. For outputs only.
    Integral(IntegralId),
    /// An integrand's average over the last step, or its present value before one. For outputs only.
    Mean(IntegralId),
    /// Made by the method, and never part of a circuit description.
    Mode(ModeId),
    /// Made by the method, and never part of a circuit description.
    Port(PortId),
}

/// An operation and its operands.
#[derive(Debug)]
pub struct Term {
    op: Op,
    operands: SmallVec<[Expr; 2]>,
    /// What a look-up reads.
    array: Option<Array>,
    depth: u32,
    reads: Reads,
}

/// How much of the circuit an expression reads. Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reads {
    Nothing,
    Parameters,
    /// Time, inputs, waveforms, discrete variables or delays' outputs.
    Signals,
    /// Voltages, currents, or anything else that has to be solved for.
    Circuit,
}

impl Expr {
    pub const ZERO: Self = Self::Number(0.0);
    pub const ONE: Self = Self::Number(1.0);
    pub const TIME: Self = Self::Leaf(Leaf::Time);

    pub fn voltage(from: NodeId, to: NodeId) -> Self {
        if from == to { Self::ZERO } else { Self::Leaf(Leaf::Voltage(from, to)) }
    }

    pub fn current(branch: BranchId) -> Self {
        Self::Leaf(Leaf::Current(branch))
    }

    pub fn stored(branch: BranchId) -> Self {
        Self::Leaf(Leaf::Stored(branch))
    }

    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Number(value) => Some(*value),
            _ => None,
        }
    }

    pub fn is_zero(&self) -> bool {
        self.number() == Some(0.0)
    }

    pub fn reads(&self) -> Reads {
        match self {
            Self::Number(_) => Reads::Nothing,
            Self::Leaf(Leaf::Parameter(_)) => Reads::Parameters,
            Self::Leaf(
                Leaf::Time | Leaf::Input(_) | Leaf::Waveform(_) | Leaf::Discrete(_) | Leaf::Delayed(_),
            ) => Reads::Signals,
            Self::Leaf(_) => Reads::Circuit,
            Self::Term(term) => term.reads,
        }
    }

    /// The length of the longest chain of operations.
    pub fn depth(&self) -> u32 {
        match self {
            Self::Term(term) => term.depth,
            _ => 0,
        }
    }
}

impl Term {
    pub fn op(&self) -> Op {
        self.op
    }

    pub fn operands(&self) -> &[Expr] {
        &self.operands
    }

    pub fn array(&self) -> Option<&Array> {
        self.array.as_ref()
    }

    /// The value for these values of its operands.
    pub fn value(&self, operands: &[f64]) -> f64 {
        let [a, b, c] = [0, 1, 2].map(|k| operands.get(k).copied().unwrap_or(0.0));
        self.array.as_ref().map_or_else(|| self.op.value(a, b, c), |array| array.look_up(self.op, a))
    }

    fn join(op: Op, operands: &[Expr], array: Option<Array>) -> Expr {
        Expr::Term(Arc::new(Self {
            op,
            operands: operands.into(),
            array,
            depth: operands.iter().map(Expr::depth).max().unwrap_or(0).saturating_add(1),
            reads: operands.iter().map(Expr::reads).max().unwrap_or(Reads::Nothing),
        }))
    }
}

impl Drop for Term {
    /// The derived drop would recurse, and overflow the host's stack on a long chain.
    fn drop(&mut self) {
        let mut orphans = SmallVec::<[Expr; 16]>::from_iter(self.operands.drain(..));
        while let Some(operand) = orphans.pop() {
            if let Expr::Term(term) = operand
                && let Some(mut term) = Arc::into_inner(term)
            {
                orphans.extend(term.operands.drain(..));
            }
        }
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<Leaf> for Expr {
    fn from(leaf: Leaf) -> Self {
        Self::Leaf(leaf)
    }
}

impl From<&Expr> for Expr {
    fn from(expr: &Expr) -> Self {
        expr.clone()
    }
}
