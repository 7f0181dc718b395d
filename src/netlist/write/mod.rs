//! Writes a circuit as structural Verilog or as BLIF.
//!
//! Both writers take a [`Listing`]. `export` makes one of a netlist, and `rewrite` of a patched chip.

mod blif;
mod export;
mod listing;
mod verilog;

pub use blif::BLIF_CELL_COMMENT;
pub use listing::{
    Alias, ListedGate, ListedInstance, ListedPin, ListedPort, ListedSignal, ListedStatement,
    Listing,
};
pub use verilog::{connection, identifier, instantiation, keyword, operator, reference};

use super::Netlist;

/// Cell instances with named pins. The cells themselves are left to a library.
pub fn verilog(netlist: &Netlist) -> String {
    export::listing(netlist, identifier).verilog(|_| true)
}

/// A module for each cell in use. With x for M, a Verilog simulator computes each one's closure.
pub fn verilog_models(netlist: &Netlist) -> String {
    // Its constants are written as assignments.
    verilog::models(netlist.kinds.iter().filter(|kind| !kind.pins.is_empty()))
}

/// One `.names` for each gate.
pub fn blif(netlist: &Netlist) -> String {
    export::listing(netlist, printable).blif()
}

/// `name` with `_` for each character that would end it, or start a comment, in either format.
fn printable(name: &str) -> String {
    name.replace(|symbol: char| !symbol.is_ascii_graphic() || "#\\".contains(symbol), "_")
}
