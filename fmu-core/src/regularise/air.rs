//! Cores whose flux levels off altogether, as `Flux=tanh(x)` does.
//!
//! At twenty times the knee such a flux no longer changes in its last digit, so that it says nothing of the current, and the
//! error control chases rounding. Any real winding keeps the inductance of its air, which is far more than is added here.

use crate::circuit::{Circuit, Law};
use crate::expr::{Expr, Leaf};
use crate::ids::BranchId;
use crate::name_list;

/// The share of the inductance at small currents that is added.
const SHARE: f64 = 1e-6;
/// In amperes: below any knee, and beyond any.
const SMALL: f64 = 1e-7;
const LARGE: f64 = 1e6;

/// Returns the notice.
pub fn add_air_inductances(circuit: &mut Circuit) -> Option<String> {
    let mut names = Vec::new();
    for (k, branch) in circuit.branches.iter_mut().enumerate() {
        let (id, Law::Flux(flux)) = (BranchId::new(k), &branch.law) else { continue };
        let slope = |from: f64, to: f64| (value(flux, id, to) - value(flux, id, from)) / (to - from);
        let is_flat = [LARGE, -LARGE].into_iter().any(|current| slope(current, 2.0 * current) == 0.0);
        let initial = slope(-SMALL, SMALL);
        if is_flat && initial > 0.0 {
            branch.law = Law::Flux(flux + SHARE * initial * Expr::current(id));
            names.push(&branch.name);
        }
    }
    (!names.is_empty()).then(|| {
        format!(
            "the flux of {} levels off altogether, and would not determine the current there; {SHARE:e} of the \
             unsaturated inductance is added, as the air around a core does",
            name_list(names)
        )
    })
}

/// All else that the law reads counts as 1. A table has none, since it is flat only beyond the currents that it is meant for.
fn value(flux: &Expr, id: BranchId, current: f64) -> f64 {
    flux.value_with(
        |leaf| if leaf == Leaf::Current(id) { current } else { 1.0 },
        |_, term, operands| {
            let has_none =
                term.op().is_event() || term.op().is_lookup() || operands.iter().any(|x| x.is_nan());
            has_none.then_some(f64::NAN)
        },
    )
}
