//! Settles what drives each net: it follows aliases, joins shared buses and ties the supplies.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use index_vec::{IndexVec, index_vec};

use super::wires::{DriverKind, LaunchedWire, Wires};
use crate::input::InputError;
use crate::netlist::{DeclaredPort, Direction, Purpose, Wire};

/// The root of a wire that feeds supply pins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SupplyWire {
    root: Wire,
    high: bool,
}

impl Wires {
    /// Follows every chain of aliases once. One that loops ends anywhere, and fails when sorted.
    fn find_roots(&mut self) {
        let mut roots: IndexVec<Wire, Option<Wire>> = index_vec![None; self.names.len()];
        let mut chain = Vec::new();
        for mut wire in self.names.indices() {
            while roots[wire].is_none() {
                roots[wire] = Some(wire);
                chain.push(wire);
                if let Some(driver) = &self.drivers[wire]
                    && matches!(driver.kind, DriverKind::Alias)
                {
                    wire = driver.inputs[0];
                }
            }
            let root = roots[wire];
            for link in chain.drain(..) {
                roots[link] = root;
            }
        }
        self.roots = roots.into_iter().flatten().collect();
    }

    /// Two drivers may share a net if both can be high-impedance.
    pub fn join_buses(&mut self) -> Result<(), InputError> {
        self.find_roots();
        // For the root of each such net, the one that it was joined to, or else itself.
        let mut buses: HashMap<Wire, Wire> = HashMap::new();
        for floating in &self.floating {
            let root = self.root(floating.wire);
            if self.drivers[root].is_none() {
                buses.insert(root, root);
            }
        }
        let top = self.place.clone();
        for join in std::mem::take(&mut self.joins) {
            let leader = |wire: Wire| {
                let mut bus = *buses.get(&self.root(wire))?;
                while buses[&bus] != bus {
                    bus = buses[&bus];
                }
                Some(bus)
            };
            let leaders = leader(join.wire).zip(leader(join.other));
            self.place = join.place;
            match leaders {
                Some((first, second)) if first == second => {}
                Some((first, second)) => {
                    buses.insert(second, first);
                    self.alias(second, first)?;
                }
                None => return Err(self.driven_twice(join.wire)),
            }
        }
        self.place = top;
        self.find_roots();
        Ok(())
    }

    /// What feeds a supply pin from outside is a constant, and so is an `inout` named like one.
    pub fn tie_supplies(&mut self, ports: &[DeclaredPort]) -> Result<(), InputError> {
        let supplies = self.supply_wires(ports);
        let signals = self.supplies_that_are_signals(&supplies);
        for &SupplyWire { root, high } in &supplies {
            let is_from_outside = matches!(self.driver_kind(root), None | Some(DriverKind::Port));
            if !is_from_outside || signals.contains(&root) {
                continue;
            }
            if supplies.contains(&SupplyWire { root, high: !high }) {
                let cause = format!("`{}` feeds both supply and ground pins", self.names[root]);
                return Err(self.place.error(cause, "connect each to its own rail"));
            }
            let level = self.constant(Some(high))?;
            self.drivers[root] = None;
            self.drive(root, DriverKind::Supply, vec![level])?;
            self.notes.supplies.push(format!("{} = {}", self.names[root], u8::from(high)));
        }
        self.find_roots();
        Ok(())
    }

    fn supply_wires(&self, ports: &[DeclaredPort]) -> BTreeSet<SupplyWire> {
        let mut supplies = BTreeSet::new();
        for terminal in self.instances.iter().flat_map(|instance| &instance.terminals) {
            if let Purpose::Supply { high } = terminal.purpose {
                supplies.insert(SupplyWire { root: self.root(terminal.wire), high });
            }
        }
        for DeclaredPort { direction, port } in ports {
            if *direction == Direction::Inout
                && port.range.is_none()
                && let Some(Purpose::Supply { high }) = Purpose::supply(&port.name)
            {
                supplies.insert(SupplyWire { root: self.root(port.nets[0]), high });
            }
        }
        supplies
    }

    /// A port that the logic reads may be M, whatever else it feeds, unless it is named as a supply.
    fn supplies_that_are_signals(&self, supplies: &BTreeSet<SupplyWire>) -> BTreeSet<Wire> {
        let is_named_as_supply =
            |root: Wire| self.names[root].split('_').any(|part| Purpose::supply(part).is_some());
        let roots = supplies.iter().map(|supply| supply.root);
        let in_doubt: BTreeSet<Wire> = roots.filter(|&root| !is_named_as_supply(root)).collect();
        if in_doubt.is_empty() {
            return in_doubt;
        }
        let gates = self.gates.iter().flat_map(|gate| &self.drivers[gate.output]);
        let on_gates = gates.flat_map(|driver| driver.inputs.iter().copied());
        let terminals = self.instances.iter().flat_map(|instance| &instance.terminals);
        let on_signal_pins = terminals.filter(|it| !it.purpose.is_supply()).map(|it| it.wire);
        let read = on_gates.chain(on_signal_pins).map(|wire| self.root(wire));
        read.filter(|root| in_doubt.contains(root)).collect()
    }

    /// Each net that black boxes or tri-state drivers drive becomes one source. Returns the pin
    /// on each of those that has only one.
    pub fn drive_buses(&mut self) -> Result<HashMap<Wire, Arc<str>>, InputError> {
        let mut driven = BTreeSet::new();
        let mut sole_pins = HashMap::new();
        for floating in std::mem::take(&mut self.floating) {
            let root = self.root(floating.wire);
            let is_port = matches!(self.driver_kind(root), Some(DriverKind::Port));
            if driven.contains(&root) {
                sole_pins.remove(&root);
                continue;
            } else if self.drivers[root].is_none() {
                self.launch(root, floating.instance)?;
                sole_pins.insert(root, floating.pin);
            } else if is_port && self.inout_roots.contains(&root) {
                self.launched.push(LaunchedWire { wire: root, instance: floating.instance });
            } else if floating.may_listen {
                continue;
            } else {
                self.place = self.instances[floating.instance].place.clone();
                return Err(self.driven_twice(root));
            }
            driven.insert(root);
        }
        Ok(sole_pins)
    }
}
