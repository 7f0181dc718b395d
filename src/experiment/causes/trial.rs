//! Runs a cause's check again under an assumption, so that only what clears it is suggested.

use std::collections::BTreeSet;

use super::candidates::{Candidates, is_mode};
use super::cause::Cause;
use super::suggestion::{Assumption, Suggestion};
use crate::cdc::{self, Fanout, Labels, Options, Rule};
use crate::constraints::Constraints;
use crate::experiment::check::Checked;
use crate::netlist::Net;
use crate::proof::{Decision, EndpointResult, HazardSurvey, Hidden, ProofSetup};

/// Trials for one cause, and for all. Each may take as long as the cause's own check did.
const TRIALS_FOR_A_CAUSE: usize = 3;
const TRIALS_IN_ALL: usize = 16;
/// A trial under the sequential rules models the whole chip, so all of them together get so many gates.
const MODELLED_GATES: usize = 20_000;
/// The model checker's time for the check, over that for one trial.
const PROOF_TIME_DIVISOR: u64 = 4;

/// `causes` has the gravest first, which are tried first.
pub fn suggest(checked: &Checked, labels: &Labels, causes: &mut [Cause]) {
    let problem = checked.problem;
    let is_eligible = |cause: &Cause| !cause.is_undecided() && !cause.is_code() && !cause.is_known;
    if problem.sorter.is_some() || !causes.iter().any(is_eligible) {
        return;
    }
    let candidates = Candidates::new(checked, labels);
    let mut trials_left = match checked.sequential {
        Some(_) => (MODELLED_GATES / problem.chip.logic.gates.len().max(1)).clamp(1, TRIALS_IN_ALL),
        None => TRIALS_IN_ALL,
    };
    for cause in causes.iter_mut().filter(|cause| is_eligible(cause)).take(TRIALS_IN_ALL) {
        for assumption in candidates.of(cause).into_iter().take(TRIALS_FOR_A_CAUSE) {
            trials_left -= 1;
            let trial = SuggestionTrial { checked, labels, cause, assumption: &assumption };
            let outcome =
                if cause.rule == Rule::Hazard { trial.hazard() } else { trial.sequential() };
            // One that frees no endpoint is of little use, but a test mode should be declared anyway.
            let is_of_use = |&still_failing: &usize| {
                still_failing < cause.endpoints.len() || is_mode(assumption.name())
            };
            cause.suggestion = outcome
                .filter(is_of_use)
                .map(|still_failing| Suggestion { assumption, still_failing });
            if trials_left == 0 {
                return;
            } else if cause.suggestion.is_some() {
                break;
            }
        }
    }
}

/// Its methods give [`Suggestion::still_failing`], or `None` if the cause stays, something is left
/// undecided, or the assumption is refused.
struct SuggestionTrial<'a> {
    checked: &'a Checked<'a>,
    labels: &'a Labels,
    cause: &'a Cause,
    assumption: &'a Assumption,
}

impl SuggestionTrial<'_> {
    /// The constraints with the tie, if the assumption is one that they take.
    fn tied(&self) -> Option<Constraints> {
        let Assumption::Tie { name, value } = self.assumption else { return None };
        let mut assumptions = self.checked.problem.assumptions.clone();
        assumptions.ties.push((name.clone(), *value));
        Constraints::new(&self.checked.problem.chip, &assumptions).ok()
    }

    fn is_own(&self, source: Net) -> bool {
        self.cause.sources.iter().any(|bus| bus == self.labels.bus(source))
    }

    /// Whether a finding of these sources is the cause again.
    fn recurs_in(&self, buses: &[&str]) -> bool {
        self.cause.sources.iter().all(|own| buses.contains(&own.as_str()))
    }

    fn hazard(&self) -> Option<usize> {
        let chip = &self.checked.problem.chip;
        let before = &self.checked.survey;
        let max_m = self.checked.problem.assumptions.max_m;
        let setup = ProofSetup::new(chip, &self.tied()?, max_m).ok()?;
        let is_live =
            |&source: &Net| setup.assumptions.ties[source].is_none() && self.is_own(source);
        // The cause may also lie behind another one, at an endpoint that is not counted as its own.
        let failing = before.entries.iter().filter(|entry| entry.finding().is_some());
        let exposed = failing.filter(|entry| entry.exposed.iter().any(is_live));
        let mut chosen: BTreeSet<usize> = exposed.map(|entry| entry.endpoint).collect();
        let may_recur = !chosen.is_empty();
        chosen.extend(&self.cause.endpoints);
        let after = HazardSurvey::new(chip, &setup, before.waivers.clone(), &chosen, |_| {});
        let hidden = if may_recur {
            Hidden::find(chip, &setup, &after, |source| self.labels.bus(source))
        } else {
            Hidden::default()
        };
        let stays = |entry: &EndpointResult| match &entry.decision {
            Decision::Proved => false,
            Decision::Undecided => true,
            Decision::Fails(finding) => {
                self.recurs_in(&Vec::from_iter(finding.sources().map(|it| self.labels.bus(it))))
            }
        };
        if !hidden.undecided.is_empty() || after.entries.iter().chain(&hidden.entries).any(stays) {
            return None;
        }
        let failing = after.entries.iter().filter(|entry| entry.finding().is_some());
        Some(self.own_among(failing.map(|entry| entry.endpoint).collect()))
    }

    fn sequential(&self) -> Option<usize> {
        let problem = self.checked.problem;
        let before = self.checked.sequential.as_ref()?;
        let fanout = Fanout::new(&problem.chip);
        let fed = self.cause.source_nets.iter().flat_map(|&source| fanout.endpoints_of(source));
        let mut endpoints: BTreeSet<usize> = fed.filter(|it| problem.chosen.contains(it)).collect();
        endpoints.extend(&self.cause.endpoints);
        let given = self.checked.options.clone();
        let mut options = Options { endpoints, proof_time_s: 0, proves_hidden: false, ..given };
        let mut tied = None;
        match self.assumption {
            Assumption::Tie { .. } => tied = Some(self.tied()?),
            Assumption::Static(name) => options.intent.statics.push(name.clone()),
            Assumption::Valid(valid) => options.intent.valid.push(valid.clone()),
        }
        let constraints = tied.as_ref().unwrap_or(&problem.constraints);
        // Nor is it cleared if it merely comes back under another rule.
        let was_there = |finding: &cdc::CdcFinding| {
            let is_alike =
                |old: &cdc::CdcFinding| old.rule == finding.rule && old.sources == finding.sources;
            finding.rule != self.cause.rule && before.findings.iter().any(is_alike)
        };
        let stays = |finding: &cdc::CdcFinding| {
            let shares_a_source = finding.sources.iter().any(|it| self.cause.sources.contains(it));
            finding.source_nets.is_empty() || shares_a_source && !was_there(finding)
        };
        // Random runs and the structure settle most trials, without the model checker.
        let mut findings = cdc::analyse(&problem.chip, constraints, &options).ok()?.findings;
        let staying: Vec<&cdc::CdcFinding> = findings.iter().filter(|it| stays(it)).collect();
        if !staying.is_empty() && staying.iter().all(|finding| finding.trace().is_none()) {
            options.proof_time_s = self.checked.options.proof_time_s.div_ceil(PROOF_TIME_DIVISOR);
            findings = cdc::analyse(&problem.chip, constraints, &options).ok()?.findings;
        }
        if findings.iter().any(stays) {
            return None;
        }
        let reached = findings.into_iter().filter(|finding| finding.trace().is_some());
        Some(self.own_among(reached.flat_map(|it| it.endpoints).collect()))
    }

    fn own_among(&self, endpoints: BTreeSet<usize>) -> usize {
        self.cause.endpoints.iter().filter(|endpoint| endpoints.contains(endpoint)).count()
    }
}
