//! `mtbf` and `tradeoff`, in real ngspice.

mod common;

use common::{Desk, assert_within, number};
use serde_json::{Value, json};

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
fn the_built_in_flip_flop_resolves_as_its_gain_says() {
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

    let exponent = number(&summary["settling_ps"]) / number(&summary["effective_tau_ps"]);
    let entered_hz = number(&summary["effective_window_ps"]) * 1e-12 * 4e9 * 50e6;
    assert_within(number(&summary["mtbf_s"]), exponent.exp() / entered_hz, 0.001);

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
    let latch = ".subckt latch d g q VDD VSS\nx1 d g s VDD VSS NAND2_X1\n\
        x2 s g r VDD VSS NAND2_X1\nx3 s p q VDD VSS NAND2_X1\nx4 r q p VDD VSS NAND2_X1\n.ends\n";
    desk.write("cells.sp", format!("{GATES}{latch}"));
    desk.refuses("mtbf --cells cells.sp --cell latch", &["it is a latch"]);
    desk.refuses("mtbf --cells cells.sp", &["cells.sp has no flip-flop"]);
    desk.refuses("mtbf --cell NAND2_X1", &["holds no state", "such as DFF_X1"]);
    desk.refuses("mtbf --cell DFF_X2", &["has no cell DFF_X2", "DFF_X1"]);
    desk.refuses("mtbf --clock 0", &["such as 800MHz"]);
    desk.refuses("mtbf --vdd 0.5:1.1:0.001", &["limit of 500"]);
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn containment_saves_cycles_only_at_a_fast_clock_and_only_if_a_bit_may_hang() {
    let desk = Desk::new();
    desk.refuses("tradeoff --design gray-tuned", &["does not contain", "such as fast"]);
    let summary = desk.run("tradeoff --bits 2 --json --out out").exits(0).json();
    let [containing, binary] = [0, 1].map(|index| &summary["upsets"][index]);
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

    // At 1 GHz the sorter leaves over 800 ps of its cycle, or 80 τ, and one register will do.
    let [usual, fastest] = [0, 1].map(|index| &summary["clocks"][index]);
    assert_eq!((number(&usual["clock_hz"]), &usual["cycles_saved"]), (1e9, &json!(0)));
    assert!(number(&usual["options"][1]["log10_mtbf_s"]) > 25.0, "{usual}");
    assert!(number(&fastest["cycles_saved"]) >= 2.0, "{fastest}");
    let cycles_for_a_year = |design: &str| {
        let lasts = |it: &&Value| it["design"] == design && it["log10_mtbf_s"].as_f64() > Some(7.5);
        number(&fastest["options"].as_array().unwrap().iter().find(lasts).unwrap()["stages"])
    };
    assert!(cycles_for_a_year("fast") >= cycles_for_a_year("binary"));
    let hurried = desk.run("tradeoff --bits 2 --clock 20GHz --json --out out").exits(3).json();
    assert!(hurried["doubts"].to_string().contains("lower --clock"));
}

/// Where the second of three flip-flops stands when the third needs it, if the data falls `late_ps`
/// after an edge of the clock.
fn second_stage_v(desk: &Desk, period_ps: f64, wire: &str, late_ps: f64) -> f64 {
    // Formulas have no corners, so the time steps stay where they are.
    let ramp = |middle: String| format!("min(1,max(0,(time*1e12-({middle}))/19.5+0.5))");
    let pulse = |cycle: f64| {
        let [rise, fall] = [0.0, 0.5].map(|phase| ramp(format!("{}", (cycle + phase) * period_ps)));
        format!("{rise}-{fall}")
    };
    let stage = |at: usize| {
        let next = at + 1;
        format!(
            "x{at} q{at} ck q{next} n{at} vdd 0 DFF_X1\nc{at} q{next} 0 {wire}\n\
             .ic v(x{at}.sn)=0 v(x{at}.s)=1\n"
        )
    };
    let deck = format!(
        "chain\n{}{FLIP_FLOP}v1 vdd 0 1\nbck ck 0 v={}+{}\nvat at 0 {}\nbd q0 0 v=1-{}\n{}\
         .options trtol=1e9 reltol=1e-5 vntol=1e-7 itl4=100\n.tran 2p {}p 0 2p\n\
         .meas tran level find v(q2) at={}p\n.end\n",
        include_str!("../cells/ptm45hp.sp"),
        pulse(0.5),
        pulse(1.5),
        period_ps / 2.0 + late_ps,
        ramp("v(at)".into()),
        (0..3).map(stage).collect::<String>(),
        2.5 * period_ps,
        2.5 * period_ps - 16.0,
    );
    desk.write("chain.sp", deck);
    desk.measure(".", &json!("chain.sp"), "level")
}

/// The range of data times, in picoseconds, that leave `level` between 0.2 and 0.8 V.
fn undecided_ps(level: impl Fn(f64) -> f64) -> f64 {
    let mut early_ps = -40.0;
    let mut late_ps = 20.0;
    let inside_ps = loop {
        let middle_ps = (early_ps + late_ps) / 2.0;
        assert!(early_ps < middle_ps && middle_ps < late_ps, "the chain never hangs");
        match level(middle_ps) {
            ..0.2 => early_ps = middle_ps,
            0.8.. => late_ps = middle_ps,
            _ => break middle_ps,
        }
    };
    let edge_ps = |mut outside_ps: f64| {
        let mut within_ps = inside_ps;
        for _ in 0..9 {
            let middle_ps = (outside_ps + within_ps) / 2.0;
            match level(middle_ps) {
                0.2..0.8 => within_ps = middle_ps,
                _ => outside_ps = middle_ps,
            }
        }
        within_ps
    };
    edge_ps(late_ps) - edge_ps(early_ps)
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn three_stages_fail_a_little_more_often_than_a_real_chain() {
    let desk = Desk::new();
    for (period_ps, wire) in [(125.0, "0.2f"), (125.0, "2f"), (160.0, "0.2f")] {
        let window_s = 1e-12 * undecided_ps(|at_ps| second_stage_v(&desk, period_ps, wire, at_ps));
        let clock_hz = 1e12 / period_ps;
        let real_s = 1.0 / (window_s * clock_hz * 1e8);
        let options = format!("--clock {clock_hz} --data-rate 100MHz --wire-load {wire}");
        let summary =
            desk.run(&format!("mtbf --stages 3 {options} --json --out out")).exits(0).json();
        let ratio = real_s / number(&summary["mtbf_s"]);
        println!(
            "{period_ps} ps, {wire}: the chain gives {real_s:.3e} s, {ratio:.2} times as much"
        );
        assert!((1.0..5.0).contains(&ratio), "{ratio} at {period_ps} ps and {wire}");
    }
}
