//! The hazards that a survey leaves unnamed. It stops at the first one of each endpoint, and other
//! sources may fail there too.

use std::collections::{BTreeSet, HashMap};

use super::finding::Finding;
use super::premises::Premises;
use super::prover::{Decision, Prover};
use super::survey::{Entry, Survey, unbuffered};
use crate::constraints::Waiver;
use crate::netlist::{Chip, Net};

/// Unit propagations for the whole search, some seconds' worth. The verdict is known by then.
const BUDGET: u64 = 60_000_000;

#[derive(Clone, Debug, Default)]
pub struct Hidden {
    /// A failing entry for each further bus of sources.
    pub entries: Vec<Entry>,
    /// The failing endpoints at which yet another bus was not ruled out.
    pub undecided: Vec<usize>,
}

struct Search<'a, B> {
    premises: &'a Premises,
    prover: Prover<'a>,
    bus_of: B,
    /// The buses that some hazard has an M in.
    named: BTreeSet<&'a str>,
    entries: Vec<Entry>,
}

impl Hidden {
    /// Every bus that some hazard needs an M in is then named by the survey or by an entry here,
    /// unless an endpoint is undecided.
    pub fn find<'a>(
        chip: &'a Chip,
        premises: &'a Premises,
        survey: &Survey,
        bus_of: impl Fn(Net) -> &'a str,
    ) -> Hidden {
        let failing =
            || survey.entries.iter().filter(|it| it.word.is_none() && it.finding().is_some());
        let findings = failing().filter_map(Entry::finding);
        let named = findings.flat_map(Finding::sources).map(&bus_of).collect();
        let mut prover = Prover::new(&chip.logic, &premises.promises);
        prover.budget = BUDGET;
        let mut search = Search { premises, prover, bus_of, named, entries: Vec::new() };
        let mut is_exhausted: HashMap<(Net, Vec<Net>), bool> = HashMap::new();
        let mut undecided = Vec::new();
        for entry in failing() {
            let net = unbuffered(&chip.logic, chip.endpoints[entry.endpoint].net);
            let is_done = *is_exhausted
                .entry((net, unwaived(entry, &survey.waivers)))
                .or_insert_with_key(|(_, free)| search.exhaust(entry, net, free));
            if !is_done || premises.promises.blind.contains(&entry.endpoint) {
                undecided.push(entry.endpoint);
            }
        }
        Hidden { entries: search.entries, undecided }
    }
}

/// The sources that may be M for the entry's endpoint, in order.
fn unwaived(entry: &Entry, waivers: &[Waiver]) -> Vec<Net> {
    let mut free = entry.exposed.clone();
    for waiver in waivers.iter().filter(|it| it.endpoints.contains(&entry.endpoint)) {
        free.retain(|net| !waiver.sources.contains(net));
    }
    free.sort_unstable();
    free
}

impl<'a, B: Fn(Net) -> &'a str> Search<'a, B> {
    /// Names every bus among `free` that makes `net` fail. Returns whether that is certain.
    fn exhaust(&mut self, entry: &Entry, net: Net, free: &[Net]) -> bool {
        loop {
            let is_free = |source: Net| free.binary_search(&source).is_ok();
            let is_new = |source: Net| !self.named.contains((self.bus_of)(source));
            if !free.iter().copied().any(is_new) {
                return true;
            }
            let promises = &self.premises.promises;
            let mut decision = self.prover.hazard(net, |it| is_free(it) && is_new(it)).decision;
            let may_be_joint = promises.max_m > 1 || !promises.words.is_empty();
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
            self.entries.push(Entry { decision, waived: Vec::new(), ..entry.clone() });
        }
    }
}
