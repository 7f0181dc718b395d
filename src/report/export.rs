//! The circuit as a SPICE subcircuit, and the characterised cells as a Liberty file.

use crate::experiment::circuit::Circuit;
use crate::experiment::fo4::Fo4;
use crate::experiment::pvt::Pvt;
use crate::experiment::testbench::{instance_nodes, node};
use crate::experiment::timing::{CellTiming, SLEW_LEVELS, TimingArc, slew_of_ramp};
use crate::logic::Trit;
use crate::netlist::{Kind, Net};
use crate::spice::comment;
use crate::tech::{Cell, Fidelity};

/// Only letters, digits and underscores mean the same to every reader.
fn identifier(name: &str) -> String {
    name.chars().map(|symbol| if symbol.is_ascii_alphanumeric() { symbol } else { '_' }).collect()
}

/// Ports on a line of the subcircuit's head.
const PORTS_A_LINE: usize = 8;

struct SubcircuitPort {
    net: Net,
    name: String,
}

/// The inputs, and then the outputs.
fn ports(circuit: &Circuit) -> Vec<SubcircuitPort> {
    let netlist = &circuit.netlist;
    let inputs = Net::first(netlist.input_count()).map(|net| (net, netlist.net_name(net)));
    let outputs = circuit.outputs.iter().copied().zip(netlist.output_names());
    let mut ports = Vec::new();
    for (index, (net, name)) in inputs.chain(outputs).enumerate() {
        // The number keeps ports distinct where SPICE, which ignores case, would merge their names.
        let name = format!("p{index}_{}", identifier(&name).trim_end_matches('_'));
        ports.push(SubcircuitPort { net, name });
    }
    ports
}

/// A file to `.include`: models, cells, and the circuit with its wire loads.
pub fn spice(pvt: Pvt, circuit: &Circuit) -> String {
    let netlist = &circuit.netlist;
    let kinds = netlist.kinds.iter().filter(|kind| !kind.pins.is_empty());
    let mut cells: Vec<&Cell> = kinds.map(|kind| pvt.cell_of(kind)).collect();
    cells.sort_by_key(|cell| &cell.name);
    cells.dedup_by_key(|cell| &cell.name);
    let mut text =
        comment(&format!("{}, from mcspice {}", netlist.name, env!("CARGO_PKG_VERSION")));
    text += &comment(&pvt.describe());
    text += &pvt.tech.model_cards(&cells, Fidelity::Exact);
    for cell in &cells {
        text += &pvt.tech.subcircuit(cell, &identifier(&cell.name), &mut |_, _| 0.0);
    }
    text + &subcircuit(pvt, circuit)
}

fn subcircuit(pvt: Pvt, circuit: &Circuit) -> String {
    let netlist = &circuit.netlist;
    let ports = ports(circuit);
    let name = |net: Net| match ports.iter().find(|port| port.net == net) {
        Some(port) => port.name.clone(),
        None => node(net),
    };
    let mut text = format!(".subckt {}\n", identifier(&netlist.name));
    for line in ports.chunks(PORTS_A_LINE) {
        let names: Vec<&str> = line.iter().map(|port| port.name.as_str()).collect();
        text += &format!("+ {}\n", names.join(" "));
    }
    text += "+ vdd vss\n";
    for (index, gate) in netlist.gates.iter_enumerated() {
        let kind = netlist.kind_of(index);
        let net = netlist.net_of(index);
        if gate.inputs.is_empty() {
            let rail = if kind.function.at(0) { "vdd" } else { "vss" };
            text += &format!("v{index} {} {rail} 0\n", name(net));
            continue;
        }
        if circuit.is_instance(index) {
            let cell = pvt.cell_of(kind);
            let nodes = instance_nodes(cell, netlist, &circuit.instances[index], name);
            text += &format!("x{index} {} vdd vss {}\n", nodes.join(" "), identifier(&cell.name));
        }
        let pins = circuit.pins(net).count();
        if pins > 0 {
            let wire_f = pvt.tech.loads.wire_f() * pins as f64;
            text += &format!("c{index} {} vss {wire_f:.2e}\n", name(net));
        }
    }
    // A net that has several ports is named after the first, and the others are shorted to it.
    for port in ports.iter().filter(|port| name(port.net) != port.name) {
        text += &format!("v{0} {0} {1} 0\n", port.name, name(port.net));
    }
    text + ".ends\n"
}

/// `timings` holds one for each output of each of the library's cells. Units are ns and fF.
pub fn liberty(pvt: Pvt, fo4: Fo4, timings: &[CellTiming]) -> String {
    let slew_ns = slew_of_ramp(fo4.edge_s()) * 1e9;
    let load_ff = pvt.tech.loads.output_ff;
    let mut text = format!(
        "/* {}\n   To time a circuit as mcspice does:\n   \
         set_input_transition {slew_ns:.5} [all_inputs]; set_load {load_ff:?} [all_outputs] */\n",
        comment(&pvt.describe())[2..].trim_end()
    );
    text += "library (mcspice) {\n  delay_model : table_lookup;\n  time_unit : \"1ns\";\n  \
        voltage_unit : \"1V\";\n";
    text += "  current_unit : \"1mA\";\n  pulling_resistance_unit : \"1kohm\";\n  \
        capacitive_load_unit (1, ff);\n";
    text += &format!(
        "  nom_process : 1;\n  nom_voltage : {};\n  nom_temperature : {};\n",
        pvt.conditions.vdd_v, pvt.conditions.temp_c
    );
    for (threshold, share) in [
        ("slew_lower", SLEW_LEVELS[0]),
        ("slew_upper", SLEW_LEVELS[1]),
        ("input", 0.5),
        ("output", 0.5),
    ] {
        for edge in ["rise", "fall"] {
            text += &format!("  {threshold}_threshold_pct_{edge} : {:.0};\n", share * 100.0);
        }
    }
    text += &format!(
        "  wire_load (fanout) {{ resistance : 0; capacitance : {:.3}; area : 0; slope : 1; \
         fanout_length (1, 1); }}\n",
        pvt.tech.loads.wire_ff
    );
    text += "  default_wire_load : fanout;\n";
    if let Some(table) =
        timings.iter().flat_map(|timing| &timing.arcs).map(|arc| &arc.delay[0]).next()
    {
        text += "  lu_table_template (timing) {\n    variable_1 : input_net_transition;\n    \
            variable_2 : total_output_net_capacitance;\n";
        text += &format!(
            "    index_1 ({});\n    index_2 ({});\n  }}\n",
            row(&table.slews_s, 1e9),
            row(&table.loads_f, 1e15)
        );
    }
    let mut rest = timings.iter();
    for cell in &pvt.tech.library.cells {
        let own: Vec<&CellTiming> = rest.by_ref().take(cell.outputs.len()).collect();
        text += &cell_group(cell, &own);
    }
    text + "}\n"
}

fn row(values: &[f64], scale: f64) -> String {
    let numbers: Vec<String> = values.iter().map(|value| format!("{:.6}", value * scale)).collect();
    format!("\"{}\"", numbers.join(", "))
}

/// The product of the stable pins of `pattern`.
fn product(kind: &Kind, pattern: &[Trit]) -> String {
    let literal = |(pin, trit): (&String, &Trit)| {
        Some(format!("{}{}", if trit.stable()? { "" } else { "!" }, identifier(pin)))
    };
    kind.pins.iter().zip(pattern).filter_map(literal).collect::<Vec<String>>().join(" & ")
}

fn cell_group(cell: &Cell, timings: &[&CellTiming]) -> String {
    let mut text =
        format!("  cell ({}) {{\n    area : {:.3};\n", identifier(&cell.name), cell.area_um2);
    for (pin, name) in cell.inputs.iter().enumerate() {
        let pin_f = timings.iter().map(|timing| timing.pins_f[pin]).fold(0.0, f64::max);
        text += &format!(
            "    pin ({}) {{ direction : input; capacitance : {:.4}; }}\n",
            identifier(name),
            pin_f * 1e15
        );
    }
    for (kind, timing) in cell.outputs.iter().zip(timings) {
        let terms: Vec<String> = kind
            .function
            .primes(true)
            .iter()
            .map(|prime| format!("({})", product(kind, prime)))
            .collect();
        text += &format!(
            "    pin ({}) {{\n      direction : output;\n      function : \"{}\";\n",
            identifier(&kind.output),
            terms.join(" | ")
        );
        text.extend(timing.arcs.iter().map(|arc| timing_group(kind, arc)));
        text += "    }\n";
    }
    text + "  }\n"
}

fn timing_group(kind: &Kind, arc: &TimingArc) -> String {
    let others = (0..kind.pins.len())
        .map(|pin| if pin == arc.pin { Trit::M } else { Trit::from(arc.row >> pin & 1 == 1) });
    let when = product(kind, &others.collect::<Vec<Trit>>());
    let mut text = format!(
        "      timing () {{\n        related_pin : \"{}\";\n",
        identifier(&kind.pins[arc.pin])
    );
    if !when.is_empty() {
        text += &format!("        when : \"{when}\";\n");
    }
    text += &format!(
        "        timing_sense : {}_unate;\n",
        if arc.inverts { "negative" } else { "positive" }
    );
    let tables = [
        ("cell_fall", &arc.delay[0]),
        ("cell_rise", &arc.delay[1]),
        ("fall_transition", &arc.slew[0]),
        ("rise_transition", &arc.slew[1]),
    ];
    for (name, table) in tables {
        let rows: Vec<String> = table.values_s.iter().map(|values| row(values, 1e9)).collect();
        text += &format!("        {name} (timing) {{ values ({}); }}\n", rows.join(", "));
    }
    text + "      }\n"
}
