//! Recognises the subcircuits in which kits wrap their transistors.

use crate::tech::model::Polarity;
use crate::tech::read::{ElementLine, SpiceSource, Subcircuit};

/// Kits wrap a transistor once or twice.
const MAX_WRAPPER_DEPTH: usize = 4;
/// The lines among which a wrapper's conditionals choose.
const MAX_CHOICES: usize = 16;

/// If `subcircuit` wraps one transistor as `drain gate source bulk`: its polarity, and the
/// devices of the file that it uses.
pub fn unwrap(subcircuit: &Subcircuit, source: &SpiceSource) -> Option<(Polarity, Vec<String>)> {
    within(subcircuit, source, MAX_WRAPPER_DEPTH)
}

fn within(
    subcircuit: &Subcircuit,
    source: &SpiceSource,
    depth: usize,
) -> Option<(Polarity, Vec<String>)> {
    if depth == 0 || subcircuit.ports.len() != 4 {
        return None;
    }
    let is_transistor = |line: &&ElementLine| {
        line.card.keyword.starts_with(['m', 'x']) && line.fields.words.len() >= 4
    };
    let lines: Vec<&ElementLine> = subcircuit.elements.iter().filter(is_transistor).collect();
    // Several may stand in the branches of a conditional.
    let are_choices =
        lines.len() <= MAX_CHOICES && lines.iter().all(|it| it.guard.is_conditional());
    if lines.len() > 1 && !are_choices {
        return None;
    }
    let found: Vec<_> =
        lines.iter().map(|line| wrapped(line, subcircuit, source, depth)).collect::<Option<_>>()?;
    let polarity = found.first()?.0;
    found
        .iter()
        .all(|it| it.0 == polarity)
        .then(|| (polarity, found.into_iter().filter_map(|it| it.1).collect()))
}

/// The polarity of the transistor on a wrapper's `line`, and its device unless that is local.
fn wrapped(
    ElementLine { card, fields, .. }: &ElementLine,
    subcircuit: &Subcircuit,
    source: &SpiceSource,
    depth: usize,
) -> Option<(Polarity, Option<String>)> {
    let gate = subcircuit.ports.iter().position(|port| port.eq_ignore_ascii_case(&fields.words[1]));
    if gate.is_some_and(|port| port != 1) {
        return None;
    }
    let inner = fields.words.last()?.to_lowercase();
    if card.keyword.starts_with('x') {
        Some((within(source.subcircuit(&inner)?, source, depth - 1)?.0, Some(inner)))
    } else if let Some(polarity) = subcircuit.block.polarity(&inner) {
        Some((polarity, None))
    } else {
        Some((source.block.polarity(&inner)?, Some(inner)))
    }
}
