//! Estimates what a layout would add to a cell whose netlist is only a schematic.

use super::Cell;
use crate::tech::devices::catalogue::Device;
use crate::tech::read::{ElementKind, ElementValues};
use std::collections::BTreeMap;

/// How far a diffusion with its contact reaches from the gate, in gate lengths.
const DIFFUSION_LENGTHS: f64 = 1.75;

impl Cell {
    /// Whether its netlist has neither capacitors nor junction areas.
    pub(in crate::tech) fn lacks_parasitics(&self) -> bool {
        let is_parasitic = |device: &Device| {
            device.kind == ElementKind::Capacitor
                || device.values.get("ad").is_some_and(|&area_m2| area_m2 > 0.0)
        };
        !self.devices.iter().any(is_parasitic)
    }

    /// Adds junctions, and `wire_f` on an internal net for each pair of transistors that it drives.
    pub(in crate::tech) fn estimate_layout(&mut self, wire_f: f64) {
        let mut gates_on: BTreeMap<usize, f64> = BTreeMap::new();
        for device in &mut self.devices {
            if device.kind == ElementKind::Transistor {
                add_junctions(&mut device.values);
                *gates_on.entry(device.nodes[1]).or_default() += device.values["m"];
            }
        }
        let Some(ground) = self.labels.iter().position(|label| label == "vss") else { return };
        for (node, gates) in gates_on {
            if self.labels[node].starts_with('k') {
                let farads = wire_f * gates / 2.0;
                self.devices.push(Device {
                    kind: ElementKind::Capacitor,
                    nodes: vec![node, ground],
                    model: None,
                    values: ElementValues::from([("c".into(), farads), ("m".into(), 1.0)]),
                });
            }
        }
    }
}

fn add_junctions(transistor: &mut ElementValues) {
    let width_m = transistor["w"];
    let reach_m = DIFFUSION_LENGTHS * transistor["l"];
    let area_m2 = width_m * reach_m;
    let perimeter_m = 2.0 * (width_m + reach_m);
    let sizes = [("ad", area_m2), ("as", area_m2), ("pd", perimeter_m), ("ps", perimeter_m)];
    transistor.extend(sizes.map(|(name, value)| (name.to_string(), value)));
}
