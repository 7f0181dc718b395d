//! Static timing of a mapping, in the linear delay model. It also picks each cell's pin order.

use super::cells::{PIN_FF, StageShape, WIRE_FF};
use super::mapping::{Mapping, TAPS};
use super::stage::Stage;

/// Inputs are charged for their load as if an X4 inverter drove them.
const INPUT_PS_PER_FF: f32 = 0.37;

/// The measurements drive inputs ideally, so a design could buy speed with input load. The limit
/// is the heaviest input of the paper's circuit: one full pin and eight half ones.
const MAX_INPUT_FF: f32 = 5.0 * PIN_FF + 9.0 * WIRE_FF;
/// Steep enough that no gain in speed pays for an overload.
const OVERLOAD_PS_PER_FF: f32 = 10.0;

/// Arrivals closer than this delay each other. That shows the search the nearly critical paths.
const BLUR_PS: f32 = 6.0;

/// When a net has risen, and when it has fallen.
type RiseFall = [f32; 2];

pub struct Timer {
    arrivals_ps: Vec<RiseFall>,
}

/// The later of two times, with its corner rounded.
fn later(a_ps: f32, b_ps: f32) -> f32 {
    let (high, gap) = if a_ps > b_ps { (a_ps, a_ps - b_ps) } else { (b_ps, b_ps - a_ps) };
    let overlap = if gap < BLUR_PS { BLUR_PS - gap } else { 0.0 };
    high + overlap * overlap * (0.25 / BLUR_PS)
}

impl Timer {
    pub fn new(mapping: &Mapping) -> Timer {
        Timer { arrivals_ps: vec![[0.0; 2]; mapping.decisions.len() * TAPS] }
    }

    /// The time by which all outputs have settled, plus the penalty for overloaded inputs.
    pub fn delay_ps(&mut self, mapping: &mut Mapping) -> f32 {
        let mut overload_ff: f32 = 0.0;
        for &(slot, load_ff) in &mapping.inputs {
            self.arrivals_ps[slot] = [INPUT_PS_PER_FF * load_ff; 2];
            overload_ff += (load_ff - MAX_INPUT_FF).max(0.0);
        }
        for stage in mapping.stages.iter_mut().rev() {
            self.order_pins(stage);
            self.arrivals_ps[stage.output] = self.arrival(stage);
        }
        let edges = mapping.outputs.iter().flat_map(|&slot| self.arrivals_ps[slot]);
        edges.fold(0.0, later) + OVERLOAD_PS_PER_FF * overload_ff
    }

    /// Of interchangeable pins the first is the fastest, so it gets the latest signal. In a
    /// fused cell it is the one that the first stage drives.
    fn order_pins(&self, stage: &mut Stage) {
        let exchanges: &[&[(usize, usize)]] = match stage.family.shape {
            StageShape::One => &[],
            StageShape::Two => &[&[(0, 1)]],
            StageShape::Three => &[&[(0, 1)], &[(1, 2)], &[(0, 1)]],
            StageShape::OneAndPair => &[&[(1, 2)]],
            StageShape::TwoPairs => &[&[(0, 1)], &[(2, 3)], &[(0, 2), (1, 3)]],
        };
        for swaps in exchanges {
            let claim = |pin: usize| {
                let [risen, fallen] = self.arrivals_ps[stage.inputs[pin]];
                if stage.is_inner(pin) { f32::INFINITY } else { risen + fallen }
            };
            if claim(swaps[0].0) < claim(swaps[0].1) {
                swaps.iter().for_each(|&(a, b)| stage.inputs.swap(a, b));
            }
        }
    }

    fn arrival(&self, stage: &Stage) -> RiseFall {
        let load_ff = stage.load_ff / stage.width;
        let mut latest = [-BLUR_PS; 2];
        for (&input, [rise, fall]) in stage.inputs.iter().zip(stage.family.arcs) {
            let [risen, fallen] = self.arrivals_ps[input];
            latest[0] = later(latest[0], fallen + rise.0 + rise.1 * load_ff);
            latest[1] = later(latest[1], risen + fall.0 + fall.1 * load_ff);
        }
        latest
    }
}
