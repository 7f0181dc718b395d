//! Workers that die, runs that are interrupted, and the cache that they share.

#![cfg(target_os = "linux")]

mod common;

use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command};

use common::{Desk, Done, Simulations, cached, finish, fixture, signal, spawn, until};

fn workers(parent: &Child) -> Vec<String> {
    let threads =
        std::fs::read_dir(format!("/proc/{}/task", parent.id())).into_iter().flatten().flatten();
    let lists: String = threads
        .filter_map(|thread| std::fs::read_to_string(thread.path().join("children")).ok())
        .collect();
    lists.split_whitespace().map(String::from).collect()
}

/// A desk with a libngspice that can be told to fail.
fn faulty_desk() -> Desk {
    let desk = Desk::new();
    desk.tool(
        "cc",
        &["-shared", "-fPIC", "-o", "faulty.so", &fixture("stand_ins/faulty.c"), "-ldl"],
    );
    desk
}

/// Its workers `die` or `hang` at each ngspice command that starts with `at`.
fn faulty(desk: &Desk, line: &str, fault: &str, at: &str) -> Command {
    let mut command = desk.command(line);
    command
        .env("MCSPICE_LIBNGSPICE", desk.path("faulty.so"))
        .env("FAULT", fault)
        .env("FAULT_AT", at);
    command.env("FAULT_MARK", desk.path("reached"));
    command
}

#[test]
fn workers_that_keep_dying_make_the_run_inconclusive() {
    let desk = faulty_desk();
    let line = "run --bits 1 --effort quick --json";
    let summary = finish(&mut faulty(&desk, line, "die", "dc ")).exits(3).json();
    assert_eq!(summary["verdict"], "inconclusive");
    assert!(summary["doubts"][0]["cause"].as_str().unwrap().contains("process died"));
    assert!(cached(&desk) > 0, "the transients went on");
}

#[test]
fn a_time_limit_that_nothing_meets_is_inconclusive_and_names_the_deck() {
    let desk = faulty_desk();
    let run = |line: &str| {
        finish(&mut faulty(&desk, &format!("{line} --timeout 0.01"), "hang", "destroy")).exits(3)
    };
    let done = run("run --bits 2");
    let deck = done.stdout.split_whitespace().find(|word| word.contains(".sp")).unwrap();
    assert!(desk.read(deck.trim_matches(['(', ')', ','])).contains("--timeout"));
    run("compare --bits 2 --design paper");
    run("sweep --bits 2 --vdd 1 --temp 27 --corner tt");
    assert!(!run("cells --only INV_X1").stdout.contains("()"));
    run("probe 0M 01");
}

#[test]
fn an_interrupted_run_leaves_no_worker_and_resumes() {
    let desk = faulty_desk();
    let line = "run --bits 1 --effort quick --jobs 1";
    for name in ["INT", "KILL"] {
        let mut run = spawn(faulty(&desk, line, "hang", "remcirc").env("FAULT_SPARES", "4"));
        until(|| {
            (cached(&desk) > 0 && std::fs::remove_file(desk.path("reached")).is_ok()).then_some(())
        });
        let pids = until(|| Some(workers(&run)).filter(|pids| !pids.is_empty()));
        signal(name, run.id());
        assert!(!until(|| run.try_wait().unwrap()).success());
        let alive = |pid: &String| {
            std::fs::read_to_string(format!("/proc/{pid}/stat"))
                .is_ok_and(|stat| !stat.contains(") Z"))
        };
        until(|| (!pids.iter().any(alive)).then_some(()));
    }
    let finished = cached(&desk);
    assert!(desk.run(line).exits(0).simulations().cached >= finished);
}

#[test]
fn the_library_may_be_named_by_a_relative_path_or_a_bare_name() {
    let desk = faulty_desk();
    for name in ["./faulty.so", "faulty.so", "libngspice.so.0"] {
        finish(desk.command("cells --only INV_X1").env("MCSPICE_LIBNGSPICE", name)).exits(0);
    }
}

fn own_cells(cells: &str, model: &str, options: &str) -> Done {
    let desk = Desk::new();
    let [cells, model] = [cells, model].map(|name| fixture(&format!("cases/engine/{name}")));
    let mut command = desk.command(&format!("cells {options}"));
    let mut run = spawn(command.args(["--cells", &cells, "--model", &model]));
    until(|| run.try_wait().unwrap());
    run.wait_with_output().unwrap().into()
}

#[test]
fn source_stepping_that_creeps_does_not_sit_out_the_time_limit() {
    own_cells("stall.sp", "stall.lib", "--vdd 3.3 --timeout 1e6").exits(0);
}

#[test]
fn model_parameters_that_ngspice_ignores_fail_nothing() {
    let done = own_cells("stall.sp", "ignored-param.lib", "--vdd 1.8 --only inv").exits(0);
    let mut notes = done.stdout.lines().filter(|line| line.starts_with("Note: "));
    assert!(notes.any(|note| note.contains("xl") && note.contains("xw")), "{}", done.stdout);
}

#[test]
fn a_cache_is_as_open_as_the_umask_or_its_group_writable_folder() {
    for (umask, root, folders, entries) in
        [("022", 0o755, "755", "644"), ("077", 0o755, "700", "600"), ("077", 0o2770, "2770", "640")]
    {
        let desk = Desk::new();
        std::fs::create_dir(desk.path("cache")).unwrap();
        std::fs::set_permissions(desk.path("cache"), PermissionsExt::from_mode(root)).unwrap();
        let line = format!("umask {umask}; \"$0\" cells --only INV_X1 --cache-dir cache");
        desk.tool("sh", &["-c", &line, env!("CARGO_BIN_EXE_mcspice")]);
        for (kind, mode) in [("d", folders), ("f", entries)] {
            let found = desk.tool("find", &["cache/v1", "-type", kind, "-printf", "%m\n"]);
            assert!(!found.is_empty() && found.lines().all(|line| line == mode), "{found}");
        }
    }
}

#[test]
fn results_depend_neither_on_jobs_nor_on_a_shared_cache() {
    let desk = Desk::new();
    desk.run("run --bits 2 --jobs 1 --no-cache --out alone").exits(0);
    assert_eq!(cached(&desk), 0);
    let together = ["a", "b"].map(|out| desk.spawn(&format!("run --bits 2 --jobs 3 --out {out}")));
    for run in together {
        Done::from(run.wait_with_output().unwrap()).exits(0);
    }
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
    // Workers have folders of their own, so only an absolute path would show.
    let ran = desk.path("ran");
    desk.write(".spiceinit", format!("echo > \"{}\"\noption temp=300\nquit\n", ran.display()));
    let mut probe = desk.command("probe 0M 01");
    finish(probe.env("HOME", desk.path("")).env("SPICE_USERINIT_DIR", desk.path(""))).exits(0);
    assert!(!ran.exists());
    desk.write("empty.sp", "empty\n.end\n");
    desk.tool("ngspice", &["-b", "empty.sp"]);
    assert!(ran.exists(), "plain ngspice does read the file");
}

#[test]
fn a_dry_run_times_this_machine_or_says_that_it_could_not() {
    let desk = Desk::new();
    let dry = |library: &str| {
        finish(desk.command("run --bits 2 --dry-run").env("MCSPICE_LIBNGSPICE", library))
            .exits(0)
            .stdout
    };
    assert!(!dry("").contains("typical server"));
    assert!(dry("./none.so").contains("typical server"));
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
fn a_full_cache_loses_what_was_used_longest_ago_and_nothing_else() {
    let desk = Desk::new();
    let audit = |vdd: &str, size: &str| {
        desk.run(&format!("cells --only INV_X1 --vdd {vdd} --cache-size {size}"))
            .exits(0)
            .simulations()
    };
    let kilobytes = || {
        let blocks = desk.tool("find", &["cache", "-type", "f", "-printf", "%k\n"]);
        blocks.lines().map(|line| line.parse::<usize>().unwrap()).sum::<usize>()
    };
    let jobs = audit("1.0", "1G").total;
    let limit = kilobytes() * 5 / 2;
    audit("0.9", "1G");
    desk.write("cache/v1/notes.txt", "");
    // The older of the two is used again, and then a third overfills the cache.
    assert_eq!(audit("1.0", "1G"), Simulations { total: jobs, cached: jobs });
    audit("1.1", &format!("{limit}K"));
    assert!(kilobytes() <= limit && desk.path("cache/v1/notes.txt").exists());
    assert_eq!([audit("1.0", "1G").cached, audit("1.1", "1G").cached], [jobs, jobs]);
    assert!(audit("0.9", "1G").cached < jobs);
}

#[test]
fn runs_that_evict_each_others_entries_give_the_same_result() {
    let desk = Desk::new();
    let line = |out: &str| format!("cells --only NAND2_X1,MUX2_X1 --json --out {out}");
    let alone = desk.run(&(line("alone") + " --no-cache")).exits(0).stdout;
    for child in ["a", "b"].map(|out| desk.spawn(&(line(out) + " --cache-size 16K"))) {
        assert_eq!(Done::from(child.wait_with_output().unwrap()).exits(0).stdout, alone);
    }
}
