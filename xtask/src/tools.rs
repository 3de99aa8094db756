//! Finding the outside tools, and installing those that are missing.

use std::env;
use std::ffi::OsStr;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

pub fn target_dir(sh: &Shell) -> PathBuf {
    sh.current_dir().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// Makes `python` one that has `xtask/requirements/<group>.txt`, without touching the system's.
pub fn python(sh: &Shell, group: &str) -> Result<()> {
    let environment = target_dir(sh).join("venv");
    let programs = environment.join(if cfg!(windows) { "Scripts" } else { "bin" });
    if !programs.join(format!("pip{}", env::consts::EXE_SUFFIX)).exists() {
        let system = if cfg!(windows) { "python" } else { "python3" };
        provide(sh, &[system, "-c", "import ensurepip"], "python3-venv")?;
        cmd!(sh, "{system} -m venv --system-site-packages {environment}").run()?;
    }
    let path = sh.var_os("PATH").unwrap_or_default();
    sh.set_var("PATH", env::join_paths([programs].into_iter().chain(env::split_paths(&path)))?);
    sh.set_var("PYTHONDONTWRITEBYTECODE", "1");
    let requirements = format!("xtask/requirements/{group}.txt");
    Ok(cmd!(sh, "python -m pip install --quiet --disable-pip-version-check -r {requirements}").run()?)
}

/// Installs Debian's `packages` unless the command `probe` succeeds already.
pub fn provide(sh: &Shell, probe: &[&str], packages: &str) -> Result<()> {
    if succeeds(sh, probe) {
        return Ok(());
    }
    ensure!(
        succeeds(sh, &["apt-get", "--version"]),
        "install what Debian calls {packages}, then run this again"
    );
    let is_root = cmd!(sh, "id -u").quiet().read()? == "0";
    let (program, prefix) = if is_root { ("env", &[][..]) } else { ("sudo", &["env"][..]) };
    let apt = || cmd!(sh, "{program} {prefix...} DEBIAN_FRONTEND=noninteractive apt-get -qq");
    apt().arg("update").run()?;
    let install = apt().args(["install", "--yes", "--no-install-recommends"]).args(packages.split(' '));
    install.run().with_context(|| format!("cannot install {packages}"))?;
    ensure!(succeeds(sh, probe), "`{}` still fails after installing {packages}", probe.join(" "));
    Ok(())
}

pub fn succeeds(sh: &Shell, command: &[&str]) -> bool {
    sh.cmd(command[0]).args(&command[1..]).quiet().ignore_stdout().ignore_stderr().run().is_ok()
}

pub fn ngspice(sh: &Shell) -> Result<()> {
    provide(sh, &["ngspice", "--version"], "ngspice")
}

/// For what neither Debian nor PyPI has. Returns the conda environment `name` with these `packages`, in which the
/// command `probe` succeeds.
pub fn conda(sh: &Shell, name: &str, packages: &[impl AsRef<OsStr>], probe: &[&str]) -> Result<PathBuf> {
    ensure!(
        succeeds(sh, &["micromamba", "--version"]),
        "install micromamba, which fetches {name} from conda-forge, then run this again"
    );
    let environment = target_dir(sh).join(name);
    if !succeeds(sh, &[&["micromamba", "run", "-p", &environment.to_string_lossy()], probe].concat()) {
        sh.remove_path(&environment)?;
        let source = ["--override-channels", "-c", "conda-forge"];
        cmd!(sh, "micromamba create --yes --quiet -p {environment} {source...} {packages...}").run()?;
    }
    Ok(environment)
}

pub fn mingw(sh: &Shell) -> Result<()> {
    provide(sh, &["x86_64-w64-mingw32-gcc", "--version"], "gcc-mingw-w64-x86-64")
}

/// The project's files under `folder` whose names end in `ending`, in order.
pub fn files(sh: &Shell, folder: &str, ending: &str) -> Result<Vec<PathBuf>> {
    let (mut pending, mut found) = (vec![sh.current_dir().join(folder)], Vec::new());
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(sh.read_dir(&path)?);
        } else if path.exists() && path.to_string_lossy().ends_with(ending) {
            found.push(path.strip_prefix(sh.current_dir())?.to_owned());
        }
    }
    found.sort();
    Ok(found)
}
