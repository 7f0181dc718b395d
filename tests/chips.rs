//! `check` on other people's chips in the folder `MCSPICE_SAMPLES`, and beside other people's tools.

mod common;

use common::{Desk, finish};
use serde_json::Value;

const SKY130: &str = "s/pdk/sky130A/libs.ref/sky130_fd_sc_hd";

/// The netlist without power pins and physical cells, which the cells' models lack.
fn without_power(text: &str) -> String {
    let statement = |statement: &str| {
        let (head, pins) = match statement.split_once(" (") {
            Some((head, pins)) if head.trim().starts_with("sky130_") => (head, pins),
            _ => return format!("{statement};"),
        };
        let is_signal = |pin: &&str| {
            ![".VGND", ".VNB", ".VPB", ".VPWR", ".DIODE"].iter().any(|it| pin.starts_with(it))
        };
        let pins: Vec<_> =
            pins[..pins.len() - 1].split(",\n").map(str::trim).filter(is_signal).collect();
        if pins.concat().is_empty() {
            String::new()
        } else {
            format!("{head} ({});", pins.join(", "))
        }
    };
    text.split(';').map(statement).collect::<String>().trim_end_matches(';').into()
}

/// Sets each hazard's side inputs over a background of zeros or ones, and then its source to 0, 1 and x.
fn replay(netlist: &str, top: &str, hazards: &[Value]) -> String {
    let net = |name: &str| {
        let escaped = format!("\\{name} ");
        if netlist.contains(&escaped) { format!("dut.{escaped}") } else { format!("dut.{name}") }
    };
    let inputs = netlist.lines().filter_map(|line| {
        line.trim().strip_prefix("input ")?.trim_end_matches(';').rsplit(' ').next()
    });
    let states = netlist.split(".Q(").skip(1).filter_map(|rest| rest.split(')').next());
    let sources: Vec<_> = inputs.chain(states).collect();
    let mut bench = format!("module bench; {top} dut ();\n");
    for (task, value) in ["0", "-1"].into_iter().enumerate() {
        let forces: String =
            sources.iter().map(|name| format!("force dut.{name} = {value};\n")).collect();
        bench += &format!("task background{task}; begin\n{forces}end endtask\n");
    }
    bench += "initial begin\n";
    for (index, hazard) in hazards.iter().enumerate() {
        bench += &format!("background{};\n", index % 2);
        for (name, value) in hazard["side_inputs"].as_object().unwrap() {
            bench += &format!("force {} = {value};\n", net(name));
        }
        let endpoint = hazard["endpoint"].as_str().unwrap().replace('/', ".");
        for value in ["0", "1", "x"] {
            bench += &format!(
                "force {} = 1'b{value}; #1 $write(\"%b\", dut.{endpoint});\n",
                net(hazard["sources"][0].as_str().unwrap())
            );
        }
        bench += "$display;\n";
    }
    bench + "end endmodule\n"
}

#[test]
#[ignore = "needs the samples, Yosys and Icarus Verilog"]
fn icarus_replays_every_hazard_of_two_routed_chips() {
    let desk = Desk::with_samples();
    // Each cell becomes a full tree of `?:` over its truth table, which under x is its closure.
    let models = format!(
        "read_liberty -ignore_miss_func {SKY130}/lib/sky130_fd_sc_hd__tt_025C_1v80.lib.gz; \
         abc -lut 6; lut2mux; opt_clean; write_verilog -noattr cells.v"
    );
    desk.tool("yosys", &["-q", "-p", &models]);
    for (top, file, endpoints) in [
        ("caravel_clocking", "caravel_clocking.v", 167),
        ("housekeeping", "housekeeping.v.gz", 2460),
    ] {
        let line = format!(
            "check --rules hazard --json --netlist s/netlists/caravel/{file} --sdc \
             s/netlists/caravel/{top}.sdc"
        );
        let summary = desk.run(&format!("{line} --pdk s/pdk/sky130A")).exits(1).json();
        assert_eq!(summary["endpoints"]["total"], endpoints);
        // A command of the SDC file that was not carried out would leave endpoints undecided.
        assert_eq!(summary["endpoints"]["inconclusive"], 0);
        let hazards = summary["hazards"].as_array().unwrap();
        assert!(!hazards.is_empty());
        let netlist =
            without_power(&desk.tool("gzip", &["-dcf", &format!("s/netlists/caravel/{file}")]));
        desk.write("bench.v", replay(&netlist, top, hazards));
        desk.write("chip.v", netlist);
        desk.tool("iverilog", &["-s", "bench", "-o", "bench", "bench.v", "chip.v", "cells.v"]);
        let printed = desk.tool("vvp", &["bench"]);
        assert_eq!(printed.lines().count(), hazards.len());
        for (hazard, seen) in hazards.iter().zip(printed.lines()) {
            assert_eq!(seen, hazard["expected"].as_str().unwrap().repeat(2) + "x", "{hazard:#}");
        }
    }
}

#[test]
#[ignore = "needs the samples"]
fn transistors_and_liberty_tell_the_same_registers() {
    let desk = Desk::with_samples();
    let sky130 = [
        format!("--liberty {SKY130}/lib/sky130_fd_sc_hd__tt_025C_1v80.lib.gz"),
        format!(
            "--cells {SKY130}/spice/sky130_fd_sc_hd.spice --model \
             s/pdk/sky130A/libs.tech/combined/sky130.lib.spice"
        ),
    ];
    let nangate = [
        "--liberty s/nangate45/nangate45_typ.lib.gz",
        "--cells s/nangate45/NangateOpenCellLibrary.cdl",
    ]
    .map(String::from);
    for (netlist, libraries) in
        [("caravel/caravel_clocking.v", sky130), ("gcd_nangate45.yosys.v", nangate)]
    {
        let [from_liberty, from_transistors] = libraries.map(|library| {
            desk.run(&format!(
                "check --rules hazard --out out --netlist s/netlists/{netlist} {library}"
            ))
            .exits(1);
            let rows = desk.rows("out/endpoints.csv");
            rows.iter()
                .map(|row| ["endpoint", "role", "domain", "verdict"].map(|key| row[key].clone()))
                .collect::<Vec<_>>()
        });
        assert_eq!(from_liberty, from_transistors);
    }
}

#[test]
#[ignore = "needs the samples"]
fn a_glitch_in_a_routed_chip_shows_in_its_transistors() {
    let line = "run --json --effort quick --netlist s/netlists/caravel/caravel_clocking.v --pdk \
        s/pdk/sky130A --sdc s/netlists/caravel/caravel_clocking.sdc --endpoint _445_/D";
    let summary = Desk::with_samples().run(line).exits(1).json();
    assert!(summary["witness"]["subject"] == "_445_/D" && summary["witness"]["reproduced"] == true);
}

#[test]
#[ignore = "needs the samples"]
fn the_results_of_two_flows_are_checked_as_their_files_are() {
    let desk = Desk::with_samples();
    let link = |sample: &str, name: &str| desk.link(name, desk.path("s/netlists").join(sample));
    link("caravel/caravel_clocking.v", "flow/results/sky130hd/clocking/base/6_final.v");
    link("caravel/caravel_clocking.sdc", "flow/results/sky130hd/clocking/base/6_final.sdc");
    link("tiny-tapeout/cdc_fifo.v", "tt_submission/tt_um_pa1mantri_cdc_fifo.v");
    desk.write(
        "tt_submission/resolved.json",
        r#"{"DESIGN_NAME": "tt_um_pa1mantri_cdc_fifo", "PDK": "sky130A"}"#,
    );
    for (folder, files) in [
        ("flow", "caravel/caravel_clocking.v --sdc s/netlists/caravel/caravel_clocking.sdc"),
        ("tt_submission", "tiny-tapeout/cdc_fifo.v"),
    ] {
        let [found, named] = [folder.into(), format!("--pdk sky130A --netlist s/netlists/{files}")]
            .map(|options| {
                let mut check = desk.command(&format!("check --rules hazard --json {options}"));
                finish(check.env("PDK_ROOT", "s/pdk")).exits(1).json()
            });
        assert_eq!(
            [&found["endpoints"], &found["crossings"]],
            [&named["endpoints"], &named["crossings"]]
        );
    }
}

#[test]
#[ignore = "needs the samples"]
fn the_racing_adder_of_sky130_is_named_with_its_pdk() {
    let desk = Desk::with_samples();
    desk.write(
        "m.v",
        "module m(input a, b, c, output y, s);
         sky130_fd_sc_hd__fahcin_1 g (.A(a), .B(b), .CIN(c), .COUT(y), .SUM(s)); endmodule",
    );
    let printed = desk.run("check --netlist m.v --pdk s/pdk/sky130A").exits(0).stdout;
    assert!(
        printed.contains("race on some input pattern: sky130_fd_sc_hd__fahcin_1."),
        "{printed}"
    );
}
