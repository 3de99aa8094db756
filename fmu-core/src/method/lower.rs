//! From a law's expression to a linear form over unknowns, signals and nonlinear terms.
//!
//! A term is an expression over ports and modes. A port is a form without terms, and a mode is a comparison
//! whose value is held between events.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::form::{Atom, Form};
use super::rewrite::{Candidate, Rewriter};
use super::sensor::Sensor;
use crate::Result;
use crate::expr::{Expr, Leaf, Memo, Op, Piece, Splitter};
use crate::ids::{BranchId, PortId};
use crate::kernel::{Kernel, Limit, PortUse, Term, Terms};

#[derive(Default)]
pub struct Nonlinearities {
    pub terms: Vec<Term>,
    pub ports: Vec<Port>,
    pub modes: Vec<Mode>,
    pub law_modes: usize,
    /// The code of just these terms, if they are another system's.
    pub borrowed: Option<Arc<Kernel>>,
}

pub struct Port {
    /// What it is in the circuit.
    pub origin: Expr,
    pub form: Form,
    pub limit: Limit,
    pub mark: Option<usize>,
    pub branch: BranchId,
}

pub struct Mode {
    /// The comparison in the circuit, which is how two systems of one circuit know the same mode.
    pub origin: Expr,
    pub kind: ModeKind,
    pub level: Form,
    pub half_width: Form,
    /// Infinite unless it is an edge of a boundary layer.
    pub layer_width: f64,
    /// Where a search sets out from: a switch's given position, or a comparison's value while the circuit is at rest. A table
    /// thus begins at zero, and not on the flat part below its first point.
    pub initial: f64,
    pub branch: BranchId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModeKind {
    Threshold,
    Floor,
}

/// What is remembered from one law to the next, so that what they share is lowered once.
#[derive(Default)]
pub(super) struct Lowering {
    nonlinear: Nonlinearities,
    splitter: Splitter,
    /// The term of each nonlinear piece.
    terms: FxHashMap<usize, u32>,
    rewriter: Rewriter,
    renumbered: Memo<Expr>,
    /// For each term and port that is borrowed, whether a law has yet to read it.
    unread_terms: Vec<bool>,
    unread_ports: Vec<bool>,
}

impl Lowering {
    /// Sets out with the terms, ports and modes that another system has of the same laws, so that their code need not be
    /// made again. Only the forms that they read depend on the tree.
    pub fn borrowing(terms: &Terms, modes: &[Mode]) -> Self {
        let port = |used: &PortUse| Port {
            origin: used.origin.clone(),
            form: Form::default(),
            limit: used.limit,
            mark: used.mark,
            branch: used.branch,
        };
        let mut lowering = Self {
            nonlinear: Nonlinearities {
                terms: terms.kernel.terms.clone(),
                ports: terms.ports.iter().map(port).collect(),
                modes: modes.iter().filter_map(|mode| Mode::of(&mode.origin, mode.branch)).collect(),
                law_modes: 0,
                borrowed: Some(terms.kernel.clone()),
            },
            unread_terms: vec![true; terms.count],
            unread_ports: vec![true; terms.ports.len()],
            ..Self::default()
        };
        for (number, term) in (0..).zip(&terms.kernel.terms) {
            lowering
                .terms
                .extend(term.origin.iter().map(|origin| (lowering.splitter.keep_whole(origin), number)));
        }
        lowering
    }

    pub fn finish(mut self) -> Nonlinearities {
        if self.unread_terms.len() != self.nonlinear.terms.len() || self.unread_terms.contains(&true) {
            self.nonlinear.borrowed = None;
        }
        self.nonlinear
    }

    pub fn lower(&mut self, sensor: &mut Sensor, branch: BranchId, expr: &Expr) -> Result<Form> {
        match expr {
            Expr::Number(value) => return Ok(Form::from(*value)),
            Expr::Leaf(leaf) => return sensor.sense(branch, *leaf),
            Expr::Term(_) => {}
        }
        let mut entries = Vec::new();
        for &(piece, factor) in self.splitter.split(expr).iter() {
            match piece {
                Piece::One => entries.push((Atom::One, factor)),
                Piece::Leaf(leaf) => entries.extend(sensor.sense(branch, leaf)?.scaled(factor)),
                Piece::Nonlinear(index) => {
                    entries.push((Atom::Term(self.term(sensor, branch, index)?), factor))
                }
            }
        }
        Ok(entries.into_iter().collect())
    }

    /// Lowers what each mode compares. This comes last, as a comparison may read any current.
    pub fn lower_modes(&mut self, sensor: &mut Sensor) -> Result<()> {
        let watched = if sensor.steady { Vec::new() } else { sensor.circuit.watched_comparisons() };
        // The comparisons within the logic's own are in terms, and so come with those of the laws.
        for &(branch, comparison) in &watched {
            let Expr::Term(term) = comparison else { continue };
            term.operands().iter().try_for_each(|operand| self.lower(sensor, branch, operand).map(drop))?;
        }
        self.lower_levels(sensor, 0)?;
        let Nonlinearities { modes, law_modes, .. } = &mut self.nonlinear;
        *law_modes = modes.len();
        let known: FxHashSet<_> = modes.iter().map(|mode| mode.origin.identity()).collect();
        let new = watched.into_iter().filter(|(_, comparison)| !known.contains(&comparison.identity()));
        modes.extend(new.filter_map(|(branch, comparison)| Mode::of(comparison, branch)));
        self.lower_levels(sensor, self.nonlinear.law_modes)
    }

    fn lower_levels(&mut self, sensor: &mut Sensor, mut next: usize) -> Result<()> {
        while let Some(mode) = self.nonlinear.modes.get(next) {
            if let (Expr::Term(term), branch) = (mode.origin.clone(), mode.branch) {
                let level = self.lower(sensor, branch, &term.operands()[0])?;
                let half_width = term.operands().get(1).filter(|_| term.op() != Op::Edge);
                let half_width = self.lower(sensor, branch, half_width.unwrap_or(&Expr::ZERO))?;
                let mode = &mut self.nonlinear.modes[next];
                if term.op() == Op::Above {
                    mode.initial = f64::from(level.constant() > 0.0);
                }
                (mode.level, mode.half_width) = (level, half_width);
            }
            next += 1;
        }
        Ok(())
    }

    fn term(&mut self, sensor: &mut Sensor, branch: BranchId, index: usize) -> Result<u32> {
        if let Some(&term) = self.terms.get(&index) {
            if self.unread_terms.get_mut(term as usize).is_some_and(std::mem::take) {
                self.read_borrowed(sensor, branch, term as usize)?;
            }
            return Ok(term);
        }
        let origin = self.splitter.nonlinear(index).clone();
        let expr = self.rewriter.rewrite(&origin, branch, &mut self.nonlinear.modes);
        let mut ports = Vec::new();
        for leaf in expr.leaves() {
            if let Leaf::Port(candidate) = leaf {
                ports.push(self.port(sensor, branch, candidate.index())?);
            }
        }
        let expr = self.renumbered.substitute(&expr, |leaf| match leaf {
            Leaf::Port(candidate) => {
                Leaf::Port(self.rewriter.candidates[candidate.index()].port.unwrap_or(candidate)).into()
            }
            _ => leaf.into(),
        });
        let term = self.nonlinear.terms.len() as u32;
        self.nonlinear.terms.push(Term { origin: Some(origin), expr, ports, branch });
        self.terms.insert(index, term);
        Ok(term)
    }

    fn read_borrowed(&mut self, sensor: &mut Sensor, branch: BranchId, term: usize) -> Result<()> {
        for port in self.nonlinear.terms[term].ports.clone().into_iter().map(PortId::index) {
            if std::mem::take(&mut self.unread_ports[port]) {
                let origin = self.nonlinear.ports[port].origin.clone();
                self.nonlinear.ports[port].form = self.port_form(sensor, branch, &origin)?;
            }
        }
        Ok(())
    }

    fn port(&mut self, sensor: &mut Sensor, branch: BranchId, candidate: usize) -> Result<PortId> {
        let Candidate { expr, limit, mark, port } = &self.rewriter.candidates[candidate];
        if let Some(port) = port {
            return Ok(*port);
        }
        let (origin, limit, mark) = (expr.clone(), *limit, *mark);
        let form = self.port_form(sensor, branch, &origin)?;
        let port = PortId::new(self.nonlinear.ports.len());
        self.nonlinear.ports.push(Port { origin, form, limit, mark, branch });
        self.rewriter.candidates[candidate].port = Some(port);
        Ok(port)
    }

    fn port_form(&mut self, sensor: &mut Sensor, branch: BranchId, origin: &Expr) -> Result<Form> {
        let form = self.lower(sensor, branch, origin)?;
        let has_terms = form.has(|atom| matches!(atom, Atom::Term(_)));
        Ok(if has_terms { sensor.unknowns.name_sum(branch, &form) } else { form })
    }
}

impl Mode {
    /// That of a comparison, with what it compares yet to be lowered.
    pub(super) fn of(expr: &Expr, branch: BranchId) -> Option<Self> {
        let Expr::Term(term) = expr else { return None };
        term.op().is_event().then(|| Self {
            origin: expr.clone(),
            kind: if matches!(term.op(), Op::Floor | Op::Stair) {
                ModeKind::Floor
            } else {
                ModeKind::Threshold
            },
            level: Form::default(),
            half_width: Form::default(),
            layer_width: match term.op() {
                Op::Edge => term.operands()[1].number().unwrap_or(0.0),
                _ => f64::INFINITY,
            },
            initial: term.operands().get(2).and_then(Expr::number).unwrap_or(0.0),
            branch,
        })
    }
}
