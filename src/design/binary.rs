//! The formulas behind `binary`: a tree comparator on ordinary binary numbers, and multiplexers.

use super::Prefix;
use super::synthesis::{LogicGraph, LogicSignal};

/// How a span of bits of `g` compares with the same span of `h`.
#[derive(Clone, Copy)]
struct SpanOrder {
    greater: LogicSignal,
    /// No bit of `g` is below that of `h`.
    covers: LogicSignal,
    /// `covers` of the first bit alone, if there are more.
    first_covers: Option<LogicSignal>,
    /// Ling's factoring, `greater = first_covers · ling`, saves a level of cells at the leaves.
    ling: LogicSignal,
    /// `covers` of the span that starts and ends one bit later.
    shifted_covers: LogicSignal,
}

/// Up to this width an output may wait only for the bits before it. That takes a comparator for
/// each direction, which on longer words costs more than it gains.
const SHORT_BITS: usize = 4;

/// The `[min, max]` of each bit.
pub fn sort(
    graph: &mut LogicGraph,
    g: &[LogicSignal],
    h: &[LogicSignal],
    prefix: Prefix,
) -> Vec<[LogicSignal; 2]> {
    let bits = g.len();
    graph.part = "comparator";
    let greater = exceeds(graph, g, h, prefix);
    let less = (bits <= SHORT_BITS).then(|| exceeds(graph, h, g, prefix));

    graph.part = "output";
    let first = [graph.and(g[0], h[0]), graph.or(g[0], h[0])];
    let rest = (1..bits).map(|bit| {
        let lengths = steering_lengths(bit, bits);
        let mut alternatives = [[h[bit], g[bit]], [g[bit], h[bit]]].map(|[one, zero]| {
            let selects = lengths.iter().map(|length| greater[length - 1]);
            selects.flat_map(|select| graph.multiplexers(select, one, zero)).collect::<Vec<_>>()
        });
        if let Some(less) = &less {
            // Unless the bits before it have decided, a bit sorts by an AND and an OR.
            let greater = greater[bit - 1];
            let less = less[bit - 1];
            alternatives[0].insert(0, graph.product_of_sums([g[bit], greater], [h[bit], less]));
            alternatives[1].insert(0, graph.sum_of_products([g[bit], !less], [h[bit], !greater]));
        }
        graph.siblings(alternatives)
    });
    std::iter::once(first).chain(rest).collect()
}

/// Any leading span that includes a bit can steer it. A prefix tree computes those of these lengths
/// anyway.
pub fn steering_lengths(bit: usize, bits: usize) -> Vec<usize> {
    let mut lengths =
        [1, 2, bits].map(|times| bits.min(times * (bit + 1).next_power_of_two())).to_vec();
    lengths.dedup();
    lengths
}

/// For each bit, whether `g > h` up to and including it.
fn exceeds(
    graph: &mut LogicGraph,
    g: &[LogicSignal],
    h: &[LogicSignal],
    prefix: Prefix,
) -> Vec<LogicSignal> {
    let leaves: Vec<SpanOrder> =
        (0..g.len()).map(|bit| leaf(graph, &g[bit..], &h[bit..])).collect();
    let spans = prefix.scan(&leaves, &mut |high, low| join(graph, high, low));
    spans.iter().map(|span| span.greater).collect()
}

/// The span of the first bit of `g` and `h`.
fn leaf(graph: &mut LogicGraph, g: &[LogicSignal], h: &[LogicSignal]) -> SpanOrder {
    // Nothing reads `shifted_covers` of a span that ends the word.
    let next = usize::from(g.len() > 1);
    let greater = graph.and(g[0], !h[0]);
    SpanOrder {
        greater,
        covers: graph.or(g[0], !h[0]),
        first_covers: None,
        ling: greater,
        shifted_covers: graph.or(g[next], !h[next]),
    }
}

fn join(graph: &mut LogicGraph, high: SpanOrder, low: SpanOrder) -> SpanOrder {
    let ling = match high.first_covers {
        None => graph.or(high.greater, low.greater),
        Some(_) => graph.and_or([high.shifted_covers, low.ling], high.ling),
    };
    let first_covers = high.first_covers.unwrap_or(high.covers);
    let alternatives =
        [graph.and_or([high.covers, low.greater], high.greater), graph.and(first_covers, ling)];
    SpanOrder {
        greater: graph.any_of(&alternatives),
        covers: graph.and(high.covers, low.covers),
        first_covers: Some(first_covers),
        ling,
        shifted_covers: graph.and(high.shifted_covers, low.shifted_covers),
    }
}
