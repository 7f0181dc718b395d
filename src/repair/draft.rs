//! The patch while it is worked on, with what must stay in it.

use std::collections::{BTreeSet, HashMap};

use rustc_hash::FxHashSet;

use super::edges::Gates;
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
    fn gate(&self, net: usize) -> Option<(Function, Vec<usize>)> {
        let driver = self.drivers[net].as_ref()?;
        Some((driver.kind.function, driver.inputs.iter().map(|it| it.index()).collect()))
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
        origin.instance.into_iter().for_each(|it| gates_of.entry(it).or_default().push(gate));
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
            anchors.extend(chip.wires[terminal.wire].net.filter(|_| !is_movable));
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
            self.patch.inputs(net).iter().for_each(|&input| readers[input].push(net));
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
        let is_home = |gate: GateId| self.chip.logic.net_of(gate) == to;
        let is_loose = |_| self.chip.submodules.is_empty();
        !self.anchors.contains(&from) && driver.old.is_none_or(|it| is_home(it) || is_loose(it))
    }

    /// Each join gives way to the gate behind it, or has its readers moved, or becomes what
    /// `buffer` makes.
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
            let (gone, stays) = if self.can_move(from, net)
                && (readers[from].is_empty() || is_new && !is_cut && is_free(from))
            {
                let moved = self.patch.drivers[from].take();
                for &input in moved.iter().flat_map(|driver| &driver.inputs) {
                    readers[input].iter_mut().filter(|it| **it == from).for_each(|it| *it = net);
                }
                self.patch.drivers[net] = moved;
                (from, net)
            } else if !self.anchors.contains(&net) && is_free(net) {
                self.patch.drivers[net] = None;
                (net, from)
            } else {
                self.patch.drivers[net] = Some(buffer(&mut self.patch, from));
                readers.resize(self.patch.drivers.len(), Vec::new());
                let first = std::iter::once(net).chain(self.patch.inputs(net).to_vec());
                readers[from].extend(first.filter(|&it| self.patch.inputs(it) == [from]));
                continue;
            };
            for reader in std::mem::take(&mut readers[gone]) {
                let pin = self.patch.inputs(reader).iter().position(|&it| it == gone);
                self.patch.rewire(reader, pin.expect("it is listed for each pin"), stays);
                readers[stays].push(reader);
            }
        }
    }
}
