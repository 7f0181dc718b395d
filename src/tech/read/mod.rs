//! Reads SPICE and CDL files into numbers and connections. None of their text goes further.

mod card;
mod expression;
mod files;
mod flatten;
mod source;

pub use expression::Scope;
pub use files::{File, Loader};
pub use flatten::{Element, Flattener, Part, Schematic, Values};
pub use source::{ModelCard, Source, Subcircuit};
