//! The output of `check`.

mod account;
mod domains;
mod facts;
mod html;
mod junit;
mod names;
mod overview;
mod paths;
mod replay;
mod sarif;
mod schematic;
mod summary;
mod terminal;
mod vcd;
mod waveform;

use super::Printed;
use super::draw::Figures;
use super::files::{Bundle, Destination, SaveReport};
use super::formatting::printable;
use crate::experiment::causes::Review;
use crate::input::InputError;
use crate::proof::{EndpointResult, Problem};
use account::Account;
use facts::{HazardView, SIDES_SHOWN};
use replay::TraceView;

/// How many schematics get files of their own, under the released name `hazard`. The report has more.
const SCHEMATIC_FILES: usize = 8;

/// One line on a failing entry, to show before the rest is done.
pub fn first_finding(problem: &Problem, entry: &EndpointResult) -> Option<String> {
    let sentence = HazardView::of(problem, entry)?.sentence(SIDES_SHOWN);
    Some(printable(&format!("First finding: {sentence}")))
}

pub fn check(review: &Review, destination: &Destination) -> Result<Printed, InputError> {
    let checked = review.checked;
    let numbered = (1..).zip(&review.causes);
    let accounts: Vec<Account> =
        numbered.map(|(number, cause)| Account::new(review, cause, number)).collect();
    let crossings = review.crossings();
    let heading = overview::heading(review);

    let mut bundle = Bundle::new(destination);
    let body = summary::data(&mut bundle, review, &accounts, &crossings);
    let json = bundle.summary("check", &heading.notes, body);
    bundle
        .add("findings.sarif", sarif::sarif(review, &accounts, &destination.path("summary.json")));
    bundle.add("junit.xml", junit::junit(review, &accounts));
    for account in &accounts {
        if let Some(file) = account.trace_file()
            && let Some(replay) = TraceView::of(review, account.cause)
        {
            bundle.add(file, vcd::vcd(review, account, &replay));
        }
    }
    let schematics = review.causes.iter().filter_map(|cause| paths::schematic(review, cause));
    let mut figures = Figures::default();
    figures.add("hazard", schematics.take(SCHEMATIC_FILES));
    let plots = figures.save(&mut bundle, &heading.footer());
    html::page(review, &heading, &accounts, &crossings, &plots)
        .add_to(&mut bundle, &html::versions(checked));

    let SaveReport { place, moved } = bundle.save()?;
    Ok(Printed {
        text: terminal::text(review, &heading, &accounts, &place),
        json,
        notes: heading.notes,
        moved: moved.iter().map(|line| printable(line)).collect(),
    })
}
