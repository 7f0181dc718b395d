//! `compare`: several designs, widths and networks in one table.

use clap::Args;

use crate::cli::options::values::whole;
use crate::cli::options::{OutputArgs, PvtArgs, WorkArgs, or_default, recipes};
use crate::cli::outcome::Outcome;
use crate::cli::progress::Bar;
use crate::design::{Design, Objective, Prefix};
use crate::experiment::evidence::Verdict;
use crate::experiment::run::{Run, RunPlan};
use crate::experiment::subject::Subject;
use crate::input::InputError;
use crate::report;
use crate::tech::Technology;

#[derive(Debug, Args)]
pub struct CompareArgs {
    /// Designs [default: paper,gray-mux,binary,fast,compact; without gray-mux in networks]
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    pub design: Vec<Design>,
    /// Word widths
    #[arg(long, value_delimiter = ',', default_value = "2,4,8,16", value_parser = whole::<1, 64>)]
    pub bits: Vec<usize>,
    /// Numbers of words
    #[arg(long, value_delimiter = ',', default_value = "2", value_parser = whole::<2, 32>)]
    pub channels: Vec<usize>,
    /// What the networks minimise
    #[arg(long, value_delimiter = ',', default_value = "size", ignore_case = true)]
    pub network: Vec<Objective>,
    /// Prefix trees [default: each design's own]
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    pub prefix: Vec<Prefix>,
    #[command(flatten)]
    pub setting: PvtArgs,
    #[command(flatten)]
    pub work: WorkArgs,
    #[command(flatten)]
    pub output: OutputArgs,
}

fn subjects(args: &CompareArgs, tech: &Technology) -> Result<Vec<Subject>, InputError> {
    let designs = or_default(&args.design, &Design::USUAL);
    let mut rows = recipes(&designs, &args.bits, &args.channels, &args.network, &args.prefix);
    if args.design.is_empty() {
        rows.retain(|row| row.design != Design::GrayMux || row.channels <= 2);
    }
    rows.into_iter().map(|row| Subject::generate(tech, row)).collect()
}

/// Some rows are meant to fail, so the exit status only says whether every figure is there.
fn is_measured(run: &Run) -> bool {
    run.energy.is_some() && run.delay.as_ref().is_some_and(|delay| delay.slowest.is_some())
}

pub fn compare(args: &CompareArgs) -> Result<Outcome, InputError> {
    let tech = args.setting.load()?;
    let pvt = args.setting.pvt(&tech)?;
    let subjects = subjects(args, &tech)?;
    let plan = |subject| RunPlan::new(subject, pvt, args.work.extent(&args.setting.engine));
    let plans: Vec<RunPlan> = subjects.iter().map(plan).collect::<Result<_, _>>()?;
    if args.work.dry_run {
        let total = |fo4| plans.iter().map(|plan| plan.estimate(fo4)).sum();
        let kinds = subjects.iter().flat_map(|subject| &subject.circuit.netlist.kinds);
        let notes = pvt.assumptions(kinds);
        return Ok(Outcome::dry_run(total, pvt, notes, &args.setting.engine, &args.output));
    }

    let base = if args.channels == [2] { "compare" } else { "compare-networks" };
    let folder = args.setting.folder(base, args.work.effort);
    let destination = args.output.destination(&folder, None)?;
    let bar = Bar::new();
    let engine = args.setting.engine.start(&bar)?;
    let mut runs = Vec::new();
    for (plan, subject) in plans.iter().zip(&subjects) {
        bar.title(&format!("{} ({} of {})", subject.name, runs.len() + 1, subjects.len()));
        runs.push(plan.run(&engine, &|_| {}));
    }
    let printed = report::compare(&runs, &destination)?;
    let is_complete = runs.iter().all(is_measured);
    let verdict = if is_complete { Verdict::Contained } else { Verdict::Inconclusive };
    Ok(Outcome::report(verdict, printed, &args.output, &bar))
}
