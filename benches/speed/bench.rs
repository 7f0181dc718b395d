//! A scratch folder to run commands in, and the rows of the table.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::Command;

use flate2::read::MultiGzDecoder;
use serde_json::Value;
use tempfile::TempDir;

use crate::process::{ResourceUsage, measure};

/// Every command writes its results to this folder, and its decks to `decks` inside it.
pub const OUT: &str = "out";

pub struct Bench {
    folder: TempDir,
}

impl Bench {
    pub fn new() -> io::Result<Bench> {
        Ok(Bench { folder: TempDir::new()? })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) -> io::Result<()> {
        std::fs::write(self.path(name), text)
    }

    /// `program` with the words of `arguments`, in the scratch folder.
    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace());
        command.current_dir(&self.folder);
        command
    }

    pub fn mcspice(&self, arguments: &str) -> Command {
        let mut command = self.command(env!("CARGO_BIN_EXE_mcspice"), arguments);
        command.env("MCSPICE_CACHE", "cache");
        command
    }

    /// Times a command that must come to a verdict, with the cache as it stands.
    pub fn time(&self, arguments: &str) -> io::Result<ResourceUsage> {
        self.remove(OUT)?;
        let usage = measure(self.mcspice(arguments).args(["--out", OUT]))?;
        usage.require_verdict(arguments)
    }

    /// The same, from an empty cache.
    pub fn time_cold(&self, arguments: &str) -> io::Result<ResourceUsage> {
        self.remove("cache")?;
        self.time(arguments)
    }

    /// The `summary.json` of the last command.
    pub fn summary(&self) -> io::Result<Value> {
        let text = std::fs::read_to_string(self.path(OUT).join("summary.json"))?;
        Ok(text.parse()?)
    }

    /// How far `--dry-run` is from the time that a run took.
    pub fn forecast(&self, arguments: &str, wall_s: f64) -> io::Result<String> {
        let output = self.mcspice(arguments).args(["--dry-run", "--json"]).output()?;
        let estimate: Value = serde_json::from_slice(&output.stdout)?;
        let estimated_s = estimate["estimated_s"].as_f64().unwrap_or(f64::NAN);
        Ok(format!("`--dry-run` says {:.2}× that", estimated_s / wall_s))
    }

    fn remove(&self, folder: &str) -> io::Result<()> {
        match std::fs::remove_dir_all(self.path(folder)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            result => result,
        }
    }
}

/// The folder of other people's files, if `MCSPICE_SAMPLES` names one.
pub fn samples_folder() -> Option<PathBuf> {
    std::env::var_os("MCSPICE_SAMPLES").map(PathBuf::from)
}

pub fn read_sample(path: &Path) -> io::Result<String> {
    let mut file = File::open(path)
        .map_err(|error| io::Error::other(format!("cannot read {}: {error}", path.display())))?;
    let mut text = String::new();
    if path.extension().is_some_and(|extension| extension == "gz") {
        MultiGzDecoder::new(file).read_to_string(&mut text)?;
    } else {
        file.read_to_string(&mut text)?;
    }
    Ok(text)
}

pub fn print_row(work: &str, measured: &str) {
    println!("| {work} | {measured} |");
}

/// A row that sets `usage` beside the time of `base`.
pub fn print_ratio(work: &str, usage: &ResourceUsage, base: &str, base_s: f64) {
    let ResourceUsage { wall_s, peak_mb, .. } = *usage;
    let ratio = if wall_s < base_s / 2.0 {
        format!("{:.1}× faster than", base_s / wall_s)
    } else {
        format!("{:.2}× the time of", wall_s / base_s)
    };
    print_row(work, &format!("{wall_s:.1} s, {ratio} {base} ({base_s:.1} s); {peak_mb:.0} MB"));
}
