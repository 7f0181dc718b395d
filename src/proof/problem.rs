//! A chip with all that is assumed and asked of it, and the decision on that.

use std::collections::BTreeSet;

use super::check::check;
use super::constrained::ConstrainedLogic;
use super::finding::{HazardFinding, HazardPaths};
use super::mismatch::Mismatch;
use super::prover::Decision;
use super::setup::ProofSetup;
use super::survey::{EndpointResult, HazardSurvey};
use crate::constraints::{Assumptions, Constraints, Waiver};
use crate::input::InputError;
use crate::logic::{Encoding, Trit};
use crate::netlist::{Chip, Code, Net, Netlist, Notes, Pattern, Spec, some_of};

pub struct Problem {
    pub chip: Chip,
    pub assumptions: Assumptions,
    pub constraints: Constraints,
    pub setup: ProofSetup,
    /// The endpoints in question.
    pub chosen: BTreeSet<usize>,
    /// Set if the chip must sort.
    pub sorter: Option<SortingTask>,
}

pub struct SortingTask {
    /// The chip's logic, with its ports in the order that `spec` expects.
    pub netlist: Netlist,
    pub spec: Spec,
}

impl Problem {
    /// Without `endpoints`, which are patterns, all are in question.
    pub fn new(
        chip: Chip,
        assumptions: &Assumptions,
        endpoints: &[String],
    ) -> Result<Problem, InputError> {
        let mut constraints = Constraints::new(&chip, assumptions)?;
        let mut chosen = BTreeSet::new();
        let directory = std::cell::LazyCell::new(|| chip.endpoint_directory());
        for pattern in endpoints {
            let found = directory.find(&Pattern::new(pattern));
            if found.is_empty() {
                let remedy = format!(
                    "name an output port or a register's pin: {}",
                    some_of(chip.endpoints.iter().map(|it| &it.name))
                );
                return Err(InputError::new(
                    format!("--endpoint {pattern}: no endpoint is called so"),
                    remedy,
                ));
            }
            chosen.extend(found);
        }
        if endpoints.is_empty() {
            chosen.extend(0..chip.endpoints.len());
        } else {
            let some = chosen.len();
            let all = chip.endpoints.len();
            let names = chosen.iter().map(|&at| &chip.endpoints[at].name);
            constraints.notes.list(
                format!("The verdict is on {some} of {all} endpoints alone"),
                names,
                "",
            );
        }
        let setup = ProofSetup::new(&chip, &constraints, assumptions.max_m)?;
        let assumptions = assumptions.clone();
        Ok(Problem { chip, assumptions, constraints, setup, chosen, sorter: None })
    }

    /// `netlist` is the chip's logic, but for the order of its ports.
    pub fn sorting(chip: Chip, netlist: Netlist, spec: Spec) -> Result<Problem, InputError> {
        let is_gray = matches!(spec, Spec::Sort { code: Code::Gray, .. });
        let codes = netlist
            .inputs
            .iter()
            .filter(|_| is_gray)
            .map(|port| (port.name.clone(), Encoding::Gray));
        let mut problem = Problem::new(
            chip,
            &Assumptions { codes: codes.collect(), ..Assumptions::default() },
            &[],
        )?;
        let words = if is_gray {
            "valid Gray code strings"
        } else {
            "binary words with at most one M each"
        };
        problem.setup.notes = Notes::default();
        let assumed = format!("The inputs are assumed to be {words}, and must come out in order.");
        problem.setup.notes.say(assumed);
        Ok(Problem { sorter: Some(SortingTask { netlist, spec }), ..problem })
    }

    /// All that reading it and a verdict on it assume.
    pub fn notes(&self) -> Vec<String> {
        [self.chip.notes.sentences(), self.setup.notes.sentences()].concat()
    }

    /// Shows each entry to `progress` as it is made.
    pub fn survey(
        &self,
        waivers: Vec<Waiver>,
        progress: impl FnMut(&EndpointResult),
    ) -> HazardSurvey {
        let Some(SortingTask { netlist, spec }) = &self.sorter else {
            return HazardSurvey::new(&self.chip, &self.setup, waivers, &self.chosen, progress);
        };
        let sorting = check(netlist, spec, 1);
        if sorting.is_proved() {
            let exposed: Vec<Net> = Net::first(netlist.input_count()).collect();
            let proved = |&endpoint: &usize| EndpointResult {
                endpoint,
                word: None,
                exposed: exposed.clone(),
                decision: Decision::Proved,
                waived: Vec::new(),
            };
            return HazardSurvey { entries: self.chosen.iter().map(proved).collect(), waivers };
        }
        // An output without a hazard is right only if the Boolean function is.
        let mut survey =
            HazardSurvey::new(&self.chip, &self.setup, Vec::new(), &self.chosen, progress);
        let mut only_hazards =
            sorting.complete && matches!(spec, Spec::Sort { code: Code::Gray, .. });
        let names = netlist.output_names();
        for mismatch in &sorting.examples {
            let named = survey
                .entries
                .iter_mut()
                .find(|entry| entry.name(&self.chip) == names[mismatch.output]);
            let entry = named.expect("a sorter has the outputs of its chip");
            if entry.finding().is_none_or(|it| it.got == [Trit::M] && mismatch.got != Trit::M) {
                entry.decision = Decision::Fails(Box::new(self.finding(netlist, mismatch)));
                only_hazards = false;
            }
        }
        for entry in survey.entries.iter_mut().filter(|it| !only_hazards && it.finding().is_none())
        {
            entry.decision = Decision::Undecided;
        }
        survey
    }

    fn finding(&self, sorter: &Netlist, mismatch: &Mismatch) -> HazardFinding {
        let names: Vec<String> = sorter.inputs.iter().flat_map(|port| port.bit_names()).collect();
        let value = |(net, source): (Net, &crate::netlist::Source)| {
            Some((net, mismatch.input[names.iter().position(|it| *it == source.name)?]))
        };
        let input: Vec<(Net, Trit)> =
            Net::first(names.len()).zip(&self.chip.sources).filter_map(value).collect();
        HazardFinding {
            sides: input.iter().filter_map(|&(net, trit)| Some((net, trit.stable()?))).collect(),
            input,
            is_minimal: false,
            got: vec![mismatch.got],
            due: Some(mismatch.expected),
            origin: mismatch.origin,
            paths: HazardPaths::default(),
        }
    }

    /// What to simulate: the logic of the chosen endpoints, with the assumptions on it. `None` if no
    /// source that feeds them may be M.
    pub fn extract(&self) -> Option<ConstrainedLogic> {
        let assumptions = &self.setup.assumptions;
        let logic = if self.chosen.len() == self.chip.endpoints.len() {
            ConstrainedLogic { netlist: self.chip.logic.clone(), assumptions: assumptions.clone() }
        } else {
            ConstrainedLogic::feeding(&self.chip, assumptions, &self.chosen)
        };
        logic.narrowed()
    }
}
