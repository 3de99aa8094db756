//! `cphfmu simulate`.

mod columns;
mod envelope;
mod recorder;

use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use clap::ValueHint;
use fmu_core::circuit::Circuit;
use fmu_core::resource::{self, Resource};

use super::console::{self, Failure};
use super::flags::NetlistFlags;
use crate::host::importer::{Causality, Description, Fmu};
use crate::host::run::{Corners, Grid, Reading, Run};
use crate::host::table::Table;
use crate::netlist;
use crate::package::{self, Platforms};
use envelope::{Probes, Sampler};
use recorder::{Destinations, Recorder};

/// Run a netlist or an FMU, and write its outputs as CSV
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A netlist, an LTspice schematic, or an FMU that you trust: its binary is run
    #[arg(value_name = "NETLIST|FILE.fmu", value_hint = ValueHint::FilePath)]
    model: PathBuf,
    /// Write the CSV here [default: standard output]
    #[arg(short = 'o', value_name = "FILE.csv", value_hint = ValueHint::FilePath)]
    csv: Option<PathBuf>,
    /// Draw the outputs, with the envelope of what happens between the rows
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath)]
    plot: Option<PathBuf>,
    /// Drive the inputs along straight lines between the rows of a CSV or .xlsx table, headed as in "time,V1"
    #[arg(long = "inputs", value_name = "FILE.csv", value_hint = ValueHint::FilePath)]
    table: Option<PathBuf>,
    /// The stop time, such as 20m [default: that of .tran, or the end of the table]
    #[arg(long, value_name = "T", value_parser = duration, allow_negative_numbers = true)]
    stop: Option<f64>,
    /// The communication step [default: that of .tran, or a thousandth of the run]
    #[arg(long, value_name = "H", value_parser = duration, allow_negative_numbers = true)]
    step: Option<f64>,
    #[command(flatten)]
    flags: NetlistFlags,
}

const EXAMPLES: &str = "\
Examples:
  cphfmu simulate filter.cir --plot filter.svg
  cphfmu simulate filter.cir --output 'gain=v(out)/v(in)' --stop 20m --step 10u -o gain.csv
  cphfmu simulate motor.fmu --inputs drive.csv -o motor.csv

A circuit that names no output of its own also gives its node voltages.";

const MOST_STEPS: f64 = 1e10;
/// `.tran 1n 1` asks SPICE for accuracy, and not for a billion rows.
const MOST_DEFAULT_STEPS: f64 = 1e7;

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Model { fmu, circuit, mut files, warned } = load(arguments)?;
    let description = &fmu.description;
    files.extend(arguments.table.clone());
    let destinations = Destinations::new(arguments.csv.as_deref(), arguments.plot.as_deref(), files)?;
    let table = match &arguments.table {
        Some(path) => Table::read(path, &description.with_causality(Causality::Input))?,
        None => Table::default(),
    };
    table.warnings.iter().for_each(console::warn);
    let grid = grid(arguments, description, &table)?;
    let columns = columns::choose(description, circuit.as_ref());
    let warn = |line: &str| {
        if !warned.iter().any(|earlier| earlier == line) {
            console::warn(line);
        }
    };
    let instance = fmu.instantiate(&warn).map_err(|error| refused(&arguments.model, error))?;
    if circuit.is_some() {
        fmu.remove_files();
    }
    let mut run = Run::start(instance, &table, grid, corners(description, circuit.as_ref(), &table))?;
    let probes = circuit.as_ref().filter(|_| arguments.plot.is_some());
    let probes = probes.and_then(|circuit| Probes::new(circuit, &columns, &table, grid));
    let mut sampler = probes.as_ref().and_then(Sampler::start);
    let mut recorder = Recorder::new(&destinations, &description.title, &columns, grid)?;
    let mut row = Reading::of(columns.iter().map(|column| column.variable));
    loop {
        recorder.record(run.time(), run.read(&mut row)?)?;
        if let Some(plot) = recorder.plot() {
            sampler.take_if(|sampler| !sampler.catch_up(run.time(), plot));
        }
        if !run.advance()? {
            break;
        }
    }
    run.finish()?;
    recorder.finish()
}

struct Model {
    fmu: Fmu,
    /// Where the FMU is one of ours.
    circuit: Option<Circuit>,
    /// What it was read from.
    files: Vec<PathBuf>,
    /// What has been said already, and what an instance may say again.
    warned: Vec<String>,
}

fn load(arguments: &Arguments) -> Result<Model, Failure> {
    let path = &arguments.model;
    if !is_fmu(path) {
        let netlist = arguments.flags.read(path)?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let package = package::build(&netlist.circuit, &name, Platforms::native())?;
        package.warnings.iter().for_each(console::warn);
        let fmu = Fmu::open(Cursor::new(package.bytes)).map_err(|error| refused(path, error))?;
        return Ok(Model {
            fmu,
            circuit: Some(netlist.circuit),
            files: netlist.files,
            warned: package.warnings,
        });
    }
    if !arguments.flags.is_empty() {
        let remedy = "give them to export, or simulate the netlist";
        return Err(Failure::Usage(format!("netlist options do not apply to an FMU; {remedy}")));
    }
    let file = File::open(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    let fmu = Fmu::open(BufReader::new(file)).map_err(|error| refused(path, error))?;
    let circuit =
        fmu.resource(resource::FILE_NAME).and_then(|bytes| Some(Resource::decode(&bytes).ok()?.circuit));
    Ok(Model { fmu, circuit, files: vec![path.clone()], warned: Vec::new() })
}

fn is_fmu(path: &Path) -> bool {
    let mut magic = [0; 4];
    // A pipe cannot be read twice.
    let is_zip = path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok();
    (is_zip && magic == *b"PK\x03\x04") || path.extension().is_some_and(|end| end.eq_ignore_ascii_case("fmu"))
}

fn refused(path: &Path, cause: fmu_core::Error) -> Failure {
    format!("cannot run {}: {cause}", path.display()).into()
}

fn grid(arguments: &Arguments, description: &Description, table: &Table) -> Result<Grid, Failure> {
    let start = description.start.unwrap_or(0.0);
    let stop =
        arguments.stop.or(description.stop).or(table.times.last().copied()).filter(|&stop| stop > start);
    let stop = stop.ok_or("there is no time to stop at; give --stop, or a .tran line in the netlist")?;
    let span = stop - start;
    let step = match (arguments.step, description.step.filter(|&step| step > 0.0 && step < span)) {
        (Some(step), _) => step,
        (None, Some(step)) if span / step <= MOST_DEFAULT_STEPS => step,
        (None, Some(step)) => {
            let taken = span / MOST_DEFAULT_STEPS;
            console::warn(format_args!("a step of {taken:e} s replaces {step:e} s; --step chooses another"));
            taken
        }
        (None, None) => span / 1000.0,
    };
    let grid = Grid { start, stop, step };
    if grid.steps() > MOST_STEPS {
        return Err(format!("the run has more than the limit of {MOST_STEPS:e} steps; raise --step").into());
    }
    Ok(grid)
}

fn corners(description: &Description, circuit: Option<&Circuit>, table: &Table) -> Corners {
    let mut outputs = circuit.iter().flat_map(|circuit| &circuit.outputs);
    if description.follows_ramps {
        return if outputs.any(|output| columns::has_mean(&output.value)) {
            Corners::Reported
        } else {
            Corners::Followed
        };
    }
    if !table.signals.is_empty() {
        console::warn("this FMU takes no input derivatives, so its inputs are held over each step");
    }
    Corners::Ignored
}

fn duration(text: &str) -> Result<f64, &'static str> {
    netlist::number(text)
        .filter(|&time| time > 0.0 && time.is_finite())
        .ok_or("give a time above zero, such as 20m")
}
