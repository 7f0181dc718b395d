//! Workers that die, runs that are interrupted, and the cache that they share.

#![cfg(target_os = "linux")]

mod common;

use std::process::Child;

use common::{Desk, Done, cached, signal, until};

fn workers(parent: &Child) -> Vec<String> {
    let threads =
        std::fs::read_dir(format!("/proc/{}/task", parent.id())).into_iter().flatten().flatten();
    let lists: String = threads
        .filter_map(|thread| std::fs::read_to_string(thread.path().join("children")).ok())
        .collect();
    lists.split_whitespace().map(String::from).collect()
}

#[test]
fn workers_that_keep_dying_make_the_run_inconclusive() {
    let desk = Desk::new();
    let mut run = desk.spawn("run --bits 3 --json --out out");
    until(|| (cached(&desk) > 5).then_some(()));
    until(|| {
        workers(&run).iter().for_each(|pid| signal("KILL", pid));
        run.try_wait().unwrap()
    });
    let summary = Done::from(run.wait_with_output().unwrap()).exits(3).json();
    assert_eq!(summary["verdict"], "inconclusive");
    assert!(summary["doubts"][0]["cause"].as_str().unwrap().contains("failed twice"));
}

#[test]
fn a_time_limit_that_nothing_meets_is_inconclusive_and_names_the_deck() {
    let desk = Desk::new();
    let done = desk.run("run --bits 2 --timeout 0.001").exits(3);
    let deck = done.stdout.split_whitespace().find(|word| word.contains(".sp")).unwrap();
    assert!(desk.read(deck.trim_matches(['(', ')', ','])).contains("--timeout"));
    desk.run("compare --bits 2 --design paper --timeout 0.001").exits(3);
    desk.run("sweep --bits 2 --vdd 1 --temp 27 --corner tt --timeout 0.001").exits(3);
    desk.run("cells --only INV_X1 --timeout 0.001").exits(3);
    desk.run("probe 0M 01 --timeout 0.001").exits(3);
}

#[test]
fn an_interrupted_run_leaves_no_worker_and_resumes() {
    let desk = Desk::new();
    for (name, finished) in [("INT", 10), ("KILL", 40)] {
        let mut run = desk.spawn("run --bits 3");
        let pids = until(|| {
            Some(workers(&run)).filter(|pids| !pids.is_empty() && cached(&desk) >= finished)
        });
        signal(name, run.id());
        assert!(!run.wait().unwrap().success());
        let alive = |pid: &String| {
            std::fs::read_to_string(format!("/proc/{pid}/stat"))
                .is_ok_and(|stat| !stat.contains(") Z"))
        };
        until(|| (!pids.iter().any(alive)).then_some(()));
    }
    let finished = cached(&desk);
    assert!(desk.run("run --bits 3").exits(0).simulations().1 >= finished);
}

#[test]
fn results_depend_neither_on_jobs_nor_on_a_shared_cache() {
    let desk = Desk::new();
    desk.run("run --bits 2 --jobs 1 --no-cache --out alone").exits(0);
    assert_eq!(cached(&desk), 0);
    let together = ["a", "b"].map(|out| desk.spawn(&format!("run --bits 2 --jobs 3 --out {out}")));
    together.into_iter().for_each(|run| drop(Done::from(run.wait_with_output().unwrap()).exits(0)));
    for file in ["summary.json", "trials.csv", "delay.csv", "report.html", "decks/delay.sp"] {
        for out in ["a", "b"] {
            assert!(
                desk.read(&format!("alone/{file}")) == desk.read(&format!("{out}/{file}")),
                "{file}"
            );
        }
    }
}

#[test]
fn start_up_files_change_nothing() {
    let desk = Desk::new();
    desk.write(".spiceinit", "shell touch ran\noption temp=300\nquit\n");
    desk.run("probe 0M 01").exits(0);
    assert!(!desk.path("ran").exists());
}

#[test]
fn a_missing_library_says_what_to_install() {
    let desk = Desk::new();
    let output = desk
        .command("run --bits 2")
        .env("MCSPICE_LIBNGSPICE", desk.path("none.so"))
        .output()
        .unwrap();
    assert!(Done::from(output).exits(2).stderr.contains("apt install libngspice0"));
}

#[test]
fn the_benchmark_does_not_time_a_run_that_failed() {
    let desk = Desk::new();
    let mut bench = desk.command("internal bench quick");
    let output = bench.env("MCSPICE_LIBNGSPICE", desk.path("none.so")).output().unwrap();
    assert!(Done::from(output).exits(2).stderr.contains("`run --bits 8` was not contained"));
}
