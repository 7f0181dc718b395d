//! Finds the permitted inputs on which weighted gates do most, all of them together.
//!
//! One input is not enough: which gates do most depends on their timing, which the weights do not
//! know. So the search lists inputs until every other is outdone by one of them, each gate has had
//! each of its heavy patterns, and the M has come along every path. Then it lists those that
//! differ in how fast or how late the M comes.

mod encoding;
mod search;
#[cfg(test)]
mod tests;
mod timing;

use crate::logic::Trit;
use crate::netlist::{GateId, Net, Netlist, Spec};
use encoding::EncodedGoal;
use search::{Novelty, WorstInputSearch};

/// A pattern on which a gate adds weight.
#[derive(Clone, Debug)]
pub struct Alternative {
    pub pattern: Vec<Trit>,
    /// Whether it counts only while an M pin switches.
    pub switching: Option<Switching>,
    pub weight: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Switching {
    pub net: Net,
    pub from: bool,
}

/// It weighs as much as the heaviest of its alternatives that holds.
#[derive(Clone, Debug)]
pub struct WeightedTerm {
    pub gate: GateId,
    pub alternatives: Vec<Alternative>,
    pub role: TermRole,
    /// A difference in weight that does not make another input worth listing.
    pub tolerance: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TermRole {
    /// It counts towards the threshold, and in comparing inputs.
    Summed,
    /// It counts only in comparing inputs.
    Compared,
    /// The same, but it weighs as much as its heaviest alternative while none of them holds.
    Avoided,
    /// It is made heavy where that costs the others nothing.
    TieBreak,
}

pub struct NoiseGoal {
    /// Only inputs that give this net this value count,
    pub net: Net,
    pub value: bool,
    /// and only those whose summed terms weigh more than this.
    pub threshold: u32,
    pub terms: Vec<WeightedTerm>,
    /// The most inputs to list with one M, and with several.
    pub limits: [usize; 2],
    /// The same for further inputs, which differ only in their timing.
    pub timing_limits: [usize; 2],
    /// The same for any others that give the gates of the summed terms another combination of
    /// patterns.
    pub variant_limits: [usize; 2],
}

/// An input whose Ms all switch.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct WorstInput {
    pub input: Vec<Trit>,
    /// The value from which each M starts.
    pub start: Vec<bool>,
}

#[derive(Clone, Debug)]
pub struct WorstInputs {
    pub inputs: Vec<WorstInput>,
    /// Whether SAT showed that no further input is heavier, or has another pattern or path.
    pub is_complete: bool,
    /// Whether it showed that none has another timing either.
    pub has_every_timing: bool,
}

pub fn worst_inputs(netlist: &Netlist, spec: &Spec, goal: &NoiseGoal) -> WorstInputs {
    let mut search = WorstInputSearch::new(EncodedGoal::new(netlist, spec, goal));
    let is_complete = search.list(&[Novelty::Weight, Novelty::Pattern, Novelty::Path], goal.limits);
    let has_every_timing = is_complete
        && goal.timing_limits != [0; 2]
        && search.list(&[Novelty::Edge, Novelty::Delay], goal.timing_limits);
    search.list(&[Novelty::Variant], goal.variant_limits);
    WorstInputs { inputs: search.listed, is_complete, has_every_timing }
}
