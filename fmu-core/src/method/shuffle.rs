//! Finding states that linear equations tie together, by elimination.
//!
//! A law often reads a sum of several twig voltages. Two equations in the same sum then seem to determine two
//! unknowns, and only their numbers show that they do not. A combination of rows in which every unknown cancels
//! is a constraint on the states, and its derivative takes the place of one of them (Luenberger's shuffle
//! algorithm, Automatica 14, 1978).

use std::cmp::Reverse;

use super::form::{Atom, Form};
use super::index::Row;

/// An entry this small beside the terms that were summed into it is rounding error.
const CANCELLED: f64 = 64.0 * f64::EPSILON;
/// In a large circuit the elimination is given up after this many operations, and structure alone decides.
const BUDGET: usize = 2_000_000;

/// An entry is a sound pivot if cancellation has left it this share of the terms that were summed into it.
const SOUND: f64 = 0.01;

/// By rising key, each entry's value and the sum of the sizes of what went into it.
type Entries<K> = Vec<(K, (f64, f64))>;

/// A row less its part along earlier ones.
struct Reduced {
    pivot: usize,
    entries: Entries<usize>,
    row: usize,
    /// The earlier ones that were added to it, each with its factor.
    added: Vec<(usize, f64)>,
}

/// Replaces the states that depend on earlier rows of `order`, and says whether there were any.
/// The error lists algebraic rows that depend on each other.
pub fn shuffle(rows: &mut [Row], order: &[usize]) -> Result<bool, Vec<u32>> {
    let (mut basis, mut replaced, mut budget) = (Vec::<Reduced>::new(), Vec::new(), BUDGET);
    // The columns are the unknowns, of which each row has one, and then the terms.
    let column = |&(atom, value): &(Atom, f64)| match atom {
        Atom::Unknown(unknown) => Some((unknown as usize, (value, value.abs()))),
        Atom::Term(term) => Some((rows.len() + term as usize, (value, value.abs()))),
        _ => None,
    };
    let unknown = |k: usize| rows[k].level.entries().iter().filter_map(column);
    let all = || order.iter().flat_map(|&k| unknown(k)).map(|entry| entry.0);
    let mut later_rows = vec![0usize; all().max().map_or(0, |last| last + 1)];
    all().for_each(|column| later_rows[column] += 1);
    let mut pivots = vec![None; later_rows.len()];
    'rows: for &k in order {
        let mut entries: Entries<usize> = unknown(k).collect();
        entries.iter().for_each(|entry| later_rows[entry.0] -= 1);
        let mut added = Vec::new();
        while let Some(first) = entries.iter().filter_map(|entry| pivots[entry.0]).min() {
            let earlier: &Reduced = &basis[first];
            let Some(left) = budget.checked_sub(entries.len() + earlier.entries.len()) else { break 'rows };
            budget = left;
            let at_pivot = |entries: &Entries<usize>| {
                entries[entries.partition_point(|entry| entry.0 < earlier.pivot)].1.0
            };
            let factor = -at_pivot(&entries) / at_pivot(&earlier.entries);
            add(&mut entries, factor, &earlier.entries);
            added.push((first, factor));
            entries.retain(|entry| entry.0 != earlier.pivot);
        }
        // The entry with the least cancellation behind it makes the best pivot, and of those the one that fills fewest rows.
        let merit = |&(column, (value, size)): &(usize, (f64, f64))| {
            (value.abs() > SOUND * size, Reverse(later_rows[column]), column == k, value.abs().to_bits())
        };
        match entries.iter().max_by_key(|&entry| merit(entry)) {
            Some(&(pivot, _)) => {
                pivots[pivot] = Some(basis.len());
                basis.push(Reduced { pivot, entries, row: k, added });
            }
            None if rows[k].rate.is_some() => {
                replaced.push((k, constraint_rate(rows, &weights(&basis, k, &added))))
            }
            None => return Err(weights(&basis, k, &added).iter().map(|entry| entry.0 as u32).collect()),
        }
    }
    let any = !replaced.is_empty();
    replaced.into_iter().for_each(|(k, level)| rows[k] = Row { level, rate: None });
    Ok(any)
}

/// The weight of each original row in a row to which some reduced ones were added.
fn weights(basis: &[Reduced], row: usize, added: &[(usize, f64)]) -> Entries<usize> {
    let (mut weights, mut pending) = (vec![(row, (1.0, 1.0))], Entries::new());
    let spread = |pending: &mut Entries<usize>, added: &[(usize, f64)], (value, size): (f64, f64)| {
        added.iter().for_each(|&(earlier, factor)| add(pending, factor, &[(earlier, (value, size))]));
    };
    spread(&mut pending, added, (1.0, 1.0));
    while let Some((latest, weight)) = pending.pop() {
        weights.push((basis[latest].row, weight));
        spread(&mut pending, &basis[latest].added, weight);
    }
    weights.sort_unstable_by_key(|entry| entry.0);
    weights
}

/// The derivative of a combination of rows in which only signals are left.
fn constraint_rate(rows: &[Row], weights: &Entries<usize>) -> Form {
    let mut sum = Entries::new();
    for &(row, (weight, _)) in weights {
        let signals =
            rows[row].level.signals().map(|(signal, factor)| (Atom::Signal(signal.rate()), -factor));
        let rate = rows[row].rate.iter().flat_map(|rate| rate.scaled(1.0));
        for (atom, value) in signals.chain(rate) {
            add(&mut sum, weight, &[(atom, (value, value.abs()))]);
        }
    }
    sum.into_iter().map(|(atom, (value, _))| (atom, value)).collect()
}

fn add<K: Ord + Copy>(sum: &mut Entries<K>, factor: f64, term: &[(K, (f64, f64))]) {
    let room = Vec::with_capacity(sum.len() + term.len());
    let old = std::mem::replace(sum, room);
    let mut rest = &old[..];
    for &(key, (value, size)) in term {
        let earlier = rest.split_off(..rest.partition_point(|entry| entry.0 < key));
        sum.extend_from_slice(earlier.unwrap_or_default());
        let is_there = rest.first().is_some_and(|entry| entry.0 == key);
        let before = is_there.then(|| rest.split_off_first()).flatten().map_or((0.0, 0.0), |entry| entry.1);
        let (value, size) = (before.0 + factor * value, before.1 + factor.abs() * size);
        if value.abs() > CANCELLED * size || value.is_nan() {
            sum.push((key, (value, size)));
        }
    }
    sum.extend_from_slice(rest);
}
