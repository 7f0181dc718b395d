//! Factored formulas. Distribution and absorption keep the ternary function, and all the prime
//! implicants of a function together compute its closure.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::graph::{Graph, Literal};
use crate::logic::{Function, Trit};

/// How many cuts of a node are looked at.
const MAX_CUTS: usize = 48;
/// The truth table of each leaf of a cut.
const COLUMNS: [u64; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

#[derive(Clone, Debug)]
pub enum GateFormula {
    Is(Literal),
    Not(Box<GateFormula>),
    All(Vec<GateFormula>),
}

/// A product, sorted.
pub type Cube = Vec<Literal>;

fn divides(divisor: &Cube, cube: &Cube) -> bool {
    divisor.iter().all(|literal| cube.contains(literal))
}

fn without(cube: &Cube, divisor: &Cube) -> Cube {
    cube.iter().copied().filter(|literal| !divisor.contains(literal)).collect()
}

fn product(a: &Cube, b: &Cube) -> Cube {
    let mut cube = [&a[..], b].concat();
    cube.sort_unstable();
    cube
}

impl GateFormula {
    pub fn inverted_if(self, invert: bool) -> GateFormula {
        if invert { GateFormula::Not(Box::new(self)) } else { self }
    }

    fn any(parts: Vec<GateFormula>) -> GateFormula {
        GateFormula::All(parts.into_iter().map(|part| part.inverted_if(true)).collect())
            .inverted_if(true)
    }

    /// The sum of `cubes`, with the most frequent literal taken out first.
    pub fn factored(mut cubes: Vec<Cube>) -> GateFormula {
        let mut parts = Vec::new();
        loop {
            let mut counts: BTreeMap<Literal, usize> = BTreeMap::new();
            for &literal in cubes.iter().flatten() {
                *counts.entry(literal).or_default() += 1;
            }
            let best = counts.into_iter().min_by_key(|&(_, count)| Reverse(count));
            let Some((literal, 2..)) = best else { break };
            let having: Vec<&Cube> = cubes.iter().filter(|it| it.contains(&literal)).collect();
            let is_common = |other: &Literal| having.iter().all(|cube| cube.contains(other));
            let common: Cube = having[0].iter().copied().filter(is_common).collect();
            let kernel: Vec<Cube> = having.iter().map(|cube| without(cube, &common)).collect();
            if kernel.iter().any(Vec::is_empty) {
                cubes.retain(|cube| !cube.contains(&literal));
                parts.push(GateFormula::factored(vec![common]));
                continue;
            }
            let factors = cubes.iter().filter(|cube| divides(&kernel[0], cube));
            let factors: Vec<Cube> = factors
                .map(|cube| without(cube, &kernel[0]))
                .filter(|factor| kernel.iter().all(|it| cubes.contains(&product(factor, it))))
                .collect();
            let taken: Vec<Cube> =
                factors.iter().flat_map(|a| kernel.iter().map(|b| product(a, b))).collect();
            cubes.retain(|cube| !taken.contains(cube));
            parts.push(GateFormula::All(vec![
                GateFormula::factored(factors),
                GateFormula::factored(kernel),
            ]));
        }
        let plain = |cube: Cube| GateFormula::All(cube.into_iter().map(GateFormula::Is).collect());
        parts.extend(cubes.into_iter().map(plain));
        GateFormula::any(parts)
    }

    /// The closure of `function`, with node `k` for its input `k`.
    pub fn closure(function: Function) -> GateFormula {
        let cube = |prime: Vec<Trit>| -> Cube {
            let pins = prime.into_iter().enumerate();
            pins.filter_map(|(pin, trit)| Some(Literal::of(pin).inverted_if(!trit.stable()?)))
                .collect()
        };
        let [ones, zeros] = [true, false].map(|value| {
            GateFormula::factored(function.primes(value).into_iter().map(cube).collect())
                .inverted_if(!value)
        });
        if zeros.gates() < ones.gates() { zeros } else { ones }
    }

    /// As two-input gates.
    pub fn gates(&self) -> usize {
        self.literals().saturating_sub(1)
    }

    fn literals(&self) -> usize {
        match self {
            GateFormula::Is(_) => 1,
            GateFormula::Not(inner) => inner.literals(),
            GateFormula::All(parts) => parts.iter().map(GateFormula::literals).sum(),
        }
    }

    /// Adds it to `graph`, with `leaf` of each of its literals.
    pub fn build(&self, graph: &mut Graph, leaf: &impl Fn(Literal) -> Literal) -> Literal {
        match self {
            GateFormula::Is(literal) => leaf(*literal),
            GateFormula::Not(inner) => !inner.build(graph, leaf),
            GateFormula::All(parts) => {
                let mut level: Vec<_> = parts.iter().map(|part| part.build(graph, leaf)).collect();
                while level.len() > 1 {
                    level = level.chunks(2).map(|it| graph.and(it[0], it[it.len() - 1])).collect();
                }
                level.first().copied().unwrap_or(Literal::TRUE)
            }
        }
    }
}

/// The truth table of a cut: a [`Function`] of up to six leaves, in one word.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CutTable {
    pub leaves: usize,
    /// A bit for each row.
    pub rows: u64,
}

impl CutTable {
    pub fn new(leaves: usize, value: impl Fn(usize) -> bool) -> CutTable {
        let rows = (0..1_usize << leaves).map(|row| u64::from(value(row)) << row).sum();
        CutTable { leaves, rows }
    }

    /// Takes as many of the lowest `bits` as it has rows.
    fn truncated(leaves: usize, bits: u64) -> CutTable {
        let all_rows = u64::MAX >> (64 - (1 << leaves));
        CutTable { leaves, rows: bits & all_rows }
    }

    pub fn inverted(self) -> CutTable {
        CutTable::truncated(self.leaves, !self.rows)
    }

    pub fn function(self) -> Function {
        let row = |bits: &[bool]| bits.iter().rev().fold(0, |row, &bit| 2 * row + u32::from(bit));
        Function::new(self.leaves, |bits| self.rows >> row(bits) & 1 == 1)
    }
}

/// Nodes through which all paths to a gate lead, and its function of them.
pub struct Cut {
    pub leaves: Vec<usize>,
    pub table: CutTable,
}

impl Cut {
    /// Those of up to `most` leaves, with only gates that are `inner` between them and `node`.
    pub fn all(graph: &Graph, node: usize, most: usize, inner: impl Fn(usize) -> bool) -> Vec<Cut> {
        let mut found = vec![vec![node]];
        let mut next = 0;
        while next < found.len() && found.len() < MAX_CUTS {
            for leaf in found[next].clone() {
                if leaf == node || graph.is_gate(leaf) && inner(leaf) {
                    let mut leaves = found[next].clone();
                    leaves.retain(|&other| other != leaf);
                    leaves.extend(graph.pins[leaf].map(Literal::node));
                    leaves.sort_unstable();
                    leaves.dedup();
                    // One leaf too many may still merge with another further down.
                    if leaves.len() <= most + 1 && !found.contains(&leaves) {
                        found.push(leaves);
                    }
                }
            }
            next += 1;
        }
        let cut = |leaves: Vec<usize>| {
            let mut tables = leaves.iter().copied().zip(COLUMNS).collect();
            let bits = table(graph, Literal::of(node), &mut tables);
            Cut { table: CutTable::truncated(leaves.len(), bits), leaves }
        };
        found.into_iter().skip(1).filter(|leaves| leaves.len() <= most).map(cut).collect()
    }
}

fn table(graph: &Graph, literal: Literal, known: &mut FxHashMap<usize, u64>) -> u64 {
    let own = known.get(&literal.node()).copied().unwrap_or_else(|| {
        let [a, b] = graph.pins[literal.node()].map(|pin| table(graph, pin, known));
        known.insert(literal.node(), a & b);
        a & b
    });
    if literal.is_inverted() { !own } else { own }
}
