//! Boundary layers, in which a comparison slides along its threshold.
//!
//! Where both sides of a jump drive the level back to the threshold, the solution stays on it, and the law takes the value
//! between its two sides that keeps it there (Filippov, Differential Equations with Discontinuous Righthand Sides, 1988,
//! section 4). That is the limit of a ramp from one side to the other, as the ramp grows steep (Utkin, Sliding Modes in
//! Control and Optimization, 1992, chapter 2). Here the ramp is far narrower than any tolerance. Its ends are events, so a
//! circuit that was linear between events stays so if the jump is by a constant.

use std::hash::{DefaultHasher, Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::comparisons;
use crate::circuit::{Circuit, Law};
use crate::expr::{Expr, Memo, Op};

/// One Newton iteration moves along the ramp by at most this share of it, plus half of where it is.
const LONGEST_MOVE: f64 = 0.5;
/// A law has twice as many pieces for each layer in a product, and may have this many.
const MOST_COMPARISONS: usize = 4096;

/// It is part of a serialised state.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    /// Its place among the comparisons of the laws, before any has a layer.
    pub comparison: u32,
    /// The ramp runs from a level of zero to this.
    pub width: f64,
}

/// `None` if a layer is not one of this circuit, or if they are too entangled.
pub fn with_layers(circuit: &Circuit, layers: &[Layer]) -> Option<Circuit> {
    let laws = |circuit: &Circuit| comparisons(circuit.branches.iter().map(|branch| branch.law.expr()));
    let (plain, mut circuit) = (laws(circuit), circuit.clone());
    let mut memo = Memo::default();
    let spellings = Vec::from_iter(plain.iter().map(|comparison| memo.fold(comparison, spelling)));
    for layer in layers {
        let own = spellings.get(layer.comparison as usize).filter(|_| layer.width > 0.0)?;
        // With a ramp each, the laws that write out one comparison would have to enter them all at once.
        let twins = plain.iter().zip(&spellings).filter(|entry| entry.1 == own).map(|entry| entry.0);
        let (ramp, mut memo) = (Ramp::new(twins.collect(), layer.width)?, Memo::default());
        for branch in &mut circuit.branches {
            let rewritten = memo.fold(branch.law.expr(), |expr, operands| ramp.rewrite(expr, operands));
            branch.law = match (&branch.law, rewritten.sides) {
                (Law::Resistance(_), Some([Expr::Number(below), Expr::Number(above)]))
                    if below * above > 0.0 =>
                {
                    Law::Conduction(branch.voltage() * ramp.conductance([1.0 / below, 1.0 / above]))
                }
                (law, _) => law.map(|_| rewritten.ramped),
            };
        }
        if laws(&circuit).len() > plain.len() + MOST_COMPARISONS {
            return None;
        }
    }
    Some(circuit)
}

/// A hash that is the same for expressions that are written alike.
fn spelling(expr: &Expr, operands: &[u64]) -> u64 {
    let mut hasher = DefaultHasher::new();
    match expr {
        Expr::Number(value) => value.to_bits().hash(&mut hasher),
        Expr::Leaf(leaf) => leaf.hash(&mut hasher),
        Expr::Term(term) if term.op().is_lookup() => expr.identity().hash(&mut hasher),
        Expr::Term(term) => (term.op(), operands).hash(&mut hasher),
    }
    hasher.finish()
}

struct Ramp<'a> {
    /// They are all written alike.
    comparisons: Vec<&'a Expr>,
    /// Whether the level is past the lower end, and past the upper one.
    edges: [Expr; 2],
    /// From 0 to 1 between them, and held there outside. Newton's method limits its moves, and would otherwise have to
    /// follow it through millions of widths.
    share: Expr,
}

#[derive(Clone)]
struct Rewritten {
    ramped: Expr,
    /// With the comparison false and true, if it reads that.
    sides: Option<[Expr; 2]>,
}

impl<'a> Ramp<'a> {
    fn new(comparisons: Vec<&'a Expr>, width: f64) -> Option<Self> {
        let Expr::Term(term) = *comparisons.first()? else { return None };
        let level = &term.operands()[0];
        let edges = [level.clone(), level - width].map(|level| Expr::apply(Op::Edge, &[level, width.into()]));
        let share = edges[1].select(1.0, edges[0].select(level / width, 0.0));
        Some(Self { comparisons, edges, share })
    }

    fn rewrite(&self, expr: &Expr, operands: &[Rewritten]) -> Rewritten {
        let with = |pick: &dyn Fn(&Rewritten) -> &Expr| {
            expr.with_operands(&Vec::from_iter(operands.iter().map(|operand| pick(operand).clone())))
        };
        let ramped = with(&|operand| &operand.ramped);
        let Expr::Term(term) = expr else { return Rewritten { ramped, sides: None } };
        if self.comparisons.iter().any(|comparison| expr.is(comparison)) {
            let sides = [Expr::ZERO, Expr::ONE];
            return Rewritten { ramped: self.blend(&sides), sides: Some(sides) };
        }
        let number = |k: usize| term.operands().get(k).and_then(Expr::number);
        let has_memory = term.op() == Op::Hysteresis && number(1) != Some(0.0);
        if has_memory || operands.iter().all(|operand| operand.sides.is_none()) {
            return Rewritten { ramped, sides: None };
        }
        let sides = [0, 1]
            .map(|k| with(&|operand| operand.sides.as_ref().map_or(&operand.ramped, |sides| &sides[k])));
        let is_linear = matches!(
            (term.op(), number(0), number(1)),
            (Op::Add | Op::Sub | Op::Neg, ..) | (Op::Mul, Some(_), _) | (Op::Mul | Op::Div, _, Some(_))
        );
        Rewritten { ramped: if is_linear { ramped } else { self.blend(&sides) }, sides: Some(sides) }
    }

    fn blend(&self, sides: &[Expr; 2]) -> Expr {
        self.choose(sides, &sides[0] + self.share.damped(LONGEST_MOVE) * (&sides[1] - &sides[0]))
    }

    /// A switch's. The one that holds the level can lie anywhere in the many decades between on and off, so it rises
    /// exponentially, and Newton's method treats it as it does a junction.
    fn conductance(&self, [below, above]: [f64; 2]) -> Expr {
        let span = (above / below).ln().abs();
        let (least, share) =
            if above.abs() > below.abs() { (below, self.share.clone()) } else { (above, 1.0 - &self.share) };
        self.choose(&[below.into(), above.into()], least * (share * span).junction(1.0, span).exp())
    }

    fn choose(&self, [below, above]: &[Expr; 2], between: Expr) -> Expr {
        self.edges[1].select(above, self.edges[0].select(between, below))
    }
}
