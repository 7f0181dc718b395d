//! One attempt at a repair, stage by stage.

use std::collections::{BTreeMap, HashMap};

use rustc_hash::FxHashSet;

use super::clocks::ClockRepair;
use super::draft::Draft;
use super::edges::pulse_source;
use super::mapping::MatchTable;
use super::model::{RepairGoal, RootNet};
use super::protection::{Keep, Protection, trunk};
use super::reason::{EndpointReasons, UnrepairedReason};
use super::search::Budget;
use super::sizing::Sizer;
use super::{RepairJob, data, delays};
use crate::netlist::{GateId, Net, Patch};
use crate::proof::{HazardFinding, HazardSurvey};

pub struct Repairer<'a> {
    pub job: &'a RepairJob<'a>,
    pub goal: &'a RepairGoal<'a>,
    pub protection: &'a Protection,
    pub matches: &'a MatchTable<'a>,
}

pub struct Attempt {
    pub patch: Patch,
    /// Why each of these endpoints may be left.
    pub reasons: EndpointReasons,
    pub overloaded: Vec<Net>,
}

/// All that feeds the `endpoints`.
fn cones(draft: &Draft, endpoints: impl Iterator<Item = usize>) -> FxHashSet<Net> {
    draft.patch.cone(endpoints.map(|at| draft.chip.endpoints[at].net)).into_iter().collect()
}

/// The gates from where the paths of the M branch to where they reconverge.
fn reconvergence(finding: &HazardFinding) -> impl Iterator<Item = GateId> {
    let branches = &finding.paths.branches;
    let is_common =
        |gate: &GateId| branches.iter().all(|it| it.steps.iter().any(|it| it.gate == *gate));
    let gates = branches.iter().flat_map(|branch| &branch.steps).map(|step| step.gate);
    finding.origin.into_iter().chain(gates.filter(move |gate| !is_common(gate)))
}

impl Repairer<'_> {
    /// Changes nothing that feeds the endpoints that are `frozen`.
    pub fn attempt(&self, survey: &HazardSurvey, frozen: &EndpointReasons) -> Attempt {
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
            let Some(finding) = entry.finding() else { continue };
            let counts_edges = clocks.binary_search(&entry.endpoint).is_ok();
            let origin = finding.origin.map(|gate| chip.logic.net_of(gate));
            if let Some(obstacle) = self.obstacle(&draft, finding, counts_edges) {
                stuck.insert(entry.endpoint, obstacle);
            } else if !counts_edges && origin.is_some_and(|net| held.contains(&net)) {
                stuck.insert(entry.endpoint, UnrepairedReason::SharedLogic);
            }
        }
        if !others.is_empty() {
            data::repair(&mut draft, self.goal, &others, &held, self.matches, &budget);
            delays::restore(&mut draft, &before);
        }
        // No endpoint may take more than half of the budget, so with more left none lacked it.
        if budget.left() > self.job.steps / 2 {
            for &at in &others {
                if !stuck.contains_key(&at)
                    && let Some(reason) = self.last_blocker(&before, &held, at)
                {
                    stuck.insert(at, reason);
                }
            }
        }
        draft.dissolve_joins(|patch, net| self.matches.buffered(patch, net));
        let rules = self.job.case.problem.constraints.design_rules();
        let overloaded = Sizer::new(self.job.tech, rules, self.matches).run(&mut draft, &held);
        stuck.append(&mut reasons);
        Attempt { patch: draft.patch, reasons: stuck, overloaded }
    }

    /// The `endpoints` that are meant to get pulses, or whose logic is too large to tell.
    fn pulsed(&self, draft: &Draft, endpoints: &[usize]) -> EndpointReasons {
        let role = |source: usize| self.protection.roles[source];
        let judge = |root: &Net| match pulse_source(&draft.patch, root.index(), role) {
            Ok(None) => None,
            Ok(Some(source)) => {
                Some(UnrepairedReason::Pulses { source: draft.chip.net_name(Net::new(source)) })
            }
            Err(_) => Some(UnrepairedReason::TooLarge),
        };
        let mut by_root: HashMap<Net, Option<UnrepairedReason>> = HashMap::new();
        let mut reasons = BTreeMap::new();
        for &at in endpoints {
            let root = trunk(&draft.patch, draft.chip.endpoints[at].net);
            if let Some(reason) = by_root.entry(root).or_insert_with_key(judge) {
                reasons.insert(at, reason.clone());
            }
        }
        reasons
    }

    /// Returns why some were not repaired.
    fn repair_clocks(
        &self,
        draft: &mut Draft,
        endpoints: &[usize],
        frozen: &FxHashSet<Net>,
        budget: &Budget,
    ) -> EndpointReasons {
        let mut alike: BTreeMap<RootNet, Vec<usize>> = BTreeMap::new();
        for &at in endpoints {
            let net = trunk(&draft.patch, draft.chip.endpoints[at].net);
            let root = RootNet { net, exposures: self.goal.exposures[at] };
            alike.entry(root).or_default().push(at);
        }
        let mut repair =
            ClockRepair { draft, goal: self.goal, matches: self.matches, budget, frozen };
        let mut reasons = BTreeMap::new();
        for (root, endpoints) in alike {
            let outcome = if frozen.contains(&root.net) {
                Err(Some(UnrepairedReason::SharedLogic))
            } else {
                repair.repair(root)
            };
            if let Err(Some(reason)) = outcome {
                reasons.extend(endpoints.into_iter().map(|at| (at, reason.clone())));
            }
        }
        reasons
    }

    /// The last thing before the endpoint that the search had to leave as it is.
    fn last_blocker(
        &self,
        draft: &Draft,
        held: &FxHashSet<Net>,
        endpoint: usize,
    ) -> Option<UnrepairedReason> {
        let chip = draft.chip;
        for net in draft.patch.cone([chip.endpoints[endpoint].net]).into_iter().rev() {
            if let (Some(&keep), Some(gate)) =
                (self.protection.kept.get(&net), chip.logic.driver(net))
            {
                return Some(UnrepairedReason::Bypass { name: chip.gate_name(gate), keep });
            }
            if draft.cuts.contains(&net) && !draft.is_sealed(net) {
                let name = chip.net_name(net);
                return Some(UnrepairedReason::Bypass { name, keep: Keep::Constrained });
            }
            if held.contains(&net) && draft.patch.inputs(net).len() > 1 {
                return Some(UnrepairedReason::SharedLogic);
            }
        }
        None
    }

    /// A cell or net that must stay in its paths, and lies inside the reconvergence of `finding`.
    fn obstacle(
        &self,
        draft: &Draft,
        finding: &HazardFinding,
        counts_edges: bool,
    ) -> Option<UnrepairedReason> {
        let chip = draft.chip;
        reconvergence(finding).find_map(|gate| {
            let net = chip.logic.net_of(gate);
            let (name, keep) = match self.protection.kept.get(&net) {
                Some(&keep) => (chip.gate_name(gate), keep),
                None if counts_edges && draft.is_delayed(net) => {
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
