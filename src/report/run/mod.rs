//! The output of `run`.

mod decks;
pub mod explanation;
pub mod facts;
mod page;
pub mod records;
pub mod summary;

use std::collections::BTreeMap;

use serde_json::Value;

use super::draw::Figures;
use super::evidence::headline;
use super::files::{Bundle, Destination};
use super::formatting::wrapped;
use super::page::Page;
use super::provenance::Provenance;
use super::{Heading, Printed};
use crate::experiment::containment::noise::NoiseStatus;
use crate::experiment::containment::{Containment, Drive};
use crate::experiment::evidence::Verdict;
use crate::experiment::run::Run;
use crate::experiment::timing::delay::Slowest;
use crate::input::InputError;
use decks::Decks;

pub fn run(run: &Run, destination: &Destination) -> Result<Printed, InputError> {
    let mut bundle = Bundle::new(destination);
    let decks = Decks::save(&mut bundle, run);
    let json = bundle.summary("run", &run.evidence.notes, summary::summary(run, &decks));
    records::add(&mut bundle, run);
    let verdict = run.evidence.verdict();
    let heading = Heading {
        subject: run.subject.title(),
        verdict: Some(verdict),
        result: headline(verdict, run.margin_v(), run.pvt.conditions.band_v()),
        conditions: format!("{}, {} effort", provenance(run).line(), run.effort),
        notes: run.evidence.notes.clone(),
    };
    page::add(&mut bundle, run, &heading, &decks);
    let meaning = match verdict {
        Verdict::Contained => wrapped("Note: ", &explanation::pass_note(run)),
        _ => String::new(),
    };
    let body = facts::table(run, &decks).text() + &decks.evidence.text();
    heading.conclude_explained(bundle, &meaning, &body, json)
}

/// A run as a part of another command's report.
pub struct Appendix<'a> {
    run: &'a Run<'a>,
    decks: Decks<'a>,
}

impl<'a> Appendix<'a> {
    /// Adds its decks and tables.
    pub fn add(bundle: &mut Bundle, run: &'a Run) -> Appendix<'a> {
        records::add(bundle, run);
        Appendix { run, decks: Decks::save(bundle, run) }
    }

    pub fn summary(&self) -> Value {
        summary::summary(self.run, &self.decks)
    }

    pub fn add_figures(&self, figures: &mut Figures) {
        page::add_figures(figures, self.run);
    }

    pub fn describe(&self, page: &mut Page) {
        page.table(&facts::table(self.run, &self.decks));
        page.figure("witness", "The hazard between ideal sources.");
        page::details(page, self.run);
    }
}

pub fn provenance<'a>(run: &'a Run) -> Provenance<'a> {
    Provenance { pvt: run.pvt, simulator: &run.simulator, fo4: run.fo4 }
}

pub fn slowest<'a>(run: &'a Run) -> Option<&'a Slowest> {
    run.delay.as_ref()?.slowest.as_ref()
}

fn driven(containment: &Containment, drive: Drive) -> usize {
    containment.situations.iter().filter(|held| held.drive == Some(drive)).count()
}

fn nets(run: &Run, status: NoiseStatus) -> usize {
    run.nets().iter().filter(|noise| noise.status == status).count()
}

/// For each depth, the widths of its input windows in ascending order.
fn windows(containment: &Containment) -> BTreeMap<usize, Vec<f64>> {
    let mut by_depth: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
    let all = containment.observations.iter().flat_map(|seen| &seen.windows);
    for window in all.filter(|window| window.width_v > 0.0) {
        by_depth.entry(window.depth).or_default().push(window.width_v);
    }
    for widths_v in by_depth.values_mut() {
        widths_v.sort_by(f64::total_cmp);
    }
    by_depth
}
