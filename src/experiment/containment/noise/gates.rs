//! What is known of each gate of a circuit: the patterns that it can see, and its cell's responses.

use std::collections::{BTreeMap, BTreeSet};

use super::response::{Fixture, Response};
use crate::experiment::circuit::Circuit;
use crate::experiment::pattern::rows;
use crate::experiment::testbench::Testbench;
use crate::logic::Trit;
use crate::netlist::{ByGate, GateId};
use crate::proof::Coverage;

/// For each gate, the patterns with an M that some permitted input gives it.
pub struct Reachable(Vec<Vec<Vec<Trit>>>);

impl Reachable {
    /// `coverage` is that of `unit`: the circuit itself, or the comparator that a network repeats.
    pub fn new(unit: &Circuit, coverage: &Coverage) -> Reachable {
        let mut patterns: Vec<Vec<Vec<Trit>>> = vec![Vec::new(); unit.netlist.gates.len()];
        for situation in coverage.inputs.iter().flat_map(|input| &input.situations) {
            patterns[situation.gate.index()].push(situation.pattern.clone());
        }
        Reachable(patterns)
    }

    /// Each comparator of a network gets valid strings, and so no pattern that the first does not.
    pub fn of(&self, gate: GateId) -> &[Vec<Trit>] {
        &self.0[gate.index() % self.0.len()]
    }
}

/// Gates that share their responses: those of one cell, or under mismatch only those of one instance.
pub struct Groups<'a> {
    /// For each group, one for each row.
    pub fixtures: Vec<Vec<Fixture<'a>>>,
    group_of: ByGate<usize>,
}

impl<'a> Groups<'a> {
    pub fn new(bench: Testbench<'a>, reachable: &Reachable) -> Groups<'a> {
        let circuit = bench.circuit;
        let mut known: BTreeMap<(&str, Option<GateId>), usize> = BTreeMap::new();
        let mut fixtures: Vec<Vec<Fixture>> = Vec::new();
        let mut group_of: ByGate<usize> = circuit.netlist.gates.iter().map(|_| 0).collect();
        for gate in circuit.cells() {
            let kind = circuit.netlist.kind_of(gate);
            let instance = bench.variation.map(|_| circuit.instances[gate][0]);
            let group = *known.entry((&kind.name, instance)).or_insert(fixtures.len());
            if group == fixtures.len() {
                let fixture = |row: usize| Fixture {
                    bench,
                    gate,
                    row,
                    m_pins: BTreeSet::new(),
                    load_f: f64::INFINITY,
                };
                fixtures.push((0..1 << kind.pins.len()).map(fixture).collect());
            }
            group_of[gate] = group;
            let load_f = bench.least_load_f(circuit.netlist.net_of(gate));
            for fixture in &mut fixtures[group] {
                fixture.load_f = fixture.load_f.min(load_f);
            }
            for pattern in reachable.of(gate) {
                let m_pins = (0..pattern.len()).filter(|&pin| pattern[pin] == Trit::M);
                for row in rows(pattern) {
                    fixtures[group][row].m_pins.extend(m_pins.clone());
                }
            }
        }
        Groups { fixtures, group_of }
    }
}

/// For each gate, a response for each row.
pub struct Responses {
    by_group: Vec<Vec<Response>>,
    group_of: ByGate<usize>,
}

impl Responses {
    /// `measured` follows the order of the fixtures.
    pub fn new(groups: Groups, measured: Vec<Response>) -> Responses {
        let mut measured = measured.into_iter();
        let group = |fixtures: &Vec<Fixture>| measured.by_ref().take(fixtures.len()).collect();
        Responses {
            by_group: groups.fixtures.iter().map(group).collect(),
            group_of: groups.group_of,
        }
    }

    pub fn of(&self, gate: GateId) -> &[Response] {
        &self.by_group[self.group_of[gate]]
    }
}
