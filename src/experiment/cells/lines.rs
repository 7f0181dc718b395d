//! Where in the space of its input voltages a cell is measured.

use crate::logic::Trit;
use crate::spice::{Conditions, Line};
use crate::tech::Cell;

/// Steps of a sweep before refinement.
const COARSE_STEPS: usize = 16;

/// Steps from rail to rail on each pin of the grid, which has to shrink as pins are added.
pub fn grid_steps(pins: usize) -> usize {
    match pins {
        ..=2 => 40,
        3 => 10,
        4 => 5,
        _ => 2,
    }
}

/// A grid over all pins, the first changing fastest. The uniform part comes first; then, unless
/// they lie on it, all points with a pin on the edge of a band, where single stages are worst.
pub fn grid(pins: usize, conditions: Conditions) -> Vec<Line> {
    let steps: usize = grid_steps(pins);
    let mut levels: Vec<f64> =
        (0..=steps).map(|step| conditions.vdd_v * step as f64 / steps as f64).collect();
    let edges: [f64; 2] = [false, true].map(|value| conditions.edge_v(value));
    let along = |ends: [f64; 2], steps: usize, others: &[f64]| -> Line {
        Line { from_v: [&ends[..1], others].concat(), to_v: [&ends[1..], others].concat(), steps }
    };
    let full = |others: &Vec<f64>| -> Line { along([0.0, conditions.vdd_v], steps, others) };
    let mut lines: Vec<Line> = product(&levels, pins - 1).iter().map(full).collect();
    if !levels.iter().any(|level| (level - edges[0]).abs() < 1e-12) {
        levels.extend(edges);
        for others in product(&levels, pins - 1) {
            lines.push(along(edges, 1, &others));
            lines.extend(others.iter().any(|volts| edges.contains(volts)).then(|| full(&others)));
        }
    }
    lines
}

/// All vectors of `length` levels, the first place changing fastest.
fn product(levels: &[f64], length: usize) -> Vec<Vec<f64>> {
    let count: usize = levels.len();
    let vector = |index: usize| -> Vec<f64> {
        (0..length).map(|place| levels[index / count.pow(place as u32) % count]).collect()
    };
    (0..count.pow(length as u32)).map(vector).collect()
}

/// The patterns with an M that some output must mask: all with one M, and the primes with more.
pub fn masked(cell: &Cell) -> Vec<Vec<Trit>> {
    let mut patterns: Vec<Vec<Trit>> = Vec::new();
    for kind in &cell.outputs {
        let count =
            |pattern: &[Trit]| -> usize { pattern.iter().filter(|&&trit| trit == Trit::M).count() };
        let single = kind.function.patterns().filter(|pattern| count(pattern) == 1);
        patterns.extend(single.filter(|pattern| kind.function.closure(pattern) != Trit::M));
        let primes = [false, true].into_iter().flat_map(|value| kind.function.primes(value));
        patterns.extend(primes.filter(|prime| count(prime) > 1));
    }
    patterns.sort();
    patterns.dedup();
    patterns
}

/// Moves all M pins from rail to rail, with the stable pins at `stable_v`.
pub fn sweep(
    pattern: &[Trit],
    conditions: Conditions,
    stable_v: fn(Conditions, bool) -> f64,
) -> Line {
    let end = |m: bool| -> Vec<f64> {
        pattern
            .iter()
            .map(|trit| {
                trit.stable().map_or(conditions.rail_v(m), |value| stable_v(conditions, value))
            })
            .collect()
    };
    Line {
        from_v: end(false),
        to_v: end(true),
        steps: if pattern.contains(&Trit::M) { COARSE_STEPS } else { 1 },
    }
}
