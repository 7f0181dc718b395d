//! Expands hierarchy and buses into gates on single wires.

use std::collections::HashMap;

use super::MAX_NESTING;
use super::instance::{ConnectedPin, InstanceSite, PreparedMaster};
use super::notes::Assumed;
use super::outline::{FlatteningRecord, Spot};
use super::scope::ModuleScope;
use super::syntax::{Module, ModuleItem, ModulePort, PlacedItem};
use super::wires::{DriverKind, Wires};
use crate::input::InputError;
use crate::netlist::{BusRange, Chip, DeclaredPort, Direction, Place, Port, Submodule};

pub enum Target<'a> {
    Module(&'a Module),
    Cell(PreparedMaster<'a>),
}

pub type Targets<'a> = HashMap<&'a str, Target<'a>>;

pub fn flatten(top: &Module, targets: &Targets, max_gates: usize) -> Result<Chip, InputError> {
    flatten_traced(top, targets, max_gates, None)
}

/// As [`flatten`], and records in `trace` what each item gives.
pub fn flatten_traced(
    top: &Module,
    targets: &Targets,
    max_gates: usize,
    trace: Option<&mut FlatteningRecord>,
) -> Result<Chip, InputError> {
    let mut wires = Wires::new(top.place.clone(), max_gates);
    let mut scope = ModuleScope::new(top, String::new());
    let mut ports = Vec::new();
    for ModulePort { name, direction } in &top.ports {
        let nets: Vec<_> = scope.net(&mut wires, name)?.iter().rev().copied().collect();
        if *direction == Direction::Input {
            for &wire in &nets {
                wires.drive(wire, DriverKind::Port, Vec::new())?;
            }
        }
        let port = Port { name: name.clone(), nets, range: scope.range(name) };
        ports.push(DeclaredPort { direction: *direction, port });
    }
    let mut flattener = ModuleFlattener { wires, targets, depth: 0, trace };
    flattener.expand(top, &mut scope, None)?;
    flattener.wires.place = top.place.clone();
    flattener.wires.into_chip(&top.name, ports)
}

pub fn check_nesting(depth: usize, place: &Place) -> Result<(), InputError> {
    if depth < MAX_NESTING {
        Ok(())
    } else {
        Err(place.past_limit(MAX_NESTING, "levels of modules"))
    }
}

struct ModuleFlattener<'a> {
    wires: Wires,
    targets: &'a Targets<'a>,
    depth: usize,
    trace: Option<&'a mut FlatteningRecord>,
}

impl ModuleFlattener<'_> {
    fn expand(
        &mut self,
        module: &Module,
        scope: &mut ModuleScope,
        parent: Option<Spot>,
    ) -> Result<(), InputError> {
        let level = self.trace.as_mut().map_or(0, |trace| trace.enter(module, scope, parent));
        self.depth += 1;
        if let Some(place) = &module.cover {
            self.wires.place = place.clone();
            self.wires.assume(Assumed::Cover);
        }
        for (at, PlacedItem { place, item }) in module.items.iter().enumerate() {
            let spot = Spot { level, item: at };
            match item {
                ModuleItem::Assign { target, value } => {
                    self.wires.place = place.clone();
                    let target = scope.target(&mut self.wires, target)?;
                    scope.assign(&mut self.wires, &target, value)?;
                    if let Some(trace) = &mut self.trace {
                        trace.targets.insert(spot, target);
                    }
                }
                ModuleItem::Instance(instance) => {
                    for copy in (0..BusRange::width_of(instance.range)).rev() {
                        self.wires.place = place.clone();
                        let site = InstanceSite::new(instance, copy, &scope.prefix);
                        self.wires.spend_on_name(&site.name)?;
                        match &self.targets[instance.of.as_str()] {
                            Target::Module(child) => self.module(scope, &site, child, spot)?,
                            Target::Cell(cell) => cell.place(&mut self.wires, scope, site)?,
                        }
                    }
                }
            }
            self.claim(spot);
        }
        if let Some(trace) = &mut self.trace {
            trace.leave(level, scope);
        }
        self.depth -= 1;
        Ok(())
    }

    fn claim(&mut self, spot: Spot) {
        if let Some(trace) = &mut self.trace {
            trace.claim(spot, &self.wires);
        }
    }

    fn module(
        &mut self,
        scope: &mut ModuleScope,
        site: &InstanceSite,
        child: &Module,
        spot: Spot,
    ) -> Result<(), InputError> {
        check_nesting(self.depth, &self.wires.place)?;
        let wires = &mut self.wires;
        let mut inner = ModuleScope::new(child, format!("{}.", site.name));
        let names: Vec<&str> = child.ports.iter().map(|port| port.name.as_str()).collect();
        for name in &names {
            wires.spend_on_name(name)?;
        }
        // In BLIF a name may be both an input and an output. It then connects as the first.
        let index: HashMap<&str, usize> =
            names.iter().enumerate().rev().map(|(at, &name)| (name, at)).collect();
        let mut connected =
            site.connections(&wires.place, &names, |pin| index.get(pin).copied())?;
        connected.sort_by_key(|connection| connection.pin);
        let mut ports = Vec::new();
        for ConnectedPin { pin, value } in connected {
            let ModulePort { name, direction } = &child.ports[pin];
            let value = site.share(
                wires,
                scope,
                value,
                BusRange::width_of(inner.range(name)),
                "port",
                name,
            )?;
            match direction {
                Direction::Output => {
                    let port = inner.net(wires, name)?.to_vec();
                    for (outside, inside) in scope.target(wires, &value)?.into_iter().zip(port) {
                        wires.join(outside, inside)?;
                    }
                }
                Direction::Inout if value.is_wiring() => {
                    inner.bind(name, scope.target(wires, &value)?)
                }
                Direction::Input | Direction::Inout => {
                    let port = inner.net(wires, name)?.to_vec();
                    scope.assign(wires, &port, &value)?;
                }
            }
            let nets = inner.net(wires, name)?.iter().rev().copied().collect();
            let port = Port { name: name.clone(), nets, range: inner.range(name) };
            ports.push(DeclaredPort { direction: *direction, port });
        }
        wires.submodules.push(Submodule {
            name: site.name.clone(),
            module: child.name.clone(),
            ports,
        });
        self.claim(spot);
        self.expand(child, &mut inner, Some(spot))
    }
}
