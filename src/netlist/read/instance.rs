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

    /// Each pin that is not left open, as `find` knows it, with its value. `order` gives meaning
    /// to positions.
    pub fn connections<P: Clone + Eq + std::hash::Hash>(
        &self,
        place: &Place,
        order: &[&'a str],
        find: impl Fn(&'a str) -> Option<P>,
    ) -> Result<Vec<(P, &'a Expr)>, InputError> {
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
                connected.push((pin, value));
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
        scope
            .check_fit(wires, value, width, &format!("{noun} `{name}`"))
            .map(|()| Cow::Borrowed(value))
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
enum Found<'a> {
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
            Some(stub) => stub.ports.iter().map(|port| &*port.0).collect(),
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
            listed.map(Found::Listed).or_else(|| Purpose::supply(name).map(|_| Found::Supply(name)))
        })?;
        let mut terminals = Vec::with_capacity(connected.len());
        for (found, value) in connected {
            let (pin, purpose) = match found {
                Found::Listed(at) => (Arc::clone(&self.pin_names[at]), pins[at].purpose),
                Found::Supply(name) => {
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
        let declared = self.stub.filter(|_| is_macro).and_then(|stub| *stub.ranges.get(pin)?);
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
            let inputs =
                kind.pins.iter().map(|pin| needed(instance, pin)).collect::<Result<_, _>>()?;
            wires.gate(
                output,
                DriverKind::Gate(Rc::clone(kind), Some(id)),
                inputs,
                all_open || self.kinds.len() == 1,
            )?;
        }
        Ok(())
    }
}

fn wire_on(instance: &Instance, pin: &str) -> Option<Wire> {
    instance.terminals.iter().find(|it| &*it.pin == pin).map(|it| it.wire)
}

fn needed(instance: &Instance, pin: &str) -> Result<Wire, InputError> {
    wire_on(instance, pin).ok_or_else(|| {
        let cause = format!("pin `{pin}` of `{}` is not connected", instance.master.name);
        instance.place.error(cause, "connect it to a net or a constant")
    })
}

/// Each stored bit is one source. Further outputs are gates on it: as sources of their own, `Q`
/// and `QN` would never be M together.
fn register(wires: &mut Wires, instance: &Instance, id: InstanceId) -> Result<(), InputError> {
    let mut clock = None;
    for pin in instance
        .master
        .pins
        .iter()
        .filter(|pin| matches!(pin.purpose, Purpose::Clock | Purpose::Data))
    {
        let wire = needed(instance, &pin.name)?;
        clock = clock.or((pin.purpose == Purpose::Clock).then_some(wire));
    }
    let states = instance.terminals.iter().filter_map(|it| match it.purpose {
        Purpose::State { bit, inverted } => Some((bit, inverted, it.wire)),
        _ => None,
    });
    let mut states: Vec<_> = states.collect();
    states.sort();
    for outputs in states.chunk_by(|a, b| a.0 == b.0) {
        let (_, polarity, first) = outputs[0];
        let gate = |wires: &mut Wires, wire: Wire, cell: &str, inputs: Vec<Wire>| {
            let drive = DriverKind::Gate(wires.standard(cell), Some(id));
            wires.gate(wire, drive, inputs, false)
        };
        if let (Body::ClockGate { idle }, Some(clock)) = (&instance.master.body, clock) {
            let state = wires.add(format!("{}/state", instance.name))?;
            wires.launch(state, id)?;
            gate(wires, first, if *idle { "OR2_X1" } else { "AND2_X1" }, vec![clock, state])?;
        } else {
            wires.launch(first, id)?;
        }
        for &(_, inverted, wire) in &outputs[1..] {
            gate(wires, wire, if inverted == polarity { "BUF_X1" } else { "INV_X1" }, vec![first])?;
        }
    }
    Ok(())
}
