//! A Modelica package that gives the circuit the pins and flanges of the Modelica Standard Library.
//!
//! Its models share their connectors and parameters. `CoSimulation` loads the circuit itself, from a folder beside
//! the package, and the others bind the class that a tool makes when it imports the FMU.

mod connectors;
mod cosimulation;
mod imported;
mod layout;

use std::collections::HashSet;
use std::fmt::{self, Display, Formatter};

use fmu_core::Result;
use fmu_core::variables::ports::Ports;
use fmu_core::variables::units::Unit;
use fmu_core::variables::{Role, Variable, identifier};

use crate::package::{File, Package};
use connectors::{Connector, Equation, Side, times};
use layout::Layout;

/// `Display` gives the package.
pub struct Wrapper<'a> {
    name: String,
    title: &'a str,
    model_identifier: &'a str,
    /// The name of the FMU's block inside each model.
    block: String,
    parameters: Vec<Parameter<'a>>,
    connectors: Vec<Connector>,
    equations: Vec<Equation<'a>>,
    /// Those of all the above. What one model adds must keep clear of them.
    names: Names,
    layout: Layout,
}

struct Parameter<'a> {
    name: String,
    variable: &'a Variable,
    default: f64,
}

impl<'a> Wrapper<'a> {
    /// Modelica wants a package to have the name of its file, which is `file_stem`.
    pub fn new(file_stem: &str, package: &'a Package) -> Result<Self> {
        let Package { identifier: model_identifier, circuit, variables, platforms, .. } = package;
        let classes = imported::classes(model_identifier);
        let mut names = Names(classes.chain(["Modelica", "Connectors"].map(String::from)).collect());
        let name = names.unused(&identifier(file_stem));
        let parameters = variables.iter().filter_map(|variable| match variable.role {
            Role::Parameter(id) => {
                let default = circuit.parameters[id.index()].value.number()?;
                Some(Parameter { name: names.claim(&variable.name), variable, default })
            }
            _ => None,
        });
        let parameters: Vec<_> = parameters.collect();
        let block = names.claim("fmu");
        let ports = Ports::find(circuit, variables.iter().as_slice());
        let (connectors, equations) = connectors::wire(&ports, &mut names);
        let layout = Layout::new(circuit, &ports, parameters.iter().map(|p| p.variable.role), *platforms)?;
        let title = &circuit.title;
        Ok(Self { name, title, model_identifier, block, parameters, connectors, equations, names, layout })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// They show how the ports were paired, and with which signs.
    pub fn equations(&self) -> Vec<String> {
        self.equations.iter().map(|equation| equation.text(|factor, v| self.of_block(factor, v))).collect()
    }

    /// The folder that `CoSimulation` needs beside the package.
    pub fn folder(&self) -> String {
        format!("{}_resources", self.name)
    }

    /// What that folder holds.
    pub fn files(&self) -> impl Iterator<Item = File> {
        cosimulation::sources(self).into_iter().chain(self.layout.unpacked.files.iter().cloned())
    }

    fn has_booleans(&self) -> bool {
        self.equations.iter().any(Equation::is_boolean)
    }

    fn of_block(&self, factor: f64, variable: &Variable) -> String {
        times(factor, &format!("{}.{}", self.block, variable.name))
    }

    /// The parameters, connectors and icon, which all models share.
    fn write_connectors(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(f, "  partial model Connectors {}", string(self.title))?;
        for Parameter { name, variable, default } in &self.parameters {
            let (unit, value) = (unit_modifier(variable), default.clamp(f64::MIN, f64::MAX));
            writeln!(f, "    parameter Real {name}{unit} = {value:?} {};", string(&variable.description))?;
        }
        let mut labels = String::new();
        for side in [Side::Left, Side::Right, Side::Top, Side::Bottom] {
            let on_side: Vec<&Connector> = self.connectors.iter().filter(|c| c.side == side).collect();
            for (k, connector) in on_side.iter().enumerate() {
                let along = (200 * k + 100) as i64 / on_side.len() as i64 - 100;
                writeln!(f, "    {}\n      annotation ({});", connector.declaration, side.placement(along))?;
                labels += &format!(",\n      {}", side.label(along, &connector.name));
            }
        }
        writeln!(f, "    annotation (Icon(graphics={{{ICON}{labels}}}));")?;
        writeln!(f, "  end Connectors;\n")
    }

    fn write_equations(&self, f: &mut Formatter, text: impl Fn(&Equation) -> String) -> fmt::Result {
        writeln!(f, "  equation")?;
        self.equations.iter().try_for_each(|equation| writeln!(f, "    {};", text(equation)))
    }
}

const ICON: &str = r#"
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={0,0,255}, fillColor={255,255,255},
        fillPattern=FillPattern.Solid),
      Line(points={{-10,20},{-30,20},{-30,3}}, color={0,0,255}),
      Line(points={{-38,3},{-22,3}}, color={0,0,255}),
      Line(points={{-38,-3},{-22,-3}}, color={0,0,255}),
      Line(points={{-30,-3},{-30,-20},{30,-20},{30,20},{14,20}}, color={0,0,255}),
      Rectangle(extent={{-10,25},{14,15}}, lineColor={0,0,255}),
      Text(extent={{-150,155},{150,115}}, textString="%name", textColor={0,0,255})"#;

impl Display for Wrapper<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(f, "within ;\npackage {} {}\n", self.name, string(self.title))?;
        self.write_connectors(f)?;
        let internal = self.names.unused("Internal");
        cosimulation::write_model(f, self, &internal)?;
        imported::write_models(f, self, &internal)?;
        writeln!(f, "  package {internal} \"What the models above are made of\"")?;
        cosimulation::write_classes(f, self)?;
        writeln!(f, "{}  end {internal};\n", imported::SCALED)?;
        writeln!(f, "  annotation (uses(Modelica(version=\"4.0.0\")));\nend {};", self.name)
    }
}

/// The names taken in one scope.
struct Names(HashSet<String>);

impl Names {
    fn claim(&mut self, wanted: &str) -> String {
        let name = self.unused(wanted);
        self.0.insert(name.clone());
        name
    }

    fn unused(&self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.0.contains(&name) {
            name.push('_');
        }
        name
    }
}

/// A unit that Modelica's grammar cannot spell is left out.
fn unit_modifier(variable: &Variable) -> String {
    let unit = Unit::parse(&variable.unit).filter(|unit| !unit.name.contains('%'));
    unit.map_or_else(String::new, |unit| format!("(unit={})", string(&unit.name)))
}

/// A string literal. Tools render one that starts with `<html>`, so none does.
fn string(text: &str) -> String {
    let plain = text.replace(char::is_control, " ").replace('\\', "\\\\").replace('"', "\\\"");
    if plain.trim_start().starts_with('<') { format!("\"'{plain}'\"") } else { format!("\"{plain}\"") }
}
