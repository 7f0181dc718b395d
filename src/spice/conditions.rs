//! Supply, temperature, and what counts as a stable voltage.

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

    pub fn in_band(self, volts: f64, value: bool) -> bool {
        self.deviation_v(volts, value) <= self.band_v()
    }

    pub fn between_bands(self, volts: f64) -> bool {
        self.edge_v(false) < volts && volts < self.edge_v(true)
    }
}
