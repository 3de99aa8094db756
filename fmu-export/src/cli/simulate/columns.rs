//! Which variables `cphfmu simulate` writes, and which of them it draws.

use fmu_core::circuit::Circuit;
use fmu_core::expr::{Expr, Leaf};
use fmu_core::name_list;
use fmu_core::variables::{Role, Variables, source_outputs};

use crate::cli::console;
use crate::host::importer::{Causality, Description, Variable};

const MOST_NODES: usize = 200;

pub struct Column<'a> {
    pub variable: &'a Variable,
    pub kind: Kind,
    /// False for the output that a source brings unasked, where the author has named others.
    pub is_drawn: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// It has a value at every instant.
    Instantaneous,
    /// The mean of a waveform over the communication step.
    Mean,
    /// Such as an RMS value or an efficiency: made of means, and the mean of no one waveform.
    FunctionOfMeans,
}

/// `circuit` is known where the FMU is one of ours.
pub fn choose<'a>(description: &'a Description, circuit: Option<&Circuit>) -> Vec<Column<'a>> {
    if !description.other_outputs.is_empty() {
        let names = name_list(&description.other_outputs);
        console::warn(format_args!("only real and Boolean outputs are written, which leaves out {names}"));
    }
    let plain = |variable| Column { variable, kind: Kind::Instantaneous, is_drawn: true };
    let mut columns: Vec<_> = description.with_causality(Causality::Output).into_iter().map(plain).collect();
    let Some(circuit) = circuit else { return columns };

    let is_account = |name: &str| ["energy_dissipated", "energy_supplied"].contains(&name);
    let of_sources = source_outputs::find(circuit);
    let names_outputs = circuit
        .outputs
        .iter()
        .zip(&of_sources)
        .any(|(output, of_source)| !of_source && !is_account(&output.name));
    let variables = Variables::new(circuit, &[]);
    for (k, output) in circuit.outputs.iter().enumerate() {
        let name = variables.name_of(Role::Output(k));
        if let Some(column) = columns.iter_mut().find(|column| Some(column.variable.name.as_str()) == name) {
            column.kind = Kind::of(&output.value);
            column.is_drawn = !(names_outputs && of_sources[k]);
        }
    }

    let locals = || description.with_causality(Causality::Other).into_iter();
    if circuit.outputs.iter().any(|output| is_account(&output.name)) {
        columns.extend(locals().find(|local| local.name == "energy_stored").map(plain));
    }
    if !names_outputs {
        let nodes: Vec<&Variable> = locals().filter(|local| local.name.starts_with("node_")).collect();
        if nodes.len() > MOST_NODES {
            let count = nodes.len();
            console::warn(format_args!(
                "only {MOST_NODES} of {count} node voltages are written; choose with --output"
            ));
        }
        columns.splice(..0, nodes.into_iter().take(MOST_NODES).map(plain));
    }
    columns
}

impl Kind {
    /// An output that is linear in its means is the mean of the same expression over their waveforms.
    pub fn of(output: &Expr) -> Self {
        let means: Vec<Leaf> = output.leaves().into_iter().filter(is_mean).collect();
        let is_linear = |mean: &Leaf| {
            let slope = output.derivative(*mean);
            !slope.is_zero() && !has_mean(&slope)
        };
        match means[..] {
            [] => Self::Instantaneous,
            _ if means.iter().all(is_linear) => Self::Mean,
            _ => Self::FunctionOfMeans,
        }
    }
}

pub fn has_mean(output: &Expr) -> bool {
    output.leaves().iter().any(is_mean)
}

fn is_mean(leaf: &Leaf) -> bool {
    matches!(leaf, Leaf::Mean(_))
}
