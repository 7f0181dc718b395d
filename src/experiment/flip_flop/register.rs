//! Wires flip-flops into decks, and finds what one does when it is left enough time.

use crate::engine::Engine;
use crate::experiment::evidence::Doubt;
use crate::experiment::fo4::Fo4;
use crate::experiment::pvt::Pvt;
use crate::experiment::settling::STRETCHES;
use crate::spice::{Analysis, Deck, Job, Timebase, Trace, Wave};
use crate::tech::{Fidelity, FlipFlop};

pub const CLOCK: &str = "clock";
pub const DATA: &str = "data";
pub const OUTPUT: &str = "q";

/// Fixed time steps in a fan-out-of-four delay. τ is then within 3 % of that at far shorter ones.
const STEPS_AN_FO4: f64 = 6.0;
/// A flip-flop that is starved of supply resolves in many such delays. It gets fewer steps in each,
/// as long as its τ holds so many.
const FEWER_STEPS: [f64; 2] = [2.0, 3.0];
const STEPS_A_TAU: f64 = 12.0;
/// In a shorter run, ngspice's first step, and so every later one, depends on the length.
const LEAST_STEPS: f64 = 101.0;
/// Each phase of the clock while the flip-flop is tried, in fan-out-of-four delays.
const PHASE_FO4: f64 = 12.0;
/// A node that ends within this share of the supply from a rail is driven there.
const AT_RAIL: f64 = 0.05;

/// An inner node of the cell that is driven to a rail.
#[derive(Clone, PartialEq)]
struct HeldNode {
    label: String,
    is_high: bool,
}

/// A flip-flop that works under its conditions.
#[derive(Clone)]
pub struct WorkingFlipFlop<'a> {
    pub pvt: Pvt<'a>,
    pub fo4: Fo4,
    pub flip_flop: FlipFlop<'a>,
    /// The load on its output, when it is measured alone.
    pub load_f: f64,
    /// The fixed time step of its measurements.
    step_s: f64,
    /// From the clock to the output with data that came early: falling data, and rising.
    pub delays_s: [f64; 2],
    /// The inner nodes that keep a stored 0 and 1, with their levels.
    stored: [Vec<HeldNode>; 2],
    /// The others while it waits for the edge, with the data at 0 and 1.
    waiting: [Vec<HeldNode>; 2],
}

/// The times in a deck with one capturing edge. All are those of half the supply.
#[derive(Clone, Copy, Debug)]
pub struct Clocking {
    pub edge_s: f64,
    /// How long after that the clock returns, if it does.
    pub width_s: Option<f64>,
}

impl<'a> WorkingFlipFlop<'a> {
    pub fn new(
        engine: &Engine,
        pvt: Pvt<'a>,
        fo4: Fo4,
        flip_flop: FlipFlop<'a>,
        load_f: f64,
    ) -> Result<WorkingFlipFlop<'a>, Doubt> {
        let blank = WorkingFlipFlop {
            pvt,
            fo4,
            flip_flop,
            load_f,
            step_s: fo4.delay_s / STEPS_AN_FO4,
            delays_s: [0.0; 2],
            stored: Default::default(),
            waiting: Default::default(),
        };
        let phases_s = STRETCHES.map(|stretch| stretch * PHASE_FO4 * fo4.delay_s);
        for phase_s in phases_s {
            let judge = |_: &(), _: &Job, trace: &Trace| blank.tried(phase_s, trace);
            let tried = engine.run("flip-flop", &[()], |()| blank.trial(phase_s), judge).remove(0);
            if let Some(register) = tried? {
                return Ok(register);
            }
        }
        let cause = format!("{} does not capture its data", flip_flop.cell.name);
        Err(Doubt::with_deck(cause, &blank.trial(phases_s[0])))
    }

    /// Three cycles that capture 0, 1 and 0. Their edges come after one, three and five phases,
    /// and the data changes just before the clock returns.
    fn trial(&self, phase_s: f64) -> Job {
        let mut deck = self.pvt.deck(Fidelity::Exact);
        let conditions = self.pvt.conditions;
        let edge_s = self.fo4.edge_s();
        let clock_v = |phase: u8| conditions.rail_v((phase % 2 == 1) == self.flip_flop.edge);
        let edges = (1..7).map(|phase| (f64::from(phase) * phase_s, clock_v(phase)));
        deck.drive(CLOCK, &Wave::steps(clock_v(0), edge_s, edges));
        let changes = [(3.0 * phase_s, conditions.vdd_v), (5.0 * phase_s, 0.0)];
        let changes = changes.map(|(at_s, volts)| (at_s - 1.2 * phase_s, volts));
        deck.drive(DATA, &Wave::steps(0.0, edge_s, changes));
        let instance = self.place(&mut deck, DATA, OUTPUT);
        deck.capacitor(OUTPUT, self.load_f);
        let watch = [vec![OUTPUT.into()], self.inner_nodes(&instance)].concat();
        deck.finish(Analysis::Transient(self.fo4.timebase(7.0 * phase_s)), watch)
    }

    fn tried(&self, phase_s: f64, trace: &Trace) -> Option<WorkingFlipFlop<'a>> {
        let conditions = self.pvt.conditions;
        let output = trace.wave(OUTPUT);
        let delay_s = |value: bool, phase: f64| {
            let holds = |phase: f64, value: bool| {
                conditions.in_band(output.at(phase * phase_s), self.shows(value))
            };
            let mut crossings = output.crossings(conditions.vdd_v / 2.0);
            let crossing_s = crossings.rfind(|&at_s| at_s < (phase + 2.0) * phase_s)?;
            let captures =
                holds(phase, !value) && holds(phase + 1.0, value) && holds(phase + 2.0, value);
            if !captures {
                return None;
            }
            Some(crossing_s - phase * phase_s - self.fo4.edge_s() / 2.0)
        };
        let levels = |phase: f64| -> Vec<HeldNode> {
            let labels = self.flip_flop.cell.stage_nodes().into_iter().zip(&trace.names[1..]);
            let mut held: Vec<HeldNode> = Vec::new();
            for (label, node) in labels {
                let volts = trace.wave(node).at(phase * phase_s);
                let is_high = volts > conditions.vdd_v / 2.0;
                if conditions.deviation_v(volts, is_high) < AT_RAIL * conditions.vdd_v {
                    held.push(HeldNode { label, is_high });
                }
            }
            held
        };
        // What stays from before the data changes until the next edge is what stores the bit.
        let [(zero, high), (one, low)] = [3.0, 5.0].map(|edge: f64| {
            let earlier = levels(edge - 1.25);
            levels(edge).into_iter().partition(|level| earlier.contains(level))
        });
        Some(WorkingFlipFlop {
            delays_s: [delay_s(false, 5.0)?, delay_s(true, 3.0)?],
            stored: [zero, one],
            waiting: [low, high],
            ..self.clone()
        })
    }

    /// The level of the output when the flip-flop holds `value`.
    pub fn shows(&self, value: bool) -> bool {
        value != self.flip_flop.inverts
    }

    /// Places one between two nodes, and returns the instance's name.
    fn place(&self, deck: &mut Deck<'a>, data: &str, output: &str) -> String {
        let flip_flop = &self.flip_flop;
        let mut nodes = vec![String::new(); flip_flop.cell.inputs.len()];
        nodes[flip_flop.clock] = CLOCK.into();
        nodes[flip_flop.data] = data.into();
        for (pin, level) in flip_flop.controls() {
            nodes[pin] = rail(level).into();
        }
        nodes.extend((0..flip_flop.cell.outputs.len()).map(|pin| {
            if pin == flip_flop.output { output.into() } else { format!("{output}_{pin}") }
        }));
        deck.place(flip_flop.cell, &nodes, None)
    }

    /// Places one that holds `value` at first, while its data is at `level`.
    pub fn holding(
        &self,
        deck: &mut Deck<'a>,
        data: &str,
        level: bool,
        output: &str,
        value: bool,
    ) -> String {
        let instance = self.place(deck, data, output);
        for HeldNode { label, is_high } in &self.stored[usize::from(value)] {
            deck.preset(&format!("{instance}.{label}"), *is_high);
        }
        for HeldNode { label, is_high } in &self.waiting[usize::from(level)] {
            deck.guess(&format!("{instance}.{label}"), *is_high);
        }
        deck.guess(output, self.shows(value));
        instance
    }

    pub fn inner_nodes(&self, instance: &str) -> Vec<String> {
        self.flip_flop.cell.stage_nodes().iter().map(|it| format!("{instance}.{it}")).collect()
    }

    pub fn clock(&self, deck: &mut Deck, clocking: Clocking) {
        let back = clocking.width_s.map(|width_s| self.ramp(clocking.edge_s + width_s));
        let pulse = format!("{}-{}", self.ramp(clocking.edge_s), back.unwrap_or("0".into()));
        deck.formula(CLOCK, &self.swing(self.flip_flop.edge, &pulse));
    }

    /// `count` cycles that are half high, the first of which begins at `edge_s`.
    pub fn pulses(&self, deck: &mut Deck, edge_s: f64, period_s: f64, count: usize) {
        let pulse = |cycle: usize| {
            let start_s = edge_s + cycle as f64 * period_s;
            format!("{}-{}", self.ramp(start_s), self.ramp(start_s + period_s / 2.0))
        };
        let pulses: Vec<String> = (0..count).map(pulse).collect();
        deck.formula(CLOCK, &self.swing(self.flip_flop.edge, &pulses.join("+")));
    }

    /// Takes the node [`DATA`] to `value` at `time_s`.
    pub fn change(&self, deck: &mut Deck, value: bool, time_s: f64) {
        // ngspice keeps few digits of a number in a formula, but all of a source's.
        deck.hold("change", time_s / self.fo4.edge_s());
        let ramp = format!("min(1,max(0,time/{:e}-v(change)+0.5))", self.fo4.edge_s());
        deck.formula(DATA, &self.swing(value, &ramp));
    }

    /// From 0 to 1. The corners of a source would move the time steps, and a formula has none.
    fn ramp(&self, middle_s: f64) -> String {
        let edge_s = self.fo4.edge_s();
        format!("min(1,max(0,time/{edge_s:e}-{:.4}))", middle_s / edge_s - 0.5)
    }

    fn swing(&self, to: bool, share: &str) -> String {
        let [from_v, to_v] = [!to, to].map(|level| self.pvt.conditions.rail_v(level));
        format!("{from_v}+({})*({share})", to_v - from_v)
    }

    /// With longer time steps, if its τ allows them. A fit on them may fail where one on the usual steps does not.
    pub fn with_longer_steps(&self, tau_s: f64) -> Option<WorkingFlipFlop<'a>> {
        let mut steps_s = FEWER_STEPS.into_iter().map(|steps| self.fo4.delay_s / steps);
        let step_s = steps_s.find(|step_s| *step_s <= tau_s / STEPS_A_TAU)?;
        Some(WorkingFlipFlop { step_s, ..self.clone() })
    }

    /// Ends a deck whose result must depend smoothly on the time of the data.
    pub fn finish(&self, mut deck: Deck, stop_s: f64, watch: Vec<String>) -> Job {
        deck.lockstep();
        let max_step_s = self.step_s;
        let time = Timebase { max_step_s, stop_s: stop_s.max(LEAST_STEPS * max_step_s) };
        deck.finish(Analysis::Transient(time), watch)
    }

    /// The slower of the two delays.
    pub fn delay_s(&self) -> f64 {
        self.delays_s[0].max(self.delays_s[1])
    }
}

pub fn rail(level: bool) -> &'static str {
    if level { "vdd" } else { "0" }
}
