//! The formulas behind `binary`: a tree comparator on ordinary binary numbers, and multiplexers.

use super::Prefix;
use super::synthesis::{LogicGraph, LogicSignal};

/// How a run of bits of `g` compares with the same run of `h`.
#[derive(Clone, Copy)]
struct SpanOrder {
    greater: LogicSignal,
    /// No bit of `g` is below that of `h`.
    covers: LogicSignal,
    /// `covers` of the first bit alone, if there are more.
    first_covers: Option<LogicSignal>,
    /// Ling's factoring, `greater = first_covers · ling`, saves a level of cells at the leaves.
    ling: LogicSignal,
    /// `covers` of the run that starts and ends one bit later.
    shifted_covers: LogicSignal,
}

/// Up to this width an output may wait only for the bits before it. That takes a comparator for
/// each direction, which on longer words costs more than it gains.
const SHORT_BITS: usize = 4;

/// The `[min, max]` of each bit.
pub fn sort(
    formula: &mut LogicGraph,
    g: &[LogicSignal],
    h: &[LogicSignal],
    prefix: Prefix,
) -> Vec<[LogicSignal; 2]> {
    let bits = g.len();
    formula.part = "comparator";
    let greater = exceeds(formula, g, h, prefix);
    let less = (bits <= SHORT_BITS).then(|| exceeds(formula, h, g, prefix));

    formula.part = "output";
    let first = [formula.and(g[0], h[0]), formula.or(g[0], h[0])];
    let rest = (1..bits).map(|bit| {
        let lengths = steering_lengths(bit, bits);
        let mut ways = [[h[bit], g[bit]], [g[bit], h[bit]]].map(|[one, zero]| {
            let selects = lengths.iter().map(|length| greater[length - 1]);
            selects.flat_map(|select| formula.multiplexers(select, one, zero)).collect::<Vec<_>>()
        });
        if let Some(less) = &less {
            // Unless the bits before it have decided, a bit sorts by an AND and an OR.
            let greater = greater[bit - 1];
            let less = less[bit - 1];
            ways[0].insert(0, formula.product_of_sums([g[bit], greater], [h[bit], less]));
            ways[1].insert(0, formula.sum_of_products([g[bit], !less], [h[bit], !greater]));
        }
        formula.siblings(ways)
    });
    std::iter::once(first).chain(rest).collect()
}

/// Any leading run that includes a bit can steer it. A tree has those of these lengths on its way.
pub fn steering_lengths(bit: usize, bits: usize) -> Vec<usize> {
    let mut lengths =
        [1, 2, bits].map(|times| bits.min(times * (bit + 1).next_power_of_two())).to_vec();
    lengths.dedup();
    lengths
}

/// For each bit, whether `g > h` up to and including it.
fn exceeds(
    formula: &mut LogicGraph,
    g: &[LogicSignal],
    h: &[LogicSignal],
    prefix: Prefix,
) -> Vec<LogicSignal> {
    let leaves: Vec<SpanOrder> =
        (0..g.len()).map(|bit| leaf(formula, &g[bit..], &h[bit..])).collect();
    let runs = prefix.scan(&leaves, &mut |high, low| join(formula, high, low));
    runs.iter().map(|run| run.greater).collect()
}

/// The run of the first bit of `g` and `h`.
fn leaf(formula: &mut LogicGraph, g: &[LogicSignal], h: &[LogicSignal]) -> SpanOrder {
    // Nothing reads `shifted_covers` of a run that ends the word.
    let next = usize::from(g.len() > 1);
    let greater = formula.and(g[0], !h[0]);
    SpanOrder {
        greater,
        covers: formula.or(g[0], !h[0]),
        first_covers: None,
        ling: greater,
        shifted_covers: formula.or(g[next], !h[next]),
    }
}

fn join(formula: &mut LogicGraph, high: SpanOrder, low: SpanOrder) -> SpanOrder {
    let ling = match high.first_covers {
        None => formula.or(high.greater, low.greater),
        Some(_) => formula.and_or([high.shifted_covers, low.ling], high.ling),
    };
    let first_covers = high.first_covers.unwrap_or(high.covers);
    let ways =
        [formula.and_or([high.covers, low.greater], high.greater), formula.and(first_covers, ling)];
    SpanOrder {
        greater: formula.any_of(&ways),
        covers: formula.and(high.covers, low.covers),
        first_covers: Some(first_covers),
        ling,
        shifted_covers: formula.and(high.shifted_covers, low.shifted_covers),
    }
}
