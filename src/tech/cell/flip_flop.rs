//! Finds how to work a flip-flop: its clock and edge, its data, and the levels of its other inputs.

use super::Cell;
use crate::tech::skip::SkipReason;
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

        let toggles = explore(&cell.network, &cell.output_nets())
            .ok_or_else(|| format!("{name} has too many inputs or states to find its clock"))?;
        // A scan input captures as well as the data does, so the usual name decides.
        let rank = |wiring: &FlipFlop| {
            let is_named_d = cell.inputs[wiring.data].eq_ignore_ascii_case("d");
            (!is_named_d, wiring.inverts)
        };
        let capturing =
            FlipFlop::wirings(cell).into_iter().filter(|wiring| wiring.captures(&toggles));
        capturing.min_by_key(rank).ok_or_else(|| {
            format!(
                "{name} holds state, but no edge of one input was found to capture another: it \
                 is a latch or a clock gate, or it works by the strength of its transistors"
            )
        })
    }
}

impl<'a> FlipFlop<'a> {
    /// Every choice of clock, data, levels of the other inputs, output, sense and edge.
    fn wirings(cell: &'a Cell) -> Vec<FlipFlop<'a>> {
        let count = cell.inputs.len();
        let mut wirings = Vec::new();
        for clock in 0..count {
            for data in (0..count).filter(|&data| data != clock) {
                let free = 1 << clock | 1 << data;
                for levels in (0..1 << count).filter(|row| row & free == 0) {
                    for output in 0..cell.outputs.len() {
                        for inverts in [false, true] {
                            let wiring = |edge| FlipFlop {
                                cell,
                                clock,
                                data,
                                edge,
                                output,
                                inverts,
                                levels,
                            };
                            wirings.extend([wiring(true), wiring(false)]);
                        }
                    }
                }
            }
        }
        wirings
    }

    /// Whether the edge takes the output to either value of the data, and nothing else moves it.
    fn captures(&self, toggles: &[Toggle]) -> bool {
        let free = 1 << self.clock | 1 << self.data;
        let is_relevant =
            |toggle: &&Toggle| toggle.row & !free == self.levels && free >> toggle.pin & 1 == 1;
        let mut moved_to = [false; 2];
        for toggle in toggles.iter().filter(is_relevant) {
            let before = toggle.before[self.output];
            let after = toggle.after[self.output];
            let is_edge = toggle.pin == self.clock && toggle.level(self.clock) == self.edge;
            let expected = if is_edge { toggle.level(self.data) != self.inverts } else { before };
            if after != expected {
                return false;
            }
            moved_to[usize::from(after)] |= before != after;
        }
        moved_to == [true; 2]
    }

    /// The inputs other than clock and data, each with the level at which it is held.
    pub fn controls(&self) -> impl Iterator<Item = (usize, bool)> {
        let others =
            (0..self.cell.inputs.len()).filter(|&pin| pin != self.clock && pin != self.data);
        others.map(|pin| (pin, self.levels >> pin & 1 == 1))
    }
}
