//! A finished graph in the operations that a processor has. A product that only one sum reads is fused with it, where the
//! processor can do that.

use super::graph::{Arithmetic, Graph, Node, Routine};
use crate::linalg::can_fuse;

/// A function costs about as much as this many additions.
const OPERATIONS_IN_A_CALL: usize = 10;

pub struct Dataflow<'a> {
    pub graph: &'a Graph,
    /// The graph's, under the same numbers, and then any that were added.
    pub nodes: Vec<Node>,
    pub routines: Vec<Routine>,
    /// How many numbers each node holds. An operation reads as many of its operands' first numbers as it gives.
    pub widths: Vec<u8>,
    /// For each of the graph's nodes, whether an output needs it.
    pub is_needed: Vec<bool>,
    /// The graph's cells, and then any that hold constants.
    pub memory: Vec<f64>,
}

impl<'a> Dataflow<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let (mut nodes, mut reads, fuses) = (Vec::with_capacity(2 * graph.size()), reads(graph), can_fuse());
        nodes.extend_from_slice(&graph.nodes);
        for (sum, node) in nodes.iter_mut().enumerate().filter(|_| fuses) {
            if let Some((fused, product)) = fused(graph, sum)
                && reads[sum] > 0
                && reads[product] == 1
                && graph.routines[product] == graph.routines[sum]
            {
                (*node, reads[product]) = (fused, 0);
            }
        }
        Self {
            graph,
            nodes,
            routines: graph.routines.clone(),
            widths: vec![1; graph.size()],
            is_needed: reads.iter().map(|&count| count > 0).collect(),
            memory: vec![0.0; graph.cells],
        }
    }

    /// Each routine's cost, in additions or multiplications of single numbers.
    pub fn operations(&self) -> [usize; Routine::COUNT] {
        let mut operations = [0; Routine::COUNT];
        self.graph.outputs.iter().for_each(|output| operations[output.routine.index()] += 1);
        for ((node, routine), _) in
            self.graph.nodes.iter().zip(&self.routines).zip(&self.is_needed).filter(|entry| *entry.1)
        {
            operations[routine.index()] += match node {
                Node::Arithmetic(..) => 1,
                Node::Call(..) | Node::Lookup(..) => 1 + OPERATIONS_IN_A_CALL,
                _ => 0,
            };
        }
        operations
    }
}

/// For each node, how many outputs, and nodes that they need, read it.
fn reads(graph: &Graph) -> Vec<u32> {
    let mut reads = vec![0; graph.size()];
    graph.outputs.iter().for_each(|output| reads[output.node as usize] += 1);
    for (k, node) in graph.nodes.iter().enumerate().rev() {
        if let Some([a, b, c]) = node.operands().filter(|_| reads[k] > 0) {
            reads[a] += 1;
            reads[b] += u32::from(b != a);
            reads[c] += u32::from(c != b);
        }
    }
    reads
}

/// A sum as one operation with a product in it, and that product. Of two products neither is fused, so that equal ones
/// still cancel.
fn fused(graph: &Graph, sum: usize) -> Option<(Node, usize)> {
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
    Some((Node::Arithmetic(operation, [a, b, other]), product as usize))
}
