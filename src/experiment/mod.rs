//! Plans decks and judges what they give.

pub mod area;
pub mod causes;
pub mod cells;
pub mod check;
pub mod circuit;
pub mod containment;
pub mod cutout;
pub mod endpoint;
pub mod estimate;
pub mod evidence;
pub mod flip_flop;
pub mod fo4;
pub mod pace;
mod pattern;
pub mod probe;
pub mod pvt;
pub mod recording;
pub mod reliability;
pub mod run;
mod settling;
pub mod subject;
pub mod sweep;
pub mod testbench;
pub mod timing;
pub mod variation;

#[cfg(test)]
pub mod tests;

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Effort {
    /// Every situation by injection, and the other stimuli on a few inputs
    Quick,
    /// Every situation from the input where that reaches, and under edges
    Standard,
    /// Also every input, through its slices; in `sweep`, every transient at every point instead
    Exhaustive,
}

impl fmt::Display for Effort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Effort::Quick => "quick",
            Effort::Standard => "standard",
            Effort::Exhaustive => "exhaustive",
        })
    }
}

/// How far an experiment goes.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub effort: Effort,
    pub seed: u64,
    /// Whether to stop at the first violation.
    pub fail_fast: bool,
}

/// Runs two tasks on a thread each, and gives both results.
fn both<A, B: Send>(first: impl FnOnce() -> A, second: impl FnOnce() -> B + Send) -> (A, B) {
    std::thread::scope(|scope| {
        let other = scope.spawn(second);
        (first(), other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
