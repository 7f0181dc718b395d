//! Tells what the pins of a flip-flop, a latch or a clock gate are for, from how its transistors
//! answer as one input changes at a time.

use super::switch::SwitchNetwork;
use super::toggle::{Toggle, explore};
use crate::netlist::{Behaviour, Body, PinLevels, Purpose};
use std::collections::{BTreeMap, BTreeSet};

/// What a cell that holds state is, and the purposes of its inputs and of its outputs.
pub struct Recognised {
    pub body: Body,
    pub is_latch: bool,
    pub inputs: Vec<Purpose>,
    pub outputs: Vec<Purpose>,
    clock: usize,
    toggles: Vec<Toggle>,
}

impl Recognised {
    /// `names` are those of its inputs.
    pub fn behaviour(&self, names: &[&str]) -> Option<Behaviour> {
        let after = |level: PinLevels, before: bool| {
            let bits = names.iter().enumerate().map(|(at, name)| usize::from(level(name)) << at);
            let row: usize = bits.sum();
            let fits =
                |it: &&Toggle| it.pin == self.clock && it.row == row && it.before[0] == before;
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
pub fn recognise(network: &SwitchNetwork, outputs: &[usize]) -> Option<Recognised> {
    let count = network.inputs.len();
    let toggles = explore(network, outputs)?;
    // An input that leads nowhere from some state might do anything there.
    let mut tried: BTreeMap<usize, BTreeSet<usize>> = BTreeMap::new();
    toggles.iter().for_each(|it| _ = tried.entry(it.row).or_default().insert(it.pin));
    if tried.len() < 1 << count || tried.values().any(|pins| pins.len() < count) {
        return None;
    }
    let changes =
        |pin: usize| toggles.iter().filter(move |it| it.pin == pin && it.before[0] != it.after[0]);
    let level = |toggle: &Toggle, pin: usize| toggle.row >> pin & 1 == 1;
    // One edge of a clock can take the output either way.
    let is_clock = |&pin: &usize| {
        changes(pin).any(|a| {
            changes(pin).any(|b| level(a, pin) == level(b, pin) && a.after[0] != b.after[0])
        })
    };
    let active: Vec<usize> = (0..count).filter(|&pin| changes(pin).next().is_some()).collect();
    let (body, clock) =
        match (&active.iter().copied().filter(is_clock).collect::<Vec<_>>()[..], &active[..]) {
            (&[clock], _) => (Body::Register, clock),
            ([], &[clock]) if outputs.len() == 1 => {
                let rests = |idle: &bool| {
                    toggles.iter().all(|it| level(it, clock) != *idle || it.after[0] == *idle)
                };
                (Body::ClockGate { idle: [false, true].into_iter().find(rests)? }, clock)
            }
            _ => return None,
        };
    // Data passes a latch at one level of its gate. A reset acts at both.
    let purpose = |pin: usize| match pin {
        _ if pin == clock => Purpose::Clock,
        _ if [false, true].iter().all(|&high| changes(pin).any(|it| level(it, clock) == high)) => {
            Purpose::Reset
        }
        _ => Purpose::Data,
    };
    let output = |at: usize| {
        let mut senses =
            changes(clock).map(|it| (it.after[at] != it.after[0], it.before[at] != it.before[0]));
        let inverted = senses.clone().next()?.0;
        senses
            .all(|sense| sense == (inverted, inverted))
            .then_some(Purpose::State { bit: 0, inverted })
    };
    Some(Recognised {
        is_latch: active.iter().any(|&pin| purpose(pin) == Purpose::Data),
        body,
        inputs: (0..count).map(purpose).collect(),
        outputs: (0..outputs.len()).map(output).collect::<Option<_>>()?,
        clock,
        toggles,
    })
}
