//! The tests that need other people's importers and simulators.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::{dist, host, package, tools};

/// A crate outside the workspace, since its build needs libclang and a plain `cargo test` must not.
const FMI_CRATE_HOST: &str = "tests/interop/fmi-crate/Cargo.toml";

pub fn run(sh: &Shell, quick: bool) -> Result<()> {
    tools::python(sh, "interop")?;
    // It builds the wheel that the Python module is tested from.
    tools::python(sh, "wheel")?;
    tools::ngspice(sh)?;
    host::build_native(sh)?;
    sh.set_var("CPHFMU_FMUS", package::run(sh)?);
    build_fmi_crate_host(sh)?;
    if !quick {
        sh.set_var(
            "CPHFMU_OPENMODELICA",
            tools::conda(sh, "openmodelica", &["openmodelica=1.27.1"], &["omc", "--version"])?,
        );
        sh.set_var(
            "CPHFMU_PYFMI",
            tools::conda(sh, "pyfmi", &["pyfmi=2.21.0"], &["python", "-c", "import pyfmi"])?,
        );
        tools::provide(sh, &["wine", "--version"], "wine wine64")?;
        host::build_for_windows(sh)?;
        tools::provide(sh, &["qemu-aarch64", "--version"], "qemu-user")?;
        host::build_for_arm(sh)?;
        let actionlint =
            tools::conda(sh, "actionlint", &["actionlint=1.7.12"], &["actionlint", "--version"])?;
        sh.cmd(actionlint.join("bin/actionlint")).run()?;
        sh.set_var("CPHFMU_DIST", dist::run(sh, &[])?);
    }
    cmd!(sh, "cargo test --workspace --locked --tests -- --ignored").run()?;
    let selection = if quick { &["-m", "not slow"][..] } else { &[] };
    Ok(cmd!(sh, "python -m pytest -v {selection...}").run()?)
}

fn build_fmi_crate_host(sh: &Shell) -> Result<()> {
    if cfg!(target_os = "linux") {
        tools::provide(
            sh,
            &["sh", "-c", "ls /usr/lib*/libclang.so || ls /usr/lib/llvm*/lib/libclang.so"],
            "libclang-dev",
        )?;
    }
    let target = tools::target_dir(sh).join("fmi-crate");
    let options = ["--locked", "--examples", "--manifest-path", FMI_CRATE_HOST, "--target-dir"];
    cmd!(sh, "cargo build {options...} {target}").run()?;
    cmd!(sh, "cargo fmt --check --manifest-path {FMI_CRATE_HOST}").run()?;
    cmd!(sh, "cargo clippy {options...} {target} -- -D warnings").run()?;
    sh.set_var("FMI_CRATE_HOST", target.join("debug/examples/fmi-crate-host"));
    Ok(())
}
