//! Reads a SPICE netlist, or the one that a schematic gives, into a flat circuit.
//!
//! A module imports only those above it in this list.
//!
//! | Module | Its job |
//! |---|---|
//! | `parts` | The text of the built-in subcircuits. |
//! | `text` | Files to lines, which `diagnostics` quotes. |
//! | `deck` | Sorts the lines into subcircuits. |
//! | `scopes` | The tree of their instances. |
//! | `builder` | The circuit so far, with its nodes, elements and ports by name. |
//! | `expression` | Evaluates one line's values in its scope. |
//! | `elements` | A function for each kind of element line. |
//! | `flatten` | The passes over the deck. |
//! | `poles` | Divisions by zero that would stop the start. |
//!
//! Values are parsed only when they are needed, so a fault in an unused part of a vendor's library does no harm.

mod budget;
mod builder;
mod cursor;
mod deck;
mod diagnostics;
mod dialect;
mod elements;
mod expression;
mod flatten;
mod limits;
mod number;
mod parts;
mod poles;
mod scopes;
#[cfg(test)]
mod tests;
mod text;

use std::path::{Path, PathBuf};

use fmu_core::circuit::Circuit;

use crate::files::Installation;
pub use diagnostics::Diagnostics;
use diagnostics::Log;
pub use number::number;
pub use parts::{PARTS, Part};
use text::{Input, Text};

/// What the command line adds to a netlist. Each string is as typed after its flag.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub set: Vec<String>,
    pub tolerance: Option<f64>,
    pub dialect: Option<String>,
    pub libraries: Vec<PathBuf>,
    pub energy: bool,
}

#[derive(Debug)]
pub struct Netlist {
    pub circuit: Circuit,
    pub warnings: Diagnostics,
    /// Whether a flag or the netlist asks for the energy account, which is not yet in the circuit.
    pub energy: bool,
    /// Where the netlist asks for a Modelica wrapper.
    pub modelica: Option<PathBuf>,
    pub declared: Declared,
    /// Every file that was read.
    pub files: Vec<PathBuf>,
}

/// What the author has said of the FMU's name and of what it may show.
#[derive(Clone, Debug, Default)]
pub struct Declared {
    pub name: Option<String>,
    pub black_box: bool,
    /// The top-level `.param`s that are not a library's.
    pub parameters: Vec<String>,
    /// Those that the inputs and outputs were given.
    pub descriptions: Vec<String>,
}

impl Declared {
    fn of(deck: &deck::Deck) -> Self {
        let (interface, top) = (&deck.interface, deck.definition(deck::DefinitionId::TOP));
        let parameters = top.parameters.values().flatten().filter(|binding| !binding.in_library);
        let ports = interface.inputs.iter().chain(&interface.outputs);
        Self {
            name: interface.name.map(str::to_owned),
            black_box: interface.black_box,
            parameters: parameters.map(|binding| binding.name.to_owned()).collect(),
            descriptions: ports.filter_map(|port| port.description.map(str::to_owned)).collect(),
        }
    }
}

/// A name, which compares without regard to case.
type Name<'a> = unicase::UniCase<&'a str>;

/// Reads a netlist or an LTspice schematic.
pub fn read(path: &Path, options: &Options) -> Result<Netlist, Diagnostics> {
    read_with(Input::File(path), options, Installation::find())
}

/// Reads a netlist that is in no file. Its includes are looked for from the current folder.
pub fn read_text(text: &str, options: &Options) -> Result<Netlist, Diagnostics> {
    read_with(Input::Text(text), options, Installation::find())
}

/// The text of a schematic's netlist, and the warnings about its drawing. Its elements are not read.
pub fn of_schematic(path: &Path, libraries: &[PathBuf]) -> Result<(String, Diagnostics), Diagnostics> {
    let (options, mut log) =
        (Options { libraries: libraries.to_vec(), ..Options::default() }, Log::default());
    let listing = text::schematic_listing(path, &options, Installation::find(), &mut log);
    let (listing, taken) = listing.map_err(|fault| log.error(fault)).unwrap_or_default();
    log.finish(&Text::default(), &taken).map(|warnings| (listing, warnings))
}

/// The reader recurses as deep as its limits allow, so it does not rely on the caller's stack.
fn read_with(input: Input, options: &Options, installation: Installation) -> Result<Netlist, Diagnostics> {
    std::thread::scope(|scope| {
        let reader = std::thread::Builder::new().stack_size(limits::STACK_BYTES);
        match reader.spawn_scoped(scope, || run(input, options, installation)) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => Err(Diagnostics::error(format!("cannot start reading the netlist: {error}"))),
        }
    })
}

fn run(input: Input, options: &Options, installation: Installation) -> Result<Netlist, Diagnostics> {
    let mut log = Log::default();
    let text = text::load(input, options, installation, &mut log);
    if log.is_halted() {
        return Err(log.messages(&text, &text.finder.taken()));
    }
    let deck = deck::Deck::sort(&text, options, &mut log);
    let names = typed_arena::Arena::new();
    let (mut circuit, data_files) = flatten::flatten(&text, &deck, &names, &mut log);
    if deck.dialect == dialect::Dialect::Ltspice
        && !log.has_errors()
        && let Some((guarded, warning)) = poles::passed_over(&circuit)
    {
        circuit = guarded;
        log.add_warning(diagnostics::Fault::new(warning));
    }
    Ok(Netlist {
        circuit,
        warnings: log.finish(&text, &text.finder.taken())?,
        energy: deck.interface.energy,
        modelica: deck.interface.modelica.clone(),
        declared: Declared::of(&deck),
        files: [text.paths(), data_files].concat(),
    })
}
