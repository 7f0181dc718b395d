//! Times a child process, and reads its memory and CPU time from Linux's `/proc`.

use std::io;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// `/proc` counts CPU time in these, on every Linux architecture.
const TICK_S: f64 = 0.01;
/// Short enough to see the peak of memory, which comes with the plots at the very end.
const POLL: Duration = Duration::from_millis(20);
/// Where the user time stands in `/proc/PID/stat` after the name. The system time follows it.
const OWN_TIME_FIELD: usize = 11;
const CHILDREN_TIME_FIELD: usize = 13;

#[derive(Debug, Default)]
pub struct ResourceUsage {
    pub wall_s: f64,
    pub own_cpu_s: f64,
    pub workers_cpu_s: f64,
    /// The greatest resident size of the process or any child.
    pub peak_mb: f64,
    /// The greatest resident size of a child that was seen at a poll.
    pub worker_peak_mb: f64,
    pub status: Option<i32>,
    /// Its last line on standard error.
    pub remark: String,
}

impl ResourceUsage {
    /// Accepts a pass or a violation. A run that gave up early would look like a fast one.
    pub fn require_verdict(self, work: &str) -> io::Result<ResourceUsage> {
        match self.status {
            Some(0 | 1) => Ok(self),
            _ => Err(io::Error::other(format!("`{work}` gave no verdict: {}", self.remark))),
        }
    }

    pub fn require_success(self, work: &str) -> io::Result<ResourceUsage> {
        match self.status {
            Some(0) => Ok(self),
            _ => Err(io::Error::other(format!("`{work}` did not pass: {}", self.remark))),
        }
    }

    fn note_memory(&mut self, pid: &str) {
        self.peak_mb = self.peak_mb.max(megabytes(pid, "VmHWM:"));
        for worker in children(pid) {
            self.peak_mb = self.peak_mb.max(megabytes(&worker, "VmHWM:"));
            self.worker_peak_mb = self.worker_peak_mb.max(megabytes(&worker, "VmRSS:"));
        }
    }
}

/// Zero for a process that has ended.
fn megabytes(pid: &str, field: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap_or_default();
    let value = status.lines().find_map(|line| line.strip_prefix(field)).unwrap_or_default();
    let kilobytes: f64 = value.trim_end_matches("kB").trim().parse().unwrap_or(0.0);
    kilobytes / 1024.0
}

/// A child belongs to the thread that started it.
fn children(pid: &str) -> Vec<String> {
    let threads = std::fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
    let lists: String = threads
        .filter_map(|thread| std::fs::read_to_string(thread.path().join("children")).ok())
        .collect();
    lists.split_whitespace().map(String::from).collect()
}

/// The sum of a user time and the system time after it.
fn cpu_s(fields: &[&str], user_field: usize) -> f64 {
    let both = fields.iter().skip(user_field).take(2);
    let ticks: f64 = both.filter_map(|ticks| ticks.parse::<f64>().ok()).sum();
    ticks * TICK_S
}

pub fn measure(command: &mut Command) -> io::Result<ResourceUsage> {
    let errors = tempfile::NamedTempFile::new()?;
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(errors.reopen()?);
    let started = Instant::now();
    let mut child = command.spawn()?;
    let pid = child.id().to_string();
    let mut usage = ResourceUsage::default();
    loop {
        // Until it is waited for, an ended process still shows its times.
        let stat = std::fs::read_to_string(format!("/proc/{pid}/stat"))?;
        let after_name = stat.rsplit(')').next().unwrap_or_default();
        let fields: Vec<&str> = after_name.split_whitespace().collect();
        let has_ended = fields.first() == Some(&"Z");
        if has_ended {
            usage.wall_s = started.elapsed().as_secs_f64();
            usage.own_cpu_s = cpu_s(&fields, OWN_TIME_FIELD);
            usage.workers_cpu_s = cpu_s(&fields, CHILDREN_TIME_FIELD);
            break;
        }
        usage.note_memory(&pid);
        std::thread::sleep(POLL);
    }
    usage.status = child.wait()?.code();
    let printed = std::fs::read(errors.path())?;
    usage.remark = String::from_utf8_lossy(&printed).lines().last().unwrap_or_default().into();
    Ok(usage)
}
