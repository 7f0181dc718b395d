//! The output of `mtbf --netlist`.

use serde_json::{Value, json};

use super::data::{joined, picoseconds};
use super::draw::Figures;
use super::evidence::SavedEvidence;
use super::files::{Bundle, DeckLink, Destination};
use super::formatting::{MISSING, count, duration, hertz, or_missing, si, significant};
use super::mtbf::mtbf_keys;
use super::page::Page;
use super::plot::resolution as plot;
use super::provenance::{Provenance, condition, condition_keys};
use super::table::{Table, stacked};
use super::{Heading, Printed};
use crate::experiment::evidence::Verdict;
use crate::experiment::pvt::Pvt;
use crate::experiment::reliability::assessment::{Assessment, Rated, RatedLink};
use crate::experiment::reliability::links::ChipLink;
use crate::experiment::reliability::{Reliability, Replacement};
use crate::input::InputError;

/// A terminal shows so many of the weakest.
const ON_TERMINAL: usize = 20;
const HEADINGS: [&str; 9] = [
    "Synchroniser",
    "Cell",
    ">Stages",
    ">Clock",
    ">Data",
    ">Load",
    ">τ cycle",
    ">To settle",
    ">MTBF",
];

/// A synchroniser under the worst condition, with the deck of its first hop saved.
struct LinkRow<'a> {
    link: &'a ChipLink,
    rated: Option<&'a Rated>,
    cell: Option<&'a str>,
    deck: Option<DeckLink>,
}

impl LinkRow<'_> {
    fn record(&self) -> Value {
        let rated = self.rated;
        let limit = self.rated.map(|it| it.limit);
        let head = json!({
            "register": self.link.name,
            "stages": self.link.stages,
            "sources": self.link.sources,
            "cell": self.cell,
            "clock_hz": rated.map(|it| it.clock_hz),
            "data_rate_hz": rated.map(|it| it.data_hz),
            "load_ff": rated.map(|it| it.load_f * 1e15),
            "delay_ps": picoseconds(rated.map(|it| it.hop.delay_s)),
            "tau_ps": picoseconds(limit.map(|it| it.tau_s)),
            "window_ps": picoseconds(limit.map(|it| it.window_s)),
            "settling_ps": picoseconds(limit.map(|it| it.settling_s)),
        });
        let rest = json!({
            "log10_mtbf_with_further_stage_s": rated.map(|it| it.log_mtbf_extended),
            "deck": self.deck,
        });
        joined([head, mtbf_keys(limit.map(|it| it.log_mtbf)), rest])
    }

    fn cells(&self) -> [String; 9] {
        let figure = |show: fn(&Rated) -> String| or_missing(self.rated, show);
        [
            self.link.name.clone(),
            self.cell.unwrap_or(MISSING).into(),
            self.link.stages.to_string(),
            figure(|it| hertz(significant(it.clock_hz, 3))),
            figure(|it| hertz(significant(it.data_hz, 3))),
            figure(|it| si(it.load_f, "F")),
            figure(|it| si(it.limit.tau_s, "s")),
            figure(|it| si(it.limit.settling_s, "s")),
            figure(|it| duration(it.limit.log_mtbf)),
        ]
    }
}

/// Those without a figure first, and then the weakest.
fn rows<'a>(bundle: &mut Bundle, reliability: &'a Reliability) -> Vec<LinkRow<'a>> {
    let links = reliability.assessor.links;
    let worst = reliability.assessments.first();
    let is_rated = |at: usize| worst.is_some_and(|it| it.rated[at].is_some());
    let unrated = (0..links.len()).filter(|&at| !is_rated(at));
    let mut rows: Vec<LinkRow> = unrated
        .map(|at| LinkRow { link: &links[at], rated: None, cell: None, deck: None })
        .collect();
    let Some(worst) = worst else { return rows };
    for (rank, RatedLink { link: at, rated }) in worst.ranked().into_iter().enumerate() {
        let link = &links[at];
        let stem = format!("delay-{}", link.name);
        let deck = (rank < ON_TERMINAL).then(|| bundle.deck(&stem, &rated.hop.deck));
        let cell = Some(&*worst.measured[rated.measured].flip_flop.cell.name);
        rows.push(LinkRow { link, rated: Some(rated), cell, deck });
    }
    rows
}

fn table(rows: &[LinkRow], most: usize) -> Table {
    let mut table = Table::new(&HEADINGS);
    for row in rows.iter().take(most) {
        table.row(row.cells(), row.deck.as_ref());
    }
    table
}

fn replacement(Replacement { cell, lacks, tau_s, log_mtbf }: &Replacement) -> String {
    let lacking = if lacks.is_empty() {
        String::new()
    } else {
        format!(", which lacks {}", lacks.join(", "))
    };
    format!("about {} with {cell}{lacking} (τ {})", duration(*log_mtbf), si(*tau_s, "s"))
}

fn advice(reliability: &Reliability, weakest: Option<&LinkRow>) -> Table {
    let mut table = Table::default();
    let Some(LinkRow { link, rated: Some(rated), deck, .. }) = weakest else { return table };
    let own = format!("{}, {}", link.name, duration(rated.limit.log_mtbf));
    table.fact("Weakest link", own, deck.as_ref());
    let mut further = format!("at least {}", duration(rated.log_mtbf_extended));
    if let Some(total) = reliability.assessments[0].log_mtbf_extended() {
        further += &format!("; {} for the chip if each gets one", duration(total));
    }
    table.fact("A further stage", further, None);
    let label = "Another flip-flop";
    match reliability.replacements.as_deref() {
        None => table.fact(label, "the library's flip-flops could not be ranked", None),
        Some([]) => table.fact(label, "none with the same inputs, or fewer, resolves faster", None),
        Some(better) => {
            for cell in better {
                table.fact(label, replacement(cell), None);
            }
        }
    }
    table
}

/// Empty for only one.
fn by_condition(assessments: &[Assessment]) -> Table {
    let table = Table::new(&["Condition", ">MTBF"]);
    if assessments.len() <= 1 {
        return table;
    }
    table.with(assessments.iter().map(|assessment| {
        let Pvt { tech, conditions } = assessment.pvt;
        [condition(&tech.corner_label, conditions), or_missing(assessment.log_mtbf(), duration)]
    }))
}

fn result(reliability: &Reliability) -> String {
    let links = count(reliability.assessor.links.len(), "synchroniser");
    let mut result = match reliability.log_mtbf() {
        Some(log_mtbf) => format!("MTBF {} over {links}", duration(log_mtbf)),
        None => format!("no MTBF for its {links}"),
    };
    match (reliability.goal.log_min_mtbf.map(duration), reliability.verdict()) {
        (Some(least), Verdict::Contained) => result += &format!(", which meets {least}"),
        (Some(least), Verdict::Violated) => result += &format!(", which misses {least}"),
        (Some(least), Verdict::Inconclusive) => {
            result += &format!("; inconclusive against {least}")
        }
        (None, _) if reliability.goal.gaps.is_empty() => {}
        (None, _) => result += "; the chip's may be lower, as the last notes explain",
    }
    result
}

/// The cells that were measured under the worst condition, each with its decks.
fn measured(bundle: &mut Bundle, worst: &Assessment) -> Value {
    let mut records = Vec::new();
    for each in &worst.measured {
        let name = &each.flip_flop.cell.name;
        let metastability = each.metastability.as_ref();
        let decks = each.resolutions.iter().map(|it| {
            let stem = format!("{name}-{}", it.name().replace(", ", "-").replace(" data", ""));
            bundle.deck(&stem, &it.sides[1].deck)
        });
        records.push(json!({
            "cell": name,
            "load_ff": each.register.as_ref().map(|it| it.load_f * 1e15),
            "master_tau_ps": picoseconds(metastability.map(|it| it.master().tau_s)),
            "slave_tau_ps": picoseconds(metastability.map(|it| it.slave_tau_s())),
            "setup_ps": picoseconds(metastability.map(|it| it.setup_s)),
            "decks": decks.collect::<Vec<DeckLink>>(),
        }));
    }
    records.into()
}

fn summary(bundle: &mut Bundle, reliability: &Reliability, rows: &[LinkRow]) -> Value {
    let worst = reliability.assessments.first();
    let point = |assessment: &Assessment| {
        joined([condition_keys(assessment.pvt), mtbf_keys(assessment.log_mtbf())])
    };
    let replacements = reliability.replacements.iter().flatten().map(|it| {
        let head = json!({ "cell": it.cell, "lacks": it.lacks, "tau_ps": picoseconds(it.tau_s) });
        joined([head, mtbf_keys(Some(it.log_mtbf))])
    });
    let body = json!({
        "min_mtbf_s": reliability.goal.log_min_mtbf.map(|log| 10_f64.powf(log)),
        "gaps": reliability.goal.gaps,
        "weakest": rows.iter().find(|row| row.rated.is_some()).map(|row| &row.link.name),
        "log10_mtbf_with_further_stage_s": worst.and_then(Assessment::log_mtbf_extended),
        "replacements": replacements.collect::<Value>(),
        "synchronisers": rows.iter().map(LinkRow::record).collect::<Value>(),
        "flip_flops": worst.map(|worst| measured(bundle, worst)),
        "points": reliability.assessments.iter().map(point).collect::<Value>(),
    });
    let verdict = reliability.goal.log_min_mtbf.map(|_| reliability.verdict().to_string());
    joined([json!({ "verdict": verdict }), mtbf_keys(reliability.log_mtbf()), body])
}

/// `first` is the condition to name if none was measured.
pub fn reliability(
    name: &str,
    reliability: &Reliability,
    first: Pvt,
    routine: &[String],
    destination: &Destination,
) -> Result<Printed, InputError> {
    let mut bundle = Bundle::new(destination);
    let evidence = SavedEvidence::new(&mut bundle, &reliability.evidence);
    let rows = rows(&mut bundle, reliability);
    let worst = reliability.assessments.first();
    let provenance = Provenance {
        pvt: worst.map_or(first, |it| it.pvt),
        simulator: &reliability.simulator,
        fo4: worst.map(|it| it.fo4),
    };
    let doubts = json!({ "doubts": evidence.json()["doubts"] });
    let body = joined([summary(&mut bundle, reliability, &rows), provenance.json(), doubts]);
    let json = bundle.summary("mtbf", &reliability.evidence.notes, body);
    bundle.table("synchronisers", rows.iter().map(LinkRow::record));

    let heading = Heading {
        subject: name.into(),
        verdict: reliability.goal.log_min_mtbf.map(|_| reliability.verdict()),
        result: result(reliability),
        conditions: provenance.line(),
        notes: reliability.evidence.notes.clone(),
    };
    let weakest = rows.iter().find(|row| row.rated.is_some());
    let mut figures = Figures::default();
    if let Some((worst, rated)) = worst.zip(weakest.and_then(|row| row.rated)) {
        figures.add("resolution", plot::resolution(&worst.measured[rated.measured]));
    }
    let plots = figures.save(&mut bundle, &heading.footer());
    let conditions = by_condition(&reliability.assessments);
    let advice = advice(reliability, weakest);

    let mut page = Page::new(&heading, &plots);
    page.titled("The weakest link", &advice);
    page.titled("Synchronisers", &table(&rows, usize::MAX));
    page.titled("Conditions", &conditions);
    page.titled("Doubts", &evidence.table());
    page.figure("resolution", "How the first stage of the weakest link resolves: τ is the slope.");
    page.add_to(&mut bundle, &provenance.table());
    let mut body = stacked(&[advice, conditions, table(&rows, ON_TERMINAL)]);
    if rows.len() > ON_TERMINAL {
        body += &format!("({} in the report)\n", count(rows.len() - ON_TERMINAL, "stronger one"));
    }
    heading.without(routine).conclude(bundle, &(body + &evidence.text()), json)
}
