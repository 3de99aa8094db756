//! The compiler's flags for a binary that goes to other machines. `cargo xtask dist` reads this file too.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, io};

/// They keep this machine's paths and clock out of it, and its need for a C runtime out of the user's way.
pub fn portable(rustc: &Path, triple: &str, workspace: &Path) -> io::Result<Vec<String>> {
    let home = env::var_os("CARGO_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cargo")));
    let sysroot = Command::new(rustc).args(["--print", "sysroot"]).output()?.stdout;
    let sysroot = PathBuf::from(String::from_utf8_lossy(&sysroot).trim());
    // The last that matches is applied, and either of the others may lie inside the workspace.
    let folders = [(Some(workspace.to_owned()), "cphfmu"), (home, "cargo"), (Some(sysroot), "rust")];
    let mut flags: Vec<String> =
        folders.into_iter().filter_map(|(folder, name)| Some(remap(&folder?, name))).collect();
    let more: &[&str] = match triple.rsplit('-').next() {
        Some("msvc") => &["-Ctarget-feature=+crt-static", "-Clink-arg=/Brepro"],
        Some("musl") => &["-Ctarget-feature=-crt-static"],
        _ if triple.ends_with("windows-gnu") => &["-Clink-arg=-Wl,--no-insert-timestamp"],
        _ => &[],
    };
    flags.extend(more.iter().map(|flag| flag.to_string()));
    Ok(flags)
}

/// What follows `cargo rustc` to build the runtime. As the only crate type, a cdylib gets link-time optimisation.
pub fn for_runtime(triple: &str) -> Vec<&'static str> {
    let mut arguments = vec!["--package", "fmu-core", "--lib", "--crate-type", "cdylib"];
    if triple.ends_with("darwin") {
        // Or else its own name would be the path at which it was built.
        arguments.extend(["--", "-Clink-arg=-Wl,-install_name,@rpath/cphfmu.dylib"]);
    }
    arguments
}

pub fn remap(folder: &Path, name: &str) -> String {
    format!("--remap-path-prefix={}={name}", folder.display())
}
