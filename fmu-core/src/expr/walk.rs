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
    keeps_all: bool,
}

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self { done: Vec::new(), places: FxHashMap::default(), keeps_all: true }
    }
}

impl<T: Clone> Memo<T> {
    /// One that keeps only the terms with several owners, which most have not. A term that is later taken out of its owner
    /// may be visited again, so a second visit has to be as good as the first.
    pub fn of_shared() -> Self {
        Self { keeps_all: false, ..Self::default() }
    }

    /// Takes a result for a term in place of visiting it.
    pub fn keep(&mut self, expr: &Expr, result: T) {
        let Expr::Term(term) = expr else { return };
        if self.done.is_empty() {
            self.done.reserve(USUAL_TERMS);
            self.places.reserve(USUAL_TERMS);
        }
        self.places.insert(Arc::as_ptr(term).addr(), self.done.len());
        self.done.push((term.clone(), result));
    }

    /// Calls `visit` with each subexpression and the results for its operands, and returns the root's result.
    pub fn fold(&mut self, root: &Expr, mut visit: impl FnMut(&Expr, &[T]) -> T) -> T {
        if !matches!(root, Expr::Term(_)) {
            return visit(root, &[]);
        }
        let mut pending: SmallVec<[_; 32]> = smallvec![(root, false)];
        let mut results = SmallVec::<[T; 16]>::new();
        while let Some((expr, operands_done)) = pending.pop() {
            let Expr::Term(term) = expr else {
                results.push(visit(expr, &[]));
                continue;
            };
            // A term that is kept here has that as one of its owners.
            let is_shared = Arc::strong_count(term) > 1;
            if operands_done {
                let first = results.len() - term.operands.len();
                let result = visit(expr, &results[first..]);
                results.truncate(first);
                if is_shared || self.keeps_all {
                    self.keep(expr, result.clone());
                }
                results.push(result);
            } else if is_shared && let Some(&place) = self.places.get(&Arc::as_ptr(term).addr()) {
                results.push(self.done[place].1.clone());
            } else {
                pending.push((expr, true));
                term.operands.iter().rev().for_each(|operand| pending.push((operand, false)));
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
        Memo::of_shared().substitute(self, replace)
    }

    /// The value for these values of the leaves. `replace` may give a term's, from its operands', in place of its own.
    pub(crate) fn value_with(
        &self,
        leaf: impl Fn(Leaf) -> f64,
        replace: impl Fn(&Expr, &Term, &[f64]) -> Option<f64>,
    ) -> f64 {
        Memo::of_shared().fold(self, |expr, operands| match expr {
            Expr::Number(value) => *value,
            Expr::Leaf(each) => leaf(*each),
            Expr::Term(term) => replace(expr, term, operands).unwrap_or_else(|| term.value(operands)),
        })
    }

    /// The distinct leaves, in their order.
    pub fn leaves(&self) -> Vec<Leaf> {
        let mut leaves = Vec::new();
        Memo::of_shared().fold(self, |expr, _| {
            if let Expr::Leaf(leaf) = expr {
                leaves.push(*leaf);
            }
        });
        leaves.sort_unstable();
        leaves.dedup();
        leaves
    }

    pub(crate) fn has_events(&self) -> bool {
        Memo::of_shared().fold(self, |expr, inner| {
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
