//! A patched chip as a list of statements on named wires, ready for either format.

use std::collections::{BTreeMap, HashMap, HashSet};

use index_vec::IndexVec;

use super::{Patch, Tap};
use crate::netlist::{Body, Chip, GateId, Instance, InstanceId, Kind, Master, Net, Terminal, Wire};

/// Starts the names of new wires and instances.
const PREFIX: &str = "mc_";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Signal {
    Wire(String),
    /// `None` is x.
    Constant(Option<bool>),
}

/// One output of a cell, or a gate that the file spelt as an operator.
pub(super) struct Logic<'a> {
    pub kind: &'a Kind,
    pub inputs: Vec<Signal>,
    pub output: Signal,
}

pub(super) struct Placed<'a> {
    pub name: String,
    pub cell: &'a str,
    pub is_new: bool,
    /// `None` unless the file had it.
    pub master: Option<&'a Master>,
    /// Each with its lowest bit first.
    pub pins: Vec<(&'a str, Vec<Signal>)>,
    /// What it computes, if that says all about it.
    pub logic: Vec<Logic<'a>>,
}

pub struct Listing<'a> {
    pub(super) chip: &'a Chip,
    pub(super) operators: Vec<Logic<'a>>,
    pub(super) instances: Vec<Placed<'a>>,
    /// Each wire that is another name for a signal.
    pub(super) aliases: Vec<(String, Signal)>,
    pub gates_gone: usize,
    /// Whether the logic hangs on more than one set of rails.
    pub has_several_supplies: bool,
}

impl<'a> Logic<'a> {
    fn placed(self, name: String, rails: &[(&'a str, Signal)]) -> Placed<'a> {
        let kind = self.kind;
        let signals = kind.pins.iter().zip(&self.inputs).chain([(&kind.output, &self.output)]);
        let pins =
            signals.map(|(pin, it)| (&**pin, it)).chain(rails.iter().map(|it| (it.0, &it.1)));
        let pins = pins.map(|(pin, signal)| (pin, vec![signal.clone()])).collect();
        let logic = rails.is_empty().then_some(self).into_iter().collect();
        Placed { name, cell: &kind.name, is_new: true, master: None, pins, logic }
    }
}

/// Gives each wire a name of its own, which is its old one wherever that can be.
struct Namer<'a> {
    chip: &'a Chip,
    taken: HashSet<String>,
    wires: IndexVec<Wire, Signal>,
    taps: HashMap<Tap, Signal>,
    count: usize,
}

impl<'a> Namer<'a> {
    fn new(chip: &'a Chip) -> Namer<'a> {
        let taken = chip.ports.iter().map(|port| port.1.name.clone()).collect();
        let mut namer =
            Namer { chip, taken, wires: IndexVec::new(), taps: HashMap::new(), count: 0 };
        // The output of an operator and the wire that it is assigned to have one name.
        let mut known: HashMap<(&str, Wire), String> = HashMap::new();
        for &wire in chip.ports.iter().flat_map(|port| &port.1.nets) {
            let named = &chip.wires[wire];
            namer.taken.insert(named.name.clone());
            known.insert((&named.name, named.root), named.name.clone());
        }
        for named in &chip.wires {
            let signal = match &*named.name {
                "1'b0" => Signal::Constant(Some(false)),
                "1'b1" => Signal::Constant(Some(true)),
                "1'bx" => Signal::Constant(None),
                name => Signal::Wire(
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
                namer.taps.insert(Tap::Net(net), namer.wires[wire].clone());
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
        self.count += 1;
        self.claim(&format!("{PREFIX}{letter}{}", self.count))
    }

    fn tap(&mut self, tap: Tap) -> Signal {
        if let Tap::Constant(value) = tap {
            return Signal::Constant(Some(value));
        } else if !self.taps.contains_key(&tap) {
            let name = match tap {
                Tap::Net(net) => self.claim(&format!("n{net}")),
                _ => self.fresh('n'),
            };
            self.taps.insert(tap, Signal::Wire(name));
        }
        self.taps[&tap].clone()
    }

    fn logic(&mut self, gate: GateId, output: Tap) -> Logic<'a> {
        let logic = &self.chip.logic;
        let inputs = logic.gates[gate].inputs.iter().map(|&net| self.tap(Tap::Net(net))).collect();
        Logic { kind: logic.kind_of(gate), inputs, output: self.tap(output) }
    }

    /// Whether `wire` is only the reader's name for what is on a pin of `instance`.
    fn is_stand_in(&self, instance: &Instance, pin: &str, wire: Wire) -> bool {
        let named = &self.chip.wires[wire];
        named.root != wire && named.name == format!("{}.{pin}", instance.name)
    }
}

impl<'a> Listing<'a> {
    pub fn new(chip: &'a Chip, patch: &'a Patch) -> Listing<'a> {
        let (logic, mut namer) = (&chip.logic, Namer::new(chip));
        let mut is_gone = vec![false; logic.input_count()];
        is_gone.extend(patch.outputs.iter().map(|_| true));
        let driven = patch.outputs.iter().flatten().chain(patch.added.iter().map(|it| &it.output));
        for &tap in driven {
            if let Tap::Net(net) = tap {
                is_gone[net] = false;
            }
        }
        patch.joins.iter().for_each(|&(net, _)| is_gone[net] = false);
        // A supply outlasts the constant that stands for it.
        let is_gone = |wire: Wire| {
            let gate =
                chip.wires[wire].net.filter(|&net| is_gone[net]).and_then(|net| logic.driver(net));
            gate.is_some_and(|gate| {
                chip.origins[gate].instance.is_some() || !logic.gates[gate].inputs.is_empty()
            })
        };

        let mut gates_of: HashMap<InstanceId, Vec<GateId>> = HashMap::new();
        let (mut operators, mut generated) = (Vec::new(), Vec::new());
        for (gate, origin) in chip.origins.iter_enumerated() {
            match (origin.instance, patch.outputs[gate]) {
                (Some(instance), _) => gates_of.entry(instance).or_default().push(gate),
                (None, Some(output))
                    if origin.place.is_none() && !logic.gates[gate].inputs.is_empty() =>
                {
                    let name = namer.claim(&format!("g{}", logic.net_of(gate)));
                    generated.push(Placed {
                        is_new: false,
                        ..namer.logic(gate, output).placed(name, &[])
                    });
                }
                (None, Some(output)) => operators.push(namer.logic(gate, output)),
                (None, None) => {}
            }
        }
        operators.retain(|gate| matches!(gate.output, Signal::Wire(_)));
        let (mut instances, mut stand_ins) = (Vec::new(), HashSet::new());
        for (id, instance) in chip.instances.iter_enumerated() {
            let gates =
                gates_of.get(&id).filter(|_| !instance.is_register()).map_or(&[][..], |it| it);
            let stays = match instance.master.body {
                Body::Physical => !instance.terminals.iter().any(|it| is_gone(it.wire)),
                _ => gates.is_empty() || gates.iter().any(|&gate| patch.outputs[gate].is_some()),
            };
            let own = instance
                .terminals
                .iter()
                .filter(|it| namer.is_stand_in(instance, &it.pin, it.wire));
            stand_ins.extend(own.map(|it| it.wire));
            instances.extend(stays.then(|| kept(&mut namer, patch, instance, gates, &stand_ins)));
        }
        instances.append(&mut generated);
        let gates_gone = patch.outputs.iter().filter(|output| output.is_none()).count();

        let mut aliases = BTreeMap::new();
        for (wire, named) in chip.wires.iter_enumerated() {
            if let Signal::Wire(name) = &namer.wires[wire]
                && namer.wires[wire] != namer.wires[named.root]
                && !is_gone(wire)
                && !stand_ins.contains(&wire)
            {
                aliases.insert(name.clone(), namer.wires[named.root].clone());
            }
        }
        for &(net, other) in &patch.joins {
            if let Signal::Wire(name) = namer.tap(Tap::Net(net)) {
                aliases.insert(name, namer.tap(other));
            }
        }
        let supplies = supplies(chip, &namer);
        for added in &patch.added {
            let inputs: Vec<Signal> = added.inputs.iter().map(|&tap| namer.tap(tap)).collect();
            let (kind, output) = (&added.kind, namer.tap(added.output));
            let rails = supplies.first().map_or(&[][..], |rails| rails);
            instances.push(Logic { kind, inputs, output }.placed(namer.fresh('g'), rails));
        }
        let (aliases, has_several_supplies) = (aliases.into_iter().collect(), supplies.len() > 1);
        Listing { chip, operators, instances, aliases, gates_gone, has_several_supplies }
    }

    /// The names of the new instances.
    pub fn added(&self) -> impl Iterator<Item = &str> {
        self.instances.iter().filter(|it| it.is_new).map(|it| &*it.name)
    }
}

/// An old instance, with its `gates` on the outputs that the patch gives them.
fn kept<'a>(
    namer: &mut Namer<'a>,
    patch: &Patch,
    instance: &'a Instance,
    gates: &[GateId],
    stand_ins: &HashSet<Wire>,
) -> Placed<'a> {
    let (chip, mut pins) = (namer.chip, Vec::new());
    for bits in instance.terminals.chunk_by(|a, b| a.pin == b.pin) {
        let pin = &*bits[0].pin;
        let signal = |bit: &Terminal| {
            let is_direct = bit.purpose.is_output() || stand_ins.contains(&bit.wire);
            namer.wires[if is_direct { chip.wires[bit.wire].root } else { bit.wire }].clone()
        };
        match gates.iter().find(|&&gate| chip.logic.kind_of(gate).output == pin) {
            Some(&gate) => pins.extend(patch.outputs[gate].map(|tap| (pin, vec![namer.tap(tap)]))),
            None => pins.push((pin, bits.iter().map(signal).collect())),
        }
    }
    let is_powered = instance.terminals.iter().any(|it| it.purpose.is_supply());
    let gates = gates.iter().filter(|_| !is_powered);
    let logic = gates.filter_map(|&gate| Some(namer.logic(gate, patch.outputs[gate]?))).collect();
    let master = &*instance.master;
    Placed {
        name: namer.claim(&instance.name),
        cell: &master.name,
        is_new: false,
        master: Some(master),
        pins,
        logic,
    }
}

/// The ways in which the gates' power pins are connected, the most common first.
fn supplies<'a>(chip: &'a Chip, namer: &Namer) -> Vec<Vec<(&'a str, Signal)>> {
    let mut counts: BTreeMap<Vec<(&str, Signal)>, usize> = BTreeMap::new();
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
