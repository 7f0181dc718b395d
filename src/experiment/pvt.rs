//! Process, voltage and temperature.

use crate::engine::Engine;
use crate::netlist::Kind;
use crate::spice::{Conditions, Deck};
use crate::tech::{Cell, Fidelity, Technology};

/// A technology under given conditions.
#[derive(Clone, Copy)]
pub struct Pvt<'a> {
    pub tech: &'a Technology,
    pub conditions: Conditions,
}

impl<'a> Pvt<'a> {
    /// The cell behind a gate of a mapped circuit.
    pub fn cell_of(&self, kind: &Kind) -> &'a Cell {
        self.tech.library.cell(&kind.name).expect("mapping gives only the library's cells")
    }

    pub fn deck(&self, fidelity: Fidelity) -> Deck<'a> {
        Deck::new(self.tech, self.conditions, fidelity)
    }

    /// What was assumed, replaced or ignored in reading the models and the cells of `kinds`.
    pub fn assumptions<'k>(&self, kinds: impl IntoIterator<Item = &'k Kind>) -> Vec<String> {
        self.tech.notes(kinds.into_iter().filter_map(|kind| self.tech.library.cell(&kind.name)))
    }

    /// The assumptions, and what ngspice has warned of so far.
    pub fn notes<'k>(
        &self,
        engine: &Engine,
        kinds: impl IntoIterator<Item = &'k Kind>,
    ) -> Vec<String> {
        [self.assumptions(kinds), engine.warnings()].concat()
    }

    /// One line for the head of a deck.
    pub fn describe(&self) -> String {
        let Conditions { vdd_v, temp_c, .. } = self.conditions;
        let tech = self.tech;
        format!(
            "Cells: {}. Models: {}, corner {}. {vdd_v} V, {temp_c} C.",
            tech.library.label, tech.model_label, tech.corner_label
        )
    }
}
