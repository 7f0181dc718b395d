//! Where several gates switch while they read one stable net. Each couples into it. Pure.

use std::collections::BTreeMap;

use crate::experiment::circuit::Circuit;
use crate::logic::Trit;
use crate::netlist::{GateId, Net};

/// The switching readers of a stable net, on one input.
#[derive(Clone, Debug)]
pub struct Crowd {
    pub gates: Vec<GateId>,
    /// The most of them that the M reaches within one gate of each other.
    pub at_once: usize,
}

/// Those of an input, by their net and its value.
pub fn on_input(circuit: &Circuit, input: &[Trit]) -> BTreeMap<(Net, Trit), Crowd> {
    let netlist = &circuit.netlist;
    let values = netlist.evaluate(input);
    let depths = circuit.depths(|net| values[net] == Trit::M);
    let mut readers: BTreeMap<(Net, Trit), Vec<GateId>> = BTreeMap::new();
    for gate in netlist.gates.indices().filter(|&gate| values[netlist.net_of(gate)] == Trit::M) {
        for &net in &netlist.gates[gate].inputs {
            if values[net] != Trit::M && netlist.driver(net).is_some() {
                readers.entry((net, values[net])).or_default().push(gate);
            }
        }
    }
    let crowd = |gates: Vec<GateId>| {
        let mut arrivals: Vec<usize> = gates.iter().map(|&it| depths[netlist.net_of(it)]).collect();
        arrivals.sort();
        let from = |(first, &depth): (usize, &usize)| {
            arrivals.partition_point(|&it| it <= depth + 1) - first
        };
        Crowd { at_once: arrivals.iter().enumerate().map(from).max().unwrap_or(0), gates }
    };
    readers
        .into_iter()
        .filter(|it| it.1.len() > 1)
        .map(|(key, gates)| (key, crowd(gates)))
        .collect()
}

/// For each of the `inputs`, the gates of those of its crowds that are the largest of their net, in all
/// or at once. How hard a net is driven is not known here, so every net gets its own.
pub fn largest<'a>(
    circuit: &Circuit,
    inputs: impl Iterator<Item = &'a [Trit]>,
) -> Vec<Vec<GateId>> {
    let mut gates: Vec<Vec<GateId>> = Vec::new();
    let mut best: BTreeMap<(Net, Trit, bool), (usize, Crowd)> = BTreeMap::new();
    for (index, input) in inputs.enumerate() {
        gates.push(Vec::new());
        for ((net, value), crowd) in on_input(circuit, input) {
            for at_once in [false, true] {
                let size = |it: &Crowd| {
                    if at_once {
                        (it.at_once, it.gates.len())
                    } else {
                        (it.gates.len(), it.at_once)
                    }
                };
                if best
                    .get(&(net, value, at_once))
                    .is_none_or(|known| size(&crowd) > size(&known.1))
                {
                    best.insert((net, value, at_once), (index, crowd.clone()));
                }
            }
        }
    }
    best.into_values().for_each(|(index, crowd)| gates[index].extend(crowd.gates));
    for gates in &mut gates {
        gates.sort();
        gates.dedup();
    }
    gates
}
