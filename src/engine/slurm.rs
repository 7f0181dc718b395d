//! Runs jobs as Slurm job arrays.
//!
//! Each array task gets a file of jobs in a spool folder inside the cache, runs them on one worker,
//! and stores each result in the cache, where the submitting process picks it up. A task that
//! leaves the queue with jobs undone was lost, whatever its state, and those jobs go out again.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use super::cache::Cache;
use super::local::Pool;
use super::worker::{Worker, program, receive, send};
use super::{Executor, Outcome, Settings, lock};
use crate::input::InputError;
use crate::spice::Job;

/// How often lost jobs are submitted again.
const RESUBMISSIONS: usize = 2;
/// Jobs take about a second each, so fewer than this would not repay a task's start-up.
const MIN_JOBS_A_TASK: usize = 32;
/// Slurm's default `MaxArraySize`, for where `scontrol` does not tell. Indices stay below it.
const DEFAULT_MAX_ARRAY: usize = 1001;
/// Polling starts quick for short stages, and slows down to spare the controller.
const POLL: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(10)];
/// So many failures of `squeue` in a row mean that the controller is gone.
const MAX_SILENT_POLLS: usize = 30;

/// The arrays in the queue and their spool folders, for [`cancel_all_and_exit`].
static QUEUED: Mutex<Vec<(String, PathBuf)>> = Mutex::new(Vec::new());

/// What a task needs to know, at the head of its file.
#[derive(Serialize, Deserialize)]
struct Header {
    cache: PathBuf,
    simulator: String,
    time_limit: Duration,
    jobs: usize,
}

pub struct Slurm {
    options: Vec<String>,
    max_tasks: usize,
    time_limit: Duration,
    cache: Cache,
}

/// A job's index and cache key.
type Ticket = (usize, String);

impl Slurm {
    pub fn new(options: &[String], settings: &Settings, cache: Cache) -> Result<Slurm, InputError> {
        call(Command::new("sbatch").args(options).args(["--test-only", "--wrap", "true"]))
            .map_err(|cause| {
                InputError::new(
                    cause,
                    "check --sbatch and that this is a Slurm login node, or use --executor local",
                )
            })?;
        let config: String =
            call(Command::new("scontrol").args(["show", "config"])).unwrap_or_default();
        Ok(Slurm {
            options: options.to_vec(),
            max_tasks: max_tasks(&config),
            time_limit: settings.time_limit,
            cache,
        })
    }

    /// Submits the pending jobs and collects results until the array has left the queue.
    /// Returns why any are still pending.
    fn round(
        &self,
        pending: &mut Vec<Ticket>,
        plan: &dyn Fn(usize) -> Job,
        done: &dyn Fn(usize, Outcome),
    ) -> Result<String, String> {
        let (spool, tasks): (TempDir, usize) = self
            .spool(pending, plan)
            .map_err(|error| format!("cannot write to the cache: {error}"))?;
        let id: String = self.submit(spool.path(), tasks)?;
        let (mut pause, mut silent): (Duration, usize) = (POLL[0], 0);
        loop {
            // Ask first: whatever a task finished before it left is then on disk.
            let queued: Result<bool, String> = in_queue(&id);
            pending.retain(|(index, key)| {
                let failure = || -> Option<Outcome> {
                    std::fs::read_to_string(spool.path().join(key)).ok().map(Err)
                };
                self.cache
                    .load(key)
                    .map(Ok)
                    .or_else(failure)
                    .map(|outcome| done(*index, outcome))
                    .is_none()
            });
            silent = if queued.is_ok() { 0 } else { silent + 1 };
            if pending.is_empty() || queued == Ok(false) || silent > MAX_SILENT_POLLS {
                break;
            }
            std::thread::sleep(pause);
            pause = pause.mul_f64(1.1).min(POLL[1]);
        }
        let log: String = std::fs::read_to_string(spool.path().join("log")).unwrap_or_default();
        if silent > MAX_SILENT_POLLS {
            cancel(&id);
        }
        lock(&QUEUED).retain(|queued| queued.0 != id);
        Ok(format!(
            "Slurm job {id} ended without it: {}",
            log.lines().last().unwrap_or("is --cache-dir shared?")
        ))
    }

    fn spool(
        &self,
        pending: &[Ticket],
        plan: &dyn Fn(usize) -> Job,
    ) -> io::Result<(TempDir, usize)> {
        let root: &Path = self.cache.root().expect("Slurm always has a cache");
        let spool: TempDir = tempfile::Builder::new().prefix("spool-").tempdir_in(root)?;
        let tasks: usize = pending.len().div_ceil(MIN_JOBS_A_TASK).min(self.max_tasks);
        for task in 0..tasks {
            // Dealt like cards, because neighbouring jobs cost about the same.
            let share = pending.iter().skip(task).step_by(tasks);
            let header: Header = Header {
                cache: root.into(),
                simulator: self.cache.simulator().into(),
                time_limit: self.time_limit,
                jobs: share.len(),
            };
            let mut file: BufWriter<File> =
                BufWriter::new(File::create(spool.path().join(task.to_string()))?);
            send(&mut file, &header)?;
            for (index, _) in share {
                send(&mut file, &plan(*index))?;
            }
            file.flush()?;
        }
        // Paths travel as arguments, so no shell ever reads them.
        std::fs::write(
            spool.path().join("task.sh"),
            "#!/bin/sh\nexec \"$1\" internal task \"$2\" \"$SLURM_ARRAY_TASK_ID\"\n",
        )?;
        Ok((spool, tasks))
    }

    fn submit(&self, spool: &Path, tasks: usize) -> Result<String, String> {
        let mut sbatch: Command = Command::new("sbatch");
        // The user's options override those before them, and cannot override those after.
        sbatch.current_dir(spool).args([
            "--job-name=mcspice",
            "--output=log",
            "--open-mode=append",
        ]);
        sbatch.args(&self.options).args([
            "--parsable",
            &format!("--array=0-{}", tasks - 1),
            "task.sh",
        ]);
        sbatch.arg(program().map_err(|error| error.to_string())?).arg(spool);
        // Locked throughout, so that Ctrl-C cannot fall between submitting and remembering.
        let mut queued: MutexGuard<Vec<(String, PathBuf)>> = lock(&QUEUED);
        let printed: String = call(&mut sbatch)?;
        let id: String = printed.trim().split(';').next().unwrap_or_default().into();
        queued.push((id.clone(), spool.into()));
        Ok(id)
    }
}

impl Executor for Slurm {
    fn execute(
        &self,
        indices: &[usize],
        plan: &(dyn Fn(usize) -> Job + Sync),
        done: &(dyn Fn(usize, Outcome) + Sync),
    ) {
        let mut pending: Vec<Ticket> =
            indices.iter().map(|&index| (index, self.cache.key(&plan(index)))).collect();
        let mut cause: String = String::new();
        for _ in 0..=RESUBMISSIONS {
            if !pending.is_empty() {
                cause = self.round(&mut pending, plan, done).unwrap_or_else(|error| error);
            }
        }
        for (index, _) in pending {
            done(index, Err(format!("submitted {} times; {cause}", RESUBMISSIONS + 1)));
        }
    }
}

/// Cancels every array in the queue, and calls `exit` before another can be submitted.
pub fn cancel_all_and_exit(exit: impl FnOnce()) {
    let queued: MutexGuard<Vec<(String, PathBuf)>> = lock(&QUEUED);
    for (id, spool) in queued.iter() {
        cancel(id);
        let _ = std::fs::remove_dir_all(spool);
    }
    exit();
}

/// If this fails, the array's tasks find their spool folder gone and end at once.
fn cancel(id: &str) {
    let _ = call(Command::new("scancel").arg(id));
}

/// One array task's life. A failed job leaves its cause in the spool folder, under its key.
pub fn serve(spool: &Path, task: usize) -> io::Result<()> {
    let mut file: BufReader<File> = BufReader::new(File::open(spool.join(task.to_string()))?);
    let header: Header = receive(&mut file)?;
    let here: String =
        Worker::spawn().map_err(|error| io::Error::other(error.cause))?.simulator.clone();
    if here != header.simulator {
        return Err(io::Error::other(format!(
            "this node has {here}, the submitting one {}",
            header.simulator
        )));
    }
    let cache: Cache =
        Cache::open(&header.cache, &here).map_err(|error| io::Error::other(error.cause))?;
    let pool: Pool = Pool::new(1, header.time_limit, cache.clone());
    for _ in 0..header.jobs {
        let job: Job = receive(&mut file)?;
        let key: String = cache.key(&job);
        if cache.load(&key).is_none()
            && let Err(cause) = pool.simulate(&job)
        {
            std::fs::write(spool.join(key), cause)?;
        }
    }
    Ok(())
}

/// Whether any task is still pending, running, suspended or completing.
fn in_queue(id: &str) -> Result<bool, String> {
    match call(Command::new("squeue").args([
        "--noheader",
        "--format=%T",
        "--states=all",
        "--jobs",
        id,
    ])) {
        Ok(states) => Ok(states.lines().any(|state| !ENDED.contains(&state.trim()))),
        // The controller forgets a job some minutes after its end.
        Err(cause) if cause.contains("Invalid job id") => Ok(false),
        Err(cause) => Err(cause),
    }
}

/// The job states from which a task does not come back.
const ENDED: [&str; 9] = [
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
];

/// The most tasks that one array may have, from `scontrol show config`.
fn max_tasks(config: &str) -> usize {
    let number_after = |key: &str| -> Option<usize> {
        let value: &str = config.split_once(key)?.1.trim_start_matches([' ', '=']);
        value.split(|symbol: char| !symbol.is_ascii_digit()).next()?.parse().ok()
    };
    let limits =
        [number_after("MaxArraySize"), number_after("max_array_tasks")].into_iter().flatten();
    limits.fold(DEFAULT_MAX_ARRAY, usize::min).max(1)
}

fn call(command: &mut Command) -> Result<String, String> {
    let name: String = command.get_program().to_string_lossy().into();
    let output: Output = command
        .stdin(Stdio::null())
        .output()
        .map_err(|error| format!("cannot run {name}: {error}"))?;
    if !output.status.success() {
        return Err(format!(
            "{name} failed: {}",
            String::from_utf8_lossy(&output.stderr).trim().replace('\n', "; ")
        ));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_stay_within_the_sites_limits() {
        assert_eq!(max_tasks(""), 1001);
        assert_eq!(max_tasks("MaxArraySize            = 4\nMaxJobCount = 9"), 4);
        assert_eq!(
            max_tasks(
                "MaxArraySize = 100001\nSchedulerParameters = bf_continue,max_array_tasks=50"
            ),
            50
        );
    }
}
