//! A flat circuit of single wires, in any order.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;
use std::sync::Arc;

use index_vec::IndexVec;

use super::notes::{Assumed, NetlistRemarks};
use crate::input::InputError;
use crate::netlist::{Instance, InstanceId, Kind, Place, Submodule, Wire};

/// Bounds the work and memory of flattening, which hierarchy and replication multiply. A step is
/// one bit of an operand, or a few bytes of a name. Real netlists take about 40 for each cell.
const STEPS_PER_GATE: usize = 100;
/// What a wire's record costs besides its name, in steps.
const WIRE_STEPS: usize = 5;
const NAME_BYTES_PER_STEP: usize = 16;

pub enum DriverKind {
    Port,
    /// A register, a black box or a tri-state driver.
    Cut,
    Alias,
    /// An alias of a constant that stays a net of its own.
    Supply,
    Gate(Rc<Kind>, Option<InstanceId>),
}

pub struct WireDriver {
    pub kind: DriverKind,
    pub inputs: Vec<Wire>,
    pub place: Place,
}

pub struct WireGate {
    pub output: Wire,
    /// Whether it stays even if nothing reads it.
    pub is_kept: bool,
}

/// A source that an instance drives.
pub struct LaunchedWire {
    pub wire: Wire,
    pub instance: InstanceId,
}

/// A pin that may drive a wire, and may share it with others that do.
pub struct Floating {
    pub wire: Wire,
    pub instance: InstanceId,
    pub pin: Arc<str>,
    /// Whether it is an `inout`, so that plain logic may drive the wire instead.
    pub may_listen: bool,
}

/// An output of a module on a wire that is driven already.
pub struct Join {
    pub wire: Wire,
    pub other: Wire,
    pub place: Place,
}

pub struct Wires {
    /// The statement being expanded.
    pub place: Place,
    pub names: IndexVec<Wire, String>,
    pub drivers: IndexVec<Wire, Option<WireDriver>>,
    /// In the file's order.
    pub gates: Vec<WireGate>,
    pub instances: IndexVec<InstanceId, Instance>,
    pub submodules: Vec<Submodule>,
    /// The sources other than plain ports.
    pub launched: Vec<LaunchedWire>,
    pub floating: Vec<Floating>,
    pub joins: Vec<Join>,
    /// Where each wire's aliases lead. It is filled when the circuit is cut.
    pub roots: IndexVec<Wire, Wire>,
    /// The roots of the wires on `inout` ports.
    pub inout_roots: BTreeSet<Wire>,
    pub notes: NetlistRemarks,
    standard_kinds: HashMap<String, Rc<Kind>>,
    constants: HashMap<Option<bool>, Wire>,
    max_gates: usize,
    steps: usize,
}

impl Wires {
    pub fn new(place: Place, max_gates: usize) -> Wires {
        Wires {
            place,
            names: IndexVec::new(),
            drivers: IndexVec::new(),
            gates: Vec::new(),
            instances: IndexVec::new(),
            submodules: Vec::new(),
            launched: Vec::new(),
            floating: Vec::new(),
            joins: Vec::new(),
            roots: IndexVec::new(),
            inout_roots: BTreeSet::new(),
            notes: NetlistRemarks::default(),
            standard_kinds: HashMap::new(),
            constants: HashMap::new(),
            max_gates,
            steps: 0,
        }
    }

    /// The wire that drives `wire` through assignments and ports alone.
    pub fn root(&self, wire: Wire) -> Wire {
        self.roots[wire]
    }

    pub fn driver_kind(&self, wire: Wire) -> Option<&DriverKind> {
        self.drivers[wire].as_ref().map(|driver| &driver.kind)
    }

    pub fn assume(&mut self, what: Assumed) {
        self.notes.assumed.entry(what).or_insert_with(|| self.place.clone());
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), InputError> {
        self.steps += steps;
        if self.steps > STEPS_PER_GATE * self.max_gates {
            return Err(self
                .place
                .past_limit(STEPS_PER_GATE * self.max_gates, "steps of flattening"));
        }
        Ok(())
    }

    pub fn spend_on_name(&mut self, name: &str) -> Result<(), InputError> {
        self.spend(1 + name.len() / NAME_BYTES_PER_STEP)
    }

    pub fn add(&mut self, name: String) -> Result<Wire, InputError> {
        self.spend(WIRE_STEPS)?;
        self.spend_on_name(&name)?;
        self.drivers.push(None);
        Ok(self.names.push(name))
    }

    pub fn drive(
        &mut self,
        wire: Wire,
        kind: DriverKind,
        inputs: Vec<Wire>,
    ) -> Result<(), InputError> {
        if self.drivers[wire].is_some() {
            return Err(self.driven_twice(wire));
        }
        self.drivers[wire] = Some(WireDriver { kind, inputs, place: self.place.clone() });
        Ok(())
    }

    pub fn driven_twice(&self, wire: Wire) -> InputError {
        let other = match &self.drivers[wire] {
            Some(WireDriver { kind: DriverKind::Port, .. }) | None => "as an input".into(),
            Some(first) => format!("on line {}", first.place.line),
        };
        let cause = format!("net `{}` is driven twice: here and {other}", self.names[wire]);
        self.place.error(cause, "give each net one driver")
    }

    /// Makes `wire` a source that `instance` drives.
    pub fn launch(&mut self, wire: Wire, instance: InstanceId) -> Result<(), InputError> {
        self.launched.push(LaunchedWire { wire, instance });
        self.drive(wire, DriverKind::Cut, Vec::new())
    }

    pub fn alias(&mut self, wire: Wire, source: Wire) -> Result<(), InputError> {
        self.drive(wire, DriverKind::Alias, vec![source])
    }

    /// Connects the output of a module, which may be one of several drivers of a bus.
    pub fn join(&mut self, wire: Wire, other: Wire) -> Result<(), InputError> {
        if self.drivers[wire].is_none() {
            return self.alias(wire, other);
        }
        self.joins.push(Join { wire, other, place: self.place.clone() });
        Ok(())
    }

    /// Drives `wire` with a gate. Unless told to `keep` it, it goes if nothing reads it.
    pub fn gate(
        &mut self,
        wire: Wire,
        kind: DriverKind,
        inputs: Vec<Wire>,
        keep: bool,
    ) -> Result<(), InputError> {
        if self.gates.len() == self.max_gates {
            return Err(self.place.past_limit(self.max_gates, "gates"));
        }
        self.gates.push(WireGate { output: wire, is_kept: keep });
        self.drive(wire, kind, inputs)
    }

    pub fn standard(&mut self, name: &str) -> Rc<Kind> {
        let new = || Rc::new(Kind::standard(name).expect("a standard cell's name"));
        Rc::clone(self.standard_kinds.entry(name.into()).or_insert_with(new))
    }

    /// Adds a standard cell, and returns its output, a wire that has no name yet.
    pub fn cell(&mut self, name: &str, inputs: Vec<Wire>) -> Result<Wire, InputError> {
        let kind = DriverKind::Gate(self.standard(name), None);
        let wire = self.add(String::new())?;
        let keep = !inputs.is_empty();
        self.gate(wire, kind, inputs, keep)?;
        Ok(wire)
    }

    /// The one wire for 0, for 1, or for x and z. Nothing drives the last.
    pub fn constant(&mut self, value: Option<bool>) -> Result<Wire, InputError> {
        if let Some(&wire) = self.constants.get(&value) {
            return Ok(wire);
        }
        let (wire, name) = match value {
            Some(false) => (self.cell("LOGIC0_X1", Vec::new())?, "1'b0"),
            Some(true) => (self.cell("LOGIC1_X1", Vec::new())?, "1'b1"),
            None => (self.add(String::new())?, "1'bx"),
        };
        self.names[wire] = name.into();
        self.constants.insert(value, wire);
        Ok(wire)
    }
}
