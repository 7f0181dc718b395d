//! Adds what Liberty and LEF files say to the cells that were read as transistors, and finds where
//! the two disagree.

use super::Library;
use super::lef::Areas;
use crate::netlist::Kind;
use crate::tech::cell::Cell;
use crate::tech::cell::area::AreaSource;
use crate::tech::liberty::{Description, Liberty, Marks};
use crate::tech::skip::{Exclusion, Skipped};
use crate::tech::transistors::infer::row;

/// Returns notes on the library as a whole.
pub fn apply(library: &mut Library, liberty: &Liberty, lef: &Areas) -> Vec<String> {
    for cell in library.drawn_mut() {
        let described = liberty.cell(&cell.name);
        let drawn_um2 = lef.get(&cell.name.to_lowercase()).copied();
        if let Some(area_um2) = drawn_um2.or(described.and_then(|it| it.area_um2)) {
            (cell.area_um2, cell.area_source) = (area_um2, AreaSource::Library);
        }
    }
    for cell in &mut library.cells {
        let Some(described) = liberty.cell(&cell.name) else { continue };
        let unchecked = match described.description() {
            Ok(Description::Opaque(reason)) => Some(reason),
            Ok(description) => {
                let how = disagreement(cell, &description);
                cell.disagreement = how
                    .map(|how| format!("{} disagrees with the transistors: {how}", liberty.label));
                None
            }
            Err(error) => Some(format!("line {}: {}", error.line.unwrap_or(1), error.cause)),
        };
        cell.remarks.extend(unchecked.map(|reason| {
            format!("the function is not compared with {} ({reason})", liberty.label)
        }));
        cell.remarks.extend(cell.disagreement.clone());
        cell.remarks
            .extend(described.marks.dont_use.then(|| format!("{} says `dont_use`", liberty.label)));
        cell.is_barred = described.marks.dont_use || cell.disagreement.is_some();
        cell.is_special_purpose |= cell.is_barred || described.marks != Marks::default();
    }
    library.skipped.iter_mut().for_each(|skipped| withdraw_excuse(skipped, liberty));
    let names = || library.cells.iter().map(|cell| cell.name.to_lowercase());
    let foreign = [
        (
            "--liberty",
            liberty.cells().next().is_some() && !names().any(|it| liberty.cell(&it).is_some()),
        ),
        ("--lef", !lef.is_empty() && !names().any(|it| lef.contains_key(&it))),
    ];
    let note = |option: &str| {
        format!("The {option} files describe none of the cells of {}.", library.label)
    };
    foreign.into_iter().filter(|it| it.1).map(|it| note(it.0)).collect()
}

/// A cell that Liberty gives a logic function is missing from an audit, whatever it looks like.
fn withdraw_excuse(skipped: &mut Skipped, liberty: &Liberty) {
    let described = liberty.cell(&skipped.name).filter(|_| skipped.kind.is_by_design());
    let Some(Ok(Description::Logic(kinds))) = described.map(|it| it.description()) else { return };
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

/// The first way in which two outputs differ, with their pins matched by name.
fn difference(drawn: &Kind, stated: &Kind) -> Option<String> {
    let place = |pin: &String| drawn.pins.iter().position(|it| it.eq_ignore_ascii_case(pin));
    let places: Option<Vec<usize>> = stated.pins.iter().map(place).collect();
    let is_same_output = drawn.output.eq_ignore_ascii_case(&stated.output);
    let Some(places) = places.filter(|it| is_same_output && it.len() == drawn.pins.len()) else {
        return Some(format!(
            "it has the inputs {}, not {}",
            stated.pins.join(" "),
            drawn.pins.join(" ")
        ));
    };
    let stated_at =
        |inputs: usize| stated.function.at(row(places.iter().map(|&pin| inputs >> pin & 1 == 1)));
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
