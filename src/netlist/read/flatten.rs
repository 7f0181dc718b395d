//! Expands hierarchy and buses into gates on single wires.

use std::collections::HashMap;
use std::rc::Rc;

use super::scope::Scope;
use super::syntax::{Direction, Expr, Instance, Item, Module, Place};
use super::wires::{Wire, Wires};
use super::{MAX_BITS, MAX_NESTING};
use crate::input::InputError;
use crate::netlist::{Kind, Netlist, Port};

pub enum Target<'a> {
    Module(&'a Module),
    /// One kind for each output, and the module in the file that gives the order of the pins.
    Cell(Vec<Rc<Kind>>, Option<&'a Module>),
}

pub type Targets<'a> = HashMap<&'a str, Target<'a>>;

pub fn flatten(top: &Module, targets: &Targets, max_gates: usize) -> Result<Netlist, InputError> {
    let mut wires = Wires::new(top.place.clone(), max_gates);
    let mut scope = Scope::new(top, String::new());
    let [inputs, outputs] = [Direction::Input, Direction::Output]
        .map(|direction| top_ports(&mut wires, &mut scope, top, direction));
    let (inputs, outputs) = (inputs?, outputs?);
    inputs.iter().flat_map(|port| &port.nets).try_for_each(|&wire| wires.make_input(wire))?;
    let mut flattener = Flattener { wires, targets, depth: 0 };
    flattener.expand(top, &mut scope)?;
    flattener.wires.place = top.place.clone();
    flattener.wires.into_netlist(&top.name, inputs, outputs)
}

pub fn check_nesting(depth: usize, place: &Place) -> Result<(), InputError> {
    if depth < MAX_NESTING {
        Ok(())
    } else {
        Err(place.past_limit(MAX_NESTING, "levels of modules"))
    }
}

fn top_ports(
    wires: &mut Wires,
    scope: &mut Scope,
    top: &Module,
    direction: Direction,
) -> Result<Vec<Port<Wire>>, InputError> {
    let what = if direction == Direction::Input { "input" } else { "output" };
    let mut ports = Vec::new();
    for (name, _) in top.ports.iter().filter(|port| port.1 == direction) {
        let nets: Vec<Wire> = scope.net(wires, name)?.iter().rev().copied().collect();
        ports.push(Port { name: name.clone(), nets, range: scope.range(name) });
    }
    match ports.iter().map(|port| port.nets.len()).sum() {
        0 => Err(top.place.error(
            format!("`{}` has no {what}s", top.name),
            "declare them, or choose another module with --top",
        )),
        1..=MAX_BITS => Ok(ports),
        _ => Err(top.place.past_limit(MAX_BITS, &format!("{what} bits"))),
    }
}

struct Flattener<'a> {
    wires: Wires,
    targets: &'a Targets<'a>,
    depth: usize,
}

impl Flattener<'_> {
    fn expand(&mut self, module: &Module, scope: &mut Scope) -> Result<(), InputError> {
        self.depth += 1;
        for (place, item) in &module.items {
            self.wires.place = place.clone();
            match item {
                Item::Assign { target, value } => {
                    let target = scope.target(&mut self.wires, target)?;
                    scope.assign(&mut self.wires, &target, value)?;
                }
                Item::Instance(instance) => match &self.targets[instance.of.as_str()] {
                    Target::Module(child) => self.module(scope, instance, child)?,
                    Target::Cell(kinds, stub) => self.cell(scope, instance, kinds, *stub)?,
                },
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn module(
        &mut self,
        scope: &mut Scope,
        instance: &Instance,
        child: &Module,
    ) -> Result<(), InputError> {
        check_nesting(self.depth, &self.wires.place)?;
        let mut inner = Scope::new(child, format!("{}{}.", scope.prefix, instance.name));
        self.wires.spend_on_name(&inner.prefix)?;
        let names: Vec<&str> = child.ports.iter().map(|(name, _)| name.as_str()).collect();
        let values = self.connect(instance, &names, Some(child), false)?;
        for ((name, direction), value) in child.ports.iter().zip(values) {
            let Some(value) = value else { continue };
            let port = inner.net(&mut self.wires, name)?.to_vec();
            scope.check_fit(&mut self.wires, value, port.len(), &format!("port `{name}`"))?;
            if *direction == Direction::Input {
                scope.assign(&mut self.wires, &port, value)?;
            } else {
                let mut pairs = scope.target(&mut self.wires, value)?.into_iter().zip(port);
                pairs.try_for_each(|(outside, inside)| self.wires.alias(outside, inside))?;
            }
        }
        self.expand(child, &mut inner)
    }

    fn cell(
        &mut self,
        scope: &mut Scope,
        instance: &Instance,
        kinds: &[Rc<Kind>],
        stub: Option<&Module>,
    ) -> Result<(), InputError> {
        let mut pins: Vec<&str> =
            kinds.iter().flat_map(|kind| &kind.pins).map(String::as_str).collect();
        pins.sort_unstable();
        pins.dedup();
        let input_count = pins.len();
        pins.extend(kinds.iter().map(|kind| kind.output.as_str()));
        let values = self.connect(instance, &pins, stub, true)?;
        let mut nets = HashMap::new();
        for (index, (&pin, value)) in pins.iter().zip(values).enumerate() {
            let Some(value) = value else { continue };
            scope.check_fit(&mut self.wires, value, 1, &format!("pin `{pin}`"))?;
            if index < input_count {
                let wire = self.wires.add(format!("{}{}.{pin}", scope.prefix, instance.name))?;
                scope.assign(&mut self.wires, &[wire], value)?;
                nets.insert(pin, wire);
            } else {
                nets.insert(pin, scope.target(&mut self.wires, value)?[0]);
            }
        }
        for kind in kinds {
            let Some(&output) = nets.get(kind.output.as_str()) else { continue };
            let input = |pin: &String| {
                nets.get(pin.as_str()).copied().ok_or_else(|| {
                    let cause = format!("pin `{pin}` of `{}` is not connected", instance.of);
                    self.wires.place.error(cause, "connect it to a net or a constant")
                })
            };
            let inputs = kind.pins.iter().map(input).collect::<Result<_, _>>()?;
            self.wires.gate(output, Rc::clone(kind), inputs, kinds.len() == 1)?;
        }
        Ok(())
    }

    /// What `instance` connects to each of `pins`. `declared` gives meaning to positions.
    fn connect<'i>(
        &mut self,
        instance: &'i Instance,
        pins: &[&str],
        declared: Option<&Module>,
        ignore_case: bool,
    ) -> Result<Vec<Option<&'i Expr>>, InputError> {
        pins.iter().try_for_each(|pin| self.wires.spend_on_name(pin))?;
        let (place, of) = (&self.wires.place, &instance.of);
        let key = |pin: &str| {
            if ignore_case { pin.to_ascii_lowercase() } else { pin.into() }
        };
        // In BLIF a name may be both an input and an output. It then connects as the first.
        let index: HashMap<String, usize> =
            pins.iter().enumerate().rev().map(|(at, pin)| (key(pin), at)).collect();
        let by_name = || format!("connect these once each, by name: {}", pins.join(", "));
        let mut values = vec![None; pins.len()];
        for (position, connection) in instance.connections.iter().enumerate() {
            let positional = || declared?.ports.get(position).map(|(name, _)| name);
            let Some(pin) = connection.pin.as_ref().or_else(positional) else {
                let cause = format!("`{of}` has no known pin at position {}", position + 1);
                return Err(place.error(cause, by_name()));
            };
            let Some(&at) = index.get(&key(pin)) else {
                return Err(place.error(format!("`{of}` has no pin `{pin}`"), by_name()));
            };
            if std::mem::replace(&mut values[at], connection.value.as_ref()).is_some() {
                return Err(place.error(format!("pin `{pin}` is connected twice"), by_name()));
            }
        }
        Ok(values)
    }
}
