//! The groups of options that several commands share, and what they stand for. Doc comments on
//! fields are the help text.

mod circuit;
mod crossings;
pub mod flow;
mod import;
mod output;
mod simulation;
mod sorters;
mod technology;
pub mod values;

pub use circuit::CircuitArgs;
pub use crossings::IntentArgs;
pub use output::OutputArgs;
pub use simulation::{EngineArgs, WorkArgs};
pub use sorters::{NamedProblem, SorterSize, or_default, recipes};
pub use technology::{NOMINAL_TEMP_C, PvtArgs, TechArgs, nominal_vdd_v};
