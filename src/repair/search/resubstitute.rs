//! What the roots demand of a node on the sample, and a small formula of other signals that meets it.

use super::formula::GateFormula;
use super::graph::{Literal, Root, RootedGraph};
use super::pool::{Batch, BatchRows, Rows, VectorPool, both};

/// How many of the best literals are tried in pairs, and as the start of a longer formula.
const PAIRED: usize = 24;
const CONTINUED: usize = 2;

/// For each batch, the rows that must be 0 and those that must be 1.
pub struct RequiredRows {
    pub by_batch: Vec<[Rows; 2]>,
}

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
                let became_m = stable & !batch.stable(root.literal);
                [seen[0] | became_m, seen[1] | a ^ now[1], seen[2] | b ^ now[2]]
            })
        });
        [both(zeros, seen), both(ones, seen)]
    }

    /// A formula of `signals` that has these values, and at most `most` gates.
    pub fn formula(
        &self,
        pool: &VectorPool,
        signals: &[usize],
        most: usize,
    ) -> Option<GateFormula> {
        let sides = [0, 1].map(|value| {
            let batches = pool.batches.iter().zip(&self.by_batch);
            let rows = batches.map(|(batch, rows)| BatchRows { batch, rows: rows[value] });
            rows.filter(|rows| !rows.is_empty()).collect()
        });
        solve(pool, sides, signals, most)
    }
}

/// A formula that is 0 in the first of `sides`, and 1 in the second.
fn solve(
    pool: &VectorPool,
    sides: [Vec<BatchRows>; 2],
    signals: &[usize],
    most: usize,
) -> Option<GateFormula> {
    if let Some(unneeded) = sides.iter().position(Vec::is_empty) {
        return Some(GateFormula::Is(Literal::TRUE.inverted_if(unneeded == 1)));
    }
    // The rows that must have `value`, and in which `literal` is not 1.
    let left = |value: bool, literal: Literal| {
        sides[usize::from(value)].iter().map(move |rows| rows.without(literal))
    };
    let meets = |value: bool, literal: Literal| left(value, literal).all(|rows| rows.is_empty());
    let mut pieces = Vec::new();
    pool.budget.spend(6 * signals.len());
    for literal in signals.iter().flat_map(|&node| [Literal::of(node), !Literal::of(node)]) {
        for value in [true, false].into_iter().filter(|&value| meets(!value, !literal)) {
            pool.budget.spend(sides[0].len() + sides[1].len());
            if meets(value, literal) {
                return Some(GateFormula::Is(literal).inverted_if(!value));
            }
            let mut pairs = left(value, literal).zip(&sides[usize::from(value)]);
            if most > 0 && pairs.any(|(left, all)| left.rows != all.rows) {
                let missed = left(value, literal).map(BatchRows::lane_count).sum();
                pieces.push(Piece { literal, value, missed });
            }
        }
    }
    let totals: [u32; 2] =
        sides.each_ref().map(|side| side.iter().map(|rows| rows.lane_count()).sum());
    // By the share of its side that each misses, in steps of 1/1024.
    pieces.sort_by_key(|piece| {
        1024 * u64::from(piece.missed) / u64::from(totals[usize::from(piece.value)])
    });
    let joined = |piece: &Piece, rest: GateFormula| {
        GateFormula::All(vec![GateFormula::Is(!piece.literal), rest.inverted_if(piece.value)])
            .inverted_if(piece.value)
    };
    for (at, first) in pieces.iter().enumerate().take(PAIRED) {
        for second in pieces[at + 1..].iter().filter(|it| it.value == first.value) {
            let mut rest = left(first.value, first.literal);
            if rest.all(|rows| rows.without(second.literal).is_empty()) {
                return Some(joined(
                    first,
                    GateFormula::Is(second.literal).inverted_if(!first.value),
                ));
            }
        }
    }
    if most <= 1 {
        return None;
    }
    pieces.iter().take(CONTINUED).find_map(|piece| {
        let mut rest = sides.clone();
        rest[usize::from(piece.value)] =
            left(piece.value, piece.literal).filter(|rows| !rows.is_empty()).collect();
        Some(joined(piece, solve(pool, rest, signals, most - 1)?))
    })
}
