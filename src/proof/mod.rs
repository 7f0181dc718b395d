//! Whether a netlist's ternary evaluation meets its specification, and which inputs
//! bring an M to which gates. An input is one trit for each input net.

mod check;
mod cone;
mod constrained;
mod cover;
mod equivalence;
mod expected;
mod exposure;
mod finding;
mod formula;
mod hidden;
mod inputs;
mod mismatch;
mod problem;
mod prover;
mod sat;
mod setup;
mod shape;
mod space;
mod survey;
#[cfg(test)]
mod tests;
mod transparency;
mod worst_inputs;

pub use check::{check, check_sample};
pub use constrained::{ConstrainedLogic, broken_word, explain, is_allowed};
pub use cover::{Coverage, CoveringInput, Situation, cover};
pub use equivalence::Correspondence;
pub use expected::expected;
pub use finding::{HazardFinding, PathStep};
pub use hidden::Hidden;
pub use inputs::{all_inputs, input_count, random_input};
pub use mismatch::{CheckMethod, LogicCheck, Mismatch};
pub use problem::{Problem, SortingTask};
pub use prover::Decision;
pub use setup::ProofSetup;
pub use survey::{Crossing, EndpointResult, HazardSurvey, WaivedHazard};
pub use worst_inputs::{
    Alternative, NoiseGoal, Switching, TermRole, WeightedTerm, WorstInput, worst_inputs,
};

/// The largest `max_m` of a closure specification. Its formula holds a copy of the circuit for
/// each of the 2^`max_m` resolutions.
pub const MAX_M: usize = 6;

/// How many inputs one bit-parallel evaluation takes.
const LANES: usize = u64::BITS as usize;
