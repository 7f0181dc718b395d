//! The hazards that a survey leaves unnamed. It stops at the first one of each endpoint, and other
//! sources may fail there too.

use std::collections::{BTreeSet, HashMap};

use super::finding::HazardFinding;
use super::prover::{Decision, Prover};
use super::setup::ProofSetup;
use super::survey::{EndpointResult, HazardSurvey};
use crate::constraints::Waiver;
use crate::netlist::{Chip, Net};

/// Unit propagations for the whole search, some seconds' worth. The verdict is known by then.
const BUDGET: u64 = 60_000_000;

#[derive(Clone, Debug, Default)]
pub struct Hidden {
    /// A failing entry for each further bus of sources.
    pub entries: Vec<EndpointResult>,
    /// The failing endpoints at which yet another bus was not ruled out.
    pub undecided: Vec<usize>,
}

struct HiddenSearch<'a, B> {
    setup: &'a ProofSetup,
    prover: Prover<'a>,
    bus_of: B,
    /// The buses that some hazard has an M in.
    named: BTreeSet<&'a str>,
    entries: Vec<EndpointResult>,
}

impl Hidden {
    /// Afterwards the survey or an entry here names every bus in which some hazard needs an M,
    /// unless an endpoint is undecided.
    pub fn find<'a>(
        chip: &'a Chip,
        setup: &'a ProofSetup,
        survey: &HazardSurvey,
        bus_of: impl Fn(Net) -> &'a str,
    ) -> Hidden {
        let failing =
            || survey.entries.iter().filter(|it| it.word.is_none() && it.finding().is_some());
        let findings = failing().filter_map(EndpointResult::finding);
        let named = findings.flat_map(HazardFinding::sources).map(&bus_of).collect();
        let mut prover = Prover::new(&chip.logic, &setup.assumptions);
        prover.budget = BUDGET;
        let mut search = HiddenSearch { setup, prover, bus_of, named, entries: Vec::new() };
        // Endpoints on one net with the same free sources have the same hazards.
        let mut is_exhausted: HashMap<(Net, Vec<Net>), bool> = HashMap::new();
        let mut undecided = Vec::new();
        for entry in failing() {
            let net = chip.logic.before_plain_buffers(chip.endpoints[entry.endpoint].net);
            let is_done = *is_exhausted
                .entry((net, unwaived(entry, &survey.waivers)))
                .or_insert_with_key(|(_, free)| search.exhaust(entry, net, free));
            if !is_done || setup.assumptions.blind.contains(&entry.endpoint) {
                undecided.push(entry.endpoint);
            }
        }
        Hidden { entries: search.entries, undecided }
    }
}

/// The sources that may be M for the entry's endpoint and that no waiver holds stable, in order.
fn unwaived(entry: &EndpointResult, waivers: &[Waiver]) -> Vec<Net> {
    let mut free = entry.exposed.clone();
    for waiver in waivers.iter().filter(|it| it.endpoints.contains(&entry.endpoint)) {
        free.retain(|net| !waiver.sources.contains(net));
    }
    free.sort_unstable();
    free
}

impl<'a, B: Fn(Net) -> &'a str> HiddenSearch<'a, B> {
    /// Names every bus among `free` that makes `net` fail. Returns whether that is certain.
    fn exhaust(&mut self, entry: &EndpointResult, net: Net, free: &[Net]) -> bool {
        loop {
            let is_free = |source: Net| free.binary_search(&source).is_ok();
            let is_new = |source: Net| !self.named.contains((self.bus_of)(source));
            if !free.iter().copied().any(is_new) {
                return true;
            }
            let assumptions = &self.setup.assumptions;
            let mut decision = self.prover.hazard(net, |it| is_free(it) && is_new(it)).decision;
            let may_be_joint = assumptions.max_m > 1 || !assumptions.words.is_empty();
            if may_be_joint && matches!(decision, Decision::Proved) {
                decision = self.prover.joint_hazard(net, is_free, is_new);
            }
            match &decision {
                Decision::Proved => return true,
                Decision::Fails(finding) if finding.sources().any(is_new) => {
                    self.named.extend(finding.sources().map(&self.bus_of));
                }
                _ => return false,
            }
            self.entries.push(EndpointResult { decision, waived: Vec::new(), ..entry.clone() });
        }
    }
}
