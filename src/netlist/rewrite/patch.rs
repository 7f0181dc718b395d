//! A chip's logic after a change.

use std::collections::HashMap;
use std::ops::Index;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Function, Trit};
use crate::netlist::{ByGate, Chip, GateId, Instance, InstanceId, Kind, Net, Terminal, Wire};

/// A gate, old or new.
#[derive(Clone, Debug)]
pub struct PatchGate {
    pub kind: Arc<Kind>,
    pub inputs: Vec<Net>,
    /// The gate of the chip that this is, whatever it is connected to now.
    pub old: Option<GateId>,
}

/// The nets of the chip keep their numbers and the endpoints their nets. New nets follow, in no
/// order.
#[derive(Clone, Debug)]
pub struct Patch {
    sources: usize,
    old_nets: usize,
    /// For each net. `None` for a source, and for a net that is gone.
    pub drivers: Vec<Option<PatchGate>>,
}

/// What becomes of a pin of a cell that stays.
pub enum PinChange {
    Stays,
    MovesTo(Net),
    Opens,
}

impl PatchGate {
    /// A gate that is no cell: a constant, or a plain connection.
    pub fn assignment(function: Function, inputs: Vec<Net>) -> PatchGate {
        let pins = vec![String::from("A"); inputs.len()];
        let kind = Kind::new(String::new(), pins, "Z".into(), function);
        PatchGate { kind: Arc::new(kind), inputs, old: None }
    }

    pub fn is_assignment(&self) -> bool {
        self.kind.name.is_empty()
    }

    /// Its ternary value, from that of each net that it reads.
    pub fn closure(&self, value: impl Fn(Net) -> Trit) -> Trit {
        let pins: Vec<Trit> = self.inputs.iter().map(|&net| value(net)).collect();
        self.kind.function.closure(&pins)
    }

    /// Whether it passes one net on as it is.
    pub fn is_buffer(&self) -> bool {
        self.inputs.len() == 1 && !self.kind.function.at(0) && self.kind.function.at(1)
    }

    pub fn is_inverter(&self) -> bool {
        self.inputs.len() == 1 && self.kind.function.at(0) && !self.kind.function.at(1)
    }
}

impl Index<Net> for Patch {
    type Output = PatchGate;
    fn index(&self, net: Net) -> &PatchGate {
        self.drivers[net].as_ref().expect("a gate drives the net")
    }
}

impl Patch {
    pub fn none(chip: &Chip) -> Patch {
        let kinds: Vec<Arc<Kind>> = chip.logic.kinds.iter().cloned().map(Arc::new).collect();
        let mut drivers = vec![None; chip.sources.len()];
        for (id, gate) in chip.logic.gates.iter_enumerated() {
            let kind = Arc::clone(&kinds[gate.kind]);
            drivers.push(Some(PatchGate { kind, inputs: gate.inputs.clone(), old: Some(id) }));
        }
        Patch { sources: chip.sources.len(), old_nets: drivers.len(), drivers }
    }

    pub fn nets(&self) -> impl Iterator<Item = Net> + Clone + use<> {
        Net::first(self.drivers.len())
    }

    /// Returns the new net that it drives.
    pub fn add(&mut self, driver: PatchGate) -> Net {
        self.drivers.push(Some(driver));
        Net::new(self.drivers.len() - 1)
    }

    pub fn inputs(&self, net: Net) -> &[Net] {
        self.drivers[net].as_ref().map_or(&[], |driver| &driver.inputs)
    }

    pub fn rewire(&mut self, gate: Net, pin: usize, to: Net) {
        self.drivers[gate].as_mut().expect("a gate drives the net").inputs[pin] = to;
    }

    /// Whether the chip had the net.
    pub fn is_old(&self, net: Net) -> bool {
        net.index() < self.old_nets
    }

    pub fn is_gone(&self, net: Net) -> bool {
        net.index() >= self.sources && self.drivers[net].is_none()
    }

    pub fn is_wire_gone(&self, chip: &Chip, wire: Wire) -> bool {
        chip.wires[wire].net.is_some_and(|net| self.is_gone(net))
    }

    /// Whether a net on one of its pins is gone. An antenna diode goes with its net.
    pub fn has_lost_a_net(&self, chip: &Chip, instance: &Instance) -> bool {
        instance.terminals.iter().any(|terminal| self.is_wire_gone(chip, terminal.wire))
    }

    pub fn is_added(&self, net: Net) -> bool {
        self.drivers[net].as_ref().is_some_and(|driver| driver.old.is_none())
    }

    /// The nets that new gates drive, each after those that it depends on.
    pub fn added(&self) -> Vec<Net> {
        let added = self.nets().filter(|&net| self.is_added(net));
        let (old, new): (Vec<Net>, Vec<Net>) = added.partition(|&net| self.is_old(net));
        let mut cone = self.cone(new.into_iter().chain(old));
        cone.retain(|&net| self.is_added(net));
        cone
    }

    /// For each old gate, the net that it drives now, unless it is gone.
    pub fn outputs(&self, chip: &Chip) -> ByGate<Option<Net>> {
        let mut outputs: ByGate<Option<Net>> = chip.logic.gates.iter().map(|_| None).collect();
        for (net, driver) in self.nets().zip(&self.drivers) {
            if let Some(PatchGate { old: Some(gate), .. }) = driver {
                outputs[*gate] = Some(net);
            }
        }
        outputs
    }

    /// For each instance that had gates, the nets that those which are left drive now.
    pub fn outputs_by_instance(&self, chip: &Chip) -> HashMap<InstanceId, Vec<Net>> {
        let mut outputs: HashMap<InstanceId, Vec<Net>> = HashMap::new();
        for (origin, output) in chip.origins.iter().zip(self.outputs(chip)) {
            if let Some(instance) = origin.instance {
                outputs.entry(instance).or_default().extend(output);
            }
        }
        outputs
    }

    /// Adds to `values` the ternary value of each of `nets` that a gate drives and that has none yet.
    /// Each net must come after its inputs.
    pub fn evaluate(&self, nets: &[Net], values: &mut FxHashMap<Net, Trit>) {
        for &net in nets {
            if let Some(driver) = &self.drivers[net]
                && !values.contains_key(&net)
            {
                let value = driver.closure(|input| values[&input]);
                values.insert(net, value);
            }
        }
    }

    /// `roots` and all that feeds them, each net after its inputs.
    pub fn cone(&self, roots: impl IntoIterator<Item = Net>) -> Vec<Net> {
        let mut sorted = Vec::new();
        let mut seen = FxHashSet::default();
        for root in roots {
            if !seen.insert(root) {
                continue;
            }
            let mut path = vec![root];
            while let Some(&net) = path.last() {
                match self.inputs(net).iter().find(|&&input| seen.insert(input)) {
                    Some(&input) => path.push(input),
                    None => sorted.extend(path.pop()),
                }
            }
        }
        sorted
    }

    /// For a pin of an old cell, whose remaining gates drive `outputs`.
    pub fn pin_change(&self, chip: &Chip, outputs: &[Net], terminal: &Terminal) -> PinChange {
        let Some(before) = chip.wires[terminal.wire].net else { return PinChange::Stays };
        let on_pin = |&output: &Net| {
            let PatchGate { kind, inputs, .. } = &self[output];
            match kind.pins.iter().position(|pin| **pin == *terminal.pin) {
                Some(at) => Some(inputs[at]),
                None if *kind.output == *terminal.pin => Some(output),
                None => None,
            }
        };
        match outputs.iter().find_map(on_pin) {
            Some(net) if net != before => PinChange::MovesTo(net),
            None if terminal.purpose.is_output() && !outputs.is_empty() => PinChange::Opens,
            _ => PinChange::Stays,
        }
    }
}
