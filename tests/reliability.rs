//! `mtbf --netlist`: the synchronisers of a chip, in real ngspice.

mod common;

use common::{Desk, assert_within, number};
use serde_json::{Value, json};

/// Four synchronisers on one source: two alike, one with gates between its stages, and one whose
/// second stage takes the other edge.
const CHIP: &str = "module chip(input far, near, d, enable, output [5:0] q);
  wire sent, plain, twin, slow, late1, late2, halved, near_n;
  DFF_X1 source (.CK(far), .D(d), .Q(sent));
  DFF_X1 a1 (.CK(near), .D(sent), .Q(plain));
  DFF_X1 a2 (.CK(near), .D(plain), .Q(q[0]));
  DFF_X1 b1 (.CK(near), .D(sent), .Q(twin));
  DFF_X1 b2 (.CK(near), .D(twin), .Q(q[1]));
  DFF_X1 c1 (.CK(near), .D(sent), .Q(slow));
  BUF_X1 hold (.A(slow), .Z(late1));
  AND2_X1 mask (.A1(late1), .A2(enable), .ZN(late2));
  DFF_X1 c2 (.CK(near), .D(late2), .Q(q[2]));
  DFF_X1 d1 (.CK(near), .D(sent), .Q(halved));
  INV_X1 invert (.A(near), .ZN(near_n));
  DFF_X1 d2 (.CK(near_n), .D(halved), .Q(q[3]));
  EXTRA
endmodule";
const IDLE: &str = "assign q[5:4] = 0;";
const CLOCKS: &str =
    "create_clock -name far -period 10 far\ncreate_clock -name near -period 0.5 near\n";
const TYPICAL: &str = "--corner tt --vdd 1 --temp 27 --json --out out";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("chip.v", CHIP.replace("EXTRA", IDLE));
    desk.write("chip.sdc", CLOCKS);
    desk
}

fn mtbf(desk: &Desk, options: &str, status: i32) -> Value {
    desk.run(&format!("mtbf --netlist chip.v {options} {TYPICAL}")).exits(status).json()
}

fn link<'a>(summary: &'a Value, register: &str) -> &'a Value {
    let mut all = summary["synchronisers"].as_array().unwrap().iter();
    all.find(|it| it["register"] == register).unwrap_or_else(|| panic!("{register}: {summary}"))
}

#[test]
fn each_synchroniser_gets_its_own_time_and_the_chip_the_sum_of_their_rates() {
    let desk = desk();
    let summary = mtbf(&desk, "--sdc chip.sdc", 0);
    let [plain, twin, slow, halved] =
        ["plain", "twin", "slow", "halved"].map(|it| link(&summary, it));
    assert_eq!([number(&plain["clock_hz"]), number(&plain["data_rate_hz"])], [2e9, 1e8]);
    assert_eq!(plain["mtbf_s"], twin["mtbf_s"]);
    assert_eq!(summary["flip_flops"].as_array().unwrap().len(), 1, "one cell, and like loads");
    let settling_ps = |link: &Value| number(&link["settling_ps"]);
    assert_within(settling_ps(plain) - settling_ps(halved), 250.0, 1e-3);
    assert!(settling_ps(plain) - settling_ps(slow) > 20.0, "two gates take two FO4");
    assert_within(
        desk.measure("out", &slow["deck"], "delay") * 1e12,
        number(&slow["delay_ps"]),
        0.01,
    );
    let exponent = settling_ps(plain) / number(&plain["tau_ps"]);
    let entered_hz = number(&plain["window_ps"]) * 1e-12 * 2e9 * 1e8;
    assert_within(number(&plain["mtbf_s"]), exponent.exp() / entered_hz, 0.01);
    let rate_hz: f64 =
        [plain, twin, slow, halved].iter().map(|it| 1.0 / number(&it["mtbf_s"])).sum();
    assert_within(number(&summary["mtbf_s"]), 1.0 / rate_hz, 1e-4);
    assert_eq!(summary["weakest"], "halved");
    assert!(
        number(&summary["log10_mtbf_with_further_stage_s"])
            > number(&summary["log10_mtbf_s"]) + 15.0
    );

    let total_s = number(&summary["mtbf_s"]);
    let goal = |share: f64| format!("--sdc chip.sdc --min-mtbf {}s", share * total_s);
    assert_eq!(mtbf(&desk, &goal(0.9), 0)["verdict"], "contained");
    assert_eq!(mtbf(&desk, &goal(1.1), 1)["verdict"], "violated");
    let calm = mtbf(&desk, "--sdc chip.sdc --data-rate 1MHz", 0);
    assert_within(number(&calm["mtbf_s"]), 100.0 * total_s, 1e-3);

    periods_come_from_the_constraints(&desk, total_s);
    no_goal_is_met_by_a_total_that_may_not_be_the_chips(&desk);
}

/// It follows on one desk, where the flip-flop is in the cache.
fn periods_come_from_the_constraints(desk: &Desk, total_s: f64) {
    for constraints in [
        "set_units -time ps\ncreate_clock -name far -period 10000 far\n\
         create_clock -name near -period 500 near",
        "create_clock -name far -period 10 far\ncreate_clock -name near -period 2 near\n\
         create_clock -name test -period 0.5 -add near",
    ] {
        desk.write("other.sdc", constraints);
        assert_within(number(&mtbf(desk, "--sdc other.sdc", 0)["mtbf_s"]), total_s, 1e-3);
    }
    let generated = "create_generated_clock -name fast -source near -multiply_by 2 invert/ZN";
    desk.write("other.sdc", format!("{CLOCKS}{generated}"));
    assert_eq!(number(&link(&mtbf(desk, "--sdc other.sdc", 0), "halved")["clock_hz"]), 4e9);
    let hurried = mtbf(desk, "--sdc chip.sdc --clock 10GHz", 3);
    assert!(hurried["notes"].to_string().contains("--clock replaces the period"), "{hurried}");
    assert!(hurried["mtbf_s"].is_null() && hurried["doubts"].to_string().contains("and has 50 ps"));
}

fn no_goal_is_met_by_a_total_that_may_not_be_the_chips(desk: &Desk) {
    let unclocked = mtbf(desk, "--min-mtbf 1e-9s", 3);
    assert!(unclocked["doubts"].to_string().contains("Give --sdc or --clock"), "{unclocked}");
    let bare = "wire raw; DFF_X1 e1 (.CK(near), .D(sent), .Q(raw));
        DFF_X1 e2 (.CK(near), .D(raw), .Q(q[4])); DFF_X1 e3 (.CK(near), .D(raw), .Q(q[5]));";
    desk.write("chip.v", CHIP.replace("EXTRA", bare));
    let unguarded = mtbf(desk, "--sdc chip.sdc --min-mtbf 1e-9s", 3);
    assert!(
        unguarded["doubts"].to_string().contains("no synchroniser, and are not in the total: e1/D")
    );
    desk.write(
        "chip.v",
        "module chip(input c, d, output q); DFF_X1 r (.CK(c), .D(d), .Q(q)); endmodule",
    );
    assert!(mtbf(desk, "--min-mtbf 1y", 3)["mtbf_s"].is_null());
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn the_slowest_condition_is_taken_and_a_faster_flip_flop_is_named() {
    let desk = desk();
    let gates = include_str!("../cells/gates.sp");
    let own = include_str!("../cells/flip-flop.sp");
    let burdened = own.replace(".ends", "C1 m VSS 1f\nC2 mn VSS 1f\n.ends");
    desk.write("cells.sp", format!("{gates}{burdened}{}", own.replace("DFF_X1", "DFFQ_X1")));
    let run = |options: &str| {
        let line = format!(
            "mtbf --netlist chip.v --sdc chip.sdc --cells cells.sp --json --out out {options}"
        );
        desk.run(&line).exits(0).json()
    };
    let slowest = run("");
    assert_eq!(
        [&slowest["conditions"]["corner"], &slowest["conditions"]["vdd_v"]],
        [&json!("ss"), &json!(0.9)]
    );
    assert_eq!(slowest["mtbf_s"], run("--temp -40,125")["mtbf_s"]);
    let advised = &slowest["replacements"][0];
    assert_eq!(advised["cell"], "DFFQ_X1");
    desk.write("chip.v", CHIP.replace("EXTRA", IDLE).replace("DFF_X1", "DFFQ_X1"));
    let replaced = run(&format!("--temp {}", slowest["conditions"]["temp_c"]));
    assert_within(number(&advised["tau_ps"]), number(&link(&replaced, "halved")["tau_ps"]), 0.1);
}

#[test]
fn options_that_do_not_fit_are_refused() {
    let desk = desk();
    desk.refuses("mtbf --netlist chip.v --min-mtbf 1000", &["with its unit"]);
    desk.refuses("mtbf --min-mtbf 1y", &["--netlist"]);
    desk.refuses("mtbf --netlist chip.v --stages 3", &["--stages"]);
    desk.refuses("mtbf --netlist chip.v --endpoint q", &["whole netlist"]);
    desk.refuses("mtbf --netlist chip.v --cell DFF_X9", &["has no cell DFF_X9"]);
}

#[test]
#[ignore = "needs the samples"]
fn samples_the_fifo_of_tiny_tapeout_has_an_mtbf() {
    let desk = Desk::with_samples();
    let fifo = "s/netlists/tiny-tapeout/cdc_fifo";
    let line = format!(
        "mtbf --netlist {fifo}.v --spef {fifo}.spef --pdk s/pdk/sky130A --clock 50MHz --json"
    );
    let summary = desk.run(&line).exits(0).json();
    let links = summary["synchronisers"].as_array().unwrap();
    assert_eq!(links.len(), 10, "two pointers of five bits");
    assert!(links.iter().all(|it| number(&it["mtbf_s"]) > number(&summary["mtbf_s"])));
    assert_eq!(number(&summary["conditions"]["temp_c"]), -40.0);
}

#[test]
fn no_goal_is_met_beside_a_runt_or_an_uneven_clock() {
    let desk = desk();
    let doubts =
        |desk: &Desk| mtbf(desk, "--sdc chip.sdc --min-mtbf 1e-9s", 3)["doubts"].to_string();
    desk.write("chip.sdc", CLOCKS.replace("0.5 near", "0.5 -waveform {0 0.4} near"));
    let gate = "AND2_X1 gate (.A1(near), .A2(sent), .ZN(gated)); assign q[5] = 0;
        DFF_X1 e1 (.CK(gated), .D(1'b1), .Q(q[4]));";
    desk.write("chip.v", CHIP.replace("EXTRA", gate));
    let doubts = doubts(&desk);
    assert!(doubts.contains("state a waveform: halved"), "{doubts}");
    assert!(doubts.contains("a runt pulse, which no MTBF covers: e1/CK"), "{doubts}");
}
