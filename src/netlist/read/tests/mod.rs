//! Tests of the readers, and of the writers through them.

mod chips;
mod refusals;

use std::collections::BTreeSet;

use super::*;
use crate::design::{Design, comparator};
use crate::logic::{Function, Trit, resolve, spell, trits};
use crate::netlist::{self, Body, Code, Kind, Netlist, Purpose, Spec};

/// The standard cells, a half adder and a flip-flop.
fn library(name: &str) -> Result<Master, Option<String>> {
    let half = |output: &str, rule: fn(&[bool]) -> bool| {
        Kind::new("HA".into(), vec!["A".into(), "B".into()], output.into(), Function::new(2, rule))
    };
    match name {
        "HA" => Ok(Master::logic(vec![half("S", |x| x[0] != x[1]), half("CO", |x| x[0] & x[1])])),
        "DFF" => {
            let state = |inverted| Purpose::State { bit: 0, inverted };
            let pins = [
                ("CK", Purpose::Clock),
                ("D", Purpose::Data),
                ("Q", state(false)),
                ("QN", state(true)),
            ];
            Ok(Master::new(name, Body::Register, pins))
        }
        "WIDE" => Err(Some("too many inputs".into())),
        _ => Kind::standard(name).map(|kind| Master::logic(vec![kind])).ok_or(None),
    }
}

/// Writes the files, and reads the first.
fn read_chip(files: &[(&str, &str)], top: Option<&str>) -> Result<Chip, InputError> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let (first, _) = files[0];
    read(&folder.path().join(first), top, &library)
}

fn read_files(files: &[(&str, &str)], top: Option<&str>) -> Result<Netlist, InputError> {
    read_chip(files, top).map(|chip| chip.logic)
}

fn try_read(text: &str) -> Result<Netlist, InputError> {
    read_files(&[("a netlist", text)], None)
}

fn parsed(text: &str) -> Netlist {
    try_read(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn outputs(netlist: &Netlist, input: &[Trit]) -> String {
    let values = netlist.evaluate(input);
    spell(&netlist.output_nets().iter().map(|&net| values[net]).collect::<Vec<_>>())
}

fn cells(netlist: &Netlist) -> String {
    let names: Vec<_> = netlist.gates.indices().map(|gate| &*netlist.kind_of(gate).name).collect();
    names.join(" ").replace("_X1", "")
}

/// The inputs with one M on which some output is M although both resolutions agree.
fn hazards(netlist: &Netlist) -> Vec<String> {
    let is_hazard = |input: &Vec<Trit>| {
        let [a, b] = [false, true].map(|bit| trits(&outputs(netlist, &resolve(input, |_| bit))));
        let closure: Vec<_> = a.iter().zip(b).map(|(a, b)| a.superpose(b)).collect();
        spell(input).matches('M').count() == 1 && outputs(netlist, input) != spell(&closure)
    };
    let inputs = Function::new(netlist.input_count(), |_| false).patterns();
    inputs.filter(is_hazard).map(|input| spell(&input)).collect()
}

/// Everything but what the formats do not carry.
fn assert_same_circuit(read: &Netlist, original: &Netlist) {
    assert_eq!((&read.inputs, &read.outputs), (&original.inputs, &original.outputs));
    assert_eq!(read.gates.len(), original.gates.len());
    for (index, gate) in original.gates.iter_enumerated() {
        assert_eq!(read.gates[index].inputs, gate.inputs);
        assert_eq!(read.kind_of(index), original.kind_of(index));
    }
}

const VERILOG: &str = r#"`timescale 1ns / 1ps
`define TOP 1
`ifndef TOP
  not Verilog at all
`else
(* src = "a *) b" *) module top(a, \s(0) , y, Y); // comment
`endif
  input [`TOP:0] a; wire [1:0] a;
  input \s(0) ;
  output [0:1] y;
  output Y;
  supply1 vdd; /* two
  lines */ wire [3:0] spare = {2'hx, a};
  pick u1 (a, \s(0) , y[0]), u2 (.z(y[1]), .s(!\s(0) ), .d({a[0], vdd}));
  nand #(1, 2) (Y, a[1], a[0], late);
  HA h (.a(a[1]), .B(1), .S(late), .CO(unread));
endmodule
module pick(input wire [1:0] d, input s, output z);
  \$_MUX_ m (.A(d[0]), .B(d[1]), .S(s), .Y(z));
  specify (s => z) = 1; endspecify
endmodule"#;

const BLIF: &str = "# comment
.model top
.inputs a[0] s \\
  a[1]
.outputs y z one
.names $false
.names one
1
.subckt pick d0=a[0] d1=a[1] s=s z=t # comment
.cname u1
.conn t u
.names u y
1 1
.names y y
1 1
.gate NOR2_X1 A1=s A2=y ZN=z
.end
.model pick
.inputs d0 d1 s
.outputs z
.names d0 d1 s z
1-0 1
-11 1
.end";

#[test]
fn verilog_hierarchy_is_flattened_in_order() {
    let netlist = parsed(VERILOG);
    assert_eq!(cells(&netlist), "LOGIC1 MUX2 INV MUX2 AND2 HA NAND2");
    assert_eq!(netlist.output_names(), ["y[0]", "y[1]", "Y"]);
    let names: Vec<_> = netlist.gates.iter().map(|gate| gate.name.clone().unwrap()).collect();
    assert_eq!(names, ["1'b1", "u1.z", "u2.s", "u2.z", "Y~1", "late", "Y"]);
    for (input, output) in [("100", "001"), ("101", "111"), ("11M", "111"), ("M10", "11M")] {
        assert_eq!(outputs(&netlist, &trits(input)), output, "{input}");
    }
}

#[test]
fn a_blif_cover_keeps_its_hazard_and_buffers_are_wires() {
    let netlist = parsed(BLIF);
    assert_eq!(cells(&netlist), "LOGIC1 INV AND2 AND2 OR2 NOR2");
    assert_eq!(netlist.spell_input(&trits("10M")), "10 M");
    assert_eq!(outputs(&netlist, &trits("101")), "101");
    assert_eq!(outputs(&netlist, &trits("100")), "011");
    assert_eq!(outputs(&netlist, &trits("11M")), "MM1");
}

#[test]
fn only_a_cover_of_all_primes_becomes_a_cell() {
    for (cover, expected) in [
        (".names a b y\n00 0", "OR2"),
        (".names a b y\n01 1\n10 1\n11 1", "INV AND2 INV AND2 OR2 AND2 OR2"),
        (".names a b s y\n00- 0\n0-1 0", "INV INV AND2 AND2 NOR2"),
        ("# cell MUX2_X2\n.names a b s y\n1-0 1\n-11 1\n11- 1", "MUX2_X2"),
        ("# cell MUX2_X2\n.names a b s y\n1-0 1\n-11 1", "INV AND2 AND2 OR2"),
        (".gate _const0_ z=y", "LOGIC0"),
    ] {
        assert_eq!(cells(&parsed(&format!(".inputs a b s\n.OUTPUTS y\n{cover}"))), expected);
    }
}

#[test]
fn c17_has_two_hazards_in_both_formats() {
    let verilog = "module c17(input a, b, c, d, e, output y, z);
        nand (y, p, r), (z, r, s), (p, a, c), (q, c, d), (r, b, q), (s, q, e); endmodule";
    let nands = ["p r y", "r s z", "a c p", "c d q", "b q r", "q e s"];
    let covers = nands.map(|nets| format!(".names {nets}\n11 0\n")).concat();
    for text in [verilog, &format!(".inputs a b c d e\n.outputs y z\n{covers}")] {
        assert_eq!(hazards(&parsed(text)), ["11M10", "11M11"]);
    }
}

#[test]
fn operators_follow_verilogs_precedence_and_widths() {
    type Rule = fn(u32, u32) -> u32;
    let cases: &[(&str, Rule)] = &[
        ("a | b & ~a ^ b", |a, b| a | ((b & !a) ^ b)),
        ("a ~^ b ^~ a ~^ 4'd9", |a, b| !(!(!(a ^ b) ^ a) ^ 9)),
        ("~b", |_, b| !b),
        ("{~b}", |_, b| !b & 3),
        ("!a", |a, _| (a == 0).into()),
        ("a && b || !b", |a, b| (a != 0 || b == 0).into()),
        ("{&a, ~|b, ~^a, ~&b}", |a, b| {
            u32::from(a == 7) << 3
                | u32::from(b == 0) << 2
                | (!a.count_ones() & 1) << 1
                | u32::from(b != 3)
        }),
        ("b ? a : a[0] ? 'hA : 4'b 01_01", |a, b| if b != 0 { a } else { [5, 10][a as usize & 1] }),
        ("{2{a[2:1]}} & 7", |a, _| ((a >> 1) * 5) & 7),
        ("{a == b, a != 3'o5}", |a, b| u32::from(a == b) << 1 | u32::from(a != 5)),
        ("8'hb4 >> {b, a[0]}", |a, b| 0xb4 >> (b * 2 + a % 2)),
    ];
    for (expr, rule) in cases {
        let netlist = parsed(&format!(
            "module m(input [2:0] a, input [1:0] b, output [3:0] y); assign y = {expr}; endmodule"
        ));
        for row in 0..32 {
            let wanted = format!("{:04b}", rule(row >> 2, row & 3) & 15);
            assert_eq!(outputs(&netlist, &trits(&format!("{row:05b}"))), wanted, "{expr} {row}");
        }
    }
}

#[test]
fn an_exported_sorter_reads_back_gate_for_gate() {
    for (design, bits) in [(Design::Paper, 1), (Design::Paper, 8), (Design::GrayMux, 5)] {
        let sorter = comparator(design, bits, None);
        let with_models = netlist::verilog_models(&sorter) + &netlist::verilog(&sorter);
        for text in [netlist::verilog(&sorter), with_models, netlist::blif(&sorter)] {
            let read = as_sorter(parsed(&text)).unwrap();
            assert_eq!(
                Spec::of_gray_sorter(&read),
                Spec::Sort { code: Code::Gray, bits, channels: 2 }
            );
            assert_same_circuit(&read, &sorter);
        }
    }
}

#[test]
fn awkward_names_constants_and_shared_outputs_survive_export() {
    let original = parsed(
        r"module \a.b (input [1:0] n3, input \wire , output \1(0) , g4, k, output [2:1] o);
        BUF_X4 b (.A(n3[1]), .Z(t)); AOI21_X2 g (.A(t), .B1(n3[0]), .B2(\wire ), .ZN(g4));
        assign k = 0, \1(0) = g4, o = {\wire , k}; endmodule",
    );
    for text in [netlist::verilog(&original), netlist::blif(&original)] {
        assert_same_circuit(&parsed(&text), &original);
    }
    let through = parsed(".inputs a\n.outputs a");
    assert_eq!(parsed(&netlist::verilog(&through)).output_names(), ["a_"]);
}

#[test]
fn a_port_is_renamed_only_in_a_format_that_cannot_tell_it_from_another() {
    let original = parsed(
        r"module m(input [1:0] a, input \a[0] , output y); and (y, a[0], \a[0] ); endmodule",
    );
    assert_same_circuit(&parsed(&netlist::verilog(&original)), &original);
    assert!(netlist::blif(&original).contains(".names a[0] a[0]_ y\n"));
}

#[test]
fn a_module_gives_way_to_a_cell_only_with_the_same_ternary_table() {
    let with_body = |body: &str| {
        cells(&parsed(&format!(
            "module MUX2_X1(output Z, input S, B, A); {body} endmodule
             module INV_X1(input A, output ZN); assign ZN = ~A; endmodule
             module m(input a, b, s, output y); MUX2_X1 g (y, s, b, a); endmodule"
        )))
    };
    assert_eq!(with_body(""), "MUX2");
    assert_eq!(with_body("assign Z = A & ~S | B & S | A & B;"), "MUX2");
    assert_eq!(with_body("assign Z = A & ~S | B & S;"), "INV AND2 AND2 OR2");
}

#[test]
fn a_sorters_words_go_by_name_and_highest_index() {
    let netlist = parsed(
        "module m(output [0:1] out1, out0, input [1:0] in1, input [0:1] in0);
         assign out0 = in0 & 2'b10, out1 = in1; endmodule",
    );
    let sorter = as_sorter(netlist).unwrap();
    let inputs: Vec<_> = (0..4).map(|net| sorter.net_name(net.into())).collect();
    assert_eq!(inputs, ["in0[1]", "in0[0]", "in1[1]", "in1[0]"]);
    assert_eq!(sorter.output_names(), ["out0[1]", "out0[0]", "out1[1]", "out1[0]"]);
    assert_eq!(outputs(&sorter, &trits("1M 01")), "0M10");
}

#[test]
fn includes_and_extensions_are_followed() {
    let files = [("top.V", "`include \"a b.vh\"\n"), ("a b.vh", VERILOG)];
    assert_same_circuit(&read_files(&files, None).unwrap(), &parsed(VERILOG));
    assert_eq!(cells(&read_files(&files, Some("pick")).unwrap()), "MUX2");
    let error = read_files(&[("top.BLIF", VERILOG)], None).unwrap_err();
    assert_eq!(error.cause, "``timescale` is unknown or incomplete");
}

#[test]
fn mutated_files_give_a_netlist_or_an_error() {
    let mut rng = fastrand::Rng::with_seed(1);
    let extras =
        ["é", "\\", "`", "'", "{", "(*", "99999999999", "4096", "-", "\n", " ", "[0]", "#"];
    let mut outcomes = BTreeSet::new();
    for round in 0..6000 {
        let source = [VERILOG, BLIF][round % 2];
        let mut pieces: Vec<_> = source.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
        for _ in 0..rng.usize(1..4) {
            let [at, other] = [0; 2].map(|_| rng.usize(..pieces.len()));
            match rng.u8(..4) {
                0 => pieces[at] = "",
                1 => pieces[at] = pieces[other],
                2 => pieces.swap(at, other),
                _ => pieces.insert(at, rng.choice(extras).unwrap()),
            }
        }
        let outcome = try_read(&pieces.concat());
        outcomes.insert((round % 2, outcome.is_ok()));
        match outcome {
            Err(error) => assert!(error.file.is_some() && !error.remedy.is_empty()),
            Ok(netlist) => {
                let input = vec![Trit::M; netlist.input_count()];
                let again = parsed(&netlist::verilog(&netlist));
                assert_eq!(outputs(&again, &input).len(), outputs(&netlist, &input).len());
                assert_eq!(parsed(&netlist::blif(&netlist)).input_count(), input.len());
            }
        }
    }
    assert_eq!(outcomes.len(), 4, "each format is both read and refused");
}
