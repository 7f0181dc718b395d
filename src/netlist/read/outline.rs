//! Ties a flattened chip back to the Verilog that it was read from.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use index_vec::IndexVec;

use super::layout::{LocatedItem, SourceLayout, Span};
use super::scope::ModuleScope;
use super::syntax::{Module, ModuleItem, PlacedItem};
use super::wires::Wires;
use crate::netlist::{BitName, Chip, InstanceId, Wire};

pub struct VerilogOutline {
    pub(in crate::netlist) files: Vec<VerilogFile>,
    pub(in crate::netlist) definitions: Vec<ModuleDefinition>,
    pub(in crate::netlist) trace: FlatteningRecord,
}

pub struct VerilogFile {
    pub path: Box<Path>,
    /// With `\n` for each line end.
    pub text: String,
    pub has_crlf: bool,
}

/// A module, as its file has it.
pub struct ModuleDefinition {
    pub name: String,
    /// `None` if it stands in an included file.
    pub file: Option<usize>,
    pub layout: SourceLayout,
    /// The names of its nets and instances.
    pub names: HashSet<String>,
    pub port_count: usize,
    /// For each item that connects by position, the number of its connections.
    pub positional: HashMap<usize, usize>,
    /// The items that are arrays of instances.
    pub arrays: HashSet<usize>,
    /// Whether a module outside the design has an instance of it.
    pub is_used_elsewhere: bool,
}

/// An item in one instance of its module. `level` indexes [`FlatteningRecord::levels`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Spot {
    pub level: usize,
    pub item: usize,
}

/// One instance of a module. The top is the first, and each comes after the one that holds it.
pub struct ModuleInstance {
    pub module: String,
    pub parent: Option<Spot>,
    /// The instances that lead here.
    pub path: Vec<String>,
    pub wires: BTreeMap<Wire, BitName>,
}

/// What each item gave when the design was flattened.
#[derive(Default)]
pub struct FlatteningRecord {
    pub levels: Vec<ModuleInstance>,
    /// The wire that each gate drives, with the item that gave the gate.
    pub gates: Vec<(Wire, Spot)>,
    pub instances: IndexVec<InstanceId, Spot>,
    /// The left side of each assignment.
    pub targets: HashMap<Spot, Vec<Wire>>,
}

impl FlatteningRecord {
    /// Returns the new level.
    pub fn enter(&mut self, module: &Module, scope: &ModuleScope, parent: Option<Spot>) -> usize {
        let mut path = parent.map_or(Vec::new(), |it| self.levels[it.level].path.clone());
        let above: usize = path.iter().map(|name| name.len() + 1).sum();
        path.extend(scope.prefix[above..].strip_suffix('.').map(String::from));
        let module = module.name.clone();
        self.levels.push(ModuleInstance { module, parent, path, wires: BTreeMap::new() });
        self.levels.len() - 1
    }

    pub fn leave(&mut self, level: usize, scope: &ModuleScope) {
        let nets: BTreeMap<&String, &Vec<Wire>> = scope.nets.iter().collect();
        for (net, wires) in nets {
            for (&wire, offset) in wires.iter().zip(0..) {
                let range = scope.range(net);
                let index = range.map(|range| range.index_from_last(offset));
                self.levels[level].wires.insert(wire, BitName { net: net.clone(), index });
            }
        }
    }

    /// Credits `spot` with all that is new among `wires`.
    pub fn claim(&mut self, spot: Spot, wires: &Wires) {
        let new = &wires.gates[self.gates.len()..];
        self.gates.extend(new.iter().map(|gate| (gate.output, spot)));
        self.instances.resize(wires.instances.len(), spot);
    }
}

impl VerilogOutline {
    pub(super) fn new(
        files: Vec<VerilogFile>,
        modules: Vec<Module>,
        trace: FlatteningRecord,
    ) -> VerilogOutline {
        let in_design: HashSet<&str> = trace.levels.iter().map(|it| &*it.module).collect();
        let mut used_elsewhere: HashSet<String> = HashSet::new();
        for module in modules.iter().filter(|it| !in_design.contains(&*it.name)) {
            used_elsewhere.extend(module.instances().map(|(_, instance)| instance.of.clone()));
            used_elsewhere.extend(module.unread.iter().flat_map(|it| it.mentions.clone()));
        }
        let define = |module: Module| {
            let mut definition = ModuleDefinition {
                file: files.iter().position(|file| *file.path == *module.place.file),
                is_used_elsewhere: used_elsewhere.contains(&module.name),
                name: module.name,
                layout: module.layout,
                names: module.ranges.into_keys().collect(),
                port_count: module.ports.len(),
                positional: HashMap::new(),
                arrays: HashSet::new(),
            };
            let level = trace.levels.iter().find(|level| level.module == definition.name);
            let implicit = level.iter().flat_map(|level| level.wires.values());
            definition.names.extend(implicit.map(|bit| bit.net.clone()));
            for (at, PlacedItem { item, .. }) in module.items.into_iter().enumerate() {
                let ModuleItem::Instance(instance) = item else { continue };
                if instance.connections.iter().all(|it| it.pin.is_none()) {
                    definition.positional.insert(at, instance.connections.len());
                }
                if instance.range.is_some() {
                    definition.arrays.insert(at);
                }
                definition.names.insert(instance.name);
            }
            definition
        };
        let definitions = modules.into_iter().map(define).collect();
        VerilogOutline { files, definitions, trace }
    }

    pub fn defines(&self, module: &str) -> bool {
        self.definitions.iter().any(|definition| definition.name == module)
    }

    /// Whether parts of the text depend on `` `ifdef ``.
    pub fn has_conditionals(&self) -> bool {
        self.files.iter().any(|file| file.text.contains("`if"))
    }

    /// Whether the attributes at `span` ask tools to keep what they stand before.
    fn says_keep(&self, definition: &ModuleDefinition, span: &Span) -> bool {
        let text = definition.file.and_then(|file| self.files[file].text.get(span.clone()));
        let text = text.unwrap_or_default().to_lowercase();
        let mut names = text.split([',', '*']).filter_map(|it| it.split('=').next());
        names.any(|name| ["keep", "dont_touch"].contains(&name.trim()))
    }

    /// The wires of `level` whose declarations say so.
    fn kept_wires(&self, level: &ModuleInstance, definition: &ModuleDefinition) -> Vec<Wire> {
        let nets = definition.layout.net_attributes.iter();
        let nets = nets.filter(|(_, span)| self.says_keep(definition, span));
        let nets: HashSet<&String> = nets.map(|(net, _)| net).collect();
        let wires = level.wires.iter().filter(|(_, bit)| nets.contains(&bit.net));
        wires.map(|(&wire, _)| wire).collect()
    }

    /// The cells that an attribute asks tools to keep: their own, that of a module or an instance
    /// that holds them, or that of a wire that they drive.
    pub fn marked_to_keep(&self, chip: &Chip) -> Vec<InstanceId> {
        let by_name: HashMap<&str, &ModuleDefinition> =
            self.definitions.iter().map(|it| (&*it.name, it)).collect();
        let has_mark = |spot: Spot| {
            let level = &self.trace.levels[spot.level];
            let definition = by_name[&*level.module];
            let of_module = level.parent.map(|_| definition.layout.attributes.clone());
            let own = definition.layout.locate(spot.item);
            let own =
                own.map(|LocatedItem { statement, .. }| statement.span.start..statement.head.start);
            of_module.iter().chain(&own).any(|span| self.says_keep(definition, span))
        };
        let is_marked = |&id: &InstanceId| {
            let above = |spot: &Spot| self.trace.levels[spot.level].parent;
            std::iter::successors(Some(self.trace.instances[id]), above).any(has_mark)
        };
        let driver = |wire: Wire| chip.origins[chip.logic.driver(chip.wires[wire].net?)?].instance;
        let levels = self.trace.levels.iter();
        let wires = levels.flat_map(|level| self.kept_wires(level, by_name[&*level.module]));
        let cells = chip.instances.indices().take(self.trace.instances.len()).filter(is_marked);
        cells.chain(wires.filter_map(driver)).collect()
    }
}
