//! Laws with a rounded corner, such as a parabola between a flat piece and a straight one.
//!
//! An event is found by going past it with the modes held. But the parabola never takes a current through zero: held, it
//! turns back, and the equations have two solutions or none. Such a law is smooth enough to be solved as it is written,
//! so its comparisons are made afresh. They stay events, at which steps end. The law is the same as before.

use super::comparisons;
use super::joins::{Join, join};
use crate::circuit::Circuit;
use crate::expr::{Degree, Expr, Leaf, Memo, Op, Piece, Splitter};
use crate::ids::ModeId;

/// A law with more comparisons is a table, and each would cost an evaluation of all of it.
const MOST_COMPARISONS: usize = 32;

pub fn follow_rounded_corners(circuit: &mut Circuit) {
    for branch in &mut circuit.branches {
        let law = branch.law.expr();
        let events = comparisons([law]);
        if events.is_empty() || events.len() > MOST_COMPARISONS || !is_curved(law) {
            continue;
        }
        let joins = Vec::from_iter(events.into_iter().map(|event| (join(law, &event), event)));
        if joins.iter().any(|(join, _)| matches!(join, Join::Tangent | Join::Knee { .. })) {
            branch.law = branch.law.map(|law| made_afresh(law, &joins));
        }
    }
}

/// Whether a law only has that comparison so that steps end at it, and makes it afresh.
pub fn is_made_afresh(law: &Expr, comparison: &Expr) -> bool {
    Memo::default().fold(law, |expr, inner| {
        let Expr::Term(term) = expr else { return false };
        inner.contains(&true)
            || matches!((term.op(), term.operands()), (Op::Select, [event, a, b]) if event.is(comparison) && a.is(b))
    })
}

/// Whether it is nonlinear while its modes hold.
fn is_curved(law: &Expr) -> bool {
    let mode = Leaf::Mode(ModeId::new(0));
    let held = Memo::default().fold(law, |expr, operands: &[Expr]| match expr {
        Expr::Term(term) if term.op().is_event() => mode.into(),
        _ => expr.with_operands(operands),
    });
    Memo::default().degree(&held, |leaf| leaf != mode) == Degree::Nonlinear
}

fn made_afresh(law: &Expr, joins: &[(Join, Expr)]) -> Expr {
    // With a comparison at a knee comes how its pieces are to read the marked level.
    let visit = |expr: &Expr, operands: &[(Expr, Option<(Leaf, Expr)>)]| {
        let mut rebuilt = Vec::from_iter(operands.iter().map(|operand| operand.0.clone()));
        let Expr::Term(term) = expr else { return (expr.clone(), None) };
        if let (Op::Select, Some((leaf, marked))) = (term.op(), &operands[0].1) {
            let mut memo = Memo::default();
            for piece in &mut rebuilt[1..] {
                *piece = memo
                    .substitute(piece, |other| if other == *leaf { marked.clone() } else { other.into() });
            }
        }
        let event = expr.with_operands(&rebuilt);
        let join = joins.iter().find(|entry| term.op() == Op::Above && entry.1.is(expr));
        let (level, reading) = match join {
            None | Some((Join::Jump, _)) => return (event, None),
            Some((Join::Corner | Join::Tangent, _)) => (rebuilt[0].clone(), None),
            Some((Join::Knee { curves_above }, _)) => at_knee(&rebuilt[0], *curves_above),
        };
        let fresh = level.exceeds(0.0);
        (event.select(&fresh, &fresh), reading)
    };
    Memo::default().fold(law, visit).0
}

/// The level with a mark for Newton's method, and one of its leaves in terms of that. Only a linear level can have one.
fn at_knee(level: &Expr, curves_above: bool) -> (Expr, Option<(Leaf, Expr)>) {
    let sum = Splitter::default().split(level);
    let unknown = sum.iter().find_map(|&(piece, factor)| match piece {
        Piece::Leaf(leaf @ (Leaf::Voltage(..) | Leaf::Current(_))) => Some((leaf, factor)),
        _ => None,
    });
    let is_linear = !sum.iter().any(|(piece, _)| matches!(piece, Piece::Nonlinear(_)));
    let Some((leaf, factor)) = unknown.filter(|_| is_linear) else { return (level.clone(), None) };
    let sign = if curves_above { 1.0 } else { -1.0 };
    let marked = sign * Expr::apply(Op::Knee, &[sign * level]);
    let rest = level.substitute(|other| if other == leaf { Expr::ZERO } else { other.into() });
    let reading = (&marked - rest) / factor;
    (marked, Some((leaf, reading)))
}
