//! Writes a patched chip, and reads it back as `check` would.

use std::path::Path;

use super::{NetlistFormat, RepairArgs};
use crate::input::InputError;
use crate::netlist::{self, Listing, Patch, VerilogOutline, Written};
use crate::proof::{Problem, SortingTask};
use crate::repair::CheckInputs;
use crate::tech::Technology;

pub const ONLY_VERILOG: &str = "only Verilog files are edited in place";

pub struct PatchedChipWriter<'a> {
    pub args: &'a RepairArgs,
    pub tech: &'a Technology,
    pub before: &'a CheckInputs,
    /// `None` unless Verilog is both read and written.
    pub outline: Option<VerilogOutline>,
}

impl PatchedChipWriter<'_> {
    fn flat(&self, listing: &Listing, because: String) -> Written {
        let text = match self.args.format {
            NetlistFormat::Verilog => listing.verilog(|cell| self.tech.master(cell).is_ok()),
            NetlistFormat::Blif => listing.blif(),
        };
        let mut notes = Vec::new();
        if self.outline.is_some() || self.before.problem.chip.is_cut() {
            notes.push(format!(
                "The netlist is written flat, without its comments, attributes, parameters and \
                 initial values, as {because}."
            ));
        }
        if listing.has_several_supplies && listing.added().next().is_some() {
            let note = "The gates are on several sets of supply rails. New cells are on the most \
                common one.";
            notes.push(note.into());
        }
        let added = listing.added().map(String::from).collect();
        Written { text, added, edits: Vec::new(), no_eco_because: Some(because), notes }
    }

    pub fn write(&self, patch: &Patch) -> Written {
        let chip = &self.before.problem.chip;
        let edited = match &self.outline {
            Some(outline) => netlist::edit_in_place(chip, patch, outline),
            None => Err(ONLY_VERILOG.into()),
        };
        let outline = if edited.is_ok() { self.outline.as_ref() } else { None };
        let mut written =
            edited.unwrap_or_else(|cause| self.flat(&Listing::new(chip, patch), cause));
        if outline.is_some_and(VerilogOutline::has_conditionals) && !written.added.is_empty() {
            let note = "Text that an `ifdef leaves out was neither read nor edited. If it holds \
                power pins, connect those of the new cells.";
            written.notes.push(note.into());
        }
        if self.args.with_cells {
            let lacks = |cell: &str| !outline.is_some_and(|it| it.defines(cell));
            if !written.text.ends_with('\n') {
                written.text.push('\n');
            }
            written.text += &Listing::new(chip, patch).verilog_models(lacks);
        }
        written
    }

    /// `text` as `check` would read it from a file beside the original, with the same options.
    pub fn read_back(&self, text: &str) -> Result<CheckInputs, InputError> {
        let circuit = &self.args.circuit;
        let name = match self.args.format {
            NetlistFormat::Verilog => "(repaired).v",
            NetlistFormat::Blif => "(repaired).blif",
        };
        let path = circuit.netlist.first().map_or(name.into(), |first| first.with_file_name(name));
        let load = |_: &Path| Ok(text.replace("\r\n", "\n"));
        let master = |cell: &str| self.tech.master(cell);
        let chip = netlist::read_texts(
            std::slice::from_ref(&path),
            &load,
            circuit.top.as_deref(),
            &master,
        )?;
        let problem = match &self.before.problem.sorter {
            Some(SortingTask { spec, .. }) if circuit.netlist.is_empty() => {
                let sorter = netlist::as_sorter(chip.logic.clone())?;
                Problem::sorting(chip, sorter, spec.clone())?
            }
            _ => circuit.problem_on(chip, &path)?,
        };
        self.args.check_inputs(problem)
    }
}
