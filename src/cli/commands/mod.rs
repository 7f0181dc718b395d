//! The commands, each with its own options. Doc comments are the help text.
//!
//! Each command checks all its input before it simulates anything.

mod cells;
mod check;
mod compare;
mod export;
mod manual;
mod mtbf;
mod probe;
mod repair;
mod run;
mod sweep;
mod tradeoff;

use std::io;
use std::path::PathBuf;

use clap::{Parser, Subcommand};
use clap_complete::Shell;

use super::outcome::Outcome;
use crate::engine;
use crate::input::InputError;

/// Checks clock-domain crossings, and tests metastability-containing circuits in ngspice
#[derive(Debug, Parser)]
#[command(
    version,
    after_help = "Exit status: 0 passed or contained, 1 violated, 2 bad usage or input, 3 inconclusive."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Simulate one circuit with metastable inputs, and plot containment, delay and area
    Run(run::RunArgs),
    /// Check a netlist's clock and reset domain crossings (CDC, RDC) and glitches, without simulating
    Check(check::CheckArgs),
    /// Remove a netlist's static hazards by an ECO, and prove that its function is unchanged
    Repair(repair::RepairArgs),
    /// Simulate one input, such as `0M10 0110`
    Probe(probe::ProbeArgs),
    /// Check which cells of a library hold their output while a masked input is metastable
    Cells(cells::CellsArgs),
    /// Write the circuit or its cell timing to standard output
    Export(export::ExportArgs),
    /// Measure designs, widths and networks beside the published figures
    Compare(compare::CompareArgs),
    /// Find where containment ends: supply, temperature, corners, mismatch
    Sweep(sweep::SweepArgs),
    /// Measure how fast a flip-flop resolves, and the MTBF of a synchroniser or a chip
    Mtbf(mtbf::MtbfArgs),
    /// Compare containment with synchronisers: latency and area against the MTBF
    Tradeoff(tradeoff::TradeoffArgs),
    /// Write a shell's completion script to standard output
    Completions {
        #[arg(ignore_case = true)]
        shell: Shell,
    },
    /// Write the manual page to standard output, as in `mcspice man | man -l -`
    Man,
    /// Not part of the interface
    #[command(hide = true, subcommand)]
    Internal(Internal),
}

#[derive(Debug, Subcommand)]
pub enum Internal {
    Worker,
    Task { spool: PathBuf, index: usize },
}

impl Command {
    pub fn execute(self) -> Result<Outcome, InputError> {
        match self {
            Command::Run(args) => run::run(&args.with_flow()?),
            Command::Check(args) => check::check(&args.with_flow()?),
            Command::Repair(args) => repair::repair(&args.with_flow()?),
            Command::Probe(args) => probe::probe(&args),
            Command::Cells(args) => cells::cells(&args),
            Command::Export(args) => export::export(&args),
            Command::Compare(args) => compare::compare(&args),
            Command::Sweep(args) => sweep::sweep(&args),
            Command::Mtbf(args) => mtbf::mtbf(&args.with_flow()?),
            Command::Tradeoff(args) => tradeoff::tradeoff(&args),
            Command::Completions { shell } => Ok(Outcome::plain(manual::completions(shell))),
            Command::Man => Ok(Outcome::plain(manual::page())),
            Command::Internal(Internal::Worker) => served(engine::worker::serve()),
            Command::Internal(Internal::Task { spool, index }) => {
                served(engine::slurm::serve(&spool, index))
            }
        }
    }
}

/// The end of a process that simulated for another.
fn served(result: io::Result<()>) -> Result<Outcome, InputError> {
    match result {
        Ok(()) => Ok(Outcome::plain(String::new())),
        Err(error) => {
            let remedy = format!("{error}; every node needs the same libngspice and --cache-dir");
            Err(InputError::new(error.to_string(), remedy))
        }
    }
}
