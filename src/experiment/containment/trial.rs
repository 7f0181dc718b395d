//! A trial: one input of the circuit, the gates to simulate, and what its Ms do. Plans the deck.

use std::collections::BTreeSet;

use super::stimulus::{FINEST_V, Stimulus, SweepPath};
use super::walk::Rest;
use crate::experiment::circuit::Circuit;
use crate::experiment::testbench::{Testbench, node};
use crate::logic::Trit;
use crate::netlist::{GateId, Net};
use crate::spice::{Analysis, Job, SUPPLY_CURRENT};
use crate::tech::Fidelity;

#[derive(Clone, Debug)]
pub struct Trial {
    pub input: Vec<Trit>,
    /// Both in ascending order.
    pub gates: Vec<GateId>,
    pub driven: Vec<Net>,
    /// The one net to judge, where the others lack some of their aggressors.
    pub victim: Option<Net>,
    pub stimulus: Stimulus,
    pub fidelity: Fidelity,
    /// Where the gates' outputs start, if that is known better than from their logic values.
    pub start_v: Vec<(Net, f64)>,
    /// Whether a transient may run with looser settings than ngspice's own.
    pub relaxed: bool,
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
            victim: None,
            stimulus,
            fidelity: Fidelity::Tuned,
            start_v: Vec::new(),
            relaxed: true,
            record: false,
        }
    }

    /// A stimulus on only `targets`, the gates through which the Ms reach them, and the drivers of
    /// all their stable pins.
    pub fn on_paths(
        circuit: &Circuit,
        input: &[Trit],
        targets: &[GateId],
        stimulus: Stimulus,
    ) -> Trial {
        let values = circuit.netlist.evaluate(input);
        let paths = circuit.paths_to(targets, &values);
        let gates = circuit.with_drivers(&paths, |net| values[net] != Trit::M);
        Trial { gates, ..Trial::on_slice(circuit, input, stimulus) }
    }

    /// Forces the M pins of `targets`, which keep the real drivers of their stable pins.
    pub fn injection(circuit: &Circuit, input: &[Trit], targets: &[GateId]) -> Trial {
        let values = circuit.netlist.evaluate(input);
        let gates = circuit.with_drivers(targets, |net| values[net] != Trit::M);
        let m_pins = |gate: &GateId| circuit.m_pins(*gate, &values);
        let driven: Vec<Net> =
            gates.iter().flat_map(m_pins).collect::<BTreeSet<Net>>().into_iter().collect();
        let mut paths = vec![SweepPath::diagonal(driven.len())];
        // Two Ms at a gate also move against each other.
        let second: Vec<Net> = targets.iter().filter_map(|gate| m_pins(gate).nth(1)).collect();
        if !second.is_empty() {
            paths.push(SweepPath::new(|end| {
                driven.iter().map(|net| (second.contains(net) != end).into()).collect()
            }));
        }
        Trial {
            input: input.to_vec(),
            gates,
            driven,
            victim: None,
            stimulus: Stimulus::Inject { paths },
            fidelity: Fidelity::Tuned,
            start_v: Vec::new(),
            relaxed: true,
            record: false,
        }
    }

    /// The same without shortcuts: on the unmodified models, and on the whole circuit if it is small.
    pub fn in_full(&self, circuit: &Circuit) -> Trial {
        let stimulus = self.stimulus.clone().in_time();
        Trial {
            stimulus,
            fidelity: Fidelity::Exact,
            relaxed: false,
            ..self.clone().widened(circuit)
        }
    }

    /// The same on the whole circuit if it is small, with its waveforms kept.
    pub fn widened(self, circuit: &Circuit) -> Trial {
        if circuit.is_small() {
            Trial { gates: circuit.cells(), victim: None, record: true, ..self }
        } else {
            Trial { record: true, ..self }
        }
    }

    /// A sweep refined as far as the arithmetic allows.
    pub fn refined_fully(self) -> Trial {
        self.refined_to(FINEST_V)
    }

    pub fn refined_to(mut self, spacing_v: f64) -> Trial {
        if let Stimulus::Sweep { finest_v, .. } = &mut self.stimulus {
            *finest_v = spacing_v;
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

    /// At DC and on a slow ramp, bypassing would make up points within the narrowest windows.
    pub fn is_skimmed(&self) -> bool {
        self.relaxed
            && !self.record
            && !self.stimulus.is_static()
            && !matches!(self.stimulus, Stimulus::Ramp { .. })
    }

    pub fn has(&self, gate: GateId) -> bool {
        self.gates.binary_search(&gate).is_ok()
    }

    /// The gates that decide what `nets` do: those of this trial that read them, all that an M stirs
    /// on the way to either, and their neighbours as drivers and loads.
    pub fn around(&self, circuit: &Circuit, nets: &[Net]) -> Vec<GateId> {
        let netlist = &circuit.netlist;
        let values = netlist.evaluate(&self.input);
        let demanded = circuit.demanded(&self.input);
        let stirred = |net: Net| {
            let sees_m = |gate: GateId| circuit.pattern(gate, &values).contains(&Trit::M);
            netlist.driver(net).is_some_and(|gate| self.has(gate) && sees_m(gate))
        };
        let readers = nets.iter().flat_map(|&net| &circuit.readers[net]);
        let aggressors = readers.map(|reader| netlist.net_of(reader.gate));
        let paths =
            circuit.cone(&nets.iter().copied().chain(aggressors).collect::<Vec<_>>(), stirred);
        // With only some of its pins moving, a hazard's output could be wrong for good.
        let loads = circuit.with_readers(&paths).into_iter();
        let loads =
            loads.filter(|&gate| values[netlist.net_of(gate)] == demanded[netlist.net_of(gate)]);
        let own = nets.iter().filter_map(|&net| netlist.driver(net));
        let own = own.filter(|&gate| !netlist.gates[gate].inputs.is_empty());
        let drivers = circuit.with_drivers(&paths, |net| values[net] != Trit::M);
        loads.chain(own).chain(drivers).collect::<BTreeSet<GateId>>().into_iter().collect()
    }

    /// Every net's value at the start. Ms of the input that are not driven stay at 0.
    fn at_start(&self, bench: &Testbench) -> Vec<bool> {
        let levels = self.stimulus.start(bench.conditions().vdd_v, self.driven.len());
        let mut values: Vec<bool> = self.input.iter().map(|&trit| trit == Trit::One).collect();
        values.resize(bench.circuit.netlist.net_count(), false);
        self.propagate(bench.circuit, values, &levels, bench.circuit.netlist.gates.indices())
    }

    /// Every net's value at each of the `rests`. Only the trial's gates follow the driven nets.
    pub fn at_rests(&self, bench: &Testbench, rests: &[Rest]) -> Vec<Vec<bool>> {
        let start = self.at_start(bench);
        let gates = self.gates.iter().copied();
        rests
            .iter()
            .map(|rest| self.propagate(bench.circuit, start.clone(), &rest.levels, gates.clone()))
            .collect()
    }

    fn propagate(
        &self,
        circuit: &Circuit,
        mut values: Vec<bool>,
        levels: &[bool],
        gates: impl Iterator<Item = GateId>,
    ) -> Vec<bool> {
        let netlist = &circuit.netlist;
        let forced = &self.driven[..levels.len()];
        forced.iter().zip(levels).for_each(|(&net, &level)| values[net] = level);
        for gate in gates.filter(|&gate| forced.binary_search(&netlist.net_of(gate)).is_err()) {
            let pins = netlist.gates[gate].inputs.iter();
            let row = pins.rfold(0, |row, &pin| 2 * row + usize::from(values[pin]));
            values[netlist.net_of(gate)] = netlist.kind_of(gate).function.at(row);
        }
        values
    }

    /// `stretch` gives a transient more time, and a DC analysis a tighter tolerance.
    pub fn job(&self, bench: &Testbench, stretch: f64) -> Job {
        let values = bench.circuit.netlist.evaluate(&self.input);
        let is_stable = |net: Net| values[net] != Trit::M;
        let start = self.at_start(bench);
        let mut deck =
            bench.wire_with_stable(&self.gates, &start, &self.driven, self.fidelity, is_stable);
        if !self.start_v.is_empty() {
            deck.start_from(self.start_v.iter().map(|&(net, volts)| (node(net), volts)));
        }
        if matches!(self.stimulus, Stimulus::Sweep { .. }) {
            deck.allow_flips(self.gates.len());
        }
        if self.stimulus.is_static() && stretch > 1.0 {
            deck.tighten(stretch);
        }
        let driven = self.driven.iter().map(|&net| node(net));
        let rests = self.rests(bench, stretch);
        let mut analysis = self.stimulus.apply(bench, &mut deck, driven.collect(), &rests);
        if let Analysis::Transient(time) = &mut analysis
            && self.is_skimmed()
        {
            bench.skim(&mut deck, time, self.stimulus.is_smooth());
        }
        let nodes = self.watched(bench.circuit).into_iter().map(node);
        let mut watch: Vec<String> = nodes.chain([SUPPLY_CURRENT.into()]).collect();
        if !rests.is_empty() {
            watch.extend(bench.hidden_nodes(&self.gates).into_iter().map(|hidden| hidden.node));
        }
        deck.finish(analysis, watch)
    }

    pub fn rests(&self, bench: &Testbench, stretch: f64) -> Vec<Rest> {
        let phase_s = stretch * self.settling_fo4(bench) * bench.fo4.patience_s();
        self.stimulus.rests(bench, self.driven.len(), phase_s)
    }

    /// Of its transient. Zero at DC.
    pub fn duration_fo4(&self, bench: &Testbench) -> f64 {
        self.rests(bench, 1.0).last().map_or(0.0, |rest| rest.time_s / bench.fo4.delay_s)
    }

    /// A guess at how long an edge takes to pass. The judge checks that it was long enough.
    fn settling_fo4(&self, bench: &Testbench) -> f64 {
        let circuit = bench.circuit;
        let values = circuit.netlist.evaluate(&self.input);
        let mut arrival = vec![0.0; values.len()];
        let mut last_fo4: f64 = 0.0;
        for gate in circuit.slice(&values).into_iter().filter(|&gate| self.has(gate)) {
            let net = circuit.netlist.net_of(gate);
            let pins = circuit.m_pins(gate, &values);
            let fanout = circuit.readers[net].len() as f64
                + circuit.wire_f(net, bench.pvt.tech.loads) / bench.fo4.pin_f;
            let own_fo4 = pins.map(|pin| arrival[pin]).fold(0.0, f64::max) + 1.2 + fanout / 4.0;
            last_fo4 = last_fo4.max(own_fo4);
            arrival[net] = if self.driven.contains(&net) { 0.0 } else { own_fo4 };
        }
        5.0 + last_fo4
    }
}
