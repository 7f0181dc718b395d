//! When each M switches under sharp edges.

use crate::experiment::fo4::Fo4;
use crate::experiment::testbench::Testbench;
use crate::spice::Wave;

/// A moment of a transient by which the circuit must be at rest, with each driven net at its level.
pub struct Rest {
    pub time_s: f64,
    pub levels: Vec<bool>,
}

/// One edge of the `m`-th M.
#[derive(Clone, Debug, PartialEq)]
pub struct InputEdge {
    pub m: usize,
    /// The levels of all Ms before the edge.
    pub levels: Vec<bool>,
}

impl InputEdge {
    pub fn is(&self, m: usize, from: bool) -> bool {
        self.m == m && self.levels[m] == from
    }
}

/// The Ms leave their `start` and come back, in steps between which the circuit comes to rest.
#[derive(Clone, Debug)]
pub struct EdgeSchedule {
    pub start: Vec<bool>,
    steps: Vec<ScheduleStep>,
}

/// For each M, when it switches, in fan-out-of-four delays from the first edge of the step.
type ScheduleStep = Vec<Vec<f64>>;

fn alone(count: usize, moving: usize, times_fo4: &[f64]) -> ScheduleStep {
    (0..count).map(|m| if m == moving { times_fo4.to_vec() } else { Vec::new() }).collect()
}

fn advance(levels: &mut [bool], step: &ScheduleStep) {
    for (level, times_fo4) in levels.iter_mut().zip(step) {
        *level ^= times_fo4.len() % 2 == 1;
    }
}

impl EdgeSchedule {
    /// Each M alone and then each back; and the same in reverse order. Of two Ms, each so has both its
    /// edges beside both values of the other.
    pub fn in_turn(start: &[bool]) -> EdgeSchedule {
        let count = start.len();
        let mut order: Vec<usize> = (0..count).chain(0..count).collect();
        if count > 1 {
            order.extend(order.clone().into_iter().rev());
        }
        let steps = order.into_iter().map(|moving| alone(count, moving, &[0.0]));
        EdgeSchedule { start: start.to_vec(), steps: steps.collect() }
    }

    /// All of `count` Ms, with every other one early, on time and late; and then against the others.
    pub fn skewed(count: usize) -> EdgeSchedule {
        let start = vec![false; count];
        if count < 2 {
            return EdgeSchedule::in_turn(&start);
        }
        let step = |times_fo4: [&[f64]; 2]| (0..count).map(|m| times_fo4[m % 2].to_vec()).collect();
        let skews_fo4: [[&[f64]; 2]; 3] = [[&[1.0], &[0.0]], [&[0.0], &[0.0]], [&[0.0], &[1.0]]];
        let both_ways = skews_fo4.into_iter().flat_map(|times_fo4| [times_fo4; 2]);
        let oppose: [&[f64]; 2] = [&[], &[0.0]];
        EdgeSchedule {
            start,
            steps: both_ways.clone().chain([oppose]).chain(both_ways).map(step).collect(),
        }
    }

    /// All Ms at the given times, and then all back. Only the differences within a step count.
    pub fn together(start: &[bool], times_fo4: [Vec<f64>; 2]) -> EdgeSchedule {
        let step = |times_fo4: Vec<f64>| {
            let first_fo4 = times_fo4.iter().copied().fold(f64::INFINITY, f64::min);
            times_fo4.iter().map(|time_fo4| vec![time_fo4 - first_fo4]).collect()
        };
        EdgeSchedule { start: start.to_vec(), steps: times_fo4.map(step).into() }
    }

    /// One step, in which each M switches at its own times. Only their differences count.
    pub fn burst(start: Vec<bool>, mut times_fo4: Vec<Vec<f64>>) -> EdgeSchedule {
        let first_fo4 = times_fo4.iter().flatten().copied().fold(f64::INFINITY, f64::min);
        for time_fo4 in times_fo4.iter_mut().flatten() {
            *time_fo4 -= first_fo4;
        }
        EdgeSchedule { start, steps: vec![times_fo4] }
    }

    /// For each step, the first M that switches.
    pub fn first_edges(&self) -> impl Iterator<Item = InputEdge> {
        let mut levels = self.start.clone();
        self.steps.iter().map(move |step| {
            let m = step.iter().position(|times_fo4| !times_fo4.is_empty()).unwrap_or(0);
            let edge = InputEdge { m, levels: levels.clone() };
            advance(&mut levels, step);
            edge
        })
    }

    /// The rest after each step, if a change takes `phase_s` to pass through the circuit.
    pub fn rests(&self, fo4: Fo4, phase_s: f64) -> Vec<Rest> {
        let mut time_s = fo4.start_s();
        let mut levels = self.start.clone();
        let rest = |step: &ScheduleStep| {
            let last_fo4 = step.iter().flatten().copied().fold(0.0, f64::max);
            time_s += last_fo4 * fo4.delay_s + phase_s;
            advance(&mut levels, step);
            Rest { time_s, levels: levels.clone() }
        };
        self.steps.iter().map(rest).collect()
    }

    /// The waveform of the `m`-th M.
    pub fn wave(&self, bench: &Testbench, m: usize, rests: &[Rest]) -> Wave {
        let fo4 = bench.fo4;
        let conditions = bench.conditions();
        let mut begin_s = fo4.start_s();
        let mut level = self.start[m];
        let mut edges: Vec<(f64, f64)> = Vec::new();
        for (step, rest) in self.steps.iter().zip(rests) {
            for time_fo4 in &step[m] {
                level = !level;
                edges.push((begin_s + time_fo4 * fo4.delay_s, conditions.rail_v(level)));
            }
            begin_s = rest.time_s;
        }
        Wave::steps(conditions.rail_v(self.start[m]), fo4.sharpest_s(), edges)
    }
}
