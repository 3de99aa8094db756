//! Packing a circuit with the prebuilt runtime into an FMU.

mod archive;
mod black_box;
mod description;
mod documentation;
mod generic;
mod model;
mod platforms;
mod stored_energy;
mod structure;
mod terminals;
mod text;
mod universal;
mod warnings;
mod xml;

use std::borrow::Cow;

use fmu_core::Result;
use fmu_core::circuit::Circuit;
use fmu_core::resource::Fingerprint;
use fmu_core::run::Simulation;
use fmu_core::variables::{Role, Variables};

use crate::netlist::Declared;
use model::{Model, start};
pub use platforms::Platforms;
use structure::Structure;

/// An FMU, and what its author should know of it.
pub struct Package {
    pub bytes: Vec<u8>,
    /// As the FMU holds it.
    pub circuit: Circuit,
    pub variables: Variables,
    pub warnings: Vec<String>,
    /// Of concern to Model Exchange alone.
    pub exchange_warnings: Vec<String>,
    pub platforms: Platforms,
    /// The model's name and identifier, and the stem of its libraries.
    pub identifier: String,
}

/// An FMU without its description and its archive, for a host that is told the value references.
pub struct Unpacked {
    pub files: Vec<File>,
    pub guid: Fingerprint,
    pub variables: Variables,
}

#[derive(Clone)]
pub struct File {
    /// Relative, with `/` between its parts.
    pub path: Cow<'static, str>,
    pub bytes: Cow<'static, [u8]>,
}

impl File {
    pub const fn text(path: &'static str, text: &'static str) -> Self {
        Self { path: Cow::Borrowed(path), bytes: Cow::Borrowed(text.as_bytes()) }
    }
}

/// The same circuit and name give the same bytes.
pub fn build(circuit: &Circuit, name: &str, platforms: Platforms) -> Result<Package> {
    let (model, simulation) = start(circuit, name, platforms)?;
    pack(model, simulation)
}

/// The FMU as its author wants it handed on. It is called `name` unless the author has named it.
pub fn build_as_declared(
    circuit: &Circuit,
    name: &str,
    declared: &Declared,
    platforms: Platforms,
) -> Result<Package> {
    let name = declared.name.as_deref().unwrap_or(name);
    let mut package = if declared.black_box {
        build_black_box(circuit, name, declared, platforms)
    } else {
        build(circuit, name, platforms)
    }?;
    if declared.name.is_some() && package.identifier != name {
        let identifier = &package.identifier;
        package
            .warnings
            .push(format!("the name '{name}' cannot be a model identifier, so it is {identifier}"));
    }
    Ok(package)
}

/// It shows only its ports, the declared parameters, and the nameless states that Model Exchange needs.
fn build_black_box(
    circuit: &Circuit,
    name: &str,
    declared: &Declared,
    platforms: Platforms,
) -> Result<Package> {
    // The author's errors and warnings have the true names.
    let (Model { warnings, exchange_warnings, .. }, _) = start(circuit, name, platforms)?;
    let (mut model, simulation) = start(&black_box::of(circuit, declared), name, platforms)?;
    let is_shown = |role| {
        matches!(
            role,
            Role::Input(_) | Role::Output(_) | Role::Parameter(_) | Role::State(_) | Role::Derivative(_)
        )
    };
    model.listed = model.listed().filter(|(_, v)| is_shown(v.role)).map(|(reference, _)| reference).collect();
    Ok(Package { warnings, exchange_warnings, ..pack(model, simulation)? })
}

fn pack(model: Model, mut simulation: Simulation) -> Result<Package> {
    let mut structure = Structure::new(&model.resource.circuit, &mut simulation);
    if model.has_lag {
        structure.derivatives.iter_mut().for_each(|derivative| derivative.dependencies = None);
    }
    let bytes = archive::pack(&model, &structure)?;
    let Model { resource, variables, warnings, exchange_warnings, identifier, platforms, .. } = model;
    let circuit = resource.circuit;
    Ok(Package { bytes, circuit, variables, warnings, exchange_warnings, platforms, identifier })
}

/// `name` is the stem of the libraries.
pub fn unpacked(circuit: &Circuit, name: &str, platforms: Platforms) -> Result<Unpacked> {
    let (model, _) = start(circuit, name, platforms)?;
    Ok(Unpacked { files: archive::runtime_files(&model)?, guid: model.guid, variables: model.variables })
}
