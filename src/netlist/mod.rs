//! The gate graph. Generated and imported circuits both become a [`Netlist`].

mod behaviour;
mod builder;
mod chip;
mod fanin;
mod graph;
mod index;
mod kind;
mod master;
mod names;
mod note;
mod port;
mod read;
mod rewrite;
mod rtl;
mod spec;
mod spef;
mod write;

pub use behaviour::{Behaviour, PinLevels};
pub use builder::Builder;
pub use chip::{
    Chip, DeclaredPort, Direction, Endpoint, GateOrigin, Instance, NamedWire, Place, Source,
    Submodule, Terminal,
};
pub use fanin::BufferRoot;
pub use graph::{Gate, Netlist};
pub use index::{ByGate, GateId, InstanceId, Net, Pin, Reader, Wire};
pub use kind::Kind;
pub use master::{Body, Master, MasterPin, Purpose};
pub use names::{Directory, Pattern};
pub use note::{Note, Notes, some_of};
pub use port::{BitName, BusRange, Port};
pub use read::outline::VerilogOutline;
#[cfg(test)]
pub use read::read;
pub use read::{as_sorter, outline, read_all, read_texts};
pub use rewrite::{Edit, NEW_PREFIX, Patch, PatchGate, Written, edit_in_place, tcl_word};
pub use rtl::RtlLines;
pub use spec::{Code, ProofAssumptions, Requirement, Spec, Word};
pub use spef::{Extracted, Junction, Parasitics, TerminalId};
pub use write::{Listing, blif, verilog, verilog_models};
