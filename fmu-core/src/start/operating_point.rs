//! The DC operating point.

use super::bias::bias_junctions;
use super::guess::Guess;
use super::loads::{SHARES, collapsed, falling_loads, with_share};
use crate::budget::Budget;
use crate::circuit::Circuit;
use crate::events::{EventIteration, Reading};
use crate::expr::Expr;
use crate::ids::{BranchId, NodeId};
use crate::instant::Instant;
use crate::instant::sliding::Slider;
use crate::method::steady_system;
use crate::model::{CompiledModel, State};
use crate::newton::{Failure, Newton, Problem, operating_point};
use crate::{Error, Result};

/// Far tighter than a step's, so that a circuit at rest stays at rest.
const TOLERANCE: f64 = 1e-10;
/// A point with more volts or amperes than this exists only through the leak, and is none.
const ABSURD: f64 = 1e8;

pub struct Search<'a> {
    compiled: &'a CompiledModel,
    state: &'a State,
    budget: &'a mut Budget,
}

pub struct Found {
    pub point: Guess,
    /// What had to be chosen for it.
    pub warning: Option<String>,
    /// Whether something is determined only by a leak that the circuit does not have.
    leaks: bool,
    /// The jumps that agree with it only through a hysteresis which they do not have. It belongs on their thresholds.
    pub ties: Vec<Slider>,
}

pub enum Missing {
    /// The equations are singular.
    Impossible(Error),
    /// No state of the switches that was tried agrees with itself. The point may lie on the thresholds of these.
    Deadlock { cause: Error, sliders: Vec<Slider>, has_diverged: bool },
    /// There may be one all the same, and to start elsewhere would give other waveforms.
    NotFound(Error),
}

impl<'a> Search<'a> {
    pub fn new(instant: &'a mut Instant) -> Self {
        Self { compiled: &instant.compiled, state: &instant.state, budget: &mut instant.budget }
    }

    pub fn run(&mut self, guess: &Guess) -> Result<Found, Missing> {
        self.budget.renew_search();
        let outcome = self.by_stages(guess);
        let is_spent = self.budget.is_spent();
        self.budget.renew_search();
        outcome.map_err(|missing| match missing {
            Missing::Impossible(cause) | Missing::Deadlock { cause, .. } | Missing::NotFound(cause)
                if is_spent =>
            {
                Missing::NotFound(Error::new(format!(
                    "the limit on the work of a start is reached, and {cause}"
                )))
            }
            other => other,
        })
    }

    /// Sets out from the user's guesses if there are any, and otherwise from where raising the loads leads.
    fn by_stages(&mut self, guess: &Guess) -> Result<Found, Missing> {
        let (model, circuit) = (&self.compiled.model, &self.compiled.model.circuit);
        let (potentials, loads) = (&circuit.start.potentials, falling_loads(circuit));
        let raised = self.raise(&loads, guess);
        let near = raised.last().unwrap_or(guess);
        if !circuit.start.guesses.is_empty() {
            let held = self.holding(circuit, &[&potentials[..], &circuit.start.guesses].concat(), near);
            return self.holding(circuit, potentials, held.as_ref().map_or(guess, |found| &found.point));
        }
        let Some(unloaded) = raised.first() else { return self.holding(circuit, potentials, guess) };
        let mut found =
            self.holding(circuit, potentials, near).or_else(|_| self.holding(circuit, potentials, guess))?;
        let collapsed = collapsed(circuit, &loads, unloaded, &found.point);
        if !collapsed.is_empty() && potentials.is_empty() {
            found.warning = Some(format!(
                "the supply cannot carry {}, whose voltage has collapsed at the DC operating point",
                model.names(collapsed)
            ));
        }
        Ok(found)
    }

    /// The points with growing shares of the loads, as far as they are found.
    pub fn raise(&mut self, loads: &[BranchId], guess: &Guess) -> Vec<Guess> {
        let (circuit, mut points) = (&self.compiled.model.circuit, Vec::new());
        for share in SHARES.into_iter().filter(|_| !loads.is_empty()) {
            let lighter = with_share(circuit, loads, share);
            match self.holding(&lighter, &circuit.start.potentials, points.last().unwrap_or(guess)) {
                Ok(found) => points.push(found.point),
                Err(_) => break,
            }
        }
        points
    }

    fn holding(
        &mut self,
        circuit: &Circuit,
        potentials: &[(NodeId, Expr)],
        guess: &Guess,
    ) -> Result<Found, Missing> {
        let mut trusted = true;
        let first = self.solve(circuit, potentials, guess, &mut trusted);
        if !trusted || first.as_ref().is_ok_and(|found| !found.leaks) {
            return first;
        }
        self.solve(circuit, potentials, guess, &mut false).or(first)
    }

    /// `trust_feedback` ends up false if it made no difference.
    fn solve(
        &mut self,
        circuit: &Circuit,
        potentials: &[(NodeId, Expr)],
        guess: &Guess,
        trust_feedback: &mut bool,
    ) -> Result<Found, Missing> {
        let model = &self.compiled.model;
        let steady = steady_system(circuit, &model.system, potentials, *trust_feedback)
            .map_err(Missing::Impossible)?;
        *trust_feedback = steady.trusts_feedback;
        let system = &steady.system;
        let (mut newton, mut switches) = (Newton::new(system, &system.rows, false), guess.switches(system));
        let (mut y, mut at) = (guess.values(&model.circuit, system), vec![0.0; system.terms.ports.len()]);
        // A guess of nothing has the sources off too, or it would put junctions far up their exponentials.
        if guess.potentials.iter().any(|&potential| potential != 0.0) {
            self.compiled.sources.fill(system, &self.state.drive, self.state.time, &mut y);
        }
        system.terms.port_rows.multiply(&y, &mut at);
        system.terms.limit_guess(&mut at);
        bias_junctions(&model.circuit, system, &mut at);
        self.compiled.sources.fill(system, &self.state.drive, self.state.time, &mut y);
        let (mut leak, first) = (None, (y.clone(), at.clone()));
        let mut has_diverged = false;
        let read = |modes: &[f64], readings: &mut [Reading]| {
            let problem = Problem { weight: 0.0, is_far: true, ..system.algebra(&[], modes, TOLERANCE) };
            // The solution for other modes may be absurd, and so no better a guess than the first.
            (y, at) = first.clone();
            leak =
                operating_point(&mut newton, &problem, &mut y, &mut at, self.budget).map_err(|failure| {
                    has_diverged |= !(system.terms.affine && matches!(failure, Failure::Singular { .. }));
                    failure.describe(model, system)
                })?;
            Reading::write_all(system, &y, readings);
            Ok(())
        };
        let mut iteration = EventIteration::new(system);
        if let Err(cause) = iteration.settle(model, system, &mut switches, self.compiled.tolerance, read) {
            let sliders = Slider::in_deadlock(circuit, system, &iteration);
            return Err(match iteration.chattering(system).next() {
                _ if has_diverged && sliders.is_empty() => Missing::NotFound(cause),
                Some(_) => Missing::Deadlock { cause, sliders, has_diverged },
                None => Missing::Impossible(cause),
            });
        }
        let warning = match leak {
            Some(unknown) if y[..system.unknowns.len()].iter().any(|value| value.abs() > ABSURD) => {
                return Err(Missing::Impossible(Failure::Singular { unknown }.describe(model, system)));
            }
            Some(unknown) => Some(format!(
                "the DC operating point does not determine the voltage or current of {}; it starts as a tiny leak would leave it",
                model.names([system.unknowns[unknown].branch])
            )),
            None if steady.left_open.is_empty() => None,
            None => Some(format!(
                "the DC operating point does not determine {}; the start has zero net charge or flux there",
                model.names(steady.left_open.iter().copied())
            )),
        };
        let is_tied = switches.history.iter().any(|history| history.slack > 0.0);
        Ok(Found {
            ties: if is_tied { Slider::in_deadlock(circuit, system, &iteration) } else { Vec::new() },
            point: Guess::of(self.compiled, self.state, system, &y, &switches),
            warning,
            leaks: leak.is_some(),
        })
    }
}
