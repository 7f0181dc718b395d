//! A whole library against the closure: every cell on every pattern, at DC and under edges.

use super::{CellTable, Weakness, assignment, lines, output_node, pin_node};
use crate::engine::Engine;
use crate::experiment::circuit::OUTPUT_LOAD_F;
use crate::experiment::evidence::{Doubt, Evidence, Verdict};
use crate::experiment::pace::{Corner, Pace};
use crate::logic::Trit;
use crate::spice::{Analysis, Deck, Job, Measure, Trace, Wave};
use crate::tech::{Cell, Fidelity};

/// The time after each edge, in fan-out-of-four delays: enough for three loaded stages.
const PHASE_FO4: f64 = 12.0;

/// One output of one cell.
#[derive(Clone, Debug)]
pub struct Finding {
    pub table: CellTable,
    pub transistors: usize,
    pub area_um2: f64,
    pub dc: Option<Weakness>,
    /// `None` if the function masks no pin, as for an inverter or XOR.
    pub edges: Option<Weakness>,
    pub failing_dc: Vec<Vec<Trit>>,
    pub failing_edges: Vec<Vec<Trit>>,
    pub verdict: Verdict,
}

impl Finding {
    pub fn worst(&self) -> Option<&Weakness> {
        self.dc.iter().chain(&self.edges).max_by(|a, b| a.deviation_v.total_cmp(&b.deviation_v))
    }
}

pub struct Audit<'a> {
    pub corner: Corner<'a>,
    pub simulator: String,
    pub findings: Vec<Finding>,
    pub pace: Option<Pace>,
    pub evidence: Evidence,
}

impl<'a> Audit<'a> {
    /// Checks the cells named in `only`, or else all.
    pub fn run(engine: &Engine, corner: Corner<'a>, only: &[String]) -> Audit<'a> {
        let wanted = |cell: &&Cell| -> bool {
            only.is_empty() || only.iter().any(|name| name.eq_ignore_ascii_case(&cell.name))
        };
        let cells: Vec<(Corner, &Cell)> =
            corner.tech.library.cells.iter().filter(wanted).map(|cell| (corner, cell)).collect();
        let mut evidence: Evidence = Evidence::default();
        let pace: Option<Pace> = evidence.admit_all(Pace::measure(engine, &[corner])).pop();
        let tables: Vec<Result<Vec<CellTable>, Doubt>> = CellTable::measure(engine, &cells);
        let pulses: Vec<(&Cell, Vec<Trit>, Pace)> = pace
            .iter()
            .flat_map(|&pace| {
                cells.iter().flat_map(move |&(_, cell)| {
                    lines::masked(cell).into_iter().map(move |pattern| (cell, pattern, pace))
                })
            })
            .collect();
        let pulsed: Vec<Option<Vec<Option<Weakness>>>> = engine
            .run(
                "edges",
                &pulses,
                |(cell, pattern, pace)| pulse(corner, *pace, cell, pattern),
                |(cell, pattern, _), job, trace| {
                    (0..cell.outputs.len())
                        .map(|output| judge(corner, cell, output, pattern, job, trace))
                        .collect()
                },
            )
            .into_iter()
            .map(|result| evidence.admit(result))
            .collect();
        let mut findings: Vec<Finding> = Vec::new();
        for ((_, cell), tables) in cells.iter().zip(tables) {
            let named = |doubt: Doubt| -> Doubt {
                Doubt { cause: format!("{}: {}", cell.name, doubt.cause), ..doubt }
            };
            let own = || {
                pulses
                    .iter()
                    .zip(&pulsed)
                    .filter(|(pulse, _)| pulse.0.name == cell.name)
                    .map(|pair| pair.1)
            };
            let complete: bool = pace.is_some() && own().all(Option::is_some);
            for (output, table) in
                evidence.admit(tables.map_err(named)).into_iter().flatten().enumerate()
            {
                let edges: Vec<&Weakness> =
                    own().flatten().filter_map(|outputs| outputs[output].as_ref()).collect();
                findings.push(conclude(corner, cell, table, &edges, complete));
            }
        }
        let broken = corner
            .tech
            .library
            .skipped
            .iter()
            .filter(|cell| only.is_empty() && cell.reason.starts_with("broken"));
        evidence.doubts.extend(
            broken.map(|cell| {
                Doubt::new(format!("{} could not be judged: {}", cell.name, cell.reason))
            }),
        );
        evidence
            .witnesses
            .extend(findings.iter().filter_map(|finding| finding.worst()?.witness(corner)));
        Audit { corner, simulator: engine.simulator.clone(), findings, pace, evidence }
    }
}

fn conclude(
    corner: Corner,
    cell: &Cell,
    table: CellTable,
    edges: &[&Weakness],
    complete: bool,
) -> Finding {
    let band_v: f64 = corner.conditions.band_v();
    let failing =
        table.entries.iter().filter(|entry| entry.deviation_v.is_some_and(|off_v| off_v > band_v));
    let failing_dc: Vec<Vec<Trit>> = failing.map(|entry| entry.pattern.clone()).collect();
    let failing_edges: Vec<Vec<Trit>> = edges
        .iter()
        .filter(|edge| edge.deviation_v > band_v)
        .map(|edge| edge.pattern.clone())
        .collect();
    let verdict: Verdict = match (failing_dc.is_empty() && failing_edges.is_empty(), complete) {
        (false, _) => Verdict::Violated,
        (true, false) => Verdict::Inconclusive,
        (true, true) => Verdict::Contained,
    };
    Finding {
        dc: table.weakness(corner, |_| true),
        edges: edges
            .iter()
            .copied()
            .max_by(|a, b| a.deviation_v.total_cmp(&b.deviation_v))
            .cloned(),
        transistors: cell.transistors(),
        area_um2: cell.area_um2,
        table,
        failing_dc,
        failing_edges,
        verdict,
    }
}

/// The M pins rise together, then fall together.
fn pulse(corner: Corner, pace: Pace, cell: &Cell, pattern: &[Trit]) -> Job {
    let (vdd_v, phase_s): (f64, f64) = (corner.conditions.vdd_v, PHASE_FO4 * pace.fo4_s);
    let outputs: Vec<String> = (0..cell.outputs.len()).map(output_node).collect();
    let nodes: Vec<String> =
        (0..pattern.len()).map(pin_node).chain(outputs.iter().cloned()).collect();
    let mut deck: Deck = corner.deck(Fidelity::Exact);
    deck.place(cell, &nodes, None);
    for (node, trit) in nodes.iter().zip(pattern) {
        match trit.stable() {
            Some(value) => deck.hold(node, corner.conditions.rail_v(value)),
            None => deck.drive(
                node,
                &Wave::steps(
                    0.0,
                    pace.edge_s(),
                    [(pace.start_s(), vdd_v), (pace.start_s() + phase_s, 0.0)],
                ),
            ),
        }
    }
    outputs.iter().for_each(|node| deck.capacitor(node, OUTPUT_LOAD_F));
    deck.finish(Analysis::Transient(pace.timebase(pace.start_s() + 2.0 * phase_s)), outputs)
}

fn judge(
    corner: Corner,
    cell: &Cell,
    output: usize,
    pattern: &[Trit],
    job: &Job,
    trace: &Trace,
) -> Option<Weakness> {
    let value: bool = cell.outputs[output].function.closure(pattern).stable()?;
    let deviations =
        trace.columns[output].iter().map(|&volts| corner.conditions.deviation_v(volts, value));
    let pins: String = assignment(&cell.outputs[output], pattern);
    let measure: Measure =
        Measure::Deviation { node: output_node(output), rail_v: corner.conditions.rail_v(value) };
    let notes: [String; 2] = [format!("{} under edges for {pins}", cell.name), corner.describe()];
    Some(Weakness {
        cell: cell.name.clone(),
        pins: format!("{pins} under edges"),
        pattern: pattern.to_vec(),
        deviation_v: deviations.fold(0.0, f64::max),
        deck: job.standalone(&notes, Some(&measure)),
    })
}
