//! The values of the signals: time, the inputs, the waveforms and the discrete variables.

mod delay;
mod ramp;
mod waveform;

use educe::Educe;
use serde::{Deserialize, Serialize};

use crate::circuit::{Circuit, Discrete};
use crate::expr::Leaf;
use crate::ids::{BranchId, WaveformId};
use crate::method::{Model, Signal, Source, System};
use crate::{Error, Result};
pub use delay::{Delays, Histories, Stride};
pub use ramp::Ramp;
pub use waveform::Piece;
use waveform::{Shape, Wave};

/// The highest order of input derivative that a step follows.
pub const MAX_INPUT_ORDER: usize = 3;

pub struct Sources {
    pub waves: Vec<Wave>,
    pub delays: Delays,
    /// The waveforms that reach the equations, at whose breakpoints a step stops.
    driving: Vec<WaveformId>,
    /// Those of them that are no straight lines.
    turning: Vec<WaveformId>,
    /// The driving ones among the discrete variables.
    driving_ramps: Vec<usize>,
    /// For each discrete variable, the seconds for a rise and for a fall by one.
    pub edges: Vec<[f64; 2]>,
    /// What each sets out from.
    first_values: Vec<f64>,
}

/// The smooth functions of time that the signals follow until the next breakpoint.
#[derive(Educe, Debug, Serialize, Deserialize)]
#[educe(Clone)]
pub struct Drive {
    pub inputs: Vec<Polynomial>,
    /// Kept up for the driving waveforms only.
    pub pieces: Vec<Piece>,
    /// Breakpoints up to this time are passed. At a breakpoint that is not, a signal has its value from before.
    pub passed: f64,
    /// For each discrete variable.
    pub ramps: Vec<Ramp>,
    pub histories: Histories,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Polynomial {
    pub origin: f64,
    /// The value and its derivatives at the origin.
    pub derivatives: [f64; MAX_INPUT_ORDER + 1],
}

impl Polynomial {
    #[inline]
    pub fn value(&self, order: usize, time: f64) -> f64 {
        let [a, b, c, d] = match order {
            0 => self.derivatives,
            _ => std::array::from_fn(|k| self.derivatives.get(order + k).copied().unwrap_or(0.0)),
        };
        let since = time - self.origin;
        a + since * (b + since * 0.5 * (c + since * (1.0 / 3.0) * d))
    }

    pub fn order(&self) -> usize {
        self.derivatives.iter().rposition(|&value| value != 0.0).unwrap_or(0)
    }
}

impl Sources {
    pub fn new(model: &Model, tolerance: f64) -> Result<Self> {
        let wave = |(k, waveform): (usize, &crate::circuit::Waveform<_>)| {
            Wave::new(waveform.map(|value: &crate::expr::Expr| value.number().unwrap_or(f64::NAN))).map_err(
                |fault| {
                    let names = model.names(readers(&model.circuit, Leaf::Waveform(WaveformId::new(k))));
                    Error::new(format!("the waveform of {names} has {fault}; check its arguments"))
                },
            )
        };
        let waveform =
            |signal: &Signal| if let Source::Waveform(id) = signal.source { Some(id) } else { None };
        let mut driving: Vec<WaveformId> = model.system.signals.iter().filter_map(waveform).collect();
        driving.dedup();
        let ramp =
            |signal: &Signal| if let Source::Discrete(id) = signal.source { Some(id.index()) } else { None };
        let mut driving_ramps: Vec<usize> = model.system.signals.iter().filter_map(ramp).collect();
        driving_ramps.dedup();
        let edges = |discrete: &Discrete| match discrete.edges.each_ref().map(|edge| edge.number()) {
            [Some(rise @ 0.0..f64::INFINITY), Some(fall @ 0.0..f64::INFINITY)] => Ok([rise, fall]),
            _ => Err(Error::new(format!(
                "{} has a rise or fall time that is negative or not finite; check its parameters",
                model.names([discrete.branch])
            ))),
        };
        let discretes = model.circuit.discretes.iter();
        let waves: Vec<Wave> = model.circuit.waveforms.iter().enumerate().map(wave).collect::<Result<_>>()?;
        Ok(Self {
            turning: driving
                .iter()
                .copied()
                .filter(|id| !matches!(waves[id.index()].shape, Shape::Line))
                .collect(),
            delays: Delays::new(model, tolerance)?,
            driving_ramps,
            edges: discretes.clone().map(edges).collect::<Result<_>>()?,
            first_values: discretes.map(|discrete| discrete.start.number().unwrap_or(0.0)).collect(),
            waves,
            driving,
        })
    }

    /// The signals as they come up to `time`.
    pub fn start(&self, inputs: impl Iterator<Item = f64>, time: f64) -> Drive {
        let input = |value| Polynomial { origin: time, derivatives: [value, 0.0, 0.0, 0.0] };
        let pieces = self.waves.iter().map(|wave| Self::before(wave, time)).collect();
        let ramps = self.first_values.iter().map(|&value| Ramp::resting(value)).collect();
        Drive {
            inputs: inputs.map(input).collect(),
            pieces,
            passed: f64::NEG_INFINITY,
            ramps,
            histories: Histories::default(),
        }
    }

    /// Whether a discrete variable reaches the equations.
    pub fn is_driving(&self, variable: usize) -> bool {
        self.driving_ramps.binary_search(&variable).is_ok()
    }

    /// A sine that starts now counts as running: it has no jump, and its slope belongs to the start.
    fn before(wave: &Wave, time: f64) -> Piece {
        wave.piece(if matches!(wave.shape, Shape::Sine { .. }) { time } else { time - resolution(time) })
    }

    /// Moves on to the pieces that follow `time`, and says whether there was a breakpoint.
    pub fn pass(&self, drive: &mut Drive, time: f64) -> bool {
        drive.passed = time + resolution(time);
        let mut any = drive.histories.pass(time);
        for id in &self.driving {
            if drive.pieces[id.index()].end <= drive.passed {
                drive.pieces[id.index()] = self.waves[id.index()].piece(drive.passed);
                any = true;
            }
        }
        for &k in &self.driving_ramps {
            any |= drive.ramps[k].end <= drive.passed;
        }
        for ramp in drive.ramps.iter_mut().filter(|ramp| ramp.end <= drive.passed) {
            *ramp = Ramp::resting(ramp.target);
        }
        any
    }

    pub fn next_breakpoint(&self, drive: &Drive) -> f64 {
        let ramps = self.driving_ramps.iter().map(|&k| drive.ramps[k].end);
        let ends = self.driving.iter().map(|id| drive.pieces[id.index()].end).chain(ramps);
        ends.fold(drive.histories.next_breakpoint(), f64::min)
    }

    /// The next breakpoint of any waveform or ramp, driving or not.
    pub fn next_breakpoint_of_all(&self, drive: &Drive) -> f64 {
        let ramps = drive.ramps.iter().map(|ramp| ramp.end);
        self.waves.iter().map(|wave| wave.piece(drive.passed).end).chain(ramps).fold(f64::INFINITY, f64::min)
    }

    /// The longest step that cannot miss a turn of a driving waveform or of a delay's output.
    pub fn stride(&self, drive: &Drive, time: f64) -> f64 {
        let stride = |id: &WaveformId| self.waves[id.index()].shape.stride(&drive.pieces[id.index()], time);
        self.turning.iter().map(stride).fold(drive.histories.stride(time), f64::min)
    }

    /// A bound on how fast any waveform turns or decays, in radians a second.
    pub fn fastest_rate(&self) -> f64 {
        self.driving.iter().map(|id| self.waves[id.index()].shape.fastest_rate()).fold(0.0, f64::max)
    }

    /// Any signal's value at the present time.
    pub fn value(&self, drive: &Drive, signal: Signal, time: f64) -> f64 {
        match signal.source {
            Source::Waveform(id) if self.driving.binary_search(&id).is_err() => {
                let wave = &self.waves[id.index()];
                let piece =
                    if time <= drive.passed { wave.piece(drive.passed) } else { Self::before(wave, time) };
                wave.shape.value(&piece, signal.order, time)
            }
            _ => self.held_value(drive, signal, time),
        }
    }

    /// The value on the pieces that `drive` holds.
    #[inline(always)]
    pub fn held_value(&self, drive: &Drive, Signal { source, order }: Signal, time: f64) -> f64 {
        match source {
            Source::Waveform(id) => {
                self.waves[id.index()].shape.value(&drive.pieces[id.index()], order, time)
            }
            Source::Input(id) => drive.inputs[id.index()].value(order.into(), time),
            Source::Discrete(id) => drive.ramps[id.index()].value(order, time),
            Source::Delayed(id) => drive.histories.output(id.index(), order, time),
            Source::InTransit(id) => drive.histories.in_transit(id.index(), order, time),
            Source::Time if order == 0 => time,
            Source::Time => f64::from(order == 1),
            Source::Supply => f64::from(order == 0),
        }
    }

    /// Writes the system's signals into y.
    #[inline]
    pub fn fill(&self, system: &System, drive: &Drive, time: f64, y: &mut [f64]) {
        for (value, &signal) in y[system.signal_span()].iter_mut().zip(&system.signals) {
            *value = self.held_value(drive, signal, time);
        }
    }

    /// Writes a derivative of the system's signals, and of its constant, into the same derivative of y.
    pub fn fill_rates(&self, system: &System, drive: &Drive, time: f64, order: u8, rates: &mut [f64]) {
        for (rate, signal) in rates[system.signal_span()].iter_mut().zip(&system.signals) {
            *rate = self.held_value(drive, Signal { order: signal.order + order, ..*signal }, time);
        }
        rates[system.signal_span().end] = 0.0;
    }
}

/// Two times this close are the same instant: they differ by rounding.
#[inline]
pub fn resolution(time: f64) -> f64 {
    /// The roundings that a time may have been through, and a resolution for time zero that is below every step.
    const ROUNDINGS: f64 = 4.0;
    const FINEST: f64 = 1e-30;
    crate::linalg::larger(ROUNDINGS * f64::EPSILON * time.abs(), FINEST)
}

fn readers(circuit: &Circuit, leaf: Leaf) -> impl Iterator<Item = BranchId> {
    (0..circuit.branches.len())
        .map(BranchId::new)
        .filter(move |&id| circuit.branch(id).law.expr().leaves().contains(&leaf))
}
