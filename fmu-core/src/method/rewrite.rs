//! Finding the ports and the modes in the nonlinear part of a law.

use rustc_hash::FxHashMap;

use super::lower::Mode;
use crate::expr::{Expr, Leaf, Memo, Op};
use crate::ids::{BranchId, ModeId, PortId};
use crate::kernel::Limit;

/// What several laws share is rewritten once.
#[derive(Default)]
pub(super) struct Rewriter {
    rewritten: Memo<(Expr, Shape)>,
    /// What might become a port. Rewriting finds these from the leaves up, before it knows which are used.
    pub candidates: Vec<Candidate>,
    leaf_candidates: FxHashMap<Leaf, Expr>,
}

pub(super) struct Candidate {
    pub expr: Expr,
    pub limit: Limit,
    pub mark: Option<usize>,
    pub port: Option<PortId>,
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Number,
    /// Affine in one leaf.
    Leaf(Leaf),
    /// Affine in several.
    Sum,
    Other,
}

impl Rewriter {
    /// The expression over candidate ports and modes.
    pub fn rewrite(&mut self, root: &Expr, branch: BranchId, modes: &mut Vec<Mode>) -> Expr {
        let Self { rewritten, candidates, leaf_candidates } = self;
        let mut candidate = |expr: &Expr, limit: Limit, mark: Option<usize>| {
            candidates.push(Candidate { expr: expr.clone(), limit, mark, port: None });
            Expr::from(Leaf::Port(PortId::new(candidates.len() - 1)))
        };
        let visit = |expr: &Expr, operands: &[(Expr, Shape)]| {
            let term = match expr {
                Expr::Number(_) => return (expr.clone(), Shape::Number),
                Expr::Leaf(leaf) => {
                    let port =
                        leaf_candidates.entry(*leaf).or_insert_with(|| candidate(expr, Limit::Free, None));
                    return (port.clone(), Shape::Leaf(*leaf));
                }
                Expr::Term(term) => term,
            };
            let (op, originals) = (term.op(), term.operands());
            if let Some(mode) = Mode::of(expr, branch) {
                modes.push(mode);
                return (Leaf::Mode(ModeId::new(modes.len() - 1)).into(), Shape::Other);
            }
            if let Some(limit) = Limit::marked(op, originals) {
                return (candidate(&originals[0], limit, expr.identity()), Shape::Other);
            }
            let shape = Shape::of(op, operands);
            let limit = Limit::of_argument(op);
            // A difference is one port, so that convergence is judged on it and not on its larger terms.
            let mut operand = |(rewritten, own): &(Expr, Shape), original: &Expr| match own {
                Shape::Sum if shape == Shape::Other => candidate(original, limit, None),
                Shape::Leaf(_) if limit != Limit::Free => candidate(original, limit, None),
                Shape::Other if needs_port(op, original, rewritten) => candidate(original, limit, None),
                _ => rewritten.clone(),
            };
            let operands: Vec<Expr> =
                operands.iter().zip(originals).map(|(new, old)| operand(new, old)).collect();
            (expr.with_operands(&operands), shape)
        };
        rewritten.fold(root, visit).0
    }
}

/// Whether a function's nonlinear argument has to be a port, so that no step passes over a period or a peak of the
/// function. An exponential of more than a rational function is a device's, and has its ports already.
fn needs_port(op: Op, original: &Expr, rewritten: &Expr) -> bool {
    let is_rational = |expr: &Expr, inner: &[bool]| match expr {
        Expr::Term(term) => {
            matches!(term.op(), Op::Add | Op::Sub | Op::Neg | Op::Mul | Op::Div) && !inner.contains(&false)
        }
        _ => true,
    };
    (matches!(op, Op::Sin | Op::Cos) || (op == Op::Exp && Memo::default().fold(original, is_rational)))
        && rewritten.leaves().iter().any(|leaf| matches!(leaf, Leaf::Port(_)))
}

impl Shape {
    fn of(op: Op, operands: &[(Expr, Shape)]) -> Self {
        match (op, operands[0].1, operands[operands.len() - 1].1) {
            (Op::Neg, shape, _)
            | (Op::Add | Op::Sub | Op::Mul | Op::Div, shape, Self::Number)
            | (Op::Add | Op::Sub | Op::Mul, Self::Number, shape) => shape,
            (_, Self::Other, _) | (_, _, Self::Other) => Self::Other,
            (Op::Add | Op::Sub, a, b) if a == b => a,
            (Op::Add | Op::Sub, ..) => Self::Sum,
            _ => Self::Other,
        }
    }
}
