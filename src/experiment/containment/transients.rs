//! Gives every situation an edge, in time that grows only with the gates.
//!
//! Covering inputs and their slices both grow with the circuit, so pulsing them all takes quadratic
//! time. Past a ration of work, only some slices run whole. Of the others, the parts run that bring
//! about a new situation, or a net's largest crowd. A part lacks some of its loads, so the worst run
//! again as slices. The ration holds only while the verdict is in no doubt.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::judge::observe_on;
use super::latch::Latch;
use super::observation::{CLEARLY, FAR_INSIDE, Observation, ranked, situations};
use super::scout::{Scout, scouts};
use super::stimulus::Stimulus;
use super::trial::Trial;
use super::{bisected, crowd, plan};
use crate::engine::Engine;
use crate::experiment::Effort;
use crate::experiment::circuit::Circuit;
use crate::experiment::evidence::Evidence;
use crate::experiment::testbench::Testbench;
use crate::logic::Trit;
use crate::proof::{CoveringInput, Situation};

/// In gates simulated for one fan-out-of-four delay, for each gate of the circuit.
const SLICE_RATION: f64 = 150.0;
const PART_RATION: f64 = 350.0;
const SCOUT_RATION: f64 = 150.0;
const OSCILLATION_RATION: f64 = 120.0;

/// In a larger deck each gate costs more, in proportion.
const LINEAR_GATES: f64 = 200.0;
/// Parts among so many worst trials run again as slices, in up to so many rounds.
const PROMOTED: usize = 4;
const ROUNDS: usize = 3;
/// So many of the inputs that edges disturbed most also get the oscillation, and so many the latch.
const OSCILLATED: usize = 8;
const LATCHED: usize = 2;

/// How many of each ration there are. Quick effort pulses few inputs anyway.
pub fn rations(effort: Effort) -> f64 {
    if effort == Effort::Standard { 1.0 } else { f64::INFINITY }
}

/// What the circuit layer tries in time.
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
        let mut run = |stage: &str, trials: &[Trial]| {
            evidence.admit_all(observe_on(engine, stage, bench, trials))
        };
        let (mut seen, mut spared) = self.edges(&bench, &mut run);
        if is_open {
            let suspects = self.suspects(&bench, &seen, &mut spared, &mut run);
            promote(&mut seen, run("edges", &suspects));
        }
        let (mut rations, mut tried, mut plotted) =
            (self.rations, BTreeSet::new(), self.plotted(bench.circuit));
        loop {
            let worst_v =
                earlier.iter().chain(&seen).map(Observation::deviation_v).fold(0.0, f64::max);
            if self.fail_fast && bench.conditions().violates(worst_v) {
                break;
            }
            if is_open && rations.is_finite() && is_close(&bench, worst_v) {
                rations = f64::INFINITY;
                promote(&mut seen, run("edges", &std::mem::take(&mut spared)));
            }
            let lively = self
                .lively(&bench, &seen, rations)
                .into_iter()
                .filter(|(key, _)| tried.insert(key.clone()));
            let trials: Vec<Trial> = plotted.drain(..).chain(lively.map(|pair| pair.1)).collect();
            if trials.is_empty() {
                break;
            }
            seen.extend(run("sweep, oscillation, latch", &trials));
        }
        evidence.note((!spared.is_empty()).then(|| {
            "To bound the time, some covering inputs got edges on only a part of their slice, or by injection.".into()
        }));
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

    /// Takes those slices from `spared` on which a scout comes near the band.
    fn suspects(
        &self,
        bench: &Testbench,
        seen: &[Observation],
        spared: &mut Vec<Trial>,
        mut run: impl FnMut(&str, &[Trial]) -> Vec<Observation>,
    ) -> Vec<Trial> {
        let near_v = FAR_INSIDE * bench.conditions().band_v();
        let worst_v = seen.iter().map(Observation::deviation_v).fold(0.0, f64::max);
        if worst_v >= near_v {
            return Vec::new();
        }
        let mut scouts = scouts(bench.circuit, spared, (near_v / worst_v).ceil() as usize);
        let mut fits = purse(bench, self.rations * SCOUT_RATION);
        scouts.retain(|scout| fits(&scout.trial));
        let mut alarms =
            run("scouts", &scouts.iter().map(|scout| scout.trial.clone()).collect::<Vec<Trial>>());
        alarms.retain(|seen| seen.deviation_v() >= near_v);
        let is_alarmed = |Scout { trial, .. }: &Scout| {
            alarms
                .iter()
                .any(|it| (&it.trial.input, &it.trial.gates) == (&trial.input, &trial.gates))
        };
        let inputs: BTreeSet<Vec<Trit>> = scouts
            .into_iter()
            .filter(is_alarmed)
            .flat_map(|scout| scout.slices)
            .map(|at| spared[at].input.clone())
            .collect();
        spared.extract_if(.., |slice| inputs.contains(&slice.input)).collect()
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

/// Puts edges on `whole` slices in place of those on their parts.
fn promote(seen: &mut Vec<Observation>, whole: Vec<Observation>) {
    let inputs: BTreeSet<&Vec<Trit>> = whole.iter().map(|it| &it.trial.input).collect();
    seen.retain(|it| {
        !matches!(it.trial.stimulus, Stimulus::Edges) || !inputs.contains(&it.trial.input)
    });
    seen.extend(whole);
}

/// Edges on whole slices, those with the largest crowds first: those within the ration, and the others.
pub fn slices(
    bench: &Testbench,
    inputs: &[CoveringInput],
    rations: f64,
) -> (Vec<Trial>, Vec<Trial>) {
    let trial =
        |entry: &CoveringInput| Trial::on_slice(bench.circuit, &entry.input, Stimulus::Edges);
    let mut trials: Vec<Trial> = inputs.iter().map(trial).collect();
    trials.sort_by_cached_key(|trial| {
        Reverse(crowd::on_input(bench, &trial.input).values().map(|it| it.at_once_nm).max())
    });
    // Parts and their promotion would cost as much as a few more slices.
    match afford(bench, trials.clone(), 2.0 * rations * SLICE_RATION) {
        (all, none) if none.is_empty() => (all, none),
        _ => afford(bench, trials, rations * SLICE_RATION),
    }
}

/// Edges on the ways to the crowds that only `spared` slices have, and to the situations that are not
/// `done`. The shortest come first, and crowds beyond the ration are injected.
pub fn parts(
    bench: &Testbench,
    covering: &[CoveringInput],
    chosen: &[Trial],
    spared: &[Trial],
    done: &BTreeSet<Situation>,
    rations: f64,
) -> Vec<Trial> {
    if spared.is_empty() {
        return Vec::new();
    }
    let circuit = bench.circuit;
    let largest = crowd::largest(bench, chosen.iter().chain(spared).map(|it| it.input.as_slice()));
    let crowded = spared.iter().zip(&largest[chosen.len()..]).filter(|pair| !pair.1.is_empty());
    let crowds =
        crowded.map(|(slice, gates)| (Trial::on_way(circuit, &slice.input, gates), Some(gates)));
    let others = plan::remainder(circuit, &plan::nearest(circuit, covering), done, Trial::on_way);
    let mut ways: Vec<_> = crowds.chain(others.into_iter().map(|way| (way, None))).collect();
    ways.sort_by_key(|(way, crowd)| (crowd.is_none(), way.gates.len()));
    let mut fits = purse(bench, rations * PART_RATION);
    let afforded = ways.into_iter().filter_map(|(way, crowd)| {
        if fits(&way) {
            Some(way)
        } else {
            Some(Trial::injected_edges(circuit, &way.input, crowd?))
        }
    });
    afforded.collect()
}

/// The oscillation on the slices of the first of `edges`.
pub fn oscillations<'a>(
    bench: &Testbench,
    edges: impl Iterator<Item = &'a Trial>,
    rations: f64,
) -> Vec<Trial> {
    let mut known = BTreeSet::new();
    let inputs = edges.map(|trial| &trial.input).filter(|&input| known.insert(input));
    let trials = inputs
        .take(OSCILLATED)
        .map(|input| Trial::on_slice(bench.circuit, input, Stimulus::Oscillation));
    afford(bench, trials.collect(), rations * OSCILLATION_RATION).0
}

/// Whether the worst net is not clearly out of its band, but a somewhat worse input could take it out.
fn is_close(bench: &Testbench, worst_v: f64) -> bool {
    (FAR_INSIDE..CLEARLY).contains(&(worst_v / bench.conditions().band_v()))
}

/// The trials that the ration allows, and the others.
fn afford(bench: &Testbench, trials: Vec<Trial>, ration: f64) -> (Vec<Trial>, Vec<Trial>) {
    trials.into_iter().partition(purse(bench, ration))
}

/// Pays for the first trial, and for each further one that the rest of the ration allows.
fn purse(bench: &Testbench, ration: f64) -> impl FnMut(&Trial) -> bool {
    let whole = ration * bench.circuit.rationed_gates() as f64;
    let mut spent: f64 = 0.0;
    move |trial| {
        let gates = trial.gates.len() as f64;
        let work = gates * (gates / LINEAR_GATES).max(1.0) * trial.duration_fo4(bench);
        let fits = spent == 0.0 || spent + work <= whole;
        spent += if fits { work } else { 0.0 };
        fits
    }
}
