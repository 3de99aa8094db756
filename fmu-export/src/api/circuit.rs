use std::fmt;
use std::path::{Path, PathBuf};

use fmu_core::variables::{Role, Variables};

use super::{Analysis, Element, Error, Part, Simulation, join};
use crate::output::OutputFile;
use crate::{analysis, netlist, package};

/// A circuit, ready to be analysed, simulated, exported or joined to others.
#[derive(Clone)]
pub struct Circuit {
    pub(super) flat: fmu_core::circuit::Circuit,
    pub(super) warnings: Vec<String>,
    /// The files that it was read from, which an export must not replace.
    pub(super) files: Vec<PathBuf>,
    pub(super) declared: netlist::Declared,
}

impl Circuit {
    /// Builds a circuit from elements. The [crate's example](crate) shows how.
    pub fn new(title: &str, elements: impl IntoIterator<Item = Element>) -> Result<Self, Error> {
        let lines = elements.into_iter().map(|element| element.0).collect::<Result<Vec<_>, _>>()?;
        let mut circuit = Self::from_netlist(netlist::read_text(
            &format!("*\n{}\n", lines.join("\n")),
            &Default::default(),
        ))?;
        circuit.flat.title = title.into();
        Ok(circuit)
    }

    /// Reads a netlist file or an LTspice schematic, as the `cphfmu` command does without flags.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_netlist(netlist::read(path.as_ref(), &Default::default()))
    }

    /// Reads the text of a netlist, whose first line is its title.
    ///
    /// ```
    /// let tank = cphfmu::Circuit::parse("Tank\n L1 a b 1m\n C1 a b 1u\n")?;
    /// assert_eq!(tank.analyse()?.index(), Some(0));
    /// # Ok::<(), cphfmu::Error>(())
    /// ```
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::from_netlist(netlist::read_text(text, &Default::default()))
    }

    /// Solders parts together at their pins. The energy of the whole is the sum of theirs.
    ///
    /// It starts from its DC operating point unless a part says `uic`, runs as long as the longest of them, and
    /// has the strictest of their tolerances.
    ///
    /// ```
    /// use cphfmu::{Circuit, Element, Part};
    ///
    /// let supply = Circuit::new("Supply", [Element::voltage_source("V1", "p", "n", 2.0)])?;
    /// let cell = Circuit::new("Cell", [
    ///     Element::resistor("R1", "p", "inside", 10.0),
    ///     Element::capacitor("C1", "inside", "n", 0.5),
    /// ])?;
    /// let pins = [("p", "top"), ("n", "bottom")];
    /// let bank = Circuit::join("Bank", [
    ///     Part::new("supply", &supply, &pins),
    ///     Part::new("a", &cell, &pins),
    ///     Part::new("b", &cell, &pins),
    /// ])?;
    ///
    /// let mut simulation = bank.simulate()?;
    /// assert!((simulation.value("v_a_C1")? - 2.0).abs() < 1e-9);
    /// assert!((simulation.value("energy_stored")? - 2.0).abs() < 1e-9);
    /// assert!(simulation.value("node_a_inside").is_err());
    /// # Ok::<(), cphfmu::Error>(())
    /// ```
    pub fn join<'a>(title: &str, parts: impl IntoIterator<Item = Part<'a>>) -> Result<Self, Error> {
        join::join(title, parts)
    }

    /// Changes the default of one of the FMU's parameters: a `.param`, or the value of an R, C or L.
    ///
    /// ```
    /// let mut circuit = cphfmu::Circuit::parse("Load\n I1 0 a 2\n R1 a 0 1\n")?;
    /// circuit.set_parameter("R1", 5.0)?;
    /// assert!((circuit.simulate()?.value("node_a")? - 10.0).abs() < 1e-12);
    /// # Ok::<(), cphfmu::Error>(())
    /// ```
    pub fn set_parameter(&mut self, name: &str, value: f64) -> Result<(), Error> {
        match Variables::new(&self.flat, &[]).iter().find(|variable| variable.name == name).map(|v| v.role) {
            Some(Role::Parameter(id)) if value.is_finite() => {
                self.flat.parameters[id.index()].value = value.into();
                Ok(())
            }
            Some(Role::Parameter(_)) => Err(Error(format!("parameter {name} cannot be {value}"))),
            _ => Err(Error(format!("the circuit has no parameter {name} that can be set"))),
        }
    }

    /// What the netlist's reader had to assume or ignore, and which files it took from libraries.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Analyses the circuit on its normal tree, as `cphfmu inspect` does. An ill-posed circuit is an error.
    pub fn analyse(&self) -> Result<Analysis, Error> {
        analysis::analyse(self.flat.clone(), None).map(Analysis).map_err(Error::new)
    }

    /// Analyses the circuit on the tree of these elements, normal or not.
    ///
    /// ```
    /// let circuit = cphfmu::Circuit::parse("Tanks\n C1 a 0 1\n C2 a 0 2\n L1 a 0 3\n")?;
    /// assert_eq!(circuit.analyse_tree(&["C2"])?.states(), ["Q_C2", "Phi_L1"]);
    /// assert!(circuit.analyse_tree(&["L1"])?.broken_conditions().any(|(name, _)| name == "A3"));
    /// # Ok::<(), cphfmu::Error>(())
    /// ```
    pub fn analyse_tree(&self, twigs: &[impl AsRef<str>]) -> Result<Analysis, Error> {
        let twigs: Vec<String> = twigs.iter().map(|name| name.as_ref().into()).collect();
        analysis::analyse(self.flat.clone(), Some(&twigs)).map(Analysis).map_err(Error::new)
    }

    /// Starts the solver that the FMU holds, at time zero and in this process.
    pub fn simulate(&self) -> Result<Simulation, Error> {
        Simulation::new(&self.flat)
    }

    /// Writes an FMU, which takes its model name from `*@fmu name` or else from the file's, and obeys
    /// `*@fmu black-box`. After an error, an earlier file is as it was.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let folder = folder.path();
    /// let circuit = cphfmu::Circuit::parse("Low pass\n V1 in 0 1\n R1 in out 1k\n C1 out 0 1u\n")?;
    /// circuit.export(folder.join("low_pass.fmu"))?;
    /// # assert!(std::fs::read(folder.join("low_pass.fmu"))?.starts_with(b"PK"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn export(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let file = OutputFile::new(path, &self.files).map_err(Error::new)?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let package =
            package::build_as_declared(&self.flat, &name, &self.declared, package::Platforms::usual())
                .map_err(Error::new)?;
        file.write(&package.bytes).map_err(Error::new)
    }

    fn from_netlist(read: Result<netlist::Netlist, netlist::Diagnostics>) -> Result<Self, Error> {
        let netlist::Netlist { mut circuit, warnings, energy, declared, files, .. } =
            read.map_err(Error::new)?;
        if energy {
            fmu_core::circuit::energy::add_account(&mut circuit);
        }
        Ok(Self {
            flat: circuit,
            warnings: warnings.iter().map(ToString::to_string).collect(),
            files,
            declared,
        })
    }
}

impl fmt::Debug for Circuit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Circuit").field("title", &self.flat.title).finish_non_exhaustive()
    }
}
