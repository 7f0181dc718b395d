//! The delay to the stable outputs while one input is undecided: search at gate level, screen on
//! cones with the M held at its trip point or swinging late, and confirm the slowest.

use std::fmt;

use super::delay::Delay;
use super::events::{GateModel, Transition};
use super::ternary::{TernaryModel, Undecided};
use crate::engine::Engine;
use crate::experiment::Effort;
use crate::experiment::circuit::{Circuit, ascending};
use crate::experiment::evidence::{Doubt, Evidence};
use crate::experiment::pattern::to_trits;
use crate::experiment::recording::{Recording, signals};
use crate::experiment::settling::run_until_settled;
use crate::experiment::testbench::{Testbench, node};
use crate::logic::Trit;
use crate::netlist::{GateId, Net};
use crate::spice::{Analysis, Job, Measure, Refinement, Scan, ScanLine, Trace, Wave};
use crate::tech::Fidelity;

/// Screening costs about the transitions times the gates. This is that product, and the most.
const SCREENING_WORK: usize = 600;
const MAX_CANDIDATES: usize = 4;
/// So many of the slowest stable transitions seed the search.
const SEEDS: usize = 4;
/// At most so many trials are confirmed, and none once a confirmed delay is within this share of the
/// next screened one.
const MAX_CONFIRMED: usize = 2;
const CONFIRMED_SHARE: f64 = 0.97;
/// A cone is simulated in one deck, whose time grows faster than its size.
pub const MAX_GATES: usize = 1000;
/// A late swing comes at these shares of the delay with the M held.
const SWINGS: [f64; 2] = [0.25, 0.55];
/// The time allowed is this multiple of the gate-level prediction,
const SLACK_FACTOR: f64 = 1.2;
/// and so many fan-out-of-four delays more.
const SLACK_FO4: f64 = 4.0;
/// The trip point is found to this share of the supply, about what the tuned models change it by.
const TRIP_TOLERANCE: f64 = 1e-4;

/// What the undecided input does once the others change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Motion {
    /// It goes to the voltage that keeps most nets between the bands, and stays.
    Held { volts: f64 },
    /// It takes one value, and only later the other.
    Swings { at_s: f64, to: bool },
}

impl fmt::Display for Motion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if matches!(self, Motion::Held { .. }) {
            "held at its trip point"
        } else {
            "swinging late"
        })
    }
}

#[derive(Clone, Debug)]
pub struct WithM {
    /// From the inputs' crossing of half the supply to the output's last.
    pub delay_s: f64,
    pub output: String,
    pub motion: Motion,
    pub deck: String,
    /// Time runs from the inputs' crossing; `inner` holds the nets that the model makes M.
    pub recording: Recording,
    /// Every screening run, slowest first.
    pub screened: Vec<ScreenedMotion>,
}

#[derive(Clone, Copy, Debug)]
pub struct ScreenedMotion {
    pub motion: Motion,
    pub delay_s: f64,
}

#[derive(Clone, Copy)]
struct MotionTrial<'a> {
    bench: &'a Testbench<'a>,
    case: &'a Undecided,
    motion: Motion,
}

#[derive(Clone, Copy)]
struct TimedTrial<'a> {
    trial: MotionTrial<'a>,
    delay_s: f64,
}

impl WithM {
    /// `stable` gives the search its first transitions. `None` if no stable output ever moves while
    /// an input is undecided.
    pub fn run(
        engine: &Engine,
        bench: Testbench,
        model: &GateModel,
        stable: &Delay,
        effort: Effort,
        seed: u64,
        evidence: &mut Evidence,
    ) -> Option<WithM> {
        let model = TernaryModel::new(model);
        let starts: Vec<_> =
            stable.screened.iter().take(SEEDS).map(|it| &it.candidate.transition).collect();
        let mut cases = model.search(&starts, seed);
        let afforded =
            (SCREENING_WORK / bench.circuit.netlist.gates.len()).clamp(1, MAX_CANDIDATES);
        cases.truncate(if effort == Effort::Quick { 1 } else { afforded });
        if cases.iter().any(|case| gates(bench.circuit, case).len() > MAX_GATES) {
            evidence.say(format!(
                "The delay with a metastable input was not measured: it needs a deck of over \
                 {MAX_GATES} gates."
            ));
            return None;
        }
        let trips = engine.run(
            "trip points",
            &cases,
            |it| scan(&bench, it),
            |it, _, trace| trip_v(&bench, it, trace),
        );
        let mut held: Vec<MotionTrial> = Vec::new();
        for (case, trip_v) in cases.iter().zip(trips) {
            if let Some(volts) = evidence.admit(trip_v) {
                held.push(MotionTrial { bench: &bench, case, motion: Motion::Held { volts } });
            }
        }
        let mut timed = screen(engine, &held, evidence);
        if let Some(&TimedTrial { trial: first, delay_s }) = timed.first()
            && effort != Effort::Quick
        {
            let swings = SWINGS.into_iter().flat_map(|share| {
                let at_s = share * delay_s.max(first.case.predicted_s / 2.0);
                [false, true].map(|to| MotionTrial { motion: Motion::Swings { at_s, to }, ..first })
            });
            timed.extend(screen(engine, &swings.collect::<Vec<MotionTrial>>(), evidence));
            timed.sort_by(|a, b| b.delay_s.total_cmp(&a.delay_s));
        }
        let screened = timed
            .iter()
            .map(|it| ScreenedMotion { motion: it.trial.motion, delay_s: it.delay_s })
            .collect();
        // A balance or a pulse that only just formed may not form on the unmodified models.
        let mut slowest: Option<WithM> = None;
        for &TimedTrial { trial, delay_s: screened_s } in timed.iter().take(MAX_CONFIRMED) {
            if slowest.as_ref().is_none_or(|known| known.delay_s < CONFIRMED_SHARE * screened_s) {
                let confirmed =
                    evidence.admit_all(measure(engine, &[trial], Fidelity::Exact)).pop();
                slowest = slowest
                    .into_iter()
                    .chain(confirmed)
                    .max_by(|a, b| a.delay_s.total_cmp(&b.delay_s));
            }
        }
        slowest.filter(|it| it.delay_s > 0.0).map(|it| WithM { screened, ..it })
    }
}

/// Slowest first.
fn screen<'a>(
    engine: &Engine,
    trials: &[MotionTrial<'a>],
    evidence: &mut Evidence,
) -> Vec<TimedTrial<'a>> {
    let results = trials.iter().zip(measure(engine, trials, Fidelity::Tuned));
    let mut timed: Vec<_> = results
        .filter_map(|(&trial, result)| {
            Some(TimedTrial { trial, delay_s: evidence.admit(result)?.delay_s })
        })
        .collect();
    timed.sort_by(|a, b| b.delay_s.total_cmp(&a.delay_s));
    timed
}

fn measure(
    engine: &Engine,
    trials: &[MotionTrial],
    fidelity: Fidelity,
) -> Vec<Result<WithM, Doubt>> {
    let unsettled =
        || Doubt::new("a stable output does not reach its band while an input is metastable");
    let results = run_until_settled(
        engine,
        "delay with an M",
        trials,
        |trial, stretch| trial.job(fidelity, stretch),
        |trial, _, job, trace| trial.read(job, trace),
    );
    results.into_iter().map(|result| result?.ok_or_else(unsettled)).collect()
}

/// The gates on the paths to the output that the model makes M.
fn undecided_gates(bench: &Testbench, case: &Undecided) -> Vec<GateId> {
    let circuit = bench.circuit;
    let netlist = &bench.circuit.netlist;
    let values = netlist.evaluate(&case.input());
    let cone = circuit.cone(&[case.output], |_| true).into_iter();
    cone.filter(|&gate| values[netlist.net_of(gate)] == Trit::M).collect()
}

fn nodes(bench: &Testbench, gates: &[GateId]) -> Vec<String> {
    gates.iter().map(|&gate| node(bench.circuit.netlist.net_of(gate))).collect()
}

fn scan(bench: &Testbench, case: &Undecided) -> Job {
    let gates = undecided_gates(bench, case);
    let vdd_v = bench.conditions().vdd_v;
    let rest = bench.circuit.resolved(&case.input(), |_| false);
    let deck = bench.wire(&gates, &rest, &[case.bit], Fidelity::Tuned, None);
    let driven = vec![node(case.bit)];
    let tracked = nodes(bench, &gates);
    let watch = [driven.clone(), tracked.clone()].concat();
    let refinement =
        Refinement { nodes: tracked, jump_v: vdd_v / 4.0, finest_v: TRIP_TOLERANCE * vdd_v };
    let lines = vec![ScanLine { from_v: vec![0.0], to_v: vec![vdd_v], steps: 8 }];
    deck.finish(Analysis::Scan(Scan { driven, lines, refinement: Some(refinement) }), watch)
}

/// The input voltage at which the watched nets are furthest from their rails together.
fn trip_v(bench: &Testbench, case: &Undecided, trace: &Trace) -> f64 {
    let vdd_v = bench.conditions().vdd_v;
    let undecided = |&row: &usize| trace.row(row).iter().map(|it| it.min(vdd_v - it)).sum::<f64>();
    let row = (0..trace.axis.len()).max_by(|a, b| undecided(a).total_cmp(&undecided(b)));
    row.map_or(vdd_v / 2.0, |row| trace.column(&node(case.bit))[row])
}

fn before(case: &Undecided) -> Vec<Trit> {
    to_trits(&case.transition.before)
}

/// The gates that may switch and feed the output, with their neighbours as loads and drivers.
fn gates(circuit: &Circuit, case: &Undecided) -> Vec<GateId> {
    let both = before(case).into_iter().zip(case.input()).map(|(a, b)| a.superpose(b));
    let values = circuit.netlist.evaluate(&both.collect::<Vec<Trit>>());
    let may_switch = |net: Net| {
        circuit
            .netlist
            .driver(net)
            .is_some_and(|gate| circuit.pattern(gate, &values).contains(&Trit::M))
    };
    let active = circuit.cone(&[case.output], may_switch);
    let all = [circuit.with_readers(&active), circuit.with_drivers(&active, |_| true)];
    ascending(all.into_iter().flatten())
}

impl MotionTrial<'_> {
    fn job(&self, fidelity: Fidelity, stretch: f64) -> Job {
        let MotionTrial { bench, case, motion } = *self;
        let conditions = bench.conditions();
        let fo4 = bench.fo4;
        let gates = gates(bench.circuit, case);
        let rest = bench.circuit.levels(&case.transition.before);
        let Transition { before, after } = &case.transition;
        let boundary = bench.boundary(&gates).into_iter();
        let changing =
            boundary.filter(|&net| net.index() < after.len() && before[net] != after[net]);
        let moving: Vec<Net> = changing.filter(|&net| net != case.bit).chain([case.bit]).collect();
        let mut deck = bench.wire(&gates, &rest, &moving, fidelity, None);
        if fidelity == Fidelity::Tuned {
            bench.screen(&mut deck);
        }
        for &net in &moving {
            let steps = match motion {
                _ if net != case.bit => vec![(0.0, conditions.rail_v(after[net]))],
                Motion::Held { volts } => vec![(0.0, volts)],
                Motion::Swings { at_s, to } => vec![
                    (0.0, conditions.rail_v(!to)),
                    (at_s.max(1.1 * fo4.edge_s()), conditions.rail_v(to)),
                ],
            };
            let steps = steps.into_iter().map(|(at_s, volts)| (fo4.start_s() + at_s, volts));
            deck.drive(
                &node(net),
                &Wave::steps(conditions.rail_v(before[net]), fo4.edge_s(), steps),
            );
        }
        let allowed_s = stretch * (SLACK_FACTOR * case.predicted_s + SLACK_FO4 * fo4.delay_s);
        let mut undecided = undecided_gates(bench, case);
        undecided.retain(|gate| gates.contains(gate));
        let watch = [vec![node(case.output), node(case.bit)], nodes(bench, &undecided)].concat();
        deck.finish(Analysis::Transient(fo4.timebase(fo4.origin_s() + allowed_s)), watch)
    }

    /// `None` if the output is not at rest in its band by the end.
    fn read(&self, job: &Job, trace: &Trace) -> Option<WithM> {
        let MotionTrial { bench, case, motion } = *self;
        let conditions = bench.conditions();
        let netlist = &bench.circuit.netlist;
        let values = netlist.evaluate(&case.input());
        let wave = trace.wave(&node(case.output));
        let tail =
            &trace.column(&node(case.output))[trace.rows_before(wave.end_s(), bench.fo4.edge_s())];
        if !tail.iter().all(|&volts| conditions.in_band(volts, values[case.output] == Trit::One)) {
            return None;
        }
        let start_s = bench.fo4.origin_s();
        let level_v = conditions.vdd_v / 2.0;
        let [from, to] = [before(case), case.input()].map(|input| netlist.spell_input(&input));
        let input = format!("{from} to {to}");
        let output = netlist.net_name(case.output);
        let notes = bench.notes(
            format!("Delay to {output} on {input}, the M {motion}"),
            &gates(bench.circuit, case),
        );
        let measure = Measure::Delay { start_s, node: node(case.output), level_v };
        let inner: Vec<Net> =
            undecided_gates(bench, case).iter().map(|&it| netlist.net_of(it)).collect();
        Some(WithM {
            delay_s: wave.crossings(level_v).next_back().map_or(0.0, |at_s| at_s - start_s),
            output,
            motion,
            deck: job.standalone(&notes, Some(&measure)),
            recording: Recording {
                input,
                time_s: Some(trace.axis.iter().map(|at_s| at_s - start_s).collect()),
                stimuli: signals(bench, trace, &[case.bit], &values),
                outputs: signals(bench, trace, &[case.output], &values),
                inner: signals(bench, trace, &inner, &values),
            },
            screened: Vec::new(),
        })
    }
}
