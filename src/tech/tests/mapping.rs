use super::cells::{NAND, drawn};
use super::*;
use crate::logic::Function;
use crate::netlist::{Builder, BusRange, Kind};

/// One gate of each kind on the same four inputs, each read by a further inverter.
fn circuit(kinds: &[&str]) -> Netlist {
    let mut builder = Builder::new("top");
    let inputs = builder.input("x", Some(BusRange::descending(4)));
    (builder.part, builder.block) = ("part", 7);
    let mut outputs = Vec::new();
    for name in kinds {
        let kind = Kind::standard(name).unwrap();
        let net = builder.gate(&kind, &inputs[..kind.pins.len()], Some(format!("{name}!")));
        outputs.push(builder.cell("INV_X1", &[net]));
    }
    builder.output("y", Some(BusRange::descending(outputs.len())), outputs);
    builder.finish()
}

/// Maps, checks that no ternary input tells the difference, and names the cells used.
fn cells_used(technology: &Technology, kinds: &[&str]) -> String {
    let netlist = circuit(kinds);
    let mapped = technology.map(&netlist).unwrap();
    for input in Function::new(4, |_| true).patterns() {
        let [before, after] = [&netlist, &mapped].map(|netlist| {
            let values = netlist.evaluate(&input);
            netlist.output_nets().iter().map(|&net| values[net]).collect::<Vec<_>>()
        });
        assert_eq!(before, after);
    }
    assert!(mapped.gates.iter().all(|gate| (gate.part, gate.block) == ("part", 7)));
    let names = |netlist: &Netlist| -> Vec<_> {
        netlist.gates.iter().filter_map(|gate| gate.name.clone()).collect()
    };
    assert_eq!(names(&mapped), names(&netlist));
    mapped.gates.indices().map(|gate| &*mapped.kind_of(gate).name).collect::<Vec<_>>().join(" ")
}

#[test]
fn built_in_names_map_to_themselves_and_constants_stay() {
    let netlist = circuit(&["MUX2_X1", "LOGIC1_X1", "OAI21_X2"]);
    assert_eq!(built_in("ptm45hp", "tt").map(&netlist).unwrap(), netlist);
}

#[test]
fn pins_are_permuted_and_complements_inverted() {
    let aoi =
        drawn("aoi b1 y a b2", "n y a vss, n y b1 x, n x b2 vss, p y a z, p z b1 vdd, p z b2 vdd");
    let technology = with_cells(&format!("{INVERTER}{NAND}{aoi}")).unwrap();
    let used = cells_used(&technology, &["AND2_X1", "AOI21_X1", "BUF_X1"]);
    assert_eq!(used, "NAND2_X1 inv inv aoi inv inv inv inv");
}

#[test]
fn a_name_counts_only_with_the_right_function() {
    let text = format!("{INVERTER}{}", NAND.replace("NAND2_X1", "NOR2_X1"));
    let technology = with_cells(&text).unwrap();
    assert_eq!(cells_used(&technology, &["NAND2_X1"]), "NOR2_X1 inv");
    let missing = technology.map(&circuit(&["NOR2_X1", "NAND2_X1", "XOR2_X1"]));
    assert_refused(missing, "c.sp has no usable cell for NOR2_X1, XOR2_X1");
}

#[test]
fn strength_is_measured_from_widths() {
    let sized = |name: &str, copies: u32| {
        INVERTER.replace("inv", name).replace("l=50n", &format!("l=50n m={copies}"))
    };
    let technology = with_cells(&(sized("x1", 9) + &sized("x2", 3) + &sized("x8", 1))).unwrap();
    assert_eq!(technology.library.inverter().unwrap().name, "x8");
    assert_eq!(cells_used(&technology, &["INV_X4", "INV_X8"]), "x2 x8 x1 x8");
}

#[test]
fn a_broken_cell_is_not_replaced_in_silence() {
    let text = format!("{INVERTER}{}{}", NAND.replace("m4", "*"), NAND.replace("X1", "X2"));
    let mapped = with_cells(&text).unwrap().map(&circuit(&["NAND2_X1"]));
    assert_refused(mapped, "NAND2_X1 (skipped as broken or not static CMOS: y floats");
}
