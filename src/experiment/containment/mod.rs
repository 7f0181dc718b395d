//! Layer 3: the assembled circuit, with M on its inputs and at every gate.

pub mod bisection;
mod control;
pub mod exhaustive;
pub mod hazard;
mod judge;
mod latch;
pub mod noise;
mod observation;
pub mod plan;
mod schedule;
mod stimulus;
mod trial;

use std::collections::BTreeSet;

pub use control::ControlExperiment;
pub use judge::{BenchTrial, observe, observe_on};
pub use latch::LatchResult;
pub use observation::{Observation, VictimPeak, ranked, reached};
pub use schedule::{EdgeSchedule, InputEdge};
pub use stimulus::{Stimulus, SweepPath};
pub use trial::Trial;

use super::evidence::{Doubt, Evidence, Witness};
use super::recording::Recording;
use super::testbench::Testbench;
use super::{Effort, Extent};
use crate::engine::Engine;
use crate::logic::Trit;
use crate::proof::{Coverage, CoveringInput, Situation};
use exhaustive::Exhaustive;
use noise::{NetNoise, Noise, NoiseScope, Reachable};

/// `--effort quick` bisects only so many of the covering inputs.
pub const QUICK_INPUTS: usize = 6;

/// So many victims with the highest estimates are simulated even if their estimates clear them, so that
/// the margin is a measurement.
const MEASURED_VICTIMS: usize = 3;
/// The same at quick effort, in a network and at each point of a sweep.
pub const FEW_MEASURED_VICTIMS: usize = 1;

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

/// A net's measured noise takes in its confirmation, so that the plot shows no less than the
/// headline.
fn note_confirmed_noise<'a>(
    nets: &mut [NetNoise],
    confirmed: impl Iterator<Item = &'a Observation>,
) {
    for seen in confirmed {
        let Some(worst) = seen.worst else { continue };
        let noise = nets.iter_mut().find(|noise| noise.net == worst.net);
        if let Some(NetNoise { measured_v: Some(measured_v), .. }) = noise {
            *measured_v = measured_v.max(seen.deviation_v());
        }
    }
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
    /// Every net that a cell drives, the highest estimate first.
    pub nets: Vec<NetNoise>,
    /// Every trial on the circuit, without waveforms but for the few that were recorded.
    pub observations: Vec<Observation>,
    pub worst: Option<Worst>,
    pub showcase: Option<Showcase>,
    pub latch: Option<LatchResult>,
    /// The circuit's answer when the latch resolves to 0 and to 1.
    pub latched: Vec<Recording>,
    pub exhaustive: Option<Exhaustive>,
    /// The waveforms of the first witness.
    pub violation: Option<Recording>,
}

/// Runs trials, and keeps what they saw.
struct TrialRunner<'a> {
    engine: &'a Engine<'a>,
    bench: Testbench<'a>,
    evidence: &'a mut Evidence,
    fail_fast: bool,
    observations: Vec<Observation>,
    nets: Vec<NetNoise>,
}

impl Containment {
    /// `featured` is the input to plot, if not the one that [`plan::showcase`] picks.
    pub fn run(
        engine: &Engine,
        bench: Testbench,
        coverage: &Coverage,
        Extent { effort, seed, fail_fast }: Extent,
        featured: Option<&[Trit]>,
        evidence: &mut Evidence,
    ) -> Containment {
        let inputs = &coverage.inputs;
        let featured =
            featured.map(<[Trit]>::to_vec).or_else(|| plan::showcase(bench.circuit, inputs));
        let mut latch = None;
        if featured.is_some() && effort != Effort::Quick {
            latch = evidence.admit(LatchResult::balance(engine, &bench));
        }
        let mut runner = TrialRunner::new(engine, bench, evidence, fail_fast);
        let situations = if effort == Effort::Quick {
            runner.hold(inputs, bisected(inputs, effort))
        } else {
            let nearest = plan::nearest(bench.circuit, inputs);
            runner.hold(&nearest, &nearest)
        };
        let scope = NoiseScope::new(effort, measured_victims(effort));
        runner.settle_noise(&Reachable::new(bench.circuit, coverage), scope);
        runner.run_featured(featured.as_deref(), latch.as_ref());
        let showcase = runner.showcase();
        let latched = runner.latch_recordings();
        if latched.is_empty() {
            latch = None;
        }
        let mut exhaustive = None;
        if effort == Effort::Exhaustive && !runner.is_over() {
            let swept = exhaustive::run(engine, bench, seed, runner.evidence);
            runner.observations.extend(swept.observations);
            exhaustive = Some(swept.summary);
        }
        Containment { situations, showcase, latch, latched, exhaustive, ..runner.conclude() }
    }

    /// The noise on an assembled network, whose comparator has the `reachable` patterns, and `trials`.
    pub fn assembled(
        engine: &Engine,
        bench: Testbench,
        reachable: &Reachable,
        effort: Effort,
        trials: &[Trial],
        evidence: &mut Evidence,
    ) -> Containment {
        let mut runner = TrialRunner::new(engine, bench, evidence, false);
        runner.settle_noise(
            reachable,
            NoiseScope::new(effort.min(Effort::Standard), FEW_MEASURED_VICTIMS),
        );
        runner.try_all("network", trials);
        runner.conclude()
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
}

impl<'a> TrialRunner<'a> {
    fn new(
        engine: &'a Engine<'a>,
        bench: Testbench<'a>,
        evidence: &'a mut Evidence,
        fail_fast: bool,
    ) -> TrialRunner<'a> {
        TrialRunner {
            engine,
            bench,
            evidence,
            fail_fast,
            observations: Vec::new(),
            nets: Vec::new(),
        }
    }

    fn settle_noise(&mut self, reachable: &Reachable, mut scope: NoiseScope) {
        if self.is_over() {
            return;
        }
        scope.is_thorough &= self.evidence.witnesses.is_empty();
        let noise = Noise::run(self.engine, &[self.bench], reachable, scope).remove(0);
        self.nets = noise.nets;
        self.observations.extend(noise.observations);
        self.evidence.merge(noise.evidence);
    }

    /// The plotted sweep and latch on the `featured` input, and the latch on the noisiest victim.
    fn run_featured(&mut self, featured: Option<&[Trit]>, latch: Option<&LatchResult>) {
        let circuit = self.bench.circuit;
        let mut trials: Vec<Trial> = Vec::new();
        if let Some(input) = featured {
            trials.push(plan::plotted_sweep(circuit, input));
            let latched = latch.into_iter().flat_map(|latch| latch.trials(circuit, input));
            trials.extend(latched.map(|trial| plan::with_outputs(circuit, trial)));
        }
        let transients = self.observations.iter().filter(|it| !it.trial.stimulus.is_static());
        if let (Some(noisiest), Some(latch)) = (ranked(transients).first(), latch) {
            let stimuli = latch.waves.clone().map(Stimulus::Latch);
            trials.extend(stimuli.map(|stimulus| Trial { stimulus, ..noisiest.trial.clone() }));
        }
        self.try_all("sweep and latch", &trials);
    }

    /// Whether `--fail-fast` ends the trials. That cannot give a false pass, as the confirmation turns a
    /// net that is out of band into a witness or a doubt.
    fn is_over(&self) -> bool {
        let violates = |seen: &Observation| self.bench.conditions().violates(seen.deviation_v());
        self.fail_fast && self.observations.iter().any(violates)
    }

    fn try_all(&mut self, stage: &str, trials: &[Trial]) -> &[Observation] {
        if self.is_over() {
            return &[];
        }
        let first = self.observations.len();
        let results = observe_on(self.engine, stage, self.bench, trials);
        self.observations.extend(self.evidence.admit_all(results));
        &self.observations[first..]
    }

    /// Holds every situation: from the input on `bisected`, and by injection wherever that fails.
    fn hold(&mut self, inputs: &[CoveringInput], bisected: &[CoveringInput]) -> Vec<Held> {
        let circuit = self.bench.circuit;
        let trials: Vec<_> =
            bisected.iter().filter_map(|input| plan::bisection(circuit, input)).collect();
        self.observations = bisection::bisect(
            self.engine,
            "bisection",
            self.bench,
            &trials,
            bisection::budget(circuit),
            self.evidence,
        );
        let by_input = reached(circuit, &self.observations);
        let trials = plan::remainder(circuit, inputs, &by_input, Trial::injection);
        let injected = reached(circuit, self.try_all("injection", &trials));
        let mut held = Vec::new();
        for CoveringInput { input, situations } in inputs {
            let values = circuit.netlist.evaluate(input);
            let depths = circuit.depths(|net| values[net] == Trit::M);
            for situation in situations {
                let drive = if by_input.contains(situation) {
                    Some(Drive::Input)
                } else if injected.contains(situation) {
                    Some(Drive::Injection)
                } else {
                    None
                };
                held.push(Held {
                    situation: situation.clone(),
                    input: input.clone(),
                    depth: depths[circuit.netlist.net_of(situation.gate)] - 1,
                    drive,
                });
            }
        }
        if !self.is_over() {
            let count = held.iter().filter(|it| it.drive.is_none()).count();
            self.evidence.doubts.extend(undriven(count));
        }
        held
    }

    /// The recorded sweep on the featured input.
    fn showcase(&self) -> Option<Showcase> {
        let is_recorded_sweep =
            |seen: &&Observation| seen.record.is_some() && seen.trial.stimulus.is_static();
        let seen = self.observations.iter().rfind(is_recorded_sweep)?;
        let record = seen.record.as_ref()?;
        Some(Showcase {
            peak_current_a: record.peak_current_a(),
            current_deck: record.current_deck(&self.bench, &seen.trial),
            recording: record.recording.clone(),
            deck: record.deck.clone(),
        })
    }

    /// The latch's outcomes on the featured input, which are the only recorded transients so far.
    fn latch_recordings(&self) -> Vec<Recording> {
        let transients = self.observations.iter().filter(|seen| !seen.trial.stimulus.is_static());
        transients.filter_map(|seen| Some(seen.record.as_ref()?.recording.clone())).collect()
    }

    /// Repeats the worst trials on the unmodified models, and settles the headline and the witnesses.
    fn conclude(self) -> Containment {
        let TrialRunner { engine, bench, evidence, mut observations, mut nets, .. } = self;
        let mut suspects = ranked(observations.iter());
        let near = suspects.iter().take_while(|seen| is_near_band(&bench, seen)).count();
        // Beside a witness that stands, one more shows how bad it gets.
        let most = if evidence.witnesses.is_empty() { MAX_CONFIRMED } else { 1 };
        suspects.truncate(near.clamp(1, most));
        // The first runs again as it was, for its deck: it is the headline if it stays the worst.
        let again = suspects.first().map(|seen| Trial { record: true, ..seen.trial.clone() });
        let trials: Vec<_> =
            suspects.iter().map(|seen| seen.confirmation(&bench)).chain(again).collect();
        let mut results = observe_on(engine, "confirmation", bench, &trials);
        let repeated = evidence.admit_all(results.split_off(suspects.len()));
        let mut recorded = Vec::new();
        let mut violation = None;
        for (suspect, result) in suspects.iter().zip(results) {
            let Some(confirmed) = evidence.admit(result) else { continue };
            if let Some(Some(witness)) = evidence.admit(verify(&bench, suspect, &confirmed)) {
                violation =
                    violation.or_else(|| Some(confirmed.record.as_ref()?.recording.clone()));
                evidence.witnesses.push(witness);
            }
            recorded.push(confirmed);
        }
        let worst = ranked(recorded.iter().chain(&repeated)).first().and_then(|seen| {
            Some(Worst {
                deviation_v: seen.deviation_v(),
                net: bench.circuit.netlist.net_name(seen.worst?.net),
                input: bench.circuit.netlist.spell_input(&seen.trial.input),
                stimulus: seen.trial.stimulus.name(),
                deck: seen.record.as_ref().map(|record| record.deck.clone()),
            })
        });
        note_confirmed_noise(&mut nets, recorded.iter().chain(&repeated));
        observations.extend(recorded);
        Containment { nets, observations, worst, violation, ..Containment::default() }
    }
}

pub fn measured_victims(effort: Effort) -> usize {
    if effort == Effort::Quick { FEW_MEASURED_VICTIMS } else { MEASURED_VICTIMS }
}

/// The covering inputs that are bisected.
pub fn bisected(covering: &[CoveringInput], effort: Effort) -> &[CoveringInput] {
    if effort == Effort::Quick { &covering[..covering.len().min(QUICK_INPUTS)] } else { covering }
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
                "on {}, {} in the fast simulation of a part of the circuit, but stays in band \
                 without shortcuts, so neither result can be trusted",
                suspect.input, suspect.cause
            ),
            deck: confirmed.record.as_ref().map(|record| record.deck.clone()),
        }),
        (_, witness) => Ok(witness),
    }
}

/// The doubt that `count` untested situations raise.
pub fn undriven(count: usize) -> Option<Doubt> {
    if count == 0 {
        return None;
    }
    Some(Doubt::new(format!(
        "in {count} situations (a gate with one pattern of 0, 1 and M on its pins) the M \
             pins never sat between the bands, so those were not tested"
    )))
}
