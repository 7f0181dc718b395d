//! A trial: one input of the circuit, the gates to simulate, and what its Ms do. Plans the deck.

use std::collections::BTreeSet;

use super::stimulus::{FINEST_V, Path, Rest, Stimulus};
use crate::experiment::circuit::Circuit;
use crate::experiment::testbench::{Testbench, node};
use crate::logic::Trit;
use crate::netlist::{GateId, Net};
use crate::spice::{Job, SUPPLY_CURRENT};
use crate::tech::Fidelity;

#[derive(Clone, Debug)]
pub struct Trial {
    pub input: Vec<Trit>,
    /// In ascending order.
    pub gates: Vec<GateId>,
    pub driven: Vec<Net>,
    pub stimulus: Stimulus,
    pub fidelity: Fidelity,
    /// Whether to keep the waveforms and the deck, which costs memory.
    pub record: bool,
}

pub fn metastable(values: &[Trit]) -> Vec<Net> {
    Net::first(values.len()).filter(|&net| values[net] == Trit::M).collect()
}

impl Trial {
    /// A stimulus on the primary Ms of the input's slice. In time, stable pins have their real
    /// drivers too, because an edge couples back into them. At DC they draw no current to speak of.
    pub fn on_slice(circuit: &Circuit, input: &[Trit], stimulus: Stimulus) -> Trial {
        let slice = circuit.slice(&circuit.netlist.evaluate(input));
        Trial {
            input: input.to_vec(),
            gates: if stimulus.is_static() {
                slice
            } else {
                circuit.with_drivers(&slice, |_| true)
            },
            driven: metastable(input),
            stimulus,
            fidelity: Fidelity::Tuned,
            record: false,
        }
    }

    /// Forces the M pins of `targets`, which keep the real drivers of their stable pins.
    pub fn injection(circuit: &Circuit, input: &[Trit], targets: &[GateId]) -> Trial {
        let values = circuit.netlist.evaluate(input);
        let gates = circuit.with_drivers(targets, |net| values[net] != Trit::M);
        let m_pins = |gate: &GateId| {
            circuit.netlist.gates[*gate]
                .inputs
                .iter()
                .copied()
                .filter(|&net| values[net] == Trit::M)
        };
        let driven: Vec<Net> =
            gates.iter().flat_map(m_pins).collect::<BTreeSet<Net>>().into_iter().collect();
        let mut paths = vec![Path::diagonal(driven.len())];
        // Two Ms at a gate also move against each other.
        let second: Vec<Net> = targets.iter().filter_map(|gate| m_pins(gate).nth(1)).collect();
        if !second.is_empty() {
            paths.push(Path::new(|end| {
                driven.iter().map(|net| (second.contains(net) != end).into()).collect()
            }));
        }
        Trial {
            input: input.to_vec(),
            gates,
            driven,
            stimulus: Stimulus::Inject { paths },
            fidelity: Fidelity::Tuned,
            record: false,
        }
    }

    /// Edges on the M pins of `targets`, in the deck of an injection.
    pub fn injected_edges(circuit: &Circuit, input: &[Trit], targets: &[GateId]) -> Trial {
        Trial { stimulus: Stimulus::InjectedEdges, ..Trial::injection(circuit, input, targets) }
    }

    /// The same without shortcuts: on the unmodified models, and on the whole circuit if it is small.
    pub fn in_full(&self, circuit: &Circuit) -> Trial {
        let stimulus = self.stimulus.clone().in_time();
        Trial { stimulus, fidelity: Fidelity::Exact, ..self.clone().widened(circuit) }
    }

    /// The same on the whole circuit if it is small, with its waveforms kept.
    pub fn widened(self, circuit: &Circuit) -> Trial {
        Trial {
            gates: if circuit.is_small() { circuit.cells() } else { self.gates },
            record: true,
            ..self
        }
    }

    /// A sweep refined as far as the arithmetic allows.
    pub fn refined_fully(mut self) -> Trial {
        if let Stimulus::Sweep { finest_v, .. } = &mut self.stimulus {
            *finest_v = FINEST_V;
        }
        self
    }

    /// The nets with a voltage in the trace.
    pub fn watched(&self, circuit: &Circuit) -> BTreeSet<Net> {
        self.gates
            .iter()
            .map(|&gate| circuit.netlist.net_of(gate))
            .chain(self.driven.iter().copied())
            .collect()
    }

    /// Every net's value while the driven nets have `levels`. Other Ms of the input stay at 0.
    pub fn at_rest(&self, circuit: &Circuit, levels: &[bool]) -> Vec<bool> {
        let mut values = Vec::new();
        for net in Net::first(circuit.netlist.net_count()) {
            let forced = self.driven.iter().zip(levels).find(|pair| *pair.0 == net);
            values.push(match (forced, circuit.netlist.driver(net)) {
                (Some((_, &level)), _) => level,
                (None, None) => self.input[net] == Trit::One,
                (None, Some(gate)) => {
                    let pins = circuit.netlist.gates[gate].inputs.iter();
                    let row = pins.rfold(0, |row, &pin| 2 * row + usize::from(values[pin]));
                    circuit.netlist.kind_of(gate).function.at(row)
                }
            });
        }
        values
    }

    /// `stretch` gives a transient more time, and a DC analysis a tighter tolerance.
    pub fn job(&self, bench: &Testbench, stretch: f64) -> Job {
        let start = self.stimulus.start(bench.conditions().vdd_v);
        let rest = self
            .at_rest(bench.circuit, &start.map_or(vec![], |level| vec![level; self.driven.len()]));
        let mut deck = bench.wire(&self.gates, &rest, &self.driven, self.fidelity);
        match self.stimulus.is_static() {
            true if stretch > 1.0 => deck.tighten(stretch),
            false if self.fidelity == Fidelity::Tuned && !self.record => bench.screen(&mut deck),
            // At DC, bypassing makes up points within the narrowest windows.
            _ => {}
        }
        let (driven, rests) =
            (self.driven.iter().map(|&net| node(net)), self.rests(bench, stretch));
        let analysis = self.stimulus.apply(bench, &mut deck, driven.collect(), &rests);
        let nodes = self.watched(bench.circuit).into_iter().map(node);
        let mut watch: Vec<String> = nodes.chain([SUPPLY_CURRENT.into()]).collect();
        if !rests.is_empty() {
            watch.extend(bench.hidden_nodes(&self.gates).into_iter().map(|hidden| hidden.node));
        }
        deck.finish(analysis, watch)
    }

    pub fn rests(&self, bench: &Testbench, stretch: f64) -> Vec<Rest> {
        let phase_s = stretch * self.settling_fo4(bench) * bench.fo4.delay_s;
        self.stimulus.rests(bench, self.driven.len(), phase_s)
    }

    /// A guess at how long an edge takes to pass. The judge checks that it was long enough.
    fn settling_fo4(&self, bench: &Testbench) -> f64 {
        let circuit = bench.circuit;
        let values = circuit.netlist.evaluate(&self.input);
        let mut arrival = vec![0.0; values.len()];
        let mut last_fo4: f64 = 0.0;
        for gate in
            circuit.slice(&values).into_iter().filter(|gate| self.gates.binary_search(gate).is_ok())
        {
            let net = circuit.netlist.net_of(gate);
            let pins =
                circuit.netlist.gates[gate].inputs.iter().filter(|&&pin| values[pin] == Trit::M);
            let fanout = circuit.readers[net].len() as f64
                + circuit.wire_f(net, bench.pvt.tech.loads) / bench.fo4.pin_f;
            let own_fo4 = pins.map(|&pin| arrival[pin]).fold(0.0, f64::max) + 1.2 + fanout / 4.0;
            last_fo4 = last_fo4.max(own_fo4);
            arrival[net] = if self.driven.contains(&net) { 0.0 } else { own_fo4 };
        }
        5.0 + last_fo4
    }
}
