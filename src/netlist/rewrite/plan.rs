//! Turns a patch into changes to each instance of a module, in that module's own names.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::verilog::{KEEP, operator};
use super::{Driver, Edit, NEW_PREFIX, Patch, PinChange, Written};
use crate::netlist::read::outline::{BitName, Definition, Outline, Spot, Trace};
use crate::netlist::write::identifier;
use crate::netlist::{Body, ByGate, Chip, Direction, GateId, Instance, InstanceId, Net, Wire};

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

pub struct Plan {
    pub levels: Vec<Changes>,
    /// All but the text.
    pub written: Written,
}

/// Power pins, each with its wire.
type PowerPins<'a> = Vec<(&'a str, Wire)>;

struct Planner<'a> {
    chip: &'a Chip,
    patch: &'a Patch,
    trace: &'a Trace,
    /// That of each level.
    definitions: Vec<&'a Definition>,
    outputs: ByGate<Option<Net>>,
    spots: HashMap<GateId, Spot>,
    /// For each net that a gate drives, an old gate beside its driver.
    neighbours: HashMap<Net, GateId>,
    /// What a level calls a net.
    names: HashMap<(usize, Net), BitName>,
    /// For each new port, the level and the name of the net that it passes on.
    behind_ports: HashMap<(usize, Net), (usize, BitName)>,
    counts: HashMap<(usize, char), usize>,
    /// The items whose operators must be written again.
    reopened: BTreeSet<Spot>,
    plan: Plan,
}

impl BitName {
    fn whole(net: String) -> BitName {
        BitName { net, index: None }
    }

    fn select(&self) -> String {
        self.index.map(|index| format!("[{index}]")).unwrap_or_default()
    }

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

fn power_pins(instance: &Instance) -> PowerPins<'_> {
    let pins = instance.terminals.iter().filter(|it| it.purpose.is_supply());
    pins.map(|it| (&*it.pin, it.wire)).collect()
}

impl Plan {
    pub fn new(chip: &Chip, patch: &Patch, outline: &Outline) -> Result<Plan, String> {
        let mut planner = Planner::new(chip, patch, outline);
        planner.change_cells()?;
        planner.add_cells();
        planner.change_operators()?;
        planner.plan.written.edits.sort_by_key(Edit::stage);
        Ok(planner.plan)
    }
}

impl<'a> Planner<'a> {
    fn new(chip: &'a Chip, patch: &'a Patch, outline: &'a Outline) -> Planner<'a> {
        let trace = &outline.trace;
        let by_name: HashMap<&str, &Definition> =
            outline.definitions.iter().map(|it| (&*it.name, it)).collect();
        let gate_on = |wire: Wire| chip.logic.driver(chip.wires[wire].net?);
        let spots = trace.gates.iter().filter_map(|&(wire, spot)| Some((gate_on(wire)?, spot)));
        let levels = trace.levels.iter().map(|_| Changes::default()).collect();
        let mut planner = Planner {
            chip,
            patch,
            trace,
            definitions: trace.levels.iter().map(|level| by_name[&*level.module]).collect(),
            outputs: patch.outputs(chip),
            spots: spots.collect(),
            neighbours: HashMap::new(),
            names: HashMap::new(),
            behind_ports: HashMap::new(),
            counts: HashMap::new(),
            reopened: BTreeSet::new(),
            plan: Plan { levels, written: Written::default() },
        };
        planner.find_names();
        planner.find_neighbours();
        planner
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
        let (logic, patch) = (&self.chip.logic, self.patch);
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
    fn home(&self, net: Net) -> usize {
        let spot = match self.chip.sources.get(net.index()) {
            Some(source) => source.instance.map(|instance| self.trace.instances[instance]),
            None => self.neighbours.get(&net).and_then(|gate| self.spots.get(gate)).copied(),
        };
        spot.map_or(0, |spot| spot.level)
    }

    fn fresh(&mut self, level: usize, letter: char) -> String {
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
    fn path(&self, level: usize, local: &str) -> String {
        let above = self.trace.levels[level].path.iter().map(String::as_str);
        above.chain([local]).map(escaped).collect::<Vec<_>>().join("/")
    }

    fn net_path(&self, level: usize, name: &BitName) -> String {
        let is_plain =
            |part: &String| part.chars().all(|it| it.is_ascii_alphanumeric() || it == '_');
        let is_new = !self.definitions[level].names.contains(&name.net);
        // OpenSTA 2.0 can make no net below any other name.
        if is_new && !self.trace.levels[level].path.iter().all(is_plain) {
            return format!("{}_of_{level}", name.net);
        }
        self.path(level, &name.net) + &name.select()
    }

    fn instance_path(&self, id: InstanceId) -> String {
        let level = self.trace.instances[id].level;
        let above: usize = self.trace.levels[level].path.iter().map(|it| it.len() + 1).sum();
        self.path(level, &self.chip.instances[id].name[above..])
    }

    fn declare(&mut self, level: usize) -> BitName {
        let name = self.fresh(level, 'n');
        self.plan.levels[level].wires.push(name.clone());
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
                self.plan.written.edits.push(Edit::AddNet { net: self.net_path(level, &name) });
                name
            }
        };
        self.names.insert((level, net), name.clone());
        name
    }

    fn lead_out(&mut self, net: Net, child: usize, level: usize) -> BitName {
        let inside = self.name(child, net);
        let (port, outside) = (self.fresh(child, 'p'), self.declare(level));
        let changes = &mut self.plan.levels[child];
        changes.statements.push(format!("assign {port} = {};", inside.verilog()));
        let direction = Direction::Output;
        changes.ports.push(NewPort { name: port, direction, outside: outside.verilog() });
        self.behind_ports.insert((level, net), (child, inside));
        outside
    }

    fn lead_in(&mut self, net: Net, above: usize, level: usize) -> BitName {
        let (outside, port) = (self.name(above, net), self.fresh(level, 'p'));
        let direction = Direction::Input;
        let new = NewPort { name: port.clone(), direction, outside: outside.verilog() };
        self.plan.levels[level].ports.push(new);
        self.behind_ports.insert((level, net), (above, outside));
        BitName::whole(port)
    }

    /// The value of a constant that is no cell.
    fn constant(&self, net: Net) -> Option<bool> {
        let driver = self.patch.drivers[net].as_ref().filter(|it| it.inputs.is_empty())?;
        self.chip.origins[driver.old?].instance.is_none().then(|| driver.kind.function.at(0))
    }

    fn verilog(&mut self, level: usize, net: Net) -> String {
        match self.constant(net) {
            Some(value) => format!("1'b{}", u8::from(value)),
            None => self.name(level, net).verilog(),
        }
    }

    /// The net for a pin in an ECO, which needs no port to reach into another level.
    fn eco_net(&mut self, mut level: usize, net: Net) -> String {
        if self.constant(net).is_some() {
            self.plan.written.no_eco_because = Some("it ties a pin to a constant".into());
            return String::new();
        }
        let mut name = self.name(level, net);
        while let Some(behind) = self.behind_ports.get(&(level, net)) {
            (level, name) = behind.clone();
        }
        self.net_path(level, &name)
    }

    fn refusal(&self, gate: GateId, what: &str) -> String {
        let place = self.chip.origins[gate].place.as_ref().map(|place| place.brief());
        format!("{what} ({})", place.unwrap_or_default())
    }

    fn change_cells(&mut self) -> Result<(), String> {
        let (chip, patch) = (self.chip, self.patch);
        let mut gates_of: HashMap<InstanceId, Vec<Option<Net>>> = HashMap::new();
        for (origin, &output) in chip.origins.iter().zip(&self.outputs) {
            if let Some(instance) = origin.instance {
                gates_of.entry(instance).or_default().push(output);
            }
        }
        let is_gone = |wire: Wire| chip.wires[wire].net.is_some_and(|net| patch.is_gone(net));
        for (id, instance) in chip.instances.iter_enumerated() {
            match (&instance.master.body, gates_of.get(&id)) {
                (Body::Physical, _) if instance.terminals.iter().any(|it| is_gone(it.wire)) => {
                    self.remove(id)
                }
                (Body::Logic(_), Some(gates)) if gates.iter().all(Option::is_none) => {
                    self.remove(id)
                }
                (Body::Logic(_), Some(gates)) => {
                    self.reconnect(id, &gates.iter().flatten().copied().collect::<Vec<_>>())?
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn remove(&mut self, id: InstanceId) {
        let Spot { level, item } = self.trace.instances[id];
        self.plan.levels[level].replaced.insert(item, Vec::new());
        let cell = self.chip.instances[id].master.name.clone();
        self.plan.written.edits.push(Edit::Remove { instance: self.instance_path(id), cell });
    }

    /// `outputs` are the nets that the cell's remaining gates drive.
    fn reconnect(&mut self, id: InstanceId, outputs: &[Net]) -> Result<(), String> {
        let (instance, Spot { level, item }) = (&self.chip.instances[id], self.trace.instances[id]);
        for (at, terminal) in instance.terminals.iter().enumerate() {
            let net = match self.patch.pin_change(self.chip, outputs, terminal) {
                PinChange::Stays => continue,
                PinChange::MovesTo(net) => Some(net),
                PinChange::Opens => None,
            };
            let Some(before) = self.trace.levels[level].wires.get(&terminal.wire) else {
                return Err(format!("a pin of `{}` has an expression on it", instance.name));
            };
            let value = net.map(|net| self.verilog(level, net)).unwrap_or_default();
            self.plan.levels[level].values.insert((item, at), value);
            let edit = Edit::Reconnect {
                pin: format!("{}/{}", self.instance_path(id), terminal.pin),
                from: self.net_path(level, before),
                to: net.map(|net| self.eco_net(level, net)),
            };
            self.plan.written.edits.push(edit);
        }
        Ok(())
    }

    /// For each level, the most common way in which its gates' power pins are connected.
    fn common_power_pins(&self) -> HashMap<usize, PowerPins<'a>> {
        let mut counts: BTreeMap<(usize, PowerPins), usize> = BTreeMap::new();
        for (instance, spot) in self.chip.instances.iter().zip(&self.trace.instances) {
            if instance.is_register() || matches!(instance.master.body, Body::Logic(_)) {
                *counts.entry((spot.level, power_pins(instance))).or_default() += 1;
            }
        }
        let mut ways: Vec<_> = counts.into_iter().collect();
        ways.sort_by_key(|&(_, count)| count);
        ways.into_iter().map(|(way, _)| way).collect()
    }

    /// Those of the neighbour, which is in the right power domain, if it has the usual pins.
    fn power_connections(&self, net: Net, usual: &PowerPins) -> Vec<String> {
        let neighbour = self.neighbours.get(&net).and_then(|&it| self.chip.origins[it].instance);
        let own = neighbour.map(|id| power_pins(&self.chip.instances[id])).unwrap_or_default();
        let is_usual = |&(pin, _): &(&str, Wire)| usual.iter().any(|&(other, _)| other == pin);
        let pins = if own.len() == usual.len() && own.iter().all(is_usual) { &own } else { usual };
        let connection = |&(pin, wire): &(&str, Wire)| {
            format!(".{}({})", identifier(pin), self.wire_verilog(self.home(net), wire))
        };
        pins.iter().map(connection).collect()
    }

    /// An old wire that has a name in the level, or else is a constant.
    fn wire_verilog(&self, level: usize, wire: Wire) -> String {
        match self.trace.levels[level].wires.get(&wire) {
            Some(name) => name.verilog(),
            None => self.chip.wires[self.chip.wires[wire].root].name.clone(),
        }
    }

    fn add_cells(&mut self) {
        let (patch, common) = (self.patch, self.common_power_pins());
        for net in patch.added() {
            let (Driver { kind, inputs, .. }, level) = (&patch[net], self.home(net));
            if patch[net].is_assignment() {
                let statement = self.operator(level, net);
                self.plan.levels[level].statements.push(statement);
                self.plan.written.no_eco_because = Some("the library has no tie cell".into());
                continue;
            }
            let (mut connections, mut pins) = (Vec::new(), Vec::new());
            for (pin, &on) in kind.pins.iter().zip(inputs).chain([(&kind.output, &net)]) {
                connections.push(format!(".{}({})", identifier(pin), self.verilog(level, on)));
                pins.push((pin.clone(), self.eco_net(level, on)));
            }
            let usual = common.get(&level).cloned().unwrap_or_default();
            connections.extend(self.power_connections(net, &usual));
            let (cell, name) = (identifier(&kind.name), self.fresh(level, 'g'));
            let statement = format!("{KEEP}{cell} {name} ({});", connections.join(", "));
            self.plan.levels[level].statements.push(statement);
            let instance = self.path(level, &name);
            self.plan.written.added.push(instance.clone());
            self.plan.written.edits.push(Edit::Add { instance, cell: kind.name.clone(), pins });
        }
    }

    fn operator(&mut self, level: usize, net: Net) -> String {
        let Driver { kind, inputs, .. } = &self.patch[net];
        let pins: Vec<String> = inputs.iter().map(|&input| self.verilog(level, input)).collect();
        operator(kind, &pins, &self.verilog(level, net))
    }

    /// An assignment of which a gate changes is written again, with a statement for each gate.
    fn change_operators(&mut self) -> Result<(), String> {
        let logic = &self.chip.logic;
        let mut operators: BTreeMap<Spot, Vec<GateId>> = BTreeMap::new();
        for (id, gate) in logic.gates.iter_enumerated() {
            if self.chip.origins[id].instance.is_some() || gate.inputs.is_empty() {
                continue;
            }
            let (spot, net) = (self.spots[&id], logic.net_of(id));
            operators.entry(spot).or_default().push(id);
            if self.outputs[id] != Some(net) || self.patch[net].inputs != gate.inputs {
                self.reopened.insert(spot);
            }
        }
        while let Some(spot) = self.reopened.pop_first() {
            let Some(gates) = operators.remove(&spot) else { continue };
            let nets: Vec<Net> = gates.iter().filter_map(|&gate| self.outputs[gate]).collect();
            let is_removed = self.plan.levels[spot.level].replaced.contains_key(&spot.item);
            if !is_removed && !self.trace.targets.contains_key(&spot) {
                return Err(self.refusal(gates[0], "logic is written in the pin of an instance"));
            }
            let mut statements: Vec<String> =
                nets.into_iter().map(|net| self.operator(spot.level, net)).collect();
            statements.extend(self.plain_bits(spot));
            self.plan.levels[spot.level].replaced.insert(spot.item, statements);
            let cause = self.refusal(gates[0], "it changes logic that is written as operators");
            self.plan.written.no_eco_because = Some(cause);
        }
        Ok(())
    }

    /// The assignments to those bits of a left side that no gate drives itself.
    fn plain_bits(&mut self, spot: Spot) -> Vec<String> {
        let (wires, mut statements) = (&self.chip.wires, Vec::new());
        for &target in self.trace.targets.get(&spot).into_iter().flatten() {
            let Some(feeder) = wires[target].feeder else { continue };
            let has_name = self.trace.levels[spot.level].wires.contains_key(&feeder);
            let value = match wires[target].net {
                Some(net) if self.patch.is_gone(net) => continue,
                Some(net) if !has_name => self.verilog(spot.level, net),
                _ => self.wire_verilog(spot.level, feeder),
            };
            let name = self.wire_verilog(spot.level, target);
            if name != value {
                statements.push(format!("assign {name} = {value};"));
            }
        }
        statements
    }
}
