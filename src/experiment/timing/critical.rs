//! The gates that decided when an output last switched, from the waveforms of a transition.

use std::collections::BTreeMap;

use crate::netlist::{GateId, Net, Netlist};

/// The gates on every path that ends within `window_s` of the output's last crossing, in ascending order.
///
/// A pin that crosses up to `overlap_s` after the output of its gate has, on a slow edge, still caused it.
pub fn gates(
    netlist: &Netlist,
    crossings_s: impl Fn(Net) -> Vec<f64>,
    output: Net,
    window_s: f64,
    overlap_s: f64,
) -> Vec<GateId> {
    // For each net, the crossings that matter, each with what is left of the window.
    let mut open: BTreeMap<Net, BTreeMap<usize, f64>> = BTreeMap::new();
    let last = crossings_s(output).len().checked_sub(1);
    open.extend(last.map(|last| (output, BTreeMap::from([(last, window_s)]))));
    let mut gates = Vec::new();
    while let Some((net, due)) = open.pop_last() {
        let Some(gate) = netlist.driver(net) else { continue };
        gates.push(gate);
        let pins = netlist.gates[gate].inputs.iter();
        let pins: Vec<(Net, Vec<f64>)> = pins.map(|&pin| (pin, crossings_s(pin))).collect();
        let own_s = crossings_s(net);
        for (index, left_s) in due {
            let earlier = pins.iter().flat_map(|(pin, times_s)| {
                let before =
                    times_s.iter().take_while(|&&time_s| time_s < own_s[index] + overlap_s);
                before.enumerate().map(move |(index, &time_s)| (*pin, index, time_s))
            });
            let times_s = earlier.clone().map(|(_, _, time_s)| time_s);
            let cause_s = times_s.filter(|&time_s| time_s < own_s[index]).reduce(f64::max);
            for (pin, index, time_s) in earlier {
                let left_s = left_s - cause_s.map_or(0.0, |cause_s| (cause_s - time_s).max(0.0));
                if left_s >= 0.0 {
                    let known_s = open.entry(pin).or_default().entry(index).or_default();
                    *known_s = known_s.max(left_s);
                }
            }
        }
    }
    gates.reverse();
    gates
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::Builder;

    #[test]
    fn a_side_path_counts_only_within_the_window() {
        let mut builder = Builder::new("fork");
        let [a, b] = ["a", "b"].map(|name| builder.input(name, None)[0]);
        let [late, early] = [a, b].map(|net| builder.cell("INV_X1", &[net]));
        let y = builder.cell("AND2_X1", &[late, early]);
        builder.output("y", None, vec![y]);
        let netlist = builder.finish();
        let crossings = |net: Net| vec![[0.0, 0.0, 10.0, 4.0, 15.0][net.index()]];
        assert_eq!(gates(&netlist, crossings, y, 5.0, 1.0), [0, 2]);
        assert_eq!(gates(&netlist, crossings, y, 7.0, 1.0), [0, 1, 2]);
    }
}
