//! The options that tell the CDC check what the designer intends.

use clap::Args;

use super::values;
use crate::cdc::{DEFAULT_PROOF_TIME_S, Intent, Options, Valid};
use crate::netlist::Chip;

#[derive(Debug, Args)]
#[command(next_help_heading = "Crossings")]
pub struct IntentArgs {
    /// Inputs or registers that hold any value, but do not change while they matter
    #[arg(long = "static", requires = "netlist", value_delimiter = ',', value_name = "PATTERN")]
    pub statics: Vec<String>,
    /// An output or a register that counts only while a flag holds; DATA=!FLAG for a low one
    #[arg(long, requires = "netlist", value_delimiter = ',', value_name = "DATA=FLAG", value_parser = values::valid)]
    pub valid: Vec<Valid>,
    /// An output that must not pulse
    #[arg(long, requires = "netlist", value_delimiter = ',', value_name = "PORT")]
    pub glitch_free: Vec<String>,
    /// A reset and its active level, where the netlist does not show it
    #[arg(long, requires = "netlist", value_delimiter = ',', value_name = "NAME=0|1", value_parser = values::tie)]
    pub reset: Vec<(String, bool)>,
    /// A reset that may be asserted again while the chip runs
    #[arg(long, requires = "netlist", value_delimiter = ',', value_name = "NAME")]
    pub warm_reset: Vec<String>,
    /// The model checker's time for all causes together
    #[arg(long, value_name = "SECONDS", default_value_t = DEFAULT_PROOF_TIME_S, value_parser = clap::value_parser!(u64).range(..=1_000_000))]
    pub proof_time: u64,
}

impl IntentArgs {
    /// Every sequential rule on every endpoint, under these options.
    pub fn options(&self, chip: &Chip) -> Options {
        Options { intent: self.intent(), proof_time_s: self.proof_time, ..Options::all(chip) }
    }

    pub fn intent(&self) -> Intent {
        Intent {
            statics: self.statics.clone(),
            valid: self.valid.clone(),
            glitch_free: self.glitch_free.clone(),
            resets: self.reset.clone(),
            warm_resets: self.warm_reset.clone(),
        }
    }
}
