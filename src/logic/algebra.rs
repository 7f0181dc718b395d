//! Ternary logic over any Boolean algebra, so that one evaluator serves enumeration and SAT.

use super::Trit;

/// Boolean operations on some representation of a bit.
pub trait Algebra {
    type Bit: Copy + PartialEq;
    fn constant(&mut self, value: bool) -> Self::Bit;
    fn not(&mut self, a: Self::Bit) -> Self::Bit;
    fn and(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit;

    fn or(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit {
        let not_a = self.not(a);
        let not_b = self.not(b);
        let neither = self.and(not_a, not_b);
        self.not(neither)
    }
}

/// 64 independent evaluations at once, one in each bit of a word.
pub struct Lanes;

impl Algebra for Lanes {
    type Bit = u64;
    fn constant(&mut self, value: bool) -> u64 {
        if value { u64::MAX } else { 0 }
    }
    fn not(&mut self, a: u64) -> u64 {
        !a
    }
    fn and(&mut self, a: u64, b: u64) -> u64 {
        a & b
    }
}

/// A trit as the values it may resolve to. M has both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rails<B> {
    pub may_be_zero: B,
    pub may_be_one: B,
}

impl Rails<u64> {
    /// Packs up to 64 vectors of equal length, one a lane. Unused lanes repeat the first.
    pub fn pack(vectors: &[Vec<Trit>]) -> Vec<Rails<u64>> {
        let mut packed = vec![Rails::default(); vectors[0].len()];
        for lane in 0..64 {
            let vector = vectors.get(lane).unwrap_or(&vectors[0]);
            for (rails, &trit) in packed.iter_mut().zip(vector) {
                rails.may_be_zero |= u64::from(trit != Trit::One) << lane;
                rails.may_be_one |= u64::from(trit != Trit::Zero) << lane;
            }
        }
        packed
    }

    pub fn lane(self, lane: usize) -> Trit {
        match (self.may_be_zero >> lane & 1, self.may_be_one >> lane & 1) {
            (1, 0) => Trit::Zero,
            (0, 1) => Trit::One,
            _ => Trit::M,
        }
    }
}
