//! What the roots demand of a node on the sample, and a small formula of other signals that meets it.

use std::cmp::Reverse;

use super::formula::GateFormula;
use super::graph::{Literal, Root, RootedGraph};
use super::pool::{Batch, Rows, VectorPool, any, both, except};

/// How many of the best literals are tried in pairs, and as the start of a longer formula.
const PAIRED: usize = 24;
const CONTINUED: usize = 2;

/// For each batch, the rows that must be 0 and those that must be 1.
pub struct RequiredRows(pub Vec<[Rows; 2]>);

/// A literal that can be ORed in: it is 0 wherever `value` must not be.
struct Piece {
    literal: Literal,
    value: bool,
    /// The lanes that it leaves to others.
    missed: u32,
}

impl RequiredRows {
    /// Where some root would change if `literal` were inverted, or M.
    pub fn needed(
        circuit: &RootedGraph,
        batch: &mut Batch,
        literal: Literal,
        downstream: &[usize],
        roots: &[Root],
    ) -> [Rows; 2] {
        let [zeros, ones] = [batch.at(!literal), batch.at(literal)];
        let before: Vec<Rows> = roots
            .iter()
            .map(|root| {
                let [_, a, b] = batch.at(root.literal);
                [batch.stable(root.literal) & batch.allowed(root.exposures), a, b]
            })
            .collect();
        let forced = [zeros, ones].map(|[_, a, b]| [0, a, b]);
        let seen = batch.supposing(circuit, literal, forced, downstream, |batch| {
            roots.iter().zip(before).fold([0; 3], |seen: Rows, (root, [stable, a, b])| {
                let now = batch.at(root.literal);
                let blurred = stable & !batch.stable(root.literal);
                [seen[0] | blurred, seen[1] | a ^ now[1], seen[2] | b ^ now[2]]
            })
        });
        [both(zeros, seen), both(ones, seen)]
    }

    /// One of at most `most` gates.
    pub fn formula(
        &self,
        pool: &VectorPool,
        signals: &[usize],
        most: usize,
    ) -> Option<GateFormula> {
        let sides = [0, 1].map(|value| {
            let rows = pool.batches.iter().zip(&self.0).map(|(batch, rows)| (batch, rows[value]));
            rows.filter(|it| any(it.1) != 0).collect()
        });
        solve(pool, sides, signals, most)
    }
}

type BatchRows<'a> = Vec<(&'a Batch, Rows)>;

fn solve(
    pool: &VectorPool,
    sides: [BatchRows; 2],
    signals: &[usize],
    most: usize,
) -> Option<GateFormula> {
    if let Some(unneeded) = sides.iter().position(Vec::is_empty) {
        return Some(GateFormula::Is(Literal::TRUE.inverted_if(unneeded == 1)));
    }
    let left = |value: bool, literal: Literal| {
        let rows = sides[usize::from(value)].iter();
        rows.map(move |&(batch, rows)| (batch, except(rows, batch.at(literal))))
    };
    let meets = |value: bool, literal: Literal| left(value, literal).all(|it| any(it.1) == 0);
    let mut pieces = Vec::new();
    pool.budget.spend(6 * signals.len());
    for literal in signals.iter().flat_map(|&node| [Literal::of(node), !Literal::of(node)]) {
        for value in [true, false].into_iter().filter(|&value| meets(!value, !literal)) {
            pool.budget.spend(sides[0].len() + sides[1].len());
            if meets(value, literal) {
                return Some(GateFormula::Is(literal).inverted_if(!value));
            } else if most > 0
                && left(value, literal).zip(&sides[usize::from(value)]).any(|(a, b)| a.1 != b.1)
            {
                let missed = left(value, literal).map(|it| any(it.1).count_ones()).sum();
                pieces.push(Piece { literal, value, missed });
            }
        }
    }
    let totals = sides.each_ref().map(|it| it.iter().map(|it| any(it.1).count_ones()).sum::<u32>());
    pieces.sort_by_key(|it| {
        Reverse(1024 - 1024 * u64::from(it.missed) / u64::from(totals[usize::from(it.value)]))
    });
    let joined = |piece: &Piece, rest: GateFormula| {
        GateFormula::All(vec![GateFormula::Is(!piece.literal), rest.inverted_if(piece.value)])
            .inverted_if(piece.value)
    };
    for (at, first) in pieces.iter().enumerate().take(PAIRED) {
        for second in pieces[at + 1..].iter().filter(|it| it.value == first.value) {
            let mut rest = left(first.value, first.literal);
            if rest.all(|(batch, rows)| any(except(rows, batch.at(second.literal))) == 0) {
                return Some(joined(
                    first,
                    GateFormula::Is(second.literal).inverted_if(!first.value),
                ));
            }
        }
    }
    pieces.iter().take(if most > 1 { CONTINUED } else { 0 }).find_map(|piece| {
        let mut rest = sides.clone();
        rest[usize::from(piece.value)] =
            left(piece.value, piece.literal).filter(|it| any(it.1) != 0).collect();
        Some(joined(piece, solve(pool, rest, signals, most - 1)?))
    })
}
