//! A design as it was read, beside the combinational logic that is left when it is cut at its
//! registers.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use index_vec::IndexVec;

use super::{Body, ByGate, GateId, InstanceId, Master, Net, Netlist, Notes, Port, Purpose, Wire};
use crate::input::InputError;

/// A line of a user's file.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub file: Arc<Path>,
    pub line: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Input,
    Output,
    Inout,
}

/// A port of a module, as its file declares it.
#[derive(Clone, Debug)]
pub struct DeclaredPort {
    pub direction: Direction,
    pub port: Port<Wire>,
}

#[derive(Clone, Debug)]
pub struct Chip {
    /// Its inputs are the `sources`, and its output bits the `endpoints`, both in order.
    pub logic: Netlist,
    pub sources: Vec<Source>,
    pub endpoints: Vec<Endpoint>,
    pub origins: ByGate<GateOrigin>,
    /// Every cell, physical ones too, with the hierarchy flattened into its name.
    pub instances: IndexVec<InstanceId, Instance>,
    /// The instances of modules that were flattened, each after the one that holds it.
    pub submodules: Vec<Submodule>,
    /// The top module's ports as declared, supplies among them.
    pub ports: Vec<DeclaredPort>,
    pub wires: IndexVec<Wire, NamedWire>,
    /// What reading it assumed or left out.
    pub notes: Notes,
}

/// Where a signal enters the logic.
#[derive(Clone, Debug)]
pub struct Source {
    /// The name of its port or net.
    pub name: String,
    /// The register, black box, tri-state driver or cut loop. `None` for an input port.
    pub instance: Option<InstanceId>,
    /// The pin of a black box or a tri-state driver, if nothing else can drive the net.
    pub sole_pin: Option<Arc<str>>,
}

/// Where a signal leaves the logic.
#[derive(Clone, Debug)]
pub struct Endpoint {
    /// The name of its port, or `INSTANCE/PIN`.
    pub name: String,
    pub net: Net,
    /// [`Purpose::Output`] for an output port.
    pub purpose: Purpose,
    pub instance: Option<InstanceId>,
    pub pin: Option<Arc<str>>,
}

/// Where a gate of the logic comes from. A generated one comes from nowhere.
#[derive(Clone, Debug, Default)]
pub struct GateOrigin {
    pub place: Option<Place>,
    /// `None` for a gate of an expression or a cover.
    pub instance: Option<InstanceId>,
    /// The wire on each of its pins.
    pub inputs: Vec<Wire>,
}

#[derive(Clone, Debug)]
pub struct Submodule {
    pub name: String,
    /// The module that it is an instance of.
    pub module: String,
    /// The ports that are connected, with the wires inside the module.
    pub ports: Vec<DeclaredPort>,
}

#[derive(Clone, Debug)]
pub struct Instance {
    pub name: String,
    pub master: Arc<Master>,
    /// One for each connected bit, a bus's lowest first.
    pub terminals: Vec<Terminal>,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub struct Terminal {
    pub pin: Arc<str>,
    /// Its index as declared, if the pin is a bus.
    pub index: Option<i64>,
    pub purpose: Purpose,
    pub wire: Wire,
}

/// One bit of one name.
#[derive(Clone, Debug)]
pub struct NamedWire {
    pub name: String,
    /// `None` if it carries nothing that the logic reads, as a supply mostly does.
    pub net: Option<Net>,
    /// The wire that drives it through assignments and ports alone, or else itself.
    pub root: Wire,
    /// The next wire towards `root`.
    pub feeder: Option<Wire>,
}

impl Place {
    pub fn error(&self, cause: impl Into<String>, remedy: impl Into<String>) -> InputError {
        InputError::new(cause, remedy).at(&self.file, self.line)
    }

    pub fn past_limit(&self, limit: usize, what: &str) -> InputError {
        let cause = format!("this exceeds the limit of {limit} {what}");
        self.error(cause, "split it up, or pass a smaller part of the circuit")
    }

    /// Without folders, which would tie a note to one machine.
    pub fn brief(&self) -> String {
        format!("{}:{}", self.file.file_name().unwrap_or_default().display(), self.line)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file.display(), self.line)
    }
}

impl Terminal {
    /// The name of its pin, with its index.
    pub fn name(&self) -> String {
        match self.index {
            Some(index) => format!("{}[{index}]", self.pin),
            None => self.pin.to_string(),
        }
    }
}

impl Instance {
    pub fn is_register(&self) -> bool {
        matches!(self.master.body, Body::Register | Body::ClockGate { .. })
    }

    /// Whether it is a gate or a register, and so neither a macro nor a physical cell.
    pub fn is_standard_cell(&self) -> bool {
        self.is_register() || matches!(self.master.body, Body::Logic(_))
    }
}

impl Chip {
    /// A generated circuit, whose only names are those of its ports.
    pub fn around(logic: Netlist) -> Chip {
        let mut wires: IndexVec<Wire, NamedWire> = IndexVec::new();
        let mut roots: HashMap<Net, Wire> = HashMap::new();
        let mut ports = Vec::new();
        let inputs = logic.inputs.iter().map(|port| (Direction::Input, port));
        let outputs = logic.outputs.iter().map(|port| (Direction::Output, port));
        for (direction, port) in inputs.chain(outputs) {
            let mut nets = Vec::new();
            for (&net, name) in port.nets.iter().zip(port.bit_names()) {
                let root = *roots.entry(net).or_insert(wires.next_idx());
                nets.push(wires.push(NamedWire { name, net: Some(net), root, feeder: None }));
            }
            let port = Port { name: port.name.clone(), nets, range: port.range };
            ports.push(DeclaredPort { direction, port });
        }
        let names = logic.inputs.iter().flat_map(Port::bit_names);
        let sources = names.map(|name| Source { name, instance: None, sole_pin: None }).collect();
        let mut endpoints = Vec::new();
        for (name, net) in logic.output_names().into_iter().zip(logic.output_nets()) {
            let purpose = Purpose::Output;
            endpoints.push(Endpoint { name, net, purpose, instance: None, pin: None });
        }
        Chip {
            sources,
            endpoints,
            origins: logic.gates.iter().map(|_| GateOrigin::default()).collect(),
            instances: IndexVec::new(),
            submodules: Vec::new(),
            ports,
            wires,
            notes: Notes::default(),
            logic,
        }
    }

    /// Whether anything was cut: a register, a black box, a tri-state driver or a loop.
    pub fn is_cut(&self) -> bool {
        self.instances.iter().any(|it| !matches!(it.master.body, Body::Logic(_) | Body::Physical))
    }

    /// Whether the outputs of the endpoint's instance follow it at once, although the logic is cut
    /// there: a latch, an asynchronous load, a tri-state driver or a loop.
    pub fn is_transparent(&self, endpoint: &Endpoint) -> bool {
        let Some(master) = endpoint.instance.map(|it| &self.instances[it].master) else {
            return false;
        };
        match (&master.body, endpoint.purpose) {
            (Body::TriState | Body::Loop, Purpose::Input) => true,
            (Body::Register, Purpose::Data) => master.is_latch,
            (Body::Register, Purpose::Reset) => {
                let pin = endpoint.pin.as_deref().and_then(|name| master.pin(name));
                pin.is_some_and(|pin| pin.is_loaded)
            }
            _ => false,
        }
    }

    /// The sources that an instance drives, alone or with others.
    pub fn sources_of(&self, instance: InstanceId) -> impl Iterator<Item = Net> {
        let outputs = self.instances[instance].terminals.iter().filter(|it| it.purpose.is_output());
        let nets = outputs.filter_map(|terminal| self.wires[terminal.wire].net);
        nets.filter(|&net| self.logic.driver(net).is_none())
    }

    /// The flip-flop, latch or clock gate that drives a source.
    pub fn register_of(&self, source: Net) -> Option<InstanceId> {
        self.sources[source].instance.filter(|&instance| self.instances[instance].is_register())
    }

    /// The first place where a combinational loop was cut.
    pub fn loop_cut(&self) -> Option<&Instance> {
        self.instances.iter().find(|instance| instance.master.body == Body::Loop)
    }

    /// Whether it has black boxes, and no gate between them at which paths could reconverge.
    pub fn has_only_black_boxes(&self) -> bool {
        let bodies = || self.instances.iter().map(|instance| &instance.master.body);
        bodies().any(|body| *body == Body::BlackBox)
            && bodies().all(|body| matches!(body, Body::BlackBox | Body::Physical | Body::Logic(_)))
            && self.logic.gates.iter().all(|gate| gate.inputs.len() < 2)
    }

    /// A driver on a net that has another driver and several names. Assignments between those names
    /// conduct one way only, which a net does not record.
    pub fn driver_behind_an_assignment(&self) -> Option<&Instance> {
        let root = |wire: Wire| self.wires[wire].root;
        // By root. `None` stands for an `inout` port.
        let mut drivers: HashMap<Wire, Vec<Option<&Instance>>> = HashMap::new();
        // The names that the reader gave to expressions on pins.
        let mut stand_ins = HashSet::new();
        for instance in &self.instances {
            let may_share = matches!(instance.master.body, Body::TriState | Body::BlackBox);
            for terminal in &instance.terminals {
                stand_ins.insert(format!("{}.{}", instance.name, terminal.pin));
                if may_share && terminal.purpose.is_output() {
                    drivers.entry(root(terminal.wire)).or_default().push(Some(instance));
                }
            }
        }
        let inouts = self.ports.iter().filter(|it| it.direction == Direction::Inout);
        for &wire in inouts.flat_map(|inout| &inout.port.nets) {
            drivers.entry(root(wire)).or_default().push(None);
        }
        let is_second_name = |named: &&NamedWire| {
            named.name != self.wires[named.root].name && !stand_ins.contains(&named.name)
        };
        self.wires.iter().filter(is_second_name).find_map(|named| {
            match drivers.get(&named.root)?[..] {
                [first, _, ..] => first,
                _ => None,
            }
        })
    }

    pub fn net_name(&self, net: Net) -> String {
        match self.logic.driver(net) {
            None => self.sources[net].name.clone(),
            Some(gate) => {
                self.logic.gates[gate].name.clone().unwrap_or_else(|| self.logic.net_name(net))
            }
        }
    }

    /// The name of its instance, or else of the net that it drives.
    pub fn gate_name(&self, gate: GateId) -> String {
        match self.origins[gate].instance {
            Some(instance) => self.instances[instance].name.clone(),
            None => self.net_name(self.logic.net_of(gate)),
        }
    }

    /// The net that a register drives. Synthesis keeps that name, and loses the register's own.
    pub fn register_name(&self, endpoint: &Endpoint) -> Option<&str> {
        let register = &self.instances[endpoint.instance?];
        let output =
            register.terminals.iter().find(|it| matches!(it.purpose, Purpose::State { .. }));
        Some(&self.wires[output?.wire].name)
    }
}
