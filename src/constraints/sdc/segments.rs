//! Nets as a timing tool sees them: assignments merge names, and the pins of modules separate them.

use std::collections::HashMap;

use index_vec::{IndexVec, index_vec};

use crate::netlist::{Chip, DeclaredPort, Direction, Wire};

pub struct Segments {
    /// For each wire, the one of its net that all the others are assigned from.
    heads: IndexVec<Wire, Wire>,
    /// For the wire inside each pin of a module, the wire outside.
    outside: HashMap<Wire, Wire>,
}

impl Segments {
    pub fn new(chip: &Chip) -> Segments {
        let mut heads: IndexVec<Wire, Option<Wire>> = index_vec![None; chip.wires.len()];
        let mut outside: HashMap<Wire, Wire> = HashMap::new();
        let mut output_owners: HashMap<Wire, &str> = HashMap::new();
        for module in &chip.submodules {
            for DeclaredPort { direction, port } in &module.ports {
                for &wire in &port.nets {
                    match direction {
                        Direction::Input => {
                            heads[wire] = Some(wire);
                            outside.extend(chip.wires[wire].feeder.map(|feeder| (wire, feeder)));
                        }
                        Direction::Output => {
                            output_owners.insert(wire, &module.name);
                        }
                        // It is the very wire that it is connected to.
                        Direction::Inout => {}
                    }
                }
            }
        }
        for (wire, named) in chip.wires.iter_enumerated() {
            let is_inside =
                |owner: &str| named.name.strip_prefix(owner).is_some_and(|it| it.starts_with('.'));
            let leaves = |pin: &Wire| output_owners.get(pin).is_some_and(|it| !is_inside(it));
            if let Some(pin) = named.feeder.filter(leaves) {
                heads[wire] = Some(wire);
                outside.insert(pin, wire);
            }
        }
        let mut chain = Vec::new();
        for mut wire in chip.wires.indices() {
            while heads[wire].is_none() {
                heads[wire] = Some(wire);
                chain.push(wire);
                wire = chip.wires[wire].feeder.unwrap_or(wire);
            }
            let head = heads[wire];
            for link in chain.drain(..) {
                heads[link] = head;
            }
        }
        Segments { heads: heads.into_iter().flatten().collect(), outside }
    }

    /// Every path through the wire's net passes this wire.
    pub fn head(&self, wire: Wire) -> Wire {
        self.heads[wire]
    }

    /// The head of the net outside the pin of a module.
    pub fn head_outside(&self, pin: Wire) -> Option<Wire> {
        self.outside.get(&pin).map(|&wire| self.head(wire))
    }
}
