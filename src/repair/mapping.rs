//! Covers new logic with library cells, for the least area. A cell that does not race computes the
//! closure of its function, and so is at least as stable as the gates that it covers.

use rustc_hash::FxHashMap;

use super::search::{Cut, Graph, Literal};
use crate::input::InputError;
use crate::logic::{Function, pin_orders};
use crate::netlist::{Net, Patch, PatchGate};
use crate::tech::Stock;

/// Each further pin would multiply the table of matches by twelve.
pub const MAX_PINS: usize = 5;
/// A new cell swallows an old one that only it reads if that pays even with the old one at this
/// share of its area.
const OLD_AREA_SHARE: f64 = 0.6;
/// Reading an old inverter costs a little, as it may otherwise go.
pub const OLD_INVERTER_SHARE: f64 = 0.05;

/// A cell, and for each of its pins a literal: node `k` stands for leaf `k` of a cut.
#[derive(Clone)]
pub struct CutMatch<'a> {
    pub cell: &'a Stock,
    pub pins: Vec<Literal>,
}

pub struct MatchTable<'a> {
    /// By the number of leaves and the table, the smallest cell for each choice of inverted leaves.
    by_table: FxHashMap<(usize, u64), Vec<CutMatch<'a>>>,
    pub inverter: &'a Stock,
    pub buffer: Option<&'a Stock>,
    /// For 0 and for 1.
    ties: [Option<&'a Stock>; 2],
}

impl<'a> MatchTable<'a> {
    pub fn new(stock: &'a [Stock]) -> Result<MatchTable<'a>, InputError> {
        let mut smallest: FxHashMap<(usize, u64, usize), CutMatch> = FxHashMap::default();
        for cell in stock.iter().filter(|cell| (2..=MAX_PINS).contains(&cell.kind.pins.len())) {
            let arity = cell.kind.pins.len();
            let function = cell.kind.function;
            for order in pin_orders(arity) {
                let values: Vec<bool> =
                    (0..1 << arity).map(|leaves| function.at_in_order(&order, leaves)).collect();
                for inverted in 0..1_usize << arity {
                    let table =
                        (0..1 << arity).map(|it| u64::from(values[it ^ inverted]) << it).sum();
                    let key = (arity, table, inverted);
                    if smallest.get(&key).is_none_or(|known| cell.area_um2 < known.cell.area_um2) {
                        let pin = |&leaf: &usize| {
                            Literal::of(leaf).inverted_if(inverted >> leaf & 1 == 1)
                        };
                        smallest
                            .insert(key, CutMatch { cell, pins: order.iter().map(pin).collect() });
                    }
                }
            }
        }
        let mut by_table: FxHashMap<_, Vec<CutMatch>> = FxHashMap::default();
        for ((arity, table, _), found) in smallest {
            by_table.entry((arity, table)).or_default().push(found);
        }
        let has_gate = [0b1000, 0b0111].iter().any(|&table| by_table.contains_key(&(2, table)));
        let find = |function: Function| stock.iter().find(|cell| cell.kind.function == function);
        let buffer = find(Function::new(1, |x| x[0]));
        let ties = [false, true].map(|value| find(Function::new(0, |_| value)));
        match find(Function::new(1, |x| !x[0])) {
            Some(inverter) if has_gate => Ok(MatchTable { by_table, inverter, buffer, ties }),
            _ => Err(InputError::new(
                "the library has no usable inverter, or no usable two-input NAND, NOR, AND or OR",
                "give --cells, --liberty or --pdk a library that has them",
            )),
        }
    }

    /// The cells for `function`, or for its inverse.
    pub fn of(&self, function: Function, is_inverted: bool) -> &[CutMatch<'a>] {
        if function.arity() > MAX_PINS {
            return &[];
        }
        let rows = 0..1 << function.arity();
        let table = rows.map(|row| u64::from(function.at(row) != is_inverted) << row).sum();
        self.by_table.get(&(function.arity(), table)).map_or(&[], |found| found)
    }

    pub fn constant(&self, value: bool) -> PatchGate {
        match self.ties[usize::from(value)] {
            Some(tie) => tie.driver(Vec::new()),
            None => PatchGate::assignment(Function::new(0, |_| value), Vec::new()),
        }
    }

    /// A buffer on `net`, or else the second of two inverters.
    pub fn buffered(&self, patch: &mut Patch, net: Net) -> PatchGate {
        match self.buffer {
            Some(buffer) => buffer.driver(vec![net]),
            None => self.inverter.driver(vec![patch.add(self.inverter.driver(vec![net]))]),
        }
    }

    /// For each literal, the cell that drives it, with literals of `graph` on its pins. The literals
    /// that are `given` need none, and nor does the constant `x·¬x`.
    pub fn cover(
        &self,
        graph: &Graph,
        readers: &[u32],
        given: impl Fn(Literal) -> bool,
        is_old_inverter: impl Fn(Literal) -> bool,
    ) -> Vec<Option<CutMatch<'a>>> {
        let is_open = |node: usize| !given(Literal::of(node)) && !given(!Literal::of(node));
        let is_inner = |node: usize| graph.is_gate(node) && readers[node] == 1;
        let mut chosen: Vec<Option<CutMatch>> = vec![None; 2 * readers.len()];
        // What reading each literal adds. A shared node is paid for anyway, but not its inverter.
        let mut costs = vec![0.0; chosen.len()];
        for node in (1..readers.len()).filter(|&node| readers[node] > 0) {
            let both = [Literal::of(node), !Literal::of(node)];
            let mut own = [f64::INFINITY; 2];
            let cuts = (is_open(node) || is_inner(node))
                .then(|| Cut::all(graph, node, MAX_PINS, is_inner));
            for Cut { leaves, table } in cuts.into_iter().flatten() {
                let leaves: Vec<Literal> = leaves.into_iter().map(Literal::of).collect();
                let inverse = !table & u64::MAX >> (64 - (1 << leaves.len()));
                for (side, table) in [table, inverse].into_iter().enumerate() {
                    for found in self.by_table.get(&(leaves.len(), table)).into_iter().flatten() {
                        let pins = found.pins.iter().map(|pin| pin.under(&leaves));
                        let cost = pins
                            .clone()
                            .fold(found.cell.area_um2, |sum, it| sum + costs[it.index()]);
                        if cost < own[side] {
                            own[side] = cost;
                            chosen[both[side].index()] =
                                Some(CutMatch { pins: pins.collect(), ..*found });
                        }
                    }
                }
            }
            if !is_open(node) {
                let kept = |cost: f64| if cost.is_finite() { OLD_AREA_SHARE * cost } else { 0.0 };
                own = [0, 1]
                    .map(|side| if given(both[side]) { kept(own[side]) } else { f64::INFINITY });
            }
            for side in [0, 1].into_iter().filter(|&side| is_old_inverter(both[side])) {
                own[side] += OLD_INVERTER_SHARE * self.inverter.area_um2;
            }
            let (cheap, dear) = if own[0] <= own[1] { (0, 1) } else { (1, 0) };
            if own[cheap].is_infinite() {
                continue;
            }
            let inverted = own[cheap] + self.inverter.area_um2;
            if inverted < own[dear] || is_open(node) && !is_inner(node) {
                own[dear] = inverted;
                chosen[both[dear].index()] =
                    Some(CutMatch { cell: self.inverter, pins: vec![both[cheap]] });
            }
            for (literal, cost) in both.into_iter().zip(own) {
                costs[literal.index()] = match is_inner(node) {
                    true => cost,
                    false => (cost - own[cheap]) / f64::from(readers[node]),
                };
            }
        }
        chosen
    }
}
