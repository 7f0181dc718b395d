//! `check DIR` on the folders that implementation flows leave.

mod common;

use common::{Desk, assert_noted, finish};
use serde_json::{Value, json};

const CELLS: &str = r#"library (cells) {
  cell (flop) { ff (IQ, IQN) { next_state : "D"; clocked_on : "CK"; }
    pin (D, CK) { direction : input; } pin (Q) { direction : output; function : "IQ"; } }
  cell (glitch) { pin (A, B) { direction : input; } pin (Y) { direction : output; function : "A & !B"; } }
}"#;
/// `capture` can glitch unless `a` and `b` are one domain. The second module could be the top too.
const NETLIST: &str = "module chip(input a, b, d, output q);
  flop launch (.CK(a), .D(d), .Q(x)); glitch g (.A(x), .B(x), .Y(y)); flop capture (.CK(b), .D(y), .Q(q));
endmodule\n";
const SPARE: &str = "module spare(input a, output y); assign y = a; endmodule";
const APART: &str = "create_clock -name a -period 10 [get_ports a]\n\
    create_clock -name b -period 10 [get_ports b]\n";
const TOGETHER: &str = "set_clock_groups -asynchronous -group {a b}\n";

fn configuration(desk: &Desk, design: &str) -> Value {
    desk.write("kit/cells.lib", CELLS);
    json!({
        "DESIGN_NAME": design, "PDK": "own", "CLOCK_PORT": ["a", "b"], "CLOCK_PERIOD": 10, "CLOCK_NET": null,
        "LIB": { "*_tt": [desk.path("kit/cells.lib")] },
    })
}

fn librelane(desk: &Desk, run: &str, sdc: &str) {
    desk.write(&format!("{run}/resolved.json"), configuration(desk, "chip").to_string());
    desk.write(&format!("{run}/final/nl/chip.nl.v"), format!("{NETLIST}{SPARE}"));
    desk.write(&format!("{run}/final/sdc/chip.sdc"), sdc);
}

#[track_caller]
fn check(desk: &Desk, options: &str, status: i32) -> Value {
    desk.run(&format!("check --rules hazard --json --out out {options}")).exits(status).json()
}

#[test]
fn a_run_of_librelane_is_found_from_above_and_from_inside() {
    let desk = Desk::new();
    librelane(&desk, "design/runs/first", APART);
    for folder in ["design", "design/runs/first", "design/runs/first/final"] {
        let summary = check(&desk, folder, 1);
        assert_eq!(
            [&summary["circuit"], &summary["hazards"][0]["endpoint"]],
            ["chip", "capture/D"]
        );
    }
    assert_noted(
        &check(&desk, "design/runs/first", 1),
        "From the results of LibreLane or OpenLane 2: the netlist final/nl/chip.nl.v; \
         the constraints final/sdc/chip.sdc; the cells of cells.lib.",
    );
    librelane(&desk, "design/runs/second", &format!("{APART}{TOGETHER}"));
    check(&desk, "design/runs/second", 0);
    desk.refuses("check design", &["holds 2 runs", "design/runs/first or design/runs/second"]);
}

#[test]
fn options_go_before_the_flows_own_choices() {
    let desk = Desk::new();
    librelane(&desk, "run", APART);
    desk.write("own.sdc", format!("{APART}{TOGETHER}"));
    let summary = check(&desk, "run --sdc own.sdc", 0);
    assert!(!summary["notes"].to_string().contains("chip.sdc"));
    desk.write("spare.sdc", "create_clock -period 10 a");
    assert_eq!(check(&desk, "run --top spare --sdc spare.sdc", 0)["registers"], 0);
    check(&desk, "run --tie launch=0", 0);
    desk.refuses("check run --design fast", &["cannot be used with"]);
    desk.refuses("check --sdc own.sdc", &["--netlist"]);
}

#[test]
fn the_sdc_file_reads_the_flows_configuration() {
    let desk = Desk::new();
    let sdc = "foreach port $::env(CLOCK_PORT) { create_clock -name $port -period $::env(CLOCK_PERIOD) $port }
        if {$::env(CLOCK_PERIOD) > 5 && ![info exists ::env(CLOCK_NET)]} {
            set_clock_groups -asynchronous -group $::env(CLOCK_PORT)
        }";
    librelane(&desk, "run", sdc);
    check(&desk, "run", 0);
    check(&desk, "run --sdc-env CLOCK_PERIOD=1", 1);
}

#[test]
fn the_flows_macros_and_installed_pdk_are_taken() {
    let desk = Desk::new();
    librelane(&desk, "run", APART);
    let library = "installed/sky130A/libs.ref/sky130_fd_sc_hd";
    desk.write(
        &format!("{library}/lib/sky130_fd_sc_hd__tt_025C_1v80.lib"),
        CELLS.replace("glitch", "spare"),
    );
    desk.write(&format!("{library}/spice/sky130_fd_sc_hd.spice"), "");
    desk.write("installed/sky130A/libs.tech/combined/sky130.lib.spice", "");
    desk.write("kit/macro.lib", CELLS.replace("flop", "other"));
    let mut settings = json!({
        "DESIGN_NAME": "chip", "PDK": "sky130A", "PDK_ROOT": desk.path("installed"),
        "STD_CELL_LIBRARY": "sky130_fd_sc_hd", "EXTRA_LIBS": ["/elsewhere/gone.lib"],
        "MACROS": { "glitch": { "lib": { "*": [desk.path("kit/macro.lib")] } } },
    });
    desk.write("run/resolved.json", settings.to_string());
    let summary = check(&desk, "run", 1);
    assert_noted(&summary, "the PDK sky130A; the macros of macro.lib.");
    assert_noted(&summary, "not here: gone.lib.");

    // The run was made on another machine.
    settings["PDK_ROOT"] = json!("/elsewhere");
    desk.write("run/resolved.json", settings.to_string());
    let mut moved = desk.command("check run --rules hazard");
    finish(moved.env("PDK_ROOT", desk.path("installed"))).exits(1);

    settings["PDK_ROOT"] = json!(desk.path("installed"));
    settings["STD_CELL_LIBRARY"] = json!("sky130_fd_sc_hs");
    desk.write("run/resolved.json", settings.to_string());
    desk.refuses("check run", &["the cells of the PDK sky130A were not found", "--liberty"]);
}

#[test]
fn a_macro_without_liberty_is_read_from_its_netlist() {
    let desk = Desk::new();
    librelane(&desk, "run", APART);
    desk.write("run/final/nl/chip.nl.v", NETLIST.replace("glitch g", "part g"));
    desk.write(
        "part.nl.v",
        "module part(input A, B, output Y); glitch inner (.A(A), .B(B), .Y(Y)); endmodule",
    );
    let mut settings = configuration(&desk, "chip");
    settings["MACROS"] = json!({ "part": { "lib": {}, "nl": [desk.path("part.nl.v")] } });
    settings["SIGNOFF_SDC_FILE"] = json!("/elsewhere/signoff.sdc");
    desk.write("run/resolved.json", settings.to_string());
    let summary = check(&desk, "run", 1);
    assert_eq!(summary["hazards"][0]["gate"], "g.inner");
    assert_noted(&summary, "the macros of part.nl.v.");
    assert_noted(&summary, "names signoff.sdc for sign-off, which was not read");
}

#[test]
fn results_of_openroad_take_the_cells_of_their_platform() {
    let desk = Desk::new();
    desk.write("flow/platforms/own/lib/cells.lib", CELLS);
    desk.write("flow/results/own/nick/base/6_final.v", NETLIST);
    desk.refuses(
        "check flow",
        &["6_final.sdc: the results of OpenROAD-flow-scripts lack this file"],
    );
    desk.write("flow/results/own/nick/base/6_final.sdc", APART);
    for folder in [".", "flow/results/own/nick/base"] {
        let summary = check(&desk, folder, 1);
        assert_eq!(
            [&summary["circuit"], &summary["hazards"][0]["endpoint"]],
            ["nick", "capture/D"]
        );
        assert_noted(&summary, "6_final.sdc; the cells of cells.lib.");
    }
}

#[test]
fn a_submission_to_tiny_tapeout_has_no_constraints_and_says_so() {
    let desk = Desk::new();
    desk.write("tt_submission/resolved.json", configuration(&desk, "tt_um_chip").to_string());
    desk.write("tt_submission/tt_um_chip.v", NETLIST.replace("chip", "tt_um_chip"));
    let summary = check(&desk, ".", 1);
    assert_eq!(summary["hazards"][0]["sources"], json!(["x"]));
    assert_noted(&summary, "Tiny Tapeout: the netlist tt_submission/tt_um_chip.v;");
    assert_noted(&summary, "The results hold no SDC file");
}

#[test]
fn what_is_no_finished_run_is_refused() {
    let desk = Desk::new();
    desk.write("empty/chip.v", NETLIST);
    desk.refuses("check empty", &["holds no results of LibreLane", "--netlist"]);
    desk.refuses("check empty/chip.v", &["this is a file", "--netlist"]);
    desk.refuses("check absent", &["cannot read the directory"]);
    for (text, cause) in [
        (
            r#"{"DESIGN_NAME": "chip"}"#,
            "chip.nl.v: the results of LibreLane or OpenLane 2 lack this file",
        ),
        ("{\n\"DESIGN_NAME\": ", "resolved.json:2: this is no configuration of a flow"),
        (r#"{"DESIGN_NAME": 3}"#, "it has no `DESIGN_NAME`"),
        (&"[".repeat(100_000), "no configuration of a flow"),
    ] {
        desk.write("run/resolved.json", text);
        desk.refuses("check run", &[cause]);
    }
}
