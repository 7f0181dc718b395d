//! The inputs that a specification covers: counted, listed and drawn at random.

use fastrand::Rng;

use crate::logic::{Trit, gray, resolve};
use crate::netlist::{Code, Netlist, Spec};

/// An input is a row of words, each constrained on its own.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub words: usize,
    pub bits: usize,
    /// The most Ms in one word.
    pub max_m: usize,
    /// Whether words must be valid strings.
    pub gray: bool,
}

impl Shape {
    pub fn of(netlist: &Netlist, spec: Spec) -> Shape {
        match spec {
            Spec::Sort { code, bits, channels } => {
                Shape { words: channels, bits, max_m: 1, gray: code == Code::Gray }
            }
            Spec::Closure { max_m } => {
                let bits = netlist.input_count();
                Shape { words: 1, bits, max_m: max_m.min(bits), gray: false }
            }
        }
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
    fn draw(self, rng: &mut Rng, ms: impl Fn(usize) -> usize) -> Vec<Trit> {
        let mut words = Vec::new();
        for index in 0..self.words {
            let model: &[Trit] = rng.choice(&words).map_or(&[], Vec::as_slice);
            let shared = if rarely(rng) { model.len() } else { rng.usize(..=model.len()) };
            let choice = rng.bool();
            let mut word = resolve(&model[..shared], |_| choice);
            word.resize_with(self.bits, || Trit::from(rng.bool()));
            let mut places: Vec<usize> = (0..self.bits).collect();
            rng.shuffle(&mut places);
            if let Some(same) = m_positions(model).next().filter(|_| rarely(rng)) {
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

/// How many inputs the specification covers. Infinite beyond the range of `f64`.
pub fn input_count(netlist: &Netlist, spec: Spec) -> f64 {
    let shape = Shape::of(netlist, spec);
    let per_word = if shape.gray {
        gray::valid_count(shape.bits) as f64
    } else {
        // There are C(bits, m) * 2^(bits - m) words with m Ms.
        let mut with_m = 2_f64.powi(shape.bits as i32);
        let mut total = with_m;
        for m in 0..shape.max_m {
            with_m = with_m * (shape.bits - m) as f64 / (2 * (m + 1)) as f64;
            total += with_m;
        }
        total
    };
    per_word.powi(shape.words as i32)
}

/// Every input, the last word changing fastest. Gray words go by rank.
pub fn all_inputs(netlist: &Netlist, spec: Spec) -> Box<dyn Iterator<Item = Vec<Trit>>> {
    let shape = Shape::of(netlist, spec);
    let first = vec![Trit::Zero; shape.words * shape.bits];
    Box::new(std::iter::successors(Some(first), move |input| {
        let mut next = input.clone();
        let stepped = next.rchunks_mut(shape.bits).any(|word| shape.advance(word));
        stepped.then_some(next)
    }))
}

/// An input with as many Ms as the specification allows, biased towards words that are close.
pub fn random_input(netlist: &Netlist, spec: Spec, rng: &mut Rng) -> Vec<Trit> {
    let shape = Shape::of(netlist, spec);
    shape.draw(rng, |_| shape.max_m)
}

/// Like [`random_input`], but half the time with a single M.
pub(super) fn mixed_input(netlist: &Netlist, spec: Spec, rng: &mut Rng) -> Vec<Trit> {
    if rng.bool() {
        return random_input(netlist, spec, rng);
    }
    let shape = Shape::of(netlist, spec);
    let chosen = rng.usize(..shape.words);
    shape.draw(rng, |word| usize::from(word == chosen).min(shape.max_m))
}

/// `input`, and each input that resolves one of its Ms. All are covered if `input` is.
pub(super) fn with_fewer_ms(input: &[Trit]) -> Vec<Vec<Trit>> {
    let mut family = vec![input.to_vec()];
    for at in m_positions(input) {
        for value in [Trit::Zero, Trit::One] {
            family.push([&input[..at], &[value], &input[at + 1..]].concat());
        }
    }
    family
}
