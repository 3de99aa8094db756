//! Compiling for other people's machines.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::Result;
use xshell::{Cmd, Shell, cmd};

use super::flags;
use super::platform::{OLDEST_GLIBC, OLDEST_MACOS, PLATFORMS, Platform, System};
use crate::tools;

/// One for which conda-forge has the standard library of each Unix platform.
const CONDA_RUST: &str = "1.94.0";

pub struct Compiler<'a> {
    pub platform: Platform,
    sh: &'a Shell,
    target_dir: PathBuf,
    toolchain: Toolchain,
}

/// Where the compiler and the platform's standard library come from. The last two are for where rustup cannot add it.
enum Toolchain {
    Rustup,
    /// Its environment. It has no MinGW target.
    Conda(PathBuf),
    /// It builds the standard library from source.
    Debian,
}

impl<'a> Compiler<'a> {
    pub fn new(sh: &'a Shell, platform: Platform, work: &Path) -> Result<Self> {
        if platform.system == System::Windows {
            tools::mingw(sh)?;
        }
        let (name, toolchain) = if tools::succeeds(sh, &["rustup", "target", "add", platform.triple]) {
            ("rustup", Toolchain::Rustup)
        } else if platform.system == System::Windows {
            let probe =
                "/usr/bin/cargo -V && test -d $(/usr/bin/rustc --print sysroot)/lib/rustlib/src/rust/library";
            tools::provide(sh, &["sh", "-c", probe], "rustc-web cargo-web rust-web-src")?;
            ("debian", Toolchain::Debian)
        } else {
            let unixes = PLATFORMS.iter().filter(|platform| platform.system != System::Windows);
            let mut packages = vec!["--no-deps".into(), format!("rust={CONDA_RUST}")];
            packages.extend(unixes.map(|platform| format!("rust-std-{}={CONDA_RUST}", platform.triple)));
            let probe = format!("test -d $CONDA_PREFIX/lib/rustlib/{}", platform.triple);
            ("conda-forge", Toolchain::Conda(tools::conda(sh, "rust", &packages, &["sh", "-c", &probe])?))
        };
        eprintln!("{} is built with the Rust of {name}", platform.name);
        Ok(Self { platform, sh, target_dir: work.join(name), toolchain })
    }

    pub fn runtime(&self) -> Result<PathBuf> {
        self.cargo_rustc("runtime")?.args(flags::for_runtime(self.platform.triple)).run()?;
        Ok(self.product("runtime", self.platform.system.library()))
    }

    pub fn exporter(&self, runtimes: &Path) -> Result<PathBuf> {
        let build = self.cargo_rustc("release")?.args(["--package", "fmu-export", "--bin", "cphfmu"]);
        // Nobody who installs it waits for this build, so it is fully optimised.
        let profile = [("CARGO_PROFILE_RELEASE_OPT_LEVEL", "3"), ("CARGO_PROFILE_RELEASE_STRIP", "true")];
        build.env("CPHFMU_RUNTIMES", runtimes).envs(profile).run()?;
        Ok(self.product("release", self.platform.system.program()))
    }

    fn cargo_rustc(&self, profile: &str) -> Result<Cmd<'a>> {
        let (sh, triple) = (self.sh, self.platform.triple);
        let programs = match &self.toolchain {
            Toolchain::Rustup => None,
            Toolchain::Conda(environment) => Some(environment.join("bin")),
            Toolchain::Debian => Some("/usr/bin".into()),
        };
        let [cargo, rustc] = ["cargo", "rustc"].map(|name| programs.clone().unwrap_or_default().join(name));
        let dotted = |[major, minor]: [u32; 2]| format!("{major}.{minor}");
        // Zig links against the symbols of whichever glibc or macOS it is asked for, and needs no SDK.
        let mut command = match self.platform.system {
            System::Linux => {
                cmd!(sh, "cargo-zigbuild rustc --target").arg(format!("{triple}.{}", dotted(OLDEST_GLIBC)))
            }
            System::MacOs => cmd!(sh, "cargo-zigbuild rustc --target {triple}")
                .env("MACOSX_DEPLOYMENT_TARGET", dotted(OLDEST_MACOS)),
            System::Windows => cmd!(sh, "{cargo} rustc --target {triple}"),
        };
        if let Toolchain::Conda(environment) = &self.toolchain {
            let path = sh.var_os("PATH").unwrap_or_default();
            let path = env::join_paths([environment.join("bin")].into_iter().chain(env::split_paths(&path)))?;
            // The `cargo` that runs xtask has put its own libraries first.
            command = command.env("PATH", path).env_remove("LD_LIBRARY_PATH");
        }
        if let Toolchain::Debian = self.toolchain {
            command =
                command.envs([("RUSTC_BOOTSTRAP", "1"), ("CARGO_UNSTABLE_BUILD_STD", "std,panic_unwind")]);
        }
        let flags = flags::portable(&rustc, triple, &sh.current_dir())?.join("\x1f");
        let command = command.args(["--locked", "--profile", profile, "--target-dir"]).arg(&self.target_dir);
        Ok(command.env("CARGO", cargo).env("RUSTC", rustc).env("CARGO_ENCODED_RUSTFLAGS", flags))
    }

    fn product(&self, profile: &str, file: &str) -> PathBuf {
        self.target_dir.join(self.platform.triple).join(profile).join(file)
    }
}
