//! One attempt at a repair, stage by stage.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashMap};

use rustc_hash::FxHashSet;

use super::clocks::ClockRepair;
use super::draft::Draft;
use super::edges::pulse_source;
use super::mapping::MatchTable;
use super::model::RepairGoal;
use super::protection::{Keep, Protection, trunk};
use super::reason::UnrepairedReason;
use super::search::{Budget, Exposures};
use super::sizing::Sizer;
use super::{RepairJob, data, delays};
use crate::netlist::{GateId, Net, Patch};
use crate::proof::{HazardFinding, HazardSurvey};

pub struct Workshop<'a> {
    pub job: &'a RepairJob<'a>,
    pub goal: &'a RepairGoal<'a>,
    pub protection: &'a Protection,
    pub matches: &'a MatchTable<'a>,
}

pub struct Attempt {
    pub patch: Patch,
    /// Why each of these endpoints may be left.
    pub reasons: BTreeMap<usize, UnrepairedReason>,
    pub overloaded: Vec<Net>,
}

/// All that feeds the `endpoints`.
fn cones(draft: &Draft, endpoints: impl Iterator<Item = usize>) -> FxHashSet<Net> {
    draft.patch.cone(endpoints.map(|at| draft.chip.endpoints[at].net)).into_iter().collect()
}

/// The gates from where the paths of the M part to where they meet.
fn reconvergence(finding: &HazardFinding) -> impl Iterator<Item = GateId> {
    let branches = &finding.paths.branches;
    let is_common =
        |gate: &GateId| branches.iter().all(|it| it.steps.iter().any(|it| it.gate == *gate));
    let gates = branches.iter().flat_map(|branch| &branch.steps).map(|step| step.gate);
    finding.origin.into_iter().chain(gates.filter(move |gate| !is_common(gate)))
}

impl Workshop<'_> {
    /// Changes nothing that feeds the endpoints that are `frozen`.
    pub fn attempt(
        &self,
        survey: &HazardSurvey,
        frozen: &BTreeMap<usize, UnrepairedReason>,
    ) -> Attempt {
        let chip = &self.job.case.problem.chip;
        let mut draft = Draft::new(chip, self.job.tech, self.protection);
        let counting = (0..chip.endpoints.len()).filter(|&at| self.protection.counts_edges[at]);
        let clock_logic = cones(&draft, counting.clone());
        let open = self.goal.failing.iter().copied().filter(|at| !frozen.contains_key(at));
        let (clocks, others): (Vec<usize>, Vec<usize>) = open
            .partition(|&at| clock_logic.contains(&trunk(&draft.patch, chip.endpoints[at].net)));

        let mut reasons = frozen.clone();
        reasons.extend(self.pulsed(&draft, &clocks));
        let mut held = cones(&draft, reasons.keys().copied());
        let budget = Budget::new(self.job.steps);
        let mut stuck = self.repair_clocks(&mut draft, &clocks, &held, &budget);
        held.extend(cones(&draft, counting));

        let before = draft.clone();
        for entry in survey.entries.iter().filter(|it| !reasons.contains_key(&it.endpoint)) {
            let is_clock = clocks.binary_search(&entry.endpoint).is_ok();
            let obstacle = entry.finding().and_then(|it| self.obstacle(&draft, it, is_clock));
            let origin = entry.finding().and_then(|it| it.origin).map(|it| chip.logic.net_of(it));
            let is_shared = !is_clock && origin.is_some_and(|net| held.contains(&net));
            stuck.extend(
                obstacle
                    .or(is_shared.then_some(UnrepairedReason::SharedLogic))
                    .map(|it| (entry.endpoint, it)),
            );
        }
        if !others.is_empty() {
            data::repair(&mut draft, self.goal, &others, &held, self.matches, &budget);
            delays::restore(&mut draft, &before);
        }
        // No endpoint may take more than half of the budget, so with more left none lacked it.
        for &at in others.iter().filter(|_| budget.left() > self.job.steps / 2) {
            if let Entry::Vacant(vacant) = stuck.entry(at) {
                self.in_the_way(&before, &held, at).map(|reason| vacant.insert(reason));
            }
        }
        draft.dissolve_joins(|patch, net| self.matches.buffered(patch, net));
        let rules = self.job.case.problem.constraints.design_rules();
        let overloaded = Sizer::new(self.job.tech, rules, self.matches).run(&mut draft, &held);
        stuck.append(&mut reasons);
        Attempt { patch: draft.patch, reasons: stuck, overloaded }
    }

    /// Those among `endpoints` that live on pulses, or of which that cannot be told.
    fn pulsed(&self, draft: &Draft, endpoints: &[usize]) -> Vec<(usize, UnrepairedReason)> {
        let mut known: HashMap<Net, Option<UnrepairedReason>> = HashMap::new();
        let role = |source: usize| self.protection.roles[source];
        let judge = |root: &Net| match pulse_source(&draft.patch, root.index(), role) {
            Ok(source) => source
                .map(|it| UnrepairedReason::Pulses { source: draft.chip.net_name(Net::new(it)) }),
            Err(_) => Some(UnrepairedReason::TooLarge),
        };
        let reason = |&at: &usize| {
            let root = trunk(&draft.patch, draft.chip.endpoints[at].net);
            Some((at, known.entry(root).or_insert_with_key(judge).clone()?))
        };
        endpoints.iter().filter_map(reason).collect()
    }

    /// Returns why some were not repaired.
    fn repair_clocks(
        &self,
        draft: &mut Draft,
        endpoints: &[usize],
        frozen: &FxHashSet<Net>,
        budget: &Budget,
    ) -> BTreeMap<usize, UnrepairedReason> {
        let mut alike: BTreeMap<(Net, Exposures), Vec<usize>> = BTreeMap::new();
        for &at in endpoints {
            let root = trunk(&draft.patch, draft.chip.endpoints[at].net);
            alike.entry((root, self.goal.exposures[at])).or_default().push(at);
        }
        let mut repair =
            ClockRepair { draft, goal: self.goal, matches: self.matches, budget, frozen };
        let mut reasons = BTreeMap::new();
        for ((root, exposures), endpoints) in alike {
            let reason = match frozen.contains(&root) {
                true => Some(UnrepairedReason::SharedLogic),
                false => repair.repair(root, exposures).err().flatten(),
            };
            reasons.extend(endpoints.into_iter().filter_map(|at| Some((at, reason.clone()?))));
        }
        reasons
    }

    /// The last thing before the endpoint that the search had to leave as it is.
    fn in_the_way(
        &self,
        draft: &Draft,
        held: &FxHashSet<Net>,
        endpoint: usize,
    ) -> Option<UnrepairedReason> {
        let chip = draft.chip;
        draft.patch.cone([chip.endpoints[endpoint].net]).into_iter().rev().find_map(|net| {
            match (self.protection.kept.get(&net), chip.logic.driver(net)) {
                (Some(&keep), Some(gate)) => {
                    Some(UnrepairedReason::Bypass { name: chip.gate_name(gate), keep })
                }
                _ if draft.cuts.contains(&net) && !draft.is_sealed(net) => {
                    Some(UnrepairedReason::Bypass {
                        name: chip.net_name(net),
                        keep: Keep::Constrained,
                    })
                }
                _ => (held.contains(&net) && draft.patch.inputs(net).len() > 1)
                    .then_some(UnrepairedReason::SharedLogic),
            }
        })
    }

    /// What must stay in its paths, and lies where those of the finding reconverge.
    fn obstacle(
        &self,
        draft: &Draft,
        finding: &HazardFinding,
        is_clock: bool,
    ) -> Option<UnrepairedReason> {
        let chip = draft.chip;
        reconvergence(finding).find_map(|gate| {
            let net = chip.logic.net_of(gate);
            let (name, keep) = match self.protection.kept.get(&net) {
                Some(&keep) => (chip.gate_name(gate), keep),
                None if is_clock && draft.is_delayed(net) => {
                    (chip.gate_name(gate), Keep::DelayCell)
                }
                None if draft.cuts.contains(&net)
                    && finding.origin != Some(gate)
                    && !draft.is_sealed(net) =>
                {
                    (chip.net_name(net), Keep::Constrained)
                }
                None => return None,
            };
            Some(UnrepairedReason::Bypass { name, keep })
        })
    }
}
