//! The model checker ABC, as a child process.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use fixedbitset::FixedBitSet;

use super::aig::SequentialCone;
use super::simulator::InputSequence;

const PROGRAMS: [&str; 2] = ["berkeley-abc", "yosys-abc"];
/// The kernel ends ABC at its limit, as ABC's own does not bound every command. A second shell
/// waits on our pipe, which closes however we end, and then removes the folder and stops ABC.
const LAUNCH: &str = r#"
exec 3<&0
(ulimit -c 0; ulimit -t "$3"; exec "$1" -s -c "$2" </dev/null 3<&-) &
checker=$!
(trap '' INT TERM HUP; read -r _ <&3; rm -rf -- "$4"; kill -KILL "$checker") >/dev/null 2>&1 &
guard=$!
wait "$checker"
status=$?
kill -KILL "$guard"
wait "$guard"
exit "$status"
"#;
/// A shell's exit status for a child that SIGKILL or SIGXCPU ended.
const OUT_OF_TIME: [i32; 2] = [128 + 9, 128 + 24];

pub struct Abc {
    program: PathBuf,
}

#[derive(Clone, Copy, PartialEq)]
pub enum AbcEngine {
    /// Bounded model checking. It finds a short trace several times sooner, and proves nothing.
    Search,
    /// Signal correspondence merges the latches that always agree, and PDR decides the rest.
    Proof,
}

pub enum AbcReply {
    Proved,
    Counterexample(InputSequence),
    OutOfTime,
}

impl Abc {
    /// `None` if it is not on the `PATH`.
    pub fn find() -> Option<Abc> {
        let path = std::env::var_os("PATH")?;
        let in_folders =
            |name: &'static str| std::env::split_paths(&path).map(move |it| it.join(name));
        let program = PROGRAMS.into_iter().flat_map(in_folders).find(|it| it.is_file())?;
        Some(Abc { program: std::path::absolute(program).ok()? })
    }

    /// Whether the one output of the cone can ever hold. `input_count` is that of the whole graph.
    pub fn check(
        &self,
        cone: &SequentialCone,
        input_count: usize,
        engine: AbcEngine,
        limit_s: u64,
    ) -> io::Result<AbcReply> {
        let commands = match engine {
            AbcEngine::Search => "bmc3 -F 40 -C 5000",
            AbcEngine::Proof => "scorr; dc2; pdr",
        };
        let script =
            format!("read goal.aig; scleanup; {commands}; print_status; write_cex -a goal.cex");
        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join("goal.aig"), cone.aiger())?;
        let mut child = Command::new("/bin/sh")
            .args(["-c", LAUNCH, "sh"])
            .arg(&self.program)
            .args([script, limit_s.to_string()])
            .arg(folder.path())
            .current_dir(&folder)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        // `wait` would close it, and the guard in `LAUNCH` would then stop ABC.
        let _open_pipe = child.stdin.take();
        let mut printed = Vec::new();
        child.stdout.take().expect("it is piped").read_to_end(&mut printed)?;
        let status = child.wait()?;
        let printed = String::from_utf8_lossy(&printed);
        let says =
            |start: &str| status.success() && printed.lines().any(|it| it.starts_with(start));
        if engine == AbcEngine::Proof && says("Status = 1") && says("Property proved") {
            Ok(AbcReply::Proved)
        } else if says("Status = 0") {
            let stimulus = read_counterexample(&folder.path().join("goal.cex"), cone, input_count)?;
            Ok(AbcReply::Counterexample(stimulus))
        } else if says("Status = -1") || status.code().is_some_and(|it| OUT_OF_TIME.contains(&it)) {
            Ok(AbcReply::OutOfTime)
        } else {
            let last = printed.lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default();
            Err(io::Error::other(format!("it ended with {status} after `{last}`")))
        }
    }
}

/// The file has a line for the latches, and then one for the inputs of each frame.
fn read_counterexample(
    path: &Path,
    cone: &SequentialCone,
    input_count: usize,
) -> io::Result<InputSequence> {
    let text = std::fs::read_to_string(path)?;
    let frames = text.split('#').next().unwrap_or_default().lines().skip(1);
    let frame = |line: &str| {
        let mut values = FixedBitSet::with_capacity(input_count);
        let digits = cone.inputs.iter().zip(line.chars());
        values.extend(digits.filter(|&(_, digit)| digit == '1').map(|(&input, _)| input));
        values
    };
    Ok(frames.map(frame).collect())
}
