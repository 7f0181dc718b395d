//! Arguments in, exit status out. Nothing else prints.

mod args;
mod check;
mod commands;
mod endpoint;
mod flow;
mod import;
mod manual;
mod mtbf;
mod progress;
mod reliability;
mod repair;
mod setup;
mod sweep;
mod tradeoff;
mod values;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

use crate::engine;
use crate::experiment::estimate::Estimate;
use crate::experiment::evidence::{Doubt, Verdict};
use crate::experiment::fo4::Fo4;
use crate::experiment::pace::Pace;
use crate::experiment::pvt::Pvt;
use crate::input::InputError;
use crate::report::{self, Printed};
use args::{Cli, Command, EngineArgs, Internal, OutputArgs};
use progress::Bar;

const VIOLATED: u8 = 1;
const BAD_INPUT: u8 = 2;
const INCONCLUSIVE: u8 = 3;

/// What a command has to say.
struct Outcome {
    status: u8,
    stdout: String,
    /// A line on the effort spent, for standard error.
    remark: Option<String>,
}

impl Outcome {
    fn plain(stdout: String) -> Outcome {
        Outcome { status: 0, stdout, remark: None }
    }

    /// A file on standard output, and the notes on it on standard error.
    fn noted(stdout: String, notes: &[String]) -> Outcome {
        let remark = (!notes.is_empty()).then(|| report::noted(notes).trim_end().into());
        Outcome { status: 0, stdout, remark }
    }

    fn inconclusive(doubt: &Doubt) -> Outcome {
        Outcome {
            status: INCONCLUSIVE,
            stdout: String::new(),
            remark: Some(format!("error: {}", doubt.cause)),
        }
    }

    fn report(verdict: Verdict, printed: Printed, output: &OutputArgs, bar: &Bar) -> Outcome {
        Outcome::judged(verdict, printed, output, Some(bar.close()))
    }

    fn judged(
        verdict: Verdict,
        printed: Printed,
        output: &OutputArgs,
        effort: Option<String>,
    ) -> Outcome {
        let remarks: Vec<String> = effort.into_iter().chain(printed.moved).collect();
        let status = match verdict {
            Verdict::Contained => 0,
            Verdict::Violated => VIOLATED,
            Verdict::Inconclusive => INCONCLUSIVE,
        };
        Outcome {
            status,
            stdout: if output.json { printed.json } else { printed.text },
            remark: (!remarks.is_empty()).then(|| remarks.join("\n")),
        }
    }

    /// `estimate` gets the unit of time at `pvt`.
    fn dry_run(
        estimate: impl FnOnce(Fo4) -> Estimate,
        pvt: Pvt,
        mut notes: Vec<String>,
        engine: &EngineArgs,
        output: &OutputArgs,
    ) -> Outcome {
        // `--jobs` may count the cores of a cluster.
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let bar = Bar::new();
        let workers = engine.workers().min(cores);
        let pace = engine
            .start_timed(workers, &bar)
            .ok()
            .and_then(|timed| Pace::measure(&timed, workers, pvt));
        notes.extend(pace.is_none().then(|| {
            "No deck could be timed here, so the estimate is for a typical server.".into()
        }));
        let pace = pace.unwrap_or(Pace::TYPICAL);
        let printed = report::estimate(estimate(pace.fo4), pace, engine.workers(), &notes);
        Outcome::plain(if output.json { printed.json } else { printed.text })
    }
}

pub fn main() -> ExitCode {
    let printed = dispatch(Cli::parse().command).and_then(|outcome| {
        match io::stdout().write_all(outcome.stdout.as_bytes()).and_then(|()| io::stdout().flush())
        {
            // A reader such as `head` has seen enough.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                return Err(InputError::new(
                    format!("cannot write to standard output: {error}"),
                    "check where it leads",
                ));
            }
            _ => outcome
                .remark
                .into_iter()
                .for_each(|remark| drop(writeln!(io::stderr(), "{remark}"))),
        }
        Ok(outcome.status)
    });
    ExitCode::from(printed.unwrap_or_else(|error| {
        let _ = writeln!(io::stderr(), "error: {error}");
        BAD_INPUT
    }))
}

fn dispatch(command: Command) -> Result<Outcome, InputError> {
    let served = |result: io::Result<()>| {
        result.map(|()| Outcome::plain(String::new())).map_err(|error| {
            InputError::new(
                error.to_string(),
                format!("{error}; every node needs the same libngspice and --cache-dir"),
            )
        })
    };
    match command {
        Command::Run(mut args) => {
            let results = args.results.as_deref();
            let tech = &mut args.setting.tech;
            flow::complete(results, &mut args.circuit, tech, Some(&mut args.spef))?;
            commands::run(&args)
        }
        Command::Check(mut args) => {
            flow::complete(args.results.as_deref(), &mut args.circuit, &mut args.tech, None)?;
            check::check(&args)
        }
        Command::Repair(args) => repair::repair(&args),
        Command::Probe(args) => commands::probe(&args),
        Command::Cells(args) => commands::cells(&args),
        Command::Export(args) => commands::export(&args),
        Command::Compare(args) => commands::compare(&args),
        Command::Sweep(args) => sweep::sweep(&args),
        Command::Mtbf(mut args) => {
            let results = args.results.as_deref();
            flow::complete(results, &mut args.circuit, &mut args.tech, Some(&mut args.spef))?;
            mtbf::mtbf(&args)
        }
        Command::Tradeoff(args) => tradeoff::tradeoff(&args),
        Command::Completions { shell } => Ok(Outcome::plain(manual::completions(shell))),
        Command::Man => Ok(Outcome::plain(manual::page())),
        Command::Internal(Internal::Worker) => served(engine::worker::serve()),
        Command::Internal(Internal::Task { spool, index }) => {
            served(engine::slurm::serve(&spool, index))
        }
    }
}
