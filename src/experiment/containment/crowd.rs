//! Where several gates switch while they read one stable net. Each couples into it. Pure.

use std::collections::BTreeMap;

use crate::experiment::testbench::Testbench;
use crate::logic::Trit;
use crate::netlist::{GateId, Net};

/// The switching readers of a stable net, on one input.
#[derive(Clone, Debug)]
pub struct Crowd {
    pub gates: Vec<GateId>,
    /// The width of their transistors on the net.
    width_nm: u64,
    /// The most of that which the M reaches within one gate.
    pub at_once_nm: u64,
}

/// A switching reader: how many gates the M has passed, the gate, and its pin's width.
type Member = (usize, GateId, u64);

/// Those of an input, by their net and its value.
pub fn on_input(bench: &Testbench, input: &[Trit]) -> BTreeMap<(Net, Trit), Crowd> {
    let netlist = &bench.circuit.netlist;
    let values = netlist.evaluate(input);
    let depths = bench.circuit.depths(|net| values[net] == Trit::M);
    let mut readers: BTreeMap<(Net, Trit), Vec<Member>> = BTreeMap::new();
    for gate in netlist.gates.indices().filter(|&gate| values[netlist.net_of(gate)] == Trit::M) {
        for (pin, &net) in netlist.gates[gate].inputs.iter().enumerate() {
            if values[net] != Trit::M && netlist.driver(net).is_some() {
                let width_nm = (1e9 * bench.pvt.cell_of(netlist.kind_of(gate)).pin_width_m(pin))
                    .round() as u64;
                readers.entry((net, values[net])).or_default().push((
                    depths[netlist.net_of(gate)],
                    gate,
                    width_nm,
                ));
            }
        }
    }
    let crowd = |members: Vec<Member>| {
        let from = |first: &Member| -> u64 {
            members.iter().filter(|it| (first.0..=first.0 + 1).contains(&it.0)).map(|it| it.2).sum()
        };
        Crowd {
            gates: members.iter().map(|it| it.1).collect(),
            width_nm: members.iter().map(|it| it.2).sum(),
            at_once_nm: members.iter().map(from).max().unwrap_or(0),
        }
    };
    readers
        .into_iter()
        .filter(|it| it.1.len() > 1)
        .map(|(key, members)| (key, crowd(members)))
        .collect()
}

/// For each of the `inputs`, the gates of those of its crowds that are the largest of their net, in all
/// or at once. How hard a net is driven is not known here, so every net gets its own.
pub fn largest<'a>(
    bench: &Testbench,
    inputs: impl Iterator<Item = &'a [Trit]>,
) -> Vec<Vec<GateId>> {
    let mut gates: Vec<Vec<GateId>> = Vec::new();
    let mut best: BTreeMap<(Net, Trit, bool), (usize, Crowd)> = BTreeMap::new();
    for (index, input) in inputs.enumerate() {
        gates.push(Vec::new());
        for ((net, value), crowd) in on_input(bench, input) {
            for at_once in [false, true] {
                let size = |it: &Crowd| {
                    if at_once {
                        (it.at_once_nm, it.width_nm)
                    } else {
                        (it.width_nm, it.at_once_nm)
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
