//! A repair is a list of edits to the user's own text.

use super::common::Desk;
use super::{harm::desk, repair};

const CHOOSE: &str = "module choose(input s, a, b, output y);
  wire sn;
  INV_X1 invert (.A(s), .ZN(sn));
  AO22_X1 pick (.A1(s), .A2(a), .B1(sn), .B2(b), .Z(y));
endmodule
";

/// How many lines only one of the texts has.
fn changed_lines(desk: &Desk, files: [&str; 2]) -> usize {
    let diff = std::process::Command::new("diff").args(files.map(|it| desk.path(it))).output();
    let lines = String::from_utf8(diff.unwrap().stdout).unwrap();
    lines.lines().filter(|line| line.starts_with(['<', '>'])).count()
}

#[test]
fn only_the_edits_differ() {
    let desk = desk();
    let text = "`timescale 1ns/1ps
`define SELECT s
// A header.
(* top *) module m(s, a, b, y, z); // The ports.
\tinput s, a, b;
\toutput y, z;
\t(* src = \"m.v:3\" *)
\tINV_X1 invert (.A(`SELECT), .ZN(sn));
\tAO22_X1 pick (.A1(s), .A2(a),
\t  .B1(sn), .B2(b), .Z(y)); /* Stays. */
\t(* src = \"m.v:5\" *) INV_X1 other (.A(a), .ZN(z));
endmodule
";
    let start = text.find("\t(* src").unwrap();
    let end = text.find(" /* Stays").unwrap();
    let new = "\t(* keep, dont_touch = \"true\" *) MUX2_X1 mc_g1 (.A(b), .B(a), .S(s), .Z(y));\n\
        endmodule";
    let expected = format!("{}\t{}", &text[..start], text[end..].replace("endmodule", new));
    for line_end in ["\n", "\r\n"] {
        desk.write("m.v", text.replace('\n', line_end));
        let done = desk.run("repair --netlist m.v --eco eco.tcl").exits(0);
        assert_eq!(done.stdout, expected.replace('\n', line_end));
        assert!(done.stderr.contains(
            "  remove     pick (AO22_X1)\n  add        mc_g1 (MUX2_X1): A=b B=a S=s Z=y\n"
        ));
    }
    let script = desk.read("eco.tcl");
    let commands: Vec<&str> = script.lines().filter(|line| !line.starts_with('#')).collect();
    assert_eq!(
        commands.join("; "),
        "delete_instance invert; delete_instance pick; make_instance mc_g1 MUX2_X1; connect_pin b \
         mc_g1/A; connect_pin a mc_g1/B; connect_pin s mc_g1/S; connect_pin y mc_g1/Z"
    );
}

#[test]
fn a_module_is_copied_only_if_its_instances_change_in_different_ways() {
    let desk = desk();
    let top = "module top(input [5:0] x, output y, z);
  choose first (.s(x[0]), .a(x[1]), .b(x[2]), .y(y));
  choose second (x[3], x[4], x[5], z);
endmodule
";
    desk.write("choose.v", CHOOSE);
    desk.write("top.v", top);
    let run = |options: &str| {
        desk.run(&format!("repair --netlist choose.v --netlist top.v {options}")).exits(0)
    };
    let both = run("--dont-touch keep.sdc").stdout;
    assert!(both.ends_with(top) && both.matches("endmodule").count() == 2, "{both}");
    assert_eq!(desk.read("keep.sdc").matches("/mc_g1]").count(), 2);
    let one = run("--endpoint z").stdout;
    assert!(
        one.starts_with(CHOOSE)
            && one.ends_with(&top.replace("choose second", "choose_mc_1 second")),
        "{one}"
    );
}

#[test]
fn a_signal_of_another_module_comes_through_a_new_port() {
    let desk = desk();
    desk.write(
        "t.v",
        "module half(input e, x, output p);
  NAND2_X1 g(.A1(e), .A2(inner), .ZN(p));
  INV_X1 i(.A(x), .ZN(inner)); endmodule
module merge(p, q, y); input p, q; output y; NAND2_X1 g(.A1(p), .A2(q), .ZN(y)); endmodule
module top(input s, a, b, output y);
  INV_X1 i(.A(s), .ZN(sn)); half h0(sn, a, p); half h1(.e(s), .x(b), .p(q)); merge m(p, q, y);
endmodule
",
    );
    let done = repair(&desk, "t.v", "", "fixed.v");
    assert!(
        done.stdout.contains("module merge(p, q, y, mc_p1")
            && done.stderr.contains("got new ports"),
        "{}",
        done.stdout
    );
    // OpenSTA reads no `input wire` in the body of a module.
    assert!(done.stdout.contains("input mc_p1;\n  wire mc_p1;"), "{}", done.stdout);
}

#[test]
fn the_copy_of_a_module_has_its_attributes() {
    let desk = desk();
    desk.write(
        "t.v",
        "(* keep_hierarchy *)
module choose(input s, a, b, output y); assign y = s & a | ~s & b; endmodule
module top(input s, a, b, output y, z); choose u(s, a, b, y); choose v(s, b, a, z); endmodule
",
    );
    let fixed = desk.run("repair --netlist t.v --endpoint y").exits(0).stdout;
    assert!(fixed.contains("(* keep_hierarchy *)\nmodule choose_mc_1("), "{fixed}");
}

#[test]
fn every_way_to_write_a_gate_is_edited_or_said_to_be_flattened() {
    let desk = desk();
    for (body, is_in_place) in [
        ("wire p = s & a, k = a ^ b, q = ~s & b; assign z = k, y = p | q;", true),
        ("assign {y, z} = {s & a | ~s & b, a};", true),
        ("not (n, s); and g1(p, s, a), g2(z, a, b), g3(q, n, b); or (y, p, q);", true),
        ("INV_X1 i(s, \\n[0] ), j(a, z), k(\\n[0] , m); AO22_X1 g(m, a, \\n[0] , b, y);", true),
        ("wire mc_g1, mc_n1; assign z = 1'b0, y = s & a | ~s & b | s & ~s;", true),
        ("INV_X1 i(s, n); AO22_X1 g[1:0](s, a, n, b, {y, z});", false),
        ("BUF_X1 i(s & a | ~s & b, y); assign z = a;", false),
        ("\n`define GATES INV_X1 i(s, n); AO22_X1 g(s, a, n, b, y);\n`GATES assign z = a;", false),
    ] {
        desk.write(
            "t.v",
            format!("module t(input s, a, b, output y, z); // Mine.\n{body}\nendmodule\n"),
        );
        let done = repair(&desk, "t.v", "", "fixed.v");
        assert_eq!(done.stdout.contains("// Mine."), is_in_place, "{}{}", done.stdout, done.stderr);
        assert_eq!(done.stderr.contains("written flat"), !is_in_place, "{}", done.stderr);
    }
}

#[test]
fn an_eco_that_would_be_incomplete_is_refused() {
    let desk = desk();
    desk.write("t.v", "module t(input s, a, b, output y); assign y = s & a | ~s & b; endmodule");
    desk.refuses("repair --netlist t.v --eco eco.tcl", &["--eco", "operators"]);
    desk.refuses("repair --netlist t.v --eco eco.tcl --format blif", &["--eco"]);
    desk.refuses("repair --netlist t.v --eco t.v", &["overwritten"]);
    assert!(!desk.path("eco.tcl").exists());
}

#[test]
fn names_stay_text_in_tcl() {
    let desk = desk();
    desk.write("t.v", CHOOSE.replace("invert", "\\[exit]$x ").replace("pick", "\\a}{;exit\\ "));
    desk.run("repair --netlist t.v --eco eco.tcl").exits(0);
    desk.write("show.tcl", "proc unknown {name first args} { puts $first }\nsource eco.tcl\n");
    let printed = desk.tool("tclsh", &["show.tcl"]);
    assert!(printed.starts_with("\\[exit\\]$x\na}{;exit\\\\\nmc_g1\n"), "{printed}");
}

/// What OpenSTA says of a design.
#[derive(Debug, PartialEq)]
struct Timed {
    /// Each with the registers that it reaches.
    clocks: Vec<String>,
    /// For set-up and hold, each endpoint with its slack.
    slacks: Vec<String>,
    violations: Vec<String>,
}

fn sta(desk: &Desk, netlist: &str, top: &str, eco: &str, sdc: &str) -> Timed {
    let script = format!(
        "read_liberty cells.lib
read_verilog {netlist}
link_design {top}
puts @linked
{eco}
read_sdc {sdc}
foreach clock [all_clocks] {{
  set names {{}}
  foreach pin [all_registers -clock $clock -clock_pins] {{ lappend names [get_full_name $pin] }}
  puts \"@clock [get_name $clock] [lsort $names]\"
}}
report_checks -path_delay min_max -format end -digits 3 -group_count 100000
report_check_types -max_transition -all_violators
exit\n"
    );
    desk.write("sta.tcl", script);
    // With some black boxes, OpenSTA 2.0 takes all the memory that it can get.
    let printed = desk.tool("sh", &["-c", "ulimit -v 2000000; sta -no_splash -exit sta.tcl 2>&1"]);
    let (_, printed) = printed.split_once("@linked").unwrap();
    assert!(!printed.contains("Error") && !printed.contains("not found"), "{printed}");
    let lines = |mark: &str| {
        let found = printed.lines().filter(|line| line.contains(mark));
        let mut found: Vec<String> =
            found.map(|it| it.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
        found.sort();
        found
    };
    Timed { clocks: lines("@clock"), slacks: lines("(MET)"), violations: lines("(VIOLATED)") }
}

/// The ECO gives what the repaired Verilog does, with the original's clocks and no new violation.
fn assert_opensta_agrees(desk: &Desk, netlist: &str, top: &str, sdc: &str) {
    let before = sta(desk, netlist, top, "", sdc);
    let after = sta(desk, netlist, top, "source eco.tcl", sdc);
    assert_eq!(after, sta(desk, "fixed.v", top, "", sdc));
    assert!(!before.clocks.is_empty() && after.slacks != before.slacks);
    assert_eq!((after.clocks, after.violations), (before.clocks, before.violations));
}

#[test]
#[ignore = "needs OpenSTA and the samples"]
fn samples_caravel_clocking_is_an_eco_for_opensta() {
    let desk = Desk::with_samples();
    let stem = "s/netlists/caravel/caravel_clocking";
    let netlist = format!("{stem}.v");
    let sdc = format!("{stem}.sdc");
    desk.tool("sh", &["-c", "zcat s/pdk/sky130A/libs.ref/*/lib/*tt_025C_1v80.lib.gz > cells.lib"]);
    for (endpoint, most_lines) in [("--endpoint _445_/D", 99), ("", 199)] {
        let run = format!(
            "repair --netlist {netlist} --sdc {sdc} --pdk s/pdk/sky130A --eco eco.tcl --proof-time \
             10 {endpoint}"
        );
        desk.write("fixed.v", desk.run(&run).exits(0).stdout);
        assert!((1..=most_lines).contains(&changed_lines(&desk, [&netlist, "fixed.v"])));
        assert_opensta_agrees(&desk, &netlist, "caravel_clocking", &sdc);
    }
}

#[test]
#[ignore = "needs OpenSTA and the samples"]
fn samples_opensta_follows_an_eco_through_the_hierarchy() {
    let desk = Desk::with_samples();
    desk.tool("sh", &["-c", "zcat s/nangate45/nangate45_typ.lib.gz > cells.lib"]);
    desk.write(
        "t.v",
        "module divider(c, q); input c; output q;
  DFF_X1 ff(.CK(c), .D(n), .Q(q), .QN(n)); endmodule
module merge(p, q, y); input p, q; output y; NAND2_X1 \\g[0] (.A1(p), .A2(q), .ZN(y)); endmodule
module top(clk, s, x, o); input clk, s; input [1:0] x; output o; wire \\a.b[1] , alias;
  divider u(.c(clk), .q(slow));
  DFF_X1 ra(.CK(slow), .D(x[1]), .Q(\\a.b[1] )); assign alias = x[0];
  INV_X1 i(.A(s), .ZN(sn)); NAND2_X1 n1(.A1(\\a.b[1] ), .A2(sn), .ZN(p));
  NAND2_X1 n2(.A1(alias), .A2(s), .ZN(q));
  merge \\m/x (.p(p), .q(q), .y(y)); DFF_X1 r(.CK(slow), .D(y), .Q(o));
endmodule
",
    );
    desk.write(
        "t.sdc",
        "create_clock -name clk -period 10 [get_ports clk]
create_generated_clock -name slow -source [get_ports clk] -divide_by 2 [get_pins u/q]
set_input_delay 1 -clock slow [get_ports x*]\n",
    );
    let done =
        desk.run("repair --netlist t.v --sdc t.sdc --liberty cells.lib --eco eco.tcl").exits(0);
    desk.write("fixed.v", done.stdout);
    assert_opensta_agrees(&desk, "t.v", "top", "t.sdc");
}

#[test]
fn no_net_is_used_before_it_is_declared() {
    let desk = desk();
    desk.write(
        "t.v",
        "module half(input e, x, p, output y);
  NAND2_X1 g(e, x, q); NAND2_X1 h(p, q, y); endmodule
module top(input s, a, b, c, output y);
  wire p; half h(s, b, p, y);
  wire [0:0] late; NAND2_X1 i(a, c, late[0]); INV_X1 j(s, sn); NAND2_X1 g(late[0], sn, p);
endmodule
",
    );
    let text = desk.run("repair --netlist t.v --liberty cases/cells.lib").exits(0).stdout;
    let (above, below) = text.split_once("wire [0:0] late;").unwrap();
    assert!(!above.contains("late") && below.contains(" = late[0];"), "{text}");
}

#[test]
fn a_constant_comes_from_a_tie_cell_even_if_liberty_bars_it_from_synthesis() {
    let desk = desk();
    desk.write(
        "t.v",
        "module t(input a, output y);
           INV_X1 i(.A(a), .ZN(n)); NAND2_X1 g(.A1(a), .A2(n), .ZN(y));
         endmodule",
    );
    let tie = |name: &str, dont_use: bool| {
        let pin = "pin (Z) { direction : output; function : \"1\"; }";
        format!("cell ({name}) {{ dont_use : {dont_use}; {pin} }}")
    };
    let write_library = |ties: &str| {
        let cells = desk.read("cases/cells.lib");
        desk.write("ties.lib", cells.replace("cell (INV_X1)", &format!("{ties} cell (INV_X1)")));
    };
    let command = "repair --netlist t.v --liberty ties.lib --eco eco.tcl";
    write_library("");
    desk.refuses(command, &["no tie cell"]);

    write_library(&(tie("BARRED_TIE", true) + &tie("FREE_TIE", false)));
    desk.run(command).exits(0);
    assert!(desk.read("eco.tcl").contains("make_instance mc_g1 FREE_TIE\n"));

    write_library(&tie("BARRED_TIE", true));
    let done = desk.run(&format!("{command} --with-cells")).exits(0);
    assert!(desk.read("eco.tcl").contains("make_instance mc_g1 BARRED_TIE\n"));
    assert!(done.stdout.contains("module BARRED_TIE (output Z);"), "{}", done.stdout);

    desk.write("t.sdc", "set_dont_use BARRED_TIE");
    desk.refuses(&format!("{command} --sdc t.sdc"), &["no tie cell"]);
}

#[test]
fn a_constant_comes_from_a_tie_cell_that_only_transistors_describe() {
    let desk = desk();
    desk.write(
        "t.v",
        "module t(input a, output y);
           INV_X1 i(.A(a), .ZN(n)); NAND2_X1 g(.A1(a), .A2(n), .ZN(y));
         endmodule",
    );
    desk.write(
        "cells.sp",
        ".subckt INV_X1 A ZN VDD VSS
         Mp ZN A VDD VDD pmos W=0.6u L=0.05u
         Mn ZN A VSS VSS nmos W=0.4u L=0.05u
         .ends
         .subckt NAND2_X1 A1 A2 ZN VDD VSS
         Mp1 ZN A1 VDD VDD pmos W=0.6u L=0.05u
         Mp2 ZN A2 VDD VDD pmos W=0.6u L=0.05u
         Mn1 ZN A1 x VSS nmos W=0.4u L=0.05u
         Mn2 x A2 VSS VSS nmos W=0.4u L=0.05u
         .ends
         .subckt TIE_HIGH Z VDD VSS
         Mp Z low VDD VDD pmos W=0.2u L=0.05u
         Mn low low VSS VSS nmos W=0.2u L=0.05u
         .ends",
    );
    desk.run("repair --netlist t.v --cells cells.sp --eco eco.tcl").exits(0);
    assert!(desk.read("eco.tcl").contains("make_instance mc_g1 TIE_HIGH\n"));
}
