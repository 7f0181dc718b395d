//! Writes a whole chip again, flat and with some of its gates changed.

mod blif;
mod listing;
mod verilog;

pub use listing::Listing;

use super::{ByGate, Chip, Kind, Net};

/// What a pin is connected to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tap {
    Net(Net),
    /// A new wire, by any number of its own.
    New(usize),
    Constant(bool),
}

#[derive(Clone, Debug)]
pub struct Added {
    pub kind: Kind,
    pub inputs: Vec<Tap>,
    pub output: Tap,
}

/// A change to a chip's logic. Whatever stays reads the nets that it read before.
#[derive(Clone, Debug, Default)]
pub struct Patch {
    /// What each old gate drives, unless it goes.
    pub outputs: ByGate<Option<Tap>>,
    pub added: Vec<Added>,
    /// Old nets that are now one with another.
    pub joins: Vec<(Net, Tap)>,
}

impl Patch {
    pub fn none(chip: &Chip) -> Patch {
        let own = |gate| Some(Tap::Net(chip.logic.net_of(gate)));
        Patch { outputs: chip.logic.gates.indices().map(own).collect(), ..Patch::default() }
    }
}
