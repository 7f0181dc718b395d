//! A cell's measured ternary table beside the closure of its function.

use serde_json::{Value, json};

use crate::experiment::cells::CellTable;
use crate::logic::spell;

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
