//! One cell alone in a deck, and the worst that it does there.

use crate::experiment::evidence::{Layer, Witness};
use crate::experiment::pvt::Pvt;
use crate::experiment::testbench::Testbench;
use crate::experiment::variation::Variation;
use crate::logic::{Trit, spell};
use crate::netlist::{GateId, Kind};
use crate::spice::{Analysis, Deck, Job, Measure, Refinement, Scan, ScanLine};
use crate::tech::{Cell, Fidelity};

/// ngspice stops at the first small Newton step, which at its default tolerance is now and then
/// not a solution. On a single cell a far tighter one costs next to nothing.
const TIGHTER: f64 = 1e3;
/// Sweeps are refined until no stage of the cell moves more than this share of the supply a step.
const JUMP: f64 = 0.05;
/// Far below the window of any hazard that a few stages can hide.
const FINEST_V: f64 = 1e-9;

#[derive(Clone)]
pub struct Specimen<'a> {
    pub pvt: Pvt<'a>,
    pub cell: &'a Cell,
    /// The cell's, and for one gate of a mismatch sample that gate's too.
    pub name: String,
    /// `None` for a nominal cell.
    mismatch: Option<SampledGate>,
}

/// One gate of one mismatch sample.
#[derive(Clone, Copy)]
struct SampledGate {
    sample: Variation,
    gate: GateId,
}

/// The worst that a cell did on some pattern.
#[derive(Clone, Debug)]
pub struct Weakness {
    pub cell: String,
    /// Such as `A1=0 A2=M`.
    pub pins: String,
    pub pattern: Vec<Trit>,
    pub deviation_v: f64,
    pub deck: String,
}

impl Weakness {
    /// A witness, if it left the band.
    pub fn witness(&self, pvt: Pvt) -> Option<Witness> {
        let Weakness { cell, pins, deviation_v, .. } = self;
        if !pvt.conditions.violates(*deviation_v) {
            return None;
        }
        Some(Witness {
            layer: Layer::Cell,
            input: spell(&self.pattern),
            subject: cell.clone(),
            gate: None,
            cause: format!(
                "with {pins}, the output of {cell} can be {:.0} mV from its rail",
                deviation_v * 1e3
            ),
            reproduced: true,
            deviation_v: Some(*deviation_v),
            deck: Some(self.deck.clone()),
        })
    }
}

impl<'a> Specimen<'a> {
    pub fn nominal(pvt: Pvt<'a>, kind: &Kind) -> Specimen<'a> {
        let cell = pvt.cell_of(kind);
        Specimen { pvt, cell, name: cell.name.clone(), mismatch: None }
    }

    /// With the very transistors that `gate` has in the circuit.
    pub fn of_gate(bench: &Testbench<'a>, gate: GateId) -> Specimen<'a> {
        let netlist = &bench.circuit.netlist;
        let kind = netlist.kind_of(gate);
        Specimen {
            name: format!("{} ({})", kind.name, netlist.net_name(netlist.net_of(gate))),
            mismatch: bench
                .variation
                .map(|sample| SampledGate { sample, gate: bench.circuit.instances[gate][0] }),
            ..Specimen::nominal(bench.pvt, kind)
        }
    }

    pub fn pins(&self) -> Vec<String> {
        (0..self.cell.inputs.len()).map(pin_node).collect()
    }

    pub fn outputs(&self) -> Vec<String> {
        (0..self.cell.outputs.len()).map(output_node).collect()
    }

    /// Adds the cell to a deck that holds no other.
    pub fn place(&self, deck: &mut Deck<'a>) {
        let nodes = [self.pins(), self.outputs()].concat();
        match self.mismatch {
            Some(SampledGate { sample, gate }) => {
                deck.place(self.cell, &nodes, Some(&mut sample.of_gate(gate)))
            }
            None => deck.place(self.cell, &nodes, None),
        };
    }

    /// DC along `lines`, through the voltages of the pins and then of the `forced` nodes.
    pub fn scan(&self, forced: &[String], lines: Vec<ScanLine>, refined: bool) -> Job {
        let mut deck = dc_deck(self.pvt);
        self.place(&mut deck);
        let stages = self.cell.stage_nodes().into_iter().map(|label| deck_node(&label));
        let nodes: Vec<String> = self.outputs().into_iter().chain(stages).collect();
        let watch = [self.pins(), nodes.clone()].concat();
        let jump_v = JUMP * self.pvt.conditions.vdd_v;
        let refinement = refined.then_some(Refinement { nodes, jump_v, finest_v: FINEST_V });
        let driven = [&self.pins(), forced].concat();
        deck.finish(Analysis::Scan(Scan { driven, lines, refinement }), watch)
    }

    /// The DC solution at one voltage for each pin.
    pub fn point(&self, pins_v: &[f64]) -> Job {
        self.scan(&[], vec![ScanLine::point(pins_v.to_vec())], false)
    }

    /// Such as `A1=0 A2=M`.
    pub fn assignment(&self, pattern: &[Trit]) -> String {
        let pins = self.cell.inputs.iter().zip(pattern);
        pins.map(|(pin, trit)| format!("{pin}={trit}")).collect::<Vec<_>>().join(" ")
    }

    /// `job` shows `output` so far from its rail.
    pub fn weakness(
        &self,
        output: usize,
        pattern: &[Trit],
        deviation_v: f64,
        job: &Job,
    ) -> Weakness {
        let conditions = self.pvt.conditions;
        let pins = self.assignment(pattern);
        let is_dc = matches!(job.analysis, Analysis::Scan(_));
        let how = if is_dc { "at its worst point" } else { "under edges" };
        let value = self.cell.outputs[output].function.closure(pattern) == Trit::One;
        let measure =
            Measure::Deviation { node: output_node(output), rail_v: conditions.rail_v(value) };
        let notes = [format!("{} {how} for {pins}", self.name), self.pvt.describe()];
        // A campaign has too many samples to keep a deck for each that passes.
        let kept = self.mismatch.is_none() || conditions.violates(deviation_v);
        Weakness {
            cell: self.name.clone(),
            pins: if is_dc { pins } else { format!("{pins} {how}") },
            pattern: pattern.to_vec(),
            deviation_v,
            deck: if kept { job.standalone(&notes, Some(&measure)) } else { String::new() },
        }
    }

    /// Which of the cell's outputs `kind` is.
    pub fn output(&self, kind: &Kind) -> usize {
        let found = self.cell.outputs.iter().position(|known| known.output == kind.output);
        found.expect("mapping gives only the cell's own outputs")
    }
}

pub fn dc_deck(pvt: Pvt) -> Deck {
    let mut deck = pvt.deck(Fidelity::Exact);
    deck.tighten(TIGHTER);
    deck
}

pub fn pin_node(pin: usize) -> String {
    format!("p{pin}")
}

pub fn output_node(output: usize) -> String {
    format!("y{output}")
}

/// What a specimen's deck calls an output or an inner node of the subcircuit.
pub fn deck_node(label: &str) -> String {
    match label.strip_prefix('o') {
        Some(output) => format!("y{output}"),
        None => format!("{}.{label}", Deck::instance(0)),
    }
}
