//! Which nodes are alike: those that apply the same operation to like operands. All constants are alike, and so are all
//! inputs of one routine. Like nodes are equally deep, so none depends on another.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use crate::program::dataflow::Dataflow;
use crate::program::graph::Node;

const END: u32 = u32::MAX;

pub struct Classes {
    /// For each node that is needed, its class, and the node before it in that.
    links: Vec<(u32, u32)>,
    classes: Vec<Class>,
}

struct Class {
    last: u32,
    size: u32,
}

impl Classes {
    pub fn new(flow: &Dataflow) -> Self {
        let (mut links, mut classes) = (vec![(END, END); flow.nodes.len()], Vec::new());
        let mut by_shape = FxHashMap::with_capacity_and_hasher(flow.nodes.len() / 2, Default::default());
        for (k, &node) in flow.nodes.iter().enumerate().filter(|entry| flow.is_needed[entry.0]) {
            let shape = match (node, node.operands()) {
                (Node::Input(_, routine), _) => Node::Input(0, routine),
                // Each has its own array, and is like no other.
                (Node::Lookup(op, ..), _) => Node::Lookup(op, k as u32, 0),
                (_, Some(operands)) => node.with_operands(operands.map(|operand| links[operand].0)),
                (_, None) => Node::Constant(0),
            };
            let number = *by_shape.entry(shape).or_insert_with(|| {
                classes.push(Class { last: END, size: 0 });
                classes.len() as u32 - 1
            });
            let class = &mut classes[number as usize];
            links[k] = (number, std::mem::replace(&mut class.last, k as u32));
            class.size += 1;
        }
        Self { links, classes }
    }

    /// The last node of each class of several operations, with the deepest first.
    pub fn repeated(&self, flow: &Dataflow) -> Vec<u32> {
        let repeated = self.classes.iter().filter(|class| class.size > 1).map(|class| class.last);
        let mut lasts = Vec::from_iter(repeated.filter(|&k| flow.nodes[k as usize].operands().is_some()));
        lasts.sort_unstable_by_key(|&k| (Reverse(flow.graph.depths[k as usize]), k));
        lasts
    }

    /// A node and the like ones before it.
    pub fn down_from(&self, node: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(node), |&k| Some(self.links[k as usize].1).filter(|&next| next != END))
    }

    pub fn is_repeated(&self, node: usize) -> bool {
        self.classes[self.links[node].0 as usize].size > 1
    }
}
