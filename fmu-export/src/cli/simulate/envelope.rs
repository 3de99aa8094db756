//! What happens between the rows, for the plot.
//!
//! A second instance of the circuit runs beside the first at a far shorter step, with each mean replaced by the waveform
//! that it averages. The first keeps its own steps, so a plot changes no number in the CSV.

use std::io::Cursor;

use fmu_core::circuit::Circuit;
use fmu_core::{Error, Result, without_means};

use super::columns::{Column, Kind};
use crate::cli::console;
use crate::host::importer::{Fmu, Variable};
use crate::host::plot::{Plot, SLOTS};
use crate::host::run::{Corners, Grid, Reading, Run};
use crate::host::table::Table;
use crate::package::{self, Platforms};

/// The samples in one pixel of the plot. They find the peak of a triangular ripple to about 1 % of its height.
const MOST_SAMPLES: usize = 256;
/// A step of a large circuit is dear, so samples times branches is kept below this, down to `FEWEST_SAMPLES`.
const SAMPLED_BRANCHES: usize = 256 * 50;
const FEWEST_SAMPLES: usize = 8;
/// The golden ratio's fractional part, which keeps the step from dividing any round period.
const DETUNING: f64 = 0.618_033_988_749_895;

/// The circuit with its waveforms as outputs.
pub struct Probes {
    fmu: Fmu,
    table: Table,
    grid: Grid,
    /// Each with the number of its curve in the plot.
    variables: Vec<(usize, Variable)>,
}

impl Probes {
    /// `None` where the rows are close enough to show all, or after a warning.
    pub fn new(circuit: &Circuit, columns: &[Column], table: &Table, rows: Grid) -> Option<Self> {
        let in_pixel = (SAMPLED_BRANCHES / circuit.branches.len().max(1)).clamp(FEWEST_SAMPLES, MOST_SAMPLES);
        let step = (rows.stop - rows.start) / (SLOTS as f64 * (in_pixel as f64 + DETUNING));
        let drawn = columns.iter().filter(|column| column.is_drawn);
        if rows.step <= step && drawn.clone().all(|column| column.kind != Kind::Mean) {
            return None;
        }
        let build = || {
            let fmu = with_waveforms(circuit)?;
            // An FMU of an earlier release has the same names, and may have other value references.
            let same = |name: &str| {
                let found = fmu.description.variables.iter().find(|variable| variable.name == name);
                found.cloned().ok_or_else(|| Error::new(format!("its circuit has no variable {name}")))
            };
            let mut table = table.clone();
            for signal in &mut table.signals {
                signal.reference = same(&signal.name)?.reference;
            }
            let sampled = drawn.enumerate().filter(|(_, column)| column.kind != Kind::FunctionOfMeans);
            let variables =
                sampled.map(|(k, column)| Ok((k, same(&column.variable.name)?))).collect::<Result<_>>()?;
            Ok(Self { fmu, table, grid: Grid { step, ..rows }, variables })
        };
        or_warn(build())
    }
}

fn with_waveforms(circuit: &Circuit) -> Result<Fmu> {
    let mut probed = circuit.clone();
    for output in probed.outputs.iter_mut().filter(|output| Kind::of(&output.value) == Kind::Mean) {
        output.value = without_means(&output.value, &circuit.integrands);
    }
    Fmu::open(Cursor::new(package::build(&probed, "envelope", Platforms::native())?.bytes))
}

/// The run of the probes.
pub struct Sampler<'a> {
    probes: &'a Probes,
    run: Run<'a>,
    reading: Reading,
}

impl<'a> Sampler<'a> {
    pub fn start(probes: &'a Probes) -> Option<Self> {
        // The first instance gives the same warnings.
        let instance = probes.fmu.instantiate(&|_| {});
        probes.fmu.remove_files();
        let run =
            instance.and_then(|instance| Run::start(instance, &probes.table, probes.grid, Corners::Reported));
        let reading = Reading::of(probes.variables.iter().map(|(_, variable)| variable));
        Some(Self { probes, run: or_warn(run)?, reading })
    }

    /// Samples up to `time`. False, after a warning, if it cannot go on.
    pub fn catch_up(&mut self, time: f64, plot: &mut Plot) -> bool {
        or_warn(self.sample_until(time, plot)).is_some()
    }

    fn sample_until(&mut self, time: f64, plot: &mut Plot) -> Result<()> {
        while self.run.next_time().is_some_and(|next| next <= time) {
            self.run.advance()?;
            let values = self.run.read(&mut self.reading)?;
            for ((curve, _), &value) in self.probes.variables.iter().zip(values) {
                plot.record_sample(*curve, (self.run.time(), value));
            }
        }
        Ok(())
    }
}

/// The rows are what was asked for, so a failure here must not end their run.
fn or_warn<T>(result: Result<T>) -> Option<T> {
    let warn = |error: &Error| {
        console::warn(format_args!(
            "the plot shows only the rows, since the run between them failed: {error}"
        ));
    };
    result.inspect_err(warn).ok()
}
