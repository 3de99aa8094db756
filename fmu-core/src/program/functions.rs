//! The functions that a program calls, on many arguments at once.
//!
//! Those that devices need have no branch, so that the compiler computes four in one vector register. They are also the
//! same on every processor that can fuse a product and a sum.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_8, LOG2_E, SQRT_2};
use std::hint::black_box;

use crate::expr::{Array, LN_2_HIGH, LN_2_LOW, Op, ROUNDER};
use crate::linalg::{LANES, Lanes, can_fuse, each_group, larger, smaller, widely};

/// Calls of one function. From `start` on, the memory holds the results, the first arguments and any second ones, each
/// in whole groups of lanes.
pub struct Batch {
    pub op: Op,
    pub start: usize,
    pub count: usize,
    /// What each call reads, if they are look-ups.
    pub arrays: Vec<Array>,
}

/// Between these, exp is a normal number. Below, it counts as zero, since denormal numbers are slow.
const EXP_RANGE: [f64; 2] = [-708.0, 709.4];
/// From here on, tanh rounds to 1.
const TANH_IS_ONE: f64 = 20.0;

const TERMS: usize = 12;

/// 1/2!, 1/3! and so on, which reach rounding error for arguments up to ln(2) / 2.
const EXP_SERIES: [f64; TERMS] = {
    let (mut series, mut k) = ([0.5; TERMS], 1);
    while k < series.len() {
        series[k] = series[k - 1] / (k + 2) as f64;
        k += 1;
    }
    series
};

/// 2/3, 2/5 and so on, of ln((1 + s) / (1 - s)) = 2 s + 2/3 s^3 + 2/5 s^5 + ...
const LN_SERIES: [f64; TERMS] = {
    let (mut series, mut k) = ([0.0; TERMS], 0);
    while k < series.len() {
        series[k] = 2.0 / (2 * k + 3) as f64;
        k += 1;
    }
    series
};

/// -1/3, 1/5 and so on, of atan(z) = z - 1/3 z^3 + 1/5 z^5 - ..., which reach rounding error up to tan(pi / 16).
const ATAN_SERIES: [f64; TERMS] = {
    let (mut series, mut k) = ([0.0; TERMS], 0);
    while k < series.len() {
        series[k] = if k % 2 == 0 { -1.0 } else { 1.0 } / (2 * k + 3) as f64;
        k += 1;
    }
    series
};

/// For pi / 8 and its multiples up to 3 pi / 8, the tangent from which that angle is the nearest, and its own tangent.
const ATAN_RANGES: [(f64, f64); 3] = [(0.198_912, SQRT_2 - 1.0), (0.668_179, 1.0), (1.496_606, SQRT_2 + 1.0)];
/// The tangent from which pi / 2 is the nearest.
const STEEP: f64 = 5.027_339;

#[inline(always)]
pub fn apply(batches: &[Batch], memory: &mut [f64]) {
    match can_fuse() {
        true => widely(
            #[inline(always)]
            || apply_with::<true>(batches, memory),
        ),
        false => apply_unfused(batches, memory),
    }
}

#[inline(never)]
fn apply_unfused(batches: &[Batch], memory: &mut [f64]) {
    apply_with::<false>(batches, memory);
}

#[inline(always)]
fn apply_with<const FUSED: bool>(batches: &[Batch], memory: &mut [f64]) {
    for &Batch { op, start, count, ref arrays } in batches {
        let width = count.next_multiple_of(LANES);
        let (results, arguments) = memory[start..].split_at_mut(width);
        macro_rules! in_lanes {
            ($function:ident, $series:ident) => {{
                let series = black_box(&const { in_lanes($series) });
                let (results, arguments) =
                    (results.as_chunks_mut::<LANES>().0, arguments[..width].as_chunks::<LANES>().0);
                for k in each_group(results.len()) {
                    let [a, b, c, d] = arguments[k];
                    results[k] = [
                        $function::<FUSED>(a, Series(series, 0)),
                        $function::<FUSED>(b, Series(series, 1)),
                        $function::<FUSED>(c, Series(series, 2)),
                        $function::<FUSED>(d, Series(series, 3)),
                    ];
                }
            }};
        }
        match op {
            Op::Exp => in_lanes!(exp, EXP_SERIES),
            Op::Ln => in_lanes!(ln, LN_SERIES),
            Op::Tanh => in_lanes!(tanh, EXP_SERIES),
            Op::Atan => in_lanes!(atan, ATAN_SERIES),
            Op::Entry | Op::Rank => look_up(op, arrays, results, arguments),
            _ => one_by_one(op, &mut results[..count], arguments, (op.arity() - 1) * width),
        }
    }
}

#[inline(never)]
fn look_up(op: Op, arrays: &[Array], results: &mut [f64], arguments: &[f64]) {
    for ((array, result), &argument) in arrays.iter().zip(results).zip(arguments) {
        *result = array.look_up(op, argument);
    }
}

/// The second arguments are `apart` cells after the first.
#[inline(never)]
fn one_by_one(op: Op, results: &mut [f64], arguments: &[f64], apart: usize) {
    for (k, result) in results.iter_mut().enumerate() {
        *result = op.value(arguments[k], arguments[k + apart], 0.0);
    }
}

#[inline(always)]
fn exp<const FUSED: bool>(x: f64, series: Series) -> f64 {
    let (power, rise) = exp_parts::<FUSED>(x, series);
    let value = mul_add::<FUSED>(power, rise, power);
    let value = if x < EXP_RANGE[0] { 0.0 } else { value };
    if x > EXP_RANGE[1] { f64::INFINITY } else { value }
}

#[inline(always)]
fn tanh<const FUSED: bool>(x: f64, series: Series) -> f64 {
    let (power, rise) = exp_parts::<FUSED>(2.0 * smaller(x.abs(), TANH_IS_ONE), series);
    let growth = (power - 1.0) + power * rise;
    (growth / (growth + 2.0)).copysign(x)
}

/// With x = n ln(2) + r, these are 2^n and exp(r) - 1.
#[inline(always)]
fn exp_parts<const FUSED: bool>(x: f64, series: Series) -> (f64, f64) {
    let x = smaller(larger(x, EXP_RANGE[0]), EXP_RANGE[1]);
    // The exponent's bias is added before the rounding, so that the lowest bits are then a number's exponent.
    let rounded = mul_add::<FUSED>(x, LOG2_E, ROUNDER + 1023.0);
    let count = rounded - (ROUNDER + 1023.0);
    let r = mul_add::<FUSED>(count, -LN_2_LOW, mul_add::<FUSED>(count, -LN_2_HIGH, x));
    (f64::from_bits(rounded.to_bits() << 52), mul_add::<FUSED>(r * r, series.at::<FUSED>(r), r))
}

/// With x = 2^n m and m near 1, it is n ln(2) plus the series in s = (m - 1) / (m + 1).
#[inline(always)]
fn ln<const FUSED: bool>(x: f64, series: Series) -> f64 {
    const FRACTION: u64 = (1 << 52) - 1;
    let is_denormal = x < f64::MIN_POSITIVE;
    let normal = x * if is_denormal { (1u64 << 54) as f64 } else { 1.0 };
    let shifted = normal.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let count = f64::from_bits(ROUNDER.to_bits() | shifted >> 52)
        - if is_denormal { ROUNDER + 1023.0 + 54.0 } else { ROUNDER + 1023.0 };
    let m = f64::from_bits((shifted & FRACTION) + FRAC_1_SQRT_2.to_bits());
    let s = (m - 1.0) / (m + 1.0);
    let tail = mul_add::<FUSED>(s * s * s, series.at::<FUSED>(s * s), count * LN_2_LOW);
    let value = mul_add::<FUSED>(count, LN_2_HIGH, (s + s) + tail);
    let outside = if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN };
    let value = if x > 0.0 { value } else { outside };
    if x == f64::INFINITY { x } else { value }
}

/// With c the tangent of the nearest multiple of pi / 8, it is that angle plus the series in z = (x - c) / (1 + c x).
#[inline(always)]
fn atan<const FUSED: bool>(x: f64, series: Series) -> f64 {
    let (size, mut tangent, mut angle) = (x.abs(), 0.0, 0.0);
    for (from, own) in ATAN_RANGES {
        tangent = if size > from { own } else { tangent };
        angle += if size > from { FRAC_PI_8 } else { 0.0 };
    }
    let (rise, run) = (size - tangent, mul_add::<FUSED>(size, tangent, 1.0));
    let z = if size > STEEP { -1.0 } else { rise } / if size > STEEP { size } else { run };
    let angle = if size > STEEP { FRAC_PI_2 } else { angle };
    (angle + mul_add::<FUSED>(z * z * z, series.at::<FUSED>(z * z), z)).copysign(x)
}

/// A polynomial's coefficients in every lane, and one lane. Hidden from the compiler, each is then an operand of the
/// instruction that needs it, where a constant would take another to fill a register.
#[derive(Clone, Copy)]
struct Series<'a>(&'a [Lanes; TERMS], usize);

const fn in_lanes(coefficients: [f64; TERMS]) -> [Lanes; TERMS] {
    let (mut all, mut k) = ([Lanes::ZERO; TERMS], 0);
    while k < TERMS {
        all[k] = Lanes::splat(coefficients[k]);
        k += 1;
    }
    all
}

impl Series<'_> {
    /// By Horner's rule on every third coefficient, in three chains that need not wait for each other.
    #[inline(always)]
    fn at<const FUSED: bool>(self, x: f64) -> f64 {
        let cube = x * x * x;
        let (low, middle, high) =
            (self.chain::<FUSED>(0, cube), self.chain::<FUSED>(1, cube), self.chain::<FUSED>(2, cube));
        mul_add::<FUSED>(mul_add::<FUSED>(high, x, middle), x, low)
    }

    #[inline(always)]
    fn chain<const FUSED: bool>(self, first: usize, cube: f64) -> f64 {
        let (Self(all, lane), step) = (self, mul_add::<FUSED>);
        let upper = step(all[first + 9].0[lane], cube, all[first + 6].0[lane]);
        step(step(upper, cube, all[first + 3].0[lane]), cube, all[first].0[lane])
    }
}

#[inline(always)]
fn mul_add<const FUSED: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FUSED { a.mul_add(b, c) } else { a * b + c }
}
