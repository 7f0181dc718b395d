//! Finds how to work a flip-flop: its clock and edge, its data, and the levels of its other inputs.

use super::Cell;
use crate::logic::Function;
use crate::netlist::Kind;
use crate::tech::read::{Schematic, Subcircuit};
use crate::tech::skip::SkipReason;
use crate::tech::transistors::infer::InferredLogic;
use crate::tech::transistors::pins::{self, Role};
use crate::tech::transistors::switch::SwitchNetwork;
use crate::tech::transistors::toggle::{Toggle, explore};

/// A cell that holds state, with its transistors or why they cannot be simulated.
#[derive(Clone, Debug)]
pub struct SequentialCell {
    pub name: String,
    pub cell: Result<Cell, String>,
}

#[derive(Clone, Copy, Debug)]
pub struct FlipFlop<'a> {
    /// Only its pins, transistors and area mean anything: it has no function.
    pub cell: &'a Cell,
    /// Indices into the cell's inputs.
    pub clock: usize,
    pub data: usize,
    /// The level to which the clock goes when it captures.
    pub edge: bool,
    /// The output that is watched, and whether it shows the complement of the data.
    pub output: usize,
    pub inverts: bool,
    /// A bit for each input: the levels at which the others leave it alone.
    levels: usize,
}

/// The pins of a cell that holds state. Its outputs get a constant in place of a function.
pub(in crate::tech) fn pins(
    subcircuit: &Subcircuit,
    flat: &Schematic,
    hints: &[Option<Role>],
    network: &SwitchNetwork,
) -> InferredLogic {
    let nets: Vec<usize> = flat.external.iter().map(|&(_, node)| network.net_of[node]).collect();
    let roles = pins::roles(network, &nets, hints);
    let having = |role: Role| {
        subcircuit.ports.iter().zip(&roles).filter(move |pin| *pin.1 == role).map(|it| it.0.clone())
    };
    let none = Function::new(0, |_| false);
    let output = |pin: String| Kind::new(subcircuit.name.clone(), Vec::new(), pin, none);
    InferredLogic {
        inputs: having(Role::Input).collect(),
        outputs: having(Role::Output).map(output).collect(),
        roles,
    }
}

impl SequentialCell {
    pub(in crate::tech) fn new(
        name: &str,
        cell: Result<Cell, SkipReason>,
    ) -> Result<SequentialCell, SkipReason> {
        let cell = match cell {
            Ok(cell) => Ok(cell),
            Err(SkipReason::Skip(_, reason)) => Err(reason),
            Err(fatal) => return Err(fatal),
        };
        Ok(SequentialCell { name: name.into(), cell })
    }

    pub(in crate::tech) fn area_um2(&self) -> f64 {
        self.cell.as_ref().map_or(f64::MAX, |cell| cell.area_um2)
    }

    pub(in crate::tech) fn flip_flop(&self) -> Result<FlipFlop<'_>, String> {
        let name = &self.name;
        let cell =
            self.cell.as_ref().map_err(|why| format!("{name} cannot be simulated: {why}"))?;
        let net = |output: usize| cell.network.net_of[cell.node(&format!("o{output}"))];
        let outputs: Vec<usize> = (0..cell.outputs.len()).map(net).collect();
        let toggles = explore(&cell.network, &outputs)
            .ok_or_else(|| format!("{name} has too many inputs or states to find its clock"))?;
        // A scan input captures as well as the data does, so the usual name decides.
        let rank = |it: &FlipFlop| (!cell.inputs[it.data].eq_ignore_ascii_case("d"), it.inverts);
        FlipFlop::wirings(cell).filter(|it| it.captures(&toggles)).min_by_key(rank).ok_or_else(|| {
            format!(
                "{name} holds state, but no edge of one input was found to capture another: it is \
                 a latch or a clock gate, or it works by the strength of its transistors"
            )
        })
    }
}

impl<'a> FlipFlop<'a> {
    /// Every way in which the pins might be meant.
    fn wirings(cell: &'a Cell) -> impl Iterator<Item = FlipFlop<'a>> {
        let count = cell.inputs.len();
        let pairs = (0..count).flat_map(move |clock| (0..count).map(move |data| (clock, data)));
        pairs.filter(|(clock, data)| clock != data).flat_map(move |(clock, data)| {
            let rows = (0..1 << count).filter(move |row| row & (1 << clock | 1 << data) == 0);
            rows.flat_map(move |levels| {
                (0..4 * cell.outputs.len()).map(move |way| {
                    let output = way / 4;
                    let edge = way & 1 == 0;
                    let inverts = way & 2 != 0;
                    FlipFlop { cell, clock, data, edge, output, inverts, levels }
                })
            })
        })
    }

    /// Whether the edge takes the output to either value of the data, and nothing else moves it.
    fn captures(&self, toggles: &[Toggle]) -> bool {
        let free = 1 << self.clock | 1 << self.data;
        let mut moved = [false; 2];
        let mut own =
            toggles.iter().filter(|it| it.row & !free == self.levels && free >> it.pin & 1 == 1);
        own.all(|toggle| {
            let level = |pin: usize| toggle.row >> pin & 1 == 1;
            let before = toggle.before[self.output];
            let after = toggle.after[self.output];
            moved[usize::from(after)] |= before != after;
            let is_edge = toggle.pin == self.clock && level(self.clock) == self.edge;
            after == if is_edge { level(self.data) != self.inverts } else { before }
        }) && moved == [true; 2]
    }

    /// The inputs other than clock and data, each with the level at which it is held.
    pub fn controls(&self) -> impl Iterator<Item = (usize, bool)> {
        let others = (0..self.cell.inputs.len()).filter(|&it| it != self.clock && it != self.data);
        others.map(|pin| (pin, self.levels >> pin & 1 == 1))
    }
}
