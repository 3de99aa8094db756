//! Error control for a store that fills or empties over very many steps, as a battery does.
//!
//! Its tolerance is a share of what it holds, which is more than a whole pulse of current adds. So the pulses would be
//! sampled coarsely, always in the same way, and nothing would damp the sum of those errors. As far as the increments
//! of a state keep one sign, its error is therefore also held to a share of their size. That spares a store which holds
//! next to no energy, since such a one only follows the others.

use educe::Educe;
use serde::{Deserialize, Serialize};

use super::history::Differences;
use crate::linalg::{Lanes, each_group};

/// The error may be this many roots of the tolerance times the usual increment. A few percent of it are left in the sum.
const ROOTS: f64 = 20.0;
/// The usual increment is a running mean, in which each step has this weight.
const WEIGHT: f64 = 1.0 / 512.0;
/// The increments begin to count as keeping one sign where their mean is this share of their size. Below it a state ripples,
/// and its errors take both signs as well.
const ONE_SIDED: f64 = 0.8;
/// A state that has all but come to rest is held to no less than this share of its size.
const FINEST: f64 = 1e-9;
/// It keeps the means from zero, and their products from being denormal.
const TINY: f64 = 1e-60;

#[derive(Educe, Debug, Default, Serialize, Deserialize)]
#[educe(Clone)]
pub struct Drifts {
    pub groups: Vec<Drift>,
    /// The running mean of 1, which tells whether there have been enough steps for their errors to add up.
    filled: f64,
}

/// The running means of a step's increment and of its size, for a group of states.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Drift {
    mean: Lanes,
    size: Lanes,
}

/// One over the share of the usual increment, and of the error that the energy allows, which an error may be.
#[derive(Clone, Copy)]
pub struct DriftTolerance([f64; 2]);

impl DriftTolerance {
    pub fn new(tolerance: f64) -> Self {
        Self([1.0 / (ROOTS * tolerance.sqrt()), tolerance / FINEST])
    }
}

impl Drifts {
    pub fn new(groups: usize) -> Self {
        Self { groups: vec![Drift::default(); groups], filled: 0.0 }
    }

    /// Takes in a step to the `new` states, before the history does.
    #[inline(always)]
    pub fn record(&mut self, new: &[Lanes], history: &[Differences]) {
        let groups = &mut self.groups[..];
        let (new, history) = (&new[..groups.len()], &history[..groups.len()]);
        for k in each_group(groups.len()) {
            let (Drift { mean, size }, increment) = (groups[k], new[k] - history[k][0]);
            groups[k].mean = mean + (increment + TINY - mean) * WEIGHT;
            groups[k].size = size + (increment.abs() + TINY - size) * WEIGHT;
        }
        self.filled += WEIGHT * (1.0 - self.filled);
    }

    /// What is left of a tolerance after as few steps as there have been.
    #[inline(always)]
    pub fn so_far(&self, DriftTolerance([strictness, strictest]): DriftTolerance) -> DriftTolerance {
        DriftTolerance([strictness, strictest * self.filled.powi(8)])
    }
}

impl Drift {
    /// An error over what is allowed. `by_energy` is the same by its energy.
    #[inline(always)]
    pub fn measure(
        &self,
        DriftTolerance([strictness, strictest]): DriftTolerance,
        error: Lanes,
        by_energy: Lanes,
    ) -> Lanes {
        let per_size = Lanes::ONE / (self.size + TINY);
        let excess = ((self.mean * per_size).abs() - ONE_SIDED).max(Lanes::ZERO) * (1.0 / (1.0 - ONE_SIDED));
        let one_sided = excess * excess;
        (error.abs() * one_sided * one_sided * per_size * strictness).min(by_energy * strictest)
    }
}
