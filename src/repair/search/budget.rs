//! Work is counted, not timed, so that every machine finds the same repair.

use std::cell::Cell;

/// For copying a circuit with a change.
pub const STEPS_PER_COPIED_NODE: usize = 30;

/// A step is one gate simulated on 64 inputs. Other work is weighed by the time that it takes.
pub struct Budget(Cell<u64>);

/// The budget ran out.
pub struct Spent;

impl Budget {
    pub fn new(steps: u64) -> Budget {
        Budget(Cell::new(steps))
    }

    pub fn left(&self) -> u64 {
        self.0.get()
    }

    pub fn spend(&self, steps: usize) {
        self.0.set(self.left().saturating_sub(steps as u64));
    }

    pub fn check(&self) -> Result<(), Spent> {
        if self.left() > 0 { Ok(()) } else { Err(Spent) }
    }

    /// Runs `work` with at most `steps` left.
    pub fn lend<T>(&self, steps: u64, work: impl FnOnce() -> T) -> T {
        let kept = self.left().saturating_sub(steps);
        self.0.set(self.left() - kept);
        let result = work();
        self.0.set(self.left() + kept);
        result
    }
}
