//! The circuit of an FMU and its variables, which no call changes.

use crate::fmi::fault::{Outcome, refuse};
use crate::resource::{Fingerprint, Resource};
use crate::variables::ports::{self, PowerPort};
use crate::variables::{self, Role, ValueReference, Variables};
use crate::{Error, Result};

pub struct Model {
    pub resource: Resource,
    pub identity: Fingerprint,
    pub roles: Vec<Role>,
    pub power_ports: Vec<PowerPort>,
    /// By input, its position among those.
    pub port_of_input: Vec<Option<usize>>,
}

impl Model {
    pub fn new(resource: Resource, identity: Fingerprint) -> Self {
        let power_ports = ports::power_ports(&resource.circuit);
        let roles = variables::roles(&resource.circuit, resource.states.len(), &power_ports);
        let mut port_of_input = vec![None; resource.circuit.inputs.len()];
        power_ports.iter().enumerate().for_each(|(k, port)| port_of_input[port.input.index()] = Some(k));
        Self { resource, identity, roles, power_ports, port_of_input }
    }

    /// That of a Real variable.
    #[inline]
    pub fn role(&self, reference: ValueReference) -> Outcome<Role> {
        match self.roles.get(reference.index()) {
            Some(role) if !role.is_boolean(&self.resource.circuit) => Ok(*role),
            _ => refuse!("no Real variable has the value reference {}", reference.0),
        }
    }

    pub fn boolean_role(&self, reference: ValueReference) -> Outcome<Role> {
        match self.roles.get(reference.index()) {
            Some(role) if role.is_boolean(&self.resource.circuit) => Ok(*role),
            _ => refuse!("no Boolean variable has the value reference {}", reference.0),
        }
    }

    /// For messages only, as it names every variable to name one.
    #[cold]
    pub fn name(&self, role: Role) -> String {
        let variables = Variables::new(&self.resource.circuit, &self.resource.states);
        variables.name_of(role).unwrap_or_default().to_owned()
    }

    /// The host's value of a state's content, or of that content's rate. Each scale is a power of two, so a state goes
    /// there and back without rounding.
    pub fn scaled(&self, k: usize, content: f64) -> Result<f64> {
        Some(content / self.resource.scales[k])
            .filter(|state| state.is_finite())
            .ok_or_else(|| Error::new(format!("{} or its rate overflows", self.name(Role::State(k)))))
    }

    pub fn scale_all(&self, contents: &mut [f64]) -> Result<()> {
        for (k, content) in contents.iter_mut().enumerate() {
            *content = self.scaled(k, *content)?;
        }
        Ok(())
    }

    /// The content that a host's state, or a change of it, stands for.
    pub fn content(&self, k: usize, state: f64) -> Outcome<f64> {
        let content = state * self.resource.scales[k];
        if !content.is_finite() {
            refuse!("{} cannot be {state:e}, which is out of range", self.name(Role::State(k)));
        }
        Ok(content)
    }

    /// `count`, if that is the number of states.
    pub fn state_count(&self, count: usize) -> Outcome<usize> {
        expect_count(count, self.resource.states.len(), "states")
    }

    /// `count`, if that is the number of event indicators.
    pub fn indicator_count(&self, count: usize) -> Outcome<usize> {
        expect_count(count, self.resource.indicators, "event indicators")
    }
}

fn expect_count(count: usize, declared: usize, what: &str) -> Outcome<usize> {
    if count != declared {
        refuse!("the model has {declared} {what}, not {count}");
    }
    Ok(count)
}
