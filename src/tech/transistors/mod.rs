//! What follows from the connections of a cell's transistors, without ngspice: its pins, its
//! function, whether it holds state, and whether an output is held while inputs are metastable.

pub mod infer;
pub mod pins;
pub mod register;
pub mod state;
pub mod structure;
pub mod switch;
pub mod toggle;

use crate::logic::Trit;

/// The inputs in one row of a truth table: pin `k` has bit `k` of `row`.
fn row_pattern(row: usize, arity: usize) -> Vec<Trit> {
    (0..arity).map(|pin| Trit::from(row >> pin & 1 == 1)).collect()
}
