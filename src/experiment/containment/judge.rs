//! Reads a trial's trace: did every stable net keep to its band, and where did M really sit?

use std::ops::Range;

use super::observation::{CLEARLY, Excursion, InputWindow, Jump, Observation, Record, VictimPeak};
use super::stimulus::{Stimulus, SweepPath, jump_v};
use super::trial::{NetVoltage, Trial};
use crate::engine::{Engine, JobFailure};
use crate::experiment::evidence::Doubt;
use crate::experiment::recording::{Recording, signals};
use crate::experiment::settling::{is_hidden_node_at_rest, until_settled};
use crate::experiment::testbench::{HiddenNode, Testbench, node};
use crate::logic::Trit;
use crate::netlist::{GateId, Net};
use crate::spice::{Job, SUPPLY_CURRENT, Trace};

/// A sweep's worst point is ramped again over this share of the supply to either side: far more
/// than the tuned models shift a trip point, and narrow enough to dwell in any window found.
const CLOSE_UP: f64 = 3e-5;

/// A net that moves by less of the supply in a step may show the solver's tolerance, and not its gain.
const LEAST_STEP: f64 = 0.01;

/// A victim has a new peak each time that it passes this share of its highest after the same edge.
const LEAST_PEAK: f64 = 0.3;

/// A skimmed glitch errs by up to a fifth, so between these multiples of the band it decides nothing.
const TOO_NEAR: Range<f64> = 0.7..CLEARLY;

/// At DC no net can lie beyond the rails. One that does by this share of the supply shows that
/// Newton's method stopped at a false solution, as it does about once in a thousand slices.
const BEYOND_RAILS: f64 = 0.02;

/// A trial, and the testbench on which it runs.
#[derive(Clone, Copy)]
pub struct BenchTrial<'a> {
    pub bench: Testbench<'a>,
    pub trial: &'a Trial,
}

impl<'a> BenchTrial<'a> {
    /// Every trial on every testbench. The trials change fastest.
    pub fn each_on_each(benches: &[Testbench<'a>], trials: &'a [Trial]) -> Vec<BenchTrial<'a>> {
        let on =
            |&bench: &Testbench<'a>| trials.iter().map(move |trial| BenchTrial { bench, trial });
        benches.iter().flat_map(on).collect()
    }
}

/// Runs trials. One whose skimmed result is too near the edge of the band to tell runs again with
/// ngspice's own settings.
pub fn observe(
    engine: &Engine,
    stage: &str,
    trials: &[BenchTrial],
) -> Vec<Result<Observation, Doubt>> {
    let mut results = settle(engine, stage, trials);
    let is_close = |&at: &usize| {
        let BenchTrial { bench, trial } = trials[at];
        let Ok(seen) = &results[at] else { return false };
        trial.is_skimmed() && TOO_NEAR.contains(&(seen.deviation_v() / bench.conditions().band_v()))
    };
    let close: Vec<usize> = (0..trials.len()).filter(is_close).collect();
    let precise: Vec<Trial> =
        close.iter().map(|&at| Trial { relaxed: false, ..trials[at].trial.clone() }).collect();
    let mut again: Vec<BenchTrial> = Vec::new();
    for (&at, trial) in close.iter().zip(&precise) {
        again.push(BenchTrial { bench: trials[at].bench, trial });
    }
    for (at, result) in close.into_iter().zip(settle(engine, stage, &again)) {
        results[at] = result;
    }
    results
}

/// [`observe`] for trials on one testbench.
pub fn observe_on(
    engine: &Engine,
    stage: &str,
    bench: Testbench,
    trials: &[Trial],
) -> Vec<Result<Observation, Doubt>> {
    observe(engine, stage, &BenchTrial::each_on_each(&[bench], trials))
}

/// A trial that does not settle is stretched, and in the end is a doubt, unless it
/// already shows a violation.
fn settle(engine: &Engine, stage: &str, trials: &[BenchTrial]) -> Vec<Result<Observation, Doubt>> {
    let round = |trials: &[&BenchTrial], stretch: f64| {
        engine.run(
            stage,
            trials,
            |BenchTrial { bench, trial }| trial.job(bench, stretch),
            |BenchTrial { bench, trial }, job, trace| judge(bench, trial, stretch, job, trace),
        )
    };
    let results = until_settled(trials, round, |result| {
        !result.as_ref().is_ok_and(|seen| seen.unsettled.is_some())
    });
    let conclude = |result: Result<Observation, JobFailure>| -> Result<Observation, Doubt> {
        let mut observation = result?;
        match observation.unsettled.take() {
            Some(doubt) => Err(doubt),
            None => Ok(observation),
        }
    };
    results.into_iter().map(conclude).collect()
}

fn judge(bench: &Testbench, trial: &Trial, stretch: f64, job: &Job, trace: &Trace) -> Observation {
    let circuit = bench.circuit;
    let conditions = bench.conditions();
    let demanded = circuit.demanded(&trial.input);
    let mut volts: Vec<Option<&[f64]>> = vec![None; demanded.len()];
    for (net, column) in trial.watched(circuit).into_iter().zip(&trace.columns) {
        volts[net] = Some(column);
    }
    let excursion = |net: Net| {
        let is_judged = trial.victim.is_none_or(|it| it == net) && !trial.driven.contains(&net);
        if !is_judged {
            return None;
        }
        let value = demanded[net].stable()?;
        let deviations_v = volts[net]?.iter().map(|&volts| conditions.deviation_v(volts, value));
        let (row, deviation_v) =
            deviations_v.enumerate().max_by(|(_, a), (_, b)| a.total_cmp(b))?;
        Some(Excursion { net, value, deviation_v, row })
    };
    let current = trace.column(SUPPLY_CURRENT);
    let mut observation = Observation {
        trial: trial.clone(),
        worst: Net::first(demanded.len())
            .filter_map(excursion)
            .max_by(|a, b| a.deviation_v.total_cmp(&b.deviation_v)),
        outputs: circuit.outputs.iter().copied().filter_map(excursion).collect(),
        held: if trial.stimulus.is_static() {
            held(bench, trial, &volts, trace.axis.len())
        } else {
            Vec::new()
        },
        peaks: peaks(bench, trial, stretch, trace),
        windows: windows(bench, trial, &volts, trace),
        jumps: jumps(bench, trial, &volts, trace),
        extra_current_a: current.iter().copied().fold(f64::MIN, f64::max)
            - current.iter().copied().fold(f64::MAX, f64::min),
        record: None,
        unsettled: None,
        close_up: None,
    };
    if let Some(flaw) = flaw(bench, &observation, stretch, &volts, trace) {
        let input = circuit.netlist.spell_input(&trial.input);
        let cause = format!("on {input} {flaw} under {}", trial.stimulus.name());
        let deck = job.standalone(&bench.notes(cause.clone(), &trial.gates), None);
        observation.unsettled = Some(Doubt { cause, deck: Some(deck) });
    }
    observation.close_up =
        observation.worst.and_then(|worst| close_up(bench, trial, trace, worst.row));
    if trial.record {
        observation.record = Some(Box::new(record(bench, &observation, &demanded, job, trace)));
    }
    observation
}

/// Why the trace cannot be trusted to show all that the trial does.
fn flaw(
    bench: &Testbench,
    seen: &Observation,
    stretch: f64,
    volts: &[Option<&[f64]>],
    trace: &Trace,
) -> Option<&'static str> {
    let conditions = bench.conditions();
    if seen.trial.stimulus.is_static() {
        let is_beyond = |volts: &f64| (volts / conditions.vdd_v - 0.5).abs() > 0.5 + BEYOND_RAILS;
        if volts.iter().flatten().any(|column| column.iter().any(is_beyond)) {
            return Some("a net lies beyond the rails (a false DC solution)");
        }
    } else if !conditions.violates(seen.deviation_v())
        && !settled(bench, &seen.trial, stretch, trace)
    {
        return Some("the circuit does not come to rest");
    }
    None
}

/// Keeps the waveforms of the stimuli, the outputs and the worst net, and a deck that measures that net.
fn record(
    bench: &Testbench,
    seen: &Observation,
    demanded: &[Trit],
    job: &Job,
    trace: &Trace,
) -> Record {
    let circuit = bench.circuit;
    let trial = &seen.trial;
    let worst_net = seen.worst.iter().map(|worst| worst.net);
    let inner: Vec<Net> = worst_net.filter(|net| !circuit.outputs.contains(net)).collect();
    let recording = Recording {
        input: circuit.netlist.spell_input(&trial.input),
        time_s: if trial.stimulus.is_static() { None } else { Some(trace.axis.clone()) },
        stimuli: signals(bench, trace, &trial.driven, demanded),
        outputs: signals(bench, trace, &circuit.outputs, demanded),
        inner: signals(bench, trace, &inner, demanded),
    };
    let mut record =
        Record { recording, deck: String::new(), job: job.clone(), trace: trace.clone() };
    record.deck = record.deck_for(bench, trial, seen.worst);
    record
}

/// The short stretch of a sweep around `row`.
fn close_up(bench: &Testbench, trial: &Trial, trace: &Trace, row: usize) -> Option<SweepPath> {
    let Stimulus::Sweep { paths, .. } = &trial.stimulus else { return None };
    let path @ SweepPath { from, to } = &paths[trace.axis[row] as usize];
    let end = |offset: f64| -> Vec<f64> {
        let shares = trial
            .driven
            .iter()
            .map(|&net| trace.column(&node(net))[row] / bench.conditions().vdd_v);
        shares
            .enumerate()
            .map(|(m, share)| (share + offset * (to[m] - from[m]) / path.length()).clamp(0.0, 1.0))
            .collect()
    };
    Some(SweepPath { from: end(-CLOSE_UP), to: end(CLOSE_UP) })
}

/// The gates whose M pins all sat between the bands at once, with their other pins in band.
fn held(bench: &Testbench, trial: &Trial, volts: &[Option<&[f64]>], rows: usize) -> Vec<GateId> {
    let values = bench.circuit.netlist.evaluate(&trial.input);
    let fits = |net: Net, row: usize| {
        match (values[net].stable(), volts[net]) {
            (Some(value), Some(volts)) => bench.conditions().in_band(volts[row], value),
            (None, Some(volts)) => bench.conditions().between_bands(volts[row]),
            // Nets outside the deck are held at a rail.
            (stable, None) => stable.is_some(),
        }
    };
    let sat = |gate: &GateId| {
        let pins = &bench.circuit.netlist.gates[*gate].inputs;
        pins.iter().any(|&net| values[net] == Trit::M)
            && (0..rows).any(|row| pins.iter().all(|&net| fits(net, row)))
    };
    trial.gates.iter().copied().filter(sat).collect()
}

/// The victim's noise peaks after each edge, in both directions.
fn peaks(bench: &Testbench, trial: &Trial, stretch: f64, trace: &Trace) -> Vec<VictimPeak> {
    let (Some(victim), Stimulus::SharpEdges(schedule)) = (trial.victim, &trial.stimulus) else {
        return Vec::new();
    };
    let volts = trace.column(&node(victim));
    let mut begin_s = bench.fo4.start_s();
    let mut peaks: Vec<VictimPeak> = Vec::new();
    for (rest, edge) in trial.rests(bench, stretch).into_iter().zip(schedule.first_edges()) {
        for (is_upward, sign) in [(false, -1.0), (true, 1.0)] {
            let off_v = |row: usize| sign * (volts[row] - volts[0]);
            let rows = trace.rows_before(rest.time_s, rest.time_s - begin_s);
            let rows: Vec<usize> = rows.collect();
            let highest = |rows: &[usize]| {
                rows.iter().copied().max_by(|&a, &b| off_v(a).total_cmp(&off_v(b)))
            };
            let top = highest(&rows);
            let floor_v = LEAST_PEAK * top.map_or(0.0, off_v);
            let humps = rows.split(|&row| off_v(row) < floor_v && Some(row) != top);
            peaks.extend(humps.filter_map(highest).map(|row| VictimPeak {
                edge: edge.clone(),
                is_upward,
                height_v: off_v(row),
                after_fo4: (trace.axis[row] - begin_s) / bench.fo4.delay_s,
            }));
        }
        begin_s = rest.time_s;
    }
    peaks
}

/// For each tracked net that a sweep flips, the range of input voltage that keeps it between the bands.
fn windows(
    bench: &Testbench,
    trial: &Trial,
    volts: &[Option<&[f64]>],
    trace: &Trace,
) -> Vec<InputWindow> {
    let Stimulus::Sweep { paths, tracked, .. } = &trial.stimulus else { return Vec::new() };
    let conditions = bench.conditions();
    let mut windows = Vec::new();
    for (line, SweepPath { from, to }) in paths.iter().enumerate() {
        let rows: Range<usize> = trace.axis.partition_point(|&at| at < line as f64)
            ..trace.axis.partition_point(|&at| at <= line as f64);
        let along = |net: Net| -> &[f64] { volts[net].map_or(&[], |volts| &volts[rows.clone()]) };
        let flips = |net: Net| {
            let ends = along(net).first().zip(along(net).last());
            ends.is_some_and(|(first, last)| (first - last).abs() > jump_v(conditions))
        };
        let Some(moving) = from.iter().zip(to).position(|(from, to)| from != to) else { continue };
        let swept = trial.driven[moving];
        let window = |&net: &Net| {
            let step_v =
                |net: Net, row: usize| Some((along(net).get(row)? - along(net)[row - 1]).abs());
            let is_m = |row: usize| conditions.between_bands(along(net)[row]);
            // The grid is coarse outside the zooms, so only its steepest step shows the gain.
            let gain = |row: usize| {
                let moved_v = step_v(net, row).filter(|&it| it > LEAST_STEP * conditions.vdd_v)?;
                Some((row, moved_v / step_v(swept, row)?))
            };
            let steps = (1..rows.len()).filter(|&row| is_m(row - 1) || is_m(row)).filter_map(gain);
            let (row, gain) = steps.max_by(|(_, a), (_, b)| a.total_cmp(b))?;
            let source = |&net: &Net| {
                let pins =
                    bench.circuit.netlist.gates[bench.circuit.netlist.driver(net)?].inputs.iter();
                let moved = pins.filter_map(|&pin| Some((pin, step_v(pin, row)?)));
                moved.max_by(|(_, a), (_, b)| a.total_cmp(b)).map(|(pin, _)| pin)
            };
            Some(InputWindow {
                net,
                depth: std::iter::successors(Some(net), source).count() - 1,
                width_v: (conditions.edge_v(true) - conditions.edge_v(false)) / gain,
            })
        };
        let found = tracked.iter().filter(|&&net| flips(net)).filter_map(window);
        windows.extend(found.filter(|window| window.width_v.is_normal()));
    }
    windows
}

/// The steps of a sweep that need a closer look.
fn jumps(bench: &Testbench, trial: &Trial, volts: &[Option<&[f64]>], trace: &Trace) -> Vec<Jump> {
    let Stimulus::Sweep { tracked, .. } = &trial.stimulus else { return Vec::new() };
    let conditions = bench.conditions();
    let jump = |row: usize| {
        let jumps = |net: &Net| {
            volts[*net]
                .is_some_and(|volts| (volts[row] - volts[row - 1]).abs() > jump_v(conditions))
        };
        let nets: Vec<Net> = tracked.iter().copied().filter(jumps).collect();
        if nets.is_empty() {
            return None;
        }
        let shares = |end: bool| -> Vec<f64> {
            let driven = trial.driven.iter().filter_map(|&net| volts[net]);
            driven.map(|volts| volts[row - usize::from(!end)] / conditions.vdd_v).collect()
        };
        let outputs = trial.gates.iter().map(|&gate| bench.circuit.netlist.net_of(gate));
        let start_v =
            outputs.filter_map(|net| Some(NetVoltage { net, volts: volts[net]?[row - 1] }));
        Some(Jump { path: SweepPath::new(shares), nets, start_v: start_v.collect() })
    };
    let steps = (1..trace.axis.len()).filter(|&row| trace.axis[row] == trace.axis[row - 1]);
    steps.filter_map(jump).collect()
}

/// Whether every net, and every hidden node of a cell, had its Boolean value for the last edge's worth
/// of time before each rest.
fn settled(bench: &Testbench, trial: &Trial, stretch: f64, trace: &Trace) -> bool {
    let conditions = bench.conditions();
    let rests = trial.rests(bench, stretch);
    for (rest, values) in rests.iter().zip(trial.at_rests(bench, &rests)) {
        let rows = trace.rows_before(rest.time_s, bench.fo4.edge_s());
        for (net, volts) in trial.watched(bench.circuit).into_iter().zip(&trace.columns) {
            if !volts[rows.clone()].iter().all(|&volts| conditions.in_band(volts, values[net])) {
                return false;
            }
        }
        for HiddenNode { gate, label, node } in bench.hidden_nodes(&trial.gates) {
            let pins = bench.circuit.netlist.gates[gate].inputs.iter();
            let pattern: Vec<Trit> = pins.map(|&pin| values[pin].into()).collect();
            let volts = &trace.column(&node)[rows.clone()];
            if !is_hidden_node_at_rest(conditions, bench.cell_of(gate), &label, &pattern, volts) {
                return false;
            }
        }
    }
    true
}
