//! A trial: one input of the circuit, the gates to simulate, and what its Ms do. Plans the deck.

use std::collections::BTreeSet;

use super::schedule::Rest;
use super::stimulus::{FINEST_V, Stimulus, SweepPath};
use crate::experiment::circuit::{Circuit, ascending};
use crate::experiment::pattern::gate_output;
use crate::experiment::testbench::{Testbench, node};
use crate::logic::Trit;
use crate::netlist::{GateId, Net};
use crate::spice::{Analysis, Job, SUPPLY_CURRENT};
use crate::tech::Fidelity;

#[derive(Clone, Debug)]
pub struct Trial {
    pub input: Vec<Trit>,
    /// These and the `driven` nets are in ascending order.
    pub gates: Vec<GateId>,
    pub driven: Vec<Net>,
    /// The one net to judge, where the others lack some of their aggressors.
    pub victim: Option<Net>,
    pub stimulus: Stimulus,
    pub fidelity: Fidelity,
    /// Where the gates' outputs start, if that is known better than from their logic values.
    pub start_v: Vec<NetVoltage>,
    /// Whether a transient may run with looser settings than ngspice's own.
    pub relaxed: bool,
    /// Whether to keep the waveforms and the deck, which costs memory.
    pub record: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct NetVoltage {
    pub net: Net,
    pub volts: f64,
}

/// The nets that are M.
pub fn metastable(values: &[Trit]) -> Vec<Net> {
    Net::first(values.len()).filter(|&net| values[net] == Trit::M).collect()
}

impl Trial {
    /// With every shortcut: the tuned models, looser settings, and no waveforms kept.
    pub fn new(input: &[Trit], gates: Vec<GateId>, driven: Vec<Net>, stimulus: Stimulus) -> Trial {
        Trial {
            input: input.to_vec(),
            gates,
            driven,
            victim: None,
            stimulus,
            fidelity: Fidelity::Tuned,
            start_v: Vec::new(),
            relaxed: true,
            record: false,
        }
    }

    /// A stimulus on the primary Ms of the input's slice. In time, stable pins have their real
    /// drivers too, because an edge couples back into them. At DC they draw no current to speak of.
    pub fn on_slice(circuit: &Circuit, input: &[Trit], stimulus: Stimulus) -> Trial {
        let slice = circuit.slice(&circuit.netlist.evaluate(input));
        let gates =
            if stimulus.is_static() { slice } else { circuit.with_drivers(&slice, |_| true) };
        Trial::new(input, gates, metastable(input), stimulus)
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
        let driven: Vec<Net> = ascending(gates.iter().flat_map(m_pins));
        let mut paths = vec![SweepPath::diagonal(driven.len())];
        // Two Ms at a gate also move against each other.
        let second: Vec<Net> = targets.iter().filter_map(|gate| m_pins(gate).nth(1)).collect();
        if !second.is_empty() {
            paths.push(SweepPath::new(|end| {
                driven.iter().map(|net| (second.contains(net) != end).into()).collect()
            }));
        }
        Trial::new(input, gates, driven, Stimulus::Inject { paths })
    }

    /// This trial without shortcuts: on the unmodified models, and on the whole circuit if it is small.
    pub fn in_full(&self, circuit: &Circuit) -> Trial {
        let stimulus = self.stimulus.clone().in_time();
        Trial {
            stimulus,
            fidelity: Fidelity::Exact,
            relaxed: false,
            ..self.clone().widened(circuit)
        }
    }

    /// This trial on the whole circuit if it is small, with its waveforms kept.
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

    /// Whether it runs with [`Testbench::skim`]. At DC and on a slow ramp it must not, as bypassing
    /// devices would make up points within the narrowest windows.
    pub fn is_skimmed(&self) -> bool {
        self.relaxed
            && !self.record
            && !self.stimulus.is_static()
            && !matches!(self.stimulus, Stimulus::Ramp { .. })
    }

    pub fn has(&self, gate: GateId) -> bool {
        self.gates.binary_search(&gate).is_ok()
    }

    /// The gates that decide what `nets` do: those of this trial that read them, all through which an
    /// M reaches either, and their neighbours as drivers and loads.
    pub fn around(&self, circuit: &Circuit, nets: &[Net]) -> Vec<GateId> {
        let netlist = &circuit.netlist;
        let values = netlist.evaluate(&self.input);
        let demanded = circuit.demanded(&self.input);
        let is_on_m_path = |net: Net| {
            let sees_m = |gate: GateId| circuit.pattern(gate, &values).contains(&Trit::M);
            netlist.driver(net).is_some_and(|gate| self.has(gate) && sees_m(gate))
        };
        let readers = nets.iter().flat_map(|&net| &circuit.readers[net]);
        let aggressors = readers.map(|reader| netlist.net_of(reader.gate));
        let ends: Vec<Net> = nets.iter().copied().chain(aggressors).collect();
        let paths = circuit.cone(&ends, is_on_m_path);
        // With only some of its pins moving, a hazard's output could be wrong for good.
        let loads = circuit.with_readers(&paths).into_iter();
        let loads =
            loads.filter(|&gate| values[netlist.net_of(gate)] == demanded[netlist.net_of(gate)]);
        let own = nets.iter().filter_map(|&net| netlist.driver(net));
        let own = own.filter(|&gate| circuit.has_transistors(gate));
        let drivers = circuit.with_drivers(&paths, |net| values[net] != Trit::M);
        ascending(loads.chain(own).chain(drivers))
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

    /// Forces the driven nets, which may be inner ones, to `levels`, and lets only `gates` follow.
    fn propagate(
        &self,
        circuit: &Circuit,
        mut values: Vec<bool>,
        levels: &[bool],
        gates: impl Iterator<Item = GateId>,
    ) -> Vec<bool> {
        let netlist = &circuit.netlist;
        let forced = &self.driven[..levels.len()];
        for (&net, &level) in forced.iter().zip(levels) {
            values[net] = level;
        }
        for gate in gates.filter(|&gate| forced.binary_search(&netlist.net_of(gate)).is_err()) {
            values[netlist.net_of(gate)] = gate_output(netlist, gate, |pin| values[pin]);
        }
        values
    }

    /// `stretch` gives a transient more time, and a DC analysis a tighter tolerance.
    pub fn job(&self, bench: &Testbench, stretch: f64) -> Job {
        let start = self.at_start(bench);
        let mut deck =
            bench.wire(&self.gates, &start, &self.driven, self.fidelity, Some(&self.input));
        if !self.start_v.is_empty() {
            deck.start_from(self.start_v.iter().map(|start| (node(start.net), start.volts)));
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

    /// The length of its transient. Zero at DC.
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
