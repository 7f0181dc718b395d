//! One cell: its pins, functions, transistors and area, and its subcircuit in a deck.

pub mod area;
pub mod flip_flop;
mod layout;
pub mod resting;
pub mod stage_nets;
mod subcircuit;

use crate::logic::Trit;
use crate::netlist::Kind;
use crate::tech::devices::catalogue::Device;
use crate::tech::model::DeviceModel;
use crate::tech::names::is_special_purpose;
use crate::tech::notes::CellRemarks;
use crate::tech::read::Schematic;
use crate::tech::transistors::infer::InferredLogic;
use crate::tech::transistors::pins::{ExternalPin, Role, having};
use crate::tech::transistors::structure::Topology;
use crate::tech::transistors::switch::{Switch, SwitchNetwork};
use area::AreaSource;
use std::collections::BTreeSet;
use std::sync::OnceLock;

#[derive(Clone, Debug)]
pub struct Cell {
    pub name: String,
    pub inputs: Vec<String>,
    /// One for each output pin, named after the cell.
    pub outputs: Vec<Kind>,
    pub area_um2: f64,
    pub area_source: AreaSource,
    /// How its Liberty description differs from its transistors.
    pub disagreement: Option<String>,
    /// W/L at the first output, from [`SwitchNetwork::drive`].
    pub(in crate::tech) drive: f64,
    /// Meant for power or clock networks, so that mapping takes it only for want of another.
    pub(in crate::tech) is_special_purpose: bool,
    /// It is `dont_use`, or disagrees with Liberty, so that mapping takes it only by its name.
    pub(in crate::tech) is_barred: bool,
    pub(in crate::tech) remarks: CellRemarks,
    network: SwitchNetwork,
    devices: Vec<Device>,
    /// What the deck calls each node: `i0`, `o0`, `vdd`, `vss`, or `k0` for an internal one.
    labels: Vec<String>,
    /// What the user's file calls each drawn node.
    names: Vec<String>,
    topology: OnceLock<Topology>,
    /// For each ternary pattern and output, [`Cell::holds_firmly`]; filled when first asked for.
    firm: Vec<OnceLock<Vec<bool>>>,
    /// For each ternary pattern, the internal nodes at a rail; filled when first asked for.
    at_rails: Vec<OnceLock<Vec<(String, bool)>>>,
}

impl Cell {
    /// The `devices` are between the nodes of `flat`, and any further ones inside wrappers.
    /// The area is left to the library.
    pub(in crate::tech) fn new(
        logic: InferredLogic,
        pins: &[ExternalPin],
        flat: &Schematic,
        network: SwitchNetwork,
        devices: Vec<Device>,
    ) -> Cell {
        let InferredLogic { inputs, outputs } = logic;
        let name = outputs[0].name.clone();
        let first_output = having(pins, Role::Output).next();
        let patterns = 3_usize.pow(inputs.len() as u32);
        Cell {
            is_special_purpose: is_special_purpose(&name, &inputs),
            name,
            inputs,
            outputs,
            area_um2: 0.0,
            area_source: AreaSource::Proxy,
            disagreement: None,
            drive: first_output.map_or(0.0, |pin| network.drive(pin.net)),
            is_barred: false,
            remarks: flat.remarks.clone(),
            labels: deck_labels(pins, flat.node_count, &devices),
            names: drawn_names(pins, flat),
            network,
            devices,
            topology: OnceLock::new(),
            firm: vec![OnceLock::new(); patterns],
            at_rails: vec![OnceLock::new(); patterns],
        }
    }

    fn node(&self, label: &str) -> usize {
        self.labels.iter().position(|known| known == label).expect("one of the cell's own labels")
    }

    fn topology(&self) -> &Topology {
        self.topology.get_or_init(|| {
            let rail = |label: &String| match label.as_str() {
                "vdd" => Some(true),
                "vss" => Some(false),
                _ => None,
            };
            let rails: Vec<Option<bool>> = self.labels.iter().map(rail).collect();
            let inputs = (0..self.inputs.len()).map(|pin| self.node(&format!("i{pin}")));
            Topology::new(&self.devices, &rails, inputs.collect())
        })
    }

    /// The net of the switch network that has the node of this label.
    fn net(&self, label: &str) -> usize {
        self.network.net_of[self.node(label)]
    }

    fn output_nets(&self) -> Vec<usize> {
        (0..self.outputs.len()).map(|output| self.net(&format!("o{output}"))).collect()
    }

    pub(in crate::tech) fn switches(&self) -> &[Switch] {
        &self.network.switches
    }

    /// The place of an input pin, in any letter case.
    pub fn input(&self, pin: &str) -> Option<usize> {
        self.inputs.iter().position(|name| name.eq_ignore_ascii_case(pin))
    }

    pub fn output(&self, pin: &str) -> Option<usize> {
        self.outputs.iter().position(|kind| kind.output.eq_ignore_ascii_case(pin))
    }

    pub fn transistors(&self) -> usize {
        self.network.switches.len()
    }

    /// Of all transistors that an input pin gates.
    pub fn gate_area_m2(&self, pin: usize) -> f64 {
        let net = self.net(&format!("i{pin}"));
        let gated = self.switches().iter().filter(|switch| switch.gate == net);
        gated.map(|switch| switch.width_m * switch.length_m).sum()
    }

    /// The names of the drawn nodes that are no pin, each with its net.
    fn internal_nodes(&self) -> impl Iterator<Item = (&String, usize)> {
        let nodes = self.labels.iter().zip(self.network.net_of.iter().copied());
        nodes.filter(|(label, _)| label.starts_with('k'))
    }

    /// One internal node of each net between two stages: those that drive a transistor's gate.
    pub fn stage_nodes(&self) -> Vec<String> {
        let nodes = self.labels.iter().zip(&self.network.net_of);
        let mut seen: Vec<usize> =
            nodes.filter(|(label, _)| !label.starts_with('k')).map(|(_, &net)| net).collect();
        let mut stages = Vec::new();
        for (label, net) in self.internal_nodes() {
            if !seen.contains(&net) && self.network.is_gate(net) {
                seen.push(net);
                stages.push(label.clone());
            }
        }
        stages
    }

    /// The stage nodes that do not simply follow an output, and so can still be switching when
    /// the outputs have settled.
    pub fn hidden_nodes(&self) -> Vec<String> {
        let function = self.outputs[0].function;
        let follows = |node: &String| {
            let rows = function.patterns().filter(|pattern| !pattern.contains(&Trit::M));
            let alike: BTreeSet<Option<bool>> = rows
                .map(|row| {
                    Some(self.node_value(node, &row)? == (function.closure(&row) == Trit::One))
                })
                .collect();
            alike.len() == 1 && !alike.contains(&None)
        };
        self.stage_nodes().into_iter().filter(|node| !follows(node)).collect()
    }

    pub fn node_value(&self, node: &str, pattern: &[Trit]) -> Option<bool> {
        let (_, high) = self.node_values(pattern).into_iter().find(|(label, _)| label == node)?;
        Some(high)
    }

    /// The internal nodes that `pattern` drives to a rail, and whether that is the high one.
    pub fn node_values(&self, pattern: &[Trit]) -> Vec<(String, bool)> {
        let settle = || -> Vec<(String, bool)> {
            let values = self.network.at_rails(pattern);
            self.internal_nodes()
                .filter_map(|(label, net)| Some((label.clone(), values[net]?)))
                .collect()
        };
        self.at_rails[pattern_index(pattern)].get_or_init(settle).clone()
    }

    pub(in crate::tech) fn models(&self) -> impl Iterator<Item = &DeviceModel> {
        self.devices.iter().filter_map(|device| device.model.as_deref())
    }
}

/// A ternary pattern as a number in base 3.
fn pattern_index(pattern: &[Trit]) -> usize {
    pattern.iter().fold(0, |index, &trit| 3 * index + trit as usize)
}

/// A generated name for each node. The `devices` may have nodes beyond the `drawn_nodes`.
fn deck_labels(pins: &[ExternalPin], drawn_nodes: usize, devices: &[Device]) -> Vec<String> {
    let mut labels = vec![String::new(); drawn_nodes];
    for (place, pin) in pins.iter().enumerate() {
        let rank = having(&pins[..place], pin.role).count();
        labels[pin.node] = match pin.role {
            Role::Input => format!("i{rank}"),
            Role::Output => format!("o{rank}"),
            Role::Rail(true) => "vdd".into(),
            // Parasitics on a pin that nothing uses still need a path to ground.
            Role::Rail(false) | Role::Unused => "vss".into(),
        };
    }
    let mut internal_count = 0;
    for &node in devices.iter().flat_map(|device| &device.nodes) {
        labels.resize(labels.len().max(node + 1), String::new());
        if labels[node].is_empty() {
            labels[node] = format!("k{internal_count}");
            internal_count += 1;
        }
    }
    labels
}

/// What the user's file calls each node of `flat`. Empty for a port that carries no signal.
fn drawn_names(pins: &[ExternalPin], flat: &Schematic) -> Vec<String> {
    let mut names = vec![String::new(); flat.node_count];
    for (&node, name) in &flat.names {
        names[node].clone_from(name);
    }
    for pin in having(pins, Role::Input).chain(having(pins, Role::Output)) {
        names[pin.node].clone_from(&pin.name);
    }
    names
}
