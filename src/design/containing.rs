//! The formulas behind `fast`, `compact` and `fused`: the paper's automaton, made cheaper.
//!
//! Each bit of the prefix operator is a plain multiplexer, which may give M whenever its select is
//! M. That is not the closure, but it is harmless. In a valid string only `10…0` can follow an M,
//! and on those bits the output stage masks the state bit that the M has spoilt.

use super::Prefix;
use super::synthesis::{LogicGraph, LogicSignal};

/// The paper's state as `(p, q) = (¬s1, s2)`: 10 or 01 while the words agree, with even or odd
/// parity, 00 once `g > h`, and 11 once `g < h`.
#[derive(Clone, Copy)]
pub struct OrderState {
    pub p: LogicSignal,
    pub q: LogicSignal,
    /// Cells invert, so every other operator on a path most cheaply gives `¬p` and `¬q`.
    inverted: bool,
}

/// The output stage that the search starts from.
#[derive(Clone, Copy)]
pub enum StartingStage {
    /// Minimum and maximum share a cell, which is the smallest where `¬g` and `¬h` are at hand.
    Shared,
    /// Each has two lighter cells of its own, which is faster.
    Separate,
    /// Each has two stages of three pins, which fuse into one cell and need no `¬h`.
    Fused,
}

/// The `[min, max]` of each bit.
pub fn sort(
    graph: &mut LogicGraph,
    g: &[LogicSignal],
    h: &[LogicSignal],
    prefix: Prefix,
    start: StartingStage,
) -> Vec<[LogicSignal; 2]> {
    let last = g.len() - 1;
    let states = states(graph, &g[..last], &h[..last], prefix);

    graph.part = "output";
    let first = [graph.and(g[0], h[0]), graph.or(g[0], h[0])];
    let rest = (1..=last).map(|bit| out(graph, states[bit - 1], g[bit], h[bit], start));
    std::iter::once(first).chain(rest).collect()
}

/// The state after each bit.
pub fn states(
    graph: &mut LogicGraph,
    g: &[LogicSignal],
    h: &[LogicSignal],
    prefix: Prefix,
) -> Vec<OrderState> {
    let leaves: Vec<OrderState> =
        g.iter().zip(h).map(|(&g, &h)| OrderState { p: !g, q: h, inverted: false }).collect();
    graph.part = "prefix";
    prefix.scan(&leaves, &mut |s, b| diamond(graph, s, b))
}

/// The state after the bits of `s` and then those of `b`: each bit of `b` selects a bit of `s`.
fn diamond(graph: &mut LogicGraph, s: OrderState, b: OrderState) -> OrderState {
    let inverted = !s.inverted;
    let as_computed = |signal: LogicSignal| {
        if inverted { !signal } else { signal }
    };
    let alternatives =
        [b.p, b.q].map(|select| graph.multiplexers(select, s.p, s.q).map(as_computed).to_vec());
    let [p, q] = graph.siblings(alternatives).map(as_computed);
    OrderState { p, q, inverted }
}

/// The paper's operator `out`, as `[min, max]`.
pub fn out(
    graph: &mut LogicGraph,
    s: OrderState,
    g: LogicSignal,
    h: LogicSignal,
    start: StartingStage,
) -> [LogicSignal; 2] {
    // Exchanging the words exchanges and inverts the state's bits, and leaves the result alone.
    let mut views = [[s.p, s.q, g, h], [!s.q, !s.p, h, g]];
    views.rotate_left(usize::from(s.inverted));
    let mut min = Vec::new();
    let mut max = Vec::new();
    if matches!(start, StartingStage::Fused) {
        let [p, q, g, h] = views[0];
        min.extend(two_stages(graph, [q, p, h, g]));
        max.extend(two_stages(graph, [p, q, g, h]));
        // Both start from the form that reads `¬g`, which the tree needs anyway.
        if s.inverted { max.reverse() } else { min.reverse() }
    }
    for [p, q, g, h] in views {
        min.extend(selections(graph, [q, p, h, g], start));
        max.extend(selections(graph, [p, q, g, h], start));
    }
    graph.siblings([min, max])
}

/// Ways to write `g·h + h·p + g·¬q`. Distribution and absorption turn each into the others, so
/// they agree on M as well.
fn selections(
    graph: &mut LogicGraph,
    [p, q, g, h]: [LogicSignal; 4],
    start: StartingStage,
) -> [LogicSignal; 4] {
    // These two are the same for the minimum and the maximum.
    let product = graph.product_of_sums([g, p], [h, q]);
    let sum = graph.sum_of_products([h, p], [g, q]);
    let g_or_p = graph.or(g, p);
    let h_and_p = graph.and(h, p);
    let [a, b, c, d] = [
        graph.sum_of_products([g, !q], [h, product]),
        graph.product_of_sums([h, !q], [g, sum]),
        graph.sum_of_products([h, g_or_p], [g, !q]),
        graph.product_of_sums([g, h_and_p], [h, !q]),
    ];
    match start {
        StartingStage::Shared => [a, b, c, d],
        StartingStage::Separate | StartingStage::Fused => [c, d, a, b],
    }
}

/// `h·(g + p) + g·¬q`, whose second stage reads `¬g`, and its dual, whose second stage reads `¬h`.
fn two_stages(graph: &mut LogicGraph, [p, q, g, h]: [LogicSignal; 4]) -> [LogicSignal; 2] {
    let first_stages = [!graph.and_or([!g, !p], !h), graph.and_or([h, p], g)];
    // As signals of their own, these are not absorbed by the second stages.
    let [term, factor] = first_stages.map(|stage| graph.any_of(&[stage]));
    [graph.and_or([g, !q], term), !graph.and_or([!h, q], !factor)]
}
