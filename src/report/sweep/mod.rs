//! The output of `sweep`.

mod facts;
mod plots;
mod summary;

use super::draw::Plots;
use super::evidence::{Filed, tally};
use super::files::{Bundle, DeckLink, Destination};
use super::formatting::{count, percent};
use super::page::Page;
use super::provenance::{Provenance, condition};
use super::{Heading, Printed};
use crate::experiment::evidence::Verdict;
use crate::experiment::sweep::{NamedDeck, SupplyLimit, Sweep, SweepPoint};
use crate::input::InputError;

/// A point with its decks saved.
struct SavedPoint<'a> {
    point: &'a SweepPoint,
    evidence: Filed<'a>,
    /// Of a replayed sample.
    decks: Vec<(&'static str, DeckLink)>,
}

impl<'a> SavedPoint<'a> {
    /// Decks are named after the point, unless it is the only one.
    fn new(bundle: &mut Bundle, point: &'a SweepPoint, alone: bool) -> SavedPoint<'a> {
        let sample: String = point.sample.iter().map(|sample| format!("sample{sample}-")).collect();
        let vdd_v = point.conditions.vdd_v;
        let temp_c = point.conditions.temp_c;
        let prefix = if alone {
            String::new()
        } else {
            format!("{}-{vdd_v}V-{temp_c}C-{sample}", point.corner)
        };
        let save = |NamedDeck { name, text }: &NamedDeck| {
            (*name, bundle.deck(&format!("{prefix}{name}"), text))
        };
        let decks: Vec<(&str, DeckLink)> = point.decks.iter().map(save).collect();
        SavedPoint { point, evidence: Filed::firsts(bundle, &prefix, &point.evidence), decks }
    }

    fn condition(&self) -> String {
        condition(&self.point.corner, self.point.conditions)
    }
}

/// A sweep with its decks saved.
struct SavedSweep<'a> {
    sweep: &'a Sweep<'a>,
    entries: Vec<SavedPoint<'a>>,
    /// Each with the point just below it.
    limits: Vec<(&'a SupplyLimit, Option<SavedPoint<'a>>)>,
    /// What holds at every point alike.
    shared: Filed<'a>,
}

impl<'a> SavedSweep<'a> {
    fn new(bundle: &mut Bundle, sweep: &'a Sweep) -> SavedSweep<'a> {
        let shared = Filed::new(bundle, &sweep.evidence);
        let mut entry =
            |point: &'a SweepPoint| SavedPoint::new(bundle, point, sweep.points.len() == 1);
        let entries: Vec<SavedPoint> = sweep.points.iter().map(&mut entry).collect();
        let limits =
            sweep.limits.iter().map(|limit| (limit, limit.failure.as_ref().map(&mut entry)));
        SavedSweep { sweep, entries, limits: limits.collect(), shared }
    }

    /// The limit that serves every row.
    fn limit(&self) -> Option<&(&'a SupplyLimit, Option<SavedPoint<'a>>)> {
        let overall = self.sweep.limit()?;
        self.limits.iter().find(|pair| std::ptr::eq(pair.0, overall))
    }

    /// The first of the points with the worst verdict and the least margin.
    fn worst(&self) -> Option<&SavedPoint<'a>> {
        self.entries.iter().min_by(|a, b| a.point.severity(b.point))
    }

    /// The shared evidence, or else that of a point which shows the verdict.
    fn decisive(&self) -> &Filed<'a> {
        let shows = |evidence: &&Filed| match self.sweep.verdict() {
            Verdict::Violated => !evidence.witnesses.is_empty(),
            _ => !evidence.doubts.is_empty(),
        };
        let edge = self.limit().and_then(|pair| pair.1.as_ref());
        let points = edge.into_iter().chain(self.worst()).chain(&self.entries);
        let own = points.map(|entry| &entry.evidence).filter(|it| it.first().1.is_some());
        let bare = self.worst().map(|entry| &entry.evidence);
        [&self.shared].into_iter().chain(own).chain(bare).find(shows).unwrap_or(&self.shared)
    }
}

/// The points of each condition: one, or all its samples.
fn by_condition<'a>(sweep: &'a Sweep) -> impl Iterator<Item = &'a [SweepPoint]> {
    sweep.points.chunks(sweep.campaign.monte_carlo.as_ref().map_or(1, |drawn| drawn.samples.len()))
}

pub fn sweep(sweep: &Sweep, destination: &Destination) -> Result<Printed, InputError> {
    let campaign = sweep.campaign;
    let provenance = Provenance { pvt: campaign.nominal, simulator: &sweep.simulator, fo4: None };
    let mut bundle = Bundle::new(destination);
    let saved = SavedSweep::new(&mut bundle, sweep);
    let json = summary::add(&mut bundle, &saved, provenance);
    let points =
        count(sweep.points.len(), if campaign.monte_carlo.is_some() { "sample" } else { "point" });
    let verdicts = tally(sweep.points.iter().map(|point| point.evidence.verdict()));
    let band = percent(campaign.nominal.conditions.band);
    let heading = Heading {
        subject: campaign.subject.title(),
        verdict: Some(sweep.verdict()),
        result: format!("{} ({points}: {verdicts})", sweep.verdict()),
        conditions: format!("{}, band {band}, {} effort", provenance.technology(), campaign.effort),
        notes: sweep.evidence.notes.clone(),
    };
    page(&mut bundle, &saved, &heading, provenance);
    let mut body = facts::table(&saved).text();
    body += &format!("\n{}", facts::grid(sweep).unwrap_or_else(|| facts::statistics(sweep)).text());
    heading.conclude(bundle, &(body + &saved.decisive().text()), json)
}

fn page(bundle: &mut Bundle, saved: &SavedSweep, heading: &Heading, provenance: Provenance) {
    let sweep = saved.sweep;
    let campaign = saved.sweep.campaign;
    let spans = campaign.monte_carlo.is_none() || by_condition(sweep).count() > 1;
    let figures = [
        ("shmoo", spans.then(|| plots::shmoo(sweep))),
        ("delay", spans.then(|| plots::delay(sweep))),
        ("distribution", campaign.monte_carlo.is_some().then(|| plots::distribution(sweep))),
    ];
    let drawn = figures.into_iter().filter_map(|(stem, figure)| Some((stem, figure?)));
    let plots = Plots::add(bundle, &heading.footer(), drawn);
    let mut page = Page::new(heading, &plots);
    page.table(&facts::table(saved));
    page.figure(
        "shmoo",
        "The margin at each condition, and under mismatch that of its worst sample. The colour is \
         the share of the band that is left, since the band shrinks with the supply.",
    );
    page.figure(
        "delay",
        "The delay at each condition, and under mismatch the mean of its samples.",
    );
    page.figure("distribution", "The samples, for up to four conditions with the least margin.");
    page.titled("Failure rate", &facts::statistics(sweep));
    page.titled("Lowest supply of each corner and temperature", &facts::limits(saved));
    page.titled("What holds at every point", &saved.shared.table());
    page.list("What each point checks", &facts::checked(campaign));
    page.list("What it leaves out", &facts::left_out(campaign));
    page.section("Points");
    let (title, points) = facts::points(saved);
    page.folded(&title, &points);
    let mut conditions = provenance.searched(campaign.effort, campaign.seed);
    let nominal = "the technology above is the nominal condition; edges follow each point's speed";
    conditions.fact("Sweep", nominal, None);
    page.add_to(bundle, &conditions);
}
