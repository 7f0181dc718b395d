//! The gate graph. Generated and imported circuits both become a [`Netlist`].

mod builder;
mod graph;
mod kind;
mod read;
mod spec;
mod write;

pub use builder::Builder;
pub use graph::{Gate, Net, Netlist, Port};
pub use kind::Kind;
pub use read::{as_sorter, read};
pub use spec::{Code, Spec};
pub use write::{blif, verilog, verilog_models};
