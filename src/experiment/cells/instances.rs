//! The band contract under mismatch, where every gate is a cell of its own.

use super::{Duty, Weakness, assignment, dc_deck, lines, output_node, pin_node};
use crate::engine::{Engine, Failure};
use crate::experiment::rig::{Rig, terminals};
use crate::logic::Trit;
use crate::netlist::GateId;
use crate::spice::{Analysis, Conditions, Deck, Job, Line, Measure, Scan, Trace};
use crate::tech::Cell;

/// Gates a deck. They share their pins' sources and nothing else.
const BATCH: usize = 100;

/// Some gates of one kind, in one sample.
pub struct InstanceTest<'a> {
    rig: Rig<'a>,
    duty: &'a Duty,
    gates: &'a [GateId],
}

impl<'a> InstanceTest<'a> {
    pub fn all(rig: Rig<'a>, duties: &'a [Duty]) -> impl Iterator<Item = InstanceTest<'a>> {
        duties.iter().flat_map(move |duty| {
            duty.gates.chunks(BATCH).map(move |gates| InstanceTest { rig, duty, gates })
        })
    }

    /// How many tests a sample needs.
    pub fn count(duties: &[Duty]) -> usize {
        duties.iter().map(|duty| duty.gates.len().div_ceil(BATCH)).sum()
    }

    /// The presented patterns that no other includes.
    fn patterns(&self) -> Vec<&'a Vec<Trit>> {
        let includes = |wide: &[Trit], narrow: &[Trit]| -> bool {
            wide != narrow && wide.iter().zip(narrow).all(|(a, &b)| a.covers(b))
        };
        let all = || self.duty.patterns.iter();
        all().filter(|pattern| !all().any(|other| includes(other, pattern))).collect()
    }

    pub fn job(&self) -> Job {
        let conditions: Conditions = self.rig.conditions();
        let sweeps = self
            .patterns()
            .into_iter()
            .map(|pattern| lines::sweep(pattern, conditions, Conditions::edge_v));
        self.job_for(self.gates, sweeps.collect())
    }

    fn job_for(&self, gates: &[GateId], lines: Vec<Line>) -> Job {
        let cell: &Cell = self.rig.corner.cell_of(&self.duty.kind);
        let driven: Vec<String> = (0..cell.inputs.len()).map(pin_node).collect();
        let mut deck: Deck = dc_deck(self.rig.corner);
        for &gate in gates {
            let nodes: Vec<String> = terminals(
                cell,
                &self.duty.kind,
                driven.iter().cloned(),
                &output_node(gate.index()),
            );
            self.rig.place(&mut deck, gate, &nodes);
        }
        let watch: Vec<String> = driven
            .iter()
            .cloned()
            .chain(gates.iter().map(|&gate| output_node(gate.index())))
            .collect();
        deck.finish(Analysis::Scan(Scan { driven, lines, refinement: None }), watch)
    }

    fn judge(&self, trace: &Trace) -> Weakness {
        let (patterns, conditions): (Vec<&Vec<Trit>>, Conditions) =
            (self.patterns(), self.rig.conditions());
        let pattern = |row: usize| -> &[Trit] { patterns[trace.axis[row] as usize] };
        let value =
            |row: usize| -> bool { self.duty.kind.function.closure(pattern(row)) == Trit::One };
        let mut worst: (f64, GateId, usize) = (0.0, self.gates[0], 0);
        for &gate in self.gates {
            for (row, &volts) in trace.column(&output_node(gate.index())).iter().enumerate() {
                let deviation_v: f64 = conditions.deviation_v(volts, value(row));
                if deviation_v > worst.0 {
                    worst = (deviation_v, gate, row);
                }
            }
        }
        let (deviation_v, gate, row): (f64, GateId, usize) = worst;
        let netlist = &self.rig.circuit.netlist;
        let cell: String =
            format!("{} ({})", self.duty.kind.name, netlist.net_name(netlist.net_of(gate)));
        let pins: String = assignment(&self.duty.kind, pattern(row));
        // A campaign has too many samples to keep a deck for each that passes.
        let deck: String = if deviation_v > conditions.band_v() {
            let job: Job = self
                .job_for(&[gate], vec![Line::point(trace.row(row)[..pattern(row).len()].to_vec())]);
            let measure: Measure = Measure::Deviation {
                node: output_node(gate.index()),
                rail_v: conditions.rail_v(value(row)),
            };
            job.standalone(
                &[format!("{cell} at its worst point for {pins}"), self.rig.corner.describe()],
                Some(&measure),
            )
        } else {
            String::new()
        };
        Weakness { cell, pins, pattern: pattern(row).to_vec(), deviation_v, deck }
    }
}

/// The worst gate of each test.
pub fn test_instances(engine: &Engine, tests: &[InstanceTest]) -> Vec<Result<Weakness, Failure>> {
    engine.run("instances", tests, InstanceTest::job, |test, _, trace| test.judge(trace))
}
