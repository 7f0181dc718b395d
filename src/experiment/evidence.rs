//! What counts against containment, and the verdict that follows.

use std::fmt;

use crate::engine::JobFailure;
use crate::spice::Job;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Contained,
    Inconclusive,
    Violated,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Contained => "contained",
            Verdict::Inconclusive => "inconclusive",
            Verdict::Violated => "violated",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Layer {
    Logic,
    Cell,
    Circuit,
}

impl fmt::Display for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Layer::Logic => "logic",
            Layer::Cell => "cell",
            Layer::Circuit => "circuit",
        })
    }
}

/// An established violation.
#[derive(Clone, Debug)]
pub struct Witness {
    pub layer: Layer,
    /// The circuit's input, or in the cell layer the cell's.
    pub input: String,
    /// The net or the cell that fails.
    pub subject: String,
    /// Where a logical hazard arises.
    pub gate: Option<String>,
    /// A sentence on what happens.
    pub cause: String,
    /// Whether a waveform shows it. A logical hazard is a violation even if none does.
    pub reproduced: bool,
    pub deviation_v: Option<f64>,
    pub deck: Option<String>,
}

/// Why containment could not be established.
#[derive(Clone, Debug)]
pub struct Doubt {
    pub cause: String,
    pub deck: Option<String>,
}

impl Doubt {
    pub fn new(cause: impl Into<String>) -> Doubt {
        Doubt { cause: cause.into(), deck: None }
    }

    /// With the deck of `job`, which the cause heads.
    pub fn with_deck(cause: impl Into<String>, job: &Job) -> Doubt {
        let cause: String = cause.into();
        let deck = job.standalone(std::slice::from_ref(&cause), None);
        Doubt { cause, deck: Some(deck) }
    }

    /// The same doubt, with what it concerns put first.
    pub fn about(self, subject: &str) -> Doubt {
        Doubt { cause: format!("{subject}: {}", self.cause), ..self }
    }
}

impl From<JobFailure> for Doubt {
    fn from(failure: JobFailure) -> Doubt {
        Doubt::with_deck(format!("a simulation failed twice: {}", failure.cause), &failure.job)
    }
}

/// Decks are large, and after so many the next adds nothing.
const MAX_DOUBT_DECKS: usize = 8;

#[derive(Clone, Debug, Default)]
pub struct Evidence {
    pub witnesses: Vec<Witness>,
    pub doubts: Vec<Doubt>,
    /// What was assumed, replaced or ignored, in full sentences. They change no verdict.
    pub notes: Vec<String>,
}

impl Evidence {
    /// A violation stands whatever else failed; containment needs everything to have worked.
    pub fn verdict(&self) -> Verdict {
        if !self.witnesses.is_empty() {
            Verdict::Violated
        } else if !self.doubts.is_empty() {
            Verdict::Inconclusive
        } else {
            Verdict::Contained
        }
    }

    pub fn doubt(&mut self, mut doubt: Doubt) {
        if self.doubts.len() >= MAX_DOUBT_DECKS {
            doubt.deck = None;
        }
        self.doubts.push(doubt);
    }

    /// Adds a note, unless it is there already.
    pub fn say(&mut self, note: impl Into<String>) {
        let note: String = note.into();
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// [`Evidence::say`] for each of `notes`.
    pub fn note(&mut self, notes: impl IntoIterator<Item = String>) {
        for note in notes {
            self.say(note);
        }
    }

    /// Frees the memory of all decks.
    pub fn drop_decks(&mut self) {
        for witness in &mut self.witnesses {
            witness.deck = None;
        }
        for doubt in &mut self.doubts {
            doubt.deck = None;
        }
    }

    /// The one way to get at a result: a failure goes on record.
    pub fn admit<T>(&mut self, result: Result<T, impl Into<Doubt>>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(failure) => {
                self.doubt(failure.into());
                None
            }
        }
    }

    pub fn admit_all<T>(&mut self, results: Vec<Result<T, impl Into<Doubt>>>) -> Vec<T> {
        results.into_iter().filter_map(|result| self.admit(result)).collect()
    }

    /// Adds `other`, keeping the witnesses of the most fundamental layer first.
    pub fn merge(&mut self, other: Evidence) {
        self.witnesses.extend(other.witnesses);
        self.note(other.notes);
        self.witnesses.sort_by_key(|witness| witness.layer);
        for doubt in other.doubts {
            self.doubt(doubt);
        }
    }
}
