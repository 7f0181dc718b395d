//! Runs jobs as Slurm job arrays.
//!
//! Each array task runs its share of the jobs on one worker, and stores each result in the cache,
//! where the submitting process picks it up. Jobs that an ended array left undone go out again.

mod queue;
mod spool;

use std::path::PathBuf;
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use super::cache::Cache;
use super::ffi::{LIBRARY_VARIABLE, chosen_library};
use super::worker::program;
use super::{Executor, JobOutcome, Progress, Settings, lock};
use crate::input::InputError;
use crate::spice::Job;
use queue::{Array, SubmitRefusal, TaskState};
use spool::Spool;
pub use spool::serve;

/// How long results may trail the end of their array.
struct GracePeriod {
    /// When a task is known to have failed, some results will never come.
    after_failure: Duration,
    otherwise: Duration,
}

/// One for each submission of a job. A result that misses its own is taken during the next, and
/// together they outlast the minute for which NFS may remember that a file was absent.
const GRACE_PERIODS: [GracePeriod; 3] = [
    GracePeriod { after_failure: Duration::from_secs(1), otherwise: Duration::from_secs(15) },
    GracePeriod { after_failure: Duration::from_secs(3), otherwise: Duration::from_secs(30) },
    GracePeriod { after_failure: Duration::from_secs(9), otherwise: Duration::from_secs(60) },
];
/// Jobs take about a second each, so fewer than this would not repay a task's start-up.
const MIN_JOBS_A_TASK: usize = 32;
/// Polling starts quick for short stages, and slows down to spare the controller.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// So many failures of `squeue` in a row mean that the controller is gone.
const MAX_FAILED_POLLS: usize = 30;

/// For [`cancel_all_and_exit`].
static QUEUED: Mutex<Vec<QueuedArray>> = Mutex::new(Vec::new());

struct QueuedArray {
    array: Array,
    spool_folder: PathBuf,
}

/// An array that Slurm has accepted, and the spool folder of its jobs.
struct Submission {
    array: Array,
    spool: Spool,
}

pub struct Slurm<'a> {
    options: Vec<String>,
    max_tasks: usize,
    /// For one simulation, and also for a hold to be released or a full queue to open.
    time_limit: Duration,
    cache: Cache,
    progress: &'a dyn Progress,
    /// Why nothing more is submitted: each later stage would only wait as long in vain.
    blocked: OnceLock<String>,
}

/// A job without an outcome so far.
struct PendingJob {
    index: usize,
    key: String,
}

impl<'a> Slurm<'a> {
    pub fn new(
        options: &[String],
        settings: &Settings,
        cache: Cache,
        progress: &'a dyn Progress,
    ) -> Result<Slurm<'a>, InputError> {
        let mut sbatch = queue::command("sbatch");
        sbatch.args(options).args(["--test-only", "--wrap", "true"]);
        match queue::submit(&mut sbatch) {
            // A full queue will open. Slurm uses its general words for a bad `--time` too.
            Err(SubmitRefusal::TooMany(cause)) if cause.contains("SubmitJob") => {}
            Err(SubmitRefusal::TooMany(cause) | SubmitRefusal::Other(cause)) => {
                let remedy =
                    "check --sbatch and that this is a Slurm login node, or use --executor local";
                return Err(InputError::new(cause, remedy));
            }
            Ok(_) => {}
        }
        Ok(Slurm {
            options: options.to_vec(),
            max_tasks: queue::max_tasks(),
            time_limit: settings.time_limit,
            cache,
            progress,
            blocked: OnceLock::new(),
        })
    }

    /// Submits the jobs in as many tasks as the site's limits leave room for.
    fn submit(
        &self,
        pending: &[PendingJob],
        plan: &dyn Fn(usize) -> Job,
    ) -> Result<Submission, String> {
        let indices: Vec<usize> = pending.iter().map(|job| job.index).collect();
        let mut tasks = indices.len().div_ceil(MIN_JOBS_A_TASK).min(self.max_tasks);
        let mut pause = FIRST_PAUSE;
        let mut full_since = Instant::now();
        loop {
            let spool = Spool::write(&self.cache, self.time_limit, tasks, &indices, plan)
                .map_err(|error| format!("cannot write to the cache: {error}"))?;
            match self.sbatch(&spool, tasks) {
                Ok(array) => return Ok(Submission { array, spool }),
                Err(SubmitRefusal::Other(cause)) => return Err(cause),
                Err(SubmitRefusal::TooMany(_)) if tasks > 1 => tasks /= 2,
                Err(SubmitRefusal::TooMany(cause)) => {
                    // The arrays of other stages will make room, however long they take.
                    if !lock(&QUEUED).is_empty() {
                        full_since = Instant::now();
                    }
                    self.check_wait(full_since, &format!("the queue has no room ({cause})"))?;
                    back_off(&mut pause);
                }
            }
        }
    }

    fn sbatch(&self, spool: &Spool, tasks: usize) -> Result<Array, SubmitRefusal> {
        let program = program().map_err(|error| SubmitRefusal::Other(error.to_string()))?;
        let mut sbatch = queue::command("sbatch");
        sbatch.current_dir(spool.path());
        sbatch.envs(chosen_library().map(|path| (LIBRARY_VARIABLE, path)));
        // The user's options override those before them, and cannot override those after.
        let output = format!("--output={}", spool::LOG);
        sbatch.args(["--job-name=mcspice", &output, "--open-mode=append"]).args(&self.options);
        sbatch.args(["--parsable", &format!("--array=0-{}", tasks - 1), spool::SCRIPT]);
        sbatch.arg(program).arg(spool.path());
        // Locked throughout, so that Ctrl-C cannot fall between submitting and remembering.
        let mut queued = lock(&QUEUED);
        let printed = queue::submit(&mut sbatch)?;
        let array = Array::parse(&printed).ok_or_else(|| {
            SubmitRefusal::Other(format!("sbatch printed no job number, but `{}`", printed.trim()))
        })?;
        queued.push(QueuedArray { array: array.clone(), spool_folder: spool.path().into() });
        Ok(array)
    }

    /// Shows what is being waited for, and gives up for good once that has taken too long.
    fn check_wait(&self, since: Instant, obstacle: &str) -> Result<(), String> {
        self.progress.begin(obstacle, 0);
        if since.elapsed() <= self.time_limit {
            return Ok(());
        }
        let waited_s = self.time_limit.as_secs_f64();
        let cause = format!("{obstacle}, still after {waited_s} s; --timeout waits longer");
        Err(self.blocked.get_or_init(|| cause).clone())
    }

    /// Hands on results as they come, until all have come or the rest will not.
    fn collect(
        &self,
        array: &Array,
        spool: &Spool,
        grace: &GracePeriod,
        pending: &mut Vec<PendingJob>,
        done: &dyn Fn(usize, JobOutcome),
    ) -> Result<(), String> {
        let mut pause = FIRST_PAUSE;
        let mut failed_polls = 0;
        let mut last_activity = Instant::now();
        loop {
            let state = array.state();
            let before = pending.len();
            for job in std::mem::take(pending) {
                match self.cache.load(&job.key).map(Ok).or_else(|| spool.outcome(&job.key)) {
                    Some(outcome) => done(job.index, outcome),
                    None => pending.push(job),
                }
            }
            if pending.is_empty() {
                return Ok(());
            }
            failed_polls = if state.is_ok() { 0 } else { failed_polls + 1 };
            if pending.len() < before
                || matches!(state, Ok(TaskState::Pending | TaskState::Running))
            {
                last_activity = Instant::now();
            }
            let allowed = match state {
                Err(cause) if failed_polls > MAX_FAILED_POLLS => return Err(cause),
                Err(_) | Ok(TaskState::Pending | TaskState::Running) => Duration::MAX,
                // Submitting again would go behind the back of whoever holds it.
                Ok(TaskState::Held(reason)) => {
                    self.check_wait(last_activity, &format!("{array} is held ({reason})"))?;
                    Duration::MAX
                }
                Ok(TaskState::Failed | TaskState::Parked) => grace.after_failure,
                Ok(TaskState::Completed | TaskState::Revoked | TaskState::Unlisted) => {
                    grace.otherwise
                }
            };
            if last_activity.elapsed() > allowed {
                let log = spool.last_log_line().unwrap_or("is --cache-dir shared?".into());
                return Err(format!("{array} ended without it: {log}"));
            }
            back_off(&mut pause);
        }
    }

    /// One submission of the pending jobs. An error says why some are still pending.
    fn round(
        &self,
        grace: &GracePeriod,
        pending: &mut Vec<PendingJob>,
        plan: &dyn Fn(usize) -> Job,
        done: &dyn Fn(usize, JobOutcome),
    ) -> Result<(), String> {
        let Submission { array, spool } = self.submit(pending, plan)?;
        let collected = self.collect(&array, &spool, grace, pending, done);
        // Nothing stays behind in the queue. A task that runs with all results in is about to end.
        let may_linger = match array.state() {
            Ok(TaskState::Completed | TaskState::Failed) => false,
            Ok(TaskState::Pending | TaskState::Held(_) | TaskState::Parked) => true,
            _ => collected.is_err(),
        };
        if may_linger {
            array.cancel();
        }
        lock(&QUEUED).retain(|queued| queued.array != array);
        collected
    }
}

impl Executor for Slurm<'_> {
    fn execute(
        &self,
        indices: &[usize],
        plan: &(dyn Fn(usize) -> Job + Sync),
        done: &(dyn Fn(usize, JobOutcome) + Sync),
    ) {
        let pending_job = |&index: &usize| PendingJob { index, key: self.cache.key(&plan(index)) };
        let mut pending: Vec<PendingJob> = indices.iter().map(pending_job).collect();
        let mut cause = String::new();
        for grace in &GRACE_PERIODS {
            if !pending.is_empty()
                && self.blocked.get().is_none()
                && let Err(last) = self.round(grace, &mut pending, plan, done)
            {
                cause = format!("submitted {} times; {last}", GRACE_PERIODS.len());
            }
        }
        let cause = self.blocked.get().unwrap_or(&cause);
        for job in pending {
            done(job.index, Err(cause.clone()));
        }
    }
}

fn back_off(pause: &mut Duration) {
    std::thread::sleep(*pause);
    *pause = pause.mul_f64(1.1).min(LONGEST_PAUSE);
}

/// Cancels every array in the queue, and calls `exit` before another can be submitted.
pub fn cancel_all_and_exit(exit: impl FnOnce()) {
    let queued = lock(&QUEUED);
    for QueuedArray { array, spool_folder } in queued.iter() {
        array.cancel();
        let _ = std::fs::remove_dir_all(spool_folder);
    }
    exit();
}
