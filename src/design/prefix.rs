//! Parallel prefix trees, for any associative operator.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Prefix {
    /// A chain: the fewest operators, at linear depth
    Ripple,
    /// The paper's recursion: linear size, logarithmic depth
    Paper,
    /// The least depth, at high fan-out
    Sklansky,
    /// The least depth and low fan-out, with the most operators
    KoggeStone,
    /// A hybrid: one level of the paper's recursion around Sklansky's tree
    LadnerFischer,
    /// A hybrid: one level of the paper's recursion around Kogge and Stone's tree
    HanCarlson,
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        super::write_flag(self, f)
    }
}

impl Prefix {
    /// For each item, the combination of all items up to it.
    pub(super) fn scan<T: Copy>(self, items: &[T], combine: &mut dyn FnMut(T, T) -> T) -> Vec<T> {
        let mut sums = items.to_vec();
        let count = items.len();
        let strides = (0..).map(|level| 1_usize << level).take_while(|&stride| stride < count);
        match self {
            Prefix::Ripple => {
                for at in 1..count {
                    sums[at] = combine(sums[at - 1], sums[at]);
                }
            }
            Prefix::Paper if count < 2 => {}
            Prefix::Paper => return Prefix::Paper.scan_pairs(items, combine),
            Prefix::LadnerFischer => return Prefix::Sklansky.scan_pairs(items, combine),
            Prefix::HanCarlson => return Prefix::KoggeStone.scan_pairs(items, combine),
            Prefix::Sklansky => {
                for stride in strides {
                    for at in (0..count).filter(|at| at & stride != 0) {
                        sums[at] = combine(sums[at / stride * stride - 1], sums[at]);
                    }
                }
            }
            Prefix::KoggeStone => {
                for stride in strides {
                    for at in (stride..count).rev() {
                        sums[at] = combine(sums[at - stride], sums[at]);
                    }
                }
            }
        }
        sums
    }

    /// One level of the paper's recursion: this tree scans the pairs, and a last row of operators
    /// fills in the items between.
    fn scan_pairs<T: Copy>(self, items: &[T], combine: &mut dyn FnMut(T, T) -> T) -> Vec<T> {
        let inner = self.scan(&pair_up(items, combine), combine);
        let sum = |at: usize| match at {
            0 => items[0],
            _ if at % 2 == 1 || at == items.len() - 1 => inner[at / 2],
            _ => combine(inner[at / 2 - 1], items[at]),
        };
        (0..items.len()).map(sum).collect()
    }

    /// The combination of all items. For this one result, all but the chain are a balanced tree.
    pub(super) fn reduce<T: Copy>(self, items: &[T], combine: &mut dyn FnMut(T, T) -> T) -> T {
        if self == Prefix::Ripple || items.len() == 1 {
            return items[1..].iter().fold(items[0], |sum, &item| combine(sum, item));
        }
        self.reduce(&pair_up(items, combine), combine)
    }
}

/// Combines neighbours. An odd item at the end stays as it is.
fn pair_up<T: Copy>(items: &[T], combine: &mut dyn FnMut(T, T) -> T) -> Vec<T> {
    items
        .chunks(2)
        .map(|pair| pair.get(1).map_or(pair[0], |&next| combine(pair[0], next)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::ValueEnum;

    #[test]
    fn every_tree_joins_adjacent_spans_into_all_prefixes() {
        let mut join = |[start, left_end]: [usize; 2], [right_start, end]: [usize; 2]| {
            assert_eq!(left_end, right_start);
            [start, end]
        };
        for &prefix in Prefix::value_variants() {
            for count in 1..=64 {
                let items: Vec<_> = (0..count).map(|at| [at, at + 1]).collect();
                let expected: Vec<_> = (0..count).map(|at| [0, at + 1]).collect();
                assert_eq!(prefix.scan(&items, &mut join), expected, "{prefix}");
                assert_eq!(prefix.reduce(&items, &mut join), [0, count], "{prefix}");
            }
        }
    }

    #[test]
    fn sizes_and_depths_of_16_items_are_the_textbook_ones() {
        use Prefix::*;
        for (prefix, size, depth) in [
            (Ripple, 15, 15),
            (Paper, 26, 6),
            (Sklansky, 32, 4),
            (KoggeStone, 49, 4),
            (LadnerFischer, 27, 5),
            (HanCarlson, 32, 5),
        ] {
            let mut operators = 0;
            let depths = prefix.scan(&[0; 16], &mut |a, b| {
                operators += 1;
                a.max(b) + 1
            });
            assert_eq!((operators, depths.into_iter().max()), (size, Some(depth)), "{prefix}");
        }
    }
}
