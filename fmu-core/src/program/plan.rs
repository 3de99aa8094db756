//! A schedule as instructions, with a cell for each value that outlives its segment.

use std::ops::Range;

use super::functions::Batch;
use super::graph::{Arithmetic, Graph, Node};
use super::schedule::Schedule;
use crate::linalg::LANES;

pub const NO_CELL: u32 = u32::MAX;
/// A function costs about as much as this many additions.
const OPERATIONS_IN_A_CALL: usize = 10;

pub struct Plan {
    pub routines: Vec<Range<usize>>,
    pub segments: Vec<Segment>,
    /// The cell of each node that is an input, a constant or a function's result, or that a later segment reads.
    pub homes: Vec<u32>,
    /// All those cells, with the constants in them.
    pub memory: Vec<f64>,
}

#[derive(Default)]
pub struct Segment {
    pub instructions: Vec<Instruction>,
    pub batches: Vec<Batch>,
}

#[derive(Clone, Copy)]
pub enum Instruction {
    Compute { operation: Arithmetic, operands: [u32; 3], node: u32 },
    Store { node: u32, cell: u32 },
}

impl Plan {
    pub fn new(graph: &Graph) -> Self {
        let Schedule { routines, nodes, segments, order } = Schedule::new(graph);
        let segment_of = |node: u32| segments[node as usize] as usize;
        let mut plan = Self {
            segments: (0..routines.last().map_or(0, |last| last.end)).map(|_| Segment::default()).collect(),
            routines,
            homes: vec![NO_CELL; graph.size()],
            memory: vec![0.0; graph.cells],
        };
        // Each is a node, the segment that copies it, and the cell that it is copied to.
        let mut stores = plan.place_calls(graph, &order, segment_of);
        for output in &graph.outputs {
            let segment = segment_of(output.node).max(plan.routines[output.routine.index()].start);
            stores.push((output.node, segment, output.cell));
        }
        stores.sort_unstable();
        let mut first_stores = vec![stores.len(); graph.size()];
        stores.iter().enumerate().rev().for_each(|(k, store)| first_stores[store.0 as usize] = k);
        for &node in &order {
            match nodes[node as usize] {
                Node::Constant(bits) => plan.house(node, f64::from_bits(bits)),
                Node::Input(cell, _) => plan.homes[node as usize] = cell,
                _ => {}
            }
        }
        for node in order {
            if let Node::Arithmetic(operation, operands) = nodes[node as usize] {
                let segment = segment_of(node);
                operands.into_iter().filter(|&k| segment_of(k) != segment).for_each(|k| plan.house(k, 0.0));
                plan.segments[segment].instructions.push(Instruction::Compute { operation, operands, node });
            }
            for &(_, segment, cell) in
                stores[first_stores[node as usize]..].iter().take_while(|store| store.0 == node)
            {
                if segment != segment_of(node) {
                    plan.house(node, 0.0);
                }
                plan.segments[segment].instructions.push(Instruction::Store { node, cell });
            }
        }
        plan
    }

    pub fn operations(&self, segments: Range<usize>) -> usize {
        let calls = |segment: &Segment| segment.batches.iter().map(|batch| batch.count).sum::<usize>();
        let cost = |segment: &Segment| segment.instructions.len() + OPERATIONS_IN_A_CALL * calls(segment);
        self.segments[segments].iter().map(cost).sum()
    }

    /// Gives a node a cell, unless it has one.
    fn house(&mut self, node: u32, content: f64) {
        if self.homes[node as usize] == NO_CELL {
            self.homes[node as usize] = self.memory.len() as u32;
            self.memory.push(content);
        }
    }

    /// Makes the batches, and returns the stores of their arguments.
    fn place_calls(
        &mut self,
        graph: &Graph,
        order: &[u32],
        segment_of: impl Fn(u32) -> usize,
    ) -> Vec<(u32, usize, u32)> {
        let call = |&node: &u32| match graph.nodes[node as usize] {
            Node::Call(op, arguments) => Some((segment_of(node) - 1, op, arguments, None, node)),
            Node::Lookup(op, operand, array) => {
                Some((segment_of(node) - 1, op, [operand; 2], Some(&graph.arrays[array as usize]), node))
            }
            _ => None,
        };
        let mut calls: Vec<_> = order.iter().filter_map(call).collect();
        calls.sort_by_key(|&(segment, op, ..)| (segment, op as u8));
        let mut stores = Vec::new();
        for alike in calls.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (segment, op, ..) = alike[0];
            let arrays = alike.iter().filter_map(|call| call.3.cloned()).collect();
            let batch = Batch { op, start: self.memory.len(), count: alike.len(), arrays };
            let width = batch.count.next_multiple_of(LANES);
            self.memory.resize(batch.start + (1 + op.arity()) * width, 0.0);
            for (place, &(.., arguments, _, node)) in (batch.start..).zip(alike) {
                self.homes[node as usize] = place as u32;
                stores.extend(
                    (0..op.arity()).map(|k| (arguments[k], segment, (place + (k + 1) * width) as u32)),
                );
            }
            self.segments[segment].batches.push(batch);
        }
        stores
    }
}

impl Instruction {
    /// The nodes that it reads, with repeats.
    pub fn operands(self) -> [u32; 3] {
        match self {
            Self::Compute { operands, .. } => operands,
            Self::Store { node, .. } => [node; 3],
        }
    }
}
