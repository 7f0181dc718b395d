//! Runs jobs: from the cache, on local workers, or on a cluster. Experiments cannot tell which.

mod budget;
mod cache;
mod eviction;
mod ffi;
mod local;
mod simulator;
pub mod slurm;
mod warning;
pub mod worker;

use std::cmp::Reverse;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::input::InputError;
use crate::spice::{Job, Trace};
use cache::Cache;
use local::WorkerPool;
use slurm::Slurm;
use warning::Warnings;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Solution {
    trace: Trace,
    warnings: Warnings,
}

/// A simulation's result, or why there is none.
type JobOutcome = Result<Solution, String>;

/// Somewhere to simulate. It calls `done` once for each index, and caches each success itself.
trait Executor: Sync {
    fn execute(
        &self,
        indices: &[usize],
        plan: &(dyn Fn(usize) -> Job + Sync),
        done: &(dyn Fn(usize, JobOutcome) + Sync),
    );
}

/// Hears how the work goes.
pub trait Progress: Sync {
    fn begin(&self, stage: &str, jobs: usize);
    fn finished(&self, cached: bool);
}

/// A job that failed twice.
#[derive(Clone, Debug)]
pub struct JobFailure {
    pub cause: String,
    pub job: Box<Job>,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub workers: usize,
    pub time_limit: Duration,
    pub cache_dir: PathBuf,
    pub cache_limit_bytes: u64,
    pub use_cache: bool,
    /// Options for `sbatch`, if jobs go to Slurm.
    pub slurm: Option<Vec<String>>,
}

/// A long campaign trims the cache each time it has added the limit divided by this.
const TRIMS_A_FILL: u64 = 16;

pub struct Engine<'a> {
    /// The simulator's name and version.
    pub simulator: String,
    cache: Cache,
    cache_limit_bytes: u64,
    /// About how much the cache has grown since it was last trimmed.
    added_bytes: AtomicU64,
    executor: Box<dyn Executor + 'a>,
    warnings: Mutex<Warnings>,
    progress: &'a dyn Progress,
}

impl<'a> Engine<'a> {
    pub fn start(
        settings: &Settings,
        progress: &'a dyn Progress,
    ) -> Result<Engine<'a>, InputError> {
        // Like any job, the first worker gets a second attempt.
        let simulator =
            worker::Worker::spawn().or_else(|_| worker::Worker::spawn())?.simulator.clone();
        let cache = match (settings.use_cache, &settings.slurm) {
            (true, _) => Cache::open(&settings.cache_dir, &simulator)?,
            (false, None) => Cache::off(),
            // Results come back from a cluster through the cache, so it needs an empty one.
            (false, Some(_)) => Cache::scratch(&settings.cache_dir, &simulator)?,
        };
        let executor: Box<dyn Executor + 'a> = match &settings.slurm {
            None => Box::new(WorkerPool::new(settings.workers, settings.time_limit, cache.clone())),
            Some(options) => Box::new(Slurm::new(options, settings, cache.clone(), progress)?),
        };
        let cache_limit_bytes = settings.cache_limit_bytes;
        let added_bytes = AtomicU64::new(0);
        Ok(Engine {
            simulator,
            cache,
            cache_limit_bytes,
            added_bytes,
            executor,
            warnings: Mutex::default(),
            progress,
        })
    }

    /// What ngspice warned of in all jobs so far, wherever and whenever they ran, as sentences.
    pub fn warnings(&self) -> Vec<String> {
        warning::sentences(&lock(&self.warnings))
    }

    /// Trimming lists every entry, so it waits until more than `grown_bytes` were added.
    fn trim_after(&self, grown_bytes: u64) {
        if self.added_bytes.load(Ordering::Relaxed) > grown_bytes {
            self.added_bytes.store(0, Ordering::Relaxed);
            self.cache.trim(self.cache_limit_bytes);
        }
    }

    /// Simulates `plan(item)` for each item, and keeps only what `judge` makes of each trace.
    /// Decks and traces exist one at a time, so memory does not grow with the campaign.
    pub fn run<T: Sync, R: Send>(
        &self,
        stage: &str,
        items: &[T],
        plan: impl Fn(&T) -> Job + Sync,
        judge: impl Fn(&T, &Job, &Trace) -> R + Sync,
    ) -> Vec<Result<R, JobFailure>> {
        if items.is_empty() {
            return Vec::new();
        }
        self.progress.begin(stage, items.len());
        let results: Mutex<Vec<Option<Result<R, JobFailure>>>> =
            Mutex::new(items.iter().map(|_| None).collect());
        let record = |index: usize, job: Job, outcome: JobOutcome, cached: bool| {
            self.progress.finished(cached);
            let result = match outcome {
                Ok(Solution { trace, warnings }) => {
                    lock(&self.warnings).extend(warnings);
                    let bytes = size_of_val(&trace.axis[..]) * (trace.columns.len() + 1);
                    if !cached {
                        self.added_bytes.fetch_add(bytes as u64, Ordering::Relaxed);
                    }
                    Ok(judge(&items[index], &job, &trace))
                }
                Err(cause) => Err(JobFailure { cause, job: job.into() }),
            };
            lock(&results)[index] = Some(result);
        };
        let mut missing = Vec::new();
        for (index, item) in items.iter().enumerate() {
            let job = plan(item);
            match self.cache.load(&self.cache.key(&job)) {
                Some(solution) => record(index, job, Ok(solution), true),
                None => missing.push((Reverse(job.circuit.len()), index)),
            }
        }
        // The largest first, so that the workers end together.
        missing.sort();
        let missing: Vec<usize> = missing.into_iter().map(|(_, index)| index).collect();
        self.executor.execute(&missing, &|index| plan(&items[index]), &|index, outcome| {
            record(index, plan(&items[index]), outcome, false);
        });
        self.trim_after(self.cache_limit_bytes / TRIMS_A_FILL);
        let lost =
            |item: &T| JobFailure { cause: "no result came back".into(), job: plan(item).into() };
        let results: Vec<Option<Result<R, JobFailure>>> = std::mem::take(&mut lock(&results));
        results
            .into_iter()
            .zip(items)
            .map(|(result, item)| result.unwrap_or_else(|| Err(lost(item))))
            .collect()
    }
}

impl Drop for Engine<'_> {
    fn drop(&mut self) {
        self.trim_after(0);
    }
}

/// A panic in another thread ends the program anyway, so poisoning needs no handling.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
pub mod tests;
