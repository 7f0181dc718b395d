//! Recognises the subcircuits in which kits wrap their transistors.

use crate::tech::model::Polarity;
use crate::tech::read::{ElementLine, SpiceSource, Subcircuit};

/// Kits wrap a transistor once or twice.
const MAX_WRAPPER_DEPTH: usize = 4;
/// The lines among which a wrapper's conditionals choose.
const MAX_CHOICES: usize = 16;

/// The transistor inside a wrapper.
pub struct WrappedTransistor {
    pub polarity: Polarity,
    /// The models and subcircuits that it may stand for, except those that the wrapper defines.
    pub devices: Vec<String>,
}

/// `None` unless `subcircuit` wraps one transistor as `drain gate source bulk`.
pub fn unwrap(subcircuit: &Subcircuit, source: &SpiceSource) -> Option<WrappedTransistor> {
    within(subcircuit, source, MAX_WRAPPER_DEPTH)
}

fn within(
    subcircuit: &Subcircuit,
    source: &SpiceSource,
    depth: usize,
) -> Option<WrappedTransistor> {
    if depth == 0 || subcircuit.ports.len() != 4 {
        return None;
    }
    let is_transistor = |line: &&ElementLine| {
        line.card.keyword.starts_with(['m', 'x']) && line.fields.words.len() >= 4
    };
    let lines: Vec<&ElementLine> = subcircuit.elements.iter().filter(is_transistor).collect();
    // Several may stand in the branches of a conditional.
    let are_choices =
        lines.len() <= MAX_CHOICES && lines.iter().all(|line| line.guard.is_conditional());
    if lines.len() > 1 && !are_choices {
        return None;
    }
    let (first, others) = lines.split_first()?;
    let mut transistor = on_line(first, subcircuit, source, depth)?;
    for line in others {
        let other = on_line(line, subcircuit, source, depth)?;
        if other.polarity != transistor.polarity {
            return None;
        }
        transistor.devices.extend(other.devices);
    }
    Some(transistor)
}

/// The transistor on one line of a wrapper.
fn on_line(
    ElementLine { card, fields, .. }: &ElementLine,
    subcircuit: &Subcircuit,
    source: &SpiceSource,
    depth: usize,
) -> Option<WrappedTransistor> {
    let gate = subcircuit.ports.iter().position(|port| port.eq_ignore_ascii_case(&fields.words[1]));
    if gate.is_some_and(|port| port != 1) {
        return None;
    }
    let device = fields.words.last()?.to_lowercase();
    let polarity = if card.keyword.starts_with('x') {
        within(source.subcircuit(&device)?, source, depth - 1)?.polarity
    } else if let Some(polarity) = subcircuit.block.polarity(&device) {
        return Some(WrappedTransistor { polarity, devices: Vec::new() });
    } else {
        source.block.polarity(&device)?
    };
    Some(WrappedTransistor { polarity, devices: vec![device] })
}
