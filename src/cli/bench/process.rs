//! Times a child process, and reads its memory and CPU time from Linux's `/proc`.

use std::io;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// `/proc` counts CPU time in these, on every Linux architecture.
const TICK_S: f64 = 0.01;
/// Short enough to see the peak of memory, which comes with the plots at the very end.
const POLL: Duration = Duration::from_millis(20);

#[derive(Debug, Default)]
pub struct ResourceUsage {
    pub wall_s: f64,
    pub own_cpu_s: f64,
    pub workers_cpu_s: f64,
    /// The greatest resident size of the process or any child.
    pub peak_mb: f64,
    /// At each poll, the resident size of the largest child.
    pub worker_mb: Vec<f64>,
    pub succeeded: bool,
    /// Its last line on standard error.
    pub remark: String,
}

fn megabytes(pid: &str, field: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    let kilobytes: f64 = status.split_once(field)?.1.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes / 1024.0)
}

/// A child belongs to the thread that started it.
fn children(pid: &str) -> Vec<String> {
    let threads = std::fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
    let lists: String = threads
        .filter_map(|thread| std::fs::read_to_string(thread.path().join("children")).ok())
        .collect();
    lists.split_whitespace().map(String::from).collect()
}

pub fn measure(command: &mut Command) -> io::Result<ResourceUsage> {
    let errors = tempfile::NamedTempFile::new()?;
    let started = Instant::now();
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(errors.reopen()?).spawn()?;
    let pid = child.id().to_string();
    let mut usage = ResourceUsage::default();
    loop {
        // Until it is waited for, an ended process still shows its times.
        let stat = std::fs::read_to_string(format!("/proc/{pid}/stat"))?;
        let fields: Vec<&str> =
            stat.rsplit(')').next().unwrap_or_default().split_whitespace().collect();
        let seconds = |from: usize| {
            fields
                .iter()
                .skip(from)
                .take(2)
                .filter_map(|ticks| ticks.parse::<f64>().ok())
                .sum::<f64>()
                * TICK_S
        };
        if fields.first() == Some(&"Z") {
            (usage.wall_s, usage.own_cpu_s, usage.workers_cpu_s) =
                (started.elapsed().as_secs_f64(), seconds(11), seconds(13));
            break;
        }
        let workers = children(&pid);
        usage.peak_mb = workers
            .iter()
            .chain([&pid])
            .filter_map(|pid| megabytes(pid, "VmHWM:"))
            .fold(usage.peak_mb, f64::max);
        usage
            .worker_mb
            .extend(workers.iter().filter_map(|pid| megabytes(pid, "VmRSS:")).reduce(f64::max));
        std::thread::sleep(POLL);
    }
    usage.succeeded = child.wait()?.success();
    usage.remark = String::from_utf8_lossy(&std::fs::read(errors.path())?)
        .lines()
        .last()
        .unwrap_or_default()
        .into();
    Ok(usage)
}
