//! The states in which a register can rest, so that a deck can start it in one.

use super::Cell;
use crate::tech::transistors::toggle::explore;
use std::collections::HashMap;

#[derive(Clone, Debug)]
pub struct Resting {
    pub inputs: Vec<bool>,
    pub outputs: Vec<bool>,
    /// Of the nodes between its stages.
    pub levels: Vec<(String, bool)>,
    /// For each input, the state to which a change of it leads.
    pub next: Vec<Option<usize>>,
}

impl Cell {
    /// Empty if its switches alone do not decide what it does.
    pub fn resting_states(&self) -> Vec<Resting> {
        let outputs = self.output_nets();
        let stages = self.stage_nodes();
        let mut states = Vec::new();
        let mut known = HashMap::new();
        for toggle in explore(&self.network, &outputs).unwrap_or_default() {
            // The index of a state, which is added if it is new.
            let mut index_of = |row: usize, outputs: Vec<bool>, nets: &[Option<bool>]| {
                let level = |label: &String| Some((label.clone(), nets[self.net(label)]?));
                let levels: Vec<(String, bool)> = stages.iter().filter_map(level).collect();
                *known.entry((row, outputs.clone(), levels.clone())).or_insert_with(|| {
                    let inputs = (0..self.inputs.len()).map(|pin| row >> pin & 1 == 1).collect();
                    let next = vec![None; self.inputs.len()];
                    states.push(Resting { inputs, outputs, levels, next });
                    states.len() - 1
                })
            };
            let from = index_of(toggle.row ^ 1 << toggle.pin, toggle.before, &toggle.nets_before);
            let to = index_of(toggle.row, toggle.after, &toggle.nets_after);
            states[from].next[toggle.pin] = Some(to);
        }
        states
    }
}
