//! Gathers cases into causes, and has each decided.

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

/// The names of an origin's buses.
pub fn names(machine: &Machine, origin: OriginId) -> BTreeSet<String> {
    let design = machine.design;
    let name = |&source: &Net| match design.resets.contains_key(&source) {
        true => design.labels.name(source).to_string(),
        false => design.labels.bus(source).to_string(),
    };
    machine.origins.all[origin].named.iter().map(name).collect()
}

impl<'a> CaseGroup<'a> {
    pub fn is_refuted(&self) -> bool {
        matches!(self.answer.outcome, GoalOutcome::Refuted)
    }

    fn is_undecided(&self) -> bool {
        matches!(self.answer.outcome, GoalOutcome::Undecided(_))
    }

    /// Those that some run from reset has shown.
    pub fn seen_cases(&self) -> impl Iterator<Item = &'a RuleCase> {
        let judged = self.cases.iter().zip(&self.answer.seen);
        judged.filter(|(_, is_seen)| **is_seen).map(|(case, _)| *case)
    }
}

fn decide_together<'a>(
    machine: &mut Machine,
    cases: Vec<&'a RuleCase>,
    solver: &mut ModelChecker,
) -> Vec<CaseGroup<'a>> {
    let named: Vec<BTreeSet<String>> =
        machine.origins.all.indices().map(|it| names(machine, it)).collect();
    let mut groups: BTreeMap<(Rule, &BTreeSet<String>, bool), Vec<&RuleCase>> = BTreeMap::new();
    for case in cases {
        // A clock or reset pin depends on little, so it is far easier to decide apart from data.
        groups
            .entry((case.rule, &named[case.origin.index()], case.fault.is_on_pin()))
            .or_default()
            .push(case);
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

/// Whether the case may only be another face of a graver one.
fn is_secondary(machine: &Machine, case: &RuleCase) -> bool {
    let is_clock = |source: &Net| machine.design.clock_nets.contains(source);
    let labels = &machine.design.labels;
    let is_of_a_word = |register: Net| labels.bus(register) != labels.name(register);
    match case.fault {
        RuleFault::Coincidence | RuleFault::Incoherent | RuleFault::Reconverges => true,
        RuleFault::Runt => machine.origins.all[case.origin].members.iter().any(is_clock),
        RuleFault::SampledPulse => case.register.is_some_and(is_of_a_word),
        _ => false,
    }
}

/// A clock is not blamed for a runt that its gate's enable explains. A word that is not synchronised
/// at all is not also called incoherent or glitchy. Either shows once the first finding is mended.
pub fn decide<'a>(
    machine: &mut Machine,
    cases: Vec<&'a RuleCase>,
    solver: &mut ModelChecker,
) -> Vec<CaseGroup<'a>> {
    let (mut secondary, primary): (Vec<&RuleCase>, Vec<&RuleCase>) =
        cases.into_iter().partition(|it| is_secondary(machine, it));
    let mut causes = decide_together(machine, primary, solver);
    let design = machine.design;
    let chip = machine.design.chip;
    let clock_of = |case: &RuleCase| chip.logic.unbuffered(chip.endpoints[case.endpoint].net);
    let word_of = |case: &RuleCase| case.register.map(|it| design.labels.bus(it));
    let seen = |faults: &'static [RuleFault]| {
        causes
            .iter()
            .flat_map(CaseGroup::seen_cases)
            .filter(move |case| faults.contains(&case.fault))
    };
    let pulsing: BTreeSet<Net> = seen(&[RuleFault::Pulse, RuleFault::Runt]).map(clock_of).collect();
    let spreading: BTreeSet<_> = seen(&[RuleFault::Spreads]).map(word_of).collect();
    let event_of = |case: &RuleCase| machine.origins.all[case.origin].event.clone();
    let unsynchronised: BTreeSet<OriginEvent> = seen(&[RuleFault::Spreads]).map(event_of).collect();
    secondary.retain(|case| match case.fault {
        RuleFault::Reconverges => !unsynchronised.contains(&event_of(case)),
        RuleFault::Incoherent | RuleFault::SampledPulse => !spreading.contains(&word_of(case)),
        _ => !pulsing.contains(&clock_of(case)),
    });
    let (coincidences, others): (Vec<&RuleCase>, Vec<&RuleCase>) =
        secondary.into_iter().partition(|it| it.fault == RuleFault::Coincidence);
    let others = decide_together(machine, others, solver);
    let runts =
        others.iter().flat_map(CaseGroup::seen_cases).filter(|case| case.fault == RuleFault::Runt);
    let runts: BTreeSet<Net> = runts.map(clock_of).collect();
    let coincidences =
        coincidences.into_iter().filter(|case| !runts.contains(&clock_of(case))).collect();
    causes.extend(others);
    causes.extend(decide_together(machine, coincidences, solver));
    causes
}

/// Takes out the undecided causes that add nothing to a finding: those whose rule and source were
/// reached elsewhere, and those on a clock or a word that fails, or may fail, in a graver way.
pub fn take_repetitions<'a>(
    machine: &Machine,
    causes: &mut Vec<CaseGroup<'a>>,
) -> Vec<CaseGroup<'a>> {
    let design = machine.design;
    let chip = machine.design.chip;
    let clock_of = |case: &RuleCase| chip.logic.unbuffered(chip.endpoints[case.endpoint].net);
    let word_of = |case: &RuleCase| case.register.map(|it| design.labels.bus(it));
    let seen: Vec<&RuleCase> = causes.iter().flat_map(CaseGroup::seen_cases).collect();
    let reached: BTreeSet<(Rule, OriginId)> = seen.iter().map(|it| (it.rule, it.origin)).collect();
    let runts: BTreeSet<Net> =
        seen.iter().filter(|it| it.fault == RuleFault::Runt).map(|it| clock_of(it)).collect();
    let spreading = |cases: &[&RuleCase]| -> BTreeSet<Option<&str>> {
        cases.iter().filter(|it| it.fault == RuleFault::Spreads).map(|it| word_of(it)).collect()
    };
    let open = causes.iter().filter(|cause| cause.is_undecided());
    let open: Vec<&RuleCase> = open.flat_map(|cause| cause.cases.iter().copied()).collect();
    let does_spread = spreading(&seen);
    let may_spread = spreading(&open);
    let is_repetition = |case: &&RuleCase| {
        let word = word_of(case);
        reached.contains(&(case.rule, case.origin))
            || match case.fault {
                RuleFault::Runt => runts.contains(&clock_of(case)),
                RuleFault::Spreads => does_spread.contains(&word),
                RuleFault::SampledPulse | RuleFault::Incoherent | RuleFault::Reconverges => {
                    does_spread.contains(&word) || may_spread.contains(&word)
                }
                RuleFault::Pulse | RuleFault::Coincidence | RuleFault::Leaves => false,
            }
    };
    causes
        .extract_if(.., |cause| cause.is_undecided() && cause.cases.iter().all(is_repetition))
        .collect()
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
    let seen = decided.iter().flat_map(|cause| cause.seen_cases());
    let reached: BTreeSet<_> = seen.map(|case| (case.rule, case.origin)).collect();
    asked.retain(|&&RuleCase { rule, origin, bit, .. }| {
        !taken.contains(&(rule, origin, bit)) && !reached.contains(&(rule, origin))
    });
    if asked.is_empty() { Vec::new() } else { decide_together(machine, asked, solver) }
}
