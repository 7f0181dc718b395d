//! Makes the planned changes in the text. Instances of a module that change in different ways each
//! get a copy of it.

use std::collections::{BTreeMap, HashMap};

use super::NEW_PREFIX;
use super::names::{Changes, ItemPin};

use crate::netlist::read::layout::{ListEntry, LocatedItem, Span, Statement};
use crate::netlist::read::outline::{ModuleDefinition, VerilogOutline};
use crate::netlist::some_of;
use crate::netlist::write::{identifier, keyword};

const DEFAULT_INDENT: &str = "  ";

pub struct Spliced {
    pub text: String,
    pub notes: Vec<String>,
}

/// Text that takes the place of a span.
#[derive(Clone, PartialEq)]
struct Splice {
    span: Span,
    text: String,
}

/// A module as some of its instances need it.
struct Variant {
    name: String,
    splices: Vec<Splice>,
}

/// The text of one module.
struct Editor<'a> {
    text: &'a str,
    definition: &'a ModuleDefinition,
    splices: Vec<Splice>,
}

/// What the instance of a module needs of the statement that makes it.
struct Child<'a> {
    item: usize,
    definition: &'a ModuleDefinition,
    /// That of its variant.
    name: &'a str,
    changes: &'a Changes,
}

/// `span` of `text` after the splices, which lie in it.
fn apply(text: &str, span: Span, mut splices: Vec<Splice>) -> Result<String, String> {
    splices.sort_by_key(|splice| (splice.span.start, splice.span.end));
    let mut result = String::new();
    let mut done = span.start;
    for splice in splices {
        result += text.get(done..splice.span.start).ok_or("two edits overlap in a macro")?;
        result += &splice.text;
        done = splice.span.end;
    }
    Ok(result + &text[done..span.end])
}

impl<'a> Editor<'a> {
    fn put(&mut self, span: Span, text: impl Into<String>) {
        self.splices.push(Splice { span, text: text.into() });
    }

    fn refusal(&self, at: usize, what: &str) -> String {
        let line = 1 + self.text[..at].matches('\n').count();
        format!("{what} (line {line}, in module `{}`)", self.definition.name)
    }

    fn locate(&self, item: usize) -> Result<LocatedItem<'a>, String> {
        let layout = &self.definition.layout;
        let Some(located) = layout.locate(item) else {
            return Err(self.refusal(layout.span.start, "logic is written in a list of ports"));
        };
        let start = located.statement.span.start;
        if !located.statement.is_literal {
            Err(self.refusal(start, "a macro or an include gives a statement"))
        } else if self.definition.arrays.contains(&item) || located.entry.items.len() > 1 {
            Err(self.refusal(start, "one of an array of instances changes"))
        } else {
            Ok(located)
        }
    }

    /// The blanks before `at`, if nothing else stands before it on its line.
    fn indent_at(&self, at: usize) -> Option<&'a str> {
        let before = self.text[..at].trim_end_matches([' ', '\t']);
        (before.is_empty() || before.ends_with('\n')).then(|| &self.text[before.len()..at])
    }

    fn indent(&self) -> &'a str {
        let first = self.definition.layout.statements.first();
        first.and_then(|it| self.indent_at(it.span.start)).unwrap_or(DEFAULT_INDENT)
    }

    /// Where the line ends, if only blanks follow `at` on it.
    fn line_end(&self, at: usize) -> Option<usize> {
        let rest = self.text[at..].trim_start_matches([' ', '\t']);
        rest.starts_with('\n').then(|| self.text.len() - rest.len())
    }

    /// Each on a line of its own, after what comes before.
    fn lines(&self, statements: &[String]) -> String {
        statements.iter().map(|statement| format!("\n{}{statement}", self.indent())).collect()
    }

    /// Removes the statement, and its lines if it has them to itself.
    fn remove(&mut self, span: &Span) {
        match self.indent_at(span.start).zip(self.line_end(span.end)) {
            Some((indent, end)) => self.put(span.start - indent.len()..end + 1, ""),
            None => self.put(span.clone(), ""),
        }
    }

    fn replace(&mut self, statement: &Statement, replaced: &BTreeMap<usize, Vec<String>>) {
        let Statement { span, entries, .. } = statement;
        let goes = |entry: &ListEntry| replaced.contains_key(&entry.items.start);
        let new = entries.iter().filter_map(|entry| replaced.get(&entry.items.start));
        let new = self.lines(&new.flatten().cloned().collect::<Vec<_>>());
        let last_kept = entries.iter().rposition(|entry| !goes(entry));
        if last_kept.is_none() && !statement.is_declaration {
            if new.is_empty() {
                self.remove(span);
            } else {
                self.put(span.clone(), new.trim_start());
            }
            return;
        }
        for (at, entry) in entries.iter().enumerate().filter(|(_, entry)| goes(entry)) {
            // An entry goes with one of its commas. A blank may be needed to end an escaped name.
            match last_kept {
                _ if statement.is_declaration => self.put(entry.span.clone(), ""),
                Some(last) if at < last => {
                    self.put(entry.span.start..entries[at + 1].span.start, "")
                }
                _ => self.put(entries[at - 1].span.end..entry.span.end, " "),
            }
        }
        self.put(span.end..span.end, new);
    }

    fn change_items(&mut self, changes: &Changes) -> Result<(), String> {
        let mut statements: BTreeMap<usize, &Statement> = BTreeMap::new();
        for &item in changes.replaced.keys() {
            let statement = self.locate(item)?.statement;
            statements.insert(statement.span.start, statement);
        }
        for statement in statements.into_values() {
            self.replace(statement, &changes.replaced);
        }
        for (&ItemPin { item, position }, value) in &changes.values {
            let entry = self.locate(item)?.entry;
            self.put(entry.values[position].clone(), value);
        }
        Ok(())
    }

    /// Declarations follow the header, and new cells stand last.
    fn add(&mut self, changes: &Changes) -> Result<(), String> {
        let layout = &self.definition.layout;
        let mut declarations: Vec<String> = Vec::new();
        for port in &changes.ports {
            let no_list = || self.refusal(layout.span.start, "a module has no list of ports");
            let end = layout.ports_end.ok_or_else(no_list)?;
            let direction = keyword(port.direction);
            let name = &port.name;
            if layout.declares_ports {
                self.put(end..end, format!(", {direction} wire {name}"));
            } else {
                self.put(end..end, format!(", {name}"));
                // OpenSTA 2.0 reads no `input wire` in the body of a module.
                declarations.extend([format!("{direction} {name};"), format!("wire {name};")]);
            }
        }
        declarations.extend(changes.wires.iter().map(|wire| format!("wire {wire};")));
        if !declarations.is_empty() {
            let at = self.line_end(layout.body.start).unwrap_or(layout.body.start);
            self.put(at..at, self.lines(&declarations));
        }
        if !changes.statements.is_empty() {
            let lines = self.lines(&changes.statements) + "\n";
            let (at, lines) = match self.indent_at(layout.body.end) {
                Some(indent) => (layout.body.end - indent.len(), &lines[1..]),
                None => (layout.body.end, &lines[..]),
            };
            self.put(at..at, lines);
        }
        Ok(())
    }

    fn connect(&mut self, child: &Child, siblings: &[Child]) -> Result<(), String> {
        let is_renamed = child.name != child.definition.name;
        if !is_renamed && child.changes.ports.is_empty() {
            return Ok(());
        }
        let LocatedItem { statement, entry } = self.locate(child.item)?;
        let is_listed =
            |other: &&Child| statement.entries.iter().any(|it| it.items.start == other.item);
        if siblings.iter().filter(is_listed).any(|other| other.name != child.name) {
            let what = "instances in one statement change in different ways";
            return Err(self.refusal(statement.span.start, what));
        } else if is_renamed && statement.entries[0].items.start == child.item {
            self.put(statement.head.clone(), identifier(child.name));
        }
        let by_position = self.definition.positional.get(&child.item);
        if by_position.is_some_and(|&count| count != child.definition.port_count) {
            return Err(self.refusal(statement.span.start, "an instance leaves out ports"));
        }
        let end = entry.span.end - 1;
        for port in &child.changes.ports {
            match by_position {
                Some(_) => self.put(end..end, format!(", {}", port.outside)),
                None => self.put(end..end, format!(", .{}({})", port.name, port.outside)),
            }
        }
        Ok(())
    }
}

impl Changes {
    fn is_empty(&self) -> bool {
        let is_same = self.replaced.is_empty() && self.values.is_empty();
        is_same && self.ports.is_empty() && self.wires.is_empty() && self.statements.is_empty()
    }
}

/// The splices for one instance of a module.
fn edit(
    outline: &VerilogOutline,
    definition: &ModuleDefinition,
    changes: &Changes,
    children: &[Child],
) -> Result<Vec<Splice>, String> {
    let is_same =
        |child: &Child| child.name == child.definition.name && child.changes.ports.is_empty();
    if changes.is_empty() && children.iter().all(is_same) {
        return Ok(Vec::new());
    }
    let Some(file) = definition.file.filter(|_| definition.layout.is_literal) else {
        return Err(format!("module `{}` comes from a macro or an include", definition.name));
    };
    let mut editor = Editor { text: &outline.files[file].text, definition, splices: Vec::new() };
    editor.add(changes)?;
    editor.change_items(changes)?;
    for child in children {
        editor.connect(child, children)?;
    }
    Ok(editor.splices)
}

/// For each module, the variants that its instances need. The first keeps its name.
fn variants(outline: &VerilogOutline, changes: &[Changes]) -> Result<Vec<Vec<Variant>>, String> {
    let levels = &outline.trace.levels;
    let definitions = &outline.definitions;
    let places: HashMap<&str, usize> = definitions.iter().map(|it| &*it.name).zip(0..).collect();
    let place = |level: usize| places[&*levels[level].module];
    // For each level, the item that makes each of its children, by that child's level.
    let mut below: Vec<BTreeMap<usize, usize>> = vec![BTreeMap::new(); levels.len()];
    let mut heights: Vec<usize> = vec![0; definitions.len()];
    for (level, parent) in levels.iter().map(|it| it.parent).enumerate().rev() {
        let Some(parent) = parent else { continue };
        below[parent.level].insert(level, parent.item);
        heights[place(parent.level)] = heights[place(parent.level)].max(heights[place(level)] + 1);
    }
    // A statement names the variant of its child, so modules are edited from the bottom up.
    let mut order: Vec<usize> = (0..levels.len()).collect();
    order.sort_by_key(|&level| (heights[place(level)], place(level)));
    let mut names: Vec<String> = vec![String::new(); levels.len()];
    let mut variants: Vec<Vec<Variant>> = definitions.iter().map(|_| Vec::new()).collect();
    for alike in order.chunk_by(|&a, &b| place(a) == place(b)) {
        let definition = &definitions[place(alike[0])];
        let known = &mut variants[place(alike[0])];
        let mut edited: Vec<(usize, Vec<Splice>)> = Vec::new();
        for &level in alike {
            let child = |(&level, &item): (&usize, &usize)| Child {
                item,
                definition: &definitions[place(level)],
                name: &names[level],
                changes: &changes[level],
            };
            let children: Vec<Child> = below[level].iter().rev().map(child).collect();
            edited.push((level, edit(outline, definition, &changes[level], &children)?));
        }
        let is_needed_as_it_is = definition.is_used_elsewhere && alike != [0]
            || edited.iter().any(|(_, splices)| splices.is_empty());
        if is_needed_as_it_is {
            known.push(Variant { name: definition.name.clone(), splices: Vec::new() });
        }
        for (level, splices) in edited {
            let same = known.iter().position(|variant| variant.splices == splices);
            if same.is_none() {
                let mut name = definition.name.clone();
                while !known.is_empty() && places.contains_key(&*name) {
                    name += &format!("_{NEW_PREFIX}{}", known.len());
                }
                known.push(Variant { name, splices });
            }
            names[level] = known[same.unwrap_or(known.len() - 1)].name.clone();
        }
    }
    Ok(variants)
}

pub fn splice(outline: &VerilogOutline, changes: &[Changes]) -> Result<Spliced, String> {
    let mut by_file: Vec<Vec<Splice>> = vec![Vec::new(); outline.files.len()];
    let mut copies: Vec<String> = Vec::new();
    for (definition, variants) in outline.definitions.iter().zip(variants(outline, changes)?) {
        let (Some(file), layout) = (definition.file, &definition.layout) else { continue };
        for Variant { name, mut splices } in variants {
            if name == definition.name {
                by_file[file].append(&mut splices);
                continue;
            }
            let end = layout.span.end;
            splices.push(Splice { span: layout.name.clone(), text: identifier(&name) });
            let copy = apply(&outline.files[file].text, layout.attributes.start..end, splices)?;
            by_file[file].push(Splice { span: end..end, text: format!("\n\n{copy}") });
            copies.push(name);
        }
    }
    let mut text = String::new();
    for (file, splices) in outline.files.iter().zip(by_file) {
        if !text.is_empty() && !text.ends_with('\n') {
            text.push('\n');
        }
        let edited = apply(&file.text, 0..file.text.len(), splices)?;
        text += &if file.has_crlf { edited.replace('\n', "\r\n") } else { edited };
    }
    let mut notes = Vec::new();
    if !copies.is_empty() {
        let copies = some_of(copies);
        notes.push(format!(
            "Instances that change on their own got copies of their modules: {copies}."
        ));
    }
    let with_ports =
        outline.trace.levels.iter().zip(changes).filter(|(_, it)| !it.ports.is_empty());
    let with_ports: Vec<String> = with_ports.map(|(level, _)| level.path.join("/")).collect();
    if !with_ports.is_empty() {
        notes.push(format!("These instances of modules got new ports: {}.", some_of(with_ports)));
    }
    Ok(Spliced { text, notes })
}
