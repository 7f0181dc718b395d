//! A run's experiments as someone would write them without mcspice: whole-circuit decks on the
//! unmodified models, with no starting values. The benchmark and the tests of shortcuts use them.

use super::containment::{Observation, Stimulus, Trial};
use super::run::Run;
use super::testbench::Testbench;
use crate::spice::{Analysis, Job, ScanLine};
use crate::tech::Fidelity;

/// Decks timed of each class.
const SAMPLE: usize = 3;

/// Experiments of about equal cost.
pub struct CostClass {
    pub name: &'static str,
    pub count: usize,
    pub sample: Vec<String>,
}

/// Without starting values.
pub fn unaided(deck: &str) -> String {
    deck.lines()
        .filter(|line| !line.starts_with(".nodeset"))
        .flat_map(|line| [line, "\n"])
        .collect()
}

pub fn job(bench: &Testbench, trial: &Trial) -> Job {
    let job = Trial {
        gates: bench.circuit.cells(),
        fidelity: Fidelity::Exact,
        relaxed: false,
        ..trial.clone()
    }
    .job(bench, 1.0);
    Job { circuit: unaided(&job.circuit), ..job }
}

/// The circuit-level decks of a run, by class, and one operating point. Each line and each zoom of
/// a sweep is a deck, and counts at the cost of a coarse line, which is the cheapest.
pub fn equivalents(run: &Run) -> Option<(Vec<CostClass>, String)> {
    let bench =
        Testbench { pvt: run.pvt, fo4: run.fo4?, circuit: &run.subject.circuit, variation: None };
    let deck = |job: &Job| job.standalone(&["plain".into()], None);
    let class = |name: &'static str, wanted: fn(&Stimulus) -> bool| {
        let seen: Vec<&Observation> = run
            .containment
            .observations
            .iter()
            .filter(|seen| wanted(&seen.trial.stimulus))
            .collect();
        let sample = fastrand::Rng::with_seed(run.seed).choose_multiple(&seen, SAMPLE).into_iter();
        CostClass {
            name,
            count: seen.iter().map(|seen| seen.analyses).sum(),
            sample: sample.map(|seen| deck(&job(&bench, &seen.trial))).collect(),
        }
    };
    let delay = run.delay.as_ref()?;
    let classes = vec![
        class("sweeps and zooms", |stimulus| matches!(stimulus, Stimulus::Sweep { .. })),
        class("injections", |stimulus| matches!(stimulus, Stimulus::Inject { .. })),
        class("transients", |stimulus| !stimulus.is_static()),
        CostClass {
            name: "delays",
            count: delay.screened.len(),
            sample: vec![unaided(&delay.slowest.as_ref()?.deck)],
        },
    ];
    let mut point = job(&bench, &run.containment.observations.first()?.trial);
    if let Analysis::Scan(scan) = &mut point.analysis {
        scan.lines = vec![ScanLine {
            steps: 0,
            ..ScanLine::point(vec![run.pvt.conditions.vdd_v / 2.0; scan.driven.len()])
        }];
    }
    Some((classes, deck(&point)))
}
