//! The integrals of the integrands since the start, and their means over the last communication step.

use educe::Educe;
use serde::{Deserialize, Serialize};

use crate::expr::{Expr, Leaf};

#[derive(Educe, Debug, Serialize, Deserialize)]
#[educe(Clone)]
pub struct Integrals {
    /// Up to the end of the last communication step.
    pub closed: Vec<f64>,
    /// Since then. It is kept apart so that a mean is no difference of two large numbers.
    pub open: Vec<f64>,
    pub means: Vec<f64>,
    pub has_means: bool,
}

impl Integrals {
    pub fn new(count: usize) -> Self {
        Self { closed: vec![0.0; count], open: vec![0.0; count], means: vec![0.0; count], has_means: false }
    }

    #[inline]
    pub fn total(&self, k: usize) -> f64 {
        self.closed[k] + self.open[k]
    }

    /// Ends a communication step of this length.
    pub fn close(&mut self, step: f64) {
        for ((closed, open), mean) in self.closed.iter_mut().zip(&mut self.open).zip(&mut self.means) {
            *mean = *open / step;
            *closed += std::mem::take(open);
        }
        self.has_means = true;
    }
}

/// The expression with each mean replaced by its integrand.
pub fn without_means(expr: &Expr, integrands: &[Expr]) -> Expr {
    expr.substitute(|leaf| match leaf {
        Leaf::Mean(id) if id.index() < integrands.len() => {
            without_means(&integrands[id.index()], &integrands[..id.index()])
        }
        _ => leaf.into(),
    })
}
