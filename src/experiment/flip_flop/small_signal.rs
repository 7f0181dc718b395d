//! A quick τ, good for ranking flip-flops and conditions: each latch starts at its unstable
//! operating point, and a tiny charge sets it off.

use super::register::rail;
use super::resolution::divergence;
use crate::engine::Engine;
use crate::experiment::fo4::Fo4;
use crate::experiment::pvt::Pvt;
use crate::experiment::settling::run_until_settled;
use crate::spice::{Analysis, Deck, Job, Timebase, Trace, Wave};
use crate::tech::{Fidelity, FlipFlop, Resting};

/// The capacitor that sets a latch off, as a share of an inverter's input.
const KICK: f64 = 1e-7;
/// In fan-out-of-four delays, rather too long.
const USUAL_TAU_FO4: f64 = 1.5;
/// A run lasts so many of the expected τ, in so many fixed time steps.
const DURATION_TAUS: f64 = 20.0;
const STEPS: f64 = 150.0;

#[derive(Clone, Copy)]
pub struct SmallSignalTest<'a> {
    pub pvt: Pvt<'a>,
    pub fo4: Fo4,
    pub flip_flop: FlipFlop<'a>,
    /// A first guess. One that is far too small only costs time.
    pub expected_tau_s: f64,
}

/// For the test at `index`, the two stored states of its master, and of its slave.
struct LatchStates {
    index: usize,
    pairs: [[Resting; 2]; 2],
}

/// Two states that differ only in the stored bit, with the clock at `level`.
fn stored_pair(flip_flop: &FlipFlop, states: &[Resting], level: bool) -> Option<[Resting; 2]> {
    let mut inputs = vec![false; flip_flop.cell.inputs.len()];
    for (pin, held) in flip_flop.controls() {
        inputs[pin] = held;
    }
    inputs[flip_flop.clock] = level;
    let storing = |bit: bool| {
        let fits = |it: &&Resting| it.inputs == inputs && it.outputs[flip_flop.output] == bit;
        states.iter().find(fits).cloned()
    };
    Some([storing(false)?, storing(true)?])
}

impl<'a> SmallSignalTest<'a> {
    pub fn new(pvt: Pvt<'a>, fo4: Fo4, flip_flop: FlipFlop<'a>) -> SmallSignalTest<'a> {
        SmallSignalTest { pvt, fo4, flip_flop, expected_tau_s: USUAL_TAU_FO4 * fo4.delay_s }
    }

    /// Returns the nodes that hang.
    fn place(&self, deck: &mut Deck<'a>, latch: usize, [zero, one]: &[Resting; 2]) -> Vec<String> {
        let cell = self.flip_flop.cell;
        let mut nodes: Vec<String> = zero.inputs.iter().map(|&it| rail(it).into()).collect();
        nodes.extend((0..cell.outputs.len()).map(|output| format!("q{latch}_{output}")));
        let instance = deck.place(cell, &nodes, None);
        let mut hanging = Vec::new();
        for (place, level) in one.levels.iter().enumerate() {
            let (label, high) = level;
            let node = format!("{instance}.{label}");
            if zero.levels.contains(level) {
                deck.guess(&node, *high);
                continue;
            }
            deck.guess_undecided(&node);
            if *high {
                let number = latch * one.levels.len() + place;
                deck.coupling(number, &["kick".into(), node.clone()], KICK * self.fo4.pin_f);
            }
            hanging.push(node);
        }
        hanging
    }

    fn job(&self, pairs: &[[Resting; 2]; 2], stretch: f64) -> Job {
        let mut deck = self.pvt.deck(Fidelity::Exact);
        let fo4_s = self.fo4.delay_s;
        deck.drive("kick", &Wave::steps(0.0, fo4_s, [(fo4_s, self.pvt.conditions.vdd_v)]));
        let each = pairs.iter().enumerate();
        let watch = each.flat_map(|(latch, pair)| self.place(&mut deck, latch, pair)).collect();
        let stop_s = stretch * DURATION_TAUS * self.expected_tau_s;
        deck.lockstep();
        deck.finish(Analysis::Transient(Timebase { max_step_s: stop_s / STEPS, stop_s }), watch)
    }

    fn latch_tau_s(&self, trace: &Trace, latch: usize) -> Option<f64> {
        let prefix = format!("{}.", Deck::instance(latch));
        let nodes = trace.names.iter().filter(|name| name.starts_with(&prefix));
        let columns: Vec<&[f64]> = nodes.map(|name| trace.column(name)).collect();
        let moved_v = |row: usize| {
            columns.iter().map(|volts| (volts[row] - volts[0]).abs()).fold(0.0, f64::max)
        };
        let gap = trace.axis.iter().enumerate().map(|(row, &at_s)| (at_s, moved_v(row)));
        divergence(&Wave::new(gap), self.pvt.conditions.vdd_v)
    }
}

/// For each, the τ that would limit it: that of a whole cycle, or the master's if that is greater.
/// `None` where ngspice does not find the unstable point.
pub fn taus_s(engine: &Engine, tests: &[SmallSignalTest]) -> Vec<Option<f64>> {
    let mut open: Vec<LatchStates> = Vec::new();
    for (index, SmallSignalTest { flip_flop, .. }) in tests.iter().enumerate() {
        let states = flip_flop.cell.resting_states();
        if let Some(master) = stored_pair(flip_flop, &states, flip_flop.edge)
            && let Some(slave) = stored_pair(flip_flop, &states, !flip_flop.edge)
        {
            open.push(LatchStates { index, pairs: [master, slave] });
        }
    }
    let plan = |states: &LatchStates, stretch: f64| tests[states.index].job(&states.pairs, stretch);
    let read = |states: &LatchStates, _: f64, _: &Job, trace: &Trace| {
        let master_s = tests[states.index].latch_tau_s(trace, 0)?;
        let slave_s = tests[states.index].latch_tau_s(trace, 1)?;
        Some(master_s.max(2.0 / (1.0 / master_s + 1.0 / slave_s)))
    };
    let mut taus_s = vec![None; tests.len()];
    for (states, result) in open.iter().zip(run_until_settled(engine, "ranking", &open, plan, read))
    {
        taus_s[states.index] = result.ok().flatten();
    }
    taus_s
}
