//! The stages that a plan is made of.

use super::cells::{MAX_PINS, StageFamily};

/// A net, as `node × TAPS + tap`. The near tap of the node's true value is its first.
pub type Slot = usize;

/// A sized stage, which as a rule is a cell.
#[derive(Clone, Copy)]
pub struct Stage {
    pub family: &'static StageFamily,
    pub strength: u8,
    pub inputs: [Slot; MAX_PINS],
    pub output: Slot,
    pub load_ff: f32,
    /// The width of its transistors, in those of X1.
    pub width: f32,
    pub role: StageRole,
}

/// A stage's place in its cell.
#[derive(Clone, Copy, PartialEq)]
pub enum StageRole {
    Whole,
    First,
    /// In this `cell`, after the stage that drives the slot `first`.
    Second {
        cell: &'static str,
        first: Slot,
    },
}

impl Stage {
    pub fn pins(&self) -> &[Slot] {
        &self.inputs[..self.family.pins()]
    }

    /// Whether `pin` is driven from within the cell.
    pub fn is_inner(&self, pin: usize) -> bool {
        matches!(self.role, StageRole::Second { first, .. } if first == self.inputs[pin])
    }
}
