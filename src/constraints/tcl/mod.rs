//! Runs a user's Tcl in a safe interpreter of `tclsh`, which reaches no file, process or network.
//!
//! It is a process of its own, as only the kernel can bound all that Tcl may allocate or compute.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use tempfile::NamedTempFile;

use crate::input::InputError;
use crate::netlist::Place;

const DRIVER: &str = include_str!("driver.tcl");
/// Where a limit of the user's own is lower already, `ulimit` fails and that one holds.
const LAUNCH: &str = r#"ulimit -c 0; ulimit -v "$1"; ulimit -t "$2"; exec tclsh "$3""#;
/// The shell's exit status for a program that it cannot find.
const NOT_FOUND: i32 = 127;
/// What `tclsh` may need in order to start.
const INHERITED_VARIABLES: [&str; 3] = ["PATH", "LD_LIBRARY_PATH", "TCL_LIBRARY"];
/// A long script takes longer to parse.
const BYTES_PER_EXTRA_SECOND: usize = 500_000;

#[derive(Clone, Copy, Debug)]
pub struct TclLimits {
    pub commands: usize,
    /// The result of one command of the top level, and the arguments of one call.
    pub value_characters: usize,
    pub memory_mib: usize,
    /// For what runs no commands, such as `while 1 {}`.
    pub processor_seconds: usize,
}

impl Default for TclLimits {
    /// A file of 32 MiB, as `write_sdc` writes it, has about 1.5 million commands.
    fn default() -> TclLimits {
        TclLimits {
            commands: 2_000_000,
            value_characters: 16_000_000,
            memory_mib: 512,
            processor_seconds: 10,
        }
    }
}

#[derive(Debug, PartialEq)]
pub enum TclEvent {
    /// A command of the top level begins, at [`Interpreter::place`].
    Begin { name: String, text: String },
    /// A command that Tcl leaves to the caller. The script waits for [`Interpreter::answer`].
    Call { name: String, arguments: Vec<String> },
    /// `$::env(NAME)` was read, or tested for.
    Variable { name: String },
    /// The command of the top level ended in an error, or caught one.
    Failed { message: String },
}

pub struct Interpreter {
    /// Of the command of the top level that is running.
    pub place: Place,
    limits: TclLimits,
    child: Child,
    requests: BufReader<ChildStdout>,
    answers: ChildStdin,
    _driver: NamedTempFile,
}

impl Interpreter {
    /// `commands` are those that `info commands` lists. Any other unknown one is a call too.
    pub fn start(
        script: &str,
        place: Place,
        commands: &[&str],
        environment: &BTreeMap<String, String>,
        mut limits: TclLimits,
    ) -> Result<Interpreter, InputError> {
        limits.processor_seconds += script.len() / BYTES_PER_EXTRA_SECOND;
        let mut interpreter = Interpreter::spawn(place, limits).map_err(|error| {
            let remedy = "check that `sh` is on the PATH, and that TMPDIR can be written";
            InputError::new(format!("cannot start Tcl to read the constraints: {error}"), remedy)
        })?;
        interpreter.answer(&limits.commands.to_string())?;
        interpreter.answer(&limits.value_characters.to_string())?;
        interpreter.answer(&commands.join(" "))?;
        interpreter.answer(&environment.len().to_string())?;
        for (name, value) in environment {
            interpreter.answer(name)?;
            interpreter.answer(value)?;
        }
        interpreter.answer(&with_clean_continuations(script))?;
        Ok(interpreter)
    }

    fn spawn(place: Place, limits: TclLimits) -> io::Result<Interpreter> {
        let mut driver = NamedTempFile::new()?;
        driver.write_all(DRIVER.as_bytes())?;
        let inherited = std::env::vars_os()
            .filter(|(name, _)| INHERITED_VARIABLES.iter().any(|wanted| name == wanted));
        let mut child = Command::new("sh")
            .args(["-c", LAUNCH, "sh"])
            .arg((limits.memory_mib << 10).to_string())
            .arg(limits.processor_seconds.to_string())
            .arg(driver.path())
            .env_clear()
            .envs(inherited)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let requests = BufReader::new(child.stdout.take().expect("it is piped"));
        let answers = child.stdin.take().expect("it is piped");
        Ok(Interpreter { place, limits, child, requests, answers, _driver: driver })
    }

    pub fn answer(&mut self, text: &str) -> Result<(), InputError> {
        let framed = format!("{}\n{text}", text.len());
        self.answers.write_all(framed.as_bytes()).map_err(|_| self.ended())
    }

    /// `None` at the end of the script.
    pub fn next_event(&mut self) -> Result<Option<TclEvent>, InputError> {
        let words = self.receive().ok_or_else(|| self.ended())?;
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        Ok(Some(match words[..] {
            ["end"] => return Ok(None),
            ["begin", line, name, text] => {
                self.place.line = line.parse().expect("the driver counts lines");
                TclEvent::Begin { name: name.into(), text: text.into() }
            }
            ["call", name, ref arguments @ ..] => TclEvent::Call {
                name: name.into(),
                arguments: arguments.iter().map(|word| word.to_string()).collect(),
            },
            ["variable", name] => TclEvent::Variable { name: name.into() },
            ["failed", message] => TclEvent::Failed { message: message.into() },
            ["unclosed", message] => {
                return Err(self.place.error(unclosed(message), "close it"));
            }
            ["limit", "steps"] => {
                return Err(self.past_limit(&format!("{} Tcl commands", self.limits.commands)));
            }
            ["limit", "value"] => {
                let characters = self.limits.value_characters;
                return Err(self.past_limit(&format!("{characters} characters in one value")));
            }
            _ => {
                let cause = format!("Tcl cannot go on after this: {}", words[1..].join(" "));
                return Err(self.place.error(cause, "leave Tcl's own commands as they are"));
            }
        }))
    }

    pub fn past_limit(&self, limit: &str) -> InputError {
        self.place.error(
            format!("this exceeds the limit of {limit}"),
            "look for a loop that never ends, or a value that keeps growing",
        )
    }

    fn receive(&mut self) -> Option<Vec<String>> {
        let word = |requests: &mut BufReader<ChildStdout>| {
            let mut bytes = vec![0; number(requests)?];
            requests.read_exact(&mut bytes).ok()?;
            Some(String::from_utf8_lossy(&bytes).into_owned())
        };
        (0..number(&mut self.requests)?).map(|_| word(&mut self.requests)).collect()
    }

    /// Why the process is gone before the script's end.
    fn ended(&mut self) -> InputError {
        // It may have sent something unreadable instead, and still be running.
        let _ = self.child.kill();
        if self.child.wait().is_ok_and(|status| status.code() == Some(NOT_FOUND)) {
            return InputError::new(
                "constraints are Tcl, and `tclsh` is not on the PATH",
                "install Tcl 8.5 or later with `apt install tcl` (Debian, Ubuntu), \
                 `dnf install tcl` (Fedora) or `brew install tcl-tk` (macOS)",
            );
        }
        let TclLimits { memory_mib, processor_seconds, .. } = self.limits;
        self.past_limit(&format!(
            "{memory_mib} MiB of memory, of {processor_seconds} s of processor time, or of \
             Tcl's stack"
        ))
    }
}

impl Drop for Interpreter {
    fn drop(&mut self) {
        // It has mostly ended by itself.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn number(requests: &mut impl BufRead) -> Option<usize> {
    let mut line = String::new();
    requests.read_line(&mut line).ok()?;
    line.trim_end().parse().ok()
}

/// Editors leave blanks after the backslash that continues a line.
fn with_clean_continuations(script: &str) -> String {
    let lines = script.lines().map(|line| match line.trim_end() {
        trimmed if trimmed.ends_with('\\') && !trimmed.trim_start().starts_with('#') => trimmed,
        _ => line,
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// Tcl's message on a command that the file's end cuts short, in plainer words.
fn unclosed(message: &str) -> String {
    let openings = [("close-bracket", "`[`"), ("close-brace", "`{`"), ("missing \"", "quote")];
    match openings.iter().find(|(words, _)| message.contains(words)) {
        Some((_, opening)) => format!("this {opening} is never closed"),
        None => format!("this command never ends: {message}"),
    }
}
