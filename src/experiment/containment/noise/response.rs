//! The current that a cell pushes into each of its terminals when another terminal moves.
//!
//! Ideal sources hold the terminals, so a current depends on no net's driver or load, and one
//! measurement serves every gate of that cell.

use std::collections::{BTreeMap, BTreeSet};

use crate::engine::{Engine, JobFailure};
use crate::experiment::pattern::pattern_of_row;
use crate::experiment::settling::{is_hidden_node_at_rest, run_until_settled};
use crate::experiment::testbench::Testbench;
use crate::logic::Trit;
use crate::netlist::GateId;
use crate::spice::{Analysis, Deck, Job, Trace, Wave};
use crate::tech::{Cell, Fidelity};

/// How long a cell is watched after an edge, in fan-out-of-four delays, if it is at rest by then.
const WATCHED_FO4: f64 = 4.0;
/// From the first edge of a pulse of noise to its second.
const PULSE_FO4: f64 = 2.0;

/// One cell on one row of its truth table. Its terminals are its pins, and then its outputs.
#[derive(Clone)]
pub struct Fixture<'a> {
    pub bench: Testbench<'a>,
    /// The gate whose transistors it has.
    pub gate: GateId,
    pub row: usize,
    /// The pins that can be M on this row.
    pub m_pins: BTreeSet<usize>,
    /// The load on an output that switches. The lighter it is, the more the output couples back.
    pub load_f: f64,
}

/// For each terminal, the charge that the cell pushes into it in each time step. An output that
/// switches has none.
pub type Charges = Vec<Vec<f32>>;

pub struct Response {
    /// The length of each time step.
    pub steps_s: Vec<f64>,
    /// The first step after the M pins start to return.
    pub return_step: usize,
    /// For each M pin, under its sharpest edge from this row and back to it. The first edge leaves charge
    /// on inner nodes, so the second can do more than the same edge does from rest.
    pub edges: BTreeMap<usize, Charges>,
    /// One for each terminal.
    pub terminals: Vec<TerminalResponse>,
}

pub struct TerminalResponse {
    /// What a pulse on it does, as high as the band.
    pub pulse: Charges,
    /// For each terminal, the current that stays while that pulse lasts.
    pub steady_a: Vec<f64>,
    pub leakage_a: f64,
    pub capacitance_f: f64,
    /// Of an output: how hard it holds at the edge of its band, with the pins at the edge of theirs.
    pub conductance_s: f64,
}

/// What one copy of the cell in a fixture's deck is for.
#[derive(Clone, Copy, PartialEq)]
enum CopyPurpose {
    Edge {
        pin: usize,
    },
    Pulse {
        terminal: usize,
    },
    /// Nothing moves. The pins stand at the edge of their band, and the outputs too or on their rail.
    Hold {
        is_output_moved: bool,
    },
}

/// `None` for a cell that does not come to rest, since its strongest edge may be yet to come.
pub fn measure(engine: &Engine, fixtures: &[Fixture]) -> Vec<Result<Option<Response>, JobFailure>> {
    let read = |fixture: &Fixture, stretch: f64, _: &Job, trace: &Trace| {
        if fixture.is_at_rest(stretch, trace) { Some(fixture.read(stretch, trace)) } else { None }
    };
    run_until_settled(engine, "cell noise", fixtures, |fixture, stretch| fixture.job(stretch), read)
}

fn node(copy: usize, terminal: usize) -> String {
    format!("t{copy}_{terminal}")
}

fn current(copy: usize, terminal: usize) -> String {
    format!("v{}#branch", node(copy, terminal))
}

fn inner(copy: usize, label: &str) -> String {
    format!("{}.{label}", Deck::instance(copy))
}

impl<'a> Fixture<'a> {
    fn cell(&self) -> &'a Cell {
        self.bench.cell_of(self.gate)
    }

    fn pattern(&self, row: usize) -> Vec<Trit> {
        pattern_of_row(row, self.cell().inputs.len())
    }

    /// The value of each terminal.
    fn values(&self, row: usize) -> Vec<bool> {
        let pins = (0..self.cell().inputs.len()).map(|pin| row >> pin & 1 == 1);
        pins.chain(self.cell().outputs.iter().map(|output| output.function.at(row))).collect()
    }

    fn other_row(&self, purpose: CopyPurpose) -> usize {
        if let CopyPurpose::Edge { pin } = purpose { self.row ^ 1 << pin } else { self.row }
    }

    /// Whether a source holds or moves each terminal. An output that switches has none.
    fn sources(&self, purpose: CopyPurpose) -> Vec<bool> {
        let ends = self.values(self.row).into_iter().zip(self.values(self.other_row(purpose)));
        let pins = self.cell().inputs.len();
        ends.enumerate().map(|(terminal, (first, last))| terminal < pins || first == last).collect()
    }

    fn purposes(&self) -> Vec<CopyPurpose> {
        let edges = self.m_pins.iter().map(|&pin| CopyPurpose::Edge { pin });
        let terminals = 0..self.values(self.row).len();
        let pulses = terminals.map(|terminal| CopyPurpose::Pulse { terminal });
        let holds = [false, true].map(|is_output_moved| CopyPurpose::Hold { is_output_moved });
        edges.chain(pulses).chain(holds).collect()
    }

    fn start_s(&self) -> f64 {
        self.bench.fo4.sharpest_s()
    }

    fn pulse_end_s(&self) -> f64 {
        self.start_s() + PULSE_FO4 * self.bench.fo4.delay_s
    }

    fn wave(&self, purpose: CopyPurpose, terminal: usize, value: bool, return_s: f64) -> Wave {
        let conditions = self.bench.conditions();
        let rail_v = conditions.rail_v(value);
        let edge_v = conditions.edge_v(value);
        let is_pin = terminal < self.cell().inputs.len();
        let steps: Vec<(f64, f64)> = match purpose {
            CopyPurpose::Edge { pin } if pin == terminal => {
                vec![(self.start_s(), conditions.rail_v(!value)), (return_s, rail_v)]
            }
            CopyPurpose::Pulse { terminal: moved } if moved == terminal => {
                vec![(self.start_s(), edge_v), (self.pulse_end_s(), rail_v)]
            }
            CopyPurpose::Hold { is_output_moved } if is_pin || is_output_moved => {
                return Wave::new([(0.0, edge_v)]);
            }
            _ => Vec::new(),
        };
        Wave::steps(rail_v, self.bench.fo4.sharpest_s(), steps)
    }

    fn job(&self, stretch: f64) -> Job {
        let cell = self.cell();
        let values = self.values(self.row);
        let pattern = self.pattern(self.row);
        let mut deck = self.bench.pvt.deck(Fidelity::Tuned);
        let [return_s, stop_s] = self.rests_s(stretch);
        let mut watch: Vec<String> = Vec::new();
        for (copy, purpose) in self.purposes().into_iter().enumerate() {
            let nodes: Vec<String> = (0..values.len()).map(|at| node(copy, at)).collect();
            self.bench.place(&mut deck, self.gate, &nodes);
            for (terminal, has_source) in self.sources(purpose).into_iter().enumerate() {
                let node = &nodes[terminal];
                if !has_source {
                    deck.capacitor(node, self.load_f);
                    deck.guess(node, values[terminal]);
                    watch.push(node.clone());
                    continue;
                }
                let wave = self.wave(purpose, terminal, values[terminal], return_s);
                match wave.points[..] {
                    [only] => deck.hold(node, only.volts),
                    _ => deck.drive(node, &wave),
                }
                watch.push(current(copy, terminal));
            }
            for (label, value) in cell.node_values(&pattern) {
                deck.guess(&inner(copy, &label), value);
            }
            if let CopyPurpose::Edge { .. } = purpose {
                watch.extend(cell.hidden_nodes().iter().map(|label| inner(copy, label)));
            }
        }
        deck.finish(Analysis::Transient(self.bench.fo4.timebase(stop_s)), watch)
    }

    /// When the M pins return, and when the deck ends.
    fn rests_s(&self, stretch: f64) -> [f64; 2] {
        let fo4 = self.bench.fo4;
        let stages = self.cell().stage_nodes().len() as f64;
        let watched_fo4 = WATCHED_FO4 + stages + self.load_f / fo4.pin_f;
        [1.0, 2.0]
            .map(|edges: f64| self.start_s() + edges * stretch * watched_fo4 * fo4.patience_s())
    }

    fn is_at_rest(&self, stretch: f64, trace: &Trace) -> bool {
        let [return_s, stop_s] = self.rests_s(stretch);
        self.rests_at(return_s, false, trace) && self.rests_at(stop_s, true, trace)
    }

    /// Whether each copy with an edge is at rest by `time_s`: its switching outputs and its hidden nodes.
    fn rests_at(&self, time_s: f64, has_returned: bool, trace: &Trace) -> bool {
        let cell = self.cell();
        let conditions = self.bench.conditions();
        let rows = trace.rows_before(time_s, self.bench.fo4.delay_s);
        let last_v = |node: String| &trace.column(&node)[rows.clone()];
        let hidden = cell.hidden_nodes();
        for (copy, purpose) in self.purposes().into_iter().enumerate() {
            if !matches!(purpose, CopyPurpose::Edge { .. }) {
                continue;
            }
            let row = if has_returned { self.row } else { self.other_row(purpose) };
            let has_source = self.sources(purpose);
            for (terminal, value) in self.values(row).into_iter().enumerate() {
                if !has_source[terminal]
                    && !conditions.inner_at_rest(last_v(node(copy, terminal)), value)
                {
                    return false;
                }
            }
            for label in &hidden {
                let volts = last_v(inner(copy, label));
                if !is_hidden_node_at_rest(conditions, cell, label, &self.pattern(row), volts) {
                    return false;
                }
            }
        }
        true
    }

    fn read(&self, stretch: f64, trace: &Trace) -> Response {
        let purposes = self.purposes();
        let steps_s: Vec<f64> = trace.axis.windows(2).map(|ends| ends[1] - ends[0]).collect();
        let charges = |copy: usize| -> Charges {
            let terminal = |(terminal, has_source): (usize, bool)| -> Vec<f32> {
                if !has_source {
                    return Vec::new();
                }
                let amperes = trace.column(&current(copy, terminal)).windows(2);
                let steps = amperes.zip(&steps_s);
                steps.map(|(ends, step_s)| ((ends[0] + ends[1]) / 2.0 * step_s) as f32).collect()
            };
            self.sources(purposes[copy]).into_iter().enumerate().map(terminal).collect()
        };
        let mut edges: BTreeMap<usize, Charges> = BTreeMap::new();
        let mut terminals: Vec<TerminalResponse> = Vec::new();
        for (copy, &purpose) in purposes.iter().enumerate() {
            match purpose {
                CopyPurpose::Edge { pin } => {
                    edges.insert(pin, charges(copy));
                }
                CopyPurpose::Pulse { terminal } => {
                    let holds = [2, 1].map(|from_end| purposes.len() - from_end);
                    terminals.push(self.terminal(trace, terminal, copy, holds, charges(copy)));
                }
                CopyPurpose::Hold { .. } => {}
            }
        }
        let return_step = trace.axis.partition_point(|&at| at <= self.rests_s(stretch)[0]) - 1;
        Response { steps_s, return_step, edges, terminals }
    }

    /// From the copy in which it gets its pulse, and from the two that only hold.
    fn terminal(
        &self,
        trace: &Trace,
        terminal: usize,
        copy: usize,
        holds: [usize; 2],
        pulse: Charges,
    ) -> TerminalResponse {
        let values = self.values(self.row);
        let conditions = self.bench.conditions();
        let height_v = conditions.edge_v(values[terminal]) - conditions.rail_v(values[terminal]);
        let edge_s = self.bench.fo4.sharpest_s();
        let amperes = trace.wave(&current(copy, terminal));
        // What the transistors conduct is the same on both edges, and cancels.
        let [out_c, back_c] = [self.start_s(), self.pulse_end_s()]
            .map(|begin_s| amperes.integral(begin_s, begin_s + edge_s));
        let steady_a = |other: usize| {
            let amperes = trace.wave(&current(copy, other));
            let late_s = self.bench.fo4.delay_s / 2.0;
            let late_c = amperes.integral(self.pulse_end_s() - late_s, self.pulse_end_s());
            (late_c / late_s - amperes.at(0.0)).abs()
        };
        let [on_rail_a, moved_a] = holds.map(|hold| trace.column(&current(hold, terminal))[0]);
        TerminalResponse {
            pulse,
            steady_a: (0..values.len()).map(steady_a).collect(),
            leakage_a: amperes.at(0.0).abs(),
            capacitance_f: ((back_c - out_c) / (2.0 * height_v)).max(0.0),
            conductance_s: ((on_rail_a - moved_a) / height_v).max(0.0),
        }
    }
}
