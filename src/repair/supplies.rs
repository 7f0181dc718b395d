//! Keeps signals within their power domains. A gate on other rails may be switched off, or be at
//! another voltage.

use std::collections::BTreeSet;

use crate::netlist::{Chip, Instance, Net, Patch};

/// The names of the nets on a cell's power pins. A port and an operator have none.
type SupplyNets<'a> = BTreeSet<&'a str>;

/// A signal that leaves one set of rails for another.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Border<'a> {
    from: SupplyNets<'a>,
    to: SupplyNets<'a>,
}

pub struct Supplies<'a> {
    logic: Patch,
    /// Those of each net's driver.
    rails: Vec<SupplyNets<'a>>,
}

fn rails_of<'a>(chip: &'a Chip, instance: &Instance) -> SupplyNets<'a> {
    let pins = instance.terminals.iter().filter(|it| it.purpose.is_supply());
    pins.map(|pin| &*chip.wires[chip.wires[pin.wire].root].name).collect()
}

/// Whether the cells are connected to more than one set of rails.
pub fn has_domains(chip: &Chip) -> bool {
    let cells = chip.origins.iter().filter_map(|origin| origin.instance);
    let mut sets = cells.map(|id| rails_of(chip, &chip.instances[id])).filter(|it| !it.is_empty());
    sets.next().is_some_and(|first| sets.any(|other| other != first))
}

impl<'a> Supplies<'a> {
    pub fn new(chip: &'a Chip) -> Supplies<'a> {
        let sources = chip.sources.iter().map(|source| source.instance);
        let drivers = sources.chain(chip.origins.iter().map(|origin| origin.instance));
        let rails = drivers.map(|id| id.map(|id| rails_of(chip, &chip.instances[id])));
        Supplies { logic: Patch::none(chip), rails: rails.map(Option::unwrap_or_default).collect() }
    }

    /// Those that the paths to `root` cross. The paths end on no rails, as they start at a port.
    pub fn borders(&self, root: Net) -> BTreeSet<Border<'a>> {
        let mut borders = BTreeSet::new();
        let outside = SupplyNets::new();
        let mut cross = |from: &SupplyNets<'a>, to: &SupplyNets<'a>| {
            if from != to {
                borders.insert(Border { from: from.clone(), to: to.clone() });
            }
        };
        cross(&self.rails[root], &outside);
        for net in self.logic.cone([root]) {
            for &input in self.logic.inputs(net) {
                cross(&self.rails[input], &self.rails[net]);
            }
        }
        borders
    }
}
