//! Which of the embedded runtimes go into an FMU, and into which folders.

use std::borrow::Cow;
use std::env;

use fmu_core::{Error, Result};

use super::{File, universal};
use crate::platform;

/// The library that runs an FMU on one platform. The build script embeds them.
struct Runtime {
    /// The standard's name for the platform.
    folder: &'static str,
    /// Where importers look that do not know that name. On x86 it is the same.
    old_folder: &'static str,
    extension: &'static str,
    bytes: &'static [u8],
}

const RUNTIMES: &[Runtime] = include!(concat!(env!("OUT_DIR"), "/runtimes.rs"));

/// A choice of runtimes.
#[derive(Clone, Copy)]
pub struct Platforms {
    available: &'static [Runtime],
    /// One bit for each of them.
    chosen: u32,
}

impl Platforms {
    /// All, but for one that would take the folder in which this machine's importers look.
    pub fn usual() -> Self {
        Self::usual_on(RUNTIMES, &own_folders()[0])
    }

    /// Only what runs on this machine.
    pub fn native() -> Self {
        let own = own_folders();
        Self::matching(RUNTIMES, |runtime| own.iter().any(|folder| folder == runtime.folder))
    }

    pub fn named(names: &[String]) -> Result<Self> {
        Self::named_among(RUNTIMES, names)
    }

    fn usual_on(available: &'static [Runtime], machine: &str) -> Self {
        let own = available.iter().find(|runtime| runtime.folder == machine && !runtime.can_share());
        Self::matching(available, |other| {
            own.is_none_or(|own| other.folder == own.folder || other.folder != own.old_folder)
        })
    }

    fn named_among(available: &'static [Runtime], names: &[String]) -> Result<Self> {
        let provides = |runtime: &Runtime, name: &str| {
            runtime.folder == name || (runtime.can_share() && runtime.old_folder == name)
        };
        if let Some(name) = names.iter().find(|name| !available.iter().any(|runtime| provides(runtime, name)))
        {
            let known = available.iter().map(|runtime| runtime.folder).collect::<Vec<_>>().join(", ");
            return Err(Error::new(format!(
                "this cphfmu has no runtime for '{name}', only for {known}; a release's wheel or archive has them all"
            )));
        }
        Ok(Self::matching(available, |runtime| names.iter().any(|name| provides(runtime, name))))
    }

    fn matching(available: &'static [Runtime], wanted: impl Fn(&Runtime) -> bool) -> Self {
        let bits = available.iter().enumerate().map(|(k, runtime)| u32::from(wanted(runtime)) << k);
        Self { available, chosen: bits.sum() }
    }

    /// The folders under `binaries/`.
    pub fn folders(self) -> Vec<&'static str> {
        self.placed().into_iter().map(|(folder, _)| folder).collect()
    }

    /// `stem` is the model identifier.
    pub(super) fn libraries(self, stem: &str) -> Result<Vec<File>> {
        if self.chosen == 0 {
            return Err(Error::new(
                "this cphfmu holds no runtime for this; build it again without CPHFMU_RUNTIMES",
            ));
        }
        let library = |(folder, runtimes): (&str, Vec<&Runtime>)| File {
            path: format!("binaries/{folder}/{stem}.{}", runtimes[0].extension).into(),
            bytes: match runtimes[..] {
                [first, second] => universal::join([first.bytes, second.bytes]),
                _ => Cow::Borrowed(runtimes[0].bytes),
            },
        };
        Ok(self.placed().into_iter().map(library).collect())
    }

    /// Each runtime has its own folder. It also gets the old one if that is free, or if it can be shared.
    fn placed(self) -> Vec<(&'static str, Vec<&'static Runtime>)> {
        let chosen = self.available.iter().enumerate().filter(|(k, _)| self.chosen >> k & 1 == 1);
        let chosen: Vec<&Runtime> = chosen.map(|(_, runtime)| runtime).collect();
        let mut placed: Vec<_> = chosen.iter().map(|&runtime| (runtime.folder, vec![runtime])).collect();
        for runtime in chosen.into_iter().filter(|runtime| runtime.folder != runtime.old_folder) {
            match placed.iter_mut().find(|(folder, _)| *folder == runtime.old_folder) {
                Some((_, sharing)) if runtime.can_share() => sharing.push(runtime),
                Some(_) => {}
                None => placed.push((runtime.old_folder, vec![runtime])),
            }
        }
        placed
    }
}

impl Runtime {
    /// Only macOS has libraries for two processors.
    fn can_share(&self) -> bool {
        self.extension == "dylib"
    }
}

fn own_folders() -> Vec<String> {
    platform::folders(env::consts::OS, env::consts::ARCH, usize::BITS)
}

#[cfg(test)]
mod tests {
    use super::*;

    const fn runtime(folder: &'static str, old_folder: &'static str, extension: &'static str) -> Runtime {
        Runtime { folder, old_folder, extension, bytes: &[] }
    }

    const RELEASE: &[Runtime] = &[
        runtime("linux64", "linux64", "so"),
        runtime("win64", "win64", "dll"),
        runtime("darwin64", "darwin64", "dylib"),
        runtime("aarch64-linux", "linux64", "so"),
        runtime("aarch64-darwin", "darwin64", "dylib"),
    ];

    /// The runtimes in a folder.
    fn held(platforms: Platforms, folder: &str) -> Vec<&'static str> {
        let found = platforms.placed().into_iter().filter(|(name, _)| *name == folder);
        found.flat_map(|(_, runtimes)| runtimes).map(|runtime| runtime.folder).collect()
    }

    #[test]
    fn the_old_folders_suit_the_machine_that_exports() {
        for machine in RELEASE.iter().map(|runtime| runtime.folder) {
            let platforms = Platforms::usual_on(RELEASE, machine);
            let linux = if machine == "aarch64-linux" { machine } else { "linux64" };
            assert_eq!(held(platforms, "linux64"), [linux]);
            assert_eq!(held(platforms, "darwin64"), ["darwin64", "aarch64-darwin"]);
            for folder in ["win64", "aarch64-linux", "aarch64-darwin"] {
                assert_eq!(held(platforms, folder), [folder]);
            }
        }
    }

    #[test]
    fn named_platforms_are_all_that_is_put_in() {
        let named = |name: &str| Platforms::named_among(RELEASE, &[name.into()]);
        assert_eq!(named("win64").unwrap().folders(), ["win64"]);
        assert_eq!(named("linux64").unwrap().folders(), ["linux64"]);
        assert_eq!(held(named("aarch64-linux").unwrap(), "linux64"), ["aarch64-linux"]);
        assert_eq!(held(named("darwin64").unwrap(), "darwin64"), ["darwin64", "aarch64-darwin"]);
        assert!(named("win32").is_err_and(|error| error.to_string().contains("only for linux64, win64")));
    }
}
