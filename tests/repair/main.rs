//! `repair` as a designer uses it. The checks against Yosys and on the samples are run by `.ci/run`.

#[path = "../common/mod.rs"]
mod common;
mod eco;
mod harm;
mod simulator;

use common::{Desk, Done, EXAMPLES_FOLDER, fixture};

const EXAMPLES: [(&str, &str); 3] =
    [("reset-mux", ""), ("gray-compare", "--code wptr=gray-cyclic"), ("fifo-read", "--max-m all")];

/// Two multiplexers that glitch, among all that a routed netlist has besides.
const ROUTED: &str = "module memory(input [1:0] address, output [1:0] word); endmodule
module choose(inout VDD, VSS, input s, a, b, output y);
  INV_X1 invert (.A(s), .ZN(sn), .VDD(VDD), .VSS(VSS));
  AO22_X1 pick (.A1(s), .A2(a), .B1(sn), .B2(b), .Z(y), .VDD(VDD), .VSS(VSS));
endmodule
module chip(inout VDD, VSS, input clk, mode, input [0:1] pad, output q, qn, other, zero);
  wire [1:0] word;
  memory ram (.address({pad[0], 1'b1}), .word(word));
  choose first (.VDD(VDD), .VSS(VSS), .s(mode), .a(clk), .b(pad[0]), .y(picked));
  choose second (.VDD(VDD), .VSS(VSS), .s(word[1]), .a(word[0]), .b(pad[1]), .y(other));
  BUF_X4 tree (.A(picked), .Z(leaf), .VDD(VDD), .VSS(VSS));
  DFF_X1 state (.CK(leaf), .D(qn), .Q(q), .QN(qn), .VDD(VDD), .VSS(VSS));
  NAND2_X1 spare (.A1(1'b0), .A2(1'b0), .ZN(), .VDD(VDD), .VSS(VSS));
  FILLCELL_X1 filler (.VDD(VDD), .VSS(VSS));
  assign zero = 1'b0;
endmodule";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.link("examples", EXAMPLES_FOLDER);
    desk.link("cases", fixture("cases/netlists"));
    desk
}

/// Repairs `netlist` into the file `to`, which `check` must then pass.
#[track_caller]
fn repair(desk: &Desk, netlist: &str, options: &str, to: &str) -> Done {
    let format = if to.ends_with(".blif") { "blif" } else { "verilog" };
    let done =
        desk.run(&format!("repair --netlist {netlist} --format {format} {options}")).exits(0);
    desk.write(to, &done.stdout);
    desk.run(&format!("check --rules hazard --out out --netlist {to} {options}")).exits(0);
    done
}

/// The figures before and after in a row of the summary.
fn row(done: &Done, label: &str) -> [f64; 2] {
    let line = done.stderr.lines().find_map(|line| line.strip_prefix(label)).unwrap();
    let mut figures = line.split_whitespace().filter_map(|it| it.replace(',', "").parse().ok());
    [figures.next().unwrap(), figures.next().unwrap()]
}

#[test]
fn each_faulty_example_is_repaired_and_each_sound_one_is_left_alone() {
    let desk = desk();
    for (example, options) in EXAMPLES {
        for to in ["fixed.v", "fixed.blif"] {
            let done = repair(&desk, &format!("examples/{example}/faulty.v"), options, to);
            assert!(done.stderr.starts_with("faulty: repaired and proved"), "{}", done.stderr);
        }
        let sound = format!("examples/{example}/sound.v");
        let done = repair(&desk, &sound, options, "same.v");
        assert!(done.stderr.contains("unchanged") && !done.stdout.contains("mc_"));
        assert_eq!(done.stdout, desk.read(&sound));
    }
}

#[test]
fn a_multiplexer_cell_is_the_whole_repair() {
    let desk = desk();
    let done =
        desk.run("repair --netlist examples/reset-mux/faulty.v --dont-touch keep.sdc").exits(0);
    let new: Vec<&str> = done.stdout.lines().filter(|line| line.contains("(* keep")).collect();
    assert!(new.len() == 1 && new[0].contains("MUX2_X1 mc_g1 ("), "{}", done.stdout);
    assert_eq!(desk.read("keep.sdc"), "set_dont_touch [get_cells mc_g1]\n");
    assert_eq!((row(&done, "Gates"), row(&done, "Depth")), ([4.0, 1.0], [3.0, 1.0]));
}

#[test]
fn a_routed_netlist_keeps_all_that_need_not_change() {
    let desk = desk();
    desk.write("chip.v", ROUTED);
    let text = repair(&desk, "chip.v", "", "fixed.v").stdout;
    assert!(text.ends_with(&ROUTED[ROUTED.find("module chip").unwrap()..]), "{text}");
    let new: Vec<&str> = text.lines().filter(|line| line.contains(" mc_g")).collect();
    assert!(
        !new.is_empty() && new.iter().all(|line| line.ends_with(".VDD(VDD), .VSS(VSS));")),
        "{text}"
    );

    let one = repair(&desk, "chip.v", "--endpoint state/CK", "one.v").stdout;
    assert!(one.contains("choose second") && one.contains("choose_mc_1 first"), "{one}");
    desk.write("waivers.txt", "state/CK mode It is set once\n");
    let waived = repair(&desk, "chip.v", "--waivers waivers.txt", "waived.v").stdout;
    assert!(waived.contains("choose first") && waived.contains("choose_mc_1 second"), "{waived}");

    // BLIF cannot declare the buses of the black box.
    let refused = desk.run("repair --netlist chip.v --format blif").exits(3);
    assert!(refused.stdout.is_empty() && refused.stderr.contains("nothing was written"));
}

#[test]
fn every_kind_of_netlist_is_written_so_that_it_reads_back() {
    let desk = desk();
    for case in
        "filler.v flops.v fpga_lut.v lut_mux.blif open_load.v positional.v power_pins.v tiny.bench"
            .split(' ')
    {
        for format in ["verilog", "blif"] {
            desk.run(&format!("repair --netlist cases/{case} --format {format}")).exits(0);
        }
    }
}

#[test]
fn the_constants_of_yosys_are_defined_once() {
    let desk = desk();
    desk.write(
        "t.blif",
        ".model t\n.inputs a\n.outputs y k\n.names $false\n.names a y\n0 1\n.names $false k\n1 1\n\
         .end\n",
    );
    let written = repair(&desk, "t.blif", "", "r.blif").stdout;
    assert_eq!(written.lines().filter(|line| line.ends_with(" $false")).count(), 1);
}

#[test]
fn only_cells_that_do_not_race_are_added() {
    let desk = desk();
    // The multiplexer is of NAND gates, which race when its select is M.
    let cells = ".subckt INV A Y VDD VSS\nM1 Y A VDD VDD pmos W=630n L=45n\nM2 Y A VSS VSS nmos W=415n L=45n\n.ends
.subckt NAND A B Y VDD VSS\nM1 Y A VDD VDD pmos W=630n L=45n\nM2 Y B VDD VDD pmos W=630n L=45n
M3 Y A k VSS nmos W=415n L=45n\nM4 k B VSS VSS nmos W=415n L=45n\n.ends
.subckt MUX A B S Y VDD VSS\nX0 S sn VDD VSS INV\nX1 A sn p VDD VSS NAND\nX2 B S q VDD VSS NAND\nX3 p q Y VDD VSS NAND\n.ends\n";
    desk.write("cells.sp", cells);
    desk.write("mux.v", "module m(input s, a, b, output y); assign y = s & a | ~s & b; endmodule");
    let text = desk.run("repair --netlist mux.v --cells cells.sp").exits(0).stdout;
    assert!(text.contains("NAND mc_g") && !text.contains("MUX"), "{text}");
    let (inverter, _) = cells.split_once(".subckt NAND").unwrap();
    desk.write("few.sp", inverter);
    desk.refuses("repair --netlist mux.v --cells few.sp", &["no usable two-input"]);
}

#[test]
fn what_is_not_fixed_is_named() {
    let desk = desk();
    let done = desk.run("repair --netlist examples/reset-mux/faulty.v --budget 0").exits(3);
    assert!(done.stderr.contains("Not fixed within --budget 0:\n  state/R\n"), "{}", done.stderr);
    assert!(done.stdout.contains("NAND2_X1 merge") && !done.stderr.contains("repaired and proved"));

    desk.write("copy.v", "module m(input [1:0] x, output [1:0] y); assign y = x; endmodule");
    let done = desk.run("repair --netlist copy.v --code y=thermometer").exits(1);
    assert!(done.stderr.contains("the function itself breaks the required code or order:\n  y\n"));
}

#[test]
fn a_sorter_with_plain_multiplexers_is_made_to_contain() {
    let desk = desk();
    desk.write(
        "plain.v",
        desk.run("export --format verilog --design gray-mux --bits 4").exits(0).stdout,
    );
    desk.run("check --out out --netlist plain.v --spec sort").exits(1);
    repair(&desk, "plain.v", "--spec sort", "fixed.v");
    desk.run("repair --design gray-mux --bits 3").exits(0);
}

/// Whether ABC finds the two files equal, once Yosys has read them with `library`.
fn abc_agrees(desk: &Desk, library: &str, files: [&str; 2]) -> bool {
    for (file, to) in files.into_iter().zip(["a.blif", "b.blif"]) {
        let script = format!(
            "{library}; read_verilog {file}; hierarchy -auto-top; proc; flatten; setattr -unset \
             keep; techmap; opt_clean; write_blif {to}"
        );
        desk.tool("yosys", &["-q", "-p", &script]);
    }
    desk.tool("yosys-abc", &["-c", "cec a.blif b.blif"]).contains("Networks are equivalent")
}

/// Writes models of the cells in `file` as `cells.v`, and returns the command that reads them.
fn models(desk: &Desk, file: &str, options: &str) -> &'static str {
    let text = desk.run(&format!("repair --netlist {file} --with-cells {options}")).exits(0).stdout;
    let (_, cells) = text.split_once("endmodule\n").unwrap();
    desk.write("cells.v", cells);
    "read_verilog cells.v"
}

#[test]
#[ignore = "needs Yosys"]
fn abc_confirms_the_function_and_yosys_keeps_the_new_gates() {
    let desk = desk();
    let source = "module m(input s, t, a, b, c, output y, z);
        assign y = s & a | ~s & t & b; assign z = (t | c) & (~t | a & s) ^ b; endmodule";
    desk.write("m.v", source);
    let fixed = repair(&desk, "m.v", "", "fixed.v").stdout;
    let library = models(&desk, "fixed.v", "");
    assert!(abc_agrees(&desk, library, ["m.v", "fixed.v"]));
    desk.write("wrong.v", source.replace("t & b", "b"));
    assert!(!abc_agrees(&desk, library, ["wrong.v", "fixed.v"]));

    let script =
        "read_verilog -lib cells.v; read_verilog fixed.v; opt -full -purge; write_verilog opt.v";
    desk.tool("yosys", &["-q", "-p", script]);
    let count = |text: &str| text.matches(" mc_g").count();
    assert!(count(&fixed) > 0 && count(&desk.read("opt.v")) == count(&fixed));
    desk.run("check --out out --netlist opt.v").exits(0);
}

#[test]
#[ignore = "needs Yosys and the samples"]
fn samples_stay_within_their_bounds() {
    let desk = Desk::with_samples();
    for (name, most) in
        [("c17.abc", 8.0), ("epfl/ctrl", 261.0), ("epfl/int2float", 390.0), ("epfl/router", 514.0)]
    {
        let file = format!("s/netlists/{name}.v");
        let done = repair(&desk, &file, "", "fixed.v");
        assert!(row(&done, "Two-input gates")[1] <= most, "{}", done.stderr);
        assert!(abc_agrees(&desk, models(&desk, "fixed.v", ""), [&file, "fixed.v"]), "{name}");
    }
}

#[test]
#[ignore = "needs the samples"]
fn samples_caravel_clocking_is_repaired_on_sky130() {
    let desk = Desk::with_samples();
    let stem = "s/netlists/caravel/caravel_clocking";
    let options = format!("--sdc {stem}.sdc --pdk s/pdk/sky130A");
    let done =
        repair(&desk, &format!("{stem}.v"), &format!("{options} --proof-time 10"), "fixed.v");
    let [before, after] = row(&done, "Area (µm²)");
    assert!(
        done.stderr.contains("repaired and proved") && after < 1.05 * before,
        "{}",
        done.stderr
    );
}

#[test]
#[ignore = "simulates for some seconds"]
fn ngspice_sees_the_glitch_before_the_repair_and_none_after() {
    let desk = desk();
    repair(&desk, "examples/reset-mux/faulty.v", "", "fixed.v");
    // With a reset changing as the mode does, the function itself pulses, and no repair helps.
    let run = "run --out out --effort quick --tie pad_n=1,soft_n=1 --endpoint state/R --netlist";
    desk.run(&format!("{run} examples/reset-mux/faulty.v")).exits(1);
    desk.run(&format!("{run} fixed.v")).exits(0);
    desk.write("sorter.v", desk.run("repair --design gray-mux --bits 4").exits(0).stdout);
    desk.run("run --out out --effort quick --netlist sorter.v --spec sort").exits(0);
}

#[test]
fn drivers_and_registers_keep_their_polarity_and_their_direction() {
    let desk = desk();
    let module = |ports: &str, body: &str| {
        desk.write("t.v", format!("module t(input a, e, {ports});\n{body}\nendmodule\n"))
    };
    for (body, inverted) in [
        ("bufif1 g(y, a, e);", ""),
        ("bufif0 g(y, a, e);", "e"),
        ("notif1 g(y, a, e);", "a"),
        ("notif0 g(y, a, e);", "ae"),
        ("assign y = e ? 1'bz : a;", "e"),
        (
            "FDRE #(.IS_C_INVERTED(1'b1), .IS_D_INVERTED(1'b0)) f(.C(e), .CE(1'b1), .R(1'b0), \
             .D(a), .Q(y));",
            "e",
        ),
    ] {
        module("output y", body);
        // Only from another format is the Verilog written anew.
        desk.write("t.blif", desk.run("repair --netlist t.v --format blif").exits(0).stdout);
        let written = desk.run("repair --netlist t.blif").exits(0).stdout;
        let found: String =
            ["a", "e"].into_iter().filter(|it| written.contains(&format!("~{it};"))).collect();
        assert_eq!(found, inverted, "{written}");
    }
    module("inout p, output y", "wire n; bufif1 g(n, a, e); assign p = n; assign y = p;");
    desk.refuses("repair --netlist t.v", &["t.v:2", "several names"]);
    module("inout p", "bufif1 g(p, a, e);");
    desk.run("repair --netlist t.v").exits(0);
}
