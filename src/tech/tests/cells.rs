use super::*;
use crate::logic::Function;

/// `y = !(a & b)`.
pub const NAND: &str = ".subckt NAND2_X1 a b y vdd vss
m1 y a x vss nmos w=400n l=50n
m2 x b vss vss nmos w=400n l=50n
m3 y a vdd vdd pmos w=600n l=50n
m4 y b vdd vdd pmos w=600n l=50n
.ends\n";

/// A buffer with hierarchy, parameters, multipliers, parasitics, a diode and global supplies.
pub const EXTRACTED: &str = ".global top
.subckt stage in out wn=1u
mn out in 0 0 first w=wn l=50n
mp out in top top pull w='1.5*wn' l=50n
.ends
.SUBCKT Buf Z A
*.PININFO Z:O A:I
R1 A a1 20
D1 0 a1 antenna 1e-2
X1 a1 mid / stage wn=0.2u $T=0 0
R2 mid mid2 r=30
C1 mid2 0 0.1f
X2 mid2 Z stage m=2 wn=0.4u
.ENDS\n";

/// A subcircuit with supplies, from transistors written as `polarity drain gate source`.
pub fn drawn(header: &str, transistors: &str) -> String {
    let cards = transistors.split(", ").map(|transistor| {
        let (polarity, nodes) = transistor.split_once(' ').unwrap();
        let bulk = if polarity == "n" { "vss" } else { "vdd" };
        format!("m {nodes} {bulk} {polarity}mos w=400n l=50n\n")
    });
    format!(".subckt {header} vdd vss\n{}.ends\n", cards.collect::<String>())
}

fn reason(text: &str) -> String {
    with_cells(&format!("{text}{INVERTER}")).unwrap().library.skipped.remove(0).reason
}

#[test]
fn pins_come_from_structure_not_from_order_or_names() {
    // It is a NOR, its wells have pins of their own, and no name gives anything away.
    let text = ".subckt AND2 p1 p2 p3 p4 p5 p6 p7
        m1 p2 p7 p1 p4 nch w=1u l=50n\nm2 p1 p3 p2 p4 nch w=1u l=50n
        m3 p2 p7 x p5 pch w=1u l=50n\nm4 p6 p3 x p5 pch w=1u l=50n\n.ends";
    let technology = with_cells(text).unwrap();
    let cell = &technology.library.cells[0];
    assert_eq!((&cell.inputs, &*cell.outputs[0].output), (&vec!["p3".into(), "p7".into()], "p2"));
    assert_eq!(cell.outputs[0].function, Function::new(2, |x| !(x[0] | x[1])));
    assert!(deck(&technology, "and2").contains("m0 o0 i1 vss vss nmos"));
}

#[test]
fn gnd_as_a_port_is_renamed() {
    let technology = with_cells(&INVERTER.replace("vss", "gnd")).unwrap();
    assert_eq!(deck(&technology, "inv"), deck(&with_cells(INVERTER).unwrap(), "inv"));
}

#[test]
fn an_extracted_hierarchy_flattens_and_simulates() {
    let technology = with_cells(EXTRACTED).unwrap();
    let buffer = technology.library.cell("buf").unwrap();
    assert_eq!(buffer.outputs[0].function, Function::new(1, |x| x[0]));
    assert_eq!((buffer.transistors(), buffer.stage_nodes().len()), (4, 1));
    assert!((buffer.area_um2 - 4.0 * 0.266).abs() < 1e-9);
    let deck = deck(&technology, "buf");
    assert!(deck.contains("w=6e-7 m=2\n") && deck.contains(" c=1e-16\n") && !deck.contains("mid"));
    let bench =
        "vs s 0 1\nva a 0 0\nx1 a y s 0 dut\n.dc va 0 1 10m\n.meas dc result when v(y)=0.5 rise=1";
    assert!((measure(&(deck + bench)) - 0.5).abs() < 0.05);
}

#[test]
fn several_outputs_and_transmission_gates_are_understood() {
    let stages = "n an a vss, p an a vdd, n bn b vss, p bn b vdd, n y x vss, p y x vdd";
    // An XNOR of pass transistors: `an` and `bn` are each passed on, and steer the other.
    let passes = "n x an bn, n x bn an, p x an z, p z bn vdd";
    let technology = with_cells(&drawn("two a b an y", &format!("{stages}, {passes}"))).unwrap();
    let functions: Vec<_> =
        technology.library.cells[0].outputs.iter().map(|o| o.function).collect();
    assert_eq!(functions, [Function::new(2, |x| !x[0]), Function::new(2, |x| x[0] != x[1])]);
}

#[test]
fn what_is_no_gate_is_skipped_with_the_reason() {
    let latch =
        "n q s x, n x qn vss, p q s vdd, p q qn vdd, n qn r z, n z q vss, p qn r vdd, p qn q vdd";
    let tristate = "n en e vss, p en e vdd, n y e x, n x a vss, p y en z, p z a vdd";
    let wide = "abcdefg".chars().map(|pin| format!("n y {pin} vss")).collect::<Vec<_>>().join(", ");
    let passing =
        drawn("c a e y", "n x e a, n y x vss, p y x vdd").replacen('\n', "\n*.PININFO a:I\n", 1);
    for (text, expected) in [
        (drawn("c s r q", latch), "sequential"),
        (
            drawn("c a e y", tristate).replacen('\n', "\n*.EQN y=!a\n", 1),
            "tri-state: y floats when e is 0",
        ),
        (".subckt c vdd vss\n.ends\n".into(), "filler: it has no transistors"),
        (drawn("c", "n vss vdd vss"), "filler: it has no output"),
        (drawn("c y", "n y vdd vss"), "constant: it has no input"),
        (
            drawn("c y", "n x y vss, p x y vdd")
                .replace("vss n", "well n")
                .replace(".ends", "r1 y vss 9\n.ends"),
            "constant: it has no input",
        ),
        (drawn("c a y", "n y a vss, p y a vss"), "constant: y never changes"),
        (drawn("c a b c d e f g y", &wide), "it has 7 inputs, and the limit is 6"),
        (drawn("c a y", "n y a vss, p y vss vdd"), "y is pulled both ways when a = 1"),
        (drawn("c a y", "n y a vss, p y bias! vdd"), "the global net bias! is no supply"),
        (passing, "pass gate: the input a"),
        (NAND.replace(".ends", "r1 a b 1\n.ends"), "b is shorted to another pin"),
        (NAND.replace("m4", "*"), "y floats when a b = 10"),
        (NAND.replace("m4", "q4"), "line 5: `q4` is not supported"),
        (NAND.replace(".ends", "x1 a y gone\n.ends"), "`gone` is no subcircuit"),
        (NAND.replace("w=600n", ""), "needs a positive W and L"),
        (NAND.replace("w=600n", "w=600n nfin=2"), "`nfin` is for FinFETs"),
        (NAND.replace("vss nmos", "x odd"), "cannot tell whether `odd` is an NMOS or a PMOS"),
    ] {
        let reason = reason(&text);
        assert!(reason.contains(expected), "{expected}: {reason}");
    }
}

#[test]
fn a_broken_cell_keeps_its_declared_function_but_a_sound_one_ignores_it() {
    let function = |text: &str| with_cells(text).unwrap().library.cells[0].outputs[0].function;
    let nand = Function::new(2, |x| !(x[0] & x[1]));
    assert_eq!(function(&NAND.replace("m4", "*.EQN z=a ^ b;Y=!(A * B) + !a\n*")), nand);
    assert_eq!(function(&NAND.replace(".ends", "*.EQN y=a + b\n.ends")), nand);
}

#[test]
fn bad_cell_files_are_refused_with_file_line_and_cause() {
    for (text, expected) in [
        (NAND.replace(".ends", ""), "c.sp:1: subcircuit `NAND2_X1` never ends"),
        (".ends".into(), "c.sp:1: `.ends` closes no subcircuit"),
        (".subckt".into(), "c.sp:1: the subcircuit has no name"),
        (NAND.replace("a b y", "a A y"), "c.sp:1: `NAND2_X1` lists the pin `A` twice"),
        (NAND.to_string() + &NAND.replace("400n", "500n"), "c.sp:7: `NAND2_X1` is already defined"),
        (NAND.replace("x b vss vss", "x b vss"), "c.sp:3: `m2` lacks a node"),
        (NAND.replace("400n", "wide"), "c.sp:2: cannot evaluate `w`"),
        (NAND.replace("400n", "400n m=0"), "c.sp:2: `m` must be positive"),
        (NAND.replace("400n", "0.4"), "c.sp:2: the transistor is over a millimetre"),
        (".subckt c a\nx1 a c\n.ends".into(), "c.sp:2: `c` holds itself"),
        (
            ".subckt c a\nx1 a d\n.ends\n.subckt d a b\n.ends".into(),
            "c.sp:2: `d` has 2 pins, but gets 1",
        ),
        (".subckt fill\n.ends".into(), "c.sp: the file has no combinational cell (fill: filler"),
        (String::new(), "c.sp: the file has no combinational cell"),
    ] {
        assert_refused(with_cells(&text), expected);
    }
}

#[test]
fn only_a_plain_tri_state_driver_or_tie_is_excused() {
    let excused = |header: &str, transistors: &str| {
        let library =
            with_cells(&format!("{}{INVERTER}", drawn(header, transistors))).unwrap().library;
        library.skipped[0].kind.is_by_design()
    };
    let driver = "n sn s vss, p sn s vdd, n z s k, n k a vss, p z sn j, p j a vdd";
    assert!(excused("DRIVER a s z", driver));
    assert!(!excused("AND_MORE a s z y", &format!("{driver}, n y a vss, p y a vdd")));
    assert!(!excused("HALF_MUX a b s z", &format!("{driver}, n zz b vss, p zz b vdd")));
    assert!(excused("TIE z", "n g g vss, p z g vdd"));
    assert!(!excused("PASS_XOR a b z", "n z a b, n z b a, p vdd vss vdd"));
}

#[test]
fn equal_fingers_become_one_transistor_with_the_same_current() {
    let models = corner::BUILT_IN[0].cards;
    let finger = |name: &str, width: &str| format!("{name} y a vss vss nmos w={width} l=50n\n");
    let fingers = [finger("m1", "400n"), finger("m2", "400n m=2"), finger("m3", "300n")].concat();
    let cells = INVERTER.replace(".ends", &format!("{fingers}.ends"));
    let technology = with_cells(&cells).unwrap();
    let merged = deck(&technology, "inv");
    assert_eq!(merged.matches("\nm").count(), 3, "{merged}");
    let on_a = |deck: &str, cell: &str| {
        measure(&format!(
            "{deck}vs s 0 1\nvy s y 0\nx1 s y s 0 {cell}\n.dc vs 0.9 1 0.1\n.meas dc result max i(vy)"
        ))
    };
    let ratio = on_a(&merged, "dut") / on_a(&format!("{models}{cells}"), "inv");
    assert!((ratio - 1.0).abs() < 1e-4, "{ratio}");
    // Under mismatch each finger is its own.
    let mut drawn_v = 0.0;
    let apart = technology.subcircuit(&technology.library.cells[0], "dut", &mut |_, _| {
        drawn_v += 0.001;
        drawn_v
    });
    assert_eq!(apart.matches("\nm").count(), 5);
}
