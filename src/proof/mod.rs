//! Whether a netlist's ternary evaluation meets its specification, and which inputs
//! bring an M to which gates. An input is one trit for each input net.

mod check;
mod cover;
mod expected;
mod formula;
mod inputs;
mod mismatch;
mod sat;
#[cfg(test)]
mod tests;

pub use check::{Check, Method, check, check_sample};
pub use cover::{Coverage, CoveringInput, Situation, cover};
pub use expected::expected;
pub use inputs::{all_inputs, input_count, random_input};
pub use mismatch::Mismatch;

/// The largest `max_m` of a closure specification. Its formula holds a copy of the circuit for
/// each of the 2^`max_m` resolutions.
pub const MAX_M: usize = 6;

/// How many inputs one bit-parallel evaluation takes.
const LANES: usize = u64::BITS as usize;
