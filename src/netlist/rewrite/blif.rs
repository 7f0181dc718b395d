//! A listing as one BLIF model.

use std::collections::BTreeMap;

use super::listing::{ListedInstance, ListedOutput, ListedSignal, Listing};
use crate::netlist::write::{BLIF_CELL_COMMENT, cover, printable};
use crate::netlist::{DeclaredPort, Direction};

/// Yosys's names for 0, 1 and x, with their covers.
const CONSTANTS: [(&str, &str); 3] = [("$false", ""), ("$true", "1\n"), ("$undef", "")];
/// The registers that `.latch` can say, with its word for their clock.
const LATCHES: [(&str, &str); 5] = [
    ("$_FF_", ""),
    ("$_DFF_P_", "re"),
    ("$_DFF_N_", "fe"),
    ("$_DLATCH_P_", "ah"),
    ("$_DLATCH_N_", "al"),
];

#[derive(Default)]
struct BlifWriter<'a> {
    /// Those in use, by name.
    constants: BTreeMap<&'static str, &'static str>,
    /// By cell and output.
    covers: BTreeMap<[&'a str; 2], String>,
}

impl<'a> BlifWriter<'a> {
    fn signal(&mut self, signal: &ListedSignal) -> String {
        match signal {
            ListedSignal::Wire(name) => printable(name),
            ListedSignal::Constant(value) => {
                let (name, cover) = CONSTANTS[value.map_or(2, usize::from)];
                self.constants.insert(name, cover);
                name.into()
            }
        }
    }

    fn names(&mut self, ListedOutput { kind, inputs, output }: &ListedOutput<'a>) -> String {
        let nets: Vec<String> = inputs.iter().chain([output]).map(|it| self.signal(it)).collect();
        let rows = self.covers.entry([&kind.name, &kind.output]).or_insert_with(|| cover(kind));
        format!("{BLIF_CELL_COMMENT}{}\n.names {}\n{rows}", printable(&kind.name), nets.join(" "))
    }

    fn instance(&mut self, placed: &ListedInstance<'a>) -> String {
        if !placed.logic.is_empty() {
            return placed.logic.iter().map(|it| self.names(it)).collect();
        }
        let mut pins: BTreeMap<&str, String> = BTreeMap::new();
        let mut line = format!(".subckt {}", printable(placed.cell));
        for (pin, bits) in &placed.pins {
            for (at, bit) in bits.iter().enumerate() {
                let index = if bits.len() > 1 { format!("[{at}]") } else { String::new() };
                pins.insert(pin, self.signal(bit));
                line += &format!(" {}{index}={}", printable(pin), pins[pin]);
            }
        }
        if let Some((_, edge)) = LATCHES.iter().find(|it| it.0 == placed.cell)
            && let (Some(data), Some(output)) = (pins.get("D"), pins.get("Q"))
        {
            let clock = pins.get("C").or(pins.get("E")).map(|clock| format!(" {edge} {clock}"));
            line = format!(".latch {data} {output}{}", clock.unwrap_or_default());
        }
        format!("{line}\n.cname {}\n", printable(&placed.name))
    }
}

impl Listing<'_> {
    /// A gate is a cover of all its prime implicants, unless it has power pins. BLIF knows no
    /// `inout`, so that becomes an output if the logic drives it, and else an input.
    pub fn blif(&self) -> String {
        let mut text = format!(".model {}\n", printable(&self.chip.logic.name));
        for DeclaredPort { direction, port } in &self.chip.ports {
            for bit in port.bit_names() {
                let is_output = match direction {
                    Direction::Inout => self.chip.endpoints.iter().any(|it| it.name == bit),
                    _ => *direction == Direction::Output,
                };
                text += &format!(
                    ".{} {}\n",
                    if is_output { "outputs" } else { "inputs" },
                    printable(&bit)
                );
            }
        }
        let mut writer = BlifWriter::default();
        text.extend(self.operators.iter().map(|it| writer.names(it)));
        text.extend(self.instances.iter().map(|it| writer.instance(it)));
        for (name, signal) in &self.aliases {
            // A file from Yosys has wires with the very names of the constants.
            let source = writer.signal(signal);
            let name = printable(name);
            if source != name {
                text += &format!(".names {source} {name}\n1 1\n");
            }
        }
        text.extend(writer.constants.iter().map(|(name, cover)| format!(".names {name}\n{cover}")));
        text + ".end\n"
    }
}
