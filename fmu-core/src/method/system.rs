//! The reduced equations in numbers.
//!
//! Every row is linear in one vector of values y = [unknowns w, nonlinear terms n, signals u, 1].

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::assemble::{Equations, assemble};
use super::form::{Atom, Form, Signal, Source};
use super::index::{Reduction, Row, reduce};
use super::kirchhoff::Network;
use super::lower::{Lowering, Mode, Port};
use super::tree::{Role, Tree};
use super::unknowns::Unknown;
use super::windings::couple;
use crate::circuit::{Circuit, Delay, Kind, Law};
use crate::expr::{Expr, Leaf};
use crate::ids::{BranchId, IntegralId};
use crate::kernel::{Kernel, PortUse, Terms};
use crate::linalg::SparseRows;
use crate::{Error, Result, name_list};

/// A circuit with bound parameters, and its reduced equations.
pub struct Model {
    pub circuit: Circuit,
    pub system: System,
}

pub struct System {
    pub network: Network,
    pub unknowns: Vec<Unknown>,
    pub terms: Terms,
    /// The signals in y. Others reach only outputs and time events, so no step has to stop for them.
    pub signals: Vec<Signal>,
    pub rows: Rows,
    /// The rows before dependent states were removed, which alone can follow an impulse.
    pub unreduced: Option<Rows>,
    /// The row that determines each unknown.
    pub owners: Vec<u32>,
    /// For each differential row before the reduction, its state as a sum of stores.
    pub state_stores: Vec<Form>,
    pub modes: Vec<Mode>,
    /// How many of the modes, from the first, are in the equations. Only the logic reads the others.
    pub law_modes: usize,
    /// The modes that compare something in y, with the level and the half width of each as two rows.
    pub state_events: Vec<usize>,
    pub indicator_rows: SparseRows,
    /// The modes that compare signals only, so that their events are known in advance.
    pub time_events: Vec<usize>,
    /// How far ahead of the states y is taken, in seconds.
    pub lag: f64,
}

pub struct Rows {
    /// g for a differential row and h for an algebraic one.
    pub levels: SparseRows,
    /// f for each state.
    pub rates: SparseRows,
    /// The row of each state.
    pub states: Vec<u32>,
}

/// One state of the reduced ODE.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StateVariable {
    /// The charge Q on a twig capacitor's cutset.
    Charge(BranchId),
    /// The flux Phi around a link inductor's loop.
    Flux(BranchId),
    Integral(IntegralId),
}

impl Model {
    /// `usual` is the circuit at its default parameters, if those are not the present ones. Its values choose
    /// among the stores for the tree, so that the states are the same ones whatever a host sets.
    pub fn new(mut circuit: Circuit, usual: Option<Circuit>) -> Result<Self> {
        let mut tree = Tree::normal(&circuit)?;
        let mut sized = (usual.is_some() || !circuit.couplings.is_empty()).then(|| circuit.clone());
        let dependent: BTreeMap<BranchId, Law> = couple(&mut circuit)?;
        if let Some(sized) = &mut sized {
            let stores = sized.branches.iter_mut().zip(usual.into_iter().flat_map(|usual| usual.branches));
            stores
                .filter(|(branch, _)| branch.law.kind().stores())
                .for_each(|(branch, usual)| *branch = usual);
            tree = Tree::ranked(sized, |id| Role::of(dependent.get(&id).unwrap_or(&circuit.branch(id).law)));
        }
        let mut equations = assemble(&circuit, &dependent, tree, Lowering::default(), false)?;
        let reduction = reduce(&circuit, &mut equations)?;
        Ok(Self { system: System::compile(&circuit, equations, reduction, false)?, circuit })
    }

    pub fn state_variables(&self) -> Vec<StateVariable> {
        let variable = |state: usize| match self.state_kind(state) {
            Kind::Inductor => StateVariable::Flux(self.state_branch(state)),
            _ => StateVariable::Charge(self.state_branch(state)),
        };
        let integrals =
            (0..self.circuit.integrands.len()).map(|k| StateVariable::Integral(IntegralId::new(k)));
        (0..self.system.state_count()).map(variable).chain(integrals).collect()
    }

    /// Each charge or flux among the states, as a sum of the branches' own.
    pub fn state_contents(&self) -> impl Iterator<Item = Expr> {
        let system = &self.system;
        let total =
            |sum: &Form, stores: &[Expr]| Expr::sum(sum.flows().map(|(k, factor)| factor * &stores[k]));
        let mut stores: Vec<Expr> =
            (0..self.circuit.branches.len()).map(|k| Expr::stored(BranchId::new(k))).collect();
        system.network.store_sums.iter().for_each(|(_, sum)| stores.push(total(sum, &stores)));
        let all = &system.unreduced.as_ref().unwrap_or(&system.rows).states;
        let sum_of = |row: &u32| &system.state_stores[all.partition_point(|other| other < row)];
        system.rows.states.iter().map(move |row| total(sum_of(row), &stores))
    }

    /// Whether a state belongs to a capacitor or to an inductor.
    pub fn state_kind(&self, state: usize) -> Kind {
        self.circuit.branch(self.state_branch(state)).law.kind()
    }

    /// The voltage of a state's capacitor or the current of its inductor, as a row over y.
    pub fn state_effort(&self, state: usize) -> Vec<(u32, f64)> {
        let (id, network) = (self.state_branch(state), &self.system.network);
        let form = match self.state_kind(state) {
            Kind::Inductor => network.current(id),
            _ => network.voltage(self.circuit.branch(id).from, self.circuit.branch(id).to),
        };
        self.system.row(&form).collect()
    }

    pub fn state_branch(&self, state: usize) -> BranchId {
        self.system.unknowns[self.system.rows.states[state] as usize].branch
    }

    pub fn names(&self, branches: impl IntoIterator<Item = BranchId>) -> String {
        let name =
            |id: BranchId| self.circuit.branches.get(id.index()).map_or("an initial potential", |b| &b.name);
        name_list(branches.into_iter().map(name))
    }
}

impl System {
    pub(super) fn compile(
        circuit: &Circuit,
        equations: Equations,
        reduction: Reduction,
        steady: bool,
    ) -> Result<Self> {
        let Equations { network, unknowns, residuals, nonlinear } = equations;
        let finite = |form: &Form| form.entries().iter().all(|entry| entry.1.is_finite());
        let infinite =
            |id: &BranchId| !finite(&network.own[id.index()]) || !finite(&network.stores[id.index()]);
        let in_rows =
            residuals.iter().zip(&unknowns).filter(|(form, _)| !finite(form)).map(|(_, w)| w.branch);
        if let Some(id) = (0..circuit.branches.len()).map(BranchId::new).find(infinite).or(in_rows.min()) {
            let name = &circuit.branch(id).name;
            return Err(Error::new(format!(
                "{name} has a value that is infinite or not a number; check its expression"
            )));
        }
        let has_time_events = |mode: &Mode| {
            !steady
                && mode.level.is_known()
                && !mode.level.signals().any(|(signal, _)| matches!(signal.source, Source::Delayed(_)))
                && mode.half_width.signals().next().is_none()
                && mode.half_width.is_known()
        };
        let (time_events, state_events): (Vec<_>, Vec<_>) =
            (0..nonlinear.modes.len()).partition(|&k| has_time_events(&nonlinear.modes[k]));
        let compared =
            || state_events.iter().flat_map(|&k| [&nonlinear.modes[k].level, &nonlinear.modes[k].half_width]);
        let all_rows = reduction.rows.iter().chain(reduction.unreduced.iter().flatten());
        let forms = all_rows.flat_map(|row| std::iter::once(&row.level).chain(&row.rate));
        let forms = forms.chain(nonlinear.ports.iter().map(|port| &port.form)).chain(compared());
        let mut signals: BTreeSet<Signal> =
            forms.flat_map(|form| form.signals().map(|entry| entry.0)).collect();
        let recorded = circuit.delays.iter().flat_map(Delay::branches).map(|id| circuit.branch(id).voltage());
        for leaf in circuit.integrands.iter().cloned().chain(recorded).flat_map(|expr| expr.leaves()) {
            let form = network.observe(leaf).unwrap_or_default();
            signals.extend(form.signals().map(|entry| entry.0));
            signals.extend(form.stored(&network.stores).signals().map(|entry| entry.0));
        }
        let signals: Vec<Signal> = signals.into_iter().collect();
        let row =
            |form: &Form| columns(form, unknowns.len(), nonlinear.terms.len(), &signals).collect::<Vec<_>>();
        let rows = |rows: &[Row]| Rows {
            levels: rows.iter().map(|r| row(&r.level)).collect(),
            rates: rows.iter().filter_map(|r| r.rate.as_ref().map(row)).collect(),
            states: (0..rows.len() as u32).filter(|&k| rows[k as usize].rate.is_some()).collect(),
        };
        let describe = |port: &Port| PortUse {
            origin: port.origin.clone(),
            limit: port.limit,
            mark: port.mark,
            known: port.form.is_known(),
            curved: false,
            branch: port.branch,
        };
        let ports = nonlinear.ports.iter().map(describe).collect();
        let port_rows = nonlinear.ports.iter().map(|port| row(&port.form)).collect();
        let compile =
            || Arc::new(Kernel::compile(&nonlinear.terms, nonlinear.ports.len(), nonlinear.modes.len()));
        Ok(Self {
            terms: Terms::new(nonlinear.borrowed.unwrap_or_else(compile), ports, port_rows),
            rows: rows(&reduction.rows),
            unreduced: reduction.unreduced.as_deref().map(rows),
            owners: reduction.owners,
            state_stores: residuals
                .iter()
                .map(|form| form.split().1)
                .filter(|flows| !flows.is_zero())
                .collect(),
            indicator_rows: compared().map(row).collect(),
            law_modes: nonlinear.law_modes,
            modes: nonlinear.modes,
            network,
            unknowns,
            signals,
            lag: if steady { 0.0 } else { circuit.experiment.lag },
            state_events,
            time_events,
        })
    }

    pub fn state_count(&self) -> usize {
        self.rows.states.len()
    }

    /// The positions of the nonlinear terms in y.
    pub fn term_span(&self) -> std::ops::Range<usize> {
        self.unknowns.len()..self.unknowns.len() + self.terms.count
    }

    /// The positions of the signals in y. The constant 1 follows them.
    pub fn signal_span(&self) -> std::ops::Range<usize> {
        self.term_span().end..self.term_span().end + self.signals.len()
    }

    /// A vector y with nothing in it but its constant.
    pub fn blank(&self) -> Vec<f64> {
        let mut y = vec![0.0; self.signal_span().end];
        y.push(1.0);
        y
    }

    /// A form as a row over y, without its flows and the signals that are not in y.
    pub fn row<'a>(&'a self, form: &'a Form) -> impl Iterator<Item = (u32, f64)> + 'a {
        columns(form, self.unknowns.len(), self.terms.count, &self.signals)
    }
}

fn columns<'a>(
    form: &'a Form,
    unknowns: usize,
    terms: usize,
    signals: &'a [Signal],
) -> impl Iterator<Item = (u32, f64)> + 'a {
    form.entries().iter().filter_map(move |&(atom, factor)| {
        let column = match atom {
            Atom::Unknown(unknown) => unknown as usize,
            Atom::Term(term) => unknowns + term as usize,
            Atom::Signal(signal) => unknowns + terms + signals.binary_search(&signal).ok()?,
            Atom::One => unknowns + terms + signals.len(),
            Atom::Flow(_) => return None,
        };
        Some((column as u32, factor))
    })
}

impl Network {
    /// The form of a leaf that is a quantity of the circuit.
    pub fn observe(&self, leaf: Leaf) -> Option<Form> {
        Some(match leaf {
            Leaf::Time => Source::Time.into(),
            Leaf::Input(input) => Source::Input(input).into(),
            Leaf::Waveform(waveform) => Source::Waveform(waveform).into(),
            Leaf::Discrete(variable) => Source::Discrete(variable).into(),
            Leaf::Delayed(delay) => Source::Delayed(delay).into(),
            Leaf::InTransit(delay) => Source::InTransit(delay).into(),
            Leaf::Voltage(from, to) if self.tree.root(from) == self.tree.root(to) => self.voltage(from, to),
            Leaf::Voltage(from, to) => {
                self.voltage(from, self.tree.root(from)).plus(-1.0, &self.voltage(to, self.tree.root(to)))
            }
            Leaf::Current(branch) => self.current(branch),
            Leaf::Stored(branch) => self.stores[branch.index()].clone(),
            _ => return None,
        })
    }
}
