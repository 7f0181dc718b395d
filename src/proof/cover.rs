//! Chooses few inputs that between them bring an M to every gate in every reachable way.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use batsat::Lit;
use fastrand::Rng;

use super::LANES;
use super::formula::FormulaAlgebra;
use super::inputs::{mixed_input, with_fewer_ms};
use super::sat::{Sat, SatAnswer};
use super::shape::{InputShape, m_positions};
use crate::logic::{Lanes, Rails, Trit};
use crate::netlist::{ByGate, GateId, Netlist, Spec};

/// Random inputs to choose from. A larger pool hardly shortens the cover.
const POOL_SIZE: usize = 16_384;
/// The pool shrinks for large circuits, to keep its inputs times their nets below this.
const POOL_NETS: usize = 40_000_000;

/// A gate with a reachable input pattern that holds an M.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Situation {
    pub gate: GateId,
    pub pattern: Vec<Trit>,
}

#[derive(Clone, Debug)]
pub struct CoveringInput {
    pub input: Vec<Trit>,
    /// The situations that no earlier input covers.
    pub situations: Vec<Situation>,
}

#[derive(Clone, Debug)]
pub struct Coverage {
    pub inputs: Vec<CoveringInput>,
    /// Whether SAT showed that no other situation is reachable.
    pub complete: bool,
}

/// Finds every situation, and a short list of inputs that covers them.
pub fn cover(netlist: &Netlist, spec: &Spec, seed: u64) -> Coverage {
    cover_from(netlist, spec, seed, POOL_SIZE.min(POOL_NETS / netlist.net_count()))
}

pub(super) fn cover_from(netlist: &Netlist, spec: &Spec, seed: u64, pool_size: usize) -> Coverage {
    let shape = InputShape::of(netlist, spec);
    let mut rng = Rng::with_seed(seed);
    let mut pool = CoverPool::new(netlist);
    pool.extend((0..pool_size).map(|_| mixed_input(netlist, spec, &mut rng)));
    let complete = pool.add_unseen(spec);
    let mut chosen = pool.double_m_pairs(shape);
    let required = chosen.len();
    pool.choose_greedily(&mut chosen);
    pool.drop_redundant(&mut chosen, required);
    Coverage { inputs: pool.inputs(&chosen), complete }
}

struct CoverCandidate {
    input: Vec<Trit>,
    /// The numbers of the situations that it brings about.
    situations: Vec<u32>,
}

impl CoverCandidate {
    /// Simulation time grows about in proportion to the Ms.
    fn cost(&self) -> usize {
        m_positions(&self.input).count().max(1)
    }

    fn numbers(&self) -> impl Iterator<Item = usize> {
        self.situations.iter().map(|&number| number as usize)
    }
}

/// How the Ms of two words lie.
#[derive(Clone, Copy, PartialEq)]
enum MPlacing {
    EqualWords,
    SamePlace,
    Apart,
}

impl MPlacing {
    /// `None` unless both words have an M.
    fn of(input: &[Trit], bits: usize) -> Option<MPlacing> {
        let (first, second) = input.split_at(bits);
        let is_same_place = m_positions(first).next()? == m_positions(second).next()?;
        Some(if first == second {
            MPlacing::EqualWords
        } else if is_same_place {
            MPlacing::SamePlace
        } else {
            MPlacing::Apart
        })
    }
}

struct CoverPool<'a> {
    netlist: &'a Netlist,
    /// Each gate's patterns are numbered from here, in the order of `Function::patterns`.
    first_number: ByGate<usize>,
    reached: Vec<bool>,
    known: HashSet<Vec<Trit>>,
    candidates: Vec<CoverCandidate>,
}

impl<'a> CoverPool<'a> {
    fn new(netlist: &'a Netlist) -> CoverPool<'a> {
        let mut first_number = ByGate::new();
        let mut count = 0;
        for gate in &netlist.gates {
            first_number.push(count);
            count += Trit::ALL.len().pow(gate.inputs.len() as u32);
        }
        let reached = vec![false; count];
        CoverPool { netlist, first_number, reached, known: HashSet::new(), candidates: Vec::new() }
    }

    fn extend(&mut self, inputs: impl Iterator<Item = Vec<Trit>>) {
        let new: Vec<Vec<Trit>> = inputs.filter(|input| self.known.insert(input.clone())).collect();
        for batch in new.chunks(LANES) {
            let values = self.netlist.evaluate_in(&mut Lanes, &Rails::pack(batch));
            let mut found = vec![Vec::new(); LANES];
            for (gate, first) in self.netlist.gates.iter().zip(&self.first_number) {
                let pins = || gate.inputs.iter().map(|&net| values[net]);
                let mut lanes = pins().fold(0, |any, pin| any | Lanes.is(pin, Trit::M));
                while lanes != 0 {
                    let lane = lanes.trailing_zeros() as usize;
                    let append = |digits: usize, pin: Rails<u64>| {
                        digits * Trit::ALL.len() + pin.lane(lane) as usize
                    };
                    let number = first + pins().fold(0, append);
                    self.reached[number] = true;
                    found[lane].push(number as u32);
                    lanes &= lanes - 1;
                }
            }
            for (input, situations) in batch.iter().cloned().zip(found) {
                self.candidates.push(CoverCandidate { input, situations });
            }
        }
    }

    /// Adds an input for each situation not yet reached. True if all the rest are impossible.
    fn add_unseen(&mut self, spec: &Spec) -> bool {
        let netlist = self.netlist;
        let mut sat = Sat::over(netlist, spec);
        let input = sat.input();
        let values = netlist.evaluate_in(&mut sat, &input);
        let mut complete = true;
        for (index, gate) in netlist.gates.iter_enumerated() {
            for (offset, pattern) in netlist.kind_of(index).function.patterns().enumerate() {
                if !pattern.contains(&Trit::M) || self.reached[self.first_number[index] + offset] {
                    continue;
                }
                let pins = gate.inputs.iter().zip(pattern);
                let conditions: Vec<Lit> =
                    pins.map(|(&net, trit)| sat.is(values[net], trit)).collect();
                match sat.find(&conditions) {
                    SatAnswer::Found(input) => self.extend(with_fewer_ms(spec, &input).into_iter()),
                    SatAnswer::Impossible => {}
                    SatAnswer::OutOfBudget => complete = false,
                }
            }
        }
        complete
    }

    /// For a 2-sort, how the Ms of its two words lie matters beyond any one gate's pattern. This
    /// gives the best input of each placing.
    fn double_m_pairs(&self, shape: InputShape) -> Vec<&CoverCandidate> {
        if shape.words != 2 {
            return Vec::new();
        }
        let best = |wanted: MPlacing| {
            let is_member = |candidate: &&CoverCandidate| {
                MPlacing::of(&candidate.input, shape.bits) == Some(wanted)
            };
            self.candidates
                .iter()
                .filter(is_member)
                .max_by_key(|candidate| candidate.situations.len())
        };
        [MPlacing::EqualWords, MPlacing::SamePlace, MPlacing::Apart]
            .into_iter()
            .filter_map(best)
            .collect()
    }

    /// How many of `chosen` cover each situation.
    fn cover_counts(&self, chosen: &[&CoverCandidate]) -> Vec<u32> {
        let mut counts = vec![0; self.reached.len()];
        for at in chosen.iter().flat_map(|candidate| candidate.numbers()) {
            counts[at] += 1;
        }
        counts
    }

    /// Weighted greedy set cover. A situation that few inputs reach weighs more: those inputs are
    /// needed anyway, and cover common situations in passing.
    fn choose_greedily<'p>(&'p self, chosen: &mut Vec<&'p CoverCandidate>) {
        let all: Vec<&CoverCandidate> = self.candidates.iter().collect();
        let weight = |&count: &u32| u64::from(u32::MAX / count.max(1));
        let mut weights: Vec<u64> = self.cover_counts(&all).iter().map(weight).collect();
        for at in chosen.iter().flat_map(|candidate| candidate.numbers()) {
            weights[at] = 0;
        }
        // Worth only falls, so a candidate whose stale worth still holds is the best.
        let mut queue: BinaryHeap<(u64, Reverse<usize>)> =
            (0..all.len()).map(|index| (u64::MAX, Reverse(index))).collect();
        while let Some((stale, Reverse(index))) = queue.pop() {
            let candidate = all[index];
            let gain: u64 = candidate.numbers().map(|at| weights[at]).sum();
            let worth = gain.div_ceil(candidate.cost() as u64);
            if worth == stale {
                for at in candidate.numbers() {
                    weights[at] = 0;
                }
                chosen.push(candidate);
            } else if worth > 0 {
                queue.push((worth, Reverse(index)));
            }
        }
    }

    /// Drops inputs, other than the first `required`, that later choices made needless.
    fn drop_redundant(&self, chosen: &mut Vec<&CoverCandidate>, required: usize) {
        let mut counts = self.cover_counts(chosen);
        for index in (required..chosen.len()).rev() {
            if chosen[index].numbers().all(|at| counts[at] > 1) {
                for at in chosen.remove(index).numbers() {
                    counts[at] -= 1;
                }
            }
        }
    }

    /// Cheap inputs come first, so that each situation falls to one with few Ms.
    fn inputs(&self, chosen: &[&CoverCandidate]) -> Vec<CoveringInput> {
        let mut ordered = chosen.to_vec();
        ordered.sort_by_key(|candidate| candidate.cost());
        let mut covered = vec![false; self.reached.len()];
        let covering = |candidate: &CoverCandidate| {
            let values = self.netlist.evaluate(&candidate.input);
            let situation = |number: usize| {
                let later = self.first_number.raw.partition_point(|&first| first <= number);
                let gate = GateId::new(later - 1);
                let pins = &self.netlist.gates[gate].inputs;
                Situation { gate, pattern: pins.iter().map(|&net| values[net]).collect() }
            };
            let new = candidate.numbers().filter(|&at| !std::mem::replace(&mut covered[at], true));
            CoveringInput {
                input: candidate.input.clone(),
                situations: new.map(situation).collect(),
            }
        };
        ordered.into_iter().map(covering).collect()
    }
}
