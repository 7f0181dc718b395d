//! Cuts a flat circuit at its registers, black boxes and tri-state drivers, and sorts the rest.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use index_vec::{IndexVec, index_vec};

use super::ports::regroup_buses;
use super::wires::{DriverKind, Wires};
use crate::input::InputError;
use crate::netlist::{
    Body, Builder, BusRange, ByGate, Chip, DeclaredPort, Direction, Endpoint, GateOrigin,
    InstanceId, Named, Net, Place, Port, Purpose, Source, Wire, some_of,
};

/// The most sources, and the most endpoints.
const MAX_CUT_BITS: usize = 200_000;

fn single(name: String, wire: Wire) -> Port<Wire> {
    Port { name, nets: vec![wire], range: None }
}

impl Wires {
    /// `ports` are those of the top module, whose inputs are driven already.
    pub fn into_chip(mut self, name: &str, ports: Vec<DeclaredPort>) -> Result<Chip, InputError> {
        self.join_buses()?;
        self.tie_supplies(&ports)?;
        let (mut inputs, mut outputs) = self.signal_ports(&ports);
        let sole_pins = self.drive_buses()?;
        self.cut_loops()?;
        let mut sources: Vec<Source> = Vec::new();
        let owners: HashMap<Wire, InstanceId> = self.launched.iter().copied().collect();
        for port in &inputs {
            let bits = port.bit_names().zip(&port.nets);
            sources.extend(bits.map(|(name, &wire)| Source {
                name,
                instance: owners.get(&self.root(wire)).copied(),
                sole_pin: None,
            }));
        }
        let on_ports: BTreeSet<Wire> =
            inputs.iter().flat_map(|it| &it.nets).map(|&it| self.root(it)).collect();
        for &(wire, instance) in self.launched.iter().filter(|it| !on_ports.contains(&it.0)) {
            inputs.push(single(self.names[wire].clone(), wire));
            sources.push(Source {
                name: self.names[wire].clone(),
                instance: Some(instance),
                sole_pin: sole_pins.get(&wire).cloned(),
            });
        }
        let mut ends =
            vec![(Purpose::Output, None, None); outputs.iter().map(|it| it.nets.len()).sum()];
        for (id, instance) in self.instances.iter_enumerated() {
            if matches!(instance.master.body, Body::Logic(_) | Body::Physical) {
                continue;
            }
            let pins = instance.terminals.chunk_by(|a, b| a.pin == b.pin);
            for bits in
                pins.filter(|bits| !bits[0].purpose.is_output() && !bits[0].purpose.is_supply())
            {
                outputs.push(Port {
                    name: format!("{}/{}", instance.name, bits[0].pin),
                    nets: bits.iter().rev().map(|bit| bit.wire).collect(),
                    range: bits[bits.len() - 1]
                        .index
                        .zip(bits[0].index)
                        .map(|(first, last)| BusRange { first, last }),
                });
                ends.extend(
                    bits.iter().map(|bit| (bit.purpose, Some(id), Some(Arc::clone(&bit.pin)))),
                );
            }
        }
        for (count, what) in [(sources.len(), "input"), (ends.len(), "output")] {
            if count == 0 {
                let remedy = "declare them, or choose another module with --top";
                return Err(self.place.error(format!("`{name}` has no {what}s"), remedy));
            } else if count > MAX_CUT_BITS {
                return Err(self
                    .place
                    .past_limit(MAX_CUT_BITS, &format!("{what} bits, with those of registers")));
            }
        }
        let Sorted { builder, nets, origins } = self.build(name, &inputs, &outputs)?;
        let logic = builder.finish();
        let named = logic.output_names().into_iter().zip(logic.output_nets());
        let endpoints = named.zip(ends).map(|((name, net), (purpose, instance, pin))| Endpoint {
            name,
            net,
            purpose,
            instance,
            pin,
        });
        let wires = self.names.iter_enumerated().map(|(wire, name)| {
            let root = self.root(wire);
            let alias = self.drivers[wire].as_ref().filter(|_| wire != root);
            let feeder = alias.map(|driver| driver.inputs[0]);
            Named { name: name.clone(), net: nets[root], root, feeder }
        });
        Ok(Chip {
            endpoints: endpoints.collect(),
            notes: self.notes.to_notes(&self.instances),
            wires: wires.collect(),
            submodules: self.submodules,
            instances: self.instances,
            logic,
            sources,
            origins,
            ports,
        })
    }

    /// The wire that drives `wire` through assignments and ports alone.
    fn root(&self, wire: Wire) -> Wire {
        self.roots[wire]
    }

    /// Follows every chain of aliases once. One that loops ends anywhere, and fails when sorted.
    fn find_roots(&mut self) {
        let mut roots: IndexVec<Wire, Option<Wire>> = index_vec![None; self.names.len()];
        let mut chain = Vec::new();
        for mut wire in self.names.indices() {
            while roots[wire].is_none() {
                roots[wire] = Some(wire);
                chain.push(wire);
                if let Some(driver) =
                    self.drivers[wire].as_ref().filter(|it| matches!(it.drive, DriverKind::Alias))
                {
                    wire = driver.inputs[0];
                }
            }
            let root = roots[wire];
            chain.drain(..).for_each(|link| roots[link] = root);
        }
        self.roots = roots.into_iter().flatten().collect();
    }

    /// Two drivers may share a net if both can let go of it.
    fn join_buses(&mut self) -> Result<(), InputError> {
        self.find_roots();
        let floating = self.floating.iter().map(|it| self.root(it.wire));
        let mut buses: HashMap<Wire, Wire> =
            floating.filter(|&it| self.drivers[it].is_none()).map(|it| (it, it)).collect();
        let top = self.place.clone();
        for join in std::mem::take(&mut self.joins) {
            let leader = |wire: Wire| {
                let first = buses.get(&self.root(wire)).copied();
                std::iter::successors(first, |it| Some(buses[it]).filter(|next| next != it)).last()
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
    fn tie_supplies(&mut self, ports: &[DeclaredPort]) -> Result<(), InputError> {
        let terminals = self.instances.iter().flat_map(|it| &it.terminals);
        let mut wanted: BTreeSet<(Wire, bool)> = BTreeSet::new();
        let inouts =
            ports.iter().filter(|it| it.direction == Direction::Inout && it.port.range.is_none());
        let by_name = inouts.filter_map(|DeclaredPort { port, .. }| {
            Some((port.nets[0], Purpose::supply(&port.name)?))
        });
        for (wire, purpose) in terminals.map(|it| (it.wire, it.purpose)).chain(by_name) {
            if let Purpose::Supply { high } = purpose {
                wanted.insert((self.root(wire), high));
            }
        }
        // A port that the logic reads may be M, whatever else it feeds, unless its name says otherwise.
        let is_supply = |name: &str| name.split('_').any(|part| Purpose::supply(part).is_some());
        let mut odd: BTreeSet<Wire> =
            wanted.iter().map(|it| it.0).filter(|&it| !is_supply(&self.names[it])).collect();
        if !odd.is_empty() {
            let pins = self
                .instances
                .iter()
                .flat_map(|it| &it.terminals)
                .filter(|it| !it.purpose.is_supply());
            let gates = self
                .gates
                .iter()
                .flat_map(|it| &self.drivers[it.0])
                .flat_map(|it| it.inputs.iter().copied());
            odd = gates
                .chain(pins.map(|it| it.wire))
                .map(|it| self.root(it))
                .filter(|it| odd.contains(it))
                .collect();
        }
        for &(wire, high) in wanted.iter().filter(|it| !odd.contains(&it.0)) {
            if self.drivers[wire].as_ref().is_some_and(|it| !matches!(it.drive, DriverKind::Port)) {
                continue;
            } else if wanted.contains(&(wire, !high)) {
                let cause = format!("`{}` feeds both supply and ground pins", self.names[wire]);
                return Err(self.place.error(cause, "connect each to its own rail"));
            }
            let level = self.constant(Some(high))?;
            self.drivers[wire] = None;
            self.drive(wire, DriverKind::Supply, vec![level])?;
            self.notes.supplies.push(format!("{} = {}", self.names[wire], u8::from(high)));
        }
        self.find_roots();
        Ok(())
    }

    /// The input and the output ports without the supplies. A bit of an `inout` is an output if
    /// the logic drives it, and else an input.
    fn signal_ports(&mut self, ports: &[DeclaredPort]) -> (Vec<Port<Wire>>, Vec<Port<Wire>>) {
        let mut inputs = Vec::new();
        let mut outputs = Vec::new();
        for DeclaredPort { direction, port } in ports {
            let is_supply = |&wire: &Wire| {
                self.drivers[wire].as_ref().is_some_and(|it| matches!(it.drive, DriverKind::Supply))
            };
            let supplies: Vec<bool> = port.nets.iter().map(is_supply).collect();
            match direction {
                Direction::Output => outputs.push(port.clone()),
                Direction::Input if !supplies.contains(&true) => inputs.push(port.clone()),
                _ => {
                    for (at, name) in port.bit_names().enumerate().filter(|it| !supplies[it.0]) {
                        let root = self.root(port.nets[at]);
                        if *direction == Direction::Input
                            || self.drive(root, DriverKind::Port, Vec::new()).is_ok()
                        {
                            inputs.push(single(name, root));
                        } else {
                            outputs.push(single(name, port.nets[at]));
                        }
                    }
                }
            }
        }
        let inouts = ports.iter().filter(|it| it.direction == Direction::Inout);
        self.shared = inouts.flat_map(|it| &it.port.nets).map(|&wire| self.root(wire)).collect();
        regroup_buses(&inputs, &outputs)
    }

    /// Each net that black boxes or tri-state drivers drive becomes one source. Returns the pin
    /// on each of those that has only one.
    fn drive_buses(&mut self) -> Result<HashMap<Wire, Arc<str>>, InputError> {
        let mut driven = BTreeSet::new();
        let mut sole_pins = HashMap::new();
        for floating in std::mem::take(&mut self.floating) {
            let root = self.root(floating.wire);
            let is_port =
                self.drivers[root].as_ref().is_some_and(|it| matches!(it.drive, DriverKind::Port));
            if driven.contains(&root) {
                sole_pins.remove(&root);
                continue;
            } else if self.drivers[root].is_none() {
                self.launch(root, floating.instance)?;
                sole_pins.insert(root, floating.pin);
            } else if is_port && self.shared.contains(&root) {
                self.launched.push((root, floating.instance));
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

    fn build(
        &self,
        name: &str,
        inputs: &[Port<Wire>],
        outputs: &[Port<Wire>],
    ) -> Result<Sorted, InputError> {
        let output_wires = || outputs.iter().flat_map(|port| port.nets.iter().copied());
        let kept = self.gates.iter().filter(|(_, keep)| *keep).map(|&(wire, _)| wire);
        let mut is_live: IndexVec<Wire, bool> = index_vec![false; self.names.len()];
        self.sorted(kept.chain(output_wires()))?.into_iter().for_each(|wire| is_live[wire] = true);
        let live_gates = self.gates.iter().map(|&(wire, _)| wire).filter(|&wire| is_live[wire]);

        let mut builder = Builder::new(name);
        let mut nets: IndexVec<Wire, Option<Net>> = index_vec![None; self.names.len()];
        let mut origins = ByGate::new();
        for port in inputs {
            let new = builder.input(&port.name, port.range);
            port.nets.iter().zip(new).for_each(|(&wire, net)| nets[wire] = Some(net));
        }
        for wire in self.sorted(live_gates.chain(output_wires()))? {
            let driver = self.drivers[wire].as_ref().expect("sorted wires are driven");
            let pins: Vec<Net> = driver.inputs.iter().filter_map(|&input| nets[input]).collect();
            nets[wire] = Some(match &driver.drive {
                DriverKind::Port | DriverKind::Cut => continue,
                DriverKind::Alias | DriverKind::Supply => pins[0],
                DriverKind::Gate(kind, instance) => {
                    origins.push(GateOrigin {
                        place: Some(driver.place.clone()),
                        instance: *instance,
                        inputs: driver.inputs.clone(),
                    });
                    builder.gate(kind, &pins, Some(self.names[wire].clone()))
                }
            });
        }
        for port in outputs {
            builder.output(
                &port.name,
                port.range,
                port.nets.iter().filter_map(|&it| nets[it]).collect(),
            );
        }
        Ok(Sorted { builder, nets, origins })
    }

    /// `roots` in their order, each after all that it depends on. Chains can be as long as the
    /// circuit, so the search keeps its own stack.
    fn sorted(&self, roots: impl Iterator<Item = Wire>) -> Result<Vec<Wire>, InputError> {
        let mut sorted = Vec::new();
        let mut is_done = IndexVec::<Wire, _>::from(vec![false; self.names.len()]);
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

    /// Loops of gates are cut by now, so this one has only assignments.
    fn looped(&self, path: &[Wire], start: Wire) -> InputError {
        let members = path.iter().skip_while(|&&wire| wire != start);
        let names = some_of(members.map(|&wire| &self.names[wire]));
        let cause = format!("nothing drives the loop of assignments through {names}");
        self.place_on(path).error(cause, "drive one of these nets from a gate or a port")
    }
}

struct Sorted {
    builder: Builder,
    nets: IndexVec<Wire, Option<Net>>,
    origins: ByGate<GateOrigin>,
}
