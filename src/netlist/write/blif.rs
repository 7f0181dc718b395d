//! A listing as one BLIF model.

use std::collections::{BTreeMap, HashMap};

use super::listing::{Alias, ListedGate, ListedInstance, ListedSignal, ListedStatement, Listing};
use super::printable;
use crate::logic::{Function, spell};
use crate::netlist::BitName;

/// Starts a comment that names the cell of the next cover, which shows no drive strength.
pub const BLIF_CELL_COMMENT: &str = "# cell ";

#[derive(Default)]
struct BlifWriter {
    /// The cover of each constant in use, by its name.
    constants: BTreeMap<&'static str, &'static str>,
    covers: HashMap<Function, String>,
}

fn bit_name(bit: &BitName) -> String {
    printable(&bit.to_string())
}

/// A row for each prime implicant. Their sum has no hazard.
fn cover(function: Function) -> String {
    let mut rows = String::new();
    for prime in function.primes(true) {
        let row = format!("{} 1\n", spell(&prime).replace('M', "-"));
        rows += row.trim_start();
    }
    rows
}

/// The word of `.latch` for the clock of this register, if `.latch` can say it.
fn latch_type(cell: &str) -> Option<&'static str> {
    match cell {
        "$_FF_" => Some(""),
        "$_DFF_P_" => Some("re"),
        "$_DFF_N_" => Some("fe"),
        "$_DLATCH_P_" => Some("ah"),
        "$_DLATCH_N_" => Some("al"),
        _ => None,
    }
}

impl BlifWriter {
    /// The constants have the names that Yosys gives them.
    fn signal(&mut self, signal: &ListedSignal) -> String {
        let (name, cover) = match signal {
            ListedSignal::Wire(bit) => return bit_name(bit),
            ListedSignal::Constant(Some(false)) => ("$false", ""),
            ListedSignal::Constant(Some(true)) => ("$true", "1\n"),
            ListedSignal::Constant(None) => ("$undef", ""),
        };
        self.constants.insert(name, cover);
        name.into()
    }

    fn gate(&mut self, ListedGate { kind, inputs, output }: &ListedGate) -> String {
        let nets: Vec<String> = inputs.iter().chain([output]).map(|net| self.signal(net)).collect();
        let rows = self.covers.entry(kind.function).or_insert_with(|| cover(kind.function));
        format!("{BLIF_CELL_COMMENT}{}\n.names {}\n{rows}", printable(&kind.name), nets.join(" "))
    }

    fn latch(&mut self, instance: &ListedInstance) -> Option<String> {
        let latch_type = latch_type(instance.cell)?;
        let mut net_on = |name: &str| {
            let pin = instance.pins.iter().find(|pin| pin.name == name)?;
            Some(self.signal(pin.bits.last()?))
        };
        let mut line = format!(".latch {} {}", net_on("D")?, net_on("Q")?);
        if let Some(clock) = net_on("C").or_else(|| net_on("E")) {
            line += &format!(" {latch_type} {clock}");
        }
        Some(line)
    }

    fn subcircuit(&mut self, instance: &ListedInstance) -> String {
        let mut line = format!(".subckt {}", printable(instance.cell));
        for pin in &instance.pins {
            for (at, bit) in pin.bits.iter().enumerate() {
                let index = if pin.bits.len() > 1 { format!("[{at}]") } else { String::new() };
                line += &format!(" {}{index}={}", printable(pin.name), self.signal(bit));
            }
        }
        line
    }

    fn statement(&mut self, statement: &ListedStatement) -> String {
        match statement {
            ListedStatement::Operator(gate) => self.gate(gate),
            ListedStatement::Instance(instance) if instance.gates.is_empty() => {
                let line = self.latch(instance).unwrap_or_else(|| self.subcircuit(instance));
                format!("{line}\n.cname {}\n", printable(&instance.name))
            }
            ListedStatement::Instance(instance) => {
                instance.gates.iter().map(|gate| self.gate(gate)).collect()
            }
        }
    }
}

fn port_line(command: &str, bits: &[BitName]) -> String {
    if bits.is_empty() {
        return String::new();
    }
    let names: Vec<String> = bits.iter().map(bit_name).collect();
    format!("{command} {}\n", names.join(" "))
}

impl Listing<'_> {
    /// A gate is a cover of all its prime implicants, unless it has power pins.
    pub fn blif(&self) -> String {
        let mut text = format!(".model {}\n", printable(self.name));
        for port in &self.ports {
            text += &port_line(".inputs", &port.input_bits);
            text += &port_line(".outputs", &port.output_bits);
        }
        let mut writer = BlifWriter::default();
        for statement in &self.statements {
            text += &writer.statement(statement);
        }
        for Alias { name, source } in &self.aliases {
            let source = writer.signal(source);
            let name = bit_name(name);
            // A file from Yosys has wires with the very names of the constants.
            if source != name {
                text += &format!(".names {source} {name}\n1 1\n");
            }
        }
        for (name, cover) in &writer.constants {
            text += &format!(".names {name}\n{cover}");
        }
        text + ".end\n"
    }
}
