//! `cargo xtask`: the chores that need more than one cargo command.

mod bench;
mod dist;
mod header;
mod host;
mod interop;
mod layers;
mod lint;
mod package;
mod tools;

use std::path::Path;

use anyhow::Result;
use clap::Parser;
use xshell::{Shell, cmd};

#[derive(Parser)]
#[command(bin_name = "cargo xtask", about = "Builds, checks and measures cphfmu")]
enum Task {
    /// Export every netlist in models/ to target/fmus/
    Package,
    /// Write the C header in include/
    Header {
        /// Change nothing, and fail if the header is stale
        #[arg(long)]
        check: bool,
    },
    /// Run rustfmt, clippy, ruff, mypy, and the checks of the header and of the order of imports
    Lint,
    /// Run the tests that need other importers and simulators, installing those first
    Interop {
        /// Leave out the release, Wine, qemu and the other slow tests
        #[arg(long)]
        quick: bool,
    },
    /// Build the wheels and archives for Linux, Windows and macOS into dist/
    Dist {
        /// Build only the wheels and archives of these. Each still holds the runtimes of all
        #[arg(value_name = "PLATFORM", value_parser = dist::platform_names())]
        only: Vec<String>,
    },
    /// Time the FMUs beside ngspice and VACASK
    #[command(disable_help_flag = true)]
    Bench {
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Run all that CI runs
    Ci,
}

fn main() -> Result<()> {
    let task = Task::parse();
    let sh = Shell::new()?;
    sh.change_dir(Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap_or(Path::new(".")));
    match task {
        Task::Package => package::run(&sh).map(drop),
        Task::Header { check } => header::run(&sh, check),
        Task::Lint => lint::run(&sh),
        Task::Interop { quick } => interop::run(&sh, quick),
        Task::Dist { only } => dist::run(&sh, &only).map(drop),
        Task::Bench { arguments } => bench::run(&sh, &arguments),
        Task::Ci => Ok(cmd!(sh, "bash .ci/run").run()?),
    }
}
