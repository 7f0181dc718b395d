//! What follows from the connections of a cell's transistors, without ngspice: its pins, its
//! function, whether it holds state, and whether an output is held while inputs are metastable.

pub mod infer;
pub mod pins;
pub mod register;
pub mod state;
pub mod structure;
pub mod switch;
pub mod toggle;
