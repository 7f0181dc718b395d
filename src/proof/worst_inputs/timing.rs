//! What decides when the M pins of a goal's gates switch, and how fast, as conditions in its
//! formula.

use std::collections::{BTreeMap, BTreeSet};

use batsat::Lit;

use crate::logic::{Algebra, Rails, Trit};
use crate::netlist::{GateId, Net, Netlist};
use crate::proof::formula::FormulaAlgebra;
use crate::proof::sat::Sat;

#[derive(Default)]
pub struct EncodedTiming {
    /// For the gate that shapes the edge of each aggressor, whether it does so on each of its
    /// patterns.
    pub drivers: Vec<Vec<Lit>>,
    /// For each gate, pin and value: whether the pin has it while the gate delays some aggressors,
    /// but not all. What lies before all of them cannot move one against another.
    pub delays: Vec<Lit>,
}

impl EncodedTiming {
    /// `aggressors` says for each net whether it switches in a way that weighs.
    pub(in crate::proof) fn new(
        sat: &mut Sat,
        netlist: &Netlist,
        values: &dyn Fn(Net) -> Rails<Lit>,
        aggressors: &BTreeMap<Net, Lit>,
    ) -> EncodedTiming {
        let mut timing = EncodedTiming::default();
        for (&net, &weighs) in aggressors {
            let Some(gate) = shaping_gate(netlist, net) else { continue };
            let pins: &[Net] = &netlist.gates[gate].inputs;
            let holds = |pattern: Vec<Trit>| {
                let pins = pins.iter().zip(pattern).map(|(&pin, trit)| sat.is(values(pin), trit));
                let conditions: Vec<Lit> = pins.chain([weighs]).collect();
                sat.all(conditions)
            };
            let function = netlist.kind_of(gate).function;
            let passing = function.patterns().filter(|it| function.closure(it) == Trit::M);
            timing.drivers.push(passing.map(holds).collect());
        }
        let are_several = at_least_two(sat, aggressors.values().copied());
        for (gate, reaches) in reaches(sat, netlist, values, aggressors) {
            let reaches_some = sat.any(reaches.values().copied());
            let misses_some = if reaches.len() == 1 {
                are_several
            } else {
                let never = sat.constant(false);
                let misses = aggressors.iter().map(|(net, &weighs)| {
                    sat.and_not(weighs, reaches.get(net).copied().unwrap_or(never))
                });
                let misses: Vec<Lit> = misses.collect();
                sat.any(misses)
            };
            let delays = sat.and(reaches_some, misses_some);
            for &pin in &netlist.gates[gate].inputs {
                for trit in Trit::ALL {
                    let has_value = sat.is(values(pin), trit);
                    timing.delays.push(sat.and(delays, has_value));
                }
            }
        }
        timing
    }
}

/// The gate that shapes the edge of `net`: its driver, or the one before any buffers and inverters.
fn shaping_gate(netlist: &Netlist, net: Net) -> Option<GateId> {
    netlist.driver(netlist.unbuffered(net))
}

fn at_least_two(sat: &mut Sat, conditions: impl Iterator<Item = Lit>) -> Lit {
    let mut one = sat.constant(false);
    let mut two = one;
    for condition in conditions {
        let is_second = sat.and(one, condition);
        two = sat.or(two, is_second);
        one = sat.or(one, condition);
    }
    two
}

/// For each gate and aggressor, whether an M goes from one to the other.
fn reaches(
    sat: &mut Sat,
    netlist: &Netlist,
    values: &dyn Fn(Net) -> Rails<Lit>,
    aggressors: &BTreeMap<Net, Lit>,
) -> BTreeMap<GateId, BTreeMap<Net, Lit>> {
    let mut reaches: BTreeMap<GateId, BTreeMap<Net, Lit>> = BTreeMap::new();
    for (&aggressor, &weighs) in aggressors {
        let mut ahead: BTreeMap<Net, Lit> = BTreeMap::from([(aggressor, weighs)]);
        while let Some((net, passes)) = ahead.pop_last() {
            let Some(gate) = netlist.driver(net) else { continue };
            reaches.entry(gate).or_default().insert(aggressor, passes);
            for pin in netlist.gates[gate].inputs.iter().copied().collect::<BTreeSet<Net>>() {
                let is_m = sat.is(values(pin), Trit::M);
                let here = sat.and(is_m, passes);
                let elsewhere = ahead.get(&pin).copied().unwrap_or(here);
                ahead.insert(pin, sat.or(here, elsewhere));
            }
        }
    }
    reaches
}
