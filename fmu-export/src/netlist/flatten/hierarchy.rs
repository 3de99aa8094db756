//! Growing the tree of subcircuit instances from the `X` lines.
//!
//! It is grown before any element is read, so that a line can name what lies inside an instance further down,
//! and so that a circuit too large to flatten is refused before it is built.

use std::collections::HashSet;

use fmu_core::ids::NodeId;

use super::Walk;
use super::checks::{assertions_hold, check_arguments};
use crate::netlist::cursor::{Cursor, is_one_of};
use crate::netlist::deck::{Binding, Definition, DefinitionId, Statement};
use crate::netlist::diagnostics::{Fault, Log, Result, refuse};
use crate::netlist::dialect::Dialect;
use crate::netlist::elements::is_ideal_two_port;
use crate::netlist::expression::{Evaluator, lookup};
use crate::netlist::scopes::{Instance, InstanceId, Scopes};
use crate::netlist::text::Wanted;
use crate::netlist::{Name, limits};

/// What an `X` line says.
struct Call<'a> {
    name: &'a str,
    instance: Instance<'a>,
    /// The node for each pin.
    nodes: Vec<NodeId>,
}

pub fn grow(walk: &mut Walk) {
    let (mut next, mut elements, mut used) = (Some(InstanceId::TOP), 0, HashSet::new());
    while let Some(instance) = next.filter(|_| !walk.log.is_halted()) {
        let definition = walk.scopes.definition_of(instance);
        if used.insert(walk.scopes[instance].definition) {
            definition.faults.iter().for_each(|fault| walk.log.error(fault.clone()));
        }
        if !assertions_hold(walk, instance) {
            walk.leave_out(instance);
        }
        for &statement in definition.elements.iter().chain(&definition.commands) {
            elements += 1;
            let call = walk.read_statement(instance, statement, |eval, line| {
                limits::ELEMENTS.check(elements)?;
                eval.budget.spend_text(line.len() + eval.instance().prefix.len())?;
                if line.starts_with(['x', 'X']) { read_call(eval, line) } else { Ok(None) }
            });
            let Some(Call { name, instance, nodes }) = call.flatten() else { continue };
            let child = walk.scopes.add(name, instance);
            for (&pin, node) in walk.scopes.definition_of(child).pins.iter().zip(nodes) {
                if !walk.builder.nodes.connect(child, pin, node) {
                    let message =
                        format!("the subcircuit names its pin {pin} twice, and only the first is connected");
                    walk.log.warn(statement.line, message);
                }
            }
        }
        next = walk.scopes.next(instance);
    }
}

/// An ideal two-port is written like a call, and is none.
fn read_call<'a>(eval: &mut Evaluator<'_, 'a>, line: &'a str) -> Result<Option<Call<'a>>> {
    let mut cursor = Cursor::new(line);
    let name = cursor.word().unwrap_or_default();
    let mut words = cursor.pins();
    let Some(subcircuit) = words.pop() else {
        refuse!("{name} names no subcircuit; write {name} nodes subcircuit")
    };
    let subcircuit = lookup::computed_name(eval, subcircuit)?;
    lookup::spend_on_lookup(eval, subcircuit)?;
    let Some(id) = eval.scopes().find_subcircuit(eval.site.instance, subcircuit) else {
        if is_ideal_two_port(subcircuit) {
            return Ok(None);
        }
        let hint = eval.text.missing_hint(Wanted::Subcircuit, subcircuit);
        refuse!(subcircuit, "subcircuit {subcircuit} of {name} is not defined; {hint}");
    };
    check_recursion(eval, id)?;
    limits::INSTANCES.check(eval.scopes().count())?;
    let definition = eval.deck.definition(id);
    warn_of_stand_in(eval, definition, subcircuit);
    // An LTspice symbol that has both a value and a model writes the name twice.
    if words.len() == definition.pins.len() + 1 {
        words.pop_if(|last| Name::new(*last) == Name::new(subcircuit));
    }
    let optional = words.len().checked_sub(definition.pins.len() - definition.optional_nodes.len());
    words.extend(optional.and_then(|given| definition.optional_nodes.get(given..)).unwrap_or_default());
    if words.len() != definition.pins.len() {
        let (count, names) = (definition.pins.len(), definition.pins.join(" "));
        eval.budget.spend_text(names.len())?;
        refuse!(subcircuit, "{name} has {} nodes, but {subcircuit} has {count}: {names}", words.len());
    }
    eval.budget.spend_operations(words.len())?;
    let nodes = words.into_iter().map(|word| eval.node(word)).collect::<Result<_>>()?;
    let mut instance = eval.scopes().new_instance(eval.site.instance, name, id);
    instance.call = Some(eval.site.line);
    instance.is_part = definition.line.is_some_and(|line| eval.text.is_in_part(line));
    pass_arguments(eval, &mut instance, cursor)?;
    check_arguments(eval, name, &instance)?;
    if instance.is_part {
        warn_of_unread_library(eval, subcircuit);
    }
    Ok(Some(Call { name, instance, nodes }))
}

fn warn_of_stand_in(eval: &mut Evaluator, definition: &Definition, subcircuit: &str) {
    if let Some(library) = definition.line.and_then(|line| eval.text.stands_in_for(line))
        && eval.text.stands_in_for(eval.site.line).is_none()
    {
        let message = format!(
            "{library} is not found, so {subcircuit} is cphfmu's own model with the same parameters; it may differ \
             from LTspice's where it slews or saturates"
        );
        eval.warn_about(subcircuit, message);
    }
}

/// A vendor's `TRIAC` has the name of the part, and other pins.
fn warn_of_unread_library(eval: &mut Evaluator, subcircuit: &str) {
    if let Some(libraries) = eval.text.missing.unread_libraries() {
        let message = format!(
            "{subcircuit} is cphfmu's own part, whose pins `cphfmu part {subcircuit}` shows; if you mean one from \
             {libraries}, that could not be read"
        );
        eval.warn_about(subcircuit, message);
    }
}

fn pass_arguments<'a>(
    eval: &mut Evaluator<'_, 'a>,
    instance: &mut Instance<'a>,
    cursor: Cursor<'a>,
) -> Result<()> {
    let statement = Statement { line: eval.site.line, condition: None };
    let definition = eval.deck.definition(instance.definition);
    for (name, body) in cursor.assignments()? {
        eval.budget.spend_operations(2)?;
        if is_one_of(name, "m") && !has_parameter_m(eval, definition)? {
            instance.multiplier = &instance.multiplier * eval.evaluate_constant(body, "m")?;
        } else {
            instance.arguments.insert(Name::new(name), Binding { name, body, statement, in_library: false });
        }
    }
    if eval.deck.dialect == Dialect::Ngspice && !instance.is_part {
        warn_of_hidden_parameters(eval, instance);
    }
    Ok(())
}

/// Otherwise `m` counts copies in parallel. LTspice needs no parameter to be declared, so there one that is read counts.
fn has_parameter_m(eval: &mut Evaluator, definition: &Definition) -> Result<bool> {
    let is_declared = definition.parameters.contains_key(&Name::new("m"));
    let is_part = definition.line.is_some_and(|line| eval.text.is_in_part(line));
    if is_declared || is_part || eval.deck.dialect != Dialect::Ltspice {
        return Ok(is_declared);
    }
    let lines = definition
        .elements
        .iter()
        .chain(&definition.commands)
        .map(|statement| eval.text.line(statement.line));
    let tables = [&definition.parameters, &definition.models, &definition.functions];
    let bindings = tables.into_iter().flat_map(|table| table.values().flatten()).map(|binding| binding.body);
    let values: Vec<_> =
        lines.filter_map(|line| Some(&line[line.find(['{', '='])?..])).chain(bindings).collect();
    eval.budget.spend_text(values.iter().map(|text| text.len()).sum())?;
    let is_read = values.into_iter().any(reads_m);
    if !is_read {
        eval.warn("m= is read as copies in parallel, where LTspice may take it for an unused parameter");
    }
    Ok(is_read)
}

/// Whether the name `m` stands in a text, other than before an equals sign.
fn reads_m(text: &str) -> bool {
    let is_name_part = |c: char| c.is_alphanumeric() || "_.}".contains(c);
    text.match_indices(['m', 'M']).any(|(at, _)| {
        let after = &text[at + 1..];
        let is_whole =
            !text[..at].ends_with(is_name_part) && !after.starts_with(|c| is_name_part(c) && c != '}');
        is_whole && !Cursor::new(&text[at..]).at_key()
    })
}

/// ngspice evaluates an `X` line's values inside the subcircuit, whose parameters hide those outside.
fn warn_of_hidden_parameters<'a>(eval: &mut Evaluator<'_, 'a>, instance: &Instance<'a>) {
    let definition = eval.deck.definition(instance.definition);
    let is_hidden = |name: &&'a str| {
        let key = Name::new(name);
        let inner = instance.arguments.get(&key).or_else(|| definition.parameters.get(&key)?.last());
        inner.is_some_and(|inner| Name::new(inner.body.trim_matches(['{', '}', '\'', ' '])) != key)
    };
    let read = instance.arguments.iter().flat_map(|(own, argument)| {
        let words = argument.body.split(|c: char| !c.is_alphanumeric() && c != '_');
        words.filter(move |word| Name::new(word) != *own)
    });
    if let Some(name) = read.filter(is_hidden).min() {
        eval.warn(format!(
            "`{name}` is read as the parameter outside {}; ngspice 39 takes the one inside, so rename one of them",
            definition.name
        ));
    }
}

fn check_recursion(eval: &Evaluator, id: DefinitionId) -> Result<()> {
    let scopes = eval.scopes();
    let mut chain: Vec<_> =
        scopes.ancestors(eval.site.instance).map(|instance| scopes[instance].definition).collect();
    if let Some(position) = chain.iter().position(|&outer| outer == id) {
        chain.truncate(position + 1);
        let names: Vec<_> =
            chain.iter().rev().chain([&id]).map(|&id| eval.deck.definition(id).name).collect();
        refuse!(
            "these subcircuits contain one another in a cycle: {}; remove one X line",
            names.join(" -> ")
        );
    }
    Ok(limits::SUBCIRCUIT_DEPTH.check(chain.len())?)
}

/// A parameter on an `X` line that nothing reads is most likely misspelt.
pub fn check_arguments_are_used(scopes: &Scopes, log: &mut Log) {
    for (instance, definition) in scopes.ids().map(|id| (&scopes[id], scopes.definition_of(id))) {
        let is_used = |name| {
            instance.values.contains_key(name)
                || definition.parameters.contains_key(name)
                || instance.arguments[name].body.starts_with('"')
        };
        let mut unused: Vec<_> = instance.arguments.iter().filter(|(name, _)| !is_used(*name)).collect();
        unused.sort_by_key(|(_, argument)| argument.name);
        for (name, argument) in unused {
            let message = format!("{} has no parameter {name}, so it is ignored", definition.name);
            log.add_warning(Fault::new(message).about(argument.name).at(argument.statement.line));
        }
    }
}
