//! A listing as one structural Verilog module, and the single statements that an ECO adds.

use std::collections::{BTreeMap, HashSet};

use super::listing::{Alias, ListedInstance, ListedPin, ListedSignal, ListedStatement, Listing};
use super::printable;
use crate::logic::Trit;
use crate::netlist::{BitName, Body, BusRange, Direction, Kind, Master, Purpose};

/// Yosys reads the first attribute, and most other tools the second.
const KEEP: &str = "(* keep, dont_touch = \"true\" *) ";

/// Verilog's reserved words, which a name may be only if escaped.
const KEYWORDS: &str = "always and assign automatic begin buf bufif0 bufif1 case casex casez cell \
    cmos config deassign default defparam design disable edge else end endcase endconfig \
    endfunction endgenerate endmodule endprimitive endspecify endtable endtask event for force \
    forever fork function generate genvar highz0 highz1 if ifnone incdir include initial inout \
    input instance integer join large liblist library localparam logic macromodule medium module \
    nand negedge nmos nor noshowcancelled not notif0 notif1 or output parameter pmos posedge \
    primitive pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent rcmos real \
    realtime reg release repeat rnmos rpmos rtran rtranif0 rtranif1 scalared showcancelled signed \
    small specify specparam strong0 strong1 supply0 supply1 table task time tran tranif0 tranif1 \
    tri tri0 tri1 triand trior trireg unsigned use uwire vectored wait wand weak0 weak1 while \
    wire wor xnor xor";

/// `name` as a Verilog identifier, escaped if it has to be.
pub fn identifier(name: &str) -> String {
    let name = printable(name);
    let is_plain = name.starts_with(|symbol: char| symbol.is_ascii_alphabetic() || symbol == '_')
        && name.chars().all(|symbol| symbol.is_ascii_alphanumeric() || symbol == '_')
        && !KEYWORDS.split(' ').any(|keyword| keyword == name);
    if is_plain { name } else { format!("\\{name} ") }
}

/// A wire, or one bit of a bus, in an expression.
pub fn reference(bit: &BitName) -> String {
    identifier(&bit.net) + &bit.select()
}

pub fn keyword(direction: Direction) -> &'static str {
    match direction {
        Direction::Input => "input",
        Direction::Output => "output",
        Direction::Inout => "inout",
    }
}

fn port_declaration(direction: Direction, range: Option<BusRange>, name: &str) -> String {
    let range = range.map(|BusRange { first, last }| format!("[{first}:{last}] "));
    format!("{} {}{}", keyword(direction), range.unwrap_or_default(), identifier(name))
}

pub fn connection(pin: &str, value: &str) -> String {
    format!(".{}({value})", identifier(pin))
}

/// The statement for an instance. Tools are told to keep one that `is_new`, as it is redundant.
pub fn instantiation(cell: &str, name: &str, connections: &[String], is_new: bool) -> String {
    let keep = if is_new { KEEP } else { "" };
    format!("{keep}{} {} ({});", identifier(cell), identifier(name), connections.join(", "))
}

/// The statement for a gate that is no cell.
pub fn operator(kind: &Kind, pins: &[String], output: &str) -> String {
    let value = match (kind.name.trim_end_matches("_X1"), pins) {
        (gate @ ("BUF" | "NAND2" | "NOR2" | "XNOR2"), _) => {
            let primitive = gate.trim_end_matches('2').to_lowercase();
            return format!("{primitive} ({output}, {});", pins.join(", "));
        }
        ("XOR2", [a, b]) => format!("{a} ^ {b}"),
        ("MUX2", [a, b, select]) => format!("{select} ? {b} : {a}"),
        _ => sum_of_primes(kind, pins),
    };
    format!("assign {output} = {value};")
}

/// `pins` says what to write for each.
fn sum_of_primes(kind: &Kind, pins: &[String]) -> String {
    let product = |prime: &Vec<Trit>| -> String {
        let literals = pins.iter().zip(prime).filter_map(|(pin, trit)| match trit {
            Trit::Zero => Some(format!("~{pin}")),
            Trit::One => Some(pin.clone()),
            Trit::M => None,
        });
        let literals: Vec<String> = literals.collect();
        if literals.is_empty() { "1'b1".into() } else { literals.join(" & ") }
    };
    let products: Vec<String> = kind.function.primes(true).iter().map(product).collect();
    if products.is_empty() { "1'b0".into() } else { products.join(" | ") }
}

fn signal(signal: &ListedSignal) -> String {
    match signal {
        ListedSignal::Wire(bit) => reference(bit),
        ListedSignal::Constant(Some(value)) => format!("1'b{}", u8::from(*value)),
        ListedSignal::Constant(None) => "1'bx".into(),
    }
}

fn pin_connection(pin: &ListedPin) -> String {
    let bits: Vec<String> = pin.bits.iter().rev().map(signal).collect();
    match &bits[..] {
        [only] => connection(pin.name, only),
        _ => connection(pin.name, &format!("{{{}}}", bits.join(", "))),
    }
}

fn statement(statement: &ListedStatement) -> String {
    match statement {
        ListedStatement::Operator(gate) => {
            let pins: Vec<String> = gate.inputs.iter().map(signal).collect();
            operator(gate.kind, &pins, &signal(&gate.output))
        }
        ListedStatement::Instance(instance) => {
            let connections: Vec<String> = instance.pins.iter().map(pin_connection).collect();
            instantiation(instance.cell, &instance.name, &connections, instance.is_new)
        }
    }
}

/// A module for each cell among `kinds`. A cell with several outputs has a kind for each.
pub fn models<'a>(kinds: impl IntoIterator<Item = &'a Kind>) -> String {
    let mut cells: BTreeMap<&str, Vec<&Kind>> = BTreeMap::new();
    for kind in kinds {
        cells.entry(&kind.name).or_default().push(kind);
    }
    cells.iter().map(|(name, outputs)| model(name, outputs)).collect()
}

fn model(name: &str, outputs: &[&Kind]) -> String {
    let mut ports = Vec::new();
    let mut declared: HashSet<&String> = HashSet::new();
    for pin in outputs.iter().flat_map(|kind| &kind.pins) {
        if declared.insert(pin) {
            ports.push(port_declaration(Direction::Input, None, pin));
        }
    }
    for kind in outputs {
        ports.push(port_declaration(Direction::Output, None, &kind.output));
    }
    let mut text = format!("module {} ({});\n", identifier(name), ports.join(", "));
    for kind in outputs {
        let pins: Vec<String> = kind.pins.iter().map(|pin| identifier(pin)).collect();
        let value = sum_of_primes(kind, &pins);
        text += &format!("  assign {} = {value};\n", identifier(&kind.output));
    }
    text + "endmodule\n"
}

/// An empty module for `master`. Each pin is as wide as the first of `instances` connects it.
fn black_box(master: &Master, instances: &[&ListedInstance]) -> String {
    let mut ports = Vec::new();
    for pin in &master.pins {
        let mut all_connected = instances.iter().flat_map(|instance| &instance.pins);
        let connected = all_connected.find(|connected| connected.name == pin.name);
        let range = connected.and_then(|connected| BusRange::if_bus(connected.bits.len()));
        let direction = match pin.purpose {
            Purpose::Output => Direction::Output,
            Purpose::Input => Direction::Input,
            _ => Direction::Inout,
        };
        ports.push(port_declaration(direction, range, &pin.name));
    }
    let name = identifier(&master.name);
    format!("(* blackbox *) module {name} ({});\nendmodule\n", ports.join(", "))
}

impl Listing<'_> {
    /// The black boxes that are not `in_library` are declared after the module.
    pub fn verilog(&self, in_library: impl Fn(&str) -> bool) -> String {
        let mut ports = Vec::new();
        for port in &self.ports {
            ports.push(format!("  {}", port_declaration(port.direction, port.range, &port.name)));
        }
        let mut text = format!("module {} (\n{}\n);\n", identifier(self.name), ports.join(",\n"));
        for wire in &self.wires {
            text += &format!("  wire {};\n", identifier(wire));
        }
        for listed in &self.statements {
            text += &format!("  {}\n", statement(listed));
        }
        for Alias { name, source } in &self.aliases {
            text += &format!("  assign {} = {};\n", reference(name), signal(source));
        }
        text + "endmodule\n" + &self.black_boxes(in_library)
    }

    /// A module for each cell of the logic that is `wanted`, without power pins. A tie cell gets one
    /// only if a repair added it: such a module is read back as a constant, and no longer as a cell.
    pub fn verilog_models(&self, wanted: impl Fn(&str) -> bool) -> String {
        let mut kinds: Vec<&Kind> = Vec::new();
        for instance in self.instances().filter(|instance| wanted(instance.cell)) {
            match instance.master.map(|master| &master.body) {
                // The master also has the outputs that this instance leaves open.
                Some(Body::Logic(outputs)) if !instance.gates.is_empty() => kinds.extend(outputs),
                _ => kinds.extend(instance.gates.iter().map(|gate| gate.kind)),
            }
        }
        let mut seen = HashSet::new();
        kinds.retain(|&kind| seen.insert([&kind.name, &kind.output]));
        let added = self.instances().filter(|instance| instance.is_new);
        let added_cells: HashSet<&str> = added.map(|instance| instance.cell).collect();
        kinds.retain(|kind| !kind.pins.is_empty() || added_cells.contains(&*kind.name));
        models(kinds)
    }

    fn black_boxes(&self, in_library: impl Fn(&str) -> bool) -> String {
        let mut by_cell: BTreeMap<&str, Vec<&ListedInstance>> = BTreeMap::new();
        for instance in self.instances() {
            if instance.master.is_some_and(|master| master.body == Body::BlackBox) {
                by_cell.entry(instance.cell).or_default().push(instance);
            }
        }
        by_cell.retain(|cell, _| !in_library(cell));
        let declare = |all: &Vec<&ListedInstance>| Some(black_box(all[0].master?, all));
        by_cell.values().filter_map(declare).collect()
    }
}
