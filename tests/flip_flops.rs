//! `mtbf` and `tradeoff`, in real ngspice.

mod common;

use common::{Desk, assert_within, number};
use serde_json::json;

const FLIP_FLOP: &str = include_str!("../cells/flip-flop.sp");
const GATES: &str = include_str!("../cells/gates.sp");

/// τ of the master by other means: two flip-flops stand at their unstable operating point, and a
/// tiny charge sets one of them off.
fn small_signal_tau_ps(desk: &Desk) -> f64 {
    let deck = format!(
        "kick\n{}{FLIP_FLOP}v1 vdd 0 1\nx1 0 vdd q1 p1 vdd 0 DFF_X1\nx2 0 vdd q2 p2 vdd 0 DFF_X1\n\
         .nodeset v(x1.m)=0.48 v(x1.mn)=0.48 v(x2.m)=0.48 v(x2.mn)=0.48\n\
         i1 0 x1.mn pwl(0 0 1p 1n 2p 0)\nb1 gap 0 v=abs(v(x1.mn)-v(x2.mn))\n\
         .options reltol=1e-6 vntol=1e-9\n.tran 0.3p 90p\n\
         .meas tran growth trig v(gap) val=1e-5 rise=last targ v(gap) val=1e-3 rise=1\n.end\n",
        include_str!("../cells/ptm45hp.sp")
    );
    desk.write("kick.sp", deck);
    desk.measure(".", &json!("kick.sp"), "growth") * 1e12 / 100_f64.ln()
}

#[test]
fn the_built_in_flip_flop_resolves_as_its_gain_says_and_upsets_only_an_ordinary_sorter() {
    let desk = Desk::new();
    let summary = desk.run("mtbf --clock 4GHz --data-rate 50MHz --json --out out").exits(0).json();
    assert_within(number(&summary["tau_ps"]), small_signal_tau_ps(&desk), 0.03);
    let latches = summary["latches"].as_array().unwrap();
    let names: Vec<String> =
        latches.iter().map(|it| format!("{}{}", it["latch"], it["data"])).collect();
    assert_eq!(
        names.concat().replace("\"\"", " "),
        "\"master rising master falling slave rising slave falling\""
    );
    let master = &latches[0];
    let exponent = number(&summary["settling_ps"]) / number(&master["tau_ps"]);
    let entered_hz = number(&master["window_ps"]) * 1e-12 * 4e9 * 50e6;
    assert_within(number(&master["mtbf_s"]), exponent.exp() / entered_hz, 0.001);
    assert!(latches.iter().all(|it| number(&it["mtbf_s"]) >= number(&summary["mtbf_s"])));

    // The deck hangs in plain ngspice just as long.
    let rows = desk.rows("out/resolution.csv");
    let own = |row: &&std::collections::HashMap<String, String>| {
        [&row["latch"], &row["data"], &row["captured"]] == ["master", "rising", "true"]
    };
    let deepest_ps: f64 = rows.iter().rfind(own).unwrap()["output_ps"].parse().unwrap();
    assert_within(desk.measure("out", &master["captured_deck"], "delay") * 1e12, deepest_ps, 0.01);
    assert!(deepest_ps > 2.0 * number(&summary["clock_to_output_ps"]));

    let hurried = desk.run("mtbf --clock 50GHz --json --out out").exits(3).json();
    assert!(hurried["mtbf_s"].is_null() && hurried["doubts"].to_string().contains("lower --clock"));
    only_the_containing_sorter_is_right_while_a_register_bit_hangs(&desk);
}

/// `c` clocks on its falling edge, and `a` clears the data unless it is low.
#[test]
fn pins_are_found_and_a_fit_that_is_not_straight_is_refused() {
    let desk = Desk::new();
    let odd = ".subckt odd a d c y VDD VSS\nx1 c ck VDD VSS INV_X1\nx2 d bn VDD VSS INV_X1\n\
               x3 bn a in VDD VSS NOR2_X1\nx4 in ck y yn VDD VSS DFF_X1\n.ends\n";
    desk.write("cells.sp", format!("{GATES}{FLIP_FLOP}{odd}"));
    let summary =
        desk.run("mtbf --cells cells.sp --cell ODD --depth 4 --json --out out").exits(3).json();
    let pins =
        json!({ "clock": "c", "edge": "falling", "data": "d", "output": "y", "held": { "a": 0 } });
    assert_eq!(summary["pins"], pins);
    assert!(summary["tau_ps"].is_null() && summary["mtbf_s"].is_null());
    assert!(summary["doubts"].to_string().contains("not yet straight"), "{summary}");
}

#[test]
fn what_is_no_flip_flop_is_refused() {
    let desk = Desk::new();
    let latch = ".subckt latch d g q VDD VSS\nx1 d g s VDD VSS NAND2_X1\nx2 s g r VDD VSS NAND2_X1\n\
                 x3 s p q VDD VSS NAND2_X1\nx4 r q p VDD VSS NAND2_X1\n.ends\n";
    desk.write("cells.sp", format!("{GATES}{latch}"));
    desk.refuses("mtbf --cells cells.sp --cell latch", &["it is a latch"]);
    desk.refuses("mtbf --cells cells.sp", &["cells.sp has no flip-flop"]);
    desk.refuses("mtbf --cell NAND2_X1", &["holds no state", "such as DFF_X1"]);
    desk.refuses("mtbf --cell DFF_X2", &["has no cell DFF_X2", "DFF_X1"]);
    desk.refuses("mtbf --clock 0", &["such as 800MHz"]);
    desk.refuses("mtbf --vdd 0.5:1.1:0.001", &["limit of 500"]);
}

/// It follows `mtbf` on one desk, where the flip-flop is in the cache.
fn only_the_containing_sorter_is_right_while_a_register_bit_hangs(desk: &Desk) {
    desk.refuses("tradeoff --design gray-tuned", &["does not contain", "such as fast"]);
    let summary = desk.run("tradeoff --bits 2 --json --out out").exits(0).json();
    let [containing, binary, ordinary] = [0, 1, 2].map(|index| &summary["upsets"][index]);
    assert_eq!(containing["input"], ordinary["input"]);
    assert_eq!(containing["error_counts"], 1);
    assert!(number(&binary["error_counts"]) >= 2.0, "the leading bit is worth two: {binary}");
    assert!(number(&containing["hang_ps"]) > 8.0 * number(&summary["flip_flop"]["slave_tau_ps"]));

    let sorter = &summary["sorters"][0];
    let registered_ps = number(&sorter["registered_ps"]);
    assert_within(desk.measure("out", &sorter["deck"], "delay") * 1e12, registered_ps, 0.01);
    assert!(
        registered_ps > number(&sorter["delay_ps"]) + 25.0,
        "a flip-flop takes two FO4 at least"
    );
    // A further stage costs a cycle and four flip-flops.
    let step =
        |key: &str| number(&summary["options"][2][key]) - number(&summary["options"][1][key]);
    assert_within(step("latency_ps"), 1e12 / number(&summary["clock_hz"]), 1e-3);
    assert_within(step("area_um2"), 4.0 * number(&summary["flip_flop"]["area_um2"]), 1e-3);
}
