//! How the transistors of a cell that holds state answer as one input changes at a time.

use super::row_pattern;
use super::switch::{MAX_ROUNDS, SwitchLevel, SwitchNetwork};

use std::collections::BTreeSet;

/// A scan flip-flop with enable, set and reset has seven.
const MAX_INPUTS: usize = 8;
/// Resting states, those with unknown nets among them.
const MAX_STATES: usize = 4096;

/// Each net, if it is known.
type NetLevels = Vec<Option<bool>>;

/// One input changing between two resting states.
pub struct Toggle {
    pub pin: usize,
    /// The inputs afterwards, a bit for each.
    pub row: usize,
    /// The outputs.
    pub before: Vec<bool>,
    pub after: Vec<bool>,
    pub nets_before: NetLevels,
    pub nets_after: NetLevels,
}

impl Toggle {
    /// The level of an input afterwards.
    pub fn level(&self, pin: usize) -> bool {
        self.row >> pin & 1 == 1
    }
}

/// Where `state` comes to rest with the nets that the inputs have `forced`. A net that nothing
/// drives keeps its charge.
fn settle(network: &SwitchNetwork, mut state: NetLevels, forced: &NetLevels) -> Option<NetLevels> {
    // What the inputs alone decide comes first, such as both phases of the clock.
    for (value, forced) in state.iter_mut().zip(forced) {
        *value = forced.or(*value);
    }
    for _ in 0..MAX_ROUNDS {
        let levels = network.levels(&state, true);
        let next_value = |net: usize| match levels[net] {
            SwitchLevel::Floating | SwitchLevel::Fighting => forced[net].or(state[net]),
            level => forced[net].or(level.value()),
        };
        let next: NetLevels = (0..state.len()).map(next_value).collect();
        if next == state {
            let fights = |net: usize| levels[net] == SwitchLevel::Fighting && forced[net].is_none();
            return if (0..state.len()).any(fights) { None } else { Some(state) };
        }
        state = next;
    }
    None
}

/// Every toggle that leads from one known state to another, starting with nothing stored.
/// `None` if the cell has too many inputs or states.
pub fn explore(network: &SwitchNetwork, outputs: &[usize]) -> Option<Vec<Toggle>> {
    let count = network.inputs.len();
    if count > MAX_INPUTS {
        return None;
    }
    let forced_by = |row: usize| network.propagate(network.fixed(&row_pattern(row, count)), true);
    let forced: Vec<NetLevels> = (0..1 << count).map(forced_by).collect();
    // Only nets on gates, and the outputs, tell states apart.
    let gates = network.switches.iter().map(|switch| switch.gate);
    let state_nets: BTreeSet<usize> = gates.chain(outputs.iter().copied()).collect();
    let key =
        |state: &NetLevels| -> NetLevels { state_nets.iter().map(|&net| state[net]).collect() };
    let is_known = |state: &NetLevels| state_nets.iter().all(|&net| state[net].is_some());
    let output_values = |state: &NetLevels| -> Vec<bool> {
        outputs.iter().map(|&net| state[net] == Some(true)).collect()
    };

    let mut pending: Vec<(usize, NetLevels)> = forced.iter().cloned().enumerate().collect();
    let mut seen = BTreeSet::new();
    let mut toggles = Vec::new();
    while let Some((from, state)) = pending.pop() {
        for pin in 0..count {
            let row = from ^ 1 << pin;
            let Some(next) = settle(network, state.clone(), &forced[row]) else { continue };
            if is_known(&state) && is_known(&next) {
                toggles.push(Toggle {
                    pin,
                    row,
                    before: output_values(&state),
                    after: output_values(&next),
                    nets_before: state.clone(),
                    nets_after: next.clone(),
                });
            }
            if seen.insert((row, key(&next))) {
                pending.push((row, next));
            }
        }
        if seen.len() > MAX_STATES {
            return None;
        }
    }
    Some(toggles)
}
