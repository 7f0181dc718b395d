//! Gathers cases into causes, has each decided, and makes findings of those that stand.

use std::collections::{BTreeMap, BTreeSet};

use super::Rule;
use super::design::cones::unbuffered;
use super::finding::{Evidence, Finding};
use super::model::{Machine, OriginId};
use super::rules::{Case, Cases, Fault};
use super::solver::{self, Answer, Goal, Outcome, Solver, Stimulus};
use super::trace::Replay;
use crate::netlist::Net;

/// The cases of one rule and one source, with the answer on whether any can happen.
pub struct Cause<'a> {
    pub cases: Vec<&'a Case>,
    goal: Goal,
    answer: Answer,
}

/// The names of an origin's buses.
fn names(machine: &Machine, origin: OriginId) -> BTreeSet<String> {
    let design = machine.design;
    let name = |&source: &Net| match design.resets.contains_key(&source) {
        true => design.labels.name(source).to_string(),
        false => design.labels.bus(source).to_string(),
    };
    machine.origins.all[origin].named.iter().map(name).collect()
}

impl Cause<'_> {
    pub fn is_refuted(&self) -> bool {
        matches!(self.answer.outcome, Outcome::Refuted)
    }

    /// Those that some run from reset has shown.
    fn seen_cases(&self) -> impl Iterator<Item = &Case> {
        let judged = self.cases.iter().zip(&self.answer.seen);
        judged.filter(|(_, is_seen)| **is_seen).map(|(case, _)| *case)
    }
}

fn decide_together<'a>(
    machine: &mut Machine,
    cases: Vec<&'a Case>,
    solver: &mut Solver,
) -> Vec<Cause<'a>> {
    let named: Vec<BTreeSet<String>> =
        machine.origins.all.indices().map(|it| names(machine, it)).collect();
    let mut groups: BTreeMap<(Rule, &BTreeSet<String>), Vec<&Case>> = BTreeMap::new();
    for case in cases {
        groups.entry((case.rule, &named[case.origin.index()])).or_default().push(case);
    }
    let goal = |cases: &Vec<&Case>| {
        let parts: Vec<_> = cases.iter().map(|case| case.bit).collect();
        let distinct: BTreeSet<_> = parts.iter().copied().collect();
        Goal { bit: machine.aig.some(distinct), parts }
    };
    let goals: Vec<Goal> = groups.values().map(goal).collect();
    let answers = solver.decide(&machine.aig, &goals);
    let decided = groups.into_values().zip(goals).zip(answers);
    decided.map(|((cases, goal), answer)| Cause { cases, goal, answer }).collect()
}

/// Whether the case may only be another face of a graver one.
fn is_secondary(machine: &Machine, case: &Case) -> bool {
    let is_clock = |source: &Net| machine.design.clock_nets.contains(source);
    match case.fault {
        Fault::Coincidence | Fault::Incoherent => true,
        Fault::Runt => machine.origins.all[case.origin].members.iter().any(is_clock),
        _ => false,
    }
}

/// A clock is not blamed for a runt that its gate's enable explains. A word that is not synchronised
/// at all is not also called incoherent. Either shows once the first finding is mended.
pub fn decide<'a>(
    machine: &mut Machine,
    cases: Vec<&'a Case>,
    solver: &mut Solver,
) -> Vec<Cause<'a>> {
    let (mut secondary, primary): (Vec<&Case>, Vec<&Case>) =
        cases.into_iter().partition(|it| is_secondary(machine, it));
    let mut causes = decide_together(machine, primary, solver);
    let (design, chip) = (machine.design, machine.design.chip);
    let clock_of = |case: &Case| unbuffered(chip, chip.endpoints[case.endpoint].net);
    let word_of = |case: &Case| (case.origin, case.register.map(|it| design.labels.bus(it)));
    let seen = |faults: &'static [Fault]| {
        causes.iter().flat_map(Cause::seen_cases).filter(move |case| faults.contains(&case.fault))
    };
    let pulsing: BTreeSet<Net> = seen(&[Fault::Pulse, Fault::Runt]).map(clock_of).collect();
    let spreading: BTreeSet<_> = seen(&[Fault::Spreads]).map(word_of).collect();
    secondary.retain(|case| match case.fault {
        Fault::Incoherent => !spreading.contains(&word_of(case)),
        _ => !pulsing.contains(&clock_of(case)),
    });
    let (coincidences, others): (Vec<&Case>, Vec<&Case>) =
        secondary.into_iter().partition(|it| it.fault == Fault::Coincidence);
    let others = decide_together(machine, others, solver);
    let runts = others.iter().flat_map(Cause::seen_cases).filter(|case| case.fault == Fault::Runt);
    let runts: BTreeSet<Net> = runts.map(clock_of).collect();
    let coincidences =
        coincidences.into_iter().filter(|case| !runts.contains(&clock_of(case))).collect();
    causes.extend(others);
    causes.extend(decide_together(machine, coincidences, solver));
    causes
}

/// The causes among the `asked` cases that [`decide`] left out, unless it reached them otherwise.
pub fn decide_hidden<'a>(
    machine: &mut Machine,
    mut asked: Vec<&'a Case>,
    decided: &[Cause],
    solver: &mut Solver,
) -> Vec<Cause<'a>> {
    let cases = decided.iter().flat_map(|cause| &cause.cases);
    let taken: BTreeSet<_> = cases.map(|case| (case.rule, case.origin, case.bit)).collect();
    let seen = decided.iter().flat_map(Cause::seen_cases);
    let reached: BTreeSet<_> = seen.map(|case| (case.rule, case.origin)).collect();
    asked.retain(|&&Case { rule, origin, bit, .. }| {
        !taken.contains(&(rule, origin, bit)) && !reached.contains(&(rule, origin))
    });
    if asked.is_empty() { Vec::new() } else { decide_together(machine, asked, solver) }
}

/// One for each cause that is not refuted. Causes that fail together make one.
pub fn findings<'a>(machine: &Machine, cases: &Cases, causes: &[Cause<'a>]) -> Vec<Finding> {
    let mut open: Vec<Finding> = Vec::new();
    let mut reached: Vec<&Cause> = Vec::new();
    let mut stimuli: Vec<Stimulus> = Vec::new();
    for cause in causes {
        let why = match &cause.answer.outcome {
            Outcome::Refuted => continue,
            Outcome::Undecided(why) => why.clone(),
            Outcome::Reached(stimulus) => {
                match solver::simplified(&machine.aig, cause.goal.bit, stimulus) {
                    Some(simpler) => {
                        reached.push(cause);
                        stimuli.push(simpler);
                        continue;
                    }
                    None => "its trace does not replay, which is a fault of mcspice".into(),
                }
            }
        };
        open.push(finding(machine, &cause.cases, Evidence::Undecided(why)));
    }
    let watched: Vec<&Case> =
        reached.iter().flat_map(|cause| cause.cases.iter().copied()).collect();
    let replays = Replay::all(machine, cases, &watched, &stimuli.iter().collect::<Vec<_>>());
    let mut is_told = vec![false; reached.len()];
    let mut findings: Vec<Finding> = Vec::new();
    for (at, replay) in replays.iter().enumerate() {
        if is_told[at] {
            continue;
        }
        let failing_of = |cause: &Cause<'a>| -> Vec<&'a Case> {
            cause.cases.iter().copied().filter(|it| replay.ends_with(it.bit)).collect()
        };
        let mut failing = failing_of(reached[at]);
        let first = failing[0];
        let mut members: Vec<&Case> =
            failing.iter().copied().chain(reached[at].seen_cases()).collect();
        for other in
            (at + 1..reached.len()).filter(|&other| reached[other].cases[0].rule == first.rule)
        {
            let theirs = failing_of(reached[other]);
            let is_same = |case: &&Case| {
                case.fault == first.fault
                    && (case.endpoint == first.endpoint || case.fault == Fault::Incoherent)
            };
            if theirs.iter().any(is_same) {
                members.extend(reached[other].seen_cases().filter(|_| !is_told[other]));
                members.extend(theirs.iter().copied().filter(is_same));
                failing.extend(theirs);
                is_told[other] = true;
            }
        }
        let trace = replay.trace(machine, cases, &failing);
        findings.push(finding(machine, &members, Evidence::Reached(trace)));
    }
    findings.extend(open);
    merged(findings)
}

fn finding(machine: &Machine, cases: &[&Case], evidence: Evidence) -> Finding {
    let origins: BTreeSet<OriginId> = cases.iter().map(|case| case.origin).collect();
    let sources: BTreeSet<String> =
        origins.iter().flat_map(|&origin| names(machine, origin)).collect();
    let nets: BTreeSet<Net> =
        origins.iter().flat_map(|&it| &machine.origins.all[it].named).copied().collect();
    let first = cases[0].endpoint;
    let others: BTreeSet<usize> =
        cases.iter().map(|case| case.endpoint).filter(|&it| it != first).collect();
    Finding {
        rule: cases[0].rule,
        sources: sources.into_iter().collect(),
        source_nets: nets.into_iter().collect(),
        endpoints: std::iter::once(first).chain(others).collect(),
        evidence,
    }
}

/// A rule and its sources stand once, though they were decided in several rounds.
fn merged(findings: Vec<Finding>) -> Vec<Finding> {
    let mut merged: Vec<Finding> = Vec::new();
    for finding in findings {
        let is_same =
            |known: &&mut Finding| known.rule == finding.rule && known.sources == finding.sources;
        let Some(known) = merged.iter_mut().find(is_same) else {
            merged.push(finding);
            continue;
        };
        if known.trace().is_some() == finding.trace().is_some() {
            let listed: BTreeSet<usize> = known.endpoints.iter().copied().collect();
            known.endpoints.extend(finding.endpoints.into_iter().filter(|it| !listed.contains(it)));
        }
    }
    merged
}
