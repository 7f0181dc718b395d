//! On real libraries, models and netlists in the folder `MCSPICE_SAMPLES`, which `.ci/run` sets.

mod common;

use common::{Desk, assert_within, sta_ps};

const FREEPDK: &str = "--vdd 1.1 --model s/freepdk45/models_{corner}/NMOS_VTL.inc --model \
    s/freepdk45/models_{corner}/PMOS_VTL.inc";
const NANGATE: &str = "--cells s/nangate45/NangateOpenCellLibrary.cdl";

#[test]
#[ignore = "needs the samples"]
fn the_papers_own_library_contains() {
    let desk = Desk::with_samples();
    let summary =
        desk.run(&format!("run --bits 8 --json --out out {NANGATE} {FREEPDK}")).exits(0).json();
    assert_within(common::number(&summary["circuit"]["area_um2"]) / 0.7, 227.29, 0.005);
    assert_within(
        desk.measure("out", &summary["delay"]["deck"], "delay") * 1e12,
        common::number(&summary["delay"]["measured_ps"]),
        0.01,
    );
    desk.run(&format!("cells --only MUX2_X1,AOI22_X1,HA_X1 {NANGATE} {FREEPDK}")).exits(0);
    desk.run(&format!("sweep --bits 2 --temp 27 --corner nom,ss,ff {NANGATE} {FREEPDK}")).exits(0);
}

#[test]
#[ignore = "needs the samples"]
fn other_cells_and_another_node_run() {
    let desk = Desk::with_samples();
    desk.run(&format!("run --bits 8 --effort quick --cells s/gscl45nm/cells.sp {FREEPDK}"))
        .exits(0);
    desk.run("run --bits 8 --effort quick --model s/ptm/22nm_HP.pm --length 22n --vdd 0.8")
        .exits(0);
}

#[test]
#[ignore = "needs the samples"]
fn iscas_circuits_get_their_verdicts() {
    let desk = Desk::with_samples();
    for file in ["c17.abc.v", "c17.abc.blif"] {
        let summary = desk.run(&format!("run --json --netlist s/netlists/{file}")).exits(1).json();
        let mut hazards: Vec<_> = summary["witnesses"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|witness| witness["layer"] == "logic")
            .map(|witness| witness["input"].as_str().unwrap())
            .collect();
        hazards.sort();
        assert_eq!((hazards, &summary["logic"]["mismatches"]), (vec!["11M10", "11M11"], &2.into()));
    }
    desk.run("run --effort quick --netlist s/netlists/c432.abc.v").exits(1);
    desk.refuses(
        "run --netlist s/netlists/gcd_nangate45.yosys.v",
        &["gcd_nangate45.yosys.v:", "unknown cells"],
    );
}

#[test]
#[ignore = "needs the samples and OpenSTA"]
fn static_timing_on_nangate_gives_the_published_delays() {
    let desk = Desk::with_samples();
    desk.write("cells.lib", desk.tool("gzip", &["-dc", "s/nangate45/nangate45_typ.lib.gz"]));
    for (bits, quoted_ps) in [(2, 119.0), (4, 362.0), (8, 516.0), (16, 805.0)] {
        desk.write(
            "sorter.v",
            desk.run(&format!("export --format verilog --bits {bits}")).exits(0).stdout,
        );
        assert_within(sta_ps(&desk, ""), quoted_ps, 0.08);
    }
}

#[test]
#[ignore = "needs the samples"]
fn the_flip_flop_of_sky130_has_its_known_time_constant() {
    let line = "mtbf --json --pdk s/pdk/sky130A --cell sky130_fd_sc_hd__dfxtp_1";
    let summary = Desk::with_samples().run(line).exits(0).json();
    assert_within(common::number(&summary["tau_ps"]), 44.0, 0.1);
    assert_within(common::number(&summary["latches"][0]["divergence_tau_ps"]), 44.0, 0.1);
}
