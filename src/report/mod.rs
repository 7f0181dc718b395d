//! Tables, CSV, JSON, plots and HTML. Computes nothing.

mod cells;
mod check;
mod closure;
mod compare;
mod data;
mod draw;
mod endpoint;
mod evidence;
pub mod export;
mod files;
mod formatting;
mod mtbf;
mod page;
mod plot;
mod probe;
mod provenance;
mod reliability;
mod repair;
mod run;
mod sweep;
mod table;
mod tradeoff;

pub use cells::cells;
pub use check::{check, first_finding};
pub use compare::compare;
pub use endpoint::endpoint;
pub use files::Destination;
pub use mtbf::mtbf;
pub use probe::probe;
pub use reliability::reliability;
pub use repair::{Repaired, dont_touch, eco, repair};
pub use run::facts::milestone;
pub use run::run;
pub use sweep::sweep;
pub use tradeoff::tradeoff;

use std::time::Duration;

use indicatif::HumanDuration;
use serde_json::{Value, json};

use crate::experiment::estimate::Estimate;
use crate::experiment::evidence::{Evidence, Verdict};
use crate::experiment::pace::Pace;
use crate::input::InputError;
use data::FORMAT;
use files::Bundle;
use formatting::printable;

/// What a command prints: for people, and with `--json`. Both end in a newline.
pub struct Printed {
    pub text: String,
    pub json: String,
    pub notes: Vec<String>,
    /// Lines on the user's files that were moved aside, to be shown with either.
    pub moved: Vec<String>,
}

impl Printed {
    /// Of several circuits, one after the other.
    pub fn sweeps(verdict: Verdict, parts: Vec<Printed>) -> Printed {
        let mut all = Evidence::default();
        all.note(parts.iter().flat_map(|part| part.notes.clone()));
        let sweeps: Value =
            parts.iter().filter_map(|part| part.json.parse::<Value>().ok()).collect();
        let json = json!({
            "format": FORMAT,
            "verdict": verdict.to_string(),
            "sweeps": sweeps,
            "notes": all.notes,
        });
        let moved = parts.iter().flat_map(|part| part.moved.clone()).collect();
        let texts: Vec<String> = parts.into_iter().map(|part| part.text).collect();
        Printed { text: texts.join("\n"), json: format!("{json:#}\n"), notes: all.notes, moved }
    }
}

/// What `--dry-run` prints.
pub fn estimate(estimate: Estimate, pace: Pace, workers: usize, notes: &[String]) -> Printed {
    let span = |seconds: f64| HumanDuration(Duration::from_secs_f64(seconds.max(1.0)));
    let jobs = estimate.jobs;
    let cpu_s = pace.cpu_s(estimate);
    let wall_s = pace.wall_s(estimate, workers);
    let json = json!({
        "format": FORMAT,
        "jobs": jobs,
        "cpu_s": cpu_s.ceil(),
        "estimated_s": wall_s.ceil(),
        "notes": notes,
    });
    let text = format!(
        "{jobs} jobs, an estimated {} on {workers} workers ({} of CPU time) with nothing cached\n\
         {}",
        span(wall_s),
        span(cpu_s),
        noted(notes)
    );
    Printed { text, json: format!("{json}\n"), notes: notes.to_vec(), moved: Vec::new() }
}

/// A line for each note, for a terminal.
pub fn noted(notes: &[String]) -> String {
    notes.iter().map(|note| format!("Note: {}\n", printable(note))).collect()
}

/// What leads the text and the report of every command.
struct Heading {
    subject: String,
    /// `None` where no single verdict applies.
    verdict: Option<Verdict>,
    result: String,
    conditions: String,
    /// What was assumed, replaced or ignored.
    notes: Vec<String>,
}

impl Heading {
    /// Says under a figure what it is about.
    fn footer(&self) -> String {
        format!("{}; {}", self.subject, self.conditions)
    }

    /// For a terminal, which leaves these notes to the files.
    fn without(mut self, routine: &[String]) -> Heading {
        self.notes.retain(|note| !routine.contains(note));
        self
    }

    /// Saves the files, and frames `body`, which is printable already.
    fn conclude(&self, bundle: Bundle, body: &str, json: String) -> Result<Printed, InputError> {
        self.conclude_explained(bundle, "", body, json)
    }

    /// The same, with lines on the verdict's `meaning` before the notes. They go into no file.
    fn conclude_explained(
        &self,
        bundle: Bundle,
        meaning: &str,
        body: &str,
        json: String,
    ) -> Result<Printed, InputError> {
        let files::SaveReport { place, moved } = bundle.save()?;
        let [subject, result, conditions, saved] =
            [&self.subject, &self.result, &self.conditions, &place].map(|text| printable(text));
        let notes = noted(&self.notes);
        Ok(Printed {
            text: format!("{subject}: {result}\n{conditions}\n{meaning}{notes}\n{body}\n{saved}\n"),
            json,
            notes: self.notes.clone(),
            moved: moved.iter().map(|line| printable(line)).collect(),
        })
    }
}
