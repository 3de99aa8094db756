//! Recognising the comparisons that slide along their thresholds, and going on with a [boundary layer](Layer) for each.
//!
//! A run begins without any, so that a circuit which never slides pays nothing. With a new layer it is compiled again, and
//! keeps its charges, fluxes and modes.

use rustc_hash::FxHashMap;

use super::{Instant, Notice, Reader};
use crate::circuit::{Branch, Circuit, Kind, Law};
use crate::events::{Due, EventIteration, Reading, Switches};
use crate::expr::{Expr, Leaf, Op};
use crate::ids::{BranchId, NodeId};
use crate::method::{Mode, ModeKind, System};
use crate::regularise::{Join, Layer, is_made_afresh, islands, join};
use crate::{Error, Result};

/// A layer is this share of the size of its level's terms wide, which counts as at least the second number.
const WIDTH: (f64, f64) = (1e-8, 0.1);
/// A comparison that another one's output sets has a layer of this share of that output's reach.
const FOLLOWER_WIDTH: f64 = 0.5;
/// A chain of such followers, and a search for further layers, have at most so many links.
const LINKS: usize = 4;

/// A comparison that may need a layer.
#[derive(Clone)]
pub struct Slider {
    comparison: Expr,
    branch: BranchId,
    width: f64,
}

impl Slider {
    /// `None` unless the mode makes a law jump, and has no hysteresis of its own to speak of.
    fn of(circuit: &Circuit, mode: &Mode, width: f64) -> Option<Self> {
        let Expr::Term(term) = &mode.origin else { return None };
        let is_sharp = mode.kind == ModeKind::Threshold
            && term.op() != Op::Edge
            && term.operands().get(1).is_none_or(|half| half.number().is_some_and(|half| half.abs() < width));
        let law = circuit.branches.get(mode.branch.index())?.law.expr();
        (is_sharp && join(law, &mode.origin) == Join::Jump && !is_made_afresh(law, &mode.origin))
            .then(|| Self { comparison: mode.origin.clone(), branch: mode.branch, width })
    }

    /// Those among the modes for which an event iteration has found no values.
    pub fn in_deadlock(circuit: &Circuit, system: &System, iteration: &EventIteration) -> Vec<Self> {
        let slider = |k: usize| {
            let mode = &system.modes[k];
            Some((k, Self::of(circuit, mode, width(mode.level.constant()))?))
        };
        let mut all =
            Vec::from_iter(iteration.chattering(system).filter(|&k| k < system.law_modes).filter_map(slider));
        let is_beside = |j: usize, k: usize| {
            [1.0, -1.0]
                .into_iter()
                .any(|sign| system.modes[j].level.plus(sign, &system.modes[k].level).is_zero())
        };
        // Layers in a chain would multiply their gains beyond what rounding allows. Those in one law, those of two-terminals
        // and those on one threshold are no chain.
        let is_one_law = all.windows(2).all(|pair| pair[0].1.branch == pair[1].1.branch);
        if !is_one_law && !all.iter().all(|(_, slider)| slider.is_characteristic(circuit)) {
            let cycling = iteration.cycling().filter(|&j| all.iter().any(|&(k, _)| is_beside(j, k)));
            if let Some(cycling) = cycling {
                all.retain(|&(k, _)| is_beside(cycling, k));
            } else {
                all.retain(|&(k, _)| iteration.has_returned(system, k));
                let others = all.iter().filter(|(_, slider)| !slider.is_characteristic(circuit));
                if !Vec::from_iter(others).windows(2).all(|pair| is_beside(pair[0].0, pair[1].0)) {
                    all.clear();
                }
            }
        }
        all.into_iter().map(|(_, slider)| slider).collect()
    }

    /// Whether the law is a two-terminal's, whose current jumps with its voltage or the reverse, as dry friction's does.
    fn is_characteristic(&self, circuit: &Circuit) -> bool {
        let branch = circuit.branch(self.branch);
        match branch.law {
            Law::VoltageSource(_) | Law::Drop(_) => {
                self.comparison.leaves().iter().any(|leaf| matches!(leaf, Leaf::Current(_)))
            }
            Law::CurrentSource(_) | Law::Conduction(_) => reads_terminal(&self.comparison, branch),
            _ => false,
        }
    }

    fn is_switch(&self, circuit: &Circuit) -> bool {
        let branch = circuit.branch(self.branch);
        matches!(branch.law, Law::Resistance(_))
            || (branch.law.kind() != Kind::VoltageSource
                && reads_terminal(branch.law.expr(), branch)
                && !self.is_characteristic(circuit))
    }
}

fn width(size: f64) -> f64 {
    WIDTH.0 * size.abs().max(WIDTH.1)
}

fn reads_terminal(expr: &Expr, branch: &Branch) -> bool {
    let is_terminal = |node: NodeId| node != NodeId::GROUND && (node == branch.from || node == branch.to);
    expr.leaves()
        .into_iter()
        .any(|leaf| matches!(leaf, Leaf::Voltage(a, b) if is_terminal(a) || is_terminal(b)))
}

/// Whether a resistance between on and off does what fast switching would. It does for one switch that interrupts no
/// inductor. A chopper would become a linear regulator, and a pair of switches would conduct together.
pub fn averages_rightly(circuit: &Circuit, sliders: &[Slider]) -> bool {
    let mut switches = sliders.iter().filter(|slider| slider.is_switch(circuit)).map(|slider| slider.branch);
    let Some(switch) = switches.next() else { return true };
    let islands = islands(circuit);
    let is_bridge = |branch: &Branch| islands.root(branch.from) != islands.root(branch.to);
    let interrupts =
        circuit.branches.iter().any(|branch| branch.law.kind() == Kind::Inductor && is_bridge(branch));
    switches.all(|other| other == switch) && !(interrupts && is_bridge(circuit.branch(switch)))
}

/// The state events at these positions have begun to chatter. Says whether the run has layers for them now, and is
/// settled. If not, it has to be settled again.
#[cold]
pub fn follow_sliding(instant: &mut Instant, positions: &[usize]) -> bool {
    instant.solve().is_ok()
        && sliders(instant, positions).is_some_and(|sliders| go_on_with(instant, sliders, averages_rightly))
}

/// The event iteration has just failed with this error, which stands unless the run settles with more layers.
///
/// No store delays this feedback, so there is no switching whose average a layer could miss.
#[cold]
pub fn break_deadlock(instant: &mut Instant, error: Error) -> Result<()> {
    if go_on_with(instant, in_deadlock(instant), |_, _| true) { Ok(()) } else { Err(error) }
}

fn in_deadlock(instant: &Instant) -> Vec<Slider> {
    let system = instant.compiled.system();
    Slider::in_deadlock(&instant.compiled.model.circuit, system, &instant.iteration)
}

/// Those that jump, and the comparisons that their outputs turn over, as a comparator does a switch.
fn sliders(instant: &mut Instant, positions: &[usize]) -> Option<Vec<Slider>> {
    let Instant { compiled, state, stepper, algebra, iteration, budget, .. } = instant;
    let (system, circuit, tolerance) = (compiled.system(), &compiled.model.circuit, compiled.tolerance);
    let (mut modes, mut y, before) =
        (state.switches.modes.clone(), state.y.clone(), iteration.readings.clone());
    // A solver outside has to resolve the layer with its own tolerance.
    let own_width = |reading: &Reading| {
        if state.external.is_some() { reading.tolerable_slack(tolerance) } else { width(reading.size) }
    };
    let mut turning: Vec<(usize, f64)> =
        positions.iter().map(|&position| (position, own_width(&before[position]))).collect();
    let (mut reader, mut after) = (Reader { compiled, stepper, algebra, budget, y: &mut y }, before.clone());
    let (mut sliders, mut seen) = (Vec::new(), vec![false; before.len()]);
    for _ in 0..LINKS {
        let known = sliders.len();
        for (position, width) in turning {
            let k = system.state_events[position];
            seen[position] = true;
            if let Some(slider) =
                Slider::of(circuit, &system.modes[k], width).filter(|_| k < system.law_modes)
            {
                modes[k] = 1.0 - modes[k];
                sliders.push(slider);
            }
        }
        if sliders.len() == known {
            return Some(sliders);
        }
        reader.read(&state.x, &modes, &mut after).ok()?;
        let turns = |&position: &usize| {
            let (old, new) = (&before[position], &after[position]);
            !seen[position]
                && (old.level > 0.0) != (new.level > 0.0)
                && (new.level - old.level).abs() > old.tolerable_slack(tolerance)
        };
        let reach = |position: usize| FOLLOWER_WIDTH * before[position].level.max(after[position].level);
        turning = (0..before.len()).filter(turns).map(|position| (position, reach(position))).collect();
    }
    None
}

fn go_on_with(
    instant: &mut Instant,
    mut sliders: Vec<Slider>,
    are_apt: fn(&Circuit, &[Slider]) -> bool,
) -> bool {
    for _ in 0..LINKS {
        if !are_apt(&instant.compiled.model.circuit, &sliders) {
            return false;
        }
        let Some(mut layered) = with_sliders(instant, &sliders) else { return false };
        layered.set_out();
        if layered.settle().is_ok() {
            let is_started = instant.stepper.is_none() || layered.start_stepper().is_ok();
            if is_started {
                instant.go_over_to(layered);
                report(instant, &sliders);
            }
            return is_started;
        }
        let more = in_deadlock(&layered);
        if more.is_empty() {
            return false;
        }
        sliders.extend(more);
    }
    false
}

/// The same run with layers for these too, if they can have them. It has yet to be settled.
pub fn with_sliders(instant: &Instant, sliders: &[Slider]) -> Option<Instant> {
    if sliders.is_empty() {
        return None;
    }
    let mut layers = instant.state.layers.clone();
    for slider in sliders {
        layers.push(Layer {
            comparison: instant.compiled.comparison_number(&slider.comparison)?,
            width: slider.width,
        });
    }
    with_layers(instant, layers)
}

/// The same run with just these layers, and without a stepper.
pub fn with_layers(instant: &Instant, layers: Vec<Layer>) -> Option<Instant> {
    let compiled = instant.compiled.with_layers(&layers)?;
    let (old, new) = (instant.compiled.system(), compiled.system());
    let mut state = instant.state.clone();
    state.x.resize(old.state_count(), 0.0);
    instant.write_states(&mut state.x);
    let values: FxHashMap<_, _> = old
        .unknowns
        .iter()
        .zip(&instant.state.y)
        .map(|(w, &value)| ((w.branch, w.meaning as u8), value))
        .collect();
    state.y = new.blank();
    for (value, w) in state.y.iter_mut().zip(&new.unknowns) {
        *value = values.get(&(w.branch, w.meaning as u8)).copied().unwrap_or(0.0);
    }
    compiled.sources.fill(new, &state.drive, state.time, &mut state.y);
    let places: FxHashMap<_, _> =
        old.modes.iter().enumerate().map(|(k, mode)| (mode.origin.identity(), k)).collect();
    (state.switches, state.layers, state.solved) = (Switches::new(new), layers, false);
    for (k, mode) in new.modes.iter().enumerate() {
        if let Some(&was) = places.get(&mode.origin.identity()) {
            state.switches.modes[k] = instant.state.switches.modes[was];
        }
    }
    let time_events = new.time_events.clone();
    let mut layered = Instant::new(compiled, state);
    for (position, k) in time_events.into_iter().enumerate() {
        let was = places.get(&layered.compiled.system().modes[k].origin.identity());
        layered.state.switches.dues[position] =
            match was.and_then(|was| old.time_events.binary_search(was).ok()) {
                Some(was) => instant.state.switches.dues[was],
                None => Due { time: layered.state.time, mode: layered.check_time_event(position) },
            };
    }
    layered.state.next_stop = layered.next_stop();
    Some(layered)
}

pub fn report(instant: &mut Instant, sliders: &[Slider]) {
    let (model, time, first) = (&instant.compiled.model, instant.state.time, &sliders[0]);
    instant.notices.add(Notice::Sliding, Some(first.branch), || {
        format!(
            "at time {time:.3e} s, the circuit comes to rest on a threshold of {}, whose law then takes a value between \
             its two sides; a ramp {:.0e} wide stands for the jump",
            model.names(sliders.iter().map(|slider| slider.branch)),
            first.width
        )
    });
}
