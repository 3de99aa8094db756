//! Files to lines: decoded, without comments, with continuations joined and includes in their place.

mod excerpt;
mod formats;
mod include;
mod lines;
mod load;
mod missing;

use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::files::{Finder, folder_of};
use crate::schematic;
pub use excerpt::{Excerpt, Span};
pub use load::{Input, load, schematic_listing};
pub use missing::{Missing, Wanted};

#[derive(Default)]
pub struct Text {
    /// The first line, unless that is a command.
    pub title: Option<LineId>,
    /// The title and the comments right below it, where a schematic editor leaves its name.
    pub header: String,
    /// The lines in reading order, with the command line's flags as directives at the end.
    pub order: Vec<Entry>,
    pub missing: Missing,
    pub finder: Finder,
    /// All lines lie in one string, since a netlist may have a million.
    characters: String,
    lines: Vec<Line>,
    /// Where in `characters` each continuation begins, in order.
    continuations: Vec<(u32, Physical)>,
    files: Vec<File>,
    /// The sheets and symbols below a schematic's top sheet.
    drawings: Vec<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LineId(u32);

#[derive(Clone, Copy)]
pub struct Entry {
    pub line: LineId,
    /// A library gives definitions only, and its faults matter only where they are used.
    pub in_library: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Statement,
    /// A command of an ngspice `.control` block.
    Control,
    /// What follows `*@fmu`.
    Directive,
}

struct Line {
    span: Range<u32>,
    file: u32,
    physical: Physical,
    role: Role,
}

/// A line as an editor shows it.
#[derive(Clone, Copy, Default)]
struct Physical {
    number: u32,
    /// Its first byte in the file's content.
    start: u32,
}

struct File {
    origin: Origin,
    /// Kept for messages to quote.
    content: String,
    lines: Range<u32>,
}

enum Origin {
    Disk(PathBuf),
    /// A netlist that is in no file.
    Memory,
    /// The netlist of a schematic, with the place that each of its lines comes from.
    Schematic(PathBuf, Vec<schematic::Place>),
    /// Our own models, in place of this library of LTspice's.
    StandIn(String),
    /// A built-in part, by its name.
    Part(&'static str),
    Flags,
}

/// Stands for an encrypted part of a file.
pub const ENCRYPTED: &str = ".encrypted";

impl Text {
    pub fn line(&self, id: LineId) -> &str {
        let span = &self.lines[id.0 as usize].span;
        &self.characters[span.start as usize..span.end as usize]
    }

    pub fn role(&self, id: LineId) -> Role {
        self.lines[id.0 as usize].role
    }

    pub fn is_in_main_file(&self, id: LineId) -> bool {
        self.lines[id.0 as usize].file == 0
    }

    /// The library that is missing, if the line is of the models that stand in for it.
    pub fn stands_in_for(&self, id: LineId) -> Option<&str> {
        match &self.file(id).origin {
            Origin::StandIn(library) => Some(library),
            _ => None,
        }
    }

    pub fn is_in_part(&self, id: LineId) -> bool {
        matches!(self.file(id).origin, Origin::Part(_))
    }

    /// The folder of the file or the sheet that holds the line.
    pub fn folder(&self, id: LineId) -> &Path {
        folder_of(match &self.file(id).origin {
            Origin::Schematic(_, places) => {
                &places[self.lines[id.0 as usize].physical.number as usize - 1].file
            }
            origin => origin.path().unwrap_or(Path::new("")),
        })
    }

    /// What to add to the message that a model or a subcircuit is not defined.
    pub fn missing_hint(&self, wanted: Wanted, name: &str) -> String {
        self.missing.hint(wanted, name, self)
    }

    /// Every file that was read.
    pub fn paths(&self) -> Vec<PathBuf> {
        let netlists = self.files.iter().filter_map(|file| file.origin.path().map(Path::to_owned));
        netlists.chain(self.drawings.iter().cloned()).collect()
    }

    fn file(&self, id: LineId) -> &File {
        &self.files[self.lines[id.0 as usize].file as usize]
    }
}

impl Origin {
    fn path(&self) -> Option<&Path> {
        match self {
            Self::Disk(path) | Self::Schematic(path, _) => Some(path),
            _ => None,
        }
    }

    fn label(&self) -> String {
        match self {
            Self::Disk(path) | Self::Schematic(path, _) => path.display().to_string(),
            Self::Memory => "netlist".into(),
            Self::StandIn(library) => format!("stand-in for {library}"),
            Self::Part(name) => format!("part {name}"),
            Self::Flags => "command line".into(),
        }
    }
}
