//! Simulates victims on their worst inputs: the driver, all readers, and the paths of the Ms to them.

use std::collections::BTreeSet;

use super::align::{self, NONLINEAR, sum_of_peaks_v};
use super::goal::{VictimInputs, Wanted};
use crate::engine::Engine;
use crate::experiment::circuit::Circuit;
use crate::experiment::containment::observation::{CLEARLY, FAR_INSIDE};
use crate::experiment::containment::{
    BenchTrial, EdgeSchedule, Observation, Stimulus, Trial, is_near_band, observe,
};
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
    fn with(&self, schedule: EdgeSchedule) -> NoiseTask {
        let trial = Trial { stimulus: Stimulus::SharpEdges(schedule), ..self.trial.clone() };
        NoiseTask { bench: self.bench, trial }
    }
}

pub struct NoiseOutcome {
    pub task: NoiseTask,
    pub result: Result<Observation, Doubt>,
}

/// A task whose simulation gave a result.
struct ObservedTask<'a> {
    task: &'a NoiseTask,
    seen: &'a Observation,
}

impl NoiseOutcome {
    fn observed(&self) -> Option<ObservedTask<'_>> {
        Some(ObservedTask { task: &self.task, seen: self.result.as_ref().ok()? })
    }
}

/// The Ms switch one after the other. Where the estimate exceeds the band they also oscillate,
/// and injection holds them between the rails.
pub fn trials(circuit: &Circuit, victim_inputs: &VictimInputs) -> Vec<Trial> {
    let victim = Some(victim_inputs.victim.net);
    let mut trials: Vec<Trial> = Vec::new();
    let mut known: BTreeSet<&[Trit]> = BTreeSet::new();
    for worst in &victim_inputs.inputs {
        let stimulus = Stimulus::SharpEdges(EdgeSchedule::in_turn(&worst.start));
        let edges = Trial::on_paths(circuit, &worst.input, &victim_inputs.gates, stimulus);
        let edges = Trial { victim, ..edges };
        if victim_inputs.wanted != Wanted::ForMargin && known.insert(&worst.input) {
            trials.push(Trial { stimulus: Stimulus::Oscillation, ..edges.clone() });
            let injection = Trial::injection(circuit, &worst.input, &victim_inputs.gates);
            if !injection.driven.is_empty() {
                trials.push(Trial { victim, ..injection });
            }
        }
        // An edge from rest differs from one that follows another, which left charge in the cells.
        if victim_inputs.wanted != Wanted::ForMargin && worst.start.len() == 1 {
            let stimulus = Stimulus::SharpEdges(EdgeSchedule::in_turn(&[!worst.start[0]]));
            trials.push(Trial { stimulus, ..edges.clone() });
        }
        trials.push(edges);
    }
    trials
}

/// Runs `tasks`, then the skews and bursts that line up their peaks, and then whatever came near the
/// band again with real loads. `worst_v` is the most that a net of each testbench has moved so far.
pub fn run(
    engine: &Engine,
    benches: &[Testbench],
    tasks: Vec<NoiseTask>,
    mut worst_v: Vec<f64>,
) -> Vec<NoiseOutcome> {
    let mut outcomes = run_stage(engine, "worst inputs", benches, tasks);
    let observed: Vec<ObservedTask> = outcomes.iter().filter_map(NoiseOutcome::observed).collect();
    for ObservedTask { task, seen } in &observed {
        worst_v[task.bench] = worst_v[task.bench].max(seen.deviation_v());
    }
    let mut aligned = skewed_tasks(benches, &observed, &worst_v);
    aligned.extend(burst_tasks(benches, &observed, &worst_v));
    outcomes.extend(run_stage(engine, "skews and bursts", benches, aligned));

    let is_close = |outcome: &mut NoiseOutcome| {
        let Some(ObservedTask { task, seen }) = outcome.observed() else { return false };
        let bench = &benches[task.bench];
        !task.trial.stimulus.is_static() && is_near_band(bench, seen) && !seen.is_gross(bench)
    };
    let mut close: Vec<NoiseTask> = Vec::new();
    for NoiseOutcome { task, .. } in outcomes.extract_if(.., is_close) {
        let trial = with_real_loads(benches[task.bench].circuit, task.trial);
        close.push(NoiseTask { bench: task.bench, trial });
    }
    outcomes.extend(run_stage(engine, "real loads", benches, close));
    outcomes
}

fn run_stage(
    engine: &Engine,
    stage: &str,
    benches: &[Testbench],
    tasks: Vec<NoiseTask>,
) -> Vec<NoiseOutcome> {
    let trials: Vec<BenchTrial> = tasks
        .iter()
        .map(|task| BenchTrial { bench: benches[task.bench], trial: &task.trial })
        .collect();
    let results = observe(engine, stage, &trials);
    tasks.into_iter().zip(results).map(|(task, result)| NoiseOutcome { task, result }).collect()
}

/// Skews between several Ms, for each task whose aligned peaks could top the worst noise so far.
fn skewed_tasks(
    benches: &[Testbench],
    observed: &[ObservedTask],
    worst_v: &[f64],
) -> Vec<NoiseTask> {
    let has_several_ms = |it: &&ObservedTask| it.seen.peaks.iter().any(|peak| peak.edge.m > 0);
    let mut candidates: Vec<&ObservedTask> = observed.iter().filter(has_several_ms).collect();
    candidates.sort_by(|a, b| sum_of_peaks_v(b.seen).total_cmp(&sum_of_peaks_v(a.seen)));
    let mut taken: Vec<usize> = vec![0; benches.len()];
    let mut tasks: Vec<NoiseTask> = Vec::new();
    for ObservedTask { task, seen } in candidates {
        let bench = &benches[task.bench];
        let band_v = bench.conditions().band_v();
        let known_v = worst_v[task.bench];
        let most_v = NONLINEAR * sum_of_peaks_v(seen);
        let matters = most_v > FAR_INSIDE * band_v || taken[task.bench] < SKEWED_FOR_MARGIN;
        if matters && most_v > known_v && known_v <= CLEARLY * band_v {
            taken[task.bench] += 1;
            tasks
                .extend(align::skewed(bench, seen).into_iter().map(|schedule| task.with(schedule)));
        }
    }
    tasks
}

/// Bursts of edges, unless the testbench has a clear violation already.
fn burst_tasks(
    benches: &[Testbench],
    observed: &[ObservedTask],
    worst_v: &[f64],
) -> Vec<NoiseTask> {
    let mut tasks: Vec<NoiseTask> = Vec::new();
    for ObservedTask { task, seen } in observed {
        let bench = &benches[task.bench];
        if worst_v[task.bench] <= CLEARLY * bench.conditions().band_v() {
            tasks
                .extend(align::bursts(bench, seen).into_iter().map(|schedule| task.with(schedule)));
        }
    }
    tasks
}

/// On the unmodified models, with the readers that had stood as capacitors.
fn with_real_loads(circuit: &Circuit, trial: Trial) -> Trial {
    let values = circuit.netlist.evaluate(&trial.input);
    let loaded: Vec<GateId> = circuit.with_readers(&trial.gates);
    let gates = circuit.with_drivers(&loaded, |net| values[net] != Trit::M);
    Trial { gates, fidelity: Fidelity::Exact, relaxed: false, ..trial }
}
