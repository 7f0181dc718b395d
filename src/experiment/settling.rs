//! Gives a transient more time until its circuit has come to rest.
//!
//! Each deck's length is a guess. A deck that ends too early could miss a glitch, so it runs again.

use crate::engine::{Engine, JobFailure};
use crate::logic::Trit;
use crate::spice::{Conditions, Job, Trace};
use crate::tech::Cell;

/// The time that a transient gets in each round, as a multiple of the first guess.
pub const STRETCHES: [f64; 3] = [1.0, 4.0, 16.0];

/// Runs `round` on all items, and then with each greater stretch on those that have not settled.
pub fn until_settled<T, R>(
    items: &[T],
    round: impl Fn(&[&T], f64) -> Vec<R>,
    is_settled: impl Fn(&R) -> bool,
) -> Vec<R> {
    let all: Vec<&T> = items.iter().collect();
    let mut results = round(&all, STRETCHES[0]);
    for &stretch in &STRETCHES[1..] {
        let open: Vec<usize> = (0..items.len()).filter(|&at| !is_settled(&results[at])).collect();
        let open_items: Vec<&T> = open.iter().map(|&at| &items[at]).collect();
        for (at, result) in open.into_iter().zip(round(&open_items, stretch)) {
            results[at] = result;
        }
    }
    results
}

/// [`until_settled`] for items that are one deck each. `plan` and `read` get the stretch, and `read`
/// gives `None` for a circuit that is not at rest. `Ok(None)` means that it never was.
pub fn run_until_settled<T: Sync, R: Send>(
    engine: &Engine,
    stage: &str,
    items: &[T],
    plan: impl Fn(&T, f64) -> Job + Sync,
    read: impl Fn(&T, f64, &Job, &Trace) -> Option<R> + Sync,
) -> Vec<Result<Option<R>, JobFailure>> {
    let round = |open: &[&T], stretch: f64| {
        engine.run(
            stage,
            open,
            |item| plan(item, stretch),
            |item, job, trace| read(item, stretch, job, trace),
        )
    };
    until_settled(items, round, |result| !matches!(result, Ok(None)))
}

/// Whether the node `label` inside `cell` stays, through `volts`, at the value that `pattern` on the
/// pins gives it. An edge that came before it is at rest would hide its glitch.
pub fn is_hidden_node_at_rest(
    conditions: Conditions,
    cell: &Cell,
    label: &str,
    pattern: &[Trit],
    volts: &[f64],
) -> bool {
    cell.node_value(label, pattern).is_none_or(|value| conditions.inner_at_rest(volts, value))
}
