//! The output of `cells`.

use serde_json::{Value, json};

use super::data::joined;
use super::draw::Figures;
use super::evidence::{SavedEvidence, headline, tally};
use super::files::{Bundle, DeckLink, Destination};
use super::formatting::{count, grouped_by, listed, printable, volts};
use super::page::Page;
use super::provenance::Provenance;
use super::table::Table;
use super::{Heading, Printed, closure, plot};
use crate::experiment::cells::{Audit, CellTable, Contract};
use crate::experiment::evidence::Witness;
use crate::input::InputError;
use crate::logic::{Trit, spell};
use crate::tech::Library;

/// The terminal also shows the ternary tables if they have no more rows than one of four inputs.
const TERMINAL_ROWS: usize = 81;
/// Failing patterns in one cell of a table. The CSV has them all.
const PATTERNS: usize = 3;

#[derive(Clone, Copy)]
struct SavedContract<'a> {
    contract: &'a Contract,
    /// Of its witness.
    deck: Option<&'a DeckLink>,
}

pub fn cells(audit: &Audit, destination: &Destination) -> Result<Printed, InputError> {
    let library = &audit.pvt.tech.library;
    let band_v = audit.pvt.conditions.band_v();
    let provenance = Provenance { pvt: audit.pvt, simulator: &audit.simulator, fo4: audit.fo4 };
    let mut bundle = Bundle::new(destination);
    let stem = |witness: &Witness| format!("witness-{}", witness.subject);
    let evidence = SavedEvidence::named(&mut bundle, &audit.evidence, usize::MAX, stem, "doubt");
    let deck = |contract: &Contract| {
        let worst = contract.findings.worst()?;
        let mut witnesses = evidence.witnesses.iter();
        witnesses.find(|saved| saved.witness.deck.as_ref() == Some(&worst.deck))?.deck.as_ref()
    };
    let lines: Vec<SavedContract> = audit
        .contracts
        .iter()
        .map(|contract| SavedContract { contract, deck: deck(contract) })
        .collect();
    let verdict = audit.evidence.verdict();
    let margin_v = audit.margin_v();
    let head = json!({ "verdict": verdict.to_string(), "margin_v": margin_v });
    let body = data(&mut bundle, audit, &lines);
    let json = bundle.summary(
        "cells",
        &audit.evidence.notes,
        joined([head, provenance.json(), body, evidence.json()]),
    );
    let verdicts = tally(audit.cell_verdicts().into_iter());
    let heading = Heading {
        subject: format!(
            "Cells of {}",
            if library.label == "built-in" { "mcspice" } else { &library.label }
        ),
        verdict: Some(verdict),
        result: format!("{} ({verdicts})", headline(verdict, margin_v, band_v)),
        conditions: provenance.line(),
        notes: audit.evidence.notes.clone(),
    };
    let table = table(audit, &lines);
    page(&mut bundle, audit, &heading, [&table, &evidence.table(), &provenance.table()]);
    heading.conclude(bundle, &(text(audit, &table) + &evidence.text()), json)
}

fn spelt(patterns: &[Vec<Trit>]) -> Vec<String> {
    patterns.iter().map(|pattern| spell(pattern)).collect()
}

/// Adds the CSV files, and returns the keys of the summary.
fn data(bundle: &mut Bundle, audit: &Audit, lines: &[SavedContract]) -> Value {
    let library = &audit.pvt.tech.library;
    let record = |&SavedContract { contract, deck }: &SavedContract| {
        json!({
            "cell": contract.kind.name,
            "output": contract.kind.output,
            "pins": contract.kind.pins,
            "transistors": audit.pvt.cell_of(&contract.kind).transistors(),
            "area_um2": audit.pvt.cell_of(&contract.kind).area_um2,
            "verdict": audit.verdict_on(contract).to_string(),
            "margin_v": audit.margin_of(contract),
            "dc_deviation_v": contract.findings.dc.as_ref().map(|dc| dc.deviation_v),
            "edges_deviation_v": contract.findings.edges.as_ref().map(|edges| edges.deviation_v),
            "worst_pattern": contract.findings.worst().map(|worst| spell(&worst.pattern)),
            "failing_dc": spelt(&contract.findings.failing_dc),
            "failing_edges": spelt(&contract.findings.failing_edges),
            "deck": deck,
            "structure": contract.structure().to_string(),
            "area_source": audit.pvt.cell_of(&contract.kind).area_source.to_string(),
        })
    };
    let cells: Vec<Value> = lines.iter().map(record).collect();
    let skipped: Vec<Value> =
        library.skipped.iter().map(|it| json!({ "cell": it.name, "reason": it.reason })).collect();
    bundle.table("cells", cells.clone());
    bundle.table("skipped", skipped.clone());
    let tables = lines.iter().flat_map(|line| &line.contract.table);
    bundle.table("closure", tables.flat_map(closure::records));
    json!({ "cells": cells, "skipped": skipped })
}

fn table(audit: &Audit, lines: &[SavedContract]) -> Table {
    let mut table = Table::new(&[
        "Cell",
        "Inputs",
        "Structure",
        ">Off at DC",
        ">Under edges",
        ">Margin",
        "Verdict",
        "Fails on",
    ]);
    for &SavedContract { contract, deck } in lines {
        let findings = &contract.findings;
        let mut failing: Vec<String> = Vec::new();
        for (how, patterns) in [("DC", &findings.failing_dc), ("edges", &findings.failing_edges)] {
            if !patterns.is_empty() {
                failing.push(format!("{how}: {}", listed(spelt(patterns), PATTERNS)));
            }
        }
        let cells = [
            closure::name(&contract.kind),
            contract.kind.pins.join(" "),
            contract.structure().to_string(),
            volts(contract.findings.dc.as_ref().map(|dc| dc.deviation_v)),
            volts(contract.findings.edges.as_ref().map(|edges| edges.deviation_v)),
            volts(audit.margin_of(contract)),
            audit.verdict_on(contract).to_string(),
            failing.join("; "),
        ];
        table.row(cells, deck);
    }
    table
}

/// The skipped cells, a row for each reason.
fn skipped(library: &Library, most: usize) -> Table {
    let groups = grouped_by(&library.skipped, |cell| &cell.reason);
    let rows = groups.iter().map(|cells| {
        let names: Vec<&str> = cells.iter().map(|cell| cell.name.as_str()).collect();
        [listed(&names, most), cells[0].reason.clone()]
    });
    let heading = format!("Skipped: {}", count(library.skipped.len(), "cell"));
    Table::new(&[&heading, "Reason"]).with(rows)
}

fn text(audit: &Audit, table: &Table) -> String {
    let mut text = table.text();
    let tables = || audit.contracts.iter().flat_map(|contract| &contract.table);
    if tables().map(|table| table.entries.len()).sum::<usize>() <= TERMINAL_ROWS {
        for table in tables() {
            text += &format!(
                "\n{}\n{}",
                printable(&closure::name(&table.kind)),
                closure::table(table).text()
            );
        }
    }
    let skipped = skipped(&audit.pvt.tech.library, PATTERNS);
    if !skipped.is_empty() {
        text += &format!("\n{}", skipped.text());
    }
    text
}

fn page(
    bundle: &mut Bundle,
    audit: &Audit,
    heading: &Heading,
    [cells, evidence, provenance]: [&Table; 3],
) {
    let conditions = audit.pvt.conditions;
    let tables: Vec<&CellTable> =
        audit.contracts.iter().flat_map(|contract| &contract.table).collect();
    let mut figures = Figures::default();
    figures.add("margin", plot::margin::pages(&audit.contracts, conditions));
    figures.add("closure", plot::closure::pages(&tables, conditions));
    let plots = figures.save(bundle, &heading.conditions);
    let mut page = Page::new(heading, &plots);
    page.paragraph(
        "Wherever a cell's stable inputs decide its function (its closure is stable), the output \
         must stay in its band: at DC, with stable pins anywhere in their bands and metastable (M) \
         pins at any voltage, and while the M pins rise and fall. The table gives the worst \
         distance from the rail. A cell that masks no pin, such as an inverter, gets no edges. A \
         driven cell has a sure path to the right rail and no possible one to the wrong rail, \
         whatever its sizes. An unopposed one lacks the sure path, so its output may float, and it \
         passes on measurement. A racing one holds at best by sizing and timing, and never passes. \
         A cell that fails can still serve a circuit that never presents the failing patterns.",
    );
    page.table(cells);
    page.titled("Witnesses and doubts", evidence);
    page.titled("Skipped cells", &skipped(&audit.pvt.tech.library, usize::MAX));
    if !tables.is_empty() {
        page.section("Margins and ternary tables");
    }
    page.figure(
        "margin",
        "The margin is what lies between a cell's worst point and the edge of the band.",
    );
    page.figure("closure", closure::CAPTION);
    for table in tables {
        page.folded(&closure::name(&table.kind), &closure::table(table));
    }
    page.add_to(bundle, provenance);
}
