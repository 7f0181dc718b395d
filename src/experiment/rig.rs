//! A circuit in a technology, ready to be wired into decks.

use std::collections::BTreeSet;

use super::circuit::Circuit;
use super::mismatch::Mismatch;
use super::pace::{Corner, Pace};
use crate::logic::Trit;
use crate::netlist::{Kind, Net};
use crate::spice::{Conditions, Deck};
use crate::tech::{Cell, Fidelity};

/// A pin outside the deck stands as this share of an inverter's. Real pins are no smaller, and too
/// little capacitance only exaggerates a glitch.
const ABSENT_PIN: f64 = 0.5;

#[derive(Clone, Copy)]
pub struct Rig<'a> {
    pub corner: Corner<'a>,
    pub pace: Pace,
    pub circuit: &'a Circuit,
    pub mismatch: Option<Mismatch>,
}

pub fn node(net: Net) -> String {
    format!("n{net}")
}

impl<'a> Corner<'a> {
    /// The cell behind a gate of a mapped circuit.
    pub fn cell_of(&self, kind: &Kind) -> &'a Cell {
        self.tech.library.cell(&kind.name).expect("mapping gives only the library's cells")
    }
}

/// The nodes for a cell of which only the output `kind` is used; the others dangle.
pub fn terminals(
    cell: &Cell,
    kind: &Kind,
    inputs: impl Iterator<Item = String>,
    output: &str,
) -> Vec<String> {
    let outputs = cell.outputs.iter().enumerate().map(|(index, other)| {
        if other.output == kind.output { output.into() } else { format!("{output}_{index}") }
    });
    inputs.chain(outputs).collect()
}

impl<'a> Rig<'a> {
    pub fn conditions(&self) -> Conditions {
        self.corner.conditions
    }

    /// The nets that `gates` (in ascending order) read and do not drive.
    pub fn boundary(&self, gates: &[usize]) -> BTreeSet<Net> {
        let read =
            gates.iter().flat_map(|&gate| self.circuit.netlist.gates[gate].inputs.iter().copied());
        read.filter(|&net| {
            self.circuit.netlist.driver(net).is_none_or(|gate| gates.binary_search(&gate).is_err())
        })
        .collect()
    }

    /// Places one gate, with its own mismatch if any, and returns the instance's name.
    pub fn place(&self, deck: &mut Deck<'a>, gate: usize, nodes: &[String]) -> String {
        let cell: &Cell = self.corner.cell_of(self.circuit.netlist.kind_of(gate));
        match self.mismatch {
            Some(mismatch) => deck.place(cell, nodes, Some(&mut mismatch.of_gate(gate))),
            None => deck.place(cell, nodes, None),
        }
    }

    /// Places `gates` (in ascending order) with their loads, starting from the values `rest`.
    /// Nets at the boundary are held there, except the `driven` ones, which the caller connects.
    pub fn wire(
        &self,
        gates: &[usize],
        rest: &[bool],
        driven: &[Net],
        fidelity: Fidelity,
    ) -> Deck<'a> {
        let circuit: &Circuit = self.circuit;
        let mut deck: Deck = self.corner.deck(fidelity);
        for net in self.boundary(gates).into_iter().filter(|net| !driven.contains(net)) {
            deck.hold(&node(net), self.conditions().rail_v(rest[net]));
        }
        for &gate in gates {
            let (kind, net): (&Kind, Net) =
                (circuit.netlist.kind_of(gate), circuit.netlist.net_of(gate));
            let (cell, pins): (&Cell, &[Net]) =
                (self.corner.cell_of(kind), &circuit.netlist.gates[gate].inputs);
            let nodes: Vec<String> =
                terminals(cell, kind, pins.iter().map(|&pin| node(pin)), &node(net));
            let instance: String = self.place(&mut deck, gate, &nodes);
            let absent = circuit.readers[net]
                .iter()
                .filter(|reader| gates.binary_search(&reader.0).is_err());
            deck.capacitor(
                &node(net),
                circuit.wire_f(net) + absent.count() as f64 * ABSENT_PIN * self.pace.pin_f,
            );
            if !driven.contains(&net) {
                deck.guess(&node(net), rest[net]);
            }
            deck.guess_inside(
                &instance,
                cell,
                &pins.iter().map(|&pin| Trit::from(rest[pin])).collect::<Vec<Trit>>(),
            );
        }
        deck
    }

    /// The opening comments of a saved deck of `gates`: what it is, and which node is which port.
    pub fn notes(&self, title: String, gates: &[usize]) -> Vec<String> {
        let circuit: &Circuit = self.circuit;
        let mut notes: Vec<String> = vec![title, self.corner.describe()];
        notes.push(format!(
            "{} of the {} gates of {}.",
            gates.len(),
            circuit.cells().len(),
            circuit.netlist.name
        ));
        notes.extend(
            self.mismatch
                .map(|drawn| format!("Mismatch sample {} of seed {}.", drawn.sample, drawn.seed)),
        );
        for port in circuit.netlist.inputs.iter().chain(&circuit.netlist.outputs) {
            let nodes: Vec<String> = port.nets.iter().map(|&net| node(net)).collect();
            notes.push(format!("{} = {}", port.name, nodes.join(" ")));
        }
        notes
    }
}
