//! The order in which a program's nodes are computed.
//!
//! A routine is a sequence of segments, and after each the functions whose arguments are ready are called in batches. So
//! the exponentials of all devices are computed side by side. Arithmetic waits until it is needed, which keeps few values
//! alive: most code is too long for a processor's first cache, and its time goes with its length.

use std::ops::Range;

use super::dataflow::Dataflow;
use super::graph::{Node, Routine};

pub struct Schedule {
    /// The segments of each routine.
    pub routines: Vec<Range<usize>>,
    /// For each node, the first segment in which it is known.
    pub segments: Vec<u32>,
    /// The nodes that the outputs need, each after its operands.
    pub order: Vec<u32>,
}

impl Schedule {
    /// A function is called as early as it can be, and arithmetic is done in the last segment of its routine that is early
    /// enough.
    pub fn new(flow: &Dataflow) -> Self {
        let order = depth_first(flow);
        let is_call = |node: &Node| matches!(node, Node::Call(..) | Node::Lookup(..));
        let (mut ranks, mut counts) = (vec![0u32; flow.nodes.len()], [1; Routine::COUNT]);
        for k in order.iter().map(|&k| k as usize) {
            let (node, routine) = (&flow.nodes[k], flow.routines[k]);
            let own = |operand: usize| if flow.routines[operand] == routine { ranks[operand] } else { 0 };
            ranks[k] = node.operands().map_or(0, |[a, b, c]| own(a).max(own(b)).max(own(c)))
                + u32::from(is_call(node));
            counts[routine.index()] = counts[routine.index()].max(ranks[k] as usize + 1);
        }
        let mut end = 0;
        let routines = Vec::from_iter(counts.map(|count| (end, end += count).0..end));
        let mut segments =
            Vec::from_iter(flow.routines.iter().map(|routine| routines[routine.index()].end as u32 - 1));
        for k in order.iter().rev().map(|&k| k as usize) {
            let node = &flow.nodes[k];
            if !matches!(node, Node::Arithmetic(..) | Node::Lane(..)) {
                segments[k] = routines[flow.routines[k].index()].start as u32 + ranks[k];
            }
            let needed = segments[k] - u32::from(is_call(node));
            if let Some(operands) = node.operands() {
                operands.into_iter().for_each(|operand| segments[operand] = segments[operand].min(needed));
            }
        }
        Self { routines, segments, order }
    }
}

/// The outputs' nodes as they were made, each right after what it still needs. Of two operands the older comes first.
fn depth_first(Dataflow { graph, nodes, .. }: &Dataflow) -> Vec<u32> {
    let mut roots = Vec::from_iter(graph.outputs.iter().map(|output| output.node));
    roots.sort_unstable();
    let (mut order, mut is_placed, mut path) =
        (Vec::with_capacity(nodes.len()), vec![false; nodes.len()], Vec::new());
    for root in roots {
        path.extend((!is_placed[root as usize]).then_some(root));
        while let Some(&node) = path.last() {
            let open = |operand: usize| if is_placed[operand] { usize::MAX } else { operand };
            match nodes[node as usize]
                .operands()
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
