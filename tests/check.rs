//! `check` as a designer uses it, and the same options on the commands that simulate.

mod common;

use common::{Desk, Done, EXAMPLES_FOLDER, assert_noted, fixture};
use serde_json::{Value, json};

/// NanGate45's flip-flop, a clock gate and a memory.
const LIBERTY: &str = r#"library (own) {
  cell (DFF_X1) { ff (IQ, IQN) { next_state : "D"; clocked_on : "CK"; }
    pin (D) { direction : input; } pin (CK) { direction : input; clock : true; }
    pin (Q) { direction : output; function : "IQ"; } pin (QN) { direction : output; function : "IQN"; } }
  cell (ICG) { clock_gating_integrated_cell : latch_posedge; statetable ("CK E", "IQ") { table : "L L : - : L"; }
    pin (CK) { direction : input; clock : true; } pin (E) { direction : input; }
    pin (GCK) { direction : output; state_function : "CK & IQ"; } }
  cell (BARE) { clock_gating_integrated_cell : none_posedge; pin (CK) { direction : input; clock : true; }
    pin (E) { direction : input; } pin (GCK) { direction : output; function : "CK & E"; } }
  cell (MONITOR) { pin (A) { direction : input; } }
  cell (MYSTERY) { pin (A) { direction : input; } pin (Y) { direction : output; } }
}"#;

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("own.lib", LIBERTY);
    desk.link("examples", EXAMPLES_FOLDER);
    desk.link("cases", fixture("cases/netlists"));
    desk
}

#[track_caller]
fn check(desk: &Desk, options: &str, status: i32) -> Value {
    desk.run(&format!("check --rules hazard --json --out out {options}")).exits(status).json()
}

fn failing(summary: &Value) -> Vec<String> {
    let name = |value: &Value| value.as_str().unwrap().to_string();
    let line = |it: &Value| {
        let sources: Vec<_> = it["sources"].as_array().unwrap().iter().map(name).collect();
        format!("{} by {}", name(&it["endpoint"]), sources.join(" "))
    };
    summary["hazards"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn each_worked_example_has_a_sound_and_a_faulty_version() {
    let desk = desk();
    for (example, options, first, count) in [
        ("reset-mux", "", "state/R by test", 1),
        ("gray-compare", "--code wptr=gray-cyclic", "flag/D by wptr[", 1),
        ("fifo-read", "--max-m all", "out0/D by word0[0]", 4),
    ] {
        let sound = check(&desk, &format!("--netlist examples/{example}/sound.v {options}"), 0);
        assert!(sound["endpoints"]["exposed"].as_u64() > Some(1) && sound["simulated"] == false);
        assert_noted(&sound, "Transistors were not simulated");
        let faulty =
            failing(&check(&desk, &format!("--netlist examples/{example}/faulty.v {options}"), 1));
        assert!(faulty[0].starts_with(first) && faulty.len() == count, "{faulty:?}");
    }
    let crossing = &desk.rows("out/crossings.csv")[0];
    assert_eq!(
        ["from", "to", "endpoints", "failing"].map(|key| &*crossing[key]),
        ["wclk", "rclk", "4", "4"]
    );
    assert!(desk.read("out/report.html").contains("Crossings between domains"));
    assert!(desk.read("out/hazard.svg").contains("aria-label=\"pick0\""));
}

#[test]
fn a_hazard_is_named_with_its_side_inputs_and_its_line() {
    let desk = desk();
    let hazard = &check(&desk, "--netlist examples/reset-mux/faulty.v", 1)["hazards"][0];
    assert_eq!(hazard["side_inputs"], json!({ "pad_n": 1, "soft_n": 1 }));
    assert_eq!(
        [&hazard["gate"], &hazard["line"], &hazard["role"]],
        [&json!("merge"), &json!(9), &json!("reset")]
    );
    let sarif: Value = desk.read("out/findings.sarif").parse().unwrap();
    let location = &sarif["runs"][0]["results"][0]["locations"][0]["physicalLocation"];
    assert_eq!(location["artifactLocation"]["uri"], "examples/reset-mux/faulty.v");
    assert!(desk.read("out/junit.xml").contains("name=\"state/R\"><failure"));
    check(&desk, "--netlist examples/reset-mux/faulty.v --tie test=0", 0);
    check(&desk, "--netlist examples/reset-mux/faulty.v --endpoint q/D", 0);
}

#[test]
fn a_waiver_hides_its_own_finding_and_no_other() {
    let desk = desk();
    let summary = check(
        &desk,
        "--netlist examples/reset-mux/faulty.v --waivers examples/reset-mux/waivers.txt",
        0,
    );
    assert_eq!(
        (&summary["waived"][0]["endpoint"], &summary["stale_waivers"]),
        (&json!("state/R"), &json!([]))
    );
    assert!(desk.read("out/findings.sarif").contains("only while the pad"));
    let summary = check(
        &desk,
        "--netlist examples/reset-mux/sound.v --waivers examples/reset-mux/waivers.txt",
        0,
    );
    assert_noted(&summary, "`state/R test` at waivers.txt:3 is stale");

    desk.write("two.v", "module two(input a, b, output y); assign y = a & ~a | b & ~b; endmodule");
    for (waivers, status, left) in [
        ("y a known", 1, vec!["y by b"]),
        ("y b known", 1, vec!["y by a"]),
        ("y a one\n* b two", 0, vec![]),
    ] {
        desk.write("waivers", waivers);
        let summary = check(&desk, "--netlist two.v --waivers waivers", status);
        assert!(failing(&summary) == left && summary["stale_waivers"] == json!([]));
    }
    desk.write("waivers", "# why?\ny a");
    desk.refuses("check --netlist two.v --waivers waivers", &["waivers:2", "gives no reason"]);
}

#[test]
fn the_cases_of_netlists_as_they_leave_a_flow() {
    let desk = desk();
    for case in ["filler.v", "power_pins.v", "signed_port.v", "sdf_annotate.v", "positional.v"] {
        assert_eq!(check(&desk, &format!("--netlist cases/{case}"), 0)["gates"], 1, "{case}");
    }
    assert_eq!(check(&desk, "--netlist cases/filler.v", 0)["physical_cells"], 3);
    assert_eq!(check(&desk, "--netlist cases/open_load.v", 0)["gates"], 3);
    assert_eq!(check(&desk, "--netlist cases/tiny.bench", 0)["gates"], 2);
    assert_eq!(check(&desk, "--netlist cases/flops.v --liberty own.lib", 0)["registers"], 2);
    for (case, status, note) in [
        ("power_pins.v", 0, "VDD = 1, VSS = 0"),
        ("lut_mux.v", 0, "a tree of MUX2"),
        ("fpga_lut.v", 0, "a tree of MUX2"),
        ("lut_mux.blif", 1, "the AND-OR gates that its rows spell"),
        ("rtl_mux.v", 0, "taken as a MUX2 cell"),
    ] {
        assert_noted(&check(&desk, &format!("--netlist cases/{case}"), status), note);
    }
    check(&desk, "--netlist cases/async_safe.v", 1);
    check(&desk, "--netlist cases/async_safe.v --async far", 0);
    let leaks = desk.run("check --netlist cases/async_leaks.v --async far").exits(1);
    assert!(leaks.stdout.contains("load=0 far=M keep=1"), "{}", leaks.stdout);
    check(&desk, "--netlist cases/bin2gray.v", 0);
    let counter =
        desk.run("check --netlist cases/bin2gray.v --code count=binary --code ptr=gray").exits(1);
    assert!(
        counter.stdout.contains("ptr must keep to the gray code")
            && counter.stdout.contains("count between")
    );
}

/// `from` launches into `to` through logic that glitches, so the verdict says whether the two are
/// asynchronous.
fn crossing(desk: &Desk, clocks: &str, sdc: &str, options: &str) -> Done {
    let netlist = format!(
        "module pll(input reference, output out); endmodule
         module m(input a, b, s, output q); {clocks}
         DFF_X1 launch (.CK(from), .D(1'b0), .Q(x), .QN(xn));
         DFF_X1 capture (.CK(to), .D(x & xn), .Q(q)); endmodule"
    );
    desk.write("crossing.v", netlist);
    desk.write("m.sdc", format!("set period 10\n{sdc}"));
    let files = "--netlist crossing.v --top m --liberty own.lib --sdc m.sdc";
    desk.run(&format!("check --rules hazard {files} --json {options}"))
}

#[test]
fn domains_are_traced_through_buffers_gates_and_dividers() {
    let desk = desk();
    let divider = "DFF_X1 half (.CK(a), .D(n), .Q(from), .QN(n)); assign to = a;";
    let switch = "assign from = s ? b : a, to = a;";
    for (clocks, options, status) in [
        ("assign from = a, to = b;", "", 1),
        ("assign from = a, to = ~a;", "", 0),
        ("assign from = a, to = a;", "--async launch", 1),
        (divider, "", 0),
        (divider, "--async half", 1),
        ("DFF_X1 on (.CK(a), .D(s), .Q(e)); assign from = a & e, to = a;", "", 0),
        ("DFF_X1 on (.CK(b), .D(s), .Q(e)); assign from = a & e, to = a;", "", 1),
        ("ICG gate (.CK(a), .E(s), .GCK(from)); assign to = a;", "", 0),
        ("pll p (a, from); assign to = a;", "", 1),
        (switch, "", 1),
        (switch, "--tie s=0", 0),
        (switch, "--tie s=1", 1),
        ("assign from = s ? b : a, to = from;", "", 0),
        ("assign from = s ? b : a, to = s ? a : b;", "", 1),
    ] {
        let done = crossing(&desk, clocks, "", options);
        assert_eq!(done.status, Some(status), "{clocks} {options}\n{}{}", done.stdout, done.stderr);
    }
    let two = "create_clock -period $period a; create_clock -name B -per 5 [get_ports {b}]\n";
    let own = "assign from = a, to = b;";
    let half = "create_generated_clock -name H -source a -divide_by 2 [get_pins half/Q]\n";
    for (clocks, sdc, status) in [
        (own, "".into(), 1),
        (own, "set_clock_groups -asynchronous \\\n -group [list [get_clocks a] B]".into(), 0),
        (
            own,
            "set_clock_groups -asynchronous -group {a B}\n\
             set_false_path -from a -to [get_clocks B]"
                .into(),
            1,
        ),
        (divider, half.to_string(), 0),
        (divider, format!("{half}set_clock_groups -async -group {{a typo}} -group H"), 1),
        (divider, "source more.sdc".into(), 3),
        (divider, format!("{half}set_false_path -from [get_clocks {{a H}}]"), 1),
        (divider, "set_false_path -from [get_pins launch/CK]".into(), 1),
        (divider, format!("{half}set_clock_groups -async -group a -group H"), 1),
        (
            divider,
            format!(
                "{half}set_clock_groups -async -group [get_clocks -include_generated_clocks a]"
            ),
            0,
        ),
        (divider, "create_clock -name H -period 1 half/Q".into(), 1),
        (
            "pll p (a, from); assign to = a;",
            "create_generated_clock -source a -multiply_by 2 p/out".into(),
            0,
        ),
        (switch, "set_case_analysis 0 [get_ports s]".into(), 0),
        (switch, "if {0} { set_case_analysis 0 s }".into(), 1),
        (switch, "set v 0; if {1} {set v 1}; set_case_analysis $v s".into(), 1),
    ] {
        let done = crossing(&desk, clocks, &format!("{two}{sdc}"), "");
        assert_eq!(done.status, Some(status), "{sdc}\n{}{}", done.stdout, done.stderr);
    }
    let forgotten = "create_clock -period 1 a; set_input_delay 1 -clock a [all_inputs]";
    crossing(&desk, own, forgotten, "").exits(1);
    crossing(&desk, "assign from = a & s, to = a;", forgotten, "").exits(0);
    let named = format!("{two}create_generated_clock -name G -source a [get_nets from]");
    crossing(&desk, "assign to = s ? b : a; BUF_X1 g (.A(to), .Z(from));", &named, "").exits(0);
    let summary = crossing(
        &desk,
        own,
        "exec touch made\ncreate_clock [get_ports c]\nset_load [exec touch made] q",
        "",
    )
    .json();
    assert_noted(&summary, "m.sdc:2: `exec`: this command is not supported");
    assert_noted(&summary, "m.sdc:3: `create_clock`: its port or pin matches nothing");
    assert!(!desk.path("made").exists());
    assert!(
        crossing(&desk, own, "create_clock [get_ports {a]", "")
            .exits(2)
            .stderr
            .contains("m.sdc:2: this `{` is never closed")
    );
}

#[test]
fn an_input_is_asynchronous_by_its_delay_its_name_or_its_readers() {
    let desk = desk();
    let module = |more: &str| {
        format!(
            "module m(input a, b, x, y, output q); DFF_X1 r (.CK(a), .D(x & ~x | y), .Q(q)); \
             {more} endmodule"
        )
    };
    let clocks = "create_clock -period 1 a\ncreate_clock -name far -period 1\n";
    for (more, sdc, options, status, note) in [
        ("", "", "", 0, "synchronous to the one domain that samples them: x, y"),
        ("", "", "--async x", 1, "Named as asynchronous: x"),
        ("DFF_X1 other (.CK(b), .D(x));", "", "--async y", 1, "feed several domains"),
        (r"\$_DFF_PN0_ other (.C(a), .D(y), .R(x));", "", "", 1, "or an asynchronous reset"),
        ("", "", "--code x=gray", 1, "assumed to be a gray word"),
        ("", "", "--code x=gray,y=gray --async y", 0, "x is stable for every endpoint"),
        ("wire renamed = x;", "", "--async x --tie r*=0", 1, "Tied: q = 0."),
        ("", "set_input_delay 1 -clock far [all_inputs -no_clocks]", "", 0, "virtual clocks"),
        ("", "set_input_delay 1 -clock a y", "", 1, "no set_input_delay"),
    ] {
        desk.write("m.v", module(more));
        desk.write("m.sdc", format!("{clocks}{sdc}"));
        assert_noted(
            &check(
                &desk,
                &format!("--netlist m.v --liberty own.lib --sdc m.sdc {options}"),
                status,
            ),
            note,
        );
    }
    // Here nothing is left to guess about `x`: it is no supply, and its timing is given.
    for (more, sdc, options, hazards) in [
        ("INV_X1 gated (.A(y), .VDD(x));", "", "--async x", vec!["r/D by x"]),
        ("", "set_input_delay -0.1 -clock a {x y}", "", vec![]),
        ("", "set_input_delay 1 -clock a {x y}\nset_false_path -from x", "", vec!["r/D by x"]),
    ] {
        desk.write("m.v", module(more));
        desk.write("m.sdc", format!("{clocks}{sdc}"));
        let options = format!("--netlist m.v --liberty own.lib --sdc m.sdc {options}");
        let summary = check(&desk, &options, i32::from(!hazards.is_empty()));
        assert_eq!(failing(&summary), hazards);
        let assumptions = summary["assumptions"].as_array().unwrap().iter();
        let of_x = assumptions.filter(|it| it["names"].as_array().unwrap().contains(&json!("x")));
        assert_eq!(of_x.count(), usize::from(options.contains("--async")), "{summary:#}");
    }
}

#[test]
fn what_is_cut_or_constant_hides_no_hazard() {
    let desk = desk();
    let mux = "s & a | ~t & b";
    let late = "DFF_X1 r (.CK(a), .D(t & ~t), .Q(y));";
    let latch = r"\$_DLATCH_P_ l (.E(a), .D(s), .Q(t));";
    let own = "DFF_X1 r (.CK(a), .D(b), .Q(t));";
    for (body, sdc, options, status) in [
        (format!("bufif1 (t, s, 1'b1); assign y = {mux};"), "", "", 3),
        (format!(r"\$_DLATCH_P_ l (.E(1'b1), .D(s), .Q(t)); assign y = {mux};"), "", "", 3),
        ("bufif1 (y, a, s); bufif0 (y, b, s);".into(), "", "", 3),
        ("bufif1 (y, a, s);".into(), "", "", 0),
        (format!("{latch} {late}"), "", "", 0),
        (format!("{latch} {late}"), "", "--async s", 1),
        (format!("{own} ICG g (.CK(a), .E(t & ~t), .GCK(y));"), "", "", 0),
        (format!("{own} BARE g (.CK(a), .E(t & ~t), .GCK(y));"), "", "", 1),
        ("MONITOR m (.A(s & ~s)); assign y = a;".into(), "", "", 1),
        (format!("BUF_X1 g (.A(s), .Z(t)); assign y = {mux};"), "set_case_analysis 0 g/A", "", 1),
        ("BUF_X1 g (.A(s), .Z(t)); assign y = t & ~t;".into(), "set_case_analysis 0 g/Z", "", 0),
    ] {
        desk.write("m.v", format!("module m(input s, a, b, output y); {body} endmodule"));
        desk.write("m.sdc", sdc);
        let done = desk.run(&format!(
            "check --rules hazard --netlist m.v --liberty own.lib --sdc m.sdc {options}"
        ));
        assert_eq!(done.status, Some(status), "{body}\n{}{}", done.stdout, done.stderr);
    }
}

#[test]
fn sorters_are_checked_for_their_function_too() {
    let desk = desk();
    check(&desk, "--bits 4 --channels 4", 0);
    assert!(!failing(&check(&desk, "--bits 3 --design gray-mux", 1)).is_empty());
    desk.write(
        "wires.v",
        "module w(input [1:0] a, b, output [1:0] x, y); assign x = a, y = b; endmodule",
    );
    check(&desk, "--netlist wires.v", 0);
    assert_eq!(check(&desk, "--netlist wires.v --spec sort", 1)["endpoints"]["contained"], 0);
}

#[test]
fn assumptions_that_mean_nothing_are_refused() {
    let desk = desk();
    for (options, cause) in [
        ("--async cuont", "--async cuont: no input port or register"),
        ("--tie ptr[0]=1", "no input port or register"),
        ("--tie count=2", "NAME=0 or NAME=1"),
        ("--tie count=1 --tie count[0]=0", "both 0 and 1"),
        ("--code count=bcd", "gray, gray-cyclic, thermometer, binary"),
        ("--code total=gray", "no port or bus"),
        ("--code count=gray --code count=binary", "has two codes"),
        ("--code count=thermometer --tie count[2]=1,count[0]=0", "anything could be proved"),
        ("--endpoint count", "no endpoint is called so"),
        ("--max-m 7", "or `all`"),
        ("--sdc cases/bin2gray.v", "no command in it is understood"),
    ] {
        desk.refuses(&format!("check --netlist cases/bin2gray.v {options}"), &[cause]);
    }
    desk.write(
        "gap.v",
        r"module m(input \p[3] , \p[1] , \p[0] , output y); assign y = \p[0] ; endmodule",
    );
    desk.refuses("check --netlist gap.v --code p=gray", &["no gaps"]);
    desk.write("m.v", "module m(input a, output y); MYSTERY g (.A(a), .Y(y)); endmodule");
    desk.refuses(
        "check --netlist m.v --liberty own.lib",
        &["MYSTERY (its output Y has no function)"],
    );
}

#[test]
fn the_simulating_commands_take_the_same_assumptions() {
    let desk = desk();
    let run = |options: &str, status| {
        desk.run(&format!("run --effort quick --json --out out {options}")).exits(status).json()
    };
    let glitch = run("--netlist examples/reset-mux/faulty.v --endpoint state/R", 1);
    let mut witnesses = glitch["witnesses"].as_array().unwrap().iter();
    let hazard = witnesses.find(|witness| witness["input"] == "test=M pad_n=1 soft_n=1").unwrap();
    assert_eq!(hazard["reproduced"], true);
    assert_eq!(
        (&glitch["witness"]["reproduced"], &glitch["circuit"]["gates"]),
        (&json!(true), &json!(4))
    );
    assert_noted(&run("--netlist cases/async_safe.v --async far", 0), "Named as asynchronous: far");
    run("--netlist examples/fifo-read/sound.v --max-m all --endpoint out0", 0);
    desk.run("sweep --netlist cases/async_safe.v --async far --vdd 1 --temp 27 --corner tt")
        .exits(0);
    let probe = "probe --netlist cases/bin2gray.v --code count=binary --code ptr=gray";
    assert!(desk.run(&format!("{probe} MMM")).exits(1).stdout.contains("ptr must be in gray code"));
    desk.refuses(&format!("{probe} M00"), &["breaks a tie or a code"]);
    desk.refuses(
        "run --netlist examples/reset-mux/sound.v --endpoint state/D",
        &["nothing to simulate"],
    );
}
