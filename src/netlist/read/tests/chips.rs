//! Netlists as they leave a flow.

use super::*;

fn chip(text: &str) -> Chip {
    read_chip(&[("a netlist", text)], None).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn sources(chip: &Chip) -> String {
    chip.sources.iter().map(|it| &*it.name).collect::<Vec<_>>().join(" ")
}

fn endpoints(chip: &Chip) -> String {
    let named = chip.endpoints.iter().map(|it| format!("{}:{:?}", it.name, it.purpose));
    named.collect::<Vec<_>>().join(" ").replace(":Output", "")
}

fn assert_noted(chip: &Chip, text: &str) {
    assert!(
        chip.notes.sentences().iter().any(|note| note.contains(text)),
        "{text}: {:?}",
        chip.notes
    );
}

#[test]
fn a_register_is_one_source_however_many_outputs_it_has() {
    let chip = chip(
        "module m(input c, d, output y); DFF r (.CK(c), .D(d), .QN(n), .Q(q));\nAND2_X1 g (q, n, y); endmodule",
    );
    assert_eq!((&*sources(&chip), &*endpoints(&chip)), ("c d q", "y r/CK:Clock r/D:Data"));
    assert_eq!(cells(&chip.logic), "INV AND2");
    assert_eq!(
        ["000", "001", "00M"].map(|input| outputs(&chip.logic, &trits(input))),
        ["000", "000", "M00"]
    );
    assert_eq!(
        (chip.gate_name(1.into()), chip.origins[1].place.clone().unwrap().line),
        ("g".into(), 2)
    );
    assert_noted(&chip, "in this order: AND2_X1 (A1, A2, ZN)");
}

#[test]
fn every_format_has_registers() {
    let json = r#"{"modules": {"m": {
        "ports": {"c": {"direction": "input", "bits": [2]}, "y": {"direction": "output", "bits": [3, "1"]}},
        "cells": {
          "r": {"type": "$_DFF_PN0_", "connections": {"C": [2], "D": [3], "R": [2], "Q": [4]}},
          "t": {"type": "$lut", "parameters": {"LUT": "01", "WIDTH": 1}, "connections": {"A": [4], "Y": [3]}}},
        "netnames": {"$0": {"hide_name": 1, "bits": [4]}, "q": {"bits": [4], "offset": 5}}}}}"#;
    for (text, from, to) in [
        (json, "c q[5]", "y[1] y[0] r/C:Clock r/D:Data r/R:Reset"),
        ("# s1\nINPUT(a)\noutput(y)\nq = DFF(y)\ny = NAND(a, q)", "a q", "y q$reg/D:Data"),
        (
            ".inputs a c\n.outputs q\n.latch a q re c 0\n.latch a p 2",
            "a c q p",
            "q q$reg/D:Data q$reg/C:Clock p$reg/D:Data",
        ),
        (
            r"module m(input a, output q); \$_SDFFE_PP0P_ r (.C(a), .D(a), .R(a), .E(a), .Q(q)); endmodule",
            "a q",
            "q r/C:Clock r/D:Data r/R:Data r/E:Data",
        ),
    ] {
        assert_eq!((&*sources(&chip(text)), &*endpoints(&chip(text))), (from, to));
    }
    let chip = chip(json);
    assert_eq!(["00", "01"].map(|input| outputs(&chip.logic, &trits(input))), ["11010", "10000"]);
    assert_eq!(chip.origins.last().unwrap().place.clone().unwrap().line, 5);
}

#[test]
fn supplies_and_physical_cells_are_kept_but_are_no_logic() {
    let chip = chip(
        "module m(input VDD, a, inout VSS, vccd1, output y, z); initial $sdf_annotate(\"//m.sdf\");
         NAND2_X1 u (.A1(a), .A2(VDD), .ZN(y), .VDD(VDD), .VSS(VSS)); assign z = vccd1;
         INV_X8 load (.A(y), .ZN()); FILL f (); x__odd t (.VGND(VSS)); x__diode_2 d (.DIODE(a));
         endmodule",
    );
    assert_eq!((&*sources(&chip), &*cells(&chip.logic)), ("a", "LOGIC1 NAND2 INV_X8"));
    assert_eq!(outputs(&chip.logic, &trits("1")), "01");
    assert_eq!(
        (chip.instances.len(), chip.instances[0].terminals.len(), chip.ports.len()),
        (5, 5, 6)
    );
    assert_noted(&chip, "VDD = 1, VSS = 0, vccd1 = 1");
    assert_noted(&chip, "left out, 3 in all");
}

#[test]
fn black_boxes_and_tri_state_drivers_are_cut_out() {
    let chip = chip(
        "module ram(input [1:0] a, output q, inout vdd); endmodule
         module drive(input a, e, output y); bufif1 b (y, a, e); endmodule
         module m(input a, e, inout pad, fed, output y);
         ram r (.a({a, e}), .q(q)); drive u (a, e, bus), v (e, a, bus);
         assign pad = e ? q : 1'bz, fed = pad, y = bus; endmodule",
    );
    assert_eq!(sources(&chip), "a e pad q u.y");
    assert!(
        endpoints(&chip)
            .starts_with("fed y r/a[1]:Input r/a[0]:Input u.b/A:Input u.b/E:Input v.b/A")
    );
    assert_eq!(chip.sources.iter().filter(|it| it.instance.is_some()).count(), 3);
    assert_noted(&chip, "Black boxes were cut out");
    assert_noted(&chip, "Tri-state drivers were cut out");
}

#[test]
fn arrays_of_instances_share_or_divide_their_connections() {
    let chip = chip(
        "module two(input [1:0] a, output y); AND2_X1 g (a[1], a[0], y); endmodule
         module m(input signed [3:0] a, input s, output [1:0] x, y, z);
         NAND2_X1 u[0:1] (.A1(a[3:2]), .A2(s), .ZN(x)); two v[1:0] (a, y);
         or w[1:0] (z, a[1:0], s); endmodule",
    );
    assert_eq!(outputs(&chip.logic, &trits("1011 1")), "010111");
    assert_eq!(outputs(&chip.logic, &trits("1101 0")), "111001");
    assert_eq!([0, 2].map(|gate| chip.gate_name(gate.into())), ["u[0]", "v[1].g"]);
}

#[test]
fn what_has_no_gates_of_its_own_says_which_were_assumed() {
    let module = |body: &str| format!("module m(input s, a, b, output y); {body} endmodule");
    for (text, note) in [
        (
            module("assign y = s ? b : a;"),
            "`?:` or generic multiplexer (first at a netlist:1) was taken as a MUX2",
        ),
        (
            module("assign y = 8'he4 >> {b, a, s};"),
            "look-up table (first at a netlist:1) was taken as a tree of MUX2",
        ),
        (module("LUT3 #(.INIT(8'hE4)) t (.I0(s), .I1(a), .I2(b), .O(y));"), "a tree of MUX2"),
        (
            ".inputs s a b\n.outputs y\n.names s a b y\n01- 1\n1-1 1".into(),
            "the AND-OR gates that its rows spell",
        ),
    ] {
        let chip = chip(&text);
        assert_noted(&chip, note);
        assert_eq!(
            ["010", "001", "110", "101"].map(|input| outputs(&chip.logic, &trits(input))),
            ["1", "0", "0", "1"]
        );
    }
    assert!(chip(&module("MUX2_X1 g (.A(a), .B(b), .S(s), .Z(y));")).notes.sentences().is_empty());
}

#[test]
fn a_named_port_has_its_outer_name_and_the_order_of_its_parts() {
    let chip = chip(
        r"module inner(.\bus[in] ({high, low[0]}), .y(z), .same(same));
          input high, same; input [0:0] low; output z; assign z = high & ~low & same; endmodule
          module m(a, .y(out)); input [1:0] a; output out;
          inner u (.\bus[in] (a), .y(out), .same(1'b1)); endmodule",
    );
    assert_eq!((&*sources(&chip), &*endpoints(&chip)), ("a[1] a[0]", "y"));
    let table = ["00", "01", "10", "11"].map(|input| outputs(&chip.logic, &trits(input)));
    assert_eq!(table, ["0", "0", "1", "0"]);
}

#[test]
fn a_netlist_of_vivado_is_read_with_its_models_and_globals() {
    let chip = chip(
        r#"module m(c, a, y); input c, a; output y; parameter NOTE = "unused";
          VCC VCC (.P(\<const1> ));
          IBUF #(.IOSTANDARD("LVCMOS33"), .DELAY(-1.5)) pad (.I(a), .O(b));
          LUT2 #(.INIT(4'h2)) t (.I0(b), .I1(q), .O(d));
          FDRE #(.INIT(1'b0)) r (.C(c), .CE(\<const1> ), .D(d), .R(1'b0), .Q(q));
          PLL #(.PERIOD(10.000), .MODE("A")) p (.I(c), .O(unread));
          OBUF out (.I(d), .O(y)); endmodule
          module PLL #(parameter real PERIOD = 1.0, parameter MODE = "B") (input I, output O); endmodule
          module LUT2 #(parameter [3:0] INIT = 4'h0) (output O, input I0, I1);
          x_mux4 u (O, INIT[3], INIT[2], INIT[1], INIT[0], I1, I0); endmodule
          primitive x_mux4 (o, d3, d2, d1, d0, s1, s0); table ? ? ? 1 0 0 : 1; endtable endprimitive
          module FDRE(Q, C, CE, D, R); parameter INIT = 1'b0; tri0 GSR = glbl.GSR; endmodule
          module glbl(); parameter ROC_WIDTH = 100000; tri1 p_up; initial begin end endmodule"#,
    );
    assert_eq!((&*chip.logic.name, &*sources(&chip)), ("m", "c a q unread"));
    let y = |input: &str| outputs(&chip.logic, &trits(input))[..1].to_string();
    assert_eq!(["0000", "0100", "0010", "0110"].map(y), ["0", "1", "0", "0"]);
    assert_noted(&chip, "so the library's cells were taken: FDRE.");
}

#[test]
fn a_look_up_table_of_blif_is_in_the_line_after_it() {
    let chip = chip(
        ".inputs a b\n.outputs y\n.names $false\n.gate SB_LUT4 I0=$false I1=$false I2=a I3=b O=y\n\
         .attr src \"t.v\"\n.param LUT_INIT 0000000011110000\n.gate INV_X1 A=a ZN=n\n.param NOTE 1",
    );
    let table = ["00", "01", "10", "11"].map(|input| outputs(&chip.logic, &trits(input)));
    assert_eq!(table, ["0", "0", "1", "0"]);
}

#[test]
fn each_loop_is_cut_at_one_net() {
    let chip = chip(
        "module m(input s, r, e, output q, ring); NAND2_X1 set (s, qn, q), clear (r, q, qn);\n\
         NAND2_X1 start (e, back, ring); assign back = ring; endmodule",
    );
    assert_eq!(sources(&chip), "s r e q ring");
    assert_eq!(endpoints(&chip), "q ring q~loop/IN:Input ring~loop/IN:Input");
    // With `s` low the latch is set, whatever it held, and an enabled ring inverts itself.
    assert_eq!(outputs(&chip.logic, &trits("011 01")), "0110");
    assert_eq!(outputs(&chip.logic, &trits("101 10")), "1001");
    assert_noted(&chip, "q at a netlist:1 (through qn, q), ring at a netlist:2 (through ring)");
}

#[test]
fn a_design_may_be_in_several_files_and_formats() {
    let folder = tempfile::tempdir().unwrap();
    let read_from = |files: &[(&str, &str)]| {
        let write = |(name, text): &(&str, &str)| {
            std::fs::write(folder.path().join(name), text).unwrap();
            folder.path().join(name)
        };
        read_all(&files.iter().map(write).collect::<Vec<_>>(), None, &library)
    };
    let top = (
        "top.v",
        "module top(input a, output y); part u (.i(a), .o(y)); endmodule
         module part(input i, output o); endmodule",
    );
    let part = ("part.blif", ".model part\n.inputs i\n.outputs o\n.gate INV_X1 A=i ZN=o");
    for files in [[top, part], [part, top]] {
        let chip = read_from(&files).unwrap();
        assert_eq!((&*chip.logic.name, &*cells(&chip.logic)), ("top", "INV"));
    }
    let rival = ("rival.v", "module part(input i, output o); assign o = i; endmodule");
    let error = read_from(&[top, part, rival]).map(drop).unwrap_err().to_string();
    assert!(
        error.contains("rival.v:1: module `part` is defined twice")
            && error.contains("part.blif:1")
    );
}
