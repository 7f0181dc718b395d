//! What each instance of a module calls the nets of a patch, and the new wires and ports that bring
//! a net there. A *level* is one instance of a module in the hierarchy.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::edit::backslashed;
use super::{Edit, NEW_PREFIX, Patch, Written};
use crate::netlist::read::outline::{FlatteningRecord, ModuleDefinition, Spot, VerilogOutline};
use crate::netlist::write::reference;
use crate::netlist::{BitName, Chip, Direction, GateId, InstanceId, Net, Wire};

/// What changes in one instance of a module.
#[derive(Default)]
pub struct Changes {
    /// The items that go, each with the statements that take its place.
    pub replaced: BTreeMap<usize, Vec<String>>,
    /// The new expression on each pin that changes.
    pub values: BTreeMap<ItemPin, String>,
    pub ports: Vec<NewPort>,
    pub wires: Vec<String>,
    pub statements: Vec<String>,
}

/// A connected pin of an instance in a module.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ItemPin {
    pub item: usize,
    /// Among the pins of that item that are not left open.
    pub position: usize,
}

pub struct NewPort {
    pub name: String,
    pub direction: Direction,
    /// What the level above connects to it.
    pub outside: String,
}

struct NameAtLevel {
    level: usize,
    name: BitName,
}

/// The names in one level.
#[derive(Default)]
struct LocalNames {
    nets: HashMap<Net, BitName>,
    /// For each net that comes through a new port, its name on the other side.
    behind_ports: HashMap<Net, NameAtLevel>,
    /// For each letter after the prefix, how many new names have it.
    counts: HashMap<char, usize>,
}

pub struct LevelNamer<'a> {
    chip: &'a Chip,
    patch: &'a Patch,
    trace: &'a FlatteningRecord,
    /// That of each level.
    pub definitions: Vec<&'a ModuleDefinition>,
    pub spots: HashMap<GateId, Spot>,
    /// For each net that a gate drives, an old gate beside its driver.
    pub neighbours: HashMap<Net, GateId>,
    /// For each level.
    locals: Vec<LocalNames>,
    /// The items whose operators must be written again.
    pub reopened: BTreeSet<Spot>,
    pub levels: Vec<Changes>,
    /// All but the text.
    pub written: Written,
}

/// A timing tool keeps a backslash before what would else divide a name.
fn escaped(name: &str) -> String {
    backslashed(name, |symbol| "/[]\\".contains(symbol))
}

impl<'a> LevelNamer<'a> {
    pub fn new(chip: &'a Chip, patch: &'a Patch, outline: &'a VerilogOutline) -> LevelNamer<'a> {
        let trace = &outline.trace;
        let by_name: HashMap<&str, &ModuleDefinition> =
            outline.definitions.iter().map(|it| (&*it.name, it)).collect();
        let gate_on = |wire: Wire| chip.logic.driver(chip.wires[wire].net?);
        let spots = trace.gates.iter().filter_map(|&(wire, spot)| Some((gate_on(wire)?, spot)));
        let levels = trace.levels.iter().map(|_| Changes::default()).collect();
        let mut namer = LevelNamer {
            chip,
            patch,
            trace,
            definitions: trace.levels.iter().map(|level| by_name[&*level.module]).collect(),
            spots: spots.collect(),
            neighbours: HashMap::new(),
            locals: trace.levels.iter().map(|_| LocalNames::default()).collect(),
            reopened: BTreeSet::new(),
            levels,
            written: Written::default(),
        };
        namer.find_names();
        namer.find_neighbours();
        namer
    }

    /// Of several names for a net, that nearest to its driver is taken.
    fn find_names(&mut self) {
        let wires = &self.chip.wires;
        let mut distances: HashMap<Wire, usize> = HashMap::new();
        for start in wires.indices() {
            let upstream = std::iter::successors(Some(start), |&wire| wires[wire].feeder);
            let new = upstream.take(wires.len()).take_while(|it| !distances.contains_key(it));
            for wire in new.collect::<Vec<Wire>>().into_iter().rev() {
                let before = wires[wire].feeder.and_then(|feeder| distances.get(&feeder));
                distances.insert(wire, before.map_or(0, |distance| distance + 1));
            }
        }
        for (at, level) in self.trace.levels.iter().enumerate() {
            let mut named: Vec<(&Wire, &BitName)> = level.wires.iter().collect();
            named.sort_by_key(|(wire, _)| distances[*wire]);
            for (&wire, name) in named {
                if let Some(net) = wires[wire].net {
                    self.locals[at].nets.entry(net).or_insert_with(|| name.clone());
                }
            }
        }
    }

    /// A new cell stands where the gate stood whose net it drives, or else beside a reader.
    fn find_neighbours(&mut self) {
        let logic = &self.chip.logic;
        let patch = self.patch;
        for net in patch.cone(patch.nets()).into_iter().rev() {
            let Some(driver) = &patch.drivers[net] else { continue };
            let former = logic.driver(net).filter(|_| patch.is_old(net));
            if let Some(gate) = driver.old.or(former) {
                self.neighbours.insert(net, gate);
            }
            let Some(&own) = self.neighbours.get(&net) else { continue };
            for &input in driver.inputs.iter().filter(|&&input| patch.is_added(input)) {
                self.neighbours.entry(input).or_insert(own);
            }
        }
    }

    /// The level of the net's driver.
    pub fn home(&self, net: Net) -> usize {
        let spot = match self.chip.sources.get(net.index()) {
            Some(source) => source.instance.map(|instance| self.trace.instances[instance]),
            None => self.neighbours.get(&net).and_then(|gate| self.spots.get(gate)).copied(),
        };
        spot.map_or(0, |spot| spot.level)
    }

    pub fn fresh(&mut self, level: usize, letter: char) -> String {
        let count = self.locals[level].counts.entry(letter).or_default();
        loop {
            *count += 1;
            let name = format!("{NEW_PREFIX}{letter}{count}");
            if !self.definitions[level].names.contains(&name) {
                return name;
            }
        }
    }

    /// As a timing tool calls what is `local` to the level.
    pub fn path(&self, level: usize, local: &str) -> String {
        let above = self.trace.levels[level].path.iter().map(String::as_str);
        above.chain([local]).map(escaped).collect::<Vec<_>>().join("/")
    }

    pub fn net_path(&self, level: usize, name: &BitName) -> String {
        let is_plain =
            |part: &String| part.chars().all(|it| it.is_ascii_alphanumeric() || it == '_');
        let is_new = !self.definitions[level].names.contains(&name.net);
        // OpenSTA 2.0 can make no net below any other name.
        if is_new && !self.trace.levels[level].path.iter().all(is_plain) {
            return format!("{}_of_{level}", name.net);
        }
        self.path(level, &name.net) + &name.select()
    }

    pub fn instance_path(&self, id: InstanceId) -> String {
        let level = self.trace.instances[id].level;
        let above: usize = self.trace.levels[level].path.iter().map(|it| it.len() + 1).sum();
        self.path(level, &self.chip.instances[id].name[above..])
    }

    fn declare(&mut self, level: usize) -> BitName {
        let name = self.fresh(level, 'n');
        self.levels[level].wires.push(name.clone());
        BitName::whole(name)
    }

    /// What `level` calls the net. If it has no name there, it gets a wire, and ports to lead there.
    fn name(&mut self, level: usize, net: Net) -> BitName {
        if let Some(name) = self.locals[level].nets.get(&net) {
            return name.clone();
        }
        let parent = |level: usize| self.trace.levels[level].parent.map(|spot| spot.level);
        let home = self.home(net);
        let mut ancestors = std::iter::successors(Some(home), |&level| parent(level));
        let child = ancestors.find(|&below| parent(below) == Some(level));
        let name = match (child, parent(level)) {
            (Some(child), _) => self.lead_out(net, child, level),
            (None, Some(above)) if home != level => self.lead_in(net, above, level),
            _ => {
                // An old net without a name lies inside an expression.
                if self.patch.is_old(net)
                    && let Some(gate) = self.chip.logic.driver(net)
                {
                    self.reopened.extend(self.spots.get(&gate));
                }
                let name = self.declare(level);
                self.written.edits.push(Edit::AddNet { net: self.net_path(level, &name) });
                name
            }
        };
        self.locals[level].nets.insert(net, name.clone());
        name
    }

    fn lead_out(&mut self, net: Net, child: usize, level: usize) -> BitName {
        let inside = self.name(child, net);
        let port = self.fresh(child, 'p');
        let outside = self.declare(level);
        let changes = &mut self.levels[child];
        changes.statements.push(format!("assign {port} = {};", reference(&inside)));
        let direction = Direction::Output;
        changes.ports.push(NewPort { name: port, direction, outside: reference(&outside) });
        self.locals[level].behind_ports.insert(net, NameAtLevel { level: child, name: inside });
        outside
    }

    fn lead_in(&mut self, net: Net, above: usize, level: usize) -> BitName {
        let outside = self.name(above, net);
        let port = self.fresh(level, 'p');
        let instance = self.trace.levels[level].parent.expect("it has a level above");
        let connected = self.in_item(instance, net, Direction::Input);
        let direction = Direction::Input;
        let new = NewPort { name: port.clone(), direction, outside: connected };
        self.levels[level].ports.push(new);
        self.locals[level].behind_ports.insert(net, NameAtLevel { level: above, name: outside });
        BitName::whole(port)
    }

    /// The value of a constant that is no cell.
    fn constant(&self, net: Net) -> Option<bool> {
        let driver = self.patch.drivers[net].as_ref().filter(|it| it.inputs.is_empty())?;
        self.chip.origins[driver.old?].instance.is_none().then(|| driver.kind.function.at(0))
    }

    pub fn verilog(&mut self, level: usize, net: Net) -> String {
        match self.constant(net) {
            Some(value) => format!("1'b{}", u8::from(value)),
            None => reference(&self.name(level, net)),
        }
    }

    /// The net for a pin in an ECO, which needs no port to reach into another level.
    pub fn eco_net(&mut self, mut level: usize, net: Net) -> String {
        if self.constant(net).is_some() {
            self.written.no_eco_because = Some("it ties a pin to a constant".into());
            return String::new();
        }
        let mut name = self.name(level, net);
        while let Some(behind) = self.locals[level].behind_ports.get(&net) {
            level = behind.level;
            name = behind.name.clone();
        }
        self.net_path(level, &name)
    }

    /// For a pin of an old item. A net that is declared only further down is reached through a
    /// new wire.
    pub fn in_item(&mut self, spot: Spot, net: Net, direction: Direction) -> String {
        let spelled = self.verilog(spot.level, net);
        let late_nets = &self.definitions[spot.level].layout.late_nets;
        let declared = self.locals[spot.level].nets.get(&net).and_then(|it| late_nets.get(&it.net));
        if declared.is_none_or(|&items_before| items_before <= spot.item) {
            return spelled;
        }
        let wire = reference(&self.declare(spot.level));
        self.levels[spot.level].statements.push(match direction {
            Direction::Output => format!("assign {spelled} = {wire};"),
            _ => format!("assign {wire} = {spelled};"),
        });
        wire
    }

    /// An old wire that has a name in the level, or else is a constant.
    pub fn wire_verilog(&self, level: usize, wire: Wire) -> String {
        match self.trace.levels[level].wires.get(&wire) {
            Some(name) => reference(name),
            None => self.chip.wires[self.chip.wires[wire].root].name.clone(),
        }
    }
}
