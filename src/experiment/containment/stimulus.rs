//! What the Ms of a trial do. All that differs between stimuli is here.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use super::schedule::{EdgeSchedule, Rest};
use crate::experiment::testbench::{Testbench, node};
use crate::netlist::Net;
use crate::spice::{Analysis, Conditions, Deck, Refinement, Scan, ScanLine, Timebase, Wave};

/// Steps from rail to rail before refinement.
const COARSE_STEPS: usize = 8;
/// Steps of an injected sweep, which is not refined because it reaches its gates directly.
const INJECTED_STEPS: usize = 16;
/// A tracked net is sampled at least this many times on its way across the gap between the bands.
const SAMPLES_IN_GAP: f64 = 1.5;
/// Some hundred rounding steps of an `f64` near mid-rail. Below it, noise would pass for a window.
pub const FINEST_V: f64 = 1e-13;
/// The oscillation speeds up through so many cycles, so that each stage meets its worst frequency.
const CYCLES: usize = 6;
/// How long they take together, in input edges: the periods run from about ten edges to two.
const OSCILLATION_EDGES: f64 = 24.0;
/// A ramp that stands in for a sweep dwells for many gate delays even in a window of a microvolt.
const RAMP_FO4: f64 = 1e8;

/// A straight path through the voltages of the driven nets, in shares of the supply.
#[derive(Clone, Debug)]
pub struct SweepPath {
    pub from: Vec<f64>,
    pub to: Vec<f64>,
}

impl SweepPath {
    /// `at` gives the voltages at the start, for false, and at the end.
    pub fn new(at: impl Fn(bool) -> Vec<f64>) -> SweepPath {
        SweepPath { from: at(false), to: at(true) }
    }

    /// All of `count` nets from rail to rail together.
    pub fn diagonal(count: usize) -> SweepPath {
        SweepPath::new(|end| vec![end.into(); count])
    }

    /// How far the net that moves most goes.
    pub fn length(&self) -> f64 {
        self.from.iter().zip(&self.to).map(|(from, to)| (to - from).abs()).fold(0.0, f64::max)
    }

    /// One of `count` nets from rail to rail, with the others standing at `others`.
    pub fn alone(count: usize, moving: usize, others: f64) -> SweepPath {
        SweepPath::new(|end| {
            (0..count).map(|m| if m == moving { end.into() } else { others }).collect()
        })
    }
}

#[derive(Clone, Debug)]
pub enum Stimulus {
    /// DC sweeps of the primary Ms, bisected until each tracked net has been between the bands.
    Sweep { paths: Vec<SweepPath>, steps: usize, tracked: Vec<Net>, finest_v: f64 },
    /// DC sweeps of sources that overpower inner M nets.
    Inject { paths: Vec<SweepPath> },
    /// The paths of a sweep, each taken in `duration_fo4`, which makes it all but static.
    Ramp { paths: Vec<SweepPath>, duration_fo4: f64 },
    /// Each M rises and falls; several do so together and against each other.
    Edges,
    /// The sharpest edges that an M is taken to have.
    SharpEdges(EdgeSchedule),
    /// From rail to rail, ever faster.
    Oscillation,
    /// The recorded output of a balanced latch.
    Latch(Arc<Wave>),
}

impl Stimulus {
    pub fn name(&self) -> &'static str {
        match self {
            Stimulus::Sweep { .. } => "sweep",
            Stimulus::Inject { .. } => "injection",
            Stimulus::Ramp { .. } => "slow ramp",
            Stimulus::Edges => "edges",
            Stimulus::SharpEdges(_) => "sharp edges",
            Stimulus::Oscillation => "oscillation",
            Stimulus::Latch(_) => "latch",
        }
    }

    pub fn sweep(paths: Vec<SweepPath>, tracked: Vec<Net>) -> Stimulus {
        Stimulus::Sweep { paths, steps: COARSE_STEPS, tracked, finest_v: FINEST_V }
    }

    pub fn is_static(&self) -> bool {
        matches!(self, Stimulus::Sweep { .. } | Stimulus::Inject { .. })
    }

    /// Whether it is a smooth wave, without corners on which ngspice would land a time step.
    pub fn is_smooth(&self) -> bool {
        matches!(self, Stimulus::Oscillation | Stimulus::Latch(_))
    }

    /// With gate tunnelling, Newton's method diverges where a long chain flips. So on the unmodified
    /// models a DC sweep becomes a slow ramp, which cuts its step instead.
    pub fn in_time(self) -> Stimulus {
        match self {
            Stimulus::Sweep { paths, .. } | Stimulus::Inject { paths } => {
                Stimulus::Ramp { paths, duration_fo4: RAMP_FO4 }
            }
            in_time => in_time,
        }
    }

    /// The levels from which `count` driven nets start. Empty for those of the input with its Ms at 0.
    pub fn start(&self, vdd_v: f64, count: usize) -> Vec<bool> {
        match self {
            Stimulus::Latch(wave) => vec![wave.at(0.0) > vdd_v / 2.0; count],
            Stimulus::SharpEdges(schedule) => schedule.start.clone(),
            _ => Vec::new(),
        }
    }

    /// The rests of `count` driven nets, if a change takes `phase_s` to pass through the circuit.
    pub fn rests(&self, bench: &Testbench, count: usize, phase_s: f64) -> Vec<Rest> {
        let start_s = bench.fo4.start_s();
        let vdd_v = bench.conditions().vdd_v;
        // Each step gives the levels of the even and of the odd nets.
        let rests_from = |mut time_s: f64, steps: &[[bool; 2]]| {
            let mut rests: Vec<Rest> = Vec::new();
            for step in steps {
                time_s += phase_s;
                rests.push(Rest { time_s, levels: (0..count).map(|m| step[m % 2]).collect() });
            }
            rests
        };
        match self {
            Stimulus::Sweep { .. } | Stimulus::Inject { .. } | Stimulus::Ramp { .. } => Vec::new(),
            Stimulus::SharpEdges(schedule) => schedule.rests(bench.fo4, phase_s),
            Stimulus::Edges if count > 1 => {
                rests_from(start_s, &[[true; 2], [false, true], [true, false], [false; 2]])
            }
            Stimulus::Edges => rests_from(start_s, &[[true; 2], [false; 2]]),
            Stimulus::Oscillation => {
                rests_from(start_s + OSCILLATION_EDGES * bench.fo4.edge_s(), &[[false; 2]])
            }
            Stimulus::Latch(wave) => {
                let level = wave.at(wave.end_s()) > vdd_v / 2.0;
                rests_from(wave.end_s(), &[[level; 2]])
            }
        }
    }

    /// Connects the `driven` nodes, and gives the analysis that moves them.
    pub fn apply(
        &self,
        bench: &Testbench,
        deck: &mut Deck,
        driven: Vec<String>,
        rests: &[Rest],
    ) -> Analysis {
        let conditions = bench.conditions();
        let nodes = driven.iter().enumerate();
        let lines = |paths: &[SweepPath], steps: usize| {
            let volts = |shares: &[f64]| shares.iter().map(|it| it * conditions.vdd_v).collect();
            paths
                .iter()
                .map(|it| ScanLine { from_v: volts(&it.from), to_v: volts(&it.to), steps })
                .collect()
        };
        match self {
            Stimulus::Sweep { paths, steps, tracked, finest_v } => {
                let nodes = tracked.iter().map(|&net| node(net)).collect();
                let refinement =
                    Some(Refinement { nodes, jump_v: jump_v(conditions), finest_v: *finest_v });
                return Analysis::Scan(Scan { driven, lines: lines(paths, *steps), refinement });
            }
            Stimulus::Inject { paths } => {
                let lines = lines(paths, INJECTED_STEPS);
                return Analysis::Scan(Scan { driven, lines, refinement: None });
            }
            Stimulus::Ramp { paths, duration_fo4 } => {
                let duration_s = duration_fo4 * bench.fo4.delay_s;
                for (m, node) in nodes {
                    deck.drive(node, &ramps(paths, m, duration_s, conditions.vdd_v));
                }
                deck.quasi_static();
                let max_step_s = duration_s / COARSE_STEPS as f64 / 2.0;
                let stop_s = ramp_span(paths.len() - 1, duration_s).end;
                return Analysis::Transient(Timebase { max_step_s, stop_s });
            }
            Stimulus::SharpEdges(schedule) => {
                for (m, node) in nodes {
                    deck.drive(node, &schedule.wave(bench, m, rests));
                }
            }
            Stimulus::Edges => {
                for (m, node) in nodes {
                    deck.drive(node, &edges(bench, m, rests));
                }
            }
            Stimulus::Oscillation => {
                for (m, node) in nodes {
                    deck.replay(node, &oscillation(bench, CYCLES - m % 2));
                }
            }
            Stimulus::Latch(wave) => {
                for node in &driven {
                    deck.replay(node, wave);
                }
            }
        }
        Analysis::Transient(bench.fo4.timebase(rests[rests.len() - 1].time_s))
    }
}

/// A sweep zooms in where a tracked net moves further than this in a step.
pub fn jump_v(conditions: Conditions) -> f64 {
    (conditions.vdd_v - 2.0 * conditions.band_v()) / SAMPLES_IN_GAP
}

fn edges(bench: &Testbench, net: usize, rests: &[Rest]) -> Wave {
    let begins = [bench.fo4.start_s()].into_iter().chain(rests.iter().map(|rest| rest.time_s));
    let levels = rests.iter().map(|rest| bench.conditions().rail_v(rest.levels[net]));
    Wave::steps(0.0, bench.fo4.edge_s(), begins.zip(levels))
}

/// When the `index`-th path of a ramp is taken. The time before it leads to its start.
pub fn ramp_span(index: usize, duration_s: f64) -> Range<f64> {
    let start_s = duration_s * (1.1 * index as f64 + 0.1);
    start_s..start_s + duration_s
}

fn ramps(paths: &[SweepPath], net: usize, duration_s: f64, vdd_v: f64) -> Wave {
    let ends = paths.iter().enumerate().flat_map(|(index, SweepPath { from, to })| {
        let span = ramp_span(index, duration_s);
        [(span.start, from[net] * vdd_v), (span.end, to[net] * vdd_v)]
    });
    Wave::new([(0.0, 0.0)].into_iter().chain(ends))
}

/// From rail to rail and back `cycles` times, ever faster.
fn oscillation(bench: &Testbench, cycles: usize) -> Wave {
    const POINTS_A_CYCLE: usize = 16;
    let point = |index: usize| {
        let turns = index as f64 / POINTS_A_CYCLE as f64;
        let share = (turns / cycles as f64).sqrt();
        let time_s = bench.fo4.start_s() + share * OSCILLATION_EDGES * bench.fo4.edge_s();
        (time_s, bench.conditions().vdd_v * (1.0 - (TAU * turns).cos()) / 2.0)
    };
    Wave::new([(0.0, 0.0)].into_iter().chain((0..=cycles * POINTS_A_CYCLE).map(point)))
}
