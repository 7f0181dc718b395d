//! Whether a repair brings a finding under the rules that follow M through time.
//!
//! The registers and their functions are the same. So the repaired chip can do something new only
//! where an endpoint is M on an input on which it was not. If SAT shows that none is, nothing is
//! new. Otherwise the model checker runs on both chips, and their causes are compared.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use super::reason::{EndpointReasons, UnrepairedReason};
use crate::cdc::{self, CdcAnalysis, CdcFinding, Intent, Options, Rule};
use crate::constraints::Waiver;
use crate::input::InputError;
use crate::proof::{Correspondence, Problem};

pub struct SequentialCheck<'a> {
    before: &'a Problem,
    waivers: &'a [Waiver],
    intent: &'a Intent,
    proof_time_s: u64,
    known: OnceCell<KnownFailures>,
}

/// What was seen to fail in the original.
#[derive(Default)]
struct KnownFailures {
    /// For each rule, the sources of the findings that a trace reaches.
    sources: BTreeMap<Rule, BTreeSet<String>>,
    endpoints: BTreeSet<usize>,
}

#[derive(Default)]
pub struct SequentialOutcome {
    /// The findings of the repaired chip.
    pub findings: Vec<CdcFinding>,
    pub harmed: EndpointReasons,
}

impl<'a> SequentialCheck<'a> {
    pub fn new(
        before: &'a Problem,
        waivers: &'a [Waiver],
        intent: &'a Intent,
        proof_time_s: u64,
    ) -> SequentialCheck<'a> {
        SequentialCheck { before, waivers, intent, proof_time_s, known: OnceCell::new() }
    }

    fn analyse(&self, problem: &Problem, waivers: &[Waiver]) -> Result<CdcAnalysis, InputError> {
        let options = Options {
            waivers: waivers.to_vec(),
            intent: self.intent.clone(),
            proof_time_s: self.proof_time_s,
            ..Options::all(&problem.chip)
        };
        cdc::analyse(&problem.chip, &problem.constraints, &options)
    }

    fn known(&self) -> Result<&KnownFailures, InputError> {
        if let Some(known) = self.known.get() {
            return Ok(known);
        }
        let analysis = self.analyse(self.before, self.waivers)?;
        let mut known = KnownFailures { endpoints: analysis.suspects, ..KnownFailures::default() };
        for finding in analysis.findings.iter().chain(&analysis.hidden) {
            known.endpoints.extend(&finding.endpoints);
            if finding.trace().is_some() {
                known
                    .sources
                    .entry(finding.rule)
                    .or_default()
                    .extend(finding.sources.iter().cloned());
            }
        }
        Ok(self.known.get_or_init(|| known))
    }

    /// `changed` are endpoints of the original.
    pub fn follow(
        &self,
        after: &Problem,
        waivers: &[Waiver],
        pairs: &Correspondence,
        changed: &BTreeSet<usize>,
    ) -> Result<SequentialOutcome, InputError> {
        let has_registers = after.chip.instances.iter().any(|it| it.is_register());
        if !has_registers && *self.intent == Intent::default() {
            return Ok(SequentialOutcome::default());
        }
        let analysis = self.analyse(after, waivers)?;
        let mut harmed = BTreeMap::new();
        let less_stable = if analysis.findings.is_empty() {
            BTreeSet::new()
        } else {
            pairs.less_stable(self.before, &after.chip, changed)
        };
        if less_stable.is_empty() {
            return Ok(SequentialOutcome { findings: analysis.findings, harmed });
        }
        let original = |endpoint: &usize| pairs.endpoints[*endpoint];
        let in_doubt = analysis.may_pulse.union(&analysis.suspects).map(original);
        let in_doubt: BTreeSet<usize> = in_doubt.filter(|it| less_stable.contains(it)).collect();
        for finding in &analysis.findings {
            let known = self.known()?;
            let rule = finding.rule;
            let is_known = |source: &String| {
                known.sources.get(&rule).is_some_and(|known| known.contains(source))
            };
            let mut blamed = &finding.endpoints.iter().map(original).collect() & &less_stable;
            if finding.sources.iter().all(is_known) {
                blamed.retain(|endpoint| !known.endpoints.contains(endpoint));
            } else if blamed.is_empty() {
                blamed.extend(if finding.trace().is_some() { &less_stable } else { &in_doubt });
            }
            let reason = match finding.trace() {
                Some(_) => UnrepairedReason::NewFinding { rule },
                None => UnrepairedReason::UndecidedRule { rule },
            };
            harmed.extend(blamed.into_iter().map(|endpoint| (endpoint, reason.clone())));
        }
        Ok(SequentialOutcome { findings: analysis.findings, harmed })
    }
}
