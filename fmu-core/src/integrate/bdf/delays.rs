//! Keeping the delays' records. Their values are among the readouts.

use super::corrector::{Context, Corrector};
use super::history::{Formula, History};
use super::layout::Layout;
use crate::Result;
use crate::linalg::{LANES, flat, larger, smaller};
use crate::model::{CompiledModel, State};
use crate::sources::Stride;

/// Takes in the present, which the history has just been restarted from.
pub fn restart(compiled: &CompiledModel, state: &mut State, history: &History, layout: &Layout) {
    let histories = &mut state.drive.histories;
    compiled
        .sources
        .delays
        .restart(compiled.system(), histories, (state.time, &state.y), |k| latest(history, layout, k));
    state.next_stop = smaller(state.next_stop, histories.next_breakpoint());
}

/// Takes in the history's latest step.
pub fn record(
    compiled: &CompiledModel,
    state: &mut State,
    history: &History,
    layout: &Layout,
    step: Stride,
) -> Result<()> {
    let (delays, histories) = (&compiled.sources.delays, &mut state.drive.histories);
    let stop =
        delays.record(&compiled.model, histories, (state.time, step), |k| latest(history, layout, k))?;
    state.next_stop = smaller(state.next_stop, stop);
    Ok(())
}

/// The largest error of the records at the corrector's point, over what is allowed. `weights` become one over that.
pub fn error(
    corrector: &Corrector,
    history: &History,
    formula: &Formula,
    time: f64,
    weights: &mut [f64],
    cx: &Context,
) -> f64 {
    let (delays, histories) = (&cx.compiled.sources.delays, &cx.state.drive.histories);
    let step = Stride { end: time, order: formula.order, is_first: history.is_fresh() };
    let (mut worst, predicted) = (0.0, corrector.solver.values(&corrector.solver.cells.predicted));
    for (k, weight) in weights.iter_mut().enumerate() {
        let place = corrector.layout.place(corrector.layout.recorded.start + k);
        let value = flat(corrector.result())[place];
        *weight = 1.0 / delays.allowed_error(histories, k, step, value);
        let local = formula.error_share * (value - predicted[place]).abs() * *weight;
        worst = larger(worst, larger(local, delays.extrapolation_error(histories, k, step, value)));
    }
    worst
}

fn latest(history: &History, layout: &Layout, k: usize) -> f64 {
    let place = layout.place(layout.recorded.start + k);
    history.differences[place / LANES][0].0[place % LANES]
}
