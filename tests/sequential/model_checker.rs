//! An ABC that is missing, broken or slow never makes a verdict, and never outlives the check.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

use crate::common::{finish, signal, spawn, until};
use crate::trial::{Summary, Trial};

/// Only a proof over many steps shows that its word is held.
fn sound() -> Trial {
    Trial::example("handshake", "sound")
}

fn on_path(program: &str) -> PathBuf {
    let path = std::env::var_os("PATH").unwrap();
    std::env::split_paths(&path).map(|it| it.join(program)).find(|it| it.exists()).unwrap()
}

/// The check, with `script` as its only ABC.
fn check_with(trial: &Trial, script: Option<&str>, options: &str) -> Command {
    let desk = &trial.desk;
    std::fs::create_dir(desk.path("tmp")).unwrap();
    for program in ["sh", "tclsh", "sleep", "rm"] {
        desk.link(&format!("bin/{program}"), on_path(program));
    }
    if let Some(script) = script {
        desk.write("bin/berkeley-abc", format!("#!/bin/sh\n{script}\n"));
        let executable = std::fs::Permissions::from_mode(0o755);
        std::fs::set_permissions(desk.path("bin/berkeley-abc"), executable).unwrap();
    }
    let mut command = desk.command(&trial.line(options));
    command
        .env("PATH", desk.path("bin"))
        .env("TMPDIR", desk.path("tmp"))
        .env("DESK", desk.path(""));
    command
}

#[track_caller]
fn run_with(trial: &Trial, script: Option<&str>, options: &str, status: i32) -> Summary {
    let done = finish(&mut check_with(trial, script, options));
    Summary { json: done.exits(status).json() }
}

#[track_caller]
fn assert_undecided(summary: &Summary, cause: &str) {
    let findings = summary.list("findings");
    assert!(!findings.is_empty());
    for finding in findings {
        assert!(finding["reachable"].is_null() && finding["trace"].is_null(), "{finding:#}");
        assert!(finding["why_undecided"].to_string().contains(cause), "{finding:#}");
    }
}

#[test]
fn without_abc_only_what_one_step_proves_passes() {
    assert_undecided(&run_with(&sound(), None, "", 3), "berkeley-abc");
    let synchroniser = Trial::of("qb", "dff(s, cb, pad); dff(qb, cb, s);");
    run_with(&synchroniser, None, "", 0).has_synchronisers("s:2");
    let faulty = run_with(&Trial::of("qb", "dff(qb, cb, pad);"), None, "", 1);
    assert_eq!(faulty.findings(), ["unsynchronised by pad at qb_reg/D"]);
}

#[test]
fn no_time_for_a_proof_is_no_pass() {
    assert_undecided(&sound().is_undecided("--proof-time 0"), "--proof-time");
}

#[test]
fn an_abc_that_fails_decides_nothing() {
    for script in [
        "kill -SEGV $$",
        "exit 0",
        "echo 'Property proved.'; echo 'Status = 1'; exit 1",
        "echo 'Status = 0'",
    ] {
        assert_undecided(&run_with(&sound(), Some(script), "", 3), "ABC");
    }
}

#[test]
fn a_counterexample_that_does_not_replay_is_not_believed() {
    for frames in ["", "0\\n", "0\\n1111111111111111\\n0000000000000000\\n1111111111111111\\n"] {
        let script = format!("echo 'Status = 0'; printf '{frames}' > goal.cex");
        assert_undecided(&run_with(&sound(), Some(&script), "", 3), "ABC");
    }
}

#[test]
fn an_abc_that_never_ends_is_stopped_at_its_limit() {
    // The two registers are always equal, which no single step shows.
    let twins =
        "dffr(p, cb, p ^ u, rst_b_n); dffr(r, cb, r ^ u, rst_b_n); dff(qb, cb, (p ^ r) & pad);";
    let trial = Trial::of("qb", twins);
    let summary = run_with(&trial, Some("while :; do :; done"), "--proof-time 1", 3);
    assert_undecided(&summary, "--proof-time");
    trial.passes("");
}

fn is_running(pid: &str) -> bool {
    // A zombie has no command line.
    std::fs::read(format!("/proc/{pid}/cmdline")).is_ok_and(|line| !line.is_empty())
}

#[test]
fn no_abc_outlives_a_check_that_is_killed() {
    for name in ["KILL", "INT", "TERM"] {
        let trial = sound();
        let script = "echo $$ >> \"$DESK/pids\"; exec sleep 600";
        let mut check = spawn(&mut check_with(&trial, Some(script), ""));
        let pids = || std::fs::read_to_string(trial.desk.path("pids")).unwrap_or_default();
        until(|| {
            assert!(check.try_wait().unwrap().is_none(), "it ended before it started ABC");
            pids().lines().any(is_running).then_some(())
        });
        signal(name, check.id());
        assert!(!check.wait().unwrap().success(), "{name}");
        until(|| (!pids().lines().any(is_running)).then_some(()));
        until(|| trial.desk.path("tmp").read_dir().unwrap().next().is_none().then_some(()));
    }
}
