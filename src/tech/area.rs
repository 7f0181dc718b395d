//! The layout proxy: a cell is one row of transistor columns, and one more for its edges.

use super::model::Polarity;
use super::switch::Switch;

/// The gate length of the built-in cells.
pub const NOMINAL_LENGTH_M: f64 = 45e-9;
/// Libraries of the same node draw their gates up to this long.
const LONGEST_NOMINAL_M: f64 = 50e-9;
/// NanGate45's gate pitch and row height.
const COLUMN_UM2: f64 = 0.19 * 1.4;
/// The widest NMOS and PMOS that fit the row. A wider one folds into further columns.
const FOLD_WIDTH_M: [f64; 2] = [415e-9, 630e-9];
/// Keeps rounding from folding a transistor that just fits.
const FOLD_SLACK: f64 = 1e-6;

/// How much larger than the 45 nm node a user's cell is drawn, going by its shortest gate.
pub fn node_scale(switches: &[Switch]) -> f64 {
    let length_m: f64 = switches.iter().map(|switch| switch.length_m).fold(f64::MAX, f64::min);
    length_m / length_m.clamp(NOMINAL_LENGTH_M, LONGEST_NOMINAL_M)
}

/// The area in a process whose rules are `scale` times those of the 45 nm node.
pub fn area_um2(switches: &[Switch], scale: f64) -> f64 {
    let columns = |polarity: Polarity| -> f64 {
        let fold_m: f64 = FOLD_WIDTH_M[polarity as usize] * scale;
        let row = switches.iter().filter(|switch| switch.polarity == polarity);
        row.map(|switch| (switch.width_m / fold_m - FOLD_SLACK).ceil()).sum()
    };
    (columns(Polarity::N).max(columns(Polarity::P)) + 1.0) * COLUMN_UM2 * scale * scale
}
