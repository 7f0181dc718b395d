//! Files as kits and extractors write them.

use super::cells::{NAND, drawn};
use super::*;
use crate::netlist::{Builder, BusRange, Kind};

fn names(technology: &Technology) -> Vec<&str> {
    technology.library.cells.iter().map(|cell| &*cell.name).collect()
}

/// Asserts that the cell `c` of `text` draws the same current in our deck as ngspice finds for the
/// text itself, with its input and output held.
#[track_caller]
fn assert_as_in_ngspice(text: &str) {
    let bench = |name: &str| {
        format!(
            "vs s 0 1.5\nva a 0 0.9\nvy y 0 0.6\nx1 a y s 0 {name}\n.control\nop\n\
             let result = i(vy)\nprint result\n.endc"
        )
    };
    let ours = measure(&(deck(&with_cells(text).unwrap(), "c") + &bench("dut")));
    let theirs = measure(&format!("{text}\n{}", bench("c")));
    assert!((ours / theirs - 1.0).abs() < 1e-5, "{ours} is not {theirs} in\n{text}");
}

/// An inverter `c` with a PMOS on `p`, and `lines` for its NMOS.
fn inverter(before: &str, lines: &str) -> String {
    format!(
        "{before}\n.model p pmos vto=-0.4\n.subckt c a y vdd vss\n\
         mp y a vdd vdd p w=1u l=1u\n{lines}\n.ends\n"
    )
}

#[test]
fn conditionals_choose_as_in_ngspice() {
    for pick in 0..4 {
        let models = format!(
            ".param pick={pick}\n.if(pick<2)\n.model n nmos vto=0.3\n.else\n.model n nmos vto=0.5\n\
             .endif\n.subckt fet d g s b w=1u l=1u rf=0\n.if (rf == 0)\nm1 d g s b n w={{w}} l={{l}}\n\
             .elseif (rf < 3)\n.if (rf == 1)\nm2 d g s b n w={{2*w}} l={{l}}\n.else\n\
             m3 d g s b n w={{3*w}} l={{l}}\n.endif\n.else\nm4 d g s b n w={{4*w}} l={{l}}\n.endif\n.ends"
        );
        assert_as_in_ngspice(&inverter(&models, "xn y a vss vss fet w=2u l=1u rf={pick}"));
    }
    assert_eq!(names(&case(&["plain.sp"], &["if.lib"]).unwrap()), ["inv", "and2", "or2"]);
    for (text, expected) in [
        (".if (1)\n.param a=1\n.endif", "m.sp:2: ngspice obeys `.param` whether or not"),
        (".if (1)\n.else\n.else\n.endif", "m.sp:3: `.else` follows no `.if`"),
        (".endif", "m.sp:1: `.endif` follows no `.if`"),
        (".if (gone)\n.model n nmos\n.endif", "m.sp:1: cannot evaluate `.if`"),
        (&".if (1)\n".repeat(65), "m.sp:65: more than 64 conditions"),
    ] {
        assert_refused(with_models(text), expected);
    }
}

#[test]
fn bins_are_those_of_ngspice() {
    let bin = |number: u8, from: &str, to: &str| {
        format!(
            ".model n.{number} nmos level=54 version=4.8 wmin={from} wmax={to} lmin=10n lmax=2u vth0=0.{number}\n"
        )
    };
    let narrow = bin(3, "0.1u", "1u");
    let wide = bin(6, "1u", "10u");
    for (option, size) in [
        ("", "w=1u"),
        ("", "w=1.0005u"),
        ("", "w=2u nf=4"),
        ("", "w=2u nf=4 wnflag=1"),
        (".option wnflag=0", "w=2u nf=4"),
        (".option wnflag=1", "w=2u nf=4"),
    ] {
        for bins in [format!("{narrow}{wide}{option}"), format!("{wide}{narrow}{option}")] {
            assert_as_in_ngspice(&inverter(&bins, &format!("mn y a vss vss n l=1u {size}")));
        }
    }
    assert_refused(with_cells(&inverter(&narrow, "mn y a vss vss n l=1u w=5u")), "no bin holds");
    assert!(deck(&case(&["bins.sp"], &[]).unwrap(), "INV_X1").contains("vth0=0.6"));
}

#[test]
fn scale_multipliers_and_instance_parameters_act_as_in_ngspice() {
    let level_1 = ".model n nmos vto=0.4";
    let nmos = "mn y a vss vss n w=2u l=1u";
    let sub = |header: &str, size: &str| {
        format!("{level_1}\n.subckt s d g v {header}\nm1 d g v v n l=1u {size}\n.ends")
    };
    for text in [
        inverter(level_1, &format!("{nmos} dtemp=50")),
        inverter(".model n nmos level=49 version=3.3.0", &format!("{nmos} mulu0=0.5")),
        inverter(".model n nmos level=54 version=4.8", &format!("{nmos} delvt0=0.1 ngcon=2")),
        inverter(&sub("", "w=1u"), "x1 y a vss s m=3"),
        inverter(&sub("m=1", "w={m*m*1u}"), "x1 y a vss s m=3"),
        inverter(&sub("m=1", "w=1u m={m}"), "x1 y a vss s m=3"),
        inverter(
            &format!("{level_1}\n.model poly r rsh=9k narrow=0.1u short=0.2u"),
            &format!("{nmos}\nr1 y vss poly w=1u l=3u"),
        ),
        inverter(level_1, &format!("{nmos}\nr1 y vss 10k scale=3")),
        inverter(
            ".option scale=0.5\n.model n nmos level=54 version=4.8 kvth0=1e-8 saref=1u sbref=1u\n.model j d level=3 is=1e-14",
            &format!("{nmos} sa=2e-7 sb=2e-7\nd1 y vss j area=4"),
        ),
    ] {
        assert_as_in_ngspice(&text);
    }
    assert!(deck(&case(&["scale.sp"], &[]).unwrap(), "INV_X1").contains("sa=2e-7"));
}

#[test]
fn fingers_go_by_either_name() {
    assert!(deck(&case(&["ng.sp"], &["plain.lib"]).unwrap(), "inv").contains("w=5e-7 m=2\n"));
    assert!(deck(&case(&["ng.sp"], &[]).unwrap(), "inv").contains("nf=2 w=1e-6\n"));
    let wrapper = ".model p pmos\n.subckt nmos d g s b w=1 l=1 ng=1\n.model core nmos level=54\n\
                   m1 d g s b core w=w l=l nf=ng\n.ends";
    let technology = with_both(wrapper, &INVERTER.replace("w=400n", "w=400n nf=4")).unwrap();
    assert!(deck(&technology, "inv").contains("nf=4"));
}

#[test]
fn inner_nets_are_local_unless_declared_global() {
    let buffer = |net: &str| {
        drawn("c a y", &format!("n {net} a vss, p {net} a vdd, n y {net} vss, p y {net} vdd"))
    };
    let plain = deck(&with_cells(&buffer("mid")).unwrap(), "c");
    for net in ["vpb", "vnb", "vcc", "vpwr", "vgnd", "vnw", "vpw"] {
        assert_eq!(deck(&with_cells(&buffer(net)).unwrap(), "c"), plain, "{net}");
    }
    let pinless = INVERTER.replace("a y vdd vss", "a y");
    assert_refused(with_cells(&pinless), "(`vdd` and `vss`) is local, as no `.global` declares it");
    assert_eq!(names(&with_cells(&format!(".global vdd vss\n{pinless}")).unwrap()), ["inv"]);
    assert_eq!(
        names(&with_both(&format!(".global vdd vss\n{LEVEL_1}"), &pinless).unwrap()),
        ["inv"]
    );
    // The pin `gnd` is node 0, though the caller passes the supply.
    let stage = ".model n nmos vto=0.4\n.subckt s d g gnd\nm1 d g gnd gnd n w=2u l=1u\n.ends";
    assert_as_in_ngspice(&inverter(stage, "x1 y a vdd s"));
}

#[test]
fn a_cells_own_models_are_used_unless_a_flag_replaces_them() {
    let own = INVERTER.replacen('\n', "\n.model nmos nmos vto=0.7\n.model pmos pmos vto=-0.7\n", 1);
    assert_as_in_ngspice(&own.replace("inv", "c"));
    let alone = with_cells(&own).unwrap();
    assert_eq!((&*alone.model_label, alone.nominal_vdd_v), ("c.sp", None));
    assert!(deck(&with_both(LEVEL_1, &own).unwrap(), "inv").contains("vto=0.7"));
    let choice = Choice { nmos: Some("n".into()), cells: vec!["c.sp".into()], ..model_file() };
    let flagged = deck(&load_files(&[("m.sp", LEVEL_1), ("c.sp", &own)], choice).unwrap(), "inv");
    assert!(flagged.contains("vto=0.4") && flagged.contains("vto=-0.7"));
}

#[test]
fn a_cell_may_use_the_parameters_and_passive_devices_of_the_models() {
    let models = format!(
        "{LEVEL_1}.param sheet=50 wide=3u\n.model gate c cj=1e-3 cjsw=1e-10\n\
         .subckt poly a b w=1 l=1\nr1 a b {{sheet*l/w}}\n.ends"
    );
    let cells = INVERTER
        .replace("400n", "wide")
        .replace(".ends", "x1 y z poly w=1 l=2\nc1 z vss gate w=1u l=2u\n.ends")
        + ".subckt tie vdd vss hi lo\nx1 hi vdd poly\nx2 vss lo poly\n.ends";
    let technology = with_both(&models, &cells).unwrap();
    let deck = deck(&technology, "inv");
    assert!(["w=3e-6", "r=100\n", "c=2.6e-15\n"].iter().all(|it| deck.contains(it)), "{deck}");
    let crate::netlist::Body::Logic(ties) = technology.library.master("tie").unwrap().body else {
        panic!("a tie is logic")
    };
    assert_eq!(ties.iter().map(|tie| tie.function.at(0)).collect::<Vec<_>>(), [true, false]);
}

#[test]
fn sections_without_transistors_are_no_corners() {
    assert_eq!(case(&["plain.sp"], &["sections.lib"]).unwrap().default_corners, ["typical", "ss"]);
    let text = ".lib tt\n.inc fets\n.endl\n.lib ss\n.inc fets\n.endl\n.lib res\n.inc other\n.endl\n\
                .lib native\n.model z nmos\n.endl";
    let files = [("m.sp", text), ("fets", LEVEL_1), ("other", ".model poly r rsh=7")];
    assert_eq!(load_files(&files, model_file()).unwrap().default_corners, ["tt", "ss"]);
    let skews = format!(".lib tt\n.param d=0\n.endl\n.lib ss\n.param d=1\n.endl\n{LEVEL_1}");
    assert_eq!(with_models(&skews).unwrap().default_corners, ["tt", "ss"]);
}

#[test]
fn models_for_another_simulator_are_called_so() {
    let osdi = "is Verilog-A, which needs a simulator with OSDI";
    assert_refused(case(&["plain.sp"], &["osdi.lib"]), osdi);
    assert_refused(case(&[], &["osdi.lib"]), osdi);
    // Not even where another device could stand in.
    assert_refused(case(&["other-device.sp"], &["osdi.lib"]), osdi);
    assert_refused(with_both(&format!("{LEVEL_1}.model nmos psp103va"), INVERTER), osdi);
    let wrapper = format!("{LEVEL_1}.subckt nmos d g s b w=1 l=1\nn1 d g s b core\n.ends");
    assert_refused(with_both(&wrapper, &INVERTER.replace("mn ", "xn ")), osdi);
    assert_refused(with_models(".model n nmos level=72"), "m.sp:1: MOSFET level 72 is for FinFETs");
    assert_refused(with_models(".model n bsimcmg_va"), "is for FinFETs");
    assert!(with_models(&format!("{LEVEL_1}.model unused r3_cmc")).is_ok());
}

#[test]
fn a_fault_spoils_only_the_cells_that_hold_it() {
    for broken in [
        NAND.replace("400n", "wide"),
        NAND.replace("400n", "400n dtemp=0"),
        NAND.replace("a b y", "a A y"),
        NAND.replace("x b vss vss", "x b vss"),
        NAND.replace("nmos w", "nmos 1u w"),
        NAND.replace(".ends", ".model x\n.ends"),
        NAND.replace(".ends", ".if (1)\n.ends"),
        NAND.replace(".ends", "c1 y vss $[gatecap] w=2u l=2u\n.ends"),
        NAND.to_string() + &NAND.replace("400n", "500n"),
    ] {
        let caller = ".subckt user a y vdd vss\nx1 a a y vdd vss nand2_x1\n.ends\n";
        let technology = with_cells(&format!("{broken}{caller}{INVERTER}")).unwrap();
        assert_eq!(names(&technology), ["inv"], "{broken}");
        let skipped = &technology.library.skipped;
        assert!(skipped.iter().all(|it| matches!(it.kind, Exclusion::Unread(_))), "{skipped:?}");
    }
}

#[test]
fn unknown_names_get_suggestions() {
    let technology = case(&["one-unknown-device.sp"], &["two-flavours.lib"]).unwrap();
    let library = &technology.library;
    assert_eq!(names(&technology), ["inv", "and2", "or2"]);
    let refusal = || Err::<(), _>(library.skipped("odd").unwrap().refusal());
    assert_refused(
        refusal(),
        ".sp:21: odd could not be read: the device `acme__nch_narrow` is unknown",
    );
    assert_refused(refusal(), "did you mean acme__nch?");
    assert_refused(library.check_names(&["ADN2".into()]), "did you mean and2?");
    assert_refused(library.check_names(&["flipflop".into()]), "help: leave out --only");
    assert_refused(
        with_cells(".subckt top a\nx1 a fil\n.ends\n.subckt fill a\n.ends"),
        "did you mean fill?",
    );
}

#[test]
fn cells_come_from_several_files_and_directories() {
    let nand = format!("{INVERTER}{NAND}");
    let other_view = NAND.replace("400n", "1u");
    let files = [
        ("lib/inv.SP", INVERTER),
        ("lib/nand.spice", &nand),
        ("lib/nand.cdl", &other_view),
        ("empty/x.txt", ""),
        ("more.sp", &INVERTER.replace("inv", "inv2")),
    ];
    let load = |cells: &[&str]| {
        load_files(
            &files,
            Choice { cells: cells.iter().map(PathBuf::from).collect(), ..Choice::default() },
        )
    };
    let technology = load(&["lib", "more.sp"]).unwrap();
    assert_eq!(names(&technology), ["inv", "NAND2_X1", "inv2"]);
    assert_eq!(technology.library.label, "lib and more.sp");
    assert!(technology.notes[0].contains("passes over nand.cdl"));
    assert_refused(load(&["empty"]), "the directory holds no file that ends in .spice");
}

#[test]
fn of_two_files_that_define_a_name_the_first_holds() {
    let technology = case(&["plain.sp", "ng.sp"], &["plain.lib"]).unwrap();
    assert_eq!(
        deck(&technology, "inv"),
        deck(&case(&["plain.sp"], &["plain.lib"]).unwrap(), "inv")
    );
    assert!(
        technology.notes([])[0]
            .contains("`inv` is that of plain.sp, and the one of ng.sp is ignored")
    );
}

#[test]
fn special_purpose_cells_are_the_last_resort_of_mapping() {
    let mut builder = Builder::new("top");
    let inputs = builder.input("x", Some(BusRange::descending(2)));
    let output = builder.gate(&Kind::standard("OR2_X1").unwrap(), &inputs, None);
    builder.output("y", None, vec![output]);
    let netlist = builder.finish();
    let mut technology = case(&["isolation-cell.sp"], &["plain.lib"]).unwrap();
    assert_eq!(technology.map(&netlist).unwrap().kinds.first().unwrap().name, "or2");
    technology.library.cells.retain(|cell| cell.name != "or2");
    assert_eq!(technology.map(&netlist).unwrap().kinds.first().unwrap().name, "isolate_high");
}
