//! Walks over the combinational logic of a chip.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use crate::netlist::{Chip, Net};

/// Who reads each net.
pub struct Fanout {
    /// The nets of the gates.
    pub gates: Vec<Vec<Net>>,
    pub endpoints: Vec<Vec<usize>>,
}

/// The nets on the pins of the gate that drives `net`. A source has none.
pub fn inputs_of(chip: &Chip, net: Net) -> &[Net] {
    chip.logic.driver(net).map_or(&[], |gate| &chip.logic.gates[gate].inputs)
}

/// `roots` and all that feeds them, each after its inputs. It goes to no net that `is_known`.
pub fn fanin(chip: &Chip, roots: &[Net], is_known: impl Fn(Net) -> bool) -> Vec<Net> {
    let mut seen: FxHashSet<Net> = FxHashSet::default();
    let mut ahead = roots.to_vec();
    while let Some(net) = ahead.pop() {
        if !is_known(net) && seen.insert(net) {
            ahead.extend(inputs_of(chip, net));
        }
    }
    let mut nets: Vec<Net> = seen.into_iter().collect();
    nets.sort_unstable();
    nets
}

/// The sources that feed `roots` through gates.
pub fn sources_of(chip: &Chip, roots: &[Net]) -> Vec<Net> {
    let mut nets = fanin(chip, roots, |_| false);
    nets.truncate(nets.partition_point(|net| net.index() < chip.sources.len()));
    nets
}

/// The net before any buffers and inverters.
pub fn unbuffered(chip: &Chip, mut net: Net) -> Net {
    while let &[input] = inputs_of(chip, net) {
        net = input;
    }
    net
}

impl Fanout {
    pub fn new(chip: &Chip) -> Fanout {
        let count = chip.logic.net_count();
        let mut fanout =
            Fanout { gates: vec![Vec::new(); count], endpoints: vec![Vec::new(); count] };
        for (id, gate) in chip.logic.gates.iter_enumerated() {
            for &input in &gate.inputs {
                fanout.gates[input].push(chip.logic.net_of(id));
            }
        }
        for (at, endpoint) in chip.endpoints.iter().enumerate() {
            fanout.endpoints[endpoint.net].push(at);
        }
        fanout
    }

    /// The endpoints that `source` feeds through gates.
    pub fn endpoints_of(&self, source: Net) -> BTreeSet<usize> {
        let mut seen: FxHashSet<Net> = FxHashSet::default();
        let mut ahead = vec![source];
        let mut endpoints = BTreeSet::new();
        while let Some(net) = ahead.pop() {
            if seen.insert(net) {
                ahead.extend(&self.gates[net]);
                endpoints.extend(&self.endpoints[net]);
            }
        }
        endpoints
    }
}
