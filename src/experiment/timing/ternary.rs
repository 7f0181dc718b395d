//! Gate-level timing in three values, and a search for transitions that an M makes slow.
//!
//! An M helps no gate to decide, so an output is as late as its stable inputs alone make it.

use super::characterise::slew_of_ramp;
use super::events::{GateModel, Transition};
use crate::experiment::circuit::Circuit;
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
    let mut input: Vec<Trit> = transition.after.iter().map(|&it| it.into()).collect();
    input[bit] = Trit::M;
    input
}

impl Undecided {
    pub fn input(&self) -> Vec<Trit> {
        ending(&self.transition, self.bit)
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
            kind.function.patterns().for_each(|it| table[index(&it)] = kind.function.closure(&it));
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
        // For each net its first value, and where its changes start among all.
        let mut firsts: Vec<Trit> = transition.before.iter().map(|&it| it.into()).collect();
        let mut changes = Vec::new();
        let mut starts = vec![0];
        for (&from, &to) in firsts.iter().zip(&input) {
            changes.extend((from != to).then_some((0.0, to)));
            starts.push(changes.len());
        }
        let mut arriving = Vec::new();
        let mut pattern = Vec::new();
        for (gate, delays_s) in self.circuit.netlist.gates.iter().zip(&self.delays_s) {
            for (pin, &net) in gate.inputs.iter().enumerate() {
                pattern.push(firsts[net]);
                let own = &changes[starts[net]..starts[net + 1]];
                arriving
                    .extend(own.iter().map(|&(time_s, trit): &(f64, Trit)| (time_s, pin, trit)));
            }
            arriving.sort_by(|a, b| a.0.total_cmp(&b.0));
            let closure = &self.closures[gate.kind];
            let start = changes.len();
            let first = closure[index(&pattern)];
            let mut value = first;
            for (time_s, pin, trit) in arriving.drain(..) {
                pattern[pin] = trit;
                let old = value;
                let new = closure[index(&pattern)];
                if std::mem::replace(&mut value, new) != new {
                    // A change that is still on its way when its cause ends never shows.
                    while changes.len() > start && changes[changes.len() - 1].0 > time_s {
                        changes.pop();
                    }
                    let shown = changes[start..].last().map_or(first, |change| change.1);
                    let delay_s = delays_s[pin][usize::from(new == Trit::One || old == Trit::Zero)];
                    changes.extend((shown != new).then_some((time_s + delay_s, new)));
                }
            }
            pattern.clear();
            firsts.push(first);
            starts.push(changes.len());
        }
        let rated = self.circuit.outputs.iter().filter_map(|&net| {
            let &(time_s, last) = changes[starts[net]..starts[net + 1]].last()?;
            last.stable().map(|_| (if last == firsts[net] { GLITCH * time_s } else { time_s }, net))
        });
        let (predicted_s, output) = rated.max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Undecided { transition: transition.clone(), bit, output, predicted_s })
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
                (at, bit, at_s) = (next, next_bit, next_s);
            }
            if best.as_ref().is_none_or(|best| next_s > best.predicted_s) {
                best = rated;
            }
        }
        best
    }
}

fn index(pattern: &[Trit]) -> usize {
    pattern.iter().fold(0, |index, &trit| 3 * index + trit as usize)
}
