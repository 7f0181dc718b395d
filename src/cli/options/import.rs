//! Turns `--netlist` and the options that go with it into a problem to prove or a subject to simulate.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use super::circuit::{CircuitArgs, SpecArg};
use crate::constraints::{ALL, Assumptions};
use crate::experiment::subject::Subject;
use crate::input::InputError;
use crate::netlist::{self, Body, Chip, Kind, Spec, some_of};
use crate::proof::{ConstrainedLogic, Problem, SortingTask};
use crate::tech::Technology;

fn refusal(path: &Path, cause: &str, remedy: &str) -> InputError {
    InputError::new(cause, remedy).in_file(path)
}

impl CircuitArgs {
    fn read(&self, tech: &Technology) -> Result<Chip, InputError> {
        let unknown = RefCell::new(BTreeSet::new());
        let master = |name: &str| {
            let master = tech.master(name);
            if matches!(master, Err(None)) && Kind::standard(name).is_none() {
                unknown.borrow_mut().insert(name.to_string());
            }
            master
        };
        netlist::read_all(&self.netlist, self.top.as_deref(), &master).map_err(|error| {
            // The netlist's own modules are looked up too, but no error is about them.
            let names = unknown.borrow();
            let names: Vec<&str> =
                error.cause.split([' ', ',', ';', '`']).filter(|it| names.contains(*it)).collect();
            InputError { remedy: tech.library.suggest(&names, &error.remedy), ..error.clone() }
        })
    }

    pub fn problem(&self, tech: &Technology) -> Result<Problem, InputError> {
        self.problem_on(self.read(tech)?, &self.netlist[0])
    }

    /// For a chip that was read from `path`.
    pub fn problem_on(&self, mut chip: Chip, path: &Path) -> Result<Problem, InputError> {
        let mut notes = netlist::Notes::default();
        for sentence in self.flow.iter().flat_map(|flow| &flow.notes) {
            notes.say(sentence);
        }
        notes.append(&chip.notes);
        chip.notes = notes;
        if chip.has_only_black_boxes() {
            let boxes = chip.instances.iter().filter(|it| it.master.body == Body::BlackBox);
            let cells: BTreeSet<&String> = boxes.map(|instance| &instance.master.name).collect();
            let name = &chip.logic.name;
            let cause =
                format!("`{name}` has no logic to check, only black boxes: {}", some_of(cells));
            let remedy = "pass their library with --liberty or --pdk, or their netlists with a \
                further --netlist";
            return Err(refusal(path, &cause, remedy));
        }
        if self.spec == Some(SpecArg::Sort) {
            return self.sorting_problem(chip, path);
        }
        if !self.bits.is_empty() || !self.channels.is_empty() {
            let cause = "--bits and --channels describe a sorter";
            return Err(refusal(path, cause, "leave them out, or add --spec sort"));
        }
        let assumptions = Assumptions {
            sdc: self.sdc.clone(),
            environment: self.sdc_env.iter().cloned().collect(),
            asynchronous: self.asynchronous.clone(),
            ties: self.tie.clone(),
            codes: self.code.clone(),
            max_m: self.max_m.unwrap_or(1),
        };
        Problem::new(chip, &assumptions, &self.endpoint)
    }

    fn sorting_problem(&self, chip: Chip, path: &Path) -> Result<Problem, InputError> {
        if chip.is_cut() {
            let remedy = "leave out --spec sort, or choose its logic with --top";
            return Err(refusal(path, "a sorter must be combinational", remedy));
        }
        let sorter = netlist::as_sorter(chip.logic.clone()).map_err(|error| error.in_file(path))?;
        if self.max_m.is_some() {
            let cause = "--max-m does not apply to valid strings";
            return Err(refusal(path, cause, "leave out --max-m or --spec sort"));
        }
        if self.has_assumptions() {
            let remedy = "leave it out, or else --sdc, --async, --tie, --code and --endpoint";
            return Err(refusal(path, "--spec sort already says what every port carries", remedy));
        }
        let channels = sorter.inputs.len();
        let bits = sorter.inputs[0].nets.len();
        let has_other_bits = self.bits.iter().any(|&given| given != bits);
        let has_other_channels = self.channels.iter().any(|&given| given != channels);
        if has_other_bits || has_other_channels {
            let cause = format!("this sorter has {channels} channels of {bits} bits");
            return Err(refusal(path, &cause, "leave out --bits and --channels"));
        }
        let spec = Spec::of_gray_sorter(&sorter);
        Problem::sorting(chip, sorter, spec)
    }

    pub fn import(&self, tech: &Technology) -> Result<Subject, InputError> {
        let problem = self.problem(tech)?;
        let name = self.netlist_name();
        let chip = &problem.chip;
        if self.endpoint.is_empty()
            && let Some(cut) = chip.loop_cut()
        {
            let cause = format!(
                "the netlist has a combinational loop, `{}`, which cannot be simulated",
                cut.name
            );
            let remedy = "use `mcspice check`, or choose the logic with --endpoint";
            return Err(cut.place.error(cause, remedy));
        }
        if let Some(SortingTask { netlist, spec }) = &problem.sorter {
            return Subject::import(tech, name, netlist, spec.clone(), chip.notes.sentences());
        }
        let max_m = problem.setup.assumptions.max_m;
        if chip.is_cut() || self.has_assumptions() || max_m == ALL {
            return self.import_cones(tech, &problem);
        }
        Subject::import(tech, name, &chip.logic, Spec::Closure { max_m }, chip.notes.sentences())
    }

    /// The logic between the sources and the endpoints, under the assumptions of `problem`.
    fn import_cones(&self, tech: &Technology, problem: &Problem) -> Result<Subject, InputError> {
        let path = &self.netlist[0];
        let Some(ConstrainedLogic { netlist, assumptions }) = problem.extract() else {
            let cause =
                "no source that may be M reaches the endpoints, so there is nothing to simulate";
            return Err(refusal(path, cause, "name an asynchronous source with --async"));
        };
        if netlist.gates.is_empty() && !self.endpoint.is_empty() {
            let cause = "no gate lies between the chosen endpoints and the registers or ports \
                that drive them, so there is no logic to simulate";
            let remedy = "`mcspice check` says whether they are synchronised, and `mcspice mtbf` \
                how often they fail";
            return Err(refusal(path, cause, remedy));
        }
        let mut notes = problem.notes();
        if problem.chip.is_cut() || !self.endpoint.is_empty() {
            let note = "Only the logic between the sources and the endpoints is taken. Ideal \
                sources drive it, and each endpoint has the load of an output.";
            notes.push(note.into());
        }
        let spec = Spec::Constrained(Arc::new(assumptions));
        Subject::import(tech, self.endpoint_name(), &netlist, spec, notes)
    }
}
