//! Makes findings of the causes that stand, and gives each that was reached its trace.

use std::collections::{BTreeMap, BTreeSet};

use super::Rule;
use super::causes::{CaseGroup, names};
use super::finding::{CdcFinding, Reachability};
use super::model::{Machine, OriginEvent, OriginId};
use super::rules::{Cases, RuleCase, RuleFault};
use super::solver::{self, GoalOutcome, InputSequence};
use super::trace::ReplayedBits;
use crate::netlist::Net;

/// What a designer would fix in one place. Causes with the same site make one finding.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum FixSite<'a> {
    /// A runt takes two sources, and any two on one clock mean one gate or multiplexer.
    Clock(Net),
    /// What one clock edge sends into one bus, or out of the netlist.
    Crossing { from: &'a OriginEvent, into: Option<&'a str> },
    /// The place of a cause that stands alone.
    Alone(usize),
}

/// Causes of one site, of which the first has the shortest run.
struct ReachedSite<'c, 'a> {
    causes: Vec<&'c CaseGroup<'a>>,
    stimulus: InputSequence,
}

impl<'a> ReachedSite<'_, 'a> {
    fn cases(&self) -> impl Iterator<Item = &'a RuleCase> {
        self.causes.iter().flat_map(|cause| cause.cases.iter().copied())
    }

    fn seen_cases(&self) -> impl Iterator<Item = &'a RuleCase> {
        self.causes.iter().flat_map(|cause| cause.seen_cases())
    }

    /// The cases that hold at the end of the replay.
    fn failing(&self, replay: &ReplayedBits) -> Vec<&'a RuleCase> {
        self.cases().filter(|case| replay.ends_with(case.bit)).collect()
    }
}

/// `place` is that of the case's cause.
fn site<'a>(machine: &'a Machine, case: &RuleCase, place: usize) -> FixSite<'a> {
    match case.fault {
        RuleFault::Runt => FixSite::Clock(case.pin_net(machine.design)),
        RuleFault::Pulse | RuleFault::Coincidence => FixSite::Alone(place),
        RuleFault::SampledPulse if case.register.is_none() => FixSite::Alone(place),
        RuleFault::Reconverges => FixSite::Crossing { from: case.event(machine), into: None },
        RuleFault::SampledPulse
        | RuleFault::Spreads
        | RuleFault::Leaves
        | RuleFault::Incoherent => {
            FixSite::Crossing { from: case.event(machine), into: case.bus(machine.design) }
        }
    }
}

/// Undecided causes with equal keys make one finding.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct UndecidedKey<'a> {
    rule: Rule,
    site: FixSite<'a>,
    why: &'a str,
}

pub fn findings(machine: &Machine, cases: &Cases, causes: &[CaseGroup]) -> Vec<CdcFinding> {
    let mut by_site: BTreeMap<(Rule, FixSite), Vec<(&CaseGroup, &InputSequence)>> = BTreeMap::new();
    let mut open: BTreeMap<UndecidedKey, Vec<&RuleCase>> = BTreeMap::new();
    for (place, cause) in causes.iter().enumerate() {
        // A register says more than a port that the same source reaches.
        let clearest = cause.seen_cases().min_by_key(|case| case.register.is_none());
        let case = clearest.unwrap_or(cause.cases[0]);
        let rule = case.rule;
        let site = site(machine, case, place);
        match &cause.answer.outcome {
            GoalOutcome::Refuted => {}
            GoalOutcome::Undecided(why) => {
                open.entry(UndecidedKey { rule, site, why }).or_default().extend(&cause.cases)
            }
            GoalOutcome::Reached(run) => {
                by_site.entry((rule, site)).or_default().push((cause, run))
            }
        }
    }
    let mut reached: Vec<ReachedSite> = Vec::new();
    for ((rule, site), mut runs) in by_site {
        runs.sort_by_key(|(_, run)| run.len());
        let (first, run) = runs[0];
        let causes: Vec<&CaseGroup> = runs.into_iter().map(|(cause, _)| cause).collect();
        match solver::simplified(&machine.aig, first.goal.bit, run) {
            Some(stimulus) => reached.push(ReachedSite { causes, stimulus }),
            None => {
                let why = "its trace does not replay, which is a fault of mcspice";
                let cases = causes.iter().flat_map(|cause| &cause.cases);
                open.entry(UndecidedKey { rule, site, why }).or_default().extend(cases);
            }
        }
    }
    let mut findings = traced(machine, cases, &reached);
    for (key, cases) in open {
        findings.push(finding(machine, &cases, Reachability::Undecided(key.why.into())));
    }
    merged(findings)
}

/// A finding with a trace for each site. Sites that fail together, at one endpoint in one step,
/// share one.
fn traced(machine: &Machine, cases: &Cases, reached: &[ReachedSite]) -> Vec<CdcFinding> {
    let watched: Vec<&RuleCase> = reached.iter().flat_map(ReachedSite::cases).collect();
    let stimuli: Vec<&InputSequence> = reached.iter().map(|group| &group.stimulus).collect();
    let replays = ReplayedBits::all(machine, cases, &watched, &stimuli);
    let mut is_merged = vec![false; reached.len()];
    let mut findings: Vec<CdcFinding> = Vec::new();
    for (at, replay) in replays.iter().enumerate() {
        if is_merged[at] {
            continue;
        }
        let mut failing = reached[at].failing(replay);
        let first = failing[0];
        let is_same = |case: &&RuleCase| {
            case.rule == first.rule && case.fault == first.fault && case.endpoint == first.endpoint
        };
        let mut members: Vec<&RuleCase> = failing.clone();
        members.extend(reached[at].seen_cases());
        for (other, group) in reached.iter().enumerate().skip(at + 1) {
            if is_merged[other] || group.causes[0].cases[0].rule != first.rule {
                continue;
            }
            let theirs = group.failing(replay);
            if theirs.iter().any(is_same) {
                members.extend(group.seen_cases());
                failing.extend(theirs);
                is_merged[other] = true;
            }
        }
        let trace = replay.trace(machine, cases, &failing);
        findings.push(finding(machine, &members, Reachability::Reached(trace)));
    }
    findings
}

fn finding(machine: &Machine, cases: &[&RuleCase], reachability: Reachability) -> CdcFinding {
    let origins: BTreeSet<OriginId> = cases.iter().map(|case| case.origin).collect();
    let sources: BTreeSet<String> =
        origins.iter().flat_map(|&origin| names(machine, origin)).collect();
    let nets: BTreeSet<Net> =
        origins.iter().flat_map(|&it| &machine.origins.all[it].named).copied().collect();
    let first = cases[0].endpoint;
    let others: BTreeSet<usize> =
        cases.iter().map(|case| case.endpoint).filter(|&it| it != first).collect();
    CdcFinding {
        rule: cases[0].rule,
        sources: sources.into_iter().collect(),
        source_nets: nets.into_iter().collect(),
        endpoints: std::iter::once(first).chain(others).collect(),
        reachability,
    }
}

/// Lists a rule and its sources once, even if they were decided in several rounds.
fn merged(findings: Vec<CdcFinding>) -> Vec<CdcFinding> {
    let mut merged: Vec<CdcFinding> = Vec::new();
    for finding in findings {
        let is_same = |known: &&mut CdcFinding| {
            known.rule == finding.rule && known.sources == finding.sources
        };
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
