//! `documentation/index.html`: one page for someone who has the FMU and not the netlist.

use fmu_core::circuit::Circuit;
use fmu_core::variables::{Role, Variable};

use super::Model;
use super::text::{number, plain};

/// A table stops here. The model description has every variable.
const LONGEST_TABLE: usize = 300;

const STYLE: &str = "body{font:15px/1.5 system-ui,sans-serif;max-width:56em;margin:2em auto;padding:0 1em}\
table{border-collapse:collapse}th,td{text-align:left;padding:.2em 1.5em .2em 0;border-bottom:1px solid #ccc}\
td:first-child{font-family:monospace}";

const SIGNS: &str = "An element's voltage is that of its first node over its second. Its current runs from the first \
node through the element to the second, so a source that delivers power has v \u{b7} i < 0.";

pub(super) fn write(model: &Model) -> String {
    let (circuit, name) = (&model.resource.circuit, &model.identifier);
    let mut page = Page(format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head><meta charset=\"utf-8\"/><title>{name}</title>\
         <style>{STYLE}</style></head>\n<body>\n"
    ));
    page.add("h1", name);
    page.add("p", &circuit.title);
    let (version, platforms) = (env!("CARGO_PKG_VERSION"), model.platforms.folders().join(", "));
    let exchange = if model.has_model_exchange { " and Model Exchange" } else { "" };
    page.add("p", &format!("FMI 2.0 Co-Simulation{exchange} for {platforms}, made by cphfmu {version}."));
    variables(&mut page, model, "Inputs", |role| matches!(role, Role::Input(_)));
    variables(&mut page, model, "Outputs", |role| matches!(role, Role::Output(_)));
    page.add("h2", "Signs");
    page.add("p", SIGNS);
    variables(&mut page, model, "Parameters", |role| matches!(role, Role::Parameter(_) | Role::Derived(_)));
    structure(&mut page, model);
    variables(&mut page, model, "States", |role| matches!(role, Role::Content(_) | Role::State(_)));
    elements(&mut page, circuit);
    page.0 + "<p><a href=\"licenses/license.txt\">Licences</a></p>\n</body>\n</html>\n"
}

fn variables(page: &mut Page, model: &Model, heading: &str, belongs: fn(Role) -> bool) {
    let row = |variable @ Variable { name, unit, role, .. }: &Variable| {
        let description = &model.description(variable);
        let (default, note) = match role {
            Role::Derived(id) => (Some(model.parameters[id.index()]), "Follows from other parameters"),
            _ => (model.start(*role), if description == name { "" } else { description }),
        };
        let spell = |value| if variable.is_boolean { (value > 0.5).to_string() } else { number(value) };
        let unit = if variable.is_boolean { "Boolean" } else { unit };
        [name.clone(), default.map(spell).unwrap_or_default(), unit.to_owned(), note.to_owned()]
    };
    let rows =
        model.listed().map(|(_, variable)| variable).filter(|variable| belongs(variable.role)).map(row);
    page.table(heading, ["Name", "Default", "Unit", "Description"], rows.collect());
}

fn structure(page: &mut Page, model: &Model) {
    let (circuit, states, indicators) =
        (&model.resource.circuit, model.resource.states.len(), model.resource.indicators);
    let (nodes, branches) = (circuit.nodes.len(), circuit.branches.len());
    let start = if circuit.start.operating_point {
        "the DC operating point for the inputs as they are when initialisation ends"
    } else {
        "the netlist's initial conditions, with no energy stored elsewhere"
    };
    page.add("h2", "Structure");
    page.add(
        "p",
        &format!("Nodes: {nodes}. Branches: {branches}. States: {states}. Event indicators: {indicators}."),
    );
    page.add(
        "p",
        &format!("The circuit starts from {start}. Parameters can be set until time first advances."),
    );
    for warning in model.warnings.iter().chain(&model.exchange_warnings) {
        page.add("p", &format!("Warning: {warning}"));
    }
}

fn elements(page: &mut Page, circuit: &Circuit) {
    let rows = circuit.elements.iter().map(|element| {
        let [from, to] = [element.from, element.to].map(|node| circuit.nodes[node.index()].name.clone());
        [element.name.clone(), from, to]
    });
    page.table("Elements", ["Name", "First node", "Second node"], rows.collect());
}

/// All text enters through `add`, which escapes it.
struct Page(String);

impl Page {
    fn add(&mut self, tag: &str, text: &str) {
        self.0 += &format!("<{tag}>{}</{tag}>\n", quick_xml::escape::escape(plain(text)));
    }

    /// Leaves out a column that is empty, and a table that is.
    fn table<const N: usize>(&mut self, heading: &str, columns: [&str; N], rows: Vec<[String; N]>) {
        if rows.is_empty() {
            return;
        }
        let used: Vec<usize> = (0..N).filter(|&k| rows.iter().any(|row| !row[k].is_empty())).collect();
        self.add("h2", heading);
        self.0 += "<table>\n<tr>";
        used.iter().for_each(|&k| self.add("th", columns[k]));
        for row in rows.iter().take(LONGEST_TABLE) {
            self.0 += "</tr><tr>";
            used.iter().for_each(|&k| self.add("td", &row[k]));
        }
        self.0 += "</tr></table>\n";
        if rows.len() > LONGEST_TABLE {
            self.add("p", &format!("There are {} more.", rows.len() - LONGEST_TABLE));
        }
    }
}
