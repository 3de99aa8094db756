//! The exact stepper, for a small circuit that is linear while its modes hold.
//!
//! Each signal is the output of a small linear ODE. With those generators and the linear integrals beside the
//! states, z = [x, integrals, generators, 1] follows z' = A z, and a step of any length is z <- exp(A h) z.

mod census;
mod configuration;
mod krylov;
mod layout;
mod plain;
mod quadrature;
mod search;
mod strides;

use rustc_hash::FxHashMap;

use super::Arrival;
use crate::budget::Budget;
use crate::events::{Reading, fingerprint};
use crate::linalg::{dot, dot_in_pairs, finite_products, larger, size_in_pairs, smaller};
use crate::method::{ModeKind, System};
use crate::model::{CompiledModel, State};
use crate::newton::{Tangent, WILD};
use crate::outputs::OutputEquation;
use crate::sources::{MAX_INPUT_ORDER, resolution};
use crate::{Error, Result};
use census::{Census, cost_of_configuration};
use configuration::Configuration;
pub use krylov::KrylovSpace;
pub use layout::Layout;
use quadrature::Quadrature;
use search::Search;
pub use strides::Pace;
use strides::{Propagator, Repeat, Strides};

/// The longest z. Beyond it the dense matrices cost more than sparse steps do, sooner if there are many.
const LONGEST: usize = 200;
const LONGEST_SWITCHED: usize = 64;
/// The configurations are forgotten when they take more memory than this.
const KEPT_BYTES: usize = 16 << 20;
/// In a circuit that [`counts`], they are forgotten when there are this many.
const KEPT_COUNTS: usize = 32;
/// A configuration keeps about this many powers of its exponential.
const POWERS: usize = 40;
/// The generators are set from the clock this often, so that their rounding errors cannot add up.
const STEPS_UNSYNCED: u32 = 1024;
/// How many step lengths may have a matrix: in general, and if z has at most `SMALL` entries.
const KEPT_LENGTHS: [usize; 2] = [32, 256];
const SMALL: usize = 16;
/// An entry of z below this is set to zero, since it would soon be denormal and slow every product.
const DECAYED: f64 = 1e-150;
/// A step may use the matrix of one that differs by this share of it, or by this share of the time if that is less.
const JITTER: (f64, f64) = (1e-7, 4e-12);
/// The same share for the panels of an integral, whose lags nothing makes up for.
const PANEL_JITTER: f64 = 1e-10;

pub struct Exact {
    pub pace: Pace,
    layout: Layout,
    pub space: Option<KrylovSpace>,
    tangent: Tangent,
    configurations: Vec<Configuration>,
    by_key: FxHashMap<u64, usize>,
    current: usize,
    strides: Strides,
    /// The last step, if it was plain and only the inputs have changed since.
    repeat: Repeat,
    search: Search,
    quadrature: Quadrature,
    pub approach: Vec<f64>,
    registers: Vec<f64>,
}

impl Exact {
    pub fn suits(compiled: &CompiledModel) -> bool {
        let (system, size) = (compiled.system(), Layout::new(compiled, 0, None).size);
        let longest = if system.modes.is_empty() { LONGEST } else { LONGEST_SWITCHED };
        Self::can_follow(compiled) && size <= longest && size * system.signal_span().end <= 1 << 20
    }

    /// Whether the circuit is of the right kind, though it may be too large.
    pub fn can_follow(compiled: &CompiledModel) -> bool {
        compiled.system().terms.affine && !compiled.integrands.iter().any(OutputEquation::reads_integrals)
    }

    pub fn new(
        compiled: &CompiledModel,
        state: &mut State,
        mut pace: Pace,
        space: Option<KrylovSpace>,
    ) -> Self {
        let layout = Layout::new(compiled, pace.input_order.into(), space.as_ref());
        state.x.resize(layout.size, 0.0);
        state.x[layout.states..layout.generators].fill(0.0);
        if pace.sightings.is_empty() {
            let is_small = layout.size <= SMALL && space.is_none();
            pace.sightings.resize(KEPT_LENGTHS[usize::from(is_small)], Default::default());
            pace.census = Census::new(compiled.system(), layout.size);
        }
        Self {
            tangent: Tangent::new(compiled.system()),
            configurations: Vec::new(),
            by_key: FxHashMap::default(),
            current: 0,
            strides: Strides::new(layout.size, pace.sightings.len()),
            repeat: Repeat::NONE,
            search: Search::new(compiled.system(), layout.size),
            quadrature: Quadrature::new(compiled, layout.size),
            approach: vec![0.0; layout.size],
            registers: Vec::new(),
            layout,
            pace,
            space,
        }
    }

    /// For the order of the inputs in the pace. The generators have yet to be loaded.
    fn lay_out_anew(&mut self, compiled: &CompiledModel, state: &mut State) {
        *self = Self::new(compiled, state, std::mem::take(&mut self.pace), self.space.take());
    }

    /// Takes up a saved z in place of the states, and says whether it stands for them.
    pub fn resume(
        &mut self,
        compiled: &CompiledModel,
        state: &mut State,
        z: &[f64],
        pace: &Pace,
        budget: &mut Budget,
    ) -> bool {
        let order = usize::from(pace.input_order);
        if order > MAX_INPUT_ORDER || pace.sightings.len() != self.pace.sightings.len() {
            return false;
        }
        // Rounding decides which directions are found, so those of the machine that saved z may be others.
        if self.space.as_mut().is_some_and(|space| !space.stands_for(z, &state.x)) {
            return false;
        }
        self.pace.clone_from(pace);
        self.repeat = Repeat::NONE;
        if self.layout.input_order != order {
            self.lay_out_anew(compiled, state);
        }
        state.x.clear();
        state.x.extend_from_slice(z);
        z.len() == self.layout.size && self.select(compiled, &state.switches.modes, budget).is_ok()
    }

    /// Sets the generators from the signals. If only inputs have changed, the others are left running.
    #[inline]
    pub fn load_signals(&mut self, compiled: &CompiledModel, state: &mut State, only_inputs: bool) {
        let order = state.drive.inputs.iter().map(|input| input.order()).max().unwrap_or(0);
        let grown = order > self.layout.input_order;
        if grown {
            self.pace.input_order = order as u8;
            self.lay_out_anew(compiled, state);
        }
        self.layout.load(compiled, &state.drive, state.time, &mut state.x, only_inputs && !grown);
    }

    #[inline]
    pub fn restart(
        &mut self,
        compiled: &CompiledModel,
        state: &mut State,
        budget: &mut Budget,
    ) -> Result<()> {
        (self.pace.age, self.pace.lag, state.solved) = (0.0, 0.0, false);
        self.repeat.size = size_in_pairs(&state.x);
        self.select(compiled, &state.switches.modes, budget)?;
        self.pace.census.note_stretch(self.configurations[self.current].key);
        Ok(())
    }

    pub fn advance(
        &mut self,
        compiled: &CompiledModel,
        state: &mut State,
        until: f64,
        budget: &mut Budget,
    ) -> Result<Arrival> {
        if self.pace.census.is_overdrawn() {
            return Ok(Arrival::Outgrown);
        }
        self.repeat = Repeat::NONE;
        let (end, configuration) = (until.min(state.next_stop), &mut self.configurations[self.current]);
        let span = larger(end - state.time + std::mem::take(&mut self.pace.lag), 0.0);
        // A stop is met to the clock's resolution, since the ramp that follows it may be hardly longer.
        let tolerance = if until < state.next_stop { jitter(span, end) } else { resolution(end) };
        let (mut event, moving, age) = (None, configuration.has_moving_levels, self.pace.age);
        self.quadrature.start.copy_from_slice(&state.x);
        let sightings = &mut self.pace.sightings;
        let mut propagator = Propagator { strides: &mut self.strides, configuration, sightings, tolerance };
        budget.work.steps += 1;
        budget.spend(50 + self.layout.size.pow(2));
        if moving {
            let stretch = search::Stretch { system: compiled.system(), time: state.time, age, span };
            let (switches, lag) = (&mut state.switches, &mut self.pace.lag);
            event = self.search.run(
                &stretch,
                &mut propagator,
                switches,
                &mut state.x,
                lag,
                &mut self.approach,
                budget,
            )?;
        } else {
            propagator.advance(span, &mut self.pace.lag, &mut state.x);
        }
        let span = event.unwrap_or(span);
        if !compiled.integrands.is_empty() {
            let (modes, open) = (&state.switches.modes, &mut state.integrals.open);
            propagator.tolerance = PANEL_JITTER * span;
            self.quadrature.integrate(
                compiled,
                &mut propagator,
                modes,
                (state.time, age, span),
                open,
                budget,
            )?;
            for (z, &integral) in state.x[self.layout.states..].iter_mut().zip(&self.layout.integrals) {
                open[integral] += std::mem::take(z);
            }
        }
        self.pace.age += span;
        self.arrive(compiled, state, event.map_or(end, |span| end.min(state.time + span)));
        check_bounded(compiled, state, self.space.is_some())?;
        Ok(if event.is_some() { Arrival::Event } else { Arrival::Reached })
    }

    #[inline(always)]
    fn arrive(&mut self, compiled: &CompiledModel, state: &mut State, time: f64) {
        (state.time, state.solved) = (time, false);
        self.pace.unsynced += 1;
        if self.pace.unsynced >= STEPS_UNSYNCED {
            self.synchronise(compiled, state);
        }
    }

    #[cold]
    fn synchronise(&mut self, compiled: &CompiledModel, state: &mut State) {
        self.pace.unsynced = 0;
        self.layout.load(compiled, &state.drive, state.time, &mut state.x, false);
        state.x.iter_mut().filter(|z| z.abs() < DECAYED).for_each(|z| *z = 0.0);
    }

    /// How long before the last event z was at `approach`.
    pub fn approach_time(&self) -> f64 {
        self.search.approach_time
    }

    /// What the state events compare at `z`, if the modes were as given.
    #[inline]
    pub fn read(
        &mut self,
        compiled: &CompiledModel,
        z: &[f64],
        modes: &[f64],
        readings: &mut [Reading],
        budget: &mut Budget,
    ) -> Result<()> {
        self.select(compiled, modes, budget)?;
        let configuration = &self.configurations[self.current];
        self.pace.census.note_trial(configuration.key);
        readings
            .iter_mut()
            .enumerate()
            .for_each(|(position, reading)| *reading = configuration.reading(position, z));
        Ok(())
    }

    /// Writes y for the present modes.
    pub fn values(&self, z: &[f64], y: &mut [f64]) {
        let rows = self.configurations[self.current].values.as_slice().chunks_exact(z.len());
        y.iter_mut().zip(rows).for_each(|(value, row)| *value = dot(row, z));
    }

    /// The values of the equations with these numbers, as far as each has been observed, is one row over z, and is
    /// finite. Returns how many those are.
    #[inline(always)]
    pub fn observe_plainly(
        &self,
        numbers: impl Iterator<Item = usize>,
        z: &[f64],
        values: &mut [f64],
    ) -> usize {
        finite_products(&self.configurations[self.current].plain_rows, z, numbers, values)
    }

    /// The present value of the equation that always comes with this number.
    pub fn observe(
        &mut self,
        compiled: &CompiledModel,
        state: &State,
        number: usize,
        equation: &OutputEquation,
    ) -> f64 {
        let (rows, z) = (self.configurations[self.current].rows_of(number, equation), &state.x[..]);
        if equation.is_inner {
            return dot_in_pairs(rows, z);
        }
        equation.value(&state.switches.modes, &mut self.registers, |k, probe| {
            dot(&rows[k * z.len()..][..z.len()], z)
                + probe.outer(&compiled.sources, &state.drive, state.time, &state.integrals)
        })
    }

    #[inline]
    fn select(&mut self, compiled: &CompiledModel, modes: &[f64], budget: &mut Budget) -> Result<()> {
        let modes = &modes[..compiled.system().law_modes];
        if self.configurations.get(self.current).is_some_and(|current| current.modes.iter().eq(modes)) {
            return Ok(());
        }
        self.repeat = Repeat::NONE;
        match self.by_key.get(&fingerprint(modes)) {
            Some(&found) if self.configurations[found].modes.iter().eq(modes) => self.current = found,
            _ => self.add_configuration(compiled, modes, budget)?,
        }
        Ok(())
    }

    #[cold]
    fn add_configuration(
        &mut self,
        compiled: &CompiledModel,
        modes: &[f64],
        budget: &mut Budget,
    ) -> Result<()> {
        let configuration =
            Configuration::new(compiled, &self.layout, self.space.as_ref(), &mut self.tangent, modes, budget)
                .map_err(|failure| failure.describe(&compiled.model, compiled.system()))?;
        budget.spend(cost_of_configuration(compiled.system(), self.layout.size).iter().sum());
        let bytes = self.configurations.iter().map(Configuration::bytes).sum::<usize>();
        if bytes > KEPT_BYTES || (counts(compiled.system()) && self.configurations.len() >= KEPT_COUNTS) {
            self.configurations.clear();
            self.by_key.clear();
        }
        self.current = self.configurations.len();
        self.by_key.insert(configuration.key, self.current);
        self.configurations.push(configuration);
        Ok(())
    }
}

/// A floor of the time never comes back to a value that it has had.
fn counts(system: &System) -> bool {
    system.modes[..system.law_modes].iter().any(|mode| mode.kind == ModeKind::Floor)
}

/// About how many configurations that are stepped in can be kept. `size` is the length of z.
fn capacity(system: &System, size: usize) -> usize {
    let numbers = size * (system.signal_span().end + 3 * system.state_events.len() + POWERS * size);
    let fitting = (KEPT_BYTES / (size_of::<f64>() * numbers)).max(1);
    if counts(system) { fitting.min(KEPT_COUNTS) } else { fitting }
}

/// How far a step may differ from one whose matrix is at hand. Hosts pass times that are off in the twelfth digit.
#[inline]
fn jitter(step: f64, time: f64) -> f64 {
    larger(smaller(JITTER.0 * step, JITTER.1 * time.abs()), resolution(time))
}

/// Returns the size of z. If it `is_reduced`, its entries are no states, and an error names none.
#[inline(always)]
pub(super) fn check_bounded(compiled: &CompiledModel, state: &State, is_reduced: bool) -> Result<f64> {
    let size = size_in_pairs(&state.x);
    if size < WILD { Ok(size) } else { Err(unbounded(compiled, if is_reduced { &[] } else { &state.x })) }
}

#[cold]
fn unbounded(compiled: &CompiledModel, states: &[f64]) -> Error {
    let system = compiled.system();
    let wild = (0..system.state_count())
        .zip(states)
        .filter(|(_, x)| x.is_nan() || x.abs() >= WILD / states.len() as f64);
    let names = compiled.model.names(wild.map(|(state, _)| compiled.model.state_branch(state)));
    let what = if names.is_empty() {
        "a source or an integral".into()
    } else {
        format!("the charge or flux of {names}")
    };
    Error::new(format!("{what} grows without bound; the circuit is unstable"))
}
