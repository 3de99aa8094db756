//! Packing a circuit with the prebuilt runtime into an FMU.

mod archive;
mod black_box;
mod description;
mod documentation;
mod generic;
mod platforms;
mod stored_energy;
mod structure;
mod terminals;
mod text;
mod universal;
mod xml;

use std::borrow::Cow;
use std::collections::BTreeSet;

use fmu_core::circuit::Circuit;
use fmu_core::regularise::for_model_exchange;
use fmu_core::resource::{Fingerprint, Resource};
use fmu_core::run::{Setup, Simulation, StateVariable, Watch};
use fmu_core::variables::units::Unit;
use fmu_core::variables::{Role, ValueReference, Variable, Variables, identifier};
use fmu_core::{Error, Result, name_list};

use crate::netlist::Declared;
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

/// What the model description and the documentation are written from.
struct Model {
    identifier: String,
    platforms: Platforms,
    guid: Fingerprint,
    resource: Resource,
    /// The resource as its file has it.
    stored: Vec<u8>,
    variables: Variables,
    /// Those of the variables that a host is told of, in order.
    listed: Vec<ValueReference>,
    /// Each parameter's default.
    parameters: Vec<f64>,
    /// Each input's default.
    inputs: Vec<f64>,
    /// Those of the states' contents.
    nominals: Vec<f64>,
    has_model_exchange: bool,
    /// Whether Model Exchange has a shortest time constant, which makes each derivative read every state.
    has_lag: bool,
    warnings: Vec<String>,
    exchange_warnings: Vec<String>,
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

/// Starts the circuit and reads its outputs, so that an FMU that could not run is never made.
fn start(circuit: &Circuit, name: &str, platforms: Platforms) -> Result<(Model, Simulation)> {
    let mut simulation = Simulation::new(circuit, &Setup::default())?;
    let states = simulation.state_variables().to_vec();
    let variables = Variables::new(circuit, &states);
    let mut watches = Vec::new();
    for output in &circuit.outputs {
        let read = simulation.watch(&output.value).and_then(|watch| simulation.value(watch).map(|_| watch));
        watches.push(read.map_err(|error| Error::new(format!("output {}: {error}", output.name)))?);
    }
    let mut nominals = vec![1.0; states.len()];
    simulation.ode().nominals(&mut nominals)?;
    let mut warnings = simulation.warnings().to_vec();
    warnings.extend(port_warnings(circuit, &variables));
    let parameters = circuit.parameter_values(&[])?;
    let mut listed: Vec<_> = (0..variables.iter().len() as u32).map(ValueReference).collect();
    if let Some(store) = stored_energy::undefined_by(circuit, &parameters, &mut simulation) {
        listed.retain(|&reference| Some(reference) != variables.reference(Role::EnergyStored));
        let name = &store.name;
        warnings.push(format!("the law of {name} has no value at zero, from which energy counts, so the FMU has no energy_stored"));
    }

    let adapted = for_model_exchange(circuit, &parameters);
    let notices = adapted.as_ref().map(|adapted| adapted.notices.clone());
    let indicators = circuit.check_for_model_exchange().and_then(|()| match adapted {
        Some(adapted) => indicators_of(Simulation::adapted(circuit, adapted, &Setup::default())?, &states),
        None => Ok(simulation.indicator_count()),
    });
    let has_lag = notices.is_some();
    let exchange_warnings = match &indicators {
        Ok(_) => {
            let notices = notices.into_iter().flatten();
            notices.chain(rate_warning(&mut simulation, &watches, &variables)).collect()
        }
        Err(error) => {
            vec![format!("the FMU will run only under Co-Simulation; under Model Exchange, {error}")]
        }
    };

    let has_model_exchange = indicators.is_ok();
    let scales = nominals.iter().map(|nominal| 2f64.powi(nominal.log2().floor() as i32)).collect();
    let resource = Resource { circuit: circuit.clone(), states, scales, indicators: indicators.unwrap_or(0) };
    let stored = resource.encode()?;
    let model = Model {
        identifier: model_identifier(name),
        platforms,
        guid: Fingerprint::of(&stored),
        stored,
        resource,
        listed,
        variables,
        parameters,
        inputs: structure::input_values(circuit, &simulation),
        nominals,
        has_model_exchange,
        has_lag,
        warnings,
        exchange_warnings,
    };
    Ok((model, simulation))
}

/// The number of event indicators of the circuit as Model Exchange has it, if that starts as the host will start it.
fn indicators_of(mut adapted: Simulation, states: &[StateVariable]) -> Result<usize> {
    if adapted.state_variables() != states {
        return Err(Error::new("the circuit would have other states"));
    }
    adapted.ode().update_events()?;
    Ok(adapted.indicator_count())
}

/// It names a file too, and Windows can neither make `con.dll` nor load from a very long path.
fn model_identifier(name: &str) -> String {
    let mut name = identifier(name);
    name.truncate(64);
    let lower = name.to_lowercase();
    if matches!(
        lower.as_bytes(),
        b"con" | b"prn" | b"aux" | b"nul" | [b'c', b'o', b'm', b'0'..=b'9'] | [b'l', b'p', b't', b'0'..=b'9']
    ) {
        name.push('_');
    }
    name
}

fn port_warnings(circuit: &Circuit, variables: &Variables) -> Vec<String> {
    let mut warnings = Vec::new();
    for variable in variables.iter() {
        let (name, unit) = (&variable.name, &variable.unit);
        let port = match variable.role {
            Role::Input(id) => &circuit.inputs[id.index()],
            Role::Output(k) => &circuit.outputs[k],
            _ => continue,
        };
        // That `X1.V2` became `X1_V2` surprises nobody.
        if *name != port.name && port.name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
            warnings.push(format!("the name {} is reserved or taken, so the FMU calls it {name}", port.name));
        }
        if !unit.is_empty() && Unit::parse(unit).is_none() {
            warnings.push(format!(
                "the unit '{unit}' of {name} is not known, so hosts cannot check it; write units as N.m or rad/s"
            ));
        }
    }
    warnings
}

/// `watches` are those of the outputs.
fn rate_warning(simulation: &mut Simulation, watches: &[Watch], variables: &Variables) -> Option<String> {
    let (mut outputs, mut inputs) = (Vec::new(), BTreeSet::new());
    for (k, &watch) in watches.iter().enumerate() {
        let needed = simulation.ode().needed_rates(watch);
        outputs.extend(variables.name_of(Role::Output(k)).filter(|_| !needed.is_empty()));
        inputs.extend(needed);
    }
    (!outputs.is_empty()).then(|| {
        format!(
            "Model Exchange cannot pass an input's rate, so {} will be wrong there while {} changes between events; \
             for such an input use Co-Simulation, or give its source a resistance",
            name_list(outputs),
            name_list(inputs.into_iter().filter_map(|id| variables.name_of(Role::Input(id))))
        )
    })
}

impl Model {
    fn listed(&self) -> impl Iterator<Item = (ValueReference, &Variable)> {
        self.listed.iter().filter_map(|&reference| Some((reference, self.variables.get(reference)?)))
    }

    /// That of a state gives its scale too.
    fn description(&self, variable: &Variable) -> String {
        match variable.role {
            Role::State(k) => {
                format!("{} over {}", variable.description, text::number(self.resource.scales[k]))
            }
            _ => variable.description.clone(),
        }
    }

    /// The value that a host may replace.
    fn start(&self, role: Role) -> Option<f64> {
        match role {
            Role::Input(id) => Some(self.inputs[id.index()]),
            Role::Parameter(id) => Some(self.parameters[id.index()]),
            _ => None,
        }
    }
}
