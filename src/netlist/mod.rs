//! The gate graph. Generated and imported circuits both become a [`Netlist`].

mod builder;
mod graph;
mod kind;
mod spec;

pub use builder::Builder;
pub use graph::{Gate, Net, Netlist, Port};
pub use kind::Kind;
pub use spec::{Code, Spec};
