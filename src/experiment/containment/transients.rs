//! Gives every situation an edge, in time that grows only with the gates.
//!
//! Covering inputs and their slices both grow with the circuit, so pulsing them all takes quadratic
//! time. The slices that should disturb a stable net most get a ration of work. The situations that
//! those leave get another, on only the gates that lead to them, and injection does the rest. Rations
//! hold only while the verdict is in no doubt.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::judge::observe_on;
use super::observation::{FAR_INSIDE, Observation, ranked, situations};
use super::plan;
use super::stimulus::Stimulus;
use super::trial::Trial;
use crate::engine::Engine;
use crate::experiment::Effort;
use crate::experiment::evidence::Evidence;
use crate::experiment::testbench::Testbench;
use crate::logic::Trit;
use crate::netlist::Net;
use crate::proof::{CoveringInput, Situation};

/// In gates simulated for one fan-out-of-four delay, for each gate of the circuit.
const SLICE_RATION: f64 = 200.0;
const WAY_RATION: f64 = 300.0;
const OSCILLATION_RATION: f64 = 120.0;
/// A smaller circuit gets the rations of one with so many gates.
const LEAST_GATES: usize = 500;
/// So many of the inputs that edges disturbed most also get the oscillation.
const OSCILLATED: usize = 8;

/// How many of each ration there are. Quick effort pulses few inputs anyway.
pub fn rations(effort: Effort) -> f64 {
    if effort == Effort::Standard { 1.0 } else { f64::INFINITY }
}

/// Edges from the input, on the slices of `pulsed` and then on ways to the other situations; and by
/// injection where an M pin did not swing. A net can be M in the model and still keep its value in
/// every resolution.
pub fn pulse(
    engine: &Engine,
    bench: Testbench,
    covering: &[CoveringInput],
    pulsed: &[CoveringInput],
    rations: f64,
    evidence: &mut Evidence,
) -> Vec<Observation> {
    let circuit = bench.circuit;
    let swung = |seen: &[Observation]| situations(circuit, seen, |seen| &seen.swung);
    let (chosen, spared) = slices(&bench, pulsed, rations);
    let mut seen = evidence.admit_all(observe_on(engine, "edges", bench, &chosen));
    let (near, far) = if spared.is_empty() {
        Default::default()
    } else {
        ways(&bench, covering, &swung(&seen), rations)
    };
    seen.extend(evidence.admit_all(observe_on(engine, "edges", bench, &near)));
    let from_input = swung(&seen);
    let trials = plan::remainder(circuit, covering, &from_input, Trial::injected_edges);
    seen.extend(evidence.admit_all(observe_on(engine, "injected edges", bench, &trials)));
    if evidence.witnesses.is_empty() && is_close(&bench, &seen) {
        seen.extend(evidence.admit_all(observe_on(engine, "edges", bench, &spared)));
    } else if !far.is_empty() {
        let left = covering
            .iter()
            .flat_map(|entry| &entry.situations)
            .filter(|it| !from_input.contains(it));
        evidence.note([format!(
            "To bound the time, {} situations got their edges by injection, not from an input.",
            left.count()
        )]);
    }
    seen
}

/// Edges on whole slices: those within the ration, and those beyond it.
pub fn slices(
    bench: &Testbench,
    inputs: &[CoveringInput],
    rations: f64,
) -> (Vec<Trial>, Vec<Trial>) {
    let trial =
        |entry: &CoveringInput| Trial::on_slice(bench.circuit, &entry.input, Stimulus::Edges);
    let mut trials: Vec<Trial> = inputs.iter().map(trial).collect();
    trials.sort_by_cached_key(|trial| Reverse(aggressors(bench, trial)));
    afford(bench, trials, rations * SLICE_RATION)
}

/// The same on the ways to the situations that are not `done`, the shortest first.
pub fn ways(
    bench: &Testbench,
    covering: &[CoveringInput],
    done: &BTreeSet<Situation>,
    rations: f64,
) -> (Vec<Trial>, Vec<Trial>) {
    let nearest = plan::nearest(bench.circuit, covering);
    let mut trials = plan::remainder(bench.circuit, &nearest, done, Trial::on_way);
    trials.sort_by_key(|trial| trial.gates.len());
    afford(bench, trials, rations * WAY_RATION)
}

/// The oscillation, on the inputs that edges disturbed most.
pub fn oscillations(bench: &Testbench, seen: &[Observation], rations: f64) -> Vec<Trial> {
    let pulsed = seen.iter().filter(|seen| matches!(seen.trial.stimulus, Stimulus::Edges));
    let worst = ranked(pulsed).into_iter().map(|seen| &seen.trial);
    oscillate(bench, worst, if is_close(bench, seen) { f64::INFINITY } else { rations })
}

/// The oscillation in place of the first of `edges`.
pub fn oscillate<'a>(
    bench: &Testbench,
    edges: impl Iterator<Item = &'a Trial>,
    rations: f64,
) -> Vec<Trial> {
    let trials =
        edges.take(OSCILLATED).map(|it| Trial { stimulus: Stimulus::Oscillation, ..it.clone() });
    afford(bench, trials.collect(), rations * OSCILLATION_RATION).0
}

/// Whether the worst net is still in its band, but a somewhat worse input could take it out.
fn is_close(bench: &Testbench, seen: &[Observation]) -> bool {
    let worst_v = seen.iter().map(Observation::deviation_v).fold(0.0, f64::max);
    worst_v > FAR_INSIDE * bench.conditions().band_v() && !bench.conditions().violates(worst_v)
}

/// The first of `trials` and each further one that the rest of the ration allows; then the others.
fn afford(bench: &Testbench, trials: Vec<Trial>, ration: f64) -> (Vec<Trial>, Vec<Trial>) {
    let whole = ration * bench.circuit.netlist.gates.len().max(LEAST_GATES) as f64;
    let mut spent: f64 = 0.0;
    trials.into_iter().partition(|trial| {
        let work = trial.gates.len() as f64 * trial.duration_fo4(bench);
        let fits = spent == 0.0 || spent + work <= whole;
        spent += if fits { work } else { 0.0 };
        fits
    })
}

/// The most gates that switch while they read one stable net. Each couples into it.
fn aggressors(bench: &Testbench, trial: &Trial) -> usize {
    let netlist = &bench.circuit.netlist;
    let values = netlist.evaluate(&trial.input);
    let switching = trial.gates.iter().filter(|&&gate| values[netlist.net_of(gate)] == Trit::M);
    let pins = switching.flat_map(|&gate| &netlist.gates[gate].inputs);
    let mut readers: BTreeMap<Net, usize> = BTreeMap::new();
    for &net in pins.filter(|&&net| values[net] != Trit::M && netlist.driver(net).is_some()) {
        *readers.entry(net).or_default() += 1;
    }
    readers.into_values().max().unwrap_or(0)
}
