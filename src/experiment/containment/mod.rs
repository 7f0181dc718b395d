//! Layer 3: the assembled circuit, with M on its inputs and at every gate.

mod control;
pub mod exhaustive;
pub mod hazard;
mod judge;
mod latch;
pub mod plan;
mod trial;

use std::collections::BTreeSet;

pub use control::Control;
pub use judge::{Observation, observe, observe_on};
pub use latch::Latch;
pub use trial::{Stimulus, Trial};

use super::Effort;
use super::circuit::Circuit;
use super::evidence::{Doubt, Evidence, Witness};
use super::recording::Recording;
use super::testbench::Testbench;
use crate::engine::Engine;
use crate::logic::Trit;
use crate::netlist::GateId;
use crate::proof::{Coverage, CoveringInput, Situation};
use exhaustive::Exhaustive;

/// `--effort quick` bisects and pulses only so many of the covering inputs.
pub const QUICK_PROBES: usize = 6;
/// The inputs that edges disturbed most also get the oscillation, and fewer the latch.
const OSCILLATED: usize = 8;
const LATCHED: usize = 2;
/// Screening shortcuts err by a few per cent, so results past this share of the band are confirmed,
const NEAR_BAND: f64 = 0.85;
/// though never more than so many.
const MAX_CONFIRMED: usize = 4;

/// How a situation's M pins were held between the bands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drive {
    Input,
    Injection,
}

#[derive(Clone, Debug)]
pub struct Held {
    pub situation: Situation,
    pub input: Vec<Trit>,
    /// How many gates the M has passed before it reaches this one.
    pub depth: usize,
    pub drive: Option<Drive>,
}

/// The furthest that any stable net moved.
#[derive(Clone, Debug)]
pub struct Worst {
    pub deviation_v: f64,
    pub net: String,
    pub input: String,
    pub stimulus: &'static str,
    pub deck: Option<String>,
}

/// The plotted sweep, and the most that the supply gave during it.
#[derive(Clone, Debug)]
pub struct Showcase {
    pub recording: Recording,
    pub deck: String,
    pub peak_current_a: f64,
    pub current_deck: String,
}

#[derive(Clone, Debug, Default)]
pub struct Containment {
    pub situations: Vec<Held>,
    /// Every trial on the circuit, without waveforms but for the few that were recorded.
    pub observations: Vec<Observation>,
    pub worst: Option<Worst>,
    pub showcase: Option<Showcase>,
    /// The balanced latch, and the circuit's answer when it resolves to 0 and to 1.
    pub latch: Option<(Latch, Vec<Recording>)>,
    pub exhaustive: Option<Exhaustive>,
    /// The waveforms of the first witness.
    pub violation: Option<Recording>,
    pub evidence: Evidence,
}

impl Containment {
    /// `featured` is the input to plot, if not the one that [`plan::showcase`] picks.
    pub fn run(
        engine: &Engine,
        bench: Testbench,
        coverage: &Coverage,
        effort: Effort,
        seed: u64,
        featured: Option<&[Trit]>,
    ) -> Containment {
        let mut result = Containment::default();
        let probes = &coverage.inputs;
        let some = bisected(probes, effort);
        let featured =
            featured.map(<[Trit]>::to_vec).or_else(|| plan::showcase(bench.circuit, probes));
        result.hold(engine, bench, probes, some);
        result.observations.extend(pulse(engine, bench, probes, some, &mut result.evidence));
        if let Some(input) = &featured {
            result.plot(engine, bench, input, effort);
            if effort != Effort::Quick {
                result.oscillate_and_latch(engine, bench, input);
            }
        }
        if effort == Effort::Exhaustive {
            let (exhaustive, seen) = exhaustive::run(engine, bench, seed, &mut result.evidence);
            result.exhaustive = Some(exhaustive);
            result.observations.extend(seen);
        }
        result.conclude(engine, bench);
        result
    }

    /// Only the given trials, as on an assembled network.
    pub fn sample(engine: &Engine, bench: Testbench, trials: &[Trial]) -> Containment {
        let mut result = Containment::default();
        result.try_all(engine, "network", bench, trials);
        result.conclude(engine, bench);
        result
    }

    pub fn driven(&self) -> usize {
        self.situations.iter().filter(|held| held.drive.is_some()).count()
    }

    /// How many inputs were simulated, directly or through their slices.
    pub fn inputs_covered(&self) -> usize {
        let direct = || {
            self.observations
                .iter()
                .map(|seen| &seen.trial.input)
                .collect::<BTreeSet<&Vec<Trit>>>()
                .len()
        };
        self.exhaustive.as_ref().map_or_else(direct, |exhaustive| exhaustive.inputs_covered)
    }

    /// Runs trials, and returns what they saw.
    fn try_all(
        &mut self,
        engine: &Engine,
        stage: &str,
        bench: Testbench,
        trials: &[Trial],
    ) -> &[Observation] {
        let first = self.observations.len();
        self.observations.extend(self.evidence.admit_all(observe_on(engine, stage, bench, trials)));
        &self.observations[first..]
    }

    /// Holds every situation: from the input on `bisected`, and by injection wherever that fails.
    fn hold(
        &mut self,
        engine: &Engine,
        bench: Testbench,
        probes: &[CoveringInput],
        bisected: &[CoveringInput],
    ) {
        let circuit = bench.circuit;
        let trials: Vec<Trial> =
            bisected.iter().map(|probe| plan::bisection(circuit, probe)).collect();
        let by_input = reached(circuit, self.try_all(engine, "bisection", bench, &trials));
        let trials = plan::injections(circuit, probes, &by_input, Trial::injection);
        let injected = reached(circuit, self.try_all(engine, "injection", bench, &trials));
        for probe in probes {
            let values = circuit.netlist.evaluate(&probe.input);
            let depths = circuit.depths(|net| values[net] == Trit::M);
            self.situations.extend(probe.situations.iter().map(|situation| {
                Held {
                    situation: situation.clone(),
                    input: probe.input.clone(),
                    depth: depths[circuit.netlist.net_of(situation.gate)] - 1,
                    drive: [(&by_input, Drive::Input), (&injected, Drive::Injection)]
                        .into_iter()
                        .find_map(|(set, drive)| set.contains(situation).then_some(drive)),
                }
            }));
        }
        self.evidence.doubts.extend(undriven(self.situations.len() - self.driven()));
    }

    fn plot(&mut self, engine: &Engine, bench: Testbench, input: &[Trit], effort: Effort) {
        let slice = plan::plotted_sweep(bench.circuit, input);
        let trial = if effort == Effort::Quick { slice } else { slice.widened(bench.circuit) };
        let record = self
            .try_all(engine, "sweep", bench, std::slice::from_ref(&trial))
            .first()
            .and_then(|seen| seen.record.clone());
        self.showcase = record.map(|record| Showcase {
            peak_current_a: record.peak_current_a(),
            current_deck: record.current_deck(&bench, &trial),
            recording: record.recording,
            deck: record.deck,
        });
    }

    /// The oscillation and the latch, on the inputs that edges disturbed most and the featured one.
    fn oscillate_and_latch(&mut self, engine: &Engine, bench: Testbench, featured: &[Trit]) {
        let mut trials = oscillations(bench.circuit, &self.observations);
        let inputs: Vec<Vec<Trit>> = trials.iter().map(|trial| trial.input.clone()).collect();
        let latch = self.evidence.admit(Latch::balance(engine, &bench));
        for wave in latch.iter().flat_map(|latch| &latch.waves) {
            let latched = |input: &[Trit]| {
                Trial::on_slice(bench.circuit, input, Stimulus::Latch(wave.clone()))
            };
            trials.push(plan::with_outputs(bench.circuit, latched(featured)));
            trials.extend(inputs.iter().take(LATCHED).map(|input| latched(input)));
        }
        let records = self
            .try_all(engine, "oscillation, latch", bench, &trials)
            .iter()
            .filter_map(|seen| seen.record.as_ref());
        let recordings: Vec<Recording> = records.map(|record| record.recording.clone()).collect();
        self.latch = latch.map(|latch| (latch, recordings));
    }

    /// Repeats the worst trials without shortcuts, and settles the headline and the witnesses.
    fn conclude(&mut self, engine: &Engine, bench: Testbench) {
        let screened = ranked(self.observations.iter());
        let near = screened
            .iter()
            .take_while(|seen| is_near_band(&bench, seen))
            .count()
            .clamp(1, MAX_CONFIRMED);
        let suspects: Vec<Observation> = screened.into_iter().take(near).cloned().collect();
        // The first runs again as it was, for its deck: it is the headline if it stays the worst.
        let again =
            suspects.iter().take(1).map(|seen| Trial { record: true, ..seen.trial.clone() });
        let trials: Vec<Trial> =
            suspects.iter().map(|seen| seen.confirmation(bench.circuit)).chain(again).collect();
        let mut results = observe_on(engine, "confirmation", bench, &trials);
        let repeated = self.evidence.admit_all(results.split_off(suspects.len()));
        let mut recorded = Vec::new();
        for (suspect, result) in suspects.iter().zip(results) {
            let Some(confirmed) = self.evidence.admit(result) else { continue };
            if let Some(Some(witness)) = self.evidence.admit(verify(&bench, suspect, &confirmed)) {
                self.violation = self
                    .violation
                    .take()
                    .or_else(|| Some(confirmed.record.as_ref()?.recording.clone()));
                self.evidence.witnesses.push(witness);
            }
            recorded.push(confirmed);
        }
        self.worst = ranked(recorded.iter().chain(&repeated)).first().and_then(|seen| {
            Some(Worst {
                deviation_v: seen.deviation_v(),
                net: bench.circuit.netlist.net_name(seen.worst?.net),
                input: bench.circuit.netlist.spell_input(&seen.trial.input),
                stimulus: seen.trial.stimulus.name(),
                deck: seen.record.as_ref().map(|record| record.deck.clone()),
            })
        });
        self.observations.extend(recorded);
    }
}

/// The covering inputs that are bisected and pulsed.
pub fn bisected(probes: &[CoveringInput], effort: Effort) -> &[CoveringInput] {
    if effort == Effort::Quick { &probes[..probes.len().min(QUICK_PROBES)] } else { probes }
}

/// Gives every situation an edge: from the input on `pulsed`, and by injection where an M pin did
/// not swing. A net can be M in the model and still keep its value in every resolution.
pub fn pulse(
    engine: &Engine,
    bench: Testbench,
    probes: &[CoveringInput],
    pulsed: &[CoveringInput],
    evidence: &mut Evidence,
) -> Vec<Observation> {
    let mut seen =
        evidence.admit_all(observe_on(engine, "edges", bench, &plan::edges(bench.circuit, pulsed)));
    let swung = situations(bench.circuit, &seen, |seen| &seen.swung);
    let trials = plan::injections(bench.circuit, probes, &swung, Trial::injected_edges);
    seen.extend(evidence.admit_all(observe_on(engine, "injected edges", bench, &trials)));
    seen
}

/// The oscillation, on the inputs that edges disturbed most.
pub fn oscillations(circuit: &Circuit, observations: &[Observation]) -> Vec<Trial> {
    let pulsed = observations.iter().filter(|seen| matches!(seen.trial.stimulus, Stimulus::Edges));
    let worst = ranked(pulsed).into_iter().take(OSCILLATED);
    worst.map(|seen| Trial::on_slice(circuit, &seen.trial.input, Stimulus::Oscillation)).collect()
}

/// Worst first.
pub fn ranked<'a>(observations: impl Iterator<Item = &'a Observation>) -> Vec<&'a Observation> {
    let mut sorted: Vec<&Observation> = observations.collect();
    sorted.sort_by(|a, b| b.deviation_v().total_cmp(&a.deviation_v()));
    sorted
}

pub fn is_near_band(bench: &Testbench, seen: &Observation) -> bool {
    seen.deviation_v() > NEAR_BAND * bench.conditions().band_v()
}

/// The witness of a confirming run. If only the screening run left the band, neither can be trusted.
pub fn verify(
    bench: &Testbench,
    screened: &Observation,
    confirmed: &Observation,
) -> Result<Option<Witness>, Doubt> {
    match (screened.witness(bench), confirmed.witness(bench)) {
        (Some(suspect), None) => Err(Doubt {
            cause: format!(
                "on {}, {} in a slice, but stays in band without shortcuts",
                suspect.input, suspect.cause
            ),
            deck: confirmed.record.as_ref().map(|record| record.deck.clone()),
        }),
        (_, witness) => Ok(witness),
    }
}

/// The situations whose M pins really sat between the bands.
pub fn reached(circuit: &Circuit, observations: &[Observation]) -> BTreeSet<Situation> {
    situations(circuit, observations, |seen| &seen.held)
}

fn situations(
    circuit: &Circuit,
    observations: &[Observation],
    gates: fn(&Observation) -> &[GateId],
) -> BTreeSet<Situation> {
    let situations = observations.iter().flat_map(|seen| {
        let values = circuit.netlist.evaluate(&seen.trial.input);
        gates(seen)
            .iter()
            .map(move |&gate| Situation { gate, pattern: circuit.pattern(gate, &values) })
    });
    situations.collect()
}

pub fn undriven(count: usize) -> Option<Doubt> {
    (count > 0).then(|| {
        Doubt::new(format!("in {count} situations the M pins never sat between the bands"))
    })
}
