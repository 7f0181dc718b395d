//! Covers new logic with library cells, for the least area. A cell that does not race computes the
//! closure of its function, and so is at least as stable as the gates that it covers.
//!
//! `tech` maps a netlist gate for gate, and must not restructure it. This chooses cuts of new logic.
//! Both match a function to a cell's pins with `logic`'s pin orders.

use rustc_hash::FxHashMap;

use super::search::{Cut, CutTable, Graph, Literal};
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
    /// For each function, the smallest cell for each choice of inverted leaves.
    by_table: FxHashMap<CutTable, Vec<CutMatch<'a>>>,
    pub inverter: &'a Stock,
    pub buffer: Option<&'a Stock>,
    /// For 0 and for 1.
    ties: [Option<&'a Stock>; 2],
}

/// A function of some leaves, and the set of those that a cell must get inverted to compute it.
#[derive(PartialEq, Eq, Hash)]
struct MatchKey {
    table: CutTable,
    inverted_leaves: usize,
}

/// Tries each cell with its pins in every order and polarity, and keeps the smallest for each result.
fn smallest_matches(stock: &[Stock]) -> FxHashMap<MatchKey, CutMatch<'_>> {
    let mut smallest: FxHashMap<MatchKey, CutMatch> = FxHashMap::default();
    for cell in stock.iter().filter(|cell| (2..=MAX_PINS).contains(&cell.kind.pins.len())) {
        let arity = cell.kind.pins.len();
        for order in pin_orders(arity) {
            let value = |row: usize| cell.kind.function.at_in_order(&order, row);
            let values: Vec<bool> = (0..1 << arity).map(value).collect();
            for inverted_leaves in 0..1_usize << arity {
                let table = CutTable::new(arity, |row| values[row ^ inverted_leaves]);
                let key = MatchKey { table, inverted_leaves };
                if smallest.get(&key).is_none_or(|known| cell.area_um2 < known.cell.area_um2) {
                    let pin = |&leaf: &usize| {
                        Literal::of(leaf).inverted_if(inverted_leaves >> leaf & 1 == 1)
                    };
                    smallest.insert(key, CutMatch { cell, pins: order.iter().map(pin).collect() });
                }
            }
        }
    }
    smallest
}

impl<'a> MatchTable<'a> {
    pub fn new(stock: &'a [Stock]) -> Result<MatchTable<'a>, InputError> {
        let mut by_table: FxHashMap<CutTable, Vec<CutMatch>> = FxHashMap::default();
        for (key, found) in smallest_matches(stock) {
            by_table.entry(key.table).or_default().push(found);
        }
        let and = CutTable { leaves: 2, rows: 0b1000 };
        let has_gate = by_table.contains_key(&and) || by_table.contains_key(&and.inverted());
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
        self.with_table(CutTable::new(function.arity(), |row| function.at(row) != is_inverted))
    }

    fn with_table(&self, table: CutTable) -> &[CutMatch<'a>] {
        self.by_table.get(&table).map_or(&[], Vec::as_slice)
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
            let cuts = if is_open(node) || is_inner(node) {
                Cut::all(graph, node, MAX_PINS, is_inner)
            } else {
                Vec::new()
            };
            for Cut { leaves, table } in cuts {
                let leaves: Vec<Literal> = leaves.into_iter().map(Literal::of).collect();
                for (side, table) in [table, table.inverted()].into_iter().enumerate() {
                    for &CutMatch { cell, ref pins } in self.with_table(table) {
                        let pins = pins.iter().map(|pin| pin.under(&leaves));
                        let cost =
                            pins.clone().fold(cell.area_um2, |sum, pin| sum + costs[pin.index()]);
                        if cost < own[side] {
                            own[side] = cost;
                            chosen[both[side].index()] =
                                Some(CutMatch { cell, pins: pins.collect() });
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
            let cheap = if own[0] <= own[1] { 0 } else { 1 };
            let dear = 1 - cheap;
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
                costs[literal.index()] = if is_inner(node) {
                    cost
                } else {
                    (cost - own[cheap]) / f64::from(readers[node])
                };
            }
        }
        chosen
    }
}
