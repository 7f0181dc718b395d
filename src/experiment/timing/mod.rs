//! Delay and energy: cell timing from ngspice, a static bound, a search for slow transitions at
//! gate level, and their measurement at transistor level.

mod characterise;
mod critical;
pub mod delay;
pub mod energy;
pub mod events;
pub mod propagation;
pub mod search;
mod tables;
mod ternary;
pub mod with_m;

pub use characterise::{SLEW_LEVELS, characterise, slew_of_ramp};
pub use events::GateModel;
pub use tables::{CellTiming, TimingArc};
