//! What the author should know about an FMU's ports.

use std::collections::BTreeSet;

use fmu_core::circuit::Circuit;
use fmu_core::name_list;
use fmu_core::run::{Simulation, Watch};
use fmu_core::variables::units::Unit;
use fmu_core::variables::{Role, Variables};

pub fn port_warnings(circuit: &Circuit, variables: &Variables) -> Vec<String> {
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
pub fn rate_warning(simulation: &mut Simulation, watches: &[Watch], variables: &Variables) -> Option<String> {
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
