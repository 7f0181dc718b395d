//! Arguments in, exit status out. Nothing else prints.

mod commands;
mod options;
mod outcome;
mod progress;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

use crate::input::InputError;
use commands::Cli;
use outcome::{BAD_INPUT, Outcome};

pub fn main() -> ExitCode {
    let status = Cli::parse().command.execute().and_then(print);
    ExitCode::from(status.unwrap_or_else(|error| {
        let _ = writeln!(io::stderr(), "error: {error}");
        BAD_INPUT
    }))
}

/// Returns the exit status.
fn print(outcome: Outcome) -> Result<u8, InputError> {
    let mut stdout = io::stdout();
    let written = stdout.write_all(outcome.stdout.as_bytes()).and_then(|()| stdout.flush());
    // A broken pipe is no error: a reader such as `head` has seen enough.
    if let Err(error) = written
        && error.kind() != io::ErrorKind::BrokenPipe
    {
        let cause = format!("cannot write to standard output: {error}");
        return Err(InputError::new(cause, "check where it leads"));
    }
    if let Some(remark) = outcome.remark {
        let _ = writeln!(io::stderr(), "{remark}");
    }
    Ok(outcome.status)
}
