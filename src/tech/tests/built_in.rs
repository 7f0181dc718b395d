use super::*;
use crate::logic::trits;
use crate::netlist::Kind;

#[test]
fn cells_have_the_conventional_pins_and_functions() {
    let library = built_in("ptm45hp", "tt").library;
    assert_eq!(library.skipped.iter().map(|it| &it.name).collect::<Vec<_>>(), ["DFF_X1"]);
    let families = "INV BUF AND2 OR2 NAND2 NOR2 NAND3 NOR3 XOR2 XNOR2 AOI21 OAI21 AOI22 OAI22 MUX2";
    for family in families.split(' ') {
        assert!(library.cell(&format!("{family}_x1")).is_some(), "{family}");
    }
    for cell in &library.cells {
        assert!(
            Kind::standard(&cell.name).is_none_or(|kind| cell.outputs == [kind]),
            "{}",
            cell.name
        );
    }
    assert_eq!(library.inverter().unwrap().name, "INV_X1");
}

#[test]
fn areas_are_those_of_the_nangate_data_book() {
    let library = built_in("ptm45hp", "tt").library;
    for (name, transistors, area) in [
        ("INV_X1", 2, 0.532),
        ("INV_X4", 2, 1.330),
        ("NAND2_X1", 4, 0.798),
        ("AND2_X1", 6, 1.064),
        ("OR2_X1", 6, 1.064),
        ("AOI21_X1", 6, 1.064),
        ("MUX2_X1", 12, 1.862),
    ] {
        let cell = library.cell(name).unwrap();
        assert_eq!(cell.transistors(), transistors);
        assert!((cell.area_um2 - area).abs() < 1e-9, "{name}");
    }
}

/// The references were measured in ngspice 39 without this reader, at W = 1 µm and L = 45 nm.
#[test]
fn currents_and_trip_points_are_those_of_the_published_cards() {
    for (model, vdd, currents, trip_v) in [
        ("ptm45hp", 1.0, [1331.8e-6, 20.99e-9, 956.5e-6, 5.221e-9], 0.4795),
        ("ptm45lp", 1.1, [518.7e-6, 27.50e-12, 305.4e-6, 23.31e-12], 0.550),
    ] {
        let technology = built_in(model, "tt");
        assert_eq!(technology.nominal_vdd_v, Some(vdd));
        let deck = deck(&technology, "INV_X1");
        let biases =
            [("nmos", vdd, vdd), ("nmos", vdd, 0.0), ("pmos", -vdd, -vdd), ("pmos", -vdd, 0.0)];
        for ((kind, drain, gate), expected) in biases.into_iter().zip(currents) {
            let name = deck.split(' ').find(|word| word.starts_with(kind)).unwrap();
            let current = measure(&format!(
                "{deck}vd d 0 {drain}\nvg g 0 {gate}\nm1 d g 0 0 {name} w=1u l=45n\n\
                 vx x 0 0\n.dc vx 0 1 1\n.meas dc result max i(vd)"
            ));
            assert!((current.abs() / expected - 1.0).abs() < 1e-3, "{model} {kind} {current}");
        }
        assert!((trip_point_v(&deck, vdd) - trip_v).abs() < 1e-3, "{model}");
    }
}

#[test]
fn a_skewed_corner_moves_the_trip_point_by_about_its_shift() {
    let trip = |corner| trip_point_v(&deck(&built_in("ptm45hp", corner), "INV_X1"), 1.0);
    let typical = trip("tt");
    assert!((trip("sf") - typical - 0.05).abs() < 0.005);
    assert!((trip("FS") - typical + 0.05).abs() < 0.005);
    let unknown = Choice { corner: Some("hot".into()), ..Choice::default() };
    assert_refused(Technology::load(&unknown), "one of: tt, ss, ff, sf, fs");
}

#[test]
fn mismatch_adds_to_the_corner_with_each_polaritys_sign() {
    let technology = built_in("ptm45hp", "ss");
    let mut sizes = Vec::new();
    let text = technology.subcircuit(&technology.library.cells[0], "c", &mut |width, length| {
        sizes.push([width, length].map(|metres| (metres * 1e9).round()));
        0.01
    });
    assert_eq!(sizes, [[415.0, 45.0], [630.0, 45.0]]);
    let lines: Vec<_> = text.lines().collect();
    assert_eq!(lines[0], ".subckt c i0 o0 vdd vss");
    assert!(lines[1].contains("delvto=0.06 ") && lines[2].contains("delvto=-0.06 "), "{text}");
    assert!(!deck(&built_in("ptm45hp", "tt"), "INV_X1").contains("delvto"));
}

#[test]
fn tuning_changes_only_the_resistance_networks() {
    let technology = built_in("ptm45hp", "tt");
    let cells: Vec<_> = technology.library.cells.iter().collect();
    let [exact, tuned] =
        [Fidelity::Exact, Fidelity::Tuned].map(|f| technology.model_cards(&cells, f));
    assert_ne!(exact, tuned);
    assert_eq!(
        ["rbodymod", "rgatemod", "igcmod", "igbmod"].iter().fold(exact.clone(), |card, flag| card
            .replace(&format!("{flag}=1"), &format!("{flag}=0"))),
        tuned
    );
    assert_eq!(exact.matches(".model").count(), 2);
    assert!(exact.lines().all(|line| line.len() < 200));
}

#[test]
fn the_multiplexer_holds_equal_data_for_any_select() {
    let deck = deck(&built_in("ptm45hp", "tt"), "MUX2_X1");
    for (data, worst) in [(0.0, "max"), (1.0, "min")] {
        let output = measure(&format!(
            "{deck}vp p 0 1\nvd d 0 {data}\nvs s 0 0\nx1 d d s y p 0 dut\n.dc vs 0 1 2m\n\
             .meas dc result {worst} v(y)"
        ));
        assert!((output - data).abs() < 0.01, "{output}");
    }
}

#[test]
fn internal_nodes_have_values_only_when_fully_driven() {
    let library = built_in("ptm45hp", "tt").library;
    let and = library.cell("AND2_X1").unwrap();
    // k0 is the NAND stage's output, and k1 the middle of its stack.
    let values = |pattern| and.node_values(&trits(pattern));
    assert_eq!(and.stage_nodes(), ["k0"]);
    assert_eq!(values("11"), [("k0".into(), false), ("k1".into(), false)]);
    assert_eq!(values("10"), [("k0".into(), true)]);
    assert_eq!(values("0M"), [("k0".into(), true)]);
    assert_eq!(values("1M"), []);
}

#[test]
fn length_scales_transistors_junctions_and_area() {
    let at = |length_m| Technology::load(&Choice { length_m: Some(length_m), ..Choice::default() });
    let doubled = at(90e-9).unwrap();
    assert!(
        deck(&doubled, "INV_X1")
            .contains("ad=1.743e-13 as=1.743e-13 l=9e-8 pd=2.08e-6 ps=2.08e-6 w=8.3e-7")
    );
    assert!((doubled.library.cells[0].area_um2 - 4.0 * 0.532).abs() < 1e-9);
    assert_refused(at(22e-9), "L = 22 nm has no channel left");
    assert_refused(at(45.0), "outside 5 nm to 10 µm");
    assert_refused(at(f64::NAN), "outside 5 nm to 10 µm");
    let both = Choice { length_m: Some(45e-9), cells: vec!["c.sp".into()], ..Choice::default() };
    assert_refused(Technology::load(&both), "--length scales only the built-in cells");
}
