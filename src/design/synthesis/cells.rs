//! The cells that synthesis may use, and its estimate of their area and delay.

pub const MAX_PINS: usize = 4;

/// The capacitance of one pin of an X1 cell.
pub const PIN_FF: f32 = 1.55;
/// The width of the narrowest transistors, in those of X1. They take a whole column too.
pub const NARROW: f32 = 0.5;
/// The wire to each pin, and the load on each output, as in the measurements.
pub const WIRE_FF: f32 = 0.2;
pub const OUTPUT_FF: f32 = 2.0;

/// The cells that a design may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Palette {
    /// Single stages, which every library has.
    Standard,
    /// Also the built-in cells of two stages, and multiplexers of half the width.
    Fused,
}

/// An AND of single operands and ORed pairs, which one inverting stage can compute.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StageShape {
    One,
    Two,
    Three,
    OneAndPair,
    TwoPairs,
}

/// A delay that is linear in the load.
pub struct LinearDelay {
    pub intrinsic_ps: f32,
    /// For each fF on a unit of the cell's strength.
    pub ps_per_ff: f32,
}

/// The delays from one pin to a rising and to a falling output.
pub struct PinDelays {
    pub rise: LinearDelay,
    pub fall: LinearDelay,
}

/// Each is given as `[intrinsic_ps, ps_per_ff]`.
const fn delays(rise: [f32; 2], fall: [f32; 2]) -> PinDelays {
    PinDelays {
        rise: LinearDelay { intrinsic_ps: rise[0], ps_per_ff: rise[1] },
        fall: LinearDelay { intrinsic_ps: fall[0], ps_per_ff: fall[1] },
    }
}

/// A family of single-stage cells.
pub struct StageFamily {
    pub name: &'static str,
    pub shape: StageShape,
    pub max_strength: u8,
    /// One for each pin. Fitted to the built-in X1 cells on PTM 45 nm HP at 1.0 V, under 2 and 8
    /// fF, with the other pins at their worst. Each includes what the output's slope costs a
    /// following inverter.
    pub arcs: &'static [PinDelays],
}

pub static INVERTER: StageFamily = StageFamily {
    name: "INV",
    shape: StageShape::One,
    max_strength: 8,
    arcs: &[delays([3.9, 1.4], [2.8, 1.5])],
};

/// For each shape, the cell that gives its complement, and the dual cell, which gives the shape
/// itself from complemented operands.
static FAMILIES: [[StageFamily; 2]; 4] = [
    [
        StageFamily {
            name: "NAND2",
            shape: StageShape::Two,
            max_strength: 4,
            arcs: &[delays([5.3, 1.4], [8.2, 2.5]), delays([6.6, 1.4], [9.7, 2.5])],
        },
        StageFamily {
            name: "NOR2",
            shape: StageShape::Two,
            max_strength: 4,
            arcs: &[delays([9.1, 2.6], [4.0, 1.5]), delays([11.5, 2.6], [5.7, 1.5])],
        },
    ],
    [
        StageFamily {
            name: "NAND3",
            shape: StageShape::Three,
            max_strength: 2,
            arcs: &[
                delays([6.7, 1.3], [14.8, 3.4]),
                delays([8.0, 1.3], [18.2, 3.4]),
                delays([8.9, 1.3], [19.5, 3.4]),
            ],
        },
        StageFamily {
            name: "NOR3",
            shape: StageShape::Three,
            max_strength: 2,
            arcs: &[
                delays([14.8, 3.7], [5.0, 1.5]),
                delays([20.1, 3.7], [6.8, 1.5]),
                delays([21.5, 3.7], [7.9, 1.5]),
            ],
        },
    ],
    [
        StageFamily {
            name: "OAI21",
            shape: StageShape::OneAndPair,
            max_strength: 2,
            arcs: &[
                delays([6.6, 1.3], [11.6, 2.5]),
                delays([13.4, 2.6], [10.8, 2.5]),
                delays([15.9, 2.6], [14.0, 2.5]),
            ],
        },
        StageFamily {
            name: "AOI21",
            shape: StageShape::OneAndPair,
            max_strength: 2,
            arcs: &[
                delays([11.7, 2.6], [5.3, 1.5]),
                delays([12.6, 2.6], [12.0, 2.5]),
                delays([15.2, 2.6], [13.5, 2.5]),
            ],
        },
    ],
    [
        StageFamily {
            name: "OAI22",
            shape: StageShape::TwoPairs,
            max_strength: 2,
            arcs: &[
                delays([13.3, 2.4], [13.3, 2.5]),
                delays([15.8, 2.4], [16.5, 2.5]),
                delays([17.7, 2.4], [16.6, 2.5]),
                delays([20.2, 2.4], [19.8, 2.5]),
            ],
        },
        StageFamily {
            name: "AOI22",
            shape: StageShape::TwoPairs,
            max_strength: 2,
            arcs: &[
                delays([14.0, 2.5], [11.9, 2.4]),
                delays([16.6, 2.5], [13.5, 2.4]),
                delays([18.5, 2.5], [17.4, 2.4]),
                delays([21.1, 2.5], [19.0, 2.4]),
            ],
        },
    ],
];

impl StageFamily {
    pub fn of(shape: StageShape, dual: bool) -> &'static StageFamily {
        match shape {
            StageShape::One => &INVERTER,
            _ => &FAMILIES[shape as usize - 1][usize::from(dual)],
        }
    }

    pub fn pins(&self) -> usize {
        self.arcs.len()
    }

    /// The width in transistor columns, with one to spare. Stronger devices fold into more.
    pub fn columns(&self, strength: u8) -> usize {
        self.pins() * usize::from(strength) + usize::from(strength.div_ceil(self.max_strength))
    }
}
