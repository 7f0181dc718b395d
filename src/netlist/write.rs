//! Writes a netlist as structural Verilog or as BLIF.

use std::collections::{BTreeMap, HashSet};

use super::{BusRange, Kind, Net, Netlist, Port};
use crate::logic::{Trit, spell};

/// Starts a comment that names the cell of the next cover, which shows no drive strength.
pub(super) const BLIF_CELL_COMMENT: &str = "# cell ";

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

/// Cell instances with named pins. The cells themselves are left to a library.
pub fn verilog(netlist: &Netlist) -> String {
    let mut names = SpelledNames::new(netlist, identifier);
    let declare = |direction: &str, port: &Port| {
        let range = port.range.map(|BusRange { first, last }| format!("[{first}:{last}] "));
        format!("  {direction} {}{}", range.unwrap_or_default(), port.name)
    };
    let inputs = names.inputs.iter().map(|port| declare("input", port));
    let ports: Vec<String> =
        inputs.chain(names.outputs.iter().map(|it| declare("output", it))).collect();
    let mut text = format!("module {} (\n{}\n);\n", identifier(&netlist.name), ports.join(",\n"));
    text.extend(names.internal.iter().map(|&net| format!("  wire {};\n", names.nets[net])));
    for ((id, gate), instance) in netlist.gates.iter_enumerated().zip(netlist.instances()) {
        let output = netlist.net_of(id);
        let kind = &netlist.kinds[gate.kind];
        if kind.pins.is_empty() {
            text += &format!("  assign {} = {};\n", names.nets[output], sum_of_primes(kind, &[]));
            continue;
        }
        if instance[0] != id {
            continue;
        }
        let outputs =
            instance.iter().map(|&gate| (&netlist.kind_of(gate).output, netlist.net_of(gate)));
        let pins = kind.pins.iter().zip(gate.inputs.iter().copied()).chain(outputs);
        let pins: Vec<String> =
            pins.map(|(pin, net)| format!(".{}({})", identifier(pin), names.nets[net])).collect();
        let instance = names.claim(format!("g{output}"));
        text += &format!("  {} {instance} ({});\n", identifier(&kind.name), pins.join(", "));
    }
    text.extend(
        names.aliases.iter().map(|(bit, net)| format!("  assign {bit} = {};\n", names.nets[*net])),
    );
    text + "endmodule\n"
}

/// A module for each cell in use. With x for M, a Verilog simulator computes each one's closure.
pub fn verilog_models(netlist: &Netlist) -> String {
    models(&netlist.kinds)
}

pub(super) fn models<'a>(kinds: impl IntoIterator<Item = &'a Kind>) -> String {
    // A cell with several outputs has a kind for each.
    let mut cells: BTreeMap<&str, Vec<&Kind>> = BTreeMap::new();
    for kind in kinds.into_iter().filter(|kind| !kind.pins.is_empty()) {
        cells.entry(&kind.name).or_default().push(kind);
    }
    let mut text = String::new();
    for (name, kinds) in cells {
        let mut seen: HashSet<&String> = HashSet::new();
        let pins = kinds.iter().flat_map(|kind| &kind.pins).filter(|pin| seen.insert(pin));
        let outputs = kinds.iter().map(|kind| format!("output {}", identifier(&kind.output)));
        let ports: Vec<String> =
            pins.map(|pin| format!("input {}", identifier(pin))).chain(outputs).collect();
        text += &format!("module {} ({});\n", identifier(name), ports.join(", "));
        for kind in kinds {
            let pins: Vec<String> = kind.pins.iter().map(|pin| identifier(pin)).collect();
            text += &format!(
                "  assign {} = {};\n",
                identifier(&kind.output),
                sum_of_primes(kind, &pins)
            );
        }
        text += "endmodule\n";
    }
    text
}

/// One `.names` for each cell. Its cover is all prime implicants, and so has no hazard.
pub fn blif(netlist: &Netlist) -> String {
    let names = SpelledNames::new(netlist, printable);
    let mut text = format!(".model {}\n", printable(&netlist.name));
    for (command, ports) in [(".inputs", &names.inputs), (".outputs", &names.outputs)] {
        text.extend(
            ports.iter().map(|port| {
                format!("{command} {}\n", port.bit_names().collect::<Vec<_>>().join(" "))
            }),
        );
    }
    let covers: Vec<String> = netlist.kinds.iter().map(cover).collect();
    for (id, gate) in netlist.gates.iter_enumerated() {
        let output = netlist.net_of(id);
        let nets: Vec<&str> =
            gate.inputs.iter().chain([&output]).map(|&net| &*names.nets[net]).collect();
        let cell = printable(&netlist.kinds[gate.kind].name);
        text +=
            &format!("{BLIF_CELL_COMMENT}{cell}\n.names {}\n{}", nets.join(" "), covers[gate.kind]);
    }
    text.extend(
        names.aliases.iter().map(|(bit, net)| format!(".names {} {bit}\n1 1\n", names.nets[*net])),
    );
    text + ".end\n"
}

pub(super) fn cover(kind: &Kind) -> String {
    let row = |prime: &Vec<Trit>| format!("{} 1\n", spell(prime).replace('M', "-"));
    kind.function.primes(true).iter().map(|prime| row(prime).trim_start().to_string()).collect()
}

/// `pins` says what to write for each.
pub(super) fn sum_of_primes(kind: &Kind, pins: &[String]) -> String {
    let product = |prime: &Vec<Trit>| {
        let literals = pins.iter().zip(prime).filter_map(|(pin, trit)| {
            Some(format!("{}{pin}", if trit.stable()? { "" } else { "~" }))
        });
        join_or(literals.collect(), " & ", "1'b1")
    };
    join_or(kind.function.primes(true).iter().map(product).collect(), " | ", "1'b0")
}

fn join_or(terms: Vec<String>, separator: &str, empty: &str) -> String {
    if terms.is_empty() { empty.into() } else { terms.join(separator) }
}

/// `name` with `_` for each character that would end it, or start a comment, in either format.
pub(super) fn printable(name: &str) -> String {
    name.replace(|symbol: char| !symbol.is_ascii_graphic() || "#\\".contains(symbol), "_")
}

/// `name` as a Verilog identifier, escaped if it has to be.
pub(super) fn identifier(name: &str) -> String {
    let name = printable(name);
    let is_plain = name.starts_with(|symbol: char| symbol.is_ascii_alphabetic() || symbol == '_')
        && name.chars().all(|symbol| symbol.is_ascii_alphanumeric() || symbol == '_')
        && !KEYWORDS.split(' ').any(|keyword| keyword == name);
    if is_plain { name } else { format!("\\{name} ") }
}

/// Distinct names for ports and nets, spelled for one format.
#[derive(Default)]
struct SpelledNames {
    inputs: Vec<Port>,
    outputs: Vec<Port>,
    nets: Vec<String>,
    /// The nets that are on no port.
    internal: Vec<Net>,
    /// Output bits whose net is named after an earlier port.
    aliases: Vec<(String, Net)>,
    taken: HashSet<String>,
}

impl SpelledNames {
    fn new(netlist: &Netlist, spelling: fn(&str) -> String) -> SpelledNames {
        let mut names = SpelledNames {
            nets: vec![String::new(); netlist.net_count()],
            ..SpelledNames::default()
        };
        names.inputs = netlist.inputs.iter().map(|port| names.add_port(port, spelling)).collect();
        names.outputs = netlist.outputs.iter().map(|port| names.add_port(port, spelling)).collect();
        for net in Net::first(names.nets.len()) {
            if names.nets[net].is_empty() {
                names.nets[net] = names.claim(format!("n{net}"));
                names.internal.push(net);
            }
        }
        names
    }

    fn add_port(&mut self, original: &Port, spelling: fn(&str) -> String) -> Port {
        let mut name = original.name.clone();
        let port = loop {
            let port = Port { name: spelling(&name), ..original.clone() };
            if !port.bit_names().chain([port.name.clone()]).any(|it| self.taken.contains(&it)) {
                break port;
            }
            name.push('_');
        };
        self.taken.insert(port.name.clone());
        for (bit, &net) in port.bit_names().zip(&port.nets) {
            self.taken.insert(bit.clone());
            if self.nets[net].is_empty() {
                self.nets[net] = bit;
            } else {
                self.aliases.push((bit, net));
            }
        }
        port
    }

    fn claim(&mut self, mut name: String) -> String {
        while !self.taken.insert(name.clone()) {
            name.push('_');
        }
        name
    }
}
