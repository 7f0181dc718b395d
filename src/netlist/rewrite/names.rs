//! What each instance of a module calls the nets of a patch, and the wires and ports that this takes.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{Edit, NEW_PREFIX, Patch, Written};
use crate::netlist::read::outline::{FlatteningRecord, ModuleDefinition, Spot, VerilogOutline};
use crate::netlist::write::identifier;
use crate::netlist::{BitName, Chip, Direction, GateId, InstanceId, Net, Wire};

/// What changes in one instance of a module.
#[derive(Default)]
pub struct Changes {
    /// The items that go, each with the statements that take its place.
    pub replaced: BTreeMap<usize, Vec<String>>,
    /// By item, and by its place among that item's connected pins.
    pub values: BTreeMap<(usize, usize), String>,
    pub ports: Vec<NewPort>,
    pub wires: Vec<String>,
    pub statements: Vec<String>,
}

pub struct NewPort {
    pub name: String,
    pub direction: Direction,
    /// What the level above connects to it.
    pub outside: String,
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
    /// What a level calls a net.
    names: HashMap<(usize, Net), BitName>,
    /// For each new port, the level and the name of the net that it passes on.
    behind_ports: HashMap<(usize, Net), (usize, BitName)>,
    counts: HashMap<(usize, char), usize>,
    /// The items whose operators must be written again.
    pub reopened: BTreeSet<Spot>,
    pub levels: Vec<Changes>,
    /// All but the text.
    pub written: Written,
}

impl BitName {
    fn verilog(&self) -> String {
        identifier(&self.net) + &self.select()
    }
}

/// A timing tool keeps a backslash before what would else divide a name.
fn escaped(name: &str) -> String {
    let escape =
        |symbol: char| "/[]\\".contains(symbol).then_some('\\').into_iter().chain([symbol]);
    name.chars().flat_map(escape).collect()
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
            names: HashMap::new(),
            behind_ports: HashMap::new(),
            counts: HashMap::new(),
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
                    self.names.entry((at, net)).or_insert_with(|| name.clone());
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
            self.neighbours.extend(driver.old.or(former).map(|gate| (net, gate)));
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
        let count = self.counts.entry((level, letter)).or_default();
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
        if let Some(name) = self.names.get(&(level, net)) {
            return name.clone();
        }
        let parent = |level: usize| self.trace.levels[level].parent.map(|spot| spot.level);
        let home = self.home(net);
        let mut way_up = std::iter::successors(Some(home), |&level| parent(level));
        let child = way_up.find(|&below| parent(below) == Some(level));
        let name = match (child, parent(level)) {
            (Some(child), _) => self.lead_out(net, child, level),
            (None, Some(above)) if home != level => self.lead_in(net, above, level),
            _ => {
                // An old net without a name lies inside an expression.
                let is_old = self.patch.is_old(net);
                let gate = self.chip.logic.driver(net).filter(|_| is_old);
                self.reopened.extend(gate.and_then(|gate| self.spots.get(&gate)));
                let name = self.declare(level);
                self.written.edits.push(Edit::AddNet { net: self.net_path(level, &name) });
                name
            }
        };
        self.names.insert((level, net), name.clone());
        name
    }

    fn lead_out(&mut self, net: Net, child: usize, level: usize) -> BitName {
        let inside = self.name(child, net);
        let port = self.fresh(child, 'p');
        let outside = self.declare(level);
        let changes = &mut self.levels[child];
        changes.statements.push(format!("assign {port} = {};", inside.verilog()));
        let direction = Direction::Output;
        changes.ports.push(NewPort { name: port, direction, outside: outside.verilog() });
        self.behind_ports.insert((level, net), (child, inside));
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
        self.behind_ports.insert((level, net), (above, outside));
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
            None => self.name(level, net).verilog(),
        }
    }

    /// The net for a pin in an ECO, which needs no port to reach into another level.
    pub fn eco_net(&mut self, mut level: usize, net: Net) -> String {
        if self.constant(net).is_some() {
            self.written.no_eco_because = Some("it ties a pin to a constant".into());
            return String::new();
        }
        let mut name = self.name(level, net);
        while let Some(behind) = self.behind_ports.get(&(level, net)) {
            (level, name) = behind.clone();
        }
        self.net_path(level, &name)
    }

    /// For a pin of an old item. A net that is declared only further down is reached through a
    /// new wire.
    pub fn in_item(&mut self, spot: Spot, net: Net, direction: Direction) -> String {
        let spelt = self.verilog(spot.level, net);
        let late_nets = &self.definitions[spot.level].layout.late_nets;
        let declared = self.names.get(&(spot.level, net)).and_then(|it| late_nets.get(&it.net));
        if declared.is_none_or(|&items_before| items_before <= spot.item) {
            return spelt;
        }
        let wire = self.declare(spot.level).verilog();
        self.levels[spot.level].statements.push(match direction {
            Direction::Output => format!("assign {spelt} = {wire};"),
            _ => format!("assign {wire} = {spelt};"),
        });
        wire
    }

    /// An old wire that has a name in the level, or else is a constant.
    pub fn wire_verilog(&self, level: usize, wire: Wire) -> String {
        match self.trace.levels[level].wires.get(&wire) {
            Some(name) => name.verilog(),
            None => self.chip.wires[self.chip.wires[wire].root].name.clone(),
        }
    }
}
