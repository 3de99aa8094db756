//! Weighing the matrices that a run has built against what the error-controlled stepper would have cost.
//!
//! Each configuration costs dense matrices, which pay only if it comes again. Many switches that move independently keep
//! bringing new ones, and the circuit is then better served by sparse steps. The count is part of the state and not of the
//! cache, so that a run changes steppers at the same time after a rollback.

use educe::Educe;
use serde::{Deserialize, Serialize};

use super::capacity;
use crate::method::System;

/// The keys are hashed to this many bits.
const BITS: usize = 4096;
/// A step of BDF takes this many operations, and this many for each entry of the equations.
const BDF_STEP: (usize, usize) = (1000, 12);
/// It takes about this many steps from one discontinuity to the next.
const STEPS_PER_STRETCH: i64 = 8;
/// The matrices may get ahead of BDF by the work of this many of its stretches, and of this many configurations.
const ADVANCE: (i64, i64) = (500, 4);

#[derive(Educe, Debug, Default, Serialize, Deserialize)]
#[educe(Clone)]
pub struct Census {
    /// The configurations that were tried and those that were stepped in. Empty if there cannot be many.
    seen: Vec<u64>,
    /// How many more can be kept, and how many in all.
    room: u32,
    capacity: u32,
    /// In operations, as is the balance.
    prices: Prices,
    balance: i64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Prices {
    trying: u32,
    stepping: u32,
    bdf_step: u32,
}

impl Prices {
    fn advance(self) -> i64 {
        ADVANCE.0 * STEPS_PER_STRETCH * i64::from(self.bdf_step)
            + ADVANCE.1 * (i64::from(self.trying) + i64::from(self.stepping))
    }
}

/// The operations that a configuration takes to be tried at an event, and those that its exponential and eigenvalues add.
/// `size` is the length of z.
pub fn cost_of_configuration(system: &System, size: usize) -> [usize; 2] {
    [10_000 + 100 * size * system.signal_span().end, 40 * size.pow(3)]
}

impl Census {
    pub fn new(system: &System, size: usize) -> Self {
        let rows = [&system.rows.levels, &system.rows.rates, &system.indicator_rows, &system.terms.port_rows];
        let bdf_step = BDF_STEP.0 + BDF_STEP.1 * rows.iter().map(|rows| rows.entry_count()).sum::<usize>();
        let [trying, stepping] = cost_of_configuration(system, size);
        let [trying, stepping, bdf_step] =
            [trying, stepping, bdf_step].map(|cost| u32::try_from(cost).unwrap_or(u32::MAX));
        let prices = Prices { trying, stepping, bdf_step };
        let room = capacity(system, size).min(BITS / 4) as u32;
        let seen = vec![0; if system.law_modes == 0 { 0 } else { BITS / 64 }];
        Self { seen, room, capacity: room, prices, balance: prices.advance() }
    }

    /// An event iteration has read the configuration with this key.
    #[inline]
    pub fn note_trial(&mut self, key: u64) {
        if self.is_new(key >> 52) {
            self.balance = self.balance.saturating_sub(self.prices.trying.into());
        }
    }

    /// A stretch begins in it.
    #[inline]
    pub fn note_stretch(&mut self, key: u64) {
        let earned = self.balance.saturating_add(STEPS_PER_STRETCH * i64::from(self.prices.bdf_step));
        self.balance = earned.min(self.prices.advance());
        if self.is_new(key >> 40) {
            self.note_trial(key);
            self.balance = self.balance.saturating_sub(self.prices.stepping.into());
            self.room = self.room.saturating_sub(1);
            // The cache has had to forget them too.
            if self.room == 0 {
                self.seen.fill(0);
                self.room = self.capacity;
            }
        }
    }

    #[inline]
    pub fn is_overdrawn(&self) -> bool {
        self.balance < 0
    }

    #[inline]
    fn is_new(&mut self, hash: u64) -> bool {
        let (bit, place) = (1 << (hash % 64), hash as usize % BITS / 64);
        self.seen.get_mut(place).is_some_and(|word| std::mem::replace(word, *word | bit) & bit == 0)
    }
}
