//! Words what was assumed, replaced or ignored.

use super::Cell;
use std::collections::{BTreeMap, BTreeSet};

/// Clauses on one cell, each with its remedy, which read on from "In CELL, ".
pub type Remarks = BTreeSet<String>;

/// More names than this in a row are counted.
const MOST_NAMED: usize = 4;

/// One sentence for each remark, with the cells that share it.
pub fn on_cells<'a>(cells: impl Iterator<Item = &'a Cell>) -> Vec<String> {
    let mut sharing: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for cell in cells {
        for remark in &cell.remarks {
            sharing.entry(remark).or_default().insert(&cell.name);
        }
    }
    sharing.into_iter().map(|(remark, names)| format!("In {}, {remark}.", listed(names))).collect()
}

/// As `a, b and c`, or `a, b, c and 9 more`.
pub fn listed(names: impl IntoIterator<Item = impl Into<String>>) -> String {
    let mut names: Vec<String> = names.into_iter().map(Into::into).collect();
    if names.len() > MOST_NAMED {
        let more = names.split_off(MOST_NAMED - 1).len();
        names.push(format!("{more} more"));
    }
    let last = names.pop().unwrap_or_default();
    if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) }
}
