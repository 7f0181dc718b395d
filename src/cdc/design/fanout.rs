//! Which gates and endpoints read each net.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use crate::netlist::{Chip, Net};

/// Who reads each net.
pub struct Fanout {
    /// The nets of the gates.
    pub gates: Vec<Vec<Net>>,
    pub endpoints: Vec<Vec<usize>>,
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
