//! Against OpenSTA, Icarus Verilog and Yosys. `.ci/run` installs them and runs these.

mod common;

use common::{Desk, assert_within, number, sta_ps};

#[test]
#[ignore = "needs OpenSTA"]
fn opensta_agrees_with_the_static_bound() {
    let desk = Desk::new();
    let liberty = desk.run("export --format liberty").exits(0).stdout;
    let loads = liberty
        .lines()
        .find(|line| line.contains("set_load"))
        .unwrap()
        .trim_end_matches("*/")
        .to_owned();
    desk.write("cells.lib", liberty);
    for circuit in
        ["--bits 8", "--bits 8 --design fast", "--bits 4 --design binary", "--bits 2 --channels 4"]
    {
        desk.write(
            "sorter.v",
            desk.run(&format!("export --format verilog {circuit}")).exits(0).stdout,
        );
        let summary = desk.run(&format!("run --effort quick --json {circuit}")).json();
        assert_within(sta_ps(&desk, &loads), number(&summary["delay"]["bound_ps"]), 0.05);
    }
}

/// The valid 4-bit strings in ascending order, from Table 2 of Bund, Lenzen and Medina, x for M.
const VALID: &str = "0000 000x 0001 00x1 0011 001x 0010 0x10 0110 011x 0111 01x1 0101 010x 0100 \
    x100 1100 110x 1101 11x1 1111 111x 1110 1x10 1010 101x 1011 10x1 1001 100x 1000";

#[test]
#[ignore = "needs Icarus Verilog"]
fn icarus_agrees_with_the_ternary_evaluation() {
    let desk = Desk::new();
    let valid: Vec<&str> = VALID.split_whitespace().collect();
    let pairs = || (0..31).flat_map(|g| (0..31).map(move |h| (g, h)));
    let steps: String = pairs()
        .map(|(g, h)| {
            format!("g = 4'b{}; h = 4'b{}; #1 $display(\"%b %b\", lo, hi);\n", valid[g], valid[h])
        })
        .collect();
    let ports = ".in0(g), .in1(h), .out0(lo), .out1(hi)";
    desk.write(
        "bench.v",
        format!(
            "module bench; reg [3:0] g, h; wire [3:0] lo, hi; sorter s({ports});\ninitial begin\n\
             {steps}end endmodule\n"
        ),
    );
    for design in ["paper", "fast", "compact", "gray-mux"] {
        desk.write(
            "sorter.v",
            desk.run(&format!("export --format verilog --with-cells --bits 4 --design {design}"))
                .exits(0)
                .stdout,
        );
        desk.tool("iverilog", &["-o", "bench", "bench.v", "sorter.v"]);
        let printed = desk.tool("vvp", &["bench"]);
        assert_eq!(printed.lines().count(), 961);
        let wrong = printed
            .lines()
            .zip(pairs())
            .filter(|(line, (g, h))| *line != format!("{} {}", valid[*g.min(h)], valid[*g.max(h)]))
            .count();
        let summary =
            desk.run(&format!("run --bits 4 --design {design} --effort quick --json")).json();
        assert_eq!(summary["logic"]["mismatches"], wrong, "{design}");
        assert_eq!(wrong > 0, design == "gray-mux");
    }
}

#[test]
#[ignore = "needs Yosys"]
fn synthesis_keeps_the_function_and_may_lose_containment() {
    let desk = Desk::new();
    desk.write(
        "sorter.v",
        desk.run("export --bits 3 --format verilog --with-cells").exits(0).stdout,
    );
    for (pass, status) in [("abc -g AND,OR", 0), ("abc -lut 3", 1)] {
        let script = format!(
            "read_verilog sorter.v; synth -flatten; {pass}; opt_clean; write_blif opt.blif"
        );
        desk.tool("yosys", &["-p", &script]);
        let summary = desk
            .run("run --netlist opt.blif --spec sort --effort quick --json")
            .exits(status)
            .json();
        let examples = summary["logic"]["examples"].as_array().unwrap();
        assert_eq!(examples.is_empty(), status == 0);
        assert!(examples.iter().all(|example| example["got"] == "M"));
    }
}

#[test]
#[ignore = "needs Yosys"]
fn a_multiplexer_that_passes_as_written_glitches_once_it_is_mapped() {
    let desk = Desk::new();
    desk.write("rtl.v", include_str!("../examples/reset-mux/rtl.v"));
    desk.run("check --netlist rtl.v").exits(0);
    desk.write("cells.lib", desk.run("export --format liberty").exits(0).stdout);
    let script =
        "read_verilog rtl.v; synth; abc -liberty cells.lib; opt_clean; write_verilog gates.v";
    desk.tool("yosys", &["-p", script]);
    assert!(
        desk.run("check --netlist gates.v").exits(1).stdout.contains("test=M pad_n=1 request=0")
    );
}

#[test]
#[ignore = "needs Yosys"]
fn registers_are_read_in_all_that_yosys_writes() {
    let desk = Desk::new();
    let rtl = "module m(input a, b, r, input [1:0] d, output reg q, l); reg [1:0] far;
always @(posedge a) far <= d; always @* if (a) l = far[0];
always @(posedge b, negedge r) if (!r) q <= 0; else q <= (far[0] & q) | (~far[0] & far[1]); endmodule";
    desk.write("rtl.v", rtl);
    let writes = "write_verilog -noexpr m.v; write_json m.json; write_blif m.blif";
    desk.tool("yosys", &["-p", &format!("read_verilog rtl.v; synth -noabc; {writes}")]);
    for file in ["m.v", "m.json", "m.blif"] {
        let summary =
            desk.run(&format!("check --rules hazard --json --netlist {file}")).exits(1).json();
        assert_eq!(
            (&summary["registers"], &summary["endpoints"]["violated"]),
            (&4.into(), &1.into()),
            "{file}"
        );
        assert_eq!(summary["hazards"][0]["sources"][0], "far[0]");
    }
}

#[test]
#[ignore = "needs Yosys"]
fn yosys_reads_both_exports_and_proves_them_equal() {
    let desk = Desk::new();
    let script = "read_blif -wideports sorter.blif; rename sorter blif; read_verilog sorter.v; \
        proc; miter -equiv -flatten -make_assert sorter blif miter; sat -verify -prove-asserts \
        miter";
    for circuit in ["--bits 8", "--bits 4 --design fast --channels 3"] {
        desk.write(
            "sorter.v",
            desk.run(&format!("export --format verilog --with-cells {circuit}")).exits(0).stdout,
        );
        desk.write(
            "sorter.blif",
            desk.run(&format!("export --format blif {circuit}")).exits(0).stdout,
        );
        assert!(desk.tool("yosys", &["-p", script]).contains("SUCCESS"));
    }
}
