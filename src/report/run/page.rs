//! The figures of a run, and the report that ties them together.

use super::decks::Decks;
use super::{explanation, facts};
use crate::experiment::area::{AreaTally, UTILISATION};
use crate::experiment::cells::CellTable;
use crate::experiment::containment::Containment;
use crate::experiment::recording::Recording;
use crate::experiment::run::Run;
use crate::experiment::timing::delay::OutputDelay;
use crate::report::draw::Figures;
use crate::report::files::Bundle;
use crate::report::formatting::{grouped, percent, seconds};
use crate::report::page::Page;
use crate::report::plot::waves::{self, WaveColumn};
use crate::report::plot::{self, cost, coverage};
use crate::report::table::Table;
use crate::report::{Heading, closure};
use crate::spice::Conditions;

fn column<'a>(title: &str, recording: &'a Recording, conditions: Conditions) -> WaveColumn<'a> {
    WaveColumn::new(format!("{title} {}", recording.input), recording, conditions)
}

/// The swept input, beside the control under the same sweep.
fn swept<'a>(run: &'a Run) -> Vec<WaveColumn<'a>> {
    let conditions = run.pvt.conditions;
    let mut columns = Vec::new();
    if let Some(showcase) = &run.containment.showcase {
        columns.push(column("Input", &showcase.recording, conditions));
    }
    if let Some(record) = run.control.as_ref().and_then(|control| control[0].record.as_ref()) {
        columns.push(column("Control, known to fail:", &record.recording, conditions));
    }
    columns
}

pub fn add_figures(figures: &mut Figures, run: &Run) {
    let conditions: Conditions = run.pvt.conditions;
    let containment: &Containment = &run.containment;
    figures.add("containment", waves::figure(&swept(run)));
    if let Some(recording) = run.violation() {
        figures.add("witness", waves::figure(&[column("Violation on", recording, conditions)]));
    }
    if let Some(latch) = &containment.latch {
        let recordings = containment.latched.iter();
        let columns: Vec<WaveColumn> =
            recordings.map(|recording| WaveColumn::latched(recording, latch, conditions)).collect();
        figures.add("latch", waves::figure(&columns));
    }
    if !containment.situations.is_empty() {
        let windows_v = super::windows(containment);
        figures.add("depth", [coverage::depth(&containment.situations, &windows_v)]);
    }
    if !run.nets().is_empty() {
        let netlist = &run.subject.circuit.netlist;
        figures.add("noise", [plot::noise::figure(run.nets(), netlist, conditions)]);
    }
    if let Some(exhaustive) = &containment.exhaustive {
        figures.add("pairs", [coverage::pairs(exhaustive, conditions)]);
    }
    if let Some(delay) = &run.delay {
        figures.add("delay", [cost::delay(delay, conditions)]);
        if let Some(with_m) = &run.with_m {
            figures.add("delay_with_m", [plot::with_m::figure(with_m, delay, conditions)]);
        }
    }
    figures.add("area", [cost::area(&run.area)]);
    let tables: Vec<&CellTable> =
        run.contracts.iter().flat_map(|contract| &contract.table).collect();
    figures.add("closure", plot::closure::pages(&tables, conditions));
}

pub fn add(bundle: &mut Bundle, run: &Run, heading: &Heading, decks: &Decks) {
    let mut figures = Figures::default();
    add_figures(&mut figures, run);
    let plots = figures.save(bundle, &heading.footer());
    let mut page = Page::new(heading, &plots);
    page.paragraph(explanation::meaning(run.evidence.verdict()));
    page.table(&facts::table(run, decks));
    page.titled("Witnesses and doubts", &decks.evidence.table());
    page.figure("witness", "The first witness that has waveforms, on the unmodified models.");
    page.list("What was checked", &explanation::established(run));
    page.list("What was not established", &explanation::open(run));
    details(&mut page, run);
    page.add_to(bundle, &super::provenance(run).searched(run.effort, run.seed));
}

/// The sections on containment, cells and cost.
pub fn details(page: &mut Page, run: &Run) {
    if run.fo4.is_some() {
        containment(page);
    }
    if !run.contracts.is_empty() {
        page.section("Cells");
        page.figure("closure", closure::CAPTION);
        page.paragraph("Only the patterns that this circuit can present count for its verdict.");
        for table in run.contracts.iter().flat_map(|contract| &contract.table) {
            page.folded(&closure::name(&table.kind), &closure::table(table));
        }
    }
    cost(page, run);
}

fn containment(page: &mut Page) {
    page.section("Containment");
    page.figure(
        "containment",
        "The outputs as the M input is swept from rail to rail, each marked with the value that \
         ternary logic demands. Below, on a log scale, how far the stable outputs get from their \
         rails. The control is a multiplexer with a known static hazard: had the same sweep missed \
         it, the run could not pass.",
    );
    page.figure(
        "noise",
        "Crosstalk on each victim net: how far it could move if all its aggressors switched at \
         once, beside how far it moved in ngspice on its worst inputs. An estimate inside the band \
         clears a net. One beyond it is no finding: it only says that the net needs simulating.",
    );
    page.figure(
        "latch",
        "A transistor-level latch, balanced by bisection, drives the M input. While it is \
         undecided, the stable outputs must already be right and steady; an M output may do \
         anything, and follows once the latch resolves.",
    );
    page.figure(
        "depth",
        "Gates amplify, so the range of input voltage that keeps a net between the bands shrinks \
         with every gate. The left counts the gates on the longest path of an M in ternary logic, \
         the right those that were between the bands together. Where no input voltage that \
         bisection found kept a gate's pin at M, a source forced it there (injection).",
    );
    page.figure(
        "pairs",
        "The worst deviation at DC of any stable net in each input's slices. For a Gray code \
         sorter, the odd ranks are the words with an M. Where inputs outnumber pixels, a pixel \
         shows the worst of its inputs. A hazard that needs an edge, or a finer sweep, does not \
         show here: the logic layer counts those.",
    );
}

fn cost(page: &mut Page, run: &Run) {
    page.section("Delay and area");
    page.figure(
        "delay",
        "Each output's delay against the most gates on a path to it, and the waveforms along the \
         slowest transition. An output without a measured point was not simulated.",
    );
    page.figure(
        "delay_with_m",
        "The delay to an output that ends stable while one input stays undecided, held near its \
         trip point or swinging late. It is the slowest that a search found, and so a lower bound.",
    );
    let output = |output: &OutputDelay| {
        let [measured, predicted, bound] =
            [output.measured_s, output.predicted_s, Some(output.bound_s)].map(seconds);
        [output.name.clone(), output.depth.to_string(), measured, predicted, bound]
    };
    let outputs = Table::new(&["Output", ">Depth", ">Measured", ">Gate level", ">Static estimate"]);
    page.folded(
        "Each output",
        &outputs.with(run.delay.iter().flat_map(|it| &it.outputs).map(output)),
    );
    let placed = format!(
        "The area is {}. At {} utilisation, as the paper counts \
         area, the circuit takes {:.1} µm².",
        run.area.source.phrase(),
        percent(UTILISATION),
        run.area.placed_um2()
    );
    page.figure("area", &placed);
    let tally = |tally: &AreaTally| {
        let area = format!("{:.1}", tally.area_um2);
        [tally.name.clone(), grouped(tally.gates), grouped(tally.transistors), area]
    };
    for (by, tallies) in [("Part", &run.area.by_part), ("Cell", &run.area.by_cell)] {
        let table = Table::new(&[by, ">Gates", ">Transistors", ">Area (µm²)"]);
        page.folded(&format!("Each {}", by.to_lowercase()), &table.with(tallies.iter().map(tally)));
    }
}
