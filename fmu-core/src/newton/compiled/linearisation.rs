//! Rows over y as operations of a graph, with the terms replaced by their tangents.
//!
//! A branch's current or charge is a sum of terms, and stands in the row of every twig in its loop. So each row is
//! summed branch by branch, and the graph computes what the rows share once.

use smallvec::SmallVec;

use crate::method::System;
use crate::program::{Graph, Value};

pub struct Linearisation<'a> {
    system: &'a System,
    /// The terms' values, and then their slopes.
    outputs: Vec<Value>,
}

/// A vector y, or a change of one.
pub struct Point<'a> {
    pub unknowns: &'a [Value],
    /// With the constant 1. A change has none.
    pub signals: Option<&'a [Value]>,
    /// How far each port is from where the terms were evaluated.
    pub moves: &'a [Value],
}

type Row = [(u32, f64)];

impl<'a> Linearisation<'a> {
    pub fn new(graph: &mut Graph, system: &'a System, ports: &[Value], modes: &[Value]) -> Self {
        let input = |cell: usize| ports.get(cell).copied().unwrap_or_else(|| modes[cell - ports.len()]);
        Self { system, outputs: graph.include(&system.terms.kernel.graph, input) }
    }

    pub fn value(&self, graph: &mut Graph, row: &Row, point: &Point) -> Value {
        let mut parts: SmallVec<[_; 8]> = SmallVec::new();
        parts.push((1.0, linear_part(graph, self.system, row, point.unknowns, point.signals)));
        for terms in self.by_branch(row) {
            let mut own: SmallVec<[_; 8]> = SmallVec::new();
            if point.signals.is_some() {
                let first = self.system.term_span().start;
                own.push((
                    1.0,
                    graph.sum(terms.iter().map(|&(k, factor)| (factor, self.outputs[k as usize - first]))),
                ));
            }
            for (port, slope) in self.slopes(graph, terms) {
                own.push((1.0, graph.mul(slope, point.moves[port])));
            }
            parts.push((1.0, graph.sum(own)));
        }
        graph.sum(parts)
    }

    /// The derivatives by the unknowns of `level - weight * rate`, by rising column.
    pub fn gradient(&self, graph: &mut Graph, [level, rate]: [&Row; 2], weight: Value) -> Vec<(u32, Value)> {
        let mut parts = Vec::new();
        for (is_rate, row) in [(false, level), (true, rate)] {
            let direct = self.over_unknowns(row).iter();
            parts.extend(direct.map(|&(column, factor)| (column, is_rate, graph.constant(factor))));
            for terms in self.by_branch(row) {
                let mut own = Vec::new();
                for (port, slope) in self.slopes(graph, terms) {
                    let reads = self.over_unknowns(self.system.terms.port_rows.row(port));
                    own.extend(reads.iter().map(|&(column, factor)| (column, factor, slope)));
                }
                own.sort_by_key(|part| part.0);
                for alike in own.chunk_by(|a, b| a.0 == b.0) {
                    parts.push((alike[0].0, is_rate, graph.sum(alike.iter().map(|part| (part.1, part.2)))));
                }
            }
        }
        parts.sort_by_key(|part| part.0);
        let entry = |alike: &[(u32, bool, Value)]| {
            let [level, rate] = [false, true].map(|is_rate| {
                graph.sum(alike.iter().filter(|part| part.1 == is_rate).map(|part| (1.0, part.2)))
            });
            let weighted = graph.mul(weight, rate);
            (alike[0].0, graph.add(level, -weighted))
        };
        parts.chunk_by(|a, b| a.0 == b.0).map(entry).collect()
    }

    fn over_unknowns<'r>(&self, row: &'r Row) -> &'r Row {
        &row[..row.partition_point(|entry| (entry.0 as usize) < self.system.unknowns.len())]
    }

    /// A row's entries for terms, in groups of one branch.
    fn by_branch<'r>(&self, row: &'r Row) -> impl Iterator<Item = &'r Row> + use<'r, 'a> {
        let (span, terms) = (self.system.term_span(), &self.system.terms.kernel.terms);
        let [first, end] =
            [span.start, span.end].map(|bound| row.partition_point(|entry| (entry.0 as usize) < bound));
        row[first..end].chunk_by(move |a, b| {
            terms[a.0 as usize - span.start].branch == terms[b.0 as usize - span.start].branch
        })
    }

    /// The slopes of a sum of terms by the ports that read unknowns.
    fn slopes(&self, graph: &mut Graph, sum: &Row) -> SmallVec<[(usize, Value); 4]> {
        let (terms, first) = (&self.system.terms, self.system.term_span().start);
        let mut parts: SmallVec<[_; 8]> = SmallVec::new();
        for &(column, factor) in sum {
            let slopes = terms.kernel.slopes_of(column as usize - first);
            parts.extend(
                slopes.map(|k| (terms.kernel.slopes[k].1 as usize, factor, self.outputs[terms.count + k])),
            );
        }
        parts.retain(|part| !terms.ports[part.0].known);
        parts.sort_by_key(|part| part.0);
        let by_port = parts.chunk_by(|a, b| a.0 == b.0);
        by_port.map(|alike| (alike[0].0, graph.sum(alike.iter().map(|part| (part.1, part.2))))).collect()
    }
}

/// A row without its terms. `signals` is as in [`Point`].
pub fn linear_part(
    graph: &mut Graph,
    system: &System,
    row: &Row,
    unknowns: &[Value],
    signals: Option<&[Value]>,
) -> Value {
    let first_signal = system.signal_span().start;
    let value = |column: usize| {
        unknowns.get(column).or_else(|| signals?.get(column.checked_sub(first_signal)?)).copied()
    };
    graph.sum(row.iter().filter_map(|&(column, factor)| Some((factor, value(column as usize)?))))
}
