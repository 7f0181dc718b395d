//! `run`: the whole experiment on one circuit.

mod endpoint;

use std::path::PathBuf;

use clap::Args;

use crate::cli::options::{
    CircuitArgs, IntentArgs, OutputArgs, PvtArgs, SorterSize, WorkArgs, flow,
};
use crate::cli::outcome::Outcome;
use crate::cli::progress::Bar;
use crate::experiment::run::{Milestone, RunPlan};
use crate::experiment::{Effort, Extent};
use crate::input::InputError;
use crate::report;
use endpoint::EndpointFindings;

/// `run` needs only the findings that are quickly reached, and has the hazards for the rest.
const BRIEF_PROOF_TIME_S: &str = "3";

#[derive(Debug, Args)]
#[command(mut_arg("proof_time", |option| option.default_value(BRIEF_PROOF_TIME_S)))]
pub struct RunArgs {
    /// Results of a flow, as for `check`, and for their SPEF file
    #[arg(value_name = "DIR", group = "netlist", requires = "endpoint")]
    pub results: Option<PathBuf>,
    /// The netlist's extracted wiring, gzipped or not
    #[arg(long, requires = "endpoint", value_name = "FILE")]
    pub spef: Option<PathBuf>,
    /// Stop at the first confirmed violation
    #[arg(long)]
    pub fail_fast: bool,
    #[command(flatten)]
    pub circuit: CircuitArgs,
    #[command(flatten)]
    pub intent: IntentArgs,
    #[command(flatten)]
    pub setting: PvtArgs,
    #[command(flatten)]
    pub work: WorkArgs,
    #[command(flatten)]
    pub output: OutputArgs,
}

impl RunArgs {
    pub fn with_flow(mut self) -> Result<RunArgs, InputError> {
        if let Some(folder) = &self.results {
            flow::complete(
                folder,
                &mut self.circuit,
                &mut self.setting.tech,
                Some(&mut self.spef),
            )?;
        }
        Ok(self)
    }
}

/// Shows a result while the run goes on. The table at the end repeats it, so it stays on the
/// screen only where there is no table, or where it is a reason to stop the run.
fn show(milestone: Milestone, bar: &Bar, output: &OutputArgs) {
    let is_failure = matches!(milestone, Milestone::Logic(check, _) if !check.is_proved());
    let lines = report::milestone(milestone);
    if output.json || is_failure {
        bar.say(&lines);
    } else {
        bar.preview(&lines);
    }
}

pub fn run(args: &RunArgs) -> Result<Outcome, InputError> {
    let tech = args.setting.load()?;
    let pvt = args.setting.pvt(&tech)?;
    let findings = EndpointFindings::find(args, &tech)?;
    let subject = args.circuit.subject(&tech, SorterSize::DEFAULT);
    let extent = Extent { fail_fast: args.fail_fast, ..args.work.extent(&args.setting.engine) };
    if let Some(findings) = &findings
        && findings.has_pulses()
        && !args.work.dry_run
    {
        // The run on the logic alone is only an appendix to their report.
        let extent = Extent { effort: Effort::Quick, ..extent };
        let ideal = subject.iter().find_map(|subject| RunPlan::new(subject, pvt, extent).ok());
        return endpoint::run(args, pvt, findings, ideal);
    }
    let mut subject = subject?;
    if let Some(findings) = &findings {
        subject.notes.extend(findings.omissions());
    }
    let plan = RunPlan::new(&subject, pvt, extent)?;
    if args.work.dry_run {
        let mut notes = pvt.assumptions(&subject.circuit.netlist.kinds);
        notes.extend(subject.notes.clone());
        let estimate = |fo4| plan.estimate(fo4);
        return Ok(Outcome::dry_run(estimate, pvt, notes, &args.setting.engine, &args.output));
    }

    let folder = args.setting.folder(&subject.name, args.work.effort);
    let destination = args.output.destination(&folder, None)?;
    let bar = Bar::new();
    let engine = args.setting.engine.start(&bar)?;
    bar.title(&subject.name);
    let mut run = plan.run(&engine, &|milestone| show(milestone, &bar, &args.output));
    if let Some(doubt) = findings.as_ref().and_then(EndpointFindings::doubt) {
        run.evidence.doubt(doubt);
    }
    let printed = report::run(&run, &destination)?;
    Ok(Outcome::report(run.evidence.verdict(), printed, &args.output, &bar))
}
