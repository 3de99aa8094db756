//! Newton's method on a sparse LU whose pivots follow the values. It serves every circuit and every homotopy.

use super::WILD;
use super::damping::Damping;
use super::jacobian::{Jacobian, Point};
use crate::Error;
use crate::budget::Budget;
use crate::ids::BranchId;
use crate::kernel::NewtonTolerance;
use crate::linalg::larger;
use crate::method::{Model, Rows, System};

/// What an iteration costs besides its rows and terms, in operations.
const OVERHEAD: usize = 100;
/// A correction this many times the solution drowns it in rounding, and needs refining. After `MOST_REFINEMENTS`, it is
/// the solution that is zero.
const DROWNING: f64 = 1e4;
const MOST_REFINEMENTS: u32 = 2;

pub struct Newton {
    pub(super) jacobian: Jacobian,
    /// The row of each state.
    states: Vec<u32>,
    registers: Vec<f64>,
    /// The terms' values and then their slopes, at the last linearisation.
    outputs: Vec<f64>,
    /// The ports as y has them.
    ports: Vec<f64>,
    moves: Vec<f64>,
    residual: Vec<f64>,
    change: Vec<f64>,
    damping: Damping,
}

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub system: &'a System,
    pub weight: f64,
    pub target: &'a [f64],
    pub modes: &'a [f64],
    pub tolerance: f64,
    pub iterations: u32,
    pub homotopy: Option<HomotopyTerm<'a>>,
    /// Whether the guess is no solution of a nearby problem, so that junctions turn off as slowly as they turn on.
    pub is_far: bool,
}

/// Adds `strength * weights * (w - at)` to the equations.
#[derive(Clone, Copy)]
pub struct HomotopyTerm<'a> {
    pub strength: f64,
    pub weights: &'a [f64],
    pub at: &'a [f64],
}

#[derive(Clone, Copy, Debug)]
pub enum Failure {
    Singular { unknown: usize },
    Stalled { port: usize },
    Undefined { term: usize },
    Overflow { unknown: usize },
}

impl Newton {
    pub fn new(system: &System, rows: &Rows, with_rates: bool) -> Self {
        let (ports, size) = (system.terms.ports.len(), system.unknowns.len());
        Self {
            jacobian: Jacobian::new(system, rows, with_rates),
            states: rows.states.clone(),
            registers: system.terms.kernel.tape().registers().to_vec(),
            outputs: vec![0.0; system.terms.count + system.terms.kernel.slopes.len()],
            ports: vec![0.0; ports],
            moves: vec![0.0; ports],
            residual: vec![0.0; size],
            change: vec![0.0; size],
            damping: Damping::new(ports),
        }
    }

    /// Solves for the unknowns and terms in `y`, whose signals are set. The first linearisation is at the ports
    /// `at`, and they end as the solution's. Returns the number of iterations.
    pub fn solve(
        &mut self,
        problem: &Problem,
        y: &mut [f64],
        at: &mut [f64],
        pivots: &mut Vec<u32>,
        budget: &mut Budget,
    ) -> Result<u32, Failure> {
        let (system, terms) = (problem.system, &problem.system.terms);
        let mut tolerance = NewtonTolerance::new(problem.tolerance);
        self.jacobian.set_weight(problem.weight);
        terms.port_rows.multiply(y, &mut self.ports);
        for ((at, &port), used) in at.iter_mut().zip(&self.ports).zip(&terms.ports) {
            if !used.curved {
                *at = if used.known { port } else { 0.0 };
            }
        }
        let mut failure = Failure::Stalled { port: usize::MAX };
        let iterations = if budget.is_spent() { 0 } else { problem.iterations };
        for iteration in 1..=iterations {
            budget.work.newton_iterations += 1;
            budget.spend(OVERHEAD + 2 * self.jacobian.effort() + terms.kernel.tape().operations());
            let undefined = self.linearise(problem, at, pivots, budget)?;
            y[system.term_span()].copy_from_slice(&self.outputs[..terms.count]);
            self.moves.iter_mut().zip(&self.ports).zip(&*at).for_each(|((step, port), at)| *step = port - at);
            self.follow_slopes(system, y);
            let accurate = self.correct(problem, problem.target, y)?;
            self.moves.copy_from_slice(&self.ports);
            terms.port_rows.multiply(y, &mut self.ports);
            self.moves.iter_mut().zip(&self.ports).for_each(|(step, port)| *step = port - *step);
            self.follow_slopes(system, y);
            tolerance = tolerance.after(iteration);
            let (mut converged, mut culprit) = (true, 0);
            for (k, used) in terms.ports.iter().enumerate().filter(|(_, used)| used.curved) {
                let (old, new) = (at[k], self.ports[k]);
                if used.limit.tolerance(tolerance).allows(old, new) {
                    at[k] = new;
                } else {
                    let lowest = if problem.is_far { used.limit.gentle_fall(old) } else { f64::MIN };
                    (at[k], converged, culprit) =
                        (larger(used.limit.next_iterate(old, new), lowest), false, k);
                }
            }
            match undefined {
                Some(term) if converged => return Err(Failure::Undefined { term }),
                Some(term) => failure = Failure::Undefined { term },
                None if converged && (accurate || iteration > MOST_REFINEMENTS) => return Ok(iteration),
                None => failure = Failure::Stalled { port: culprit },
            }
            // From a far guess, long steps to and fro are how high gains find their way.
            if !problem.is_far {
                self.damping.apply(iteration, at);
            }
        }
        Err(failure)
    }

    /// Evaluates the terms at the ports `at` and factorises the Jacobian there. What is not finite counts as
    /// zero, so that a poor guess can be left behind; the first such term is returned.
    #[inline]
    pub(super) fn linearise(
        &mut self,
        problem: &Problem,
        at: &[f64],
        pivots: &mut Vec<u32>,
        budget: &mut Budget,
    ) -> Result<Option<usize>, Failure> {
        let terms = &problem.system.terms;
        for (register, &value) in self.registers.iter_mut().zip(at.iter().chain(problem.modes)) {
            *register = value;
        }
        self.outputs.copy_from_slice(terms.kernel.tape().run(&mut self.registers));
        let finite = self.outputs.iter().fold(true, |finite, output| finite & (output.abs() < WILD));
        let mut undefined = None;
        if !finite {
            let wild = |value: &f64| value.is_nan() || value.abs() >= WILD;
            undefined = self.outputs[..terms.count].iter().position(wild);
            self.outputs.iter_mut().filter(|value| wild(value)).for_each(|value| *value = 0.0);
        }
        let point = Point {
            slopes: &self.outputs[terms.count..],
            modes: problem.modes,
            steady: terms.steady_jacobian,
            shift: problem.homotopy.map(|homotopy| (homotopy.strength, homotopy.weights)),
        };
        self.jacobian.factor(&point, pivots, budget).map_err(|unknown| match undefined {
            Some(term) => Failure::Undefined { term },
            None => Failure::Singular { unknown },
        })?;
        Ok(undefined)
    }

    /// Moves the terms in y along their slopes, by the ports' `moves`.
    #[inline]
    fn follow_slopes(&self, system: &System, y: &mut [f64]) {
        let values = &mut y[system.term_span()];
        for (&(term, port), slope) in
            system.terms.kernel.slopes.iter().zip(&self.outputs[system.terms.count..])
        {
            values[term as usize] += slope * self.moves[port as usize];
        }
    }

    /// One linear solve. Says whether the correction was small enough not to drown the result in its rounding.
    #[inline]
    fn correct(&mut self, problem: &Problem, target: &[f64], y: &mut [f64]) -> Result<bool, Failure> {
        self.jacobian.rows.multiply(y, &mut self.residual);
        for (&row, target) in self.states.iter().zip(target) {
            self.residual[row as usize] -= target;
        }
        if let Some(HomotopyTerm { strength, weights, at }) = problem.homotopy {
            for (k, residual) in self.residual.iter_mut().enumerate() {
                *residual += strength * weights[k] * (y[k] - at[k]);
            }
        }
        self.jacobian.solve(&mut self.residual, &mut self.change);
        let (mut moved, mut size) = (0.0, 0.0);
        for (unknown, change) in y.iter_mut().zip(&self.change) {
            *unknown -= change;
            moved += change.abs();
            size = larger(size, unknown.abs());
        }
        if moved < WILD {
            return Ok(moved <= DROWNING * size);
        }
        let wildest = self
            .change
            .iter()
            .position(|change| change.is_nan() || change.abs() >= WILD / self.change.len() as f64);
        Err(Failure::Overflow { unknown: wildest.unwrap_or(0) })
    }

    /// Solves the last linearisation for the change `dy` that goes with a change of the target. The change of
    /// the signals is in `dy`, and `bend` is added to that of the terms.
    pub(super) fn tangent(
        &mut self,
        problem: &Problem,
        change: &[f64],
        bend: &[f64],
        solves: u32,
        dy: &mut [f64],
    ) -> Result<(), Failure> {
        let system = problem.system;
        dy[..system.unknowns.len()].fill(0.0);
        // A second solve refines the first, which makes small entries accurate beside large ones.
        for pass in 0..=solves {
            dy[system.term_span()].fill(0.0);
            dy[system.term_span()].iter_mut().zip(bend).for_each(|(term, bend)| *term = *bend);
            system.terms.port_rows.multiply(dy, &mut self.moves);
            self.follow_slopes(system, dy);
            if pass < solves {
                self.correct(problem, change, dy)?;
            }
        }
        Ok(())
    }

    /// The terms' values at the last linearisation.
    pub(super) fn term_values(&self, system: &System) -> &[f64] {
        &self.outputs[..system.terms.count]
    }

    /// Their slopes there.
    pub(super) fn slopes(&self, system: &System) -> &[f64] {
        &self.outputs[system.terms.count..]
    }

    /// Writes the change of the unknowns and terms that a change of the target causes under the last factors.
    pub fn respond(&mut self, system: &System, change: &[f64], dy: &mut [f64]) {
        self.residual.fill(0.0);
        self.states.iter().zip(change).for_each(|(&row, &change)| self.residual[row as usize] = change);
        self.jacobian.solve(&mut self.residual, dy);
        system.terms.port_rows.multiply(dy, &mut self.moves);
        dy[system.term_span()].fill(0.0);
        self.follow_slopes(system, dy);
    }

    /// Whether the last Jacobian's determinant is negative.
    pub fn is_mirrored(&self) -> bool {
        self.jacobian.is_mirrored()
    }

    /// To be called when the pivots that are passed in were replaced from outside.
    pub fn expect_other_pivots(&mut self) {
        self.jacobian.expect_other_pivots();
    }
}

impl Failure {
    /// The branch at which it showed.
    pub fn branch(self, system: &System) -> Option<BranchId> {
        match self {
            Self::Singular { unknown } | Self::Overflow { unknown } => {
                system.unknowns.get(unknown).map(|w| w.branch)
            }
            Self::Stalled { port } => system.terms.ports.get(port).map(|port| port.branch),
            Self::Undefined { term } => Some(system.terms.kernel.terms[term].branch),
        }
    }

    pub fn describe(self, model: &Model, system: &System) -> Error {
        let name = self.branch(system).map_or("the circuit".into(), |branch| model.names([branch]));
        Error::new(match self {
            Self::Singular { .. } => format!(
                "the equations leave the voltage or current of {name} undetermined; check the controlled sources \
                 around it, or give it a resistance"
            ),
            Self::Stalled { .. } => {
                format!(
                    "no solution is found for {name}; check its law, or add a small resistance or capacitance"
                )
            }
            Self::Undefined { .. } => format!(
                "the law of {name} is infinite or not a number here; limit its argument, or add a series resistance"
            ),
            Self::Overflow { .. } => {
                format!("the voltage or current of {name} grows without bound; the circuit is unstable")
            }
        })
    }
}
