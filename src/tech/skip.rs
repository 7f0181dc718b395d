//! Why a subcircuit gives no combinational cell.

use crate::input::InputError;
use crate::netlist::Kind;

/// Why a cell is skipped. Every kind but the first two excuses it from the audit, and so needs
/// positive evidence.
#[derive(Clone, Debug, PartialEq)]
pub enum Exclusion {
    /// Its text, or a device that it needs, could not be read.
    Unread(InputError),
    /// It was read, but its function could not be inferred. It may well be combinational.
    Unjudged,
    /// On some input it has two stable states, which an output tells apart.
    Sequential,
    /// One value of one input floats an output.
    TriState,
    /// It has no output: a filler, tap, decoupling or antenna cell.
    Physical,
    /// It has no input, and these constant outputs, which netlists may use.
    Tie(Vec<Kind>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Skipped {
    pub name: String,
    pub kind: Exclusion,
    /// For people. Decide by `kind`.
    pub reason: String,
}

/// What keeps a subcircuit from becoming a cell.
#[derive(Debug)]
pub enum SkipReason {
    /// A limit on the whole file is exceeded, which ends the reading.
    Fatal(InputError),
    /// This subcircuit alone is skipped, for this reason.
    Skip(Exclusion, String),
}

impl Exclusion {
    /// Whether the cell is not meant to be combinational, so that no verdict on it is missing.
    pub fn is_by_design(&self) -> bool {
        !matches!(self, Exclusion::Unread(_) | Exclusion::Unjudged)
    }

    pub(super) fn because(self, reason: impl Into<String>) -> SkipReason {
        SkipReason::Skip(self, reason.into())
    }
}

impl From<InputError> for SkipReason {
    fn from(error: InputError) -> SkipReason {
        let reason = match (&error.file, error.line) {
            (Some(file), Some(line)) => {
                format!("{}, line {line}: {}", super::label(file), error.cause)
            }
            _ => error.cause.clone(),
        };
        Exclusion::Unread(error).because(reason)
    }
}

impl Skipped {
    /// The error for a job that needs this cell.
    pub fn refusal(&self) -> InputError {
        match &self.kind {
            Exclusion::Unread(error) => {
                let cause = format!("{} could not be read: {}", self.name, error.cause);
                InputError { cause, ..error.clone() }
            }
            _ => InputError::new(
                format!("{} is no combinational cell ({})", self.name, self.reason),
                "choose another cell",
            ),
        }
    }
}
