//! Where several gates switch while they read one stable net. Each couples into it. Pure.

use std::collections::BTreeMap;

use crate::experiment::testbench::Testbench;
use crate::logic::Trit;
use crate::netlist::{GateId, Kind, Net};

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

impl Crowd {
    fn of(members: &[Member]) -> Crowd {
        // Each counts at its own depth, and at the next.
        let mut by_depth: BTreeMap<usize, u64> = BTreeMap::new();
        for &(depth, _, width_nm) in members {
            for depth in [depth, depth + 1] {
                *by_depth.entry(depth).or_default() += width_nm;
            }
        }
        Crowd {
            gates: members.iter().map(|it| it.1).collect(),
            width_nm: members.iter().map(|it| it.2).sum(),
            at_once_nm: by_depth.into_values().max().unwrap_or(0),
        }
    }
}

/// Those of an input, by their net and its value.
pub fn on_input(bench: &Testbench, input: &[Trit]) -> BTreeMap<(Net, Trit), Crowd> {
    let netlist = &bench.circuit.netlist;
    let values = netlist.evaluate(input);
    let depths = bench.circuit.depths(|net| values[net] == Trit::M);
    let mut readers: BTreeMap<(Net, Trit), Vec<Member>> = BTreeMap::new();
    let widths_nm: Vec<Vec<u64>> =
        netlist.kinds.iter().map(|kind| widths_nm(bench, kind)).collect();
    for (gate, pin, net) in bench.circuit.stable_pins(&values) {
        let output = netlist.net_of(gate);
        if values[output] == Trit::M && netlist.driver(net).is_some() {
            let member = (depths[output], gate, widths_nm[netlist.gates[gate].kind][pin]);
            readers.entry((net, values[net])).or_default().push(member);
        }
    }
    readers
        .into_iter()
        .filter(|it| it.1.len() > 1)
        .map(|(key, members)| (key, Crowd::of(&members)))
        .collect()
}

/// Of the transistors on each of a kind's pins.
fn widths_nm(bench: &Testbench, kind: &Kind) -> Vec<u64> {
    let width_nm = |pin: usize| (1e9 * bench.pvt.cell_of(kind).pin_width_m(pin)).round() as u64;
    (0..kind.pins.len()).map(width_nm).collect()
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
