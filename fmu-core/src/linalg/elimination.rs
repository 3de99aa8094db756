//! The order in which to eliminate a sparse matrix on its diagonal, when that is fixed once and for all.
//!
//! Each pivot is the one whose row and column have the least product of lengths (Markowitz, Management Science 3, 1957).
//! Of equal ones, those among entries that rarely change come first, so that their work can be kept.
//!
//! All pivots of the least cost that do not touch each other are taken in one round (Liu, ACM TOMS 11, 1985). So like parts
//! of a circuit are eliminated alike, and a processor can work on several at once.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// `columns` lists each row's entries in rising order, with its diagonal one. `varies` says whether a row has entries
/// that often change. `None` if the elimination takes more than `most_updates` multiplications.
pub fn markowitz_order(
    mut columns: Vec<Vec<u32>>,
    mut varies: Vec<bool>,
    mut most_updates: usize,
) -> Option<Vec<u32>> {
    let size = columns.len();
    let mut rows = vec![Vec::new(); size];
    for (row, columns) in columns.iter().enumerate() {
        columns.iter().for_each(|&column| rows[column as usize].push(row as u32));
    }
    // Among equals, the pivot that waits for the fewest others.
    let mut depths = vec![0u32; size];
    let key = |k: usize, columns: &[Vec<u32>], rows: &[Vec<u32>], varies: &[bool], depths: &[u32]| {
        let updates = (columns[k].len() - 1) * (rows[k].len() - 1);
        Reverse(((updates, varies[k]), depths[k], k as u32))
    };
    let mut queue: BinaryHeap<_> = (0..size).map(|k| key(k, &columns, &rows, &varies, &depths)).collect();
    let (mut order, mut touched, mut cost_of_round) = (Vec::with_capacity(size), Vec::new(), (0, false));
    while order.len() < size {
        if !touched.is_empty() && queue.peek().is_none_or(|next| next.0.0 != cost_of_round) {
            touched.sort_unstable();
            touched.dedup();
            queue.extend(touched.drain(..).map(|k| key(k, &columns, &rows, &varies, &depths)));
        }
        let entry @ Reverse((cost, _, pivot)) = queue.pop()?;
        let k = pivot as usize;
        if columns[k].is_empty() || entry != key(k, &columns, &rows, &varies, &depths) {
            continue;
        }
        cost_of_round = cost;
        let [mut right, mut below] = [&mut columns[k], &mut rows[k]].map(std::mem::take);
        right.retain(|&other| other != pivot);
        below.retain(|&other| other != pivot);
        most_updates = most_updates.checked_sub(right.len() * below.len())?;
        below.iter().for_each(|&row| replace(&mut columns[row as usize], pivot, &right));
        right.iter().for_each(|&column| replace(&mut rows[column as usize], pivot, &below));
        below.iter().for_each(|&row| varies[row as usize] |= varies[k]);
        for other in below.into_iter().chain(right).map(|other| other as usize) {
            // That also outdates its place in the queue.
            depths[other] = depths[other].max(depths[k]) + 1;
            touched.push(other);
        }
        order.push(pivot);
    }
    Some(order)
}

/// Takes `old` out of a sorted set, and puts `new` in.
fn replace(set: &mut Vec<u32>, old: u32, new: &[u32]) {
    if let Ok(place) = set.binary_search(&old) {
        set.remove(place);
    }
    for &member in new {
        if let Err(place) = set.binary_search(&member) {
            set.insert(place, member);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::markowitz_order;

    #[test]
    fn the_hub_of_a_star_waits_and_so_does_a_row_that_varies() {
        let star = || vec![vec![0, 1, 2, 3], vec![0, 1], vec![0, 2], vec![0, 3]];
        assert_eq!(markowitz_order(star(), vec![false, true, false, false], 3), Some(vec![2, 3, 0, 1]));
        assert_eq!(markowitz_order(star(), vec![false; 4], 2), None);
    }

    #[test]
    fn like_arms_are_eliminated_side_by_side_before_their_hub() {
        let arm = |k: u32| [vec![k, k + 1], vec![0, k, k + 1]];
        let rows = [vec![0, 2, 4, 6]].into_iter().chain([1, 3, 5].into_iter().flat_map(arm)).collect();
        assert_eq!(markowitz_order(rows, vec![true; 7], 6), Some(vec![1, 3, 5, 2, 4, 6, 0]));
    }
}
