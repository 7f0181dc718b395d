//! The inputs that assumptions allow on some sources: as a formula, counted, listed and drawn.

use std::collections::HashMap;

use fastrand::Rng;

use super::formula::{FormulaAlgebra, count_ms};
use super::shape::{InputShape, Inputs};
use crate::logic::{Algebra, Encoding, Lanes, Rails, Trit};
use crate::netlist::{Net, ProofAssumptions, Spec};

/// Draws of a word before one that fits its ties is taken instead.
const DRAWS: usize = 8;
/// Up to so many strings of a code are tried one by one.
const FEW_STRINGS: u128 = 1 << 17;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Freedom {
    Tied(bool),
    Stable,
    MayBeM,
}

#[derive(Clone, Debug)]
struct CodedWord {
    encoding: Encoding,
    places: Vec<usize>,
    freedoms: Vec<Freedom>,
}

#[derive(Clone, Debug)]
pub(super) struct InputSpace {
    pub freedoms: Vec<Freedom>,
    max_m: usize,
    words: Vec<CodedWord>,
    /// The places outside the words that may be M.
    uncoded_m: Vec<usize>,
    /// The places outside the words that are stable, and not tied.
    uncoded_stable: Vec<usize>,
}

struct ShapedPlaces {
    shape: InputShape,
    places: Vec<usize>,
}

/// A stable word of the code that agrees with `ties`, if one is found.
pub(super) fn tied_word(encoding: Encoding, ties: &[Option<bool>]) -> Option<Vec<Trit>> {
    let fits = |word: &Vec<Trit>| {
        let agrees =
            word.iter().zip(ties).all(|(trit, tie)| tie.is_none() || trit.stable() == *tie);
        agrees && encoding.has(word)
    };
    let filled_with_zeros = ties.iter().map(|tie| Trit::from(*tie == Some(true))).collect();
    // The stable strings have the even ranks.
    let ranks = (0..encoding.strings(ties.len()).min(FEW_STRINGS)).step_by(2);
    let by_rank = ranks.map(|rank| encoding.string(ties.len(), rank));
    std::iter::once(filled_with_zeros).chain(by_rank).find(fits)
}

impl Freedom {
    fn allows(self, trit: Trit) -> bool {
        match self {
            Freedom::Tied(value) => trit == Trit::from(value),
            Freedom::Stable => trit != Trit::M,
            Freedom::MayBeM => true,
        }
    }

    pub fn tie(self) -> Option<bool> {
        if let Freedom::Tied(value) = self { Some(value) } else { None }
    }
}

impl CodedWord {
    fn fits(&self, string: &[Trit]) -> bool {
        self.freedoms.iter().zip(string).all(|(freedom, &trit)| freedom.allows(trit))
    }

    fn strings(&self) -> impl Iterator<Item = Vec<Trit>> + use<> {
        let word = self.clone();
        let bits = self.places.len();
        let encoding = self.encoding;
        let all = (0..encoding.strings(bits)).map(move |rank| encoding.string(bits, rank));
        all.filter(move |string| word.fits(string))
    }

    fn at_rest(&self) -> Vec<Trit> {
        let ties: Vec<_> = self.freedoms.iter().map(|it| it.tie()).collect();
        tied_word(self.encoding, &ties).expect("each coded word fits the ties")
    }

    fn draw(&self, rng: &mut Rng, superposed: bool) -> Vec<Trit> {
        let bits = self.places.len();
        let strings = self.encoding.strings(bits);
        let draw = |_| {
            // A long carry is rare among random words, so its length is drawn too.
            let start = rng.u128(..strings);
            let carry_length = rng.usize(..=strings.ilog2() as usize);
            let rank = (start | ((1 << carry_length) - 1)) % strings;
            self.encoding.string(bits, if superposed { rank } else { rank & !1 })
        };
        (0..DRAWS).map(draw).find(|string| self.fits(string)).unwrap_or_else(|| self.at_rest())
    }
}

fn write_at(input: &mut [Trit], places: &[usize], trits: &[Trit]) {
    for (&at, &trit) in places.iter().zip(trits) {
        input[at] = trit;
    }
}

impl InputSpace {
    /// `sources` holds all of a coded word or none of it.
    pub fn new(
        assumptions: &ProofAssumptions,
        sources: &[Net],
        may_be_m: impl Fn(Net) -> bool,
    ) -> InputSpace {
        let freedom = |&net: &Net| match assumptions.ties[net] {
            Some(value) => Freedom::Tied(value),
            None if may_be_m(net) => Freedom::MayBeM,
            None => Freedom::Stable,
        };
        let freedoms: Vec<_> = sources.iter().map(freedom).collect();
        let mut uncoded: HashMap<Net, usize> = sources.iter().copied().zip(0..).collect();
        let words = assumptions.words.iter().filter_map(|word| {
            let places: Vec<usize> =
                word.nets.iter().map(|net| uncoded.remove(net)).collect::<Option<_>>()?;
            Some(CodedWord {
                encoding: word.encoding,
                freedoms: places.iter().map(|&at| freedoms[at]).collect(),
                places,
            })
        });
        let words = words.collect();
        let with = |wanted: Freedom| -> Vec<usize> {
            (0..sources.len())
                .filter(|&at| freedoms[at] == wanted && uncoded.contains_key(&sources[at]))
                .collect()
        };
        let uncoded_m = with(Freedom::MayBeM);
        let uncoded_stable = with(Freedom::Stable);
        InputSpace {
            max_m: assumptions.max_m.min(uncoded_m.len()),
            freedoms,
            words,
            uncoded_m,
            uncoded_stable,
        }
    }

    pub fn of(spec: &Spec) -> Option<InputSpace> {
        if let Spec::Constrained(assumptions) = spec {
            Some(InputSpace::whole(assumptions))
        } else {
            None
        }
    }

    /// The space of all inputs of a netlist. An input may be M if it may be so for some output.
    pub fn whole(assumptions: &ProofAssumptions) -> InputSpace {
        let mut used = assumptions.exposure_of.clone();
        used.sort_unstable();
        used.dedup();
        let sources: Vec<_> = Net::first(assumptions.ties.len()).collect();
        InputSpace::new(assumptions, &sources, |net| {
            used.iter().any(|&at| assumptions.exposures[at][assumptions.classes[net]])
        })
    }

    /// The most Ms that an input of the space can have.
    pub fn most_ms(&self) -> usize {
        let in_word = |word: &CodedWord| {
            let free = word.freedoms.iter().filter(|&&it| it == Freedom::MayBeM).count();
            if word.encoding == Encoding::Binary { free } else { free.min(1) }
        };
        self.max_m + self.words.iter().map(in_word).sum::<usize>()
    }

    pub fn admits<A: Algebra>(&self, algebra: &mut A, input: &[Rails<A::Bit>]) -> A::Bit {
        let mut conditions = Vec::new();
        for (freedom, &rails) in self.freedoms.iter().zip(input) {
            conditions.push(match *freedom {
                Freedom::Tied(value) => algebra.equals(rails, value),
                Freedom::Stable => algebra.xor(rails.may_be_zero, rails.may_be_one),
                Freedom::MayBeM => algebra.or(rails.may_be_zero, rails.may_be_one),
            });
        }
        let on = |places: &[usize]| places.iter().map(|&at| input[at]).collect::<Vec<_>>();
        if self.max_m < self.uncoded_m.len() {
            let counts = count_ms(algebra, &on(&self.uncoded_m), self.max_m + 1);
            let too_many = counts[self.uncoded_m.len()][self.max_m + 1];
            conditions.push(algebra.not(too_many));
        }
        for word in &self.words {
            conditions.push(word.encoding.admits(algebra, &on(&word.places)));
        }
        algebra.all(conditions)
    }

    pub fn has(&self, input: &[Trit]) -> bool {
        self.admits(&mut Lanes, &Rails::pack(&[input.to_vec()])) != 0
    }

    /// A stable input, with as many zeros as may be.
    pub fn at_rest(&self) -> Vec<Trit> {
        let mut input: Vec<_> =
            self.freedoms.iter().map(|it| Trit::from(it.tie() == Some(true))).collect();
        for word in &self.words {
            write_at(&mut input, &word.places, &word.at_rest());
        }
        input
    }

    /// An input with up to `ms` Ms outside its words, and about this share of `ones`.
    pub fn draw(&self, rng: &mut Rng, ms: usize, ones: f32) -> Vec<Trit> {
        let value =
            |freedom: &Freedom| Trit::from(freedom.tie().unwrap_or_else(|| rng.f32() < ones));
        let mut input: Vec<_> = self.freedoms.iter().map(value).collect();
        for word in &self.words {
            let superposed = rng.bool();
            write_at(&mut input, &word.places, &word.draw(rng, superposed));
        }
        for _ in 0..ms.min(self.max_m) {
            input[self.uncoded_m[rng.usize(..self.uncoded_m.len())]] = Trit::M;
        }
        input
    }

    /// The places outside the words, in parts that each have a shape.
    fn uncoded_parts(&self) -> Vec<ShapedPlaces> {
        let part = |places: &[usize], max_m: usize| ShapedPlaces {
            shape: InputShape { words: 1, bits: places.len(), max_m, gray: false },
            places: places.to_vec(),
        };
        let mut parts = vec![part(&self.uncoded_m, self.max_m), part(&self.uncoded_stable, 0)];
        parts.retain(|part| !part.places.is_empty());
        parts
    }

    /// Exact, unless a wide word is partly tied or stable: then it is too high.
    pub fn count(&self) -> f64 {
        let strings = |word: &CodedWord| match word.encoding.strings(word.places.len()) {
            ..FEW_STRINGS => word.strings().count() as f64,
            many => many as f64,
        };
        let uncoded = self.uncoded_parts().into_iter().map(|part| part.shape.count());
        uncoded.chain(self.words.iter().map(strings)).product()
    }

    pub fn all(&self) -> Inputs {
        let mut all: Inputs = Box::new(std::iter::once(self.at_rest()));
        for ShapedPlaces { shape, places } in self.uncoded_parts() {
            all = product(all, places, move || shape.all());
        }
        for word in self.words.clone() {
            all = product(all, word.places.clone(), move || Box::new(word.strings()));
        }
        all
    }
}

/// Each of `inputs` with each of `parts` at `places`.
fn product(inputs: Inputs, places: Vec<usize>, parts: impl Fn() -> Inputs + 'static) -> Inputs {
    Box::new(inputs.flat_map(move |mut input| {
        let places = places.clone();
        parts().map(move |part| {
            write_at(&mut input, &places, &part);
            input.clone()
        })
    }))
}
