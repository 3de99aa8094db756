//! How far a port may move in one Newton iteration, and how far it may have moved in the last.

use crate::expr::{Expr, Op};
use crate::linalg::{larger, smaller};

/// A junction is off this many thermal voltages below its critical voltage. There it carries about 2 nA, and has 12 MΩ.
pub const OFF_BELOW_CRITICAL: f64 = 16.0;
/// Up to this many thermal voltages below the critical one, where it has 80 Ω, a junction may rise in one go. From
/// there Newton's method soon comes down again.
const SAFE_BELOW_CRITICAL: f64 = 4.0;
/// A guess this many thermal voltages above the critical one would carry kiloamperes, and is none.
const ABSURD_ABOVE_CRITICAL: f64 = 12.0;
/// A junction that rises by no more thermal voltages than this needs no limiting (as in Nagel's SPICE2).
const FREE_RISE: f64 = 2.0;
/// A Newton step that takes a junction down by this many thermal voltages has halved its current, and more will follow.
const FALLING: f64 = 0.7;
/// The most thermal voltages by which one iteration then takes it down.
const DEEPEST_FALL: f64 = 8.0;
/// An exponential that nobody marked is taken for a junction's with this critical argument.
const PLAIN_CRITICAL: f64 = 10.0;
/// A Newton step that leaves a share in this range of the way up a parabola is one of a series of halvings.
const HALVING: (f64, f64) = (0.25, 0.75);
/// From this argument on, tanh and atan are nearly flat.
const FLAT_FROM: f64 = 2.0;
/// A step turns an angle by at most this many radians, so that each period of its sine has eight samples.
const LARGEST_TURN: f64 = std::f64::consts::FRAC_PI_4;

/// What reads a port, as far as that decides how Newton's method treats it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    Free,
    Junction {
        thermal: f64,
        critical: f64,
    },
    /// A transistor's gate, which one iteration moves by at most this plus half its size.
    Damped(f64),
    /// How far a law is up a parabola that begins at zero.
    Knee,
    /// The argument of a function that is flat on both sides, which Newton would leap across for ever.
    Saturating,
    /// The argument of a sine or a cosine.
    Angle,
    /// The time derivative of another port. Terms are linear in it, so it has converged when that one has.
    Rate,
}

impl Limit {
    /// The limit that an operation puts on its first operand, if it is nothing but a mark on that.
    pub fn marked(op: Op, operands: &[Expr]) -> Option<Self> {
        let number = |k: usize| operands.get(k).and_then(Expr::number);
        match op {
            Op::Junction => Some(Self::Junction { thermal: number(1)?, critical: number(2)? }),
            Op::Knee => Some(Self::Knee),
            Op::Damped => number(1).map(Self::Damped),
            _ => None,
        }
    }

    /// The limit on a function's argument.
    pub fn of_argument(op: Op) -> Self {
        match op {
            Op::Exp => Self::Junction { thermal: 1.0, critical: PLAIN_CRITICAL },
            Op::Tanh | Op::Atan => Self::Saturating,
            Op::Sin | Op::Cos => Self::Angle,
            _ => Self::Free,
        }
    }

    /// The voltage below which a junction is off.
    #[inline]
    pub fn off_below(self) -> Option<f64> {
        let Self::Junction { thermal, critical } = self else { return None };
        Some(critical - OFF_BELOW_CRITICAL * thermal)
    }

    /// A voltage at which a junction conducts, and from which Newton's method soon finds its current.
    pub fn conducting(self) -> Option<f64> {
        let Self::Junction { thermal, critical } = self else { return None };
        Some(critical - SAFE_BELOW_CRITICAL * thermal)
    }

    /// How far a port at `old` may fall if a junction is to stay on for some iterations. A transistor that is cut off in one
    /// takes the gain from its loop, and Newton's method then cycles.
    #[inline]
    pub fn gentle_fall(self, old: f64) -> f64 {
        match self {
            Self::Junction { thermal, .. } if self.off_below() < Some(old) => old - FREE_RISE * thermal,
            _ => f64::MIN,
        }
    }

    /// Where to linearise next, after linearising at `old` gave `new`.
    #[inline]
    pub fn next_iterate(self, old: f64, new: f64) -> f64 {
        match self {
            // The linear model's current is kept, and the voltage found from it.
            Self::Junction { thermal, critical }
                if new > old + FREE_RISE * thermal && new > critical - SAFE_BELOW_CRITICAL * thermal =>
            {
                let from = larger(old, 0.0);
                let matched = from + thermal * (larger(new - from, 0.0) / thermal).ln_1p();
                larger(matched, critical - SAFE_BELOW_CRITICAL * thermal).min(new)
            }
            // Plain Newton would come down an exponential by one thermal voltage at a time.
            Self::Junction { thermal, .. }
                if old > 0.0 && (-thermal..-FALLING * thermal).contains(&(new - old)) =>
            {
                old + thermal * larger(((new - old) / thermal).ln_1p(), -DEEPEST_FALL)
            }
            Self::Damped(step) => {
                let reach = step.abs() + 0.5 * old.abs();
                smaller(larger(new, old - reach), old + reach)
            }
            // Plain Newton would come down a parabola by halves. The linear model's current is kept here too.
            Self::Knee if old > 0.0 && (HALVING.0 * old..HALVING.1 * old).contains(&new) => {
                let square = old * (2.0 * new - old);
                if square > 0.0 { square.sqrt() } else { -old }
            }
            Self::Saturating if old.abs() > 0.5 * FLAT_FROM && old * new < 0.0 => 0.0,
            _ => new,
        }
    }

    /// Where to linearise first in a step, if the port was at `known` before it and is predicted at `guess`. This keeps
    /// the guess from running up an exponential, or over to another branch where there are several solutions.
    #[inline]
    pub fn first_iterate(self, known: f64, guess: f64) -> f64 {
        let (lowest, highest) = match self {
            Self::Junction { thermal, critical } => {
                let off = critical - OFF_BELOW_CRITICAL * thermal;
                let lowest = if known > off { known - DEEPEST_FALL * thermal } else { f64::MIN };
                (lowest, larger(known, off) + FREE_RISE * thermal)
            }
            Self::Damped(step) => {
                (known - step.abs() - 0.5 * known.abs(), known + step.abs() + 0.5 * known.abs())
            }
            Self::Saturating if known > FLAT_FROM => (FLAT_FROM, f64::MAX),
            Self::Saturating if known < -FLAT_FROM => (f64::MIN, -FLAT_FROM),
            Self::Saturating => (known - 0.5 * FLAT_FROM, known + 0.5 * FLAT_FROM),
            Self::Knee if known > 0.0 => (0.5 * known, f64::MAX),
            Self::Free | Self::Knee | Self::Angle | Self::Rate => return guess,
        };
        smaller(larger(guess, lowest), highest)
    }

    /// [`Self::first_iterate`] is the guess, if that is no further from the known value than the first of these, or if neither
    /// is above the second.
    pub fn free_guesses(self) -> (f64, f64) {
        match self {
            Self::Junction { thermal, .. } => (FREE_RISE * thermal, self.off_below().unwrap_or(f64::MIN)),
            Self::Damped(step) => (step.abs(), f64::MIN),
            Self::Saturating | Self::Knee => (0.0, f64::MIN),
            Self::Free | Self::Angle | Self::Rate => (f64::MAX, f64::MAX),
        }
    }

    /// Where to linearise first, if `guess` is no solution of anything.
    pub fn cautious(self, guess: f64) -> f64 {
        match self {
            Self::Junction { thermal, critical } if guess > critical + ABSURD_ABOVE_CRITICAL * thermal => {
                critical
            }
            _ => guess,
        }
    }

    /// The share of a step that may be taken, if the port is predicted to move from `known` to `guess` in all of it.
    #[inline]
    pub fn share_of_step(self, known: f64, guess: f64) -> f64 {
        let reach = match self {
            Self::Angle => LARGEST_TURN,
            // The step ends where the flat part does, and goes on from there in short ones.
            Self::Saturating if known * guess < 0.0 || guess.abs() < known.abs() => {
                larger(known.abs() - 2.0 * FLAT_FROM, 0.5 * FLAT_FROM)
            }
            _ => return 1.0,
        };
        let distance = (guess - known).abs();
        if distance > reach { reach / distance } else { 1.0 }
    }

    /// The moves that leave an error of the order of the tolerance.
    ///
    /// Where the length on which a function bends is known, the error left is the square of the move over that
    /// length, and no further iteration is needed to see it.
    #[inline]
    pub fn tolerance(self, NewtonTolerance { relative, root, noise }: NewtonTolerance) -> MoveTolerance {
        /// A junction in reverse, and a transistor's gate, bend on about this share of their voltage.
        const CHARGE_BEND: f64 = 0.2;
        /// A channel bends on no less than this many volts.
        const GATE_BEND: f64 = 0.05;
        /// tanh, atan and sin bend on more than this, and the first two on a share of their argument where they are flat.
        const ARGUMENT_BEND: f64 = 0.25;
        const FLAT_BEND: f64 = 0.05;
        /// Of an unknown function's port, a size below this many volts or amperes counts as this.
        const SMALLEST_SIZE: f64 = 1e-5;
        let (floor, share, reverse_share) = match self {
            Self::Junction { thermal, .. } => (root * thermal, 0.0, root * CHARGE_BEND),
            Self::Damped(_) => (root * GATE_BEND, root * CHARGE_BEND, 0.0),
            Self::Saturating => (root * ARGUMENT_BEND, root * FLAT_BEND, 0.0),
            // A parabola bends on the distance from its knee.
            Self::Knee => (noise, root * ARGUMENT_BEND, 0.0),
            Self::Angle => (root * ARGUMENT_BEND, 0.0, 0.0),
            Self::Rate => (f64::MAX, 0.0, 0.0),
            Self::Free => (relative * SMALLEST_SIZE, relative, 0.0),
        };
        MoveTolerance { floor, share, reverse_share }
    }
}

/// A port has converged if it moves by no more than `floor`, than `share` of its size, or than `reverse_share` of its
/// size while it is negative.
#[derive(Clone, Copy)]
pub struct MoveTolerance {
    pub floor: f64,
    pub share: f64,
    pub reverse_share: f64,
}

impl MoveTolerance {
    #[inline]
    pub fn allows(self, old: f64, new: f64) -> bool {
        let by_size =
            larger(self.share * smaller(old.abs(), new.abs()), -self.reverse_share * larger(old, new));
        (new - old).abs() <= larger(self.floor, by_size)
    }
}

/// How exactly the ports have to be found.
#[derive(Clone, Copy)]
pub struct NewtonTolerance {
    relative: f64,
    /// The share of a bend's length whose square is about as small.
    root: f64,
    /// The volts by which rounding is taken to move a port.
    noise: f64,
}

impl NewtonTolerance {
    /// An iteration that converges has done so by the first of these. Small moves that go on are rounding noise, which
    /// high gains and small resistances make large. By the second, only SPICE's own tolerance is asked for.
    pub const LOOSENED_AT: [u32; 2] = [4, 8];
    /// The least and the most noise. A winding's current is a difference of fluxes, and an off resistance makes tens of
    /// microvolts of its rounding. So each iteration after the first loosening allows ten times more.
    const NOISES: [f64; 2] = [1e-10, 1e-4];

    #[inline]
    pub fn new(tolerance: f64) -> Self {
        /// Half the square of a move of this many roots is 8 tolerances of a bend's length. A junction's is a thirtieth
        /// of its voltage.
        const ROOTS: f64 = 4.0;
        Self { relative: tolerance, root: ROOTS * tolerance.sqrt(), noise: Self::NOISES[0] }
    }

    #[inline]
    pub fn scaled(self, factor: f64) -> Self {
        Self { relative: factor * self.relative, root: factor * self.root, ..self }
    }

    #[inline]
    pub fn after(self, iteration: u32) -> Self {
        const NOISY: f64 = 30.0;
        /// The relative tolerance and its root.
        const COARSE: (f64, f64) = (3e-4, 0.03);
        let is_late = iteration > Self::LOOSENED_AT[0];
        let noise = if is_late { smaller(10.0 * self.noise, Self::NOISES[1]) } else { self.noise };
        match Self::LOOSENED_AT.map(|at| at == iteration) {
            [true, _] => Self { relative: NOISY * self.relative, ..self },
            [_, true] => {
                Self { relative: larger(self.relative, COARSE.0), root: larger(self.root, COARSE.1), noise }
            }
            _ => Self { noise, ..self },
        }
    }
}
