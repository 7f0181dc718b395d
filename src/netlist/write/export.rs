//! Lists a netlist. Its ports keep their names, and its other nets and its gates are numbered.

use std::collections::HashSet;

use super::listing::{
    Alias, ListedGate, ListedInstance, ListedPort, ListedSignal, ListedStatement, Listing,
};
use crate::netlist::{BitName, Direction, GateId, Net, Netlist, Port};

/// `spelling` gives a name as the format writes it. Formats differ in which names collide.
pub fn listing(netlist: &Netlist, spelling: fn(&str) -> String) -> Listing<'_> {
    let mut names = ExportNames {
        spelling,
        taken: HashSet::new(),
        nets: vec![None; netlist.net_count()],
        aliases: Vec::new(),
    };
    let mut ports = Vec::new();
    for port in &netlist.inputs {
        ports.push(names.add_port(port, Direction::Input));
    }
    for port in &netlist.outputs {
        ports.push(names.add_port(port, Direction::Output));
    }
    let wires = names.add_wires();
    let mut statements = Vec::new();
    for (gate, instance) in netlist.gates.indices().zip(netlist.instances()) {
        if netlist.gates[gate].inputs.is_empty() {
            statements.push(ListedStatement::Operator(names.gate(netlist, gate)));
        } else if gate == instance[0] {
            let name = names.claim(format!("g{}", netlist.net_of(gate)));
            let outputs = instance.iter().map(|&output| names.gate(netlist, output)).collect();
            statements.push(ListedStatement::Instance(ListedInstance::of_gates(name, outputs)));
        }
    }
    Listing {
        name: &netlist.name,
        ports,
        wires,
        statements,
        aliases: names.aliases,
        has_several_supplies: false,
    }
}

/// Distinct names for ports, nets and instances.
struct ExportNames {
    spelling: fn(&str) -> String,
    /// As the format writes them.
    taken: HashSet<String>,
    nets: Vec<Option<ListedSignal>>,
    /// The output bits whose net is named after an earlier port.
    aliases: Vec<Alias>,
}

impl ExportNames {
    /// The names of the port and of its bits, as the format writes them.
    fn spelled(&self, port: &Port) -> Vec<String> {
        let spelled = Port { name: (self.spelling)(&port.name), ..port.clone() };
        spelled.bit_names().chain([spelled.name.clone()]).collect()
    }

    fn add_port(&mut self, original: &Port, direction: Direction) -> ListedPort {
        let mut port = original.clone();
        while self.spelled(&port).iter().any(|name| self.taken.contains(name)) {
            port.name.push('_');
        }
        self.taken.extend(self.spelled(&port));
        let bits: Vec<BitName> = (0..port.nets.len()).map(|position| port.bit(position)).collect();
        for (bit, &net) in bits.iter().zip(&port.nets) {
            match &self.nets[net] {
                None => self.nets[net] = Some(ListedSignal::Wire(bit.clone())),
                Some(source) => {
                    self.aliases.push(Alias { name: bit.clone(), source: source.clone() })
                }
            }
        }
        let mut listed = ListedPort::new(&port, direction);
        if direction == Direction::Input {
            listed.input_bits = bits;
        } else {
            listed.output_bits = bits;
        }
        listed
    }

    /// Names the nets that are on no port, and returns those names.
    fn add_wires(&mut self) -> Vec<String> {
        let mut wires = Vec::new();
        for net in Net::first(self.nets.len()) {
            if self.nets[net].is_none() {
                let name = self.claim(format!("n{net}"));
                self.nets[net] = Some(ListedSignal::wire(name.clone()));
                wires.push(name);
            }
        }
        wires
    }

    /// For a name that every format writes as it is.
    fn claim(&mut self, mut name: String) -> String {
        while !self.taken.insert(name.clone()) {
            name.push('_');
        }
        name
    }

    fn gate<'a>(&self, netlist: &'a Netlist, gate: GateId) -> ListedGate<'a> {
        let signal = |net: Net| self.nets[net].clone().expect("every net has a name by now");
        ListedGate {
            kind: netlist.kind_of(gate),
            inputs: netlist.gates[gate].inputs.iter().map(|&net| signal(net)).collect(),
            output: signal(netlist.net_of(gate)),
        }
    }
}
