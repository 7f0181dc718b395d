//! Turns a patch into changes to each instance of a module, in that module's own names.

use std::collections::{BTreeMap, HashMap};

use super::names::{Changes, LevelNamer};
use super::verilog::{KEEP, operator};
use super::{Edit, Patch, PatchGate, PinChange, Written};
use crate::netlist::read::outline::{FlatteningRecord, Spot, VerilogOutline};
use crate::netlist::write::identifier;
use crate::netlist::{Body, ByGate, Chip, Direction, GateId, Instance, InstanceId, Net, Wire};

/// Power pins, each with its wire.
type PowerPins<'a> = Vec<(&'a str, Wire)>;

struct Planner<'a> {
    chip: &'a Chip,
    patch: &'a Patch,
    trace: &'a FlatteningRecord,
    outputs: ByGate<Option<Net>>,
    namer: LevelNamer<'a>,
}

/// The changes to each level, and all that is written but the text.
pub fn plan(
    chip: &Chip,
    patch: &Patch,
    outline: &VerilogOutline,
) -> Result<(Vec<Changes>, Written), String> {
    let outputs = patch.outputs(chip);
    let namer = LevelNamer::new(chip, patch, outline);
    let mut planner = Planner { chip, patch, trace: &outline.trace, outputs, namer };
    planner.change_cells()?;
    planner.add_cells();
    planner.change_operators()?;
    let LevelNamer { levels, mut written, .. } = planner.namer;
    written.edits.sort_by_key(Edit::stage);
    Ok((levels, written))
}

fn power_pins(instance: &Instance) -> PowerPins<'_> {
    let pins = instance.terminals.iter().filter(|it| it.purpose.is_supply());
    pins.map(|it| (&*it.pin, it.wire)).collect()
}

impl<'a> Planner<'a> {
    fn refusal(&self, gate: GateId, what: &str) -> String {
        let place = self.chip.origins[gate].place.as_ref().map(|place| place.brief());
        format!("{what} ({})", place.unwrap_or_default())
    }

    fn change_cells(&mut self) -> Result<(), String> {
        let chip = self.chip;
        let patch = self.patch;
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
        self.namer.levels[level].replaced.insert(item, Vec::new());
        let cell = self.chip.instances[id].master.name.clone();
        self.namer
            .written
            .edits
            .push(Edit::Remove { instance: self.namer.instance_path(id), cell });
    }

    /// `outputs` are the nets that the cell's remaining gates drive.
    fn reconnect(&mut self, id: InstanceId, outputs: &[Net]) -> Result<(), String> {
        let instance = &self.chip.instances[id];
        let Spot { level, item } = self.trace.instances[id];
        for (at, terminal) in instance.terminals.iter().enumerate() {
            let net = match self.patch.pin_change(self.chip, outputs, terminal) {
                PinChange::Stays => continue,
                PinChange::MovesTo(net) => Some(net),
                PinChange::Opens => None,
            };
            let Some(before) = self.trace.levels[level].wires.get(&terminal.wire) else {
                return Err(format!("a pin of `{}` has an expression on it", instance.name));
            };
            let direction =
                if terminal.purpose.is_output() { Direction::Output } else { Direction::Input };
            let value = net
                .map(|net| self.namer.in_item(Spot { level, item }, net, direction))
                .unwrap_or_default();
            self.namer.levels[level].values.insert((item, at), value);
            let edit = Edit::Reconnect {
                pin: format!("{}/{}", self.namer.instance_path(id), terminal.pin),
                from: self.namer.net_path(level, before),
                to: net.map(|net| self.namer.eco_net(level, net)),
            };
            self.namer.written.edits.push(edit);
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
        let neighbour =
            self.namer.neighbours.get(&net).and_then(|&it| self.chip.origins[it].instance);
        let own = neighbour.map(|id| power_pins(&self.chip.instances[id])).unwrap_or_default();
        let is_usual = |&(pin, _): &(&str, Wire)| usual.iter().any(|&(other, _)| other == pin);
        let pins = if own.len() == usual.len() && own.iter().all(is_usual) { &own } else { usual };
        let connection = |&(pin, wire): &(&str, Wire)| {
            format!(".{}({})", identifier(pin), self.namer.wire_verilog(self.namer.home(net), wire))
        };
        pins.iter().map(connection).collect()
    }

    fn add_cells(&mut self) {
        let patch = self.patch;
        let common = self.common_power_pins();
        for net in patch.added() {
            let PatchGate { kind, inputs, .. } = &patch[net];
            let level = self.namer.home(net);
            if patch[net].is_assignment() {
                let statement = self.operator(level, net);
                self.namer.levels[level].statements.push(statement);
                self.namer.written.no_eco_because = Some("the library has no tie cell".into());
                continue;
            }
            let mut connections = Vec::new();
            let mut pins = Vec::new();
            for (pin, &on) in kind.pins.iter().zip(inputs).chain([(&kind.output, &net)]) {
                connections.push(format!(
                    ".{}({})",
                    identifier(pin),
                    self.namer.verilog(level, on)
                ));
                pins.push((pin.clone(), self.namer.eco_net(level, on)));
            }
            let usual = common.get(&level).cloned().unwrap_or_default();
            connections.extend(self.power_connections(net, &usual));
            let cell = identifier(&kind.name);
            let name = self.namer.fresh(level, 'g');
            let statement = format!("{KEEP}{cell} {name} ({});", connections.join(", "));
            self.namer.levels[level].statements.push(statement);
            let instance = self.namer.path(level, &name);
            self.namer.written.added.push(instance.clone());
            self.namer.written.edits.push(Edit::Add { instance, cell: kind.name.clone(), pins });
        }
    }

    fn operator(&mut self, level: usize, net: Net) -> String {
        let PatchGate { kind, inputs, .. } = &self.patch[net];
        let pins: Vec<String> =
            inputs.iter().map(|&input| self.namer.verilog(level, input)).collect();
        operator(kind, &pins, &self.namer.verilog(level, net))
    }

    /// An assignment of which a gate changes is written again, with a statement for each gate.
    fn change_operators(&mut self) -> Result<(), String> {
        let logic = &self.chip.logic;
        let mut operators: BTreeMap<Spot, Vec<GateId>> = BTreeMap::new();
        for (id, gate) in logic.gates.iter_enumerated() {
            if self.chip.origins[id].instance.is_some() || gate.inputs.is_empty() {
                continue;
            }
            let spot = self.namer.spots[&id];
            let net = logic.net_of(id);
            operators.entry(spot).or_default().push(id);
            if self.outputs[id] != Some(net) || self.patch[net].inputs != gate.inputs {
                self.namer.reopened.insert(spot);
            }
        }
        while let Some(spot) = self.namer.reopened.pop_first() {
            let Some(gates) = operators.remove(&spot) else { continue };
            let nets: Vec<Net> = gates.iter().filter_map(|&gate| self.outputs[gate]).collect();
            let is_removed = self.namer.levels[spot.level].replaced.contains_key(&spot.item);
            if !is_removed && !self.trace.targets.contains_key(&spot) {
                return Err(self.refusal(gates[0], "logic is written in the pin of an instance"));
            }
            let mut statements: Vec<String> =
                nets.into_iter().map(|net| self.operator(spot.level, net)).collect();
            statements.extend(self.plain_bits(spot));
            let changes = &mut self.namer.levels[spot.level];
            if !self.namer.definitions[spot.level].layout.late_nets.is_empty() {
                changes.statements.append(&mut statements);
            }
            changes.replaced.insert(spot.item, statements);
            let cause = self.refusal(gates[0], "it changes logic that is written as operators");
            self.namer.written.no_eco_because = Some(cause);
        }
        Ok(())
    }

    /// The assignments to those bits of a left side that no gate drives itself.
    fn plain_bits(&mut self, spot: Spot) -> Vec<String> {
        let wires = &self.chip.wires;
        let mut statements = Vec::new();
        for &target in self.trace.targets.get(&spot).into_iter().flatten() {
            let Some(feeder) = wires[target].feeder else { continue };
            let has_name = self.trace.levels[spot.level].wires.contains_key(&feeder);
            let value = match wires[target].net {
                Some(net) if self.patch.is_gone(net) => continue,
                Some(net) if !has_name => self.namer.verilog(spot.level, net),
                _ => self.namer.wire_verilog(spot.level, feeder),
            };
            let name = self.namer.wire_verilog(spot.level, target);
            if name != value {
                statements.push(format!("assign {name} = {value};"));
            }
        }
        statements
    }
}
