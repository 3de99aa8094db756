//! The limits of the watched ports, applied to four at a time. Few groups need any lane looked at alone.

use crate::kernel::{Limit, NewtonTolerance};
use crate::linalg::{LANES, Lanes, each_group};

pub struct Watch {
    groups: Vec<Group>,
}

struct Group {
    limits: [Limit; LANES],
    /// Those of [`Limit::free_guesses`].
    free_move: Lanes,
    free_below: Lanes,
    /// Those of their [`Limit::tolerance`].
    floor: Lanes,
    share: Lanes,
    reverse_share: Lanes,
}

impl Watch {
    pub fn new(limits: &[Limit], tolerance: NewtonTolerance) -> Self {
        let group = |limits: &[Limit]| {
            let limits: [_; LANES] = std::array::from_fn(|lane| *limits.get(lane).unwrap_or(&Limit::Rate));
            let (free, moves) =
                (limits.map(Limit::free_guesses), limits.map(|limit| limit.tolerance(tolerance)));
            Group {
                limits,
                free_move: Lanes(free.map(|each| each.0)),
                free_below: Lanes(free.map(|each| each.1)),
                floor: Lanes(moves.map(|each| each.floor)),
                share: Lanes(moves.map(|each| each.share)),
                reverse_share: Lanes(moves.map(|each| each.reverse_share)),
            }
        };
        Self { groups: limits.chunks(LANES).map(group).collect() }
    }

    /// Chooses where to linearise first, from the predicted ports and those of a solution nearby.
    #[inline(always)]
    pub fn first_iterate(&self, known: &[Lanes], predicted: &[Lanes], at: &mut [Lanes]) {
        let count = self.groups.len();
        let (known, predicted, at) = (&known[..count], &predicted[..count], &mut at[..count]);
        for k in each_group(count) {
            let (group, old, new) = (&self.groups[k], known[k], predicted[k]);
            at[k] = new;
            if ((new - old).abs().exceeds(group.free_move) & old.max(new).exceeds(group.free_below)).any() {
                group.limit_guess(&known[k], &mut at[k]);
            }
        }
    }

    /// Whether no port has moved from `at` by more than `leniency` times its tolerance.
    #[inline(always)]
    pub fn has_converged(&self, at: &[Lanes], ports: &[Lanes], leniency: f64) -> bool {
        let (count, mut excess) = (self.groups.len(), Lanes::ZERO);
        let (at, ports) = (&at[..count], &ports[..count]);
        for k in each_group(count) {
            excess = excess.max(self.groups[k].excess(at[k], ports[k], leniency));
        }
        excess.largest() <= 0.0
    }

    /// The first port that has moved by more than another tolerance allows.
    #[cold]
    pub fn unconverged(&self, at: &[f64], ports: &[f64], tolerance: NewtonTolerance) -> Option<usize> {
        let mut moves = self.groups.iter().flat_map(|group| group.limits).zip(at).zip(ports);
        moves.position(|((limit, &old), &new)| !limit.tolerance(tolerance).allows(old, new))
    }

    /// Moves `at` towards the ports that linearising there has given.
    #[inline(always)]
    pub fn next_iterate(&self, at: &mut [Lanes], ports: &[Lanes]) {
        let count = self.groups.len();
        let (at, ports) = (&mut at[..count], &ports[..count]);
        for k in each_group(count) {
            match self.groups[k].excess(at[k], ports[k], 1.0).exceeds(Lanes::ZERO).any() {
                true => self.groups[k].limit_step(&mut at[k], &ports[k]),
                false => at[k] = ports[k],
            }
        }
    }
}

impl Group {
    /// By how much each move is more than is allowed.
    #[inline(always)]
    fn excess(&self, old: Lanes, new: Lanes, leniency: f64) -> Lanes {
        let by_size =
            (self.share * old.abs().min(new.abs())).max(self.reverse_share * (Lanes::ZERO - old.max(new)));
        (new - old).abs() - self.floor.max(by_size) * leniency
    }

    #[inline(never)]
    fn limit_guess(&self, known: &Lanes, guess: &mut Lanes) {
        for (k, limit) in self.limits.iter().enumerate() {
            guess.0[k] = limit.first_iterate(known.0[k], guess.0[k]);
        }
    }

    #[inline(never)]
    fn limit_step(&self, at: &mut Lanes, ports: &Lanes) {
        for (k, limit) in self.limits.iter().enumerate() {
            at.0[k] = limit.next_iterate(at.0[k], ports.0[k]);
        }
    }
}
