//! A circuit that has been started once, with all that its FMU says of it.

use fmu_core::circuit::Circuit;
use fmu_core::regularise::for_model_exchange;
use fmu_core::resource::{Fingerprint, Resource};
use fmu_core::run::{Setup, Simulation, StateVariable};
use fmu_core::variables::{Role, ValueReference, Variable, Variables, identifier};
use fmu_core::{Error, Result};

use super::warnings::{port_warnings, rate_warning};
use super::{Platforms, stored_energy, structure, text};

/// What the model description and the documentation are written from.
pub struct Model {
    pub identifier: String,
    pub platforms: Platforms,
    pub guid: Fingerprint,
    pub resource: Resource,
    /// The resource as its file has it.
    pub stored: Vec<u8>,
    pub variables: Variables,
    /// Those of the variables that a host is told of, in order.
    pub listed: Vec<ValueReference>,
    /// Each parameter's default.
    pub parameters: Vec<f64>,
    /// Each input's default.
    pub inputs: Vec<f64>,
    /// Those of the states' contents.
    pub nominals: Vec<f64>,
    pub has_model_exchange: bool,
    /// Whether Model Exchange has a shortest time constant, which makes each derivative read every state.
    pub has_lag: bool,
    pub warnings: Vec<String>,
    pub exchange_warnings: Vec<String>,
}

impl Model {
    pub fn listed(&self) -> impl Iterator<Item = (ValueReference, &Variable)> {
        self.listed.iter().filter_map(|&reference| Some((reference, self.variables.get(reference)?)))
    }

    /// That of a state gives its scale too.
    pub fn description(&self, variable: &Variable) -> String {
        match variable.role {
            Role::State(k) => {
                format!("{} over {}", variable.description, text::number(self.resource.scales[k]))
            }
            _ => variable.description.clone(),
        }
    }

    /// The value that a host may replace.
    pub fn start(&self, role: Role) -> Option<f64> {
        match role {
            Role::Input(id) => Some(self.inputs[id.index()]),
            Role::Parameter(id) => Some(self.parameters[id.index()]),
            _ => None,
        }
    }
}

/// Starts the circuit and reads its outputs, so that an FMU that could not run is never made.
pub fn start(circuit: &Circuit, name: &str, platforms: Platforms) -> Result<(Model, Simulation)> {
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
