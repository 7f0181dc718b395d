//! Reads a `statetable` as the flip-flops or latches that it describes.
//!
//! One table may serve several bits. A pin says with `input_map`, or by its place in a bundle,
//! which pins feed its own copy.

use super::cell::{LibertyDirection, LibertyPin, Storage, StorageKind};
use super::formula::LibertyFormula;
use super::levels::{MAX_INPUTS, StorageEffect, StorageRole, roles};
use crate::netlist::{Behaviour, PinLevels, Purpose};

const EDGES: [&str; 4] = ["R", "F", "~R", "~F"];
const LEVELS: [&str; 5] = ["L", "H", "-", "L/H", "H/L"];
const OUTCOMES: [&str; 2] = ["N", "X"];
/// How many pins may stand between an output and the node that it shows.
const MAX_HOPS: usize = 3;

pub struct StateTable {
    inputs: Vec<String>,
    /// The stored bit, and perhaps its complement.
    nodes: Vec<String>,
    rows: Vec<StateTableRow>,
}

/// Its symbols, in upper case.
struct StateTableRow {
    inputs: Vec<String>,
    current: Vec<String>,
    next: Vec<String>,
}

/// A pin that shows a copy of the table.
struct MirrorPin {
    /// The pin on each input of that copy.
    inputs: Vec<String>,
    inverted: bool,
}

/// The level that a symbol asks for. `L/H` and `H/L` make two rows of one.
fn level(symbol: &str, is_second: bool) -> Option<bool> {
    match symbol {
        "L" => Some(false),
        "H" => Some(true),
        "L/H" => Some(is_second),
        "H/L" => Some(!is_second),
        _ => None,
    }
}

impl StateTableRow {
    fn parse(text: &str, inputs: usize, nodes: usize) -> Option<StateTableRow> {
        let symbols = |column: &str| -> Vec<String> {
            column.replace('\\', " ").split_whitespace().map(str::to_uppercase).collect()
        };
        let columns: Vec<Vec<String>> = text.split(':').map(symbols).collect();
        let [input_symbols, current, next] = columns.try_into().ok()?;
        let fits = |column: &[String], count: usize, others: &[&str]| {
            let is_known = |symbol: &String| {
                LEVELS.contains(&symbol.as_str()) || others.contains(&symbol.as_str())
            };
            column.len() == count && column.iter().all(is_known)
        };
        let is_whole = fits(&input_symbols, inputs, &EDGES)
            && fits(&current, nodes, &[])
            && fits(&next, nodes, &OUTCOMES);
        is_whole.then_some(StateTableRow { inputs: input_symbols, current, next })
    }

    /// Whether the second node is the complement of the first, or both are forced at once.
    fn is_complementary(&self) -> bool {
        let pair = [&*self.next[0], &*self.next[1]];
        let is_level_only =
            !self.inputs.iter().any(|symbol| ["R", "F", "L/H", "H/L"].contains(&symbol.as_str()));
        matches!(
            pair,
            ["L", "H"] | ["H", "L"] | ["L/H", "H/L"] | ["H/L", "L/H"] | ["N", "N"] | ["X", "X"]
        ) || is_level_only && matches!(pair, ["L", "L"] | ["H", "H"])
    }
}

impl StateTable {
    /// The error says why the table is not read.
    pub fn parse(
        inputs: Vec<String>,
        nodes: Vec<String>,
        text: &str,
    ) -> Result<StateTable, String> {
        if inputs.len() > MAX_INPUTS {
            return Err(format!("its statetable has over {MAX_INPUTS} inputs"));
        }
        let lines = text
            .split(',')
            .filter(|line| line.contains(|symbol: char| symbol != '\\' && !symbol.is_whitespace()));
        let rows: Option<Vec<StateTableRow>> =
            lines.map(|line| StateTableRow::parse(line, inputs.len(), nodes.len())).collect();
        let Some(rows) = rows.filter(|rows| !rows.is_empty() && !nodes.is_empty()) else {
            return Err("its statetable has a row that does not fit its names".into());
        };
        if nodes.len() > 2 || nodes.len() == 2 && !rows.iter().all(StateTableRow::is_complementary)
        {
            return Err(
                "its statetable has several nodes, and one table for each bit is needed".into()
            );
        }
        Ok(StateTable { inputs, nodes, rows })
    }

    /// The next state, when the clock has just moved to its level or else while all inputs rest.
    /// The first row that fits holds.
    fn next(&self, levels: usize, state: bool, has_edge: bool) -> Option<bool> {
        for row in &self.rows {
            for is_second in [false, true] {
                let admits = |symbol: &str, value: bool| match symbol {
                    "R" | "F" => has_edge && value == (symbol == "R"),
                    "~R" | "~F" => !has_edge || value != (symbol == "~R"),
                    _ => level(symbol, is_second) != Some(!value),
                };
                let mut inputs = row.inputs.iter().enumerate();
                let mut nodes = row.current.iter().zip([state, !state]);
                if inputs.all(|(input, symbol)| admits(symbol, levels >> input & 1 == 1))
                    && nodes.all(|(symbol, value)| admits(symbol, value))
                {
                    return if row.next[0] == "N" {
                        Some(state)
                    } else {
                        level(&row.next[0], is_second)
                    };
                }
            }
        }
        Some(state)
    }

    fn effect(&self, levels: usize) -> StorageEffect {
        match [false, true].map(|state| self.next(levels, state, false)) {
            [Some(false), Some(true)] => StorageEffect::Hold,
            [Some(low), Some(high)] if low == high => StorageEffect::Force(low),
            _ => StorageEffect::Unknown,
        }
    }

    /// What `pin` shows of this table, be it through other pins.
    fn shown_by(&self, pin: &LibertyPin, pins: &[LibertyPin], hops: usize) -> Option<MirrorPin> {
        let function = pin.function.as_ref()?;
        let [name] = function.names()[..] else { return None };
        let inverts = function.value(&|_| false);
        let other = pin.sibling(name, pins).filter(|other| other.name != pin.name);
        if let Some(other) = other.filter(|_| pin.input_map.is_empty() && hops > 0) {
            let shown = self.shown_by(other, pins, hops - 1)?;
            return Some(MirrorPin { inverted: shown.inverted != inverts, ..shown });
        }
        let node = self.nodes.iter().position(|node| node.eq_ignore_ascii_case(name))?;
        let input = |(at, own): (usize, &String)| {
            let name = pin.input_map.get(at).unwrap_or(own);
            pin.sibling(name, pins).map_or(name, |found| &found.name).clone()
        };
        let inputs = self.inputs.iter().enumerate().map(input).collect();
        Some(MirrorPin { inputs, inverted: inverts != (node == 1) })
    }

    /// One element for each copy of the table. The pins that show one get it as their function.
    pub fn expand(&self, pins: &mut [LibertyPin]) -> Result<Vec<Storage>, String> {
        let mirrors: Vec<Option<MirrorPin>> =
            pins.iter().map(|pin| self.shown_by(pin, pins, MAX_HOPS)).collect();
        let roles = roles(self.inputs.len(), |levels| self.effect(levels));
        let mut elements: Vec<Storage> = Vec::new();
        for (at, mirror) in mirrors.into_iter().enumerate() {
            let Some(MirrorPin { inputs, inverted }) = mirror else { continue };
            let variable = format!("{}({})", self.nodes[0], inputs.join(" "));
            if !elements.iter().any(|known| known.variables[0] == variable) {
                elements.push(self.element(variable.clone(), &inputs, &roles, pins)?);
            }
            let bit = LibertyFormula::Name(variable);
            pins[at].function =
                Some(if inverted { LibertyFormula::Not(Box::new(bit)) } else { bit });
        }
        Ok(elements)
    }

    fn element(
        &self,
        variable: String,
        inputs: &[String],
        roles: &[StorageRole],
        pins: &[LibertyPin],
    ) -> Result<Storage, String> {
        let has_edge =
            |input: usize| self.rows.iter().any(|row| EDGES.contains(&&*row.inputs[input]));
        let is_latch = !(0..inputs.len()).any(has_edge);
        // Without an edge, it needs both a gate and data, or else a set or a reset alone.
        let is_whole =
            match [StorageRole::Opens, StorageRole::Passes].map(|role| roles.contains(&role)) {
                [false, false] => roles.contains(&StorageRole::Resets),
                [has_gate, has_data] => has_gate && has_data,
            };
        if is_latch && !is_whole {
            return Err("its statetable is neither a flip-flop nor a latch".into());
        }
        let kind = if is_latch { StorageKind::Latch } else { StorageKind::FlipFlop };
        let mut element = Storage::new(kind, vec![variable]);
        for (input, name) in inputs.iter().enumerate() {
            let is_pin =
                |pin: &LibertyPin| pin.direction == LibertyDirection::Input && pin.name == *name;
            let is_sampled = roles[input] == StorageRole::Idle && !has_edge(input);
            // A scan chain inside the cell is sampled. Anything else could change a bit unseen.
            if !is_sampled && name != "*" && !pins.iter().any(is_pin) {
                return Err(format!("its statetable is controlled by `{name}`, which is no input"));
            }
            let list = match roles[input] {
                _ if has_edge(input) => &mut element.clock,
                StorageRole::Opens if is_latch => &mut element.clock,
                StorageRole::Passes if is_latch => &mut element.data,
                StorageRole::Idle => &mut element.data,
                StorageRole::Resets | StorageRole::Opens => &mut element.resets,
                StorageRole::Passes => &mut element.loaded,
            };
            list.push(name.clone());
        }
        element.behaviours.extend(self.behaviour(&element, inputs));
        Ok(element)
    }

    fn behaviour(&self, element: &Storage, inputs: &[String]) -> Option<Behaviour> {
        let purpose = |name: &String| match name {
            _ if element.clock.contains(name) => Purpose::Clock,
            _ if element.data.contains(name) => Purpose::Data,
            _ => Purpose::Reset,
        };
        let pins: Vec<(&str, Purpose)> =
            inputs.iter().map(|name| (&**name, purpose(name))).collect();
        let after = |level: PinLevels, state: bool| {
            let bits = inputs.iter().enumerate().map(|(at, name)| usize::from(level(name)) << at);
            self.next(bits.sum(), state, true)
        };
        Behaviour::observe(&pins, element.kind == StorageKind::Latch, after)
    }
}
