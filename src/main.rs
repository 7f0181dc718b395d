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

fn main() {}
