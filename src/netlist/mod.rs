//! The gate graph. Generated and imported circuits both become a [`Netlist`].

mod builder;
mod graph;
mod index;
mod kind;
mod read;
mod spec;
mod write;

pub use builder::Builder;
pub use graph::{Gate, Netlist, Port};
pub use index::{ByGate, GateId, Net, Pin, Reader};
pub use kind::Kind;
pub use read::{as_sorter, read};
pub use spec::{Code, Spec};
pub use write::{blif, verilog, verilog_models};
