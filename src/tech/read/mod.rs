//! Reads SPICE and CDL files into numbers and connections. None of their text goes further.

mod binning;
mod card;
mod condition;
mod element;
mod expression;
mod files;
mod flatten;
mod passive;
mod source;
mod unsupported;

pub use binning::select_model;
pub use card::CardOrigin;
pub use element::{Element, ElementKind, ElementValues, Schematic};
pub use expression::ParameterScope;
pub use files::{Loader, SpiceFile};
pub use flatten::{MAX_LENGTH_M, SubcircuitFlattener};
pub use source::{ElementLine, ModelCard, SpiceSource, Subcircuit};
