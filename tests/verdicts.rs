//! Cells that are written to be awkward: none may pass for contained.

mod common;

use common::{Desk, number};
use serde_json::Value;

fn desk() -> Desk {
    let desk = Desk::new();
    for file in std::fs::read_dir("tests/cases/verdicts").unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), desk.path(file.file_name())).unwrap();
    }
    desk
}

/// The command finds a violation in the cell layer, and its deck shows it in plain ngspice.
#[track_caller]
fn violated(desk: &Desk, command: &str) -> Value {
    let summary = desk.run(&format!("{command} --json --out out")).exits(1).json();
    assert_eq!(summary["witness"]["layer"], "cell");
    assert!(desk.measure("out", &summary["witness"]["deck"], "deviation") > 0.2);
    summary
}

#[track_caller]
fn doubted(desk: &Desk, command: &str, causes: &[&str]) -> Value {
    let summary = desk.run(&format!("{command} --json --out out")).exits(3).json();
    let cause = summary["doubts"][0]["cause"].as_str().unwrap();
    assert!(causes.iter().all(|part| cause.contains(part)), "{cause}");
    summary
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn two_hazards_that_mask_each_other_are_lined_up() {
    let summary =
        violated(&desk(), "run --netlist twom.v --cells twom.sp --max-m 2 --effort quick");
    assert_eq!(summary["witness"]["input"], "11MM");
}

#[test]
fn a_glitch_on_only_a_slow_falling_edge_is_found() {
    let desk = desk();
    violated(&desk, "run --netlist schmitt.v --cells schmitt.sp --effort quick");
    violated(&desk, "probe 11M --netlist schmitt.v --cells schmitt.sp --stimulus edges");
}

#[test]
fn a_race_without_a_witness_is_inconclusive_in_every_command() {
    let desk = desk();
    let circuit = "--netlist narrow.v --cells narrow.sp";
    let causes = ["NMUX with A=1 B=1 S=M", "`p` and `q` race at `Z`", "and a margin of"];
    for command in ["run --effort quick", "probe 11M", "sweep --vdd 1 --temp 27 --corner tt"] {
        doubted(&desk, &format!("{command} {circuit}"), &causes);
    }
    let audit = doubted(&desk, "cells --cells narrow.sp --only NMUX", &causes);
    assert_eq!(audit["cells"][0]["structure"], "racing");
    // Only the patterns that are presented count.
    desk.run(&format!("probe 00M {circuit}")).exits(0);
}

#[test]
fn a_mismatch_sample_is_searched_with_its_own_transistors() {
    violated(&desk(), "sweep --netlist narrow.v --cells narrow.sp --seed 1 --sample 9");
}

#[test]
fn an_inner_net_with_the_name_of_a_rail_is_local() {
    violated(&desk(), "run --netlist hmux.v --cells railname.sp --effort quick");
}

#[test]
fn a_cell_that_cannot_be_read_makes_the_audit_inconclusive() {
    let desk = desk();
    desk.write("unread.sp", desk.read("skipped.sp").replace("dtemp=0", "unheard_of=1"));
    doubted(&desk, "cells --cells unread.sp", &["HMUX could not be judged", "unheard_of"]);
    doubted(&desk, "cells --cells unread.sp --only hmux", &["HMUX could not be judged"]);
    desk.run("cells --cells unread.sp --only INV_X1").exits(0);
    desk.write("read.sp", desk.read("skipped.sp").replace("dtemp=0", ""));
    violated(&desk, "cells --cells read.sp");
}

#[test]
fn an_unopposed_cell_passes_on_measurement_and_says_so() {
    let desk = desk();
    let done = desk.run("cells --only MUX2_X1,AOI22_X1 --out out").exits(0);
    let summary: Value = desk.read("out/summary.json").parse().unwrap();
    let structures = [0, 1].map(|at| summary["cells"][at]["structure"].clone());
    assert_eq!(structures, ["driven", "unopposed"]);
    let note = summary["notes"][0].as_str().unwrap();
    assert!(note.contains("simulation alone") && note.contains("unopposed): MUX2_X1."), "{note}");
    assert!(done.stdout.contains(note) && desk.read("out/report.html").contains(note));
}

/// An inverting multiplexer of two tri-state stages, with `select` making `sn` and `sp`.
fn tri_state_mux(select: &str, extra: &str) -> String {
    let half = |data: &str, on: &str, off: &str| {
        format!(
            "mn{data} Z {on} n{data} VSS nmos W=210n L=45n\n\
             md{data} n{data} {data} VSS VSS nmos W=210n L=45n\n\
             mp{data} Z {off} p{data} VDD pmos W=315n L=45n\n\
             mu{data} p{data} {data} VDD VDD pmos W=315n L=45n\n"
        )
    };
    let stages = half("A", "sn", "sp") + &half("B", "sp", "sn");
    format!(
        "*\n.include gates.sp\n.subckt TMUX A B S Z VDD VSS\n{select}\n{stages}{extra}\n.ends\n"
    )
}

#[test]
fn an_unopposed_output_that_is_left_floating_is_violated() {
    let desk = desk();
    // The selects break long before they make, and the one that falls last drags the output along.
    let select = "x1 S sn VDD VSS INV_X1\nx2 sn t VDD VSS INV_X1\nx3 t u VDD VSS INV_X1\n\
        x4 u sp VDD VSS INV_X1";
    desk.write("float.sp", tri_state_mux(select, "c1 t VSS 10f\nc2 sp Z 4f"));
    let summary = violated(&desk, "cells --cells float.sp --only TMUX");
    assert_eq!(summary["cells"][0]["structure"], "unopposed");
}

#[test]
fn a_driven_cell_whose_inner_net_can_leave_its_band_does_not_pass() {
    let desk = desk();
    // `r` is the consensus term. With A and B at the edge of their band it cannot get low, which
    // here matters only while `p` and `q` are both high; and these two overlap.
    let weak = "MR1 r A k VSS nmos W=90n L=4u\nMR2 k B VSS VSS nmos W=90n L=4u\n\
                MR3 r A VDD VDD pmos W=2u L=45n\nMR4 r B VDD VDD pmos W=2u L=45n\n\
                X3 p q w VDD VSS NAND2_X1\nX4 r v VDD VSS INV_X1\nX5 w v Z VDD VSS OR2_X1";
    desk.write("weak.sp", desk.read("narrow.sp").replace("X3 p q Z VDD VSS NAND2_X1", weak));
    let summary =
        doubted(&desk, "cells --cells weak.sp --only NMUX", &["not held by its structure"]);
    assert_eq!(summary["cells"][0]["structure"], "driven");
    assert!(number(&summary["margin_v"]) > 0.0, "no sample shows it");
    assert!(desk.measure("out", &summary["doubts"][0]["deck"], "deviation") > 0.2);
}
