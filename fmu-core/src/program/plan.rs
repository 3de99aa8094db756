//! The order in which a graph's nodes are computed.
//!
//! A routine is a sequence of segments. Each does all the arithmetic that it can, and then the functions whose arguments
//! are ready are called in batches. So the exponentials of all devices are computed side by side.
//! A product that only one sum reads is fused with it, where the processor can do that.

use std::ops::Range;

use super::functions::Batch;
use super::graph::{Arithmetic, Graph, Node, Routine};
use crate::linalg::{LANES, can_fuse};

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
        let (reads, ranks) = (reads(graph), ranks(graph));
        let mut live = Vec::from_iter(reads.iter().map(|&count| count > 0));
        let mut counts = [1; Routine::COUNT];
        for (node, routine) in graph.routines.iter().enumerate().filter(|entry| live[entry.0]) {
            counts[routine.index()] = counts[routine.index()].max(ranks[node] + 1);
        }
        let mut end = 0;
        let routines = Vec::from_iter(counts.map(|count| (end, end += count).0..end));
        let segment_of =
            |node: u32| routines[graph.routines[node as usize].index()].start + ranks[node as usize];
        let mut plan = Self {
            routines: routines.clone(),
            segments: (0..end).map(|_| Segment::default()).collect(),
            homes: vec![NO_CELL; graph.size()],
            memory: vec![0.0; graph.cells],
        };
        // Each is a node, the segment that copies it, and the cell that it is copied to.
        let mut stores = plan.place_calls(graph, &live, segment_of);
        for output in &graph.outputs {
            let segment = segment_of(output.node).max(routines[output.routine.index()].start);
            stores.push((output.node, segment, output.cell));
        }
        stores.sort_unstable();
        let mut stores = stores.into_iter().peekable();
        let mut nodes = graph.nodes.clone();
        for sum in (0..graph.size()).filter(|&sum| can_fuse() && reads[sum] > 0) {
            let is_own =
                |product: u32| reads[product as usize] == 1 && segment_of(product) == segment_of(sum as u32);
            if let Some((node, product)) = fused(graph, sum).filter(|found| is_own(found.1)) {
                (nodes[sum], live[product as usize]) = (node, false);
            }
        }
        for node in (0..graph.size() as u32).filter(|&node| live[node as usize]) {
            match nodes[node as usize] {
                Node::Constant(bits) => plan.house(node, f64::from_bits(bits)),
                Node::Input(cell, _) => plan.homes[node as usize] = cell,
                Node::Call(..) | Node::Lookup(..) => {}
                Node::Arithmetic(operation, operands) => {
                    let segment = segment_of(node);
                    operands
                        .into_iter()
                        .filter(|&k| segment_of(k) != segment)
                        .for_each(|k| plan.house(k, 0.0));
                    plan.segments[segment].instructions.push(Instruction::Compute {
                        operation,
                        operands,
                        node,
                    });
                }
            }
            while let Some((_, segment, cell)) = stores.next_if(|store| store.0 == node) {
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
        live: &[bool],
        segment_of: impl Fn(u32) -> usize,
    ) -> Vec<(u32, usize, u32)> {
        let call = |(node, kind): (usize, &Node)| match *kind {
            Node::Call(op, arguments) if live[node] => {
                Some((segment_of(node as u32) - 1, op, arguments, None, node))
            }
            Node::Lookup(op, operand, array) if live[node] => {
                Some((segment_of(node as u32) - 1, op, [operand; 2], Some(&graph.arrays[&array]), node))
            }
            _ => None,
        };
        let mut calls: Vec<_> = graph.nodes.iter().enumerate().filter_map(call).collect();
        calls.sort_by_key(|&(segment, op, ..)| (segment, op as u8));
        let mut stores = Vec::new();
        for alike in calls.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (segment, op, ..) = alike[0];
            let arrays = alike.iter().filter_map(|call| call.3.cloned()).collect();
            let batch = Batch { op, start: self.memory.len(), count: alike.len(), arrays };
            let width = batch.count.next_multiple_of(LANES);
            self.memory.resize(batch.start + (1 + op.arity()) * width, 0.0);
            for (place, &(.., arguments, _, node)) in (batch.start..).zip(alike) {
                self.homes[node] = place as u32;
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

fn operands(node: &Node) -> &[u32] {
    match node {
        Node::Arithmetic(_, operands) => operands,
        Node::Call(_, arguments) => arguments,
        Node::Lookup(_, operand, _) => std::slice::from_ref(operand),
        Node::Constant(_) | Node::Input(..) => &[],
    }
}

/// For each node, how many outputs, and nodes that they need, read it.
fn reads(graph: &Graph) -> Vec<u32> {
    let mut reads = vec![0; graph.size()];
    graph.outputs.iter().for_each(|output| reads[output.node as usize] += 1);
    for (k, node) in graph.nodes.iter().enumerate().rev() {
        if reads[k] > 0 {
            operands(node).chunk_by(u32::eq).for_each(|alike| reads[alike[0] as usize] += 1);
        }
    }
    reads
}

/// A sum as one operation with a product in it, and that product. Of two products neither is fused, so that equal ones
/// still cancel.
fn fused(graph: &Graph, sum: usize) -> Option<(Node, u32)> {
    let Node::Arithmetic(operation @ (Arithmetic::Add | Arithmetic::Sub), [left, right, _]) =
        graph.nodes[sum]
    else {
        return None;
    };
    let factors = |node: u32| match graph.nodes[node as usize] {
        Node::Arithmetic(Arithmetic::Mul, [a, b, _]) => Some((a, b)),
        _ => None,
    };
    let (when_subtracted, (a, b), product, other) = match (factors(left), factors(right)) {
        (Some(factors), None) => (Arithmetic::MulSub, factors, left, right),
        (None, Some(factors)) => (Arithmetic::NegatedMulAdd, factors, right, left),
        _ => return None,
    };
    let operation = if operation == Arithmetic::Add { Arithmetic::MulAdd } else { when_subtracted };
    Some((Node::Arithmetic(operation, [a, b, other]), product))
}

/// For each node, how many batches of its own routine come before it is known.
fn ranks(graph: &Graph) -> Vec<usize> {
    let mut ranks = Vec::<usize>::with_capacity(graph.size());
    for (node, routine) in graph.nodes.iter().zip(&graph.routines) {
        let own = operands(node).iter().filter(|&&operand| graph.routines[operand as usize] == *routine);
        let latest = own.map(|&operand| ranks[operand as usize]).max().unwrap_or(0);
        ranks.push(latest + usize::from(matches!(node, Node::Call(..) | Node::Lookup(..))));
    }
    ranks
}
