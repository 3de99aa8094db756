//! The circuit that the co-simulation master loads, and the table that tells the master its variables.
//!
//! It is the FMU's circuit with more ports. Each power port gives its answer as a mean and as it is at present.
//! And since the master may divide a communication step, each mean that a signal reads passes through the master,
//! which averages it over the whole step.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use fmu_core::circuit::{Circuit, DEFAULT_TOLERANCE, Port, PortKind};
use fmu_core::expr::{Expr, Leaf};
use fmu_core::ids::{InputId, IntegralId};
use fmu_core::variables::ports::{Ports, Quantity, Signal};
use fmu_core::variables::{Role, Variable};
use fmu_core::{Result, without_means};

use crate::package::{self, Platforms, Unpacked};

pub struct Layout {
    pub unpacked: Unpacked,
    /// `Master.layout`.
    pub table: Vec<u32>,
    /// `Master.nominals`.
    pub nominals: Vec<f64>,
    /// Their names.
    pub inputs: Vec<String>,
    pub ports: usize,
    pub signals: usize,
    pub places: HashMap<Role, Place>,
    pub tolerance: f64,
}

/// Where a variable is in the arrays of `Master`, which count from one.
pub enum Place {
    Input(usize),
    Signal(usize),
    Answer { port: usize, inputs: Range<usize> },
}

/// The quantities of `cphfmu_state_1.h`.
const LEVEL: u32 = 0;
const SPEED: u32 = 1;
const POSITION: u32 = 2;
const FOLLOWER: u32 = 3;

/// A volt, a milliampere, and a thousandth of any other unit.
const SMALL_VOLTAGE: f64 = 1.0;
const SMALL_LEVEL: f64 = 1e-3;
/// In degrees Celsius. As a size it serves for kelvins too.
const ROOM_TEMPERATURE: f64 = 25.0;

impl Layout {
    pub fn new(
        circuit: &Circuit,
        ports: &Ports,
        parameters: impl Iterator<Item = Role>,
        platforms: Platforms,
    ) -> Result<Self> {
        let mut builder = Builder { circuit: circuit.clone(), ..Builder::default() };
        // The master passes every value as a real.
        for port in builder.circuit.inputs.iter_mut().chain(&mut builder.circuit.outputs) {
            if port.kind == PortKind::Boolean {
                port.kind = PortKind::Real;
            }
        }
        for pins in &ports.pins {
            let [input, answer] = [pins.input, pins.answer].map(|variable| Member {
                variable,
                quantity: LEVEL,
                nominal: if pins.takes_voltage == std::ptr::eq(variable, pins.input) {
                    SMALL_VOLTAGE
                } else {
                    SMALL_LEVEL
                },
            });
            builder.add_port(answer, &[input]);
        }
        for flange in &ports.flanges {
            let members = flange
                .motions
                .iter()
                .chain([&flange.effort])
                .map(|signal| Member::of(signal, flange.rotates));
            let (inputs, answers): (Vec<_>, Vec<_>) =
                members.partition(|member| matches!(member.variable.role, Role::Input(_)));
            let has_rate = |member: &Member| {
                matches!(member.variable.role,
                Role::Input(id) if circuit.inputs[id.index()].kind.rate().is_some())
            };
            let follows =
                |member: &Member| member.quantity == POSITION && has_rate(member) && flange.motions.len() > 1;
            let (followers, inputs): (Vec<_>, Vec<_>) = inputs.into_iter().partition(follows);
            builder.add_port(answers[0], &inputs);
            followers
                .into_iter()
                .for_each(|input| builder.add_input(Member { quantity: FOLLOWER, ..input }, 0));
        }
        for port in &ports.heat {
            let [input, answer] = port.members().map(|variable| {
                // To the master a temperature is a position: nothing conserves its integral, and it is smooth.
                let is_temperature = variable.role == port.temperature.0.role;
                let (quantity, nominal) =
                    if is_temperature { (POSITION, ROOM_TEMPERATURE) } else { (LEVEL, SMALL_LEVEL) };
                Member { variable, quantity, nominal }
            });
            builder.add_port(answer, &[input]);
        }
        for &variable in &ports.inputs {
            builder.add_input(Member { variable, quantity: LEVEL, nominal: SMALL_LEVEL }, 0);
        }
        ports.outputs.iter().for_each(|output| builder.add_signal(output));
        builder.finish(&parameters.collect::<Vec<_>>(), platforms)
    }
}

/// An input or an answer.
#[derive(Clone, Copy)]
struct Member<'a> {
    variable: &'a Variable,
    quantity: u32,
    /// In the variable's own unit.
    nominal: f64,
}

impl<'a> Member<'a> {
    fn of(signal: &Signal<'a>, rotates: bool) -> Self {
        let (quantity, in_si) = match (signal.quantity, rotates) {
            (Quantity::Effort, _) => (LEVEL, SMALL_LEVEL),
            (Quantity::Speed, true) => (SPEED, 1.0),
            (Quantity::Speed, false) => (SPEED, 1e-2),
            (Quantity::Position, true) => (POSITION, 1e-2),
            (Quantity::Position, false) => (POSITION, 1e-4),
        };
        Self { variable: signal.variable, quantity, nominal: in_si / signal.factor }
    }
}

#[derive(Default)]
struct Builder<'a> {
    circuit: Circuit,
    /// Each with its port, or zero.
    inputs: Vec<(Member<'a>, usize)>,
    /// Each answer, and the outputs that are its mean and its present value.
    ports: Vec<(Member<'a>, [Role; 2])>,
    signals: Vec<Role>,
    /// The output that gives each mean, and the input that takes it back.
    means: BTreeMap<IntegralId, (Role, InputId)>,
    places: HashMap<Role, Place>,
}

impl<'a> Builder<'a> {
    fn add_port(&mut self, member: Member<'a>, inputs: &[Member<'a>]) {
        let (answer, port, first) = (member.variable, self.ports.len() + 1, self.inputs.len() + 1);
        inputs.iter().for_each(|&input| self.add_input(input, port));
        self.places.insert(answer.role, Place::Answer { port, inputs: first..first + inputs.len() });

        let value = self.value(answer);
        let present = without_means(&value, &self.circuit.integrands);
        let mean = match value {
            Expr::Leaf(Leaf::Mean(_)) => value,
            _ => {
                self.circuit.integrands.push(present.clone());
                Leaf::Mean(IntegralId::new(self.circuit.integrands.len() - 1)).into()
            }
        };
        let roles = [mean, present].map(|value| self.add_output(&answer.name, value));
        self.ports.push((member, roles));
    }

    fn add_input(&mut self, input: Member<'a>, port: usize) {
        self.inputs.push((input, port));
        self.places.insert(input.variable.role, Place::Input(self.inputs.len()));
    }

    fn add_signal(&mut self, output: &Variable) {
        let value = self.value(output).substitute(|leaf| match leaf {
            Leaf::Mean(id) => Leaf::Input(self.mean_input(id)).into(),
            _ => leaf.into(),
        });
        let role = self.add_output(&output.name, value);
        self.signals.push(role);
        self.places.insert(output.role, Place::Signal(self.signals.len()));
    }

    fn mean_input(&mut self, id: IntegralId) -> InputId {
        if !self.means.contains_key(&id) {
            let entry =
                (self.add_output("mean", Leaf::Mean(id).into()), InputId::new(self.circuit.inputs.len()));
            // Not zero, by which the signal may divide when the export tries the circuit.
            self.circuit.inputs.push(port("mean", Expr::ONE));
            self.means.insert(id, entry);
        }
        self.means[&id].1
    }

    fn add_output(&mut self, name: &str, value: Expr) -> Role {
        self.circuit.outputs.push(port(name, value));
        Role::Output(self.circuit.outputs.len() - 1)
    }

    fn value(&self, output: &Variable) -> Expr {
        output.role.expr(&self.circuit).expect("an output is an expression")
    }

    fn finish(self, parameters: &[Role], platforms: Platforms) -> Result<Layout> {
        let Self { circuit, inputs, ports, signals, means, places } = self;
        let unpacked = package::unpacked(&circuit, "runtime", platforms)?;
        let reference = |role: Role| unpacked.variables.reference(role).expect("each role has a variable").0;
        let counts = [inputs.len(), ports.len(), signals.len(), means.len(), parameters.len()];
        let mut table = counts.map(|count| count as u32).to_vec();
        for (input, port) in &inputs {
            table.extend([reference(input.variable.role), input.quantity, *port as u32]);
        }
        for (answer, [mean, present]) in &ports {
            table.extend([reference(*mean), reference(*present), answer.quantity]);
        }
        table.extend(signals.iter().copied().map(reference));
        table.extend(means.values().flat_map(|&(output, input)| [output, Role::Input(input)].map(reference)));
        table.extend(parameters.iter().copied().map(reference));
        let tolerance = circuit.experiment.tolerance.unwrap_or(DEFAULT_TOLERANCE);
        let members = inputs.iter().map(|entry| entry.0).chain(ports.iter().map(|entry| entry.0));
        let nominals = members.map(|member| member.nominal).collect();
        let inputs = inputs.iter().map(|(input, _)| input.variable.name.clone()).collect();
        let [_, ports, signals, ..] = counts;
        Ok(Layout { unpacked, table, nominals, inputs, ports, signals, places, tolerance })
    }
}

/// Only a message shows the name.
fn port(name: &str, value: Expr) -> Port {
    Port::real(name, "", "", value)
}
