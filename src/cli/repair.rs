//! `repair`: a netlist with the same function and no hazard.

use std::path::{Path, PathBuf};

use super::args::{NetlistFormat, RepairArgs};
use super::check::problem;
use super::{INCONCLUSIVE, Outcome, VIOLATED};
use crate::constraints::Waiver;
use crate::input::InputError;
use crate::netlist::{self, Chip, Listing, Patch, VerilogOutline, Written};
use crate::proof::{Problem, SortingTask};
use crate::repair::{self, CheckInputs, ConfirmError, Price, Repair, RepairFault, RepairJob};
use crate::report::{self, Repaired};
use crate::tech::Technology;

/// Writes a patched chip, and reads it back.
struct PatchedChipWriter<'a> {
    args: &'a RepairArgs,
    tech: &'a Technology,
    before: &'a CheckInputs,
    /// `None` unless Verilog is both read and written.
    outline: Option<VerilogOutline>,
}

impl RepairArgs {
    fn case(&self, problem: Problem) -> Result<CheckInputs, InputError> {
        let waivers = self.waivers.as_ref().map(|path| Waiver::read(path, &problem.chip));
        Ok(CheckInputs { waivers: waivers.transpose()?.unwrap_or_default(), problem })
    }

    fn check_options(&self) -> Result<(), InputError> {
        let refuse = |cause: &str, remedy: &str| Err(InputError::new(cause, remedy));
        let is_verilog = self.format == NetlistFormat::Verilog;
        if self.with_cells && !is_verilog {
            refuse("--with-cells adds Verilog models", "leave it out, or --format")
        } else if self.eco.is_some() && !is_verilog {
            refuse("--eco lists the edits to a Verilog netlist", "leave it out, or --format")
        } else if self.circuit.netlist.is_empty() && self.circuit.channels.iter().any(|&it| it > 2)
        {
            refuse(
                "a generated network is repaired through its comparator",
                "leave out --channels, or export it and give --netlist",
            )
        } else {
            self.spare_inputs()
        }
    }

    fn spare_inputs(&self) -> Result<(), InputError> {
        let inputs = self.circuit.netlist.iter().chain(&self.circuit.sdc).chain(&self.waivers);
        let inputs: Vec<PathBuf> = inputs.filter_map(|path| path.canonicalize().ok()).collect();
        let is_input = |path: &&PathBuf| path.canonicalize().is_ok_and(|it| inputs.contains(&it));
        match self.eco.iter().chain(&self.dont_touch).find(is_input) {
            Some(path) => {
                Err(InputError::new("this input would be overwritten", "name another file")
                    .in_file(path))
            }
            None => Ok(()),
        }
    }
}

fn check_chip(chip: &Chip) -> Result<(), InputError> {
    if let Some(cut) = chip.loop_cut() {
        let cause = format!(
            "the netlist has a combinational loop, `{}`, and new gates could change what it does",
            cut.name
        );
        let remedy = "declare the module around the loop as an empty one, a black box";
        return Err(cut.place.error(cause, remedy));
    } else if let Some(driver) = chip.driver_behind_an_assignment() {
        let cause = format!(
            "`{}` drives a shared net that has several names, and writing it would join them both ways",
            driver.name
        );
        let remedy = "connect its drivers and ports to one wire, without `assign`";
        return Err(driver.place.error(cause, remedy));
    }
    Ok(())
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
                "The netlist is written flat, without its comments, attributes, parameters and initial values, as {because}."
            ));
        }
        if listing.has_several_supplies && listing.added().next().is_some() {
            notes.push(
                "The gates hang on several sets of rails. New cells are on the most common one."
                    .into(),
            );
        }
        let added = listing.added().map(String::from).collect();
        Written { text, added, edits: Vec::new(), no_eco_because: Some(because), notes }
    }

    fn write(&self, patch: &Patch) -> Written {
        let chip = &self.before.problem.chip;
        let edited = match &self.outline {
            Some(outline) => netlist::edit_in_place(chip, patch, outline),
            None => Err("only Verilog files are edited in place".into()),
        };
        let mut is_flat = false;
        let mut written = edited.unwrap_or_else(|cause| {
            is_flat = true;
            self.flat(&Listing::new(chip, patch), cause)
        });
        let outline = self.outline.as_ref().filter(|_| !is_flat);
        if outline.is_some_and(VerilogOutline::has_conditionals) && !written.added.is_empty() {
            written.notes.push(
                "Text that an `ifdef leaves out was neither read nor edited. If it holds power pins, connect those of the new cells."
                    .into(),
            );
        }
        if self.args.with_cells {
            let lacks = |cell: &str| !outline.is_some_and(|it| it.defines(cell));
            written.text += if written.text.ends_with('\n') { "" } else { "\n" };
            written.text += &Listing::new(chip, patch).verilog_models(lacks);
        }
        written
    }

    /// `text` as `check` would read it from a file beside the original, with the same options.
    fn read_back(&self, text: &str) -> Result<CheckInputs, InputError> {
        let circuit = &self.args.circuit;
        let name = if self.args.format == NetlistFormat::Blif {
            "(repaired).blif"
        } else {
            "(repaired).v"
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
        self.args.case(match &self.before.problem.sorter {
            Some(SortingTask { spec, .. }) if circuit.netlist.is_empty() => {
                let sorter = netlist::as_sorter(chip.logic.clone())?;
                Problem::sorting(chip, sorter, spec.clone())?
            }
            _ => circuit.problem_on(chip, &path)?,
        })
    }
}

fn save(path: &Path, text: String) -> Result<(), InputError> {
    std::fs::write(path, text).map_err(|error| {
        InputError::new(format!("cannot write: {error}"), "check the folder and its free space")
            .in_file(path)
    })
}

fn no_eco(cause: &str) -> InputError {
    InputError::new(
        format!("--eco cannot say this repair, as {cause}"),
        "leave out --eco, or give the Verilog of cells that your timing tool reads",
    )
}

fn save_scripts(
    args: &RepairArgs,
    name: &str,
    Repair { written, .. }: &Repair,
) -> Result<(), InputError> {
    if let Some(path) = &args.eco {
        written.no_eco_because.as_deref().map_or(Ok(()), |cause| Err(no_eco(cause)))?;
        save(path, report::eco(name, written))?;
    }
    args.dont_touch.iter().try_for_each(|path| save(path, report::dont_touch(written)))
}

fn unproved(args: &RepairArgs, name: &str, cause: &str) -> Outcome {
    let advice = if args.format == NetlistFormat::Blif { "; try --format verilog" } else { "" };
    let remark = format!(
        "error: nothing was written, as the result does not read back as proved equal to {name}: {cause}{advice}"
    );
    Outcome { status: INCONCLUSIVE, stdout: String::new(), remark: Some(remark) }
}

pub fn repair(args: &RepairArgs) -> Result<Outcome, InputError> {
    args.check_options()?;
    let tech = Technology::load(&args.tech.choice(None)?)?;
    let (name, problem) = problem(&args.circuit, &tech)?;
    check_chip(&problem.chip)?;
    let before = args.case(problem)?;
    let chip = &before.problem.chip;
    let circuit = &args.circuit;
    let outline =
        netlist::outline(&circuit.netlist, circuit.top.as_deref(), &|cell| tech.master(cell))?;
    if args.eco.is_some() && outline.is_none() {
        return Err(no_eco("only Verilog files are edited in place"));
    }
    let marked = outline.as_ref().map(|outline| outline.marked_to_keep(chip)).unwrap_or_default();
    let outline = outline.filter(|_| args.format == NetlistFormat::Verilog);
    let writer = PatchedChipWriter { args, tech: &tech, before: &before, outline };
    let repaired = repair::repair(&RepairJob {
        case: &before,
        tech: &tech,
        stock: &|| tech.stock(|cell| before.problem.constraints.design_rules().allows(cell)),
        steps: args.budget as u64 * 1_000_000,
        marked: &marked,
        intent: &args.intent.intent(),
        proof_time_s: args.intent.proof_time,
        write: &|patch| writer.write(patch),
        read: &|text| writer.read_back(text).map_err(|error| error.cause),
    });
    let repair = match repaired {
        Ok(repair) => repair,
        Err(ConfirmError::Input(error)) => return Err(error),
        Err(ConfirmError::Unproved(cause)) => return Ok(unproved(args, &name, &cause)),
    };
    save_scripts(args, &name, &repair)?;
    let summary = report::repair(&Repaired {
        name: &name,
        tech: &tech,
        before: &before,
        prices: [chip, &repair.confirmed.case.problem.chip].map(|chip| Price::of(chip, &tech)),
        repair: &repair,
        budget: args.budget,
    });
    let status = match repair.confirmed.left.iter().map(|left| left.fault).max() {
        None => 0,
        Some(RepairFault::Function) => VIOLATED,
        Some(RepairFault::Hazard | RepairFault::Undecided) => INCONCLUSIVE,
    };
    Ok(Outcome { status, stdout: repair.written.text, remark: Some(summary) })
}
