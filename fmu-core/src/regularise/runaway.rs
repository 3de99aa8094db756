//! Stores that run away in picoseconds, which SPICE never notices.
//!
//! Op-amp macromodels make a zero in the right half plane with a negative capacitance, and take the unstable pole
//! that comes with it for too fast to matter. An implicit step that is much longer damps it. Here the capacitor
//! gets the series resistance, or the inductor the parallel one, that mirrors the pole into the left half plane.
//!
//! They also drive inductors from controlled current sources. Leaks then give such an inductor a mode of
//! attoseconds, whose sign changes with the bias. A parallel resistance makes it a stable one of a picosecond.

use super::Regularised;
use crate::Result;
use crate::circuit::{Branch, Circuit, Kind, Law};
use crate::expr::Expr;
use crate::ids::BranchId;
use crate::method::tree::Role;
use crate::method::{Model, is_passive};
use crate::newton::Tangent;

/// A growth that is slower, in 1/s or in e-foldings a default step, may be what the author wants to see.
const LEAST_RATE: f64 = 1e8;
const LEAST_FOLDINGS: f64 = 10.0;
/// The lag that settles a driven inductor: in seconds, and at most this share of the default step.
const LAG: f64 = 1e-12;
const LAG_A_STEP: f64 = 1e-4;
/// An inductor gets the lag if its own mode is this many times faster.
const FASTER_THAN_LAG: f64 = 100.0;
/// Nothing can stop a runaway if the nonlinear terms would change its rate by less than this share.
const UNOPPOSED: f64 = 1e-6;
/// The default step counts as no shorter than the default experiment over this.
const MOST_STEPS: f64 = 1e3;
/// Each state takes a solve.
const MOST_STATES: usize = 2000;

struct Runaway {
    branch: BranchId,
    /// Its resistance times its capacitance, or the dual of that.
    lag: f64,
    /// Whether nothing in the circuit could stop it.
    is_certain: bool,
    /// The capacitance or inductance.
    size: f64,
}

/// Whether it is worth linearising the model to look for runaways.
pub fn may_run_away(model: &Model) -> bool {
    model.system.state_count() <= MOST_STATES && !is_passive(&model.circuit)
}

/// `circuit` without the runaways that its `model` has where the tangent is linearised, if it has any. `step` is the
/// default communication step.
pub fn without_runaways(
    circuit: &Circuit,
    model: &Model,
    tangent: &mut Tangent,
    step: f64,
) -> Result<Option<Regularised>> {
    let runaways =
        runaways(model, tangent, step.max(model.circuit.experiment.stop.unwrap_or(0.0) / MOST_STEPS))?;
    let group = |is_certain: bool| {
        let members = runaways.iter().filter(move |runaway| runaway.is_certain == is_certain);
        let lag = members.clone().map(|runaway| runaway.lag).reduce(f64::max)?;
        Some((model.names(members.map(|runaway| runaway.branch)), lag))
    };
    let mirrored = group(true).map(|(names, lag)| {
        format!(
            "the charge or flux of {names} would grow without bound within {lag:.0e} s, which SPICE's steps pass over; \
             it is made to decay in that time instead"
        )
    });
    let lagged = group(false).map(|(names, lag)| {
        format!(
            "only leaks limit how fast the current of {names} changes; a parallel resistance is added, for a lag of \
             {lag:.0e} s"
        )
    });
    let notices = mirrored.into_iter().chain(lagged).collect();
    Ok((!runaways.is_empty()).then(|| Regularised { circuit: with_lags(circuit, &runaways), notices }))
}

/// Judges each state by how strongly it feeds its own rate.
fn runaways(model: &Model, tangent: &mut Tangent, step: f64) -> Result<Vec<Runaway>> {
    let (system, terms, count) = (&model.system, &model.system.terms, model.system.state_count());
    let is_controlled = |branch: &Branch| Role::of(&branch.law) == Role::ControlledCurrent;
    let has_drivers = !terms.affine && model.circuit.branches.iter().any(is_controlled);
    let (mut found, mut unit, mut change) =
        (Vec::new(), vec![0.0; count], vec![0.0; system.signal_span().end + 1]);
    for (state, branch) in (0..count).map(|state| (state, model.state_branch(state))) {
        let (Law::Capacitance(Expr::Number(size)) | Law::Inductance(Expr::Number(size))) =
            model.circuit.branch(branch).law
        else {
            continue;
        };
        unit[state] = 1.0;
        let outcome = tangent.first(system, &unit, &mut change);
        unit[state] = 0.0;
        let rate = system.rows.rates.dot(state, &change);
        let lag = LAG.min(LAG_A_STEP * step);
        if has_drivers && model.state_kind(state) == Kind::Inductor && rate.abs() * lag > FASTER_THAN_LAG {
            found.push(Runaway { branch, lag, is_certain: false, size });
            continue;
        }
        if outcome.is_err() || rate < LEAST_RATE.max(LEAST_FOLDINGS / step) {
            continue;
        }
        let mut pushes = vec![0.0; terms.count];
        for &(term, port) in &terms.kernel.slopes {
            // As if the slope were about 1, and irregular so that two clamps do not cancel.
            pushes[term as usize] +=
                (2.0 + f64::from(term).sin()) * terms.port_rows.dot(port as usize, &change);
        }
        tangent.pushed(system, &pushes, &mut change).map_err(|failure| failure.describe(model, system))?;
        if system.rows.rates.dot(state, &change).abs() < UNOPPOSED * rate {
            found.push(Runaway { branch, lag: 2.0 / rate, is_certain: true, size });
        }
    }
    Ok(found)
}

fn with_lags(circuit: &Circuit, runaways: &[Runaway]) -> Circuit {
    let mut circuit = circuit.clone();
    for &Runaway { branch: id, lag, size, .. } in runaways {
        let branch = circuit.branch(id).clone();
        if matches!(branch.law, Law::Inductance(_)) {
            circuit.add_branch(branch.name, branch.from, branch.to, Law::Resistance((size / lag).into()));
        } else {
            let inner = circuit.add_node(&branch.name, true);
            circuit.branches[id.index()].to = inner;
            circuit.add_branch(branch.name, inner, branch.to, Law::Resistance((lag / size).into()));
        }
    }
    circuit
}
