//! Words what was assumed, replaced or ignored.

use super::{Cell, label};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::rc::Rc;

/// Clauses on one cell, each with its remedy, which read on from "In CELL, ".
pub type CellRemarks = BTreeSet<String>;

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

/// One sentence for each file with cards that are not obeyed.
pub fn on_ignored(ignored: [&BTreeMap<String, Rc<Path>>; 2]) -> Vec<String> {
    let mut by_file: BTreeMap<String, BTreeSet<&str>> = BTreeMap::new();
    for (card, file) in ignored.into_iter().flatten() {
        by_file.entry(label(file)).or_default().insert(card);
    }
    let sentence = |(file, cards): (String, BTreeSet<&str>)| {
        format!(
            "In {file}, what belongs to a test bench is ignored ({}); --vdd and --temp set the conditions.",
            listed(cards)
        )
    };
    by_file.into_iter().map(sentence).collect()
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

/// Remarks on instance parameters that are dropped.
pub fn ignore(names: Vec<String>, remarks: &mut CellRemarks) {
    if !names.is_empty() {
        let names = listed(names.iter().map(|name| format!("`{name}`")));
        remarks.insert(format!("what the device has no use for is ignored: {names}"));
    }
}
