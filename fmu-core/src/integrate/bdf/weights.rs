//! The error weights: how large an error each quantity may have.
//!
//! Errors are judged in volts and amperes, each against the largest size that its quantity has had. The outputs are held
//! to the tolerance. So is the voltage of each capacitor and the current of each inductor, unless its error holds next to
//! no energy: passive parts cannot turn such an error into a larger one. As active parts can, that slack has a bound.

use educe::Educe;
use serde::{Deserialize, Serialize};

use super::quantities::{self, Quantity, Role, Store};
use crate::linalg::{LANES, Lanes, each_group, flat, larger, smaller, zero_lanes};
use crate::model::CompiledModel;

/// A voltage or current counts as at least this share of the largest of its kind, and as at least `FLOORS`.
const SHARE_OF_LARGEST: f64 = 1e-3;
const FLOORS: [f64; 2] = [1e-3, 1e-6];
/// A current also counts as at least this times the largest voltage, whose rounding it would otherwise chase.
const LEAST_CONDUCTANCE: f64 = 3e-6;
/// An error may hold the square of this many tolerances of the most energy that any store in its part of the circuit has
/// exchanged.
const ENERGY_SLACK: f64 = 4.0;
/// A store counts as exchanging at least this share of what it keeps, which is a ripple of a thousandth.
const KEPT_SHARE: f64 = 1e-6;
/// A store's slack is on what it holds itself, and not on a floor that others have raised. That counts as at least this
/// share of the floor, and as at least these volts or amperes.
const OWN_SHARE: f64 = 0.1;
const SMALLEST_OWN: [f64; 2] = [0.05, 5e-5];
/// So that a few picofarads inside an op-amp do not set the pace, a capacitor's slack is at least the tolerance times this
/// charge. At the default tolerance that is SPICE's `chgtol`. It gets no more slack than a device's charge has.
const SMALLEST_CHARGE: f64 = 1e-9;
/// The output that a source brings unasked counts as at least this share of the largest voltage or current.
const SOURCE_SHARE: f64 = 0.02;
/// No slack takes an error past this share of its quantity.
const LOOSEST: f64 = 0.1;
/// An angle counts as at most this many radians, since its sine errs by as much however often it has turned.
const LARGEST_ANGLE: f64 = 100.0;
/// A flux is known to no better than this share of what one current adds to it. In a transformer those nearly cancel.
const FLUX_ROUNDING: f64 = 1e3 * f64::EPSILON;
/// The weights are found anew when a size has grown by this factor.
const GROWN: f64 = 1.125;
/// It stands for a zero that is divided by.
const TINY: f64 = 1e-200;

pub struct ErrorWeights {
    /// The outputs' voltages and currents, and from the next group of lanes on those of the states.
    pub quantities: Vec<Quantity>,
    stores: Vec<Store>,
    tolerance: f64,
    /// Those of the outputs' rows, of which there are `output_groups`, and then those of the states'.
    groups: Vec<Weights>,
    output_groups: usize,
}

/// Of four rows.
#[derive(Clone, Copy, Default)]
pub struct Weights {
    /// One over the error that an output's row may have, or about that for a state's charge or flux.
    pub of_history: Lanes,
    /// A row's size, the most that this counts as, and one over the largest share of it which the error may be.
    size: Lanes,
    ceiling: Lanes,
    least: Lanes,
    /// One over the size of the state, and over the energy that its error may hold.
    per_state: Lanes,
    per_energy: Lanes,
}

/// What the weights follow from.
#[derive(Educe, Debug, Default, Serialize, Deserialize)]
#[educe(Clone)]
pub struct Peaks {
    /// The largest sizes so far.
    pub states: Vec<Lanes>,
    pub rows: Vec<Lanes>,
    /// Each state and its row at the first point. Empty before that.
    first: Vec<[Lanes; 2]>,
    /// For each part of the circuit, the largest product of their changes since then. What a store merely keeps, as on a
    /// supply, hardly counts.
    pub energies: Vec<f64>,
}

impl ErrorWeights {
    pub fn new(compiled: &CompiledModel, is_angle: &[bool]) -> (Self, Peaks) {
        let mut quantities = quantities::of_outputs(&compiled.model);
        let output_groups = quantities.len().div_ceil(LANES);
        quantities.resize_with(LANES * output_groups, || Quantity {
            row: Vec::new(),
            is_current: false,
            role: Role::Output,
        });
        let (efforts, stores) = quantities::of_states(&compiled.model, is_angle);
        quantities.extend(efforts);
        let peaks = Peaks {
            states: zero_lanes(stores.len()),
            rows: zero_lanes(quantities.len()),
            first: Vec::new(),
            energies: vec![
                0.0;
                stores.iter().filter_map(|store| store.part).max().map_or(0, |last| last + 1)
            ],
        };
        let [size, ceiling] = [1.0, f64::MAX].map(Lanes::splat);
        let mut groups = vec![Weights { size, ceiling, ..Weights::default() }; peaks.rows.len()];
        for k in (0..quantities.len()).filter(|&k| quantities[k].role == Role::Angle) {
            groups[k / LANES].ceiling.0[k % LANES] = LARGEST_ANGLE;
        }
        let mut weights = Self { quantities, stores, tolerance: compiled.tolerance, groups, output_groups };
        weights.rescale(&peaks);
        (weights, peaks)
    }

    /// Takes in the sizes at a point that is accepted.
    #[inline(always)]
    pub fn record(&mut self, peaks: &mut Peaks, Change { states, rows }: Change) {
        let excess = add_growth(add_growth(Lanes::ZERO, &peaks.states, states), &peaks.rows, rows);
        if excess.largest() > 0.0 || peaks.first.len() != states.len() {
            peaks.raise(states, rows, &self.stores);
            self.rescale(peaks);
        }
    }

    #[inline(never)]
    pub fn rescale(&mut self, peaks: &Peaks) {
        let (sizes, first) = (flat(&peaks.rows), LANES * self.output_groups);
        let mut largest = [0.0; 2];
        let is_physical = |k: usize| k.checked_sub(first).is_none_or(|k| self.stores[k].part.is_some());
        for (_, (&size, quantity)) in
            sizes.iter().zip(&self.quantities).enumerate().filter(|(k, _)| is_physical(*k))
        {
            largest[usize::from(quantity.is_current)] =
                larger(largest[usize::from(quantity.is_current)], size);
        }
        let mut floors = [0, 1].map(|kind| larger(FLOORS[kind], SHARE_OF_LARGEST * largest[kind]));
        floors[1] = larger(floors[1], LEAST_CONDUCTANCE * floors[0] / SHARE_OF_LARGEST);
        let most_energy = peaks.energies.iter().copied().fold(0.0, larger);
        for (k, quantity) in self.quantities.iter().enumerate() {
            let (kind, group, lane) =
                (usize::from(quantity.is_current), &mut self.groups[k / LANES], k % LANES);
            let mut size = smaller(larger(sizes[k], floors[kind]), group.ceiling.0[lane]);
            let slack = match quantity.role {
                Role::Store => {
                    let own =
                        Role::Store.slack() * larger(OWN_SHARE, larger(sizes[k], SMALLEST_OWN[kind]) / size);
                    let charge = flat(&peaks.states)[k - first] / sizes[k] * size;
                    match !quantity.is_current && charge.is_normal() {
                        true => larger(own, smaller(SMALLEST_CHARGE / charge, Role::Charge.slack())),
                        false => own,
                    }
                }
                role => role.slack(),
            };
            let least = 1.0 / smaller(slack * self.tolerance, LOOSEST);
            if let Some(state) = k.checked_sub(first) {
                let rounding = FLUX_ROUNDING * self.stores[state].inductance * sizes[k];
                let stored = larger(flat(&peaks.states)[state], rounding / self.tolerance);
                let energy = self.stores[state].part.map_or(most_energy, |part| peaks.energies[part]);
                let (capacity, per_energy) = (
                    stored / sizes[k],
                    1.0 / (larger(TINY, energy) * (ENERGY_SLACK * self.tolerance).powi(2)),
                );
                let by_energy = smaller(size * (capacity * per_energy).sqrt(), 1.0 / self.tolerance);
                (group.per_state.0[lane], group.per_energy.0[lane]) =
                    (1.0 / larger(TINY, stored), per_energy);
                group.of_history.0[lane] =
                    if capacity.is_normal() { larger(least, by_energy) / (capacity * size) } else { 0.0 };
            } else {
                size = if quantity.role == Role::SourceOutput {
                    larger(size, SOURCE_SHARE * largest[kind])
                } else {
                    size
                };
                group.of_history.0[lane] = least / size;
            }
            (group.size.0[lane], group.least.0[lane]) = (size, least);
        }
    }

    #[inline(always)]
    pub fn outputs(&self) -> &[Weights] {
        &self.groups[..self.output_groups]
    }

    #[inline(always)]
    pub fn states(&self) -> &[Weights] {
        &self.groups[self.output_groups..]
    }

    /// The state that has most of an error, while the rows have these values.
    pub fn culprit(&self, error: &Change, values: &[Lanes]) -> Option<usize> {
        let relative = self.of_each_state(error, values).enumerate();
        relative.filter(|entry| entry.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)).map(|entry| entry.0)
    }

    /// The size of a change, while the rows have these values.
    pub fn measure(&self, change: &Change, values: &[Lanes]) -> Measure {
        let of_states = self.of_each_state(change, values).fold(0.0, larger);
        let of_outputs =
            self.outputs().iter().enumerate().map(|(k, each)| each.of_output(change.rows[k], values[k]));
        let of_outputs = of_outputs.fold(Lanes::ZERO, Lanes::max).largest();
        let own = self
            .states()
            .iter()
            .zip(change.states)
            .flat_map(|(each, moved)| (moved.abs() * each.per_state).0);
        let of_fluxes =
            own.zip(&self.quantities[LANES * self.output_groups..]).filter(|entry| entry.1.is_current);
        Measure {
            errors: larger(of_states, of_outputs),
            energy: (of_states * ENERGY_SLACK * self.tolerance).powi(2),
            flux: of_fluxes.map(|entry| entry.0).fold(0.0, larger),
            output: of_outputs * self.tolerance,
        }
    }

    /// A change over the allowed errors.
    fn of_each_state(&self, change: &Change, values: &[Lanes]) -> impl Iterator<Item = f64> {
        self.states().iter().enumerate().flat_map(move |(k, weights)| {
            let row = self.output_groups + k;
            weights.of_state([change.states[k], change.rows[row]], values[row], 1.0 / self.tolerance)[0].0
        })
    }
}

impl Weights {
    /// The errors of states and of their rows over what is allowed, and the same by their energy alone. `most` is
    /// one over the tolerance.
    #[inline(always)]
    pub fn of_state(&self, [stored, row]: [Lanes; 2], value: Lanes, most: f64) -> [Lanes; 2] {
        let relative = self.relative(row, value);
        let by_energy = ((row * stored).abs() * self.per_energy).sqrt().min(relative * most);
        // An idle winding's current is nothing but ringing, and its flux shows how little that is.
        [by_energy.max(relative.min(stored.abs() * self.per_state) * self.least), by_energy]
    }

    /// The errors of outputs' rows, over what is allowed.
    #[inline(always)]
    pub fn of_output(&self, error: Lanes, value: Lanes) -> Lanes {
        self.relative(error, value) * self.least
    }

    /// The errors of states, over the most that any slack allows them.
    #[inline(always)]
    pub fn at_most_slack(&self, error: Lanes) -> Lanes {
        error.abs() * self.per_state * self.least
    }

    #[inline(always)]
    fn relative(&self, error: Lanes, value: Lanes) -> Lanes {
        error.abs() / self.size.max(value.abs()).min(self.ceiling)
    }
}

/// A change of the states, and the change of the rows that goes with it.
pub struct Change<'a> {
    pub states: &'a [Lanes],
    pub rows: &'a [Lanes],
}

/// How large a change is, by the quantity that it changes most.
pub struct Measure {
    /// In allowed errors.
    pub errors: f64,
    /// As a share of the most energy that a store has exchanged, of a flux's own size, and of an output's size.
    pub energy: f64,
    pub flux: f64,
    pub output: f64,
}

impl Peaks {
    #[inline(never)]
    fn raise(&mut self, states: &[Lanes], rows: &[Lanes], stores: &[Store]) {
        for (peaks, values) in [(&mut self.states, states), (&mut self.rows, rows)] {
            peaks.iter_mut().zip(values).for_each(|(peak, value)| *peak = peak.max(value.abs()));
        }
        let present =
            states.iter().zip(&rows[rows.len() - states.len()..]).map(|(&state, &row)| [state, row]);
        if self.first.len() != states.len() {
            self.first = present.clone().collect();
        }
        for (([state, row], &[first_state, first_row]), stores) in
            present.zip(&self.first).zip(stores.chunks(LANES))
        {
            let exchanged =
                ((state - first_state) * (row - first_row)).abs().max((state * row).abs() * KEPT_SHARE);
            for (part, energy) in
                stores.iter().zip(exchanged.0).filter_map(|(store, energy)| Some((store.part?, energy)))
            {
                self.energies[part] = larger(self.energies[part], energy);
            }
        }
    }
}

/// Raises `excess` to the most by which values have outgrown their peaks.
#[inline(always)]
fn add_growth(mut excess: Lanes, peaks: &[Lanes], values: &[Lanes]) -> Lanes {
    let values = &values[..peaks.len()];
    for k in each_group(peaks.len()) {
        excess = excess.max(values[k].abs() - peaks[k] * GROWN);
    }
    excess
}
