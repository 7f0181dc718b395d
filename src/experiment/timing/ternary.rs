//! Gate-level timing in three values, and a search for transitions that an M makes slow.
//!
//! An M helps no gate to decide, so an output is as late as its stable inputs alone make it.
//!
//! `Netlist::evaluate` gives only the values that the nets end with. This model follows each change
//! in time, as `events` does for Boolean values, and takes the same closures from a table for speed.

use super::characterise::slew_of_ramp;
use super::events::{GateModel, Transition};
use crate::experiment::circuit::Circuit;
use crate::experiment::pattern::{ternary_index, to_trits};
use crate::logic::{Trit, gray};
use crate::netlist::{Code, Net, Spec};

/// Gate evaluations for the whole search, and the annealing runs that share them.
const WORK: usize = 2_000_000;
const RUNS: usize = 8;
const MAX_STEPS: usize = 1500;
/// An output that ends where it began only glitches, and the model sees more glitches than form.
const GLITCH: f64 = 0.8;

/// A transition in which one input ends undecided.
#[derive(Clone, Debug)]
pub struct Undecided {
    pub transition: Transition,
    pub bit: Net,
    /// The latest of the outputs that end stable.
    pub output: Net,
    pub predicted_s: f64,
}

fn ending(transition: &Transition, bit: Net) -> Vec<Trit> {
    let mut input: Vec<Trit> = to_trits(&transition.after);
    input[bit] = Trit::M;
    input
}

impl Undecided {
    pub fn input(&self) -> Vec<Trit> {
        ending(&self.transition, self.bit)
    }
}

#[derive(Clone, Copy)]
struct TritChange {
    time_s: f64,
    to: Trit,
}

struct ArrivingChange {
    pin: usize,
    change: TritChange,
}

/// What each net does in one transition.
struct TritHistory {
    /// The value of each net at first.
    firsts: Vec<Trit>,
    changes: Vec<TritChange>,
    /// Where each net's changes start, and at the end their count.
    starts: Vec<usize>,
}

impl TritHistory {
    fn of(&self, net: Net) -> &[TritChange] {
        &self.changes[self.starts[net]..self.starts[net + 1]]
    }
}

pub struct TernaryModel<'a> {
    circuit: &'a Circuit,
    fo4_s: f64,
    /// For each gate and pin, the slowest arc to a falling and to a rising output.
    delays_s: Vec<Vec<[f64; 2]>>,
    /// For each kind, its closure, by the pattern as a number in base three.
    closures: Vec<Vec<Trit>>,
}

impl<'a> TernaryModel<'a> {
    pub fn new(model: &GateModel<'a>) -> TernaryModel<'a> {
        let netlist = &model.circuit.netlist;
        let mut slews_s = vec![slew_of_ramp(model.fo4.edge_s()); netlist.input_count()];
        let mut delays_s = Vec::new();
        for gate in &netlist.gates {
            let load_f = model.loads_f[slews_s.len()];
            let arcs = &model.cells[gate.kind].arcs;
            let mut pins_s = vec![[0.0_f64; 2]; gate.inputs.len()];
            let mut total_s = 0.0;
            for (arc, edge) in arcs.iter().flat_map(|arc| [(arc, 0), (arc, 1)]) {
                let slew_s = slews_s[gate.inputs[arc.pin]];
                let worst_s = &mut pins_s[arc.pin][edge];
                *worst_s = worst_s.max(arc.delay[edge].at(slew_s, load_f));
                total_s += arc.slew[edge].at(slew_s, load_f);
            }
            slews_s.push(total_s / (2 * arcs.len()).max(1) as f64);
            delays_s.push(pins_s);
        }
        let closures = netlist.kinds.iter().map(|kind| {
            let mut table = vec![Trit::M; 3_usize.pow(kind.pins.len() as u32)];
            for pattern in kind.function.patterns() {
                table[ternary_index(&pattern)] = kind.function.closure(&pattern);
            }
            table
        });
        let circuit = model.circuit;
        let fo4_s = model.fo4.delay_s;
        TernaryModel { circuit, fo4_s, delays_s, closures: closures.collect() }
    }

    /// `None` if the specification does not allow the input, or no stable output moves.
    pub fn rate(&self, transition: &Transition, bit: Net) -> Option<Undecided> {
        let input = ending(transition, bit);
        if let Spec::Sort { code: Code::Gray, bits, .. } = self.circuit.spec {
            gray::rank(input.chunks(bits).nth(bit.index() / bits)?)?;
        }
        let history = self.simulate(to_trits(&transition.before), &input);
        let rated = self.circuit.outputs.iter().filter_map(|&net| {
            let last = history.of(net).last().filter(|last| last.to != Trit::M)?;
            let is_glitch = last.to == history.firsts[net];
            Some((if is_glitch { GLITCH * last.time_s } else { last.time_s }, net))
        });
        let (predicted_s, output) = rated.max_by(|(a, _), (b, _)| a.total_cmp(b))?;
        Some(Undecided { transition: transition.clone(), bit, output, predicted_s })
    }

    /// All inputs change at once from `before` to `after`.
    fn simulate(&self, before: Vec<Trit>, after: &[Trit]) -> TritHistory {
        let mut history = TritHistory { firsts: before, changes: Vec::new(), starts: vec![0] };
        for (&from, &to) in history.firsts.iter().zip(after) {
            if from != to {
                history.changes.push(TritChange { time_s: 0.0, to });
            }
            history.starts.push(history.changes.len());
        }
        let mut arriving: Vec<ArrivingChange> = Vec::new();
        let mut pattern: Vec<Trit> = Vec::new();
        for (gate, delays_s) in self.circuit.netlist.gates.iter().zip(&self.delays_s) {
            pattern.clear();
            for (pin, &net) in gate.inputs.iter().enumerate() {
                pattern.push(history.firsts[net]);
                arriving
                    .extend(history.of(net).iter().map(|&change| ArrivingChange { pin, change }));
            }
            arriving.sort_by(|a, b| a.change.time_s.total_cmp(&b.change.time_s));
            let closure = &self.closures[gate.kind];
            let changes = &mut history.changes;
            let start = changes.len();
            let first = closure[ternary_index(&pattern)];
            let mut value = first;
            for ArrivingChange { pin, change } in arriving.drain(..) {
                pattern[pin] = change.to;
                let old = value;
                value = closure[ternary_index(&pattern)];
                if value == old {
                    continue;
                }
                // A change that is still on its way when its cause ends never shows.
                while changes[start..].last().is_some_and(|last| last.time_s > change.time_s) {
                    changes.pop();
                }
                let shown = changes[start..].last().map_or(first, |last| last.to);
                if shown != value {
                    let rises = value == Trit::One || old == Trit::Zero;
                    let time_s = change.time_s + delays_s[pin][usize::from(rises)];
                    changes.push(TritChange { time_s, to: value });
                }
            }
            history.firsts.push(first);
            history.starts.push(history.changes.len());
        }
        history
    }

    /// The slowest that annealing finds from each of `starts`, and then from random transitions.
    /// They come slowest first, and no two are equally slow.
    pub fn search(&self, starts: &[&Transition], seed: u64) -> Vec<Undecided> {
        let mut rng = fastrand::Rng::with_seed(seed);
        let netlist = &self.circuit.netlist;
        let steps = (WORK / RUNS / netlist.gates.len().max(1)).min(MAX_STEPS);
        let mut found: Vec<Undecided> = Vec::new();
        for run in 0..RUNS {
            let mut random = || (0..netlist.input_count()).map(|_| rng.bool()).collect();
            let fresh = Transition { before: random(), after: random() };
            found.extend(self.anneal(
                starts.get(run).map_or(fresh, |&it| it.clone()),
                steps,
                &mut rng,
            ));
        }
        found.sort_by(|a, b| b.predicted_s.total_cmp(&a.predicted_s));
        found.dedup_by(|a, b| b.predicted_s - a.predicted_s < self.fo4_s / 100.0);
        found
    }

    fn anneal(
        &self,
        mut at: Transition,
        steps: usize,
        rng: &mut fastrand::Rng,
    ) -> Option<Undecided> {
        let ports = &self.circuit.netlist.inputs;
        let mut bit = Net::new(0);
        let mut at_s = 0.0;
        let mut best: Option<Undecided> = None;
        for step in 0..steps {
            // The first steps try the start itself, with the M in each place.
            let mut next = at.clone();
            let mut next_bit = Net::new(step % at.after.len());
            if step >= at.after.len() {
                next_bit =
                    if rng.usize(..4) == 0 { Net::new(rng.usize(..at.after.len())) } else { bit };
                // A flip at one place in every word keeps equal words equal.
                let chosen = rng.usize(..ports.len());
                let place = rng.usize(..ports[chosen].nets.len());
                let sides = rng.usize(1..=3);
                let words = if rng.usize(..3) == 0 { ports } else { &ports[chosen..=chosen] };
                for &net in words.iter().filter_map(|port| port.nets.get(place)) {
                    next.before[net] ^= sides & 1 != 0;
                    next.after[net] ^= sides & 2 != 0;
                }
            }
            let rated = self.rate(&next, next_bit);
            let next_s = rated.as_ref().map_or(0.0, |it| it.predicted_s);
            let temperature_s = 0.5 * self.fo4_s * (1.0 - step as f64 / steps as f64);
            if next_s - at_s >= temperature_s * rng.f64().ln() {
                at = next;
                bit = next_bit;
                at_s = next_s;
            }
            if best.as_ref().is_none_or(|best| next_s > best.predicted_s) {
                best = rated;
            }
        }
        best
    }
}
