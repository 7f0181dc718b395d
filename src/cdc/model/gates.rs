//! What a gate makes of changing pins, and which of them is to blame.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::origins::OriginId;
use crate::cdc::solver::{Aig, Bit};
use crate::logic::{Algebra, Function, Rails, Trit};
use crate::netlist::Kind;

/// For each origin that can unsettle a net: whether it does.
pub type Blame = BTreeMap<OriginId, Bit>;

/// The patterns of the other pins on which one pin moves the output against itself, and with
/// itself.
type PinSlopes = [Vec<Vec<Trit>>; 2];

/// The slopes of each function that was asked for.
#[derive(Default)]
pub struct Slopes(FxHashMap<Function, Vec<PinSlopes>>);

pub fn stable(value: Bit) -> Rails<Bit> {
    Rails { may_be_zero: !value, may_be_one: value }
}

/// `value`, or M where `is_m` holds.
pub fn stable_or_m(aig: &mut Aig, value: Bit, is_m: Bit) -> Rails<Bit> {
    Rails { may_be_zero: aig.or(!value, is_m), may_be_one: aig.or(value, is_m) }
}

pub fn inverted_if(rails: Rails<Bit>, inverts: bool) -> Rails<Bit> {
    if inverts {
        Rails { may_be_zero: rails.may_be_one, may_be_one: rails.may_be_zero }
    } else {
        rails
    }
}

pub fn is_m(aig: &mut Aig, rails: Rails<Bit>) -> Bit {
    aig.and(rails.may_be_zero, rails.may_be_one)
}

/// [`Kind::closure_in`], but for a gate whose pins are known to be stable. That one gives `value`,
/// which the graph has already.
pub fn gate_rails(aig: &mut Aig, kind: &Kind, pins: &[Rails<Bit>], value: Bit) -> Rails<Bit> {
    if pins.iter().all(|pin| pin.may_be_zero == !pin.may_be_one) {
        stable(value)
    } else {
        kind.closure_in(aig, |pin| pins[pin])
    }
}

fn slopes_of(function: Function, pin: usize) -> PinSlopes {
    let with_pin = |levels: &[bool], value: bool| {
        let mut levels = levels.to_vec();
        levels[pin] = value;
        function.value(levels)
    };
    [false, true].map(|is_with| {
        let moves = |levels: &[bool]| with_pin(levels, is_with) && !with_pin(levels, !is_with);
        Function::new(function.arity(), moves).primes(true)
    })
}

impl Slopes {
    /// Whether the other pins may let `pin` move the output against itself, and with itself.
    pub fn of_pin(
        &mut self,
        aig: &mut Aig,
        kind: &Kind,
        pins: &[Rails<Bit>],
        pin: usize,
    ) -> [Bit; 2] {
        let function = kind.function;
        let of_each_pin = || (0..function.arity()).map(|pin| slopes_of(function, pin)).collect();
        let all = self.0.entry(function).or_insert_with(of_each_pin);
        all[pin].each_ref().map(|patterns| {
            let mut some = Bit::FALSE;
            for pattern in patterns {
                let fits = aig.every(pattern.iter().zip(pins).map(|(trit, rails)| match trit {
                    Trit::Zero => rails.may_be_zero,
                    Trit::One => rails.may_be_one,
                    Trit::M => Bit::TRUE,
                }));
                some = aig.or(some, fits);
            }
            some
        })
    }

    /// An origin is to blame for the output if it is for a pin that the others do not mask. So an
    /// output that `moves` always has one to blame.
    pub fn blame(
        &mut self,
        aig: &mut Aig,
        kind: &Kind,
        pins: &[Rails<Bit>],
        blames: &[&Blame],
        moves: Bit,
    ) -> Blame {
        let mut origins = blames.iter().flat_map(|blame| blame.keys());
        let Some(&first) = origins.next() else { return Blame::new() };
        if moves == Bit::FALSE {
            return Blame::new();
        }
        if origins.all(|&origin| origin == first) {
            return Blame::from([(first, moves)]);
        }
        let mut total = Blame::new();
        for (pin, blame) in blames.iter().enumerate().filter(|(_, blame)| !blame.is_empty()) {
            let slopes = self.of_pin(aig, kind, pins, pin);
            let passes = aig.some(slopes);
            add_blame(aig, &mut total, blame, passes);
        }
        total
    }
}

/// Adds `more` to `total`, as far as `condition` holds.
pub fn add_blame(aig: &mut Aig, total: &mut Blame, more: &Blame, condition: Bit) {
    for (&origin, &bit) in more {
        let added = aig.and(bit, condition);
        if added != Bit::FALSE {
            let known = total.entry(origin).or_insert(Bit::FALSE);
            *known = aig.or(*known, added);
        }
    }
}
