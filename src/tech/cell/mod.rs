//! One cell: its pins, functions, transistors and area, and its subcircuit in a deck.

pub mod area;
pub mod flip_flop;
pub mod resting;
pub mod stage_nets;

use crate::logic::Trit;
use crate::netlist::Kind;
use crate::tech::devices::catalogue::Device;
use crate::tech::model::deck_text::{assignment, wrap};
use crate::tech::model::{DeviceModel, Polarity};
use crate::tech::names::is_special_purpose;
use crate::tech::notes::CellRemarks;
use crate::tech::read::{ElementKind, ElementValues, Schematic};
use crate::tech::transistors::infer::InferredLogic;
use crate::tech::transistors::pins::Role;
use crate::tech::transistors::structure::Topology;
use crate::tech::transistors::switch::{Switch, SwitchNetwork};
use area::AreaSource;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

/// How far a diffusion with its contact reaches from the gate, in gate lengths.
const DIFFUSION_LENGTHS: f64 = 1.75;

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
    /// Mapping takes it only by its name.
    pub(in crate::tech) is_barred: bool,
    pub(in crate::tech) remarks: CellRemarks,
    pub(in crate::tech) network: SwitchNetwork,
    devices: Vec<Device>,
    /// What the deck calls each node.
    labels: Vec<String>,
    /// What the user's file calls each drawn node.
    pub(in crate::tech) names: Vec<String>,
    topology: OnceLock<Topology>,
    /// For each ternary pattern and output, [`Cell::holds_firmly`]; filled when first asked for.
    pub(in crate::tech) firm: Vec<OnceLock<Vec<bool>>>,
    /// For each ternary pattern, the internal nodes at a rail; filled when first asked for.
    at_rails: Vec<OnceLock<Vec<(String, bool)>>>,
}

impl Cell {
    /// The `devices` are between the nodes of `flat`, and any further ones inside wrappers.
    /// The area is left to the library.
    pub(in crate::tech) fn new(
        behaviour: InferredLogic,
        flat: &Schematic,
        network: SwitchNetwork,
        devices: Vec<Device>,
    ) -> Cell {
        let InferredLogic { roles, inputs, outputs } = behaviour;
        let mut labels = vec![String::new(); flat.node_count];
        let mut drive = None;
        for (pin, &(_, node)) in flat.external.iter().enumerate() {
            let rank = roles[..pin].iter().filter(|&&role| role == roles[pin]).count();
            labels[node] = match roles[pin] {
                Role::Rail(high) => if high { "vdd" } else { "vss" }.into(),
                Role::Input => format!("i{rank}"),
                Role::Output => {
                    drive.get_or_insert_with(|| network.drive(network.net_of[node]));
                    format!("o{rank}")
                }
                // Parasitics on a pin that nothing uses still need a path to ground.
                Role::Unused => "vss".into(),
            };
        }
        let mut internal = (0..).map(|index| format!("k{index}"));
        for &node in devices.iter().flat_map(|device| &device.nodes) {
            labels.resize(labels.len().max(node + 1), String::new());
            if labels[node].is_empty() {
                labels[node].extend(internal.next());
            }
        }
        let at_rails = vec![OnceLock::new(); 3_usize.pow(inputs.len() as u32)];
        let name = outputs[0].name.clone();
        let drive = drive.unwrap_or(0.0);
        let is_special_purpose = is_special_purpose(&name, &inputs);
        let remarks = flat.remarks.clone();
        let pin_name = |label: &str| match label.split_at_checked(1)? {
            ("i", rank) => inputs.get(rank.parse::<usize>().ok()?),
            ("o", rank) => outputs.get(rank.parse::<usize>().ok()?).map(|kind| &kind.output),
            _ => None,
        };
        let name_of = |node: usize| pin_name(&labels[node]).or(flat.names.get(&node)).cloned();
        let names = (0..flat.node_count).map(|node| name_of(node).unwrap_or_default()).collect();
        let topology = OnceLock::new();
        Cell {
            name,
            inputs,
            outputs,
            area_um2: 0.0,
            area_source: AreaSource::Proxy,
            disagreement: None,
            drive,
            is_special_purpose,
            is_barred: false,
            remarks,
            network,
            devices,
            labels,
            names,
            topology,
            firm: vec![OnceLock::new(); at_rails.len()],
            at_rails,
        }
    }

    pub(in crate::tech) fn node(&self, label: &str) -> usize {
        self.labels.iter().position(|known| known == label).expect("one of the cell's own labels")
    }

    pub(in crate::tech) fn topology(&self) -> &Topology {
        self.topology.get_or_init(|| {
            let rail =
                |label: &String| ["vss", "vdd"].iter().position(|it| it == label).map(|it| it == 1);
            let rails: Vec<Option<bool>> = self.labels.iter().map(rail).collect();
            let inputs = (0..self.inputs.len()).map(|pin| self.node(&format!("i{pin}")));
            Topology::new(&self.devices, &rails, inputs.collect())
        })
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
        let net = self.network.net_of[self.node(&format!("i{pin}"))];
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
            if !seen.contains(&net) && self.network.switches.iter().any(|switch| switch.gate == net)
            {
                seen.push(net);
                stages.push(label.clone());
            }
        }
        stages
    }

    /// The stage nodes that do not simply follow an output, and so can still be on their way when
    /// the outputs are at rest.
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
        self.node_values(pattern).into_iter().find(|pair| pair.0 == node).map(|pair| pair.1)
    }

    /// The internal nodes that `pattern` drives to a rail, and whether that is the high one.
    pub fn node_values(&self, pattern: &[Trit]) -> Vec<(String, bool)> {
        let index = pattern.iter().fold(0, |index, &trit| 3 * index + trit as usize);
        let settle = || -> Vec<(String, bool)> {
            let values = self.network.at_rails(pattern);
            self.internal_nodes()
                .filter_map(|(label, net)| Some((label.clone(), values[net]?)))
                .collect()
        };
        self.at_rails[index].get_or_init(settle).clone()
    }

    /// Gives a cell that is only a schematic what its layout would add: junctions, and `wire_f` on an
    /// inner net for each pair of transistors that it drives. Says whether it was one.
    pub(in crate::tech) fn estimate_layout(&mut self, wire_f: f64) -> bool {
        let is_drawn = |device: &Device| {
            device.part == ElementKind::Capacitor
                || device.values.get("ad").is_some_and(|&it| it > 0.0)
        };
        if self.devices.iter().any(is_drawn) {
            return false;
        }
        let mut gated: BTreeMap<usize, f64> = BTreeMap::new();
        for device in self.devices.iter_mut().filter(|it| it.part == ElementKind::Transistor) {
            let width_m = device.values["w"];
            let reach_m = DIFFUSION_LENGTHS * device.values["l"];
            let area_m2 = width_m * reach_m;
            let perimeter_m = 2.0 * (width_m + reach_m);
            let sizes =
                [("ad", area_m2), ("as", area_m2), ("pd", perimeter_m), ("ps", perimeter_m)];
            device.values.extend(sizes.map(|(name, value)| (name.to_string(), value)));
            *gated.entry(device.nodes[1]).or_default() += device.values["m"];
        }
        let Some(ground) = self.labels.iter().position(|label| label == "vss") else { return true };
        for (node, gates) in gated.into_iter().filter(|(it, _)| self.labels[*it].starts_with('k')) {
            let values =
                ElementValues::from([("c".into(), wire_f * gates / 2.0), ("m".into(), 1.0)]);
            let nodes = vec![node, ground];
            self.devices.push(Device { part: ElementKind::Capacitor, nodes, model: None, values });
        }
        true
    }

    pub(in crate::tech) fn models(&self) -> impl Iterator<Item = &DeviceModel> {
        self.devices.iter().filter_map(|device| device.model.as_deref())
    }

    /// `weakening_v` gets each transistor's polarity, width and length.
    pub(in crate::tech) fn subcircuit(
        &self,
        name: &str,
        weakening_v: &mut dyn FnMut(Polarity, f64, f64) -> f64,
    ) -> String {
        let inputs = (0..self.inputs.len()).map(|pin| format!(" i{pin}"));
        let pins: String =
            inputs.chain((0..self.outputs.len()).map(|pin| format!(" o{pin}"))).collect();
        let mut text = format!(".subckt {name}{pins} vdd vss\n");
        let mut placed: Vec<PlacedDevice> = Vec::new();
        for (index, device) in self.devices.iter().enumerate() {
            let mut nodes: Vec<String> =
                device.nodes.iter().map(|&node| self.labels[node].clone()).collect();
            let mut values = device.values.clone();
            if let Some(model @ DeviceModel { polarity: Some(polarity), .. }) =
                device.model.as_deref()
            {
                // The threshold is signed: raising it weakens an NMOS and strengthens a PMOS.
                let sign = if *polarity == Polarity::N { 1.0 } else { -1.0 };
                let shift_v = values.remove("delvto").unwrap_or(0.0)
                    + sign * weakening_v(*polarity, values["w"] * values["m"], values["l"]);
                if shift_v != 0.0 && model.is_bsim4() {
                    values.insert("delvto".into(), shift_v);
                } else if shift_v != 0.0 {
                    // Not every older model has `delvto`. An offset on the gate does the same.
                    let gate = std::mem::replace(&mut nodes[1], format!("g{index}"));
                    text += &format!("v{index} {gate} g{index} {}\n", assignment("dc", shift_v));
                }
            }
            let next = PlacedDevice { device, index, nodes, values };
            match placed.iter_mut().find(|known| known.is_twin(&next)) {
                Some(twin) => {
                    _ = twin.values.insert("m".into(), twin.values["m"] + next.values["m"])
                }
                None => placed.push(next),
            }
        }
        text + &placed.iter().map(card).collect::<String>() + ".ends\n"
    }
}

/// A device as a deck has it.
struct PlacedDevice<'a> {
    device: &'a Device,
    index: usize,
    nodes: Vec<String>,
    values: ElementValues,
}

impl PlacedDevice<'_> {
    /// Equal BSIM4 fingers in parallel are exactly one with a multiplier, which is evaluated once.
    fn is_twin(&self, other: &PlacedDevice) -> bool {
        let models = self.device.model.as_ref().zip(other.device.model.as_ref());
        let mut values = self.values.iter().zip(&other.values);
        self.nodes == other.nodes
            && models.is_some_and(|(a, b)| a.name == b.name && a.is_bsim4())
            && self.values.len() == other.values.len()
            && values.all(|(a, b)| a == b || [a.0, b.0] == ["m"; 2])
    }
}

fn card(PlacedDevice { device, index, nodes, values }: &PlacedDevice) -> String {
    let letter = match device.part {
        ElementKind::Transistor => 'm',
        ElementKind::Resistor => 'r',
        ElementKind::Capacitor => 'c',
        ElementKind::Diode => 'd',
    };
    let mut words = vec![format!("{letter}{index}")];
    words.extend_from_slice(nodes);
    words.extend(device.model.iter().map(|model| model.name.clone()));
    words.extend(
        values
            .iter()
            .filter(|(name, _)| *name != "m")
            .map(|(name, &value)| assignment(name, value)),
    );
    words.extend((values["m"] != 1.0).then(|| assignment("m", values["m"])));
    wrap(&words)
}
