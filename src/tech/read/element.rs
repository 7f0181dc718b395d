//! A flat circuit with numeric values.

use super::card::CardOrigin;
use crate::tech::model::DeviceModel;
use crate::tech::notes::CellRemarks;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// An element's parameters. `m` is the number of parallel copies, and always there.
pub type ElementValues = BTreeMap<String, f64>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ElementKind {
    /// Its nodes are drain, gate, source and bulk.
    Transistor,
    Resistor,
    Capacitor,
    Diode,
}

#[derive(Clone, Debug)]
pub struct Element {
    pub origin: CardOrigin,
    pub kind: ElementKind,
    pub nodes: Vec<usize>,
    /// The name of its model or wrapper, in lower case.
    pub device: String,
    /// A resistance is `r` and a capacitance `c`, which CDL may leave out.
    pub values: ElementValues,
    /// Metres in the unit of the sizes of any element but a transistor.
    pub unit_m: f64,
    /// Set if a subcircuit around it defines its model, which may then depend on the instance.
    pub local_model: Option<Arc<DeviceModel>>,
}

/// A port or a global net.
#[derive(Clone, Debug)]
pub struct ExternalNet {
    /// In lower case.
    pub name: String,
    pub node: usize,
}

/// A flat circuit. Its nodes are numbered, the ports first.
#[derive(Clone, Debug, Default)]
pub struct Schematic {
    pub node_count: usize,
    /// The ports, then the global nets.
    pub external: Vec<ExternalNet>,
    pub elements: Vec<Element>,
    /// What the file calls each node that is no port.
    pub names: BTreeMap<usize, String>,
    /// The inner nets that are named like supplies.
    pub local_supplies: BTreeSet<String>,
    pub remarks: CellRemarks,
}

impl Element {
    /// With a transistor's lengths multiplied by `factor`, and its areas by the square. As in
    /// ngspice, the distances `sa`, `sb`, `sd` and `sc` stay as they are.
    pub fn scaled(mut self, factor: f64) -> Element {
        if self.kind == ElementKind::Transistor {
            for (name, value) in &mut self.values {
                match name.as_str() {
                    "w" | "l" | "pd" | "ps" => *value *= factor,
                    "ad" | "as" => *value *= factor * factor,
                    _ => {}
                }
            }
        }
        self
    }
}
