//! `check` under SDC files, assumptions and waivers.

mod common;

use std::fmt::Write;

use common::{Desk, Done, finish, fixture};
use serde_json::{Value, json};

fn desk() -> Desk {
    let desk = Desk::new();
    desk.link("cases", fixture("cases/constraints"));
    desk
}

fn check(desk: &Desk, options: &str) -> Done {
    desk.run(&format!("check --rules hazard --json --out out --liberty cases/cells.lib {options}"))
}

fn case(desk: &Desk, name: &str, options: &str) -> Done {
    check(
        desk,
        &format!("--netlist cases/{name}/netlist.v --sdc cases/{name}/design.sdc {options}"),
    )
}

/// A multiplexer of NAND gates in front of `r/D`, with all its paths timed, and then `more`.
fn multiplexer(desk: &Desk, more: &str, options: &str) -> Done {
    desk.write("m.sdc", desk.read("cases/false-path-hold/design.sdc") + more);
    check(desk, &format!("--netlist cases/false-path-hold/netlist.v --sdc m.sdc {options}"))
}

/// The names in the assumption whose text has these words.
#[track_caller]
fn assumed<'a>(summary: &'a Value, words: &str) -> &'a Value {
    let mut assumptions = summary["assumptions"].as_array().unwrap().iter();
    let found = assumptions.find(|note| note["text"].as_str().unwrap().contains(words));
    &found.unwrap_or_else(|| panic!("{words}: {:#}", summary["notes"]))["names"]
}

#[test]
fn an_untimed_select_glitches_a_multiplexer_of_gates() {
    let desk = desk();
    for (name, options, endpoint, select, data) in [
        ("false-path-cells", "", "r/D", "sel", ["a", "b"]),
        ("false-path-missing-name", "", "r/D", "sel", ["a", "b"]),
        ("false-path-to", "", "r/D", "sel", ["a", "b"]),
        ("false-path-through", "", "r/D", "sel", ["a", "b"]),
        ("case-unset", "", "r/D", "sel", ["a", "b"]),
        ("star-crosses-hierarchy", "", "r/D", "cfg_if.q", ["a", "b"]),
        ("max-delay-cdc", "", "r/D", "sel", ["a", "b"]),
        ("hier-pin-clock", "", "r/D", "u1.s", ["d[1]", "d[2]"]),
        ("forwarded-clock", "", "o", "s", ["ca", "dv"]),
        ("async-and-tied", "--async sel", "r/RN", "sel", ["d[1]", "d[2]"]),
    ] {
        let summary = case(&desk, name, options).exits(1).json();
        let [hazard] = &summary["hazards"].as_array().unwrap()[..] else { panic!("{name}") };
        assert!(hazard["endpoint"] == endpoint && hazard["sources"] == json!([select]), "{name}");
        assert_eq!(hazard["side_inputs"], json!({ data[0]: 1, data[1]: 1 }), "{name}");
        assert_eq!(summary["rules"], json!(["hazard"]));
    }
}

#[test]
fn a_timed_select_does_not() {
    let desk = desk();
    for (name, select) in [
        ("false-path-to-dropped", "sel"),
        ("false-path-hold", "sel"),
        ("false-path-to-output", "sel"),
        ("clock-add", "sel"),
        ("input-delay-replaced", "sel"),
        ("include-generated", "sel"),
        ("mux-input-clocks", "s"),
        ("virtual-io-clock", "ld"),
    ] {
        case(&desk, name, "").exits(0);
        let endpoints = desk.rows("out/endpoints.csv");
        let data = endpoints.iter().find(|row| row["endpoint"] == "r/D").unwrap();
        assert_eq!(data["exposed_to"], "0", "{name}");
        let untimed = case(&desk, name, &format!("--async {select}")).exits(1).json();
        assert_eq!(untimed["hazards"][0]["endpoint"], "r/D", "{name}");
    }
}

#[test]
fn a_value_that_keeps_doubling_is_refused() {
    let refusal = case(&desk(), "doubling", "").exits(2).stderr;
    assert!(refusal.contains("design.sdc:26: this exceeds the limit of 16000000 characters"));
}

#[test]
fn a_command_that_was_not_carried_out_is_no_pass() {
    let desk = desk();
    let summary = multiplexer(&desk, "source crossings.sdc", "").exits(3).json();
    let listed = assumed(&summary, "Nothing can be proved")[0].as_str().unwrap();
    assert!(listed.starts_with("m.sdc:5: `source`") && summary["endpoints"]["contained"] == 0);
    multiplexer(&desk, "source crossings.sdc", "--async sel").exits(1);
    desk.write("waivers", "* * all is known");
    multiplexer(&desk, "source crossings.sdc", "--async sel --waivers waivers").exits(3);
    let repaired =
        desk.run("repair --netlist cases/false-path-hold/netlist.v --sdc m.sdc").exits(3);
    assert!(repaired.stderr.contains("Nothing can be proved"), "{}", repaired.stderr);
}

#[test]
fn what_was_taken_as_timed_is_said() {
    let desk = desk();
    for (command, words, name) in [
        ("set_multicycle_path 2 -from sel", "Multicycle paths", "m.sdc:5"),
        ("set_max_delay 2 -from sel", "set_max_delay", "m.sdc:5"),
        ("create_clock -name io -period 1", "virtual clocks", "io"),
        ("set_false_path -from {a typo}", "match nothing", "typo"),
        ("set_false_path -from {a m_inv/A}", "no path starts or ends", "m_inv/A"),
        ("if {[info exists ::env(ASYNC)]} { set_false_path -from sel }", "not set", "ASYNC"),
    ] {
        assert_eq!(
            assumed(&multiplexer(&desk, command, "").exits(0).json(), words),
            &json!([name])
        );
    }
}

#[test]
fn an_empty_file_is_noted() {
    let desk = desk();
    desk.write("m.sdc", "");
    let summary = check(&desk, "--netlist cases/clock-add/netlist.v --sdc m.sdc").exits(0).json();
    assert_eq!(assumed(&summary, "defines no clock"), &json!([]));
}

#[test]
fn a_file_sees_only_the_variables_that_it_is_given() {
    let desk = desk();
    let script = "set_false_path -from $::env(ASYNC)";
    multiplexer(&desk, script, "--sdc-env ASYNC=a").exits(0);
    let summary = multiplexer(&desk, script, "--sdc-env ASYNC=sel").exits(1).json();
    assert_eq!(summary["hazards"][0]["sources"], json!(["sel"]));
    let mut command = desk.command("check --netlist cases/false-path-hold/netlist.v --sdc m.sdc");
    let inherited = finish(command.env("ASYNC", "a")).exits(3);
    assert!(inherited.stdout.contains("--sdc-env"), "{}", inherited.stdout);
}

#[test]
fn without_tcl_the_remedy_is_named() {
    let desk = desk();
    desk.link("bin/sh", "/bin/sh");
    let mut command =
        desk.command("check --netlist cases/clock-add/netlist.v --sdc cases/clock-add/design.sdc");
    let refused = finish(command.env("PATH", desk.path("bin"))).exits(2);
    assert!(refused.stderr.contains("`tclsh` is not on the PATH"), "{}", refused.stderr);
}

#[test]
fn a_tie_may_make_exceptions_to_async_but_not_undo_it() {
    let desk = desk();
    let refused = multiplexer(&desk, "", "--async sel --tie sel=0").exits(2);
    assert!(refused.stderr.contains("--tie holds all that it names"));
    let summary = multiplexer(&desk, "", "--async ? --tie a=0").exits(0).json();
    assert_eq!(assumed(&summary, "Named as asynchronous"), &json!(["b", "q"]));
}

#[test]
fn every_assumption_is_whole_in_the_summary() {
    let desk = desk();
    desk.write(
        "m.v",
        "module m(input c, input [8:0] d, output q); DFF_X1 r (.CK(c), .D(&d), .Q(q)); endmodule",
    );
    let summary = check(&desk, "--netlist m.v").exits(0).json();
    let all: Vec<String> = (0..9).rev().map(|bit| format!("d[{bit}]")).collect();
    assert_eq!(assumed(&summary, "taken as synchronous"), &json!(all));
    let boxes = "module box(input a); endmodule module m(input [8:0] d, output q); box b[8:0] (d); \
        and (q, d[0], d[1]);";
    desk.write("m.v", format!("{boxes} endmodule"));
    let summary = check(&desk, "--netlist m.v --top m").exits(0).json();
    assert_eq!(assumed(&summary, "Black boxes").as_array().unwrap().len(), 9);
}

#[test]
fn a_waiver_means_the_same_by_either_name_and_lists_each_source() {
    let desk = desk();
    desk.write(
        "m.v",
        "module m(input c, s, t, output q);
         DFFR_X1 r (.CK(c), .D(s & ~s | t & ~t), .RN(s | ~s), .Q(state));
         assign q = state; endmodule",
    );
    let waive = |waivers: &str| {
        desk.write("waivers", waivers);
        check(&desk, "--netlist m.v --async s,t --waivers waivers")
    };
    for register in ["r", "state"] {
        let summary = waive(&format!("{register} ? known")).exits(1).json();
        assert!(summary["hazards"][0]["endpoint"] == "r/RN" && summary["hazards"][1].is_null());
        let waived = summary["waived"].as_array().unwrap().iter();
        let mut hidden: Vec<String> =
            waived.map(|it| format!("{} {}", it["endpoint"], it["sources"])).collect();
        hidden.sort();
        assert_eq!(hidden, [r#""r/D" ["s"]"#, r#""r/D" ["t"]"#]);
        waive(&format!("{register} ? known\n{register}/RN s known")).exits(0);
    }
}

#[test]
fn hundreds_of_multiplexed_clocks_are_related_by_their_groups() {
    const CLOCKS: usize = 200;
    let desk = desk();
    let mut verilog = format!("module m(input [{CLOCKS}:0] c, s, output q{CLOCKS});\n");
    verilog += "assign k0 = c[0]; DFF_X1 r0 (.CK(k0), .D(1'b0), .Q(q0));\n";
    for at in 1..=CLOCKS {
        let before = at - 1;
        writeln!(verilog, "MUX2_X1 m{at} (.A(k{before}), .B(c[{at}]), .S(s[{at}]), .Z(k{at}));")
            .unwrap();
        writeln!(verilog, "DFF_X1 r{at} (.CK(k{at}), .D(q{before} & ~q{before}), .Q(q{at}));")
            .unwrap();
    }
    desk.write("m.v", verilog + "endmodule");
    let clocks = "foreach port [get_ports c] { create_clock -period 1 $port }
        set_input_delay 0 -clock {c[0]} s\n";
    for (groups, status, violated) in [
        ("set_clock_groups -asynchronous -group [all_clocks]", 0, 0),
        ("set_clock_groups -async {*}[join [lmap it [all_clocks] {list -group $it}]]", 1, CLOCKS),
    ] {
        desk.write("m.sdc", format!("{clocks}{groups}"));
        let summary = check(&desk, "--netlist m.v --sdc m.sdc").exits(status).json();
        assert_eq!(summary["endpoints"]["violated"], violated);
    }
}

#[test]
#[ignore = "needs the samples"]
fn ibex_passes_under_its_own_constraints() {
    let desk = Desk::with_samples();
    let line = "check --rules hazard --json --netlist s/netlists/ibex/ibex_sky130hd.v.gz --pdk \
        s/pdk/sky130A";
    let summary = desk.run(&format!("{line} --sdc s/netlists/ibex/constraint.sdc")).exits(0).json();
    assert_eq!(summary["endpoints"]["contained"], summary["endpoints"]["total"]);
    assert_eq!(assumed(&summary, "virtual clocks"), &json!(["vclk_core_clock"]));
}
