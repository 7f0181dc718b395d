//! Tables, CSV, JSON, plots and HTML. Computes nothing.

mod closure;
mod data;
mod draw;
mod evidence;
pub mod export;
mod files;
mod page;
mod plot;
mod run;
mod setting;
mod table;
mod words;

pub use files::Destination;
pub use run::run;

use crate::experiment::cells::Audit;
use crate::experiment::evidence::Verdict;
use crate::experiment::probe::Probe;
use crate::experiment::run::Run;
use crate::experiment::sweep::Sweep;
use crate::input::InputError;
use files::Bundle;
use words::printable;

/// What a command prints: for people, and with `--json`. Both end in a newline.
pub struct Printed {
    pub text: String,
    pub json: String,
}

/// What leads the text and the report of every command.
struct Heading {
    subject: String,
    /// `None` where no single verdict applies.
    verdict: Option<Verdict>,
    result: String,
    conditions: String,
}

impl Heading {
    /// Says under a figure what it is about.
    fn footer(&self) -> String {
        format!("{}; {}", self.subject, self.conditions)
    }

    /// Saves the files, and frames `body`, which is printable already.
    fn conclude(&self, bundle: Bundle, body: &str, json: String) -> Result<Printed, InputError> {
        let [subject, result, conditions, saved]: [String; 4] =
            [&self.subject, &self.result, &self.conditions, &bundle.save()?]
                .map(|text| printable(text));
        Ok(Printed {
            text: format!("{subject}: {result}\n{conditions}\n\n{body}\n{saved}\n"),
            json,
        })
    }
}

fn plain(text: String) -> Result<Printed, InputError> {
    Ok(Printed { json: String::new(), text: text + "\n" })
}

pub fn probe(probe: &Probe, _: &Destination) -> Result<Printed, InputError> {
    plain(probe.evidence.verdict().to_string())
}

pub fn cells(audit: &Audit, _: &Destination) -> Result<Printed, InputError> {
    plain(audit.evidence.verdict().to_string())
}

pub fn compare(runs: &[Run], destination: &Destination) -> Result<Printed, InputError> {
    plain(
        runs.iter()
            .map(|one| run(one, destination).map(|printed| printed.text))
            .collect::<Result<String, _>>()?,
    )
}

pub fn sweep(sweep: &Sweep, _: &Destination) -> Result<Printed, InputError> {
    plain(
        sweep
            .points
            .iter()
            .map(|p| {
                format!(
                    "{} {:?} {:?} {:?} {:?} {:?}\n",
                    p.corner,
                    p.conditions,
                    p.evidence.verdict(),
                    p.margin_v(),
                    p.delay_s,
                    p.evidence.doubts.first().map(|d| &d.cause)
                )
            })
            .collect(),
    )
}
