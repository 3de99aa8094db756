//! Compiling `xtask/host.c`, which also shows that the header in `include/` is sound C.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::tools;

const OPTIONS: [&str; 6] = ["-O2", "-Wall", "-Wextra", "-Werror", "-Iinclude", "xtask/host.c"];

/// Leaves the program's path in `CPHFMU_HOST`.
pub fn build_native(sh: &Shell) -> Result<()> {
    tools::provide(sh, &["cc", "--version"], "gcc libc6-dev")?;
    let host = tools::target_dir(sh).join("host");
    cmd!(sh, "cc {OPTIONS...} -o {host} -rdynamic -ldl -lm").run()?;
    sh.set_var("CPHFMU_HOST", host);
    Ok(())
}

/// Leaves the program's path in `CPHFMU_WINDOWS_HOST`.
pub fn build_for_windows(sh: &Shell) -> Result<()> {
    tools::mingw(sh)?;
    let host = tools::target_dir(sh).join("host.exe");
    cmd!(sh, "x86_64-w64-mingw32-gcc {OPTIONS...} -o {host} -static -lpthread").run()?;
    sh.set_var("CPHFMU_WINDOWS_HOST", host);
    Ok(())
}

/// Leaves the program's path in `CPHFMU_ARM_HOST`.
pub fn build_for_arm(sh: &Shell) -> Result<()> {
    tools::provide(
        sh,
        &["aarch64-linux-gnu-gcc", "--version"],
        "gcc-aarch64-linux-gnu libc6-dev-arm64-cross",
    )?;
    let host = tools::target_dir(sh).join("host-aarch64");
    cmd!(sh, "aarch64-linux-gnu-gcc {OPTIONS...} -o {host} -rdynamic -ldl -lm").run()?;
    sh.set_var("CPHFMU_ARM_HOST", host);
    Ok(())
}
