//! The mean energy of a transition between two random inputs.
//!
//! A few transitions are too noisy a sample, and a large circuit too big to simulate. So ngspice
//! measures the energy for each unit of capacitance that the gate-level model switches, on a few
//! transitions and the first gates, and the model gives the mean over many and over all.

use super::events::{Activity, GateModel, Transition};
use crate::engine::Engine;
use crate::experiment::circuit::{Circuit, WHOLE_LIMIT};
use crate::experiment::evidence::Doubt;
use crate::experiment::testbench::{Testbench, node};
use crate::netlist::{GateId, Net};
use crate::spice::{Analysis, Job, Measure, SUPPLY_CURRENT, Wave};
use crate::tech::Fidelity;

/// Transitions in the model.
const MODELLED: usize = 1000;
/// A pulse shorter than this share of its slew does not form. It lies between the search's two.
const INERTIA: f64 = 0.6;
/// What a gate switches inside itself, in inverter inputs for each transistor.
const SELF_LOAD: f64 = 0.3;

#[derive(Clone, Debug)]
pub struct Energy {
    pub per_transition_j: f64,
    /// The supply current with all inputs stable, scaled by transistors to the whole circuit.
    pub idle_current_a: f64,
    /// What the deck prints: the energy of so many transitions together, on so many gates.
    pub simulated_j: f64,
    pub transitions: usize,
    pub gates: usize,
    pub deck: String,
}

/// How many ngspice simulates. A larger circuit switches enough gates in fewer.
pub fn transitions(circuit: &Circuit) -> usize {
    if circuit.netlist.gates.len() <= 100 { 4 } else { 2 }
}

impl Energy {
    pub fn run(
        engine: &Engine,
        bench: Testbench,
        model: &GateModel,
        seed: u64,
    ) -> Result<Energy, Doubt> {
        let netlist = &bench.circuit.netlist;
        let all = bench.circuit.cells();
        let first = &all[..all.len().min(WHOLE_LIMIT)];
        let transitions = transitions(bench.circuit);
        let mut rng = fastrand::Rng::with_seed(seed);
        let random = |_| -> Vec<bool> { (0..netlist.input_count()).map(|_| rng.bool()).collect() };
        let inputs: Vec<Vec<bool>> = (0..=MODELLED).map(random).collect();
        let switched = SwitchedLoad::of(&bench, model, &inputs, first, transitions);
        let rest = bench.circuit.levels(&inputs[0]);
        let job = plan(&bench, first, &rest, &inputs[1..=transitions], &switched.times_s);
        let start_s = bench.fo4.start_s();
        let vdd_v = bench.conditions().vdd_v;
        let current = engine
            .run("energy", &[&job], |&job| job.clone(), |_, _, trace| trace.wave(SUPPLY_CURRENT))
            .remove(0)?;
        let simulated_j = -vdd_v * current.integral(start_s, current.end_s());
        let size =
            |gates: &[GateId]| -> f64 { gates.iter().map(|&gate| transistors(&bench, gate)).sum() };
        let notes =
            bench.notes(format!("Supply energy of {transitions} random transitions"), first);
        Ok(Energy {
            per_transition_j: if switched.simulated_f > 0.0 {
                simulated_j * switched.mean_f / switched.simulated_f
            } else {
                0.0
            },
            idle_current_a: -current.at(0.0) * size(&all) / size(first),
            simulated_j,
            transitions,
            gates: first.len(),
            deck: job.standalone(&notes, Some(&Measure::Energy { start_s, vdd_v })),
        })
    }
}

fn transistors(bench: &Testbench, gate: GateId) -> f64 {
    bench.cell_of(gate).transistors() as f64
}

/// The capacitance that the gate-level model switches.
struct SwitchedLoad {
    /// In the whole circuit, as a mean over all transitions.
    mean_f: f64,
    /// In the gates and transitions that ngspice simulates, as a sum.
    simulated_f: f64,
    /// When each of those transitions begins, and when the last is over.
    times_s: Vec<f64>,
}

impl SwitchedLoad {
    /// From each of `inputs` to the next. ngspice gets the `first` gates, and so many `transitions`.
    fn of(
        bench: &Testbench,
        model: &GateModel,
        inputs: &[Vec<bool>],
        first: &[GateId],
        transitions: usize,
    ) -> SwitchedLoad {
        let netlist = &bench.circuit.netlist;
        let all = bench.circuit.cells();
        let weight_f = |&gate: &GateId| {
            model.loads_f[netlist.net_of(gate)]
                + SELF_LOAD * bench.fo4.pin_f * transistors(bench, gate)
        };
        let weights_f: Vec<f64> = all.iter().map(weight_f).collect();
        let mut activity = Activity::default();
        let mut load =
            SwitchedLoad { mean_f: 0.0, simulated_f: 0.0, times_s: vec![bench.fo4.start_s()] };
        for (index, pair) in inputs.windows(2).enumerate() {
            let transition = Transition { before: pair[0].clone(), after: pair[1].clone() };
            model.simulate(&transition, INERTIA, &mut activity);
            let toggles = |gate: GateId| activity.of(netlist.net_of(gate)).len() as f64;
            let switched_f = |gates: &[GateId]| -> f64 {
                gates.iter().zip(&weights_f).map(|(&gate, weight_f)| toggles(gate) * weight_f).sum()
            };
            load.mean_f += switched_f(&all) / MODELLED as f64;
            if index < transitions {
                load.simulated_f += switched_f(first);
                let lasts_s =
                    first.iter().filter_map(|&gate| activity.last_s(netlist.net_of(gate)));
                let last_s = lasts_s.fold(0.0, f64::max);
                load.times_s.push(load.times_s[index] + 1.1 * last_s + 3.0 * bench.fo4.edge_s());
            }
        }
        load
    }
}

/// From `rest` through each of `inputs`, the k-th beginning at `times_s[k]`.
fn plan(
    bench: &Testbench,
    gates: &[GateId],
    rest: &[bool],
    inputs: &[Vec<bool>],
    times_s: &[f64],
) -> Job {
    let driven: Vec<Net> = bench
        .boundary(gates)
        .into_iter()
        .filter(|&net| net < bench.circuit.netlist.input_count())
        .collect();
    let mut deck = bench.wire(gates, rest, &driven, Fidelity::Exact, None);
    for &net in &driven {
        let levels = inputs.iter().map(|input| bench.conditions().rail_v(input[net]));
        let wave = Wave::steps(
            bench.conditions().rail_v(rest[net]),
            bench.fo4.edge_s(),
            times_s.iter().copied().zip(levels),
        );
        deck.drive(&node(net), &wave);
    }
    deck.finish(
        Analysis::Transient(bench.fo4.timebase(times_s[inputs.len()])),
        vec![SUPPLY_CURRENT.into()],
    )
}
