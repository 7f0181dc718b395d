//! The inputs that a specification covers: counted, listed and drawn at random.

use fastrand::Rng;

use super::MAX_M;
use super::shape::{InputShape, Inputs, m_positions, resolved_at};
use super::space::InputSpace;
use crate::logic::Trit;
use crate::netlist::{Netlist, Spec};

/// Infinite beyond the range of `f64`.
pub fn input_count(netlist: &Netlist, spec: &Spec) -> f64 {
    match InputSpace::of(spec) {
        Some(space) => space.count(),
        None => InputShape::of(netlist, spec).count(),
    }
}

/// Every input. For a sorter the last word changes fastest, and Gray words go by rank.
pub fn all_inputs(netlist: &Netlist, spec: &Spec) -> Inputs {
    match InputSpace::of(spec) {
        Some(space) => space.all(),
        None => InputShape::of(netlist, spec).all(),
    }
}

/// An input with many Ms, biased towards words that are close.
pub fn random_input(netlist: &Netlist, spec: &Spec, rng: &mut Rng) -> Vec<Trit> {
    let shape = InputShape::of(netlist, spec);
    match InputSpace::of(spec) {
        Some(space) => space.draw(rng, MAX_M, 0.5),
        None => shape.draw(rng, |_| shape.max_m),
    }
}

/// Like [`random_input`], but half the time with a single M.
pub(super) fn mixed_input(netlist: &Netlist, spec: &Spec, rng: &mut Rng) -> Vec<Trit> {
    if rng.bool() {
        return random_input(netlist, spec, rng);
    }
    if let Some(space) = InputSpace::of(spec) {
        return space.draw(rng, 1, 0.5);
    }
    let shape = InputShape::of(netlist, spec);
    let chosen = rng.usize(..shape.words);
    shape.draw(rng, |word| usize::from(word == chosen).min(shape.max_m))
}

/// `input`, and each covered input that resolves one of its Ms.
pub(super) fn with_fewer_ms(spec: &Spec, input: &[Trit]) -> Vec<Vec<Trit>> {
    let mut family = vec![input.to_vec()];
    for at in m_positions(input) {
        family.extend(resolved_at(input, at));
    }
    if let Some(space) = InputSpace::of(spec) {
        family.retain(|input| space.has(input));
    }
    family
}
