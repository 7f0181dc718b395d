//! The options on where simulations run, and how many.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};

use super::values::{self, whole};
use crate::engine::{self, Engine, Progress, Settings};
use crate::experiment::{Effort, Extent};
use crate::input::InputError;

/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum ExecutorArg {
    /// Worker processes on this machine
    Local,
    /// Job arrays on a Slurm cluster that shares --cache-dir
    Slurm,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Simulation")]
pub struct EngineArgs {
    /// Worker processes [default: one a core]
    #[arg(long, short, value_parser = whole::<1, 1024>)]
    pub jobs: Option<usize>,
    /// Time limit on each simulation, in seconds
    #[arg(long, default_value = "600", value_parser = values::seconds)]
    pub timeout: f64,
    /// Neither read nor keep finished simulations
    #[arg(long)]
    pub no_cache: bool,
    /// Where finished simulations are kept [default: ~/.cache/mcspice]
    #[arg(long, env = "MCSPICE_CACHE", value_name = "DIR")]
    pub cache_dir: Option<PathBuf>,
    /// The most that the cache may hold, such as 500M; what was used longest ago goes first
    #[arg(long, env = "MCSPICE_CACHE_SIZE", default_value = "4G", value_name = "SIZE", value_parser = values::bytes)]
    pub cache_size: u64,
    /// Where simulations run
    #[arg(long, default_value = "local", ignore_case = true)]
    pub executor: ExecutorArg,
    /// An option for sbatch, such as --sbatch=--partition=short; repeatable
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    pub sbatch: Vec<String>,
    /// Seeds searches and samples
    #[arg(long, default_value = "1")]
    pub seed: u64,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Simulation")]
pub struct WorkArgs {
    /// How much to simulate. In `sweep`, each point repeats the 2, 4 or all of the worst transients
    #[arg(long, default_value = "standard", ignore_case = true)]
    pub effort: Effort,
    /// Print the number of jobs and an estimated time, and stop
    #[arg(long)]
    pub dry_run: bool,
}

/// Where the user's programs keep their caches.
fn cache_home() -> PathBuf {
    let variable = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty());
    match variable("XDG_CACHE_HOME") {
        Some(folder) => folder.into(),
        None => PathBuf::from(variable("HOME").unwrap_or_default()).join(".cache"),
    }
}

impl EngineArgs {
    pub fn workers(&self) -> usize {
        self.jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    pub fn start<'a>(&self, progress: &'a dyn Progress) -> Result<Engine<'a>, InputError> {
        let on_slurm = self.executor == ExecutorArg::Slurm;
        if on_slurm {
            // Local workers need no handler: they end when their socket closes.
            let _ = ctrlc::set_handler(|| {
                engine::slurm::cancel_all_and_exit(|| std::process::exit(INTERRUPTED))
            });
        } else if !self.sbatch.is_empty() {
            return Err(InputError::new(
                "--sbatch has no effect on local workers",
                "add --executor slurm",
            ));
        }
        let settings = Settings {
            workers: self.workers(),
            time_limit: Duration::from_secs_f64(self.timeout),
            cache_dir: self.cache_dir.clone().unwrap_or_else(|| cache_home().join("mcspice")),
            cache_limit_bytes: self.cache_size,
            use_cache: !self.no_cache,
            slurm: on_slurm.then(|| self.sbatch.clone()),
        };
        Engine::start(&settings, progress)
    }

    /// Local workers without a cache, to be timed.
    pub fn start_timed<'a>(
        &self,
        workers: usize,
        progress: &'a dyn Progress,
    ) -> Result<Engine<'a>, InputError> {
        let settings = Settings {
            workers,
            time_limit: Duration::from_secs_f64(self.timeout),
            cache_dir: PathBuf::new(),
            cache_limit_bytes: 0,
            use_cache: false,
            slurm: None,
        };
        Engine::start(&settings, progress)
    }
}

impl WorkArgs {
    pub fn extent(&self, engine: &EngineArgs) -> Extent {
        Extent { effort: self.effort, seed: engine.seed, fail_fast: false }
    }
}
