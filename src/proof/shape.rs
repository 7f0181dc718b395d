//! Inputs that are rows of like words: those of a sorter, and those with a bound on their Ms.

use fastrand::Rng;

use crate::logic::{Trit, gray, resolve};
use crate::netlist::{Code, Netlist, Spec};

pub(super) type Inputs = Box<dyn Iterator<Item = Vec<Trit>>>;

/// An input is a row of words, each constrained on its own.
#[derive(Clone, Copy)]
pub(super) struct InputShape {
    pub words: usize,
    pub bits: usize,
    /// The most Ms in one word.
    pub max_m: usize,
    /// Whether words must be valid strings.
    pub gray: bool,
}

impl InputShape {
    /// The assumptions of a constrained specification narrow this further: see `InputSpace`.
    pub fn of(netlist: &Netlist, spec: &Spec) -> InputShape {
        match *spec {
            Spec::Sort { code, bits, channels } => {
                InputShape { words: channels, bits, max_m: 1, gray: code == Code::Gray }
            }
            Spec::Constrained(_) => InputShape::of(netlist, &Spec::Closure { max_m: usize::MAX }),
            Spec::Closure { max_m } => {
                let bits = netlist.input_count();
                InputShape { words: 1, bits, max_m: max_m.min(bits), gray: false }
            }
        }
    }

    pub fn count(self) -> f64 {
        let per_word = if self.gray {
            gray::valid_count(self.bits) as f64
        } else {
            // There are C(bits, m) * 2^(bits - m) words with m Ms.
            let mut with_m = 2_f64.powi(self.bits as i32);
            let mut total = with_m;
            for m in 0..self.max_m {
                with_m = with_m * (self.bits - m) as f64 / (2 * (m + 1)) as f64;
                total += with_m;
            }
            total
        };
        per_word.powi(self.words as i32)
    }

    /// The last word changes fastest. Gray words go by rank.
    pub fn all(self) -> Inputs {
        let first = vec![Trit::Zero; self.words * self.bits];
        Box::new(std::iter::successors(Some(first), move |input| {
            let mut next = input.clone();
            let stepped = next.rchunks_mut(self.bits).any(|word| self.advance(word));
            stepped.then_some(next)
        }))
    }

    /// Steps `word` to its successor. After the last it wraps to all zeros and returns false.
    fn advance(self, word: &mut [Trit]) -> bool {
        if self.gray {
            let rank = gray::rank(word).expect("only valid strings are listed");
            let next = (rank + 1) % gray::valid_count(self.bits);
            word.copy_from_slice(&gray::valid_string(self.bits, next));
            return next != 0;
        }
        for at in (0..word.len()).rev() {
            word[at] = match word[at] {
                Trit::Zero => Trit::One,
                Trit::One if m_positions(&word[..at]).count() < self.max_m => Trit::M,
                _ => Trit::Zero,
            };
            if word[at] != Trit::Zero {
                return true;
            }
        }
        false
    }

    /// A random input whose word `w` holds `ms(w)` Ms. Two random words differ early, which hides
    /// the rest of a comparator, so each word takes a prefix from an earlier one.
    pub fn draw(self, rng: &mut Rng, ms: impl Fn(usize) -> usize) -> Vec<Trit> {
        let mut words = Vec::new();
        for index in 0..self.words {
            let model: &[Trit] = rng.choice(&words).map_or(&[], Vec::as_slice);
            let shared = if rarely(rng) { model.len() } else { rng.usize(..=model.len()) };
            let choice = rng.bool();
            let mut word = resolve(&model[..shared], |_| choice);
            word.resize_with(self.bits, || Trit::from(rng.bool()));
            let mut places: Vec<usize> = (0..self.bits).collect();
            rng.shuffle(&mut places);
            if let Some(same) = m_positions(model).next()
                && rarely(rng)
            {
                places[0] = same;
            }
            for &place in &places[..ms(index)] {
                self.put_m(&mut word, place);
            }
            words.push(word);
        }
        rng.shuffle(&mut words);
        words.concat()
    }

    fn put_m(self, word: &mut [Trit], place: usize) {
        word[place] = Trit::M;
        if self.gray {
            // Neighbouring codewords go on with 100...0 after the bit in which they differ.
            for (offset, trit) in word[place + 1..].iter_mut().enumerate() {
                *trit = Trit::from(offset == 0);
            }
        }
    }
}

/// True one time in four: often enough for any sample to hold ties, and leaving most words apart.
fn rarely(rng: &mut Rng) -> bool {
    rng.u8(..4) == 0
}

pub(super) fn m_positions(input: &[Trit]) -> impl Iterator<Item = usize> {
    (0..input.len()).filter(|&at| input[at] == Trit::M)
}

/// `input` with a 0 at the place `at`, and with a 1.
pub(super) fn resolved_at(input: &[Trit], at: usize) -> [Vec<Trit>; 2] {
    [Trit::Zero, Trit::One].map(|value| {
        let mut resolved = input.to_vec();
        resolved[at] = value;
        resolved
    })
}
