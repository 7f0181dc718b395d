//! Cuts combinational loops, so that a ring oscillator or a latch of gates spoils no other logic.

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};

use super::wires::{DriverKind, Wires};
use crate::input::InputError;
use crate::netlist::{Body, Instance, Master, Purpose, Terminal, Wire, some_of};

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Unvisited,
    /// On the path of the search, at this depth.
    Open(usize),
    /// Left behind, or cut.
    Closed,
}

/// A gate on the path of the search, and how many of its inputs have been followed.
struct SearchFrame {
    wire: Wire,
    followed: usize,
}

impl Wires {
    /// Makes one net of each loop a source, and the output of its gate an endpoint.
    pub fn cut_loops(&mut self) -> Result<(), InputError> {
        let cuts = self.find_cuts();
        if cuts.is_empty() {
            return Ok(());
        }
        let pins = [("IN", Purpose::Input), ("OUT", Purpose::Output)];
        let master = Arc::new(Master::new("combinational loop", Body::Loop, pins));
        let mut moved: IndexVec<Wire, Wire> = self.names.indices().collect();
        for wire in cuts {
            let name = format!("{}~loop", self.names[wire]);
            let driver = self.drivers[wire].take().expect("a gate drives each cut");
            let place = driver.place.clone();
            let end = self.add(name.clone())?;
            self.drivers[end] = Some(driver);
            self.roots.push(end);
            moved[wire] = end;
            let terminal = |pin: &str, purpose: Purpose, wire: Wire| Terminal {
                pin: pin.into(),
                index: None,
                purpose,
                wire,
            };
            let terminals =
                vec![terminal("IN", Purpose::Input, end), terminal("OUT", Purpose::Output, wire)];
            let cut = self.instances.push(Instance {
                name,
                master: Arc::clone(&master),
                terminals,
                place,
            });
            self.launch(wire, cut)?;
        }
        for gate in &mut self.gates {
            gate.output = moved[gate.output];
        }
        Ok(())
    }

    fn gate_inputs(&self, wire: Wire) -> &[Wire] {
        match &self.drivers[wire] {
            Some(driver) if matches!(driver.kind, DriverKind::Gate(..)) => &driver.inputs,
            _ => &[],
        }
    }

    /// Each net that a depth-first search meets while it is still on its path. Every loop has one.
    fn find_cuts(&mut self) -> Vec<Wire> {
        let mut visits: IndexVec<Wire, Visit> = index_vec![Visit::Unvisited; self.names.len()];
        let mut cuts = Vec::new();
        for start in self.gates.iter().map(|gate| gate.output) {
            if visits[start] != Visit::Unvisited {
                continue;
            }
            visits[start] = Visit::Open(0);
            let mut path = vec![SearchFrame { wire: start, followed: 0 }];
            while let Some(step) = path.last_mut() {
                let Some(&input) = self.gate_inputs(step.wire).get(step.followed) else {
                    visits[step.wire] = Visit::Closed;
                    path.pop();
                    continue;
                };
                step.followed += 1;
                let input = self.roots[input];
                match visits[input] {
                    Visit::Unvisited => {
                        visits[input] = Visit::Open(path.len());
                        path.push(SearchFrame { wire: input, followed: 0 });
                    }
                    Visit::Open(depth) => {
                        visits[input] = Visit::Closed;
                        cuts.push(input);
                        let members = path[depth..].iter().rev().map(|step| &self.names[step.wire]);
                        let place =
                            self.drivers[input].as_ref().map_or(&self.place, |it| &it.place);
                        let name = &self.names[input];
                        self.notes.loops.push(format!(
                            "{name} at {} (through {})",
                            place.brief(),
                            some_of(members)
                        ));
                    }
                    Visit::Closed => {}
                }
            }
        }
        cuts
    }
}
