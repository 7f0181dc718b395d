//! What the structure of a cell says about one output on one pattern, net by net.

use super::Cell;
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

    /// Whether transistors hold a stable output at its rail, wherever the M pins are: it is driven, by
    /// stages that are all driven too.
    pub fn holds_firmly(&self, output: usize, pattern: &[Trit]) -> bool {
        let index = pattern.iter().fold(0, |index, &trit| 3 * index + trit as usize);
        let judge = || -> Vec<bool> {
            let nets = self.stage_nets(pattern);
            let (outputs, stages) = nets.split_at(self.outputs.len());
            let is_driven = |net: &StageNet| net.structure == Structure::Driven;
            let is_sound = stages.iter().all(is_driven);
            outputs.iter().map(|net| is_sound && is_driven(net)).collect()
        };
        self.firm[index].get_or_init(judge)[output]
    }

    /// The outputs, then the nets between stages. One that may be anything counts as racing.
    pub fn stage_nets(&self, pattern: &[Trit]) -> Vec<StageNet> {
        let driven = self.topology().driven(pattern);
        let unopposed = self.topology().unopposed(pattern);
        let resolutions = 1_usize << pattern.iter().filter(|&&trit| trit == Trit::M).count();
        let agreed = |label: &str| {
            let mut values = (0..resolutions).map(|choices| {
                self.node_value(label, &resolve(pattern, |m| choices >> m & 1 == 1))
            });
            let first = values.next()?;
            first.filter(|_| values.all(|value| value == first))
        };
        let outputs = self.outputs.iter().enumerate();
        let outputs =
            outputs.map(|(at, kind)| (format!("o{at}"), kind.function.closure(pattern).stable()));
        let inner = self.stage_nodes().into_iter().map(|label| {
            let due = unopposed[self.node(&label)].or_else(|| agreed(&label));
            (label, due)
        });
        let net = |(label, due): (String, Option<bool>)| {
            let node = self.node(&label);
            let structure = match due {
                Some(_) if driven[node] == due => Structure::Driven,
                Some(_) if unopposed[node] == due => Structure::Unopposed,
                _ => Structure::Racing,
            };
            StageNet { name: self.names[node].clone(), label, due, structure, node }
        };
        outputs.chain(inner).map(net).collect()
    }

    /// Where the race of a racing output begins, such as "`p` and `q` race at `Z`".
    pub fn race(&self, output: usize, pattern: &[Trit]) -> String {
        let nets = self.stage_nets(pattern);
        let rivals = |net: &StageNet| {
            let mut nodes = self.topology().rivals(pattern, net.node, net.due == Some(true));
            nodes.sort();
            nodes.dedup();
            nodes
        };
        // Upstream for as long as a rival should itself be stable. A loop ends where it closes.
        let mut trail = vec![&nets[output]];
        while let Some(earlier) = nets.iter().find(|net| {
            net.due.is_some()
                && !trail.contains(net)
                && rivals(trail[trail.len() - 1]).contains(&net.node)
        }) {
            trail.push(earlier);
        }
        let origin = trail[trail.len() - 1];
        let names = rivals(origin).into_iter().filter_map(|node| self.names.get(node));
        match &names.map(|name| format!("`{name}`")).collect::<Vec<_>>()[..] {
            [] => format!("a path can open from `{}` to the wrong rail", origin.name),
            [only] => format!("{only} can open a path from `{}` to the wrong rail", origin.name),
            [others @ .., last] => {
                format!("{} and {last} race at `{}`", others.join(", "), origin.name)
            }
        }
    }
}
