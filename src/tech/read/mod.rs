//! Reads SPICE and CDL files into numbers and connections. None of their text goes further.

mod card;
mod condition;
mod element;
mod expression;
mod files;
mod flatten;
mod foreign;
mod passive;
mod source;

pub use card::CardOrigin;
pub use element::{Element, ElementKind, ElementValues, Schematic};
pub use expression::ParameterScope;
pub use files::{Loader, SpiceFile};
pub use flatten::{MAX_LENGTH_M, SubcircuitFlattener};
pub use source::{ElementLine, ModelCard, SpiceSource, Subcircuit};
