//! mcspice tests metastability-containing circuits at transistor level.
//!
//! Data flows one way: each module uses only those before it in the list of `tests/layout.rs`.

#![deny(unsafe_code)]

mod cdc;
mod cli;
mod constraints;
mod design;
mod engine;
mod experiment;
mod input;
mod logic;
mod netlist;
mod proof;
mod repair;
mod report;
mod spice;
mod tech;

fn main() -> std::process::ExitCode {
    cli::main()
}
