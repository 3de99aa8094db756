//! The local error estimate.
//!
//! The error of the states is a share of their difference from the prediction. It is passed through the step's own
//! matrix, which turns charges into volts, and damps the error of a stiff mode as the step itself has (Shampine, as in
//! Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8).
//!
//! The errors of all steps add up in a mode that nothing damps. So the estimate is made stricter by the number of steps
//! that an error lasts, as far as the motion is large enough for their sum to matter.

use educe::Educe;
use serde::{Deserialize, Serialize};

use super::corrector::{Context, Corrector};
use super::drift::{DriftTolerance, Drifts};
use super::history::{Differences, Formula, HIGHEST_ORDER, History};
use super::quadrature::Quadrature;
use super::weights::{ErrorWeights, Peaks, Weights};
use crate::circuit::Kind;
use crate::expr::Leaf;
use crate::linalg::{LANES, Lanes, each_group, flat, flat_mut, larger, smaller, widely, zero_lanes};
use crate::method::Formulas;
use crate::model::CompiledModel;

/// A shaped term is followed to this share of its size, even while no state feels it. That is enough not to step over its
/// features.
const SHAPED_TOLERANCE: f64 = 0.1;
const SMALLEST_SHAPED: f64 = 1e-9;
/// An integral whose error is this share of what is allowed may be setting the step, which its rounding must not.
const ROUNDING_MATTERS: f64 = 0.1;
/// A stiff state's error before the step has damped it may be this many times what is allowed, which keeps its rate right.
/// Where a kink makes it more than that, the step is rough.
const UNDAMPED_SLACK: f64 = 30.0;
/// A state has a kink if the prediction misses it by this share of what its rate has added.
const KINK: f64 = 0.5;
/// The errors of this many steps may add up.
const LASTING_STEPS: f64 = 2.0;
/// The estimate is stricter by at most this much for each allowed error by which a quantity bends in a step, beyond the
/// first few. Ringing that bends by less is too small to be followed.
const STRICTNESS_OF_BEND: f64 = 4.0;
const SMALL_BEND: f64 = 5.0;
/// An output that is an integral since the start, as the energy account is, keeps every error whatever the damping.
const STRICTNESS_OF_TOTALS: f64 = 45.0;
/// It is never stricter than this, nor than makes the tolerance this, below which rounding would set the steps.
const STRICTEST: f64 = 2e3;
const FINEST_TOLERANCE: f64 = 1e-12;

pub struct Estimator {
    pub weights: ErrorWeights,
    pub has_inductors: bool,
    tolerance: f64,
    drift_tolerance: DriftTolerance,
    /// The least and the most.
    strictness: (f64, f64),
    /// One over the error that each integral and shaped term was last allowed.
    of_readouts: Vec<Lanes>,
}

/// The largest sizes so far.
#[derive(Educe, Debug, Default, Serialize, Deserialize)]
#[educe(Clone)]
pub struct Sizes {
    pub peaks: Peaks,
    /// Of each integral's mean, and then of each shaped term.
    pub readouts: Vec<f64>,
    pub drifts: Drifts,
}

pub struct Estimate {
    /// Over what is allowed.
    pub error: f64,
    /// Whether the step went over a kink or a fast transient, so that its states can be trusted and their rates not.
    pub is_rough: bool,
    /// Whether it is rough, or has a smaller kink that would still show in values from within the step.
    pub has_kink: bool,
    /// The share of the error that the circuit dissipates in the time of the formula's weight.
    pub damping: f64,
}

/// What the history shows of its last step.
pub struct Shape {
    /// By how many allowed errors the states and outputs have bent.
    pub bend: f64,
    /// The errors that it would have had at the order below, at its own and at the one above.
    pub by_order: [f64; 3],
}

/// Adds weighted differences to `sizes`: the largest second one, and the sums of the squares of those of this order and the
/// two above.
#[inline(always)]
fn add_sizes<W>(
    [mut bend, mut lower, mut own, mut higher]: [Lanes; 4],
    differences: &[Differences],
    (weights, weight): (&[W], impl Fn(&W) -> Lanes),
    order: usize,
) -> [Lanes; 4] {
    let (differences, order) = (&differences[..weights.len()], order.min(HIGHEST_ORDER));
    let above = (order + 2).min(HIGHEST_ORDER + 1);
    for k in each_group(weights.len()) {
        let (each, weight) = (&differences[k], weight(&weights[k]));
        let [a, b, c] = [each[order] * weight, each[order + 1] * weight, each[above] * weight];
        (bend, lower, own, higher) =
            (bend.max(each[2].abs() * weight), lower + a * a, own + b * b, higher + c * c);
    }
    [bend, lower, own, higher]
}

/// A stiff state's first slope says nothing of where it goes. So where staying put is the better prediction, that counts.
fn distrust_slopes(corrector: &mut Corrector, history: &History) {
    let (cells, memory) = (&corrector.solver.cells, flat_mut(&mut corrector.solver.memory));
    let before = history.differences.iter().flat_map(|differences| differences[0].0);
    for ((result, predicted), before) in cells.states.clone().zip(cells.predicted.clone()).zip(before) {
        if (memory[result] - before).abs() < (memory[result] - memory[predicted]).abs() {
            memory[predicted] = before;
        }
    }
}

/// The largest errors before the step has damped them, over what is allowed.
struct Misses {
    /// Of the outputs and of the states without a kink, and of those with one.
    smooth: f64,
    kinks: f64,
    /// The latter, with the most slack.
    seen_kinks: f64,
}

impl Estimator {
    pub fn new(compiled: &CompiledModel, formulas: &Formulas) -> (Self, Sizes) {
        let (weights, peaks) = ErrorWeights::new(compiled, &formulas.is_angle);
        let (tolerance, strictest) =
            (compiled.tolerance, (compiled.tolerance / FINEST_TOLERANCE).clamp(1.0, STRICTEST));
        let mut leaves = compiled.model.circuit.outputs.iter().flat_map(|port| port.value.leaves());
        let least =
            if leaves.any(|leaf| matches!(leaf, Leaf::Integral(_))) { STRICTNESS_OF_TOTALS } else { 1.0 };
        let strictness = (smaller(least, strictest), strictest);
        let count = compiled.integrands.len().next_multiple_of(LANES) + formulas.shaped.len();
        let recorded = compiled.sources.delays.rows(&compiled.model).len();
        let (drift_tolerance, drifts) = (DriftTolerance::new(tolerance), Drifts::new(peaks.states.len()));
        (
            Self {
                has_inductors: (0..compiled.system().state_count())
                    .any(|k| compiled.model.state_kind(k) == Kind::Inductor),
                weights,
                tolerance,
                drift_tolerance,
                strictness,
                of_readouts: zero_lanes(count.next_multiple_of(LANES) + recorded),
            },
            Sizes { peaks, readouts: vec![0.0; count], drifts },
        )
    }

    /// The factor on the next step's error, after that bend, if errors last `memory` steps.
    #[inline]
    pub fn strictness(&self, bend: f64, memory: f64) -> f64 {
        larger(
            self.strictness.0,
            smaller(
                smaller(self.strictness.1, memory * (1.0 / LASTING_STEPS)),
                STRICTNESS_OF_BEND * (bend - SMALL_BEND),
            ),
        )
    }

    /// For the point that the corrector has just solved and integrated.
    #[inline]
    pub fn estimate(
        &mut self,
        corrector: &mut Corrector,
        history: &History,
        formula: &Formula,
        (time, sizes): (f64, &Sizes),
        strictness: f64,
        cx: &Context,
    ) -> Estimate {
        if history.is_fresh() {
            distrust_slopes(corrector, history);
        }
        let mut estimate = widely(
            #[inline(always)]
            || {
                let misses = self.misses(corrector, history, formula.error_share);
                corrector.solver.respond(cx.compiled.system());
                self.weigh_response(corrector, &sizes.drifts, misses, strictness)
            },
        );
        if !self.of_readouts.is_empty() {
            estimate.error = larger(
                estimate.error,
                self.error_of_readouts(corrector, history, formula, (time, sizes), cx),
            );
        }
        estimate
    }

    /// Writes the errors of the states, which are this share of their misses.
    #[inline(always)]
    fn misses(&self, corrector: &mut Corrector, history: &History, share: f64) -> Misses {
        let (cells, weights) = (&corrector.solver.cells, self.weights.states());
        let count = weights.len();
        let (memory, errors) = corrector.solver.memory.split_at_mut(cells.error.start / LANES);
        let (results, predicted) =
            (&memory[cells.states.start / LANES..], &memory[cells.predicted.start / LANES..]);
        let (new, guesses, targets) =
            (&results[..count], &predicted[..count], &memory[cells.target.start / LANES..][..count]);
        let errors = &mut errors[..count];
        let [mut smooth, mut kinks, mut seen_kinks] = [Lanes::ZERO; 3];
        for k in each_group(count) {
            let miss = new[k] - guesses[k];
            let (error, is_kink) = (miss * share, miss.abs().exceeds((new[k] - targets[k]).abs() * KINK));
            let relative = error.abs() * weights[k].of_history;
            let kink = is_kink.keep(relative);
            (smooth, kinks) = (smooth.max(relative - kink), kinks.max(kink));
            seen_kinks = seen_kinks.max(kink.min(weights[k].at_most_slack(error)));
            errors[k] = error;
        }
        let mut misses =
            Misses { smooth: smooth.largest(), kinks: kinks.largest(), seen_kinks: seen_kinks.largest() };
        if !history.is_fresh() {
            // The polynomial also has to follow the outputs, which may be read anywhere along it.
            let (first, weights) = (corrector.layout.first_output_group(), self.weights.outputs());
            let (new, guesses) = (&results[first..][..weights.len()], &predicted[first..][..weights.len()]);
            let mut worst = Lanes::ZERO;
            for k in each_group(weights.len()) {
                worst = worst.max((new[k] - guesses[k]).abs() * weights[k].of_history);
            }
            misses.smooth = larger(misses.smooth, share * worst.largest());
        }
        misses
    }

    /// The response d to an error e solves d - weight J d = e. So in the energy's inner product, the damping is
    /// (d, e) / (d, d) - 1.
    #[inline(always)]
    fn weigh_response(
        &self,
        corrector: &Corrector,
        drifts: &Drifts,
        misses: Misses,
        strictness: f64,
    ) -> Estimate {
        let (response, values) = (corrector.response(), corrector.readouts(&corrector.layout.weighted));
        let (outputs, states) = (self.weights.outputs(), self.weights.states());
        let ((rows, efforts), (values, of_efforts)) =
            (response.rows.split_at(outputs.len()), values.split_at(outputs.len()));
        let [mut of_outputs, mut of_states, mut of_drifts, mut with_error, mut with_itself] =
            [Lanes::ZERO; 5];
        for k in each_group(outputs.len()) {
            of_outputs = of_outputs.max(outputs[k].of_output(rows[k], values[k]));
        }
        let (count, of_outputs) = (states.len(), of_outputs.largest());
        let (stored, efforts, values) = (&response.states[..count], &efforts[..count], &of_efforts[..count]);
        let (drift_tolerance, most) = (drifts.so_far(self.drift_tolerance), 1.0 / self.tolerance);
        let (drifts, errors) = (&drifts.groups[..count], &corrector.errors()[..count]);
        for k in each_group(count) {
            let [usual, by_energy] = states[k].of_state([stored[k], efforts[k]], values[k], most);
            of_states = of_states.max(usual);
            of_drifts = of_drifts.max(drifts[k].measure(drift_tolerance, stored[k], by_energy));
            with_error += efforts[k] * errors[k];
            with_itself += efforts[k] * stored[k];
        }
        let (of_states, of_drifts, damping) =
            (of_states.largest(), of_drifts.largest(), with_error.sum() / with_itself.sum() - 1.0);
        let is_rough = misses.kinks > UNDAMPED_SLACK;
        let error = match is_rough {
            true => of_states,
            false => {
                larger(larger(of_states, of_outputs) * strictness, misses.smooth * (1.0 / UNDAMPED_SLACK))
            }
        };
        Estimate {
            error: larger(error, of_drifts),
            is_rough,
            has_kink: is_rough || misses.seen_kinks > 1.0,
            damping,
        }
    }

    /// Takes in the sizes at the corrector's point.
    #[inline(always)]
    pub fn record(&mut self, corrector: &Corrector, sizes: &mut Sizes, means: &[f64]) {
        let layout = &corrector.layout;
        self.weights.record(&mut sizes.peaks, corrector.point());
        if !sizes.readouts.is_empty() {
            let shaped = layout.shaped.clone().zip(flat(corrector.readouts(&layout.shaped)));
            for (k, value) in shaped.chain(means.iter().enumerate()) {
                sizes.readouts[k] = larger(sizes.readouts[k], value.abs());
            }
        }
    }

    /// That of the last step in the history, which had this order.
    #[inline(always)]
    pub fn shape(&self, corrector: &Corrector, history: &History, order: usize) -> Shape {
        let (layout, differences) = (&corrector.layout, &history.differences[..]);
        let (of_history, outputs) =
            (|each: &Weights| each.of_history, &differences[layout.first_output_group()..]);
        let sizes = add_sizes([Lanes::ZERO; 4], differences, (self.weights.states(), of_history), order);
        let sizes = add_sizes(sizes, outputs, (self.weights.outputs(), of_history), order);
        let (bend, mut squares) = (sizes[0].largest(), [sizes[1].sum(), sizes[2].sum(), sizes[3].sum()]);
        if !self.of_readouts.is_empty() {
            let readouts = &differences[layout.readout_groups.start..];
            let more = add_sizes([Lanes::ZERO; 4], readouts, (&self.of_readouts, |&each| each), order);
            squares = [squares[0] + more[1].sum(), squares[1] + more[2].sum(), squares[2] + more[3].sum()];
        }
        let factors = history.error_factors(order);
        Shape {
            bend: bend * history.last_length().powi(2),
            by_order: std::array::from_fn(|k| factors[k] * squares[k].sqrt()),
        }
    }

    #[inline(never)]
    fn error_of_readouts(
        &mut self,
        corrector: &mut Corrector,
        history: &History,
        formula: &Formula,
        (time, sizes): (f64, &Sizes),
        cx: &Context,
    ) -> f64 {
        let mut worst = 0.0;
        for k in corrector.layout.integrals.clone().chain(corrector.layout.shaped.clone()) {
            let (place, solver) = (corrector.layout.place(k), &corrector.solver);
            let (value, before) =
                (flat(corrector.result())[place], history.differences[place / LANES][0].0[place % LANES]);
            let mut miss = value - solver.values(&solver.cells.predicted)[place];
            let (error, allowed) = match cx.compiled.integrands.get(k) {
                Some(integrand) => {
                    if history.is_fresh() && integrand.is_linear() && (value - before).abs() < miss.abs() {
                        miss = value - before;
                    }
                    let error =
                        formula.error_share * miss + corrector.integral_response(k, formula.weight, time, cx);
                    let scale = Quadrature::scale(cx.state, k, sizes.readouts[k], [value - before, value]);
                    let mut allowed = self.tolerance / self.strictness.0 * scale;
                    if error.abs() > ROUNDING_MATTERS * allowed && integrand.reads_rates() {
                        allowed += corrector.integral_rounding(k, formula.weight, time, cx);
                    }
                    (error, allowed)
                }
                None => (
                    formula.error_share * miss,
                    SHAPED_TOLERANCE * larger(larger(SMALLEST_SHAPED, sizes.readouts[k]), value.abs()),
                ),
            };
            flat_mut(&mut self.of_readouts)[k] = 1.0 / allowed;
            worst = larger(worst, error.abs() / allowed);
        }
        let weights = &mut flat_mut(&mut self.of_readouts)[corrector.layout.recorded.clone()];
        larger(worst, super::delays::error(corrector, history, formula, time, weights, cx))
    }
}
