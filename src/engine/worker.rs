//! A worker process that holds one libngspice, and the handle by which its parent talks to it.
//!
//! They share a socket, which is the worker's standard input. When it closes, for whatever reason
//! the parent ended, the worker cleans up and exits, even in the middle of a simulation.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tempfile::TempDir;

use super::budget::processor_time;
use super::ffi::{LIBRARY_VARIABLE, chosen_library};
use super::simulator::Simulator;
use super::{JobOutcome, Solution};
use crate::input::InputError;
use crate::spice::Job;

/// Loading the library takes milliseconds; this allows for a slow network file system.
const START_LIMIT: Duration = Duration::from_secs(60);

/// Tells ngspice where `spinit` is, and the worker which directory is its own.
const HOME_VARIABLE: &str = "SPICE_SCRIPTS";

/// How often a wait for a result looks at its limits.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
pub struct TimeLimits {
    pub wall: Duration,
    /// Processor time.
    pub budget: Duration,
}

#[derive(Debug, PartialEq)]
pub enum WorkerFault {
    OverBudget,
    Failed(String),
}

pub struct Worker {
    child: Child,
    socket: UnixStream,
    pub simulator: String,
    _home: TempDir,
}

struct Launched {
    worker: Worker,
    /// The version of ngspice, or why it did not load.
    greeting: Result<String, String>,
}

impl Worker {
    pub fn spawn() -> Result<Worker, InputError> {
        let Launched { mut worker, greeting } = Worker::launch().map_err(|error| {
            InputError::new(
                format!("cannot start a simulator process: {error}"),
                "check that TMPDIR is writable",
            )
        })?;
        worker.simulator = greeting.map_err(|cause| {
            let remedy = format!(
                "install it with `apt install libngspice0` (Debian, Ubuntu), \
                 `dnf install libngspice` (Fedora) or `brew install libngspice` (macOS), \
                 or set {LIBRARY_VARIABLE} to its path"
            );
            InputError::new(format!("cannot load libngspice: {cause}"), remedy)
        })?;
        Ok(worker)
    }

    fn launch() -> io::Result<Launched> {
        // ngspice silently runs these two files, so shadow the user's with empty ones.
        let home = tempfile::Builder::new().prefix("mcspice-").tempdir()?;
        for name in ["spinit", ".spiceinit"] {
            std::fs::write(home.path().join(name), "* empty\n")?;
        }
        let (socket, theirs) = UnixStream::pair()?;
        socket.set_read_timeout(Some(START_LIMIT))?;
        let child = Command::new(program()?)
            .args(["internal", "worker"])
            .current_dir(home.path())
            .env(HOME_VARIABLE, home.path())
            .envs(chosen_library().map(|path| (LIBRARY_VARIABLE, path)))
            .env_remove("SPICE_USERINIT_DIR")
            .stdin(OwnedFd::from(theirs))
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            // Out of reach of Ctrl-C, which would leave it no time to clean up.
            .process_group(0)
            .spawn()?;
        let mut worker = Worker { child, socket, simulator: String::new(), _home: home };
        let greeting = receive(&mut worker.socket)?;
        Ok(Launched { worker, greeting })
    }

    /// After an error the worker must be dropped: the library may be unusable.
    pub fn simulate(&mut self, job: &Job, limits: TimeLimits) -> Result<Solution, WorkerFault> {
        let started = Instant::now();
        let before = processor_time(self.child.id());
        let used = || Some(processor_time(self.child.id())?.saturating_sub(before?));
        let expired = || {
            if started.elapsed() >= limits.wall {
                return Some(ErrorKind::TimedOut);
            }
            (used().unwrap_or(started.elapsed()) > limits.budget)
                .then_some(ErrorKind::QuotaExceeded)
        };
        let exchange = || -> io::Result<JobOutcome> {
            self.socket.set_read_timeout(Some(limits.wall.min(POLL_INTERVAL)))?;
            self.socket.set_write_timeout(Some(limits.wall))?;
            send(&mut &self.socket, job)?;
            receive(&mut DeadlineReader { socket: &self.socket, expired })
        };
        match exchange().map_err(|error| error.kind()) {
            Ok(outcome) => outcome.map_err(WorkerFault::Failed),
            Err(ErrorKind::QuotaExceeded) => Err(WorkerFault::OverBudget),
            Err(ErrorKind::WouldBlock | ErrorKind::TimedOut) => Err(WorkerFault::Failed(format!(
                "no result within {} s; --timeout allows more",
                limits.wall.as_secs_f64()
            ))),
            Err(_) => Err(WorkerFault::Failed("the simulator process died".into())),
        }
    }

    #[cfg(test)]
    pub fn pid(&self) -> u32 {
        self.child.id()
    }
}

/// A socket with a short time-out, read until `expired` says why not to go on.
struct DeadlineReader<'a, F> {
    socket: &'a UnixStream,
    expired: F,
}

impl<F: Fn() -> Option<ErrorKind>> Read for DeadlineReader<'_, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.socket.read(buffer) {
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) =>
                {
                    if let Some(kind) = (self.expired)() {
                        return Err(kind.into());
                    }
                }
                result => return result,
            }
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Both fail only if the process is gone already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The `mcspice` binary. Unit tests run from `deps/`, next to which Cargo builds it.
pub(super) fn program() -> io::Result<PathBuf> {
    let own = std::env::current_exe()?;
    Ok(if cfg!(test) { own.with_file_name("../mcspice") } else { own })
}

/// The main function of a worker: it sends its version, then simulates until the socket closes.
pub fn serve() -> io::Result<()> {
    let mut socket: UnixStream = io::stdin().as_fd().try_clone_to_owned()?.into();
    let failure_socket = socket.try_clone()?;
    // The parent ends a worker that reports a failure.
    let started =
        Simulator::start(move |cause| drop(send(&mut &failure_socket, &JobOutcome::Err(cause))));
    send(&mut socket, &started.as_ref().map(|simulator| &simulator.version))?;
    let Ok(mut simulator) = started else { return Ok(()) };
    let (sender, jobs) = mpsc::channel();
    let mut listener = socket.try_clone()?;
    std::thread::spawn(move || {
        while receive(&mut listener).is_ok_and(|job| sender.send(job).is_ok()) {}
        if let Some(home) = std::env::var_os(HOME_VARIABLE) {
            remove_home(Path::new(&home));
        }
        std::process::exit(0);
    });
    for job in jobs {
        // If the parent is gone, the listener ends the process.
        let _ = send(&mut socket, &simulator.simulate(&job));
    }
    Ok(())
}

/// Removes the private directory, and only what is known to be in it.
fn remove_home(home: &Path) {
    for name in ["spinit", ".spiceinit", "bsim4.out", "bsim4v5.out", "b3v33check.log"] {
        let _ = std::fs::remove_file(home.join(name));
    }
    let _ = std::fs::remove_dir(home);
}

pub(super) fn send(to: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    let bytes = postcard::to_stdvec(message).map_err(io::Error::other)?;
    to.write_all(&(bytes.len() as u64).to_le_bytes())?;
    to.write_all(&bytes)
}

pub(super) fn receive<T: DeserializeOwned>(from: &mut impl Read) -> io::Result<T> {
    let mut length = [0; 8];
    from.read_exact(&mut length)?;
    let mut bytes = Vec::new();
    from.take(u64::from_le_bytes(length)).read_to_end(&mut bytes)?;
    postcard::from_bytes(&bytes).map_err(io::Error::other)
}
