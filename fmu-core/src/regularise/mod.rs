//! The passes that change the user's circuit before it is solved.

mod air;
mod cutoff;
mod guards;
mod joins;
mod lag;
mod layers;
mod leaks;
mod quotients;
mod rounded;
mod runaway;
mod unloaded;
mod windings;

use crate::circuit::{Circuit, Law};
use crate::expr::{Expr, Memo, Reads};
use crate::ids::BranchId;
use crate::method::tree::{Role, Tree};
pub(crate) use air::add_air_inductances;
pub(crate) use guards::make_guards_passable;
pub(crate) use joins::{Join, join};
pub(crate) use layers::{Layer, with_layers};
pub(crate) use leaks::add_leaks;
pub(crate) use quotients::cancel_guarded_factors;
pub(crate) use rounded::{follow_rounded_corners, is_made_afresh};
pub(crate) use runaway::{may_run_away, without_runaways};
pub(crate) use unloaded::short_unloaded_resistances;
pub(crate) use windings::shunt_cut_off_windings;

/// A changed circuit, and what its author has to know of the change.
pub struct Regularised {
    pub circuit: Circuit,
    pub notices: Vec<String>,
}

/// The circuit as a solver outside can follow it, if that differs. Whether it does is the same for all `parameters`.
pub fn for_model_exchange(circuit: &Circuit, parameters: &[f64]) -> Option<Regularised> {
    let unchanged = || Regularised { circuit: circuit.clone(), notices: Vec::new() };
    let mut adapted =
        cutoff::with_cutoff_events(circuit).or_else(|| lag::cuts_off_several(circuit).then(unchanged))?;
    lag::add_lag(&mut adapted, parameters);
    Some(adapted)
}

/// The events in some expressions that more than parameters decide, each once and always in the same order.
pub(crate) fn comparisons<'a>(roots: impl IntoIterator<Item = &'a Expr>) -> Vec<Expr> {
    let (mut memo, mut found) = (Memo::default(), Vec::new());
    for root in roots {
        memo.fold(root, |expr, _| {
            if matches!(expr, Expr::Term(term) if term.op().is_event()) && expr.reads() > Reads::Parameters {
                found.push(expr.clone());
            }
        });
    }
    found
}

/// A tree of the branches that never block a current: voltage sources, capacitors and plain resistors.
pub(crate) fn islands(circuit: &Circuit) -> Tree {
    let is_firm = |id: &BranchId| match &circuit.branch(*id).law {
        Law::Resistance(value) => value.reads() <= Reads::Parameters,
        law => matches!(Role::of(law), Role::VoltageSource | Role::ControlledVoltage | Role::Capacitor),
    };
    Tree::grow(circuit, (0..circuit.branches.len()).map(BranchId::new).filter(is_firm))
}
