//! The zip file, within the limits of FMI 2.0.5, section 2.3, and with nothing of the time or place of its making.

use std::io::{Cursor, Write};

use fmu_core::variables::ports::Ports;
use fmu_core::{Error, Result, resource};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, System, ZipWriter};

use super::{File, Model, Structure, description, documentation, terminals};

const LICENCES: &str = include_str!(concat!(env!("OUT_DIR"), "/license.txt"));

/// What it takes to run the circuit, and the licences that go wherever that does.
pub(super) fn runtime_files(model: &Model) -> Result<Vec<File>> {
    let libraries = model.platforms.libraries(&model.identifier)?.into_iter();
    let circuit = File {
        path: format!("resources/{}", resource::FILE_NAME).into(),
        bytes: model.stored.clone().into(),
    };
    Ok(libraries.chain([circuit, File::text("documentation/licenses/license.txt", LICENCES)]).collect())
}

pub(super) fn pack(model: &Model, structure: &Structure) -> Result<Vec<u8>> {
    write(model, structure, &runtime_files(model)?)
        .map_err(|error| Error::new(format!("cannot pack the FMU: {error}")))
}

fn write(model: &Model, structure: &Structure, runtime: &[File]) -> std::io::Result<Vec<u8>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |path: &str, bytes: &[u8]| {
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Deflated)
            .last_modified_time(DateTime::DEFAULT)
            .system(System::Unix)
            .unix_permissions(if path.starts_with("binaries/") { 0o755 } else { 0o644 });
        zip.start_file(path, options)?;
        zip.write_all(bytes)
    };
    add("modelDescription.xml", &description::write(model, structure)?)?;
    runtime.iter().try_for_each(|file| add(&file.path, &file.bytes))?;
    if let Some(terminals) =
        terminals::write(&Ports::find(&model.resource.circuit, model.variables.iter().as_slice()))?
    {
        add("terminalsAndIcons/terminalsAndIcons.xml", &terminals)?;
    }
    add("documentation/index.html", documentation::write(model).as_bytes())?;
    Ok(zip.finish()?.into_inner())
}
