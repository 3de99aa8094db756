//! The nonlinear terms n(p) and their exact Jacobian, as code. It does not depend on how the ports p follow from the unknowns.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use crate::expr::{Degree, Expr, Leaf, Memo, Op};
use crate::ids::{BranchId, PortId};
use crate::program::{Graph, Tape};

pub struct Kernel {
    pub terms: Vec<Term>,
    /// From the ports and then the modes, it computes each term and then each of `slopes`.
    pub graph: Graph,
    tape: OnceLock<Tape>,
    /// The term and the port of each partial derivative that is not zero.
    pub slopes: Vec<(u32, u32)>,
    /// For each term, whether it is other than affine in its ports while the modes hold.
    pub is_nonlinear: Vec<bool>,
    ports: usize,
    modes: usize,
}

/// An expression over ports and modes, in the law of a branch.
#[derive(Clone)]
pub struct Term {
    /// What it is in the circuit, unless the method has made it.
    pub origin: Option<Expr>,
    pub expr: Expr,
    pub ports: Vec<PortId>,
    pub branch: BranchId,
}

impl Kernel {
    pub fn compile(terms: &[Term], ports: usize, modes: usize) -> Self {
        let mut degrees = Memo::of_shared();
        let bends = |term: &Term| {
            degrees.degree(&term.expr, |leaf| matches!(leaf, Leaf::Port(_))) == Degree::Nonlinear
        };
        let is_nonlinear = terms.iter().map(bends).collect();
        let (mut slopes, mut outputs) =
            (Vec::new(), Vec::from_iter(terms.iter().map(|term| term.expr.clone())));
        let mut by_port: FxHashMap<PortId, Memo<Expr>> = FxHashMap::default();
        for (k, term) in terms.iter().enumerate() {
            for &port in &term.ports {
                let unit = |leaf| f64::from(leaf == Leaf::Port(port)).into();
                let slope =
                    by_port.entry(port).or_insert_with(Memo::of_shared).differentiate(&term.expr, unit);
                if !slope.is_zero() {
                    slopes.push((k as u32, port.0));
                    outputs.push(slope);
                }
            }
        }
        drop((degrees, by_port));
        let graph = Tape::graph(ports, modes, &outputs);
        Self { terms: terms.to_vec(), graph, tape: OnceLock::new(), slopes, is_nonlinear, ports, modes }
    }

    /// The graph, ready to run.
    #[inline]
    pub fn tape(&self) -> &Tape {
        self.tape.get_or_init(|| Tape::new(&self.graph))
    }

    /// The positions in `slopes` of one term's.
    pub fn slopes_of(&self, term: usize) -> std::ops::Range<usize> {
        let first_of = |term: usize| self.slopes.partition_point(|slope| (slope.0 as usize) < term);
        first_of(term)..first_of(term + 1)
    }

    /// A tape for each term's second derivative in two directions. Its ports are the ports' values, then one
    /// direction, then the other.
    pub fn curvature(&self) -> Tape {
        let (count, exprs) = (self.ports, Vec::from_iter(self.terms.iter().map(|term| term.expr.clone())));
        let along = |exprs: &[Expr], offset: usize| {
            let mut memo = Memo::default();
            let direction = |leaf| match leaf {
                Leaf::Port(port) if port.index() < count => {
                    Leaf::Port(PortId::new(offset + port.index())).into()
                }
                _ => Expr::ZERO,
            };
            exprs.iter().map(|expr| memo.differentiate(expr, direction)).collect::<Vec<_>>()
        };
        Tape::compile(3 * count, self.modes, &along(&along(&exprs, count), 2 * count))
    }

    /// Whether a term is a polynomial in its ports and their sines and cosines, and so is no rougher than they are.
    pub fn is_harmonic(&self, term: usize) -> bool {
        let mut degrees = Memo::default();
        Memo::of_shared().fold(&self.terms[term].expr, |expr, inner: &[bool]| {
            let Expr::Term(term) = expr else { return true };
            let mut is_held =
                |expr| degrees.degree(expr, |leaf| matches!(leaf, Leaf::Port(_))) == Degree::Constant;
            let own = match term.op() {
                Op::Add | Op::Sub | Op::Neg | Op::Mul | Op::Sin | Op::Cos | Op::Select => true,
                Op::Div => is_held(&term.operands()[1]),
                _ => is_held(expr),
            };
            own && !inner.contains(&false)
        })
    }

    /// The ports and modes that a term reads.
    pub fn leaves(&self, term: usize) -> Vec<Leaf> {
        self.terms[term].expr.leaves()
    }
}
