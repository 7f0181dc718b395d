//! Static timing of a plan, in the linear delay model. It also picks each cell's pin order.

use super::cells::{PIN_FF, PinDelays, StageShape, WIRE_FF};
use super::plan::{InputLoad, StagePlan, TAPS};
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
    pub fn new(plan: &StagePlan) -> Timer {
        Timer { arrivals_ps: vec![[0.0; 2]; plan.choices.len() * TAPS] }
    }

    /// The time by which all outputs have settled, plus the penalty for overloaded inputs.
    pub fn delay_ps(&mut self, plan: &mut StagePlan) -> f32 {
        let mut overload_ff: f32 = 0.0;
        for &InputLoad { slot, load_ff } in &plan.inputs {
            self.arrivals_ps[slot] = [INPUT_PS_PER_FF * load_ff; 2];
            overload_ff += (load_ff - MAX_INPUT_FF).max(0.0);
        }
        for stage in plan.stages.iter_mut().rev() {
            self.order_pins(stage);
            self.arrivals_ps[stage.output] = self.arrival(stage);
        }
        let edges = plan.outputs.iter().flat_map(|&slot| self.arrivals_ps[slot]);
        edges.fold(0.0, later) + OVERLOAD_PS_PER_FF * overload_ff
    }

    /// Of interchangeable pins the first is the fastest, so it gets the latest signal. In a
    /// fused cell it is the one that the first stage drives.
    fn order_pins(&self, stage: &mut Stage) {
        // A sorting network on the pins. Each exchange is decided by its first pair.
        let exchanges: &[&[(usize, usize)]] = match stage.family.shape {
            StageShape::One => &[],
            StageShape::Two => &[&[(0, 1)]],
            StageShape::Three => &[&[(0, 1)], &[(1, 2)], &[(0, 1)]],
            StageShape::OneAndPair => &[&[(1, 2)]],
            StageShape::TwoPairs => &[&[(0, 1)], &[(2, 3)], &[(0, 2), (1, 3)]],
        };
        for swaps in exchanges {
            let lateness = |pin: usize| {
                let [risen, fallen] = self.arrivals_ps[stage.inputs[pin]];
                if stage.is_inner(pin) { f32::INFINITY } else { risen + fallen }
            };
            let (faster, slower) = swaps[0];
            if lateness(faster) < lateness(slower) {
                for &(a, b) in *swaps {
                    stage.inputs.swap(a, b);
                }
            }
        }
    }

    fn arrival(&self, stage: &Stage) -> RiseFall {
        let load_ff = stage.load_ff / stage.width;
        let mut rise_ps = -BLUR_PS;
        let mut fall_ps = -BLUR_PS;
        for (&input, PinDelays { rise, fall }) in stage.inputs.iter().zip(stage.family.arcs) {
            let [risen, fallen] = self.arrivals_ps[input];
            rise_ps = later(rise_ps, fallen + rise.intrinsic_ps + rise.ps_per_ff * load_ff);
            fall_ps = later(fall_ps, risen + fall.intrinsic_ps + fall.ps_per_ff * load_ff);
        }
        [rise_ps, fall_ps]
    }
}
