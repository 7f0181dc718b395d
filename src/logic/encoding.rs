//! The codes that a port may be assumed to carry. Words are written leading bit first.
//!
//! A *string* of a code is one of its words, or the superposition of two neighbouring ones.
//! A new code is a variant here, with its arms in `words`, `word` and `admits`.

use std::fmt;

use super::{Algebra, Lanes, Rails, Trit, resolve};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Encoding {
    /// Reflected Gray code
    Gray,
    /// The same, with the last word next to the first
    GrayCyclic,
    /// Ones fill up from the lowest bit
    Thermometer,
    /// A binary counter, all of whose changing bits are M together
    Binary,
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(clap::ValueEnum::to_possible_value(self).ok_or(fmt::Error)?.get_name())
    }
}

impl Encoding {
    /// Strings are numbered in a `u128`.
    pub fn max_bits(self) -> usize {
        if self == Encoding::Thermometer { 4096 } else { 126 }
    }

    fn words(self, bits: usize) -> u128 {
        if self == Encoding::Thermometer { bits as u128 + 1 } else { 1 << bits }
    }

    fn word(self, bits: usize, value: u128) -> impl Iterator<Item = Trit> {
        (0..bits).rev().map(move |place| match self {
            Encoding::Gray | Encoding::GrayCyclic => {
                Trit::from((value ^ value >> 1) >> place & 1 == 1)
            }
            Encoding::Thermometer => Trit::from((place as u128) < value),
            Encoding::Binary => Trit::from(value >> place & 1 == 1),
        })
    }

    pub fn strings(self, bits: usize) -> u128 {
        2 * self.words(bits) - u128::from(self != Encoding::GrayCyclic || bits == 1)
    }

    /// The word `rank / 2` if `rank` is even, and else what lies between that and the next.
    pub fn string(self, bits: usize, rank: u128) -> Vec<Trit> {
        let next = self.word(bits, rank.div_ceil(2) % self.words(bits));
        self.word(bits, rank / 2).zip(next).map(|(a, b)| a.superpose(b)).collect()
    }

    /// The two neighbouring words that a string with an M lies between.
    pub fn neighbours(self, string: &[Trit]) -> [Vec<Trit>; 2] {
        [false, true].map(|high| resolve(string, |m| high == (m == 0)))
    }

    pub fn has(self, string: &[Trit]) -> bool {
        self.admits(&mut Lanes, &Rails::pack(&[string.to_vec()])) != 0
    }

    /// Whether `word` is a string of the code.
    pub fn admits<A: Algebra>(self, algebra: &mut A, word: &[Rails<A::Bit>]) -> A::Bit {
        let is_m: Vec<_> =
            word.iter().map(|it| algebra.and(it.may_be_zero, it.may_be_one)).collect();
        let mut bad = algebra.constant(false);
        let mut m_further_up = algebra.constant(false);
        for at in 1..word.len() {
            let wrong = match self {
                // After the M comes 100...0. The wrap is M00...0.
                Encoding::Gray | Encoding::GrayCyclic => {
                    let may_wrap = self == Encoding::GrayCyclic && at == 1;
                    let is_wrong_after_m = if may_wrap { is_m[at] } else { word[at].may_be_zero };
                    let not_one = algebra.and(is_m[at - 1], is_wrong_after_m);
                    let not_zero = algebra.and(m_further_up, word[at].may_be_one);
                    m_further_up = algebra.or(m_further_up, is_m[at - 1]);
                    algebra.or(not_one, not_zero)
                }
                Encoding::Thermometer => algebra.and(word[at - 1].may_be_one, word[at].may_be_zero),
                Encoding::Binary => {
                    let stable = algebra.not(is_m[at]);
                    algebra.and(is_m[at - 1], stable)
                }
            };
            bad = algebra.or(bad, wrong);
        }
        algebra.not(bad)
    }
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::*;
    use crate::logic::{Function, spell};

    #[test]
    fn the_strings_of_each_code() {
        let listed = |code: Encoding, bits| {
            (0..code.strings(bits))
                .map(|rank| spell(&code.string(bits, rank)))
                .collect::<Vec<_>>()
                .join(" ")
        };
        assert_eq!(listed(Encoding::Gray, 2), "00 0M 01 M1 11 1M 10");
        assert_eq!(listed(Encoding::GrayCyclic, 2), "00 0M 01 M1 11 1M 10 M0");
        assert_eq!(listed(Encoding::Thermometer, 3), "000 00M 001 0M1 011 M11 111");
        assert_eq!(listed(Encoding::Binary, 2), "00 0M 01 MM 10 1M 11");
        let between = Encoding::Binary.neighbours(&Encoding::Binary.string(3, 7));
        assert_eq!(between.map(|word| spell(&word)), ["011", "100"]);
    }

    #[test]
    fn the_formula_admits_exactly_the_strings() {
        for &code in Encoding::value_variants() {
            for bits in 1..=5 {
                let mut listed: Vec<_> =
                    (0..code.strings(bits)).map(|rank| code.string(bits, rank)).collect();
                listed.sort();
                let admitted = Function::new(bits, |_| false).patterns().filter(|it| code.has(it));
                assert_eq!(listed, admitted.collect::<Vec<_>>(), "{code} {bits}");
            }
        }
    }
}
