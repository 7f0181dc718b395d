//! `repair`: a netlist with the same function and no static hazard.

mod writer;

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use crate::cli::options::values::whole;
use crate::cli::options::{CircuitArgs, IntentArgs, NamedProblem, TechArgs, flow};
use crate::cli::outcome::{INCONCLUSIVE, Outcome, PASSED, VIOLATED};
use crate::constraints::Waiver;
use crate::input::InputError;
use crate::netlist::{self, Chip, Written};
use crate::proof::Problem;
use crate::repair::{self, CheckInputs, ConfirmError, Price, RepairFault, RepairJob};
use crate::report::{self, Repaired};
use crate::tech::Technology;
use writer::{ONLY_VERILOG, PatchedChipWriter};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum NetlistFormat {
    /// Structural Verilog, on the same library
    Verilog,
    /// A truth table (`.names`) for each gate, with every prime implicant
    Blif,
}

#[derive(Debug, Args)]
pub struct RepairArgs {
    /// Results of a flow, as for `check`
    #[arg(value_name = "DIR", group = "netlist")]
    pub results: Option<PathBuf>,
    #[arg(long, default_value = "verilog", ignore_case = true)]
    pub format: NetlistFormat,
    /// Add a Verilog model of each gate's cell, which computes the closure with x for M
    #[arg(long)]
    pub with_cells: bool,
    /// Write the edits to this file, as Tcl for OpenSTA and OpenROAD
    #[arg(long, requires = "netlist", value_name = "FILE")]
    pub eco: Option<PathBuf>,
    /// Write a `set_dont_touch` line for each new cell to this file
    #[arg(long, value_name = "FILE")]
    pub dont_touch: Option<PathBuf>,
    /// The search's budget, in millions of steps
    #[arg(long, default_value = "20000", value_name = "N", value_parser = whole::<0, 1_000_000_000>)]
    pub budget: usize,
    /// Known findings that may stay, one on each line: ENDPOINT SOURCE REASON
    #[arg(long, requires = "netlist", conflicts_with = "spec", value_name = "FILE")]
    pub waivers: Option<PathBuf>,
    #[command(flatten)]
    pub circuit: CircuitArgs,
    #[command(flatten)]
    pub intent: IntentArgs,
    #[command(flatten)]
    pub tech: TechArgs,
}

impl RepairArgs {
    pub fn with_flow(mut self) -> Result<RepairArgs, InputError> {
        if let Some(folder) = &self.results {
            flow::complete(folder, &mut self.circuit, &mut self.tech, None)?;
        }
        Ok(self)
    }

    fn check_inputs(&self, problem: Problem) -> Result<CheckInputs, InputError> {
        let waivers = self.waivers.as_ref().map(|path| Waiver::read(path, &problem.chip));
        Ok(CheckInputs { waivers: waivers.transpose()?.unwrap_or_default(), problem })
    }

    fn check_options(&self) -> Result<(), InputError> {
        let refuse = |cause: &str, remedy: &str| Err(InputError::new(cause, remedy));
        let is_verilog = self.format == NetlistFormat::Verilog;
        let is_network = self.circuit.channels.iter().any(|&channels| channels > 2);
        if self.with_cells && !is_verilog {
            refuse("--with-cells adds Verilog models", "leave it out, or --format")
        } else if self.eco.is_some() && !is_verilog {
            refuse("--eco lists the edits to a Verilog netlist", "leave it out, or --format")
        } else if self.circuit.netlist.is_empty() && is_network {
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
        if let Some(path) = self.eco.iter().chain(&self.dont_touch).find(is_input) {
            let error = InputError::new("this input would be overwritten", "name another file");
            return Err(error.in_file(path));
        }
        Ok(())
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
    }
    if let Some(driver) = chip.driver_behind_an_assignment() {
        let cause = format!(
            "`{}` drives a shared net that has several names, and writing it would join them both ways",
            driver.name
        );
        let remedy = "connect its drivers and ports to one wire, without `assign`";
        return Err(driver.place.error(cause, remedy));
    }
    Ok(())
}

fn save(path: &Path, text: String) -> Result<(), InputError> {
    std::fs::write(path, text).map_err(|error| {
        InputError::new(format!("cannot write: {error}"), "check the folder and its free space")
            .in_file(path)
    })
}

fn no_eco(cause: &str) -> InputError {
    InputError::new(
        format!("--eco cannot express this repair, as {cause}"),
        "leave out --eco, or give the Verilog of cells that your timing tool reads",
    )
}

fn save_scripts(args: &RepairArgs, name: &str, written: &Written) -> Result<(), InputError> {
    if let Some(path) = &args.eco {
        if let Some(cause) = &written.no_eco_because {
            return Err(no_eco(cause));
        }
        save(path, report::eco(name, written))?;
    }
    if let Some(path) = &args.dont_touch {
        save(path, report::dont_touch(written))?;
    }
    Ok(())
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
    let NamedProblem { name, problem } = args.circuit.named_problem(&tech)?;
    check_chip(&problem.chip)?;
    let before = args.check_inputs(problem)?;
    let chip = &before.problem.chip;
    let circuit = &args.circuit;
    let outline =
        netlist::outline(&circuit.netlist, circuit.top.as_deref(), &|cell| tech.master(cell))?;
    if args.eco.is_some() && outline.is_none() {
        return Err(no_eco(ONLY_VERILOG));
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
    save_scripts(args, &name, &repair.written)?;
    let summary = report::repair(&Repaired {
        name: &name,
        tech: &tech,
        before: &before,
        prices: [chip, &repair.confirmed.case.problem.chip].map(|chip| Price::of(chip, &tech)),
        repair: &repair,
        budget: args.budget,
    });
    let status = match repair.confirmed.left.iter().map(|left| left.fault).max() {
        None => PASSED,
        Some(RepairFault::Function) => VIOLATED,
        Some(RepairFault::Hazard | RepairFault::Undecided) => INCONCLUSIVE,
    };
    Ok(Outcome { status, stdout: repair.written.text, remark: Some(summary) })
}
