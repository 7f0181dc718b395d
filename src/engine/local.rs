//! A pool of worker processes on this machine.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::cache::Cache;
use super::worker::{TimeLimits, Worker, WorkerFault};
use super::{Executor, JobOutcome, Solution, budget, lock};
use crate::spice::Job;

/// For the second attempt: more iterations, no shortcuts, and the integration method that cannot
/// ring.
const SAFER: &str = ".options itl1=1000 itl2=500 itl4=100 method=gear bypass=0 vntol=1e-6 abstol=1e-12\n\
    .options gminsteps=1 srcsteps=1\n";

/// Several stages may use the pool at once; they share its workers.
pub struct WorkerPool {
    size: usize,
    /// The free places. A worker starts when first needed, and is replaced after any failure.
    idle: Mutex<Vec<Option<Worker>>>,
    freed: Condvar,
    time_limit: Duration,
    cache: Cache,
}

impl WorkerPool {
    pub fn new(size: usize, time_limit: Duration, cache: Cache) -> WorkerPool {
        let idle = Mutex::new((0..size).map(|_| None).collect());
        WorkerPool { size, idle, freed: Condvar::new(), time_limit, cache }
    }

    /// Runs a job, with one retry, and caches a success.
    pub fn simulate(&self, job: &Job) -> JobOutcome {
        self.solve(job, budget::first_attempt(job))
            .inspect(|solution| self.cache.store(&self.cache.key(job), solution))
    }

    /// The budget only changes the order: a first attempt that exceeds it gets its full time after
    /// a failed retry. So a slow machine fails no job that the time limit allows.
    pub fn solve(&self, job: &Job, budget: Duration) -> JobOutcome {
        let first_fault = match self.attempt(job, budget) {
            Ok(solution) => return Ok(solution),
            Err(fault) => fault,
        };
        let safer = Job { circuit: format!("{}{SAFER}", job.circuit), ..job.clone() };
        let mut solved = self.attempt(&safer, Duration::MAX);
        if solved.is_err() && first_fault == WorkerFault::OverBudget {
            solved = self.attempt(job, Duration::MAX);
        }
        solved.map_err(|fault| match fault {
            WorkerFault::Failed(cause) => cause,
            WorkerFault::OverBudget => unreachable!("only the first attempt has a budget"),
        })
    }

    fn attempt(&self, job: &Job, budget: Duration) -> Result<Solution, WorkerFault> {
        let mut place = self.take_place();
        let outcome = simulate_in(&mut place, job, TimeLimits { wall: self.time_limit, budget });
        lock(&self.idle).push(place);
        self.freed.notify_one();
        outcome
    }

    /// Waits for a free place, and gives the worker in it, if it has one.
    fn take_place(&self) -> Option<Worker> {
        let waited = self.freed.wait_while(lock(&self.idle), |idle| idle.is_empty());
        let mut idle = waited.unwrap_or_else(PoisonError::into_inner);
        idle.pop().flatten()
    }

    #[cfg(test)]
    pub fn pids(&self) -> Vec<u32> {
        lock(&self.idle).iter().flatten().map(Worker::pid).collect()
    }
}

/// Runs `job` on the worker in `place`, or on a new one. A worker that fails leaves it empty.
fn simulate_in(
    place: &mut Option<Worker>,
    job: &Job,
    limits: TimeLimits,
) -> Result<Solution, WorkerFault> {
    let mut worker = match place.take() {
        Some(worker) => worker,
        None => Worker::spawn().map_err(|error| WorkerFault::Failed(error.cause))?,
    };
    let solution = worker.simulate(job, limits)?;
    *place = Some(worker);
    Ok(solution)
}

impl Executor for WorkerPool {
    fn execute(
        &self,
        indices: &[usize],
        plan: &(dyn Fn(usize) -> Job + Sync),
        done: &(dyn Fn(usize, JobOutcome) + Sync),
    ) {
        let next = AtomicUsize::new(0);
        std::thread::scope(|scope| {
            for _ in 0..self.size.min(indices.len()) {
                scope.spawn(|| {
                    while let Some(&index) = indices.get(next.fetch_add(1, Ordering::Relaxed)) {
                        done(index, self.simulate(&plan(index)));
                    }
                });
            }
        });
    }
}
