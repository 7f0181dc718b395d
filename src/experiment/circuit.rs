//! A mapped netlist with its specification, and the parts of it that are worth simulating.

use std::collections::{BTreeMap, BTreeSet};

use super::pattern::to_trits;
use crate::logic::{Trit, resolve};
use crate::netlist::{ByGate, GateId, Net, Netlist, Reader, Spec};
use crate::proof::{self, Situation};
use crate::tech::Loads;

/// Up to this size, the delay and any close result are confirmed on the whole circuit. Beyond it
/// the time for one operating point grows faster than the square of the size.
pub const WHOLE_LIMIT: usize = 500;

/// Up to this size it is simulated whole even where a part would settle the matter.
const TINY_LIMIT: usize = 200;

#[derive(Clone, Debug)]
pub struct Circuit {
    pub netlist: Netlist,
    pub spec: Spec,
    /// The pins that read each net.
    pub readers: Vec<Vec<Reader>>,
    pub outputs: Vec<Net>,
    /// For each gate, those that are outputs of the same cell.
    pub instances: ByGate<Vec<GateId>>,
}

/// Sorted and without repeats, as decks and binary searches need their gates and nets.
pub fn ascending<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    items.into_iter().collect::<BTreeSet<T>>().into_iter().collect()
}

impl Circuit {
    pub fn new(netlist: Netlist, spec: Spec) -> Circuit {
        Circuit {
            readers: netlist.readers(),
            outputs: netlist.output_nets(),
            instances: netlist.instances(),
            netlist,
            spec,
        }
    }

    /// What each net must be: the ternary model's value, but on outputs the specification's.
    pub fn demanded(&self, input: &[Trit]) -> Vec<Trit> {
        let mut values = self.netlist.evaluate(input);
        let expected = proof::expected(&self.netlist, &self.spec, input);
        for (&net, value) in self.outputs.iter().zip(expected) {
            values[net] = value;
        }
        values
    }

    /// Every net's value once the k-th M of the input has resolved to `choice(k)`.
    pub fn resolved(&self, input: &[Trit], choice: impl Fn(usize) -> bool) -> Vec<bool> {
        self.netlist
            .evaluate(&resolve(input, choice))
            .into_iter()
            .map(|trit| trit == Trit::One)
            .collect()
    }

    /// Every net's value on a stable input.
    pub fn levels(&self, input: &[bool]) -> Vec<bool> {
        self.resolved(&to_trits(input), |_| false)
    }

    /// Whether a gate stands for its cell, which only the first of several outputs does.
    pub fn is_instance(&self, gate: GateId) -> bool {
        self.instances[gate][0] == gate
    }

    /// The pins that load a net.
    pub fn pins(&self, net: Net) -> impl Iterator<Item = &Reader> {
        self.readers[net].iter().filter(|reader| self.is_instance(reader.gate))
    }

    /// The capacitance on a net apart from the pins that it feeds.
    pub fn wire_f(&self, net: Net, loads: Loads) -> f64 {
        let ports = self.outputs.iter().filter(|&&output| output == net).count();
        loads.wire_f() * self.pins(net).count() as f64 + loads.output_f() * ports as f64
    }

    /// All gates that have transistors, which constants do not.
    pub fn cells(&self) -> Vec<GateId> {
        self.netlist.gates.indices().filter(|&gate| self.has_transistors(gate)).collect()
    }

    pub fn has_transistors(&self, gate: GateId) -> bool {
        !self.netlist.gates[gate].inputs.is_empty()
    }

    pub fn is_small(&self) -> bool {
        self.netlist.gates.len() <= WHOLE_LIMIT
    }

    pub fn is_tiny(&self) -> bool {
        self.netlist.gates.len() <= TINY_LIMIT
    }

    pub fn pattern(&self, gate: GateId, values: &[Trit]) -> Vec<Trit> {
        self.netlist.gates[gate].inputs.iter().map(|&net| values[net]).collect()
    }

    pub fn situation(&self, gate: GateId, values: &[Trit]) -> Situation {
        Situation { gate, pattern: self.pattern(gate, values) }
    }

    /// The nets on a gate's pins that are M.
    pub fn m_pins(&self, gate: GateId, values: &[Trit]) -> impl Iterator<Item = Net> {
        self.netlist.gates[gate].inputs.iter().copied().filter(|&net| values[net] == Trit::M)
    }

    /// The slice of an input whose nets have `values`: the gates that see an M.
    pub fn slice(&self, values: &[Trit]) -> Vec<GateId> {
        let sees_m = |gate: &GateId| self.m_pins(*gate, values).next().is_some();
        self.netlist.gates.indices().filter(sees_m).collect()
    }

    /// `gates` and the drivers of those of their pins that `wanted` picks.
    pub fn with_drivers(&self, gates: &[GateId], wanted: impl Fn(Net) -> bool) -> Vec<GateId> {
        let pins = gates.iter().flat_map(|&gate| self.netlist.gates[gate].inputs.iter().copied());
        let drivers = pins.filter(|&net| wanted(net)).filter_map(|net| self.netlist.driver(net));
        let real = drivers.filter(|&gate| self.has_transistors(gate));
        ascending(real.chain(gates.iter().copied()))
    }

    /// `gates` and all that read them.
    pub fn with_readers(&self, gates: &[GateId]) -> Vec<GateId> {
        let readers = gates.iter().flat_map(|&gate| &self.readers[self.netlist.net_of(gate)]);
        ascending(readers.map(|reader| reader.gate).chain(gates.iter().copied()))
    }

    /// The gates from which a path of nets that all satisfy `through` leads to one of `nets`.
    pub fn cone(&self, nets: &[Net], through: impl Fn(Net) -> bool) -> Vec<GateId> {
        let mut cone = BTreeSet::new();
        let mut ahead = nets.to_vec();
        while let Some(net) = ahead.pop() {
            if let Some(gate) = self.netlist.driver(net)
                && through(net)
                && cone.insert(gate)
            {
                ahead.extend(&self.netlist.gates[gate].inputs);
            }
        }
        cone.into_iter().collect()
    }

    /// `targets`, and the gates through which an M reaches them when the nets have `values`.
    pub fn paths_to(&self, targets: &[GateId], values: &[Trit]) -> Vec<GateId> {
        let pins: Vec<Net> =
            targets.iter().flat_map(|&gate| &self.netlist.gates[gate].inputs).copied().collect();
        let cone = self.cone(&pins, |net| values[net] == Trit::M);
        ascending(cone.iter().chain(targets).copied())
    }

    /// Cuts `gates` into pieces, which only the nets that `joins` picks hold together. Keeps their order.
    pub fn pieces(&self, gates: &[GateId], joins: impl Fn(Net) -> bool) -> Vec<Vec<GateId>> {
        // Each net points towards the lowest net of its piece.
        let mut parent: Vec<Net> = Net::first(self.netlist.net_count()).collect();
        let root = |parent: &[Net], mut net: Net| {
            while parent[net] != net {
                net = parent[net];
            }
            net
        };
        for &gate in gates {
            for &pin in self.netlist.gates[gate].inputs.iter().filter(|&&pin| joins(pin)) {
                let a = root(&parent, pin);
                let b = root(&parent, self.netlist.net_of(gate));
                parent[a.max(b)] = a.min(b);
            }
        }
        let mut pieces: BTreeMap<Net, Vec<GateId>> = BTreeMap::new();
        for &gate in gates {
            pieces.entry(root(&parent, self.netlist.net_of(gate))).or_default().push(gate);
        }
        pieces.into_values().collect()
    }

    /// For each net that is `alive`, the most gates that lie before it on a path of such nets.
    pub fn depths(&self, alive: impl Fn(Net) -> bool) -> Vec<usize> {
        let mut depths = vec![0; self.netlist.input_count()];
        for gate in &self.netlist.gates {
            let pins = gate.inputs.iter().filter(|&&net| alive(net));
            depths.push(pins.map(|&net| depths[net] + 1).max().unwrap_or(0));
        }
        depths
    }
}
