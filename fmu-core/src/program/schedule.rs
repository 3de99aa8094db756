//! The order in which a graph's nodes are computed.
//!
//! A routine is a sequence of segments, and after each the functions whose arguments are ready are called in batches. So
//! the exponentials of all devices are computed side by side. Arithmetic waits until it is needed, which keeps few values
//! alive: most code is too long for a processor's first cache, and its time goes with its length. A product that only one
//! sum reads is fused with it, where the processor can do that.

use std::ops::Range;

use super::graph::{Arithmetic, Graph, Node, Routine};
use crate::linalg::can_fuse;

pub struct Schedule {
    /// The segments of each routine.
    pub routines: Vec<Range<usize>>,
    /// The graph's, with sums that have taken in a product.
    pub nodes: Vec<Node>,
    /// For each node, the first segment in which it is known.
    pub segments: Vec<u32>,
    /// The nodes that the outputs need, each after its operands.
    pub order: Vec<u32>,
}

impl Schedule {
    pub fn new(graph: &Graph) -> Self {
        let reads = reads(graph);
        let (routines, segments) = segments(graph, &reads);
        let (mut nodes, fuses) = (graph.nodes.clone(), can_fuse());
        for sum in (0..graph.size()).filter(|&sum| fuses && reads[sum] > 0) {
            let is_own = |product: usize| reads[product] == 1 && segments[product] == segments[sum];
            if let Some((node, _)) = fused(graph, sum).filter(|found| is_own(found.1 as usize)) {
                nodes[sum] = node;
            }
        }
        Self { order: depth_first(graph, &nodes), routines, nodes, segments }
    }
}

/// With the last repeated up to three.
#[inline]
fn operands(node: &Node) -> Option<[usize; 3]> {
    match *node {
        Node::Arithmetic(_, [a, b, c]) => Some([a as usize, b as usize, c as usize]),
        Node::Call(_, [a, b]) => Some([a as usize, b as usize, b as usize]),
        Node::Lookup(_, operand, _) => Some([operand as usize; 3]),
        Node::Constant(_) | Node::Input(..) => None,
    }
}

/// For each node, how many outputs, and nodes that they need, read it.
fn reads(graph: &Graph) -> Vec<u32> {
    let mut reads = vec![0; graph.size()];
    graph.outputs.iter().for_each(|output| reads[output.node as usize] += 1);
    for (k, node) in graph.nodes.iter().enumerate().rev() {
        if let Some([a, b, c]) = operands(node).filter(|_| reads[k] > 0) {
            reads[a] += 1;
            reads[b] += u32::from(b != a);
            reads[c] += u32::from(c != b);
        }
    }
    reads
}

/// Those of each routine, and that of each node. A function is called as early as it can be, and arithmetic is done in the
/// last segment of its routine that is early enough.
fn segments(graph: &Graph, reads: &[u32]) -> (Vec<Range<usize>>, Vec<u32>) {
    let is_call = |node: &Node| matches!(node, Node::Call(..) | Node::Lookup(..));
    let (mut ranks, mut counts) = (Vec::<u32>::with_capacity(graph.size()), [1; Routine::COUNT]);
    for ((node, routine), &reads) in graph.nodes.iter().zip(&graph.routines).zip(reads) {
        let own = |operand: usize| if graph.routines[operand] == *routine { ranks[operand] } else { 0 };
        let rank =
            operands(node).map_or(0, |[a, b, c]| own(a).max(own(b)).max(own(c))) + u32::from(is_call(node));
        if reads > 0 {
            counts[routine.index()] = counts[routine.index()].max(rank as usize + 1);
        }
        ranks.push(rank);
    }
    let mut end = 0;
    let routines = Vec::from_iter(counts.map(|count| (end, end += count).0..end));
    let mut segments =
        Vec::from_iter(graph.routines.iter().map(|routine| routines[routine.index()].end as u32 - 1));
    for (k, node) in graph.nodes.iter().enumerate().rev().filter(|entry| reads[entry.0] > 0) {
        if !matches!(node, Node::Arithmetic(..)) {
            segments[k] = routines[graph.routines[k].index()].start as u32 + ranks[k];
        }
        let needed = segments[k] - u32::from(is_call(node));
        if let Some(operands) = operands(node) {
            operands.into_iter().for_each(|operand| segments[operand] = segments[operand].min(needed));
        }
    }
    (routines, segments)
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

/// The outputs' nodes as they were made, each right after what it still needs. Of two operands the older comes first.
fn depth_first(graph: &Graph, nodes: &[Node]) -> Vec<u32> {
    let mut roots = Vec::from_iter(graph.outputs.iter().map(|output| output.node));
    roots.sort_unstable();
    let (mut order, mut is_placed, mut path) =
        (Vec::with_capacity(nodes.len()), vec![false; nodes.len()], Vec::new());
    for root in roots {
        path.extend((!is_placed[root as usize]).then_some(root));
        while let Some(&node) = path.last() {
            let open = |operand: usize| if is_placed[operand] { usize::MAX } else { operand };
            match operands(&nodes[node as usize])
                .map_or(usize::MAX, |[a, b, c]| open(a).min(open(b)).min(open(c)))
            {
                usize::MAX => {
                    is_placed[node as usize] = true;
                    order.push(node);
                    path.pop();
                }
                operand => path.push(operand as u32),
            }
        }
    }
    order
}
