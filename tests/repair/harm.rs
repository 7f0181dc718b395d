//! A repair harms no clock, no reset and no constraint.

use fastrand::Rng;

use super::common::{Desk, Done, fixture};
use super::simulator::{CELLS, Cell, Cone};

const INPUTS: [&str; 4] = ["a", "b", "c", "s"];
/// How often each transition of a repaired netlist is simulated.
const TRIALS: usize = 8;
/// The original gets so many to show as many edges.
const PATIENCE: usize = 200_000;
/// A multiplexer of NAND gates from `a` and `b` to `y`, whose select comes inverted on `sn`.
const NANDS: &str = "NAND2_X1 n1(.A1(a), .A2(sn), .ZN(p)); NAND2_X1 n2(.A1(b), .A2(s), .ZN(q));
  NAND2_X1 n3(.A1(p), .A2(q), .ZN(y));";
const INVERTER: &str = "INV_X1 i(.A(s), .ZN(sn));";
const CLOCKED: &str = "DFF_X1 r(.CK(y), .D(d), .Q(o));";
const SAMPLED: &str = "DFF_X1 r(.CK(c), .D(y), .Q(o));";

pub fn desk() -> Desk {
    let desk = Desk::new();
    desk.link("cases", fixture("cases/repair"));
    desk
}

fn module(statements: &[&str]) -> String {
    format!(
        "module top(input a, b, c, s, d, output o);\n  {}\nendmodule\n",
        statements.join("\n  ")
    )
}

#[track_caller]
fn assert_left(done: Done, original: &str, reason: &str) {
    let done = done.exits(3);
    assert!(done.stderr.contains(reason), "{}", done.stderr);
    assert_eq!(done.stdout, original);
}

#[track_caller]
fn assert_case_left(case: &str, options: &str, reason: &str) {
    let desk = desk();
    let netlist = format!("cases/{case}/netlist.v");
    let done = desk.run(&format!("repair --netlist {netlist} --top top {options}"));
    assert_left(done, &desk.read(&netlist), reason);
}

/// A transition in which `after` was seen to make more edges than `before` ever was.
fn extra_edges(
    before: &Cone,
    after: &Cone,
    inputs: usize,
    rng: &mut Rng,
) -> Option<(usize, usize)> {
    let mut transitions =
        (0..1 << inputs).flat_map(|from| (0..1 << inputs).map(move |to| (from, to)));
    transitions.find(|&(from, to)| {
        let most = (0..TRIALS).map(|_| after.edges(inputs, from, to, rng)).max().unwrap();
        (0..PATIENCE).all(|_| before.edges(inputs, from, to, rng) < most)
    })
}

#[test]
fn the_simulator_sees_the_extra_edges_of_a_consensus_term() {
    let term = "NAND2_X1 t(.A1(a), .A2(b), .ZN(both)); AND2_X1 u(.A1(q), .A2(both), .ZN(q2));";
    let fixed = module(&[INVERTER, &NANDS.replace(".A2(q)", ".A2(q2)"), term]);
    let [before, after] =
        [module(&[INVERTER, NANDS]), fixed].map(|it| Cone::new(&it, &INPUTS, "y"));
    assert!(extra_edges(&before, &after, INPUTS.len(), &mut Rng::with_seed(1)).is_some());
}

#[test]
fn two_polarity_multiplexers_get_no_extra_edge() {
    assert_case_left("double-clock", "--liberty cases/cells.lib", "more edges");
    let desk = desk();
    let inputs = ["clk", "p0", "p1"];
    let after = desk.run("repair --netlist cases/double-clock/netlist.v").exits(0).stdout;
    let [before, after] =
        [desk.read("cases/double-clock/netlist.v"), after].map(|it| Cone::new(&it, &inputs, "ck"));
    let mut rng = Rng::with_seed(1);
    assert_eq!(extra_edges(&before, &after, inputs.len(), &mut rng), None);
    for from in (0..8).cycle().take(800) {
        assert!(after.edges(inputs.len(), from, from ^ 1, &mut rng) <= 1);
    }
}

#[test]
fn the_pin_of_a_generated_clock_stays_on_its_path() {
    let options = "--sdc cases/clock-pin-bypassed/design.sdc";
    assert_case_left("clock-pin-bypassed", options, "`ckmux`, which the constraints name");
}

#[test]
fn an_edge_detector_is_left_and_named() {
    let options = "--sdc cases/edge-detector/design.sdc";
    assert_case_left("edge-detector", options, "`s` acts there by pulses alone");
    // Also where the pin has other business, and where the source has.
    let desk = desk();
    let pulse = "AND2_X1 g(.A1(s), .A2(sn), .ZN(pulse));";
    for last in [
        "AOI21_X1 h(.A(a), .B1(s), .B2(sn), .ZN(y));",
        "MUX2_X1 h(.A(s), .B(pulse), .S(a), .Z(y));",
        "XOR2_X1 h(.A(s), .B(sn), .Z(y));",
    ] {
        let text = module(&[INVERTER, pulse, last, CLOCKED]);
        desk.write("t.v", &text);
        assert_left(desk.run("repair --netlist t.v"), &text, "by pulses alone");
    }
}

#[test]
fn a_pulse_generator_with_an_enable_is_left() {
    let desk = desk();
    let late = "INV_X1 j(.A(sn), .ZN(late));";
    let enabled = "NAND2_X1 g(.A1(late), .A2(a), .ZN(stop));";
    desk.write("t.sdc", "create_clock -period 10 [get_ports s]\n");
    for last in ["AND2_X1 h(.A1(s), .A2(stop), .ZN(y));", "XOR2_X1 h(.A(s), .B(stop), .Z(y));"] {
        let text = module(&[INVERTER, late, enabled, last, CLOCKED]);
        desk.write("t.v", &text);
        for options in ["--sdc t.sdc", "--tie a=1"] {
            let done = desk.run(&format!("repair --netlist t.v {options}"));
            assert_left(done, &text, "`s` acts there by pulses alone");
        }
    }
}

#[test]
fn no_endpoint_comes_to_depend_on_another_power_domain() {
    let desk = desk();
    let on =
        |rail: &str, gates: &str| gates.replace("));", &format!("), .VDD({rail}), .VSS(VSS));"));
    let first = on("SWITCHED", &format!("{INVERTER} {NANDS}"));
    // Both have the product of `s` and `b`.
    let second = on(
        "VDD",
        "INV_X1 j(.A(b), .ZN(bn)); NAND2_X1 m1(.A1(a), .A2(bn), .ZN(u));
  NAND2_X1 m2(.A1(b), .A2(s), .ZN(v)); NAND2_X1 m3(.A1(u), .A2(v), .ZN(z));",
    );
    let header = "module top(inout VDD, SWITCHED, VSS, input a, b, s, output y, z);";
    desk.write("t.v", format!("{header}\n{first}\n{second}\nendmodule\n"));
    let done = desk.run("repair --netlist t.v --liberty cases/cells.lib").exits(3);
    assert!(done.stderr.contains("another power domain"), "{}", done.stderr);
    assert!(done.stdout.contains(&second) || done.stdout.contains(&first), "{}", done.stdout);
}

#[test]
fn marked_modules_and_wires_stay() {
    let desk = desk();
    let top = module(&["choose u(a, b, s, y);", SAMPLED]);
    let clock = "create_clock -period 10 [get_ports c]";
    for (attribute, wire, constraint, reason) in [
        ("(* dont_touch = \"true\" *)", "", "", "which an attribute"),
        ("", "(* keep *) wire p;", "", "`u.n1`, which an attribute"),
        ("", "", "set_dont_touch [get_designs cho*]", "which the constraints name"),
    ] {
        let header = "module choose(input a, b, s, output y);";
        let text = format!("{attribute} {header} {wire} {INVERTER} {NANDS} endmodule\n{top}");
        desk.write("t.v", &text);
        desk.write("t.sdc", format!("{clock}\n{constraint}\n"));
        assert_left(desk.run("repair --netlist t.v --sdc t.sdc --async s"), &text, reason);
    }
}

#[test]
fn a_named_pin_of_a_module_stays() {
    let options = "--sdc cases/hierarchy/design.sdc --liberty cases/cells.lib";
    assert_case_left("hierarchy", options, "more edges");
    let desk = desk();
    let text = desk
        .read("cases/hierarchy/netlist.v")
        .replace("DFFR_X1 r(.CK(dv),.RN", "\\$_DFF_PN0_ r(.C(dv),.R");
    desk.write("t.v", &text);
    let run = "repair --netlist t.v --sdc cases/hierarchy/design.sdc";
    let fixed = desk.run(run).exits(0).stdout;
    assert!(
        fixed.starts_with(text.lines().next().unwrap())
            && fixed.contains(" divider u(.c(clk),.q(dv));")
    );
    let flat = desk.run(&format!("{run} --format blif")).exits(3);
    assert!(flat.stdout.is_empty() && flat.stderr.contains("other objects"), "{}", flat.stderr);
}

#[test]
fn whatever_a_constraint_names_stays_on_its_paths() {
    let desk = desk();
    let text = module(&[INVERTER, NANDS, SAMPLED]);
    desk.write("t.v", &text);
    let run = |constraint: &str| {
        desk.write("t.sdc", format!("create_clock -period 10 [get_ports c]\n{constraint}\n"));
        desk.run("repair --netlist t.v --sdc t.sdc --async s")
    };
    for (constraint, name) in [
        ("set_multicycle_path 2 -through [get_pins n1/ZN]", "`n1`"),
        ("set_max_delay 3 -through n2/A1", "`n2`"),
        ("set_dont_touch [get_cells n*]", "`n3`"),
        ("set_load 1 [get_nets sn]", "`sn`"),
    ] {
        assert_left(run(constraint), &text, &format!("{name}, which the constraints name"));
    }
    // A net after the logic is no obstacle, but a pattern that new cells would match is.
    run("set_multicycle_path 2 -through [get_nets y]").exits(0);
    assert_left(
        run("set_max_delay 3 -through [get_pins -quiet *g1/*]"),
        &text,
        "would match other objects",
    );
}

#[test]
fn marked_cells_clock_buffers_and_isolation_cells_stay() {
    let desk = desk();
    let buffered = "BUF_X1 tree(.A(s), .Z(late)); INV_X1 i(.A(late), .ZN(sn));";
    desk.write("t.sdc", "create_clock -period 10 [get_ports a]\n");
    for (statements, options, reason) in [
        (
            [&format!("(* dont_touch = \"true\" *) {INVERTER}"), NANDS, SAMPLED],
            "--async s",
            "`i`, which an attribute",
        ),
        ([buffered, NANDS, CLOCKED], "--sdc t.sdc", "`tree`, a buffer of a clock"),
        (
            [INVERTER, &NANDS.replace("NAND2_X1 n2", "ISO_X1 n2"), SAMPLED],
            "--async s --liberty cases/cells.lib",
            "`n2`, an isolation",
        ),
    ] {
        desk.write("t.v", module(&statements));
        assert_left(
            desk.run(&format!("repair --netlist t.v {options}")),
            &module(&statements),
            reason,
        );
    }
}

#[test]
fn a_new_gate_reads_behind_the_delay_cells_of_the_old_ones() {
    let desk = desk();
    let delays = "DLY_X1 h1(.A(d), .Z(half)); DLY_X1 h2(.A(half), .Z(held));";
    desk.write("t.v", module(&[delays, INVERTER, &NANDS.replace("(a)", "(held)"), SAMPLED]));
    let fixed =
        desk.run("repair --netlist t.v --async s --liberty cases/cells.lib").exits(0).stdout;
    assert!(fixed.contains(delays), "{fixed}");
    assert_eq!([fixed.matches("(d)").count(), fixed.matches("(half)").count()], [1, 2], "{fixed}");
}

#[test]
fn new_cells_keep_to_the_limits() {
    let desk = desk();
    let loads: String = (0..8).map(|at| format!("DFF_X1 r{at}(.CK(c), .D(y), .Q());")).collect();
    let others = "INV_X1 x1(.A(a), .ZN()); INV_X1 x2(.A(a), .ZN());";
    desk.write("t.v", module(&[INVERTER, NANDS, SAMPLED, &loads, others]));
    let run = |rules: &str| {
        desk.write("t.sdc", format!("create_clock -period 10 [get_ports c]\n{rules}\n"));
        desk.run("repair --netlist t.v --sdc t.sdc --async s --liberty cases/cells.lib")
            .exits(0)
            .stdout
    };
    let free = run("");
    let bound = run("set_max_transition 0.5 [current_design]\nset_max_fanout 3 [current_design]");
    let drives_nine =
        |text: &str| text.lines().any(|it| it.contains("NAND2_X4") && it.contains(".ZN(y)"));
    assert!(!drives_nine(&free) && drives_nine(&bound), "{free}\n{bound}");
    let pins = |text: &str| text.matches("(a)").count();
    assert!(pins(&free) > 3 && pins(&bound) <= 3, "{free}\n{bound}");
}

/// Multiplexers of plain gates among random ones. Two registers take their clocks from them.
fn random_clock_logic(rng: &mut Rng) -> (String, [String; 2]) {
    let mut nets: Vec<String> = INPUTS.map(String::from).to_vec();
    let mut statements: Vec<String> = Vec::new();
    for at in 0..rng.usize(2..5) {
        let mut select = String::new();
        let mut inverse = String::new();
        let is_multiplexer = rng.bool();
        if is_multiplexer {
            select = rng.choice(&nets).unwrap().clone();
            inverse = format!("i{at}");
            statements.push(format!("INV_X1 gi{at}(.A({select}), .ZN({inverse}));"));
        }
        let Cell { name: cell, pins, .. } =
            CELLS[if is_multiplexer { rng.usize(9..11) } else { rng.usize(..11) }];
        let mut connect = |pin: &str| match pin {
            "A1" if is_multiplexer => format!(".A1({select}), "),
            "B1" if is_multiplexer => format!(".B1({inverse}), "),
            "A2" if at > 0 => format!(".A2(n{}), ", at - 1),
            _ => format!(".{pin}({}), ", rng.choice(&nets).unwrap()),
        };
        let pins: String = pins.split(' ').map(&mut connect).collect();
        let output = if ["XOR2_X1", "MUX2_X1"].contains(&cell) { "Z" } else { "ZN" };
        statements.push(format!("{cell} g{at}({pins}.{output}(n{at}));"));
        nets.push(format!("n{at}"));
    }
    let clocks = [2, 1].map(|back| nets[nets.len() - back].clone());
    statements.push(format!("DFF_X1 r0(.CK({}), .D(d), .Q(x));", clocks[0]));
    statements.push(format!("DFF_X1 r1(.CK({}), .D(d), .Q(o));", clocks[1]));
    (module(&statements.iter().map(String::as_str).collect::<Vec<_>>()), clocks)
}

fn repair_random_clock_logic(seed: u64, rounds: usize) {
    let desk = desk();
    let mut rng = Rng::with_seed(seed);
    let mut changed = 0;
    for _ in 0..rounds {
        let (text, clocks) = random_clock_logic(&mut rng);
        desk.write("t.v", &text);
        let done = desk.run("repair --netlist t.v");
        let is_proved = done.status == Some(0);
        assert!(is_proved || done.stderr.contains("Left, as"), "{text}\n{}", done.stderr);
        changed += usize::from(done.stdout != text);
        for clock in clocks.iter().filter(|_| done.stdout != text) {
            let [before, after] = [&text, &done.stdout].map(|it| Cone::new(it, &INPUTS, clock));
            let found = extra_edges(&before, &after, INPUTS.len(), &mut rng);
            assert_eq!(found, None, "{clock}\n{text}\n{}", done.stdout);
            for _ in (0..500).filter(|_| is_proved) {
                let from = rng.usize(..1 << INPUTS.len());
                let bit = 1 << rng.usize(..INPUTS.len());
                let edges = after.edges(INPUTS.len(), from, from ^ bit, &mut rng);
                assert!(edges == 0 || edges % 2 == 1, "{clock}\n{text}\n{}", done.stdout);
            }
        }
    }
    assert!(4 * changed >= rounds, "{changed}");
}

#[test]
fn random_clock_logic_gets_no_extra_edge() {
    repair_random_clock_logic(26, 20);
}

#[test]
#[ignore = "takes a minute"]
fn much_random_clock_logic_gets_no_extra_edge() {
    repair_random_clock_logic(27, 300);
}

#[test]
fn a_missing_synchroniser_is_named_and_leaves_the_status() {
    let desk = desk();
    let readers = "DFF_X1 u(.CK(c), .D(o), .Q(x)); DFF_X1 v(.CK(c), .D(o), .Q(z));";
    desk.write("t.v", module(&[INVERTER, NANDS, SAMPLED, readers]));
    let said = desk.run("repair --netlist t.v --async s").exits(0).stderr;
    assert!(
        said.contains("add a synchroniser of two registers:\n  unsynchronised from "),
        "{said}"
    );
    assert!(said.lines().nth(1).unwrap().contains("`check` will not pass yet"), "{said}");
}

#[test]
fn a_glitch_free_port_counts_its_edges() {
    let desk = desk();
    let text = module(&[INVERTER, &NANDS.replace("(y)", "(o)")]);
    desk.write("t.v", &text);
    let run = "repair --netlist t.v --liberty cases/cells.lib";
    desk.run(run).exits(0);
    assert_left(desk.run(&format!("{run} --glitch-free o")), &text, "more edges");
}

#[test]
fn edges_count_before_a_latch_that_feeds_a_reset() {
    let desk = desk();
    let latch = "\\$_DLATCH_P_ l(.E(c), .D(y), .Q(open));";
    let run = "repair --netlist t.v --async s --liberty cases/cells.lib --endpoint l/D";
    desk.write("t.v", module(&[INVERTER, NANDS, latch, "DFF_X1 r(.CK(c), .D(open), .Q(o));"]));
    desk.run(run).exits(0);
    let text = module(&[INVERTER, NANDS, latch, "DFFR_X1 r(.CK(c), .RN(open), .D(d), .Q(o));"]);
    desk.write("t.v", &text);
    assert_left(desk.run(run), &text, "more edges");
}

#[test]
fn barred_cells_and_unsupported_commands_are_respected() {
    let desk = desk();
    let text = module(&[INVERTER, NANDS, CLOCKED]);
    desk.write("t.v", &text);
    let run = |command: &str| {
        desk.write("t.sdc", format!("create_clock -period 10 [get_ports a]\n{command}\n"));
        desk.run("repair --netlist t.v --sdc t.sdc")
    };
    assert!(run("").exits(0).stdout.contains("MUX2_X1"));
    assert!(run("set_dont_use [get_lib_cells */MUX2*]").exits(0).stdout.contains("MUXI2_X1"));
    assert_left(run("set_dont_use {*/MUX*}"), &text, "more edges");
    assert_left(run("set_unheard_of [get_pins n*/ZN]"), &text, "unsupported constraints");
}

#[test]
fn a_source_that_costs_hundreds_of_cells_is_named_first() {
    let desk = desk();
    let bit = |at: usize| {
        format!(
            "NAND2_X1 p{at}(x[{at}], sn, l{at}); NAND2_X1 q{at}(w[{at}], s, h{at}); NAND2_X1 \
             r{at}(l{at}, h{at}, y[{at}]);\n"
        )
    };
    let bits: String = (0..200).map(bit).collect();
    desk.write(
        "t.v",
        format!(
            "module t(input s, input [199:0] x, w, output [199:0] y);\n{INVERTER}\n\
             {bits}endmodule\n"
        ),
    );
    let said = desk.run("repair --netlist t.v").exits(0).stderr;
    let expected = "This is better fixed in the RTL: `s` upsets 200 endpoints";
    assert!(said.lines().nth(1).unwrap().starts_with(expected), "{said}");
}
