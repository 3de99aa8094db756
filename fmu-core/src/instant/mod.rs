//! The circuit at one instant: finding y from the states, settling the modes, and going over a discontinuity.

mod crossing;
mod derivatives;
mod impulse;
pub mod linearised;
mod logic;
mod notices;
mod overshoot;
pub mod sliding;

use crate::budget::Budget;
use crate::events::{EventIteration, Reading, Schedule};
use crate::integrate::Stepper;
use crate::model::{CompiledModel, State};
use crate::newton::Algebra;
use crate::outputs::{OutputEquation, Probe};
use crate::{Error, Result};
pub use crossing::{Cause, Crossing};
pub use derivatives::Derivatives;
pub use logic::Logic;
pub use notices::{Notice, Notices};

/// What reading the state events costs besides their rows, in operations. Each reads at most `WIDEST_READING` states.
const READING_OVERHEAD: usize = 20;
const WIDEST_READING: usize = 64;

pub struct Instant {
    pub compiled: CompiledModel,
    pub state: State,
    /// Chosen at the first step. A start and a solver outside need none.
    pub stepper: Option<Stepper>,
    pub algebra: Algebra,
    pub iteration: EventIteration,
    pub schedule: Schedule,
    pub derivatives: Derivatives,
    pub budget: Budget,
    pub notices: Notices,
    /// How often the run has been compiled again. What was prepared for an earlier system has to be prepared anew.
    pub generation: u32,
}

impl Instant {
    pub fn new(compiled: CompiledModel, state: State) -> Self {
        let system = compiled.system();
        Self {
            stepper: None,
            algebra: Algebra::new(system, compiled.tolerance),
            iteration: EventIteration::new(system),
            schedule: Schedule::new(system),
            derivatives: Derivatives::default(),
            budget: Budget::default(),
            notices: Notices::default(),
            generation: 0,
            compiled,
            state,
        }
    }

    /// Becomes the same run with other boundary layers.
    pub fn go_over_to(&mut self, other: Self) {
        let Self { budget, notices, generation, .. } = std::mem::replace(self, other);
        (self.budget, self.notices, self.generation) = (budget, notices, generation.wrapping_add(1));
    }

    /// Makes y that of the present.
    #[inline]
    pub fn solve(&mut self) -> Result<()> {
        if self.state.solved {
            return Ok(());
        }
        self.set_out();
        let Self {
            compiled, state: State { x, y, switches, external, .. }, stepper, algebra, budget, ..
        } = self;
        match stepper {
            Some(Stepper::Exact(exact)) => exact.values(x, y),
            Some(Stepper::Sparse(sparse)) => sparse.values(x, y),
            Some(Stepper::Bdf(bdf)) => {
                algebra.solve(&compiled.model, x, &switches.modes, y, Some(bdf.solver()), budget)?
            }
            None => algebra.solve(&compiled.model, x, &switches.modes, y, None, budget)?,
        }
        if external.is_some() {
            algebra.polish(compiled.system(), x, &switches.modes, y, budget);
        }
        self.state.solved = true;
        Ok(())
    }

    /// Makes y and dy/dt those of the present.
    pub fn find_rates(&mut self) -> Result<()> {
        self.solve()?;
        self.derivatives.find_rates(&self.compiled, &self.state, &mut self.budget)
    }

    pub fn evaluate(&mut self, equation: &OutputEquation, registers: &mut Vec<f64>) -> Result<f64> {
        match equation.reads_rates() {
            true => self.find_rates()?,
            false => self.solve()?,
        }
        Ok(equation.value(&self.state.switches.modes, registers, |_, probe| self.probe(probe)))
    }

    /// y has to be found, and dy/dt if the probe reads it.
    #[inline]
    pub fn probe(&self, probe: &Probe) -> f64 {
        let State { y, drive, time, integrals, .. } = &self.state;
        probe.inner(y, &self.derivatives.rates) + probe.outer(&self.compiled.sources, drive, *time, integrals)
    }

    /// To be called when the time, the states or the signals were changed from outside.
    #[inline]
    pub fn forget_solution(&mut self) {
        (self.state.solved, self.derivatives.are_current) = (false, false);
    }

    /// Whether y is found by Newton's method, and not from a linear stepper's matrices.
    #[inline]
    pub fn iterates(&self) -> bool {
        matches!(self.stepper, None | Some(Stepper::Bdf(_)))
    }

    /// Makes the present y, with the present signals, the guess for the next solutions.
    #[inline]
    pub fn set_out(&mut self) {
        if self.iterates() {
            let (system, state) = (self.compiled.system(), &self.state);
            self.compiled.sources.fill(
                system,
                &state.drive,
                state.time,
                self.algebra.set_out_from(system, &state.y),
            );
        }
    }

    /// Brings the modes with state events into agreement with the states.
    #[inline]
    pub fn settle(&mut self) -> Result<()> {
        let iterates = self.iterates();
        self.forget_solution();
        let Self { compiled, state, stepper, algebra, iteration, budget, .. } = self;
        if !iterates && compiled.system().state_events.is_empty() {
            return Ok(());
        }
        let mut reader = Reader { compiled, stepper, algebra, budget, y: &mut state.y };
        let read = |modes: &[f64], readings: &mut [Reading]| reader.read(&state.x, modes, readings);
        iteration.settle(
            &compiled.model,
            compiled.system(),
            &mut state.switches,
            compiled.tolerance,
            read,
        )?;
        state.solved = iterates;
        Ok(())
    }

    /// Tells the stepper, if there is one, to go on from the present.
    #[inline]
    pub fn restart(&mut self) -> Result<()> {
        let Some(stepper) = &mut self.stepper else { return Ok(()) };
        stepper.restart(&self.compiled, &mut self.state, self.algebra.is_mirrored, &mut self.budget)
    }

    #[cold]
    pub fn start_stepper(&mut self) -> Result<()> {
        let stepper = Stepper::choose(&self.compiled, &mut self.state);
        self.go_on_with(stepper)
    }

    /// Replaces a stepper that the circuit has outgrown.
    #[cold]
    pub fn change_stepper(&mut self) -> Result<()> {
        self.solve()?;
        self.drop_stepper();
        self.go_on_with(Stepper::general(&self.compiled))
    }

    fn go_on_with(&mut self, stepper: Stepper) -> Result<()> {
        let stepper = self.stepper.insert(stepper);
        stepper.load_signals(&self.compiled, &mut self.state, false);
        self.forget_solution();
        if self.iterates() {
            self.solve()?;
        }
        self.restart()
    }

    /// Goes back to the charges and fluxes themselves, so that they can be set.
    pub fn drop_stepper(&mut self) {
        if let Some(stepper) = self.stepper.take() {
            let mut states = vec![0.0; self.compiled.system().state_count()];
            stepper.write_states(&self.state.x, &mut states);
            self.state.x = states;
        }
    }

    pub fn write_states(&self, states: &mut [f64]) {
        match &self.stepper {
            Some(stepper) => stepper.write_states(&self.state.x, states),
            None => states.copy_from_slice(&self.state.x),
        }
    }

    #[inline]
    pub fn next_stop(&self) -> f64 {
        let (agenda, sources) = (&self.state.agenda, &self.compiled.sources);
        let logic = if agenda.is_fresh { self.state.time } else { agenda.next_time() };
        let breakpoint = crate::linalg::smaller(logic, sources.next_breakpoint(&self.state.drive));
        self.state.switches.dues.iter().fold(breakpoint, |first, due| crate::linalg::smaller(first, due.time))
    }

    /// Sets a mode with time events by the present values of its signals, and returns it.
    pub fn check_time_event(&mut self, position: usize) -> f64 {
        let (system, switches) = (self.compiled.system(), &mut self.state.switches);
        let reading =
            self.schedule.reading(&self.compiled.sources, &self.state.drive, position, self.state.time);
        let (k, kind) = (system.time_events[position], system.modes[system.time_events[position]].kind);
        if switches.indicator(system, k, &reading) < 0.0 || reading.on_far_edge(kind, switches.modes[k]) {
            switches.modes[k] = reading.successor(kind, switches.modes[k]);
        }
        switches.modes[k]
    }

    #[inline]
    pub fn finite(&self, value: f64) -> Result<f64> {
        match value.is_finite() {
            true => Ok(value),
            false => {
                Err(self.at_present(&Error::new("a value is infinite or not a number; check its expression")))
            }
        }
    }

    #[cold]
    pub fn at_present(&self, error: &Error) -> Error {
        Error::new(format!("at time {:e} s, {error}", self.state.time))
    }
}

/// Solves for given states and modes, and reads what the state events compare.
struct Reader<'a> {
    compiled: &'a CompiledModel,
    stepper: &'a mut Option<Stepper>,
    algebra: &'a mut Algebra,
    budget: &'a mut Budget,
    y: &'a mut [f64],
}

impl Reader<'_> {
    #[inline]
    fn read(&mut self, x: &[f64], modes: &[f64], readings: &mut [Reading]) -> Result<()> {
        self.budget.spend(READING_OVERHEAD + 3 * x.len() * readings.len().min(WIDEST_READING));
        let solver = match self.stepper {
            Some(Stepper::Exact(exact)) => return exact.read(self.compiled, x, modes, readings, self.budget),
            Some(Stepper::Bdf(bdf)) => Some(bdf.solver()),
            _ => None,
        };
        self.algebra.solve(&self.compiled.model, x, modes, self.y, solver, self.budget)?;
        Reading::write_all(self.compiled.system(), self.y, readings);
        Ok(())
    }
}
