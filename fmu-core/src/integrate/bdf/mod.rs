//! The error-controlled stepper, for circuits that are nonlinear or large: backward differentiation formulas of orders
//! 1 to 5, with a variable step.
//!
//! A step of x' = f(w), with g(w) = x and h(w) = 0, is solved for w directly: `g(w) - weight f(w) = target`. So one
//! Newton iteration serves the ODE and the algebra together.
//!
//! While the inputs rest, steps run past the communication points. The values there come from the history's polynomial,
//! put into the same equation. That gives a point which satisfies the algebraic equations and lies on the slow manifold
//! of the stiff states.

mod control;
mod corrector;
mod crossings;
mod delays;
mod drift;
mod estimate;
mod history;
mod layout;
mod quadrature;
mod quantities;
mod ringing;
mod step;
mod weights;

use educe::Educe;
use serde::{Deserialize, Serialize};

use super::Arrival;
use crate::Result;
use crate::budget::Budget;
use crate::ids::BranchId;
use crate::linalg::{LANES, each_group, flat, flat_mut, smaller, widely, zero_lanes};
use crate::method::Formulas;
use crate::model::{CompiledModel, State};
use crate::newton::StepSolver;
use crate::sources::{Stride, resolution};
use control::Control;
use corrector::{Context, Corrector};
use crossings::{Crossings, Trail};
use estimate::{Estimator, Sizes};
use history::History;
use ringing::Leap;
use step::{Aim, Step};

/// A step runs past a communication point by at most this many communication steps.
const LOOK_AHEAD: f64 = 1e3;
/// A point this many times an event's precision before it is surely on the near side.
const APPROACH: f64 = 10.0;

pub struct Bdf {
    pub progress: Progress,
    corrector: Corrector,
    estimator: Estimator,
    crossings: Crossings,
    leap: Leap,
    /// The ports near a time within the last step.
    nearby: Vec<crate::linalg::Lanes>,
    /// The first that has yet to be reported.
    pub forced_step: Option<ForcedStep>,
}

/// A step that was taken without error control.
#[derive(Clone, Copy)]
pub struct ForcedStep {
    pub time: f64,
    /// The store or the law that no step could follow, if it is known.
    pub culprit: Option<BranchId>,
}

/// All of the stepper that affects its next step. The history may reach beyond the present time.
#[derive(Educe, Debug, Serialize, Deserialize)]
#[educe(Clone)]
pub struct Progress {
    history: History,
    control: Control,
    trail: Trail,
    sizes: Sizes,
    end: End,
    restarted_at: f64,
    /// Whether the determinant of the algebraic equations is negative.
    is_mirrored: bool,
    /// The sparse solver's.
    pivots: Vec<u32>,
}

/// The last step.
#[derive(Educe, Debug, Serialize, Deserialize)]
#[educe(Clone)]
struct End {
    /// At its end, if `has_values`.
    y: Vec<f64>,
    has_values: bool,
    /// Whether an event waits there.
    is_event: bool,
    /// The time to which the last event was located.
    precision: f64,
    order: usize,
    weight: f64,
}

impl Bdf {
    /// It has yet to be restarted.
    pub fn new(compiled: &CompiledModel) -> Self {
        let formulas = Formulas::of(&compiled.model.circuit, compiled.system());
        let (estimator, sizes) = Estimator::new(compiled, &formulas);
        let corrector = Corrector::new(compiled, &estimator.weights, &formulas.shaped);
        let (crossings, trail) = Crossings::new(compiled.system(), &corrector);
        let progress = Progress {
            history: History::new(corrector.layout.readout_groups.end),
            control: Control::NEW,
            trail,
            sizes,
            end: End {
                y: compiled.system().blank(),
                has_values: false,
                is_event: false,
                precision: 0.0,
                order: 1,
                weight: 0.0,
            },
            restarted_at: 0.0,
            is_mirrored: false,
            pivots: Vec::new(),
        };
        Self {
            progress,
            nearby: zero_lanes(corrector.solver.cells.watched.len()),
            leap: Leap::new(&corrector, compiled.tolerance),
            corrector,
            estimator,
            crossings,
            forced_step: None,
        }
    }

    pub fn solver(&mut self) -> &mut StepSolver {
        &mut self.corrector.solver
    }

    /// Takes up the progress of a stepper for the same circuit, and says whether it was such.
    pub fn resume(&mut self, saved: &Progress) -> bool {
        let shape = |progress: &Progress| {
            let Progress {
                history,
                trail: Trail { ports, indicators, untracked },
                sizes: Sizes { peaks, readouts, drifts },
                end,
                ..
            } = progress;
            let lanes = [&ports[0], &ports[1], untracked, &peaks.states, &peaks.rows].map(Vec::len);
            (
                lanes,
                [&indicators[0], &indicators[1], readouts, &end.y].map(Vec::len),
                [history.differences.len(), drifts.groups.len(), peaks.energies.len()],
            )
        };
        let is_sound =
            saved.history.is_sound() && saved.control.is_sound() && saved.end.order <= history::HIGHEST_ORDER;
        if !is_sound || shape(saved) != shape(&self.progress) {
            return false;
        }
        self.progress.clone_from(saved);
        self.corrector.solver.expect_other_pivots();
        self.estimator.weights.rescale(&saved.sizes.peaks);
        true
    }

    /// Goes on from the present, whose y is solved. `is_mirrored` is the sign of the determinant there.
    pub fn restart(&mut self, compiled: &CompiledModel, state: &mut State, is_mirrored: bool) {
        let (system, progress) = (compiled.system(), &mut self.progress);
        self.corrector.restart(&mut progress.history, compiled, state);
        self.crossings.sample(system, &state.switches, &state.y);
        progress.trail.push(&self.corrector, &self.crossings.indicators);
        self.estimator.record(&self.corrector, &mut progress.sizes, &[]);
        (progress.end.has_values, progress.end.is_event) = (false, false);
        (progress.restarted_at, progress.is_mirrored) = (state.time, is_mirrored);
        if !compiled.sources.delays.is_empty() {
            delays::restart(compiled, state, &progress.history, &self.corrector.layout);
        }
    }

    pub fn advance(
        &mut self,
        compiled: &CompiledModel,
        state: &mut State,
        until: f64,
        budget: &mut Budget,
    ) -> Result<Arrival> {
        let (mut look_ahead, close) = (!state.inputs_changed, resolution(until));
        let cx = &mut Context { compiled, state, budget };
        loop {
            let Progress { history, end, .. } = &self.progress;
            let (reached, stop) = (history.time, smaller(until, cx.state.next_stop));
            let has_arrived = reached >= stop - resolution(stop);
            if reached <= until + close && end.has_values && (has_arrived || end.is_event) {
                return Ok(
                    self.arrive_at_end(if end.is_event { smaller(reached, until) } else { stop }, cx.state)
                );
            } else if !has_arrived {
                let limit = if look_ahead { until + LOOK_AHEAD * cx.state.communication_step } else { until };
                let aim = Aim { output: until, limit: smaller(limit, cx.state.next_stop) };
                let is_first = history.is_fresh();
                let Self { progress, corrector, estimator, crossings, leap, forced_step, .. } = self;
                if let Err(error) =
                    (Step { progress, corrector, estimator, crossings, leap, forced_step }).take(aim, cx)
                {
                    cx.state.time = self.progress.history.time;
                    return Err(error);
                }
                if !compiled.sources.delays.is_empty() {
                    let Progress { history, end, .. } = &self.progress;
                    let step = Stride { end: history.time, order: end.order, is_first };
                    delays::record(compiled, cx.state, history, &self.corrector.layout, step)?;
                }
            } else if self.interpolate(stop, cx) {
                return Ok(Arrival::Reached);
            } else {
                // The same stretch is taken again from the present, with a step that ends where the values are wanted.
                cx.budget.work.rejected_steps += 1;
                self.restart(compiled, cx.state, self.progress.is_mirrored);
                look_ahead = false;
            }
        }
    }

    /// How long before an event the states are taken that the event iteration may go back to.
    pub fn approach_time(&self) -> f64 {
        APPROACH * self.progress.end.precision
    }

    fn arrive_at_end(&mut self, time: f64, state: &mut State) -> Arrival {
        let Progress { history, end, .. } = &mut self.progress;
        let value = |place: usize| history.differences[place / LANES][0].0[place % LANES];
        state.x.iter_mut().enumerate().for_each(|(k, x)| *x = value(k));
        state.y.copy_from_slice(&end.y);
        state.time = time;
        for (k, open) in state.integrals.open.iter_mut().enumerate() {
            let place = self.corrector.layout.place(k);
            *open += std::mem::take(&mut flat_mut(&mut history.differences[place / LANES])[place % LANES]);
        }
        if end.is_event { Arrival::Event } else { Arrival::Reached }
    }

    /// Makes a time within the last step the present, and says whether there is a solution there.
    #[inline]
    fn interpolate(&mut self, time: f64, cx: &mut Context) -> bool {
        let Progress { history, end, trail, pivots, .. } = &mut self.progress;
        let (offset, length) = (time - history.time, history.last_length());
        if history.is_fresh() {
            return false;
        }
        widely(
            #[inline(always)]
            || {
                let formula = history.interpolant(end.order, offset, end.weight);
                self.corrector.predict((history, trail), &formula, time, cx);
                let [late, early] = [&trail.ports[0], &trail.ports[1]];
                for k in each_group(self.nearby.len()) {
                    self.nearby[k] = late[k] + (late[k] - early[k]) * (offset / length);
                }
            },
        );
        if self.corrector.solve(&self.nearby, 1.0, pivots, cx).is_err() {
            return false;
        }
        let (state, solver) = (&mut *cx.state, &mut self.corrector.solver);
        state.x.copy_from_slice(solver.values(&solver.cells.states));
        state.y.copy_from_slice(solver.complete());
        state.time = time;
        for (k, open) in state.integrals.open.iter_mut().enumerate() {
            let place = self.corrector.layout.place(k);
            let gain = flat(&solver.memory)[solver.cells.predicted.start + place];
            *open += gain;
            flat_mut(&mut history.differences[place / LANES])[place % LANES] -= gain;
        }
        true
    }
}
