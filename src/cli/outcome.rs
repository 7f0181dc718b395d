//! What a command has to say, and its exit status.

use super::options::{EngineArgs, OutputArgs};
use super::progress::Bar;
use crate::experiment::estimate::Estimate;
use crate::experiment::evidence::{Doubt, Verdict};
use crate::experiment::fo4::Fo4;
use crate::experiment::pace::Pace;
use crate::experiment::pvt::Pvt;
use crate::report::{self, Printed};

pub const PASSED: u8 = 0;
pub const VIOLATED: u8 = 1;
pub const BAD_INPUT: u8 = 2;
pub const INCONCLUSIVE: u8 = 3;

pub struct Outcome {
    pub status: u8,
    pub stdout: String,
    /// For standard error: the effort spent, or notes on a file that goes to standard output.
    pub remark: Option<String>,
}

impl Outcome {
    pub fn plain(stdout: String) -> Outcome {
        Outcome { status: PASSED, stdout, remark: None }
    }

    /// A file on standard output, and the notes on it on standard error.
    pub fn noted(stdout: String, notes: &[String]) -> Outcome {
        let remark = (!notes.is_empty()).then(|| report::noted(notes).trim_end().into());
        Outcome { status: PASSED, stdout, remark }
    }

    pub fn inconclusive(doubt: &Doubt) -> Outcome {
        Outcome {
            status: INCONCLUSIVE,
            stdout: String::new(),
            remark: Some(format!("error: {}", doubt.cause)),
        }
    }

    /// For a command that simulated under `bar`.
    pub fn report(verdict: Verdict, printed: Printed, output: &OutputArgs, bar: &Bar) -> Outcome {
        Outcome::judged(verdict, printed, output, Some(bar.close()))
    }

    pub fn judged(
        verdict: Verdict,
        printed: Printed,
        output: &OutputArgs,
        effort: Option<String>,
    ) -> Outcome {
        let remarks: Vec<String> = effort.into_iter().chain(printed.moved).collect();
        let status = match verdict {
            Verdict::Contained => PASSED,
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
    pub fn dry_run(
        estimate: impl FnOnce(Fo4) -> Estimate,
        pvt: Pvt,
        mut notes: Vec<String>,
        engine: &EngineArgs,
        output: &OutputArgs,
    ) -> Outcome {
        let pace = measure_pace(engine, pvt).unwrap_or_else(|| {
            let note = "No deck could be timed here, so the estimate is for a typical server.";
            notes.push(note.into());
            Pace::TYPICAL
        });
        let printed = report::estimate(estimate(pace.fo4), pace, engine.workers(), &notes);
        Outcome::plain(if output.json { printed.json } else { printed.text })
    }
}

fn measure_pace(engine: &EngineArgs, pvt: Pvt) -> Option<Pace> {
    // `--jobs` may count the cores of a cluster.
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let workers = engine.workers().min(cores);
    let bar = Bar::new();
    let timed = engine.start_timed(workers, &bar).ok()?;
    Pace::measure(&timed, workers, pvt)
}
