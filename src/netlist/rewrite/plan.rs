//! Turns a patch into changes to each instance of a module, in that module's own names.

use std::collections::{BTreeMap, HashMap};

use super::names::{Changes, ItemPin, LevelNamer};

use super::{Edit, Patch, PatchGate, PinChange, Written};
use crate::netlist::read::outline::{FlatteningRecord, Spot, VerilogOutline};
use crate::netlist::write::{connection, instantiation, operator};
use crate::netlist::{Body, ByGate, Chip, Direction, GateId, Instance, InstanceId, Net, Wire};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct PowerPin<'a> {
    name: &'a str,
    wire: Wire,
}

pub struct PlannedChanges {
    pub levels: Vec<Changes>,
    /// All but the text.
    pub written: Written,
}

struct Planner<'a> {
    chip: &'a Chip,
    patch: &'a Patch,
    trace: &'a FlatteningRecord,
    outputs: ByGate<Option<Net>>,
    namer: LevelNamer<'a>,
}

/// The error says what cannot be edited where it stands.
pub fn plan(
    chip: &Chip,
    patch: &Patch,
    outline: &VerilogOutline,
) -> Result<PlannedChanges, String> {
    let outputs = patch.outputs(chip);
    let namer = LevelNamer::new(chip, patch, outline);
    let mut planner = Planner { chip, patch, trace: &outline.trace, outputs, namer };
    planner.change_cells()?;
    planner.add_cells();
    planner.change_operators()?;
    let LevelNamer { levels, mut written, .. } = planner.namer;
    written.edits.sort_by_key(Edit::stage);
    Ok(PlannedChanges { levels, written })
}

fn power_pins(instance: &Instance) -> Vec<PowerPin<'_>> {
    let pins = instance.terminals.iter().filter(|it| it.purpose.is_supply());
    pins.map(|it| PowerPin { name: &it.pin, wire: it.wire }).collect()
}

impl<'a> Planner<'a> {
    fn refusal(&self, gate: GateId, what: &str) -> String {
        let place = self.chip.origins[gate].place.as_ref().map(|place| place.brief());
        format!("{what} ({})", place.unwrap_or_default())
    }

    fn change_cells(&mut self) -> Result<(), String> {
        let chip = self.chip;
        let outputs_of = self.patch.outputs_by_instance(chip);
        for (id, instance) in chip.instances.iter_enumerated() {
            match (&instance.master.body, outputs_of.get(&id)) {
                (Body::Physical, _) if self.patch.has_lost_a_net(chip, instance) => self.remove(id),
                (Body::Logic(_), Some(outputs)) if outputs.is_empty() => self.remove(id),
                (Body::Logic(_), Some(outputs)) => self.reconnect(id, outputs)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn remove(&mut self, id: InstanceId) {
        let Spot { level, item } = self.trace.instances[id];
        self.namer.levels[level].replaced.insert(item, Vec::new());
        let cell = self.chip.instances[id].master.name.clone();
        let instance = self.namer.instance_path(id);
        self.namer.written.edits.push(Edit::Remove { instance, cell });
    }

    /// `outputs` are the nets that the cell's remaining gates drive.
    fn reconnect(&mut self, id: InstanceId, outputs: &[Net]) -> Result<(), String> {
        let instance = &self.chip.instances[id];
        let Spot { level, item } = self.trace.instances[id];
        for (position, terminal) in instance.terminals.iter().enumerate() {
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
            self.namer.levels[level].values.insert(ItemPin { item, position }, value);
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
    fn common_power_pins(&self) -> HashMap<usize, Vec<PowerPin<'a>>> {
        let mut counts: HashMap<usize, BTreeMap<Vec<PowerPin>, usize>> = HashMap::new();
        for (instance, spot) in self.chip.instances.iter().zip(&self.trace.instances) {
            if instance.is_standard_cell() {
                let of_level = counts.entry(spot.level).or_default();
                *of_level.entry(power_pins(instance)).or_default() += 1;
            }
        }
        let mut common = HashMap::new();
        for (level, of_level) in counts {
            if let Some((pins, _)) = of_level.into_iter().max_by_key(|&(_, count)| count) {
                common.insert(level, pins);
            }
        }
        common
    }

    /// For the new driver of `net`. Its neighbour is in the right power domain, so it gets the
    /// neighbour's supplies, unless that has other pins than the `usual` ones.
    fn power_connections(&self, net: Net, usual: &[PowerPin]) -> Vec<String> {
        let neighbour = self.namer.neighbours.get(&net);
        let instance = neighbour.and_then(|&gate| self.chip.origins[gate].instance);
        let own = instance.map(|id| power_pins(&self.chip.instances[id])).unwrap_or_default();
        let is_usual = |pin: &PowerPin| usual.iter().any(|other| other.name == pin.name);
        let pins =
            if own.len() == usual.len() && own.iter().all(is_usual) { &own[..] } else { usual };
        let level = self.namer.home(net);
        pins.iter()
            .map(|pin| connection(pin.name, &self.namer.wire_verilog(level, pin.wire)))
            .collect()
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
                let cause = "it needs a constant, and the library has no tie cell that may be used";
                self.namer.written.no_eco_because = Some(cause.into());
                continue;
            }
            let mut connections = Vec::new();
            let mut pins = Vec::new();
            for (pin, &on) in kind.pins.iter().zip(inputs).chain([(&kind.output, &net)]) {
                connections.push(connection(pin, &self.namer.verilog(level, on)));
                pins.push((pin.clone(), self.namer.eco_net(level, on)));
            }
            let usual = common.get(&level).cloned().unwrap_or_default();
            connections.extend(self.power_connections(net, &usual));
            let name = self.namer.fresh(level, 'g');
            let statement = instantiation(&kind.name, &name, &connections, true);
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
