//! Talks to `sbatch`, `squeue`, `scancel` and `scontrol`, and reads what they print.

use std::fmt;
use std::process::{Command, Stdio};

/// Slurm's default `MaxArraySize`, for where `scontrol` does not tell. Indices stay below it.
const DEFAULT_MAX_ARRAY: usize = 1001;

/// The states, besides `COMPLETED` and `REVOKED`, from which a task does not come back.
const FAILED: [&str; 8] = [
    "BOOT_FAIL",
    "CANCELLED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
];

/// States and reasons with which Slurm itself parks a task after a mishap.
const PARKED: [&str; 5] =
    ["REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT", "JobHoldMaxRequeue", "requeued held"];

/// Reasons for which a pending task starts only if somebody steps in.
const HELD: [&str; 6] = [
    "JobHeldUser",
    "JobHeldAdmin",
    "DependencyNeverSatisfied",
    "BadConstraints",
    "PartitionTimeLimit",
    "PartitionNodeLimit",
];

/// A submitted job array. Its number means something only on its cluster.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    id: u64,
    cluster: Option<String>,
}

/// How a task stands. An array stands as the last of its tasks in this order.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TaskState {
    /// Not listed: forgotten after its end, or out of sight.
    Unlisted,
    /// Handed to another cluster of a federation.
    Revoked,
    Completed,
    Failed,
    Parked,
    /// With Slurm's reason.
    Held(String),
    Running,
    Pending,
}

/// Why `sbatch` took no job.
pub enum SubmitRefusal {
    /// Fewer tasks may fit, or these later.
    TooMany(String),
    Other(String),
}

impl Array {
    /// From `ID` or `ID;CLUSTER`, among whatever a site's wrapper prints.
    pub fn parse(printed: &str) -> Option<Array> {
        printed.lines().rev().find_map(|line| {
            let (id, cluster) = line.trim().split_once(';').unwrap_or((line.trim(), ""));
            let cluster = (!cluster.is_empty()).then(|| cluster.into());
            Some(Array { id: id.parse().ok()?, cluster })
        })
    }

    pub fn state(&self) -> Result<TaskState, String> {
        match self.query(self.on_cluster())? {
            // Job numbers are unique across a federation.
            TaskState::Revoked => self.query(Some("--federation".into())),
            state => Ok(state),
        }
    }

    fn query(&self, scope: Option<String>) -> Result<TaskState, String> {
        let mut squeue = command("squeue");
        squeue.args(scope).args(["--noheader", "--all", "--format=%T %r", "--states=all"]);
        match call(squeue.arg("--jobs").arg(self.id.to_string())) {
            Ok(listing) => Ok(state(&listing)),
            // The controller forgets a job some minutes after its end.
            Err(cause) if cause.contains("Invalid job id") => Ok(TaskState::Unlisted),
            Err(cause) => Err(cause),
        }
    }

    /// If this fails, the tasks find their spool folder gone and end at once.
    pub fn cancel(&self) {
        let _ = call(command("scancel").args(self.on_cluster()).arg(self.id.to_string()));
    }

    fn on_cluster(&self) -> Option<String> {
        self.cluster.as_ref().map(|cluster| format!("--clusters={cluster}"))
    }
}

impl fmt::Display for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Slurm job {}", self.id)?;
        self.cluster.iter().try_for_each(|cluster| write!(f, " on {cluster}"))
    }
}

fn state(listing: &str) -> TaskState {
    let task = |line: &str| {
        let (state, reason) = line.split_once(' ').unwrap_or((line, ""));
        match state {
            "REVOKED" => TaskState::Revoked,
            "COMPLETED" => TaskState::Completed,
            _ if FAILED.contains(&state) => TaskState::Failed,
            _ if PARKED.contains(&state) => TaskState::Parked,
            "PENDING" if PARKED.iter().any(|words| reason.contains(words)) => TaskState::Parked,
            "PENDING" if HELD.contains(&reason) => TaskState::Held(reason.into()),
            "PENDING" => TaskState::Pending,
            _ => TaskState::Running,
        }
    };
    // `--clusters` prints a heading even with `--noheader`.
    let lines = listing.lines().map(str::trim);
    let tasks = lines.filter(|line| !line.is_empty() && !line.starts_with("CLUSTER:"));
    tasks.map(task).max().unwrap_or(TaskState::Unlisted)
}

/// A Slurm command, without the user's defaults that would hide a job, spare it or wait for it.
pub fn command(name: &str) -> Command {
    let mut command = Command::new(name);
    for (variable, _) in std::env::vars_os() {
        let text = variable.to_string_lossy();
        if text.starts_with("SQUEUE_") || text.starts_with("SCANCEL_") || text == "SBATCH_WAIT" {
            command.env_remove(&variable);
        }
    }
    command
}

pub fn submit(sbatch: &mut Command) -> Result<String, SubmitRefusal> {
    // `MaxSubmitJobs` and its kin, `MaxJobCount`, and the `MaxArraySize` of another cluster.
    let limits = ["SubmitJob", "job submit limit", "temporarily unavailable", "job array spec"];
    call(sbatch).map_err(|cause| {
        if limits.iter().any(|words| cause.contains(words)) {
            SubmitRefusal::TooMany(cause)
        } else {
            SubmitRefusal::Other(cause)
        }
    })
}

/// The most tasks that one array may have on the local cluster.
pub fn max_tasks() -> usize {
    array_limit(&call(command("scontrol").args(["show", "config"])).unwrap_or_default())
}

fn array_limit(config: &str) -> usize {
    let number_after = |key: &str| -> Option<usize> {
        let (_, after_key) = config.split_once(key)?;
        let value = after_key.trim_start_matches([' ', '=']);
        value.split(|symbol: char| !symbol.is_ascii_digit()).next()?.parse().ok()
    };
    let limits =
        [number_after("MaxArraySize"), number_after("max_array_tasks")].into_iter().flatten();
    limits.fold(DEFAULT_MAX_ARRAY, usize::min).max(1)
}

fn call(command: &mut Command) -> Result<String, String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command
        .stdin(Stdio::null())
        .output()
        .map_err(|error| format!("cannot run {name}: {error}"))?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr).trim().replace('\n', "; ");
        let cause = if said.is_empty() { output.status.to_string() } else { said };
        return Err(format!("{name} failed: {cause}"));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_stay_within_the_sites_limits() {
        assert_eq!(array_limit(""), 1001);
        assert_eq!(array_limit("MaxArraySize            = 4\nMaxJobCount = 9"), 4);
        let both = "MaxArraySize = 100001\nSchedulerParameters = bf_continue,max_array_tasks=50";
        assert_eq!(array_limit(both), 50);
    }

    #[test]
    fn an_array_is_known_by_number_and_cluster() {
        let name = |printed| Array::parse(printed).map(|array| array.to_string());
        assert_eq!(name("7\n").unwrap(), "Slurm job 7");
        assert_eq!(name("Welcome; mind the quota\n7;far\nBye\n").unwrap(), "Slurm job 7 on far");
        assert_eq!(name("\n"), None);
    }

    #[test]
    fn an_array_lives_while_any_task_does() {
        for (listing, expected) in [
            ("CLUSTER: far\n", TaskState::Unlisted),
            ("CLUSTER: far\nCOMPLETED None\n", TaskState::Completed),
            ("COMPLETED None\nTIMEOUT TimeLimit\n", TaskState::Failed),
            ("REVOKED None\nRUNNING None\n", TaskState::Running),
            ("PENDING JobHeldUser\nCOMPLETING None\n", TaskState::Running),
            (
                "PENDING JobHeldAdmin\nFAILED NonZeroExitCode\n",
                TaskState::Held("JobHeldAdmin".into()),
            ),
            ("PENDING launch failed requeued held\n", TaskState::Parked),
            ("SPECIAL_EXIT JobHeldUser\n", TaskState::Parked),
            ("PENDING Resources\n", TaskState::Pending),
            ("A_NEW_STATE None\n", TaskState::Running),
        ] {
            assert_eq!(state(listing), expected, "{listing}");
        }
    }
}
