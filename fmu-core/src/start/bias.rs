//! The junctions that conduct at the start of a search for the operating point.
//!
//! With every junction off, an amplifier has no gain and a diode closes no loop, so Newton's method throws outputs from rail
//! to rail. As in SPICE, junctions therefore start on, but for the collector's of a bipolar transistor. That is known by its
//! laws: a branch reads two junctions, and the collector's passes the smaller share of its current on to another branch.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::circuit::{Circuit, Law};
use crate::expr::{Expr, Memo, Op};
use crate::method::System;

/// A junction that passes on less than this share of its current amplifies nothing.
const LEAST_SHARE: f64 = 0.5;

/// Turns on the ports of those junctions, unless a guess has moved them from zero.
pub fn bias_junctions(circuit: &Circuit, system: &System, ports: &mut [f64]) {
    let collectors = collectors(circuit);
    for (value, port) in ports.iter_mut().zip(&system.terms.ports) {
        if *value == 0.0 && port.mark.is_some_and(|mark| !collectors.contains(&mark)) {
            *value = port.limit.conducting().unwrap_or(0.0);
        }
    }
}

/// The identities of their marks.
fn collectors(circuit: &Circuit) -> FxHashSet<usize> {
    let (mut pairs, mut currents) = (Vec::new(), FxHashMap::<usize, [f64; 2]>::default());
    for branch in &circuit.branches {
        let Law::Conduction(law) = &branch.law else { continue };
        let Ok(pair) = <[usize; 2]>::try_from(junctions(law)) else { continue };
        for junction in pair {
            let current = current_through(law, junction).abs();
            let [least, most] = currents.entry(junction).or_insert([current; 2]);
            (*least, *most) = (least.min(current), most.max(current));
        }
        pairs.push(pair);
    }
    let share = |junction: usize| match currents[&junction] {
        [least, most] if least < most => least / most,
        _ => 0.0,
    };
    pairs.retain(|pair| pair.iter().any(|&junction| share(junction) > LEAST_SHARE));
    pairs
        .into_iter()
        .map(|[first, second]| if share(first) < share(second) { first } else { second })
        .collect()
}

fn junctions(law: &Expr) -> Vec<usize> {
    let mut marks = Vec::new();
    Memo::of_shared().fold(law, |expr, _| {
        if matches!(expr, Expr::Term(term) if term.op() == Op::Junction) {
            marks.extend(expr.identity());
        }
    });
    marks
}

/// A law's value while one junction is at its critical voltage, and all else is zero.
fn current_through(law: &Expr, junction: usize) -> f64 {
    law.value_with(|_| 0.0, |expr, _, operands| (expr.identity() == Some(junction)).then(|| operands[2]))
}
