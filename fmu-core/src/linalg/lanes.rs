//! Vectors held four entries at a time.
//!
//! An operation is written entry by entry, and the compiler makes one instruction of it, or two where registers hold only
//! two numbers. So the same source serves with and without [`widely`](super::widely), and gives the same bits. It does
//! that reliably in a loop with no branch and no scalar arithmetic, whose sums are reduced right after it.

use std::hint::black_box;
use std::ops::{Add, AddAssign, BitAnd, BitXor, Div, Mul, Sub};

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

pub const LANES: usize = 4;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C, align(32))]
pub struct Lanes(pub [f64; LANES]);

/// The outcome of a comparison. In each lane all bits are set or all are clear.
#[derive(Clone, Copy)]
pub struct Mask([u64; LANES]);

/// Room for `count` entries. Those that fill the last group stay zero.
pub fn zero_lanes(count: usize) -> Vec<Lanes> {
    vec![Lanes::ZERO; count.div_ceil(LANES)]
}

/// The indices of a loop over groups of lanes. In a plain loop the compiler would vectorise across the groups, and leave
/// the few that most circuits have to scalar code.
#[inline(always)]
pub fn each_group(count: usize) -> impl Iterator<Item = usize> {
    let mut indices = 0..count;
    std::iter::from_fn(move || {
        black_box(());
        indices.next()
    })
}

/// Most circuits have so few groups that a call of `memcpy` would cost more than the copy.
#[inline(always)]
pub fn copy_groups(from: &[Lanes], to: &mut [Lanes]) {
    let to = &mut to[..from.len()];
    for k in each_group(from.len()) {
        to[k] = from[k];
    }
}

#[inline(always)]
pub fn flat(groups: &[Lanes]) -> &[f64] {
    bytemuck::cast_slice(groups)
}

#[inline(always)]
pub fn flat_mut(groups: &mut [Lanes]) -> &mut [f64] {
    bytemuck::cast_slice_mut(groups)
}

/// A scalar expression for each lane `k`. A closure might not be inlined.
macro_rules! by_lane {
    ($k:ident => $value:expr) => {
        by_lane!($k => $value; 0 1 2 3)
    };
    ($k:ident => $value:expr; $($lane:literal)*) => {
        [$({ let $k = $lane; $value }),*]
    };
}

impl Lanes {
    pub const ZERO: Self = Self::splat(0.0);
    pub const ONE: Self = Self::splat(1.0);

    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(by_lane!(k => self.0[k].abs()))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(by_lane!(k => self.0[k].sqrt()))
    }

    /// It is `other` where either is NaN.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(by_lane!(k => if self.0[k] > other.0[k] { self.0[k] } else { other.0[k] }))
    }

    /// Likewise.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(by_lane!(k => if self.0[k] < other.0[k] { self.0[k] } else { other.0[k] }))
    }

    #[inline(always)]
    pub fn exceeds(self, other: Self) -> Mask {
        Mask(by_lane!(k => if self.0[k] > other.0[k] { u64::MAX } else { 0 }))
    }

    /// The largest entry. Here and in the sum, hiding the entries keeps the compiler from splitting up what computes them.
    #[inline(always)]
    pub fn largest(self) -> f64 {
        let [a, b, c, d] = black_box(self).0;
        super::larger(super::larger(a, c), super::larger(b, d))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d] = black_box(self).0;
        (a + c) + (b + d)
    }

    /// Whether an odd number of entries have their sign set.
    #[inline(always)]
    pub fn has_odd_signs(self) -> bool {
        let [a, b, c, d] = by_lane!(k => self.0[k].to_bits());
        ((a ^ c) ^ (b ^ d)) >> 63 == 1
    }
}

impl Mask {
    #[inline(always)]
    pub fn any(self) -> bool {
        let [a, b, c, d] = self.0;
        a | b | c | d != 0
    }

    /// The values where it holds, and zero elsewhere.
    #[inline(always)]
    pub fn keep(self, values: Lanes) -> Lanes {
        Lanes(by_lane!(k => f64::from_bits(self.0[k] & values.0[k].to_bits())))
    }
}

macro_rules! operator {
    ($type:ident, $trait:ident, $method:ident) => {
        impl $trait for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(by_lane!(k => self.0[k].$method(other.0[k])))
            }
        }
    };
    ($trait:ident, $method:ident) => {
        operator!(Lanes, $trait, $method);
        impl $trait<f64> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
    };
}

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);
operator!(Mask, BitAnd, bitand);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl BitXor for Lanes {
    type Output = Self;
    #[inline(always)]
    fn bitxor(self, other: Self) -> Self {
        Self(by_lane!(k => f64::from_bits(self.0[k].to_bits() ^ other.0[k].to_bits())))
    }
}
