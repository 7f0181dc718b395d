//! Follows M through time, from reset and for every relation of the clocks.
//!
//! `design` reads the chip, `model` turns it into a graph with one frame for each step, `rules`
//! adds a bit for each possible fault, and `solver` decides whether those can hold.
//!
//! A register *hangs* while it may be metastable. An *origin* is a bus or a reset that changes, a
//! *case* is one origin making one endpoint go wrong, and a *cause* is the cases of one rule and
//! one source.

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
#[cfg(test)]
mod tests;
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
use model::{GraphTooLarge, MAX_NODES, Machine, WaiverUse};
use rules::{Cases, RuleCase, RuleFault};
use solver::{Bit, GoalAnswer, ModelChecker, ReachGoal};

pub const DEFAULT_PROOF_TIME_S: u64 = 120;
/// After so many rounds that each found more resets to return, all are taken to.
const MAX_RESET_ROUNDS: usize = 3;

#[derive(Clone, Debug)]
pub struct Options {
    pub rules: BTreeSet<Rule>,
    pub endpoints: BTreeSet<usize>,
    pub waivers: Vec<Waiver>,
    pub intent: Intent,
    /// The model checker's time, for all causes together.
    pub proof_time_s: u64,
    /// Whether the model checker also gets the causes of [`CdcAnalysis::hidden`]. Otherwise only
    /// random runs try them.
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
    Ok(CdcAnalyser::new(&design, options, MAX_NODES).run())
}

struct CdcAnalyser<'a> {
    design: &'a ClockedDesign<'a>,
    options: &'a Options,
    solver: ModelChecker,
    /// The limit on the size of a machine.
    max_nodes: usize,
}

/// A machine with the bits of all its cases.
struct CompleteMachine<'a> {
    machine: Machine<'a>,
    cases: Cases,
}

impl<'a> CdcAnalyser<'a> {
    fn new(design: &'a ClockedDesign<'a>, options: &'a Options, max_nodes: usize) -> Self {
        let solver = ModelChecker::new(options.proof_time_s, options.proves_hidden);
        CdcAnalyser { design, options, solver, max_nodes }
    }

    fn run(mut self) -> CdcAnalysis {
        let mut analysis = self.decide().unwrap_or_else(|GraphTooLarge| CdcAnalysis {
            findings: Vec::from_iter(self.too_large(&self.options.endpoints)),
            may_pulse: self.options.endpoints.clone(),
            ..CdcAnalysis::default()
        });
        for finding in blind_spots::find(self.design, self.options) {
            analysis.may_pulse.extend(&finding.endpoints);
            analysis.findings.push(finding);
        }
        analysis.notes = design::assumptions(self.design);
        if !self.solver.has_model_checker() {
            analysis.notes.say(
                "The model checker ABC is not on the PATH, so a finding could be ruled out only \
                 where no state of the registers allows it. Install ABC with `apt install \
                 berkeley-abc` (Debian, Ubuntu), `dnf install yosys` (Fedora) or `brew install \
                 yosys` (macOS).",
            );
        }
        synchronisers::add_notes(self.design, &analysis.synchronisers, &mut analysis.notes);
        analysis
    }

    fn decide(&mut self) -> Result<CdcAnalysis, GraphTooLarge> {
        let options = self.options;
        let CompleteMachine { mut machine, cases } = self.build(WaiverUse::InForce)?;
        let (asked, unasked): (Vec<&RuleCase>, Vec<&RuleCase>) =
            cases.all.iter().partition(|case| is_asked(&cases, options, case));
        let mut causes = causes::decide(&mut machine, &asked, &mut self.solver);
        let repetitions = causes::take_repetitions(&machine, &mut causes);
        let standing = unrefuted(&asked, &causes);
        let mut analysis = CdcAnalysis {
            findings: findings::findings(&machine, &cases, &causes),
            refuted: causes.iter().filter(|cause| cause.is_refuted()).count(),
            ..CdcAnalysis::default()
        };
        mark_endpoints(&mut analysis, &standing);
        analysis.findings.extend(self.unexamined(&cases));

        let spreading =
            standing.iter().chain(&unasked).filter(|case| case.fault == RuleFault::Spreads);
        let uncleared: BTreeSet<Net> = spreading.filter_map(|case| case.register).collect();
        analysis.synchronisers =
            synchronisers::find(&machine, &cases, &uncleared, &mut self.solver);
        if !options.waivers.is_empty() {
            analysis.waived = self.waived()?;
        }

        if !options.proves_hidden {
            self.solver.stop_proving();
        }
        let decided: Vec<&CaseGroup> = causes.iter().chain(&repetitions).collect();
        let mut hidden = causes::decide_hidden(&mut machine, asked, &decided, &mut self.solver);
        hidden.extend(repetitions);
        analysis.hidden = findings::findings(&machine, &cases, &hidden);
        Ok(analysis)
    }

    /// Most resets are never asserted again, and the registers that they hold then need no M for
    /// it. So the machine is first built as if none were, which is exact up to the first assertion.
    /// Each reset whose assertion it cannot rule out is then added, and the machine is built anew.
    fn build(&mut self, waiver_use: WaiverUse) -> Result<CompleteMachine<'a>, GraphTooLarge> {
        let waivers = &self.options.waivers;
        let mut cleared: BTreeSet<Net> = BTreeSet::new();
        for round in 1.. {
            let mut machine =
                Machine::new(self.design, &cleared, waivers, waiver_use, self.max_nodes)?;
            let cases = Cases::new(&mut machine)?;
            let mut by_reset: BTreeMap<Bit, Vec<Net>> = BTreeMap::new();
            for (&register, action) in &machine.actions {
                if !cleared.contains(&register) {
                    by_reset.entry(action.is_asserted).or_default().push(register);
                }
            }
            let goals: Vec<ReachGoal> =
                by_reset.keys().map(|&bit| ReachGoal { bit, parts: Vec::new() }).collect();
            let answers = self.solver.decide_briefly(&machine.aig, &goals);
            if answers.iter().all(GoalAnswer::is_refuted) {
                return Ok(CompleteMachine { machine, cases });
            }
            let has_reset = |&register: &Net| machine.is_forced[register] != Bit::FALSE;
            for (registers, answer) in by_reset.into_values().zip(answers) {
                if round >= MAX_RESET_ROUNDS || !answer.is_refuted() {
                    cleared.extend(registers.into_iter().filter(has_reset));
                }
            }
        }
        unreachable!("each round adds a register")
    }

    /// What would be found without the waivers, and is hidden by one of them.
    fn waived(&mut self) -> Result<Vec<WaivedFinding>, GraphTooLarge> {
        let options = self.options;
        let CompleteMachine { mut machine, cases } = self.build(WaiverUse::Suspended)?;
        let mut waived = Vec::new();
        for (at, waiver) in options.waivers.iter().enumerate() {
            let is_at_waived_pin = |case: &RuleCase| {
                waiver.endpoints.contains(&case.endpoint)
                    && machine.origins.all[case.origin].waivers.contains(&at)
            };
            let has_waived_reader = |register: Net| {
                let mut readers = cases.spreads[&register].endpoints.keys();
                waiver.sources.contains(&register)
                    && readers.any(|reader| waiver.endpoints.contains(reader))
            };
            let is_hidden = |case: &&RuleCase| {
                is_at_waived_pin(case)
                    || case.fault == RuleFault::Spreads
                        && case.register.is_some_and(has_waived_reader)
            };
            let asked = cases.all.iter().filter(|case| is_asked(&cases, options, case));
            let hidden: Vec<&RuleCase> = asked.filter(is_hidden).collect();
            let causes = causes::decide(&mut machine, &hidden, &mut self.solver);
            let findings = findings::findings(&machine, &cases, &causes);
            waived
                .extend(findings.into_iter().map(|finding| WaivedFinding { waiver: at, finding }));
        }
        Ok(waived)
    }

    /// The registers that were left out for the size of the machine. What they reach is not known,
    /// so they count even if none of their own pins was asked for.
    fn unexamined(&self, cases: &Cases) -> Option<CdcFinding> {
        let registers = cases.unexamined.iter().filter_map(|&output| self.design.register(output));
        let pins: BTreeSet<usize> = registers.flat_map(|it| it.sampled_endpoints()).collect();
        if pins.is_empty() {
            return None;
        }
        self.too_large(&pins).or_else(|| self.too_large(&self.options.endpoints))
    }

    fn too_large(&self, endpoints: &BTreeSet<usize>) -> Option<CdcFinding> {
        let limit = self.max_nodes;
        let why = format!(
            "its model exceeds the limit of {limit} nodes. Check its blocks one at a time, with \
             --top"
        );
        blind_spots::undecided(self.options, "the design", endpoints, why)
    }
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

/// A hanging register counts against the endpoints that it reaches, as well as its own.
fn is_asked(cases: &Cases, options: &Options, case: &RuleCase) -> bool {
    let is_chosen = |endpoint: &usize| options.endpoints.contains(endpoint);
    let reaches_chosen = |register: Net| cases.spreads[&register].endpoints.keys().any(is_chosen);
    options.rules.contains(&case.rule)
        && (is_chosen(&case.endpoint) || case.register.is_some_and(reaches_chosen))
}
