//! A cell's measured ternary table at DC.

use std::collections::BTreeMap;

use super::{Weakness, assignment, dc_deck, lines, output_node, pin_node};
use crate::engine::{Engine, Failure};
use crate::experiment::evidence::Doubt;
use crate::experiment::pace::Corner;
use crate::logic::Trit;
use crate::netlist::Kind;
use crate::spice::{Analysis, Conditions, Deck, Job, Line, Measure, Refinement, Scan, Trace};
use crate::tech::Cell;

/// Sweeps are refined until no stage of the cell moves more than this share of the supply a step.
const JUMP: f64 = 0.05;
/// Far below the window of any hazard that a few stages can hide.
const FINEST_V: f64 = 1e-9;
/// A pin set to the edge of its band reads back within rounding of it.
const ROUNDING_V: f64 = 1e-9;

/// What one output did over all points whose pins fit a pattern.
#[derive(Clone, Debug)]
pub struct Entry {
    pub pattern: Vec<Trit>,
    pub closure: Trit,
    /// 0 or 1 if the output never left that band.
    pub measured: Trit,
    pub low_v: f64,
    pub high_v: f64,
    /// The greatest distance from the rail, where the closure is stable.
    pub deviation_v: Option<f64>,
    /// The pin voltages at which that happened.
    worst_at_v: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct CellTable {
    pub kind: Kind,
    /// One for each pattern, in the order of [`crate::logic::Function::patterns`].
    pub entries: Vec<Entry>,
    /// The output on a uniform grid of `map_levels` voltages a pin, the first changing fastest.
    pub map_v: Vec<f64>,
    pub map_levels: usize,
}

/// The lowest and the highest output among some points, each with its pin voltages.
type Extremes = [(f64, Vec<f64>); 2];

/// What one job saw at one output: the extremes by the bands that the pins lay in, and the grid.
type Seen = (BTreeMap<Vec<Trit>, Extremes>, Vec<f64>);

impl CellTable {
    /// For each cell, a table for each of its outputs.
    pub fn measure(
        engine: &Engine,
        cells: &[(Corner, &Cell)],
    ) -> Vec<Result<Vec<CellTable>, Doubt>> {
        let items: Vec<(Corner, &Cell, bool)> = cells
            .iter()
            .flat_map(|&(corner, cell)| [false, true].map(|refined| (corner, cell, refined)))
            .collect();
        let seen: Vec<Result<Vec<Seen>, Failure>> = engine.run(
            "cells",
            &items,
            |&(corner, cell, refined)| plan(corner, cell, refined),
            |&(corner, cell, _), _, trace| {
                (0..cell.outputs.len())
                    .map(|output| see(corner.conditions, cell, output, trace))
                    .collect()
            },
        );
        let tables = cells.iter().zip(seen.chunks(2)).map(|(&(corner, cell), seen)| {
            let (grid, refined): (Vec<Seen>, Vec<Seen>) = (seen[0].clone()?, seen[1].clone()?);
            let outputs = cell.outputs.iter().zip(grid.into_iter().zip(refined));
            Ok(outputs
                .map(|(kind, (grid, refined))| tabulate(corner.conditions, kind, grid, &refined))
                .collect())
        });
        tables.collect()
    }

    /// The worst of the patterns that `presented` picks. Of equals, the one with the fewest Ms.
    pub fn weakness(
        &self,
        corner: Corner,
        presented: impl Fn(&[Trit]) -> bool,
    ) -> Option<Weakness> {
        let judged = self.entries.iter().rev().filter(|entry| presented(&entry.pattern));
        let (entry, deviation_v): (&Entry, f64) = judged
            .filter_map(|entry| Some((entry, entry.deviation_v?)))
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        let cell: &Cell = corner.cell_of(&self.kind);
        let output: usize = cell.outputs.iter().position(|kind| kind.output == self.kind.output)?;
        let pins: String = assignment(&self.kind, &entry.pattern);
        let notes: [String; 2] =
            [format!("{} at its worst point for {pins}", cell.name), corner.describe()];
        let measure: Measure = Measure::Deviation {
            node: output_node(output),
            rail_v: corner.conditions.rail_v(entry.closure == Trit::One),
        };
        let deck: String = job(corner, cell, vec![Line::point(entry.worst_at_v.clone())], false)
            .standalone(&notes, Some(&measure));
        Some(Weakness {
            cell: cell.name.clone(),
            pins,
            pattern: entry.pattern.clone(),
            deviation_v,
            deck,
        })
    }
}

fn plan(corner: Corner, cell: &Cell, refined: bool) -> Job {
    let conditions: Conditions = corner.conditions;
    if !refined {
        return job(corner, cell, lines::grid(cell.inputs.len(), conditions), false);
    }
    // All pins at once gives even an inverter a refined transfer curve.
    let mut patterns: Vec<Vec<Trit>> = lines::masked(cell);
    patterns.push(vec![Trit::M; cell.inputs.len()]);
    let both = |pattern: &Vec<Trit>| -> [Line; 2] {
        [Conditions::rail_v, Conditions::edge_v]
            .map(|stable_v| lines::sweep(pattern, conditions, stable_v))
    };
    job(corner, cell, patterns.iter().flat_map(both).collect(), true)
}

fn job(corner: Corner, cell: &Cell, lines: Vec<Line>, refined: bool) -> Job {
    let driven: Vec<String> = (0..cell.inputs.len()).map(pin_node).collect();
    let mut watch: Vec<String> =
        driven.iter().cloned().chain((0..cell.outputs.len()).map(output_node)).collect();
    let mut deck: Deck = dc_deck(corner);
    let instance: String = deck.place(cell, &watch, None);
    let refinement: Option<Refinement> = refined.then(|| {
        watch.extend(cell.stage_nodes().iter().map(|node| format!("{instance}.{node}")));
        Refinement {
            nodes: watch[driven.len()..].to_vec(),
            jump_v: JUMP * corner.conditions.vdd_v,
            finest_v: FINEST_V,
        }
    });
    deck.finish(Analysis::Scan(Scan { driven, lines, refinement }), watch)
}

fn see(conditions: Conditions, cell: &Cell, output: usize, trace: &Trace) -> Seen {
    let band_of = |volts: &f64| -> Trit {
        let near = |value: &bool| -> bool {
            conditions.deviation_v(*volts, *value) <= conditions.band_v() + ROUNDING_V
        };
        [false, true].into_iter().find(near).map_or(Trit::M, Trit::from)
    };
    let volts: &[f64] = trace.column(&output_node(output));
    let mut extremes: BTreeMap<Vec<Trit>, Extremes> = BTreeMap::new();
    for (row, &output_v) in volts.iter().enumerate() {
        let pins_v: Vec<f64> = trace.row(row)[..cell.inputs.len()].to_vec();
        let point: Extremes = [(output_v, pins_v.clone()), (output_v, pins_v.clone())];
        extremes
            .entry(pins_v.iter().map(band_of).collect())
            .and_modify(|known| widen(known, &point))
            .or_insert(point);
    }
    (extremes, volts.to_vec())
}

fn widen(known: &mut Extremes, other: &Extremes) {
    if other[0].0 < known[0].0 {
        known[0] = other[0].clone();
    }
    if other[1].0 > known[1].0 {
        known[1] = other[1].clone();
    }
}

fn tabulate(conditions: Conditions, kind: &Kind, grid: Seen, refined: &Seen) -> CellTable {
    let entry = |pattern: Vec<Trit>| -> Entry {
        let mut extremes: Extremes = [(f64::INFINITY, Vec::new()), (f64::NEG_INFINITY, Vec::new())];
        for (bands, seen) in grid.0.iter().chain(&refined.0) {
            if pattern.iter().zip(bands).all(|(trit, &band)| trit.covers(band)) {
                widen(&mut extremes, seen);
            }
        }
        let closure: Trit = kind.function.closure(&pattern);
        let (low_v, high_v): (f64, f64) = (extremes[0].0, extremes[1].0);
        let holds = |value: &bool| -> bool {
            conditions.in_band(low_v, *value) && conditions.in_band(high_v, *value)
        };
        let off = |volts: f64| -> f64 { conditions.deviation_v(volts, closure == Trit::One) };
        let (worst_v, worst_at_v): (f64, Vec<f64>) =
            extremes[usize::from(off(high_v) > off(low_v))].clone();
        Entry {
            measured: [false, true].into_iter().find(holds).map_or(Trit::M, Trit::from),
            deviation_v: closure.stable().map(|_| off(worst_v)),
            pattern,
            closure,
            low_v,
            high_v,
            worst_at_v,
        }
    };
    let entries: Vec<Entry> = kind.function.patterns().map(entry).collect();
    let map_levels: usize = lines::grid_steps(kind.pins.len()) + 1;
    let map_v: Vec<f64> = grid.1[..map_levels.pow(kind.pins.len() as u32)].to_vec();
    CellTable { kind: kind.clone(), entries, map_v, map_levels }
}
