//! A schedule as instructions, with a cell for each value that outlives its segment.

use std::cmp::Reverse;
use std::ops::Range;

use super::dataflow::Dataflow;
use super::functions::Batch;
use super::graph::{Arithmetic, Node};
use super::schedule::Schedule;
use crate::linalg::LANES;

pub const NO_CELL: u32 = u32::MAX;

pub struct Plan {
    pub routines: Vec<Range<usize>>,
    pub segments: Vec<Segment>,
    /// The cell of each node that is an input, a constant or a function's result, or that a later segment reads.
    pub homes: Vec<u32>,
    /// How many cells each takes.
    pub widths: Vec<u8>,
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
    Compute {
        operation: Arithmetic,
        operands: [u32; 3],
        node: u32,
    },
    /// Of the node's first numbers.
    Store {
        node: u32,
        cell: u32,
        #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
        width: u8,
    },
}

impl Plan {
    pub fn new(mut flow: Dataflow) -> Self {
        let Schedule { routines, segments, order } = Schedule::new(&flow);
        let segment_of = |node: u32| segments[node as usize] as usize;
        let mut plan = Self {
            segments: (0..routines.last().map_or(0, |last| last.end)).map(|_| Segment::default()).collect(),
            routines,
            homes: vec![NO_CELL; flow.nodes.len()],
            widths: std::mem::take(&mut flow.widths),
            memory: std::mem::take(&mut flow.memory),
        };
        // Each is a node, the segment that copies it, the cell that it is copied to, and how many of its numbers are.
        let mut stores = plan.place_calls(&flow, &order, segment_of);
        for output in &flow.graph.outputs {
            let segment = segment_of(output.node).max(plan.routines[output.routine.index()].start);
            stores.push((output.node, segment, output.cell, 1));
        }
        stores.sort_unstable();
        let mut first_stores = vec![stores.len(); flow.nodes.len()];
        stores.iter().enumerate().rev().for_each(|(k, store)| first_stores[store.0 as usize] = k);
        for &node in &order {
            match flow.nodes[node as usize] {
                Node::Constant(bits) => plan.house(node, f64::from_bits(bits)),
                Node::Input(cell, _) => plan.homes[node as usize] = cell,
                Node::Lane(vector, lane) => {
                    plan.house(vector, 0.0);
                    plan.homes[node as usize] = plan.homes[vector as usize] + u32::from(lane);
                }
                _ => {}
            }
        }
        for node in order {
            if let Node::Arithmetic(operation, operands) = flow.nodes[node as usize] {
                let segment = segment_of(node);
                operands.into_iter().filter(|&k| segment_of(k) != segment).for_each(|k| plan.house(k, 0.0));
                plan.segments[segment].instructions.push(Instruction::Compute { operation, operands, node });
            }
            for &(_, segment, cell, width) in
                stores[first_stores[node as usize]..].iter().take_while(|store| store.0 == node)
            {
                if segment != segment_of(node) {
                    plan.house(node, 0.0);
                }
                plan.segments[segment].instructions.push(Instruction::Store { node, cell, width });
            }
        }
        plan
    }

    /// Gives a node its cells, unless it has them.
    fn house(&mut self, node: u32, content: f64) {
        if self.homes[node as usize] == NO_CELL {
            let width = usize::from(self.widths[node as usize]);
            let home = self.memory.len().next_multiple_of(width);
            self.homes[node as usize] = home as u32;
            self.memory.resize(home + width, content);
        }
    }

    /// Makes the batches, and returns the stores of their arguments.
    fn place_calls(
        &mut self,
        flow: &Dataflow,
        order: &[u32],
        segment_of: impl Fn(u32) -> usize,
    ) -> Vec<(u32, usize, u32, u8)> {
        let call = |&node: &u32| match flow.nodes[node as usize] {
            Node::Call(op, arguments) => Some((segment_of(node) - 1, op, arguments, None, node)),
            Node::Lookup(op, operand, array) => {
                Some((segment_of(node) - 1, op, [operand; 2], Some(&flow.graph.arrays[array as usize]), node))
            }
            _ => None,
        };
        let mut calls: Vec<_> = order.iter().filter_map(call).collect();
        calls
            .sort_by_key(|&(segment, op, .., node)| (segment, op as u8, Reverse(self.widths[node as usize])));
        let mut stores = Vec::new();
        for alike in calls.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (segment, op, ..) = alike[0];
            let arrays = alike.iter().filter_map(|call| call.3.cloned()).collect();
            let count = alike.iter().map(|call| usize::from(self.widths[call.4 as usize])).sum();
            let batch = Batch { op, start: self.memory.len().next_multiple_of(LANES), count, arrays };
            let (mut place, apart) = (batch.start, batch.count.next_multiple_of(LANES));
            self.memory.resize(batch.start + (1 + op.arity()) * apart, 0.0);
            for &(.., arguments, _, node) in alike {
                let (width, cell) = (self.widths[node as usize], |k: usize| (place + (k + 1) * apart) as u32);
                self.homes[node as usize] = place as u32;
                stores.extend((0..op.arity()).map(|k| (arguments[k], segment, cell(k), width)));
                place += usize::from(width);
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
