//! Rewrites a netlist until `proof` passes it.
//!
//! `model` turns the logic into a graph, `search` mends that, and `patch` finds the smallest change
//! of cells that matches the result. None of them is trusted: `confirm` judges the written text.

mod confirm;
mod mapping;
mod model;
mod patch;
mod price;
mod search;
#[cfg(test)]
mod tests;

pub use confirm::{Case, Confirmed, Fault, confirm};
pub use price::Price;

use crate::input::InputError;
use crate::netlist::Patch;
use crate::proof::Survey;
use crate::tech::Stock;
use model::Model;

/// The change that mends what it can of the failures in `survey`, with cells from `stock` and
/// within `steps` of search.
pub fn repair(
    case: &Case,
    survey: &Survey,
    stock: impl FnOnce() -> Vec<Stock>,
    steps: u64,
) -> Result<Patch, InputError> {
    let chip = &case.problem.chip;
    let Model { circuit, space, targets } = Model::new(case, survey);
    if targets.is_empty() {
        return Ok(Patch::none(chip));
    }
    let stock = stock();
    let matches = mapping::Matches::new(&stock)?;
    Ok(patch::patch(chip, search::mend(circuit, &space, &targets, steps), &matches))
}
