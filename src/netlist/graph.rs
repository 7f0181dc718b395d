//! A combinational netlist and its ternary evaluation.

use std::collections::HashMap;

use super::{ByGate, GateId, Kind, Net, Pin, Port, Reader};
use crate::logic::{Algebra, Rails, Trit};

#[derive(Clone, Debug, PartialEq)]
pub struct Gate {
    /// Index into [`Netlist::kinds`].
    pub kind: usize,
    /// One net for each pin of the kind.
    pub inputs: Vec<Net>,
    /// The part of the circuit that it belongs to, for the area breakdown.
    pub part: &'static str,
    /// Which comparator of a network it belongs to; 0 elsewhere.
    pub block: usize,
    /// What the user's file calls the gate or the net it drives.
    pub name: Option<String>,
}

/// Gates in topological order. A gate without inputs is a constant, tied to a rail.
#[derive(Clone, Debug, PartialEq)]
pub struct Netlist {
    pub name: String,
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
    pub kinds: Vec<Kind>,
    pub gates: ByGate<Gate>,
}

impl Netlist {
    pub fn input_count(&self) -> usize {
        self.inputs.last().and_then(|port| port.nets.last()).map_or(0, |net| net.index() + 1)
    }

    pub fn net_count(&self) -> usize {
        self.input_count() + self.gates.len()
    }

    /// The net that `gate` drives.
    pub fn net_of(&self, gate: GateId) -> Net {
        Net::new(self.input_count() + gate.index())
    }

    /// The gate that drives `net`, unless it is a primary input.
    pub fn driver(&self, net: Net) -> Option<GateId> {
        net.index().checked_sub(self.input_count()).map(GateId::new)
    }

    pub fn kind_of(&self, gate: GateId) -> &Kind {
        &self.kinds[self.gates[gate].kind]
    }

    /// The nets of all output bits, port by port. A net may appear twice, or be an input.
    pub fn output_nets(&self) -> Vec<Net> {
        self.outputs.iter().flat_map(|port| port.nets.iter().copied()).collect()
    }

    /// The names of all output bits, in the order of [`Netlist::output_nets`].
    pub fn output_names(&self) -> Vec<String> {
        self.outputs.iter().flat_map(Port::bit_names).collect()
    }

    /// What to call `net` in a message: its port, the user's name for it, or `n<index>`.
    pub fn net_name(&self, net: Net) -> String {
        let on_port = |port: &Port| {
            port.nets.iter().position(|&other| other == net).map(|at| port.bit_name(at))
        };
        let port = self.inputs.iter().chain(&self.outputs).find_map(on_port);
        port.or_else(|| self.gates[self.driver(net)?].name.clone())
            .unwrap_or_else(|| format!("n{net}"))
    }

    /// For each net, the pins that read it.
    pub fn readers(&self) -> Vec<Vec<Reader>> {
        let mut readers = vec![Vec::new(); self.net_count()];
        for (index, gate) in self.gates.iter_enumerated() {
            for (pin, &net) in Pin::first(gate.inputs.len()).zip(&gate.inputs) {
                readers[net].push(Reader { gate: index, pin });
            }
        }
        readers
    }

    /// For each gate, the gates of its instance, in order. A cell with several outputs is a gate for
    /// each, and they have the same inputs.
    pub fn instances(&self) -> ByGate<Vec<GateId>> {
        let mut by_cell_and_inputs: HashMap<_, Vec<Vec<GateId>>> = HashMap::new();
        for (index, gate) in self.gates.iter_enumerated() {
            let kind = &self.kinds[gate.kind];
            let known = by_cell_and_inputs.entry((&kind.name, &gate.inputs)).or_default();
            let is_other_output = |&other: &GateId| self.kind_of(other).output != kind.output;
            match known.last_mut() {
                Some(last) if last.iter().all(is_other_output) => last.push(index),
                _ => known.push(vec![index]),
            }
        }
        let mut instances = index_vec::index_vec![Vec::new(); self.gates.len()];
        for instance in by_cell_and_inputs.into_values().flatten() {
            for &gate in &instance {
                instances[gate].clone_from(&instance);
            }
        }
        instances
    }

    /// For each net, the most gates on any path from an input.
    pub fn depths(&self) -> Vec<usize> {
        let mut depths = vec![0; self.input_count()];
        for gate in &self.gates {
            depths.push(gate.inputs.iter().map(|&net| depths[net] + 1).max().unwrap_or(0));
        }
        depths
    }

    /// The value of every net when each gate computes the closure of its function.
    pub fn evaluate(&self, input: &[Trit]) -> Vec<Trit> {
        let mut values = input.to_vec();
        let mut pattern = Vec::new();
        for gate in &self.gates {
            pattern.clear();
            pattern.extend(gate.inputs.iter().map(|&net| values[net]));
            values.push(self.kinds[gate.kind].function.closure(&pattern));
        }
        values
    }

    /// [`Netlist::evaluate`] in any algebra: on 64 inputs at once, or as a formula for SAT. The two
    /// share no code, so that an input which this one finds can be confirmed by the other.
    pub fn evaluate_in<A: Algebra>(
        &self,
        algebra: &mut A,
        input: &[Rails<A::Bit>],
    ) -> Vec<Rails<A::Bit>> {
        let mut values = input.to_vec();
        for gate in &self.gates {
            let pin = |pin: usize| values[gate.inputs[pin]];
            let value = self.kinds[gate.kind].closure_in(algebra, pin);
            values.push(value);
        }
        values
    }

    /// An input vector as text: a word for each bus, with neighbouring single wires run together.
    pub fn spell_input(&self, input: &[Trit]) -> String {
        let mut text = String::new();
        for (index, port) in self.inputs.iter().enumerate() {
            if index > 0 && (port.range.is_some() || self.inputs[index - 1].range.is_some()) {
                text.push(' ');
            }
            text.extend(port.nets.iter().map(|&net| input[net].to_string()));
        }
        text
    }
}
