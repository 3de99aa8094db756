//! The operating point of a circuit whose switches find no state that agrees with itself.
//!
//! It may rest on a threshold, as a shaft that friction holds does. The event iteration may also have missed the state that
//! switching on leads to. Only an oscillator has neither.

use super::growth::fastest_growth;
use super::guess::Guess;
use super::operating_point::{Found, Missing, Search};
use super::{power_up, start_from};
use crate::instant::sliding::{self, Slider};
use crate::instant::{Crossing, Instant};

/// Each round gives layers to the comparisons that the last has found to need them.
const ROUNDS: usize = 8;
/// A growth has nothing to do with the layers if making them this many times wider changes its rate by less than this share.
const WIDER: f64 = 100.0;
const SAME_RATE: f64 = 0.02;

pub fn point_in_deadlock(
    instant: &mut Instant,
    crossing: &mut Crossing,
    guess: &Guess,
    sliders: Vec<Slider>,
) -> Option<Found> {
    point_on_thresholds(instant, crossing, guess, sliders).or_else(|| after_power_up(instant, crossing))
}

/// If there is no such point, the run keeps the layers that it had.
pub fn point_on_thresholds(
    instant: &mut Instant,
    crossing: &mut Crossing,
    guess: &Guess,
    sliders: Vec<Slider>,
) -> Option<Found> {
    let layers = instant.state.layers.clone();
    if let Some(found) = with_layers_for(instant, crossing, guess, sliders) {
        return Some(found);
    }
    if layers != instant.state.layers {
        instant.go_over_to(sliding::with_layers(instant, layers)?);
        crossing.adapt(instant);
    }
    None
}

fn with_layers_for(
    instant: &mut Instant,
    crossing: &mut Crossing,
    guess: &Guess,
    mut sliders: Vec<Slider>,
) -> Option<Found> {
    let (mut all, plain) = (Vec::new(), instant.state.layers.len());
    for _ in 0..ROUNDS {
        if !sliding::averages_rightly(&instant.compiled.model.circuit, &sliders) {
            break;
        }
        instant.go_over_to(sliding::with_sliders(instant, &sliders)?);
        crossing.adapt(instant);
        all.append(&mut sliders);
        let found = match Search::new(instant).run(guess) {
            Ok(Found { ties, .. }) if !ties.is_empty() => {
                sliders = ties;
                continue;
            }
            Ok(found) => found,
            Err(Missing::Deadlock { sliders: more, .. }) if !more.is_empty() => {
                sliders = more;
                continue;
            }
            Err(_) => after_power_up(instant, crossing)?,
        };
        start_from(instant, crossing, &found.point).ok()?;
        return (!is_owed_to_gain(instant, &found.point, plain)?).then(|| {
            sliding::report(instant, &all);
            found
        });
    }
    None
}

fn after_power_up(instant: &mut Instant, crossing: &mut Crossing) -> Option<Found> {
    let guess = power_up(instant, crossing);
    instant.budget.renew_search();
    Search::new(instant).run(&guess?).ok()
}

/// Whether the started point is unstable through the layers after the first `older`. One that only their infinite gain
/// balances is none. The rest of the circuit may be unstable by itself, and is just as much so with wider layers.
fn is_owed_to_gain(instant: &mut Instant, point: &Guess, older: usize) -> Option<bool> {
    let Some((rate, _)) = fastest_growth(instant) else { return Some(false) };
    let mut layers = instant.state.layers.clone();
    layers[older..].iter_mut().for_each(|layer| layer.width *= WIDER);
    let mut wider = sliding::with_layers(instant, layers)?;
    wider.budget.begin_search(wider.compiled.system().unknowns.len());
    let (mut crossing, found) = (Crossing::new(&wider), Search::new(&mut wider).run(point).ok()?);
    start_from(&mut wider, &mut crossing, &found.point).ok()?;
    Some((fastest_growth(&mut wider)?.0 - rate).abs() > SAME_RATE * rate)
}
