//! Specifications as formulas in any algebra: 64 inputs at once, or all of them for SAT. A sorter's
//! formula never looks at the circuit. `expected` is its twin for one input, and checks it.

use super::MAX_M;
use super::shape::InputShape;
use crate::logic::{Algebra, Rails, Trit};
use crate::netlist::{Code, Netlist, Spec};

/// The operations that the formulas need beyond AND, OR and NOT.
pub(super) trait FormulaAlgebra: Algebra {
    fn and_not(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit {
        let not_b = self.not(b);
        self.and(a, not_b)
    }

    fn choose(&mut self, condition: Self::Bit, then: Self::Bit, other: Self::Bit) -> Self::Bit {
        let a = self.and(then, condition);
        let b = self.and_not(other, condition);
        self.or(a, b)
    }

    fn xor(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit {
        let not_b = self.not(b);
        self.choose(a, not_b, b)
    }

    fn is(&mut self, rails: Rails<Self::Bit>, trit: Trit) -> Self::Bit {
        match trit {
            Trit::Zero => self.not(rails.may_be_one),
            Trit::One => self.not(rails.may_be_zero),
            Trit::M => self.and(rails.may_be_zero, rails.may_be_one),
        }
    }

    /// Unlike [`FormulaAlgebra::is`], this does not take it for granted that `rails` have a value.
    fn equals(&mut self, rails: Rails<Self::Bit>, value: bool) -> Self::Bit {
        if value {
            self.and_not(rails.may_be_one, rails.may_be_zero)
        } else {
            self.and_not(rails.may_be_zero, rails.may_be_one)
        }
    }

    fn all(&mut self, conditions: Vec<Self::Bit>) -> Self::Bit {
        conditions.into_iter().fold(self.constant(true), |all, bit| self.and(all, bit))
    }

    fn any(&mut self, conditions: impl IntoIterator<Item = Self::Bit>) -> Self::Bit {
        conditions.into_iter().fold(self.constant(false), |any, bit| self.or(any, bit))
    }

    fn stable(&mut self, bit: Self::Bit) -> Rails<Self::Bit> {
        Rails { may_be_zero: self.not(bit), may_be_one: bit }
    }

    /// Whether `a` may take a value that `b` may not.
    fn exceeds(&mut self, a: Rails<Self::Bit>, b: Rails<Self::Bit>) -> Self::Bit {
        let zero = self.and_not(a.may_be_zero, b.may_be_zero);
        let one = self.and_not(a.may_be_one, b.may_be_one);
        self.or(zero, one)
    }
}

impl<A: Algebra> FormulaAlgebra for A {}

/// Whether the specification covers `input`.
pub(super) fn admits<A: Algebra>(
    algebra: &mut A,
    shape: InputShape,
    input: &[Rails<A::Bit>],
) -> A::Bit {
    let mut good = algebra.constant(true);
    for word in input.chunks(shape.bits) {
        let counts = count_ms(algebra, word, shape.max_m + 1);
        good = algebra.and_not(good, counts[word.len()][shape.max_m + 1]);
        for (at, rails) in word.iter().enumerate() {
            let has_value = algebra.or(rails.may_be_zero, rails.may_be_one);
            good = algebra.and(good, has_value);
            if shape.gray && at > 0 {
                // In a valid string, 100...0 follows the M.
                let m_next_to_it = algebra.is(word[at - 1], Trit::M);
                let m_further_up = counts[at - 1][1];
                let not_one = algebra.and(m_next_to_it, rails.may_be_zero);
                let not_zero = algebra.and(m_further_up, rails.may_be_one);
                let bad = algebra.or(not_one, not_zero);
                good = algebra.and_not(good, bad);
            }
        }
    }
    good
}

/// How many Boolean resolutions [`demands`] spells out, or `None` if they are too many.
pub(super) fn resolution_count(shape: InputShape) -> Option<usize> {
    let ms = if shape.gray { 0 } else { shape.words * shape.max_m };
    (ms <= MAX_M).then(|| 1 << ms)
}

/// What the specification demands of each output bit on an input that it covers.
pub(super) fn demands<A: Algebra>(
    algebra: &mut A,
    netlist: &Netlist,
    spec: &Spec,
    input: &[Rails<A::Bit>],
) -> Vec<Rails<A::Bit>> {
    match *spec {
        Spec::Sort { code: Code::Gray, bits, .. } => sorted_by_rank(algebra, input, bits),
        Spec::Sort { code: Code::Binary, bits, channels } => {
            over_resolutions(algebra, input, channels, |algebra, resolved| {
                sorted(algebra, resolved.chunks(bits).map(<[_]>::to_vec).collect(), bits).concat()
            })
        }
        Spec::Constrained(_) => {
            unreachable!("a constrained netlist is decided output by output")
        }
        Spec::Closure { max_m } => {
            over_resolutions(algebra, input, max_m.min(input.len()), |algebra, resolved| {
                boolean_outputs(algebra, netlist, resolved)
            })
        }
    }
}

/// `counts[at][k]` says whether the first `at` trits hold at least `k` Ms, for `k` up to `most`.
pub(super) fn count_ms<A: Algebra>(
    algebra: &mut A,
    trits: &[Rails<A::Bit>],
    most: usize,
) -> Vec<Vec<A::Bit>> {
    let mut counts: Vec<Vec<A::Bit>> = vec![(0..=most).map(|k| algebra.constant(k == 0)).collect()];
    for (at, &rails) in trits.iter().enumerate() {
        let is_m = algebra.is(rails, Trit::M);
        let mut next = counts[at].clone();
        for k in 1..=most {
            let reaches = algebra.and(counts[at][k - 1], is_m);
            next[k] = algebra.or(next[k], reaches);
        }
        counts.push(next);
    }
    counts
}

/// The superposition of `function` on all resolutions of an input with at most `max_m` Ms. This is
/// the closure of a whole circuit, which is what the closures of its gates are held to.
fn over_resolutions<A: Algebra>(
    algebra: &mut A,
    input: &[Rails<A::Bit>],
    max_m: usize,
    function: impl Fn(&mut A, Vec<A::Bit>) -> Vec<A::Bit>,
) -> Vec<Rails<A::Bit>> {
    let counts = count_ms(algebra, input, max_m);
    let never = algebra.constant(false);
    let mut outputs = Vec::new();
    for choices in 0..1_usize << max_m {
        let resolved = resolution(algebra, input, &counts, max_m, choices);
        let values = function(algebra, resolved);
        outputs.resize(values.len(), Rails { may_be_zero: never, may_be_one: never });
        for (output, value) in outputs.iter_mut().zip(values) {
            let value = algebra.stable(value);
            output.may_be_zero = algebra.or(output.may_be_zero, value.may_be_zero);
            output.may_be_one = algebra.or(output.may_be_one, value.may_be_one);
        }
    }
    outputs
}

/// The resolution in which the k-th M becomes bit k of `choices`. Any Ms past the first `max_m`
/// take the last choice. `counts` is from [`count_ms`].
pub(super) fn resolution<A: Algebra>(
    algebra: &mut A,
    input: &[Rails<A::Bit>],
    counts: &[Vec<A::Bit>],
    max_m: usize,
    choices: usize,
) -> Vec<A::Bit> {
    let mut resolved = Vec::new();
    for (rails, ms_before) in input.iter().zip(counts) {
        // An M that has k others before it takes choice k.
        let mut bit = rails.may_be_one;
        let is_stable = algebra.not(bit) == rails.may_be_zero;
        if is_stable {
            resolved.push(bit);
            continue;
        }
        for (k, &reached) in ms_before[..max_m].iter().enumerate() {
            let is_one = algebra.is(*rails, Trit::One);
            let chosen = if choices >> k & 1 == 1 { rails.may_be_one } else { is_one };
            bit = algebra.choose(reached, chosen, bit);
        }
        resolved.push(bit);
    }
    resolved
}

fn boolean_outputs<A: Algebra>(
    algebra: &mut A,
    netlist: &Netlist,
    input: Vec<A::Bit>,
) -> Vec<A::Bit> {
    let mut values: Vec<Rails<A::Bit>> = input.into_iter().map(|bit| algebra.stable(bit)).collect();
    for gate in &netlist.gates {
        let value = netlist.kinds[gate.kind].closure_in(algebra, |pin| values[gate.inputs[pin]]);
        // Deriving one rail from the other spares a solver the proof that they are opposite.
        values.push(algebra.stable(value.may_be_one));
    }
    netlist.output_nets().iter().map(|&net| values[net].may_be_one).collect()
}

fn sorted_by_rank<A: Algebra>(
    algebra: &mut A,
    input: &[Rails<A::Bit>],
    bits: usize,
) -> Vec<Rails<A::Bit>> {
    let record = |word: &[Rails<A::Bit>]| -> Vec<A::Bit> {
        let rails = word.iter().flat_map(|rails| [rails.may_be_zero, rails.may_be_one]);
        rank(algebra, word).into_iter().chain(rails).collect()
    };
    let records: Vec<Vec<A::Bit>> = input.chunks(bits).map(record).collect();
    sorted(algebra, records, bits + 1)
        .iter()
        .flat_map(|record| record[bits + 1..].chunks(2))
        .map(|pair| Rails { may_be_zero: pair[0], may_be_one: pair[1] })
        .collect()
}

/// A valid string's rank in binary, leading bit first. Up to the M it is the usual decoding by
/// running parity. The M stands between ...0111 and ...1000, so from there it is 0111 and a half.
fn rank<A: Algebra>(algebra: &mut A, word: &[Rails<A::Bit>]) -> Vec<A::Bit> {
    let mut parity = algebra.constant(false);
    let mut past_m = parity;
    let mut digits = Vec::new();
    for &rails in word {
        let is_m = algebra.is(rails, Trit::M);
        parity = algebra.xor(parity, rails.may_be_one);
        let digit = algebra.and_not(parity, is_m);
        digits.push(algebra.or(digit, past_m));
        past_m = algebra.or(past_m, is_m);
    }
    digits.push(past_m);
    digits
}

/// Insertion sort of records whose first `key_bits` bits are an unsigned integer.
fn sorted<A: Algebra>(
    algebra: &mut A,
    mut records: Vec<Vec<A::Bit>>,
    key_bits: usize,
) -> Vec<Vec<A::Bit>> {
    for right in (1..records.len()).flat_map(|last| (1..=last).rev()) {
        let [a, b] = records.get_disjoint_mut([right - 1, right]).expect("two neighbours");
        let swap = greater(algebra, &a[..key_bits], &b[..key_bits]);
        for (a, b) in a.iter_mut().zip(b) {
            let lower = algebra.choose(swap, *b, *a);
            let higher = algebra.choose(swap, *a, *b);
            *a = lower;
            *b = higher;
        }
    }
    records
}

fn greater<A: Algebra>(algebra: &mut A, a: &[A::Bit], b: &[A::Bit]) -> A::Bit {
    let mut greater = algebra.constant(false);
    let mut decided = greater;
    for (&a, &b) in a.iter().zip(b) {
        let wins = algebra.and_not(a, b);
        let wins_first = algebra.and_not(wins, decided);
        greater = algebra.or(greater, wins_first);
        let differs = algebra.xor(a, b);
        decided = algebra.or(decided, differs);
    }
    greater
}
