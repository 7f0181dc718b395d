//! Refines sweeps on ever smaller decks.
//!
//! At DC a gate does not load its driver, and in a short stretch of the input few nets jump. So each
//! such stretch is swept again on only the gates that lead to those nets or read them.

use super::judge::observe_on;
use super::observation::{Jump, Observation};
use super::stimulus::Stimulus;
use super::trial::Trial;
use crate::engine::Engine;
use crate::experiment::circuit::Circuit;
use crate::experiment::evidence::Evidence;
use crate::experiment::testbench::Testbench;
use crate::netlist::GateId;
use crate::spice::{NOISE_V, ZOOM};

/// On so few gates, a further zoom in the same deck costs less than loading a smaller one.
const FEW_GATES: usize = 16;

/// The gates of all decks together, for each gate of the circuit. Those of a sorter need about 50.
const BUDGET: usize = 60;
/// A smaller circuit gets the budget of one with so many gates.
const LEAST_GATES: usize = 500;

const BUDGET_NOTE: &str = "To bound the run time, the DC sweeps were not refined for the deepest \
    gates, which only a very narrow range of input voltage holds metastable.";

/// The most gates that all decks together may have. Wide windows come first, so the deepest go without.
pub fn budget(circuit: &Circuit) -> usize {
    BUDGET * circuit.netlist.gates.len().max(LEAST_GATES)
}

/// What each of the `sweeps` sees, but for those whose first line failed or was beyond the budget.
pub fn bisect(
    engine: &Engine,
    stage: &str,
    bench: Testbench,
    sweeps: &[Trial],
    budget: usize,
    evidence: &mut Evidence,
) -> Vec<Observation> {
    let vdd_v = bench.conditions().vdd_v;
    let mut merged: Vec<Option<Observation>> = vec![None; sweeps.len()];
    let mut open: Vec<(usize, Trial)> = sweeps.iter().cloned().enumerate().collect();
    let mut left = Some(budget);
    while !open.is_empty() {
        open.sort_by_key(|(_, part)| part.gates.len());
        open.retain(|(_, part)| {
            left = left.and_then(|left| left.checked_sub(part.gates.len()));
            left.is_some()
        });
        let (owners, mut parts): (Vec<usize>, Vec<Trial>) = open.drain(..).unzip();
        let stopped: Vec<bool> = parts.iter_mut().map(|part| stop_early(part, vdd_v)).collect();
        let results = observe_on(engine, stage, bench, &parts);
        for ((owner, stopped), result) in owners.into_iter().zip(stopped).zip(results) {
            let Some(mut seen) = evidence.admit(result) else { continue };
            let jumps = std::mem::take(&mut seen.jumps);
            if stopped {
                for jump in jumps {
                    open.push((owner, zoom(bench.circuit, &sweeps[owner], jump)));
                }
            }
            match &mut merged[owner] {
                Some(whole) => whole.absorb(seen),
                first => *first = Some(Observation { trial: sweeps[owner].clone(), ..seen }),
            }
        }
    }
    if left.is_none() {
        evidence.say(BUDGET_NOTE);
    }
    merged.into_iter().flatten().collect()
}

/// Leaves the finer zooms to other decks, if there are any and they can start above the noise.
fn stop_early(part: &mut Trial, vdd_v: f64) -> bool {
    let Stimulus::Sweep { paths, steps, finest_v, .. } = &mut part.stimulus else { return false };
    let zooms = if part.gates.len() <= FEW_GATES { ZOOM } else { 1 };
    let spacing_v = paths[0].length() * vdd_v / (*steps * zooms) as f64;
    let stops = spacing_v > finest_v.max(ZOOM as f64 * NOISE_V);
    if stops {
        *finest_v = 2.0 * spacing_v;
    }
    stops
}

fn zoom(circuit: &Circuit, sweep: &Trial, Jump { path, nets, mut start_v }: Jump) -> Trial {
    let Stimulus::Sweep { finest_v, .. } = sweep.stimulus else { unreachable!("only sweeps jump") };
    let values = circuit.netlist.evaluate(&sweep.input);
    let readers = nets.iter().flat_map(|&net| &circuit.readers[net]).map(|reader| reader.gate);
    let drivers = nets.iter().filter_map(|&net| circuit.netlist.driver(net));
    let targets: Vec<GateId> = readers.chain(drivers).filter(|&gate| sweep.has(gate)).collect();
    let gates = circuit.paths_to(&targets, &values);
    start_v.retain(|start| {
        circuit.netlist.driver(start.net).is_some_and(|gate| gates.binary_search(&gate).is_ok())
    });
    Trial {
        gates,
        start_v,
        stimulus: Stimulus::Sweep { paths: vec![path], steps: ZOOM, tracked: nets, finest_v },
        ..sweep.clone()
    }
}
