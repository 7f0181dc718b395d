//! Adds what Liberty and LEF files say to the cells that were read as transistors, and finds where
//! the two disagree.

use super::Library;
use super::lef::Areas;
use crate::netlist::Kind;
use crate::tech::cell::Cell;
use crate::tech::cell::area::AreaSource;
use crate::tech::liberty::{Description, Liberty, LibertyCell, Marks};
use crate::tech::skip::{Exclusion, Skipped};

/// Returns notes on the library as a whole.
pub fn apply(library: &mut Library, liberty: &Liberty, lef: &Areas) -> Vec<String> {
    for cell in library.drawn_mut() {
        let described = liberty.cell(&cell.name);
        let drawn_um2 = lef.get(&cell.name.to_lowercase()).copied();
        if let Some(area_um2) = drawn_um2.or(described.and_then(|described| described.area_um2)) {
            cell.area_um2 = area_um2;
            cell.area_source = AreaSource::Library;
        }
    }
    for cell in &mut library.cells {
        if let Some(described) = liberty.cell(&cell.name) {
            compare_and_mark(cell, described, &liberty.label);
        }
    }
    for skipped in &mut library.skipped {
        withdraw_excuse(skipped, liberty);
    }

    let mut notes = Vec::new();
    let note = |option: &str| {
        format!("The {option} files describe none of the cells of {}.", library.label)
    };
    let names = || library.cells.iter().map(|cell| cell.name.to_lowercase());
    if liberty.cells().next().is_some() && !names().any(|name| liberty.cell(&name).is_some()) {
        notes.push(note("--liberty"));
    }
    if !lef.is_empty() && !names().any(|name| lef.contains_key(&name)) {
        notes.push(note("--lef"));
    }
    notes
}

/// Compares the function of `cell` with that in the Liberty `file`, and takes over its marks.
fn compare_and_mark(cell: &mut Cell, described: &LibertyCell, file: &str) {
    let not_compared =
        |reason: &str| format!("the function is not compared with {file} ({reason})");
    match described.description() {
        Ok(Description::Opaque(reason)) => {
            cell.remarks.insert(not_compared(&reason));
        }
        Ok(description) => {
            let how = disagreement(cell, &description);
            cell.disagreement =
                how.map(|how| format!("{file} disagrees with the transistors: {how}"));
            cell.remarks.extend(cell.disagreement.clone());
        }
        Err(error) => {
            let reason = format!("line {}: {}", error.line.unwrap_or(1), error.cause);
            cell.remarks.insert(not_compared(&reason));
        }
    }
    if described.marks.dont_use {
        cell.remarks.insert(format!("{file} says `dont_use`"));
    }
    cell.is_barred = described.marks.dont_use || cell.disagreement.is_some();
    cell.is_special_purpose |= cell.is_barred || described.marks != Marks::default();
}

/// A skipped cell that Liberty gives a logic function counts as unjudged, whatever its transistors
/// look like, so that an audit does not pass without it.
fn withdraw_excuse(skipped: &mut Skipped, liberty: &Liberty) {
    if !skipped.kind.is_by_design() {
        return;
    }
    let described = liberty.cell(&skipped.name).map(LibertyCell::description);
    let Some(Ok(Description::Logic(kinds))) = described else { return };
    let agrees = match &skipped.kind {
        Exclusion::Tie(ties) => {
            kinds.iter().all(|kind| ties.iter().any(|tie| difference(tie, kind).is_none()))
        }
        _ => false,
    };
    if !agrees {
        skipped.kind = Exclusion::Unjudged;
        skipped.reason = format!(
            "{} gives it a logic function, unlike the transistors ({})",
            liberty.label, skipped.reason
        );
    }
}

fn disagreement(cell: &Cell, description: &Description) -> Option<String> {
    let Description::Logic(kinds) = description else {
        return Some("it describes no combinational cell".into());
    };
    cell.outputs.iter().find_map(|drawn| {
        match kinds.iter().find(|kind| kind.output.eq_ignore_ascii_case(&drawn.output)) {
            Some(stated) => difference(drawn, stated),
            None => Some(format!("it has no output {}", drawn.output)),
        }
    })
}

/// The first difference between two outputs, with their pins matched by name.
fn difference(drawn: &Kind, stated: &Kind) -> Option<String> {
    let place = |pin: &String| drawn.pins.iter().position(|own| own.eq_ignore_ascii_case(pin));
    let places: Option<Vec<usize>> = stated.pins.iter().map(place).collect();
    let is_same_output = drawn.output.eq_ignore_ascii_case(&stated.output);
    let Some(places) = places.filter(|places| is_same_output && places.len() == drawn.pins.len())
    else {
        return Some(format!(
            "it has the inputs {}, not {}",
            stated.pins.join(" "),
            drawn.pins.join(" ")
        ));
    };
    let stated_at = |inputs: usize| stated.function.at_in_order(&places, inputs);
    let inputs =
        (0..1 << places.len()).find(|&inputs| stated_at(inputs) != drawn.function.at(inputs))?;
    let pins =
        drawn.pins.iter().enumerate().map(|(pin, name)| format!("{name}={}", inputs >> pin & 1));
    Some(format!(
        "it gives {}={} for {}",
        drawn.output,
        u8::from(stated_at(inputs)),
        pins.collect::<Vec<_>>().join(" ")
    ))
}
