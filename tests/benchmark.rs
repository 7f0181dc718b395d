//! The benchmark times only work that was done.

#![cfg(target_os = "linux")]

#[allow(dead_code)]
#[path = "../benches/speed/process.rs"]
mod process;

use std::process::Command;

fn exit_with(status: u8) -> process::ResourceUsage {
    let script = format!("echo the cause >&2; exit {status}");
    process::measure(Command::new("sh").args(["-c", &script])).unwrap()
}

#[test]
fn a_run_without_a_verdict_is_not_timed() {
    assert!(exit_with(1).require_verdict("run").is_ok());
    for status in [2, 3] {
        let error = exit_with(status).require_verdict("run").unwrap_err();
        assert_eq!(error.to_string(), "`run` gave no verdict: the cause");
    }
}

#[test]
fn a_violation_is_not_timed_where_a_pass_is_due() {
    assert!(exit_with(0).require_success("run").is_ok());
    assert!(exit_with(1).require_success("run").is_err());
}
