//! The folder through which jobs reach an array's tasks, and the main function of a task.
//!
//! It holds a file of jobs for each task, the tasks' log, and under its key each outcome that the
//! cache does not hold: a failure, or a result that could not be stored.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::engine::JobOutcome;
use crate::engine::cache::Cache;
use crate::engine::local::WorkerPool;
use crate::engine::worker::{Worker, receive, send};
use crate::spice::Job;

pub const SCRIPT: &str = "task.sh";
pub const LOG: &str = "log";

/// What a task needs to know, at the head of its file.
#[derive(Serialize, Deserialize)]
struct TaskHeader {
    cache: PathBuf,
    simulator: String,
    time_limit: Duration,
    jobs: usize,
}

pub struct Spool(TempDir);

impl Spool {
    pub fn write(
        cache: &Cache,
        time_limit: Duration,
        tasks: usize,
        indices: &[usize],
        plan: &dyn Fn(usize) -> Job,
    ) -> io::Result<Spool> {
        let root = cache.root().expect("Slurm always has a cache");
        let folder = tempfile::Builder::new().prefix("spool-").tempdir_in(root)?;
        for task in 0..tasks {
            // Round robin, because neighbouring jobs cost about the same.
            let share = indices.iter().skip(task).step_by(tasks);
            let simulator = cache.simulator().into();
            let header =
                TaskHeader { cache: root.into(), simulator, time_limit, jobs: share.len() };
            let mut file = BufWriter::new(File::create(folder.path().join(task.to_string()))?);
            send(&mut file, &header)?;
            for &index in share {
                send(&mut file, &plan(index))?;
            }
            file.flush()?;
        }
        // Paths travel as arguments, so no shell ever reads them.
        fs::write(
            folder.path().join(SCRIPT),
            "#!/bin/sh\nexec \"$1\" internal task \"$2\" \"$SLURM_ARRAY_TASK_ID\"\n",
        )?;
        Ok(Spool(folder))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// A file that is still being written does not decode, and counts as absent.
    pub fn outcome(&self, key: &str) -> Option<JobOutcome> {
        receive(&mut File::open(self.path().join(key)).ok()?).ok()
    }

    pub fn last_log_line(&self) -> Option<String> {
        let log = fs::read_to_string(self.path().join(LOG)).ok()?;
        log.lines().map(str::trim).rfind(|line| !line.is_empty()).map(String::from)
    }
}

/// The main function of an array task.
pub fn serve(spool: &Path, task: usize) -> io::Result<()> {
    let mut file = BufReader::new(File::open(spool.join(task.to_string()))?);
    let header: TaskHeader = receive(&mut file)?;
    let here = Worker::spawn().map_err(|error| io::Error::other(error.cause))?.simulator.clone();
    if here != header.simulator {
        let there = header.simulator;
        return Err(io::Error::other(format!("this node has {here}, the submitting one {there}")));
    }
    let cache = Cache::open(&header.cache, &here).map_err(|error| io::Error::other(error.cause))?;
    let pool = WorkerPool::new(1, header.time_limit, cache.clone());
    for _ in 0..header.jobs {
        let job = receive(&mut file)?;
        let key = cache.key(&job);
        if cache.load(&key).is_none() {
            let outcome = pool.simulate(&job);
            if cache.load(&key).is_none() {
                send(&mut File::create(spool.join(key))?, &outcome)?;
            }
        }
    }
    Ok(())
}
