//! Words what was assumed, replaced or ignored.

use super::label;
use crate::input::listed_with_and;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::rc::Rc;

/// Clauses on one cell, each with its remedy, which read on from "In CELL, ".
pub type CellRemarks = BTreeSet<String>;

/// More names than this in a row are counted.
const MOST_NAMED: usize = 4;

/// One sentence for each remark, with the names of the cells that share it.
pub fn on_cells<'a>(cells: impl Iterator<Item = (&'a str, &'a CellRemarks)>) -> Vec<String> {
    let mut sharing: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for (name, remarks) in cells {
        for remark in remarks {
            sharing.entry(remark).or_default().insert(name);
        }
    }
    sharing
        .into_iter()
        .map(|(remark, names)| format!("In {}, {remark}.", few_names(names)))
        .collect()
}

/// One sentence for each file with cards that are not obeyed.
pub fn on_ignored(ignored: [&BTreeMap<String, Rc<Path>>; 2]) -> Vec<String> {
    let mut by_file: BTreeMap<String, BTreeSet<&str>> = BTreeMap::new();
    for (card, file) in ignored.into_iter().flatten() {
        by_file.entry(label(file)).or_default().insert(card);
    }
    let sentence = |(file, cards): (String, BTreeSet<&str>)| {
        format!(
            "In {file}, what belongs to a test bench is ignored ({}); --vdd and --temp set the \
             conditions.",
            few_names(cards)
        )
    };
    by_file.into_iter().map(sentence).collect()
}

/// Names as a note gives them: a few, and the number of the others.
pub fn few_names(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    listed_with_and(names, MOST_NAMED)
}

/// Remarks on instance parameters that are dropped.
pub fn ignore(names: Vec<String>, remarks: &mut CellRemarks) {
    if !names.is_empty() {
        let names = few_names(names.iter().map(|name| format!("`{name}`")));
        remarks.insert(format!("what the device has no use for is ignored: {names}"));
    }
}
