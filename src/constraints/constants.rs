//! What ties and `set_case_analysis` hold constant, and so which pins can pass a clock.

use std::collections::BTreeMap;

use super::point::Point;
use crate::logic::Trit;
use crate::netlist::{Chip, GateId};

pub struct Constants<'a> {
    chip: &'a Chip,
    held: &'a BTreeMap<Point, bool>,
    /// For each net, with M for whatever can change.
    values: Vec<Trit>,
}

impl<'a> Constants<'a> {
    pub fn new(
        chip: &'a Chip,
        ties: &[Option<bool>],
        held: &'a BTreeMap<Point, bool>,
    ) -> Constants<'a> {
        let input: Vec<Trit> = ties.iter().map(|tie| tie.map_or(Trit::M, Trit::from)).collect();
        if held.is_empty() {
            return Constants { chip, held, values: chip.logic.evaluate(&input) };
        }
        // As `Netlist::evaluate`, but a constant on a pin overrides the net that the pin is on.
        let mut constants = Constants { chip, held, values: input };
        for gate in chip.logic.gates.indices() {
            let pins: Vec<Trit> = Point::on_gate(chip, gate).map(|pin| constants.at(pin)).collect();
            constants.values.push(chip.logic.kind_of(gate).function.closure(&pins));
        }
        constants
    }

    fn at(&self, point: Point) -> Trit {
        match point.upstream(self.chip).find_map(|point| self.held.get(&point)) {
            Some(&value) => value.into(),
            None => point.net(self.chip).map_or(Trit::Zero, |net| self.values[net]),
        }
    }

    pub fn can_change(&self, point: Point) -> bool {
        self.at(point) == Trit::M
    }

    /// The pins that the gate still depends on.
    pub fn live_pins(&self, gate: GateId) -> Vec<Point> {
        let function = &self.chip.logic.kind_of(gate).function;
        let pins: Vec<Point> = Point::on_gate(self.chip, gate).collect();
        let values: Vec<Trit> = pins.iter().map(|&pin| self.at(pin)).collect();
        let fits = |&row: &usize| {
            (0..pins.len()).all(|pin| values[pin].covers(Trit::from(row >> pin & 1 == 1)))
        };
        // The rows of its truth table that the constants allow.
        let rows: Vec<usize> = (0..1 << pins.len()).filter(fits).collect();
        let matters = |&pin: &usize| {
            values[pin] == Trit::M
                && rows.iter().any(|&row| function.at(row) != function.at(row ^ 1 << pin))
        };
        (0..pins.len()).filter(matters).map(|pin| pins[pin]).collect()
    }
}
