//! The delay experiment: search at gate level, screen on slices, confirm the slowest.

use std::sync::Arc;

use super::events::GateModel;
use super::propagation::{Arrival, DelayRecord, Propagation, Shortcuts, Waves, measure};
use super::search::{SlowCandidate, search};
use crate::engine::Engine;
use crate::experiment::Effort;
use crate::experiment::circuit::Circuit;
use crate::experiment::evidence::Evidence;
use crate::experiment::recording::Recording;
use crate::experiment::testbench::Testbench;

/// Screening costs about the number of candidates times the gates. This is that product at
/// standard effort, and the fewest and most candidates.
const SCREENING_WORK: usize = 8_000;
const CANDIDATES: [usize; 2] = [2, 48];
/// An output that is measured below this share of its prediction gets so many more transitions.
const SHORT: f64 = 0.85;
const RETRIES: usize = 4;
/// At most so many transitions are confirmed, and none once a confirmed delay is within this share of
/// the next screened one.
const MAX_CONFIRMED: usize = 3;
const CONFIRMED_SHARE: f64 = 0.99;

#[derive(Clone, Debug)]
pub struct OutputDelay {
    pub name: String,
    /// The logical model's delay: the most gates on a path to it.
    pub depth: usize,
    pub bound_s: f64,
    /// The slowest that the gate-level search found.
    pub predicted_s: Option<f64>,
    /// The slowest in ngspice, if a transition to this output was simulated.
    pub measured_s: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct ScreenedTransition {
    pub candidate: SlowCandidate,
    /// Zero if the output never crossed.
    pub delay_s: f64,
    waves: Arc<Waves>,
}

#[derive(Clone, Debug)]
pub struct Slowest {
    pub delay_s: f64,
    pub output: String,
    /// What was simulated to confirm it: so many switching gates, in so many decks.
    pub gates: usize,
    pub stages: usize,
    pub deck: String,
    /// Time runs from the inputs' crossing; `inner` holds the path, in order.
    pub recording: Recording,
}

#[derive(Clone, Debug)]
pub struct Delay {
    pub outputs: Vec<OutputDelay>,
    pub bound_s: f64,
    pub depth: usize,
    /// The greatest capacitance on any input, which its driver would have to charge.
    pub input_load_f: f64,
    /// The transitions that ngspice measured, slowest first.
    pub screened: Vec<ScreenedTransition>,
    pub slowest: Option<Slowest>,
}

impl Delay {
    pub fn run(
        engine: &Engine,
        bench: Testbench,
        model: &GateModel,
        effort: Effort,
        seed: u64,
        evidence: &mut Evidence,
    ) -> Delay {
        let netlist = &bench.circuit.netlist;
        let found = search(model, seed);
        let chosen = choose(&found, candidates(bench.circuit, effort));
        let mut screened = screen(engine, bench, model, &chosen, evidence);
        if effort != Effort::Quick {
            let others = second_choice(&found, &chosen, &screened);
            screened.extend(screen(engine, bench, model, &others, evidence));
        }
        screened.sort_by(|a, b| b.delay_s.total_cmp(&a.delay_s));
        // A pulse that only just formed in a slice may not form in the whole circuit.
        let mut slowest: Option<Slowest> = None;
        for index in 0..screened.len().min(MAX_CONFIRMED) {
            let ScreenedTransition { candidate, delay_s: screened_s, waves } =
                screened[index].clone();
            if slowest
                .as_ref()
                .is_some_and(|slowest| slowest.delay_s > CONFIRMED_SHARE * screened_s)
            {
                break;
            }
            let shortcuts =
                if bench.circuit.is_small() { Shortcuts::Off } else { Shortcuts::Retrace(&waves) };
            let propagations =
                [Propagation { bench, model, candidate: &candidate, others: &[], shortcuts }];
            let arrival = evidence.admit_all(measure(engine, "slowest", &propagations)).pop();
            screened[index].delay_s =
                arrival.as_ref().and_then(|arrival| arrival.delay_s).unwrap_or(0.0);
            if let Some(Arrival {
                delay_s: Some(delay_s),
                gates,
                stages,
                record: Some(DelayRecord { deck, recording }),
                ..
            }) = arrival
                && slowest.as_ref().is_none_or(|slowest| delay_s > slowest.delay_s)
            {
                let output = netlist.output_names().swap_remove(candidate.output);
                slowest = Some(Slowest { delay_s, output, gates, stages, deck, recording });
            }
        }
        screened.sort_by(|a, b| b.delay_s.total_cmp(&a.delay_s));
        let outputs = by_output(model, &found, &screened);
        Delay {
            bound_s: outputs.iter().map(|output| output.bound_s).fold(0.0, f64::max),
            depth: outputs.iter().map(|output| output.depth).max().unwrap_or(0),
            input_load_f: model.loads_f[..netlist.input_count()]
                .iter()
                .copied()
                .fold(0.0, f64::max),
            outputs,
            screened,
            slowest,
        }
    }
}

/// Candidates with the same transition.
struct SharedTransition<'a> {
    members: Vec<&'a SlowCandidate>,
    /// The outputs of all but the first.
    others: Vec<usize>,
}

fn screen(
    engine: &Engine,
    bench: Testbench,
    model: &GateModel,
    candidates: &[&SlowCandidate],
    evidence: &mut Evidence,
) -> Vec<ScreenedTransition> {
    // One simulation of a transition serves all its outputs.
    let mut groups: Vec<SharedTransition> = Vec::new();
    for &candidate in candidates {
        let is_same = |group: &&mut SharedTransition| {
            let first = group.members[0];
            first.transition == candidate.transition && first.inertia == candidate.inertia
        };
        match groups.iter_mut().find(is_same) {
            Some(group) => {
                group.members.push(candidate);
                group.others.push(candidate.output);
            }
            None => groups.push(SharedTransition { members: vec![candidate], others: Vec::new() }),
        }
    }
    let propagations: Vec<Propagation> = groups
        .iter()
        .map(|group| Propagation {
            bench,
            model,
            candidate: group.members[0],
            others: &group.others,
            shortcuts: Shortcuts::All,
        })
        .collect();
    let mut screened = Vec::new();
    for (SharedTransition { members, .. }, arrival) in
        groups.iter().zip(measure(engine, "delay", &propagations))
    {
        let Some(Arrival { delay_s, others_s, waves, .. }) = evidence.admit(arrival) else {
            continue;
        };
        let timed = members.iter().zip([delay_s].into_iter().chain(others_s));
        screened.extend(timed.filter_map(|(&candidate, delay_s)| {
            Some(ScreenedTransition {
                candidate: candidate.clone(),
                delay_s: delay_s?,
                waves: waves.clone(),
            })
        }));
    }
    screened
}

/// Further transitions to the outputs that came far earlier than predicted, where a pulse that the
/// model saw did not form. At most half as many again as were `chosen`.
fn second_choice<'a>(
    found: &'a [Vec<SlowCandidate>],
    chosen: &[&SlowCandidate],
    screened: &[ScreenedTransition],
) -> Vec<&'a SlowCandidate> {
    let tried =
        |candidate: &&SlowCandidate| chosen.iter().any(|known| std::ptr::eq(*known, *candidate));
    let fell_short = |first: &SlowCandidate| {
        let mut same = screened.iter().filter(|it| it.candidate.output == first.output);
        tried(&first) && same.all(|it| it.delay_s < SHORT * first.predicted_s)
    };
    let short = found.iter().filter(|kept| kept.first().is_some_and(fell_short));
    let mut others: Vec<&SlowCandidate> =
        short.flat_map(|kept| kept.iter().filter(|other| !tried(other)).take(RETRIES)).collect();
    others.sort_by(|a, b| b.predicted_s.total_cmp(&a.predicted_s));
    others.truncate(chosen.len() / 2);
    others
}

/// How many transitions are screened at first.
pub fn candidates(circuit: &Circuit, effort: Effort) -> usize {
    let work = if effort == Effort::Quick { SCREENING_WORK / 8 } else { SCREENING_WORK };
    (work / circuit.netlist.gates.len().max(1)).clamp(CANDIDATES[0], CANDIDATES[1])
}

/// Up to two thirds go to one transition for each output, the rest to the slowest overall.
fn choose(found: &[Vec<SlowCandidate>], count: usize) -> Vec<&SlowCandidate> {
    let mut firsts: Vec<&SlowCandidate> = found.iter().filter_map(|kept| kept.first()).collect();
    firsts.sort_by(|a, b| b.predicted_s.total_cmp(&a.predicted_s));
    firsts.truncate(count * 2 / 3);
    // Each further candidate of one output is much like the last, so it counts a little less.
    let merit = |(rank, candidate): &(usize, &SlowCandidate)| {
        candidate.predicted_s * (1.0 - 0.01 * *rank as f64)
    };
    let mut rest: Vec<(usize, &SlowCandidate)> =
        found.iter().flat_map(|kept| kept.iter().enumerate()).collect();
    rest.retain(|(_, candidate)| !firsts.iter().any(|first| std::ptr::eq(*first, *candidate)));
    rest.sort_by(|a, b| merit(b).total_cmp(&merit(a)));
    firsts.into_iter().chain(rest.into_iter().map(|(_, candidate)| candidate)).take(count).collect()
}

fn by_output(
    model: &GateModel,
    found: &[Vec<SlowCandidate>],
    screened: &[ScreenedTransition],
) -> Vec<OutputDelay> {
    let depths = model.circuit.netlist.depths();
    let bounds_s = model.bounds_s();
    let outputs =
        model.circuit.netlist.output_names().into_iter().zip(&model.circuit.outputs).enumerate();
    outputs
        .map(|(index, (name, &net))| OutputDelay {
            name,
            depth: depths[net],
            bound_s: bounds_s[net],
            predicted_s: found[index].first().map(|candidate| candidate.predicted_s),
            measured_s: screened
                .iter()
                .find(|it| it.candidate.output == index && it.delay_s > 0.0)
                .map(|it| it.delay_s),
        })
        .collect()
}
