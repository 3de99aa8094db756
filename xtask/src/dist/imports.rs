//! Refusing a binary that needs more than the oldest supported system has.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use super::platform::{OLDEST_GLIBC, OLDEST_MACOS, System};

/// How the names of the systems' own libraries begin. A library for macOS also lists its own name.
const GLIBC: &str = "libc.so libm.so libdl.so libpthread.so librt.so libutil.so ld-linux";
const WINDOWS: &str =
    "api-ms-win- advapi32. bcrypt. bcryptprimitives. kernel32. msvcrt. ntdll. userenv. ws2_32.";
const MACOS: &str = "/usr/lib/ @rpath/cphfmu.dylib";

pub fn check(sh: &Shell, system: System, binary: &Path) -> Result<()> {
    let headers = cmd!(sh, "llvm-objdump --private-headers {binary}").read()?;
    let needs = needs(system, &headers).with_context(|| format!("{} cannot be shipped", binary.display()))?;
    eprintln!("{} needs {needs}", binary.file_name().unwrap_or_default().display());
    Ok(())
}

fn needs(system: System, headers: &str) -> Result<String> {
    let after = |label: &'static str| {
        headers.lines().filter_map(move |line| line.trim().strip_prefix(label)?.split_whitespace().next())
    };
    let (label, own) = match system {
        System::Linux => ("NEEDED", GLIBC),
        System::Windows => ("DLL Name:", WINDOWS),
        System::MacOs => ("name ", MACOS),
    };
    let mut libraries: Vec<String> = after(label).map(str::to_lowercase).collect();
    libraries.sort();
    libraries.dedup();
    ensure!(!libraries.is_empty(), "objdump lists no library for it");
    for library in &libraries {
        let is_systems = own.split(' ').any(|start| library.starts_with(start));
        ensure!(is_systems, "it needs {library}, which is no system library");
    }
    let (name, oldest, versions): (_, _, Vec<&str>) = match system {
        System::MacOs => ("macOS", OLDEST_MACOS, after("minos ").collect()),
        _ => (
            "glibc",
            OLDEST_GLIBC,
            headers.split_whitespace().filter_map(|w| w.strip_prefix("GLIBC_")).collect(),
        ),
    };
    let numbers =
        |version: &str| version.split('.').map(|part| part.parse().unwrap_or(u32::MAX)).collect::<Vec<_>>();
    if let Some(newest) = versions.into_iter().max_by_key(|version| numbers(version)) {
        ensure!(numbers(newest)[..] <= oldest[..], "it needs {name} {newest}");
        libraries.push(format!("{name} {newest}"));
    }
    Ok(libraries.join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_old_system_libraries_pass() {
        let linux = |version: &str| {
            needs(System::Linux, &format!(" NEEDED libc.so.6\n 02 GLIBC_2.3.4\n 03 GLIBC_{version}"))
        };
        assert_eq!(linux("2.14").unwrap(), "libc.so.6, glibc 2.14");
        assert!(linux("2.34").is_err());
        assert!(needs(System::Windows, "\tDLL Name: KERNEL32.dll").is_ok());
        assert!(needs(System::Windows, "\tDLL Name: KERNEL32.dll\n\tDLL Name: libwinpthread-1.dll").is_err());
        let macos = |library: &str, version: &str| {
            needs(System::MacOs, &format!(" minos {version}\n name {library} (offset 24)"))
        };
        assert!(macos("/usr/lib/libSystem.B.dylib", "11.0").is_ok());
        assert!(macos("/usr/lib/libSystem.B.dylib", "15.0").is_err());
        assert!(macos("/opt/homebrew/lib/libiconv.dylib", "11.0").is_err());
    }
}
