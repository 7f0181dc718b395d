//! Supply, temperature, and what counts as a stable voltage.

/// A node that moves less than this share of the supply counts as steady.
const STEADY: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conditions {
    pub vdd_v: f64,
    pub temp_c: f64,
    /// How far from its rail a stable net may be, as a fraction of the supply.
    pub band: f64,
}

impl Conditions {
    pub fn band_v(self) -> f64 {
        self.band * self.vdd_v
    }

    pub fn rail_v(self, value: bool) -> f64 {
        if value { self.vdd_v } else { 0.0 }
    }

    /// The inner edge of a value's band.
    pub fn edge_v(self, value: bool) -> f64 {
        if value { self.vdd_v - self.band_v() } else { self.band_v() }
    }

    /// The distance from the rail. Overshoot beyond the rail counts too.
    pub fn deviation_v(self, volts: f64, value: bool) -> f64 {
        (volts - self.rail_v(value)).abs()
    }

    /// The part of the band that a deviation leaves unused.
    pub fn margin_v(self, deviation_v: f64) -> f64 {
        self.band_v() - deviation_v
    }

    /// Whether a stable net so far from its rail has left its band.
    pub fn violates(self, deviation_v: f64) -> bool {
        self.margin_v(deviation_v) < 0.0
    }

    pub fn in_band(self, volts: f64, value: bool) -> bool {
        !self.violates(self.deviation_v(volts, value))
    }

    /// Whether a node inside a cell has come to rest at `value`. Behind a pass transistor it stops
    /// short of the band.
    pub fn inner_at_rest(self, volts: &[f64], value: bool) -> bool {
        let steady = |&now_v: &f64| {
            (now_v - volts[0]).abs() < STEADY * self.vdd_v && (now_v > self.vdd_v / 2.0) == value
        };
        volts.iter().all(|&now_v| self.in_band(now_v, value)) || volts.iter().all(steady)
    }

    pub fn between_bands(self, volts: f64) -> bool {
        self.edge_v(false) < volts && volts < self.edge_v(true)
    }
}
