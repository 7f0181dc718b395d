//! The faults that a chip can have, each as a bit of its machine.

mod incoherence;
mod pulses;
mod reconvergence;
mod samples;
mod spread;

use std::collections::BTreeMap;

use super::Rule;
use super::design::ClockedDesign;
use super::model::{GraphTooLarge, Machine, OriginEvent, OriginId};
use super::solver::Bit;
use crate::netlist::Net;
pub use incoherence::compared_words;
pub use spread::MetastableSpread;

/// What happens in a case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RuleFault {
    /// A pin or port has an edge that is not due.
    Pulse,
    /// The same on a clock pin, but only where unrelated ports change together.
    Coincidence,
    /// Two edges of the function itself come arbitrarily close.
    Runt,
    /// A pulse is sampled.
    SampledPulse,
    /// A register hangs, and more than one register sees that.
    Spreads,
    /// Something outside the netlist samples M.
    Leaves,
    /// A register samples M together with another of its bus.
    Incoherent,
    /// The same with one whose value reconverges with its own later.
    Reconverges,
}

impl RuleFault {
    pub fn is_incoherence(self) -> bool {
        matches!(self, RuleFault::Incoherent | RuleFault::Reconverges)
    }

    /// Whether it is a pulse on a clock pin, a reset pin or a port that must have none.
    pub fn is_on_pin(self) -> bool {
        matches!(self, RuleFault::Pulse | RuleFault::Coincidence | RuleFault::Runt)
    }
}

/// One origin making one endpoint go wrong.
#[derive(Clone)]
pub struct RuleCase {
    pub rule: Rule,
    pub fault: RuleFault,
    pub origin: OriginId,
    pub endpoint: usize,
    /// The register that samples M there.
    pub register: Option<Net>,
    pub bit: Bit,
    /// The sampling or the pulse that leads to it, in that step or an earlier one.
    pub trigger: Bit,
}

impl RuleCase {
    /// The net on its endpoint, before any buffers. All the pins of one clock tree share it.
    pub fn pin_net(&self, design: &ClockedDesign) -> Net {
        let chip = design.chip;
        chip.logic.unbuffered(chip.endpoints[self.endpoint].net)
    }

    /// The bus of the register that samples M.
    pub fn bus<'d>(&self, design: &'d ClockedDesign) -> Option<&'d str> {
        self.register.map(|register| design.labels.bus(register))
    }

    /// What makes its origin change.
    pub fn event<'m>(&self, machine: &'m Machine) -> &'m OriginEvent {
        &machine.origins.all[self.origin].event
    }
}

pub struct Cases {
    pub all: Vec<RuleCase>,
    /// For each register that can hang.
    pub spreads: BTreeMap<Net, MetastableSpread>,
    /// The registers that were left out, as the machine had grown too large.
    pub unexamined: Vec<Net>,
}

impl Cases {
    /// Completes the machine.
    pub fn new(machine: &mut Machine) -> Result<Cases, GraphTooLarge> {
        let mut cases = Cases { all: Vec::new(), spreads: BTreeMap::new(), unexamined: Vec::new() };
        let latch_pulses = pulses::add(machine, &mut cases.all)?;
        samples::add_outside(machine, &mut cases.all)?;
        let design = machine.design;
        for (output, _) in design.each_register() {
            if machine.actions[&output].sample.is_m == Bit::FALSE {
                continue;
            }
            if machine.check_size().is_err() {
                cases.unexamined.push(output);
                continue;
            }
            let spread = MetastableSpread::of(machine, output);
            samples::add_of_register(machine, output, &spread, &mut cases.all);
            cases.spreads.insert(output, spread);
        }
        incoherence::add(machine, &cases.spreads, &mut cases.all);
        machine.connect_activity_latches(&latch_pulses);
        cases.all.retain(|case| case.bit != Bit::FALSE);
        Ok(cases)
    }
}
