//! The lowest supply of each corner and temperature.

use super::point::SweepPoint;
use crate::experiment::evidence::Verdict;
use crate::experiment::pvt::Pvt;
use crate::spice::Conditions;

/// The lowest supply is found to this step.
pub const RESOLUTION_V: f64 = 0.01;

/// Where one row stops containing, going down in supply.
#[derive(Clone, Debug)]
pub struct SupplyLimit {
    pub corner: String,
    pub temp_c: f64,
    /// The lowest supply that contains, with all tried above it. `None` if the highest fails.
    pub lowest_v: Option<f64>,
    /// The point just below. `None` if no supply tried fails.
    pub failure: Option<SweepPoint>,
}

fn contains(point: &SweepPoint) -> bool {
    point.evidence.verdict() == Verdict::Contained
}

/// Bisects each of the `rows` between the last of its `points` that contains and the first that does not.
///
/// As a rule a cell fails first, so the search asks only `cells`. Its answer stands once `check`
/// has passed it. Where that fails, the search goes on above it with `check`.
pub fn find(
    rows: &[Vec<Pvt>],
    points: &[SweepPoint],
    cells: impl Fn(&[Pvt]) -> Vec<SweepPoint>,
    check: impl Fn(&[Pvt]) -> Vec<SweepPoint>,
) -> Vec<SupplyLimit> {
    let mut limits: Vec<SupplyLimit> =
        points.chunks(rows[0].len()).map(SupplyLimit::on_grid).collect();
    let mut by_cells = limits.clone();
    while narrow(rows, &mut by_cells, |_, limit| limit.middle_v(), &cells) {}
    let unchecked = |row: usize, limit: &SupplyLimit| {
        by_cells[row].lowest_v.filter(|&it| Some(it) != limit.lowest_v)
    };
    narrow(rows, &mut limits, unchecked, &check);
    for (limit, by_cells) in limits.iter_mut().zip(by_cells) {
        if limit.lowest_v == by_cells.lowest_v {
            *limit = by_cells;
        }
    }
    while narrow(rows, &mut limits, |_, limit| limit.middle_v(), &check) {}
    limits
}

/// Tries the `next` supply of each row that has one. False if none has.
fn narrow(
    rows: &[Vec<Pvt>],
    limits: &mut [SupplyLimit],
    next: impl Fn(usize, &SupplyLimit) -> Option<f64>,
    check: impl Fn(&[Pvt]) -> Vec<SweepPoint>,
) -> bool {
    let mut open: Vec<usize> = Vec::new();
    let mut pvts: Vec<Pvt> = Vec::new();
    for (row, limit) in limits.iter().enumerate() {
        let Some(vdd_v) = next(row, limit) else { continue };
        let pvt = rows[row][0];
        open.push(row);
        pvts.push(Pvt { conditions: Conditions { vdd_v, ..pvt.conditions }, ..pvt });
    }
    for (&row, point) in open.iter().zip(check(&pvts)) {
        if contains(&point) {
            limits[row].lowest_v = Some(point.conditions.vdd_v);
        } else {
            limits[row].failure = Some(point);
        }
    }
    !open.is_empty()
}

impl SupplyLimit {
    fn on_grid(row: &[SweepPoint]) -> SupplyLimit {
        let good = row.iter().take_while(|point| contains(point)).count();
        SupplyLimit {
            corner: row[0].corner.clone(),
            temp_c: row[0].conditions.temp_c,
            lowest_v: row[..good].last().map(|point| point.conditions.vdd_v),
            failure: row.get(good).cloned(),
        }
    }

    /// `None` once no step lies between the supply that contains and the one that fails.
    fn middle_v(&self) -> Option<f64> {
        let high_v = self.lowest_v?;
        let low_v = self.failure.as_ref()?.conditions.vdd_v;
        let vdd_v = ((high_v + low_v) / 2.0 / RESOLUTION_V).round() / (1.0 / RESOLUTION_V);
        (low_v + 1e-9 < vdd_v && vdd_v < high_v - 1e-9).then_some(vdd_v)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;
    use crate::experiment::evidence::{Doubt, Evidence};
    use crate::tech::{Choice, Technology};

    /// Points that contain from `lowest_v` up.
    fn points(pvts: &[Pvt], lowest_v: f64) -> Vec<SweepPoint> {
        let point = |pvt: &Pvt| {
            let mut point = SweepPoint::untried(*pvt);
            let doubts = (pvt.conditions.vdd_v < lowest_v).then(|| Doubt::new("too low"));
            point.evidence = Evidence { doubts: doubts.into_iter().collect(), ..point.evidence };
            point
        };
        pvts.iter().map(point).collect()
    }

    #[test]
    fn the_limit_is_the_circuits_wherever_its_cells_give_way() {
        let tech = Technology::load(&Choice::default()).unwrap();
        let pvt =
            |vdd_v| Pvt { tech: &tech, conditions: Conditions { vdd_v, temp_c: 27.0, band: 0.2 } };
        let rows = [vec![pvt(1.0), pvt(0.6), pvt(0.3)]];
        for (cells_v, circuit_v, checks) in
            [(0.44, 0.44, 1..=1), (0.6, 0.6, 0..=0), (0.35, 0.52, 2..=7), (0.1, 0.31, 1..=1)]
        {
            let count = Cell::new(0);
            let check = |pvts: &[Pvt]| {
                count.set(count.get() + pvts.len());
                points(pvts, circuit_v)
            };
            let limit =
                find(&rows, &points(&rows[0], circuit_v), |pvts| points(pvts, cells_v), check)
                    .remove(0);
            assert_eq!(limit.lowest_v, Some(circuit_v));
            assert!((limit.failure.unwrap().conditions.vdd_v + 0.01 - circuit_v).abs() < 1e-9);
            assert!(checks.contains(&count.get()), "{count:?}");
        }
    }
}
