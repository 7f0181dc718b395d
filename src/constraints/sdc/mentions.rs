//! What an SDC file names inside a chip, and its design rules: all that an edit must respect.

use std::collections::BTreeSet;

use wildmatch::WildMatch;

use super::commands;
use super::model::{DesignRules, Mentions};
use super::names::PatternScope;
use super::objects::{Object, ObjectClass, Objects, SdcCell};
use super::reader::{LIBRARY_OBJECT, words};
use crate::constraints::point::Point;
use crate::netlist::{Chip, InstanceId, Wire};

/// Options whose value names no object of the netlist.
const NAMING_OPTIONS: &str = "-name -comment -lib_cell -library -pin -from_pin -filter";
/// Commands whose words name none.
const SILENT_COMMANDS: &str = "puts echo flush current_design get_clocks get_clock get_ports \
    get_port get_libs get_lib_pins get_lib_pin";

/// The cells, pins and nets that a file names.
#[derive(Default)]
pub struct NamedObjects {
    /// Each with its class, as in `pin u/q`.
    pub names: BTreeSet<String>,
    /// The cells that are named, that have a named pin, or that lie in a named module.
    pub cells: BTreeSet<InstanceId>,
    /// The nets, and the pins of modules.
    pub wires: BTreeSet<Wire>,
    /// The wire on each endpoint, if any is named.
    pub endpoint_wires: Vec<Option<Wire>>,
}

fn among(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|it| it == word)
}

fn cell_patterns(arguments: &[String]) -> Vec<String> {
    let patterns = arguments.iter().flat_map(|it| words(it)).filter(|word| !word.starts_with('-'));
    patterns.filter_map(|pattern| pattern.rsplit('/').next()).map(String::from).collect()
}

impl DesignRules {
    /// Takes the limit that the command sets, if it sets one.
    fn tighten(&mut self, command: &str, arguments: &[String]) {
        let limit = match command {
            "set_max_fanout" => &mut self.max_fanout,
            "set_max_capacitance" => &mut self.max_capacitance,
            "set_max_transition" => &mut self.max_transition,
            _ => return,
        };
        let Some(value) = arguments.iter().find_map(|word| word.parse::<f64>().ok()) else {
            return;
        };
        if value > 0.0 {
            *limit = Some(limit.map_or(value, |known| known.min(value)));
        }
    }

    pub fn allows(&self, cell: &str) -> bool {
        !self.dont_use.iter().any(|pattern| WildMatch::new(pattern).matches(cell))
    }
}

impl Mentions {
    /// What a query finds with a wildcard counts once a command uses it.
    pub fn record(&mut self, command: &str, arguments: &[String]) {
        match command {
            _ if among(SILENT_COMMANDS, command) => {}
            "get_lib_cells" | "get_lib_cell" => self.library_cells = cell_patterns(arguments),
            "get_designs" | "get_design" => self.modules.extend(cell_patterns(arguments)),
            "set_dont_use" => {
                let is_queried = arguments.iter().any(|word| word.contains(LIBRARY_OBJECT));
                let patterns =
                    if is_queried { self.library_cells.clone() } else { cell_patterns(arguments) };
                self.rules.dont_use.extend(patterns);
            }
            _ => {
                self.rules.tighten(command, arguments);
                self.record_names(command, arguments);
            }
        }
    }

    fn record_names(&mut self, command: &str, arguments: &[String]) {
        let is_open = |word: &str| word.contains(['*', '?']) || Object::parse(word).is_some();
        for (at, argument) in arguments.iter().enumerate() {
            if at == 0 || !among(NAMING_OPTIONS, &arguments[at - 1]) {
                let names = words(argument).filter(|word| word.parse::<f64>().is_err());
                let names = names.filter(|word| !(commands::is_query(command) && is_open(word)));
                self.words.extend(names.filter(|word| !word.starts_with('-')).map(String::from));
            }
        }
    }

    pub fn look_up(&self, chip: &Chip) -> NamedObjects {
        let objects = Objects::new(chip);
        let mut named = NamedObjects::default();
        for object in self.words.iter().flat_map(|word| meanings(&objects, word)) {
            if object.class == ObjectClass::Port {
                continue;
            }
            let Some(part) = objects.part(object) else { continue };
            named.names.insert(format!("{} {}", object.class.noun(), part.path.full_name()));
            match (part.cell, part.connection) {
                (Some(SdcCell::Leaf(instance)), _) => {
                    named.cells.insert(instance);
                }
                (_, Some(connection)) => {
                    named.wires.insert(connection.wire);
                }
                (Some(module), None) => named.cells.extend(objects.leaves(module)),
                (None, None) => {}
            }
        }
        for pattern in self.modules.iter().map(|it| WildMatch::new(it)) {
            let modules = chip.submodules.iter().enumerate();
            for (at, _) in modules.filter(|(_, it)| pattern.matches(&it.module)) {
                named.cells.extend(objects.leaves(SdcCell::Module(at)));
            }
        }
        if !named.wires.is_empty() {
            let wire = |point: Point| match point {
                Point::Pin { instance, terminal } => {
                    Some(chip.instances[instance].terminals[terminal].wire)
                }
                Point::OutputPort(wire) | Point::Wire(wire) => Some(wire),
                Point::Driver(_) => None,
            };
            named.endpoint_wires = Point::on_endpoints(chip).into_iter().map(wire).collect();
        }
        named
    }
}

/// A bare name is a port's if it can be, and else stands for all that it matches.
fn meanings(objects: &Objects, word: &str) -> Vec<Object> {
    if let Some(object) = Object::parse(word) {
        return vec![object];
    }
    let find = |class: ObjectClass| {
        let positions = objects.find(class, word, PatternScope::Top).positions;
        positions.into_iter().map(move |index| Object { class, index })
    };
    if find(ObjectClass::Port).next().is_some() {
        return Vec::new();
    }
    [ObjectClass::Pin, ObjectClass::Cell, ObjectClass::Net].into_iter().flat_map(find).collect()
}
