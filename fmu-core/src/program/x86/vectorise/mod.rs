//! Doing like operations side by side, in the lanes of a vector register.
//!
//! A circuit repeats itself: in its devices, and often in whole phases or amplifiers. So does the graph of its equations and
//! of their factorisation. Like nodes are joined into packs, and then their operands, as far down as that goes (Larsen and
//! Amarasinghe, Exploiting superword level parallelism, PLDI 2000). Each lane does what its node did, so no result changes.

mod classes;
mod packs;

use rustc_hash::FxHashMap;

use crate::linalg::LANES;
use crate::program::dataflow::Dataflow;
use crate::program::graph::{Arithmetic, Node, Routine};
use packs::{Packs, Source, Tuple};

/// A pack takes the number of its first node, and the others become its lanes.
pub fn vectorise(flow: &mut Dataflow) {
    let packs = Packs::new(flow);
    let mut known = FxHashMap::with_capacity_and_hasher(packs.all.len() / 2, Default::default());
    for pack in &packs.all {
        let operands = pack.operands(flow).map(|tuple| vector(flow, &packs, &mut known, tuple));
        let first = pack.nodes[0];
        flow.nodes[first as usize] = flow.nodes[first as usize].with_operands(operands);
        flow.widths[first as usize] = pack.width() as u8;
        for (lane, &node) in pack.members().iter().enumerate().skip(1) {
            flow.nodes[node as usize] = Node::Lane(first, lane as u8);
        }
    }
}

/// A node whose first lanes hold these. `known` has those that were made.
fn vector(flow: &mut Dataflow, packs: &Packs, known: &mut FxHashMap<Tuple, u32>, tuple: Tuple) -> u32 {
    let (source, first, width) = (packs.source(flow, &tuple), tuple.nodes[0], tuple.width());
    if source == Source::Pack {
        return first;
    } else if let Some(&node) = known.get(&tuple) {
        return node;
    }
    let node = match source {
        Source::Constants => {
            let cell = flow.memory.len().next_multiple_of(width);
            flow.memory.resize(cell, 0.0);
            flow.memory.extend(tuple.nodes[..width].iter().flat_map(|&k| flow.nodes[k as usize].number()));
            Node::Input(cell as u32, Routine::default())
        }
        Source::Cells => flow.nodes[first as usize],
        _ if width < LANES => Node::Arithmetic(Arithmetic::Pair, [first, tuple.nodes[1], tuple.nodes[1]]),
        _ => {
            let [low, high] = [0, 2].map(|k| vector(flow, packs, known, Tuple::of(&tuple.nodes[k..k + 2])));
            Node::Arithmetic(Arithmetic::Join, [low, high, high])
        }
    };
    let number = flow.nodes.len() as u32;
    flow.nodes.push(node);
    flow.routines.push(flow.routines[first as usize]);
    flow.widths.push(width as u8);
    known.insert(tuple, number);
    number
}
