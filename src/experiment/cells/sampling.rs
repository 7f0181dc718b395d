//! Where in the space of its input voltages a cell is measured.

use crate::experiment::pattern::{self, count_m};
use crate::logic::Trit;
use crate::spice::{Conditions, ScanLine};
use crate::tech::Cell;

/// Steps of a sweep before refinement.
const COARSE_STEPS: usize = 16;
/// From so many pins on, the uniform grid has only the rails and mid-rail.
const WIDE_PINS: usize = 5;

/// Steps from rail to rail on each pin of the grid, which has to shrink as pins are added.
pub fn grid_steps(pins: usize) -> usize {
    match pins {
        ..=2 => 40,
        3 => 10,
        4 => 5,
        WIDE_PINS.. => 2,
    }
}

/// A grid over all pins, the first changing fastest. The uniform part comes first; then, unless
/// they lie on it, all points with a pin on the edge of a band, where single stages are worst.
/// So it holds every corner of every pattern, which is all that a wide cell gets beyond the first part.
pub fn grid(pins: usize, conditions: Conditions) -> Vec<ScanLine> {
    let steps = grid_steps(pins);
    let mut levels: Vec<f64> =
        (0..=steps).map(|step| conditions.vdd_v * step as f64 / steps as f64).collect();
    let edges = [false, true].map(|value| conditions.edge_v(value));
    let along = |ends: [f64; 2], steps: usize, others: &[f64]| ScanLine {
        from_v: [&ends[..1], others].concat(),
        to_v: [&ends[1..], others].concat(),
        steps,
    };
    let full = |others: &Vec<f64>| along([0.0, conditions.vdd_v], steps, others);
    let mut lines: Vec<ScanLine> = product(&levels, pins - 1).iter().map(full).collect();
    if !levels.iter().any(|level| (level - edges[0]).abs() < 1e-12) {
        let steps = if pins < WIDE_PINS { steps } else { 1 };
        if pins >= WIDE_PINS {
            levels = vec![0.0, conditions.vdd_v];
        }
        levels.extend(edges);
        for others in product(&levels, pins - 1) {
            lines.push(along(edges, 1, &others));
            let on_edge = others.iter().any(|volts| edges.contains(volts));
            if on_edge {
                lines.push(along([0.0, conditions.vdd_v], steps, &others));
            }
        }
    }
    lines
}

/// All vectors of `length` levels, the first place changing fastest.
fn product(levels: &[f64], length: usize) -> Vec<Vec<f64>> {
    let count = levels.len();
    let vector = |index: usize| -> Vec<f64> {
        (0..length).map(|place| levels[index / count.pow(place as u32) % count]).collect()
    };
    (0..count.pow(length as u32)).map(vector).collect()
}

/// The patterns with an M that some output must mask: all with one M, and the primes with more.
pub fn masked(cell: &Cell) -> Vec<Vec<Trit>> {
    let mut patterns = Vec::new();
    for kind in &cell.outputs {
        let single = kind.function.patterns().filter(|pattern| count_m(pattern) == 1);
        patterns.extend(single.filter(|pattern| kind.function.closure(pattern) != Trit::M));
        let primes = [false, true].into_iter().flat_map(|value| kind.function.primes(value));
        patterns.extend(primes.filter(|prime| count_m(prime) > 1));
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
) -> ScanLine {
    let end = |m: bool| -> Vec<f64> {
        pattern
            .iter()
            .map(|trit| {
                trit.stable().map_or(conditions.rail_v(m), |value| stable_v(conditions, value))
            })
            .collect()
    };
    ScanLine {
        from_v: end(false),
        to_v: end(true),
        steps: if pattern.contains(&Trit::M) { COARSE_STEPS } else { 1 },
    }
}

/// Moves all pins from a rail to the edge of its band. Further on nothing is due of the cell, and
/// its pass gates may snap from one state to another, where no sweep converges.
pub fn across_band(pins: usize, value: bool, conditions: Conditions) -> ScanLine {
    let [from_v, to_v] = range_v(value.into(), conditions).map(|volts| vec![volts; pins]);
    ScanLine { from_v, to_v, steps: COARSE_STEPS / 4 }
}

/// The voltages that a pin may take, from its rail.
fn range_v(trit: Trit, conditions: Conditions) -> [f64; 2] {
    match trit.stable() {
        Some(value) => [conditions.rail_v(value), conditions.edge_v(value)],
        None => [0.0, conditions.vdd_v],
    }
}

/// The pin voltages of every resolution, from all Ms low to all high.
pub fn resolutions(pattern: &[Trit], conditions: Conditions) -> Vec<Vec<f64>> {
    let rail_v = |trit: Trit| conditions.rail_v(trit == Trit::One);
    pattern::resolutions(pattern).map(|stable| stable.into_iter().map(rail_v).collect()).collect()
}

/// Every corner of the pins' ranges, two a line.
pub fn corners(pattern: &[Trit], conditions: Conditions) -> Vec<ScanLine> {
    let corner = |index: usize| {
        let pins = pattern.iter().enumerate();
        pins.map(|(pin, &trit)| range_v(trit, conditions)[index >> pin & 1]).collect()
    };
    let line = |index: usize| ScanLine { from_v: corner(index), to_v: corner(index + 1), steps: 1 };
    (0..1 << pattern.len()).step_by(2).map(line).collect()
}

/// One pin over its range, with the others at `pins_v`.
pub fn through(pins_v: &[f64], pin: usize, pattern: &[Trit], conditions: Conditions) -> ScanLine {
    let [from_v, to_v] = range_v(pattern[pin], conditions)
        .map(|end_v| [&pins_v[..pin], &[end_v], &pins_v[pin + 1..]].concat());
    ScanLine { from_v, to_v, steps: if pattern[pin] == Trit::M { COARSE_STEPS } else { 1 } }
}

/// Each M pin on its own, with the others on every rail and at mid-rail; and all at once, from each
/// corner to the opposite one. All that with the stable pins at either end of their bands.
pub fn independent(pattern: &[Trit], conditions: Conditions) -> Vec<ScanLine> {
    let mut lines = Vec::new();
    for end in [0, 1] {
        let placed = |pins_v: Vec<f64>| -> Vec<f64> {
            let pins = pattern.iter().zip(pins_v);
            pins.map(
                |(&trit, m_v)| if trit == Trit::M { m_v } else { range_v(trit, conditions)[end] },
            )
            .collect()
        };
        let mut rests_v: Vec<Vec<f64>> =
            resolutions(pattern, conditions).into_iter().map(placed).collect();
        for (from_v, to_v) in
            rests_v.iter().zip(rests_v.iter().rev()).take(rests_v.len().div_ceil(2))
        {
            let steps = if from_v == to_v { 1 } else { COARSE_STEPS };
            lines.push(ScanLine { from_v: from_v.clone(), to_v: to_v.clone(), steps });
        }
        rests_v.push(placed(vec![conditions.vdd_v / 2.0; pattern.len()]));
        for pin in (0..pattern.len()).filter(|&pin| pattern[pin] == Trit::M) {
            lines.extend(rests_v.iter().map(|rest_v| through(rest_v, pin, pattern, conditions)));
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Function;
    use std::collections::BTreeSet;

    /// The argument for a driven pattern rests on this.
    #[test]
    fn the_grid_holds_every_corner_of_every_pattern() {
        let points = |lines: Vec<ScanLine>| -> BTreeSet<Vec<i64>> {
            let at = |line: &ScanLine, step: usize| {
                let volts = line
                    .from_v
                    .iter()
                    .enumerate()
                    .map(|(pin, v)| v + step as f64 * line.step_v(pin));
                volts.map(|volts| (volts * 1e6).round() as i64).collect()
            };
            lines.iter().flat_map(|line| (0..=line.steps).map(|step| at(line, step))).collect()
        };
        for (pins, band) in
            (1..=crate::tech::MAX_CELL_INPUTS).flat_map(|pins| [(pins, 0.2), (pins, 0.33)])
        {
            let conditions = Conditions { vdd_v: 1.8, temp_c: 27.0, band };
            let sampled = points(grid(pins, conditions));
            for pattern in Function::new(pins, |_| false).patterns() {
                assert!(points(corners(&pattern, conditions)).is_subset(&sampled), "{pattern:?}");
            }
        }
    }
}
