//! Tables, CSV, JSON, plots and HTML. Computes nothing.

mod closure;
mod data;
mod evidence;
pub mod export;
mod files;
mod run;
mod setting;
mod table;
mod words;

pub use files::Destination;
pub use run::run;

use crate::experiment::cells::Audit;
use crate::experiment::probe::Probe;
use crate::experiment::run::Run;
use crate::experiment::sweep::Sweep;
use crate::input::InputError;
use words::printable;

/// What a command prints: for people, and with `--json`. Both end in a newline.
pub struct Printed {
    pub text: String,
    pub json: String,
}

/// The frame of every command's text. `body` is printable already.
fn terminal(title: &str, subtitle: &str, body: &str, saved: &str) -> String {
    format!("{}\n{}\n\n{body}\n{}\n", printable(title), printable(subtitle), printable(saved))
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
