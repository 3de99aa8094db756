//! The release: an archive and a wheel for each platform. The exporter in each embeds the runtimes of all.

mod compiler;
#[path = "../../../fmu-export/build/flags.rs"]
mod flags;
mod imports;
#[path = "../../../fmu-export/build/licences.rs"]
mod licences;
mod notices;
mod platform;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::tools;
use compiler::Compiler;
use platform::{PLATFORMS, Platform, System};

/// What an archive holds besides the program and the notices.
const CONTENTS: [&str; 6] = ["README.md", "LICENSE-MIT", "LICENSE-APACHE", "docs", "include", "models"];
const NOTICES: &str = "THIRD-PARTY.txt";

pub fn platform_names() -> [&'static str; PLATFORMS.len()] {
    PLATFORMS.map(|platform| platform.name)
}

/// Returns the folder of archives and wheels. They are made for the platforms in `only`, or for all if it is empty.
pub fn run(sh: &Shell, only: &[String]) -> Result<PathBuf> {
    ensure!(cfg!(target_os = "linux"), "a release is built on Linux; elsewhere use `pip install .`");
    tools::python(sh, "dist")?;
    tools::python(sh, "wheel")?;
    tools::provide(sh, &["llvm-objdump", "--version"], "llvm")?;
    let work = tools::target_dir(sh).join("dist");
    let compilers = PLATFORMS.iter().map(|&platform| Compiler::new(sh, platform, &work));
    let compilers = compilers.collect::<Result<Vec<_>>>()?;

    let runtimes = sh.create_dir(work.join("runtimes"))?;
    update(sh, &runtimes.join("license.txt"), notices::of_runtimes(sh)?.into())?;
    for compiler in &compilers {
        let runtime = compiler.runtime()?;
        imports::check(sh, compiler.platform.system, &runtime)?;
        update(sh, &runtimes.join(compiler.platform.runtime), sh.read_binary_file(runtime)?)?;
    }
    let output = sh.create_dir("dist")?;
    for compiler in &compilers {
        let platform = compiler.platform;
        if only.is_empty() || only.iter().any(|name| name == platform.name) {
            let exporter = compiler.exporter(&runtimes)?;
            imports::check(sh, platform.system, &exporter)?;
            let name = format!("cphfmu-{}-{}", env!("CARGO_PKG_VERSION"), platform.name);
            gather(sh, platform, &exporter, &work.join(&name))?;
            archive(sh, platform, &work, &name, &output)?;
            wheel(sh, platform, &work.join(&name), &output)?;
        }
    }
    Ok(output)
}

/// It leaves an equal file alone, since a newer one would rebuild the exporter.
fn update(sh: &Shell, file: &Path, content: Vec<u8>) -> Result<()> {
    if sh.read_binary_file(file).ok().as_ref() != Some(&content) {
        sh.write_file(file, content)?;
    }
    Ok(())
}

fn gather(sh: &Shell, platform: Platform, exporter: &Path, folder: &Path) -> Result<()> {
    sh.remove_path(folder)?;
    sh.create_dir(folder)?;
    sh.copy_file(exporter, folder)?;
    sh.write_file(folder.join(NOTICES), notices::of_exporter(sh, platform)?)?;
    // Git's list leaves out what running the examples has written beside them.
    for file in cmd!(sh, "git ls-files -z {CONTENTS...}").read()?.split_terminator('\0') {
        sh.write_file(folder.join(file), sh.read_binary_file(file)?)?;
    }
    Ok(())
}

fn archive(sh: &Shell, platform: Platform, work: &Path, name: &str, output: &Path) -> Result<()> {
    let _inside = sh.push_dir(work);
    if platform.system == System::Windows {
        let packed = output.join(format!("{name}.zip"));
        Ok(cmd!(sh, "python -m zipfile --create {packed} {name}").run()?)
    } else {
        let packed = output.join(format!("{name}.tar.gz"));
        Ok(cmd!(sh, "tar --sort=name --owner=0 --group=0 --numeric-owner -czf {packed} {name}").run()?)
    }
}

/// `python/hatch_build.py` reads these variables.
fn wheel(sh: &Shell, platform: Platform, gathered: &Path, output: &Path) -> Result<()> {
    let build = cmd!(sh, "python -m hatchling build --target wheel --directory {output}")
        .env("CPHFMU_WHEEL_PROGRAM", gathered.join(platform.system.program()))
        .env("CPHFMU_WHEEL_NOTICES", gathered.join(NOTICES))
        .env("CPHFMU_WHEEL_PLATFORM", platform.wheel_tag);
    Ok(build.run()?)
}
