//! How the transistors of a cell that holds state answer as one input changes at a time.

use super::switch::{SwitchLevel, SwitchNetwork};
use crate::logic::Trit;
use std::collections::BTreeSet;

/// A scan flip-flop with enable, set and reset has seven.
const MAX_INPUTS: usize = 8;
/// Resting states, those with unknown nets among them.
const MAX_STATES: usize = 4096;
/// A change passes one stage a round, and no cell is this deep.
const MAX_ROUNDS: usize = 32;

/// Each net, if it is known.
type NetLevels = Vec<Option<bool>>;

/// One input changing between two resting states.
pub struct Toggle {
    pub pin: usize,
    /// The inputs afterwards.
    pub row: usize,
    pub before: Vec<bool>,
    pub after: Vec<bool>,
    pub nets_before: NetLevels,
    pub nets_after: NetLevels,
}

/// Where `state` comes to rest with the nets that the inputs have `forced`. A net that nothing drives keeps its charge.
fn rest(network: &SwitchNetwork, mut state: NetLevels, forced: &NetLevels) -> Option<NetLevels> {
    // What the inputs alone decide comes first, such as both phases of the clock.
    state.iter_mut().zip(forced).for_each(|(value, forced)| *value = forced.or(*value));
    for _ in 0..MAX_ROUNDS {
        let levels = network.levels(&state, true);
        let next =
            levels.iter().zip(&state).zip(forced).map(|((level, &old), forced)| match level {
                SwitchLevel::Floating | SwitchLevel::Fighting => forced.or(old),
                _ => forced.or(level.value()),
            });
        let next: NetLevels = next.collect();
        if next == state {
            let fights = (0..state.len())
                .any(|net| levels[net] == SwitchLevel::Fighting && forced[net].is_none());
            return (!fights).then_some(state);
        }
        state = next;
    }
    None
}

/// Every toggle that leads from one known state to another, starting from none.
pub fn explore(network: &SwitchNetwork, outputs: &[usize]) -> Option<Vec<Toggle>> {
    let count = Some(network.inputs.len()).filter(|&count| count <= MAX_INPUTS)?;
    let forced = |row: usize| {
        let pattern: Vec<_> = (0..count).map(|pin| Trit::from(row >> pin & 1 == 1)).collect();
        let mut known = network.fixed(&pattern);
        for _ in 0..MAX_ROUNDS {
            let levels = network.levels(&known, true);
            let next: NetLevels =
                known.iter().zip(levels).map(|(old, level)| old.or(level.value())).collect();
            if std::mem::replace(&mut known, next) == known {
                break;
            }
        }
        known
    };
    let forced: Vec<NetLevels> = (0..1 << count).map(forced).collect();
    // Only nets on gates, and the outputs, tell states apart.
    let telling: BTreeSet<usize> =
        network.switches.iter().map(|it| it.gate).chain(outputs.iter().copied()).collect();
    let key = |state: &NetLevels| telling.iter().map(|&net| state[net]).collect::<NetLevels>();
    let shown = |state: &NetLevels| {
        telling
            .iter()
            .all(|&net| state[net].is_some())
            .then(|| outputs.iter().map(|&net| state[net] == Some(true)).collect())
    };
    let mut ahead: Vec<(usize, NetLevels)> = forced.iter().cloned().enumerate().collect();
    let mut seen = BTreeSet::new();
    let mut toggles = Vec::new();
    while let Some((from, state)) = ahead.pop() {
        for (pin, row) in (0..count).map(|pin| (pin, from ^ 1 << pin)) {
            let Some(next) = rest(network, state.clone(), &forced[row]) else { continue };
            if let Some((before, after)) = shown(&state).zip(shown(&next)) {
                let nets_before = state.clone();
                let nets_after = next.clone();
                toggles.push(Toggle { pin, row, before, after, nets_before, nets_after });
            }
            if seen.insert((row, key(&next))) {
                ahead.push((row, next));
            }
        }
        if seen.len() > MAX_STATES {
            return None;
        }
    }
    Some(toggles)
}
