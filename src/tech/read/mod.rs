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

pub use card::Origin;
pub use element::{Element, Part, Schematic, Values};
pub use expression::Scope;
pub use files::{File, Loader};
pub use flatten::{Flattener, MAX_LENGTH_M};
pub use source::{Line, ModelCard, Source, Subcircuit};
