//! The 2-sort of Bund, Lenzen and Medina, *Optimal Metastability-Containing Sorting Networks*
//! (DATE 2018), gate for gate, and its non-containing twin.

use super::Prefix;
use crate::netlist::{Builder, Net};

/// The state `s` of the paper's automaton, with its first bit inverted. `s` is 00 or 11 while the
/// words agree, with even or odd parity, 10 once `g > h`, and 01 once `g < h`.
#[derive(Clone, Copy)]
struct State {
    not_s1: Net,
    s2: Net,
}

/// The selection circuit, `b·(a + sel2) + a·¬sel1`.
fn select(builder: &mut Builder, sel1: Net, sel2: Net, a: Net, b: Net) -> Net {
    let a_or_sel2 = builder.cell("OR2_X1", &[sel2, a]);
    let from_b = builder.cell("AND2_X1", &[b, a_or_sel2]);
    let not_sel1 = builder.cell("INV_X1", &[sel1]);
    let from_a = builder.cell("AND2_X1", &[a, not_sel1]);
    builder.cell("OR2_X1", &[from_b, from_a])
}

/// The operator ⋄: the state after reading the bits of `s` and then those of `b`.
fn diamond(builder: &mut Builder, s: State, b: State) -> State {
    State {
        not_s1: select(builder, b.not_s1, b.not_s1, s.s2, s.not_s1),
        s2: select(builder, b.s2, b.s2, s.s2, s.not_s1),
    }
}

/// The operator `out`, as `[min, max]`. This follows the paper's formulas: its table of
/// connections has `sel1` and `sel2` swapped in both rows.
fn out(builder: &mut Builder, s: State, g: Net, h: Net) -> [Net; 2] {
    [select(builder, s.not_s1, s.s2, h, g), select(builder, s.s2, s.not_s1, g, h)]
}

/// The state that each pair of bits leads to on its own.
fn leaves(builder: &mut Builder, g: &[Net], h: &[Net]) -> Vec<State> {
    builder.part = "input";
    g.iter().zip(h).map(|(&g, &h)| State { not_s1: builder.cell("INV_X1", &[g]), s2: h }).collect()
}

/// 2-sort(B): the states before all bits by a parallel prefix computation, then `out` on each bit.
pub fn containing(builder: &mut Builder, g: &[Net], h: &[Net], prefix: Prefix) -> Vec<[Net; 2]> {
    let last = g.len() - 1;
    let leaves = leaves(builder, &g[..last], &h[..last]);
    builder.part = "prefix";
    let states = prefix.scan(&leaves, &mut |s, b| diamond(builder, s, b));

    builder.part = "output";
    // In the initial state, `out` reduces to an AND and an OR.
    let first = ["AND2_X1", "OR2_X1"].map(|cell| builder.cell(cell, &[g[0], h[0]]));
    let rest = (1..=last).map(|bit| out(builder, states[bit - 1], g[bit], h[bit]));
    std::iter::once(first).chain(rest).collect()
}

/// The same automaton run to its end, where it steers one plain multiplexer for each output bit.
pub fn gray_mux(builder: &mut Builder, g: &[Net], h: &[Net], prefix: Prefix) -> Vec<[Net; 2]> {
    let leaves = leaves(builder, g, h);
    builder.part = "prefix";
    let end = prefix.reduce(&leaves, &mut |s, b| diamond(builder, s, b));
    let less = builder.cell("AND2_X1", &[end.not_s1, end.s2]);
    let not_less = builder.cell("INV_X1", &[less]);

    builder.part = "output";
    let mut multiplex = |if_less: Net, otherwise: Net| {
        let taken = builder.cell("AND2_X1", &[less, if_less]);
        let not_taken = builder.cell("AND2_X1", &[not_less, otherwise]);
        builder.cell("OR2_X1", &[taken, not_taken])
    };
    g.iter().zip(h).map(|(&g, &h)| [multiplex(g, h), multiplex(h, g)]).collect()
}
