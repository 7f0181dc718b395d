//! The corners of the band contract under mismatch, where every gate is a cell of its own.

use super::specimen::{Specimen, Weakness, dc_deck, output_node, pin_node};
use super::{CellUsage, sampling, widest};
use crate::engine::{Engine, JobFailure};
use crate::experiment::testbench::{Testbench, terminals};
use crate::logic::Trit;
use crate::netlist::GateId;
use crate::spice::{Analysis, Job, Scan, ScanLine, Trace};

/// Gates a deck. They share their pins' sources and nothing else.
const BATCH: usize = 100;

/// Some gates of one kind, in one sample.
pub struct InstanceTest<'a> {
    bench: Testbench<'a>,
    usage: &'a CellUsage,
    gates: &'a [GateId],
}

/// A line that joins two corners of a pattern.
struct CornerLine<'a> {
    pattern: &'a [Trit],
    line: ScanLine,
}

impl<'a> InstanceTest<'a> {
    pub fn all(
        bench: Testbench<'a>,
        usages: &'a [CellUsage],
    ) -> impl Iterator<Item = InstanceTest<'a>> {
        usages.iter().flat_map(move |usage| {
            usage.gates.chunks(BATCH).map(move |gates| InstanceTest { bench, usage, gates })
        })
    }

    /// How many tests a sample needs.
    pub fn count(usages: &[CellUsage]) -> usize {
        usages.iter().map(|usage| usage.gates.len().div_ceil(BATCH)).sum()
    }

    /// The corners of each of the widest patterns.
    fn lines(&self) -> Vec<CornerLine<'a>> {
        let mut lines: Vec<CornerLine> = Vec::new();
        for pattern in widest(self.usage.patterns.iter()) {
            for line in sampling::corners(pattern, self.bench.conditions()) {
                lines.push(CornerLine { pattern, line });
            }
        }
        lines
    }

    fn job(&self) -> Job {
        let cell = self.bench.pvt.cell_of(&self.usage.kind);
        let driven: Vec<String> = (0..cell.inputs.len()).map(pin_node).collect();
        let mut deck = dc_deck(self.bench.pvt);
        let mut watch = driven.clone();
        for (index, &gate) in self.gates.iter().enumerate() {
            let nodes =
                terminals(cell, &self.usage.kind, driven.iter().cloned(), &output_node(index));
            self.bench.place(&mut deck, gate, &nodes);
            watch.push(output_node(index));
        }
        let lines = self.lines().into_iter().map(|corners| corners.line).collect();
        deck.finish(Analysis::Scan(Scan { driven, lines, refinement: None }), watch)
    }

    fn judge(&self, trace: &Trace) -> Weakness {
        let lines = self.lines();
        let pins = self.usage.kind.pins.len();
        let pattern = |row: usize| lines[trace.axis[row] as usize].pattern;
        let points = self.gates.iter().zip(&trace.columns[pins..]).flat_map(|(&gate, volts)| {
            volts.iter().enumerate().map(move |(row, &volts)| {
                let value = self.usage.kind.function.closure(pattern(row)) == Trit::One;
                (self.bench.conditions().deviation_v(volts, value), gate, row)
            })
        });
        let (deviation_v, gate, row) =
            points.max_by(|(a, ..), (b, ..)| a.total_cmp(b)).expect("a gate and a corner");
        let specimen = Specimen::of_gate(&self.bench, gate);
        let job = specimen.point(&trace.row(row)[..pins]);
        specimen.weakness(specimen.output(&self.usage.kind), pattern(row), deviation_v, &job)
    }
}

/// The worst gate of each test.
pub fn test_instances(
    engine: &Engine,
    tests: &[InstanceTest],
) -> Vec<Result<Weakness, JobFailure>> {
    engine.run("instances", tests, InstanceTest::job, |test, _, trace| test.judge(trace))
}
