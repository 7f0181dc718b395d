//! mcspice tests metastability-containing circuits at transistor level.
//!
//! Data flows one way: each module uses only those listed before it.
//! `input`, `logic`, `netlist`, `design`, `tech`, `spice`, `engine`, `experiment`, `report`, `cli`.

#![deny(unsafe_code)]

mod cli;
mod design;
mod engine;
mod experiment;
mod input;
mod logic;
mod netlist;
mod report;
mod spice;
mod tech;

fn main() -> std::process::ExitCode {
    cli::main()
}
