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
/// A spared slice runs after all if its couplings add up to so many bands. The rest is for what a sum
/// leaves out, such as a glitch that passes through a gate.
const THREAT: f64 = 0.75;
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
        let is_scouted = is_open && worst_v(&seen) < FAR_INSIDE * bench.conditions().band_v();
        if is_scouted {
            let mut threats_v = scout::threats_v(engine, bench, &spared, evidence).into_iter();
            let is_threat =
                |_: &mut Trial| threats_v.next() >= Some(THREAT * bench.conditions().band_v());
            let suspects: Vec<Trial> = spared.extract_if(.., is_threat).collect();
            promote(&mut seen, run("edges", &suspects, evidence));
        }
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
            let lively = self
                .lively(&bench, &seen, rations)
                .into_iter()
                .filter(|(key, _)| tried.insert(key.clone()));
            let trials: Vec<Trial> = plotted.drain(..).chain(lively.map(|pair| pair.1)).collect();
            if trials.is_empty() {
                break;
            }
            seen.extend(run("sweep, oscillation, latch", &trials, evidence));
        }
        evidence.note((!spared.is_empty()).then(|| spared_note(is_scouted)));
        seen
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

    /// The oscillation and the latch on the inputs that edges disturbed most, each known by its input
    /// and its place among that input's.
    fn lively(
        &self,
        bench: &Testbench,
        seen: &[Observation],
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
        oscillations(bench, worst, rations).into_iter().enumerate().flat_map(on_input).collect()
    }
}

fn spared_note(is_scouted: bool) -> String {
    let mut note = String::from(
        "To bound the time, some covering inputs got edges on only a part of their slice, or by injection.",
    );
    if is_scouted {
        note += &format!(" Their couplings add up to under {:.0} % of the band.", 100.0 * THREAT);
    }
    note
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
