//! The patch while it is worked on, with what must stay in it.

use std::collections::{BTreeSet, HashMap};

use rustc_hash::FxHashSet;

use super::edges::{Gates, NumberedGate};
use super::protection::{Protection, is_sealed};
use crate::logic::Function;
use crate::netlist::{Body, Chip, GateId, InstanceId, Net, Patch, PatchGate};
use crate::tech::{Duty, Technology};

#[derive(Clone)]
pub struct Draft<'a> {
    pub chip: &'a Chip,
    tech: &'a Technology,
    pub patch: Patch,
    /// The nets whose drivers stay, and that no path may go round. The search takes them as sources.
    pub cuts: FxHashSet<Net>,
    /// The nets that must stay, as something reads them that cannot be connected elsewhere.
    pub anchors: BTreeSet<Net>,
}

/// A plain connection. It lasts only until [`Draft::dissolve_joins`].
pub fn join(net: Net) -> PatchGate {
    PatchGate::assignment(Function::new(1, |pins| pins[0]), vec![net])
}

impl Gates for Patch {
    fn gate(&self, net: usize) -> Option<NumberedGate> {
        let driver = self.drivers[net].as_ref()?;
        let inputs = driver.inputs.iter().map(|input| input.index()).collect();
        Some(NumberedGate { function: driver.kind.function, inputs })
    }
}

/// The nets on endpoints and on the ports of modules, those of spare gates and constants, and those
/// on pins that no gate stands for.
fn anchors(chip: &Chip) -> BTreeSet<Net> {
    let logic = &chip.logic;
    let readers = chip.logic.readers();
    let mut anchors: BTreeSet<Net> = chip.endpoints.iter().map(|it| it.net).collect();
    let ports = chip.submodules.iter().flat_map(|module| &module.ports);
    anchors.extend(ports.flat_map(|it| &it.port.nets).filter_map(|&it| chip.wires[it].net));
    let mut gates_of: HashMap<InstanceId, Vec<GateId>> = HashMap::new();
    for (gate, origin) in chip.origins.iter_enumerated() {
        let net = logic.net_of(gate);
        let inputs = &logic.gates[gate].inputs;
        let is_constant = inputs.is_empty() && origin.instance.is_none();
        if readers[net].is_empty() || is_constant || is_sealed(chip, gate) {
            anchors.insert(net);
        }
        if let Some(instance) = origin.instance {
            gates_of.entry(instance).or_default().push(gate);
        }
    }
    for (id, instance) in chip.instances.iter_enumerated() {
        let gates = gates_of.get(&id).map_or(&[][..], |gates| gates);
        for terminal in instance.terminals.iter().filter(|it| !it.purpose.is_output()) {
            let has_pin =
                |&gate: &GateId| logic.kind_of(gate).pins.iter().any(|it| **it == *terminal.pin);
            let is_movable = match instance.master.body {
                Body::Physical => !terminal.purpose.is_supply(),
                _ => !gates.is_empty() && gates.iter().all(has_pin),
            };
            if !is_movable {
                anchors.extend(chip.wires[terminal.wire].net);
            }
        }
    }
    anchors
}

impl<'a> Draft<'a> {
    pub fn new(chip: &'a Chip, tech: &'a Technology, protection: &Protection) -> Draft<'a> {
        let mut patch = Patch::none(chip);
        let mut cuts: FxHashSet<Net> = protection.kept.keys().copied().collect();
        // No wire leads to the latch of a clock gate.
        let is_clock_gate =
            |&gate: &GateId| is_sealed(chip, gate) && chip.logic.gates[gate].inputs.len() > 1;
        cuts.extend(
            chip.logic.gates.indices().filter(is_clock_gate).map(|it| chip.logic.net_of(it)),
        );
        // A named net may get another driver, so the cut is a join behind that.
        for net in protection.named.wires.iter().filter_map(|&wire| chip.wires[wire].net) {
            let Some(gate) = chip.logic.driver(net) else { continue };
            if !patch[net].inputs.is_empty() && cuts.insert(net) && !is_sealed(chip, gate) {
                let moved = patch.add(patch[net].clone());
                patch.drivers[net] = Some(join(moved));
            }
        }
        let mut anchors = anchors(chip);
        anchors.extend(&cuts);
        Draft { chip, tech, patch, cuts, anchors }
    }

    pub fn is_sealed(&self, net: Net) -> bool {
        let old = self.patch.drivers[net].as_ref().and_then(|driver| driver.old);
        old.is_some_and(|gate| is_sealed(self.chip, gate))
    }

    pub fn is_delayed(&self, net: Net) -> bool {
        let driver = self.patch.drivers[net].as_ref().filter(|driver| driver.is_buffer());
        driver.is_some_and(|driver| self.tech.duty(&driver.kind.name) == Duty::Delay)
    }

    /// All nets that stay, each after its inputs.
    pub fn live(&self) -> Vec<Net> {
        self.patch.cone(self.anchors.iter().copied())
    }

    /// For each net, the gates among `nets` that read it, once for each pin.
    pub fn readers(&self, nets: &[Net]) -> Vec<Vec<Net>> {
        let mut readers = vec![Vec::new(); self.patch.drivers.len()];
        for &net in nets {
            for &input in self.patch.inputs(net) {
                readers[input].push(net);
            }
        }
        readers
    }

    /// Removes the gates that nothing needs.
    pub fn sweep(&mut self) {
        let live: FxHashSet<Net> = self.live().into_iter().collect();
        for net in self.patch.nets().filter(|net| !live.contains(net)) {
            self.patch.drivers[net] = None;
        }
    }

    /// Whether the driver of `from` can drive `to` instead. An old gate stays in its module.
    fn can_move(&self, from: Net, to: Net) -> bool {
        let Some(driver) = self.patch.drivers[from].as_ref() else { return false };
        let is_flat = self.chip.submodules.is_empty();
        let stays_in_module = |gate: GateId| is_flat || self.chip.logic.net_of(gate) == to;
        !self.anchors.contains(&from) && driver.old.is_none_or(stays_in_module)
    }

    /// Removes each join. The gate before it drives its net instead, or else its readers move to
    /// that gate, or else it becomes the gate that `buffer` makes.
    pub fn dissolve_joins(&mut self, buffer: impl Fn(&mut Patch, Net) -> PatchGate) {
        self.sweep();
        let live = self.live();
        let mut readers = self.readers(&live);
        for net in live {
            let driver = self.patch.drivers[net].as_ref();
            let Some(driver) = driver.filter(|it| it.is_assignment() && it.is_buffer()) else {
                continue;
            };
            let from = driver.inputs[0];
            let is_cut = self.cuts.contains(&net);
            readers[from].retain(|&reader| reader != net);
            let is_free = |net: Net| readers[net].iter().all(|it| !self.cuts.contains(it));
            let is_new = !self.patch.is_old(from);
            let may_lose_its_readers =
                readers[from].is_empty() || is_new && !is_cut && is_free(from);
            if self.can_move(from, net) && may_lose_its_readers {
                self.move_driver(&mut readers, from, net);
                self.move_readers(&mut readers, from, net);
            } else if !self.anchors.contains(&net) && is_free(net) {
                self.patch.drivers[net] = None;
                self.move_readers(&mut readers, net, from);
            } else {
                self.patch.drivers[net] = Some(buffer(&mut self.patch, from));
                readers.resize(self.patch.drivers.len(), Vec::new());
                // The buffer may be two inverters, of which the first reads `from`.
                let stages = std::iter::once(net).chain(self.patch.inputs(net).to_vec());
                readers[from].extend(stages.filter(|&stage| self.patch.inputs(stage) == [from]));
            }
        }
    }

    /// Lets the gate of `from` drive `to` instead, and keeps `readers` up to date.
    fn move_driver(&mut self, readers: &mut [Vec<Net>], from: Net, to: Net) {
        for &input in self.patch.inputs(from) {
            for reader in readers[input].iter_mut().filter(|reader| **reader == from) {
                *reader = to;
            }
        }
        self.patch.drivers[to] = self.patch.drivers[from].take();
    }

    /// Connects the pins that read `from` to `to`, and keeps `readers` up to date.
    fn move_readers(&mut self, readers: &mut [Vec<Net>], from: Net, to: Net) {
        for reader in std::mem::take(&mut readers[from]) {
            let pin = self.patch.inputs(reader).iter().position(|&input| input == from);
            self.patch.rewire(reader, pin.expect("it is listed for each pin"), to);
            readers[to].push(reader);
        }
    }
}
