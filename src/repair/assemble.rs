//! Builds small functions from cells, one cell for each wherever the library has it.

use rustc_hash::FxHashMap;

use super::draft::Draft;
use super::mapping::{CutMatch, MatchTable, OLD_INVERTER_SHARE};
use super::search::{GateFormula, Graph, Literal};
use crate::logic::Function;
use crate::netlist::Net;

/// An inversion costs a cell only once something needs it on a wire.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LazySignal {
    Constant(bool),
    Net { net: Net, is_inverted: bool },
}

pub struct Assembler<'a, 'c> {
    pub draft: &'a mut Draft<'c>,
    matches: &'a MatchTable<'a>,
    inverses: FxHashMap<Net, Net>,
    pub area_um2: f64,
}

impl LazySignal {
    pub fn of(net: Net) -> LazySignal {
        LazySignal::Net { net, is_inverted: false }
    }

    fn inverted_if(self, invert: bool) -> LazySignal {
        match self {
            LazySignal::Constant(value) => LazySignal::Constant(value != invert),
            LazySignal::Net { net, is_inverted } => {
                LazySignal::Net { net, is_inverted: is_inverted != invert }
            }
        }
    }
}

/// `function` of `pins`, as a function of the nets `leaves`. Any other net counts as 0.
fn over_leaves(function: Function, pins: &[LazySignal], leaves: &[Net]) -> Function {
    Function::new(leaves.len(), |bits| {
        let level =
            |net: Net| leaves.iter().position(|&leaf| leaf == net).is_some_and(|at| bits[at]);
        function.value(pins.iter().map(|pin| match *pin {
            LazySignal::Constant(value) => value,
            LazySignal::Net { net, is_inverted } => level(net) != is_inverted,
        }))
    })
}

/// The distinct nets among `pins` that `function` of them depends on.
fn support(function: Function, pins: &[LazySignal]) -> Vec<Net> {
    let mut nets: Vec<Net> = Vec::new();
    for pin in pins {
        if let LazySignal::Net { net, .. } = *pin
            && !nets.contains(&net)
        {
            nets.push(net);
        }
    }
    let whole = over_leaves(function, pins, &nets);
    let matters =
        |at: &usize| (0..1 << nets.len()).any(|row| whole.at(row) != whole.at(row ^ 1 << at));
    (0..nets.len()).filter(matters).map(|at| nets[at]).collect()
}

impl<'a, 'c> Assembler<'a, 'c> {
    pub fn new(draft: &'a mut Draft<'c>, matches: &'a MatchTable<'a>) -> Assembler<'a, 'c> {
        Assembler { draft, matches, inverses: FxHashMap::default(), area_um2: 0.0 }
    }

    /// An existing net, seen through its inverter if that may be passed by.
    pub fn read(&mut self, net: Net) -> LazySignal {
        if self.draft.cuts.contains(&net) {
            return LazySignal::of(net);
        }
        match &self.draft.patch.drivers[net] {
            Some(driver) if driver.inputs.is_empty() => {
                LazySignal::Constant(driver.kind.function.at(0))
            }
            Some(driver) if driver.is_inverter() => {
                self.inverses.insert(driver.inputs[0], net);
                LazySignal::Net { net: driver.inputs[0], is_inverted: true }
            }
            _ => LazySignal::of(net),
        }
    }

    pub fn wire(&mut self, net: Net, is_inverted: bool) -> Net {
        if !is_inverted {
            return net;
        }
        self.area_um2 += self.inverter_um2(net);
        let add = || self.draft.patch.add(self.matches.inverter.driver(vec![net]));
        *self.inverses.entry(net).or_insert_with(add)
    }

    fn inverter_um2(&self, net: Net) -> f64 {
        let share = if self.inverses.contains_key(&net) { OLD_INVERTER_SHARE } else { 1.0 };
        share * self.matches.inverter.area_um2
    }

    pub fn gate(&mut self, function: Function, pins: &[LazySignal]) -> LazySignal {
        let leaves = support(function, pins);
        let function = over_leaves(function, pins, &leaves);
        match leaves[..] {
            [] => LazySignal::Constant(function.at(0)),
            [net] => LazySignal::Net { net, is_inverted: function.at(0) },
            _ => self.cell(function, &leaves).unwrap_or_else(|| self.formula(function, &leaves)),
        }
    }

    fn cell(&mut self, function: Function, leaves: &[Net]) -> Option<LazySignal> {
        let matches = self.matches;
        let cost = |(found, is_inverted): &(&CutMatch, bool)| {
            let inverted = found.pins.iter().filter(|pin| pin.is_inverted());
            let inverters: f64 = inverted.map(|pin| self.inverter_um2(leaves[pin.node()])).sum();
            found.cell.area_um2 + inverters + f64::from(*is_inverted) * matches.inverter.area_um2
        };
        let each = |is_inverted: bool| {
            matches.of(function, is_inverted).iter().map(move |it| (it, is_inverted))
        };
        let (found, is_inverted) =
            each(false).chain(each(true)).min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        let inputs =
            found.pins.iter().map(|pin| self.wire(leaves[pin.node()], pin.is_inverted())).collect();
        self.area_um2 += found.cell.area_um2;
        Some(LazySignal::Net { net: self.draft.patch.add(found.cell.driver(inputs)), is_inverted })
    }

    /// From two-input gates, which every library has.
    fn formula(&mut self, function: Function, leaves: &[Net]) -> LazySignal {
        let mut graph = Graph::new(leaves.len());
        let sources: Vec<Literal> = (0..leaves.len()).map(Literal::source).collect();
        let root = GateFormula::closure(function).build(&mut graph, &|pin| pin.under(&sources));
        let mut values = vec![LazySignal::Constant(false)];
        values.extend(leaves.iter().copied().map(LazySignal::of));
        for node in values.len()..graph.len() {
            let pins =
                graph.pins[node].map(|pin| values[pin.node()].inverted_if(pin.is_inverted()));
            values.push(self.gate(Function::new(2, |bits| bits[0] && bits[1]), &pins));
        }
        values[root.node()].inverted_if(root.is_inverted())
    }
}
