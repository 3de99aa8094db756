//! The main file, be it a netlist or a schematic, and the command line's flags.

use std::path::{Path, PathBuf};

use super::lines::directive;
use super::{Entry, File, Origin, Physical, Role, Text, formats, include};
use crate::files::{self, Finder, Installation, folder_of};
use crate::netlist::cursor::{Cursor, unquote};
use crate::netlist::diagnostics::{Fault, Log, Result};
use crate::netlist::{Options, limits};
use crate::schematic::{Listing, Schematic};

#[derive(Clone, Copy)]
pub enum Input<'a> {
    File(&'a Path),
    /// A netlist whose includes are looked for from the current folder.
    Text(&'a str),
}

enum Main {
    Netlist(String),
    Schematic(Schematic),
}

pub fn load(input: Input, options: &Options, installation: Installation, log: &mut Log) -> Text {
    let mut text = Text::default();
    let loaded = add_main(&mut text, input, options, installation, log);
    if let Err(fault) =
        loaded.and_then(|()| include::expand(&mut text, log)).and_then(|()| add_flags(&mut text, options))
    {
        log.error(fault);
        log.halt();
    }
    text
}

fn add_main(
    text: &mut Text,
    input: Input,
    options: &Options,
    installation: Installation,
    log: &mut Log,
) -> Result<()> {
    let (path, main) = match input {
        Input::File(path) => (Some(path), read_main(path)?),
        Input::Text(content) => (None, Main::Netlist(content.into())),
    };
    text.finder = main.finder(path.map_or(Path::new(""), folder_of), options, installation, log)?;
    let (origin, content) = match main {
        Main::Netlist(content) => (path.map_or(Origin::Memory, |path| Origin::Disk(path.into())), content),
        Main::Schematic(schematic) => {
            let listing = logged(schematic.netlist(&text.finder), log);
            let content = listing.text();
            text.drawings = listing.files;
            let places = listing.lines.into_iter().map(|(_, place)| place).collect();
            (Origin::Schematic(schematic.path().into(), places), content)
        }
    };
    text.add_file(origin, content).map(drop)
}

/// A flag is read as the directive of the same name.
fn add_flags(text: &mut Text, options: &Options) -> Result<()> {
    let file = text.files.len() as u32;
    text.files.push(File { origin: Origin::Flags, content: String::new(), lines: 0..0 });
    let tolerance = options.tolerance.map(|tolerance| format!("{tolerance:e}"));
    let flags = [
        ("input", options.inputs.as_slice()),
        ("output", options.outputs.as_slice()),
        ("set", options.set.as_slice()),
        ("tolerance", tolerance.as_slice()),
        ("dialect", options.dialect.as_slice()),
    ];
    for (flag, values) in flags {
        for value in values {
            let line =
                text.add_line(&format!("--{flag} {value}"), file, Physical::default(), Role::Directive)?;
            text.order.push(Entry { line, in_library: false });
        }
    }
    Ok(())
}

/// The netlist of the schematic in a file, and the files that it took from libraries.
pub fn schematic_listing(
    path: &Path,
    options: &Options,
    installation: Installation,
    log: &mut Log,
) -> Result<(String, Vec<PathBuf>)> {
    let main = read_main(path)?;
    let finder = main.finder(folder_of(path), options, installation, log)?;
    match main {
        Main::Schematic(schematic) => Ok((logged(schematic.netlist(&finder), log).text(), finder.taken())),
        Main::Netlist(_) => Err(Fault::new(format!("{}: this is not an LTspice schematic", path.display()))),
    }
}

fn read_main(path: &Path) -> Result<Main> {
    let bytes = files::read(path, limits::BYTES).map_err(|refusal| refusal.of(path))?;
    let content = files::decode(&bytes);
    if Schematic::is_one(&content) {
        return Ok(Main::Schematic(Schematic::parse(path, &content)?));
    }
    let checked = formats::refuse_others(path, &bytes, &content);
    checked.map_err(|fault| Fault::new(format!("{}: {}", path.display(), fault.message)))?;
    Ok(Main::Netlist(content))
}

/// Passes on the remarks. With an error the netlist is incomplete, so it is not read.
fn logged(mut listing: Listing, log: &mut Log) -> Listing {
    listing.warnings.drain(..).for_each(|warning| log.add_warning(warning.into()));
    if !listing.errors.is_empty() {
        listing.errors.drain(..).for_each(|error| log.error(error.into()));
        listing.lines.clear();
        log.halt();
    }
    listing
}

impl Main {
    /// Its libraries are those of the flags, and then those of the `*@fmu library` lines.
    fn finder(
        &self,
        folder: &Path,
        options: &Options,
        installation: Installation,
        log: &mut Log,
    ) -> Result<Finder> {
        let mut paths = options.libraries.clone();
        for path in paths.iter().filter(|path| !path.exists()) {
            log.error(Fault::new(format!("--library {}: there is no such file or folder", path.display())));
        }
        let lines: Box<dyn Iterator<Item = &str>> = match self {
            Self::Netlist(content) => Box::new(content.split(['\n', '\r'])),
            Self::Schematic(schematic) => Box::new(schematic.texts()),
        };
        for line in lines.filter(|line| line.contains('@')).map(super::lines::tidy) {
            let mut cursor = Cursor::new(directive(line.trim()).unwrap_or_default());
            if cursor.keyword("library") {
                paths.push(folder.join(unquote(cursor.rest).replace('\\', "/").trim_start_matches("//")));
            }
        }
        limits::LIBRARY_PATHS.check(paths.len())?;
        Ok(Finder::new(folder, paths, installation))
    }
}
