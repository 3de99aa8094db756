//! Choosing which like nodes share a register.

use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::classes::Classes;
use crate::linalg::LANES;
use crate::program::dataflow::Dataflow;
use crate::program::graph::Node;

/// The fewest nodes in a pack, in each round. So a pack takes no nodes from a fuller one.
const ROUNDS: [usize; 3] = [4, 3, 2];
/// A pack whose lanes a node should keep is looked for this far below it.
const DEEPEST_SEARCH: usize = 12;

type Few<T> = SmallVec<[T; 8]>;

pub struct Packs {
    pub all: Vec<Tuple>,
    /// For each node.
    places: Vec<Place>,
    /// The operands that have to be put together lane by lane.
    gathered: FxHashSet<Tuple>,
}

/// Two to four like nodes. The last fills the other lanes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Tuple {
    pub nodes: [u32; LANES],
    count: u8,
}

/// Where a vector of some nodes comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Pack,
    Constants,
    /// Inputs that lie side by side.
    Cells,
    Lanes,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Packed {
        pack: u32,
        lane: u8,
    },
    Free,
    /// It was in a pack that did not pay. It is not tried again in this round, which keeps the search linear.
    Refused,
}

impl Packs {
    pub fn new(flow: &Dataflow) -> Self {
        let (classes, places) = (Classes::new(flow), vec![Place::Free; flow.nodes.len()]);
        let mut packs = Self { all: Vec::new(), places, gathered: FxHashSet::default() };
        let (repeated, mut free) = (classes.repeated(flow), Vec::new());
        for fewest in ROUNDS {
            for &last in &repeated {
                free.clear();
                free.extend(classes.down_from(last).filter(|&k| packs.places[k as usize] == Place::Free));
                if free.len() >= fewest {
                    let seeds = packs.seeds(flow, &classes, &free, fewest);
                    seeds.into_iter().for_each(|seed| packs.grow(flow, seed));
                }
            }
            packs
                .places
                .iter_mut()
                .filter(|place| **place == Place::Refused)
                .for_each(|place| *place = Place::Free);
        }
        packs
    }

    pub fn source(&self, flow: &Dataflow, tuple: &Tuple) -> Source {
        let is_input = |k: usize, first: u32| matches!(flow.nodes[tuple.nodes[k] as usize], Node::Input(cell, _) if cell == first + k as u32);
        match (self.places[tuple.nodes[0] as usize], flow.nodes[tuple.nodes[0] as usize]) {
            (Place::Packed { pack, .. }, _) if self.all[pack as usize].begins_with(tuple) => Source::Pack,
            (_, Node::Constant(_)) => Source::Constants,
            (_, Node::Input(first, _)) if (1..tuple.width()).all(|k| is_input(k, first)) => Source::Cells,
            _ => Source::Lanes,
        }
    }

    /// Divides like nodes into tuples. Those that follow from one pack keep its lanes, and the others their order.
    fn seeds(&self, flow: &Dataflow, classes: &Classes, nodes: &[u32], fewest: usize) -> Few<Tuple> {
        if nodes.len() == 2 {
            return smallvec![Tuple::of(&[nodes[1], nodes[0]])];
        }
        let mut origins = Few::from_iter(nodes.iter().map(|&k| (self.origin(flow, classes, k as usize), k)));
        origins.sort_unstable();
        // Several may follow from one lane, and the first of each lane go together.
        let (mut following, mut others) = (Few::new(), Few::new());
        for of_lane in origins.chunk_by(|a, b| a.0 == b.0) {
            for (turn, &(origin, node)) in of_lane.iter().enumerate() {
                match origin {
                    Place::Packed { pack, lane } => following.push(((pack, turn), lane, node)),
                    _ => others.push(node),
                }
            }
        }
        following.sort_unstable();
        let mut seeds = Few::new();
        for together in following.chunk_by(|a, b| a.0 == b.0) {
            let nodes: [u32; LANES] = std::array::from_fn(|k| together[k.min(together.len() - 1)].2);
            match together.len() {
                1 => others.push(nodes[0]),
                count => seeds.push(Tuple::of(&nodes[..count])),
            }
        }
        others.sort_unstable();
        // What is left over from full packs has no better partners to wait for.
        let is_enough = |chunk: &&[u32]| chunk.len() > 1 && others.len() >= fewest;
        seeds.extend(others.chunks(LANES).filter(is_enough).map(Tuple::of));
        seeds
    }

    /// The place of a packed node a little below this one, if there is one.
    fn origin(&self, flow: &Dataflow, classes: &Classes, mut node: usize) -> Place {
        for _ in 0..DEEPEST_SEARCH {
            let Some(operands) = flow.nodes[node].operands() else { break };
            let repeated = operands.into_iter().filter(|&k| classes.is_repeated(k));
            let is_packed = |k: usize| self.places[k] < Place::Free;
            let Some(next) = repeated.max_by_key(|&k| (is_packed(k), flow.graph.depths[k])) else { break };
            if is_packed(next) {
                return self.places[next];
            }
            node = next;
        }
        Place::Free
    }

    /// Packs a tuple and what it can of its operands, if that saves more instructions than it costs to fill and empty lanes.
    fn grow(&mut self, flow: &Dataflow, seed: Tuple) {
        let (first, mut gathered) = (self.all.len(), Few::new());
        let (mut next, mut saved, mut spent) = (first, 0, seed.members().len() / 2);
        self.add(seed);
        while let Some(&pack) = self.all.get(next) {
            (next, saved) = (next + 1, saved + pack.members().len() - 1);
            let operands = pack.operands(flow);
            for (k, &operand) in operands.iter().enumerate() {
                if (k > 0 && operand == operands[k - 1]) || self.source(flow, &operand) != Source::Lanes {
                    continue;
                } else if self.can_pack(flow, &operand) {
                    self.add(operand);
                } else if self.gathered.insert(operand) {
                    gathered.push(operand);
                    spent += operand.members().len();
                }
            }
        }
        if saved <= spent {
            for pack in self.all.drain(first..) {
                pack.nodes.into_iter().for_each(|node| self.places[node as usize] = Place::Refused);
            }
            gathered.iter().for_each(|operand| _ = self.gathered.remove(operand));
        }
    }

    fn can_pack(&self, flow: &Dataflow, tuple: &Tuple) -> bool {
        let members = tuple.members();
        let is_free =
            |k: usize| self.places[members[k] as usize] == Place::Free && !members[..k].contains(&members[k]);
        flow.nodes[members[0] as usize].operands().is_some() && (0..members.len()).all(is_free)
    }

    fn add(&mut self, tuple: Tuple) {
        for (lane, &node) in tuple.members().iter().enumerate() {
            self.places[node as usize] = Place::Packed { pack: self.all.len() as u32, lane: lane as u8 };
        }
        self.all.push(tuple);
    }
}

impl Tuple {
    pub fn of(nodes: &[u32]) -> Self {
        Self { nodes: std::array::from_fn(|k| nodes[k.min(nodes.len() - 1)]), count: nodes.len() as u8 }
    }

    pub fn members(&self) -> &[u32] {
        &self.nodes[..self.count.into()]
    }

    /// The lanes of its register.
    pub fn width(&self) -> usize {
        usize::from(self.count).next_power_of_two()
    }

    /// Of a tuple of operations.
    pub fn operands(&self, flow: &Dataflow) -> [Self; 3] {
        let [a, b, c, d] = self.nodes.map(|node| flow.nodes[node as usize].operands().unwrap_or_default());
        [0, 1, 2]
            .map(|k| Self { nodes: [a[k] as u32, b[k] as u32, c[k] as u32, d[k] as u32], count: self.count })
    }

    fn begins_with(&self, other: &Self) -> bool {
        self == other || self.members().starts_with(other.members())
    }
}
