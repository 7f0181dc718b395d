//! Looks for proof that a cell holds state. Failing to settle is none: a Schmitt trigger, a level
//! shifter and some adders have loops too.

use super::switch::{SwitchLevel, SwitchNetwork};
use crate::logic::Trit;

/// Steps of the search for one cell. A scan flip-flop with set and reset needs a few hundred.
const MAX_STEPS: usize = 20_000;
/// Every pattern of this many inputs can be counted; the steps run out long before.
const MAX_INPUTS: usize = 16;

/// Whether some input leaves two stable states that drive one of `outputs` to different rails.
pub fn holds_state(network: &SwitchNetwork, outputs: &[usize]) -> bool {
    if !network.has_feedback() {
        return false;
    }
    let mut search = StateSearch { network, outputs, steps: 0, seen: Vec::new() };
    (0..1_usize << network.inputs.len().min(MAX_INPUTS)).any(|row| {
        let bit = |pin: usize| Trit::from(row >> (pin % MAX_INPUTS) & 1 == 1);
        let pattern: Vec<Trit> = (0..network.inputs.len()).map(bit).collect();
        search.seen = vec![[false; 2]; outputs.len()];
        search.finds_two_states(network.fixed(&pattern), &[])
    })
}

struct StateSearch<'a> {
    network: &'a SwitchNetwork,
    outputs: &'a [usize],
    steps: usize,
    /// For each output, the rails that the stable states so far drive it to.
    seen: Vec<[bool; 2]>,
}

impl StateSearch<'_> {
    /// Whether two stable states differ at an output. It gives each gate net a value, first those
    /// that can be deduced, and tries both. A state is stable if the transistors then drive each of
    /// the `assigned` nets to its value.
    fn finds_two_states(&mut self, mut values: Vec<Option<bool>>, assigned: &[usize]) -> bool {
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return false;
        }
        let levels = self.network.levels(&values, true);
        let is_held = |&net: &usize| levels[net].value() == values[net];
        if !assigned.iter().all(|net| is_held(net) || levels[*net] == SwitchLevel::Unknown) {
            return false;
        }
        let gates = self.network.switches.iter().map(|switch| switch.gate);
        let open: Vec<usize> = gates.filter(|&net| values[net].is_none()).collect();
        let deduced = open.iter().find(|&&net| levels[net] != SwitchLevel::Unknown);
        let Some(&net) = deduced.or(open.first()) else {
            for (seen, &output) in self.seen.iter_mut().zip(self.outputs) {
                if let Some(high) = levels[output].value() {
                    seen[usize::from(high)] = true;
                }
            }
            return self.seen.contains(&[true; 2]);
        };
        let assigned = [assigned, &[net]].concat();
        [false, true].into_iter().any(|high| {
            values[net] = Some(high);
            self.finds_two_states(values.clone(), &assigned)
        })
    }
}
