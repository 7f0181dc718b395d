//! The output of `sweep`.

mod facts;
mod plots;
mod summary;

use super::draw::Figures;
use super::evidence::{SavedEvidence, tally};
use super::files::{Bundle, DeckLink, Destination};
use super::formatting::{count, percent};
use super::page::Page;
use super::provenance::{Provenance, condition};
use super::{Heading, Printed};
use crate::experiment::evidence::Verdict;
use crate::experiment::sweep::{NamedDeck, SupplyLimit, Sweep, SweepPoint};
use crate::input::InputError;

struct SavedDeck {
    name: &'static str,
    link: DeckLink,
}

/// A point with its decks saved.
struct SavedPoint<'a> {
    point: &'a SweepPoint,
    evidence: SavedEvidence<'a>,
    /// Of a replayed sample.
    decks: Vec<SavedDeck>,
}

impl<'a> SavedPoint<'a> {
    /// Decks are named after the point, unless it is the only one.
    fn new(bundle: &mut Bundle, point: &'a SweepPoint, alone: bool) -> SavedPoint<'a> {
        let sample = point.sample.map(|sample| format!("sample{sample}-")).unwrap_or_default();
        let vdd_v = point.conditions.vdd_v;
        let temp_c = point.conditions.temp_c;
        let prefix = if alone {
            String::new()
        } else {
            format!("{}-{vdd_v}V-{temp_c}C-{sample}", point.corner)
        };
        let save = |NamedDeck { name, text }: &NamedDeck| SavedDeck {
            name,
            link: bundle.deck(&format!("{prefix}{name}"), text),
        };
        let decks: Vec<SavedDeck> = point.decks.iter().map(save).collect();
        SavedPoint {
            point,
            evidence: SavedEvidence::firsts(bundle, &prefix, &point.evidence),
            decks,
        }
    }

    fn condition(&self) -> String {
        condition(&self.point.corner, self.point.conditions)
    }
}

struct SavedLimit<'a> {
    limit: &'a SupplyLimit,
    /// The point just below it, which does not contain.
    below: Option<SavedPoint<'a>>,
}

/// A sweep with its decks saved.
struct SavedSweep<'a> {
    sweep: &'a Sweep<'a>,
    entries: Vec<SavedPoint<'a>>,
    limits: Vec<SavedLimit<'a>>,
    /// What holds at every point alike.
    shared: SavedEvidence<'a>,
}

impl<'a> SavedSweep<'a> {
    fn new(bundle: &mut Bundle, sweep: &'a Sweep) -> SavedSweep<'a> {
        let shared = SavedEvidence::new(bundle, &sweep.evidence);
        let mut entry =
            |point: &'a SweepPoint| SavedPoint::new(bundle, point, sweep.points.len() == 1);
        let entries: Vec<SavedPoint> = sweep.points.iter().map(&mut entry).collect();
        let limits = sweep
            .limits
            .iter()
            .map(|limit| SavedLimit { limit, below: limit.failure.as_ref().map(&mut entry) });
        SavedSweep { sweep, entries, limits: limits.collect(), shared }
    }

    /// The limit that serves every row.
    fn limit(&self) -> Option<&SavedLimit<'a>> {
        let overall = self.sweep.limit()?;
        self.limits.iter().find(|saved| std::ptr::eq(saved.limit, overall))
    }

    /// The first of the points with the worst verdict and the least margin.
    fn worst(&self) -> Option<&SavedPoint<'a>> {
        self.entries.iter().min_by(|a, b| a.point.severity(b.point))
    }

    /// The shared evidence, or else that of a point which shows the verdict.
    fn decisive(&self) -> &SavedEvidence<'a> {
        let shows = |evidence: &&SavedEvidence| match self.sweep.verdict() {
            Verdict::Violated => !evidence.witnesses.is_empty(),
            _ => !evidence.doubts.is_empty(),
        };
        let edge = self.limit().and_then(|saved| saved.below.as_ref());
        let points = edge.into_iter().chain(self.worst()).chain(&self.entries);
        let own = points.map(|entry| &entry.evidence).filter(|it| it.first_deck().is_some());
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
    let mut figures = Figures::default();
    if campaign.monte_carlo.is_none() || by_condition(sweep).count() > 1 {
        figures.add("shmoo", [plots::shmoo(sweep)]);
        figures.add("delay", [plots::delay(sweep)]);
    }
    if campaign.monte_carlo.is_some() {
        figures.add("distribution", [plots::distribution(sweep)]);
    }
    let plots = figures.save(bundle, &heading.footer());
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
    page.folded(&facts::points_title(saved), &facts::points(saved));
    let mut conditions = provenance.searched(campaign.effort, campaign.seed);
    let nominal = "the technology above is the nominal condition; edges follow each point's speed";
    conditions.fact("Sweep", nominal, None);
    page.add_to(bundle, &conditions);
}
