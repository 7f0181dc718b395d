//! Cell timing as look-up tables over input slew and output load, as in a Liberty file.

use crate::netlist::Pin;

#[derive(Clone, Debug, Default)]
pub struct LookupTable {
    pub slews_s: Vec<f64>,
    pub loads_f: Vec<f64>,
    /// A row for each slew.
    pub values_s: Vec<Vec<f64>>,
}

/// Linear in `values` over `axis`, and beyond its ends.
#[inline(always)]
fn interpolate(axis: &[f64], at: f64, value: impl Fn(usize) -> f64) -> f64 {
    let low = axis[1..axis.len() - 1].partition_point(|&point| point < at);
    let share = (at - axis[low]) / (axis[low + 1] - axis[low]);
    value(low) * (1.0 - share) + value(low + 1) * share
}

impl LookupTable {
    #[inline]
    pub fn at(&self, slew_s: f64, load_f: f64) -> f64 {
        interpolate(&self.slews_s, slew_s, |row| {
            interpolate(&self.loads_f, load_f, |column| self.values_s[row][column])
        })
    }
}

/// How the output answers one pin while the others stand still.
#[derive(Clone, Debug)]
pub struct TimingArc {
    pub pin: Pin,
    /// The truth table row of the other pins, with this one low.
    pub row: usize,
    pub inverts: bool,
    /// For a falling and a rising output.
    pub delay: [LookupTable; 2],
    pub slew: [LookupTable; 2],
}

#[derive(Clone, Debug, Default)]
pub struct CellTiming {
    pub pins_f: Vec<f64>,
    pub arcs: Vec<TimingArc>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_interpolate_and_extrapolate() {
        let table = LookupTable {
            slews_s: vec![1.0, 2.0, 4.0],
            loads_f: vec![0.0, 10.0],
            values_s: vec![vec![0.0, 10.0], vec![1.0, 11.0], vec![7.0, 17.0]],
        };
        assert_eq!(table.at(3.0, 5.0), 9.0);
        assert_eq!(table.at(0.0, 20.0), 19.0);
        assert_eq!(table.at(5.0, 0.0), 10.0);
    }
}
