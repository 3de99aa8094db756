//! Linear algebra that knows nothing of circuits.

mod eigen;
mod elimination;
mod exponential;
mod increment;
mod lanes;
mod lu;
mod series;
mod sparse;
mod wide;

pub use eigen::eigenvalues;
pub use elimination::markowitz_order;
pub use exponential::Exponential;
pub use increment::{Increment, dot_in_pairs, finite_products, size_in_pairs};
pub use lanes::{LANES, Lanes, copy_groups, each_group, flat, flat_mut, zero_lanes};
pub use lu::{Lu, Pattern};
pub use series::Series;
pub use sparse::{SparseRows, SparseVector, combine, combine_in_place};
pub use wide::{can_fuse, widely};

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Whether a permutation takes an odd number of swaps. It ends as the identity.
pub fn is_odd(permutation: &mut [u32]) -> bool {
    let mut odd = false;
    for place in 0..permutation.len() {
        while permutation[place] as usize != place {
            permutation.swap(place, permutation[place] as usize);
            odd = !odd;
        }
    }
    odd
}

/// `sum += factor * term`
#[inline]
pub fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum += factor * term;
    }
}

/// The larger of two numbers, without the care for NaN that makes `f64::max` slow. A NaN in `b` is ignored.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// Likewise.
#[inline(always)]
pub fn smaller(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}
