//! Trials as someone would write them without mcspice: whole-circuit decks on the unmodified
//! models, with no starting values. The tests hold each shortcut against them.

use crate::experiment::containment::Trial;
use crate::experiment::testbench::Testbench;
use crate::spice::Job;
use crate::tech::Fidelity;

/// Without starting values.
pub fn unaided(deck: &str) -> String {
    deck.lines()
        .filter(|line| !line.starts_with(".nodeset"))
        .flat_map(|line| [line, "\n"])
        .collect()
}

pub fn job(bench: &Testbench, trial: &Trial) -> Job {
    let job = Trial {
        gates: bench.circuit.cells(),
        fidelity: Fidelity::Exact,
        relaxed: false,
        ..trial.clone()
    }
    .job(bench, 1.0);
    Job { circuit: unaided(&job.circuit), ..job }
}
