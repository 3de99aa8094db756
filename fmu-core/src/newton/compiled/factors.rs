//! Sparse LU factorisation on fixed pivots, as operations of a graph.

use crate::linalg::markowitz_order;
use crate::program::{Graph, Routine, Value};

/// Each row's entries, by rising column.
pub type Matrix = Vec<Vec<(u32, Value)>>;

pub struct Factors {
    steps: Vec<Step>,
    /// The sum, over the pivots, of the square of the size of a pivot's terms over its own. Half its digits are lost to
    /// cancellation.
    pub loss: Value,
}

struct Step {
    pivot: usize,
    inverse: Value,
    /// The pivot's column below it, and its row to the right of it over the pivot.
    lower: Vec<(u32, Value)>,
    upper: Vec<(u32, Value)>,
}

impl Factors {
    /// Pivots on the diagonal. `often` is the routine that runs most. `None` if that takes more than `most_updates`
    /// multiplications, or if the diagonal has a gap.
    pub fn new(graph: &mut Graph, mut matrix: Matrix, often: Routine, most_updates: usize) -> Option<Self> {
        let place = |row: &[(u32, Value)], column: u32| row.binary_search_by_key(&column, |entry| entry.0);
        let diagonal = |(k, row): (usize, &Vec<(u32, Value)>)| Some(row[place(row, k as u32).ok()?].1);
        let mut summands: Vec<Vec<Value>> = matrix
            .iter()
            .enumerate()
            .map(|row| diagonal(row).map(|entry| vec![entry]))
            .collect::<Option<_>>()?;
        let pattern: Vec<Vec<u32>> =
            matrix.iter().map(|row| row.iter().map(|entry| entry.0).collect()).collect();
        let mut rows_of = vec![Vec::new(); matrix.len()];
        for (row, columns) in pattern.iter().enumerate() {
            columns.iter().for_each(|&column| rows_of[column as usize].push(row as u32));
        }
        let varies =
            matrix.iter().map(|row| row.iter().any(|entry| graph.routine(entry.1) >= often)).collect();
        // The losses that rarely change are summed apart from the others.
        let (mut steps, mut losses, one) = (Vec::new(), [graph.constant(0.0); 2], graph.constant(1.0));
        for pivot in markowitz_order(pattern, varies, most_updates)? {
            let mut upper = std::mem::take(&mut matrix[pivot as usize]);
            let inverse = graph.div(one, upper.remove(place(&upper, pivot).ok()?).1);
            upper.iter_mut().for_each(|entry| entry.1 = graph.mul(entry.1, inverse));
            let mut lower = Vec::new();
            for row in std::mem::take(&mut rows_of[pivot as usize]) {
                let entries = &mut matrix[row as usize];
                let Ok(found) = place(entries, pivot) else { continue };
                let factor = entries.remove(found).1;
                lower.push((row, factor));
                for &(column, entry) in &upper {
                    let update = -graph.mul(factor, entry);
                    match place(entries, column) {
                        Ok(found) => entries[found].1 = graph.add(entries[found].1, update),
                        Err(gap) => {
                            entries.insert(gap, (column, update));
                            rows_of[column as usize].push(row);
                        }
                    }
                    if column == row {
                        summands[row as usize].push(update);
                    }
                }
            }
            // The last term cancels the others only if they are as large as it, so it need not be counted itself.
            let terms = &summands[pivot as usize];
            let square = match terms[..terms.len() - 1] {
                [only] => {
                    let ratio = graph.mul(only, inverse);
                    graph.mul(ratio, ratio)
                }
                ref several => {
                    let squares: Vec<_> = several.iter().map(|&term| (1.0, graph.mul(term, term))).collect();
                    let size = graph.sum(squares);
                    let over_pivot = graph.mul(size, inverse);
                    graph.mul(over_pivot, inverse)
                }
            };
            let loss = &mut losses[usize::from(graph.routine(square) >= often)];
            *loss = graph.add(*loss, square);
            steps.push(Step { pivot: pivot as usize, inverse, lower, upper });
        }
        Some(Self { steps, loss: graph.add(losses[0], losses[1]) })
    }

    /// The inverses of the pivots, whose product has the sign of the determinant.
    pub fn inverses(&self) -> impl Iterator<Item = Value> {
        self.steps.iter().map(|step| step.inverse)
    }

    pub fn solve(&self, graph: &mut Graph, mut right: Vec<Value>) -> Vec<Value> {
        for step in &self.steps {
            right[step.pivot] = graph.mul(right[step.pivot], step.inverse);
            for &(row, entry) in &step.lower {
                let part = graph.mul(entry, right[step.pivot]);
                right[row as usize] = graph.add(right[row as usize], -part);
            }
        }
        for step in self.steps.iter().rev() {
            let parts: Vec<_> = step
                .upper
                .iter()
                .map(|&(column, entry)| (-1.0, graph.mul(entry, right[column as usize])))
                .collect();
            right[step.pivot] = graph.sum(parts.into_iter().chain([(1.0, right[step.pivot])]));
        }
        right
    }
}
