//! Cuts a flat circuit at its registers, black boxes and tri-state drivers, and so makes a chip.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use index_vec::IndexVec;

use super::ports::SignalPorts;
use super::sort::SortedLogic;
use super::wires::{DriverKind, LaunchedWire, Wires};
use crate::input::InputError;
use crate::netlist::{
    Body, BusRange, Chip, DeclaredPort, Direction, Endpoint, InstanceId, NamedWire, Net, Netlist,
    Port, Purpose, Source, Wire,
};

/// The most sources, and the most endpoints.
const MAX_CUT_BITS: usize = 200_000;

/// What an endpoint is a pin of. It gets its name and its net once the logic is built.
#[derive(Clone)]
struct EndpointOwner {
    purpose: Purpose,
    instance: Option<InstanceId>,
    pin: Option<Arc<str>>,
}

fn single(name: String, wire: Wire) -> Port<Wire> {
    Port { name, nets: vec![wire], range: None }
}

/// `owners` are in the order of the output bits of `logic`.
fn endpoints(logic: &Netlist, owners: Vec<EndpointOwner>) -> Vec<Endpoint> {
    let bits = logic.output_names().into_iter().zip(logic.output_nets());
    let mut endpoints = Vec::new();
    for ((name, net), EndpointOwner { purpose, instance, pin }) in bits.zip(owners) {
        endpoints.push(Endpoint { name, net, purpose, instance, pin });
    }
    endpoints
}

impl Wires {
    /// `ports` are those of the top module, whose inputs are driven already.
    pub fn into_chip(mut self, name: &str, ports: Vec<DeclaredPort>) -> Result<Chip, InputError> {
        self.join_buses()?;
        self.tie_supplies(&ports)?;
        let mut signal_ports = self.signal_ports(&ports);
        let sole_pins = self.drive_buses()?;
        self.cut_loops()?;
        let sources = self.add_sources(&mut signal_ports.inputs, &sole_pins);
        let owners = self.add_endpoints(&mut signal_ports.outputs);
        self.check_count(name, sources.len(), "input")?;
        self.check_count(name, owners.len(), "output")?;
        let SortedLogic { logic, nets, origins } = self.sort_logic(name, &signal_ports)?;
        Ok(Chip {
            endpoints: endpoints(&logic, owners),
            notes: self.notes.to_notes(&self.instances),
            wires: self.named_wires(&nets),
            submodules: self.submodules,
            instances: self.instances,
            logic,
            sources,
            origins,
            ports,
        })
    }

    /// The ports without the supplies. A bit of an `inout` is an output if the logic drives it, and
    /// else an input.
    fn signal_ports(&mut self, declared: &[DeclaredPort]) -> SignalPorts {
        let mut ports = SignalPorts::default();
        for DeclaredPort { direction, port } in declared {
            let has_supply = port.nets.iter().any(|&wire| self.is_supply(wire));
            match direction {
                Direction::Output => ports.outputs.push(port.clone()),
                Direction::Input if !has_supply => ports.inputs.push(port.clone()),
                _ => self.add_single_bits(&mut ports, *direction, port),
            }
        }
        ports.with_buses_regrouped()
    }

    fn is_supply(&self, wire: Wire) -> bool {
        matches!(self.driver_kind(wire), Some(DriverKind::Supply))
    }

    /// Adds each bit of an input or an `inout` that is no supply as a port of its own.
    fn add_single_bits(
        &mut self,
        ports: &mut SignalPorts,
        direction: Direction,
        port: &Port<Wire>,
    ) {
        for (name, &wire) in port.bit_names().zip(&port.nets) {
            let root = self.root(wire);
            if direction == Direction::Inout {
                self.inout_roots.insert(root);
            }
            if self.is_supply(wire) {
                continue;
            }
            // Driving an `inout` from outside fails if the logic drives it.
            if direction == Direction::Input
                || self.drive(root, DriverKind::Port, Vec::new()).is_ok()
            {
                ports.inputs.push(single(name, root));
            } else {
                ports.outputs.push(single(name, wire));
            }
        }
    }

    /// Adds what instances launch to `inputs`, and returns a source for each bit of those.
    fn add_sources(
        &self,
        inputs: &mut Vec<Port<Wire>>,
        sole_pins: &HashMap<Wire, Arc<str>>,
    ) -> Vec<Source> {
        let launchers: HashMap<Wire, InstanceId> =
            self.launched.iter().map(|it| (it.wire, it.instance)).collect();
        let mut sources = Vec::new();
        let mut on_ports = BTreeSet::new();
        for port in inputs.iter() {
            for (name, &wire) in port.bit_names().zip(&port.nets) {
                let root = self.root(wire);
                on_ports.insert(root);
                let instance = launchers.get(&root).copied();
                sources.push(Source { name, instance, sole_pin: None });
            }
        }
        for &LaunchedWire { wire, instance } in &self.launched {
            if !on_ports.contains(&wire) {
                let name = self.names[wire].clone();
                inputs.push(single(name.clone(), wire));
                let sole_pin = sole_pins.get(&wire).cloned();
                sources.push(Source { name, instance: Some(instance), sole_pin });
            }
        }
        sources
    }

    /// Adds the input pins of the instances that are cut out to `outputs`, and returns an owner for
    /// each bit of those.
    fn add_endpoints(&self, outputs: &mut Vec<Port<Wire>>) -> Vec<EndpointOwner> {
        let port_bits = outputs.iter().map(|port| port.nets.len()).sum();
        let of_port = EndpointOwner { purpose: Purpose::Output, instance: None, pin: None };
        let mut owners = vec![of_port; port_bits];
        for (id, instance) in self.instances.iter_enumerated() {
            if matches!(instance.master.body, Body::Logic(_) | Body::Physical) {
                continue;
            }
            for bits in instance.terminals.chunk_by(|a, b| a.pin == b.pin) {
                let lowest = &bits[0];
                let highest = &bits[bits.len() - 1];
                if lowest.purpose.is_output() || lowest.purpose.is_supply() {
                    continue;
                }
                outputs.push(Port {
                    name: format!("{}/{}", instance.name, lowest.pin),
                    nets: bits.iter().rev().map(|bit| bit.wire).collect(),
                    range: highest
                        .index
                        .zip(lowest.index)
                        .map(|(first, last)| BusRange { first, last }),
                });
                for bit in bits {
                    let pin = Some(Arc::clone(&bit.pin));
                    owners.push(EndpointOwner { purpose: bit.purpose, instance: Some(id), pin });
                }
            }
        }
        owners
    }

    /// `what` is `input` or `output`.
    fn check_count(&self, module: &str, count: usize, what: &str) -> Result<(), InputError> {
        if count == 0 {
            let remedy = "declare them, or choose another module with --top";
            Err(self.place.error(format!("`{module}` has no {what}s"), remedy))
        } else if count > MAX_CUT_BITS {
            let what = format!("{what} bits, with those of registers");
            Err(self.place.past_limit(MAX_CUT_BITS, &what))
        } else {
            Ok(())
        }
    }

    fn named_wires(&self, nets: &IndexVec<Wire, Option<Net>>) -> IndexVec<Wire, NamedWire> {
        let mut wires = IndexVec::with_capacity(self.names.len());
        for (wire, name) in self.names.iter_enumerated() {
            let root = self.root(wire);
            let feeder = match &self.drivers[wire] {
                Some(alias) if wire != root => Some(alias.inputs[0]),
                _ => None,
            };
            wires.push(NamedWire { name: name.clone(), net: nets[root], root, feeder });
        }
        wires
    }
}
