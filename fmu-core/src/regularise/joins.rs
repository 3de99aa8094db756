//! How the pieces of a law meet at a comparison's threshold.
//!
//! It is found by evaluating the law there, with arbitrary values for all that the threshold leaves free.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::expr::{Expr, Leaf, Memo};

/// The pieces are compared this share of the threshold away from it, which counts as at least the second number.
const ASIDE: (f64, f64) = (1e-4, 1e-2);
/// A gap is none if it is below this share of the gap aside, or this share of the law's value.
const CLOSED: [f64; 2] = [1e-3, 1e-12];
/// The secant method gets this many rounds to bring its step down to this share of the root.
const SECANT: (usize, f64) = (30, 1e-14);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Join {
    /// Also where it cannot be told.
    Jump,
    /// The pieces cross.
    Corner,
    /// They touch and do not cross, so a piece that is held beyond the threshold bends back.
    Tangent,
    /// They touch, and the more curved one grows steeper from there. It lies above the threshold, or else below.
    Knee { curves_above: bool },
}

/// `comparison` is an event in `law`, with bound parameters.
pub fn join(law: &Expr, comparison: &Expr) -> Join {
    let Expr::Term(term) = comparison else { return Join::Jump };
    let level = &term.operands()[0];
    let Some((leaf, root)) = level.leaves().into_iter().find_map(|leaf| Some((leaf, root(level, leaf)?)))
    else {
        return Join::Jump;
    };
    let aside = ASIDE.0 * root.abs().max(ASIDE.1);
    let piece = |side: f64, offset: f64| held_value(law, leaf, root + side * aside, root + offset * aside);
    let [before, at, after] = [-1.0, 0.0, 1.0].map(|offset| piece(1.0, offset) - piece(-1.0, offset));
    let widest = before.abs().max(after.abs());
    if !(widest > 0.0 && at.abs() <= CLOSED[0] * widest + CLOSED[1] * piece(1.0, 0.0).abs()) {
        Join::Jump
    } else if before * after > 0.0 {
        let bend = |side: f64| (piece(side, 1.0) + piece(side, -1.0) - 2.0 * piece(side, 0.0)).abs();
        let side = if bend(1.0) >= bend(-1.0) { 1.0 } else { -1.0 };
        let [at, near, far] = [0.0, 1.0, 2.0].map(|offset| piece(side, side * offset));
        if (far - near).abs() > (near - at).abs() {
            Join::Knee { curves_above: side > 0.0 }
        } else {
            Join::Tangent
        }
    } else {
        Join::Corner
    }
}

/// The value of `leaf` at which a level is zero.
fn root(level: &Expr, leaf: Leaf) -> Option<f64> {
    let point = |x: f64| (x, held_value(level, leaf, x, x));
    let (mut old, mut new) = (point(0.0), point(arbitrary(leaf)));
    for _ in 0..SECANT.0 {
        let step = new.1 * (new.0 - old.0) / (old.1 - new.1);
        if !step.is_finite() {
            return None;
        }
        (old, new) = (new, point(new.0 + step));
        if new.1 == 0.0 || step.abs() <= SECANT.1 * new.0.abs() {
            return Some(new.0);
        }
    }
    None
}

/// The value with `leaf` at `present`, while the events have the values that they have with it at `held`.
fn held_value(root: &Expr, leaf: Leaf, held: f64, present: f64) -> f64 {
    let visit = |expr: &Expr, operands: &[[f64; 2]]| match expr {
        Expr::Number(value) => [*value; 2],
        Expr::Leaf(other) if *other == leaf => [held, present],
        Expr::Leaf(other) => [arbitrary(*other); 2],
        Expr::Term(term) => [0, usize::from(!term.op().is_event())]
            .map(|k| term.value(&[0, 1, 2].map(|j| operands.get(j).map_or(0.0, |operand| operand[k])))),
    };
    Memo::default().fold(root, visit)[1]
}

/// Between 1 and 2, and unlike for unlike leaves.
fn arbitrary(leaf: Leaf) -> f64 {
    1.0 + f64::from(FxBuildHasher.hash_one(leaf) as u16) / f64::from(u16::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ids::NodeId;

    #[test]
    fn it_tells_a_jump_from_a_corner_and_a_rounded_corner() {
        let [v, u] = [1, 2].map(|node| Expr::voltage(NodeId::new(node), NodeId::GROUND));
        let past = &v - &u - 0.7;
        let on = past.above(0.0);
        assert_eq!(join(&on.select(&v * 100.0, 0.0), &on), Join::Jump);
        assert_eq!(join(&(on.select(&past * 100.0, 0.0) + &v), &on), Join::Corner);
        assert_eq!(
            join(&(on.select(&past * &past, 0.0) + &v * 1e-6), &on),
            Join::Knee { curves_above: true }
        );
        assert_eq!(join(&on.select(&past * 2.0 + 1.0, (&past + 1.0).pow(2.0)), &on), Join::Tangent);
    }
}
