//! Chooses the transients, so that their time grows only with the gates. Pure.
//!
//! Covering inputs and their slices both grow with the circuit, so pulsing them all takes quadratic
//! time. Past a ration of work, only some slices run whole. Of the others, the parts run that bring
//! about a new situation, or a net's largest crowd.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::stimulus::Stimulus;
use super::trial::Trial;
use super::{crowd, plan};
use crate::experiment::Effort;
use crate::experiment::testbench::Testbench;
use crate::proof::{CoveringInput, Situation};

/// In gates simulated for one fan-out-of-four delay, for each gate of the circuit.
const SLICE_RATION: f64 = 150.0;
const PART_RATION: f64 = 350.0;
const OSCILLATION_RATION: f64 = 120.0;

/// In a larger deck each gate costs more, in proportion.
const LINEAR_GATES: f64 = 200.0;

/// So many of the inputs that edges disturbed most also get the oscillation.
const OSCILLATED: usize = 8;

/// How many of each ration there are. Quick effort pulses few inputs anyway.
pub fn rations(effort: Effort) -> f64 {
    if effort == Effort::Standard { 1.0 } else { f64::INFINITY }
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
        Reverse(crowd::on_input(bench, &trial.input).values().map(|it| it.at_once_nm).max())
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
    let largest = crowd::largest(bench, chosen.iter().chain(spared).map(|it| it.input.as_slice()));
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

/// The oscillation on the slices of the first of `edges`.
pub fn oscillations<'a>(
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

/// The trials that the ration allows, and the others.
fn afford(bench: &Testbench, trials: Vec<Trial>, ration: f64) -> (Vec<Trial>, Vec<Trial>) {
    trials.into_iter().partition(purse(bench, ration))
}

/// Pays for the first trial, and for each further one that the rest of the ration allows.
fn purse(bench: &Testbench, ration: f64) -> impl FnMut(&Trial) -> bool {
    let whole = ration * bench.circuit.rationed_gates() as f64;
    let mut spent: f64 = 0.0;
    move |trial| {
        let gates = trial.gates.len() as f64;
        let work = gates * (gates / LINEAR_GATES).max(1.0) * trial.duration_fo4(bench);
        let fits = spent == 0.0 || spent + work <= whole;
        spent += if fits { work } else { 0.0 };
        fits
    }
}
