//! What comes of sampling M: `unsynchronised`, `reset`, and `glitch` on a crossing.

use super::{MetastableSpread, RuleCase, RuleFault};
use crate::cdc::Rule;
use crate::cdc::design::Sensitivity;
use crate::cdc::model::{GraphTooLarge, Machine, OriginId, Sampler};
use crate::cdc::solver::Bit;
use crate::logic::Algebra;
use crate::netlist::Net;

/// One origin making a register sample M.
pub struct MSample {
    pub origin: OriginId,
    pub endpoint: usize,
    pub bit: Bit,
    pub is_release: bool,
}

impl MSample {
    pub fn all_of(machine: &Machine, output: Net) -> Vec<MSample> {
        let register = machine.design.register(output).expect("only a register samples");
        let sample = &machine.actions[&output].sample;
        let data_pins: Vec<usize> = register.next.endpoints().collect();
        let reset_pins: Vec<usize> = register.forces.iter().flat_map(|it| it.endpoints()).collect();
        let mut all = Vec::new();
        for (&origin, &bit) in &sample.by_data {
            let endpoint = pin_of(machine, origin, &data_pins);
            all.push(MSample { origin, endpoint, bit, is_release: false });
        }
        for (&origin, &bit) in &sample.by_release {
            let endpoint = pin_of(machine, origin, &reset_pins);
            all.push(MSample { origin, endpoint, bit, is_release: true });
        }
        all
    }

    /// Its case under the `rule`, or under `reset` if a reset is behind it.
    pub fn case(
        &self,
        machine: &Machine,
        register: Net,
        rule: Rule,
        fault: RuleFault,
        bit: Bit,
    ) -> RuleCase {
        let MSample { origin, endpoint, bit: trigger, is_release } = *self;
        let is_reset = is_release || machine.origins.all[origin].is_reset;
        let rule = if is_reset { Rule::Reset } else { rule };
        RuleCase { rule, fault, origin, endpoint, register: Some(register), bit, trigger }
    }
}

/// The first of a register's `pins` that the origin feeds.
fn pin_of(machine: &Machine, origin: OriginId, pins: &[usize]) -> usize {
    let chip = machine.design.chip;
    let members = &machine.origins.all[origin].members;
    let is_fed = |&pin: &usize| {
        let sources = chip.logic.sources_feeding(&[chip.endpoints[pin].net]);
        !machine.is_waived(origin, pin)
            && sources.iter().any(|it| members.binary_search(it).is_ok())
    };
    match *pins {
        [only] => only,
        _ => pins.iter().copied().find(is_fed).unwrap_or(pins[0]),
    }
}

/// Whether a value that went `wrong` counts. Under `--valid` it does once the flag holds, for as
/// long as the register keeps that value.
pub fn counts(machine: &mut Machine, output: Net, spread: &MetastableSpread, wrong: Bit) -> Bit {
    let Some(flag) = machine.design.declared.valid_registers.get(&output) else { return wrong };
    let holds = spread.flip_flops.get(&output).copied().unwrap_or(Bit::FALSE);
    let action = &machine.actions[&output];
    let keeps = machine.aig.or(!action.opens, holds);
    let keeps = machine.aig.and(keeps, !action.is_forced);
    let is_wrong = machine.aig.flag(wrong, keeps);
    machine.aig.and(is_wrong, flag.holds(&machine.before))
}

pub fn add_of_register(
    machine: &mut Machine,
    output: Net,
    spread: &MetastableSpread,
    cases: &mut Vec<RuleCase>,
) {
    let flag = machine.design.declared.valid_registers.get(&output);
    let is_valid = flag.map_or(Bit::TRUE, |flag| flag.holds(&machine.before));
    let does_harm = machine.aig.mux(is_valid, spread.escapes, spread.disturbs);
    let escapes = machine.aig.and(machine.hangs[output], does_harm);
    let all = MSample::all_of(machine, output);
    for sampled in &all {
        let action = &machine.actions[&output];
        let edge = action.edge;
        let is_level = action.sample.is_level;
        if escapes != Bit::FALSE {
            let is_to_blame =
                if all.len() == 1 { Bit::TRUE } else { machine.aig.flag(sampled.bit, !edge) };
            let bit = machine.aig.and(escapes, is_to_blame);
            cases.push(sampled.case(
                machine,
                output,
                Rule::Unsynchronised,
                RuleFault::Spreads,
                bit,
            ));
        }
        if !sampled.is_release {
            let wrong = machine.aig.and(sampled.bit, is_level);
            let bit = counts(machine, output, spread, wrong);
            cases.push(sampled.case(machine, output, Rule::Glitch, RuleFault::SampledPulse, bit));
        }
    }
}

/// A timed output or a macro's pin is sampled by a register that may be no synchroniser. An output
/// of unknown use must only be free of pulses from asynchronous sources.
pub fn add_outside(machine: &mut Machine, cases: &mut Vec<RuleCase>) -> Result<(), GraphTooLarge> {
    let design = machine.design;
    let chip = machine.design.chip;
    let warm = design.resets.iter().filter(|(_, reset)| reset.is_warm);
    let asserted: Vec<Bit> =
        warm.map(|(&port, reset)| machine.before[port].inverted_if(!reset.active)).collect();
    let is_in_reset = machine.aig.some(asserted);
    for (endpoint, pin) in chip.endpoints.iter().enumerate() {
        let is_sampled = match design.sensitivity(endpoint) {
            Sensitivity::SampledOutside => true,
            Sensitivity::Unknown if !design.is_pulse_checked(endpoint) => false,
            _ => continue,
        };
        let rule = if is_sampled { Rule::Unsynchronised } else { Rule::Glitch };
        let fault = if is_sampled { RuleFault::Leaves } else { RuleFault::SampledPulse };
        // Whatever reads an output port is taken to be in reset whenever the chip is.
        let sees_resets = if pin.instance.is_some() { Bit::TRUE } else { !is_in_reset };
        let sees_clearing = if is_sampled { sees_resets } else { Bit::FALSE };
        let sampler = Sampler {
            edge: Bit::TRUE,
            clocks: 0,
            clock: None,
            is_forced: Bit::FALSE,
            sees_clearing,
        };
        let sampled = machine.sample(endpoint, sampler)?;
        let flag = design.declared.valid_ports.get(&endpoint);
        let mut counts = flag.map_or(Bit::TRUE, |flag| flag.holds(&machine.before));
        if fault == RuleFault::SampledPulse {
            let differs = machine.aig.xor(sampled.earlier, machine.before[pin.net]);
            counts = machine.aig.and(counts, !differs);
        }
        for (&origin, &trigger) in &sampled.blame {
            let is_reset = machine.origins.all[origin].is_reset;
            let is_seen = if is_reset { sees_resets } else { Bit::TRUE };
            let bit = machine.aig.every([trigger, counts, is_seen]);
            let rule = if is_reset { Rule::Reset } else { rule };
            cases.push(RuleCase { rule, fault, origin, endpoint, register: None, bit, trigger });
        }
    }
    Ok(())
}
