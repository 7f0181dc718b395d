//! Follows M through time, from reset and for every relation of the clocks.
//!
//! `design` reads the chip, `model` turns it into a graph with one frame for each step, `rules` adds
//! a bit for each way to go wrong, and `solver` decides whether those can hold.

mod blind_spots;
mod causes;
mod design;
mod finding;
mod findings;
mod model;
mod rules;
mod solver;
mod story;
mod synchronisers;
mod trace;

use std::collections::{BTreeMap, BTreeSet};

use crate::constraints::{Constraints, Waiver};
use crate::input::InputError;
use crate::netlist::{Chip, Net};
use causes::CaseGroup;
use design::ClockedDesign;
pub use design::{Fanout, Intent, Labels, Valid, is_generated};
pub use finding::{
    CdcAnalysis, CdcFinding, Reachability, ResetTrace, Rule, Synchroniser, WaivedFinding,
};
use model::{GraphTooLarge, MAX_NODES, Machine};
use rules::{Cases, RuleCase, RuleFault};
use solver::{Bit, GoalOutcome, ModelChecker, ReachGoal};

pub const DEFAULT_PROOF_TIME_S: u64 = 120;
/// After so many rounds that each found more resets to return, all are taken to.
const MAX_RESET_ROUNDS: usize = 3;

#[derive(Clone, Debug)]
pub struct Options {
    pub rules: BTreeSet<Rule>,
    pub endpoints: BTreeSet<usize>,
    pub waivers: Vec<Waiver>,
    pub intent: Intent,
    /// For the model checker, over all causes.
    pub proof_time_s: u64,
    /// Whether it also gets the causes of [`CdcAnalysis::hidden`], which random runs alone try otherwise.
    pub proves_hidden: bool,
}

impl Options {
    /// Every sequential rule on every endpoint.
    pub fn all(chip: &Chip) -> Options {
        Options {
            rules: Rule::SEQUENTIAL.into(),
            endpoints: (0..chip.endpoints.len()).collect(),
            waivers: Vec::new(),
            intent: Intent::default(),
            proof_time_s: DEFAULT_PROOF_TIME_S,
            proves_hidden: false,
        }
    }
}

pub fn analyse(
    chip: &Chip,
    constraints: &Constraints,
    options: &Options,
) -> Result<CdcAnalysis, InputError> {
    let design = ClockedDesign::new(chip, constraints, &options.intent)?;
    let mut solver = ModelChecker::new(options.proof_time_s, options.proves_hidden);
    let mut analysis = follow(&design, options, &mut solver).unwrap_or_else(|GraphTooLarge| {
        let findings = too_large(options, options.endpoints.iter().copied().collect());
        CdcAnalysis { findings: findings.into_iter().collect(), ..CdcAnalysis::default() }
    });
    for finding in blind_spots::find(&design, options) {
        analysis.may_pulse.extend(&finding.endpoints);
        analysis.findings.push(finding);
    }
    analysis.notes = design::assumptions(&design);
    if !solver.has_model_checker() {
        analysis.notes.say(
            "The model checker ABC is not on the PATH, so a finding could be ruled out only \
             where no state of the registers allows it. Install ABC with `apt install berkeley-abc` \
             (Debian, Ubuntu), `dnf install yosys` (Fedora) or `brew install yosys` (macOS).",
        );
    }
    let with_logic = analysis.synchronisers.iter().filter(|it| it.has_logic);
    analysis.notes.list(
        "Logic between the first two stages of these synchronisers takes from their time to settle",
        with_logic.map(|it| design.labels.name(it.stages[0])).collect::<Vec<&str>>(),
        "",
    );
    let hurried = analysis.synchronisers.iter().filter(|it| it.has_half_period);
    analysis.notes.list(
        "These synchronisers have only half a period to settle, as their second stage samples on the other edge",
        hurried.map(|it| design.labels.name(it.stages[0])).collect::<Vec<&str>>(),
        "",
    );
    Ok(analysis)
}

fn too_large(options: &Options, endpoints: Vec<usize>) -> Option<CdcFinding> {
    let why = format!(
        "its model exceeds the limit of {MAX_NODES} nodes. Check its blocks one at a time, with --top"
    );
    blind_spots::undecided(options, "the design", endpoints, why)
}

fn follow(
    design: &ClockedDesign,
    options: &Options,
    solver: &mut ModelChecker,
) -> Result<CdcAnalysis, GraphTooLarge> {
    let (mut machine, cases) = build(design, options, true, solver)?;
    let (asked, unasked): (Vec<&RuleCase>, Vec<&RuleCase>) =
        cases.all.iter().partition(|it| is_asked(&cases, options, it));
    let mut causes = causes::decide(&mut machine, asked.clone(), solver);
    let repetitions = causes::take_repetitions(&machine, &mut causes);
    let standing = unrefuted(&asked, &causes);
    let mut analysis = CdcAnalysis {
        findings: findings::findings(&machine, &cases, &causes),
        refuted: causes.iter().filter(|cause| cause.is_refuted()).count(),
        ..CdcAnalysis::default()
    };
    mark_endpoints(&mut analysis, &standing);
    analysis.findings.extend(unexamined(design, options, &cases));

    let spreading = standing.iter().chain(&unasked).filter(|case| case.fault == RuleFault::Spreads);
    let uncleared: BTreeSet<Net> = spreading.filter_map(|case| case.register).collect();
    analysis.synchronisers = synchronisers::find(&machine, &cases, &uncleared, solver);
    if !options.waivers.is_empty() {
        analysis.waived = waived(design, options, solver)?;
    }

    if !options.proves_hidden {
        solver.stop_proving();
    }
    let decided: Vec<&CaseGroup> = causes.iter().chain(&repetitions).collect();
    let mut hidden = causes::decide_hidden(&mut machine, asked, &decided, solver);
    hidden.extend(repetitions);
    analysis.hidden = findings::findings(&machine, &cases, &hidden);
    Ok(analysis)
}

fn unrefuted<'a>(cases: &[&'a RuleCase], causes: &[CaseGroup]) -> Vec<&'a RuleCase> {
    let refuted = causes.iter().filter(|cause| cause.is_refuted());
    let refuted: BTreeSet<Bit> = refuted.flat_map(|cause| &cause.cases).map(|it| it.bit).collect();
    cases.iter().copied().filter(|case| !refuted.contains(&case.bit)).collect()
}

/// `standing` are the cases that were not refuted.
fn mark_endpoints(analysis: &mut CdcAnalysis, standing: &[&RuleCase]) {
    let listed = analysis.findings.iter().flat_map(|finding| &finding.endpoints);
    let listed: BTreeSet<usize> = listed.copied().collect();
    for case in standing {
        if case.fault != RuleFault::Spreads && !case.fault.is_incoherence() {
            analysis.may_pulse.insert(case.endpoint);
        }
        if !listed.contains(&case.endpoint) {
            analysis.suspects.insert(case.endpoint);
        }
    }
}

/// The registers that were left out for the size of the machine. What they reach is not known, so
/// they count even if none of their own pins was asked for.
fn unexamined(design: &ClockedDesign, options: &Options, cases: &Cases) -> Option<CdcFinding> {
    let registers = cases.unexamined.iter().filter_map(|&register| design.register(register));
    let pins: BTreeSet<usize> = registers.flat_map(|it| it.sampled_endpoints()).collect();
    if pins.is_empty() {
        return None;
    }
    let own = too_large(options, pins.into_iter().collect());
    own.or_else(|| too_large(options, options.endpoints.iter().copied().collect()))
}

/// A hanging register counts against the endpoints that it reaches, as well as its own.
fn is_asked(cases: &Cases, options: &Options, case: &RuleCase) -> bool {
    let is_chosen = |endpoint: &usize| options.endpoints.contains(endpoint);
    let reaches_chosen = |register: Net| cases.spreads[&register].endpoints.keys().any(is_chosen);
    options.rules.contains(&case.rule)
        && (is_chosen(&case.endpoint) || case.register.is_some_and(reaches_chosen))
}

/// Most resets are never asserted again, and the registers that they hold then need no M for it.
/// So the machine is first built as if none were. Until one is, it is true to the chip; any that it
/// cannot rule out is added, and it is built anew.
fn build<'a>(
    design: &'a ClockedDesign<'a>,
    options: &Options,
    are_waivers_in_force: bool,
    solver: &mut ModelChecker,
) -> Result<(Machine<'a>, Cases), GraphTooLarge> {
    let mut cleared: BTreeSet<Net> = BTreeSet::new();
    for round in 1.. {
        let mut machine = Machine::new(design, &cleared, &options.waivers, are_waivers_in_force)?;
        let cases = Cases::new(&mut machine)?;
        let mut by_reset: BTreeMap<Bit, Vec<Net>> = BTreeMap::new();
        for (&register, action) in machine.actions.iter().filter(|(it, _)| !cleared.contains(it)) {
            by_reset.entry(action.is_asserted).or_default().push(register);
        }
        let goals: Vec<ReachGoal> =
            by_reset.keys().map(|&bit| ReachGoal { bit, parts: Vec::new() }).collect();
        let answers = solver.decide_briefly(&machine.aig, &goals);
        if answers.iter().all(|answer| matches!(answer.outcome, GoalOutcome::Refuted)) {
            return Ok((machine, cases));
        }
        for (registers, answer) in by_reset.into_values().zip(answers) {
            if round >= MAX_RESET_ROUNDS || !matches!(answer.outcome, GoalOutcome::Refuted) {
                cleared.extend(
                    registers.into_iter().filter(|&it| machine.is_forced[it] != Bit::FALSE),
                );
            }
        }
    }
    unreachable!("each round adds a register")
}

/// What would be found without the waivers, and is theirs to hide.
fn waived(
    design: &ClockedDesign,
    options: &Options,
    solver: &mut ModelChecker,
) -> Result<Vec<WaivedFinding>, GraphTooLarge> {
    let (mut machine, cases) = build(design, options, false, solver)?;
    let mut waived = Vec::new();
    for (at, waiver) in options.waivers.iter().enumerate() {
        let is_hidden = |case: &&RuleCase| {
            let at_its_pin = waiver.endpoints.contains(&case.endpoint)
                && machine.origins.all[case.origin].waivers.contains(&at);
            let at_a_reader = |register: Net| {
                waiver.sources.contains(&register)
                    && cases.spreads[&register]
                        .endpoints
                        .keys()
                        .any(|it| waiver.endpoints.contains(it))
            };
            at_its_pin || case.fault == RuleFault::Spreads && case.register.is_some_and(at_a_reader)
        };
        let hidden = cases
            .all
            .iter()
            .filter(|case| is_asked(&cases, options, case))
            .filter(is_hidden)
            .collect();
        let causes: Vec<CaseGroup> = causes::decide(&mut machine, hidden, solver);
        let findings = findings::findings(&machine, &cases, &causes);
        waived.extend(findings.into_iter().map(|finding| WaivedFinding { waiver: at, finding }));
    }
    Ok(waived)
}
