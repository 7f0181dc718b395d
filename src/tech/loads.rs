//! The capacitances that stand in for wiring and for whatever a circuit drives.

use std::ops::RangeInclusive;

/// What users may ask for. A value outside is a mistaken unit.
pub const LOADS_FF: RangeInclusive<f64> = 0.0..=10_000.0;
/// At 45 nm, about a micrometre of local metal.
const WIRE_FF: f64 = 0.2;
/// At 45 nm, about two small gates or a flip-flop, with wire.
const OUTPUT_FF: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loads {
    /// For each pin that a net feeds.
    pub wire_ff: f64,
    /// On each primary output.
    pub output_ff: f64,
}

impl Loads {
    /// For cells `scale` times as large as at 45 nm. The capacitance of a micrometre of wire or of
    /// gate width hardly depends on the node, so both loads grow with the lengths.
    pub fn scaled(scale: f64) -> Loads {
        let two_digits = |load_ff: f64| format!("{load_ff:.1e}").parse().unwrap_or(load_ff);
        Loads { wire_ff: two_digits(WIRE_FF * scale), output_ff: two_digits(OUTPUT_FF * scale) }
    }

    pub fn wire_f(self) -> f64 {
        self.wire_ff / 1e15
    }

    pub fn output_f(self) -> f64 {
        self.output_ff / 1e15
    }
}
