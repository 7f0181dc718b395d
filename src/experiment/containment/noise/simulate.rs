//! Simulates victims on their worst inputs: the driver, all readers, and the paths of the Ms to them.

use std::collections::BTreeSet;

use super::align::{self, NONLINEAR, sum_of_peaks_v};
use super::goal::{Suspects, Wanted};
use crate::engine::Engine;
use crate::experiment::circuit::Circuit;
use crate::experiment::containment::observation::{CLEARLY, FAR_INSIDE};
use crate::experiment::containment::{Observation, Stimulus, Trial, Walk, is_near_band, observe};
use crate::experiment::evidence::Doubt;
use crate::experiment::testbench::Testbench;
use crate::logic::Trit;
use crate::netlist::GateId;
use crate::tech::Fidelity;

/// Far inside the band only the margin is at stake, and so many trials of a round get the skews.
const SKEWED_FOR_MARGIN: usize = 1;

/// A trial, and which of the testbenches it is for.
#[derive(Clone)]
pub struct NoiseTask {
    pub bench: usize,
    pub trial: Trial,
}

impl NoiseTask {
    fn with(&self, walk: Walk) -> NoiseTask {
        let trial = Trial { stimulus: Stimulus::SharpEdges(walk), ..self.trial.clone() };
        NoiseTask { bench: self.bench, trial }
    }
}

pub struct NoiseOutcome {
    pub task: NoiseTask,
    pub result: Result<Observation, Doubt>,
}

/// The Ms switch one after the other. On a threat they also oscillate, and injection holds them
/// between the rails.
pub fn trials(circuit: &Circuit, suspects: &Suspects) -> Vec<Trial> {
    let victim = Some(suspects.victim.net);
    let mut trials: Vec<Trial> = Vec::new();
    let mut known: BTreeSet<&[Trit]> = BTreeSet::new();
    for worst in &suspects.inputs {
        let stimulus = Stimulus::SharpEdges(Walk::in_turn(&worst.start));
        let edges = Trial::on_paths(circuit, &worst.input, &suspects.gates, stimulus);
        let edges = Trial { victim, ..edges };
        if suspects.wanted != Wanted::Worst && known.insert(&worst.input) {
            trials.push(Trial { stimulus: Stimulus::Oscillation, ..edges.clone() });
            let injection = Trial::injection(circuit, &worst.input, &suspects.gates);
            if !injection.driven.is_empty() {
                trials.push(Trial { victim, ..injection });
            }
        }
        // An edge from rest differs from one that follows another, which left charge in the cells.
        if suspects.wanted != Wanted::Worst && worst.start.len() == 1 {
            let stimulus = Stimulus::SharpEdges(Walk::in_turn(&[!worst.start[0]]));
            trials.push(Trial { stimulus, ..edges.clone() });
        }
        trials.push(edges);
    }
    trials
}

/// Runs `tasks`, then those skews and bursts that line up their peaks, and then again with real loads whatever came near the band.
/// `worst_v` is the most that a net of each testbench has moved so far.
pub fn run(
    engine: &Engine,
    benches: &[Testbench],
    tasks: Vec<NoiseTask>,
    mut worst_v: Vec<f64>,
) -> Vec<NoiseOutcome> {
    let run = |stage: &str, tasks: Vec<NoiseTask>| -> Vec<NoiseOutcome> {
        let trials: Vec<(Testbench, &Trial)> =
            tasks.iter().map(|task| (benches[task.bench], &task.trial)).collect();
        let results = observe(engine, stage, &trials);
        tasks.into_iter().zip(results).map(|(task, result)| NoiseOutcome { task, result }).collect()
    };
    let mut outcomes = run("worst inputs", tasks);
    let observed = || outcomes.iter().filter_map(|it| Some((&it.task, it.result.as_ref().ok()?)));
    for (task, seen) in observed() {
        worst_v[task.bench] = worst_v[task.bench].max(seen.deviation_v());
    }
    let mut candidates: Vec<(&NoiseTask, &Observation)> =
        observed().filter(|(_, seen)| seen.peaks.iter().any(|peak| peak.mover.m > 0)).collect();
    candidates.sort_by(|(_, a), (_, b)| sum_of_peaks_v(b).total_cmp(&sum_of_peaks_v(a)));
    let mut taken: Vec<usize> = vec![0; benches.len()];
    let mut skews: Vec<NoiseTask> = Vec::new();
    for (task, seen) in candidates {
        let band_v = benches[task.bench].conditions().band_v();
        let known_v = worst_v[task.bench];
        let most_v = NONLINEAR * sum_of_peaks_v(seen);
        let matters = most_v > FAR_INSIDE * band_v || taken[task.bench] < SKEWED_FOR_MARGIN;
        if matters && most_v > known_v && known_v <= CLEARLY * band_v {
            taken[task.bench] += 1;
            skews.extend(
                align::skewed(&benches[task.bench], seen).into_iter().map(|walk| task.with(walk)),
            );
        }
    }
    for (task, seen) in observed() {
        let bench = &benches[task.bench];
        if worst_v[task.bench] <= CLEARLY * bench.conditions().band_v() {
            skews.extend(align::bursts(bench, seen).into_iter().map(|walk| task.with(walk)));
        }
    }
    outcomes.extend(run("skews and bursts", skews));
    let is_close = |outcome: &mut NoiseOutcome| {
        let bench = &benches[outcome.task.bench];
        let is_close = |seen: &Observation| is_near_band(bench, seen) && !seen.is_gross(bench);
        !outcome.task.trial.stimulus.is_static() && outcome.result.as_ref().is_ok_and(is_close)
    };
    let close = outcomes.extract_if(.., is_close).map(|NoiseOutcome { task, .. }| NoiseTask {
        trial: with_real_loads(benches[task.bench].circuit, task.trial),
        ..task
    });
    let close: Vec<NoiseTask> = close.collect();
    outcomes.extend(run("real loads", close));
    outcomes
}

/// On the unmodified models, with the readers that had stood as capacitors.
fn with_real_loads(circuit: &Circuit, trial: Trial) -> Trial {
    let values = circuit.netlist.evaluate(&trial.input);
    let loaded: Vec<GateId> = circuit.with_readers(&trial.gates);
    let gates = circuit.with_drivers(&loaded, |net| values[net] != Trit::M);
    Trial { gates, fidelity: Fidelity::Exact, relaxed: false, ..trial }
}
