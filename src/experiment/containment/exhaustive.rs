//! Every input, through its slices.
//!
//! An input's slice falls into parts that no net joins. Many inputs give the very same part: the
//! same gates with the same patterns. Each distinct part is swept once, and stands for them all.

use std::collections::{BTreeSet, HashMap};

use super::judge::observe_on;
use super::observation::Observation;
use super::stimulus::{Stimulus, SweepPath, ramp_span};
use super::trial::{Trial, metastable};
use crate::engine::{Engine, JobFailure};
use crate::experiment::circuit::Circuit;
use crate::experiment::evidence::{Doubt, Evidence};
use crate::experiment::testbench::{Testbench, node};
use crate::input::InputError;
use crate::logic::{Trit, gray};
use crate::netlist::{Code, GateId, Net, Spec};
use crate::proof;
use crate::spice::Trace;

/// 10 bits have 4.2 million pairs.
const MAX_INPUTS: f64 = 5e6;
/// What an input costs on average, for the estimate in a refusal. Grouping alone takes this long.
const SECONDS_AN_INPUT_AND_GATE: f64 = 2e-8;
/// The sweeps zoom in this far, which holds M about three AND or OR gates deep. The covering
/// inputs take it to the limit of the arithmetic, and injection from there.
const FINEST_V: f64 = 1e-5;
const STEPS: usize = 8;
/// How closely a slice must agree with the whole circuit at DC.
pub const AGREEMENT_V: f64 = 2e-3;
const CROSS_CHECKS: usize = 8;
/// The whole circuit is ramped this slowly, at which coupling moves a net by microvolts.
const CROSS_CHECK_FO4: f64 = 1e5;

#[derive(Clone, Debug)]
pub struct Exhaustive {
    /// The inputs all of whose slices were swept. Those without an M have none.
    pub inputs_covered: usize,
    /// The inputs in whose slices a net left its band.
    pub inputs_violated: usize,
    pub slices: usize,
    pub mean_gates: f64,
    /// For each input, in the order of [`proof::all_inputs`], the worst deviation in its slices.
    /// NaN where a simulation failed.
    pub deviations_v: Vec<f32>,
    /// For a Gray 2-sort, the side of the square of ranks that these fill, `in1` changing fastest.
    pub side: Option<usize>,
    /// How many slices were compared with the whole circuit, and the greatest difference.
    pub cross_checks: usize,
    pub cross_check_v: f64,
}

pub struct SweptSlices {
    pub summary: Exhaustive,
    /// For the verdict.
    pub observations: Vec<Observation>,
}

/// Refuses a circuit with too many inputs.
pub fn check_size(circuit: &Circuit) -> Result<(), InputError> {
    let inputs = proof::input_count(&circuit.netlist, &circuit.spec);
    if inputs <= MAX_INPUTS {
        return Ok(());
    }
    // Slices grow about as the square root of the inputs, and cost about half a second each.
    let hours = (inputs * circuit.netlist.gates.len() as f64 * SECONDS_AN_INPUT_AND_GATE
        + 3.0 * inputs.sqrt())
        / 3600.0;
    Err(InputError::new(
        format!(
            "--effort exhaustive would visit {inputs:.1e} inputs and take at least \
             {hours:.1e} CPU-hours; the limit is {MAX_INPUTS:.0e} inputs"
        ),
        "use --effort standard, which drives every situation, or at most 10 bits",
    ))
}

/// The distinct slices, and for each input the indices of its own.
struct Grouping {
    trials: Vec<Trial>,
    members: Vec<Vec<u32>>,
}

/// The parts of an input's slice, each in ascending order.
fn parts(circuit: &Circuit, values: &[Trit]) -> Vec<Vec<GateId>> {
    let slice = circuit.slice(values);
    let inner =
        |net: Net| circuit.netlist.driver(net).is_some_and(|it| slice.binary_search(&it).is_ok());
    circuit.pieces(&slice, |net| values[net] == Trit::M || inner(net))
}

fn group(circuit: &Circuit) -> Grouping {
    let mut known = HashMap::new();
    let mut trials = Vec::new();
    let members = proof::all_inputs(&circuit.netlist, &circuit.spec).map(|input| {
        let values = circuit.netlist.evaluate(&input);
        let demanded = circuit.demanded(&input);
        let index = |gates: Vec<GateId>| {
            let around = |&gate: &GateId| {
                let pins = circuit.netlist.gates[gate].inputs.iter().map(|&pin| values[pin]);
                pins.chain([demanded[circuit.netlist.net_of(gate)]])
            };
            let patterns: Vec<Trit> = gates.iter().flat_map(around).collect();
            *known.entry((gates, patterns)).or_insert_with_key(|(gates, _)| {
                trials.push(sweep(circuit, &input, &values, gates));
                trials.len() as u32 - 1
            })
        };
        parts(circuit, &values).into_iter().map(index).collect()
    });
    Grouping { members: members.collect(), trials }
}

/// A sweep for each distinct slice.
pub fn trials(circuit: &Circuit) -> Vec<Trial> {
    group(circuit).trials
}

fn sweep(circuit: &Circuit, input: &[Trit], values: &[Trit], gates: &[GateId]) -> Trial {
    let read: BTreeSet<Net> =
        gates.iter().flat_map(|&gate| circuit.netlist.gates[gate].inputs.iter().copied()).collect();
    let driven: Vec<Net> = metastable(input).into_iter().filter(|net| read.contains(net)).collect();
    // With another M on a rail it would be another input, which has a slice of its own.
    let alone = |moving: usize| SweepPath::alone(driven.len(), moving, 0.5);
    let mut paths = vec![SweepPath::diagonal(driven.len())];
    if driven.len() > 1 {
        paths.extend((0..driven.len()).map(alone));
    }
    let tracked: Vec<Net> = read.into_iter().filter(|&net| values[net] == Trit::M).collect();
    let stimulus = Stimulus::Sweep { paths, steps: STEPS, tracked, finest_v: FINEST_V };
    Trial::new(input, gates.to_vec(), driven, stimulus)
}

/// Sweeps every distinct slice.
pub fn run(engine: &Engine, bench: Testbench, seed: u64, evidence: &mut Evidence) -> SweptSlices {
    let Grouping { trials, members } = group(bench.circuit);
    let seen: Vec<Option<Observation>> = observe_on(engine, "slices", bench, &trials)
        .into_iter()
        .map(|result| evidence.admit(result))
        .collect();
    let worst = |slices: &Vec<u32>| -> f32 {
        let mut worst_v: f64 = 0.0;
        for &slice in slices {
            let Some(seen) = &seen[slice as usize] else { return f32::NAN };
            worst_v = worst_v.max(seen.deviation_v());
        }
        worst_v as f32
    };
    let deviations_v: Vec<f32> = members.iter().map(worst).collect();
    let differences_v = cross_check(engine, bench, &trials, seed, evidence);
    let summary = Exhaustive {
        inputs_covered: deviations_v.iter().filter(|deviation| !deviation.is_nan()).count(),
        inputs_violated: deviations_v
            .iter()
            .filter(|&&off_v| bench.conditions().violates(off_v.into()))
            .count(),
        slices: trials.len(),
        mean_gates: trials.iter().map(|trial| trial.gates.len()).sum::<usize>() as f64
            / trials.len().max(1) as f64,
        deviations_v,
        side: match bench.circuit.spec {
            Spec::Sort { code: Code::Gray, bits, channels: 2 } => {
                Some(gray::valid_count(bits) as usize)
            }
            _ => None,
        },
        cross_checks: differences_v.len(),
        cross_check_v: differences_v.into_iter().fold(0.0, f64::max),
    };
    SweptSlices { summary, observations: seen.into_iter().flatten().collect() }
}

/// Sweeps a seeded sample of slices, ramps the whole circuit on the unmodified models, and
/// compares the nets that the model calls stable.
pub fn cross_check(
    engine: &Engine,
    bench: Testbench,
    trials: &[Trial],
    seed: u64,
    evidence: &mut Evidence,
) -> Vec<f64> {
    let sample = fastrand::Rng::with_seed(seed).choose_multiple(trials, CROSS_CHECKS);
    let both = |trial: &&Trial| {
        let paths = vec![SweepPath::diagonal(trial.driven.len())];
        let stimulus =
            Stimulus::Sweep { paths, steps: 2 * STEPS, tracked: Vec::new(), finest_v: FINEST_V };
        let alone = Trial { stimulus, ..(*trial).clone() };
        let stimulus = Stimulus::Ramp {
            paths: vec![SweepPath::diagonal(trial.driven.len())],
            duration_fo4: CROSS_CHECK_FO4,
        };
        [Trial { stimulus, ..alone.in_full(bench.circuit) }, alone]
    };
    let pairs: Vec<Trial> = sample.iter().flat_map(both).collect();
    let traces = engine.run(
        "cross-check",
        &pairs,
        |trial| trial.job(&bench, 1.0),
        |_, _, trace| trace.clone(),
    );
    let mut differences_v: Vec<f64> = Vec::new();
    for (trial, traces) in sample.iter().zip(traces.chunks(2)) {
        differences_v.extend(evidence.admit(compare(&bench, trial, traces)));
    }
    differences_v
}

/// The greatest difference on a stable net between the `traces` of the whole circuit and of the slice.
fn compare(
    bench: &Testbench,
    trial: &Trial,
    traces: &[Result<Trace, JobFailure>],
) -> Result<f64, Doubt> {
    let whole = traces[0].clone()?;
    let alone = traces[1].clone()?;
    let values = bench.circuit.netlist.evaluate(&trial.input);
    let span = ramp_span(0, CROSS_CHECK_FO4 * bench.fo4.delay_s);
    let mut gap_v: f64 = 0.0;
    for net in trial.watched(bench.circuit).into_iter().filter(|&net| values[net] != Trit::M) {
        let ramped = whole.wave(&node(net));
        for (step, volts) in alone.column(&node(net)).iter().enumerate() {
            let time_s = span.start + (span.end - span.start) * step as f64 / (2 * STEPS) as f64;
            gap_v = gap_v.max((ramped.at(time_s) - volts).abs());
        }
    }
    if gap_v <= AGREEMENT_V {
        return Ok(gap_v);
    }
    Err(Doubt::new(format!(
        "on {}, the part of the circuit that was simulated differs from the whole circuit by \
         {:.1} mV",
        bench.circuit.netlist.spell_input(&trial.input),
        gap_v * 1e3
    )))
}
