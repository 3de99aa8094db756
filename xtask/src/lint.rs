//! The checks that run no test.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::{header, layers, tools};

pub fn run(sh: &Shell) -> Result<()> {
    cmd!(sh, "cargo fmt --all --check").run()?;
    cmd!(sh, "cargo clippy --workspace --all-targets --locked -- -D warnings").run()?;
    cmd!(sh, "cargo clippy --package fmu-export --no-default-features --locked -- -D warnings").run()?;
    header::run(sh, true)?;
    layers::check(sh)?;

    tools::python(sh, "lint")?;
    // mypy reads the types of what the sources import.
    tools::python(sh, "interop")?;
    tools::python(sh, "wheel")?;
    cmd!(sh, "python -m ruff format --check").run()?;
    cmd!(sh, "python -m ruff check").run()?;
    for folder in ["models", "python", "xtask"] {
        let sources = tools::files(sh, folder, ".py")?;
        if !sources.is_empty() {
            cmd!(sh, "python -m mypy {sources...}").run()?;
        }
    }
    Ok(())
}
