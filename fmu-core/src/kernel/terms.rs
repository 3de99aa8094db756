//! The nonlinear terms of one system: their code, and what their ports read.

use std::sync::Arc;

use super::{Kernel, Limit};
use crate::expr::{Degree, Expr, Leaf, Memo};
use crate::ids::BranchId;
use crate::linalg::SparseRows;

pub struct Terms {
    pub kernel: Arc<Kernel>,
    pub count: usize,
    /// The ports from the system's vector of values.
    pub port_rows: SparseRows,
    pub ports: Vec<PortUse>,
    /// Whether every term is affine in its ports while the modes hold.
    pub affine: bool,
    /// Whether the Jacobian by the unknowns depends on the modes alone.
    pub steady_jacobian: bool,
}

pub struct PortUse {
    /// What it is in the circuit.
    pub origin: Expr,
    pub limit: Limit,
    /// The identity of the mark in the circuit that gave it its limit.
    pub mark: Option<usize>,
    /// Whether it reads no unknown.
    pub known: bool,
    /// Whether some term is nonlinear in it, so that Newton's method has to watch it.
    pub curved: bool,
    pub branch: BranchId,
}

impl Terms {
    /// Which of the ports are curved is found here.
    pub fn new(kernel: Arc<Kernel>, mut ports: Vec<PortUse>, port_rows: SparseRows) -> Self {
        let (mut degrees, mut steady_jacobian) = (Memo::of_shared(), true);
        for (term, _) in kernel.terms.iter().zip(&kernel.is_nonlinear).filter(|entry| *entry.1) {
            let unknown = |leaf| matches!(leaf, Leaf::Port(port) if !ports[port.index()].known);
            let degree = degrees.degree(&term.expr, unknown);
            steady_jacobian &= degree == Degree::Constant;
            for port in &term.ports {
                let used = &mut ports[port.index()];
                used.curved |= degree == Degree::Nonlinear && !used.known;
            }
        }
        let (count, affine) = (kernel.terms.len(), !kernel.is_nonlinear.contains(&true));
        Self { kernel, count, port_rows, ports, affine, steady_jacobian }
    }

    /// Brings guessed ports down from the steep part of each junction's exponential.
    pub fn limit_guess(&self, ports: &mut [f64]) {
        ports.iter_mut().zip(&self.ports).for_each(|(value, port)| *value = port.limit.cautious(*value));
    }
}
