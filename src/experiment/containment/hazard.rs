//! Takes the logic layer's mismatches to the transistors, to see whether a waveform shows them.

use std::cmp::Reverse;

use super::bisection::{bisect, budget};
use super::judge::observe_on;
use super::observation::{CLEARLY, Excursion, Observation};
use super::plan;
use super::{Stimulus, Trial};
use crate::engine::Engine;
use crate::experiment::circuit::Circuit;
use crate::experiment::evidence::{Evidence, Layer, Witness};
use crate::experiment::recording::Recording;
use crate::experiment::testbench::Testbench;
use crate::logic::{Trit, spell};
use crate::proof::{self, Mismatch};

/// So many mismatches are simulated and reported.
pub const MAX_REPRODUCED: usize = 4;
/// The most side inputs that a witness names.
const SIDES_SHOWN: usize = 24;

/// The witness that logic alone gives.
pub fn logic_witness(circuit: &Circuit, mismatch: &Mismatch) -> Witness {
    let output = || circuit.netlist.output_names().swap_remove(mismatch.output);
    let subject = mismatch.word.as_ref().map_or_else(output, |word| word.name.clone());
    let finding = proof::explain(&circuit.netlist, &circuit.spec, mismatch);
    let (due, got) = match mismatch.word.as_ref().zip(finding.as_ref()) {
        Some((word, finding)) => (format!("in {} code", word.encoding), spell(&finding.got)),
        None => (mismatch.expected.to_string(), mismatch.got.to_string()),
    };
    let named = finding.map(|it| {
        format!(" whenever {}", it.condition(SIDES_SHOWN, |net| circuit.netlist.net_name(net)))
    });
    let gate = mismatch.origin.map(|gate| {
        format!(
            "{} ({})",
            circuit.netlist.net_name(circuit.netlist.net_of(gate)),
            circuit.netlist.kind_of(gate).name
        )
    });
    let origin =
        gate.as_ref().map_or(String::new(), |gate| format!("; the hazard arises at {gate}"));
    Witness {
        layer: Layer::Logic,
        input: circuit.netlist.spell_input(&mismatch.input),
        cause: format!(
            "{subject} must be {due}, and the gates give {got}{}{origin}",
            named.unwrap_or_default()
        ),
        subject,
        gate,
        reproduced: false,
        deviation_v: None,
        deck: None,
    }
}

/// Adds a witness for each of the first mismatches, those that ngspice reproduces first. Gives the
/// waveforms of the very first.
pub fn reproduce(
    engine: &Engine,
    bench: Testbench,
    mismatches: &[Mismatch],
    evidence: &mut Evidence,
) -> Option<Recording> {
    let mismatches = &mismatches[..mismatches.len().min(MAX_REPRODUCED)];
    let screened = screen(engine, bench, mismatches, evidence);
    let trials: Vec<Trial> = mismatches
        .iter()
        .filter_map(|mismatch| confirmation(&bench, mismatch, &screened))
        .collect();
    let confirmed = evidence.admit_all(observe_on(engine, "witnesses", bench, &trials));
    let mut found: Vec<RecordedWitness> =
        mismatches.iter().map(|mismatch| recorded_witness(&bench, mismatch, &confirmed)).collect();
    // The clearest first, to a tenth of the supply.
    found.sort_by_key(|RecordedWitness { witness, .. }| {
        let tenths = |off_v: f64| (10.0 * off_v / bench.conditions().vdd_v).round() as u64;
        Reverse((witness.reproduced, witness.deviation_v.map(tenths)))
    });
    let recording = found.first_mut().and_then(|first| first.recording.take());
    evidence.witnesses.extend(found.into_iter().map(|it| it.witness));
    recording
}

struct RecordedWitness {
    witness: Witness,
    recording: Option<Recording>,
}

/// How far the mismatch's output moved, if `seen` is of its input.
fn at_output(circuit: &Circuit, mismatch: &Mismatch, seen: &Observation) -> Option<Excursion> {
    if seen.trial.input != mismatch.input {
        return None;
    }
    let output = circuit.outputs[mismatch.output];
    seen.outputs.iter().copied().find(|excursion| excursion.net == output)
}

/// Tries the cheapest and most robust stimulus first, and the next only where that shows nothing clear.
fn screen(
    engine: &Engine,
    bench: Testbench,
    mismatches: &[Mismatch],
    evidence: &mut Evidence,
) -> Vec<Observation> {
    let circuit = bench.circuit;
    let clear_v = CLEARLY * bench.conditions().band_v();
    let attempts: [fn(&Circuit, &[Trit]) -> Trial; 3] = [
        |circuit, input| Trial::on_slice(circuit, input, Stimulus::Edges),
        |circuit, input| Trial::on_slice(circuit, input, Stimulus::Oscillation),
        plan::thorough_sweep,
    ];
    let mut screened: Vec<Observation> = Vec::new();
    for attempt in attempts {
        let mut trials: Vec<Trial> = Vec::new();
        for mismatch in mismatches {
            let mut known = screened.iter().filter_map(|seen| at_output(circuit, mismatch, seen));
            if known.any(|excursion| excursion.deviation_v > clear_v) {
                continue;
            }
            let trial = attempt(circuit, &mismatch.input);
            let gates = trial.around(circuit, &[circuit.outputs[mismatch.output]]);
            trials.push(Trial { gates, ..trial });
        }
        screened.extend(bisect(engine, "hazards", bench, &trials, budget(circuit), evidence));
    }
    screened
}

/// The trial that confirms the screening run in which the mismatch's output moved most.
fn confirmation(bench: &Testbench, mismatch: &Mismatch, screened: &[Observation]) -> Option<Trial> {
    let own =
        screened.iter().filter_map(|seen| Some((seen, at_output(bench.circuit, mismatch, seen)?)));
    let (seen, excursion) = own.max_by(|(_, a), (_, b)| a.deviation_v.total_cmp(&b.deviation_v))?;
    Some(seen.confirmation_of(bench, &[excursion.net], excursion.deviation_v))
}

/// The logic's witness, with what a confirming run showed of it.
fn recorded_witness(
    bench: &Testbench,
    mismatch: &Mismatch,
    confirmed: &[Observation],
) -> RecordedWitness {
    let mut witness = logic_witness(bench.circuit, mismatch);
    // A waveform can show only that a single output leaves a stable value.
    if mismatch.expected != Trit::M && mismatch.word.is_none() {
        for seen in confirmed {
            if let Some(excursion) = at_output(bench.circuit, mismatch, seen)
                && let Some(record) = &seen.record
            {
                witness.reproduced = bench.conditions().violates(excursion.deviation_v);
                witness.deviation_v = Some(excursion.deviation_v);
                witness.deck = Some(record.deck_for(bench, &seen.trial, Some(excursion)));
                return RecordedWitness { witness, recording: Some(record.recording.clone()) };
            }
        }
    }
    RecordedWitness { witness, recording: None }
}
