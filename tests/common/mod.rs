//! Runs the binary as a user would, in a folder of its own.

// Each test program uses its own part of this.
#![allow(dead_code)]

pub mod findings;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

pub struct Desk(TempDir);

pub struct Done {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Simulations {
    pub total: usize,
    /// Of those, how many came from the cache.
    pub cached: usize,
}

impl From<Output> for Done {
    fn from(output: Output) -> Done {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Done {
            status: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Done {
    #[track_caller]
    pub fn exits(self, status: i32) -> Done {
        assert_eq!(self.status, Some(status), "{}\n{}", self.stdout, self.stderr);
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    pub fn simulations(&self) -> Simulations {
        let line = self.stderr.lines().find(|line| line.contains(" from the cache")).unwrap();
        let counts: Vec<usize> =
            line.split_whitespace().filter_map(|word| word.parse().ok()).collect();
        Simulations { total: counts[0], cached: counts[1] }
    }
}

impl Desk {
    pub fn new() -> Desk {
        Desk(tempfile::Builder::new().prefix("a desk ").tempdir().unwrap())
    }

    /// With the folder `MCSPICE_SAMPLES` as `s`.
    pub fn with_samples() -> Desk {
        let desk = Desk::new();
        desk.link(
            "s",
            std::env::var("MCSPICE_SAMPLES").expect("MCSPICE_SAMPLES names the samples"),
        );
        desk
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// The path of `name`, whose folders then exist.
    fn prepared(&self, name: &str) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.prepared(name), content).unwrap();
    }

    pub fn link(&self, name: &str, target: impl AsRef<Path>) {
        std::os::unix::fs::symlink(target, self.prepared(name)).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn rows(&self, name: &str) -> Vec<HashMap<String, String>> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// `line` is split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mcspice"));
        command
            .args(line.split_whitespace())
            .current_dir(&self.0)
            .env("MCSPICE_CACHE", self.path("cache"));
        command
    }

    pub fn run(&self, line: &str) -> Done {
        finish(&mut self.command(line))
    }

    pub fn spawn(&self, line: &str) -> Child {
        spawn(&mut self.command(line))
    }

    #[track_caller]
    pub fn refuses(&self, line: &str, causes: &[&str]) {
        let done = self.run(line).exits(2);
        assert!(causes.iter().all(|cause| done.stderr.contains(cause)), "{line}: {}", done.stderr);
    }

    /// Runs another program here, which must succeed, and returns what it printed.
    #[track_caller]
    pub fn tool(&self, program: &str, args: &[&str]) -> String {
        finish(Command::new(program).args(args).current_dir(&self.0)).exits(0).stdout
    }

    /// What a saved deck prints in plain ngspice, run from its own folder.
    #[track_caller]
    pub fn measure(&self, folder: &str, deck: &Value, name: &str) -> f64 {
        let path = self.path(folder).join(deck.as_str().unwrap());
        let mut ngspice = Command::new("ngspice");
        ngspice.arg("-b").arg(path.file_name().unwrap()).current_dir(path.parent().unwrap());
        // Its two threads would spin against the other tests.
        let printed = finish(ngspice.env("OMP_THREAD_LIMIT", "1")).exits(0).stdout;
        let line = printed
            .lines()
            .find(|line| line.split_whitespace().next() == Some(name))
            .expect(&printed);
        line.split_whitespace().nth(2).unwrap().parse().unwrap()
    }
}

/// Runs a command to its end.
pub fn finish(command: &mut Command) -> Done {
    command.output().unwrap().into()
}

/// Starts a command that Ctrl-C reaches. A shell's `&` makes its children ignore that signal, and
/// theirs inherit this, unless they have a handler. Only the first call sets one.
pub fn spawn(command: &mut Command) -> Child {
    let _ = ctrlc::set_handler(|| std::process::exit(130));
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// The path of a file in `tests/`.
pub fn fixture(name: &str) -> String {
    format!("{}/tests/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The path of `examples/`.
pub const EXAMPLES_FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");

#[track_caller]
pub fn assert_noted(summary: &Value, text: &str) {
    assert!(summary["notes"].to_string().contains(text), "{text}: {:#}", summary["notes"]);
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
pub fn assert_within(measured: f64, reference: f64, share: f64) {
    assert!((measured / reference - 1.0).abs() <= share, "{measured} against {reference}");
}

/// Waits for something that must happen. The limit only keeps a broken test from hanging.
#[track_caller]
pub fn until<T>(mut found: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(value) = found() {
            return value;
        }
        assert!(started.elapsed() < Duration::from_secs(180), "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn signal(name: &str, pid: impl ToString) {
    Command::new("sh")
        .args(["-c", &format!("kill -{name} {}", pid.to_string())])
        .stderr(Stdio::null())
        .status()
        .unwrap();
}

/// How many finished simulations the cache holds.
pub fn cached(desk: &Desk) -> usize {
    let list = |folder: PathBuf| std::fs::read_dir(folder).into_iter().flatten().flatten();
    let entries = list(desk.path("cache/v1")).flat_map(|folder| list(folder.path()));
    entries.filter(|entry| !entry.file_name().to_string_lossy().starts_with('.')).count()
}

/// OpenSTA's longest path through `sorter.v` with `cells.lib`, after the commands `loads`.
pub fn sta_ps(desk: &Desk, loads: &str) -> f64 {
    let link = "read_liberty cells.lib\nread_verilog sorter.v\nlink_design sorter";
    desk.write(
        "sta.tcl",
        format!("{link}\n{loads}\nreport_checks -unconstrained -digits 5\nexit\n"),
    );
    let printed = desk.tool("sta", &["-no_splash", "-exit", "sta.tcl"]);
    let line = printed.lines().find(|line| line.contains("data arrival time")).expect(&printed);
    1e3 * line.split_whitespace().next().unwrap().parse::<f64>().unwrap()
}
