//! The licence texts that go into the release and into its FMUs.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;
use xshell::{Shell, cmd};

use super::licences;
use super::platform::{PLATFORMS, Platform};

pub fn of_runtimes(sh: &Shell) -> Result<String> {
    Ok(licences::of_runtime(&sh.current_dir(), &linked(sh, "fmu-core", &PLATFORMS)?)?)
}

/// Each exporter holds the runtimes of all platforms.
pub fn of_exporter(sh: &Shell, platform: Platform) -> Result<String> {
    let crates = &linked(sh, "fmu-export", &[platform])? | &linked(sh, "fmu-core", &PLATFORMS)?;
    let preamble = "cphfmu links the Rust standard library and the crates named below.";
    Ok(licences::list(preamble, &sh.current_dir(), &crates)?)
}

/// The folders of other people's crates that `package` links on any of the platforms.
fn linked(sh: &Shell, package: &str, platforms: &[Platform]) -> Result<BTreeSet<PathBuf>> {
    let each = |flag: &str| platforms.iter().map(|p| format!("{flag}={}", p.triple)).collect::<Vec<_>>();
    let (targets, filters) = (each("--target"), each("--filter-platform"));
    let tree =
        cmd!(sh, "cargo tree --locked -p {package} -e normal,no-proc-macro --prefix none {targets...}")
            .read()?;
    let linked: BTreeSet<Vec<&str>> = tree.lines().map(|line| line.split(' ').take(2).collect()).collect();
    let metadata = cmd!(sh, "cargo metadata --locked --format-version 1 {filters...}").read()?;
    let metadata: Value = serde_json::from_str(&metadata)?;
    let folder = |package: &Value| {
        let field = |key: &str| package[key].as_str();
        let version = format!("v{}", field("version")?);
        field("source").filter(|_| linked.contains(&vec![field("name").unwrap_or_default(), &version]))?;
        Some(Path::new(field("manifest_path")?).parent()?.to_owned())
    };
    Ok(metadata["packages"]
        .as_array()
        .context("cargo lists no packages")?
        .iter()
        .filter_map(folder)
        .collect())
}
