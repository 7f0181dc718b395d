//! Connects an instance's pins, and places a library cell among the wires.

use std::borrow::Cow;
use std::collections::HashSet;
use std::rc::Rc;
use std::sync::Arc;

use super::scope::ModuleScope;
use super::syntax::{self, Expr, Module};
use super::wires::{DriverKind, Floating, Wires};
use crate::input::InputError;
use crate::netlist::{
    Body, BusRange, Instance, InstanceId, Kind, Master, Place, Purpose, Terminal, Wire,
};

/// An instance, or one of an array of them.
pub struct InstanceSite<'a> {
    instance: &'a syntax::InstanceSyntax,
    /// Counted from the last index of the array.
    copy: usize,
    /// With the path that leads to it.
    pub name: String,
}

/// A pin that is not left open.
pub struct ConnectedPin<'a, P> {
    pub pin: P,
    pub value: &'a Expr,
}

impl<'a> InstanceSite<'a> {
    pub fn new(
        instance: &'a syntax::InstanceSyntax,
        copy: usize,
        prefix: &str,
    ) -> InstanceSite<'a> {
        let index = instance.range.map(|range| range.index_from_last(copy));
        let suffix = index.map(|index| format!("[{index}]")).unwrap_or_default();
        InstanceSite { instance, copy, name: format!("{prefix}{}{suffix}", instance.name) }
    }

    /// The connected pins, as `find` identifies them by name. `order` names those that are
    /// connected by position.
    pub fn connections<P: Clone + Eq + std::hash::Hash>(
        &self,
        place: &Place,
        order: &[&'a str],
        find: impl Fn(&'a str) -> Option<P>,
    ) -> Result<Vec<ConnectedPin<'a, P>>, InputError> {
        let of = &self.instance.of;
        let refuse = |cause: String| {
            place.error(cause, format!("connect these once each, by name: {}", order.join(", ")))
        };
        let mut connected = Vec::new();
        let mut seen = HashSet::new();
        for (position, connection) in self.instance.connections.iter().enumerate() {
            let Some(name) = connection.pin.as_deref().or(order.get(position).copied()) else {
                return Err(refuse(format!(
                    "`{of}` has no known pin at position {}",
                    position + 1
                )));
            };
            let pin = find(name).ok_or_else(|| refuse(format!("`{of}` has no pin `{name}`")))?;
            if let Some(value) = &connection.value {
                if !seen.insert(pin.clone()) {
                    return Err(refuse(format!("pin `{name}` is connected twice")));
                }
                connected.push(ConnectedPin { pin, value });
            }
        }
        Ok(connected)
    }

    /// What this copy gets of `value`, which must fit a pin or port of this `width`.
    pub fn share(
        &self,
        wires: &mut Wires,
        scope: &ModuleScope,
        value: &'a Expr,
        width: usize,
        noun: &str,
        name: &str,
    ) -> Result<Cow<'a, Expr>, InputError> {
        let copies = BusRange::width_of(self.instance.range);
        let found = scope.width(wires, value)?;
        if found == width {
            return Ok(Cow::Borrowed(value));
        } else if found == width * copies {
            return Ok(Cow::Owned(Expr::Element {
                of: Box::new(value.clone()),
                copy: self.copy,
                copies,
            }));
        }
        scope.check_fit(wires, value, width, &format!("{noun} `{name}`"))?;
        Ok(Cow::Borrowed(value))
    }
}

/// A master, ready to be placed many times.
pub struct PreparedMaster<'a> {
    pub master: Arc<Master>,
    pub kinds: Vec<Rc<Kind>>,
    pub pin_names: Vec<Arc<str>>,
    /// The module in the file that gives the order and the widths of the pins.
    pub stub: Option<&'a Module>,
    /// Whether it is in no library.
    pub is_guessed: bool,
    /// Whether the file has a module of its name that is more than gates.
    pub replaces_model: bool,
}

/// A pin of the master, or a supply that it does not list.
#[derive(Clone, PartialEq, Eq, Hash)]
enum FoundPin<'a> {
    Listed(usize),
    Supply(&'a str),
}

impl<'a> PreparedMaster<'a> {
    pub fn new(master: Master, stub: Option<&'a Module>) -> PreparedMaster<'a> {
        let kinds = match &master.body {
            Body::Logic(kinds) => kinds.iter().cloned().map(Rc::new).collect(),
            _ => Vec::new(),
        };
        let pin_names = master.pins.iter().map(|pin| pin.name.as_str().into()).collect();
        PreparedMaster {
            master: Arc::new(master),
            kinds,
            pin_names,
            stub,
            is_guessed: false,
            replaces_model: false,
        }
    }

    pub fn place(
        &self,
        wires: &mut Wires,
        scope: &mut ModuleScope,
        site: InstanceSite,
    ) -> Result<(), InputError> {
        let terminals = self.terminals(wires, scope, &site)?;
        let instance = Instance {
            name: site.name,
            master: Arc::clone(&self.master),
            terminals,
            place: wires.place.clone(),
        };
        let id = wires.instances.next_idx();
        match self.master.body {
            Body::Logic(_) => self.logic(wires, &instance, id)?,
            Body::Register | Body::ClockGate { .. } => register(wires, &instance, id)?,
            Body::TriState | Body::BlackBox => {
                for terminal in &instance.terminals {
                    let may_listen = terminal.purpose == Purpose::Inout;
                    if may_listen || terminal.purpose.is_output() {
                        wires.floating.push(Floating {
                            wire: terminal.wire,
                            instance: id,
                            pin: Arc::clone(&terminal.pin),
                            may_listen,
                        });
                    }
                }
            }
            Body::Physical if self.is_guessed => {
                _ = wires.notes.unknown.insert(self.master.name.clone())
            }
            Body::Physical | Body::Loop => {}
        }
        if self.replaces_model {
            wires.notes.replaced.insert(self.master.name.clone());
        }
        wires.instances.push(instance);
        Ok(())
    }

    fn terminals(
        &self,
        wires: &mut Wires,
        scope: &mut ModuleScope,
        site: &InstanceSite,
    ) -> Result<Vec<Terminal>, InputError> {
        let pins = &self.master.pins;
        wires.spend(pins.len())?;
        let order: Vec<&str> = match self.stub {
            Some(stub) => stub.ports.iter().map(|port| &*port.name).collect(),
            None => {
                pins.iter().filter(|pin| !pin.purpose.is_supply()).map(|pin| &*pin.name).collect()
            }
        };
        if self.stub.is_none() && site.instance.connections.iter().any(|it| it.pin.is_none()) {
            wires.notes.positional.insert(format!("{} ({})", self.master.name, order.join(", ")));
        }
        let connected = site.connections(&wires.place, &order, |name| {
            let exact = pins.iter().position(|pin| pin.name == name);
            let listed =
                exact.or_else(|| pins.iter().position(|pin| pin.name.eq_ignore_ascii_case(name)));
            listed
                .map(FoundPin::Listed)
                .or_else(|| Purpose::supply(name).map(|_| FoundPin::Supply(name)))
        })?;
        let mut terminals = Vec::with_capacity(connected.len());
        for ConnectedPin { pin: found, value } in connected {
            let (pin, purpose) = match found {
                FoundPin::Listed(at) => (Arc::clone(&self.pin_names[at]), pins[at].purpose),
                FoundPin::Supply(name) => {
                    (name.into(), Purpose::supply(name).expect("it was found as one"))
                }
            };
            let width = match (&self.master.body, self.stub) {
                (Body::BlackBox, Some(stub)) => {
                    BusRange::width_of(stub.ranges.get(&*pin).copied().flatten())
                }
                (Body::BlackBox | Body::TriState, None) if site.instance.range.is_none() => {
                    scope.width(wires, value)?
                }
                _ => 1,
            };
            let value = site.share(wires, scope, value, width, "pin", &pin)?;
            let bits = if value.is_wiring() || purpose.is_output() {
                scope.target(wires, &value)?
            } else {
                let own = (0..width).map(|_| wires.add(format!("{}.{pin}", site.name)));
                let own: Vec<Wire> = own.collect::<Result<_, _>>()?;
                scope.assign(wires, &own, &value)?;
                own
            };
            let range = self.range(&pin, bits.len());
            terminals.extend(bits.into_iter().zip(0..).map(|(wire, offset)| Terminal {
                index: range.map(|range| range.index_from_last(offset)),
                pin: Arc::clone(&pin),
                purpose,
                wire,
            }));
        }
        Ok(terminals)
    }

    /// The indices of a pin with `width` bits connected. A timing tool takes those of the library.
    fn range(&self, pin: &str, width: usize) -> Option<BusRange> {
        let is_macro = self.master.body == Body::BlackBox;
        let described = self.master.pin(pin).and_then(|pin| pin.range);
        let declared = match self.stub {
            Some(stub) if is_macro => stub.ranges.get(pin).copied().flatten(),
            _ => None,
        };
        let fitting = described.filter(|&range| width <= range.width()).or(declared);
        fitting.or(BusRange::if_bus(width))
    }

    fn logic(
        &self,
        wires: &mut Wires,
        instance: &Instance,
        id: InstanceId,
    ) -> Result<(), InputError> {
        let all_open = self.kinds.iter().all(|kind| wire_on(instance, &kind.output).is_none());
        for (index, kind) in self.kinds.iter().enumerate() {
            // A cell whose outputs are open still loads its inputs.
            let output = match wire_on(instance, &kind.output) {
                Some(output) => output,
                None if all_open && index == 0 && !kind.pins.is_empty() => {
                    wires.add(format!("{}.{}", instance.name, kind.output))?
                }
                None => continue,
            };
            let inputs = kind
                .pins
                .iter()
                .map(|pin| required_wire(instance, pin))
                .collect::<Result<_, _>>()?;
            let is_kept = all_open || self.kinds.len() == 1;
            wires.gate(output, DriverKind::Gate(Rc::clone(kind), Some(id)), inputs, is_kept)?;
        }
        Ok(())
    }
}

fn wire_on(instance: &Instance, pin: &str) -> Option<Wire> {
    instance.terminals.iter().find(|it| &*it.pin == pin).map(|it| it.wire)
}

fn required_wire(instance: &Instance, pin: &str) -> Result<Wire, InputError> {
    wire_on(instance, pin).ok_or_else(|| {
        let cause = format!("pin `{pin}` of `{}` is not connected", instance.master.name);
        instance.place.error(cause, "connect it to a net or a constant")
    })
}

/// A connected output of a register. They sort by bit, and the true outputs first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct StateOutput {
    bit: usize,
    inverted: bool,
    wire: Wire,
}

/// Each stored bit is one source. Further outputs are gates on it: as sources of their own, `Q`
/// and `QN` would never be M together.
fn register(wires: &mut Wires, instance: &Instance, id: InstanceId) -> Result<(), InputError> {
    let mut clock = None;
    for pin in &instance.master.pins {
        if matches!(pin.purpose, Purpose::Clock | Purpose::Data) {
            let wire = required_wire(instance, &pin.name)?;
            if pin.purpose == Purpose::Clock {
                clock.get_or_insert(wire);
            }
        }
    }
    let mut outputs = Vec::new();
    for terminal in &instance.terminals {
        if let Purpose::State { bit, inverted } = terminal.purpose {
            outputs.push(StateOutput { bit, inverted, wire: terminal.wire });
        }
    }
    outputs.sort();
    let add_gate = |wires: &mut Wires, output: Wire, cell: &str, inputs: Vec<Wire>| {
        let kind = DriverKind::Gate(wires.standard(cell), Some(id));
        wires.gate(output, kind, inputs, false)
    };
    for of_bit in outputs.chunk_by(|a, b| a.bit == b.bit) {
        let first = of_bit[0];
        if let (Body::ClockGate { idle }, Some(clock)) = (&instance.master.body, clock) {
            let state = wires.add(format!("{}/state", instance.name))?;
            wires.launch(state, id)?;
            let cell = if *idle { "OR2_X1" } else { "AND2_X1" };
            add_gate(wires, first.wire, cell, vec![clock, state])?;
        } else {
            wires.launch(first.wire, id)?;
        }
        for other in &of_bit[1..] {
            let cell = if other.inverted == first.inverted { "BUF_X1" } else { "INV_X1" };
            add_gate(wires, other.wire, cell, vec![first.wire])?;
        }
    }
    Ok(())
}
