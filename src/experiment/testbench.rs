//! A circuit in a technology, ready to be wired into decks.

use std::collections::BTreeSet;

use super::circuit::Circuit;
use super::fo4::Fo4;
use super::pvt::Pvt;
use super::variation::Variation;
use crate::logic::Trit;
use crate::netlist::{GateId, Kind, Net, Netlist, Reader};
use crate::spice::{Conditions, Deck, Timebase};
use crate::tech::{Cell, Fidelity};

/// Near its rail a pin has less capacitance than over a whole edge, but no less than this share.
const LEAST_PIN: f64 = 0.5;

/// Each guess costs ngspice a pass over all nodes. In a deck of more gates, a cell with inner stages
/// gets guesses for those alone.
const MANY_GATES: usize = 100;

/// How far a skimmed transient loosens its time steps.
struct Stride {
    /// The factor by which the limit on a step grows.
    step_factor: f64,
    /// ngspice's allowance for truncation error.
    trtol: u8,
}

/// Edges have corners to land on, so the error alone keeps steps short. The limit stays below an edge,
/// so that a step ends in each rest.
const EDGES_STRIDE: Stride = Stride { step_factor: 4.0, trtol: 2 };
/// A long step could pass over the swing of a smooth wave, so there the limit keeps them short.
const SMOOTH_STRIDE: Stride = Stride { step_factor: 1.0, trtol: 4 };
/// The charge tolerance of a skimmed transient, as a share of an inverter's input charge.
const SKIMMED_CHARGE: f64 = 0.6;

#[derive(Clone, Copy)]
pub struct Testbench<'a> {
    pub pvt: Pvt<'a>,
    pub fo4: Fo4,
    pub circuit: &'a Circuit,
    pub variation: Option<Variation>,
}

/// A node inside a cell that can still be on its way when the cell's outputs are at rest.
pub struct HiddenNode {
    pub gate: GateId,
    /// Its name in the cell.
    pub label: String,
    /// Its name in the deck.
    pub node: String,
}

/// A deck that still lacks its analysis, and the nodes in it that are worth watching.
pub struct WatchedDeck<'a> {
    pub deck: Deck<'a>,
    pub watch: Vec<String>,
}

pub fn node(net: Net) -> String {
    format!("n{net}")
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

/// The nodes for the cell whose outputs are `gates`.
pub fn instance_nodes(
    cell: &Cell,
    netlist: &Netlist,
    gates: &[GateId],
    name: impl Fn(Net) -> String,
) -> Vec<String> {
    let inputs = &netlist.gates[gates[0]].inputs;
    let first = gates[0];
    let pins = inputs.iter().map(|&pin| name(pin));
    let mut nodes = terminals(cell, netlist.kind_of(first), pins, &name(netlist.net_of(first)));
    for (node, output) in nodes[inputs.len()..].iter_mut().zip(&cell.outputs) {
        if let Some(&gate) =
            gates.iter().find(|&&gate| netlist.kind_of(gate).output == output.output)
        {
            *node = name(netlist.net_of(gate));
        }
    }
    nodes
}

impl<'a> Testbench<'a> {
    pub fn conditions(&self) -> Conditions {
        self.pvt.conditions
    }

    /// Halves the work of a transient, in which most gates are at rest at any time. That moves a delay
    /// by about one per cent, and seldom by two.
    pub fn screen(&self, deck: &mut Deck) {
        deck.relax(self.fo4.pin_f * self.conditions().vdd_v / self.fo4.delay_s);
    }

    /// [`Testbench::screen`] with longer time steps, which saves another quarter. A glitch may be off by a fifth,
    /// and a pulse that only just forms by more.
    pub fn skim(&self, deck: &mut Deck, time: &mut Timebase, is_smooth: bool) {
        self.screen(deck);
        let Stride { step_factor, trtol } = if is_smooth { SMOOTH_STRIDE } else { EDGES_STRIDE };
        deck.stride(SKIMMED_CHARGE * self.fo4.pin_f * self.conditions().vdd_v, trtol);
        time.max_step_s *= step_factor;
    }

    /// The nets that `gates` (in ascending order) read and do not drive.
    pub fn boundary(&self, gates: &[GateId]) -> BTreeSet<Net> {
        let read =
            gates.iter().flat_map(|&gate| self.circuit.netlist.gates[gate].inputs.iter().copied());
        read.filter(|&net| {
            self.circuit.netlist.driver(net).is_none_or(|gate| gates.binary_search(&gate).is_err())
        })
        .collect()
    }

    /// Places one gate, with its own mismatch if any, and returns the instance's name.
    pub fn place(&self, deck: &mut Deck<'a>, gate: GateId, nodes: &[String]) -> String {
        let cell = self.cell_of(gate);
        match self.variation {
            Some(mismatch) => deck.place(
                cell,
                nodes,
                Some(&mut mismatch.of_gate(self.circuit.instances[gate][0])),
            ),
            None => deck.place(cell, nodes, None),
        }
    }

    /// Places `gates` (in ascending order) with their loads, starting from the values `rest`.
    /// Nets at the boundary are held there, except the `driven` ones, which the caller connects.
    ///
    /// A reader that is left out stands as a capacitor. Where `input` is given, the nets that are
    /// stable on it stay near their rail, where such a pin has less capacitance.
    pub fn wire(
        &self,
        gates: &[GateId],
        rest: &[bool],
        driven: &[Net],
        fidelity: Fidelity,
        input: Option<&[Trit]>,
    ) -> Deck<'a> {
        let circuit = self.circuit;
        let values: Option<Vec<Trit>> = input.map(|input| circuit.netlist.evaluate(input));
        let mut deck = self.pvt.deck(fidelity);
        for net in self.boundary(gates).into_iter().filter(|net| !driven.contains(net)) {
            deck.hold(&node(net), self.conditions().rail_v(rest[net]));
        }
        for &gate in gates {
            let cell = self.cell_of(gate);
            let net = circuit.netlist.net_of(gate);
            let instance = self.place_once(&mut deck, gate, gates);
            let is_stable = values.as_ref().is_some_and(|values| values[net] != Trit::M);
            deck.capacitor(&node(net), self.lumped_load_f(net, gates, is_stable));
            let stages = if gates.len() > MANY_GATES { cell.stage_nodes() } else { Vec::new() };
            if !driven.contains(&net) && stages.is_empty() {
                deck.guess(&node(net), rest[net]);
            }
            let Some(instance) = instance else { continue };
            let pins = circuit.netlist.gates[gate].inputs.iter();
            let pattern: Vec<Trit> = pins.map(|&pin| Trit::from(rest[pin])).collect();
            for (label, value) in cell.node_values(&pattern) {
                if stages.is_empty() || stages.contains(&label) {
                    deck.guess(&format!("{instance}.{label}"), value);
                }
            }
        }
        deck
    }

    /// The outputs of the cell of `gate` that are among `gates`. The first stands for the cell.
    fn outputs_among(&self, gate: GateId, gates: &[GateId]) -> Vec<GateId> {
        let outputs = self.circuit.instances[gate].iter().copied();
        outputs.filter(|output| gates.binary_search(output).is_ok()).collect()
    }

    /// Places the cell of `gate` and returns its name, unless an earlier output has placed it.
    fn place_once(&self, deck: &mut Deck<'a>, gate: GateId, gates: &[GateId]) -> Option<String> {
        let outputs = self.outputs_among(gate, gates);
        if outputs[0] != gate {
            return None;
        }
        let nodes = instance_nodes(self.cell_of(gate), &self.circuit.netlist, &outputs, node);
        Some(self.place(deck, gate, &nodes))
    }

    /// The wire of `net`, and the pins of its readers that are not among `gates`.
    fn lumped_load_f(&self, net: Net, gates: &[GateId], is_stable: bool) -> f64 {
        let absent = self.circuit.pins(net).filter(|it| gates.binary_search(&it.gate).is_err());
        let absent_f: f64 = absent.map(|reader| self.pin_f(reader)).sum();
        let share = if is_stable { LEAST_PIN } else { 1.0 };
        self.circuit.wire_f(net, self.pvt.tech.loads) + share * absent_f
    }

    pub fn cell_of(&self, gate: GateId) -> &'a Cell {
        self.pvt.cell_of(self.circuit.netlist.kind_of(gate))
    }

    /// A reader's capacitance over a whole edge, from the inverter's by the area of their gates.
    pub fn pin_f(&self, reader: &Reader) -> f64 {
        self.fo4.gate_f_m2 * self.cell_of(reader.gate).gate_area_m2(reader.pin.index())
    }

    /// The least capacitance that a net's wire and readers have.
    pub fn least_load_f(&self, net: Net) -> f64 {
        let pins_f: f64 = self.circuit.pins(net).map(|reader| self.pin_f(reader)).sum();
        self.circuit.wire_f(net, self.pvt.tech.loads) + LEAST_PIN * pins_f
    }

    /// The hidden nodes of the cells that [`Testbench::wire`] places for `gates`.
    pub fn hidden_nodes(&self, gates: &[GateId]) -> Vec<HiddenNode> {
        let placed = gates.iter().filter(|&&gate| self.outputs_among(gate, gates)[0] == gate);
        let mut nodes: Vec<HiddenNode> = Vec::new();
        for (index, &gate) in placed.enumerate() {
            for label in self.cell_of(gate).hidden_nodes() {
                let node = format!("{}.{label}", Deck::instance(index));
                nodes.push(HiddenNode { gate, label, node });
            }
        }
        nodes
    }

    /// The opening comments of a saved deck of `gates`: what it is, and which node is which port.
    pub fn notes(&self, title: String, gates: &[GateId]) -> Vec<String> {
        let circuit = self.circuit;
        let mut notes = vec![title, self.pvt.describe()];
        notes.push(format!(
            "{} of the {} gates of {}.",
            gates.len(),
            circuit.cells().len(),
            circuit.netlist.name
        ));
        if let Some(Variation { sample, seed, .. }) = self.variation {
            notes.push(format!("Mismatch sample {sample} of seed {seed}."));
        }
        for port in circuit.netlist.inputs.iter().chain(&circuit.netlist.outputs) {
            let nodes: Vec<String> = port.nets.iter().map(|&net| node(net)).collect();
            notes.push(format!("{} = {}", port.name, nodes.join(" ")));
        }
        notes
    }
}
