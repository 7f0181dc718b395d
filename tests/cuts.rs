//! What `check` makes of the places where a chip is cut: macros, loops, tri-state buses and the
//! less common registers.

mod common;

use common::{Desk, Done, assert_noted, finish, fixture};
use serde_json::{Value, json};

const LIBERTY: &str = r#"library (own) {
  cell (FF) { ff (IQ, IQN) { next_state : "D"; clocked_on : "CK"; }
    pin (D, CK) { direction : input; } pin (Q) { direction : output; function : "IQ"; } }
  cell (LOADED) { ff (IQ, IQN) { next_state : "D"; clocked_on : "CK"; clear : "L & !AD"; preset : "L & AD"; }
    pin (D, CK, L, AD) { direction : input; } pin (Q) { direction : output; function : "IQ"; } }
  cell (TABLED) { statetable ("D G", "IQ") { table : "L/H H : - : L/H, - L : - : N"; }
    pin (D, G) { direction : input; } pin (Q) { direction : output; internal_node : "IQ"; } }
  cell (TWO_NODES) { statetable ("A B G", "P Q") { table : "L/H - H : - - : L/H N, - L/H L : - - : N L/H"; }
    pin (A, B, G) { direction : input; } pin (Y) { direction : output; internal_node : "P"; } }
  cell (DUAL) { is_macro_cell : true;
    pin (WCK, RCK, TEST) { direction : input; }
    pin (WD) { direction : input; timing () { related_pin : "WCK"; timing_type : setup_rising; } }
    pin (RA) { direction : input; timing () { related_pin : "RCK"; timing_type : setup_rising; } }
    pin (BYPASS) { direction : input; timing () { related_pin : "RCK"; timing_type : setup_rising; } }
    pin (RD) { direction : output; timing () { related_pin : "RCK"; timing_type : falling_edge; } }
    pin (FAST) { direction : output; timing () { related_pin : "RCK"; timing_type : rising_edge; }
      timing () { related_pin : "BYPASS"; } } }
}"#;
/// `x` is launched by `a`, `z` by `b`, and `free` by nothing known.
const CLOCKS: &str = "create_clock -name a -period 10 a\ncreate_clock -name b -period 7 b\n\
    set_input_delay 1 -clock a {x s}\nset_input_delay 1 -clock b z\nset_output_delay 1 -clock a q\n\
    ";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("own.lib", LIBERTY);
    desk.link("cases", fixture("cases/chips"));
    desk
}

fn check(desk: &Desk, options: &str) -> Done {
    desk.run(&format!("check --rules hazard --json --out out {options}"))
}

/// The options for a folder of `cases/chips` that has constraints.
fn case(name: &str) -> String {
    format!(
        "--netlist cases/{name}/netlist.v --sdc cases/{name}/design.sdc --liberty cases/cells.lib"
    )
}

/// Each hazard as `ENDPOINT by SOURCES`, and then each undecided endpoint as `ENDPOINT?`.
fn findings(done: &Done) -> String {
    assert!(done.status != Some(2), "{}", done.stderr);
    let summary = done.json();
    let list = |value: &Value| value.as_array().unwrap().clone();
    let text = |value: &Value| value.as_str().unwrap().to_string();
    let mut lines: Vec<String> = Vec::new();
    for hazard in list(&summary["hazards"]) {
        let sources: Vec<String> = list(&hazard["sources"]).iter().map(text).collect();
        lines.push(format!("{} by {}", text(&hazard["endpoint"]), sources.join(" ")));
    }
    lines.extend(list(&summary["undecided"]).iter().map(|endpoint| text(endpoint) + "?"));
    assert_eq!(done.status == Some(0), lines.is_empty(), "{}", done.stdout);
    lines.join(", ")
}

/// What `check` finds in a module with `body`, under [`CLOCKS`] and then `sdc`.
fn findings_in(desk: &Desk, body: &str, sdc: &str) -> String {
    desk.write(
        "m.v",
        format!("module m(input a, b, x, s, z, free, output q, inout pad); {body} endmodule"),
    );
    desk.write("m.sdc", format!("{CLOCKS}{sdc}"));
    findings(&check(desk, "--netlist m.v --sdc m.sdc --liberty own.lib"))
}

#[test]
fn a_macro_is_in_the_domain_of_its_clock() {
    let desk = desk();
    for (name, address) in [("clocked-sram", "m0/A[0]"), ("scalar-macro-liberty", "m0/A")] {
        let options = format!("{} --liberty cases/{name}/ram.lib", case(name));
        let done = check(&desk, &options).exits(0);
        assert_noted(&done.json(), "Macros were cut out, and nothing inside them was checked");
        let rows = desk.rows("out/endpoints.csv");
        let row = rows.iter().find(|row| row["endpoint"] == address).unwrap();
        assert_eq!([&row["role"], &row["domain"]], ["data", "clk"]);
        assert_eq!(
            findings(&check(&desk, &format!("{options} --async s"))),
            format!("{address} by s")
        );
        assert_eq!(findings(&check(&desk, &format!("{options} --async o"))), "r/D by o");
    }
}

#[test]
fn each_port_of_a_macro_has_its_own_clock() {
    let desk = desk();
    for (pins, sdc, expected) in [
        (".RCK(a), .WCK(b), .RA(x & ~x), .WD(z & ~z), .RD(t)", "", ""),
        (".RCK(a), .WCK(b), .RA(z & ~z), .WD(x & ~x), .RD(t)", "", "m/RA by z, m/WD by x"),
        (".RCK(b), .WCK(a), .RD(t)", "", "r/D by t"),
        (".RCK(a), .RD(t)", "set_false_path -from [get_pins m/RCK]", "r/D by t"),
        (".RCK(a), .RA(x & ~x), .RD(t)", "set_false_path -to [get_pins m/RA]", "m/RA by x"),
        // No arc, no clock, and a path that passes without one.
        (".RCK(a), .TEST(x & ~x), .RD(t)", "", "m/TEST by x"),
        (".RA(x & ~x), .RD(t)", "", "m/RA by x, r/D by t"),
        (".RCK(a), .BYPASS(x & ~x), .FAST(t)", "", "m/BYPASS by x, r/D by t"),
        (".RCK(a), .RD(t)); DUAL other (.RCK(b), .RD(t)", "", "r/D by t"),
    ] {
        let body = format!("DUAL m ({pins}); FF r (.CK(a), .D(t & ~t), .Q(q));");
        assert_eq!(findings_in(&desk, &body, sdc), expected, "{pins} {sdc}");
    }
}

#[test]
fn a_loop_is_cut_and_named_and_the_rest_is_checked() {
    let desk = desk();
    let done = check(&desk, &case("flat-ring-oscillator")).exits(0);
    assert_noted(&done.json(), "a at netlist.v:1 (through b, c, a)");
    assert_eq!(done.json()["registers"], 1);
    let ring = "NAND2_X1 start (.A1(x), .A2(t), .ZN(u)); BUF_X1 back (.A(u), .Z(t));";
    let turned = "BUF_X1 back (.A(u), .Z(t)); NAND2_X1 start (.A1(x), .A2(t), .ZN(u));";
    for (body, expected) in [
        (format!("{ring} FF r (.CK(u), .D(1'b0)); assign q = x;"), ""),
        (format!("{turned} FF r (.CK(u), .D(1'b0)); assign q = x;"), ""),
        (format!("{ring} FF r (.CK(a), .D(z & ~z), .Q(q));"), "r/D by z"),
        (format!("{ring} FF r (.CK(a), .D(t & ~t), .Q(q));"), "r/D by u"),
        // A glitch sets a latch of gates for good.
        ("OR2_X1 hold (.A1(z & ~z), .A2(q), .ZN(q));".into(), "q~loop/IN by z"),
        ("OR2_X1 hold (.A1(z), .A2(t), .ZN(t)); assign q = z & x | ~t & s;".into(), "q?"),
    ] {
        assert_eq!(findings_in(&desk, &body, ""), expected, "{body}");
    }
    // The M reaches the endpoint from two nets of the loop, wherever that is cut.
    let latch = ["MUX2_X1 hold (.A(t), .B(z), .S(x), .Z(u));", "BUF_X1 back (.A(u), .Z(t));"];
    for first in 0..2 {
        let body =
            format!("{} {} FF r (.CK(a), .D(u & ~t), .Q(q));", latch[first], latch[1 - first]);
        assert!(findings_in(&desk, &body, "").contains("r/D"), "{body}");
    }
    for command in ["repair", "run"] {
        let line = format!("{command} {}", case("flat-ring-oscillator"));
        desk.refuses(&line, &["netlist.v:1", "combinational loop, `a~loop`"]);
    }
}

#[test]
fn a_tri_state_bus_is_timed_only_where_every_path_through_it_is() {
    let desk = desk();
    check(&desk, &case("tristate-read-port")).exits(0);
    check(&desk, "--netlist cases/tristate-read-port/netlist.v --liberty cases/cells.lib").exits(0);
    let select = check(&desk, &format!("{} --async s", case("tristate-read-port")));
    assert_eq!(findings(&select), "t0/TE_B?, t1/TE_B?");

    let bus = |data: &str| format!("BUF_X1 early (.A({data}), .Z(e)); bufif1 d (t, e & ~e, 1'b1);");
    let read = "BUF_X1 late (.A(t), .Z(u)); FF r (.CK(a), .D(u), .Q(q));";
    let own = format!("{} {read}", bus("x"));
    let hidden = "d/A by x";
    for (body, sdc, expected) in [
        (own.clone(), "", ""),
        (format!("{} bufif1 next (v, t, s); FF r (.CK(a), .D(v & ~v), .Q(q));", bus("x")), "", ""),
        (format!("{} assign q = x;", bus("x")), "", ""),
        (format!("{} {read}", bus("z")), "", "d/A by z"),
        (format!("{} {read}", bus("free")), "", "d/A by free"),
        (
            "bufif1 d (t, z, s); bufif1 next (v, t, s); FF r (.CK(a), .D(v & ~v), .Q(q));".into(),
            "",
            "r/D by v",
        ),
        (format!("{own} FF other (.CK(b), .D(t));"), "", hidden),
        (format!("{own} FF other (.CK(t), .D(1'b0));"), "", hidden),
        (format!("{own} bufif1 out (pad, t, 1'b1);"), "", hidden),
        (format!("{own} DUAL m (.RCK(a), .RD(t));"), "", hidden),
        (own.clone(), "set_false_path -to r/D", hidden),
        (own.clone(), "set_false_path -from x -to r/D", hidden),
        (own.clone(), "set_false_path -from s -to r/D", ""),
        (own.clone(), "set_false_path -from x -through late/A", hidden),
        (own.clone(), "set_false_path -through early/Z -to r/D", hidden),
        (own.clone(), "set_false_path -through early/Z -through late/Z", hidden),
        (own.clone(), "set_disable_timing late", hidden),
        // A ring of tri-state drivers keeps to no clock.
        ("notif1 d (t, t, s); FF r (.CK(a), .D(t & ~t), .Q(q));".into(), "", "r/D by t"),
    ] {
        assert_eq!(findings_in(&desk, &body, sdc), expected, "{body} {sdc}");
    }
}

#[test]
fn a_pad_keeps_its_input_delay_unless_another_domain_drives_it() {
    let desk = desk();
    for (data, expected) in [("x", ""), ("z", "r/D by pad")] {
        let body = format!("bufif1 d (pad, {data}, s); FF r (.CK(a), .D(pad & ~pad), .Q(q));");
        assert_eq!(findings_in(&desk, &body, "set_input_delay 1 -clock a pad"), expected);
    }
}

#[test]
fn a_load_or_a_tabled_latch_passes_what_is_asynchronous() {
    let desk = desk();
    let done = check(&desk, "--netlist cases/aldff/netlist.v --async x");
    assert_eq!(findings(&done), "r/D by sel");
    assert_eq!(done.json()["hazards"][0]["side_inputs"], json!({ "a": 1, "b": 1 }));
    for (register, expected) in [
        ("LOADED l (.CK(a), .D(z), .L(s), .AD(x), .Q(t));", ""),
        ("LOADED l (.CK(a), .D(x), .L(s), .AD(z), .Q(t));", "r/D by t"),
        ("TABLED l (.G(a), .D(x & ~x), .Q(t));", ""),
        ("TABLED l (.G(a), .D(z), .Q(t));", "r/D by t"),
    ] {
        let body = format!("{register} FF r (.CK(a), .D(t & ~t), .Q(q));");
        assert_eq!(findings_in(&desk, &body, ""), expected, "{register}");
    }
    desk.write(
        "m.v",
        "module m(input a, output y); TWO_NODES g (.A(a), .B(a), .G(a), .Y(y)); endmodule",
    );
    for command in ["check", "repair"] {
        desk.refuses(
            &format!("{command} --netlist m.v --liberty own.lib"),
            &["TWO_NODES (its statetable has several nodes"],
        );
    }
}

#[test]
fn the_bits_of_a_statetable_stay_apart_in_check_and_in_repair() {
    let desk = desk();
    let options = "--liberty cases/statetable-multibit/cells.lib --liberty gates.lib --async sel";
    let gates = r#"library (gates) {
      cell (INV_X1) { pin (A) { direction : input; }
        pin (ZN) { direction : output; function : "!A"; } }
      cell (NAND2_X1) { pin (A1, A2) { direction : input; }
        pin (ZN) { direction : output; function : "!(A1 & A2)"; } }
    }"#;
    desk.write("gates.lib", gates);
    let given = format!("--netlist cases/statetable-multibit/netlist.v {options}");
    let done = check(&desk, &given);
    assert_eq!(findings(&done), "y by sel");
    assert_eq!(done.json()["hazards"][0]["side_inputs"], json!({ "q0": 1, "q1": 0 }));
    let repaired = desk.run(&format!("repair {given}")).exits(0).stdout;
    assert!(repaired.contains(".Q0(q0), .Q1(q1)") && repaired.contains("(q1), .ZN"), "{repaired}");
    desk.write("repaired.v", repaired);
    check(&desk, &format!("--netlist repaired.v {options}")).exits(0);
}

#[test]
fn a_gate_of_nine_inputs_is_checked_and_repaired_around() {
    let desk = desk();
    let wide = "--liberty cases/wide-gate/cells.lib";
    assert_eq!(
        check(&desk, &format!("--netlist cases/wide-gate/netlist.v {wide}")).exits(0).json()["gates"],
        1
    );
    desk.write(
        "m.v",
        "module m(input s, a, b, output y); INV_X1 i (.A(s), .ZN(n));
         AOI333 g (.A1(s), .A2(a), .A3(a), .B1(1'b0), .B2(a), .B3(b),
           .C1(b), .C2(b), .C3(n), .Y(y)); endmodule",
    );
    let done = check(&desk, &format!("--netlist m.v {wide}"));
    assert_eq!(findings(&done), "y by s");
    assert_eq!(done.json()["hazards"][0]["side_inputs"], json!({ "a": 1, "b": 1 }));
    desk.write(
        "repaired.v",
        desk.run(&format!("repair --netlist m.v {wide} --liberty cases/cells.lib")).exits(0).stdout,
    );
    check(&desk, &format!("--netlist repaired.v {wide} --liberty cases/cells.lib")).exits(0);
    desk.refuses(
        &format!("run --netlist m.v {wide}"),
        &["AOI333 (over 6 inputs are not simulated)"],
    );
}

#[test]
fn black_boxes_alone_are_no_pass() {
    let desk = desk();
    let netlist = "--netlist cases/all-black-boxes/netlist.json";
    for command in ["check", "repair"] {
        desk.refuses(
            &format!("{command} {netlist}"),
            &["only black boxes: sky130_fd_sc_hd__inv_1", "--liberty"],
        );
    }
    assert_eq!(
        findings(&check(&desk, &format!("{netlist} --liberty cases/cells.lib"))),
        "y by sel"
    );
    desk.write(
        "top.v",
        "module top(input a, output y); part u (.i(a), .o(t)); not (y, t); endmodule",
    );
    desk.write("stub.v", "module part(input i, output o); endmodule");
    desk.write("part.v", "module part(input i, output o); assign o = i & ~i; endmodule");
    desk.refuses("check --netlist top.v --netlist stub.v", &["only black boxes: part"]);
    assert_eq!(
        findings(&check(&desk, "--netlist top.v --netlist stub.v --netlist part.v")),
        "y by a"
    );
}

#[test]
fn the_ports_and_tables_of_fpga_tools_are_read() {
    let desk = desk();
    for netlist in ["named-port/netlist.v", "ice40-blif/netlist.blif"] {
        check(&desk, &format!("--netlist cases/{netlist}")).exits(0);
        let rows = desk.rows("out/endpoints.csv");
        assert_eq!([&rows[0]["endpoint"], &rows[0]["verdict"]], ["y", "contained"]);
    }
}

#[test]
fn a_long_chain_of_latches_fits_in_little_memory() {
    const LATCHES: usize = 30_000;
    let desk = desk();
    let latch = |at: usize| format!("TABLED l{at} (.G(c), .D(n{at}), .Q(n{}));\n", at + 1);
    let chain: String = (0..LATCHES).map(latch).collect();
    let end = format!("FF r (.CK(c), .D(n{LATCHES} & ~n0), .Q(q));");
    desk.write("m.v", format!("module m(input c, n0, output q);\n{chain}{end} endmodule"));
    let line = "ulimit -v 1000000; exec \"$0\" check --rules hazard --json --netlist m.v --liberty \
        own.lib --async n0";
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", line, env!("CARGO_BIN_EXE_mcspice")]).current_dir(desk.path(""));
    assert_eq!(findings(&finish(&mut limited).exits(3)), "r/D?");
}

#[test]
fn a_pdk_names_the_cells_whose_transistors_race() {
    let desk = desk();
    let gates = std::fs::read_to_string(fixture("cases/verdicts/gates.sp")).unwrap();
    let mux = ".subckt RACING A B S Y VDD VSS\nX0 S n VDD VSS INV_X1\nX1 A n p VDD VSS NAND2_X1\n\
               X2 B S q VDD VSS NAND2_X1\nX3 p q Y VDD VSS NAND2_X1\n.ends\n";
    desk.write("cells.sp", gates + mux);
    desk.write("models.sp", ".model nmos nmos vto=0.4\n.model pmos pmos vto=-0.4\n");
    desk.write(
        "cells.lib",
        r#"library (l) { cell (RACING) { pin (A, B, S) { direction : input; }
           pin (Y) { direction : output; function : "A & !S | B & S"; } } }"#,
    );
    desk.write(
        "pdk.toml",
        "version = 1\nmodels = [\"models.sp\"]\ncells = [\"cells.sp\"]\nliberty = [\"cells.lib\"]\n\
         ",
    );
    desk.write(
        "m.v",
        "module m(input a, b, s, output y); RACING g (.A(a), .B(b), .S(s), .Y(y)); endmodule",
    );
    // A macro's Liberty file stands beside the PDK's own.
    for (options, cells) in [("", "cells.lib"), ("--liberty own.lib", "own.lib and cells.lib")] {
        let done = check(&desk, &format!("--netlist m.v --pdk pdk.toml {options}")).exits(0);
        assert_noted(&done.json(), "their transistors race on some input pattern: RACING.");
        assert_eq!(done.json()["cells"], cells);
    }
}
