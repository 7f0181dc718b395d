//! Gathers cases into causes, and has each decided.
//!
//! One fault of a chip often shows under several rules. So that a report names it once, a cause is
//! set aside where a graver one accounts for it: [`decide`] does not ask about it, and
//! [`take_repetitions`] takes it out if it stayed undecided. That never makes a pass, as the graver
//! cause remains a finding. [`decide_hidden`] then tries what was not asked, for the baseline.

use std::collections::{BTreeMap, BTreeSet};

use super::Rule;
use super::model::{Machine, OriginEvent, OriginId};
use super::rules::{RuleCase, RuleFault};
use super::solver::{GoalAnswer, GoalOutcome, ModelChecker, ReachGoal};
use crate::netlist::Net;

/// The cases of one rule and one source, with the answer on whether any can happen.
pub struct CaseGroup<'a> {
    pub cases: Vec<&'a RuleCase>,
    pub goal: ReachGoal,
    pub answer: GoalAnswer,
}

/// What a finding calls the origin: its buses, and a reset by its own name.
pub fn names(machine: &Machine, origin: OriginId) -> BTreeSet<String> {
    let design = machine.design;
    let name = |&source: &Net| design.origin_name(source).to_string();
    machine.origins.all[origin].named.iter().map(name).collect()
}

impl<'a> CaseGroup<'a> {
    pub fn is_refuted(&self) -> bool {
        self.answer.is_refuted()
    }

    fn is_undecided(&self) -> bool {
        matches!(self.answer.outcome, GoalOutcome::Undecided(_))
    }

    /// The cases that some run from reset has shown.
    pub fn seen_cases(&self) -> impl Iterator<Item = &'a RuleCase> {
        let judged = self.cases.iter().zip(&self.answer.seen);
        judged.filter(|(_, is_seen)| **is_seen).map(|(case, _)| *case)
    }
}

/// Cases with equal keys make one cause.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct CaseGroupKey<'n> {
    rule: Rule,
    sources: &'n BTreeSet<String>,
    /// A clock or reset pin depends on little, so it is far easier to decide apart from data.
    is_on_pin: bool,
}

fn decide_together<'a>(
    machine: &mut Machine,
    cases: Vec<&'a RuleCase>,
    solver: &mut ModelChecker,
) -> Vec<CaseGroup<'a>> {
    let named: Vec<BTreeSet<String>> =
        machine.origins.all.indices().map(|origin| names(machine, origin)).collect();
    let mut groups: BTreeMap<CaseGroupKey, Vec<&RuleCase>> = BTreeMap::new();
    for case in cases {
        let sources = &named[case.origin.index()];
        let key = CaseGroupKey { rule: case.rule, sources, is_on_pin: case.fault.is_on_pin() };
        groups.entry(key).or_default().push(case);
    }
    let goal = |cases: &Vec<&RuleCase>| {
        let parts: Vec<_> = cases.iter().map(|case| case.bit).collect();
        let distinct: BTreeSet<_> = parts.iter().copied().collect();
        ReachGoal { bit: machine.aig.some(distinct), parts }
    };
    let goals: Vec<ReachGoal> = groups.values().map(goal).collect();
    let answers = solver.judge(&machine.aig, &goals);
    let decided = groups.into_values().zip(goals).zip(answers);
    decided.map(|((cases, goal), answer)| CaseGroup { cases, goal, answer }).collect()
}

/// Cases are decided in this order. Those of a later round may only follow from an earlier one.
#[derive(Clone, Copy, PartialEq)]
enum DecisionRound {
    Primary,
    Secondary,
    Coincidences,
}

impl DecisionRound {
    const ALL: [DecisionRound; 3] =
        [DecisionRound::Primary, DecisionRound::Secondary, DecisionRound::Coincidences];

    fn of(machine: &Machine, case: &RuleCase) -> DecisionRound {
        let design = machine.design;
        let is_clock = |source: &Net| design.clock_nets.contains(source);
        let is_from_clock = || machine.origins.all[case.origin].members.iter().any(is_clock);
        let is_in_bus = |register: Net| design.labels.bus(register) != design.labels.name(register);
        match case.fault {
            RuleFault::Coincidence => DecisionRound::Coincidences,
            RuleFault::Incoherent | RuleFault::Reconverges => DecisionRound::Secondary,
            RuleFault::Runt if is_from_clock() => DecisionRound::Secondary,
            RuleFault::SampledPulse if case.register.is_some_and(is_in_bus) => {
                DecisionRound::Secondary
            }
            _ => DecisionRound::Primary,
        }
    }
}

/// Where some cases go wrong.
#[derive(Default)]
struct FaultSites<'m> {
    origins: BTreeMap<Rule, BTreeSet<OriginId>>,
    /// Nets as [`RuleCase::pin_net`] gives them.
    glitching_nets: BTreeSet<Net>,
    runt_nets: BTreeSet<Net>,
    /// The buses that sample without a synchroniser, and the events that they sample.
    unsynchronised_buses: BTreeSet<&'m str>,
    unsynchronised_events: BTreeSet<&'m OriginEvent>,
}

impl<'m> FaultSites<'m> {
    fn of<'c>(machine: &'m Machine, cases: impl Iterator<Item = &'c RuleCase>) -> FaultSites<'m> {
        let mut sites = FaultSites::default();
        for case in cases {
            sites.origins.entry(case.rule).or_default().insert(case.origin);
            match case.fault {
                RuleFault::Pulse => {
                    sites.glitching_nets.insert(case.pin_net(machine.design));
                }
                RuleFault::Runt => {
                    sites.runt_nets.insert(case.pin_net(machine.design));
                }
                RuleFault::Spreads => {
                    sites.unsynchronised_buses.extend(case.bus(machine.design));
                    sites.unsynchronised_events.insert(case.event(machine));
                }
                _ => {}
            }
        }
        sites
    }

    fn has_origin_of(&self, case: &RuleCase) -> bool {
        self.origins.get(&case.rule).is_some_and(|origins| origins.contains(&case.origin))
    }

    fn has_bus_of(&self, machine: &Machine, case: &RuleCase) -> bool {
        case.bus(machine.design).is_some_and(|bus| self.unsynchronised_buses.contains(bus))
    }

    /// Whether a case of a later round would only repeat them. A clock is not blamed for a runt
    /// that the enable of its gate explains, and a bus that is not synchronised at all is not also
    /// called incoherent or glitchy. Such a case shows once the first finding is fixed.
    fn explain(&self, machine: &Machine, case: &RuleCase) -> bool {
        match case.fault {
            RuleFault::Runt | RuleFault::Coincidence => {
                let net = case.pin_net(machine.design);
                self.glitching_nets.contains(&net) || self.runt_nets.contains(&net)
            }
            RuleFault::Incoherent | RuleFault::SampledPulse => self.has_bus_of(machine, case),
            RuleFault::Reconverges => self.unsynchronised_events.contains(case.event(machine)),
            RuleFault::Pulse | RuleFault::Spreads | RuleFault::Leaves => false,
        }
    }
}

/// Decides the cases round by round, but for those that what was reached earlier explains.
pub fn decide<'a>(
    machine: &mut Machine,
    cases: &[&'a RuleCase],
    solver: &mut ModelChecker,
) -> Vec<CaseGroup<'a>> {
    let mut causes: Vec<CaseGroup> = Vec::new();
    for round in DecisionRound::ALL {
        let reached = FaultSites::of(machine, causes.iter().flat_map(CaseGroup::seen_cases));
        let mut due = cases.to_vec();
        due.retain(|case| {
            DecisionRound::of(machine, case) == round && !reached.explain(machine, case)
        });
        causes.extend(decide_together(machine, due, solver));
    }
    causes
}

/// Takes out the undecided causes that add nothing to a finding: those whose rule and source were
/// reached elsewhere, and those on a clock or a bus that has, or may have, a graver fault.
pub fn take_repetitions<'a>(
    machine: &Machine,
    causes: &mut Vec<CaseGroup<'a>>,
) -> Vec<CaseGroup<'a>> {
    let reached = FaultSites::of(machine, causes.iter().flat_map(CaseGroup::seen_cases));
    let undecided = causes.iter().filter(|cause| cause.is_undecided());
    let undecided =
        FaultSites::of(machine, undecided.flat_map(|cause| cause.cases.iter().copied()));
    let is_repetition = |case: &&RuleCase| match case.fault {
        _ if reached.has_origin_of(case) => true,
        RuleFault::Runt => reached.runt_nets.contains(&case.pin_net(machine.design)),
        RuleFault::Spreads => reached.has_bus_of(machine, case),
        RuleFault::SampledPulse | RuleFault::Incoherent | RuleFault::Reconverges => {
            reached.has_bus_of(machine, case) || undecided.has_bus_of(machine, case)
        }
        RuleFault::Pulse | RuleFault::Coincidence | RuleFault::Leaves => false,
    };
    let adds_nothing =
        |cause: &mut CaseGroup| cause.is_undecided() && cause.cases.iter().all(is_repetition);
    causes.extract_if(.., adds_nothing).collect()
}

/// The causes among the `asked` cases that [`decide`] left out, unless it reached them otherwise.
pub fn decide_hidden<'a>(
    machine: &mut Machine,
    mut asked: Vec<&'a RuleCase>,
    decided: &[&CaseGroup],
    solver: &mut ModelChecker,
) -> Vec<CaseGroup<'a>> {
    let cases = decided.iter().flat_map(|cause| &cause.cases);
    let taken: BTreeSet<_> = cases.map(|case| (case.rule, case.origin, case.bit)).collect();
    let reached = FaultSites::of(machine, decided.iter().flat_map(|cause| cause.seen_cases()));
    asked.retain(|case| {
        !taken.contains(&(case.rule, case.origin, case.bit)) && !reached.has_origin_of(case)
    });
    if asked.is_empty() { Vec::new() } else { decide_together(machine, asked, solver) }
}
