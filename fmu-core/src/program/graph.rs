//! The operations of a program as a graph, in which equal operations are one node and constants are folded.

use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Range;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::expr::{Array, Op};
use crate::linalg::LANES;

/// A graph of at most [`Routine::COUNT`] routines. Each operation belongs to the latest routine among its inputs, so
/// what depends only on an early routine's inputs is not computed again by a later one.
#[derive(Default)]
pub struct Graph {
    pub(super) nodes: Vec<Node>,
    pub(super) routines: Vec<Routine>,
    /// The length of the longest chain of operations that ends in each node.
    pub(super) depths: Vec<u32>,
    pub(super) outputs: Vec<Output>,
    pub(super) cells: usize,
    /// What the look-ups read, and the place of each by its identity.
    pub(super) arrays: Vec<Array>,
    array_places: FxHashMap<usize, u32>,
    /// The number of each node, found by its content.
    known: HashTable<u32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Routine(pub u8);

/// A node or its negative. The sign costs nothing, as the operation that reads it absorbs it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Node {
    /// The bits of a number.
    Constant(u64),
    Input(u32, Routine),
    /// Operands past the arity repeat the last.
    Arithmetic(Arithmetic, [u32; 3]),
    Call(Op, [u32; 2]),
    /// With its operand, and the place of its array.
    Lookup(Op, u32, u32),
    /// One number of a vector. A graph has none.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    Lane(u32, u8),
}

/// What a processor does in one instruction. A comparison gives a mask, whose bits are all set or all clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Arithmetic {
    Add,
    Sub,
    Mul,
    Div,
    Sqrt,
    And,
    Less,
    NotEqual,
    /// The second operand where the third, a mask, is set, and otherwise the first.
    Blend,
    /// a b + c, a b - c and c - a b, rounded once. A graph has neither these nor the next.
    MulAdd,
    MulSub,
    NegatedMulAdd,
    /// Two numbers as a vector, and two such vectors as one of four.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    Pair,
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    Join,
}

pub(super) struct Output {
    pub cell: u32,
    pub node: u32,
    pub routine: Routine,
}

impl Node {
    /// With the last repeated up to three.
    #[inline]
    pub fn operands(&self) -> Option<[usize; 3]> {
        match *self {
            Self::Arithmetic(_, [a, b, c]) => Some([a as usize, b as usize, c as usize]),
            Self::Call(_, [a, b]) => Some([a as usize, b as usize, b as usize]),
            Self::Lookup(_, operand, _) | Self::Lane(operand, _) => Some([operand as usize; 3]),
            Self::Constant(_) | Self::Input(..) => None,
        }
    }

    /// The same arithmetic or call on other operands.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    pub fn with_operands(self, [a, b, c]: [u32; 3]) -> Self {
        match self {
            Self::Arithmetic(operation, _) => Self::Arithmetic(operation, [a, b, c]),
            Self::Call(op, _) => Self::Call(op, [a, b]),
            _ => unreachable!("it is no such operation"),
        }
    }

    #[inline]
    pub fn number(self) -> Option<f64> {
        if let Self::Constant(bits) = self { Some(f64::from_bits(bits)) } else { None }
    }
}

impl Hash for Node {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let pair = |high: u32, low: u32| u64::from(high) << 32 | u64::from(low);
        let words = match *self {
            Self::Constant(bits) => (bits, 0),
            Self::Input(cell, routine) => (pair(cell, routine.0.into()), 1),
            Self::Arithmetic(operation, [a, b, c]) => (pair(a, b), pair(c, operation as u32)),
            Self::Call(op, [a, b]) | Self::Lookup(op, a, b) => (pair(a, b), op as u64),
            Self::Lane(node, lane) => (pair(node, lane.into()), 2),
        };
        words.hash(hasher);
    }
}

impl Routine {
    pub const COUNT: usize = 8;

    #[inline]
    pub(super) fn index(self) -> usize {
        self.0.into()
    }
}

impl Value {
    fn node(self) -> u32 {
        self.0 >> 1
    }

    fn is_negative(self) -> bool {
        self.0 & 1 == 1
    }

    fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }
}

impl std::ops::Neg for Value {
    type Output = Self;
    fn neg(self) -> Self {
        self.negated_if(true)
    }
}

impl Graph {
    /// Cells for the caller's inputs or outputs, in whole groups of lanes. No cell may serve one routine as both.
    pub fn reserve(&mut self, count: usize) -> Range<usize> {
        let start = self.cells;
        self.cells += count.next_multiple_of(LANES);
        start..start + count
    }

    /// What a cell holds when `routine` runs. Later routines read it there too.
    pub fn input(&mut self, cell: usize, routine: Routine) -> Value {
        self.intern(Node::Input(cell as u32, routine), routine)
    }

    pub fn inputs(&mut self, cells: Range<usize>, routine: Routine) -> Vec<Value> {
        cells.map(|cell| self.input(cell, routine)).collect()
    }

    pub fn output(&mut self, cell: usize, value: Value, routine: Routine) {
        assert!(self.routine(value) <= routine, "an output needs the input of a later routine");
        let node = self.signed(value);
        self.outputs.push(Output { cell: cell as u32, node, routine });
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// The routine that computes a value.
    pub fn routine(&self, value: Value) -> Routine {
        self.routines[value.node() as usize]
    }

    pub fn constant(&mut self, number: f64) -> Value {
        self.bits(number.abs().to_bits()).negated_if(number < 0.0)
    }

    pub fn number(&self, value: Value) -> Option<f64> {
        let number = self.nodes[value.node() as usize].number()?;
        Some(if value.is_negative() { -number } else { number })
    }

    pub fn add(&mut self, a: Value, b: Value) -> Value {
        match (self.number(a), self.number(b)) {
            (Some(a), Some(b)) => self.constant(a + b),
            (Some(0.0), _) => b,
            (_, Some(0.0)) => a,
            _ => {
                let (first, second) = self.in_order(a, b);
                let is_sum = first.is_negative() == second.is_negative();
                let operation = if is_sum { Arithmetic::Add } else { Arithmetic::Sub };
                self.binary(operation, first.node(), second.node()).negated_if(first.is_negative())
            }
        }
    }

    pub fn mul(&mut self, a: Value, b: Value) -> Value {
        match (self.number(a), self.number(b)) {
            (Some(factor), _) => self.scale(factor, b),
            (_, Some(factor)) => self.scale(factor, a),
            _ => self.product(a, b),
        }
    }

    pub fn scale(&mut self, factor: f64, value: Value) -> Value {
        match self.number(value) {
            Some(number) if number != 0.0 && factor != 0.0 => self.constant(factor * number),
            None if factor.abs() == 1.0 => value.negated_if(factor < 0.0),
            None if factor != 0.0 => {
                let factor = self.constant(factor);
                self.product(factor, value)
            }
            _ => self.constant(0.0),
        }
    }

    pub fn div(&mut self, a: Value, b: Value) -> Value {
        match (self.number(a), self.number(b)) {
            (Some(a), Some(b)) => self.constant(a / b),
            (Some(0.0), _) => a,
            // A zero that is negative only by the order of its operands must not turn an infinity over.
            _ => {
                let divisor = self.signed(b);
                self.binary(Arithmetic::Div, a.node(), divisor).negated_if(a.is_negative())
            }
        }
    }

    /// A sum with constant coefficients. Terms with equal coefficients are added before they are scaled, and sums that
    /// differ only in sign share their nodes.
    pub fn sum(&mut self, terms: impl IntoIterator<Item = (f64, Value)>) -> Value {
        let signed = |(factor, value): (f64, Value)| (factor.abs(), value.negated_if(factor < 0.0));
        let mut terms: SmallVec<[_; 8]> = terms.into_iter().map(signed).collect();
        terms.sort_unstable_by_key(|&(factor, value)| {
            (factor.to_bits(), self.routine(value), self.rank(value))
        });
        let mut groups: SmallVec<[Value; 8]> = SmallVec::new();
        for group in terms.chunk_by(|a, b| a.0 == b.0) {
            let sum = group[1..].iter().fold(group[0].1, |sum, term| self.add(sum, term.1));
            groups.push(self.scale(group[0].0, sum));
        }
        groups.sort_unstable_by_key(|&value| (self.routine(value), self.rank(value)));
        groups.into_iter().reduce(|sum, group| self.add(sum, group)).unwrap_or_else(|| self.constant(0.0))
    }

    /// 1 where `value > 0`, and otherwise 0.
    pub(super) fn positive(&mut self, value: Value) -> Value {
        let [zero, one] = [0.0, 1.0].map(|number| self.constant(number).node());
        let mask = match value.is_negative() {
            true => self.binary(Arithmetic::Less, value.node(), zero),
            false => self.binary(Arithmetic::Less, zero, value.node()),
        };
        self.binary(Arithmetic::And, mask.node(), one)
    }

    /// `then` where the condition is not zero.
    pub(super) fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        let [zero, one] = [0.0, 1.0].map(|number| self.constant(number).node());
        let mask = match self.nodes[condition.node() as usize] {
            _ if then == otherwise => return then,
            Node::Arithmetic(Arithmetic::And, [mask, level, _]) if level == one && self.is_mask(mask) => mask,
            _ => self.binary(Arithmetic::NotEqual, condition.node(), zero).node(),
        };
        if otherwise.node() == zero {
            return self.binary(Arithmetic::And, mask, then.node()).negated_if(then.is_negative());
        }
        let otherwise = self.signed(otherwise.negated_if(then.is_negative()));
        self.arithmetic(Arithmetic::Blend, [otherwise, then.node(), mask]).negated_if(then.is_negative())
    }

    /// Any operation of at most two operands, by its function.
    pub(super) fn call(&mut self, op: Op, a: Value, b: Value) -> Value {
        let [a, b] = [a, b].map(|operand| self.signed(operand));
        match op {
            Op::Sqrt => self.binary(Arithmetic::Sqrt, a, a),
            _ => {
                self.intern(Node::Call(op, [a, b]), self.routines[a as usize].max(self.routines[b as usize]))
            }
        }
    }

    pub(super) fn look_up(&mut self, op: Op, array: &Array, operand: Value) -> Value {
        let operand = self.signed(operand);
        let place = *self.array_places.entry(array.identity()).or_insert_with(|| {
            self.arrays.push(array.clone());
            self.arrays.len() as u32 - 1
        });
        self.intern(Node::Lookup(op, operand, place), self.routines[operand as usize])
    }

    /// Repeats another graph's operations with `input(cell)` for its inputs, and returns its outputs in their order.
    pub fn include(&mut self, other: &Graph, input: impl Fn(usize) -> Value) -> Vec<Value> {
        let mut values = Vec::<Value>::with_capacity(other.size());
        for &node in &other.nodes {
            let value = match node {
                Node::Constant(bits) => self.bits(bits),
                Node::Input(cell, _) => input(cell as usize),
                Node::Call(op, [a, b]) => self.call(op, values[a as usize], values[b as usize]),
                Node::Lookup(op, a, array) => {
                    self.look_up(op, &other.arrays[array as usize], values[a as usize])
                }
                Node::Lane(..) => unreachable!("a graph has none"),
                Node::Arithmetic(operation, operands) => {
                    let [a, b, c] = operands.map(|operand| values[operand as usize]);
                    match operation {
                        Arithmetic::Add => self.add(a, b),
                        Arithmetic::Sub => self.add(a, -b),
                        Arithmetic::Mul => self.mul(a, b),
                        _ => {
                            let operands = [a, b, c].map(|operand| self.signed(operand));
                            self.arithmetic(operation, operands)
                        }
                    }
                }
            };
            values.push(value);
        }
        other.outputs.iter().map(|output| values[output.node as usize]).collect()
    }

    /// Makes room for so many more nodes.
    pub fn expect(&mut self, count: usize) {
        self.nodes.reserve(count);
        self.routines.reserve(count);
        self.depths.reserve(count);
        self.known.reserve(count, |&number| FxBuildHasher.hash_one(self.nodes[number as usize]));
    }

    /// Frees the table that finds equal nodes, once no more are to be added.
    pub fn shrink(&mut self) {
        self.known = HashTable::new();
        self.nodes.shrink_to_fit();
    }

    fn is_mask(&self, node: u32) -> bool {
        matches!(self.nodes[node as usize], Node::Arithmetic(Arithmetic::Less | Arithmetic::NotEqual, _))
    }

    fn product(&mut self, a: Value, b: Value) -> Value {
        let (first, second) = self.in_order(a, b);
        self.binary(Arithmetic::Mul, first.node(), second.node())
            .negated_if(a.is_negative() != b.is_negative())
    }

    /// Operands go by their depth before their age. So like devices get like nodes, although the first of them has made
    /// what they share, and a sum takes last what is known last.
    #[inline]
    fn rank(&self, value: Value) -> u64 {
        u64::from(self.depths[value.node() as usize]) << 32 | u64::from(value.0)
    }

    #[inline]
    fn in_order(&self, a: Value, b: Value) -> (Value, Value) {
        if self.rank(a) <= self.rank(b) { (a, b) } else { (b, a) }
    }

    /// A node that holds the value with its sign. It is a subtraction from zero, so that zero stays positive.
    fn signed(&mut self, value: Value) -> u32 {
        match (self.number(value), self.nodes[value.node() as usize]) {
            _ if !value.is_negative() => value.node(),
            (Some(number), _) => self.bits((0.0 + number).to_bits()).node(),
            (_, Node::Arithmetic(Arithmetic::Sub, [a, b, _])) => self.binary(Arithmetic::Sub, b, a).node(),
            _ => {
                let zero = self.constant(0.0).node();
                self.binary(Arithmetic::Sub, zero, value.node()).node()
            }
        }
    }

    fn bits(&mut self, bits: u64) -> Value {
        self.intern(Node::Constant(bits), Routine::default())
    }

    fn binary(&mut self, operation: Arithmetic, a: u32, b: u32) -> Value {
        self.arithmetic(operation, [a, b, b])
    }

    fn arithmetic(&mut self, operation: Arithmetic, operands: [u32; 3]) -> Value {
        let [a, b, c] = operands.map(|operand| self.routines[operand as usize]);
        self.intern(Node::Arithmetic(operation, operands), a.max(b).max(c))
    }

    fn intern(&mut self, node: Node, routine: Routine) -> Value {
        let nodes = &self.nodes;
        let entry = self.known.entry(
            FxBuildHasher.hash_one(node),
            |&number| nodes[number as usize] == node,
            |&number| FxBuildHasher.hash_one(nodes[number as usize]),
        );
        let number = *entry.or_insert(nodes.len() as u32).get();
        if number as usize == self.nodes.len() {
            let deepest = |[a, b, c]: [usize; 3]| self.depths[a].max(self.depths[b]).max(self.depths[c]);
            self.depths
                .push(node.operands().map_or(u32::from(node.number().is_none()), |each| deepest(each) + 1));
            self.nodes.push(node);
            self.routines.push(routine);
        }
        Value(number << 1)
    }
}
