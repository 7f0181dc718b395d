//! Constraints that are easily lost on their way to a path: each is followed to its endpoint.

mod common;

use common::{Desk, fixture};
use serde_json::Value;

/// `glitchy` is a multiplexer of gates, whose select can disturb its output.
const MODULES: &str = "
module glitchy(input s, a, b, output y); assign y = s & a | ~s & b; endmodule
module sync(input c, d, output q); assign e = d; DFF_X1 ff (.CK(c), .D(d), .Q(q)); endmodule
";
const MACROS: &str = r#"library (macros) {
  type (up) { bit_width : 2; bit_from : 0; bit_to : 1; }
  type (high) { bit_width : 2; bit_from : 2; bit_to : 1; }
  cell (ram) { is_macro_cell : true; pin (CK) { direction : input; }
    bus (U) { bus_type : up; direction : input;
      timing () { related_pin : CK; timing_type : setup_rising; } }
    bus (H) { bus_type : high; direction : input;
      timing () { related_pin : CK; timing_type : setup_rising; } } }
  cell (flag) { is_macro_cell : true; pin (CK) { direction : input; }
    pin (C) { direction : input; }
    pin (R) { direction : input; timing () { related_pin : CK; timing_type : recovery_rising; } }
    pin (BY_C) { direction : output; timing () { related_pin : CK; timing_type : rising_edge; }
      timing () { related_pin : C; timing_type : clear; } }
    pin (BY_R) { direction : output; timing () { related_pin : CK; timing_type : rising_edge; }
      timing () { related_pin : R; timing_type : preset; } } }
  cell (unmarked) { pin (I) { direction : input; } pin (O) { direction : output; } }
  cell (latch) { latch (IQ, IQN) { data_in : "D"; enable : "G"; }
    pin (D) { direction : input; } pin (G) { direction : input; }
    pin (Q) { direction : output; function : "IQ"; } }
  cell (driver) { pin (A) { direction : input; } pin (E) { direction : input; }
    pin (Z) { direction : output; function : "A"; three_state : "!E"; } }
}"#;
const CLOCK: &str = "create_clock -name clk -period 10 clk\n";
const TIMED: &str = "create_clock -name clk -period 10 clk; set_input_delay 1 -clock clk {i a b}\n";
/// The register `src` selects, and `u.ff` samples.
const CROSSING: &str = "DFF_X1 src (.CK(clk), .D(i), .Q(s)); assign alias = s, o = s;
    glitchy m (s, a, b, y); sync u (clk, y, q); sync other (clk, s, );";
const CHECK: &str = "check --rules hazard --json --netlist m.v --top top --sdc m.sdc --liberty \
    cells.lib --liberty macros.lib";

fn desk(body: &str, sdc: &str) -> Desk {
    let desk = Desk::new();
    std::fs::copy(fixture("cases/constraints/cells.lib"), desk.path("cells.lib")).unwrap();
    desk.write("macros.lib", MACROS);
    let ports = "input clk, clk2, i, a, b, output o, inout io";
    desk.write("m.v", format!("{MODULES} module top({ports}); {body} endmodule"));
    desk.write("m.sdc", sdc);
    desk
}

/// Each row has the rest of an SDC file, and the endpoints that glitch under it.
#[track_caller]
fn assert_glitches(body: &str, prelude: &str, rows: &[(&str, &str)]) {
    for (script, endpoints) in rows {
        let done = desk(body, &format!("{prelude}{script}")).run(CHECK);
        println!("{script}");
        let summary: Value = done.exits(i32::from(!endpoints.is_empty())).json();
        let hazards = summary["hazards"].as_array().unwrap().iter();
        let found: Vec<&str> = hazards.map(|it| it["endpoint"].as_str().unwrap()).collect();
        assert_eq!(found.join(" "), *endpoints, "{script}");
    }
}

#[test]
fn a_net_is_the_same_by_any_name_within_its_module() {
    let rows = [
        ("", ""),
        ("set_false_path -through [get_nets s]", "u.ff/D"),
        ("set_false_path -through [get_nets alias]", "u.ff/D"),
        ("set_false_path -through [get_nets o]", "u.ff/D"),
        ("set_false_path -through [get_pins alias]", "u.ff/D"),
        ("set_false_path -through [get_nets u/e]", "u.ff/D"),
        ("set_false_path -through [get_pins -of [get_nets alias]]", "u.ff/D"),
        (
            "set_false_path -through [get_pins -of [get_nets y] -filter {full_name == u/d}]",
            "u.ff/D",
        ),
        ("set_false_path -through [get_nets -of [get_pins other/d]]", "u.ff/D"),
        ("set_false_path -through [get_nets other/e]", ""),
        ("set_false_path -through [get_ports o]", ""),
    ];
    assert_glitches(CROSSING, TIMED, &rows);
}

#[test]
fn a_synchroniser_is_found_by_its_module_or_its_pin() {
    let by_module = "foreach c [get_cells -hier -filter {ref_name == sync}] {
        set_false_path -to [get_full_name $c]/ff/D }";
    let by_pin = "foreach p [get_pins -hier */D] {
        if {[string match *ff/D [get_full_name $p]]} { set_false_path -to $p } }";
    assert_glitches(CROSSING, TIMED, &[(by_module, "u.ff/D"), (by_pin, "u.ff/D")]);
}

#[test]
fn a_constraint_that_a_wrong_name_or_an_error_skips_is_no_pass() {
    for (script, cause) in [
        ("foreach p [get_ports typo*] { set_false_path -from $p }", "may skip"),
        ("set all [get_cells typo]; foreach c $all { set_false_path -from $c }", "may skip"),
        ("proc cut {all} { foreach c $all { set_false_path -to $c } }; cut [get_cells x]", "skip"),
        ("if {[llength [get_ports typo]]} { set_false_path -from src }", "may skip"),
        ("set all [get_cells typo]; set_false_path -from $all", "-from matches nothing"),
        ("set_false_path -to [filter_collection [all_registers] {name == x}]", "matches nothing"),
        ("foreach p [get_pins -hier */D] { puts [get_name $p] }", "tools disagree"),
        ("catch { set_false_path -from $unset }", "catches an error"),
        ("proc cut {} { catch { error oops; set_false_path -from src } }; cut", "oops"),
    ] {
        let summary = desk(CROSSING, &format!("{TIMED}{script}")).run(CHECK).exits(3).json();
        let notes = summary["notes"].to_string();
        assert!(notes.contains("m.sdc:2") && notes.contains(cause), "{script}: {notes}");
        assert_eq!(summary["endpoints"]["contained"], 0);
    }
}

#[test]
fn a_name_that_may_be_missing_or_does_not_matter_is_no_obstacle() {
    let rows = [
        ("set_load 1 [get_nets typo]; set_false_path -to [get_ports -quiet debug*]", ""),
        ("foreach p [get_ports -quiet debug*] { set_false_path -from $p }", ""),
        ("foreach p [get_ports typo] { set_load 1 $p }", ""),
        ("catch { set_false_path -from src }", "u.ff/D"),
    ];
    assert_glitches(CROSSING, TIMED, &rows);
}

#[test]
fn the_bits_of_a_macro_keep_the_indices_of_its_library() {
    let body = "glitchy m (i, a, b, y); assign o = a; ram u (.CK(clk), .U({a, y}), .H({a, y}));";
    let rows = [
        ("set_false_path -to {u/U[1]}", "u/U[1]"),
        ("set_false_path -to {u/U[0]}", ""),
        ("set_false_path -to {u/H[1]}", "u/H[1]"),
        ("set_false_path -to {u/H[2]}", ""),
    ];
    assert_glitches(body, TIMED, &rows);
    let declared = "glitchy m (i, a, b, y); assign o = y; box u ({a, y});
        endmodule module box(input [4:5] p);";
    let timed = format!("{TIMED}set_output_delay 1 -clock clk o");
    assert_glitches(declared, &timed, &[("", "u/p[5]")]);
}

#[test]
fn a_clear_without_a_recovery_check_passes_a_macro_untimed() {
    let body = "flag f (.CK(clk), .C(i), .R(i), .BY_C(c), .BY_R(r));
        glitchy m (c, a, b, y); sync u (clk, y, o); glitchy n (r, a, b, x); sync v (clk, x, );";
    assert_glitches(body, TIMED, &[("", "u.ff/D")]);
}

#[test]
fn a_macro_without_its_mark_is_refused_with_that_remedy() {
    let refusal = desk("unmarked u (.I(i), .O(o));", TIMED).run(CHECK).exits(2).stderr;
    assert!(refusal.contains("is_macro_cell") && !refusal.contains("--liberty"), "{refusal}");
}

#[test]
fn a_generated_clock_follows_its_master_into_a_group() {
    let body = "DFF_X1 by2 (.CK(clk), .D(~half), .Q(half));
        DFF_X1 by4 (.CK(half), .D(~quarter), .Q(quarter));
        DFF_X1 src (.CK(clk), .D(i), .Q(s)); glitchy m (s, a, b, y); sync u (quarter, y, o);";
    let clocks = format!(
        "{TIMED}create_generated_clock -name half -source clk -divide_by 2 by2/Q
         create_generated_clock -name quarter -source by2/Q -divide_by 2 by4/Q\n"
    );
    let rows = [
        ("", ""),
        ("set_clock_groups -async -group clk -group half", "u.ff/D"),
        ("set_clock_groups -async -group half", "u.ff/D"),
        ("set_clock_groups -async -group clk", "u.ff/D"),
        ("set_clock_groups -async -group {clk quarter} -group half", ""),
    ];
    assert_glitches(body, &clocks, &rows);
}

#[test]
fn a_virtual_clock_does_not_join_two_that_are_apart() {
    let clocks = format!(
        "{CLOCK}create_clock -name clk2 -period 7 clk2; create_clock -name v -period 10
         set_output_delay 1 -clock v o\n"
    );
    let rows = [
        ("set_clock_groups -async -group clk -group clk2", "u.ff/D"),
        ("set_clock_groups -async -group {clk clk2 v}", ""),
    ];
    let mut parts = [
        "glitchy m (i, a, b, y); sync u (clk, y, );",
        "INV_X1 n (.A(i), .ZN(x)); sync w (clk2, x, );",
        "BUF_X1 out (.A(i), .Z(o));",
    ];
    for _ in 0..parts.len() {
        assert_glitches(&parts.join(" "), &clocks, &rows);
        parts.rotate_left(1);
    }
}

#[test]
fn an_input_delay_without_a_clock_times_nothing() {
    let body = "glitchy m (i, a, b, y); sync u (clk, y, o);";
    assert_glitches(body, CLOCK, &[("", ""), ("set_input_delay 1 i", "u.ff/D")]);
}

#[test]
fn a_stopped_flip_flop_neither_samples_nor_changes() {
    let around = "glitchy m (i, a, b, y); glitchy n (s, a, b, x); sync u (clk, x, o);";
    let stopped = format!("{TIMED}set_case_analysis 0 clk2\n");
    let plain = format!("{around} DFF_X1 r (.CK(clk & clk2), .D(y), .Q(s));");
    assert_glitches(&plain, &stopped, &[("", ""), ("set_false_path -from i", "")]);
    let reset = format!("{around} DFFR_X1 r (.CK(clk & clk2), .D(y), .RN(io), .Q(s));");
    assert_glitches(&reset, &stopped, &[("", "u.ff/D"), ("set_case_analysis 1 io", "")]);
    let open = format!("{around} latch r (.G(~clk2), .D(i), .Q(s));");
    assert_glitches(&open, &stopped, &[("", "u.ff/D")]);
}

#[test]
fn a_path_ends_at_a_latch_and_another_begins_at_its_data_pin() {
    let body = "DFF_X1 src (.CK(clk), .D(i), .Q(s)); latch l (.G(clk), .D(s), .Q(t));
        glitchy m (t, a, b, y); sync u (clk, y, o);";
    let rows = [
        ("set_false_path -from src -to u/ff/D", ""),
        ("set_false_path -through l/D -to u/ff/D", "u.ff/D"),
    ];
    assert_glitches(body, TIMED, &rows);
}

#[test]
fn a_false_path_may_end_at_a_tri_stated_port() {
    let body = format!("{CROSSING} driver t (.A(a), .E(b), .Z(io));");
    let rows = [("set_false_path -to io", ""), ("set_false_path -to {io u/ff/D}", "u.ff/D")];
    assert_glitches(&body, TIMED, &rows);
}
