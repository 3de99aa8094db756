//! Finding modes that agree with the solution which they give.

use super::path::Path;
use super::{Reading, Switches};
use crate::method::{ModeKind, Model, System};
use crate::{Error, Result};

/// Solves the circuit for some modes, and writes what each state event then compares.
pub trait Read: FnMut(&[f64], &mut [Reading]) -> Result<()> {}
impl<F: FnMut(&[f64], &mut [Reading]) -> Result<()>> Read for F {}

/// How many modes are tried as the way through a fold.
const DETOURS: usize = 128;
/// The shares of the tolerable hysteresis that are tried in turn to break a tie.
const TIE_BREAKERS: [f64; 4] = [1e-6, 1e-4, 1e-2, 1.0];
/// A mode then keeps this many times the hysteresis that the tie has taken.
const KEPT_SLACK: f64 = 2.0;
/// An iteration that settles takes a few rounds, and a few more for each mode, since one change can cause the next.
const ROUNDS: (usize, usize) = (20, 4);
/// A walk changes one mode at a time, and so gets this many times the rounds.
const WALK_ROUNDS: usize = 4;

pub struct EventIteration {
    /// For the last modes that were read.
    pub readings: Vec<Reading>,
    /// The state events that an event has just changed.
    pub fired: Vec<bool>,
    chattering: Vec<bool>,
    /// Those of them that have changed back.
    returning: Vec<bool>,
    /// The last that was changed by itself, if that went on without end. Most of the others then only had to change once.
    cycling: Option<usize>,
    first: Vec<f64>,
    visited: Vec<u64>,
    /// Whether the circuit has no solution for the first modes.
    is_first_unsolvable: bool,
    failure: Option<Error>,
}

#[derive(Clone, Copy, PartialEq)]
enum Flip {
    All,
    /// Only the first that is wrong, which cannot cycle in a passive circuit (Murty's rule).
    First,
}

impl EventIteration {
    pub fn new(system: &System) -> Self {
        let count = system.state_events.len();
        Self {
            readings: vec![Reading::default(); count],
            fired: vec![false; count],
            chattering: vec![false; count],
            returning: vec![false; count],
            cycling: None,
            first: vec![0.0; system.modes.len()],
            visited: Vec::with_capacity(rounds(count)),
            is_first_unsolvable: false,
            failure: None,
        }
    }

    /// Changes the state events until none is wrong. The last call of `read` is for the result.
    pub fn settle(
        &mut self,
        model: &Model,
        system: &System,
        switches: &mut Switches,
        tolerance: f64,
        mut read: impl Read,
    ) -> Result<()> {
        self.first.copy_from_slice(&switches.modes);
        self.chattering.fill(false);
        self.returning.fill(false);
        (self.failure, self.cycling) = (None, None);
        let settled = self.iterate(system, switches, Flip::All, None, &mut read)
            || self.search(system, switches, tolerance, &mut read);
        self.fired.fill(false);
        if settled {
            return Ok(());
        }
        Err(self.failure.take().unwrap_or_else(|| {
            Error::new(format!(
                "no state of {} agrees with the voltages and currents that it causes; add a capacitance or \
                 hysteresis to the feedback",
                model.names(self.chattering(system).map(|k| system.modes[k].branch))
            ))
        }))
    }

    /// After a failure, a mode that went round in a cycle.
    pub fn cycling(&self) -> Option<usize> {
        self.cycling
    }

    #[cold]
    fn search(
        &mut self,
        system: &System,
        switches: &mut Switches,
        tolerance: f64,
        read: &mut impl Read,
    ) -> bool {
        if system.state_events.is_empty() {
            return false;
        }
        self.is_first_unsolvable = self.visited.is_empty();
        // A detour would end a tie of mere rounding too, but by turning over a mode that has nothing to do with it.
        if !self.is_first_unsolvable
            && (self.iterate(system, switches, Flip::First, None, read)
                || self.break_tie(&TIE_BREAKERS[..1], system, switches, tolerance, read))
        {
            return true;
        }
        // At a fold the branch that was followed ends, and the next one runs backwards. A parasitic would carry
        // the circuit through it to the one beyond, which differs in one more mode: most likely a neighbour.
        let chattering = self.chattering.iter().position(|&chattering| chattering).unwrap_or(0);
        let nearest = (0..2 * system.state_events.len()).filter_map(|k| match k % 2 {
            0 => Some(chattering + k / 2),
            _ => chattering.checked_sub(k / 2 + 1),
        });
        let mut detours =
            nearest.filter_map(|position| system.state_events.get(position).copied()).take(DETOURS);
        if detours.any(|k| self.iterate(system, switches, Flip::All, Some(k), read)) {
            return true;
        }
        self.walk(system, switches, read)
            || (!self.is_first_unsolvable
                && self.break_tie(&TIE_BREAKERS[1..], system, switches, tolerance, read))
    }

    /// Ends a tie that rounding breaks the wrong way on both sides, with one of these shares of the tolerable hysteresis. Says
    /// whether it has.
    fn break_tie(
        &mut self,
        shares: &[f64],
        system: &System,
        switches: &mut Switches,
        tolerance: f64,
        read: &mut impl Read,
    ) -> bool {
        let slacks = Vec::from_iter(system.state_events.iter().map(|&k| switches.history[k].slack));
        let fired = self.fired.clone();
        let is_broken = shares.iter().any(|share| {
            for (position, &k) in
                system.state_events.iter().enumerate().filter(|&(position, _)| self.chattering[position])
            {
                let slack = &mut switches.history[k].slack;
                *slack = slack.max(share * self.readings[position].tolerable_slack(tolerance));
                self.fired[position] = true;
            }
            self.iterate(system, switches, Flip::First, None, read)
        });
        // Each keeps only what it needs. The volts that suit an open diode would be amperes in reverse once it conducts.
        for ((&k, reading), before) in system.state_events.iter().zip(&self.readings).zip(slacks) {
            let needed = -KEPT_SLACK * reading.clearance(system.modes[k].kind, switches.modes[k]);
            let slack = &mut switches.history[k].slack;
            *slack = if is_broken { slack.min(needed).max(before) } else { before };
        }
        self.fired = fired;
        is_broken
    }

    /// Sets out from the first modes, with `detour` turned over, and says whether it comes to rest.
    #[inline]
    fn iterate(
        &mut self,
        system: &System,
        switches: &mut Switches,
        flip: Flip,
        detour: Option<usize>,
        read: &mut impl Read,
    ) -> bool {
        switches.modes.copy_from_slice(&self.first);
        if let Some(k) = detour.filter(|&k| system.modes[k].kind == ModeKind::Threshold) {
            switches.modes[k] = 1.0 - switches.modes[k];
        }
        self.visited.clear();
        for _ in 0..rounds(system.state_events.len()) {
            if let Err(failure) = read(&switches.modes, &mut self.readings) {
                if detour.is_none() {
                    self.failure.get_or_insert(failure);
                }
                return false;
            }
            let (mut at_rest, mut changed) = (true, 0);
            for (position, &k) in system.state_events.iter().enumerate() {
                if (at_rest || flip == Flip::All) && self.is_wrong(system, switches, position) {
                    switches.modes[k] =
                        self.readings[position].successor(system.modes[k].kind, switches.modes[k]);
                    // A detour that leads back to modes without a solution is the only cycle that those can show.
                    let counts = detour.is_none() || (self.is_first_unsolvable && detour == Some(k));
                    self.chattering[position] |= counts;
                    self.returning[position] |= counts && switches.modes[k] == self.first[k];
                    (at_rest, changed) = (false, k);
                }
            }
            if at_rest {
                return true;
            }
            let key = fingerprint(&switches.modes);
            if self.visited.contains(&key) {
                self.cycling = self.cycling.or((flip == Flip::First).then_some(changed));
                return false;
            }
            self.visited.push(key);
        }
        false
    }

    /// Follows a [`Path`] from the solution for the first modes, and says whether it comes to rest.
    fn walk(&mut self, system: &System, switches: &mut Switches, read: &mut impl Read) -> bool {
        switches.modes.copy_from_slice(&self.first);
        let mut path: Option<Path> = None;
        for _ in 0..WALK_ROUNDS * rounds(system.state_events.len()) {
            if read(&switches.modes, &mut self.readings).is_err() {
                return false;
            }
            let mut turned: Vec<usize> = (0..system.state_events.len())
                .filter(|&position| self.is_wrong(system, switches, position))
                .collect();
            if turned.is_empty() {
                return true;
            }
            let indicators = system
                .state_events
                .iter()
                .zip(&self.readings)
                .map(|(&k, reading)| switches.indicator(system, k, reading));
            match path.as_mut().map(|path| path.advance(&Vec::from_iter(indicators.clone()))) {
                None => path = Some(Path::new(indicators)),
                Some(Some(position)) => turned = vec![position],
                Some(None) => return false,
            }
            for (position, k) in turned.into_iter().map(|position| (position, system.state_events[position]))
            {
                switches.modes[k] =
                    self.readings[position].successor(system.modes[k].kind, switches.modes[k]);
            }
        }
        false
    }

    /// Whether the last iteration has changed mode `k`, and changed it back.
    pub fn has_returned(&self, system: &System, k: usize) -> bool {
        system.state_events.binary_search(&k).is_ok_and(|position| self.returning[position])
    }

    /// The modes that the last iteration, if it failed, has turned over.
    pub fn chattering<'a>(&'a self, system: &'a System) -> impl Iterator<Item = usize> + 'a {
        system.state_events.iter().zip(&self.chattering).filter(|entry| *entry.1).map(|entry| *entry.0)
    }

    /// Whether a state event disagrees with its last reading.
    #[inline]
    pub fn is_wrong(&self, system: &System, switches: &Switches, position: usize) -> bool {
        let (k, reading) = (system.state_events[position], &self.readings[position]);
        switches.indicator(system, k, reading) < 0.0
            || (!self.fired[position] && reading.on_far_edge(system.modes[k].kind, switches.modes[k]))
    }
}

fn rounds(modes: usize) -> usize {
    ROUNDS.0 + ROUNDS.1 * modes
}

/// A hash of the modes that is the same in every run.
#[inline]
pub fn fingerprint(modes: &[f64]) -> u64 {
    modes.iter().fold(1, |hash: u64, mode| {
        (hash.rotate_left(29) ^ mode.to_bits() ^ (mode.to_bits() >> 40)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    })
}
