//! Noise on stable nets, against plain ngspice.

mod campaign;
#[path = "../common/mod.rs"]
mod common;
mod netlist;
mod plain;
mod timing;

use common::{Desk, assert_within, fixture, number};
use netlist::{Netlist, word};
use plain::{FO4_PS, SHARP_PS};
use serde_json::Value;

fn desk_with(netlist: &Netlist) -> Desk {
    let desk = Desk::new();
    desk.write("noisy.v", netlist.verilog());
    desk.write("cells.sp", plain::cells());
    desk
}

/// The command finds that `net` leaves its band, and the witness's deck shows it in plain ngspice.
#[track_caller]
fn violated(desk: &Desk, command: &str, net: usize) -> Value {
    let line = format!("{command} --netlist noisy.v --cells cells.sp --json --out out");
    let summary = desk.run(&line).exits(1).json();
    let witness = &summary["witness"];
    assert_eq!(witness["layer"], "circuit");
    assert!(witness["cause"].as_str().unwrap().starts_with(&format!("w{net} ")), "{witness}");
    let band_v = number(&summary["conditions"]["band_v"]);
    assert!(desk.measure("out", &witness["deck"], "deviation") > band_v);
    summary
}

/// Multiplexers with one select, and behind each a gate that reads one enable line. Gives that line.
fn bus(bits: usize, gate: &'static str) -> (Netlist, usize) {
    let mut netlist = Netlist::new(2 + 2 * bits);
    let enable = netlist.add("INV_X1", &[1]);
    for bit in 0..bits {
        let chosen = netlist.add("MUX2_X1", &[2 + 2 * bit, 3 + 2 * bit, 0]);
        netlist.add(gate, &[enable, chosen]);
    }
    (netlist, enable)
}

#[test]
fn the_word_on_which_a_whole_bus_switches_one_way_is_found() {
    let (netlist, enable) = bus(16, "NAND2_X1");
    let desk = desk_with(&netlist);
    let summary = violated(&desk, "run --fail-fast", enable);
    let worst = word(&format!("M0{}", "01".repeat(16)));
    let plain_v = plain::deviations(&desk, &netlist, &worst, SHARP_PS)[enable];
    assert_within(number(&summary["containment"]["worst_deviation_v"]), plain_v, 0.05);
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn a_sweep_and_exhaustive_effort_find_it_too() {
    let (netlist, enable) = bus(6, "NOR2_X2");
    let desk = desk_with(&netlist);
    violated(&desk, "sweep --vdd 1 --temp 27 --corner tt --band 0.2", enable);
    violated(&desk, "run --effort exhaustive --fail-fast", enable);
}

#[test]
fn a_quiet_circuit_is_cleared_by_estimates_that_plain_ngspice_stays_under() {
    let (netlist, enable) = bus(1, "NAND2_X1");
    let desk = desk_with(&netlist);
    let summary = desk.run("run --netlist noisy.v --json --out out").exits(0).json();
    let counts = ["nets", "nets_cleared", "nets_simulated"].map(|key| &summary["containment"][key]);
    // The multiplexer's output can float, which no estimate covers.
    assert_eq!(counts, [3, 2, 1]);
    let rows = desk.rows("out/noise.csv");
    let row = rows.iter().find(|row| row["net"] == format!("w{enable}")).unwrap();
    let plain_v = ["M001", "M101", "00M0", "01M0"]
        .map(|input| plain::deviations(&desk, &netlist, &word(input), SHARP_PS)[enable])
        .into_iter()
        .fold(0.0, f64::max);
    assert!((plain_v..0.2).contains(&row["estimate_v"].parse().unwrap()), "{plain_v}: {row:?}");
    assert!(desk.read("out/report.html").contains("clears 2 nets"));
    assert!(desk.path("out/noise.svg").exists());
}

#[test]
fn quick_effort_says_beside_its_verdict_what_it_leaves_out() {
    let (netlist, _) = bus(1, "NAND2_X1");
    let desk = desk_with(&netlist);
    for command in ["run", "sweep --vdd 1 --temp 27 --corner tt --samples 1"] {
        let done = desk.run(&format!("{command} --netlist noisy.v --effort quick")).exits(0);
        assert!(
            done.stdout.contains("may leave the band on an input that was not tried"),
            "{}",
            done.stdout
        );
    }
}

#[test]
fn the_resistance_behind_a_pass_gate_counts() {
    let mut netlist = Netlist::new(4);
    let held = netlist.add("PASSOUT", &[0, 1, 2]);
    for _ in 0..2 {
        netlist.add("NAND2_X2", &[held, 3]);
    }
    let desk = desk_with(&netlist);
    let plain_v = plain::deviations(&desk, &netlist, &word("000M"), SHARP_PS)[held];
    violated(&desk, &format!("run --fail-fast --band {}", 0.95 * plain_v), held);
}

/// Each bit has two readers, of which the data let one switch: more worst inputs than the budget.
fn undecidable_bus() -> Netlist {
    let mut netlist = Netlist::new(2 + 8);
    let enable = netlist.add("INV_X1", &[1]);
    for data in 2..netlist.inputs {
        for steering in ["NAND2_X1", "NOR2_X1"] {
            let moving = netlist.add(steering, &[0, data]);
            netlist.add("NAND2_X1", &[enable, moving]);
        }
    }
    netlist
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn a_net_with_more_bad_inputs_than_the_budget_is_a_doubt_near_its_band() {
    let desk = desk_with(&undecidable_bus());
    let summary = desk.run("run --netlist noisy.v --band 0.14 --json").exits(3).json();
    let cause = summary["doubts"][0]["cause"].as_str().unwrap();
    assert!(cause.contains("w10") && cause.contains("neither cleared nor simulated"), "{cause}");
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn wide_readers_that_a_deck_lacks_leave_no_doubt() {
    let desk = Desk::new();
    let done = desk.run(&format!("run --netlist {} --json", fixture("cases/noise/absent-pins.v")));
    assert_eq!(done.json()["doubts"], serde_json::json!([]));
}

#[test]
fn a_cell_gets_the_sharpest_edge_of_its_library() {
    let desk = Desk::new();
    let line = format!(
        "cells --cells {} --only NAND2C --json --out out",
        fixture("cases/noise/coupled.sp")
    );
    let summary = desk.run(&line).exits(1).json();
    assert!(desk.measure("out", &summary["witness"]["deck"], "deviation") > 0.2);
}

#[test]
fn the_sharpest_edge_is_no_slower_than_a_strong_driver_makes_it() {
    let desk = Desk::new();
    let summary = desk.run("cells --only INV_X1 --json").exits(0).json();
    let stated_ps = number(&summary["conditions"]["sharpest_edge_ps"]);
    let models = std::fs::read_to_string("cells/ptm45hp.sp").unwrap();
    let measure = |name: &str, edge: &str, [from, to]: [f64; 2]| {
        format!(".meas tran {name} trig v(y) val={from} {edge}=1 targ v(y) val={to} {edge}=1\n")
    };
    desk.write(
        "edge.sp",
        format!(
            "edge\n{models}{}vdd vdd 0 1\nvin a 0 pwl(0 0 10p 0 20p 1 60p 1 70p 0)\n\
             x1 a b vdd 0 INV_X8\nx2 b y vdd 0 INV_X8\nx3 y z vdd 0 INV_X1\n.tran 0.05p 120p\n\
             {}{}.end\n",
            plain::cells(),
            measure("up", "rise", [0.3, 0.7]),
            measure("down", "fall", [0.7, 0.3]),
        ),
    );
    let [up_s, down_s] = ["up", "down"].map(|name| desk.measure("", &"edge.sp".into(), name));
    let plain_ps = up_s.min(down_s) * 1e12 / 0.4;
    assert!(stated_ps <= plain_ps && plain_ps < FO4_PS / 2.0, "{stated_ps} against {plain_ps}");
}
