//! Gives every situation an edge, in time that grows only with the gates.
//!
//! Covering inputs and their slices both grow with the circuit, so pulsing them all takes quadratic
//! time. Past a ration of work, only some slices run whole. Of the others, the parts run that bring
//! about a new situation, or a net's largest crowd. A part lacks some of its loads, so the worst run
//! again as slices. The ration holds only while the verdict is in no doubt.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::judge::observe_on;
use super::observation::{CLEARLY, FAR_INSIDE, Observation, ranked, situations};
use super::stimulus::Stimulus;
use super::trial::Trial;
use super::{crowd, plan};
use crate::engine::Engine;
use crate::experiment::Effort;
use crate::experiment::evidence::Evidence;
use crate::experiment::testbench::Testbench;
use crate::proof::{CoveringInput, Situation};

/// In gates simulated for one fan-out-of-four delay, for each gate of the circuit.
const SLICE_RATION: f64 = 150.0;
const PART_RATION: f64 = 350.0;
const OSCILLATION_RATION: f64 = 120.0;
/// A smaller circuit gets the rations of one with so many gates.
const LEAST_GATES: usize = 500;
/// Parts among so many worst trials run again as slices, in up to so many rounds.
const PROMOTED: usize = 4;
const ROUNDS: usize = 3;
/// So many of the inputs that edges disturbed most also get the oscillation.
const OSCILLATED: usize = 8;

/// How many of each ration there are. Quick effort pulses few inputs anyway.
pub fn rations(effort: Effort) -> f64 {
    if effort == Effort::Standard { 1.0 } else { f64::INFINITY }
}

/// Edges from the input, on the slices of `pulsed` or their parts; and by injection where an M pin did
/// not swing. A net can be M in the model and still keep its value in every resolution.
pub fn pulse(
    engine: &Engine,
    bench: Testbench,
    covering: &[CoveringInput],
    pulsed: &[CoveringInput],
    rations: f64,
    evidence: &mut Evidence,
) -> Vec<Observation> {
    let (circuit, is_open) = (bench.circuit, evidence.witnesses.is_empty());
    let mut run = |stage: &str, trials: &[Trial]| {
        evidence.admit_all(observe_on(engine, stage, bench, trials))
    };
    let swung = |seen: &[Observation]| situations(circuit, seen, |seen| &seen.swung);
    let (chosen, mut spared) = slices(&bench, pulsed, rations);
    let mut seen = run("edges", &chosen);
    seen.extend(run("edges", &parts(&bench, covering, &chosen, &spared, &swung(&seen), rations)));
    let trials = plan::remainder(circuit, covering, &swung(&seen), Trial::injected_edges);
    seen.extend(run("injected edges", &trials));
    for _ in 0..ROUNDS {
        let all = is_open && is_close(&bench, &seen);
        let worst: Vec<&Observation> = ranked(seen.iter()).into_iter().take(PROMOTED).collect();
        let is_due =
            |slice: &mut Trial| all || worst.iter().any(|seen| seen.trial.input == slice.input);
        let whole = run("edges", &spared.extract_if(.., is_due).collect::<Vec<Trial>>());
        let is_part = |part: &Observation| {
            matches!(part.trial.stimulus, Stimulus::Edges)
                && whole.iter().any(|it| it.trial.input == part.trial.input)
        };
        seen.retain(|seen| !is_part(seen));
        seen.extend(whole);
    }
    evidence.note((!spared.is_empty()).then(|| {
        "To bound the time, some covering inputs got edges on only a part of their slice, or by injection.".into()
    }));
    seen
}

/// Edges on whole slices, those with the largest crowds first: those within the ration, and the others.
pub fn slices(
    bench: &Testbench,
    inputs: &[CoveringInput],
    rations: f64,
) -> (Vec<Trial>, Vec<Trial>) {
    let trial =
        |entry: &CoveringInput| Trial::on_slice(bench.circuit, &entry.input, Stimulus::Edges);
    let mut trials: Vec<Trial> = inputs.iter().map(trial).collect();
    trials.sort_by_cached_key(|trial| {
        Reverse(crowd::on_input(bench.circuit, &trial.input).values().map(|it| it.at_once).max())
    });
    // Parts and their promotion would cost as much as a few more slices.
    match afford(bench, trials.clone(), 2.0 * rations * SLICE_RATION) {
        (all, none) if none.is_empty() => (all, none),
        _ => afford(bench, trials, rations * SLICE_RATION),
    }
}

/// Edges on the ways to the crowds that only `spared` slices have, and to the situations that are not
/// `done`. The shortest come first, and crowds beyond the ration are injected.
pub fn parts(
    bench: &Testbench,
    covering: &[CoveringInput],
    chosen: &[Trial],
    spared: &[Trial],
    done: &BTreeSet<Situation>,
    rations: f64,
) -> Vec<Trial> {
    if spared.is_empty() {
        return Vec::new();
    }
    let circuit = bench.circuit;
    let largest =
        crowd::largest(circuit, chosen.iter().chain(spared).map(|it| it.input.as_slice()));
    let crowded = spared.iter().zip(&largest[chosen.len()..]).filter(|pair| !pair.1.is_empty());
    let crowds =
        crowded.map(|(slice, gates)| (Trial::on_way(circuit, &slice.input, gates), Some(gates)));
    let others = plan::remainder(circuit, &plan::nearest(circuit, covering), done, Trial::on_way);
    let mut ways: Vec<_> = crowds.chain(others.into_iter().map(|way| (way, None))).collect();
    ways.sort_by_key(|(way, crowd)| (crowd.is_none(), way.gates.len()));
    let mut fits = purse(bench, rations * PART_RATION);
    let afforded = ways.into_iter().filter_map(|(way, crowd)| {
        if fits(&way) {
            Some(way)
        } else {
            Some(Trial::injected_edges(circuit, &way.input, crowd?))
        }
    });
    afforded.collect()
}

/// The oscillation, on the inputs that edges disturbed most.
pub fn oscillations(bench: &Testbench, seen: &[Observation], rations: f64) -> Vec<Trial> {
    let pulsed = seen.iter().filter(|seen| matches!(seen.trial.stimulus, Stimulus::Edges));
    let worst = ranked(pulsed).into_iter().map(|seen| &seen.trial);
    oscillate(bench, worst, if is_close(bench, seen) { f64::INFINITY } else { rations })
}

/// The oscillation on the slices of the first of `edges`.
pub fn oscillate<'a>(
    bench: &Testbench,
    edges: impl Iterator<Item = &'a Trial>,
    rations: f64,
) -> Vec<Trial> {
    let mut known = BTreeSet::new();
    let inputs = edges.map(|trial| &trial.input).filter(|&input| known.insert(input));
    let trials = inputs
        .take(OSCILLATED)
        .map(|input| Trial::on_slice(bench.circuit, input, Stimulus::Oscillation));
    afford(bench, trials.collect(), rations * OSCILLATION_RATION).0
}

/// Whether the worst net is not clearly out of its band, but a somewhat worse input could take it out.
fn is_close(bench: &Testbench, seen: &[Observation]) -> bool {
    let worst_v = seen.iter().map(Observation::deviation_v).fold(0.0, f64::max);
    (FAR_INSIDE..CLEARLY).contains(&(worst_v / bench.conditions().band_v()))
}

/// The trials that the ration allows, and the others.
fn afford(bench: &Testbench, trials: Vec<Trial>, ration: f64) -> (Vec<Trial>, Vec<Trial>) {
    trials.into_iter().partition(purse(bench, ration))
}

/// Pays for the first trial, and for each further one that the rest of the ration allows.
fn purse(bench: &Testbench, ration: f64) -> impl FnMut(&Trial) -> bool {
    let whole = ration * bench.circuit.netlist.gates.len().max(LEAST_GATES) as f64;
    let mut spent: f64 = 0.0;
    move |trial| {
        let work = trial.gates.len() as f64 * trial.duration_fo4(bench);
        let fits = spent == 0.0 || spent + work <= whole;
        spent += if fits { work } else { 0.0 };
        fits
    }
}
