//! A whole library against the closure: every cell on every pattern, at DC and under edges.

use super::pulse::{Outputs, Pulse};
use super::{CellTable, Weakness};
use crate::engine::Engine;
use crate::experiment::evidence::{Doubt, Evidence, Verdict};
use crate::experiment::pace::{Corner, Pace};
use crate::logic::Trit;
use crate::tech::Cell;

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
        let pulses: Vec<Pulse> = pace
            .iter()
            .flat_map(|&pace| {
                cells.iter().flat_map(move |&(_, cell)| Pulse::all(corner, pace, cell))
            })
            .collect();
        let pulsed: Vec<Option<Outputs>> =
            Pulse::run(engine, &pulses).into_iter().map(|result| evidence.admit(result)).collect();
        let mut findings: Vec<Finding> = Vec::new();
        for ((_, cell), tables) in cells.iter().zip(tables) {
            let named = |doubt: Doubt| -> Doubt {
                Doubt { cause: format!("{}: {}", cell.name, doubt.cause), ..doubt }
            };
            let own = || {
                pulses
                    .iter()
                    .zip(&pulsed)
                    .filter(|(pulse, _)| pulse.cell.name == cell.name)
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
            .filter(|cell| only.is_empty() && !cell.kind.is_by_design());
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
