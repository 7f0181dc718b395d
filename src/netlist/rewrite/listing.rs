//! Lists a patched chip as one flat module, for when its text cannot be edited in place.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use index_vec::IndexVec;

use super::{NEW_PREFIX, Patch, PatchGate, PinChange};
use crate::netlist::write::{
    Alias, ListedGate, ListedInstance, ListedPin, ListedPort, ListedSignal, ListedStatement,
    Listing,
};
use crate::netlist::{BitName, Body, Chip, DeclaredPort, Direction, Instance, Net, Terminal, Wire};

impl<'a> Listing<'a> {
    pub fn new(chip: &'a Chip, patch: &'a Patch) -> Listing<'a> {
        let mut lister = PatchLister {
            chip,
            patch,
            names: FlatNames::new(chip),
            stand_ins: HashSet::new(),
            operators: Vec::new(),
            instances: Vec::new(),
        };
        let generated = lister.add_loose_gates();
        lister.add_old_instances();
        lister.instances.extend(generated);
        let aliases = lister.aliases();
        let supplies = lister.supplies();
        lister.add_new_gates(supplies.first().map_or(&[], Vec::as_slice));

        let operators = lister.operators.into_iter().map(ListedStatement::Operator);
        let instances = lister.instances.into_iter().map(ListedStatement::Instance);
        let statements: Vec<ListedStatement> = operators.chain(instances).collect();
        Listing {
            name: &chip.logic.name,
            ports: chip.ports.iter().map(|port| listed_port(chip, port)).collect(),
            wires: internal_wires(chip, &statements, &aliases),
            statements,
            aliases,
            has_several_supplies: supplies.len() > 1,
        }
    }
}

fn listed_port(chip: &Chip, DeclaredPort { direction, port }: &DeclaredPort) -> ListedPort {
    let mut listed = ListedPort::new(port, *direction);
    for (position, name) in port.bit_names().enumerate() {
        let is_output = match direction {
            Direction::Input => false,
            Direction::Output => true,
            Direction::Inout => chip.endpoints.iter().any(|endpoint| endpoint.name == name),
        };
        let bits = if is_output { &mut listed.output_bits } else { &mut listed.input_bits };
        bits.push(port.bit(position));
    }
    listed
}

/// The wires in use that are on no port, sorted.
fn internal_wires(chip: &Chip, statements: &[ListedStatement], aliases: &[Alias]) -> Vec<String> {
    let mut wires: BTreeSet<&String> = aliases.iter().map(|alias| &alias.name.net).collect();
    let sources = aliases.iter().map(|alias| &alias.source);
    for signal in statements.iter().flat_map(ListedStatement::signals).chain(sources) {
        if let ListedSignal::Wire(bit) = signal {
            wires.insert(&bit.net);
        }
    }
    for DeclaredPort { port, .. } in &chip.ports {
        wires.remove(&port.name);
    }
    wires.into_iter().cloned().collect()
}

/// Gives each wire a name of its own, which is its old one wherever that can be.
struct FlatNames<'a> {
    chip: &'a Chip,
    taken: HashSet<String>,
    wires: IndexVec<Wire, ListedSignal>,
    nets: HashMap<Net, ListedSignal>,
    /// For each letter after the prefix, how many new names have it.
    counts: HashMap<char, usize>,
}

impl<'a> FlatNames<'a> {
    fn new(chip: &'a Chip) -> FlatNames<'a> {
        let mut names = FlatNames {
            chip,
            taken: HashSet::new(),
            wires: IndexVec::new(),
            nets: HashMap::new(),
            counts: HashMap::new(),
        };
        names.name_wires();
        names.name_old_nets();
        names
    }

    fn name_wires(&mut self) {
        let chip = self.chip;
        // By old name and root: the output of an operator and the wire that it is assigned to have
        // one name.
        let mut known: HashMap<(&str, Wire), BitName> = HashMap::new();
        for DeclaredPort { port, .. } in &chip.ports {
            self.taken.insert(port.name.clone());
            for (position, &wire) in port.nets.iter().enumerate() {
                let named = &chip.wires[wire];
                self.taken.insert(named.name.clone());
                known.insert((&named.name, named.root), port.bit(position));
            }
        }
        for named in &chip.wires {
            let signal = match &*named.name {
                "1'b0" => ListedSignal::Constant(Some(false)),
                "1'b1" => ListedSignal::Constant(Some(true)),
                "1'bx" => ListedSignal::Constant(None),
                name => {
                    let entry = known.entry((name, named.root));
                    let bit = entry.or_insert_with(|| BitName::whole(self.claim(name)));
                    ListedSignal::Wire(bit.clone())
                }
            };
            self.wires.push(signal);
        }
    }

    /// Each net takes the name of the wire that drives it.
    fn name_old_nets(&mut self) {
        let chip = self.chip;
        for (wire, named) in chip.wires.iter_enumerated() {
            if named.root != wire {
                continue;
            }
            let Some(net) = named.net else { continue };
            // A supply has the net of its constant, and is not its driver.
            if chip.logic.driver(net).is_none() || chip.net_name(net) == named.name {
                self.nets.insert(net, self.wires[wire].clone());
            }
        }
    }

    fn claim(&mut self, name: &str) -> String {
        // BLIF has no way to write the `#` in the names of a cover's inverters.
        let mut name = name.replace('#', "~");
        while !self.taken.insert(name.clone()) {
            name.push('_');
        }
        name
    }

    fn fresh(&mut self, letter: char) -> String {
        let count = self.counts.entry(letter).or_default();
        *count += 1;
        let name = format!("{NEW_PREFIX}{letter}{count}");
        self.claim(&name)
    }

    fn root(&self, wire: Wire) -> &ListedSignal {
        &self.wires[self.chip.wires[wire].root]
    }

    fn net(&mut self, net: Net) -> ListedSignal {
        if !self.nets.contains_key(&net) {
            let is_old = net.index() < self.chip.logic.net_count();
            let name = if is_old { self.claim(&format!("n{net}")) } else { self.fresh('n') };
            self.nets.insert(net, ListedSignal::wire(name));
        }
        self.nets[&net].clone()
    }
}

struct PatchLister<'a> {
    chip: &'a Chip,
    patch: &'a Patch,
    names: FlatNames<'a>,
    /// The wires that are only the reader's name for an expression on a pin.
    stand_ins: HashSet<Wire>,
    operators: Vec<ListedGate<'a>>,
    instances: Vec<ListedInstance<'a>>,
}

impl<'a> PatchLister<'a> {
    fn gate(&mut self, output: Net) -> ListedGate<'a> {
        let patch: &'a Patch = self.patch;
        let PatchGate { kind, inputs, .. } = &patch[output];
        let inputs = inputs.iter().map(|&net| self.names.net(net)).collect();
        ListedGate { kind, inputs, output: self.names.net(output) }
    }

    /// Adds the old gates that belong to no instance as operators. Those of a generated circuit are
    /// cells, and are returned.
    fn add_loose_gates(&mut self) -> Vec<ListedInstance<'a>> {
        let chip = self.chip;
        let mut generated = Vec::new();
        for (old, &output) in self.patch.outputs(chip).iter_enumerated() {
            let origin = &chip.origins[old];
            let (None, Some(output)) = (origin.instance, output) else { continue };
            let gate = self.gate(output);
            if origin.place.is_none() && !gate.inputs.is_empty() {
                let name = self.names.claim(&format!("g{}", chip.logic.net_of(old)));
                generated.push(ListedInstance::of_gates(name, vec![gate]));
            } else if matches!(gate.output, ListedSignal::Wire(_)) {
                self.operators.push(gate);
            }
        }
        generated
    }

    fn add_old_instances(&mut self) {
        let chip = self.chip;
        let patch = self.patch;
        let outputs_of = patch.outputs_by_instance(chip);
        for (id, instance) in chip.instances.iter_enumerated() {
            for Terminal { pin, wire, .. } in &instance.terminals {
                let named = &chip.wires[*wire];
                if named.root != *wire && named.name == format!("{}.{pin}", instance.name) {
                    self.stand_ins.insert(*wire);
                }
            }
            let outputs = if instance.is_register() { None } else { outputs_of.get(&id) };
            let is_gone = match instance.master.body {
                Body::Physical => patch.has_lost_a_net(chip, instance),
                _ => outputs.is_some_and(Vec::is_empty),
            };
            if !is_gone {
                self.add_old_instance(instance, outputs.map_or(&[], Vec::as_slice));
            }
        }
    }

    /// `outputs` are the nets that the instance's remaining gates drive.
    fn add_old_instance(&mut self, instance: &'a Instance, outputs: &[Net]) {
        let mut pins = Vec::new();
        for terminals in instance.terminals.chunk_by(|a, b| a.pin == b.pin) {
            let bits = match self.patch.pin_change(self.chip, outputs, &terminals[0]) {
                PinChange::Stays => terminals.iter().map(|bit| self.old_signal(bit)).collect(),
                PinChange::MovesTo(net) => vec![self.names.net(net)],
                PinChange::Opens => continue,
            };
            pins.push(ListedPin { name: &terminals[0].pin, bits });
        }
        let mut gates = Vec::new();
        if !instance.terminals.iter().any(|terminal| terminal.purpose.is_supply()) {
            gates.extend(outputs.iter().map(|&net| self.gate(net)));
        }
        let master = &*instance.master;
        self.instances.push(ListedInstance {
            name: self.names.claim(&instance.name),
            cell: &master.name,
            is_new: false,
            master: Some(master),
            pins,
            gates,
        });
    }

    fn old_signal(&self, terminal: &Terminal) -> ListedSignal {
        if terminal.purpose.is_output() || self.stand_ins.contains(&terminal.wire) {
            self.names.root(terminal.wire).clone()
        } else {
            self.names.wires[terminal.wire].clone()
        }
    }

    /// Sorted by name.
    fn aliases(&self) -> Vec<Alias> {
        let mut aliases: BTreeMap<String, Alias> = BTreeMap::new();
        for (wire, signal) in self.names.wires.iter_enumerated() {
            let source = self.names.root(wire);
            if let ListedSignal::Wire(name) = signal
                && signal != source
                && !self.patch.is_wire_gone(self.chip, wire)
                && !self.stand_ins.contains(&wire)
            {
                aliases
                    .insert(name.to_string(), Alias { name: name.clone(), source: source.clone() });
            }
        }
        aliases.into_values().collect()
    }

    /// Each way in which the power pins of standard cells are connected, the most common first.
    fn supplies(&self) -> Vec<Vec<ListedPin<'a>>> {
        let chip: &'a Chip = self.chip;
        let mut counts: BTreeMap<Vec<ListedPin>, usize> = BTreeMap::new();
        for instance in chip.instances.iter().filter(|instance| instance.is_standard_cell()) {
            let mut pins = Vec::new();
            for terminal in instance.terminals.iter().filter(|it| it.purpose.is_supply()) {
                pins.push(ListedPin::single(&terminal.pin, self.names.root(terminal.wire)));
            }
            pins.sort();
            if !pins.is_empty() {
                *counts.entry(pins).or_default() += 1;
            }
        }
        let mut supplies: Vec<Vec<ListedPin>> = counts.keys().cloned().collect();
        supplies.sort_by_key(|pins| Reverse(counts[pins]));
        supplies
    }

    fn add_new_gates(&mut self, power_pins: &[ListedPin<'a>]) {
        for net in self.patch.added() {
            let gate = self.gate(net);
            if self.patch[net].is_assignment() {
                self.operators.push(gate);
                continue;
            }
            let mut instance = ListedInstance::of_gates(self.names.fresh('g'), vec![gate]);
            instance.is_new = true;
            if !power_pins.is_empty() {
                instance.pins.extend_from_slice(power_pins);
                instance.gates.clear();
            }
            self.instances.push(instance);
        }
    }
}
