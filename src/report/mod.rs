//! Tables, CSV, JSON, plots and HTML. Computes nothing.

mod cells;
mod closure;
mod compare;
mod data;
mod draw;
mod evidence;
pub mod export;
mod files;
mod page;
mod plot;
mod probe;
mod run;
mod setting;
mod sweep;
mod table;
mod words;

pub use cells::cells;
pub use compare::compare;
pub use files::Destination;
pub use probe::probe;
pub use run::run;
pub use sweep::sweep;

use crate::experiment::evidence::Verdict;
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
