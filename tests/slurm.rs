//! Against real Slurm. Run these one at a time, under `scripts/with-slurm`.

mod common;

use common::{Desk, Done, cached, signal, until};

const CAMPAIGN: &str = "sweep --bits 2 --samples 40";

/// The tasks in the queue, each as its id and name.
fn queue(desk: &Desk, states: &str) -> Vec<String> {
    desk.tool("squeue", &["--noheader", "--array", "--format=%i %j", "--states", states])
        .lines()
        .map(String::from)
        .collect()
}

#[test]
#[ignore = "needs Slurm"]
fn a_cancelled_task_changes_no_row() {
    let desk = Desk::new();
    desk.run(&format!("{CAMPAIGN} --no-cache --out local")).exits(0);
    let run =
        desk.spawn(&format!("{CAMPAIGN} --executor slurm --sbatch --job-name=mine --out cluster"));
    // Only the largest stage needs all six tasks that an array may have.
    let victim = until(|| {
        let busy = queue(&desk, "PENDING").iter().any(|task| task.contains("_5 "));
        queue(&desk, "RUNNING").pop().filter(|_| busy)
    });
    let (id, name) = victim.split_once(' ').unwrap();
    assert_eq!(name, "mine");
    desk.tool("scancel", &[id]);
    Done::from(run.wait_with_output().unwrap()).exits(0);
    assert!(!queue(&desk, "CANCELLED").is_empty());
    assert_eq!(desk.read("local/points.csv"), desk.read("cluster/points.csv"));
}

#[test]
#[ignore = "needs Slurm"]
fn ctrl_c_cancels_and_the_next_run_resumes() {
    let desk = Desk::new();
    let run = desk.spawn(&format!("{CAMPAIGN} --executor slurm"));
    until(|| (cached(&desk) > 60 && queue(&desk, "PENDING").len() > 1).then_some(()));
    signal("INT", run.id());
    Done::from(run.wait_with_output().unwrap()).exits(130);
    assert!(queue(&desk, "PENDING,RUNNING").is_empty());
    let finished = cached(&desk);
    assert!(desk.run(CAMPAIGN).exits(0).simulations().cached >= finished);
}

#[test]
#[ignore = "needs Slurm"]
fn run_gives_what_local_workers_give() {
    let desk = Desk::new();
    let [local, cluster] = ["local", "slurm"].map(|executor| {
        desk.run(&format!("run --bits 1 --json --no-cache --executor {executor}")).exits(0).stdout
    });
    assert_eq!(local, cluster);
}

#[test]
#[ignore = "needs Slurm"]
fn tasks_that_always_fail_end_inconclusive_and_bad_options_at_once() {
    let desk = Desk::new();
    desk.refuses("run --executor slurm --sbatch=--partition=none", &["partition"]);
    let done = desk
        .run("probe 0M 01 --executor slurm --sbatch=--export=ALL,MCSPICE_LIBNGSPICE=/none.so")
        .exits(3);
    assert!(
        done.stdout.contains("submitted 3 times") && done.stdout.contains("libngspice"),
        "{}",
        done.stdout
    );
}
