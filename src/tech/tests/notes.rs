//! Nothing is assumed, replaced, ignored or excused in silence.

use super::cells::{NAND, drawn};
use super::*;

fn all_notes(technology: Result<Technology, InputError>) -> String {
    let technology = technology.unwrap();
    technology.notes(&technology.library.cells).join("\n")
}

#[test]
fn what_is_taken_as_it_stands_gets_no_note() {
    assert_eq!(all_notes(Technology::load(&Choice::default())), "");
    assert_eq!(all_notes(case(&["plain.sp"], &["plain.lib"])), "");
    assert_eq!(all_notes(case(&["bins.sp"], &[])), "");
}

#[test]
fn each_liberty_taken_gets_a_note() {
    let plain = |cells: &str| case(&[cells], &["plain.lib"]);
    let with = |line: &str| with_cells(&INVERTER.replace(".ends", &format!("{line}\n.ends")));
    for (technology, expected) in [
        (
            case(&["plain.sp"], &[]),
            "In and2, inv and or2, the device `nch` is replaced by `nmos` of ptm45hp; --model and --nmos choose another.",
        ),
        (with_cells(INVERTER), "run on the built-in 45 nm ptm45hp; --model"),
        (plain("other-device.sp"), "`nch_5v` is replaced by `nch` of plain.lib"),
        (case(&["plain.sp"], &["two-flavours.lib"]), "`nch` is replaced by `acme__nch` of"),
        (case(&["bins.sp"], &["plain.lib"]), "the cell file's own `n` is replaced by `nch`"),
        (
            plain("reversed.sp"),
            "In reversed, pin names and bulks disagree: `vdd` should be the supply",
        ),
        (plain("cdl-capacitor.sp"), "a capacitor without a value is left out"),
        (plain("extractor.sp"), "`a`, `p` and `r`"),
        (plain("ng.sp"), "fingers are parallel transistors"),
        (with_models(LEVEL_1), "keep their 45 nm gates on these models; --length"),
        (
            with_models(&format!("{LEVEL_1}.temp 85\n.option gmin=1n")),
            "(`.option gmin` and `.temp`); --vdd and --temp",
        ),
        (
            with_models(&LEVEL_1.replace("=0.4", "=agauss(0.4,0.1,3)")),
            "stand at their nominal values",
        ),
        (with("d1 vss a antenna"), "the diode `antenna` has no model"),
        (with("r1 y z 10 tc1=0.01"), "constant, without `tc1`"),
        (with("r1 y vss 1meg"), "counts as open"),
        (with("c1 y vpb 1f"), "(`vpb`) is local"),
        (with(".model nmos nmos"), "`nmos` is the subcircuit's own `.model` card"),
        (with_cells(&NAND.replace(" b ", " vpb ")), "`vpb` is wired like a signal"),
    ] {
        let notes = all_notes(technology);
        assert!(notes.contains(expected), "`{expected}` is not in: {notes}");
    }
}

#[test]
fn notes_concern_the_cells_in_use() {
    let technology = case(&["plain.sp", "extractor.sp"], &["plain.lib"]).unwrap();
    let notes = |cell: &str| technology.notes(technology.library.cell(cell)).len();
    assert_eq!((notes("and2"), notes("noted")), (0, 1));
}

#[test]
fn only_evidence_excuses_a_cell() {
    let latch = "n cn c vss, p cn c vdd, n dn d vss, p dn d vdd, n x c dn, p x cn dn, \
                 n q x vss, p q x vdd, n f q vss, p f q vdd, n x cn f, p x c f";
    // Loops that hold nothing: each input leaves one stable state, or none.
    let shifter = "n an a vss, p an a vdd, n l a vss, n r an vss, p l r vdd, p r l vdd, \
                   n y l vss, p y l vdd, n z y vss, p z vss vdd";
    let ring =
        "n u e x, n x y vss, p u e vdd, p u y vdd, n v u vss, p v u vdd, n y v vss, p y v vdd";
    let keeper = "n x a vss, p x a vdd, n y x vss, p y x vdd, n x y vss, p x y vdd";
    assert!(with_cells(&drawn("c a y", keeper)).unwrap().library.skipped.is_empty());
    let tristate = "n en e vss, p en e vdd, n y e x, n x a vss, p y en z, p z a vdd";
    for (text, expected) in [
        (drawn("c d c q", latch), Exclusion::Sequential),
        (drawn("c a y z", shifter), Exclusion::Unjudged),
        (drawn("c e y", ring), Exclusion::Unjudged),
        (drawn("c a e y", tristate), Exclusion::TriState),
        (drawn("c a e y w", &format!("{tristate}, n w a vss, p w vss vdd")), Exclusion::Unjudged),
        (drawn("c a y", "n typo a vss, p typo a vdd"), Exclusion::Unjudged),
        (drawn("c a y", "n y a vss, p y a vss"), Exclusion::Unjudged),
        (".subckt c a y vdd vss\n.ends\n".into(), Exclusion::Unjudged),
        (".subckt c a vdd vss\nd1 vss a junction\n.ends\n".into(), Exclusion::Physical),
        (drawn("c", "n vss vdd vss"), Exclusion::Physical),
    ] {
        let library = with_cells(&format!("{text}{INVERTER}")).unwrap().library;
        let kind = library.skipped("c").map(|cell| &cell.kind);
        assert_eq!(kind, Some(&expected), "{text}");
        assert_eq!(library.check_names(&["c".into()]).is_err(), expected.is_by_design());
    }
}
