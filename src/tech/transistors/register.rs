//! Tells what the pins of a flip-flop, a latch or a clock gate are for, from how its transistors
//! answer as one input changes at a time.

use super::switch::SwitchNetwork;
use super::toggle::{Toggle, explore};
use crate::netlist::{Behaviour, Body, PinLevels, Purpose};
use std::collections::BTreeSet;

/// What a cell that holds state is, and the purposes of its inputs and of its outputs.
pub struct RecognisedRegister {
    pub body: Body,
    pub is_latch: bool,
    pub inputs: Vec<Purpose>,
    pub outputs: Vec<Purpose>,
    clock: usize,
    toggles: Vec<Toggle>,
}

impl RecognisedRegister {
    /// `names` are those of its inputs.
    pub fn behaviour(&self, names: &[&str]) -> Option<Behaviour> {
        let after = |level: PinLevels, before: bool| {
            let bits = names.iter().enumerate().map(|(at, name)| usize::from(level(name)) << at);
            let row: usize = bits.sum();
            let fits = |toggle: &&Toggle| {
                toggle.pin == self.clock && toggle.row == row && toggle.before[0] == before
            };
            Some(self.toggles.iter().find(fits)?.after[0])
        };
        let Body::ClockGate { idle } = self.body else {
            let inputs = names.iter().copied().zip(self.inputs.iter().copied());
            return Behaviour::observe(&inputs.collect::<Vec<_>>(), self.is_latch, after);
        };
        let clock = names[self.clock];
        let enables: Vec<&str> = names.iter().copied().filter(|&name| name != clock).collect();
        let next = Behaviour::part(&enables, |level| {
            after(&|name| if name == clock { !idle } else { level(name) }, idle) == Some(true)
        })?;
        Behaviour::of_clock_gate(clock, idle, next)
    }
}

/// `None` if it stores several bits, or its switches alone do not decide what it does.
pub fn recognise(network: &SwitchNetwork, outputs: &[usize]) -> Option<RecognisedRegister> {
    let count = network.inputs.len();
    let toggles = explore(network, outputs)?;
    if !covers_every_change(&toggles, count) {
        return None;
    }
    let active: Vec<usize> =
        (0..count).filter(|&pin| changes(&toggles, pin).next().is_some()).collect();
    let clocks: Vec<usize> =
        active.iter().copied().filter(|&pin| is_clock(&toggles, pin)).collect();
    let (body, clock) = match (&clocks[..], &active[..]) {
        (&[clock], _) => (Body::Register, clock),
        ([], &[clock]) if outputs.len() == 1 => {
            (Body::ClockGate { idle: idle_level(&toggles, clock)? }, clock)
        }
        _ => return None,
    };
    let inputs: Vec<Purpose> = (0..count).map(|pin| input_purpose(&toggles, clock, pin)).collect();
    let outputs = (0..outputs.len()).map(|output| output_purpose(&toggles, clock, output));
    Some(RecognisedRegister {
        is_latch: active.iter().any(|&pin| inputs[pin] == Purpose::Data),
        body,
        inputs,
        outputs: outputs.collect::<Option<_>>()?,
        clock,
        toggles,
    })
}

/// Whether each input was toggled into each row. Where one was not, it might do anything.
fn covers_every_change(toggles: &[Toggle], input_count: usize) -> bool {
    let tried: BTreeSet<(usize, usize)> =
        toggles.iter().map(|toggle| (toggle.row, toggle.pin)).collect();
    !tried.is_empty() && tried.len() == input_count << input_count
}

/// The toggles of `pin` that move the first output.
fn changes(toggles: &[Toggle], pin: usize) -> impl Iterator<Item = &Toggle> {
    toggles.iter().filter(move |toggle| toggle.pin == pin && toggle.before[0] != toggle.after[0])
}

/// One edge of a clock can take the output to either value.
fn is_clock(toggles: &[Toggle], pin: usize) -> bool {
    changes(toggles, pin).any(|one| {
        changes(toggles, pin)
            .any(|other| one.level(pin) == other.level(pin) && one.after[0] != other.after[0])
    })
}

/// The level of a clock gate's clock that its output always follows.
fn idle_level(toggles: &[Toggle], clock: usize) -> Option<bool> {
    [false, true].into_iter().find(|&idle| {
        toggles.iter().all(|toggle| toggle.level(clock) != idle || toggle.after[0] == idle)
    })
}

/// Data passes a latch at one level of its clock. A reset acts at both.
fn input_purpose(toggles: &[Toggle], clock: usize, pin: usize) -> Purpose {
    let acts_at = |high: bool| changes(toggles, pin).any(|toggle| toggle.level(clock) == high);
    if pin == clock {
        Purpose::Clock
    } else if acts_at(false) && acts_at(true) {
        Purpose::Reset
    } else {
        Purpose::Data
    }
}

/// `None` unless the output always equals the first one, or always is its complement.
fn output_purpose(toggles: &[Toggle], clock: usize, output: usize) -> Option<Purpose> {
    let differs = |values: &[bool]| values[output] != values[0];
    let inverted = differs(&changes(toggles, clock).next()?.after);
    let is_consistent = changes(toggles, clock)
        .all(|toggle| differs(&toggle.before) == inverted && differs(&toggle.after) == inverted);
    is_consistent.then_some(Purpose::State { bit: 0, inverted })
}
