//! A rule and its source, whichever method found it.

use std::collections::{BTreeMap, BTreeSet};

use super::identity::Identities;
use super::suggestion::Suggestion;
use crate::cdc::{self, Labels, Reachability, ResetTrace, Rule};
use crate::netlist::{Chip, Net, Purpose};
use crate::proof::EndpointResult;

#[derive(Clone, Debug)]
pub struct Cause {
    pub rule: Rule,
    /// Ports and registers, a bus as one. Several if they fail together. For a word that leaves
    /// its code or a wrong value without any M, it is the output. None if nothing was decided.
    pub sources: Vec<String>,
    /// The bits that were seen to fail.
    pub source_nets: Vec<Net>,
    /// Indices of the chip's endpoints, first the one of the example.
    pub endpoints: Vec<usize>,
    pub basis: Basis,
    pub suggestion: Option<Suggestion>,
    /// Whether a baseline has it.
    pub is_known: bool,
}

#[derive(Clone, Debug)]
pub enum Basis {
    /// A failing entry. Its state need not be reachable.
    AnyState(EndpointResult),
    Reached(ResetTrace),
    /// Why, with the remedy.
    Undecided(String),
}

/// What a cause has in common with itself in another run, once for each of its sources.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub struct CauseKey {
    pub rule: String,
    pub source: String,
}

/// What the failing endpoints of one cause have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct HazardGroup {
    /// Whether a word leaves its code.
    is_code: bool,
    sources: Vec<String>,
}

fn is_clock_or_reset(chip: &Chip, endpoint: usize) -> bool {
    matches!(chip.endpoints[endpoint].purpose, Purpose::Clock | Purpose::Reset)
}

impl Cause {
    fn new(rule: Rule, sources: Vec<String>, endpoints: Vec<usize>, basis: Basis) -> Cause {
        let source_nets = Vec::new();
        Cause { rule, sources, source_nets, endpoints, basis, suggestion: None, is_known: false }
    }

    pub fn sequential(finding: &cdc::CdcFinding) -> Cause {
        let basis = match &finding.reachability {
            Reachability::Reached(trace) => Basis::Reached(trace.clone()),
            Reachability::Undecided(why) => Basis::Undecided(why.clone()),
        };
        let cause =
            Cause::new(finding.rule, finding.sources.clone(), finding.endpoints.clone(), basis);
        Cause { source_nets: finding.source_nets.clone(), ..cause }
    }

    pub(super) fn unexplained(rule: Rule, endpoints: Vec<usize>, why: &str) -> Cause {
        Cause::new(rule, Vec::new(), endpoints, Basis::Undecided(why.into()))
    }

    /// Groups the entries that fail. A clock or reset pin serves as the example if there is one.
    pub(super) fn of_hazards<'a>(
        chip: &Chip,
        labels: &Labels,
        entries: impl Iterator<Item = &'a EndpointResult>,
    ) -> Vec<Cause> {
        let mut groups: BTreeMap<HazardGroup, Vec<&EndpointResult>> = BTreeMap::new();
        for entry in entries {
            let Some(finding) = entry.finding() else { continue };
            let mut buses: BTreeSet<&str> = finding.sources().map(|it| labels.bus(it)).collect();
            if entry.word.is_some() || buses.is_empty() {
                buses = entry.name(chip).split('[').take(1).collect();
            }
            let sources = buses.into_iter().map(String::from).collect();
            let key = HazardGroup { is_code: entry.word.is_some(), sources };
            groups.entry(key).or_default().push(entry);
        }
        let mut causes: Vec<Cause> = Vec::new();
        for (HazardGroup { sources, .. }, mut group) in groups {
            group.sort_by_key(|entry| !is_clock_or_reset(chip, entry.endpoint));
            let findings = group.iter().filter_map(|entry| entry.finding());
            let nets: BTreeSet<Net> = findings.flat_map(|finding| finding.sources()).collect();
            let endpoints = group.iter().map(|entry| entry.endpoint).collect();
            let basis = Basis::AnyState(group[0].clone());
            let source_nets = nets.into_iter().collect();
            let cause = Cause::new(Rule::Hazard, sources, endpoints, basis);
            causes.push(Cause { source_nets, ..cause });
        }
        causes
    }

    /// Whether it is a required word that leaves its code.
    pub fn is_code(&self) -> bool {
        matches!(&self.basis, Basis::AnyState(entry) if entry.word.is_some())
    }

    pub fn is_undecided(&self) -> bool {
        matches!(self.basis, Basis::Undecided(_))
    }

    pub fn trace(&self) -> Option<&ResetTrace> {
        match &self.basis {
            Basis::Reached(trace) => Some(trace),
            _ => None,
        }
    }

    /// As `--rules` spells it, or `code`.
    pub fn rule_name(&self) -> String {
        if self.is_code() { "code".into() } else { self.rule.to_string() }
    }

    pub fn hits_clock_or_reset(&self, chip: &Chip) -> bool {
        let hits = self.endpoints.iter().any(|&endpoint| is_clock_or_reset(chip, endpoint));
        !self.source_nets.is_empty() && (hits || self.rule == Rule::Reset)
    }

    pub fn keys(&self, identities: &Identities) -> Vec<CauseKey> {
        let key =
            |name: &String| CauseKey { rule: self.rule_name(), source: identities.of(name).into() };
        self.sources.iter().map(key).collect()
    }
}
