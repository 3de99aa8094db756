//! Starting a circuit as SPICE does: from its DC operating point, or from its initial values.

mod bias;
mod deadlock;
mod delays;
mod growth;
mod guess;
mod initial;
mod loads;
mod logic;
mod operating_point;
mod power_up;

use crate::circuit::Circuit;
use crate::events::Due;
use crate::ids::BranchId;
use crate::instant::{Crossing, Instant, sliding};
use crate::method::Form;
use crate::outputs::OutputEquation;
use crate::regularise::{self, Regularised};
use crate::sources::Histories;
use crate::{Error, Result};
use deadlock::{point_in_deadlock, point_on_thresholds};
use delays::start_without_history;
pub use growth::leave_unstable_point;
use guess::Guess;
use loads::{falling_loads, without_capacitors};
use logic::start_with_logic;
use operating_point::{Missing, Search};
use power_up::power_up;

/// An initial value is met if it is within this share of itself, or this share of the largest of them. That counts as at
/// least `SMALLEST_INITIAL` volts or amperes.
const MET_WITHIN: [f64; 2] = [1e-5, 1e-9];
const SMALLEST_INITIAL: f64 = 1e-6;

/// Returns the warnings.
pub fn start(instant: &mut Instant, crossing: &mut Crossing) -> Result<Vec<String>> {
    start_near(instant, crossing, Guess::zero(&instant.compiled.model.circuit)).or_else(|error| {
        let guess = instant.compiled.model.circuit.start.operating_point.then(|| power_up(instant, crossing));
        guess.flatten().and_then(|guess| start_near(instant, crossing, guess).ok()).ok_or(error)
    })
}

/// From any charges and fluxes of the branches.
pub fn from_stores(
    instant: &mut Instant,
    crossing: &mut Crossing,
    stored: impl Fn(BranchId) -> f64,
) -> Result<()> {
    let circuit = &instant.compiled.model.circuit;
    let mut guess = Guess::zero(circuit);
    for k in (0..circuit.branches.len()).filter(|&k| circuit.branches[k].law.kind().stores()) {
        guess.stores[k] = stored(BranchId::new(k));
    }
    start_without_history(instant, crossing, &mut guess)
}

/// If the started circuit has stores that run away, `circuit` without them.
pub fn without_runaways(instant: &mut Instant, circuit: &Circuit) -> Result<Option<Regularised>> {
    if !regularise::may_run_away(&instant.compiled.model) || instant.find_rates().is_err() {
        return Ok(None);
    }
    let (model, step) = (&instant.compiled.model, instant.state.communication_step);
    regularise::without_runaways(circuit, model, instant.derivatives.tangent(&model.system), step)
}

/// The search for the operating point, if there is to be one, sets out from `guess`. Returns the warnings.
fn start_near(instant: &mut Instant, crossing: &mut Crossing, guess: Guess) -> Result<Vec<String>> {
    start_with_logic(instant, |instant| start_circuit(instant, crossing, guess.clone()))
}

/// The same, with the discrete variables as they are.
fn start_circuit(instant: &mut Instant, crossing: &mut Crossing, guess: Guess) -> Result<Vec<String>> {
    let (steady, warning) = match instant.compiled.model.circuit.start.operating_point {
        true => find_operating_point(instant, crossing, &guess)?,
        false => (None, None),
    };
    let (is_steady, circuit) = (steady.is_some(), &instant.compiled.model.circuit);
    let mut guess = steady.unwrap_or_else(|| {
        let mut guess = Guess::zero(circuit);
        guess.take_potentials(circuit);
        guess
    });
    let asked = initial::apply(&instant.compiled, &instant.state, &mut guess, is_steady)?;
    let started = match is_steady {
        true => start_from(instant, crossing, &guess),
        false => start_from_stores(instant, crossing, guess),
    };
    started.map_err(|error| Error::new(format!("at the start, {error}")))?;
    Ok(warning.into_iter().chain(contradictions(instant, &asked)?).collect())
}

/// The point if there is one, and what had to be chosen for it.
fn find_operating_point(
    instant: &mut Instant,
    crossing: &mut Crossing,
    guess: &Guess,
) -> Result<(Option<Guess>, Option<String>)> {
    let outcome = match Search::new(instant).run(guess) {
        Err(Missing::Deadlock { cause, sliders, has_diverged }) => {
            let missing = if has_diverged { Missing::NotFound(cause) } else { Missing::Impossible(cause) };
            point_in_deadlock(instant, crossing, guess, sliders).ok_or(missing)
        }
        Ok(found) if !found.ties.is_empty() => {
            Ok(point_on_thresholds(instant, crossing, guess, found.ties.clone()).unwrap_or(found))
        }
        outcome => outcome,
    };
    match outcome {
        Ok(found) => Ok((Some(found.point), found.warning)),
        Err(Missing::NotFound(cause)) => {
            Err(Error::new(format!("no DC operating point is found: {cause}; or start without one (uic)")))
        }
        Err(Missing::Impossible(cause) | Missing::Deadlock { cause, .. }) => {
            Ok((None, Some(format!("there is no DC operating point, so the start is as under uic: {cause}"))))
        }
    }
}

/// Where the stores leave a load both its points, it starts on the working one.
fn start_from_stores(instant: &mut Instant, crossing: &mut Crossing, mut guess: Guess) -> Result<()> {
    let circuit = &instant.compiled.model.circuit;
    let loads = without_capacitors(circuit, falling_loads(circuit));
    if let Some(raised) = Search::new(instant).raise(&loads, &guess).pop()
        && start_without_history(instant, crossing, &mut Guess { stores: guess.stores.clone(), ..raised })
            .is_ok()
    {
        return Ok(());
    }
    start_without_history(instant, crossing, &mut guess)
}

fn start_from(instant: &mut Instant, crossing: &mut Crossing, guess: &Guess) -> Result<()> {
    instant.drop_stepper();
    let (compiled, system, state) = (&instant.compiled, instant.compiled.system(), &mut instant.state);
    let mut stores = guess.stores.clone();
    let total =
        |sum: &Form, stores: &[f64]| sum.flows().map(|(store, factor)| factor * stores[store]).sum::<f64>();
    system.network.store_sums.iter().for_each(|(_, sum)| stores.push(total(sum, &stores)));
    let stored: Vec<f64> = system.state_stores.iter().map(|sum| total(sum, &stores)).collect();
    let all = &system.unreduced.as_ref().unwrap_or(&system.rows).states;
    for (x, row) in state.x.iter_mut().zip(&system.rows.states) {
        *x = stored[all.partition_point(|other| other < row)];
    }
    (state.switches, state.y) = (guess.switches(system), guess.values(&compiled.model.circuit, system));
    let recorded = |id| guess.potentials[compiled.model.circuit.branch(id).from.index()];
    state.drive.histories = Histories::new(&compiled.model, state.time, recorded);
    compiled.sources.fill(system, &state.drive, state.time, &mut state.y);
    for position in 0..system.time_events.len() {
        instant.state.switches.dues[position] =
            Due { time: instant.state.time, mode: instant.check_time_event(position) };
    }
    instant.state.agenda.is_fresh = !instant.compiled.rules.variables.is_empty();
    instant.state.next_stop = instant.next_stop();
    instant.set_out();
    instant.algebra.distrust_guess(instant.compiled.system());
    instant.settle().or_else(|error| sliding::break_deadlock(instant, error))?;
    crossing.adapt(instant);
    crossing.impulse.as_mut().map_or(Ok(()), |impulse| impulse.carry_from(instant, stored))
}

/// A warning, if some of the voltages and currents that were asked for are not those of the start.
fn contradictions(instant: &mut Instant, asked: &[(BranchId, f64)]) -> Result<Option<String>> {
    let largest = asked.iter().fold(SMALLEST_INITIAL, |largest, entry| largest.max(entry.1.abs()));
    let mut changed = Vec::new();
    for &(id, wanted) in asked {
        let effort =
            OutputEquation::new(instant.compiled.system(), &instant.compiled.model.circuit.effort(id))?;
        let value = instant.evaluate(&effort, &mut Vec::new())?;
        if (instant.finite(value)? - wanted).abs() > MET_WITHIN[0] * wanted.abs() + MET_WITHIN[1] * largest {
            changed.push(id);
        }
    }
    Ok((!changed.is_empty()).then(|| {
        format!(
            "the initial values of {} contradict a loop or a cutset; the start conserves charge and flux instead",
            instant.compiled.model.names(changed)
        )
    }))
}
