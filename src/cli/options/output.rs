//! The options on where results go.

use std::path::{Path, PathBuf};

use clap::Args;

use super::values;
use crate::input::InputError;
use crate::report::Destination;

/// File systems allow about 255 bytes.
const MAX_NAME_CHARACTERS: usize = 150;

#[derive(Debug, Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Write to DIR and DIR/decks [default: results/NAME and decks/NAME]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The NAME of those folders [default: from the circuit and conditions]
    #[arg(long, conflicts_with = "out", value_parser = values::name)]
    pub name: Option<String>,
    /// Print summary.json in place of the table
    #[arg(long)]
    pub json: bool,
}

/// `name` as one level of a path.
fn folder_name(name: &str) -> String {
    let is_plain = |symbol: char| symbol.is_alphanumeric() || "-.".contains(symbol);
    let symbols = name.trim_start_matches('.').chars().take(MAX_NAME_CHARACTERS);
    symbols.map(|symbol| if is_plain(symbol) { symbol } else { '_' }).collect()
}

impl OutputArgs {
    /// Creates the folders, so that an unwritable one shows before any simulation. One of
    /// several circuits is a `part`, with folders of its own.
    pub fn destination(
        &self,
        default_name: &str,
        part: Option<&str>,
    ) -> Result<Destination, InputError> {
        let results = self.folder("results", default_name, part);
        let decks = match self.out {
            Some(_) => results.join("decks"),
            None => self.folder("decks", default_name, part),
        };
        Destination::create(results, decks)
    }

    /// For a command that writes no decks.
    pub fn results_only(&self, default_name: &str) -> Result<Destination, InputError> {
        let results = self.folder("results", default_name, None);
        Destination::create(results.clone(), results)
    }

    /// `--out`, or else a folder inside `parent`.
    fn folder(&self, parent: &str, default_name: &str, part: Option<&str>) -> PathBuf {
        let name = self.name.clone().unwrap_or_else(|| folder_name(default_name));
        let mut folder = self.out.clone().unwrap_or_else(|| Path::new(parent).join(name));
        folder.extend(part.map(folder_name));
        folder
    }
}
