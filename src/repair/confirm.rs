//! Judges a repair by its text as that reads back, and by nothing that the search concluded.

use std::collections::{BTreeMap, BTreeSet};

use super::harm::{self, HarmComparison};
use super::protection::Protection;
use super::reason::{EndpointReasons, UnrepairedReason};
use super::sequential::{SequentialCheck, SequentialOutcome};
use crate::cdc::{CdcFinding, Rule};
use crate::constraints::Waiver;
use crate::input::InputError;
use crate::netlist::{Net, ProofAssumptions, Requirement, Word};
use crate::proof::{Correspondence, Decision, EndpointResult, HazardSurvey, Problem};
use crate::tech::Technology;

/// What `check` is given.
pub struct CheckInputs {
    pub problem: Problem,
    pub waivers: Vec<Waiver>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RepairFault {
    Undecided,
    Hazard,
    /// It has no hazard, yet it leaves its code or does not sort.
    Function,
}

/// An endpoint or a word that is still not proved.
#[derive(Debug)]
pub struct Left {
    pub name: String,
    /// In the original. Of a word, its leading bit.
    pub endpoint: usize,
    pub fault: RepairFault,
    /// `None` if the search gave up.
    pub reason: Option<UnrepairedReason>,
}

/// A netlist that is proved to have the function of its original.
pub struct Confirmed {
    pub case: CheckInputs,
    /// The endpoints and words that were not proved before, and are now.
    pub fixed: Vec<String>,
    pub left: Vec<Left>,
    /// What the sequential rules still find.
    pub findings: Vec<CdcFinding>,
}

pub enum Judgement {
    Harmless(Box<Confirmed>),
    /// By the endpoints of the original. It has at least one.
    Harmed(EndpointReasons),
}

impl CheckInputs {
    pub fn survey(&self) -> HazardSurvey {
        self.problem.survey(self.waivers.clone(), |_| {})
    }
}

fn is_proved(entry: &EndpointResult) -> bool {
    matches!(entry.decision, Decision::Proved)
}

/// What a repair is compared with.
pub struct Judge<'a> {
    pub before: &'a CheckInputs,
    pub survey: &'a HazardSurvey,
    pub protection: &'a Protection,
    pub tech: &'a Technology,
    pub sequential: SequentialCheck<'a>,
}

pub enum ConfirmError {
    Input(InputError),
    /// Why the text is not known to do what the original does.
    Unproved(String),
}

pub fn confirm(judge: &Judge, after: CheckInputs) -> Result<Judgement, ConfirmError> {
    let Judge { before, survey, protection, tech, sequential } = judge;
    let old = &before.problem.chip;
    let new = &after.problem.chip;
    let pairs = Correspondence::new(old, new).map_err(ConfirmError::Unproved)?;
    pairs.prove_equal(old, new).map_err(ConfirmError::Unproved)?;
    let compared = harm::compare(&before.problem, &after.problem, &pairs, protection, tech);
    let HarmComparison { changed, mut harmed } = compared.unwrap_or_else(|name| {
        let each = |endpoint| (endpoint, UnrepairedReason::OtherObjects { name: name.clone() });
        HarmComparison {
            harmed: (0..pairs.endpoints.len()).map(each).collect(),
            ..HarmComparison::default()
        }
    });
    if !harmed.is_empty() {
        return Ok(Judgement::Harmed(harmed));
    }
    let waivers = after.waivers.clone();
    let mut confirmed = check_again(before, survey, after, &pairs);
    for endpoint in new_hazards(before, survey, &confirmed, &pairs, &changed) {
        harmed.insert(endpoint, UnrepairedReason::NewFinding { rule: Rule::Hazard });
    }
    if harmed.is_empty() {
        let followed = sequential.follow(&confirmed.case.problem, &waivers, &pairs, &changed);
        let SequentialOutcome { findings, harmed: by_rules } =
            followed.map_err(ConfirmError::Input)?;
        confirmed.findings = findings;
        harmed = by_rules;
    }
    if harmed.is_empty() {
        Ok(Judgement::Harmless(Box::new(confirmed)))
    } else {
        Ok(Judgement::Harmed(harmed))
    }
}

/// The endpoints that were proved and no longer are, also those that were not chosen.
fn new_hazards(
    before: &CheckInputs,
    survey: &HazardSurvey,
    after: &Confirmed,
    pairs: &Correspondence,
    changed: &BTreeSet<usize>,
) -> BTreeSet<usize> {
    let failing = |case: &CheckInputs, endpoints: BTreeSet<usize>| -> Vec<usize> {
        let Problem { chip, setup, .. } = &case.problem;
        let survey = HazardSurvey::new(chip, setup, case.waivers.clone(), &endpoints, |_| {});
        survey.entries.iter().filter(|it| !is_proved(it)).map(|it| it.endpoint).collect()
    };
    let mut fail: BTreeSet<usize> = after.left.iter().map(|left| left.endpoint).collect();
    let others: BTreeSet<usize> = changed - &before.problem.chosen;
    if !others.is_empty() {
        let renumbered =
            (0..pairs.endpoints.len()).filter(|&at| others.contains(&pairs.endpoints[at]));
        fail.extend(
            failing(&after.case, renumbered.collect()).into_iter().map(|at| pairs.endpoints[at]),
        );
        for endpoint in failing(before, others) {
            fail.remove(&endpoint);
        }
    }
    for entry in survey.entries.iter().filter(|it| !is_proved(it)) {
        fail.remove(&entry.endpoint);
    }
    &fail & changed
}

/// Runs the rule `hazard` on `after`.
fn check_again(
    before: &CheckInputs,
    survey: &HazardSurvey,
    mut after: CheckInputs,
    pairs: &Correspondence,
) -> Confirmed {
    let name = |entry: &EndpointResult| match &entry.word {
        Some(word) => word.name.clone(),
        None => before.problem.chip.endpoints[pairs.endpoints[entry.endpoint]].name.clone(),
    };
    let mut faults: BTreeMap<(usize, String), RepairFault> = BTreeMap::new();
    let mut judge = |case: &mut CheckInputs| {
        for UnprovedEntry { entry, fault } in unproved(case) {
            let known =
                faults.entry((pairs.endpoints[entry.endpoint], name(&entry))).or_insert(fault);
            *known = fault.max(*known);
        }
    };
    judge(&mut after);
    // Other gates may lead to other clock domains, and a name to other nets. That must not excuse
    // anything that was asked of the original.
    let asked = carried_over(before, &after, pairs);
    if !asked.is_that_of(&after) {
        after.problem.setup.assumptions = asked.assumptions;
        after.problem.chosen = asked.chosen;
        after.waivers = asked.waivers;
        judge(&mut after);
    }
    let is_left: BTreeSet<&str> = faults.keys().map(|(_, name)| &**name).collect();
    let failed = survey.entries.iter().filter(|entry| !is_proved(entry));
    let fixed =
        failed.map(|entry| entry.name(&before.problem.chip)).filter(|it| !is_left.contains(it));
    let left = |((endpoint, name), fault)| Left { name, endpoint, fault, reason: None };
    Confirmed {
        fixed: fixed.map(String::from).collect(),
        left: faults.into_iter().map(left).collect(),
        findings: Vec::new(),
        case: after,
    }
}

struct UnprovedEntry {
    entry: EndpointResult,
    fault: RepairFault,
}

/// What `check` does not prove, and why.
fn unproved(case: &mut CheckInputs) -> Vec<UnprovedEntry> {
    let entries = case.survey().entries;
    if entries.iter().all(is_proved) {
        return Vec::new();
    }
    // Without the sorter's specification, only hazards fail.
    let hazards = match case.problem.sorter.take() {
        None => entries.clone(),
        sorter => {
            let hazards = case.survey().entries;
            case.problem.sorter = sorter;
            hazards
        }
    };
    let is_steady = |&bit: &usize| {
        hazards.iter().any(|it| it.endpoint == bit && it.word.is_none() && is_proved(it))
    };
    let fault = |entry: EndpointResult| {
        let required = &case.problem.setup.assumptions.required;
        let word = required.iter().find(|it| Some(&it.word) == entry.word.as_ref());
        let fault = match entry.decision {
            Decision::Proved => return None,
            Decision::Undecided => RepairFault::Undecided,
            _ if word.map_or(&[entry.endpoint][..], |it| &it.outputs).iter().all(is_steady) => {
                RepairFault::Function
            }
            _ => RepairFault::Hazard,
        };
        Some(UnprovedEntry { entry, fault })
    };
    entries.into_iter().filter_map(fault).collect()
}

/// What the rule `hazard` is asked to prove of a chip.
struct HazardQuestion {
    assumptions: ProofAssumptions,
    chosen: BTreeSet<usize>,
    waivers: Vec<Waiver>,
}

impl HazardQuestion {
    fn is_that_of(&self, case: &CheckInputs) -> bool {
        let waive_the_same = |(own, other): (&Waiver, &Waiver)| {
            own.endpoints == other.endpoints && own.sources == other.sources
        };
        self.assumptions == case.problem.setup.assumptions
            && self.chosen == case.problem.chosen
            && self.waivers.len() == case.waivers.len()
            && self.waivers.iter().zip(&case.waivers).all(waive_the_same)
    }
}

/// What was asked of `before`, on the logic of `after`.
fn carried_over(
    before: &CheckInputs,
    after: &CheckInputs,
    pairs: &Correspondence,
) -> HazardQuestion {
    let old = &before.problem.setup.assumptions;
    let sources: BTreeMap<Net, Net> =
        pairs.sources.iter().copied().zip(Net::first(pairs.sources.len())).collect();
    let endpoints: BTreeMap<usize, usize> = pairs.endpoints.iter().copied().zip(0..).collect();
    let word = |word: &Word| Word {
        nets: word.nets.iter().map(|net| sources[net]).collect(),
        ..word.clone()
    };
    let requirement = |it: &Requirement| {
        let outputs: Vec<usize> = it.outputs.iter().map(|at| endpoints[at]).collect();
        let nets = outputs.iter().map(|&at| after.problem.chip.endpoints[at].net).collect();
        Requirement { word: Word { nets, ..it.word.clone() }, outputs }
    };
    let waiver = |it: &Waiver| Waiver {
        endpoints: it.endpoints.iter().map(|at| endpoints[at]).collect(),
        sources: it.sources.iter().map(|net| sources[net]).collect(),
        ..it.clone()
    };
    let assumptions = ProofAssumptions {
        ties: pairs.sources.iter().map(|&net| old.ties[net]).collect(),
        words: old.words.iter().map(word).collect(),
        required: old.required.iter().map(requirement).collect(),
        classes: pairs.sources.iter().map(|&net| old.classes[net]).collect(),
        exposure_of: pairs.endpoints.iter().map(|&at| old.exposure_of[at]).collect(),
        ..old.clone()
    };
    let chosen = before.problem.chosen.iter().map(|at| endpoints[at]).collect();
    HazardQuestion { assumptions, chosen, waivers: before.waivers.iter().map(waiver).collect() }
}
