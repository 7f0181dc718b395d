//! Writes a cell as a subcircuit of a deck.

use super::Cell;
use crate::tech::devices::catalogue::Device;
use crate::tech::model::Polarity;
use crate::tech::model::deck_text::{assignment, wrap};
use crate::tech::read::{ElementKind, ElementValues};

/// The volts by which to weaken a transistor, given its polarity, width and length.
type Weakening<'a> = &'a mut dyn FnMut(Polarity, f64, f64) -> f64;

impl Cell {
    pub(in crate::tech) fn subcircuit(&self, name: &str, weakening_v: Weakening<'_>) -> String {
        let inputs: String = (0..self.inputs.len()).map(|pin| format!(" i{pin}")).collect();
        let outputs: String = (0..self.outputs.len()).map(|pin| format!(" o{pin}")).collect();
        let mut text = format!(".subckt {name}{inputs}{outputs} vdd vss\n");
        let mut placed: Vec<PlacedDevice> = Vec::new();
        for (index, device) in self.devices.iter().enumerate() {
            let nodes = device.nodes.iter().map(|&node| self.labels[node].clone()).collect();
            let mut next = PlacedDevice { device, index, nodes, values: device.values.clone() };
            text.extend(next.shift_threshold(weakening_v));
            match placed.iter_mut().find(|known| known.is_parallel_copy(&next)) {
                Some(first) => {
                    let copies = first.values["m"] + next.values["m"];
                    first.values.insert("m".into(), copies);
                }
                None => placed.push(next),
            }
        }
        text.extend(placed.iter().map(PlacedDevice::card));
        text + ".ends\n"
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
    /// Weakens a transistor. Returns the card of a source in series with its gate, if it needs one.
    fn shift_threshold(&mut self, weakening_v: Weakening<'_>) -> Option<String> {
        let model = self.device.model.as_deref()?;
        let polarity = model.polarity?;
        // The threshold is signed: raising it weakens an NMOS and strengthens a PMOS.
        let sign = if polarity == Polarity::N { 1.0 } else { -1.0 };
        let drawn_v = self.values.remove("delvto").unwrap_or(0.0);
        let width_m = self.values["w"] * self.values["m"];
        let shift_v = drawn_v + sign * weakening_v(polarity, width_m, self.values["l"]);
        if shift_v == 0.0 {
            return None;
        }
        if model.is_bsim4() {
            self.values.insert("delvto".into(), shift_v);
            return None;
        }
        // Not every older model has `delvto`. An offset on the gate does the same.
        let index = self.index;
        let gate = std::mem::replace(&mut self.nodes[1], format!("g{index}"));
        Some(format!("v{index} {gate} g{index} {}\n", assignment("dc", shift_v)))
    }

    /// Equal BSIM4 fingers in parallel are exactly one with a multiplier, which is evaluated once.
    fn is_parallel_copy(&self, other: &PlacedDevice) -> bool {
        let (Some(model), Some(other_model)) = (&self.device.model, &other.device.model) else {
            return false;
        };
        self.nodes == other.nodes
            && model.name == other_model.name
            && model.is_bsim4()
            && self.parameters().eq(other.parameters())
    }

    /// All its values but the multiplier.
    fn parameters(&self) -> impl Iterator<Item = (&String, &f64)> {
        self.values.iter().filter(|(name, _)| *name != "m")
    }

    fn card(&self) -> String {
        let letter = match self.device.kind {
            ElementKind::Transistor => 'm',
            ElementKind::Resistor => 'r',
            ElementKind::Capacitor => 'c',
            ElementKind::Diode => 'd',
        };
        let mut words = vec![format!("{letter}{}", self.index)];
        words.extend_from_slice(&self.nodes);
        words.extend(self.device.model.iter().map(|model| model.name.clone()));
        words.extend(self.parameters().map(|(name, &value)| assignment(name, value)));
        if self.values["m"] != 1.0 {
            words.push(assignment("m", self.values["m"]));
        }
        wrap(&words)
    }
}
