//! What to call a source, so that a designer knows it and a new synthesis does not rename it.

use crate::netlist::{Chip, Net};

pub struct Labels {
    names: Vec<String>,
    buses: Vec<String>,
}

/// Whether a tool made the name up, as with `_123_`, `net45`, `n7` or `$abc$1`.
pub fn is_generated(name: &str) -> bool {
    let leaf = name.rsplit(['/', '.']).next().unwrap_or(name);
    let leaf = leaf.trim_start_matches('\\');
    let number = |text: &str| !text.is_empty() && text.chars().all(|it| it.is_ascii_digit());
    let is_numbered = |prefix: &str| {
        leaf.strip_prefix(prefix)
            .is_some_and(|rest| number(without_indices(rest).trim_matches('_')))
    };
    name.contains('$')
        || leaf.starts_with("clknet_")
        || ["_", "net", "n_"].into_iter().any(is_numbered)
}

/// `word` for `word[2][7]`.
fn without_indices(mut name: &str) -> &str {
    while let Some((stem, _)) = name.strip_suffix(']').and_then(|it| it.rsplit_once('[')) {
        name = stem.trim_end();
    }
    name
}

impl Labels {
    /// A source keeps its own name, unless that is made up and an alias or a buffer has a real one.
    pub fn new(chip: &Chip) -> Labels {
        let mut names: Vec<String> = chip.sources.iter().map(|it| it.name.clone()).collect();
        // For each net, the source behind its buffers. One pass finds all, however long a chain is.
        let mut behind: Vec<Option<Net>> = Net::first(names.len()).map(Some).collect();
        for (id, gate) in chip.logic.gates.iter_enumerated() {
            let function = &chip.logic.kind_of(id).function;
            let is_buffer = function.arity() == 1 && !function.at(0) && function.at(1);
            behind.push(if is_buffer { behind[gate.inputs[0]] } else { None });
        }
        for wire in &chip.wires {
            let Some(source) = wire.net.and_then(|net| behind[net]) else { continue };
            let is_port = chip.sources[source].instance.is_none();
            if !is_port && is_generated(&names[source]) && !is_generated(&wire.name) {
                names[source].clone_from(&wire.name);
            }
        }
        let bus = |name: &String| match without_indices(name) {
            "" => name.clone(),
            bus => bus.into(),
        };
        Labels { buses: names.iter().map(bus).collect(), names }
    }

    pub fn name(&self, source: Net) -> &str {
        &self.names[source]
    }

    /// Its name without indices.
    pub fn bus(&self, source: Net) -> &str {
        &self.buses[source]
    }
}
