//! The `cphfmu` command. Each subcommand is one file with its `Arguments` and its `run`.

mod completions;
mod console;
mod export;
mod flags;
mod inspect;
mod netlist;
mod part;
mod simulate;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use console::Failure;

/// Runs the command that this process was started with.
pub fn run_command_line() -> ExitCode {
    let outcome = match CommandLine::parse().command {
        Command::Export(arguments) => export::run(&arguments),
        Command::Simulate(arguments) => simulate::run(&arguments),
        Command::Inspect(arguments) => inspect::run(&arguments),
        Command::Netlist(arguments) => netlist::run(&arguments),
        Command::Part(arguments) => part::run(&arguments),
        Command::Completions(arguments) => completions::run(&arguments),
    };
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

/// Turns a SPICE netlist or an LTspice schematic into an FMI 2.0 FMU.
#[derive(Parser)]
#[command(name = "cphfmu", version, after_help = EXAMPLES)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Export(export::Arguments),
    Simulate(simulate::Arguments),
    Inspect(inspect::Arguments),
    Netlist(netlist::Arguments),
    Part(part::Arguments),
    Completions(completions::Arguments),
}

const EXAMPLES: &str = "\
Examples:
  cphfmu export filter.cir                       write filter.fmu
  cphfmu export drive.asc                        the same for an LTspice schematic
  cphfmu simulate filter.cir --plot filter.svg   run it and draw its outputs
  cphfmu inspect filter.cir                      show its states and time constants

Exit status: 0 done, 1 the input is refused, 2 wrong usage.";
