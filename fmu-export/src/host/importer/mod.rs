//! Loading an FMI 2.0 co-simulation FMU, as any host does.

mod archive;
mod description;
mod instance;

use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::{env, fs};

use fmu_core::{Error, Result};
use tempfile::TempDir;

use crate::platform;
pub use description::{Causality, Description, Variable};
pub use instance::Instance;

/// An FMU unpacked into a folder of its own, which goes when this does.
pub struct Fmu {
    pub description: Description,
    folder: TempDir,
}

impl Fmu {
    pub fn open(archive: impl Read + Seek) -> Result<Self> {
        let folder = tempfile::Builder::new()
            .prefix("cphfmu-")
            .tempdir()
            .map_err(|error| Error::new(format!("cannot make a folder to unpack it in: {error}")))?;
        archive::unpack(archive, folder.path(), &archive::LIMITS)?;
        let xml = fs::read(folder.path().join("modelDescription.xml"))
            .map_err(|_| Error::new("it has no modelDescription.xml, so it is not an FMU"))?;
        Ok(Self { description: Description::parse(&String::from_utf8_lossy(&xml))?, folder })
    }

    /// The content of a file in `resources/`.
    pub fn resource(&self, name: &str) -> Option<Vec<u8>> {
        fs::read(self.folder.path().join("resources").join(name)).ok()
    }

    /// Loads the FMU's binary, and so runs its code. `warn` gets what it logs in calls that succeed.
    pub fn instantiate<'a>(&'a self, warn: &'a dyn Fn(&str)) -> Result<Instance<'a>> {
        let resources = file_uri(&self.folder.path().join("resources"));
        Instance::new(&self.binary()?, &self.description, &resources, warn)
    }

    /// Removes the files of an FMU that has read them all, so that an interrupted run leaves none behind.
    pub fn remove_files(&self) {
        // Windows keeps a loaded library, which then goes with the folder.
        let _ = fs::remove_dir_all(self.folder.path());
    }

    fn binary(&self) -> Result<PathBuf> {
        let name = format!("{}{}", self.description.identifier, env::consts::DLL_SUFFIX);
        let folders = platform::folders(env::consts::OS, env::consts::ARCH, usize::BITS);
        let mut paths =
            folders.iter().map(|folder| self.folder.path().join("binaries").join(folder).join(&name));
        paths.find(|path| path.is_file()).ok_or_else(|| {
            Error::new(format!("it has no binaries/{}/{name}; export it again on this machine", folders[0]))
        })
    }
}

fn file_uri(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut uri = String::from(if cfg!(windows) { "file:///" } else { "file://" });
    for &byte in path.as_os_str().as_encoded_bytes() {
        match byte {
            b'\\' if cfg!(windows) => uri.push('/'),
            _ if byte.is_ascii_alphanumeric() || b"/:-._~".contains(&byte) => uri.push(byte.into()),
            _ => uri += &format!("%{byte:02X}"),
        }
    }
    uri
}
