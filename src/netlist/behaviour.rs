//! How one stored bit of a register follows the register's pins.

use super::{Kind, Purpose};
use crate::logic::Function;

/// Each part is a function of the pins that its kind names.
#[derive(Clone, Debug, PartialEq)]
pub struct Behaviour {
    /// A flip-flop loads when this rises. A latch is open while it holds.
    pub clock: Kind,
    /// What it loads. One of the pins may be [`Behaviour::STATE`].
    pub next: Kind,
    /// They act without the clock, and never both.
    pub clear: Kind,
    pub preset: Kind,
    pub is_latch: bool,
}

/// The level of each pin, by name.
pub type PinLevels<'a> = &'a dyn Fn(&str) -> bool;

/// A stored bit before and after the clock moves.
#[derive(Clone, Copy)]
struct StateStep {
    before: bool,
    after: bool,
}

impl Behaviour {
    /// The name under which `next` reads the stored bit. No pin can be called so.
    pub const STATE: &str = "stored bit";
    /// The clock pin of a flip-flop in a format that names none.
    pub const IMPLICIT_CLOCK: &str = "implicit clock";

    /// One part. `None` if it reads too many pins.
    pub fn part<S: AsRef<str>>(pins: &[S], rule: impl Fn(PinLevels) -> bool) -> Option<Kind> {
        if pins.len() > Function::MAX_ARITY {
            return None;
        }
        let pins: Vec<String> = pins.iter().map(|pin| pin.as_ref().into()).collect();
        let function = Function::new(pins.len(), |levels| {
            rule(&|name| pins.iter().position(|pin| pin == name).is_some_and(|at| levels[at]))
        });
        Some(Kind::new(String::new(), pins, String::new(), function))
    }

    /// The latch of a clock gate. It is open while the clock is `idle`, and `next` is the level
    /// that the gated clock takes when the clock leaves that.
    pub fn of_clock_gate(clock: &str, idle: bool, next: Kind) -> Option<Behaviour> {
        let never = Behaviour::part::<&str>(&[], |_| false)?;
        Some(Behaviour {
            clock: Behaviour::part(&[clock], |level| level(clock) == idle)?,
            next,
            clear: never.clone(),
            preset: never,
            is_latch: true,
        })
    }

    /// Learns the behaviour from `after`, which gives the bit once the clock has moved to its level,
    /// from the bit before. `None` unless it acts as a flip-flop or a latch with one clock.
    pub fn observe(
        inputs: &[(&str, Purpose)],
        is_latch: bool,
        after: impl Fn(PinLevels, bool) -> Option<bool>,
    ) -> Option<Behaviour> {
        let named = |wanted: Purpose| -> Vec<&str> {
            let pins = inputs.iter().filter(|(_, purpose)| *purpose == wanted);
            pins.map(|&(name, _)| name).collect()
        };
        let clocks = named(Purpose::Clock);
        let resets = named(Purpose::Reset);
        let data = named(Purpose::Data);
        if clocks.len() > 1 || inputs.len() > Function::MAX_ARITY {
            return None;
        }
        let outcome = |reset: PinLevels, clock: bool, datum: PinLevels, state: bool| {
            let level = |name: &str| match name {
                _ if resets.contains(&name) => reset(name),
                _ if clocks.contains(&name) => clock,
                _ => datum(name),
            };
            after(&level, state)
        };
        // Each step that is known under these resets and this clock.
        let steps = |reset: PinLevels, clock: bool| -> Vec<StateStep> {
            let mut steps = Vec::new();
            for row in 0..1 << data.len() {
                for before in [false, true] {
                    if let Some(after) = outcome(reset, clock, &in_row(&data, row), before) {
                        steps.push(StateStep { before, after });
                    }
                }
            }
            steps
        };
        let forces = |reset: PinLevels, value: bool| {
            let all = [steps(reset, false), steps(reset, true)].concat();
            !all.is_empty() && all.iter().all(|step| step.after == value)
        };
        let released = (0..1 << resets.len()).map(|row| in_row(&resets, row)).find(|reset| {
            !forces(reset, false) && !forces(reset, true) && !steps(reset, false).is_empty()
        })?;
        let loads =
            |clock: bool| steps(&released, clock).iter().any(|step| step.before != step.after);
        let active = loads(true);
        if loads(!active) || steps(&released, active).len() < 2 << data.len() {
            return None;
        }
        let sampled = [&data[..], &[Behaviour::STATE]].concat();
        Some(Behaviour {
            clock: Behaviour::part(&clocks, |level| clocks.iter().any(|pin| level(pin) == active))?,
            next: Behaviour::part(&sampled, |level| {
                outcome(&released, active, level, level(Behaviour::STATE)) == Some(true)
            })?,
            clear: Behaviour::part(&resets, |level| forces(level, false))?,
            preset: Behaviour::part(&resets, |level| forces(level, true))?,
            is_latch,
        })
    }
}

/// The levels of `pins` in one row of a truth table.
fn in_row<'a>(pins: &'a [&'a str], row: usize) -> impl Fn(&str) -> bool + 'a {
    move |name| pins.iter().position(|&pin| pin == name).is_some_and(|at| row >> at & 1 == 1)
}
