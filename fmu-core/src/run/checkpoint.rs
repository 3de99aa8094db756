//! Saving a run, and going back to it.

use serde::{Deserialize, Serialize};

use crate::instant::Instant;
use crate::integrate::{self, Stepper};
use crate::model::State;
use crate::{Error, Result};

/// A run at one time. From its physics alone the run goes on within the tolerance, and with the solver's part bit for bit.
#[derive(Debug)]
pub struct Checkpoint {
    pub(crate) physics: State,
    pub(crate) solver: SolverPart,
}

/// All else that affects the next step, down to its rounding. Whatever more a simulation holds is a cache.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct SolverPart {
    pivots: Vec<u32>,
    /// Absent before the first step.
    stepper: Option<integrate::Saved>,
}

impl SolverPart {
    /// To be raised with any change to this type, to a type in it, or to what their numbers mean. A part of another
    /// revision is dropped, so such a change needs no migration.
    pub const REVISION: u32 = 4;
}

impl Checkpoint {
    pub(super) fn of(instant: &Instant) -> Self {
        let mut checkpoint = Self { physics: instant.state.clone(), solver: SolverPart::default() };
        checkpoint.update(instant);
        checkpoint
    }

    pub(super) fn update(&mut self, instant: &Instant) {
        self.physics.clone_from(&instant.state);
        self.physics.x.resize(instant.compiled.system().state_count(), 0.0);
        instant.write_states(&mut self.physics.x);
        self.solver.pivots.clear();
        self.solver.pivots.extend_from_slice(instant.algebra.pivots());
        match &instant.stepper {
            Some(stepper) => stepper.save(&instant.state, self.solver.stepper.get_or_insert_default()),
            None => self.solver.stepper = None,
        }
    }

    pub(super) fn restore(&self, instant: &mut Instant) -> Result<()> {
        let (physics, system) = (&self.physics, instant.compiled.system());
        if physics.x.len() != system.state_count()
            || !physics.is_shaped_like(&instant.state)
            || !physics.time.is_finite()
        {
            return Err(Error::new("the state is not one of this circuit"));
        }
        let Instant { compiled, state, stepper, algebra, budget, derivatives, .. } = instant;
        // A reduced model follows from the start, so it is found before that is left.
        if let Some(saved) = &self.solver.stepper {
            Stepper::prepare_for(saved, stepper, compiled, state);
        }
        let has_values = physics.y.len() == state.y.len();
        state.clone_from(physics);
        derivatives.are_current = false;
        algebra.set_pivots(&self.solver.pivots);
        let saved = self.solver.stepper.as_ref().filter(|_| has_values);
        if !stepper
            .as_mut()
            .zip(saved)
            .is_some_and(|(stepper, saved)| stepper.resume(compiled, state, saved, budget))
        {
            *stepper = None;
            state.x.clone_from(&physics.x);
        }
        if !has_values {
            // Another release has had other unknowns.
            (state.y, state.solved) = (compiled.system().blank(), false);
        }
        Ok(())
    }
}
