//! Expected structures are worked out by hand from the schematics.

use crate::logic::{Trit, trits};
use crate::tech::{Cell, Choice, Structure, Technology};

const GATES: &str = include_str!("../../../cells/gates.sp");

/// A cell with the inputs `a b s` and the output `y`.
fn cell(body: &str) -> Cell {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("{GATES}.subckt T a b s y vdd vss\n{body}\n.ends\n")).unwrap();
    let choice = Choice { cells: [file.path().into()].into_iter().collect(), ..Choice::default() };
    Technology::load(&choice).unwrap().library.cell("T").unwrap().clone()
}

fn structures(cell: &Cell, patterns: &str) -> String {
    let each = patterns.split(' ').map(|pattern| cell.structure(0, &trits(pattern)).to_string());
    each.collect::<Vec<_>>().join(" ")
}

const TERMS: &str =
    "x1 s sn vdd vss INV_X1\nx2 a sn p vdd vss NAND2_X1\nx3 b s q vdd vss NAND2_X1\n";

#[test]
fn of_the_built_in_cells_only_the_multiplexers_are_not_driven() {
    let mut weak = Vec::new();
    for cell in Technology::load(&Choice::default()).unwrap().library.cells {
        let function = cell.outputs[0].function;
        for pattern in function.patterns().filter(|it| function.closure(it) != Trit::M) {
            if cell.structure(0, &pattern) != Structure::Driven {
                weak.push((cell.name.clone(), cell.structure(0, &pattern), pattern));
            }
        }
    }
    let masking =
        |name: &str| ["00M", "11M"].map(|it| (name.into(), Structure::Unopposed, trits(it)));
    assert_eq!(weak, ["MUX2_X1", "MUXI2_X1", "MUXI2_X0P5"].map(masking).concat());
}

#[test]
fn a_hazard_races_and_a_consensus_term_drives_it() {
    let hazard = cell(&format!("{TERMS}x4 p q y vdd vss NAND2_X1"));
    assert_eq!(structures(&hazard, "00M 11M 1M0"), "driven racing driven");
    assert_eq!(hazard.race(0, &trits("11M")), "`p` and `q` race at `y`");
    let cured = cell(&format!("{TERMS}x4 a b r vdd vss NAND2_X1\nx5 p q r y vdd vss NAND3_X1"));
    assert_eq!(structures(&cured, "00M 11M"), "driven driven");
}

#[test]
fn a_race_is_named_where_it_begins() {
    let mux = cell("x1 s sn vdd vss INV_X1\nx2 a sn b s m vdd vss AOI22_X1\nx3 m y vdd vss INV_X1");
    assert_eq!(structures(&mux, "00M 11M"), "driven racing");
    assert_eq!(mux.race(0, &trits("11M")), "`s` and `sn` race at `m`");
}

#[test]
fn whatever_else_conducts_is_a_path() {
    let and = |extra: &str| {
        let body = "x1 a b n vdd vss NAND2_X1\nx2 n y vdd vss INV_X1\nx3 s sn vdd vss INV_X1";
        structures(&cell(&format!("{body}\n{extra}")), "0MM")
    };
    assert_eq!(and(""), "driven");
    assert_eq!(and("r1 n sn 50k"), "racing");
    assert_eq!(and("r1 n sn 1t"), "driven");
    // A diode can pull `n` down, but not the other way round.
    assert_eq!(and("d1 n sn dio"), "racing");
    assert_eq!(and("d1 sn n dio"), "driven");
}

#[test]
fn a_pull_up_is_no_rail_but_supply_wiring_is() {
    let fed = |ohms: &str| {
        let dip = "x1 s sn vdd vss INV_X1\nm1 v s k vss nmos w=400n l=45n\nm2 k sn vss vss nmos w=400n l=45n";
        structures(&cell(&format!("r1 vdd v {ohms}\n{dip}\nx2 a b y v vss NAND2_X1")), "0MM")
    };
    assert_eq!([fed("5"), fed("9k")], ["driven", "racing"]);
}

#[test]
fn a_level_behind_a_lone_pass_transistor_is_not_driven() {
    let body = "x1 a an vdd vss INV_X1\nx2 b bn vdd vss INV_X1\nx3 s sn vdd vss INV_X1\nx4 m y vdd vss INV_X1";
    let mux =
        cell(&format!("{body}\nm1 m sn an vss nmos w=400n l=45n\nm2 m s bn vss nmos w=400n l=45n"));
    assert_eq!(structures(&mux, "110 000 11M"), "driven unopposed unopposed");
}
