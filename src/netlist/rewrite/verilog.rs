//! A listing as one structural Verilog module.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::listing::{ListedInstance, ListedOutput, ListedSignal, Listing};
use crate::netlist::write::{identifier, models, sum_of_primes};
use crate::netlist::{Body, BusRange, DeclaredPort, Direction, Kind, MasterPin, Purpose};

/// Yosys reads the first, and most other tools the second.
pub(super) const KEEP: &str = "(* keep, dont_touch = \"true\" *) ";

pub(super) fn keyword(direction: Direction) -> &'static str {
    match direction {
        Direction::Input => "input",
        Direction::Output => "output",
        Direction::Inout => "inout",
    }
}

/// The statement for a gate that is no cell.
pub(super) fn operator(kind: &Kind, pins: &[String], output: &str) -> String {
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

/// How to write each signal. Only ports are buses: any other bit is a wire of its own.
struct VerilogSpelling<'a> {
    ports: HashMap<String, String>,
    internal: BTreeSet<&'a str>,
}

impl<'a> VerilogSpelling<'a> {
    fn name(&mut self, name: &'a str) -> String {
        self.ports.get(name).cloned().unwrap_or_else(|| {
            self.internal.insert(name);
            identifier(name)
        })
    }

    fn signal(&mut self, signal: &'a ListedSignal) -> String {
        match signal {
            ListedSignal::Wire(name) => self.name(name),
            ListedSignal::Constant(Some(value)) => format!("1'b{}", u8::from(*value)),
            ListedSignal::Constant(None) => "1'bx".into(),
        }
    }

    fn operator(&mut self, ListedOutput { kind, inputs, output }: &'a ListedOutput) -> String {
        let pins: Vec<String> = inputs.iter().map(|it| self.signal(it)).collect();
        let output = self.signal(output);
        format!("  {}\n", operator(kind, &pins, &output))
    }

    fn instance(&mut self, placed: &'a ListedInstance) -> String {
        let mut pins = Vec::new();
        for (pin, bits) in &placed.pins {
            let bits: Vec<String> = bits.iter().rev().map(|it| self.signal(it)).collect();
            let value = if let [only] = &bits[..] {
                only.clone()
            } else {
                format!("{{{}}}", bits.join(", "))
            };
            pins.push(format!(".{}({value})", identifier(pin)));
        }
        let keep = if placed.is_new { KEEP } else { "" };
        format!(
            "  {keep}{} {} ({});\n",
            identifier(placed.cell),
            identifier(&placed.name),
            pins.join(", ")
        )
    }
}

impl Listing<'_> {
    /// The black boxes that are not `in_library` are declared after the module.
    pub fn verilog(&self, in_library: impl Fn(&str) -> bool) -> String {
        let mut spelling = VerilogSpelling { ports: HashMap::new(), internal: BTreeSet::new() };
        let mut ports = Vec::new();
        for DeclaredPort { direction, port } in &self.chip.ports {
            let name = identifier(&port.name);
            let spelt = |bit: String| (format!("{name}{}", &bit[port.name.len()..]), bit);
            spelling.ports.extend(port.bit_names().map(spelt).map(|(spelt, bit)| (bit, spelt)));
            let range = port.range.map(|BusRange { first, last }| format!("[{first}:{last}] "));
            ports.push(format!("  {} {}{name}", keyword(*direction), range.unwrap_or_default()));
        }
        let mut body: String = self.operators.iter().map(|it| spelling.operator(it)).collect();
        body.extend(self.instances.iter().map(|it| spelling.instance(it)));
        for (name, signal) in &self.aliases {
            body += &format!("  assign {} = {};\n", spelling.name(name), spelling.signal(signal));
        }
        let mut text =
            format!("module {} (\n{}\n);\n", identifier(&self.chip.logic.name), ports.join(",\n"));
        text.extend(spelling.internal.iter().map(|name| format!("  wire {};\n", identifier(name))));
        text + &body + "endmodule\n" + &self.black_boxes(in_library)
    }

    /// A module for each cell of the logic that is `wanted`, without power pins.
    pub fn verilog_models(&self, wanted: impl Fn(&str) -> bool) -> String {
        let cells: BTreeMap<&str, &ListedInstance> = self
            .instances
            .iter()
            .rev()
            .filter(|it| wanted(it.cell))
            .map(|it| (it.cell, it))
            .collect();
        models(cells.into_values().flat_map(|placed| match placed.master.map(|it| &it.body) {
            Some(Body::Logic(kinds)) if !placed.logic.is_empty() => kinds.iter().collect(),
            _ => placed.logic.iter().map(|it| it.kind).collect::<Vec<_>>(),
        }))
    }

    fn black_boxes(&self, in_library: impl Fn(&str) -> bool) -> String {
        let mut boxes: BTreeMap<&str, Vec<&ListedInstance>> = BTreeMap::new();
        for placed in
            self.instances.iter().filter(|it| it.master.is_some_and(|it| it.body == Body::BlackBox))
        {
            boxes.entry(placed.cell).or_default().push(placed);
        }
        boxes.retain(|name, _| !in_library(name));
        let mut text = String::new();
        for (name, uses) in boxes {
            let port = |pin: &MasterPin| {
                let connected = uses.iter().flat_map(|it| &it.pins).find(|it| it.0 == pin.name);
                let range = connected
                    .filter(|it| it.1.len() > 1)
                    .map(|it| format!("[{}:0] ", it.1.len() - 1));
                let direction = match pin.purpose {
                    Purpose::Output => Direction::Output,
                    Purpose::Input => Direction::Input,
                    _ => Direction::Inout,
                };
                format!(
                    "{} {}{}",
                    keyword(direction),
                    range.unwrap_or_default(),
                    identifier(&pin.name)
                )
            };
            let ports: Vec<String> =
                uses[0].master.iter().flat_map(|it| &it.pins).map(port).collect();
            text += &format!(
                "(* blackbox *) module {} ({});\nendmodule\n",
                identifier(name),
                ports.join(", ")
            );
        }
        text
    }
}
