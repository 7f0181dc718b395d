//! `--pdk`, `--liberty`, `--lef` and the loads, on a made-up process.

mod common;

use std::fs;

use common::{Desk, Done, assert_within, finish, number};
use serde_json::{Value, json};

const LIBERTY: &str = include_str!("cases/technology/plain.liberty");
const CELLS: &str = include_str!("cases/technology/plain.sp");
const MODELS: &str = include_str!("cases/technology/sections.lib");
const PLAIN: &str = "--cells t/plain.sp --model t/plain.lib";
const OWN: &str = "version = 1\nvdd = 1.6\ncorners = ['ss']\nmodels = ['../t/sections.lib']\n\
                   cells = [['gone.sp', '../t/plain.sp']]\noutput_load_ff = 7\n";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.link("t", common::fixture("cases/technology"));
    desk
}

/// The made-up process, where open_pdks would put sky130.
fn install(desk: &Desk, root: &str) {
    let cells = format!("{root}/libs.ref/sky130_fd_sc_hd");
    let liberty = format!("{cells}/lib/sky130_fd_sc_hd__tt_025C_1v80.lib");
    desk.write(&format!("{root}/libs.tech/ngspice/sky130.lib.spice"), MODELS);
    desk.write(&format!("{cells}/spice/sky130_fd_sc_hd.spice"), CELLS);
    desk.write(&liberty, LIBERTY);
    desk.tool("gzip", &[&liberty]);
}

fn inverter(desk: &Desk, options: &str) -> Value {
    desk.run(&format!("cells --only inv --json {options}")).exits(0).json()
}

#[test]
fn an_installation_is_found_by_directory_or_by_name() {
    let desk = desk();
    let export = |pdk: &str, root: &str| -> Done {
        let mut command = desk.command(&format!("export --bits 2 --format verilog --pdk {pdk}"));
        finish(command.env("PDK_ROOT", root).env("HOME", desk.path("home")))
    };
    install(&desk, "pdks/sky130A");
    for (pdk, root) in [("pdks/sky130A", ""), ("pdks", ""), ("SKY130a", "pdks")] {
        assert!(export(pdk, root).exits(0).stdout.contains("and2"), "{pdk}");
    }
    assert!(export("sky130B", "pdks").exits(2).stderr.contains("not installed under pdks, "));
    install(&desk, "home/.volare/sky130B");
    export("sky130B", "pdks").exits(0);
    install(&desk, "pdks/sky130B");
    for (pdk, cause) in [
        ("pdks", "holds sky130A and sky130B"),
        ("t", "holds no PDK"),
        ("gf180", "did you mean gf180mcu"),
    ] {
        assert!(export(pdk, "").exits(2).stderr.contains(cause), "{pdk}");
    }
    fs::remove_dir_all(desk.path("pdks/sky130A/libs.ref")).unwrap();
    assert!(export("pdks/sky130A", "").exits(2).stderr.contains("lacks pdks/sky130A/libs.ref/"));
}

#[test]
fn check_says_when_it_cannot_read_the_transistors() {
    let desk = desk();
    install(&desk, "kit");
    desk.write("m.v", "module m(input a, b, output y); assign y = a & b; endmodule");
    let is_noted = || {
        let printed = desk.run("check --netlist m.v --pdk kit").exits(0).stdout;
        printed.contains("the transistors cannot be read")
    };
    assert!(!is_noted());
    desk.write("kit/libs.ref/sky130_fd_sc_hd/spice/sky130_fd_sc_hd.spice", ".include gone.sp\n");
    assert!(is_noted());
}

#[test]
fn a_pdk_sets_what_no_other_option_does() {
    let desk = desk();
    install(&desk, "kit");
    let summary = inverter(&desk, "--pdk kit");
    let conditions = &summary["conditions"];
    let cell = &summary["cells"][0];
    assert_eq!(
        json!([conditions["pdk"], conditions["vdd_v"], cell["area_um2"], cell["area_source"]]),
        json!(["sky130A", 1.8, 10.0, "library"])
    );
    assert!(summary["notes"].to_string().contains("lacks sky130_fd_sc_hd.lef"));
    desk.write("low.lib", LIBERTY.replace("1.8", "1.5"));
    desk.write("own.lef", "MACRO inv\n SIZE 2 BY 3 ;\nEND inv\n");
    let summary = inverter(&desk, "--pdk kit --liberty low.lib --lef own.lef --corner ss");
    let conditions = &summary["conditions"];
    let cell = &summary["cells"][0];
    assert_eq!(
        json!([conditions["corner"], conditions["vdd_v"], cell["area_um2"]]),
        json!(["ss", 1.5, 6.0])
    );
}

#[test]
fn a_file_describes_a_pdk_of_ones_own() {
    let desk = desk();
    desk.write("kit/own.toml", OWN);
    let line = "sweep --pdk kit/own.toml --bits 1 --temp 27 --vdd 1.6 --effort quick --out out";
    desk.run(line).exits(0);
    let corners: Vec<_> =
        desk.rows("out/points.csv").iter().map(|row| row["corner"].clone()).collect();
    assert_eq!(corners, ["ss"]);
    let conditions = &inverter(&desk, "--pdk kit/own.toml")["conditions"];
    assert_eq!(
        json!([conditions["corner"], conditions["vdd_v"], conditions["output_load_ff"]]),
        json!(["ss", 1.6, 7.0])
    );
    for (old, new, causes) in [
        ("version = 1", "version = 2\nnew = 1", ["own.toml:1:", "version 2"]),
        ("version = 1", "", ["own.toml:1:", "`version`"]),
        ("vdd =", "supply =", ["own.toml:2:", "`supply`"]),
        ("1.6", "1600", ["own.toml:2:", "outside"]),
        ("1.6", "1,6", ["own.toml:2:", "help:"]),
        ("['../t/sections.lib']", "[]", ["own.toml:4:", "empty"]),
        ("plain.sp", "lost.sp", ["gone.sp or ", "lost.sp"]),
    ] {
        desk.write("kit/own.toml", OWN.replace(old, new));
        desk.refuses("cells --pdk kit/own.toml", &causes);
    }
}

#[test]
fn a_liberty_function_that_the_transistors_lack_never_passes() {
    let desk = desk();
    let audit = format!("cells {PLAIN} --liberty x.lib --only and2");
    desk.write("x.lib", LIBERTY);
    desk.run(&audit).exits(0);
    for (old, new, how) in [
        ("\"a b\"", "\"a b'\"", "it gives y=1 for a=1 b=0"),
        ("(b, a)", "(b, a, c)", "it has the inputs b a c, not a b"),
        ("\"a b\"", "\"a\"; three_state : \"b\"", "no combinational cell"),
    ] {
        desk.write("x.lib", LIBERTY.replace(old, new));
        assert!(desk.run(&audit).exits(3).stdout.contains(how), "{how}");
        desk.refuses(&format!("export --bits 2 {PLAIN} --liberty x.lib"), &["AND2", how]);
    }
    // Without its pull-down it looks like a filler, which an audit would pass over.
    desk.write("x.lib", LIBERTY.replace("(or2)", "(lost)"));
    desk.write("lost.sp", ".subckt lost vdd vss\n.ends\n");
    let done = desk.run(&format!("cells {PLAIN} --cells lost.sp --liberty x.lib --only lost"));
    assert!(done.exits(3).stdout.contains("x.lib gives it a logic function"));
}

#[test]
fn mapping_heeds_the_marks() {
    let desk = desk();
    let other = &CELLS[CELLS.find(".subckt or2").unwrap()..];
    desk.write("other.sp", other.replace("or2", "other"));
    let export = |mark: &str, cells: &str| {
        desk.write("x.lib", LIBERTY.replace("area : 30;", &format!("area : 1; {mark} : true;")));
        desk.run(&format!("export --bits 2 --format verilog {PLAIN} {cells} --liberty x.lib"))
    };
    let takes_it = |mark: &str, cells: &str| export(mark, cells).exits(0).stdout.contains(" or2 ");
    assert!(takes_it("unmarked", "--cells other.sp"));
    for mark in ["dont_use", "is_isolation_cell", "is_level_shifter", "is_clock_cell"] {
        assert!(!takes_it(mark, "--cells other.sp"), "{mark}");
    }
    assert!(takes_it("is_clock_cell", ""));
    assert!(export("dont_use", "").exits(2).stderr.contains("or2 is `dont_use`"));
}

#[test]
fn the_proxy_and_the_loads_follow_the_process() {
    let desk = desk();
    let summary = inverter(&desk, "--cells t/area.sp --model t/plain.lib --vdd 1.8");
    assert_within(number(&summary["cells"][0]["area_um2"]), 2.2 * 4.0, 0.1);
    assert_eq!(summary["cells"][0]["area_source"], "proxy");
    assert_within(number(&summary["conditions"]["output_load_ff"]), 8.0, 0.1);
    let run = |options: &str| {
        desk.run(&format!("run --bits 1 --effort quick --json {options}")).exits(0).json()
    };
    let usual = run("");
    let loaded = run("--output-load 20f --wire-load 0");
    let loads =
        |it: &Value| json!([it["conditions"]["wire_load_ff"], it["conditions"]["output_load_ff"]]);
    assert_eq!([loads(&usual), loads(&loaded)], [json!([0.2, 2.0]), json!([0.0, 20.0])]);
    let delay_ps = |it: &Value| number(&it["delay"]["measured_ps"]);
    assert!(delay_ps(&loaded) > 1.5 * delay_ps(&usual));
    assert!(desk.run("export --bits 2 --wire-load 3f").exits(0).stdout.contains("vss 3.00e-15"));
}

#[test]
fn cells_that_fail_on_0_and_1_get_no_verdict_on_m() {
    let desk = desk();
    let model = "--model t/longer-node.lib --json --out out";
    for command in ["run --bits 2 --effort quick", "cells --only INV_X1,AND2_X1"] {
        let summary = desk.run(&format!("{command} {model}")).exits(3).json();
        let doubt = &summary["doubts"][0];
        assert!(
            ["plain 0 and 1", "--length"].iter().all(|it| doubt["cause"].to_string().contains(it))
        );
        assert!(desk.measure("out", &doubt["deck"], "deviation") > 0.2);
    }
    assert!(desk.rows("out/cells.csv").iter().all(|row| row["verdict"] == "inconclusive"));
    desk.run(&format!("cells --only INV_X1,AND2_X1 --length 65n {model}")).exits(0);
    let sweep = desk.run(&format!("sweep --bits 1 --vdd 1 --temp 27 --corner tt {model}")).json();
    assert!(sweep["notes"].to_string().contains("nominal 1 V, the cells fail on plain 0 and 1"));
    // A hazard in the logic needs no transistors.
    desk.run(&format!("run --bits 2 --design binary --effort quick {model}")).exits(1);
    // This inverter works, and fails only near the edges of so wide a band.
    desk.write("skewed.sp", CELLS.replace("w=1u", "w=20u"));
    let done =
        desk.run("cells --cells skewed.sp --model t/plain.lib --vdd 1.8 --band 0.45 --only inv");
    assert!(done.exits(1).stdout.contains("Failing on plain 0 and 1, with no M on any pin: inv"));
}
