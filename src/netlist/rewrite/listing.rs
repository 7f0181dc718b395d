//! A patched chip as a list of statements on named wires, ready for either format.

use std::collections::{BTreeMap, HashMap, HashSet};

use index_vec::IndexVec;

use super::{NEW_PREFIX, Patch, PatchGate, PinChange};
use crate::netlist::{Body, Chip, Instance, InstanceId, Kind, Master, Net, Terminal, Wire};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ListedSignal {
    Wire(String),
    /// `None` is x.
    Constant(Option<bool>),
}

/// One output of a cell, or a gate that the file spelt as an operator.
pub(super) struct ListedOutput<'a> {
    pub kind: &'a Kind,
    pub inputs: Vec<ListedSignal>,
    pub output: ListedSignal,
}

pub(super) struct ListedInstance<'a> {
    pub name: String,
    pub cell: &'a str,
    pub is_new: bool,
    /// `None` unless the file had it.
    pub master: Option<&'a Master>,
    /// Each with its lowest bit first.
    pub pins: Vec<(&'a str, Vec<ListedSignal>)>,
    /// What it computes, if that says all about it.
    pub logic: Vec<ListedOutput<'a>>,
}

pub struct Listing<'a> {
    pub(super) chip: &'a Chip,
    pub(super) operators: Vec<ListedOutput<'a>>,
    pub(super) instances: Vec<ListedInstance<'a>>,
    /// Each wire that is another name for a signal.
    pub(super) aliases: Vec<(String, ListedSignal)>,
    /// Whether the logic hangs on more than one set of rails.
    pub has_several_supplies: bool,
}

impl<'a> ListedOutput<'a> {
    fn placed(self, name: String, rails: &[(&'a str, ListedSignal)]) -> ListedInstance<'a> {
        let kind = self.kind;
        let signals = kind.pins.iter().zip(&self.inputs).chain([(&kind.output, &self.output)]);
        let pins =
            signals.map(|(pin, it)| (&**pin, it)).chain(rails.iter().map(|it| (it.0, &it.1)));
        let pins = pins.map(|(pin, signal)| (pin, vec![signal.clone()])).collect();
        let logic = rails.is_empty().then_some(self).into_iter().collect();
        ListedInstance { name, cell: &kind.name, is_new: true, master: None, pins, logic }
    }
}

/// Gives each wire a name of its own, which is its old one wherever that can be.
struct Namer<'a> {
    chip: &'a Chip,
    taken: HashSet<String>,
    wires: IndexVec<Wire, ListedSignal>,
    nets: HashMap<Net, ListedSignal>,
    counts: HashMap<char, usize>,
}

impl<'a> Namer<'a> {
    fn new(chip: &'a Chip) -> Namer<'a> {
        let taken = chip.ports.iter().map(|it| it.port.name.clone()).collect();
        let mut namer = Namer {
            chip,
            taken,
            wires: IndexVec::new(),
            nets: HashMap::new(),
            counts: HashMap::new(),
        };
        // The output of an operator and the wire that it is assigned to have one name.
        let mut known: HashMap<(&str, Wire), String> = HashMap::new();
        for &wire in chip.ports.iter().flat_map(|it| &it.port.nets) {
            let named = &chip.wires[wire];
            namer.taken.insert(named.name.clone());
            known.insert((&named.name, named.root), named.name.clone());
        }
        for named in &chip.wires {
            let signal = match &*named.name {
                "1'b0" => ListedSignal::Constant(Some(false)),
                "1'b1" => ListedSignal::Constant(Some(true)),
                "1'bx" => ListedSignal::Constant(None),
                name => ListedSignal::Wire(
                    known.entry((name, named.root)).or_insert_with(|| namer.claim(name)).clone(),
                ),
            };
            namer.wires.push(signal);
        }
        for (wire, named) in chip.wires.iter_enumerated().filter(|it| it.1.root == it.0) {
            // A supply has the net of its constant, and is not its driver.
            let is_own =
                |&net: &Net| chip.logic.driver(net).is_none() || chip.net_name(net) == named.name;
            if let Some(net) = named.net.filter(is_own) {
                namer.nets.insert(net, namer.wires[wire].clone());
            }
        }
        namer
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

    fn net(&mut self, net: Net) -> ListedSignal {
        if !self.nets.contains_key(&net) {
            let name = match net.index() < self.chip.logic.net_count() {
                true => self.claim(&format!("n{net}")),
                false => self.fresh('n'),
            };
            self.nets.insert(net, ListedSignal::Wire(name));
        }
        self.nets[&net].clone()
    }

    fn logic(&mut self, driver: &'a PatchGate, output: Net) -> ListedOutput<'a> {
        let inputs = driver.inputs.iter().map(|&net| self.net(net)).collect();
        ListedOutput { kind: &driver.kind, inputs, output: self.net(output) }
    }

    /// Whether `wire` is only the reader's name for what is on a pin of `instance`.
    fn is_stand_in(&self, instance: &Instance, pin: &str, wire: Wire) -> bool {
        let named = &self.chip.wires[wire];
        named.root != wire && named.name == format!("{}.{pin}", instance.name)
    }
}

impl<'a> Listing<'a> {
    pub fn new(chip: &'a Chip, patch: &'a Patch) -> Listing<'a> {
        let logic = &chip.logic;
        let mut namer = Namer::new(chip);
        let is_gone = |wire: Wire| chip.wires[wire].net.is_some_and(|net| patch.is_gone(net));
        let mut gates_of: HashMap<InstanceId, Vec<Option<Net>>> = HashMap::new();
        let mut operators = Vec::new();
        let mut generated = Vec::new();
        for (origin, &output) in chip.origins.iter().zip(&patch.outputs(chip)) {
            if let Some(instance) = origin.instance {
                gates_of.entry(instance).or_default().push(output);
            } else if let Some(output) = output {
                let gate = namer.logic(&patch[output], output);
                match patch[output].old.filter(|_| origin.place.is_none()) {
                    Some(old) if !gate.inputs.is_empty() => {
                        let name = namer.claim(&format!("g{}", logic.net_of(old)));
                        generated.push(ListedInstance { is_new: false, ..gate.placed(name, &[]) });
                    }
                    _ => operators.push(gate),
                }
            }
        }
        operators.retain(|gate| matches!(gate.output, ListedSignal::Wire(_)));
        let mut instances = Vec::new();
        let mut stand_ins = HashSet::new();
        for (id, instance) in chip.instances.iter_enumerated() {
            let gates =
                gates_of.get(&id).filter(|_| !instance.is_register()).map_or(&[][..], |it| it);
            let stays = match instance.master.body {
                Body::Physical => !instance.terminals.iter().any(|it| is_gone(it.wire)),
                _ => gates.is_empty() || gates.iter().any(Option::is_some),
            };
            let own = instance
                .terminals
                .iter()
                .filter(|it| namer.is_stand_in(instance, &it.pin, it.wire));
            stand_ins.extend(own.map(|it| it.wire));
            let outputs: Vec<Net> = gates.iter().flatten().copied().collect();
            instances
                .extend(stays.then(|| kept(&mut namer, patch, instance, &outputs, &stand_ins)));
        }
        instances.append(&mut generated);

        let mut aliases = BTreeMap::new();
        for (wire, named) in chip.wires.iter_enumerated() {
            if let ListedSignal::Wire(name) = &namer.wires[wire]
                && namer.wires[wire] != namer.wires[named.root]
                && !is_gone(wire)
                && !stand_ins.contains(&wire)
            {
                aliases.insert(name.clone(), namer.wires[named.root].clone());
            }
        }
        let supplies = supplies(chip, &namer);
        for net in patch.added() {
            let gate = namer.logic(&patch[net], net);
            let rails = supplies.first().map_or(&[][..], |rails| rails);
            match patch[net].is_assignment() {
                true => operators.push(gate),
                false => instances.push(gate.placed(namer.fresh('g'), rails)),
            }
        }
        let aliases = aliases.into_iter().collect();
        let has_several_supplies = supplies.len() > 1;
        Listing { chip, operators, instances, aliases, has_several_supplies }
    }

    /// The names of the new instances.
    pub fn added(&self) -> impl Iterator<Item = &str> {
        self.instances.iter().filter(|it| it.is_new).map(|it| &*it.name)
    }
}

/// An old instance, whose gates drive `outputs`.
fn kept<'a>(
    namer: &mut Namer<'a>,
    patch: &'a Patch,
    instance: &'a Instance,
    outputs: &[Net],
    stand_ins: &HashSet<Wire>,
) -> ListedInstance<'a> {
    let chip = namer.chip;
    let mut pins = Vec::new();
    for bits in instance.terminals.chunk_by(|a, b| a.pin == b.pin) {
        let pin = &*bits[0].pin;
        let signal = |bit: &Terminal| {
            let is_direct = bit.purpose.is_output() || stand_ins.contains(&bit.wire);
            namer.wires[if is_direct { chip.wires[bit.wire].root } else { bit.wire }].clone()
        };
        match patch.pin_change(chip, outputs, &bits[0]) {
            PinChange::Stays => pins.push((pin, bits.iter().map(signal).collect())),
            PinChange::MovesTo(net) => pins.push((pin, vec![namer.net(net)])),
            PinChange::Opens => {}
        }
    }
    let is_powered = instance.terminals.iter().any(|it| it.purpose.is_supply());
    let gates = outputs.iter().filter(|_| !is_powered);
    let logic = gates.map(|&net| namer.logic(&patch[net], net)).collect();
    let master = &*instance.master;
    ListedInstance {
        name: namer.claim(&instance.name),
        cell: &master.name,
        is_new: false,
        master: Some(master),
        pins,
        logic,
    }
}

/// The ways in which the gates' power pins are connected, the most common first.
fn supplies<'a>(chip: &'a Chip, namer: &Namer) -> Vec<Vec<(&'a str, ListedSignal)>> {
    let mut counts: BTreeMap<Vec<(&str, ListedSignal)>, usize> = BTreeMap::new();
    let is_standard = |it: &&Instance| it.is_register() || matches!(it.master.body, Body::Logic(_));
    for instance in chip.instances.iter().filter(is_standard) {
        let rails = instance.terminals.iter().filter(|it| it.purpose.is_supply());
        let mut rails: Vec<_> =
            rails.map(|it| (&*it.pin, namer.wires[chip.wires[it.wire].root].clone())).collect();
        rails.sort();
        if !rails.is_empty() {
            *counts.entry(rails).or_default() += 1;
        }
    }
    let mut ways: Vec<_> = counts.into_iter().collect();
    ways.sort_by_key(|way| std::cmp::Reverse(way.1));
    ways.into_iter().map(|way| way.0).collect()
}
