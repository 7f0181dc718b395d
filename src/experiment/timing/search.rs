//! Searches for slow transitions by simulated annealing on the gate-level model.

use super::events::{Activity, GateModel, Transition};
use crate::netlist::Net;

/// Whether a short pulse survives is what the model knows least, so the search works under both a
/// generous and a strict assumption, and ngspice decides.
const INERTIAS: [f64; 2] = [0.3, 1.0];
/// Gate evaluations for the whole search, which take about a second; but no fewer transitions
/// than the first bound, and no more than the second.
const WORK: usize = 25_000_000;
const TRANSITIONS: [usize; 2] = [40_000, 200_000];
/// Steps of one annealing run, for each input bit.
const STEPS_AN_INPUT: usize = 100;
/// Transitions kept for each output.
const KEPT: usize = 12;

#[derive(Clone, Debug)]
pub struct SlowCandidate {
    pub transition: Transition,
    /// An index into the circuit's outputs.
    pub output: usize,
    pub inertia: f64,
    pub predicted_s: f64,
}

/// How many the search tries in a circuit of so many gates.
pub fn transitions(gates: usize) -> usize {
    (WORK / gates.max(1)).clamp(TRANSITIONS[0], TRANSITIONS[1])
}

/// For each output, the slowest transitions found, slowest first, no two of them equally slow.
pub fn search(model: &GateModel, seed: u64) -> Vec<Vec<SlowCandidate>> {
    let outputs = &model.circuit.outputs;
    let mut search = TransitionSearch {
        model,
        rng: fastrand::Rng::with_seed(seed),
        activity: Activity::default(),
        best: INERTIAS.map(|_| vec![Vec::new(); outputs.len()]),
    };
    let budget = transitions(model.circuit.netlist.gates.len());
    let steps = (STEPS_AN_INPUT * model.circuit.netlist.input_count()).min(budget / 4);
    // Runs take the outputs in turn, those that could be slowest first.
    let bounds_s = model.bounds_s();
    let mut targets = outputs.to_vec();
    targets.sort_by(|&a, &b| bounds_s[b].total_cmp(&bounds_s[a]));
    for run in 0..budget / steps {
        let turn = run / INERTIAS.len();
        // Every other turn goes to whichever output is slowest.
        let target = if turn.is_multiple_of(2) {
            outputs
        } else {
            std::slice::from_ref(&targets[turn / 2 % targets.len()])
        };
        search.anneal(target, run % INERTIAS.len(), steps);
    }
    // Alternate between the two assumptions, the strict one first: its transitions surely happen.
    let [generous, strict] = search.best;
    let merge =
        |(strict, generous): (Vec<SlowCandidate>, Vec<SlowCandidate>)| -> Vec<SlowCandidate> {
            let mut merged: Vec<SlowCandidate> = Vec::new();
            for candidate in
                (0..KEPT).flat_map(|rank| strict.get(rank).into_iter().chain(generous.get(rank)))
            {
                if merged.iter().all(|known| known.transition != candidate.transition) {
                    merged.push(candidate.clone());
                }
            }
            merged
        };
    strict.into_iter().zip(generous).map(merge).collect()
}

struct TransitionSearch<'a> {
    model: &'a GateModel<'a>,
    rng: fastrand::Rng,
    activity: Activity,
    best: [Vec<Vec<SlowCandidate>>; 2],
}

impl TransitionSearch<'_> {
    fn anneal(&mut self, target: &[Net], mode: usize, steps: usize) {
        let mut current = self.start();
        let mut current_s = self.score(&current, target, mode);
        for step in 0..steps {
            let temperature_s = self.model.fo4.delay_s * 0.5 * (1.0 - step as f64 / steps as f64);
            let mut next = current.clone();
            for _ in 0..self.rng.usize(1..=3) {
                self.mutate(&mut next);
            }
            let next_s = self.score(&next, target, mode);
            if next_s - current_s >= temperature_s * self.rng.f64().ln() {
                current = next;
                current_s = next_s;
            }
        }
    }

    /// Random inputs, half of the time ending in equal words, which exercise the longest carries.
    fn start(&mut self) -> Transition {
        let ports = &self.model.circuit.netlist.inputs;
        let mut random = || -> Vec<bool> {
            (0..self.model.circuit.netlist.input_count()).map(|_| self.rng.bool()).collect()
        };
        let mut transition = Transition { before: random(), after: random() };
        if self.rng.bool() {
            for (&net, &model) in ports.iter().flat_map(|port| port.nets.iter().zip(&ports[0].nets))
            {
                transition.after[net] = transition.after[model];
            }
        }
        transition
    }

    /// Flips a bit before, after or both: in one word, or at that place in every word.
    fn mutate(&mut self, transition: &mut Transition) {
        let ports = &self.model.circuit.netlist.inputs;
        let chosen = self.rng.usize(..ports.len());
        let place = self.rng.usize(..ports[chosen].nets.len());
        let everywhere = ports[chosen].range.is_some() && self.rng.usize(..3) == 0;
        let sides = self.rng.usize(1..=3);
        for port in if everywhere { ports } else { &ports[chosen..=chosen] } {
            if let Some(&net) = port.nets.get(place) {
                transition.before[net] ^= sides & 1 != 0;
                transition.after[net] ^= sides & 2 != 0;
            }
        }
    }

    /// Simulates, keeps what is among the best for any output, and rates it for the target.
    fn score(&mut self, transition: &Transition, target: &[Net], mode: usize) -> f64 {
        self.model.simulate(transition, INERTIAS[mode], &mut self.activity);
        let tie_s = self.model.fo4.delay_s / 100.0;
        for (output, kept) in self.best[mode].iter_mut().enumerate() {
            let Some(predicted_s) = self.activity.last_s(self.model.circuit.outputs[output]) else {
                continue;
            };
            let rank = kept.partition_point(|known| known.predicted_s > predicted_s);
            if rank < KEPT
                && kept.iter().all(|known| (known.predicted_s - predicted_s).abs() > tie_s)
            {
                kept.insert(
                    rank,
                    SlowCandidate {
                        transition: transition.clone(),
                        output,
                        inertia: INERTIAS[mode],
                        predicted_s,
                    },
                );
                kept.truncate(KEPT);
            }
        }
        // A late toggle just before the output is half way there, and keeps the landscape from being flat.
        let netlist = &self.model.circuit.netlist;
        let rate = |&net: &Net| {
            let pins: &[Net] = netlist.driver(net).map_or(&[], |gate| &netlist.gates[gate].inputs);
            let near =
                pins.iter().filter_map(|&pin| self.activity.last_s(pin)).map(|time_s| 0.9 * time_s);
            near.chain(self.activity.last_s(net)).fold(0.0, f64::max)
        };
        target.iter().map(rate).fold(0.0, f64::max)
    }
}
