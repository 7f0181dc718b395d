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

/// The endpoints that the `patterns` name. Without any, all of them.
fn choose_endpoints(chip: &Chip, patterns: &[String]) -> Result<BTreeSet<usize>, InputError> {
    if patterns.is_empty() {
        return Ok((0..chip.endpoints.len()).collect());
    }
    let directory = chip.endpoint_directory();
    let mut chosen = BTreeSet::new();
    for pattern in patterns {
        let found = directory.find(&Pattern::new(pattern));
        if found.is_empty() {
            let known = some_of(chip.endpoints.iter().map(|endpoint| &endpoint.name));
            let cause = format!("--endpoint {pattern}: no endpoint is called so");
            let remedy = format!("name an output port or a register's pin: {known}");
            return Err(InputError::new(cause, remedy));
        }
        chosen.extend(found);
    }
    Ok(chosen)
}

impl Problem {
    /// Without `endpoints`, which are patterns, all are in question.
    pub fn new(
        chip: Chip,
        assumptions: &Assumptions,
        endpoints: &[String],
    ) -> Result<Problem, InputError> {
        let mut constraints = Constraints::new(&chip, assumptions)?;
        let chosen = choose_endpoints(&chip, endpoints)?;
        if !endpoints.is_empty() {
            let some = chosen.len();
            let all = chip.endpoints.len();
            let text = format!("The verdict is on {some} of {all} endpoints alone");
            constraints.notes.list(text, chosen.iter().map(|&at| &chip.endpoints[at].name), "");
        }
        let setup = ProofSetup::new(&chip, &constraints, assumptions.max_m)?;
        let assumptions = assumptions.clone();
        Ok(Problem { chip, assumptions, constraints, setup, chosen, sorter: None })
    }

    /// `netlist` is the chip's logic, but for the order of its ports.
    pub fn sorting(chip: Chip, netlist: Netlist, spec: Spec) -> Result<Problem, InputError> {
        let is_gray = matches!(spec, Spec::Sort { code: Code::Gray, .. });
        let mut assumptions = Assumptions::default();
        if is_gray {
            assumptions.codes =
                netlist.inputs.iter().map(|port| (port.name.clone(), Encoding::Gray)).collect();
        }
        let mut problem = Problem::new(chip, &assumptions, &[])?;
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

    /// All that was assumed in reading the chip, and that a verdict on it assumes.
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
        let mut are_others_proved =
            sorting.complete && matches!(spec, Spec::Sort { code: Code::Gray, .. });
        let names = netlist.output_names();
        for mismatch in &sorting.examples {
            let is_named =
                |entry: &&mut EndpointResult| entry.name(&self.chip) == names[mismatch.output];
            let entry = survey
                .entries
                .iter_mut()
                .find(is_named)
                .expect("a sorter has the outputs of its chip");
            // A wrong value is graver than a hazard, and replaces it.
            let is_graver =
                |known: &HazardFinding| known.got == [Trit::M] && mismatch.got != Trit::M;
            if entry.finding().is_none_or(is_graver) {
                entry.decision = Decision::Fails(Box::new(self.finding(netlist, mismatch)));
                are_others_proved = false;
            }
        }
        if !are_others_proved {
            for entry in survey.entries.iter_mut().filter(|entry| entry.finding().is_none()) {
                entry.decision = Decision::Undecided;
            }
        }
        survey
    }

    /// A mismatch of the `sorter`, on the sources of the chip.
    fn finding(&self, sorter: &Netlist, mismatch: &Mismatch) -> HazardFinding {
        let names: Vec<String> = sorter.inputs.iter().flat_map(|port| port.bit_names()).collect();
        let mut input: Vec<(Net, Trit)> = Vec::new();
        for (net, source) in Net::first(names.len()).zip(&self.chip.sources) {
            if let Some(place) = names.iter().position(|name| *name == source.name) {
                input.push((net, mismatch.input[place]));
            }
        }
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

    /// What to simulate: the logic of the chosen endpoints, with the assumptions on it. `None` if
    /// no source that feeds them may be M.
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
