//! A cell's measured ternary table at DC.

use std::collections::BTreeMap;

use super::sampling;
use super::specimen::{Specimen, output_node};
use crate::engine::Engine;
use crate::experiment::evidence::Doubt;
use crate::experiment::pattern::ternary_index;
use crate::logic::Trit;
use crate::netlist::Kind;
use crate::spice::{Conditions, Job, Trace};
use crate::tech::{Cell, Structure};

/// A pin set to the edge of its band reads back within rounding of it.
const ROUNDING_V: f64 = 1e-9;

/// What one output did over all points whose pins fit a pattern.
#[derive(Clone, Debug)]
pub struct PatternResult {
    pub pattern: Vec<Trit>,
    pub closure: Trit,
    /// 0 or 1 if the output never left that band.
    pub measured: Trit,
    pub low_v: f64,
    pub high_v: f64,
    /// The greatest distance from the rail, where the closure is stable.
    pub deviation_v: Option<f64>,
    /// The pin voltages at which that happened.
    pub worst_at_v: Vec<f64>,
}

impl PatternResult {
    pub fn fails(&self) -> bool {
        self.closure != Trit::M && self.measured != self.closure
    }
}

#[derive(Clone, Debug)]
pub struct CellTable {
    pub kind: Kind,
    /// One for each pattern, in the order of [`crate::logic::Function::patterns`].
    pub entries: Vec<PatternResult>,
    /// The output on a uniform grid of `map_levels` voltages a pin, the first changing fastest.
    pub map_v: Vec<f64>,
    pub map_levels: usize,
}

#[derive(Clone)]
struct DcPoint {
    output_v: f64,
    pins_v: Vec<f64>,
}

/// The points with the lowest and the highest output, among some.
#[derive(Clone)]
struct Extremes {
    low: DcPoint,
    high: DcPoint,
}

impl Extremes {
    /// Of no points, so that any point widens them.
    fn empty() -> Extremes {
        Extremes {
            low: DcPoint { output_v: f64::INFINITY, pins_v: Vec::new() },
            high: DcPoint { output_v: f64::NEG_INFINITY, pins_v: Vec::new() },
        }
    }

    fn widen(&mut self, other: &Extremes) {
        if other.low.output_v < self.low.output_v {
            self.low = other.low.clone();
        }
        if other.high.output_v > self.high.output_v {
            self.high = other.high.clone();
        }
    }
}

/// What one job saw at one output.
#[derive(Clone)]
struct OutputScan {
    /// By the bands in which the pins lay.
    extremes: BTreeMap<Vec<Trit>, Extremes>,
    /// At every point, in order.
    output_v: Vec<f64>,
}

impl CellTable {
    /// For each cell, a table for each of its outputs.
    pub fn measure(engine: &Engine, specimens: &[Specimen]) -> Vec<Result<Vec<CellTable>, Doubt>> {
        let items: Vec<_> = specimens.iter().flat_map(|it| [(it, false), (it, true)]).collect();
        let judge =
            |(specimen, _): &(&Specimen, bool), _: &Job, trace: &Trace| -> Vec<OutputScan> {
                let outputs = 0..specimen.cell.outputs.len();
                outputs
                    .map(|at| read_output(specimen.pvt.conditions, specimen.cell, at, trace))
                    .collect()
            };
        let seen = engine.run("cells", &items, |&(it, refined)| plan(it, refined), judge);
        let tables = specimens.iter().zip(seen.chunks(2)).map(|(specimen, seen)| {
            let both = seen[0].clone()?.into_iter().zip(seen[1].clone()?);
            let conditions = specimen.pvt.conditions;
            let outputs = specimen.cell.outputs.iter().zip(both);
            Ok(outputs
                .map(|(kind, (grid, refined))| tabulate(conditions, kind, grid, &refined))
                .collect())
        });
        tables.collect()
    }

    pub fn entry(&self, pattern: &[Trit]) -> &PatternResult {
        &self.entries[ternary_index(pattern)]
    }
}

fn plan(specimen: &Specimen, refined: bool) -> Job {
    let cell = specimen.cell;
    let conditions = specimen.pvt.conditions;
    if !refined {
        return specimen.scan(&[], sampling::grid(cell.inputs.len(), conditions), false);
    }
    // The other patterns are searched.
    let mut driven = sampling::masked(cell);
    driven.retain(|pattern| {
        let holds = |at: usize| {
            cell.outputs[at].function.closure(pattern) == Trit::M
                || cell.structure(at, pattern) == Structure::Driven
        };
        (0..cell.outputs.len()).all(holds)
    });
    let both = |pattern: &Vec<Trit>| {
        [Conditions::rail_v, Conditions::edge_v]
            .map(|stable_v| sampling::sweep(pattern, conditions, stable_v))
    };
    let across =
        [false, true].map(|value| sampling::across_band(cell.inputs.len(), value, conditions));
    specimen.scan(&[], driven.iter().flat_map(both).chain(across).collect(), true)
}

fn read_output(conditions: Conditions, cell: &Cell, output: usize, trace: &Trace) -> OutputScan {
    let band_of = |volts: &f64| {
        let near = |value: &bool| {
            conditions.deviation_v(*volts, *value) <= conditions.band_v() + ROUNDING_V
        };
        [false, true].into_iter().find(near).map_or(Trit::M, Trit::from)
    };
    let volts = trace.column(&output_node(output));
    let mut extremes: BTreeMap<Vec<Trit>, Extremes> = BTreeMap::new();
    for (row, &output_v) in volts.iter().enumerate() {
        let pins_v = trace.row(row)[..cell.inputs.len()].to_vec();
        let bands: Vec<Trit> = pins_v.iter().map(band_of).collect();
        let point = DcPoint { output_v, pins_v };
        let alone = Extremes { low: point.clone(), high: point };
        extremes.entry(bands).and_modify(|known| known.widen(&alone)).or_insert(alone);
    }
    OutputScan { extremes, output_v: volts.to_vec() }
}

fn tabulate(
    conditions: Conditions,
    kind: &Kind,
    grid: OutputScan,
    refined: &OutputScan,
) -> CellTable {
    let entry = |pattern: Vec<Trit>| {
        let mut extremes = Extremes::empty();
        for (bands, seen) in grid.extremes.iter().chain(&refined.extremes) {
            if pattern.iter().zip(bands).all(|(trit, &band)| trit.covers(band)) {
                extremes.widen(seen);
            }
        }
        let closure = kind.function.closure(&pattern);
        let low_v = extremes.low.output_v;
        let high_v = extremes.high.output_v;
        let holds =
            |value: &bool| conditions.in_band(low_v, *value) && conditions.in_band(high_v, *value);
        let off = |volts: f64| conditions.deviation_v(volts, closure == Trit::One);
        let worst = if off(high_v) > off(low_v) { extremes.high } else { extremes.low };
        PatternResult {
            measured: [false, true].into_iter().find(holds).map_or(Trit::M, Trit::from),
            deviation_v: closure.stable().map(|_| off(worst.output_v)),
            pattern,
            closure,
            low_v,
            high_v,
            worst_at_v: worst.pins_v,
        }
    };
    let entries: Vec<PatternResult> = kind.function.patterns().map(entry).collect();
    let map_levels = sampling::grid_steps(kind.pins.len()) + 1;
    let map_v = grid.output_v[..map_levels.pow(kind.pins.len() as u32)].to_vec();
    CellTable { kind: kind.clone(), entries, map_v, map_levels }
}
