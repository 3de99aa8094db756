//! Which states and inputs a value reads, by following each unknown to the equation that determines it.

use std::collections::BTreeSet;

use super::Target;
use crate::events::Rules;
use crate::expr::Leaf;
use crate::ids::InputId;
use crate::method::{Signal, Source, System};
use crate::model::CompiledModel;
use crate::outputs::OutputEquation;

/// In a large circuit every value may read every state. The search gives up after this many entries in all.
const BUDGET: usize = 4_000_000;

/// The states and inputs that a value reads at one instant, by structure, in rising order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Dependencies {
    pub states: Vec<usize>,
    pub inputs: Vec<InputId>,
}

struct Search<'a> {
    system: &'a System,
    rules: &'a Rules,
    /// The last round in which each entry of y was reached.
    reached: Vec<u32>,
    round: u32,
    pending: Vec<u32>,
    /// The same two for the discrete variables.
    variables_reached: Vec<u32>,
    variables_pending: Vec<usize>,
    budget: usize,
    states: BTreeSet<usize>,
    inputs: BTreeSet<InputId>,
    /// Those of the inputs whose derivative was reached.
    differentiated: BTreeSet<InputId>,
    /// A mode reads what it compares, and a discrete variable what its rules do, but neither has a rate.
    follows_modes: bool,
}

pub fn of_targets(
    compiled: &CompiledModel,
    equations: &[OutputEquation],
    targets: &[Target],
) -> Vec<Option<Dependencies>> {
    let system = compiled.system();
    let mut search = Search::new(compiled, true);
    let of_target = |&target: &Target| {
        search.clear();
        match target {
            Target::Watch(watch) => search.equation(&equations[watch.present()])?,
            Target::Derivative(k) if k < system.state_count() => search.row(system.rows.rates.row(k)),
            Target::Derivative(k) => search.equation(&compiled.integrands[k - system.state_count()])?,
        }
        search.spread()?;
        Some(Dependencies {
            states: search.states.iter().copied().collect(),
            inputs: search.inputs.iter().copied().collect(),
        })
    };
    targets.iter().map(of_target).collect()
}

pub fn needed_rates(compiled: &CompiledModel, equation: &OutputEquation) -> Vec<InputId> {
    let (system, mut equations) = (compiled.system(), vec![equation]);
    let (mut integrals, mut probes) = (BTreeSet::new(), Vec::new());
    while let Some(equation) = equations.pop() {
        probes.extend(&equation.probes);
        for (leaf, _) in equation.probes.iter().flat_map(|probe| &probe.integrals) {
            if let Leaf::Integral(id) = leaf
                && integrals.insert(*id)
            {
                equations.push(&compiled.integrands[id.index()]);
            }
        }
    }
    let mut search = Search::new(compiled, false);
    search.clear();
    probes.iter().for_each(|probe| search.row(&probe.rate));
    search.spread();
    let mut needed = std::mem::take(&mut search.inputs);
    // Only a reduction of the index puts derivatives among the signals in y.
    if system.unreduced.is_some() {
        probes.iter().for_each(|probe| search.row(&probe.value));
        search.spread();
    }
    probes.iter().flat_map(|probe| &probe.signals).for_each(|entry| search.signal(entry.0));
    needed.append(&mut search.differentiated);
    needed.into_iter().collect()
}

impl<'a> Search<'a> {
    fn new(compiled: &'a CompiledModel, follows_modes: bool) -> Self {
        let (system, rules) = (compiled.system(), &compiled.rules);
        Self {
            system,
            rules,
            variables_reached: vec![0; rules.variables.len()],
            variables_pending: Vec::new(),
            reached: vec![0; system.signal_span().end + 1],
            round: 0,
            pending: Vec::new(),
            budget: BUDGET,
            states: BTreeSet::new(),
            inputs: BTreeSet::new(),
            differentiated: BTreeSet::new(),
            follows_modes,
        }
    }

    fn clear(&mut self) {
        self.round += 1;
        self.pending.clear();
        self.variables_pending.clear();
        self.states.clear();
        self.inputs.clear();
    }

    fn equation(&mut self, equation: &OutputEquation) -> Option<()> {
        // The rate of a value reads the derivative of each state that the value reads.
        equation.probes.iter().for_each(|probe| self.row(&probe.rate));
        self.spread()?;
        let moving = self.states.clone();
        if self.system.terms.count == 0 {
            self.clear();
        }
        moving.into_iter().for_each(|state| self.row(self.system.rows.rates.row(state)));
        for probe in &equation.probes {
            self.row(&probe.value);
            probe.signals.iter().filter(|entry| entry.0.order == 0).for_each(|entry| self.signal(entry.0));
            for (leaf, _) in &probe.integrals {
                if let Leaf::Integral(id) = leaf {
                    self.states.insert(self.system.state_count() + id.index());
                }
            }
        }
        equation.modes().into_iter().for_each(|mode| self.mode(mode));
        Some(())
    }

    fn row(&mut self, row: &[(u32, f64)]) {
        self.budget = self.budget.saturating_sub(row.len());
        for &(column, _) in row {
            if std::mem::replace(&mut self.reached[column as usize], self.round) != self.round {
                self.pending.push(column);
            }
        }
    }

    fn signal(&mut self, signal: Signal) {
        match signal.source {
            Source::Input(input) => {
                self.inputs.insert(input);
                self.differentiated.extend((signal.order > 0).then_some(input));
            }
            Source::Discrete(id) if self.follows_modes => self.variable(id.index()),
            _ => {}
        }
    }

    fn variable(&mut self, variable: usize) {
        if std::mem::replace(&mut self.variables_reached[variable], self.round) != self.round {
            self.variables_pending.push(variable);
        }
    }

    /// Whatever its delay, since the start has none, and a parameter may take it away.
    fn rules_of(&mut self, variable: usize) {
        let (rules, variable) = (self.rules, &self.rules.variables[variable]);
        for formula in [&variable.start, &variable.next] {
            for leaf in formula.leaves() {
                self.budget = self.budget.saturating_sub(1);
                match leaf {
                    Leaf::Discrete(id) => self.variable(id.index()),
                    Leaf::Mode(id) => self.mode(id.index()),
                    _ => {}
                }
            }
            for probe in formula.samples.iter().flat_map(|&k| &rules.samples[k].probes) {
                self.row(&probe.value);
                if !probe.rate.is_empty() {
                    (0..self.system.state_count()).for_each(|k| self.row(self.system.rows.rates.row(k)));
                }
                probe.signals.iter().for_each(|entry| self.signal(entry.0));
            }
        }
    }

    fn mode(&mut self, mode: usize) {
        let system = self.system;
        match system.state_events.binary_search(&mode) {
            Ok(position) => {
                [0, 1].into_iter().for_each(|k| self.row(system.indicator_rows.row(2 * position + k)))
            }
            Err(_) => system.modes[mode].level.signals().for_each(|(signal, _)| self.signal(signal)),
        }
    }

    fn spread(&mut self) -> Option<()> {
        self.spread_in_equations()?;
        while let Some(variable) = self.variables_pending.pop() {
            self.rules_of(variable);
            self.spread_in_equations()?;
        }
        Some(())
    }

    fn spread_in_equations(&mut self) -> Option<()> {
        let system = self.system;
        while let Some(column) = self.pending.pop() {
            self.budget = self.budget.checked_sub(1)?;
            let column = column as usize;
            if let Some(&row) = system.owners.get(column) {
                self.states.extend(system.rows.states.binary_search(&row));
                self.row(system.rows.levels.row(row as usize));
            } else if system.term_span().contains(&column) {
                for leaf in system.terms.kernel.leaves(column - system.term_span().start) {
                    match leaf {
                        Leaf::Port(port) => self.row(system.terms.port_rows.row(port.index())),
                        Leaf::Mode(mode) if self.follows_modes => self.mode(mode.index()),
                        _ => {}
                    }
                }
            } else if let Some(&signal) = system.signals.get(column - system.signal_span().start) {
                self.signal(signal);
            }
        }
        Some(())
    }
}
