//! Boolean functions of a few inputs, and their metastable closure.

use super::Trit;

const WORD_BITS: usize = u64::BITS as usize;
const WORDS: usize = (1 << Function::MAX_ARITY) / WORD_BITS;

/// A truth table. In row `r`, input `i` has the value of bit `i` of `r`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Function {
    arity: usize,
    table: [u64; WORDS],
}

impl Function {
    /// The inputs of the widest standard cells, such as ASAP7's `AOI333`.
    pub const MAX_ARITY: usize = 9;

    /// Tabulates `rule`, which gets one value for each input.
    pub fn new(arity: usize, rule: impl Fn(&[bool]) -> bool) -> Function {
        assert!(arity <= Self::MAX_ARITY, "callers enforce the pin limit");
        let mut table = [0; WORDS];
        for row in 0..1_usize << arity {
            let inputs: Vec<bool> = (0..arity).map(|pin| row >> pin & 1 == 1).collect();
            table[row / WORD_BITS] |= u64::from(rule(&inputs)) << (row % WORD_BITS);
        }
        Function { arity, table }
    }

    pub fn arity(&self) -> usize {
        self.arity
    }

    pub fn at(&self, row: usize) -> bool {
        self.table[row / WORD_BITS] >> (row % WORD_BITS) & 1 == 1
    }

    /// The value on these inputs.
    pub fn value(&self, inputs: impl IntoIterator<Item = bool>) -> bool {
        let bits = inputs.into_iter().enumerate();
        self.at(bits.map(|(pin, bit)| usize::from(bit) << pin).sum())
    }

    /// In how many rows it is 1.
    pub(super) fn ones(&self) -> u32 {
        self.table.iter().map(|word| word.count_ones()).sum()
    }

    /// The superposition of the function's values on all resolutions of `pattern`.
    ///
    /// This is what every gate is taken to compute. Whatever evaluates gates on trits calls it, or
    /// its twin for other algebras, `Kind::closure_in`.
    pub fn closure(&self, pattern: &[Trit]) -> Trit {
        let mask = |wanted: Trit| -> usize {
            let bits = pattern.iter().enumerate();
            bits.map(|(pin, &trit)| usize::from(trit == wanted) << pin).sum()
        };
        self.over(mask(Trit::One), mask(Trit::M))
    }

    /// The closure, for the masks of the pins that are 1 and that are M.
    pub fn over(&self, ones: usize, free: usize) -> Trit {
        let mut subset = free;
        while subset != 0 {
            if self.at(ones | subset) != self.at(ones) {
                return Trit::M;
            }
            subset = (subset - 1) & free;
        }
        Trit::from(self.at(ones))
    }

    /// Every ternary input pattern, the first pin changing slowest.
    pub fn patterns(self) -> impl Iterator<Item = Vec<Trit>> {
        let arity = self.arity as u32;
        (0..3_usize.pow(arity)).map(move |index| {
            let places = (0..arity).rev();
            places.map(|place| Trit::ALL[index / 3_usize.pow(place) % 3]).collect()
        })
    }

    /// The prime implicants of `value`: patterns with that closure in which no further pin may be M.
    pub fn primes(&self, value: bool) -> Vec<Vec<Trit>> {
        let gives = |pattern: &[Trit]| self.closure(pattern) == Trit::from(value);
        let widens = |pattern: &[Trit], pin: usize| {
            let mut wider = pattern.to_vec();
            wider[pin] = Trit::M;
            pattern[pin] != Trit::M && gives(&wider)
        };
        self.patterns()
            .filter(|pattern| gives(pattern) && !(0..self.arity).any(|pin| widens(pattern, pin)))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{spell, trits};

    #[test]
    fn closure_of_and_and_or_is_the_papers_table() {
        let table = |f: Function| spell(&f.patterns().map(|p| f.closure(&p)).collect::<Vec<_>>());
        assert_eq!(table(Function::new(2, |x| x[0] & x[1])), "00001M0MM");
        assert_eq!(table(Function::new(2, |x| x[0] | x[1])), "01M111M1M");
    }

    #[test]
    fn the_widest_gate_has_all_its_rows() {
        let and_or = Function::new(9, |x| x.chunks(3).any(|term| term == [true; 3]));
        assert_eq!((0..512).filter(|&row| and_or.at(row)).count(), 512 - 7 * 7 * 7);
        assert_eq!(and_or.closure(&trits("MMM MMM 111")), Trit::One);
        assert_eq!(and_or.closure(&trits("0MM M0M 11M")), Trit::M);
        assert_eq!([and_or.primes(true).len(), and_or.primes(false).len()], [3, 27]);
    }

    #[test]
    fn a_multiplexer_masks_its_select_on_equal_data() {
        let mux = Function::new(3, |x| if x[2] { x[1] } else { x[0] });
        assert_eq!(mux.closure(&trits("11M")), Trit::One);
        assert_eq!(mux.closure(&trits("01M")), Trit::M);
        assert_eq!(mux.primes(true), [trits("11M"), trits("1M0"), trits("M11")]);
    }
}
