//! Reflected Gray code and its valid strings. Strings are written leading bit first.
//!
//! Valid strings are totally ordered. A string's *rank* in that order is `2x` for the codeword of
//! `x`, and `2x + 1` for the superposition of the codewords of `x` and `x + 1`.

use super::{Trit, resolve};

/// How many valid strings have `bits` bits.
pub fn valid_count(bits: usize) -> u128 {
    (2 << bits) - 1
}

/// The valid string of the given rank.
pub fn valid_string(bits: usize, rank: u128) -> Vec<Trit> {
    let bit = |value: u128, place: usize| Trit::from((value ^ value >> 1) >> place & 1 == 1);
    (0..bits)
        .rev()
        .map(|place| bit(rank / 2, place).superpose(bit(rank.div_ceil(2), place)))
        .collect()
}

/// The rank of `word`, or `None` if it is not a valid string.
pub fn rank(word: &[Trit]) -> Option<u128> {
    let decode = |choice: bool| {
        let resolved = resolve(word, |_| choice);
        resolved
            .iter()
            .fold(0, |value, &trit| value << 1 | (value & 1) ^ u128::from(trit == Trit::One))
    };
    let a = decode(false);
    let b = decode(true);
    (a.abs_diff(b) <= 1).then_some(a + b)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{spell, trits};

    #[test]
    fn valid_strings_follow_the_papers_table() {
        let listed: Vec<_> = (0..9).map(|r| spell(&valid_string(4, r))).collect();
        assert_eq!(listed.join(" "), "0000 000M 0001 00M1 0011 001M 0010 0M10 0110");
        assert_eq!(spell(&valid_string(4, valid_count(4) - 1)), "1000");
    }

    #[test]
    fn rank_inverts_and_refuses_invalid_strings() {
        for r in (0..200).chain([valid_count(64) - 2, valid_count(64) - 1]) {
            assert_eq!(rank(&valid_string(64, r)), Some(r));
        }
        for word in ["0M00", "MM00", "M000", "00MM"] {
            assert_eq!(rank(&trits(word)), None, "{word}");
        }
    }
}
