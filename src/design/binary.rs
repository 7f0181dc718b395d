//! The formulas behind `binary`: a tree comparator on ordinary binary numbers, and multiplexers.

use super::Prefix;
use super::synthesis::{Formula, Signal};

/// How a run of bits of `g` compares with the same run of `h`.
#[derive(Clone, Copy)]
struct Run {
    greater: Signal,
    /// No bit of `g` is below that of `h`.
    covers: Signal,
    /// `covers` of the first bit alone, if there are more.
    first_covers: Option<Signal>,
    /// Ling's factoring, `greater = first_covers · ling`, saves a level of cells at the leaves.
    ling: Signal,
    /// `covers` of the run that starts and ends one bit later.
    shifted_covers: Signal,
}

/// The `[min, max]` of each bit.
pub fn sort(formula: &mut Formula, g: &[Signal], h: &[Signal], prefix: Prefix) -> Vec<[Signal; 2]> {
    let bits = g.len();
    formula.part = "comparator";
    let leaves: Vec<Run> = (0..bits).map(|bit| leaf(formula, &g[bit..], &h[bit..])).collect();
    let runs = prefix.scan(&leaves, &mut |high, low| join(formula, high, low));

    formula.part = "output";
    let first = [formula.and(g[0], h[0]), formula.or(g[0], h[0])];
    let rest = (1..bits).map(|bit| {
        // Any leading run that includes the bit can steer it. The tree has these on its way.
        let mut lengths =
            [1, 2, bits].map(|times| bits.min(times * (bit + 1).next_power_of_two())).to_vec();
        lengths.dedup();
        let ways = [[h[bit], g[bit]], [g[bit], h[bit]]].map(|[one, zero]| {
            let selects = lengths.iter().map(|length| runs[length - 1].greater);
            selects.flat_map(|select| formula.multiplexers(select, one, zero)).collect()
        });
        formula.siblings(ways)
    });
    std::iter::once(first).chain(rest).collect()
}

/// The run of the first bit of `g` and `h`.
fn leaf(formula: &mut Formula, g: &[Signal], h: &[Signal]) -> Run {
    // Nothing reads `shifted_covers` of a run that ends the word.
    let next = usize::from(g.len() > 1);
    let greater = formula.and(g[0], !h[0]);
    Run {
        greater,
        covers: formula.or(g[0], !h[0]),
        first_covers: None,
        ling: greater,
        shifted_covers: formula.or(g[next], !h[next]),
    }
}

fn join(formula: &mut Formula, high: Run, low: Run) -> Run {
    let ling = match high.first_covers {
        None => formula.or(high.greater, low.greater),
        Some(_) => formula.and_or([high.shifted_covers, low.ling], high.ling),
    };
    let first_covers = high.first_covers.unwrap_or(high.covers);
    let ways =
        [formula.and_or([high.covers, low.greater], high.greater), formula.and(first_covers, ling)];
    Run {
        greater: formula.any_of(&ways),
        covers: formula.and(high.covers, low.covers),
        first_covers: Some(first_covers),
        ling,
        shifted_covers: formula.and(high.shifted_covers, low.shifted_covers),
    }
}
