//! The output of `compare`.

mod gains;
mod plots;
mod published;
mod row;
mod tables;

use serde_json::{Value, json};

use super::data::joined;
use super::draw::Figures;
use super::evidence::{SavedDoubt, tally};
use super::files::{Bundle, Destination};
use super::formatting::{count, grouped_by};
use super::page::Page;
use super::run::provenance;
use super::table::{Table, latex};
use super::{Heading, Printed};
use crate::experiment::Effort;
use crate::experiment::evidence::Evidence;
use crate::experiment::run::Run;
use crate::input::InputError;
use crate::tech::AreaSource;
use gains::Gain;
use published::Published;
use row::DesignRow;
use tables::Ratio;

pub fn compare(runs: &[Run], destination: &Destination) -> Result<Printed, InputError> {
    let first = runs.first().ok_or_else(|| {
        InputError::new("there is nothing to compare", "name at least one design and width")
    })?;
    let mut bundle = Bundle::new(destination);
    let rows: Vec<DesignRow> = runs.iter().map(|run| DesignRow::new(&mut bundle, run)).collect();
    let ratios = Ratio::all(&rows);
    let gains = Gain::all(&rows);
    let mut all = Evidence::default();
    all.note(runs.iter().flat_map(|run| run.evidence.notes.clone()));
    let json = data(&mut bundle, &rows, &ratios, &gains, &all.notes);
    let main = tables::main(&rows);
    let notes = tables::notes(&rows);
    let note = latex(&notes.join(" "));
    bundle.add("compare.tex", format!("{}\\par{{\\footnotesize {note}\\par}}\n", main.latex()));
    let heading = Heading {
        subject: format!("Comparison of {}", count(rows.len(), "circuit")),
        verdict: None,
        result: tally(rows.iter().map(|row| row.verdict)),
        conditions: format!("{}, {} effort", provenance(first).line(), first.effort),
        notes: all.notes,
    };
    page(&mut bundle, &heading, &rows, &ratios, &gains);
    let mut body = format!("{}\n{}\n", main.text(), notes.join("\n"));
    if let Some(note) = Gain::note(&gains) {
        body += &format!("\n{}\n{note}\n", Gain::table(&gains).text());
    }
    let mut doubts = Table::default();
    for row in &rows {
        for SavedDoubt { doubt, deck } in &row.evidence.doubts {
            let path = deck.as_ref().map(|deck| format!(": {}", deck.shown)).unwrap_or_default();
            doubts.fact("Doubt", format!("{}: {}{path}", row.run.subject.name, doubt.cause), None);
        }
    }
    for table in [Ratio::table(&ratios), doubts].iter().filter(|table| !table.is_empty()) {
        body += &format!("\n{}", table.text());
    }
    heading.conclude(bundle, &body, json)
}

fn data(
    bundle: &mut Bundle,
    rows: &[DesignRow],
    ratios: &[Ratio],
    gains: &[Gain],
    notes: &[String],
) -> String {
    let first = rows[0].run;
    let shapes = grouped_by(rows, DesignRow::shape).into_iter();
    let quoted: Vec<Value> = shapes
        .flat_map(|shape| Published::beside(shape[0].recipe))
        .map(Published::record)
        .collect();
    bundle.table("compare", rows.iter().map(DesignRow::record));
    bundle.table("ratios", ratios.iter().map(Ratio::record));
    bundle.table("gains", gains.iter().map(Gain::record));
    bundle.table("quoted", quoted.clone());
    let body = json!({
        "effort": first.effort.to_string(),
        "seed": first.seed,
        "rows": rows.iter().map(DesignRow::json).collect::<Value>(),
        "ratios": ratios.iter().map(Ratio::record).collect::<Value>(),
        "gains": gains.iter().map(Gain::record).collect::<Value>(),
        "quoted": quoted,
    });
    bundle.summary("compare", notes, joined([provenance(first).json(), body]))
}

fn page(
    bundle: &mut Bundle,
    heading: &Heading,
    rows: &[DesignRow],
    ratios: &[Ratio],
    gains: &[Gain],
) {
    let first = rows[0].run;
    let mut figures = Figures::default();
    figures.add("predecessors", plots::predecessors(rows));
    figures.add("scaling", plots::scaling(rows));
    figures.add("pareto", plots::pareto(rows));
    let plots = figures.save(bundle, &heading.conditions);
    let mut page = Page::new(heading, &plots);
    let source = AreaSource::of_all(rows.iter().map(|row| row.run.area.source)).phrase();
    page.paragraph(&format!(
        "Each row is a whole run, with the same drivers, loads, area rule and timing search. Area \
         is that of the cells, and {source}. Delay is the slowest transition found, measured \
         in ngspice. Energy is the mean of a random transition, from a gate-level model that is \
         calibrated on a few. For a network, containment is checked on its comparator and on a \
         few inputs of the whole, and a long transition is simulated in stages."
    ));
    if first.effort == Effort::Quick {
        page.paragraph(
            "Quick effort leaves out the oscillation, the latch, bisection and edges on most \
             inputs, and most of the delay screening.",
        );
    }
    page.table(&tables::main(rows));
    page.paragraph(&tables::notes(rows).join(" "));
    page.titled("Ratios", &Ratio::table(ratios));
    page.titled("Gains over the predecessors", &Gain::table(gains));
    if let Some(note) = Gain::note(gains) {
        page.paragraph(&note);
    }
    page.section("Plots");
    page.figure(
        "predecessors",
        "The paper's first figure, from these measurements. The earlier sorters are reconstructed.",
    );
    page.figure(
        "scaling",
        "The logical model gives a prefix tree a delay of O(log B) and an area of O(B). It has no \
         constants, so its curves are pinned to one design's measurements: compare their shape.",
    );
    page.figure(
        "pareto",
        "Area against delay. No containing design beats one on the front in both.",
    );
    page.titled("Margins, estimates and decks", &tables::details(rows));
    let mut causes = Table::default();
    for row in rows {
        if let Some(cause) = row.evidence.first_cause() {
            causes.fact(&row.run.subject.name, cause, row.evidence.first_deck());
        }
    }
    page.titled("Why a circuit is not contained", &causes);
    page.add_to(bundle, &provenance(first).searched(first.effort, first.seed));
}
