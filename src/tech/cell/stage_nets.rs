//! What the structure of a cell says about one output on one pattern, net by net.

use super::{Cell, pattern_index};
use crate::input::listed_with_and;
use crate::logic::{Trit, resolve};
use crate::tech::transistors::structure::Structure;

/// An output of a cell, or a net between its stages.
#[derive(Clone, Debug, PartialEq)]
pub struct StageNet {
    /// What the cell's subcircuit calls it in a deck.
    pub label: String,
    /// What the user's file calls it.
    pub name: String,
    /// The value that all resolutions of the pattern give it, if they agree.
    pub due: Option<bool>,
    pub structure: Structure,
    node: usize,
}

impl Cell {
    /// The structure of an output on a pattern whose closure is stable.
    pub fn structure(&self, output: usize, pattern: &[Trit]) -> Structure {
        let node = self.node(&format!("o{output}"));
        let due = self.outputs[output].function.closure(pattern).stable();
        if due.is_some() && self.topology().driven(pattern)[node] == due {
            Structure::Driven
        } else if due.is_some() && self.topology().unopposed(pattern)[node] == due {
            Structure::Unopposed
        } else {
            Structure::Racing
        }
    }

    /// Whether transistors hold a stable output at its rail, wherever the M pins are: it is driven,
    /// by stages that are all driven too.
    pub fn holds_firmly(&self, output: usize, pattern: &[Trit]) -> bool {
        let judge = || -> Vec<bool> {
            let nets = self.stage_nets(pattern);
            let (outputs, stages) = nets.split_at(self.outputs.len());
            let is_driven = |net: &StageNet| net.structure == Structure::Driven;
            let are_stages_driven = stages.iter().all(is_driven);
            outputs.iter().map(|net| are_stages_driven && is_driven(net)).collect()
        };
        self.firm[pattern_index(pattern)].get_or_init(judge)[output]
    }

    /// The outputs, then the nets between stages. One that may be anything counts as racing.
    pub fn stage_nets(&self, pattern: &[Trit]) -> Vec<StageNet> {
        let driven = self.topology().driven(pattern);
        let unopposed = self.topology().unopposed(pattern);
        let stage_net = |label: String, due: Option<bool>| {
            let node = self.node(&label);
            let structure = match due {
                Some(_) if driven[node] == due => Structure::Driven,
                Some(_) if unopposed[node] == due => Structure::Unopposed,
                _ => Structure::Racing,
            };
            StageNet { name: self.names[node].clone(), label, due, structure, node }
        };
        let mut nets = Vec::new();
        for (output, kind) in self.outputs.iter().enumerate() {
            nets.push(stage_net(format!("o{output}"), kind.function.closure(pattern).stable()));
        }
        for label in self.stage_nodes() {
            let due = unopposed[self.node(&label)].or_else(|| self.agreed_value(&label, pattern));
            nets.push(stage_net(label, due));
        }
        nets
    }

    /// The value of an internal node, if it is the same on all resolutions of `pattern`.
    fn agreed_value(&self, label: &str, pattern: &[Trit]) -> Option<bool> {
        let resolutions = 1_usize << pattern.iter().filter(|&&trit| trit == Trit::M).count();
        let resolved = |choices: usize| resolve(pattern, |m| choices >> m & 1 == 1);
        let mut values = (0..resolutions).map(|choices| self.node_value(label, &resolved(choices)));
        let first = values.next()?;
        if values.all(|value| value == first) { first } else { None }
    }

    /// Where the race of a racing output begins, such as "`p` and `q` race at `Z`".
    pub fn race(&self, output: usize, pattern: &[Trit]) -> String {
        let nets = self.stage_nets(pattern);
        let racing_gates = |net: &StageNet| {
            let mut nodes = self.topology().racing_gates(pattern, net.node, net.due == Some(true));
            nodes.sort();
            nodes.dedup();
            nodes
        };
        // Go upstream while one of the racing nets should itself be stable. No net is visited
        // twice.
        let mut origin = &nets[output];
        let mut visited = vec![origin];
        while let Some(earlier) = nets.iter().find(|net| {
            net.due.is_some() && !visited.contains(net) && racing_gates(origin).contains(&net.node)
        }) {
            origin = earlier;
            visited.push(earlier);
        }
        let names = racing_gates(origin).into_iter().filter_map(|node| self.names.get(node));
        let names: Vec<String> = names.map(|name| format!("`{name}`")).collect();
        match &names[..] {
            [] => format!("a path can open from `{}` to the wrong rail", origin.name),
            [only] => format!("{only} can open a path from `{}` to the wrong rail", origin.name),
            _ => format!("{} race at `{}`", listed_with_and(&names, names.len()), origin.name),
        }
    }
}
