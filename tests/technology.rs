//! Users' cells and models, from the command line.

mod common;

use common::Desk;

fn desk() -> Desk {
    let desk = Desk::new();
    desk.link("t", common::fixture("cases/technology"));
    desk
}

#[test]
fn a_cell_that_cannot_be_read_matters_only_when_it_is_asked_for() {
    let desk = desk();
    let cells = "cells --json --cells t/one-unknown-device.sp --model t/two-flavours.lib --vdd 1.8";
    let verdict =
        |only: &str| desk.run(&format!("{cells} --only {only}")).json()["verdict"].clone();
    assert_eq!([verdict("inv"), verdict("inv,odd")], ["contained", "inconclusive"]);
    desk.refuses(&format!("{cells} --only adn2"), &["did you mean and2?"]);
    assert_eq!(desk.run("cells --json --cells t/unread.sp").json()["verdict"], "inconclusive");
}

#[test]
fn a_netlist_takes_its_cells_from_every_file() {
    let desk = desk();
    let export = "export --format spice --netlist top.v --cells t/plain.sp --cells t/extractor.sp \
                  --model t/plain.lib --vdd 1.8";
    let netlist =
        "module top(input a, output y); noted u(.a(a), .y(n)); inv v(.a(n), .y(y)); endmodule";
    desk.write("top.v", netlist);
    assert!(desk.run(export).exits(0).stdout.contains("noted"));
    desk.write("top.v", netlist.replace("noted", "notted"));
    desk.refuses(export, &["unknown cells", "did you mean noted?"]);
}

#[test]
fn a_supply_that_nobody_gave_is_noted() {
    let desk = desk();
    for command in ["cells --only inv", "sweep --bits 2 --corner tt --temp 27 --effort quick"] {
        let is_noted = |options: &str| {
            let line = format!("{command} --json --cells t/plain.sp --model t/plain.lib {options}");
            desk.run(&line).json()["notes"].to_string().contains("supply is assumed to be 1 V")
        };
        assert!(is_noted("") && !is_noted("--vdd 1.8"), "{command}");
    }
}
