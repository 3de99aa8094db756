//! Visiting an expression from its leaves up, once for each shared term.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::{Expr, Leaf, Term};

/// Most walks are over one law, and room for this many terms spares them growing.
const USUAL_TERMS: usize = 28;

/// What a walk has computed for each term. Keep one across several expressions that share terms.
pub struct Memo<T> {
    /// Holding each term keeps its address from being reused by another. A list frees them in the order in which
    /// they came, where a table's order would scatter all later allocations of a large circuit over the heap.
    done: Vec<(Arc<Term>, T)>,
    places: FxHashMap<usize, usize>,
}

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self { done: Vec::new(), places: FxHashMap::default() }
    }
}

impl<T: Clone> Memo<T> {
    /// Calls `visit` with each subexpression and the results for its operands, and returns the root's result.
    pub fn fold(&mut self, root: &Expr, mut visit: impl FnMut(&Expr, &[T]) -> T) -> T {
        if !matches!(root, Expr::Term(_)) {
            return visit(root, &[]);
        }
        self.done.reserve(USUAL_TERMS.saturating_sub(self.done.len()));
        self.places.reserve(USUAL_TERMS.saturating_sub(self.done.len()));
        let mut pending: SmallVec<[_; 32]> = smallvec![(root, false)];
        let mut results = SmallVec::<[T; 16]>::new();
        while let Some((expr, operands_done)) = pending.pop() {
            let Expr::Term(term) = expr else {
                results.push(visit(expr, &[]));
                continue;
            };
            if operands_done {
                let first = results.len() - term.operands.len();
                let result = visit(expr, &results[first..]);
                results.truncate(first);
                self.places.insert(Arc::as_ptr(term).addr(), self.done.len());
                self.done.push((term.clone(), result.clone()));
                results.push(result);
            } else if let Some(&place) = self.places.get(&Arc::as_ptr(term).addr()) {
                results.push(self.done[place].1.clone());
            } else {
                pending.push((expr, true));
                pending.extend(term.operands.iter().rev().map(|operand| (operand, false)));
            }
        }
        results.swap_remove(0)
    }
}

impl Memo<Expr> {
    /// `root` with each leaf replaced, and constants folded.
    pub fn substitute(&mut self, root: &Expr, mut replace: impl FnMut(Leaf) -> Expr) -> Expr {
        self.fold(root, |expr, operands| match expr {
            Expr::Leaf(leaf) => replace(*leaf),
            _ => expr.with_operands(operands),
        })
    }
}

impl Expr {
    /// `self` with each leaf replaced, and constants folded.
    pub fn substitute(&self, replace: impl FnMut(Leaf) -> Expr) -> Expr {
        Memo::default().substitute(self, replace)
    }

    /// The distinct leaves, in their order.
    pub fn leaves(&self) -> Vec<Leaf> {
        let mut leaves = Vec::new();
        Memo::default().fold(self, |expr, _| {
            if let Expr::Leaf(leaf) = expr {
                leaves.push(*leaf);
            }
        });
        leaves.sort_unstable();
        leaves.dedup();
        leaves
    }

    pub(crate) fn has_events(&self) -> bool {
        Memo::default().fold(self, |expr, inner| {
            inner.contains(&true) || matches!(expr, Expr::Term(term) if term.op.is_event())
        })
    }

    /// The same operation on other operands. A number or a leaf stays as it is.
    pub fn with_operands(&self, operands: &[Expr]) -> Expr {
        match self {
            Expr::Term(term) if !term.operands.iter().zip(operands).all(|(a, b)| a.is(b)) => {
                match &term.array {
                    Some(array) => array.apply(term.op, &operands[0]),
                    None => Expr::apply(term.op, operands),
                }
            }
            _ => self.clone(),
        }
    }

    /// Tells terms apart for as long as they live. Clones of a term have the same.
    pub(crate) fn identity(&self) -> Option<usize> {
        match self {
            Expr::Term(term) => Some(Arc::as_ptr(term).addr()),
            _ => None,
        }
    }

    /// Whether both are the same number, leaf or shared term.
    pub fn is(&self, other: &Expr) -> bool {
        match (self, other) {
            (Expr::Number(a), Expr::Number(b)) => a.to_bits() == b.to_bits(),
            (Expr::Leaf(a), Expr::Leaf(b)) => a == b,
            (Expr::Term(a), Expr::Term(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}
