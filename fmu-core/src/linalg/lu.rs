//! Sparse LU factorisation, and refactorisation on the same pivots.
//!
//! Left-looking with threshold pivoting (Gilbert and Peierls, SIAM J. Sci. Stat. Comput. 9, 1988), on columns
//! in approximate minimum degree order. The factors are a function of the values and the pivots alone, so a
//! run that is repeated with the same pivots repeats bit for bit.

use super::{SparseVector, combine, is_odd, larger};

/// A diagonal entry is preferred while it is this large beside its column, with rows scaled to unit size.
const PREFER_DIAGONAL: f64 = 0.02;
/// Old pivots are kept while they are this large.
const KEEP_PIVOT: f64 = 1e-7;
const UNSET: u32 = u32::MAX;

/// Where a square matrix has entries. Its values are kept in a slice beside it, column by column.
pub struct Pattern {
    starts: Vec<u32>,
    rows: Vec<u32>,
    /// The columns in the order of their elimination.
    order: Vec<u32>,
}

impl Pattern {
    /// From `(row, column)` pairs, which may repeat. The diagonal is always included. The columns in `last`
    /// are eliminated after the others, so that a change in them leaves most of the factors as they are.
    pub fn new(size: usize, mut entries: Vec<(u32, u32)>, last: &[u32]) -> Self {
        entries.extend((0..size as u32).map(|k| (k, k)));
        entries.sort_unstable_by_key(|&(row, column)| u64::from(column) << 32 | u64::from(row));
        entries.dedup();
        let mut starts = vec![0u32; size + 1];
        entries.iter().for_each(|&(_, column)| starts[column as usize + 1] += 1);
        (0..size).for_each(|column| starts[column + 1] += starts[column]);
        let rows: Vec<u32> = entries.iter().map(|entry| entry.0).collect();
        let wide = |indices: &[u32]| indices.iter().map(|&k| k as isize).collect::<Vec<_>>();
        let mut order: Vec<u32> =
            match amd::order(size as isize, &wide(&starts), &wide(&rows), &amd::Control::default()) {
                Ok((order, ..)) if order.len() == size => {
                    order.into_iter().map(|column| column as u32).collect()
                }
                _ => (0..size as u32).collect(),
            };
        order.sort_by_key(|column| last.contains(column));
        Self { starts, rows, order }
    }

    pub fn entry_count(&self) -> usize {
        self.rows.len()
    }

    /// The position among the values of an entry that was given to `new`.
    pub fn slot(&self, row: u32, column: u32) -> u32 {
        let span = self.span(column);
        (span.start + self.rows[span].partition_point(|&other| other < row)) as u32
    }

    #[inline]
    fn span(&self, column: u32) -> std::ops::Range<usize> {
        self.starts[column as usize] as usize..self.starts[column as usize + 1] as usize
    }
}

/// The factors L D U, with unit triangles. Entries of L and U name their rows as the matrix does.
#[derive(Clone, Default)]
pub struct Lu {
    /// The row chosen at each step of the elimination.
    pivots: Vec<u32>,
    /// Whether it takes an odd number of swaps to bring the pivots onto the diagonal.
    odd: bool,
    inverse_diagonal: Vec<f64>,
    lower: Triangle,
    upper: Triangle,
    /// The step at which each row is the pivot.
    steps: Vec<u32>,
    row_sizes: Vec<f64>,
    /// Zero between calls.
    work: Vec<f64>,
    seen: Vec<u32>,
    reach: Vec<u32>,
}

#[derive(Clone, Default)]
struct Triangle {
    starts: Vec<u32>,
    entries: Vec<Entry>,
}

/// In a substitution: `x[row] -= value * x[pivot]`.
#[derive(Clone, Copy)]
struct Entry {
    row: u32,
    pivot: u32,
    value: f64,
}

impl Entry {
    #[inline]
    fn substitute(&self, rows: &mut [f64]) {
        rows[self.row as usize] -= self.value * rows[self.pivot as usize];
    }
}

impl Triangle {
    #[inline]
    fn substitute_column(&self, step: usize, pivot: u32, rows: &mut [f64]) {
        let value = rows[pivot as usize];
        self.entries[self.span(step)]
            .iter()
            .for_each(|entry| rows[entry.row as usize] -= entry.value * value);
    }

    #[inline]
    fn span(&self, step: usize) -> std::ops::Range<usize> {
        self.starts[step] as usize..self.starts[step + 1] as usize
    }

    fn clear(&mut self) {
        self.entries.clear();
        self.starts.clear();
        self.starts.push(0);
    }
}

impl Lu {
    /// Factorises with new pivots, or with `given` ones while they serve. The error is a column that depends
    /// on the others.
    pub fn factor(&mut self, pattern: &Pattern, values: &[f64], given: &[u32]) -> Result<(), usize> {
        let size = pattern.order.len();
        for (list, fill) in [(&mut self.steps, UNSET), (&mut self.seen, UNSET)] {
            list.clear();
            list.resize(size, fill);
        }
        self.work.resize(size, 0.0);
        self.row_sizes.resize(size, 0.0);
        self.inverse_diagonal.resize(size, 0.0);
        self.pivots.clear();
        self.lower.clear();
        self.upper.clear();
        self.measure_rows(pattern, values);
        for (step, &column) in pattern.order.iter().enumerate() {
            let eliminated = self.find_reach(pattern, step, column);
            let above = self.reach[..eliminated].iter().map(|&row| Entry { row, pivot: UNSET, value: 0.0 });
            self.upper.entries.extend(above);
            self.upper.starts.push(self.upper.entries.len() as u32);
            self.eliminate(pattern, values, step);
            let Some(pivot) = self.choose_pivot(eliminated, column, given.get(step).copied()) else {
                self.work.fill(0.0);
                self.pivots.clear();
                return Err(column as usize);
            };
            self.pivots.push(pivot);
            self.steps[pivot as usize] = step as u32;
            let above = self.upper.span(step);
            self.upper.entries[above].iter_mut().for_each(|entry| entry.pivot = pivot);
            let below = self.reach[eliminated..].iter().filter(|&&row| row != pivot);
            self.lower.entries.extend(below.map(|&row| Entry { row, pivot, value: 0.0 }));
            self.lower.starts.push(self.lower.entries.len() as u32);
            if !self.divide(step) && !given.is_empty() {
                return self.factor(pattern, values, &[]);
            }
        }
        let rows = &mut self.seen;
        pattern.order.iter().zip(&self.pivots).for_each(|(&column, &row)| rows[column as usize] = row);
        self.odd = is_odd(rows);
        Ok(())
    }

    /// Factorises new values on the last pivots, and says whether those were still good. The columns of the
    /// first `unchanged` steps are as they were.
    pub fn refactor(&mut self, pattern: &Pattern, values: &[f64], unchanged: usize) -> bool {
        if self.pivots.len() != pattern.order.len() {
            return false;
        }
        self.measure_rows(pattern, values);
        (unchanged..self.pivots.len()).all(|step| {
            self.eliminate(pattern, values, step);
            self.divide(step)
        })
    }

    /// Writes the solution for the right side in `rows`, which it uses up.
    #[inline]
    pub fn solve(&self, pattern: &Pattern, rows: &mut [f64], solution: &mut [f64]) {
        // With short columns, one loop over all entries saves the mispredicted end of each.
        let long = self.lower.entries.len() > 6 * self.pivots.len();
        let steps = 0..self.pivots.len();
        match long {
            true => {
                steps.clone().for_each(|step| self.lower.substitute_column(step, self.pivots[step], rows))
            }
            false => self.lower.entries.iter().for_each(|entry| entry.substitute(rows)),
        }
        for (&pivot, inverse) in self.pivots.iter().zip(&self.inverse_diagonal) {
            rows[pivot as usize] *= inverse;
        }
        match long {
            true => steps.rev().for_each(|step| self.upper.substitute_column(step, self.pivots[step], rows)),
            false => self.upper.entries.iter().rev().for_each(|entry| entry.substitute(rows)),
        }
        for (&pivot, &column) in self.pivots.iter().zip(&pattern.order) {
            solution[column as usize] = rows[pivot as usize];
        }
    }

    /// Solves for a right side whose entries are sparse vectors, unless that takes more than `budget` entries.
    pub fn solve_sparse(
        &self,
        pattern: &Pattern,
        mut rows: Vec<SparseVector>,
        mut budget: usize,
    ) -> Option<Vec<SparseVector>> {
        let mut substitute = |rows: &mut [SparseVector], entry: &Entry| {
            let mut sum = std::mem::take(&mut rows[entry.row as usize]);
            sum.extend(rows[entry.pivot as usize].iter().map(|&(k, value)| (k, -entry.value * value)));
            budget = budget.checked_sub(rows[entry.pivot as usize].len())?;
            rows[entry.row as usize] = combine(sum);
            Some(())
        };
        self.lower.entries.iter().try_for_each(|entry| substitute(&mut rows, entry))?;
        for (&pivot, inverse) in self.pivots.iter().zip(&self.inverse_diagonal) {
            rows[pivot as usize].iter_mut().for_each(|entry| entry.1 *= inverse);
        }
        self.upper.entries.iter().rev().try_for_each(|entry| substitute(&mut rows, entry))?;
        let mut solution = vec![Vec::new(); rows.len()];
        for (&pivot, &column) in self.pivots.iter().zip(&pattern.order) {
            solution[column as usize] = std::mem::take(&mut rows[pivot as usize]);
        }
        Some(solution)
    }

    /// Whether the determinant is negative.
    pub fn is_mirrored(&self) -> bool {
        self.inverse_diagonal.iter().fold(self.odd, |negative, &inverse| negative ^ (inverse < 0.0))
    }

    pub fn pivots(&self) -> &[u32] {
        &self.pivots
    }

    pub fn forget_pivots(&mut self) {
        self.pivots.clear();
    }

    pub fn entry_count(&self) -> usize {
        self.lower.entries.len() + self.upper.entries.len() + self.pivots.len()
    }

    #[inline]
    fn measure_rows(&mut self, pattern: &Pattern, values: &[f64]) {
        self.row_sizes.fill(0.0);
        for (&row, value) in pattern.rows.iter().zip(values) {
            self.row_sizes[row as usize] = larger(self.row_sizes[row as usize], value.abs());
        }
    }

    /// Lists the rows that a column fills: first those already eliminated, in their order. Returns their number.
    fn find_reach(&mut self, pattern: &Pattern, step: usize, column: u32) -> usize {
        self.reach.clear();
        let mut visit = |reach: &mut Vec<u32>, row: u32| {
            if std::mem::replace(&mut self.seen[row as usize], step as u32) != step as u32 {
                reach.push(row);
            }
        };
        pattern.rows[pattern.span(column)].iter().for_each(|&row| visit(&mut self.reach, row));
        let mut next = 0;
        while let Some(&row) = self.reach.get(next) {
            next += 1;
            if self.steps[row as usize] != UNSET {
                let below = self.lower.span(self.steps[row as usize] as usize);
                self.lower.entries[below].iter().for_each(|entry| visit(&mut self.reach, entry.row));
            }
        }
        self.reach.sort_unstable_by_key(|&row| (self.steps[row as usize], row));
        self.reach.partition_point(|&row| self.steps[row as usize] != UNSET)
    }

    /// Computes a column of U, and leaves the rest of that column in `work`.
    #[inline]
    fn eliminate(&mut self, pattern: &Pattern, values: &[f64], step: usize) {
        let (work, span) = (&mut self.work[..], pattern.span(pattern.order[step]));
        for (&row, &value) in pattern.rows[span.clone()].iter().zip(&values[span]) {
            work[row as usize] = value;
        }
        let above = self.upper.span(step);
        for entry in &mut self.upper.entries[above] {
            let (value, earlier) =
                (std::mem::take(&mut work[entry.row as usize]), self.steps[entry.row as usize]);
            entry.value = value * self.inverse_diagonal[earlier as usize];
            for below in &self.lower.entries[self.lower.span(earlier as usize)] {
                work[below.row as usize] -= below.value * value;
            }
        }
    }

    /// Computes a column of L from `work`, and says whether the pivot is good.
    #[inline]
    fn divide(&mut self, step: usize) -> bool {
        let row = self.pivots[step] as usize;
        let (pivot, pivot_size) = (std::mem::take(&mut self.work[row]), KEEP_PIVOT * self.row_sizes[row]);
        let inverse = 1.0 / pivot;
        self.inverse_diagonal[step] = inverse;
        let mut good = inverse.is_finite();
        let below = self.lower.span(step);
        for entry in &mut self.lower.entries[below] {
            entry.value = std::mem::take(&mut self.work[entry.row as usize]) * inverse;
            good &= entry.value.abs() * pivot_size <= self.row_sizes[entry.row as usize];
        }
        good
    }

    fn choose_pivot(&self, eliminated: usize, column: u32, given: Option<u32>) -> Option<u32> {
        let candidates = &self.reach[eliminated..];
        let size = |row: u32| larger(0.0, self.work[row as usize].abs() / self.row_sizes[row as usize]);
        let largest = candidates.iter().copied().max_by(|&a, &b| size(a).total_cmp(&size(b)))?;
        let chosen = match given {
            Some(row) if candidates.contains(&row) => row,
            _ if candidates.contains(&column) && size(column) >= PREFER_DIAGONAL * size(largest) => column,
            _ => largest,
        };
        (1.0 / self.work[largest as usize]).is_finite().then_some(chosen)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn solved(lu: &Lu, pattern: &Pattern, mut right: [f64; 3]) -> [f64; 3] {
        let mut solution = [0.0; 3];
        lu.solve(pattern, &mut right, &mut solution);
        solution
    }

    #[test]
    fn pivots_anew_when_the_old_pivot_vanishes() {
        let pattern = Pattern::new(3, (0..9).map(|k| (k % 3, k / 3)).collect(), &[]);
        let mut lu = Lu::default();
        lu.factor(&pattern, &[2.0, 0.0, 0.0, 0.0, 4.0, 0.0, 0.0, 0.0, 8.0], &[]).unwrap();
        assert_eq!(solved(&lu, &pattern, [2.0, 2.0, 2.0]), [1.0, 0.5, 0.25]);
        let cyclic = [0.0, 1.0, 0.0, 0.0, 0.0, 2.0, 4.0, 0.0, 0.0];
        assert!(!lu.refactor(&pattern, &cyclic, 0));
        lu.factor(&pattern, &cyclic, &[0, 1, 2]).unwrap();
        assert_eq!(solved(&lu, &pattern, [4.0, 3.0, 4.0]), [3.0, 2.0, 1.0]);
    }

    #[test]
    fn names_a_dependent_column() {
        let pattern = Pattern::new(2, vec![(0, 1), (1, 0)], &[]);
        assert_eq!(Lu::default().factor(&pattern, &[1.0, 1.0, 0.0, 0.0], &[]), Err(1));
    }
}
