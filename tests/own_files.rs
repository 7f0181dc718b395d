//! Users' models, cells and netlists, through the whole program.

mod common;

use common::{Desk, finish, number};

const GATES: &str = include_str!("../cells/gates.sp");
const MODELS: &str = include_str!("../cells/ptm45hp.sp");

/// The built-in library with one edit in `AND2_X1`.
fn with_edit(from: &str, to: &str) -> String {
    let (before, after) = GATES.split_once(".subckt AND2_X1").unwrap();
    let (cell, _) = after.split_once(".ends").unwrap();
    assert!(cell.contains(from));
    format!("{before}.subckt AND2_X1{}", after.replacen(from, to, 1))
}

#[test]
fn one_miswired_gate_fails_the_logic_layer() {
    let desk = Desk::new();
    let verilog = desk.run("export --bits 2 --format verilog").exits(0).stdout;
    desk.write("wrong.v", verilog.replacen("(in1[0])", "(in0[0])", 1));
    let summary = desk
        .run("run --netlist wrong.v --spec sort --effort quick --json --out out")
        .exits(1)
        .json();
    assert!(number(&summary["logic"]["mismatches"]) > 0.0);
    assert!(desk.measure("out", &summary["witness"]["deck"], "deviation") > 0.2);
}

#[test]
fn one_broken_transistor_fails_the_cell_layer() {
    let desk = Desk::new();
    // A pull-up so weak that it loses against its neighbour's leakage.
    desk.write("weak.sp", with_edit("A2 VDD VDD pmos W=315n L=45n", "A2 VDD VDD pmos W=20n L=20u"));
    let summary =
        desk.run("run --bits 2 --cells weak.sp --effort quick --json --out out").exits(1).json();
    assert_eq!(
        (&summary["logic"]["mismatches"], &summary["cells"]["worst_cell"]),
        (&0.into(), &"AND2_X1".into())
    );
    assert!(desk.measure("out", &summary["witness"]["deck"], "deviation") > 0.2);
    desk.run("cells --cells weak.sp --only AND2_X1").exits(1);
    desk.run("cells --cells weak.sp --only OR2_X1,AOI22_X1").exits(0);
    // Without the transistor the output floats, which shows before any simulation.
    desk.write("open.sp", with_edit("M5 ZN y", "* M5 ZN y"));
    desk.refuses("run --bits 2 --cells open.sp", &["AND2_X1", "broken"]);
}

#[test]
fn the_audit_finds_a_hazard_inside_a_cell_and_passes_no_broken_one() {
    let desk = Desk::new();
    let mux = ".subckt SLOWMUX a b s y vdd vss\nx1 s n vdd vss INV_X1\nx2 a n p vdd vss NAND2_X1\n\
        x3 b s q vdd vss NAND2_X1\nx4 p q y vdd vss NAND2_X1\n.ends\n";
    desk.write("mux.sp", format!("{GATES}{mux}"));
    let done = desk.run("cells --cells mux.sp --only slowmux --json --out out").exits(1);
    assert_eq!(done.json()["witness"]["input"], "11M");
    assert!(desk.measure("out", &done.json()["witness"]["deck"], "deviation") > 0.2);
    let inverter = ".subckt INV a y vdd vss\nm1 y a vss vss nmos w=400n l=45n\n\
        m2 y a vdd vdd pmos w=600n l=45n\n.ends\n";
    let fight = ".subckt BAD a b y vdd vss\nm1 y a vss vss nmos w=400n l=45n\n\
        m2 y b vdd vdd pmos w=600n l=45n\n.ends\n";
    desk.write("two.sp", format!("* cells\n{inverter}{fight}"));
    assert!(desk.run("cells --cells two.sp").exits(3).stdout.contains("BAD"));
    desk.refuses("run --cells two.sp", &["AND2", "OR2"]);
}

#[test]
fn a_glitch_behind_a_select_that_never_swings_is_found_on_every_seed() {
    let desk = Desk::new();
    // Clean at DC, but the inverted select lags by many gate delays. On 11M1, `sel` is M and yet always 1.
    let mux = ".subckt LAGMUX a b s y vdd vss\nx1 s n vdd vss INV_X1\nc1 n vss 400f\n\
        x2 a n b s m vdd vss AOI22_X1\nx3 m y vdd vss INV_X1\n.ends\n";
    desk.write("lag.sp", format!("{GATES}{mux}"));
    desk.write(
        "m.v",
        "module m(input a, b, s, d, output y);\nwire sel = a & s | b & ~s;\n\
         LAGMUX g(.a(d), .b(d), .s(sel), .y(y));\nendmodule\n",
    );
    let circuit = "--netlist m.v --cells lag.sp --json --out out";
    desk.run("cells --cells lag.sp --only LAGMUX").exits(1);
    for seed in 1..=4 {
        for command in ["run --effort quick", "sweep --vdd 1 --temp 27 --corner tt"] {
            let summary = desk.run(&format!("{command} {circuit} --seed {seed}")).exits(1).json();
            assert_eq!(summary["witness"]["input"], "11M");
            assert!(desk.measure("out", &summary["witness"]["deck"], "deviation") > 0.2);
        }
    }
}

#[test]
fn a_cell_with_two_outputs_is_one_instance_and_a_tie_cell_a_constant() {
    let desk = Desk::new();
    let both =
        ".subckt BOTH a b x y vdd vss\nx1 a b x vdd vss NAND2_X1\nx2 x y vdd vss INV_X1\n.ends\n";
    let tie = ".subckt HIGH z vdd vss\nm1 g g vss vss nmos w=90n l=45n\n\
        m2 z g vdd vdd pmos w=135n l=45n\n.ends\n";
    desk.write("more.sp", format!("{GATES}{both}{tie}"));
    desk.write(
        "m.v",
        "module m(input a, output x, y);\nwire one;\nHIGH t(.z(one));\n\
         BOTH g(.a(a), .b(one), .x(x), .y(y));\nendmodule\n",
    );
    let circuit = "--netlist m.v --cells more.sp";
    let summary = desk.run(&format!("run {circuit} --json --out out")).exits(0).json();
    assert_eq!(
        (&summary["circuit"]["gates"], &summary["circuit"]["transistors"]),
        (&1.into(), &6.into())
    );
    assert_eq!(
        desk.read("out/decks/delay.sp").lines().filter(|line| line.starts_with('x')).count(),
        1
    );
    assert_eq!(desk.run(&format!("probe 1 {circuit} --json")).exits(0).json()["model"], "01");
    let verilog = desk.run(&format!("export --format verilog {circuit}")).exits(0).stdout;
    assert_eq!(verilog.matches("BOTH").count(), 1);
    assert!(verilog.contains(".x(x), .y(y)"));
}

#[test]
fn an_exported_sorter_read_back_gives_the_same_result() {
    let desk = Desk::new();
    let generated = desk.run("run --bits 2 --json").exits(0).json();
    for (format, file) in [("verilog", "back.v"), ("blif", "back.blif")] {
        desk.write(file, desk.run(&format!("export --bits 2 --format {format}")).exits(0).stdout);
        let read = desk.run(&format!("run --netlist {file} --spec sort --json")).exits(0).json();
        for key in [
            "/circuit/area_um2",
            "/logic/inputs_checked",
            "/containment/worst_deviation_v",
            "/containment/situations",
            "/delay/measured_ps",
        ] {
            let [read, generated] = [&read, &generated].map(|it| number(it.pointer(key).unwrap()));
            assert_eq!(read, generated, "{key}");
        }
    }
    desk.refuses("run --netlist back.v --spec sort --bits 3", &["2 channels of 2 bits"]);
    desk.refuses("run --netlist back.v --bits 2", &["--spec sort"]);
}

#[test]
fn a_hazard_is_named_and_a_consensus_term_cures_it() {
    let desk = Desk::new();
    let module = |body: &str| {
        format!(
            "module m(input a, A, s, unused, output y, one, same);\nassign y = {body};\n\
             assign one = 1'b1;\nassign same = a;\nendmodule\n"
        )
    };
    desk.write("mux.v", module("a & ~s | A & s"));
    let summary = desk.run("run --netlist mux.v --json --out out").exits(1).json();
    assert_eq!(summary["logic"]["mismatches"], 2);
    assert!(summary["witness"]["input"].as_str().unwrap().starts_with("11M"));
    assert!(summary["witness"]["gate"].as_str().unwrap().contains("OR2"));
    assert_eq!(summary["witness"]["reproduced"], true);
    desk.write("cured.v", module("a & ~s | A & s | a & A"));
    desk.run("run --netlist cured.v --max-m 3 --effort exhaustive").exits(0);
    desk.run("probe 110M --netlist cured.v --stimulus sweep,edges,injection").exits(0);
}

#[test]
fn a_logical_hazard_that_no_waveform_shows_is_still_a_violation() {
    let desk = Desk::new();
    // A few picoseconds between the two terms, at a trip point that both share, are too little.
    desk.write(
        "tiny.v",
        "module m(input a, output y);\nwire n;\nINV_X8 i(.A(a), .ZN(n));\n\
         OR2_X1 o(.A1(a), .A2(n), .ZN(y));\nendmodule\n",
    );
    let summary =
        desk.run("run --netlist tiny.v --band 0.45 --effort quick --json").exits(1).json();
    assert_eq!(summary["witness"]["reproduced"], false);
}

#[test]
fn files_as_windows_saves_them_give_the_same_result() {
    let desk = Desk::new();
    let wide = |text: &str| {
        format!("\u{feff}{}", text.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    desk.write("my models.lib", wide(&MODELS.to_uppercase()));
    desk.write("my cells.sp", wide(GATES.replace(' ', "\t").trim_end()));
    let files = ["--model", "my models.lib", "--cells", "my cells.sp"];
    let own = finish(desk.command("run --bits 1 --json").args(files)).exits(0).json();
    let built_in = desk.run("run --bits 1 --json").exits(0).json();
    assert_eq!(number(&own["delay"]["measured_ps"]), number(&built_in["delay"]["measured_ps"]));
}

#[test]
fn bad_files_exit_2_with_file_line_and_cause() {
    let desk = Desk::new();
    for (option, name, text, place, cause) in [
        ("model", "lost.lib", "* models\n.include nowhere.lib\n", "lost.lib:2", "nowhere.lib"),
        ("model", "self.lib", "* models\n.include self.lib\n", "self.lib:2", "includ"),
        ("model", "type.lib", "* models\n.model n nmoss level=54\n", "type.lib:2", "nmoss"),
        (
            "netlist",
            "loop.v",
            "module m(input a, output y);\nassign y = a & y;\nendmodule\n",
            "loop.v:2",
            "combinational loop",
        ),
        (
            "netlist",
            "open.v",
            "module m(input a, output y);\nwire w;\nassign y = a & w;\nendmodule\n",
            "open.v:3",
            "driv",
        ),
        (
            "netlist",
            "twice.v",
            "module m(input a, output y);\nassign y = a;\nassign y = ~a;\nendmodule\n",
            "twice.v:3",
            "driv",
        ),
        (
            "netlist",
            "cell.v",
            "module m(input a, output y);\nODD u(.A(a), .Z(y));\nendmodule\n",
            "cell.v:2",
            "ODD",
        ),
        (
            "netlist",
            "wire.v",
            "module m(input a, output y);\nassign y = a;\nendmodule\n",
            "m has",
            "no gates",
        ),
    ] {
        desk.write(name, text);
        desk.refuses(&format!("run --{option} {name}"), &[place, cause]);
    }
    assert!(!desk.path("results").exists());
}

#[test]
fn commands_in_a_model_file_never_run() {
    let desk = Desk::new();
    // Workers have folders of their own, so only an absolute path would show.
    let ran = desk.path("ran");
    desk.write(
        "run.lib",
        format!("* models\n.control\necho > \"{}\"\nquit\n.endc\n", ran.display()),
    );
    desk.refuses("run --model run.lib", &["run.lib:2", ".control"]);
    assert!(!ran.exists());
    desk.tool("ngspice", &["-b", "run.lib"]);
    assert!(ran.exists(), "plain ngspice does run them");
}

#[test]
fn a_users_page_and_an_edited_deck_are_moved_aside_and_named() {
    let desk = Desk::new();
    let line = "probe M 1 --stimulus sweep --json --out out";

    desk.write("out/report.html", "my page");
    assert!(desk.run(line).exits(0).stderr.contains("moved to out/report.kept.html"));
    let deck = desk.read("out/decks/sweep.sp");
    desk.write("out/decks/sweep.sp", "my deck");
    assert!(desk.run(line).exits(0).stderr.contains("moved to out/decks/sweep.kept.sp"));
    assert!(!desk.run(line).exits(0).stderr.contains("moved"));
    assert_eq!(desk.read("out/report.kept.html"), "my page");
    assert_eq!(desk.read("out/decks/sweep.kept.sp"), "my deck");
    assert_eq!(desk.read("out/decks/sweep.sp"), deck);
}
