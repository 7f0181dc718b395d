//! `make bench`: the `mcspice` binary beside plain ngspice, beside Yosys, and on larger inputs.
//!
//! It uses the command line and the output files alone, as a user's script would.

mod bench;
mod check;
mod plain;
mod process;
mod run;
mod scaling;

use std::io;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use bench::Bench;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Row {
    /// 8 bits, against plain decks
    Plain,
    /// 8 bits at quick effort
    Quick,
    /// 8 bits at exhaustive effort, against a plain operating point for each input
    Exhaustive,
    /// 16 bits, against 8
    Wide,
    /// 10 channels of 16 bits, against 2
    Network,
    /// 100 and 1,000 Monte Carlo samples, and the memory of a worker over their jobs
    Samples,
    /// Ten times the gates, also where the noise comes near the band
    Scaling,
    /// `check` on small crossings, on routed chips against Yosys, and on a multiplier
    Check,
    /// `check` on ten copies of a routed chip, against one
    Copies,
}

#[derive(Parser)]
struct Arguments {
    /// What to measure [default: all]
    rows: Vec<Row>,
    /// Cargo passes this to every benchmark
    #[arg(long, hide = true)]
    bench: bool,
}

fn measure(rows: &[Row]) -> io::Result<()> {
    let bench = Bench::new()?;
    println!("| Work | Measured |\n|---|---|");
    for row in rows {
        match row {
            Row::Plain => run::against_plain_decks(&bench)?,
            Row::Quick => run::quick(&bench)?,
            Row::Exhaustive => run::exhaustive(&bench)?,
            Row::Wide => run::wide(&bench)?,
            Row::Network => run::network(&bench)?,
            Row::Samples => run::samples(&bench)?,
            Row::Scaling => scaling::tenfold(&bench)?,
            Row::Check => check::against_yosys(&bench)?,
            Row::Copies => check::ten_copies(&bench)?,
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let chosen = Arguments::parse().rows;
    let rows = if chosen.is_empty() { Row::value_variants() } else { &chosen };
    match measure(rows) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: the benchmark failed: {error}");
            eprintln!("It needs Linux, and ngspice and Yosys on the PATH.");
            ExitCode::FAILURE
        }
    }
}
