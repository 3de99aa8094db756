//! The includes and libraries that could not be read, which explain why a model is not defined.

use std::cell::OnceCell;

use fmu_core::name_list;

use super::Text;
use crate::files::base_name;
use crate::netlist::number::strip_prefix;

#[derive(Default)]
pub struct Missing {
    /// The base names of all files that the netlist names and does not have of its own, which may show its dialect.
    pub named: Vec<String>,
    /// Those that are not found.
    pub(super) lost: Vec<String>,
    pub(super) encrypted: Vec<String>,
    /// Whether `.include` names one of them, so that it may hold more than definitions.
    pub may_hold_elements: bool,
    /// For each kind that is wanted.
    hints: [OnceCell<String>; 2],
}

#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    Model,
    Subcircuit,
}

const ASK_THE_VENDOR: &str = "is encrypted and cannot be read, so ask its vendor for a plain model";

impl Missing {
    pub(super) fn hint(&self, wanted: Wanted, name: &str, text: &Text) -> String {
        let is_its_own = |file: &&String| strip_prefix(file, name).is_some_and(|rest| rest.starts_with('.'));
        match self.encrypted.iter().find(is_its_own) {
            Some(file) => format!("its file {file} {ASK_THE_VENDOR}"),
            None => self.hints[wanted as usize].get_or_init(|| self.general_hint(wanted, text)).clone(),
        }
    }

    /// The files that may hold subcircuits and could not be read.
    pub fn unread_libraries(&self) -> Option<String> {
        let unread = self.lost.iter().chain(&self.encrypted);
        let names = name_list(unread.filter(|file| strip_prefix(file, "standard.").is_none()));
        (!names.is_empty()).then_some(names)
    }

    fn general_hint(&self, wanted: Wanted, text: &Text) -> String {
        // LTspice's standard libraries hold no subcircuits.
        let may_hold = |file: &&String| wanted == Wanted::Model || strip_prefix(file, "standard.").is_none();
        let mut hints = Vec::new();
        let lost = name_list(self.lost.iter().filter(may_hold));
        if !lost.is_empty() {
            let places = text.finder.places(text.finder.main_folder());
            hints.push(format!(
                "it may be in {lost}, which could not be found {places}: put the file beside the netlist, or give \
                 its folder with --library"
            ));
        }
        let encrypted = name_list(&self.encrypted);
        hints.extend((!encrypted.is_empty()).then(|| format!("{encrypted} {ASK_THE_VENDOR}")));
        if hints.is_empty() {
            let paths = text.files.iter().skip(1).filter_map(|file| file.origin.path());
            let read: Vec<String> = paths.map(|path| base_name(&path.to_string_lossy()).into()).collect();
            let read = name_list(read.iter().filter(may_hold));
            hints.extend((!read.is_empty()).then(|| format!("it was looked for in {read}")));
            hints.push("add its definition, or give the file that holds it with --library".into());
        }
        hints.join("; ")
    }
}
