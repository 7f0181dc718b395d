//! Runs what the circuit layer tries in time: edges on every situation, then the oscillation and the
//! latch where edges did most. The rations hold only while the verdict is in no doubt.

use std::collections::BTreeSet;

use super::judge::observe_on;
use super::latch::Latch;
use super::observation::{CLEARLY, FAR_INSIDE, Observation, ranked, situations, worst_v};
use super::ration::{oscillations, parts, rations, slices};
use super::stimulus::Stimulus;
use super::trial::Trial;
use super::{bisected, plan, scout};
use crate::engine::Engine;
use crate::experiment::Effort;
use crate::experiment::circuit::Circuit;
use crate::experiment::evidence::Evidence;
use crate::experiment::testbench::Testbench;
use crate::logic::Trit;
use crate::proof::CoveringInput;

/// A part lacks some of its loads, so those among so many worst trials run again as slices,
const PROMOTED: usize = 4;
/// in up to so many rounds.
const ROUNDS: usize = 3;
/// A slice whose couplings add up to so many bands gets edges and the oscillation, whatever the rations. The
/// rest of the band is for what a sum leaves out, such as a glitch that passes through a gate.
const THREAT: f64 = 0.75;
/// The same where other conditions repeat the worst trials. There a glitch can take twice the share.
const REPEATED_THREAT: f64 = 0.4;
/// So many of the inputs that get the oscillation also get the latch.
const LATCHED: usize = 2;

#[derive(Clone, Copy)]
pub struct Programme<'a> {
    pub covering: &'a [CoveringInput],
    pub effort: Effort,
    pub rations: f64,
    pub latch: Option<&'a Latch>,
    /// The input whose sweep and latch are recorded for the plots.
    pub featured: Option<&'a [Trit]>,
    pub fail_fast: bool,
    /// Whether it chooses the transients for other conditions.
    pub is_nominal: bool,
}

impl<'a> Programme<'a> {
    pub fn new(covering: &'a [CoveringInput], effort: Effort) -> Programme<'a> {
        Programme {
            covering,
            effort,
            rations: rations(effort),
            latch: None,
            featured: None,
            fail_fast: false,
            is_nominal: false,
        }
    }

    /// Edges, and then the oscillation and the latch. As soon as any of them or of the `earlier` trials
    /// comes close to the band, the rest runs without rations.
    pub fn run(
        &self,
        engine: &Engine,
        bench: Testbench,
        earlier: &[Observation],
        evidence: &mut Evidence,
    ) -> Vec<Observation> {
        let is_open = evidence.witnesses.is_empty();
        let run = |stage: &str, trials: &[Trial], evidence: &mut Evidence| {
            evidence.admit_all(observe_on(engine, stage, bench, trials))
        };
        let (mut seen, mut spared) =
            self.edges(&bench, |stage, trials| run(stage, trials, evidence));
        let is_gross = |seen: &[Observation]| worst_v(seen) > CLEARLY * bench.conditions().band_v();
        let is_scouted = is_open && self.effort != Effort::Quick && !is_gross(&seen);
        let mut threats =
            if is_scouted { self.threats(engine, bench, evidence) } else { BTreeSet::new() };
        let suspects: Vec<Trial> =
            spared.extract_if(.., |it| threats.contains(it.input.as_slice())).collect();
        promote(&mut seen, run("edges", &suspects, evidence));
        let (mut rations, mut tried, mut plotted) =
            (self.rations, BTreeSet::new(), self.plotted(bench.circuit));
        loop {
            let worst_v = worst_v(earlier).max(worst_v(&seen));
            if self.fail_fast && bench.conditions().violates(worst_v) {
                break;
            }
            if is_open && rations.is_finite() && is_close(&bench, worst_v) {
                rations = f64::INFINITY;
                promote(&mut seen, run("edges", &std::mem::take(&mut spared), evidence));
            }
            if is_gross(&seen) {
                threats.clear();
            }
            let lively = self
                .lively(&bench, &seen, &threats, rations)
                .into_iter()
                .filter(|(key, _)| tried.insert(key.clone()));
            let trials: Vec<Trial> = plotted.drain(..).chain(lively.map(|pair| pair.1)).collect();
            if trials.is_empty() {
                break;
            }
            seen.extend(run("sweep, oscillation, latch", &trials, evidence));
        }
        let is_cut = self
            .lively(&bench, &seen, &threats, f64::INFINITY)
            .iter()
            .any(|pair| !tried.contains(&pair.0));
        evidence.note(self.note(!spared.is_empty(), is_cut, is_scouted && !is_gross(&seen)));
        seen
    }

    fn threat(&self) -> f64 {
        if self.is_nominal { REPEATED_THREAT } else { THREAT }
    }

    /// The covering inputs whose couplings come near the band.
    fn threats(
        &self,
        engine: &Engine,
        bench: Testbench,
        evidence: &mut Evidence,
    ) -> BTreeSet<&'a [Trit]> {
        let inputs: Vec<&[Trit]> = self.covering.iter().map(|it| it.input.as_slice()).collect();
        let threats_v = scout::threats_v(engine, bench, &inputs, evidence);
        let near_v = self.threat() * bench.conditions().band_v();
        inputs
            .into_iter()
            .zip(threats_v)
            .filter(|pair| pair.1 >= near_v)
            .map(|pair| pair.0)
            .collect()
    }

    /// What the rations left out.
    fn note(
        &self,
        are_edges_cut: bool,
        is_oscillation_cut: bool,
        is_scouted: bool,
    ) -> Option<String> {
        let cut = match (are_edges_cut, is_oscillation_cut) {
            (true, true) => {
                "edges on only a part of their slice, or by injection, and fewer got the oscillation"
            }
            (true, false) => "edges on only a part of their slice, or by injection",
            (false, true) => "no oscillation",
            (false, false) => return None,
        };
        let mut note = format!("To bound the time, some covering inputs got {cut}.");
        if is_scouted {
            let condition = if self.is_nominal { " at the nominal condition" } else { "" };
            note += &format!(
                " Their couplings add up to under {:.0} % of the band{condition}.",
                100.0 * self.threat()
            );
        }
        Some(note)
    }

    /// Edges from the input, on slices or their parts; and by injection where an M pin did not swing. A
    /// net can be M in the model and still keep its value in every resolution. Also gives the spared slices.
    fn edges(
        &self,
        bench: &Testbench,
        mut run: impl FnMut(&str, &[Trial]) -> Vec<Observation>,
    ) -> (Vec<Observation>, Vec<Trial>) {
        let Programme { covering, effort, rations, .. } = *self;
        let swung = |seen: &[Observation]| {
            situations(bench.circuit, seen.iter().map(|it| (&it.trial, &it.swung)))
        };
        let (chosen, mut spared) = slices(bench, bisected(covering, effort), rations);
        let mut seen = run("edges", &chosen);
        seen.extend(run(
            "edges",
            &parts(bench, covering, &chosen, &spared, &swung(&seen), rations),
        ));
        let trials = plan::remainder(bench.circuit, covering, &swung(&seen), Trial::injected_edges);
        seen.extend(run("injected edges", &trials));
        for _ in 0..ROUNDS {
            let worst: Vec<&Observation> = ranked(seen.iter()).into_iter().take(PROMOTED).collect();
            let is_due =
                |slice: &mut Trial| worst.iter().any(|seen| seen.trial.input == slice.input);
            let whole = run("edges", &spared.extract_if(.., is_due).collect::<Vec<Trial>>());
            promote(&mut seen, whole);
        }
        (seen, spared)
    }

    fn plotted(&self, circuit: &Circuit) -> Vec<Trial> {
        let Some(input) = self.featured else { return Vec::new() };
        let latched = self.latch.into_iter().flat_map(|latch| latch.trials(circuit, input));
        let latched = latched.map(|trial| plan::with_outputs(circuit, trial));
        [plan::plotted_sweep(circuit, input)].into_iter().chain(latched).collect()
    }

    /// The oscillation and the latch on the inputs that edges disturbed most, and the oscillation on the
    /// `threats`. Each is known by its input and its place among that input's.
    fn lively(
        &self,
        bench: &Testbench,
        seen: &[Observation],
        threats: &BTreeSet<&[Trit]>,
        rations: f64,
    ) -> Vec<((Vec<Trit>, usize), Trial)> {
        let pulsed = seen.iter().filter(|seen| {
            self.effort != Effort::Quick && matches!(seen.trial.stimulus, Stimulus::Edges)
        });
        let worst = ranked(pulsed).into_iter().map(|seen| &seen.trial);
        let on_input = |(rank, oscillation): (usize, Trial)| {
            let latch = self.latch.filter(|_| rank < LATCHED).into_iter();
            let latched: Vec<Trial> =
                latch.flat_map(|latch| latch.trials(bench.circuit, &oscillation.input)).collect();
            [oscillation]
                .into_iter()
                .chain(latched)
                .enumerate()
                .map(|(place, trial)| ((trial.input.clone(), place), trial))
        };
        let oscillation = |input: &&[Trit]| {
            ((input.to_vec(), 0), Trial::on_slice(bench.circuit, input, Stimulus::Oscillation))
        };
        let ranked = oscillations(bench, worst, rations).into_iter().enumerate().flat_map(on_input);
        ranked.chain(threats.iter().map(oscillation)).collect()
    }
}

/// Puts edges on `whole` slices in place of those on their parts.
fn promote(seen: &mut Vec<Observation>, whole: Vec<Observation>) {
    let inputs: BTreeSet<&Vec<Trit>> = whole.iter().map(|it| &it.trial.input).collect();
    seen.retain(|it| {
        !matches!(it.trial.stimulus, Stimulus::Edges) || !inputs.contains(&it.trial.input)
    });
    seen.extend(whole);
}

/// Whether the worst net is not clearly out of its band, but a somewhat worse input could take it out.
fn is_close(bench: &Testbench, worst_v: f64) -> bool {
    (FAR_INSIDE..CLEARLY).contains(&(worst_v / bench.conditions().band_v()))
}
