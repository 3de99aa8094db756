//! Builds the library that runs inside every FMU and embeds it, so that exporting needs no compiler.
//!
//! If `CPHFMU_RUNTIMES` names a folder, the libraries in it are embedded instead, under the names in `PREBUILT`, with
//! its `license.txt` if it has one. With an empty folder nothing is built or embedded, which suits `cargo check`.

mod flags;
mod licences;
#[path = "../src/platform.rs"]
mod platform;

use std::collections::BTreeSet;
use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// A system, a processor, and the extension of its libraries. Each file is named after its folder in an FMU.
const PREBUILT: [(&str, &str, &str); 5] = [
    ("linux", "x86_64", "so"),
    ("windows", "x86_64", "dll"),
    ("macos", "x86_64", "dylib"),
    ("linux", "aarch64", "so"),
    ("macos", "aarch64", "dylib"),
];

struct Runtime {
    /// As `platform::folders` gives them.
    folders: Vec<String>,
    library: PathBuf,
}

fn main() -> Result<()> {
    for variable in ["CPHFMU_RUNTIMES", "CLIPPY_ARGS"] {
        println!("cargo::rerun-if-env-changed={variable}");
    }
    let (runtimes, licences) = match env::var_os("CPHFMU_RUNTIMES") {
        // Clippy keeps its own copy of this script's output, and never runs what it checks.
        _ if env::var_os("CLIPPY_ARGS").is_some() => Default::default(),
        Some(folder) => prebuilt(&workspace()?.join(folder))?,
        None => built()?,
    };
    let mut list = String::new();
    for Runtime { folders, library } in runtimes {
        let (folder, old_folder) = (&folders[0], &folders[folders.len() - 1]);
        let extension = library.extension().unwrap_or_default();
        writeln!(
            list,
            "Runtime {{ folder: {folder:?}, old_folder: {old_folder:?}, extension: {extension:?}, \
             bytes: include_bytes!({library:?}) }},"
        )?;
    }
    fs::write(out_dir()?.join("runtimes.rs"), format!("&[{list}]"))?;
    Ok(fs::write(out_dir()?.join("license.txt"), licences)?)
}

/// The runtimes in a folder, and their licences.
fn prebuilt(folder: &Path) -> Result<(Vec<Runtime>, String)> {
    if !folder.is_dir() {
        return Err(format!("CPHFMU_RUNTIMES names {}, which is not a folder", folder.display()).into());
    }
    println!("cargo::rerun-if-changed={}", folder.display());
    let known = PREBUILT.map(|(system, processor, extension)| {
        let folders = platform::folders(system, processor, 64);
        Runtime { library: folder.join(&folders[0]).with_extension(extension), folders }
    });
    let runtimes: Vec<_> = known.into_iter().filter(|runtime| runtime.library.is_file()).collect();
    let licences = match fs::read_to_string(folder.join("license.txt")) {
        Ok(text) => text,
        Err(_) if runtimes.is_empty() => String::new(),
        // Only to learn which crates are linked in.
        Err(_) => licences_of(&run_cargo("check", &["--package", "fmu-core", "--lib"])?)?,
    };
    Ok((runtimes, licences))
}

/// The runtime for the exporter's own platform, and its licences.
fn built() -> Result<(Vec<Runtime>, String)> {
    // Relative, or a copy of a built checkout would go on watching the original.
    println!("cargo::rerun-if-changed=../fmu-core");
    let profile = if env::var("PROFILE")? == "release" { "runtime" } else { "runtime-dev" };
    let arguments = [vec!["--profile", profile], flags::for_runtime(&env::var("TARGET")?)].concat();
    let artifacts = run_cargo("rustc", &arguments)?;
    let library = artifacts.iter().filter(|artifact| is_core(artifact)).flat_map(files);
    let mut library = library.filter(|file| [".so", ".dll", ".dylib"].iter().any(|end| file.ends_with(end)));
    let library = library.next().ok_or("the runtime was built without a shared library")?.into();
    let target = |key: &str| env::var(format!("CARGO_CFG_TARGET_{key}"));
    let folders = platform::folders(&target("OS")?, &target("ARCH")?, target("POINTER_WIDTH")?.parse()?);
    Ok((vec![Runtime { folders, library }], licences_of(&artifacts)?))
}

/// Returns cargo's report of each crate that it compiled.
fn run_cargo(command: &str, arguments: &[&str]) -> Result<Vec<Value>> {
    let (workspace, target_dir, triple) = (workspace()?, out_dir()?.join("rt"), env::var("TARGET")?);
    for input in ["Cargo.toml", "Cargo.lock"] {
        println!("cargo::rerun-if-changed=../{input}");
    }
    let mut flags = flags::portable(Path::new(&env::var("RUSTC")?), &triple, &workspace)?;
    flags.push(flags::remap(&out_dir()?, "out"));
    let output = Command::new(env::var_os("CARGO").ok_or("CARGO is not set")?)
        .current_dir(&workspace)
        .args([command, "--target", &triple, "--message-format", "json-render-diagnostics"])
        .args(workspace.join("Cargo.lock").is_file().then_some("--locked"))
        .args(arguments)
        // The outer cargo holds the lock on its own folders.
        .env("CARGO_TARGET_DIR", &target_dir)
        .env("CARGO_BUILD_BUILD_DIR", &target_dir)
        // The outer flags could tie the FMU to this machine's processor.
        .env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .stderr(Stdio::inherit())
        .output()?;
    if !output.status.success() {
        return Err("the FMU runtime did not build".into());
    }
    let messages =
        output.stdout.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok());
    Ok(messages.filter(|message: &Value| message["reason"] == "compiler-artifact").collect())
}

fn licences_of(artifacts: &[Value]) -> Result<String> {
    // What runs only during the build is compiled outside the target's folder.
    let target = out_dir()?.join("rt").join(env::var("TARGET")?);
    let is_linked = |artifact: &&Value| files(artifact).any(|file| Path::new(file).starts_with(&target));
    let folder = |artifact: &Value| Some(Path::new(artifact["manifest_path"].as_str()?).parent()?.to_owned());
    let crates: Option<BTreeSet<_>> =
        artifacts.iter().filter(is_linked).filter(|artifact| !is_core(artifact)).map(folder).collect();
    Ok(licences::of_runtime(&workspace()?, &crates.ok_or("a crate has no manifest")?)?)
}

fn is_core(artifact: &Value) -> bool {
    artifact["target"]["name"] == "fmu_core"
}

fn files(artifact: &Value) -> impl Iterator<Item = &str> {
    artifact["filenames"].as_array().into_iter().flatten().filter_map(Value::as_str)
}

fn workspace() -> Result<PathBuf> {
    Ok(Path::new(&env::var("CARGO_MANIFEST_DIR")?).parent().ok_or("fmu-export has no parent folder")?.into())
}

fn out_dir() -> Result<PathBuf> {
    Ok(env::var("OUT_DIR")?.into())
}
