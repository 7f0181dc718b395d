//! A cell's measured ternary table beside the closure of its function.

use serde_json::{Value, json};

use super::formatting::volts;
use super::table::Table;
use crate::experiment::cells::{CellTable, PatternResult};
use crate::experiment::evidence::Verdict;
use crate::logic::spell;
use crate::netlist::Kind;

pub const CAPTION: &str = "Each table gives the closure of the cell's function, and marks any \
    pattern on which the measured output fails it. The map under it shows that output over the \
    voltages of the first two pins, with the edges of the bands dashed; a further pin is on a \
    rail, or for M near mid-rail. Of many cells, the worst of each function is drawn.";

pub fn records(table: &CellTable) -> impl Iterator<Item = Value> {
    table.entries.iter().map(|entry| {
        json!({
            "cell": table.kind.name,
            "output": table.kind.output,
            "pins": table.kind.pins,
            "pattern": spell(&entry.pattern),
            "closure": entry.closure.to_string(),
            "measured": entry.measured.to_string(),
            "low_v": entry.low_v,
            "high_v": entry.high_v,
            "deviation_v": entry.deviation_v,
        })
    })
}

/// The cell, and its output unless that has one of the usual names of a sole output.
pub fn name(kind: &Kind) -> String {
    match kind.output.to_uppercase().as_str() {
        "Z" | "ZN" | "Y" | "X" => kind.name.clone(),
        _ => format!("{} {}", kind.name, kind.output),
    }
}

pub fn worst_v(table: &CellTable) -> f64 {
    table.entries.iter().filter_map(|entry| entry.deviation_v).fold(0.0, f64::max)
}

/// A voltage at a fixed resolution, so that a column of them lines up.
pub fn level(volts: f64) -> String {
    format!("{:.4}", (volts * 1e4).round() / 1e4 + 0.0)
}

pub fn table(table: &CellTable) -> Table {
    let pins = table.kind.pins.join(" ");
    let row = |entry: &PatternResult| {
        [
            spell(&entry.pattern),
            entry.closure.to_string(),
            entry.measured.to_string(),
            level(entry.low_v),
            level(entry.high_v),
            volts(entry.deviation_v),
            if entry.fails() { Verdict::Violated.to_string() } else { String::new() },
        ]
    };
    Table::new(&[&pins, "Closure", "Measured", ">Lowest (V)", ">Highest (V)", ">From rail", ""])
        .with(table.entries.iter().map(row))
}
