//! Turns `--netlist` and the options that go with it into a problem to prove or a subject to simulate.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::args::{CircuitArgs, SpecArg};
use crate::constraints::{ALL, Assumptions};
use crate::experiment::subject::Subject;
use crate::input::InputError;
use crate::netlist::{self, Body, Chip, Kind, Spec, some_of};
use crate::proof::{ConstrainedLogic, Problem, SortingTask};
use crate::tech::Technology;

impl CircuitArgs {
    /// What the flow calls the design, or else the first file without its extensions.
    pub fn netlist_name(&self) -> String {
        if let Some(flow) = &self.flow {
            return flow.design.clone();
        }
        let name = self.netlist[0].file_name().unwrap_or_default().to_string_lossy();
        let stem = Path::new(name.trim_end_matches(".gz")).file_stem();
        stem.unwrap_or_default().to_string_lossy().into()
    }

    /// The netlist's, and then those of the endpoints.
    pub fn endpoint_name(&self) -> String {
        [vec![self.netlist_name()], self.endpoint.clone()].concat().join("-")
    }

    fn read(&self, tech: &Technology, paths: &[PathBuf]) -> Result<Chip, InputError> {
        let unknown = RefCell::new(BTreeSet::new());
        let master = |name: &str| {
            let master = tech.master(name);
            if matches!(master, Err(None)) && Kind::standard(name).is_none() {
                unknown.borrow_mut().insert(name.to_string());
            }
            master
        };
        netlist::read_all(paths, self.top.as_deref(), &master).map_err(|error| {
            // The netlist's own modules are looked up too, but no error is about them.
            let names = unknown.borrow();
            let names: Vec<&str> =
                error.cause.split([' ', ',', ';', '`']).filter(|it| names.contains(*it)).collect();
            InputError { remedy: tech.library.suggest(&names, &error.remedy), ..error.clone() }
        })
    }

    /// Whether any option describes a sorter, or a question about combinational logic.
    pub fn has_logic_options(&self) -> bool {
        let lists = [self.design.len(), self.bits.len(), self.channels.len(), self.network.len()];
        let others = [self.prefix.len(), self.code.len(), self.endpoint.len()];
        lists.iter().chain(&others).any(|&it| it > 0) || self.spec.is_some() || self.max_m.is_some()
    }

    /// Whether any option narrows the inputs or the endpoints, or promises a code.
    fn has_promises(&self) -> bool {
        self.sdc.is_some()
            || !(self.asynchronous.is_empty()
                && self.tie.is_empty()
                && self.code.is_empty()
                && self.endpoint.is_empty())
    }

    /// `paths` are those of `--netlist`.
    pub fn problem(&self, tech: &Technology, paths: &[PathBuf]) -> Result<Problem, InputError> {
        self.problem_on(self.read(tech, paths)?, &paths[0])
    }

    /// For a chip that was read from `path`.
    pub fn problem_on(&self, mut chip: Chip, path: &Path) -> Result<Problem, InputError> {
        let mut notes = netlist::Notes::default();
        self.flow.iter().flat_map(|flow| &flow.notes).for_each(|sentence| notes.say(sentence));
        notes.append(&chip.notes);
        chip.notes = notes;
        let refuse = |cause: &str, remedy: &str| Err(InputError::new(cause, remedy).in_file(path));
        if chip.has_only_black_boxes() {
            let boxes = chip.instances.iter().filter(|it| it.master.body == Body::BlackBox);
            let cells: BTreeSet<&String> = boxes.map(|instance| &instance.master.name).collect();
            return refuse(
                &format!(
                    "`{}` has no logic to check, only black boxes: {}",
                    chip.logic.name,
                    some_of(cells)
                ),
                "pass their library with --liberty or --pdk, or their netlists with a further --netlist",
            );
        } else if self.spec != Some(SpecArg::Sort) {
            if !(self.bits.is_empty() && self.channels.is_empty()) {
                return refuse(
                    "--bits and --channels describe a sorter",
                    "leave them out, or add --spec sort",
                );
            }
            let assumptions = Assumptions {
                sdc: self.sdc.clone(),
                environment: self.sdc_env.iter().cloned().collect(),
                asynchronous: self.asynchronous.clone(),
                ties: self.tie.clone(),
                codes: self.code.clone(),
                max_m: self.max_m.unwrap_or(1),
            };
            return Problem::new(chip, &assumptions, &self.endpoint);
        } else if chip.is_cut() {
            return refuse(
                "a sorter must be combinational",
                "leave out --spec sort, or choose its logic with --top",
            );
        }
        let sorter = netlist::as_sorter(chip.logic.clone()).map_err(|error| error.in_file(path))?;
        let spec = Spec::of_gray_sorter(&sorter);
        let channels = sorter.inputs.len();
        let bits = sorter.inputs[0].nets.len();
        if self.max_m.is_some() {
            refuse("--max-m does not apply to valid strings", "leave out --max-m or --spec sort")
        } else if self.has_promises() {
            refuse(
                "--spec sort is a promise on every port",
                "leave it out, or else --sdc, --async, --tie, --code and --endpoint",
            )
        } else if self.bits.iter().any(|&given| given != bits)
            || self.channels.iter().any(|&given| given != channels)
        {
            refuse(
                &format!("this sorter has {channels} channels of {bits} bits"),
                "leave out --bits and --channels",
            )
        } else {
            Problem::sorting(chip, sorter, spec)
        }
    }

    pub fn import(&self, tech: &Technology) -> Result<Subject, InputError> {
        let problem = self.problem(tech, &self.netlist)?;
        let name = self.netlist_name();
        let chip = &problem.chip;
        let max_m = problem.setup.assumptions.max_m;
        if let Some(cut) = chip.loop_cut().filter(|_| self.endpoint.is_empty()) {
            let cause = format!(
                "the netlist has a combinational loop, `{}`, which cannot be simulated",
                cut.name
            );
            return Err(cut
                .place
                .error(cause, "use `mcspice check`, or choose the logic with --endpoint"));
        } else if let Some(SortingTask { netlist: sorter, spec }) = &problem.sorter {
            return Subject::import(tech, name, sorter, spec.clone(), chip.notes.sentences());
        } else if !chip.is_cut() && !self.has_promises() && max_m != ALL {
            return Subject::import(
                tech,
                name,
                &chip.logic,
                Spec::Closure { max_m },
                chip.notes.sentences(),
            );
        }
        let ConstrainedLogic { netlist, assumptions } = problem.extract().ok_or_else(|| {
            let cause =
                "no source that may be M reaches the endpoints, so there is nothing to simulate";
            InputError::new(cause, "name an asynchronous source with --async")
                .in_file(&self.netlist[0])
        })?;
        let mut notes = problem.notes();
        notes.extend((chip.is_cut() || !self.endpoint.is_empty()).then(|| {
            "Only the logic between the sources and the endpoints is taken. Ideal sources drive it, \
             and each endpoint has the load of an output."
                .into()
        }));
        Subject::import(
            tech,
            self.endpoint_name(),
            &netlist,
            Spec::Constrained(Arc::new(assumptions)),
            notes,
        )
    }
}
