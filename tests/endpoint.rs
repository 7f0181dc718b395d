//! `run --endpoint` and `--spef`: a finding with the chip's own registers, loads and wires.

mod common;

use common::{Desk, assert_within, number};
use serde_json::{Value, json};

/// `select` reaches the multiplexer's two halves at different times, so `gated` dips when it falls.
/// `EXTRA` stands for further readers, and `SINK` for what `leaf` feeds.
const CHIP: &str = "module chip(input far, near, a, b, d, output q, spare);
  wire select, s1, s2, s3, x, y, gated, leaf;
  DFF_X1 launch (.CK(far), .D(d), .Q(select));
  BUF_X1 i1 (.A(select), .Z(s1));
  BUF_X1 i2 (.A(s1), .Z(s2));
  INV_X1 i3 (.A(s2), .ZN(s3));
  NAND2_X1 left (.A1(select), .A2(a), .ZN(x));
  NAND2_X1 right (.A1(s3), .A2(b), .ZN(y));
  NAND2_X1 merge (.A1(x), .A2(y), .ZN(gated));
  BUF_X1 tree (.A(gated), .Z(leaf));
  assign spare = d;
  EXTRA
  DFF_X1 sink (SINK, .Q(q));
endmodule";
const CLOCKED: &str = ".CK(leaf), .D(d)";
const RUN: &str = "run --netlist chip.v --async select --effort quick --json --out out";

fn desk(extra: &str, sink: &str) -> Desk {
    let desk = Desk::new();
    desk.write("chip.v", CHIP.replace("EXTRA", extra).replace("SINK", sink));
    desk
}

fn pulse(desk: &Desk, options: &str) -> Value {
    let summary = desk.run(&format!("{RUN} {options}")).exits(1).json();
    assert_eq!(summary["doubts"], json!([]));
    summary["pulse"].clone()
}

/// The wire of `leaf`, with a capacitor to a quiet neighbour behind a resistor.
fn spef(femtofarads: f64, kilohms: f64) -> String {
    format!(
        "*SPEF \"IEEE 1481-1999\"\n*DESIGN \"chip\"\n*DIVIDER /\n*DELIMITER :\n*BUS_DELIMITER [ ]\n\
         *T_UNIT 1 PS\n*C_UNIT 1 FF\n*R_UNIT 1 KOHM\n*NAME_MAP\n*1 leaf\n*2 tree\n*3 sink\n\
         *D_NET *1 {femtofarads}\n*CONN\n*I *2:Z O *D BUF_X1\n*I *3:CK I *C 1.5 -2 *L 0.9\n*CAP\n\
         1 d:4 *3:CK {femtofarads} // coupled\n*RES\n1 *2:Z *1:1 {kilohms}\n2 *1:1 *3:CK 0\n*END\n\
         "
    )
}

#[test]
fn a_real_register_launches_a_pulse_that_upsets_another() {
    let desk = desk("", CLOCKED);
    let summary = desk.run(&format!("{RUN} --endpoint sink/CK")).exits(1).json();
    let pulse = &summary["pulse"];
    assert_eq!([&pulse["upsets_register"], &summary["witness"]["reproduced"]], [true; 2]);
    assert_eq!(pulse["origin_net"], "gated");
    assert_eq!(pulse["stages"][0]["instance"], "launch");
    assert_eq!(pulse["transition"], "select falls");
    for (key, name, unit) in [("width_ps", "width", 1e12), ("swing_v", "swing", 1.0)] {
        assert_within(desk.measure("out", &pulse["deck"], name) * unit, number(&pulse[key]), 0.01);
    }
    let width_ps = |corner: &str| {
        let corners = pulse["corners"].as_array().unwrap();
        number(&corners.iter().find(|it| it["corner"] == corner).unwrap()["origin_width_ps"])
    };
    assert!(width_ps("ff") < width_ps("tt") && width_ps("tt") < width_ps("ss"), "{pulse}");
    assert!(number(&summary["delay"]["measured_ps"]) > 0.0, "the figures of any run are kept");
    assert!(desk.path("out/pulse.png").exists());
}

#[test]
fn the_pins_of_other_readers_swallow_it_and_the_finding_stands() {
    let readers = (0..80).map(|at| format!("INV_X1 load{at} (.A(leaf), .ZN());"));
    let desk = desk(&readers.collect::<String>(), CLOCKED);
    let pulse = pulse(&desk, "--endpoint sink/CK --corner tt");
    assert_eq!((&pulse["upsets_register"], number(&pulse["width_ps"])), (&json!(false), 0.0));
    assert!(number(&pulse["origin_width_ps"]) > 5.0, "{pulse}");
    assert_eq!(pulse["swallowed_by"], "tree (BUF_X1)");
    assert!(pulse["answer"].as_str().unwrap().contains("gated pulses for"), "{pulse}");
}

#[test]
fn a_pulse_on_a_data_pin_is_sampled() {
    let desk = desk("", ".CK(near), .D(leaf)");
    let pulse = pulse(&desk, "--endpoint sink/D --corner tt");
    assert_eq!(pulse["upsets_register"], true, "{pulse}");
}

#[test]
fn extracted_wires_filter_the_pulse_as_their_time_constant_says() {
    let desk = desk("", CLOCKED);
    let options = "--endpoint sink/CK --corner tt --spef chip.spef";
    desk.write("chip.spef", spef(0.2, 0.01));
    let free = pulse(&desk, options);
    assert_eq!(free["upsets_register"], true);
    // Behind 100 kΩ and 10 fF, the pin integrates the pulse at the driver: 1 V for its width, over RC.
    desk.write("chip.spef", spef(10.0, 100.0));
    let filtered = pulse(&desk, options);
    let at_driver = filtered["stages"].as_array().unwrap().last().unwrap();
    let with_pin_ps = 100.0 * (10.0 + 0.6);
    assert_within(number(&filtered["swing_v"]), number(&at_driver["width_ps"]) / with_pin_ps, 0.15);
    assert_eq!(filtered["upsets_register"], false);

    // The same wire in other units, with triplets, without a name map, and from Windows.
    let other = spef(10.0, 100.0)
        .replace("1 FF", "1 pf")
        .replace("1 KOHM", "10 OHM")
        .replace(" 10\n", " 0.01\n")
        .replace("*3:CK 10 ", "sink:CK 0.001:0.01:0.1 ")
        .replace("*1:1 100\n", "*1:1 1e4\n")
        .replace('\n', "\r\n");
    desk.write("chip.spef", format!("\u{feff}{other}"));
    assert_within(number(&pulse(&desk, options)["swing_v"]), number(&filtered["swing_v"]), 1e-6);
}

#[test]
fn the_nets_that_the_parasitics_lack_are_named_in_one_note() {
    let second_sink = "BUF_X1 twig (.A(gated), .Z(other)); DFF_X1 sink2 (.CK(other), .D(d), .Q());";
    let desk = desk(second_sink, CLOCKED);
    desk.write("chip.spef", spef(0.2, 0.01));
    let line = format!("{RUN} --endpoint sink*/CK --corner tt --spef chip.spef");
    let summary = desk.run(&line).exits(1).json();
    let notes = summary["notes"].as_array().unwrap().iter().filter_map(Value::as_str);
    let lacking: Vec<&str> = notes.filter(|note| note.contains("lacks the wires")).collect();
    // Seven nets feed both endpoints, and `other` only the second.
    assert!(lacking.len() == 1 && lacking[0].ends_with(" and 2 more."), "{lacking:?}");
}

#[test]
fn parasitics_that_are_damaged_or_of_another_design_are_refused() {
    let desk = desk("", CLOCKED);
    let sound = spef(1.0, 0.1);
    for (from, to, causes) in [
        ("*2 tree", "*2 oak", &["another version of `chip`", "no instance `oak`"][..]),
        ("*I *3:CK", "*I *3:D", &["pins on both `leaf` and `d`"]),
        ("*END", "", &["cut short"]),
        ("*C_UNIT 1 FF", "", &["no unit of capacitance"]),
        ("1 FF", "1 NF", &["chip.spef:7", "`1 NF` is no unit"]),
        ("*1:1 0.1", "*1:1 -3", &["`-3` is no resistance"]),
        ("*2:Z *1:1", "*9:Z *1:1", &["`*9` is no mapped name"]),
        ("*SPEF", "module", &["does not begin with `*SPEF`"]),
    ] {
        desk.write("chip.spef", sound.replace(from, to));
        desk.refuses(&format!("{RUN} --endpoint sink/CK --spef chip.spef"), causes);
    }
    desk.write("chip.spef", sound.replace("\"chip\"", "\"cpu\"").replace("tree", "alu"));
    let causes = ["are of `cpu`, and the netlist of `chip`", "extracted from this very netlist"];
    desk.refuses(&format!("{RUN} --endpoint sink/CK --spef chip.spef"), &causes);
    desk.refuses(&format!("{RUN} --spef chip.spef"), &["--endpoint"]);
}

/// The delay that OpenSTA gives an arc, from the table that `report_edges` prints.
fn sta_delay_ps(report: &str, stage: &Value) -> f64 {
    let mark = |key: &str| if stage[key] == "rising" { "^" } else { "v" };
    let edges = format!("{} -> {}", mark("input_edge"), mark("output_edge"));
    let line = report.lines().find(|line| line.trim_start().starts_with(&edges)).expect(report);
    line.rsplit(':').next().unwrap().trim().parse::<f64>().unwrap() * 1e3
}

#[test]
#[ignore = "needs the samples and OpenSTA"]
fn samples_caravel_has_an_answer_for_each_cause_with_the_delays_of_opensta() {
    let desk = Desk::with_samples();
    let chip = "s/netlists/caravel/caravel_clocking";
    let liberty = "s/pdk/sky130A/libs.ref/sky130_fd_sc_hd/lib/sky130_fd_sc_hd__tt_025C_1v80.lib.gz";
    desk.write("cells.lib", desk.tool("gzip", &["-dc", liberty]));
    let mut compared_arcs = 0;
    for (endpoint, upsets) in [("_439_/CLK", false), ("_465_/CLK", false), ("_445_/D", true)] {
        let line = format!(
            "run --netlist {chip}.v --sdc {chip}.sdc --spef {chip}.nom.spef --pdk s/pdk/sky130A \
             --endpoint {endpoint} --corner tt --effort quick --json --out out"
        );
        let summary = desk.run(&line).exits(1).json();
        let mut pulses = summary["pulses"].as_array().unwrap().iter();
        let pulse = pulses.find(|pulse| pulse["rule"] == "hazard").unwrap();
        assert_eq!(pulse["upsets_register"], upsets, "{pulse}");
        let swing_v = desk.measure("out", &pulse["deck"], "swing");
        assert!((swing_v - number(&pulse["swing_v"])).abs() < 0.01);
        let stages = pulse["stages"].as_array().unwrap().iter();
        for stage in stages.filter(|stage| stage["delay_ps"].is_number()) {
            let pin = |key: &str| {
                let [instance, pin] = ["instance", key].map(|it| stage[it].as_str().unwrap());
                format!("[get_pins {{{instance}/{pin}}}]")
            };
            let script = format!(
                "read_liberty cells.lib\nread_verilog {chip}.v\nlink_design caravel_clocking\n\
                 read_sdc {chip}.sdc\nread_spef {chip}.nom.spef\n\
                 set_input_transition 0.075 [all_inputs]\nset sta_report_default_digits 4\n\
                 report_edges -from {} -to {}\n",
                pin("from_pin"),
                pin("to_pin")
            );
            desk.write("sta.tcl", script);
            let report = desk.tool("sta", &["-no_splash", "-exit", "sta.tcl"]);
            let own_ps = number(&stage["delay_ps"]);
            let sta_ps = sta_delay_ps(&report, stage);
            // OpenSTA cuts a loop through the divider, and gives that arc no delay.
            if sta_ps > 0.0 {
                println!("{}: {own_ps:.0} ps, and {sta_ps:.0} ps in OpenSTA", stage["cell"]);
                assert_within(own_ps, sta_ps, 0.2);
                compared_arcs += 1;
            }
        }
    }
    assert!(compared_arcs > 0);
}

/// The pulse on the endpoint `sink/CK` behind this logic.
fn pulse_behind(logic: &str) -> Value {
    let desk = Desk::new();
    let ports = "module chip(input clock, d, output q);\nDFF_X1 sink (.CK(gated), .D(d), .Q(q));";
    desk.write("chip.v", format!("{ports}\n{logic}\nendmodule"));
    let line = "run --netlist chip.v --endpoint sink/CK --corner tt --json --out out";
    desk.run(line).exits(1).json()["pulse"].clone()
}

#[test]
fn a_glitch_between_two_registers_needs_skew() {
    // One rises as the other falls, which is no hazard.
    let pulse = pulse_behind(
        "INV_X1 toggle (.A(a), .ZN(a_n));
         DFF_X1 one (.CK(clock), .D(a_n), .Q(a));
         DFF_X1 two (.CK(clock), .D(a), .Q(b));
         AND2_X1 both (.A1(a), .A2(b), .ZN(gated));",
    );
    assert_eq!((&pulse["rule"], &pulse["upsets_register"]), (&json!("glitch"), &json!(true)));
    assert!(number(&pulse["skew_ps"]).abs() > 10.0, "{pulse}");
    assert!(pulse["answer"].as_str().unwrap().contains("of skew"), "{pulse}");
}

#[test]
fn the_runt_of_a_plain_clock_gate_lasts_until_its_register_has_switched() {
    let pulse = pulse_behind(
        "DFF_X1 enabling (.CK(clock), .D(d), .Q(enable));
         AND2_X1 gate (.A1(clock), .A2(enable), .ZN(gated));",
    );
    assert_eq!((&pulse["rule"], &pulse["upsets_register"]), (&json!("runt"), &json!(true)));
    let mut stages = pulse["stages"].as_array().unwrap().iter();
    let register = stages.find(|stage| stage["instance"] == "enabling").unwrap();
    assert_within(number(&pulse["width_ps"]), number(&register["delay_ps"]), 0.25);
}

#[test]
fn a_pulse_that_is_undecided_is_not_contained() {
    // Only a ripple counter's 4,096th cycle lets the race of `a` and `b` through.
    let desk = Desk::new();
    let stages = (0..12).map(|at| {
        format!("ripple c{at} (.CK(k[{at}]), .RN(rst_n), .D(k[{0}]), .QN(k[{0}]));", at + 1)
    });
    let stages = stages.collect::<Vec<_>>().join("\n");
    desk.write(
        "chip.v",
        format!(
            "module ripple(input CK, RN, D, output Q, QN);
             \\$_DFF_PN0_ r (.C(CK), .R(RN), .D(D), .Q(Q)); assign QN = ~Q; endmodule
             module chip(input clock, other, rst_n, x, y, output q);
             wire [12:0] k; assign k[0] = clock;
             {stages}
             DFF_X1 ra (.CK(other), .D(x), .Q(a)); DFF_X1 rb (.CK(other), .D(y), .Q(b));
             OR2_X1 either (.A1(a), .A2(b), .ZN(any));
             AND2_X1 armed (.A1(any), .A2(late), .ZN(d));
             \\$_DFF_PN0_ arm (.C(k[12]), .R(rst_n), .D(1'b1), .Q(late));
             DFF_X1 sink (.CK(clock), .D(d), .Q(q)); endmodule"
        ),
    );
    let line =
        "run --netlist chip.v --endpoint sink/D --proof-time 0 --effort quick --json --out out";
    let doubts = desk.run(line).exits(3).json()["doubts"].to_string();
    assert!(doubts.contains("neither reached nor ruled out"), "{doubts}");
}

#[test]
fn a_pin_with_no_logic_before_it_is_left_to_check_and_mtbf() {
    let desk = desk("", ".CK(near), .D(select)");
    let refusal = desk.run(&format!("{RUN} --endpoint sink/D")).exits(2).stderr;
    assert!(refusal.contains("no gate lies between") && refusal.contains("mtbf"), "{refusal}");
}
