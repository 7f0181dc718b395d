//! Builds a netlist gate by gate, in topological order.

use super::{BusRange, ByGate, Gate, Kind, Net, Netlist, Port};

pub struct Builder {
    netlist: Netlist,
    /// The part and block that new gates belong to.
    pub part: &'static str,
    pub block: usize,
}

impl Builder {
    pub fn new(name: &str) -> Builder {
        let netlist = Netlist {
            name: name.into(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            kinds: Vec::new(),
            gates: ByGate::new(),
        };
        Builder { netlist, part: "logic", block: 0 }
    }

    /// Declares an input and returns its nets, leading bit first.
    pub fn input(&mut self, name: &str, range: Option<BusRange>) -> Vec<Net> {
        assert!(self.netlist.gates.is_empty(), "inputs take the first net numbers");
        let width = BusRange::width_of(range);
        let nets: Vec<Net> = (self.netlist.input_count()..).take(width).map(Net::new).collect();
        self.netlist.inputs.push(Port { name: name.into(), nets: nets.clone(), range });
        nets
    }

    pub fn output(&mut self, name: &str, range: Option<BusRange>, nets: Vec<Net>) {
        self.netlist.outputs.push(Port { name: name.into(), nets, range });
    }

    /// Adds a gate of a conventional kind, such as `AND2_X1`.
    pub fn cell(&mut self, name: &str, inputs: &[Net]) -> Net {
        let known = self.netlist.kinds.iter().find(|kind| kind.name == name).cloned();
        let kind = known.or_else(|| Kind::standard(name)).expect("a conventional cell name");
        self.gate(&kind, inputs, None)
    }

    /// Adds a gate of any kind.
    pub fn gate(&mut self, kind: &Kind, inputs: &[Net], name: Option<String>) -> Net {
        assert_eq!(kind.pins.len(), inputs.len(), "one net for each pin of {}", kind.name);
        let kinds = &mut self.netlist.kinds;
        let kind = kinds.iter().position(|known| known == kind).unwrap_or_else(|| {
            kinds.push(kind.clone());
            kinds.len() - 1
        });
        let part = self.part;
        let block = self.block;
        let gate =
            self.netlist.gates.push(Gate { kind, inputs: inputs.to_vec(), part, block, name });
        self.netlist.net_of(gate)
    }

    pub fn finish(self) -> Netlist {
        self.netlist
    }
}
