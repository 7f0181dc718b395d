//! On sky130 and gf180, in the folder `pdk` of `MCSPICE_SAMPLES`, which `.ci/run` sets.

mod common;

use common::{Desk, assert_within, number};
use serde_json::{Value, json};

/// A PDK, and what plain ngspice gives for its inverter on its unchanged files.
struct Kit {
    name: &'static str,
    prefix: &'static str,
    input: &'static str,
    output: &'static str,
    vdd_v: f64,
    trip_v: f64,
    /// Of the NMOS and the PMOS, fully on.
    on_a: [f64; 2],
    typical: &'static str,
}

const SKY130: Kit = Kit {
    name: "sky130A",
    prefix: "sky130_fd_sc_hd__",
    input: "A",
    output: "Y",
    vdd_v: 1.8,
    trip_v: 0.79805,
    on_a: [295.29e-6, 134.08e-6],
    typical: "tt",
};
const GF180: Kit = Kit {
    name: "gf180mcuD",
    prefix: "gf180mcu_fd_sc_mcu7t5v0__",
    input: "I",
    output: "ZN",
    vdd_v: 5.0,
    trip_v: 2.10340,
    on_a: [432.75e-6, 279.66e-6],
    typical: "typical",
};

fn run(desk: &Desk, kit: &Kit, line: &str, status: i32) -> Value {
    desk.run(&format!("{line} --json --out out --pdk s/pdk/{}", kit.name)).exits(status).json()
}

#[test]
#[ignore = "needs the samples"]
fn each_inverter_trips_and_drives_as_in_plain_ngspice() {
    let desk = Desk::with_samples();
    for Kit { name, prefix, input, output, vdd_v, trip_v, on_a, .. } in [SKY130, GF180] {
        let cell = format!("{prefix}inv_1 u(.{input}(a), .{output}(y));");
        desk.write("top.v", format!("module top(input a, output y); {cell} endmodule"));
        let export = format!("export --format spice --netlist top.v --pdk s/pdk/{name}");
        let top = desk.run(&export).exits(0).stdout;
        desk.write(
            "deck.sp",
            format!(
                "inverters\n{top}\nvs s 0 {vdd_v}\nx1 t t s 0 top\nx2 s n s 0 top\nvn s n 0\n\
                 x3 0 p s 0 top\nvp p 0 0\nvx x 0 0\n.options reltol=1e-6\n.dc vx 0 1 1\n\
                 .meas dc trip max v(t)\n.meas dc pulls max i(vn)\n.meas dc pushes max i(vp)\n\
                 .end\n"
            ),
        );
        for (figure, expected) in [("trip", trip_v), ("pulls", on_a[0]), ("pushes", on_a[1])] {
            assert_within(desk.measure("", &json!("deck.sp"), figure), expected, 0.001);
        }
    }
}

#[test]
#[ignore = "needs the samples"]
fn both_designs_contain_and_the_proxy_is_near_the_librarys_area() {
    let desk = Desk::with_samples();
    desk.write("none.lef", "MACRO none SIZE 1 BY 1 ; END none");
    desk.write("none.lib", "library (none) { cell (none) { } }");
    for (kit, design) in [(SKY130, "paper"), (SKY130, "fast"), (GF180, "paper"), (GF180, "fast")] {
        let line = format!("run --bits 2 --effort quick --design {design}");
        let own = run(&desk, &kit, &line, 0);
        let proxy = run(&desk, &kit, &format!("{line} --lef none.lef --liberty none.lib"), 0);
        assert_eq!(own["conditions"]["vdd_v"], kit.vdd_v);
        assert_eq!([&own, &proxy].map(|it| &it["circuit"]["area_source"]), ["library", "proxy"]);
        let [own_um2, proxy_um2] = [own, proxy].map(|it| number(&it["circuit"]["area_um2"]));
        assert_within(proxy_um2, own_um2, 0.3);
    }
}

#[test]
#[ignore = "needs the samples"]
fn a_sweep_visits_the_five_corners_of_each_process() {
    let desk = Desk::with_samples();
    for kit in [SKY130, GF180] {
        run(&desk, &kit, &format!("sweep --bits 1 --temp 27 --vdd {}", kit.vdd_v), 0);
        let points = desk.rows("out/points.csv");
        let corners: Vec<&str> = points.iter().map(|point| &*point["corner"]).collect();
        assert_eq!(corners, [kit.typical, "ss", "ff", "sf", "fs"]);
        let delay_ps = |at: usize| points[at]["delay_ps"].parse::<f64>().unwrap();
        assert!(delay_ps(1) > delay_ps(0) && delay_ps(0) > delay_ps(2));
    }
}

#[test]
#[ignore = "needs the samples"]
fn the_audit_tells_the_hard_cells_apart() {
    let desk = Desk::with_samples();
    for (kit, cell, structure, status) in [
        (SKY130, "mux2_1", "unopposed", 0),
        (SKY130, "xor3_2", "driven", 0),
        (SKY130, "fahcon_1", "racing", 1),
        (GF180, "mux2_1", "unopposed", 0),
    ] {
        let summary = run(&desk, &kit, &format!("cells --only {}{cell}", kit.prefix), status);
        assert_eq!(summary["cells"][0]["structure"], structure, "{cell}");
    }
}

#[test]
#[ignore = "needs the samples"]
fn the_enable_line_of_a_sky130_bus_leaves_its_band() {
    let desk = Desk::with_samples();
    let cell = SKY130.prefix;
    let bit = |at: usize| {
        format!(
            "{cell}mux2_1 m{at}(.A0(a[{at}]), .A1(b[{at}]), .S(s), .X(m[{at}]));\n\
             {cell}nand2_1 g{at}(.A(en), .B(m[{at}]), .Y(y[{at}]));\n"
        )
    };
    let head = "module bus(s, en_n, a, b, y);\ninput s, en_n; input [15:0] a, b; output [15:0] y;\n\
                wire en; wire [15:0] m;";
    let bits: String = (0..16).map(bit).collect();
    desk.write("bus.v", format!("{head}\n{cell}inv_1 e(.A(en_n), .Y(en));\n{bits}endmodule\n"));
    let line = "run --netlist bus.v --pdk s/pdk/sky130A --fail-fast --json --out out";
    let witness = &desk.run(line).exits(1).json()["witness"];
    assert!(witness["cause"].as_str().unwrap().starts_with("en must stay"), "{witness}");
    assert!(desk.measure("out", &witness["deck"], "deviation") > 0.36);
}
