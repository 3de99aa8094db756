//! Dummy derivatives beyond the paper's.
//!
//! Under the paper's conditions x = g(w) and 0 = h(w) determine w. A controlled source or a transformer can tie
//! states together, or a law can read a link capacitor's current, and then they do not. The equations that
//! compete for too few unknowns are differentiated (Pantelides, SIAM J. Sci. Stat. Comput. 9, 1988), the new
//! derivatives become unknowns (Mattsson and Soederlind, SIAM J. Sci. Comput. 14, 1993), and one state for each
//! excess is a state no longer. What is linear is settled first, and by its numbers: see `shuffle`.

use std::collections::{BTreeMap, BTreeSet};

use super::assemble::Equations;
use super::form::{Atom, Form};
use super::lower::{Nonlinearities, Port};
use super::matching::Matching;
use super::shuffle::shuffle;
use super::unknowns::{Meaning, Unknown};
use crate::circuit::{Circuit, Law};
use crate::expr::{Expr, Leaf, Memo, Reads};
use crate::ids::{BranchId, PortId};
use crate::kernel::{Limit, Term};
use crate::{Error, Result, name_list};

/// `level = x` and `x' = rate`, or without a rate `level = 0`.
#[derive(Clone)]
pub struct Row {
    pub level: Form,
    pub rate: Option<Form>,
}

pub struct Reduction {
    pub rows: Vec<Row>,
    /// The rows as they were, if states had to be removed.
    pub unreduced: Option<Vec<Row>>,
    /// The row that determines each unknown.
    pub owners: Vec<u32>,
}

/// Each round removes the states that the last one's derivatives made dependent.
const ROUNDS: usize = 8;

pub fn reduce(circuit: &Circuit, equations: &mut Equations) -> Result<Reduction> {
    let row = |residual: &Form| match residual.split() {
        (plain, flows) if flows.is_zero() => Row { level: plain, rate: None },
        (plain, flows) => {
            Row { level: flows.stored(&equations.network.stores), rate: Some(plain.scaled(-1.0).collect()) }
        }
    };
    let mut rows: Vec<Row> = equations.residuals.iter().map(row).collect();
    let mut unreduced: Option<Vec<Row>> = None;
    let ranked = |rows: &[Row], equations: &Equations| {
        let mut order: Vec<usize> = (0..rows.len()).collect();
        order.sort_by_key(|&k| (rows[k].rate.is_some(), equations.unknowns[k].meaning == Meaning::Flow));
        order
    };
    if !is_passive(circuit) {
        let original = rows.clone();
        for round in 0..=ROUNDS {
            let order = ranked(&rows, equations);
            match shuffle(&mut rows, &order) {
                Ok(true) if round == 0 => unreduced = Some(original.clone()),
                Ok(true) => {}
                Ok(false) => break,
                Err(dependent) => return Err(contradiction(circuit, equations, &dependent)),
            }
        }
    }
    let mut derivatives = Derivatives::default();
    // The rows that were differentiated, and the unknowns that they determine, take no further part.
    let mut settled_rows = BTreeSet::new();
    let mut settled_owners = BTreeMap::new();
    for round in 0.. {
        let mut matching = Matching::new(rows.len());
        let mut excesses = Vec::new();
        for k in ranked(&rows, equations).into_iter().filter(|row| !settled_rows.contains(row)) {
            let mut reads = equations.nonlinear.unknowns_in(&rows[k].level);
            reads.retain(|unknown| !settled_owners.contains_key(unknown));
            match matching.add(k, reads) {
                Ok(()) => {}
                Err(excess) if rows[k].rate.is_some() && round < ROUNDS => excesses.push(excess),
                Err(excess) => return Err(contradiction(circuit, equations, &excess.equations)),
            }
        }
        let owner = |unknown: u32| matching.owners[unknown as usize].unwrap_or_default();
        if excesses.is_empty() {
            let owner = |unknown: u32| settled_owners.get(&unknown).copied().unwrap_or(owner(unknown));
            let owners = (0..rows.len() as u32).map(owner).collect();
            return Ok(Reduction { rows, unreduced, owners });
        }
        let unreduced = unreduced.get_or_insert_with(|| rows.clone());
        let unknowns: BTreeSet<u32> =
            excesses.iter().flat_map(|excess| excess.unknowns.iter().copied()).collect();
        for &unknown in &unknowns {
            let derivative = equations.unknowns.len() as u32;
            derivatives.unknowns.insert(unknown, derivative);
            let branch = equations.unknowns[unknown as usize].branch;
            equations.unknowns.push(Unknown { branch, meaning: Meaning::Derivative });
            unreduced.push(Row { level: Atom::Unknown(derivative).into(), rate: None });
            settled_owners.insert(unknown, owner(unknown));
            settled_rows.insert(owner(unknown) as usize);
        }
        for unknown in unknowns {
            rows.push(derivatives.of_row(&rows[owner(unknown) as usize], &mut equations.nonlinear));
        }
        for dependent in excesses.iter().map(|excess| excess.equations[0] as usize) {
            rows[dependent] = derivatives.of_row(&rows[dependent], &mut equations.nonlinear);
        }
    }
    unreachable!("the last round returns")
}

/// Whether every branch is an independent source, a positive R, L or C, or a dissipator that reads only itself.
/// The paper's theorems then hold, or else nothing in the linear part is to blame.
pub fn is_passive(circuit: &Circuit) -> bool {
    circuit.branches.iter().all(|branch| match &branch.law {
        Law::Resistance(Expr::Number(size))
        | Law::Capacitance(Expr::Number(size))
        | Law::Inductance(Expr::Number(size)) => *size > 0.0,
        Law::VoltageSource(value) | Law::CurrentSource(value) => value.reads() < Reads::Circuit,
        Law::Conduction(value) | Law::Charge(value) => {
            value.leaves() == [Leaf::Voltage(branch.from, branch.to)]
        }
        _ => false,
    })
}

/// The branches of some equations, with the loops and cutsets that these are about.
pub fn neighbourhood(circuit: &Circuit, equations: &Equations, rows: &[u32]) -> Vec<BranchId> {
    const DETAILED: usize = 16;
    let mut branches = Vec::new();
    for &equation in rows {
        let id = equations.unknowns[equation as usize].branch;
        let (branch, tree) = (circuit.branch(id), &equations.network.tree);
        branches.push(id);
        if rows.len() <= DETAILED {
            match tree.is_twig(id) {
                true => branches.extend(tree.cutset(circuit, id)),
                false => branches.extend(tree.path(branch.from, branch.to).map(|(twig, _)| twig)),
            }
        }
    }
    branches
}

pub fn contradiction(circuit: &Circuit, equations: &Equations, rows: &[u32]) -> Error {
    let branches = neighbourhood(circuit, equations, rows);
    Error::new(format!(
        "the equations of {} have no unique solution: they fix one quantity twice and leave another free; \
         add a series resistance to a loop of voltage sources, or a parallel one to a cutset of current sources",
        name_list(branches.iter().map(|&id| &circuit.branch(id).name))
    ))
}

/// The time derivative of each unknown, port and term that has one.
#[derive(Default)]
struct Derivatives {
    unknowns: BTreeMap<u32, u32>,
    ports: BTreeMap<PortId, PortId>,
    terms: BTreeMap<u32, u32>,
}

impl Derivatives {
    fn of_row(&mut self, row: &Row, nonlinear: &mut Nonlinearities) -> Row {
        let change = self.of_form(&row.level, nonlinear);
        Row { level: change.plus(-1.0, row.rate.as_ref().unwrap_or(&Form::default())), rate: None }
    }

    fn of_form(&mut self, form: &Form, nonlinear: &mut Nonlinearities) -> Form {
        let mut of_atom = |atom: Atom| match atom {
            Atom::Unknown(unknown) => Some(Atom::Unknown(self.unknowns[&unknown])),
            Atom::Term(term) => Some(Atom::Term(self.of_term(term, nonlinear))),
            Atom::Signal(signal) => Some(Atom::Signal(signal.rate())),
            Atom::One | Atom::Flow(_) => None,
        };
        form.entries().iter().filter_map(|&(atom, factor)| Some((of_atom(atom)?, factor))).collect()
    }

    fn of_term(&mut self, term: u32, nonlinear: &mut Nonlinearities) -> u32 {
        if let Some(&derivative) = self.terms.get(&term) {
            return derivative;
        }
        let Term { expr, ports, branch, .. } = &nonlinear.terms[term as usize];
        let (expr, branch) = (expr.clone(), *branch);
        for port in ports.clone() {
            if !self.ports.contains_key(&port) {
                let form = self.of_form(&nonlinear.ports[port.index()].form.clone(), nonlinear);
                self.ports.insert(port, PortId::new(nonlinear.ports.len()));
                nonlinear.ports.push(Port {
                    origin: Expr::ZERO,
                    form,
                    limit: Limit::Rate,
                    mark: None,
                    branch,
                });
            }
        }
        let expr = Memo::default().differentiate(&expr, |leaf| match leaf {
            Leaf::Port(port) => Leaf::Port(self.ports[&port]).into(),
            _ => 0.0.into(),
        });
        let port = |leaf| if let Leaf::Port(port) = leaf { Some(port) } else { None };
        let ports = expr.leaves().into_iter().filter_map(port).collect();
        nonlinear.terms.push(Term { origin: None, expr, ports, branch });
        self.terms.insert(term, nonlinear.terms.len() as u32 - 1);
        nonlinear.terms.len() as u32 - 1
    }
}
