//! Chooses the trials of the circuit layer. Pure.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::stimulus::{Stimulus, SweepPath};
use super::trial::{Trial, metastable};
use crate::experiment::circuit::{Circuit, WHOLE_LIMIT, ascending};
use crate::experiment::pattern::count_m;
use crate::logic::{Trit, resolve};
use crate::netlist::{GateId, Net};
use crate::proof::{self, CoveringInput, Situation};

/// The grid of the plotted sweep, and how far it is refined: finer would not show.
const PLOT_STEPS: usize = 50;
const PLOT_FINEST_V: f64 = 1e-6;

/// Each inverting stage costs over three bits of the input, so an `f64` runs out before this many.
const REACH_STAGES: usize = 15;

/// A zoom nearer to the rounding noise mostly fails, and slowly.
const HELD_FINEST_V: f64 = 1e-12;

/// The most situations for one deck. An operating point takes time with the square of the size.
const MAX_TARGETS: usize = 64;

/// The sweep paths for `count` Ms: each alone with the others low, then high; and all together.
pub fn paths(count: usize) -> Vec<SweepPath> {
    let singles = if count > 1 { 0..count } else { 0..0 };
    let alone =
        singles.flat_map(|moving| [0.0, 1.0].map(|others| SweepPath::alone(count, moving, others)));
    alone.chain([SweepPath::diagonal(count)]).collect()
}

/// A covering input on which a situation arises. The lesser is the nearer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct NearestInput {
    /// How many gates lead to the situation.
    gates_before: usize,
    index: usize,
}

/// Moves each situation to the input on which the fewest gates lead to it, which makes its window wide
/// and its decks small. One input keeps its own, to show how deep an M can be held.
pub fn nearest(circuit: &Circuit, covering: &[CoveringInput]) -> Vec<CoveringInput> {
    let netlist = &circuit.netlist;
    let deepest = |entry: &&CoveringInput| {
        let stages = stages(circuit, &netlist.evaluate(&entry.input));
        let own = entry.situations.iter().map(|it| stages[netlist.net_of(it.gate)]);
        (own.max().min(Some(REACH_STAGES)), Reverse(count_m(&entry.input)))
    };
    let kept = covering.iter().rev().max_by_key(deepest);
    let mut nearest_inputs: BTreeMap<Situation, NearestInput> = BTreeMap::new();
    for (index, entry) in covering.iter().enumerate() {
        let values = netlist.evaluate(&entry.input);
        let mut before: Vec<usize> = vec![0; values.len()];
        for gate in circuit.slice(&values) {
            let pins = circuit.m_pins(gate, &values);
            let count = pins.fold(1, |count: usize, pin| count.saturating_add(before[pin]));
            before[netlist.net_of(gate)] = count;
            let here = NearestInput { gates_before: count, index };
            let nearest = nearest_inputs.entry(circuit.situation(gate, &values)).or_insert(here);
            *nearest = here.min(*nearest);
        }
    }
    let emptied =
        |entry: &CoveringInput| CoveringInput { input: entry.input.clone(), situations: vec![] };
    let mut moved: Vec<CoveringInput> = covering.iter().map(emptied).collect();
    for (index, entry) in covering.iter().enumerate() {
        let stays = kept.is_some_and(|kept| std::ptr::eq(kept, entry));
        for situation in &entry.situations {
            let nearest = match nearest_inputs.get(situation) {
                Some(nearest) if !stays => nearest.index,
                _ => index,
            };
            moved[nearest].situations.push(situation.clone());
        }
    }
    moved.retain(|entry| !entry.situations.is_empty());
    moved
}

/// Bisects a covering input for the M pins of its situations, along few paths that flip them. Gates
/// beyond the reach of the arithmetic are left to injection, and there may be no others.
pub fn bisection(circuit: &Circuit, entry: &CoveringInput) -> Option<Trial> {
    let values = circuit.netlist.evaluate(&entry.input);
    let stages = stages(circuit, &values);
    let m_pins = |gate: GateId| circuit.m_pins(gate, &values);
    let gates = entry.situations.iter().map(|situation| situation.gate);
    let targets: Vec<GateId> =
        gates.filter(|&gate| m_pins(gate).all(|pin| stages[pin] <= REACH_STAGES)).collect();
    if targets.is_empty() {
        return None;
    }
    let tracked: BTreeSet<Net> = targets.iter().copied().flat_map(m_pins).collect();
    let chosen = flipping_paths(circuit, &entry.input, &tracked);
    let stimulus = Stimulus::sweep(chosen, tracked.into_iter().collect());
    let whole = Trial::on_slice(circuit, &entry.input, stimulus).refined_to(HELD_FINEST_V);
    // At DC a gate does not load its driver, so only the paths to the targets matter.
    Some(Trial { gates: circuit.paths_to(&targets, &values), ..whole })
}

/// A sweep path, and the nets that it flips and no path chosen so far does.
#[derive(Clone)]
struct FlippingPath {
    path: SweepPath,
    nets: BTreeSet<Net>,
}

/// A greedy choice of few paths, at least one, that flip as many of the `tracked` nets as any can.
fn flipping_paths(circuit: &Circuit, input: &[Trit], tracked: &BTreeSet<Net>) -> Vec<SweepPath> {
    let flipping = |path: SweepPath| {
        let [from, to] =
            [&path.from, &path.to].map(|end| circuit.resolved(input, |m| end[m] > 0.5));
        let nets = tracked.iter().copied().filter(|&net| from[net] != to[net]).collect();
        FlippingPath { path, nets }
    };
    let mut candidates: Vec<FlippingPath> =
        paths(count_m(input)).into_iter().map(flipping).collect();
    let mut chosen: Vec<SweepPath> = Vec::new();
    while let Some(best) = candidates.iter().max_by_key(|it| it.nets.len()).cloned()
        && (chosen.is_empty() || !best.nets.is_empty())
    {
        for candidate in &mut candidates {
            candidate.nets.retain(|net| !best.nets.contains(net));
        }
        chosen.push(best.path);
    }
    chosen
}

/// For each covering input, what `trial` makes of the gates of its situations that are not `done`.
pub fn remainder(
    circuit: &Circuit,
    covering: &[CoveringInput],
    done: &BTreeSet<Situation>,
    trial: fn(&Circuit, &[Trit], &[GateId]) -> Trial,
) -> Vec<Trial> {
    let trials = |entry: &CoveringInput| -> Vec<Trial> {
        let left = entry.situations.iter().filter(|&situation| !done.contains(situation));
        let gates: Vec<GateId> = left.map(|situation| situation.gate).collect();
        gates.chunks(MAX_TARGETS).map(|gates| trial(circuit, &entry.input, gates)).collect()
    };
    covering.iter().flat_map(trials).collect()
}

/// For each M net, the fewest inverting stages between it and an input.
fn stages(circuit: &Circuit, values: &[Trit]) -> Vec<usize> {
    let mut stages = vec![0; circuit.netlist.input_count()];
    for gate in circuit.netlist.gates.indices() {
        let before = circuit.m_pins(gate, values).map(|pin| stages[pin]);
        let inverts = circuit.netlist.kind_of(gate).function.at(0);
        stages.push(before.min().unwrap_or(0) + if inverts { 1 } else { 2 });
    }
    stages
}

/// A sweep of all Ms of `input` that tracks every M net: what it takes to reproduce a hazard.
pub fn thorough_sweep(circuit: &Circuit, input: &[Trit]) -> Trial {
    let tracked = metastable(&circuit.netlist.evaluate(input));
    Trial::on_slice(circuit, input, Stimulus::sweep(paths(count_m(input)), tracked))
}

/// A sweep to be plotted: one path, a fine grid, and the outputs tracked.
pub fn plotted_sweep(circuit: &Circuit, input: &[Trit]) -> Trial {
    let values = circuit.netlist.evaluate(input);
    let stimulus = Stimulus::Sweep {
        paths: vec![SweepPath::diagonal(count_m(input))],
        steps: PLOT_STEPS,
        tracked: metastable(&values),
        finest_v: PLOT_FINEST_V,
    };
    with_outputs(circuit, Trial::on_slice(circuit, input, stimulus))
}

/// Records the trial, with the gates that drive outputs added so that every output has a trace.
pub fn with_outputs(circuit: &Circuit, trial: Trial) -> Trial {
    let drivers = circuit.outputs.iter().filter_map(|&net| circuit.netlist.driver(net));
    let real = drivers.filter(|&gate| circuit.has_transistors(gate));
    let gates = ascending(real.chain(trial.gates.iter().copied()));
    Trial { gates, record: true, ..trial }
}

/// The input that shows the circuit best: one M that reaches an output through many gates.
pub fn showcase(circuit: &Circuit, covering: &[CoveringInput]) -> Option<Vec<Trit>> {
    covering.iter().flat_map(|entry| with_one_m(&entry.input)).max_by_key(|input| {
        let demanded = circuit.demanded(input);
        let reaches_output = circuit.outputs.iter().any(|&net| demanded[net] == Trit::M);
        (reaches_output, circuit.slice(&demanded).len())
    })
}

/// For each M of `input`, the inputs that keep only that one: with the others at 0, and at 1.
fn with_one_m(input: &[Trit]) -> Vec<Vec<Trit>> {
    let mut inputs: Vec<Vec<Trit>> = Vec::new();
    for kept in metastable(input) {
        for others in [false, true] {
            let mut single = resolve(input, |_| others);
            single[kept] = Trit::M;
            inputs.push(single);
        }
    }
    inputs
}

/// Edges on seeded inputs of a network. Each starts with an M in every word, and has Ms resolved
/// until its slice can be simulated.
pub fn assembled(network: &Circuit, seed: u64, count: usize) -> Vec<Trial> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let trial = |_| {
        let mut input = proof::random_input(&network.netlist, &network.spec, &mut rng);
        loop {
            let trial = Trial::on_slice(network, &input, Stimulus::Edges);
            if trial.gates.len() <= WHOLE_LIMIT || trial.driven.len() < 2 {
                return trial;
            }
            input[trial.driven[rng.usize(..trial.driven.len())]] = Trit::from(rng.bool());
        }
    };
    (0..count).map(trial).collect()
}
