//! Builds the netlist of a circuit that is cut: the gates that stay, in topological order.

use index_vec::{IndexVec, index_vec};

use super::ports::SignalPorts;
use super::wires::{DriverKind, Wires};
use crate::input::InputError;
use crate::netlist::{Builder, ByGate, GateOrigin, Net, Netlist, Place, Wire, some_of};

pub struct SortedLogic {
    pub logic: Netlist,
    /// `None` for a wire that the logic does not use.
    pub nets: IndexVec<Wire, Option<Net>>,
    pub origins: ByGate<GateOrigin>,
}

impl Wires {
    pub fn sort_logic(&self, name: &str, ports: &SignalPorts) -> Result<SortedLogic, InputError> {
        let output_wires = || ports.outputs.iter().flat_map(|port| port.nets.iter().copied());
        let kept = self.gates.iter().filter(|gate| gate.is_kept).map(|gate| gate.output);
        let mut is_live: IndexVec<Wire, bool> = index_vec![false; self.names.len()];
        for wire in self.sorted(kept.chain(output_wires()))? {
            is_live[wire] = true;
        }
        let live_gates = self.gates.iter().map(|gate| gate.output).filter(|&wire| is_live[wire]);

        let mut builder = Builder::new(name);
        let mut nets: IndexVec<Wire, Option<Net>> = index_vec![None; self.names.len()];
        let mut origins = ByGate::new();
        for port in &ports.inputs {
            for (&wire, net) in port.nets.iter().zip(builder.input(&port.name, port.range)) {
                nets[wire] = Some(net);
            }
        }
        for wire in self.sorted(live_gates.chain(output_wires()))? {
            let driver = self.drivers[wire].as_ref().expect("sorted wires are driven");
            let pins: Vec<Net> = driver.inputs.iter().filter_map(|&input| nets[input]).collect();
            match &driver.kind {
                DriverKind::Port | DriverKind::Cut => {}
                DriverKind::Alias | DriverKind::Supply => nets[wire] = Some(pins[0]),
                DriverKind::Gate(kind, instance) => {
                    origins.push(GateOrigin {
                        place: Some(driver.place.clone()),
                        instance: *instance,
                        inputs: driver.inputs.clone(),
                    });
                    nets[wire] = Some(builder.gate(kind, &pins, Some(self.names[wire].clone())));
                }
            }
        }
        for port in &ports.outputs {
            let bits = port.nets.iter().filter_map(|&wire| nets[wire]).collect();
            builder.output(&port.name, port.range, bits);
        }
        Ok(SortedLogic { logic: builder.finish(), nets, origins })
    }

    /// `roots` in their order, each after all that it depends on. Chains can be as long as the
    /// circuit, so the search keeps its own stack.
    fn sorted(&self, roots: impl Iterator<Item = Wire>) -> Result<Vec<Wire>, InputError> {
        let mut sorted = Vec::new();
        let mut is_done = IndexVec::<Wire, _>::from(vec![false; self.names.len()]);
        let mut was_entered = is_done.clone();
        for root in roots {
            if is_done[root] {
                continue;
            }
            let mut path = vec![root];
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
