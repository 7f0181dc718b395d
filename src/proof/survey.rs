//! A decision on every endpoint of a chip, and on every code that is required of it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::finding::HazardFinding;
use super::prover::{Decision, Prover, ProverReply};
use super::setup::ProofSetup;
use crate::constraints::Waiver;

use crate::netlist::{Chip, Net, ProofAssumptions, Word};

/// How often [`unreached`] may go over all gates.
const MAX_PASSES: usize = 32;

/// What was decided on one endpoint, or on one required word.
#[derive(Clone, Debug)]
pub struct EndpointResult {
    /// Of the endpoint, or of the word's leading bit.
    pub endpoint: usize,
    pub word: Option<Word>,
    /// The sources that feed it and may be M, waived or not.
    pub exposed: Vec<Net>,
    /// With the waived sources stable.
    pub decision: Decision,
    pub waived: Vec<WaivedHazard>,
}

/// A hazard that a waiver hides.
#[derive(Clone, Debug)]
pub struct WaivedHazard {
    /// Its index among the waivers.
    pub waiver: usize,
    pub finding: HazardFinding,
}

/// The paths from one domain into another.
#[derive(Clone, Debug, Default)]
pub struct Crossing {
    pub from: String,
    pub to: String,
    pub sources: BTreeSet<Net>,
    pub endpoints: usize,
    /// How many of them have a finding with an M from there.
    pub failing: usize,
}

#[derive(Clone, Debug)]
pub struct HazardSurvey {
    pub entries: Vec<EndpointResult>,
    pub waivers: Vec<Waiver>,
}

/// Endpoints with equal keys get the same decision, as do all the leaves of a clock or reset tree.
#[derive(PartialEq, Eq, Hash)]
struct EndpointKey {
    /// Before any buffers.
    net: Net,
    exposure: usize,
    waivers: Vec<usize>,
}

impl EndpointResult {
    pub fn finding(&self) -> Option<&HazardFinding> {
        if let Decision::Fails(finding) = &self.decision { Some(finding) } else { None }
    }

    pub fn name<'a>(&'a self, chip: &'a Chip) -> &'a str {
        self.word.as_ref().map_or(&chip.endpoints[self.endpoint].name, |word| &word.name)
    }
}

/// Endpoints that no M can reach. For a large domain, one pass over all gates finds them far sooner
/// than a cone for each.
fn unreached(
    chip: &Chip,
    assumptions: &ProofAssumptions,
    chosen: &BTreeSet<usize>,
) -> BTreeSet<usize> {
    let mut alike: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for &endpoint in chosen {
        alike.entry(assumptions.exposure_of[endpoint]).or_default().push(endpoint);
    }
    let mut unreached = BTreeSet::new();
    for endpoints in alike.values().filter(|alike| alike.len() * MAX_PASSES >= chosen.len()) {
        let sources = Net::first(chip.sources.len());
        let mut is_reached: Vec<bool> =
            sources.map(|net| assumptions.may_be_m(endpoints[0], net)).collect();
        for gate in &chip.logic.gates {
            is_reached.push(gate.inputs.iter().any(|&net| is_reached[net]));
        }
        unreached.extend(endpoints.iter().filter(|&&at| !is_reached[chip.endpoints[at].net]));
    }
    unreached
}

impl HazardSurvey {
    /// Decides the `chosen` endpoints, and shows each entry to `progress` as it is made.
    pub fn new(
        chip: &Chip,
        setup: &ProofSetup,
        waivers: Vec<Waiver>,
        chosen: &BTreeSet<usize>,
        mut progress: impl FnMut(&EndpointResult),
    ) -> HazardSurvey {
        let assumptions = &setup.assumptions;
        let mut prover = Prover::new(&chip.logic, assumptions);
        let mut known: HashMap<EndpointKey, EndpointResult> = HashMap::new();
        let applying = |outputs: &[usize]| -> Vec<usize> {
            (0..waivers.len())
                .filter(|&at| outputs.iter().all(|it| waivers[at].endpoints.contains(it)))
                .collect()
        };
        let unreached = unreached(chip, assumptions, chosen);
        let mut entries = Vec::new();
        for &endpoint in chosen {
            let net = chip.logic.before_plain_buffers(chip.endpoints[endpoint].net);
            let exposure = assumptions.exposure_of[endpoint];
            let key = EndpointKey { net, exposure, waivers: applying(&[endpoint]) };
            let entry = known.entry(key).or_insert_with_key(|key| {
                decide_with_waivers(&waivers, &key.waivers, |is_free| {
                    if unreached.contains(&endpoint) {
                        return ProverReply { exposed: Vec::new(), decision: Decision::Proved };
                    }
                    prover.hazard(net, |it| assumptions.may_be_m(endpoint, it) && is_free(it))
                })
            });
            entries.push(EndpointResult { endpoint, ..entry.clone() });
            progress(&entries[entries.len() - 1]);
        }
        for required in &assumptions.required {
            if !required.outputs.iter().any(|at| chosen.contains(at)) {
                continue;
            }
            let may_be_m =
                |net: Net| required.outputs.iter().any(|&at| assumptions.may_be_m(at, net));
            let entry = decide_with_waivers(&waivers, &applying(&required.outputs), |is_free| {
                prover.code(&required.word, |it| may_be_m(it) && is_free(it))
            });
            entries.push(EndpointResult {
                endpoint: required.outputs[0],
                word: Some(required.word.clone()),
                ..entry
            });
            progress(&entries[entries.len() - 1]);
        }
        for entry in &mut entries {
            if assumptions.blind.contains(&entry.endpoint) && entry.finding().is_none() {
                entry.decision = Decision::Undecided;
            }
        }
        HazardSurvey { entries, waivers }
    }

    /// The crossings into data pins and timed outputs. `blamed` gives the sources by which an entry
    /// fails.
    pub fn crossings(
        &self,
        setup: &ProofSetup,
        blamed: impl Fn(&EndpointResult) -> Vec<Net>,
    ) -> Vec<Crossing> {
        let assumptions = &setup.assumptions;
        let mut crossings: BTreeMap<(&String, &String), Crossing> = BTreeMap::new();
        for entry in self.entries.iter().filter(|entry| entry.word.is_none()) {
            let Some(to) = &setup.domain_names[assumptions.exposure_of[entry.endpoint]] else {
                continue;
            };
            let domain_of = |net: &Net| &setup.class_names[assumptions.classes[*net]];
            for from in entry.exposed.iter().map(domain_of).collect::<BTreeSet<_>>() {
                let new = || Crossing { from: from.clone(), to: to.clone(), ..Crossing::default() };
                let crossing = crossings.entry((to, from)).or_insert_with(new);
                let is_member = |net: &Net| domain_of(net) == from;
                crossing.sources.extend(entry.exposed.iter().copied().filter(is_member));
                crossing.endpoints += 1;
                crossing.failing += usize::from(blamed(entry).iter().any(is_member));
            }
        }
        crossings.into_values().collect()
    }
}

/// Decides an entry under the waivers that are `applying`, and lists what each hides. `ask` is the
/// prover, and is told which sources are free: it holds the others stable.
fn decide_with_waivers(
    waivers: &[Waiver],
    applying: &[usize],
    mut ask: impl FnMut(&dyn Fn(Net) -> bool) -> ProverReply,
) -> EndpointResult {
    let ProverReply { exposed, decision } = ask(&|_| true);
    let mut entry =
        EndpointResult { endpoint: 0, word: None, exposed, decision, waived: Vec::new() };
    if applying.is_empty() || matches!(entry.decision, Decision::Proved) {
        return entry;
    }
    let holds = |at: usize, net: Net| waivers[at].sources.contains(&net);
    let unwaived = ask(&|net| !applying.iter().any(|&at| holds(at, net))).decision;
    for &at in applying {
        // The search goes on until each waived source that can fail is in some listed finding.
        let mut listed: BTreeSet<Net> = BTreeSet::new();
        let mut next = entry.finding().cloned();
        loop {
            let is_hidden = |net: Net| holds(at, net) && !listed.contains(&net);
            let hides = |finding: &HazardFinding| finding.sources().any(is_hidden);
            // Some hazards need an M that is not waived beside one that is.
            let is_free = |net: Net| {
                let is_waived = applying.iter().any(|&other| holds(other, net));
                is_hidden(net) || !is_waived && matches!(unwaived, Decision::Proved)
            };
            let finding = match next.take() {
                Some(finding) if hides(&finding) => finding,
                _ => match ask(&is_free).decision {
                    Decision::Fails(finding) if hides(&finding) => *finding,
                    _ => break,
                },
            };
            listed.extend(finding.sources());
            entry.waived.push(WaivedHazard { waiver: at, finding });
        }
    }
    // A waiver is for a known finding. It does not stand in for a proof that ran out of budget.
    if !entry.waived.is_empty() || !matches!(unwaived, Decision::Proved) {
        entry.decision = unwaived;
    }
    entry
}
