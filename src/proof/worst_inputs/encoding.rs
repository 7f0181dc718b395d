//! A goal as a formula: the cone of its gates in three values, and before and after the Ms switch.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use batsat::Lit;

use super::timing::EncodedTiming;
use super::{Alternative, NoiseGoal, Switching, TermRole, WeightedTerm};
use crate::logic::{Algebra, Rails, Trit};
use crate::netlist::{GateId, Net, Netlist, Spec};
use crate::proof::formula::{FormulaAlgebra, count_ms};
use crate::proof::sat::Sat;

/// Unit propagations for one goal: a few seconds' worth.
const PROPAGATIONS: u64 = 40_000_000;

/// A net in the formula.
#[derive(Clone, Copy)]
pub struct EncodedNet {
    pub ternary: Rails<Lit>,
    /// Its value before and after the Ms switch.
    pub before: Lit,
    pub after: Lit,
}

/// A term in the formula.
pub struct EncodedTerm {
    /// For each of its weights, whether it has at least that.
    pub at_least: BTreeMap<u32, Lit>,
    /// Whether each alternative holds that weighs more than the tolerance.
    pub heavy: Vec<Lit>,
    /// The net that has to switch for it, if any.
    pub switched: Option<Net>,
    pub role: TermRole,
    pub tolerance: u32,
}

impl EncodedTerm {
    /// Whether it has its greatest weight.
    pub fn top(&self) -> Option<Lit> {
        self.at_least.values().next_back().copied()
    }
}

pub struct EncodedGoal {
    pub(in crate::proof) sat: Sat,
    pub inputs: Vec<EncodedNet>,
    /// The heaviest first, and tie-breaks last.
    pub terms: Vec<EncodedTerm>,
    /// For each summed term, whether each of its heavy patterns holds.
    pub patterns: Vec<Vec<Lit>>,
    /// For each net, whether an M comes through it to the gate of a summed term.
    pub paths: Vec<Lit>,
    /// Whether the net has its value, and the sum is over the threshold.
    pub counts: Lit,
    /// Whether the input has one M, and whether it has several.
    pub classes: [Lit; 2],
    pub timing: EncodedTiming,
    /// For each pin of a summed term's gate, whether it has each value.
    pub pin_values: Vec<Lit>,
}

impl EncodedGoal {
    pub fn new(netlist: &Netlist, spec: &Spec, goal: &NoiseGoal) -> EncodedGoal {
        let mut sat = Sat::over(netlist, spec);
        let rails = sat.input();
        sat.limit(PROPAGATIONS);
        let has_ms: Vec<Lit> = count_ms(&mut sat, &rails, 2).swap_remove(rails.len());
        let classes = [sat.and_not(has_ms[1], has_ms[2]), has_ms[2]];
        let inputs: Vec<EncodedNet> =
            rails.into_iter().map(|it| input_signal(&mut sat, it)).collect();
        let gates = cone(netlist, goal);
        let mut signals: BTreeMap<Net, EncodedNet> =
            Net::first(inputs.len()).zip(inputs.iter().copied()).collect();
        for &gate in &gates {
            let kind = netlist.kind_of(gate);
            let pin = |pin: usize| signals[&netlist.gates[gate].inputs[pin]];
            let signal = EncodedNet {
                ternary: kind.closure_in(&mut sat, |at| pin(at).ternary),
                before: kind.value_in(&mut sat, |at| pin(at).before),
                after: kind.value_in(&mut sat, |at| pin(at).after),
            };
            signals.insert(netlist.net_of(gate), signal);
        }
        let mut terms: Vec<EncodedTerm> =
            goal.terms.iter().map(|term| encode_term(&mut sat, netlist, &signals, term)).collect();
        terms.sort_by_key(|term| {
            (term.role == TermRole::TieBreak, Reverse(term.at_least.keys().next_back().copied()))
        });
        let has_value = sat.equals(signals[&goal.net].ternary, goal.value);
        let is_heavy = sum_exceeds(&mut sat, &terms, goal.threshold);
        let counts = sat.and(has_value, is_heavy);
        let summed = terms.iter().filter(|term| term.role == TermRole::Summed);
        let patterns: Vec<Vec<Lit>> = summed.map(|term| term.heavy.clone()).collect();
        let values = summed_pins(netlist, goal).flat_map(|net| Trit::ALL.map(|trit| (net, trit)));
        let pin_values: Vec<Lit> =
            values.map(|(net, trit)| sat.is(signals[&net].ternary, trit)).collect();
        let timing = if goal.timing_limits == [0; 2] {
            EncodedTiming::default()
        } else {
            let aggressors = aggressors(&mut sat, &terms);
            EncodedTiming::new(&mut sat, netlist, &|net| signals[&net].ternary, &aggressors)
        };
        let paths = paths(&mut sat, netlist, &signals, &gates, goal);
        EncodedGoal { sat, inputs, terms, patterns, paths, counts, classes, timing, pin_values }
    }
}

fn input_signal(sat: &mut Sat, ternary: Rails<Lit>) -> EncodedNet {
    let is_m = sat.is(ternary, Trit::M);
    let start = sat.variable();
    let before = sat.choose(is_m, start, ternary.may_be_one);
    EncodedNet { ternary, before, after: sat.xor(before, is_m) }
}

/// The gates that decide the goal's net and the pins of its terms, in ascending order.
fn cone(netlist: &Netlist, goal: &NoiseGoal) -> BTreeSet<GateId> {
    let pins = goal.terms.iter().flat_map(|term| &netlist.gates[term.gate].inputs);
    let roots: Vec<Net> = pins.copied().chain([goal.net]).collect();
    let nets = netlist.fanin(&roots, |_| false);
    nets.into_iter().filter_map(|net| netlist.driver(net)).collect()
}

fn encode_term(
    sat: &mut Sat,
    netlist: &Netlist,
    signals: &BTreeMap<Net, EncodedNet>,
    term: &WeightedTerm,
) -> EncodedTerm {
    let mut alternatives: Vec<&Alternative> =
        term.alternatives.iter().filter(|it| it.weight > 0).collect();
    alternatives.sort_by_key(|it| Reverse(it.weight));
    let mut at_least: BTreeMap<u32, Lit> = BTreeMap::new();
    let mut heavy: Vec<Lit> = Vec::new();
    let mut reached = sat.constant(false);
    for alternative in alternatives {
        let pins = netlist.gates[term.gate].inputs.iter().zip(&alternative.pattern);
        let mut conditions: Vec<Lit> =
            pins.map(|(net, &trit)| sat.is(signals[net].ternary, trit)).collect();
        if let Some(Switching { net, from }) = alternative.switching {
            let EncodedNet { before, after, .. } = signals[&net];
            conditions.extend(if from { [before, !after] } else { [!before, after] });
        }
        let holds = sat.all(conditions);
        reached = sat.or(reached, holds);
        at_least.insert(alternative.weight, reached);
        if alternative.weight > term.tolerance && alternative.pattern.contains(&Trit::M) {
            heavy.push(holds);
        }
    }
    if term.role == TermRole::Avoided
        && let Some((top, _)) = at_least.pop_last()
    {
        at_least = BTreeMap::from([(top, !reached)]);
    }
    let switched = term.alternatives.iter().find_map(|it| Some(it.switching?.net));
    EncodedTerm { at_least, heavy, switched, role: term.role, tolerance: term.tolerance }
}

/// For each net, whether it switches in a way that makes a term heavy.
fn aggressors(sat: &mut Sat, terms: &[EncodedTerm]) -> BTreeMap<Net, Lit> {
    let mut heavy: BTreeMap<Net, Vec<Lit>> = BTreeMap::new();
    for term in terms.iter().filter(|term| term.role == TermRole::Compared) {
        if let Some(net) = term.switched {
            heavy.entry(net).or_default().extend(&term.heavy);
        }
    }
    heavy.into_iter().map(|(net, heavy)| (net, sat.any(heavy))).collect()
}

fn summed_pins(netlist: &Netlist, goal: &NoiseGoal) -> impl Iterator<Item = Net> {
    let summed = goal.terms.iter().filter(|term| term.role == TermRole::Summed);
    summed.flat_map(|term| netlist.gates[term.gate].inputs.iter().copied())
}

/// See [`EncodedGoal::paths`].
fn paths(
    sat: &mut Sat,
    netlist: &Netlist,
    signals: &BTreeMap<Net, EncodedNet>,
    cone: &BTreeSet<GateId>,
    goal: &NoiseGoal,
) -> Vec<Lit> {
    let pins = summed_pins(netlist, goal);
    let mut on_path: BTreeMap<Net, Lit> =
        pins.map(|net| (net, sat.is(signals[&net].ternary, Trit::M))).collect();
    for &gate in cone.iter().rev() {
        let Some(&passes) = on_path.get(&netlist.net_of(gate)) else { continue };
        for &net in &netlist.gates[gate].inputs {
            let is_m = sat.is(signals[&net].ternary, Trit::M);
            let here = sat.and(is_m, passes);
            let elsewhere = on_path.get(&net).copied().unwrap_or(here);
            on_path.insert(net, sat.or(here, elsewhere));
        }
    }
    on_path.into_values().collect()
}

/// Whether the summed terms together weigh more than `threshold`. Numbers in the formula are
/// binary, the lowest bit first.
fn sum_exceeds(sat: &mut Sat, terms: &[EncodedTerm], threshold: u32) -> Lit {
    let summed = terms.iter().filter(|term| term.role == TermRole::Summed);
    let mut numbers: Vec<Vec<Lit>> = summed.map(|term| binary(sat, term)).collect();
    while numbers.len() > 1 {
        let add = |pair: &[Vec<Lit>]| match pair {
            [left, right] => add(sat, left, right),
            _ => pair[0].clone(),
        };
        numbers = numbers.chunks(2).map(add).collect();
    }
    let sum = numbers.pop().unwrap_or_default();
    let never = sat.constant(false);
    (0..u32::BITS as usize).fold(never, |exceeds, place| {
        let bit = sum.get(place).copied().unwrap_or(never);
        if threshold >> place & 1 == 1 { sat.and(bit, exceeds) } else { sat.or(bit, exceeds) }
    })
}

/// The weight of a term, as a number.
fn binary(sat: &mut Sat, term: &EncodedTerm) -> Vec<Lit> {
    let places = term.at_least.keys().next_back().map_or(0, |top| top.ilog2() + 1);
    let bit = |place: u32| {
        term.at_least.iter().fold(sat.constant(false), |below, (weight, &is_reached)| {
            let own = sat.constant(weight >> place & 1 == 1);
            sat.choose(is_reached, own, below)
        })
    };
    (0..places).map(bit).collect()
}

fn add(sat: &mut Sat, left: &[Lit], right: &[Lit]) -> Vec<Lit> {
    let zero = sat.constant(false);
    let mut carry = zero;
    let mut sum: Vec<Lit> = Vec::new();
    for place in 0..left.len().max(right.len()) {
        let [a, b] = [left, right].map(|number| number.get(place).copied().unwrap_or(zero));
        let differ = sat.xor(a, b);
        sum.push(sat.xor(differ, carry));
        carry = sat.choose(differ, carry, a);
    }
    sum.push(carry);
    sum
}
