//! Sweeps over conditions, and Monte Carlo.

mod common;

use common::{Desk, assert_within, number};

#[test]
fn a_slow_corner_contains_and_too_low_a_supply_does_not() {
    let desk = Desk::new();
    let summary = desk
        .run("sweep --bits 2 --vdd 0.05,0.4,1 --temp -40 --corner ss --json --out out")
        .exits(1)
        .json();
    let points = desk.rows("out/points.csv");
    assert_eq!(
        points.iter().map(|row| row["verdict"].as_str()).collect::<Vec<_>>(),
        ["contained", "contained", "violated"]
    );
    let delay = |row: usize| points[row]["delay_ps"].parse::<f64>().unwrap();
    assert!(delay(1) > 100.0 * delay(0), "below threshold it is far slower");
    assert!(desk.measure("out", &summary["witness"]["deck"], "deviation") > 0.2 * 0.05);
    // `run` agrees on both sides of the lowest supply.
    let lowest = number(&summary["lowest_vdd_v"]);
    desk.run(&format!("run --bits 2 --temp -40 --corner ss --vdd {:.2}", lowest - 0.01)).exits(1);
    desk.run(&format!("run --bits 2 --temp -40 --corner ss --vdd {lowest}")).exits(0);
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn a_point_is_as_strict_as_a_run() {
    let desk = Desk::new();
    let run = desk.run("run --bits 3 --json").exits(0).json();
    let sweep = desk
        .run("sweep --bits 3 --channels 3 --vdd 1 --temp 27 --corner tt --json")
        .exits(0)
        .json();
    assert_eq!(sweep["scope"], "comparator");
    assert_within(
        number(&sweep["points"][0]["circuit_deviation_v"]),
        number(&run["containment"]["worst_deviation_v"]),
        0.05,
    );
}

#[test]
fn a_logical_hazard_fails_every_point() {
    let desk = Desk::new();
    desk.run("sweep --bits 2 --design gray-mux --vdd 0.9,1 --temp 27 --corner tt --out out")
        .exits(1);
    let points = desk.rows("out/points.csv");
    assert_eq!(points.iter().map(|row| &row["verdict"]).collect::<Vec<_>>(), ["violated"; 2]);
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn monte_carlo_is_seeded_independent_of_jobs_and_replayable() {
    let desk = Desk::new();
    desk.run("sweep --bits 2 --samples 6 --jobs 1 --no-cache --out one").exits(0);
    desk.run("sweep --bits 2 --samples 6 --jobs 2 --out two").exits(0);
    assert_eq!(desk.read("one/points.csv"), desk.read("two/points.csv"));
    let samples = desk.rows("one/points.csv");
    assert_eq!(samples.len(), 6);
    assert!(samples.windows(2).all(|pair| pair[0]["delay_ps"] != pair[1]["delay_ps"]));
    desk.run("sweep --bits 2 --sample 4 --out replay").exits(0);
    assert_eq!(desk.rows("replay/points.csv")[0]["delay_ps"], samples[4]["delay_ps"]);
    assert_within(
        desk.measure("replay", &"decks/delay.sp".into(), "delay") * 1e12,
        samples[4]["delay_ps"].parse().unwrap(),
        0.01,
    );
    desk.run("sweep --bits 2 --sample 4 --seed 2 --out other").exits(0);
    assert_ne!(desk.rows("other/points.csv")[0]["delay_ps"], samples[4]["delay_ps"]);
}

#[test]
fn mismatch_breaks_what_holds_without_it() {
    let desk = Desk::new();
    desk.run("sweep --bits 2 --vdd 0.4 --samples 3 --avt 0").exits(0);
    let summary =
        desk.run("sweep --bits 2 --vdd 0.4 --samples 3 --avt 15 --json --out out").exits(1).json();
    assert!(desk.measure("out", &summary["witness"]["deck"], "deviation") > 0.2 * 0.4);
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn a_dry_run_counts_the_jobs_and_leaves_no_files() {
    let desk = Desk::new();
    assert!(
        number(&desk.run("sweep --bits 8 --samples 2000 --dry-run --json").exits(0).json()["jobs"])
            > 100_000.0
    );
    let planned = desk.run("sweep --bits 2 --samples 10 --dry-run --json").exits(0).json();
    assert!(!desk.path("results").exists() && !desk.path("cache").exists());
    assert_within(
        desk.run("sweep --bits 2 --samples 10").exits(0).simulations().total as f64,
        number(&planned["jobs"]),
        0.1,
    );
}
