//! Errors and warnings, each with its place.

use std::collections::HashSet;
use std::fmt;
use std::path::PathBuf;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::limits;
use super::text::{Excerpt, LineId, Span, Text};
use crate::files::{Limit, Refusal};
use crate::schematic::{self, Remark};

/// All that one reading has to say, errors last so that they stay on the screen.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics(Vec<String>);

impl Diagnostics {
    pub(super) fn error(message: String) -> Self {
        Self(vec![format!("error: {message}")])
    }

    /// Each message, as it is printed.
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.iter().collect::<Vec<_>>().join("\n"))
    }
}

impl std::error::Error for Diagnostics {}

pub type Result<T> = std::result::Result<T, Fault>;

/// Why a line cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fault {
    pub message: String,
    place: Option<Place>,
    /// The words at fault.
    span: Option<Span>,
    /// Whether reading stops here.
    pub fatal: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Place {
    Sheet(Box<schematic::Place>),
    Line(LineId),
}

impl Fault {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: shorten(&message.into(), MESSAGE_LENGTH), place: None, span: None, fatal: false }
    }

    /// Places the fault, unless it arose on another line that this one uses.
    pub fn at(self, line: LineId) -> Self {
        Self { place: self.place.or(Some(Place::Line(line))), ..self }
    }

    pub fn line(&self) -> Option<LineId> {
        if let Some(Place::Line(line)) = self.place { Some(line) } else { None }
    }

    /// Points at some words of the line, unless it points at fewer already or has a line of its own.
    pub fn about(self, words: &str) -> Self {
        self.spanning(Span::of(words))
    }

    pub fn spanning(self, span: Span) -> Self {
        Self { span: self.span.or(self.place.is_none().then_some(span)), ..self }
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        Self { fatal: refusal.is_limit, ..Self::new(refusal.message) }
    }
}

impl From<Limit> for Fault {
    fn from(limit: Limit) -> Self {
        Refusal::from(limit).into()
    }
}

impl From<Remark> for Fault {
    fn from(remark: Remark) -> Self {
        Self { place: Some(Place::Sheet(remark.place.into())), ..Self::new(remark.message) }
    }
}

/// Returns a [`Fault`] with a formatted message. `refuse!(words, "...")` points at those words of the line.
macro_rules! refuse {
    ($format:literal $($arguments:tt)*) => {
        return Err($crate::netlist::diagnostics::Fault::new(format!($format $($arguments)*)))
    };
    ($words:expr, $($message:tt)*) => {
        return Err($crate::netlist::diagnostics::Fault::new(format!($($message)*)).about($words))
    };
}
pub(super) use refuse;

/// Collects diagnostics. A line of a subcircuit is reported once, however often the subcircuit is used.
#[derive(Default)]
pub struct Log {
    errors: Vec<Fault>,
    warnings: Vec<Fault>,
    seen_errors: HashSet<Fault>,
    seen_warnings: HashSet<(String, Option<Place>)>,
    halted: bool,
}

impl Log {
    const WARNINGS_SHOWN: usize = 100;

    pub fn error(&mut self, fault: Fault) {
        if self.halted || !self.seen_errors.insert(fault.clone()) {
            return;
        }
        let fault = limits::ERRORS.check(self.errors.len() + 1).map_or_else(Fault::from, |()| fault);
        self.halted = fault.fatal;
        self.errors.push(fault);
    }

    /// Notes the error in `result`, if there is one.
    pub fn check<T>(&mut self, line: LineId, result: Result<T>) -> Option<T> {
        result.map_err(|fault| self.error(fault.at(line))).ok()
    }

    pub fn warn(&mut self, line: LineId, message: impl Into<String>) {
        self.add_warning(Fault::new(message).at(line));
    }

    /// The same words are said only once, at the first line that they apply to. Parts of two sheets may share a name.
    pub fn add_warning(&mut self, fault: Fault) {
        let part = fault.place.clone().filter(|place| matches!(place, Place::Sheet(_)));
        if self.warnings.len() <= Self::WARNINGS_SHOWN
            && self.seen_warnings.insert((fault.message.clone(), part))
        {
            self.warnings.push(fault);
        }
    }

    /// Turns a fault that did no harm into a warning.
    pub fn unless_reported(&mut self, fault: Fault, consequence: &str) {
        if !self.seen_errors.contains(&fault) {
            self.add_warning(Fault { message: format!("{consequence}: {}", fault.message), ..fault });
        }
    }

    /// Ends the reading after an error that leaves nothing to go on with.
    pub fn halt(&mut self) {
        self.halted = true;
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    pub fn is_halted(&self) -> bool {
        self.halted
    }

    /// All messages, as an error if there is one among them. `taken` are the files found in libraries.
    pub fn finish(self, text: &Text, taken: &[PathBuf]) -> std::result::Result<Diagnostics, Diagnostics> {
        if self.has_errors() { Err(self.messages(text, taken)) } else { Ok(self.messages(text, taken)) }
    }

    pub fn messages(mut self, text: &Text, taken: &[PathBuf]) -> Diagnostics {
        let has_more = self.warnings.drain(self.warnings.len().min(Self::WARNINGS_SHOWN)..).count() > 0;
        self.warnings.sort_by_key(|fault| fault.place.clone());
        self.errors.sort_by_key(|fault| (fault.fatal, fault.place.clone()));
        let mut messages = Vec::from_iter(note_on(taken));
        messages.extend(self.warnings.iter().map(|fault| render(Level::WARNING, fault, text)));
        if has_more {
            messages.push(format!("warning: only the first {} warnings are shown", Self::WARNINGS_SHOWN));
        }
        messages.extend(self.errors.iter().map(|fault| render(Level::ERROR, fault, text)));
        Diagnostics(messages)
    }
}

const MESSAGE_LENGTH: usize = 1500;

fn note_on(taken: &[PathBuf]) -> Option<String> {
    let mut seen = HashSet::new();
    let lines = taken.iter().filter(|path| seen.insert(*path)).map(|path| format!("\n  {}", path.display()));
    (!taken.is_empty()).then(|| format!("note: taken from libraries:{}", lines.collect::<String>()))
}

fn render(level: Level, fault: &Fault, text: &Text) -> String {
    let title = level.clone().primary_title(&fault.message);
    let groups = match &fault.place {
        None => vec![Group::with_title(title)],
        Some(Place::Sheet(place)) => vec![title.element(Origin::path(place.to_string()))],
        Some(Place::Line(line)) => {
            let Excerpt { place, number, text, underlined } = Excerpt::of(text, *line, fault.span);
            let snippet = Snippet::source(text).annotation(AnnotationKind::Primary.span(underlined));
            match number {
                Some(number) => vec![title.element(snippet.path(place).line_start(number))],
                None => {
                    let quote = Group::with_level(level).element(snippet.line_numbering(false));
                    vec![title.element(Origin::path(place)), quote]
                }
            }
        }
    };
    // Two groups both draw the empty margin between them.
    Renderer::plain().render(&groups).replace("\n |\n |\n", "\n |\n")
}

/// Cuts the middle out of a long text, since a message ends with its remedy.
pub fn shorten(text: &str, length: usize) -> String {
    if text.chars().nth(length).is_none() {
        return text.to_owned();
    }
    let head: String = text.chars().take(length / 2).collect();
    let tail = text.char_indices().nth_back(length / 2).map_or(0, |(start, _)| start);
    format!("{head} ... {}", &text[tail..])
}
