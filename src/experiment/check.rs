//! The logic layer on its own, and the verdict that it allows.

use std::collections::BTreeSet;

use super::evidence::Verdict;
use crate::constraints::Waiver;
use crate::netlist::{Notes, Word};
use crate::proof::{Decision, Entry, Problem, Survey};
use crate::tech::Technology;

/// What `check` looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Rule {
    /// An endpoint that can glitch although it should hold its value, from any state
    Hazard,
}

impl std::fmt::Display for Rule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad("hazard")
    }
}

pub struct Checked<'a> {
    pub name: &'a str,
    pub rules: BTreeSet<Rule>,
    pub problem: &'a Problem,
    pub survey: Survey,
    /// Where the cells' functions come from.
    pub cells: String,
    pub notes: Notes,
}

pub fn verdict_on(entry: &Entry) -> Verdict {
    match entry.decision {
        Decision::Proved => Verdict::Contained,
        Decision::Undecided => Verdict::Inconclusive,
        Decision::Fails(_) => Verdict::Violated,
    }
}

impl<'a> Checked<'a> {
    pub fn run(
        name: &'a str,
        rules: &[Rule],
        problem: &'a Problem,
        tech: &Technology,
        waivers: Vec<Waiver>,
        progress: impl FnMut(&Entry),
    ) -> Checked<'a> {
        let survey = problem.survey(waivers, progress);
        let mut notes = Notes::default();
        notes.say(
            "Transistors were not simulated: each cell was taken as the closure of its function. \
             `cells` tests that, and `run --endpoint` simulates an endpoint.",
        );
        match tech.read_racing_cells(&problem.chip.logic.kinds) {
            Ok(racing) => notes.list(
                "That is in doubt for these cells, whose transistors race on some pattern",
                racing,
                "",
            ),
            Err(error) => notes.say(format!(
                "No cell was examined for races, as the transistors cannot be read: {}. \
                 `cells` with the same PDK names the remedy.",
                error.cause
            )),
        }
        notes.append(&problem.chip.notes);
        notes.append(&problem.premises.notes);
        let is_idle = |entry: &Entry| entry.exposed.is_empty() && entry.word.is_none();
        if survey.entries.iter().all(is_idle) && problem.premises.are_complete {
            notes
                .say("No source that may be M reaches an endpoint, so there was nothing to prove.");
        }
        for Word { name, nets, .. } in &problem.premises.promises.words {
            let is_exposed = |entry: &Entry| nets.iter().any(|net| entry.exposed.contains(net));
            if !survey.entries.iter().any(is_exposed) {
                notes.say(format!(
                    "{name} is stable for every endpoint. If it may be M, name it with --async."
                ));
            }
        }
        for Waiver { subject, place, .. } in survey.stale() {
            let place = place.brief();
            notes.say(format!("The waiver `{subject}` at {place} is stale: it hides no finding."));
        }
        let files =
            [Some(&tech.liberty.label).filter(|it| !it.is_empty()), Some(&tech.library.label)];
        let cells = files[usize::from(files[0].is_none() || !tech.library.is_built_in())]
            .cloned()
            .unwrap_or_default();
        Checked { name, rules: rules.iter().copied().collect(), problem, survey, cells, notes }
    }

    pub fn verdict(&self) -> Verdict {
        self.survey.entries.iter().map(verdict_on).max().unwrap_or(Verdict::Inconclusive)
    }

    pub fn count(&self, verdict: Verdict) -> usize {
        self.survey.entries.iter().filter(|entry| verdict_on(entry) == verdict).count()
    }
}
