//! What clusters do and one node cannot show, against the script `stand_ins/slurm`.

mod common;

use std::process::Command;

use common::{Desk, Done, finish, fixture, signal, spawn, until};

const SMALL: &str = "cells --only INV_X1 --json";

struct Cluster {
    desk: Desk,
}

impl Cluster {
    fn new() -> Cluster {
        let desk = Desk::new();

        for name in ["sbatch", "squeue", "scancel", "scontrol"] {
            desk.link(&format!("bin/{name}"), fixture("stand_ins/slurm"));
        }
        Cluster { desk }
    }

    fn command(&self, line: &str, variables: &[(&str, &str)]) -> Command {
        let path =
            format!("{}:{}", self.desk.path("bin").display(), std::env::var("PATH").unwrap());
        let mut command = self.desk.command(&format!("{line} --executor slurm"));
        command.env("PATH", path).env("DESK", self.desk.path("")).envs(variables.iter().copied());
        command
    }

    fn run(&self, line: &str, variables: &[(&str, &str)]) -> Done {
        finish(&mut self.command(line, variables))
    }

    fn submitted(&self) -> usize {
        (1..).take_while(|id| self.desk.path(format!("job{id}")).exists()).count()
    }

    fn cancelled_first(&self) -> bool {
        self.desk.path("job1/cancelled").exists()
    }
}

/// Runs the small command to its local result, and counts the arrays beyond those it needs.
fn resubmissions(cluster: &Cluster, variables: &[(&str, &str)]) -> usize {
    assert_eq!(
        cluster.run(SMALL, variables).exits(0).stdout,
        Desk::new().run(SMALL).exits(0).stdout
    );
    let smooth = Cluster::new();
    smooth.run(SMALL, &[("FIRST", "run,COMPLETED None")]).exits(0);
    assert!(!smooth.desk.read("calls").contains("scancel"));
    cluster.submitted() - smooth.submitted()
}

#[test]
fn a_job_is_followed_on_its_cluster_whatever_the_users_filters() {
    let variables = [("CLUSTER", "far"), ("SQUEUE_PARTITION", "other")];
    assert_eq!(resubmissions(&Cluster::new(), &variables), 0);
}

#[test]
fn ctrl_c_cancels_the_job_on_its_cluster() {
    let cluster = Cluster::new();
    let variables =
        [("CLUSTER", "far"), ("SCANCEL_PARTITION", "other"), ("FIRST", "PENDING Resources")];
    let run = spawn(&mut cluster.command(SMALL, &variables));
    until(|| cluster.desk.path("job1").exists().then_some(()));
    signal("INT", run.id());
    Done::from(run.wait_with_output().unwrap()).exits(130);
    assert!(cluster.cancelled_first());
}

#[test]
fn a_job_that_is_briefly_unlisted_revoked_or_held_is_waited_for() {
    let steps = ",,REVOKED None,RUNNING None,PENDING JobHeldUser,run,COMPLETED None";
    let cluster = Cluster::new();
    assert_eq!(resubmissions(&cluster, &[("FIRST", steps)]), 0);
    assert!(cluster.desk.read("calls").contains("squeue --federation"));
}

#[test]
fn results_that_show_up_late_are_waited_for() {
    assert_eq!(resubmissions(&Cluster::new(), &[("FIRST", "late,COMPLETED None")]), 0);
}

#[test]
fn the_jobs_of_a_failed_or_parked_task_go_out_again() {
    for (state, cancelled) in
        [("NODE_FAIL None", false), ("PENDING launch failed requeued held", true)]
    {
        let cluster = Cluster::new();
        assert_eq!(resubmissions(&cluster, &[("FIRST", state)]), 1);
        assert_eq!(cluster.cancelled_first(), cancelled);
    }
}

#[test]
fn a_hold_that_stays_is_named_and_not_evaded() {
    let cluster = Cluster::new();
    let done =
        cluster.run("probe M 1 --timeout 0.5", &[("FIRST", "PENDING JobHeldAdmin")]).exits(3);
    assert!(done.stdout.contains("JobHeldAdmin"), "{}", done.stdout);
    assert!(cluster.cancelled_first());
    assert_eq!(cluster.submitted(), 1);
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn arrays_shrink_to_the_submit_limit_and_wait_for_room() {
    let cluster = Cluster::new();
    cluster
        .run("sweep --bits 1 --samples 40 --effort quick", &[("MAX_TASKS", "1"), ("FULL", "4")])
        .exits(0);
    assert!(cluster.desk.read("calls").contains("--array=0-1 "), "no array met the limit");
    let done = Cluster::new().run("probe M 1 --timeout 0.5", &[("MAX_TASKS", "0")]).exits(3);
    assert!(done.stdout.contains("AssocMaxSubmitJobLimit"), "{}", done.stdout);
}

#[test]
fn results_come_back_where_the_cache_cannot_hold_them() {
    let cluster = Cluster::new();
    for byte in 0..=255 {
        cluster.desk.write(&format!("cache/v1/{byte:02x}"), "no folder");
    }
    assert_eq!(resubmissions(&cluster, &[]), 0);
}
