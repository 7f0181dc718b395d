//! The layout proxy: a cell is one row of transistor columns, and one more for its edges.

use crate::tech::model::Polarity;
use crate::tech::transistors::switch::Switch;
use std::fmt;

/// The gate length of the built-in cells.
pub const NOMINAL_LENGTH_M: f64 = 45e-9;
/// Libraries of the same node draw their gates up to this long.
const LONGEST_NOMINAL_M: f64 = 50e-9;
const NANGATE: CellRow =
    CellRow { pitch_um: 0.19, height_um: 1.4, fold_widths_m: [415e-9, 630e-9] };
/// Fitted to the layouts of NanGate45 (at two gate lengths), sky130 hd and gf180 7-track.
const PITCHES: [KnownPitch; 4] = [
    KnownPitch { length_m: NOMINAL_LENGTH_M, pitch_um: 0.19 },
    KnownPitch { length_m: LONGEST_NOMINAL_M, pitch_um: 0.19 },
    KnownPitch { length_m: 150e-9, pitch_um: 0.65 },
    KnownPitch { length_m: 500e-9, pitch_um: 1.6 },
];
/// Keeps rounding from folding a transistor that just fits.
const SLACK: f64 = 1e-6;

/// The pitch of the transistor columns at one gate length.
#[derive(Clone, Copy)]
struct KnownPitch {
    length_m: f64,
    pitch_um: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct CellArea {
    pub um2: f64,
    pub source: AreaSource,
}

/// Where an area comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AreaSource {
    #[default]
    Proxy,
    /// A LEF or Liberty file.
    Library,
    /// Of several cells, some of each.
    Mixed,
}

impl AreaSource {
    pub fn of_all(sources: impl Iterator<Item = AreaSource>) -> AreaSource {
        sources.reduce(|a, b| if a == b { a } else { AreaSource::Mixed }).unwrap_or_default()
    }

    /// Reads on from "The area is".
    pub fn phrase(self) -> &'static str {
        match self {
            AreaSource::Proxy => "a layout proxy",
            AreaSource::Library => "the library's own",
            AreaSource::Mixed => "partly the library's own, partly a layout proxy",
        }
    }
}

impl fmt::Display for AreaSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            AreaSource::Proxy => "proxy",
            AreaSource::Library => "library",
            AreaSource::Mixed => "mixed",
        })
    }
}

/// The row that a library's cells are taken to be drawn in.
#[derive(Clone, Copy, Debug)]
pub struct CellRow {
    pitch_um: f64,
    height_um: f64,
    /// The widest NMOS and PMOS that fit. A wider one folds into further columns.
    fold_widths_m: [f64; 2],
}

impl CellRow {
    /// NanGate45's, with every length `scale` times as large.
    pub fn scaled(scale: f64) -> CellRow {
        CellRow {
            pitch_um: NANGATE.pitch_um * scale,
            height_um: NANGATE.height_um * scale,
            fold_widths_m: NANGATE.fold_widths_m.map(|width_m| width_m * scale),
        }
    }

    /// The pitch follows the median cell's shortest gate, and the height its widest transistors.
    pub fn fitting(cells: &[&[Switch]]) -> CellRow {
        let median = |of: &dyn Fn(&[Switch]) -> Option<f64>| {
            let mut values: Vec<f64> = cells.iter().filter_map(|cell| of(cell)).collect();
            values.sort_by(f64::total_cmp);
            values.get(values.len().saturating_sub(1) / 2).copied()
        };
        let length_m = median(&|cell| cell.iter().map(|switch| switch.length_m).reduce(f64::min));
        let nominal_m = NOMINAL_LENGTH_M * (1.0 - SLACK)..=LONGEST_NOMINAL_M * (1.0 + SLACK);
        let length_m = match length_m {
            Some(length_m) if !nominal_m.contains(&length_m) => length_m,
            _ => return NANGATE,
        };
        let fold_widths_m = Polarity::BOTH.map(|polarity| {
            let widest = median(&|cell| widths_m(cell, polarity).reduce(f64::max));
            widest.unwrap_or(NANGATE.fold_widths_m[polarity as usize])
        });
        let taller = fold_widths_m.iter().sum::<f64>() / NANGATE.fold_widths_m.iter().sum::<f64>();
        CellRow {
            pitch_um: pitch_um(length_m),
            height_um: NANGATE.height_um * taller,
            fold_widths_m,
        }
    }

    pub fn area_um2(&self, switches: &[Switch]) -> f64 {
        let columns = |polarity: Polarity| -> f64 {
            let fold_m = self.fold_widths_m[polarity as usize];
            widths_m(switches, polarity).map(|width_m| (width_m / fold_m - SLACK).ceil()).sum()
        };
        (columns(Polarity::N).max(columns(Polarity::P)) + 1.0) * self.column_um2()
    }

    fn column_um2(&self) -> f64 {
        self.pitch_um * self.height_um
    }

    /// How much further apart than in NanGate45 its cells lie.
    pub fn scale(&self) -> f64 {
        (self.column_um2() / NANGATE.column_um2()).sqrt()
    }
}

fn widths_m(switches: &[Switch], polarity: Polarity) -> impl Iterator<Item = f64> {
    switches.iter().filter(move |switch| switch.polarity == polarity).map(|switch| switch.width_m)
}

/// Linear between the known pitches, and in proportion beyond them.
fn pitch_um(length_m: f64) -> f64 {
    let above = PITCHES.partition_point(|known| known.length_m < length_m);
    let low = PITCHES[above.saturating_sub(1)];
    match PITCHES.get(above) {
        Some(high) if above > 0 => {
            let rise_um = high.pitch_um - low.pitch_um;
            low.pitch_um + rise_um * (length_m - low.length_m) / (high.length_m - low.length_m)
        }
        _ => low.pitch_um * length_m / low.length_m,
    }
}
