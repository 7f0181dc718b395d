//! A flat circuit of single wires, in any order, and how it becomes a netlist.

use std::collections::HashMap;
use std::rc::Rc;

use super::syntax::{CUT_OUT_LOGIC, Place};
use crate::input::InputError;
use crate::netlist::{Builder, Kind, Net, Netlist, Port};

/// Bounds the work and memory of flattening, which hierarchy and replication multiply. A step is
/// one bit of an operand, or a few bytes of a name. Real netlists take about 40 for each gate.
const STEPS_PER_GATE: usize = 200;
/// What a wire's record costs besides its name, in steps.
const WIRE_STEPS: usize = 5;
const NAME_BYTES_PER_STEP: usize = 16;
/// How many nets of a loop a message names.
const LOOP_NETS_SHOWN: usize = 8;

/// An index into [`Wires`].
pub type Wire = usize;

enum Source {
    Input,
    Alias,
    Gate(Rc<Kind>),
}

struct Driver {
    source: Source,
    inputs: Vec<Wire>,
    place: Place,
}

pub struct Wires {
    /// The statement being expanded.
    pub place: Place,
    pub names: Vec<String>,
    drivers: Vec<Option<Driver>>,
    /// Wires that gates drive, in the file's order, and whether each stays if nothing reads it.
    gates: Vec<(Wire, bool)>,
    standard_kinds: HashMap<String, Rc<Kind>>,
    constants: HashMap<Option<bool>, Wire>,
    max_gates: usize,
    steps: usize,
}

impl Wires {
    pub fn new(place: Place, max_gates: usize) -> Wires {
        Wires {
            place,
            names: Vec::new(),
            drivers: Vec::new(),
            gates: Vec::new(),
            standard_kinds: HashMap::new(),
            constants: HashMap::new(),
            max_gates,
            steps: 0,
        }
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
        self.names.push(name);
        self.drivers.push(None);
        Ok(self.names.len() - 1)
    }

    fn drive(&mut self, wire: Wire, source: Source, inputs: Vec<Wire>) -> Result<(), InputError> {
        if let Some(first) = &self.drivers[wire] {
            let other = match first.source {
                Source::Input => "as an input".into(),
                _ => format!("on line {}", first.place.line),
            };
            let cause = format!("net `{}` is driven twice: here and {other}", self.names[wire]);
            return Err(self.place.error(cause, "give each net one driver"));
        }
        self.drivers[wire] = Some(Driver { source, inputs, place: self.place.clone() });
        Ok(())
    }

    pub fn make_input(&mut self, wire: Wire) -> Result<(), InputError> {
        self.drive(wire, Source::Input, Vec::new())
    }

    pub fn alias(&mut self, wire: Wire, source: Wire) -> Result<(), InputError> {
        self.drive(wire, Source::Alias, vec![source])
    }

    /// Drives `wire` with a gate. Unless told to `keep` it, it goes if nothing reads it.
    pub fn gate(
        &mut self,
        wire: Wire,
        kind: Rc<Kind>,
        inputs: Vec<Wire>,
        keep: bool,
    ) -> Result<(), InputError> {
        if self.gates.len() == self.max_gates {
            return Err(self.place.past_limit(self.max_gates, "gates"));
        }
        self.gates.push((wire, keep));
        self.drive(wire, Source::Gate(kind), inputs)
    }

    /// Adds a standard cell, and returns its output, a wire that has no name yet.
    pub fn cell(&mut self, name: &str, inputs: Vec<Wire>) -> Result<Wire, InputError> {
        let kind = Rc::clone(
            self.standard_kinds
                .entry(name.into())
                .or_insert_with(|| Rc::new(Kind::standard(name).expect("a standard cell's name"))),
        );
        let (wire, keep) = (self.add(String::new())?, !inputs.is_empty());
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

    /// Sorts the gates into a netlist.
    pub fn into_netlist(
        self,
        name: &str,
        inputs: Vec<Port<Wire>>,
        outputs: Vec<Port<Wire>>,
    ) -> Result<Netlist, InputError> {
        let output_wires = || outputs.iter().flat_map(|port| port.nets.iter().copied());
        let kept = self.gates.iter().filter(|(_, keep)| *keep).map(|&(wire, _)| wire);
        let mut is_live = vec![false; self.names.len()];
        self.sorted(kept.chain(output_wires()))?.into_iter().for_each(|wire| is_live[wire] = true);
        let live_gates = self.gates.iter().map(|&(wire, _)| wire).filter(|&wire| is_live[wire]);

        let mut builder = Builder::new(name);
        let mut net_of = vec![Net::new(0); self.names.len()];
        for port in &inputs {
            let nets = builder.input(&port.name, port.range);
            port.nets.iter().zip(nets).for_each(|(&wire, net)| net_of[wire] = net);
        }
        for wire in self.sorted(live_gates.chain(output_wires()))? {
            let driver = self.drivers[wire].as_ref().expect("sorted wires are driven");
            let pins: Vec<Net> = driver.inputs.iter().map(|&input| net_of[input]).collect();
            net_of[wire] = match &driver.source {
                Source::Input => continue,
                Source::Alias => pins[0],
                Source::Gate(kind) => builder.gate(kind, &pins, Some(self.names[wire].clone())),
            };
        }
        for port in &outputs {
            builder.output(
                &port.name,
                port.range,
                port.nets.iter().map(|&it| net_of[it]).collect(),
            );
        }
        Ok(builder.finish())
    }

    /// `roots` in their order, each after all that it depends on. Chains can be as long as the
    /// circuit, so the search keeps its own stack.
    fn sorted(&self, roots: impl Iterator<Item = Wire>) -> Result<Vec<Wire>, InputError> {
        let mut sorted = Vec::new();
        let mut is_done = vec![false; self.names.len()];
        let mut was_entered = is_done.clone();
        for root in roots {
            let mut path = if is_done[root] { continue } else { vec![root] };
            while let Some(&wire) = path.last() {
                was_entered[wire] = true;
                let driver = self.drivers[wire].as_ref().ok_or_else(|| self.undriven(&path))?;
                match driver.inputs.iter().find(|&&input| !is_done[input]) {
                    Some(&input) if was_entered[input] => return Err(self.looped(&path, input)),
                    Some(&input) => path.push(input),
                    None => {
                        is_done[wire] = true;
                        sorted.extend(path.pop());
                    }
                }
            }
        }
        Ok(sorted)
    }

    /// The line of the last driver on `path`, or else of the top module.
    fn place_on(&self, path: &[Wire]) -> &Place {
        let driver = path.iter().rev().find_map(|&wire| self.drivers[wire].as_ref());
        driver.map_or(&self.place, |driver| &driver.place)
    }

    fn undriven(&self, path: &[Wire]) -> InputError {
        let cause = format!("net `{}` is undriven", self.names[path[path.len() - 1]]);
        self.place_on(path).error(cause, "check its spelling, and drive it or make it an input")
    }

    fn looped(&self, path: &[Wire], start: Wire) -> InputError {
        let members = path.iter().skip_while(|&&wire| wire != start);
        let mut names: Vec<&str> = members.map(|&wire| self.names[wire].as_str()).collect();
        // A gate has the name of the net that it drives.
        names.dedup();
        let more = if names.len() > LOOP_NETS_SHOWN { ", ..." } else { "" };
        names.truncate(LOOP_NETS_SHOWN);
        let cause = format!("combinational loop through {}{more}", names.join(", "));
        self.place_on(path).error(cause, format!("a loop can hold state; {CUT_OUT_LOGIC}"))
    }
}
