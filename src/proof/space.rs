//! The inputs that promises allow on some sources: as a formula, counted, listed and drawn.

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
struct Coded {
    encoding: Encoding,
    places: Vec<usize>,
    freedoms: Vec<Freedom>,
}

#[derive(Clone, Debug)]
pub(super) struct InputSpace {
    pub freedoms: Vec<Freedom>,
    max_m: usize,
    words: Vec<Coded>,
    /// The places outside the words that may be M, and those that are stable.
    pub loose: Vec<usize>,
    stable: Vec<usize>,
}

/// A stable word of the code that agrees with `ties`.
pub(super) fn tied_word(encoding: Encoding, ties: &[Option<bool>]) -> Option<Vec<Trit>> {
    let filled = ties.iter().map(|tie| Trit::from(*tie == Some(true))).collect();
    let ranks = (0..encoding.strings(ties.len()).min(FEW_STRINGS)).step_by(2);
    let mut words = [filled].into_iter().chain(ranks.map(|rank| encoding.string(ties.len(), rank)));
    words.find(|word: &Vec<Trit>| {
        word.iter().zip(ties).all(|(trit, tie)| tie.is_none() || trit.stable() == *tie)
            && encoding.has(word)
    })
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

impl Coded {
    fn fits(&self, string: &[Trit]) -> bool {
        self.freedoms.iter().zip(string).all(|(freedom, &trit)| freedom.allows(trit))
    }

    fn strings(&self) -> impl Iterator<Item = Vec<Trit>> + use<> {
        let word = self.clone();
        let bits = self.places.len();
        (0..self.encoding.strings(bits)).filter_map(move |rank| {
            Some(word.encoding.string(bits, rank)).filter(|it| word.fits(it))
        })
    }

    fn at_rest(&self) -> Vec<Trit> {
        let ties: Vec<_> = self.freedoms.iter().map(|it| it.tie()).collect();
        tied_word(self.encoding, &ties).expect("each promised word fits the ties")
    }

    fn draw(&self, rng: &mut Rng, superposed: bool) -> Vec<Trit> {
        let bits = self.places.len();
        let strings = self.encoding.strings(bits);
        let draw = |_| {
            // A carry runs far in few of all steps, so its length is drawn too.
            let rank = (rng.u128(..strings) | ((1 << rng.usize(..=strings.ilog2() as usize)) - 1))
                % strings;
            self.encoding.string(bits, if superposed { rank } else { rank & !1 })
        };
        (0..DRAWS).map(draw).find(|string| self.fits(string)).unwrap_or_else(|| self.at_rest())
    }
}

fn put(input: &mut [Trit], places: &[usize], trits: &[Trit]) {
    places.iter().zip(trits).for_each(|(&at, &trit)| input[at] = trit);
}

impl InputSpace {
    /// `sources` holds all of a promised word or none of it.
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
            Some(Coded {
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
        let loose = with(Freedom::MayBeM);
        let stable = with(Freedom::Stable);
        InputSpace { max_m: assumptions.max_m.min(loose.len()), freedoms, words, loose, stable }
    }

    pub fn of(spec: &Spec) -> Option<InputSpace> {
        if let Spec::Constrained(assumptions) = spec {
            Some(InputSpace::whole(assumptions))
        } else {
            None
        }
    }

    /// On all inputs, of which each may be M that may be so for some output.
    pub fn whole(assumptions: &ProofAssumptions) -> InputSpace {
        let mut used = assumptions.exposure_of.clone();
        used.sort_unstable();
        used.dedup();
        let sources: Vec<_> = Net::first(assumptions.ties.len()).collect();
        InputSpace::new(assumptions, &sources, |net| {
            used.iter().any(|&at| assumptions.exposures[at][assumptions.classes[net]])
        })
    }

    /// No input has more Ms.
    pub fn most_ms(&self) -> usize {
        let in_word = |word: &Coded| {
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
        if self.max_m < self.loose.len() {
            let too_many = count_ms(algebra, &on(&self.loose), self.max_m + 1)[self.loose.len()]
                [self.max_m + 1];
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
        self.words.iter().for_each(|word| put(&mut input, &word.places, &word.at_rest()));
        input
    }

    /// An input with up to `ms` Ms outside its words, and about this share of `ones`.
    pub fn draw(&self, rng: &mut Rng, ms: usize, ones: f32) -> Vec<Trit> {
        let value =
            |freedom: &Freedom| Trit::from(freedom.tie().unwrap_or_else(|| rng.f32() < ones));
        let mut input: Vec<_> = self.freedoms.iter().map(value).collect();
        for word in &self.words {
            let superposed = rng.bool();
            put(&mut input, &word.places, &word.draw(rng, superposed));
        }
        for _ in 0..ms.min(self.max_m) {
            input[self.loose[rng.usize(..self.loose.len())]] = Trit::M;
        }
        input
    }

    fn shapes(&self) -> impl Iterator<Item = (InputShape, Vec<usize>)> {
        let parts = [(&self.loose, self.max_m), (&self.stable, 0)]
            .into_iter()
            .filter(|it| !it.0.is_empty());
        parts.map(|(places, max_m)| {
            (InputShape { words: 1, bits: places.len(), max_m, gray: false }, places.clone())
        })
    }

    /// Exact, unless a wide word is partly tied or stable: then it is too high.
    pub fn count(&self) -> f64 {
        let strings = |word: &Coded| match word.encoding.strings(word.places.len()) {
            ..FEW_STRINGS => word.strings().count() as f64,
            many => many as f64,
        };
        self.shapes()
            .map(|(shape, _)| shape.count())
            .chain(self.words.iter().map(strings))
            .product()
    }

    pub fn all(&self) -> Inputs {
        let mut all: Inputs = Box::new(std::iter::once(self.at_rest()));
        for (shape, places) in self.shapes() {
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
            put(&mut input, &places, &part);
            input.clone()
        })
    }))
}
