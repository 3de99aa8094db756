//! Finding the linear part of an expression.

use std::sync::Arc;

use super::{Expr, Leaf, Memo, Op};
use crate::linalg::combine;

/// Splits expressions into sums of pieces with constant coefficients.
#[derive(Default)]
pub struct Splitter {
    memo: Memo<Arc<[(Piece, f64)]>>,
    nonlinear: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Piece {
    One,
    Leaf(Leaf),
    /// A subexpression that cannot be split further: see [`Splitter::nonlinear`].
    Nonlinear(usize),
}

impl Splitter {
    pub fn split(&mut self, root: &Expr) -> Arc<[(Piece, f64)]> {
        let scaled =
            |sum: &[(Piece, f64)], by: f64| sum.iter().map(|&(piece, c)| (piece, c * by)).collect::<Vec<_>>();
        self.memo.fold(root, |expr, sums| {
            let term = match expr {
                Expr::Number(value) => return combine(vec![(Piece::One, *value)]).into(),
                Expr::Leaf(leaf) => return [(Piece::Leaf(*leaf), 1.0)].into(),
                Expr::Term(term) => term,
            };
            let number = |k: usize| term.operands.get(k).and_then(Expr::number);
            let sum = match (term.op, number(0), number(1)) {
                (Op::Add, ..) => [&sums[0][..], &sums[1]].concat(),
                (Op::Sub, ..) => [&sums[0][..], &scaled(&sums[1], -1.0)].concat(),
                (Op::Neg, ..) => scaled(&sums[0], -1.0),
                (Op::Mul, Some(factor), _) => scaled(&sums[1], factor),
                (Op::Mul, _, Some(factor)) => scaled(&sums[0], factor),
                (Op::Div, _, Some(divisor)) => scaled(&sums[0], 1.0 / divisor),
                (Op::Junction | Op::Damped | Op::Knee, ..) => return sums[0].clone(),
                _ => {
                    self.nonlinear.push(expr.clone());
                    return [(Piece::Nonlinear(self.nonlinear.len() - 1), 1.0)].into();
                }
            };
            combine(sum).into()
        })
    }

    /// Makes a term a nonlinear piece without looking into it, and returns its index.
    pub fn keep_whole(&mut self, expr: &Expr) -> usize {
        self.memo.keep(expr, [(Piece::Nonlinear(self.nonlinear.len()), 1.0)].into());
        self.nonlinear.push(expr.clone());
        self.nonlinear.len() - 1
    }

    pub fn nonlinear(&self, index: usize) -> &Expr {
        &self.nonlinear[index]
    }
}

/// How an expression depends on a chosen set of its leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Degree {
    Constant,
    Affine,
    Nonlinear,
}

impl Memo<Degree> {
    pub(crate) fn degree(&mut self, root: &Expr, varies: impl Fn(Leaf) -> bool) -> Degree {
        use Degree::{Affine, Constant, Nonlinear};
        self.fold(root, |expr, degrees| {
            let highest = degrees.iter().copied().max().unwrap_or(Constant);
            match expr {
                Expr::Leaf(leaf) if varies(*leaf) => Affine,
                Expr::Term(term) if highest != Constant => match (term.op, degrees) {
                    (Op::Add | Op::Sub | Op::Neg | Op::Junction | Op::Damped | Op::Knee, _)
                    | (Op::Mul | Op::Select, [Constant, ..])
                    | (Op::Mul | Op::Div, [_, Constant]) => highest,
                    _ => Nonlinear,
                },
                _ => Constant,
            }
        })
    }
}
