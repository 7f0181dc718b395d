//! `check`: crossings and glitches of a gate netlist, without transistors.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;

use crate::cdc::{Intent, Options, Rule};
use crate::cli::options::{CircuitArgs, IntentArgs, NamedProblem, OutputArgs, TechArgs, flow};
use crate::cli::outcome::Outcome;
use crate::constraints::Waiver;
use crate::experiment::causes::{Baseline, Review};
use crate::experiment::check::Checked;
use crate::input::InputError;
use crate::netlist::Instance;
use crate::proof::{EndpointResult, Problem};
use crate::report;
use crate::tech::Technology;

/// From this size on, the first finding is shown at once, as the rest may take a while.
const LARGE_GATES: usize = 1000;

#[derive(Debug, Args)]
pub struct CheckArgs {
    /// Results of LibreLane, OpenLane 2, OpenROAD-flow-scripts or Tiny Tapeout, for the netlist, SDC file and PDK
    #[arg(value_name = "DIR", group = "netlist")]
    pub results: Option<PathBuf>,
    /// What to look for [default: all but hazard for a design with registers, and else hazard]
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    pub rules: Vec<Rule>,
    /// Known findings, one on each line: ENDPOINT SOURCE REASON
    #[arg(long, requires = "netlist", value_name = "FILE")]
    pub waivers: Option<PathBuf>,
    /// The summary.json of an earlier check. Only causes that it lacks fail
    #[arg(long, requires = "netlist", value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    #[command(flatten)]
    pub circuit: CircuitArgs,
    #[command(flatten)]
    pub intent: IntentArgs,
    #[command(flatten)]
    pub tech: TechArgs,
    #[command(flatten)]
    pub output: OutputArgs,
}

impl CheckArgs {
    pub fn with_flow(mut self) -> Result<CheckArgs, InputError> {
        if let Some(folder) = &self.results {
            flow::complete(folder, &mut self.circuit, &mut self.tech, None)?;
        }
        Ok(self)
    }
}

fn rules(args: &CheckArgs, problem: &Problem) -> Result<BTreeSet<Rule>, InputError> {
    let mut rules: BTreeSet<Rule> = args.rules.iter().copied().collect();
    let has_registers = problem.chip.instances.iter().any(Instance::is_register);
    if rules.is_empty() {
        if !has_registers {
            rules.insert(Rule::Hazard);
        }
        if has_registers || args.intent.intent() != Intent::default() {
            rules.extend(Rule::SEQUENTIAL);
        }
    }
    if problem.sorter.is_some() && rules != BTreeSet::from([Rule::Hazard]) {
        return Err(InputError::new(
            "a sorter has no registers, so only the rule `hazard` applies to it",
            "leave out --rules, and the options on crossings",
        ));
    }
    Ok(rules)
}

fn not_for_a_sorter(option: &str) -> InputError {
    let cause = format!("{option} does not apply to a sorter");
    InputError::new(cause, format!("leave out {option} or --spec sort"))
}

pub fn check(args: &CheckArgs) -> Result<Outcome, InputError> {
    let choice = args.tech.choice(None)?;
    // A PDK's transistors are slow to read, and give a function only to a cell that its Liberty
    // file lacks. So that file is tried alone first.
    let may_suffice =
        choice.pdk.is_some() && !choice.liberty.is_empty() && args.tech.cells.is_empty();
    if may_suffice
        && let Ok(tech) = Technology::load_functions(&choice)
        && let Ok(named) = args.circuit.named_problem(&tech)
    {
        return check_problem(args, &named, &tech);
    }
    let tech = Technology::load(&choice)?;
    check_problem(args, &args.circuit.named_problem(&tech)?, &tech)
}

fn check_problem(
    args: &CheckArgs,
    named: &NamedProblem,
    tech: &Technology,
) -> Result<Outcome, InputError> {
    let NamedProblem { name, problem } = named;
    let waivers = match &args.waivers {
        Some(_) if problem.sorter.is_some() => return Err(not_for_a_sorter("--waivers")),
        Some(path) => Waiver::read(path, &problem.chip)?,
        None => Vec::new(),
    };
    let destination = args.output.results_only(&format!("check-{name}"))?;
    let baseline = match &args.baseline {
        Some(_) if problem.sorter.is_some() => return Err(not_for_a_sorter("--baseline")),
        Some(path) => Some(Baseline::read(path, &destination.path("summary.json"))?),
        None => None,
    };
    let mut awaits_first = problem.chip.logic.gates.len() >= LARGE_GATES;
    let progress = |result: &EndpointResult| {
        if awaits_first && let Some(line) = report::first_finding(problem, result) {
            awaits_first = false;
            let _ = writeln!(io::stderr(), "{line}");
        }
    };
    let options = Options {
        rules: rules(args, problem)?,
        endpoints: problem.chosen.clone(),
        waivers,
        intent: args.intent.intent(),
        proof_time_s: args.intent.proof_time,
        proves_hidden: baseline.is_some(),
    };
    let checked = Checked::run(name, options, problem, tech, progress)?;
    let review = Review::new(&checked, baseline.as_ref());
    let printed = report::check(&review, &destination)?;
    Ok(Outcome::judged(review.verdict(), printed, &args.output, None))
}
