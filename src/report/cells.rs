//! The output of `cells`.

use serde_json::{Value, json};

use super::data::joined;
use super::draw::{Plots, paginated};
use super::evidence::{Filed, headline, tally};
use super::files::{Bundle, Destination, Link};
use super::page::Page;
use super::setting::Setting;
use super::table::Table;
use super::words::{count, listed, printable, volts};
use super::{Heading, Printed, closure, plot};
use crate::experiment::cells::{Audit, CellTable, Finding, Weakness};
use crate::experiment::evidence::{Verdict, Witness};
use crate::input::InputError;
use crate::logic::{Trit, spell};
use crate::spice::Conditions;
use crate::tech::Library;

/// The terminal also shows the ternary tables if they have no more rows than one of four inputs.
const TERMINAL_ROWS: usize = 81;
/// Failing patterns in one cell of a table. The CSV has them all.
const PATTERNS: usize = 3;

/// A finding, with the deck of its witness.
type Line<'a> = (&'a Finding, Option<&'a Link>);

pub fn cells(audit: &Audit, destination: &Destination) -> Result<Printed, InputError> {
    let (library, band_v): (&Library, f64) =
        (&audit.corner.tech.library, audit.corner.conditions.band_v());
    let setting: Setting =
        Setting { corner: audit.corner, simulator: &audit.simulator, pace: audit.pace };
    let mut bundle: Bundle = Bundle::new(destination);
    let stem = |witness: &Witness| -> String { format!("witness-{}", witness.subject) };
    let evidence: Filed = Filed::named(&mut bundle, &audit.evidence, usize::MAX, stem, "doubt");
    let deck = |finding: &Finding| -> Option<&Link> {
        let worst: &Weakness = finding.worst()?;
        evidence.witnesses.iter().find(|it| it.0.deck.as_ref() == Some(&worst.deck))?.1.as_ref()
    };
    let lines: Vec<Line> = audit.findings.iter().map(|finding| (finding, deck(finding))).collect();
    let margins_v = audit.findings.iter().filter_map(|finding| margin_v(finding, band_v));
    let (verdict, margin_v): (Verdict, Option<f64>) =
        (audit.evidence.verdict(), margins_v.reduce(f64::min));
    let head: Value = json!({ "verdict": verdict.to_string(), "margin_v": margin_v });
    let body: Value = data(&mut bundle, library, &lines, band_v);
    let json: String =
        bundle.summary("cells", joined([head, setting.json(), body, evidence.json()]));
    let by_cell = audit.findings.chunk_by(|a, b| a.table.kind.name == b.table.kind.name);
    let worst: Vec<Verdict> =
        by_cell.filter_map(|outputs| outputs.iter().map(|it| it.verdict).max()).collect();
    let verdicts: String = tally(worst.into_iter());
    let heading: Heading = Heading {
        subject: format!(
            "Cells of {}",
            if library.label == "built-in" { "mcspice" } else { &library.label }
        ),
        verdict: Some(verdict),
        result: format!("{} ({verdicts})", headline(verdict, margin_v, band_v)),
        conditions: setting.line(),
    };
    let table: Table = table(&lines, band_v);
    page(&mut bundle, audit, &heading, [&table, &evidence.table(), &setting.table()]);
    heading.conclude(bundle, &(text(audit, &table) + &evidence.text()), json)
}

fn margin_v(finding: &Finding, band_v: f64) -> Option<f64> {
    finding.worst().map(|worst| band_v - worst.deviation_v)
}

fn spelt(patterns: &[Vec<Trit>]) -> Vec<String> {
    patterns.iter().map(|pattern| spell(pattern)).collect()
}

/// Adds the CSV files, and returns the keys of the summary.
fn data(bundle: &mut Bundle, library: &Library, lines: &[Line], band_v: f64) -> Value {
    let record = |&(finding, deck): &Line| -> Value {
        json!({
            "cell": finding.table.kind.name,
            "output": finding.table.kind.output,
            "pins": finding.table.kind.pins,
            "transistors": finding.transistors,
            "area_um2": finding.area_um2,
            "verdict": finding.verdict.to_string(),
            "margin_v": margin_v(finding, band_v),
            "dc_deviation_v": finding.dc.as_ref().map(|dc| dc.deviation_v),
            "edges_deviation_v": finding.edges.as_ref().map(|edges| edges.deviation_v),
            "worst_pattern": finding.worst().map(|worst| spell(&worst.pattern)),
            "failing_dc": spelt(&finding.failing_dc),
            "failing_edges": spelt(&finding.failing_edges),
            "deck": deck,
        })
    };
    let cells: Vec<Value> = lines.iter().map(record).collect();
    let skipped: Vec<Value> =
        library.skipped.iter().map(|it| json!({ "cell": it.name, "reason": it.reason })).collect();
    bundle.table("cells", cells.clone());
    bundle.table("skipped", skipped.clone());
    bundle.table("closure", lines.iter().flat_map(|line| closure::records(&line.0.table)));
    json!({ "cells": cells, "skipped": skipped })
}

fn table(lines: &[Line], band_v: f64) -> Table {
    let mut table: Table = Table::new(&[
        "Cell",
        "Inputs",
        ">Off at DC",
        ">Under edges",
        ">Margin",
        "Verdict",
        "Fails on",
    ]);
    for &(finding, deck) in lines {
        let failing = [("DC", &finding.failing_dc), ("edges", &finding.failing_edges)].into_iter();
        let failing = failing.filter(|(_, patterns)| !patterns.is_empty());
        let failing: Vec<String> = failing
            .map(|(how, patterns)| format!("{how}: {}", listed(&spelt(patterns), PATTERNS)))
            .collect();
        let cells: [String; 7] = [
            closure::name(&finding.table),
            finding.table.kind.pins.join(" "),
            volts(finding.dc.as_ref().map(|dc| dc.deviation_v)),
            volts(finding.edges.as_ref().map(|edges| edges.deviation_v)),
            volts(margin_v(finding, band_v)),
            finding.verdict.to_string(),
            failing.join("; "),
        ];
        table.row(cells, deck);
    }
    table
}

/// The skipped cells, a row for each reason.
fn skipped(library: &Library, most: usize) -> Table {
    let mut reasons: Vec<(&str, Vec<&str>)> = Vec::new();
    for cell in &library.skipped {
        match reasons.iter_mut().find(|known| known.0 == cell.reason) {
            Some(known) => known.1.push(&cell.name),
            None => reasons.push((&cell.reason, vec![&cell.name])),
        }
    }
    let row = |(reason, names): &(&str, Vec<&str>)| [listed(names, most), reason.to_string()];
    let heading: String = format!("Skipped: {}", count(library.skipped.len(), "cell"));
    Table::new(&[&heading, "Reason"]).with(reasons.iter().map(row))
}

fn text(audit: &Audit, table: &Table) -> String {
    let mut text: String = table.text();
    let tables = || audit.findings.iter().map(|finding| &finding.table);
    if tables().map(|table| table.entries.len()).sum::<usize>() <= TERMINAL_ROWS {
        for table in tables() {
            text += &format!(
                "\n{}\n{}",
                printable(&closure::name(table)),
                closure::table(table).text()
            );
        }
    }
    let skipped: Table = skipped(&audit.corner.tech.library, PATTERNS);
    if !skipped.is_empty() {
        text += &format!("\n{}", skipped.text());
    }
    text
}

fn page(
    bundle: &mut Bundle,
    audit: &Audit,
    heading: &Heading,
    [cells, evidence, setting]: [&Table; 3],
) {
    let conditions: Conditions = audit.corner.conditions;
    let tables: Vec<&CellTable> = audit.findings.iter().map(|finding| &finding.table).collect();
    let figures = paginated("margin", plot::margin::pages(&audit.findings, conditions))
        .into_iter()
        .chain(paginated("closure", plot::closure::pages(&tables, conditions)));
    let plots: Plots = Plots::add(bundle, &heading.conditions, figures);
    let mut page: Page = Page::new(heading, &plots);
    page.paragraph(
        "Wherever the closure of a cell's function is stable, its output must stay in its band: at \
         DC, with stable pins anywhere in theirs and M pins anywhere at all, and while the M pins \
         rise and fall. The table gives the worst distance from the rail. A cell that masks no \
         pin, such as an inverter, gets no edges. This is measured on a refined grid, not proved. \
         A cell that fails can still serve a circuit that never presents the failing patterns.",
    );
    page.table(cells);
    page.titled("Witnesses and doubts", evidence);
    page.titled("Skipped cells", &skipped(&audit.corner.tech.library, usize::MAX));
    if !tables.is_empty() {
        page.section("Margins and ternary tables");
    }
    page.figure(
        "margin",
        "The margin is what lies between a cell's worst point and the edge of the band.",
    );
    page.figure("closure", closure::CAPTION);
    tables.iter().for_each(|table| page.folded(&closure::name(table), &closure::table(table)));
    page.add_to(bundle, setting);
}
