//! `glitch` and `runt` on clock pins, reset pins and ports that must not pulse.

use std::collections::BTreeMap;

use super::{RuleCase, RuleFault};
use crate::cdc::Rule;
use crate::cdc::design::Sensitivity;
use crate::cdc::model::{GraphTooLarge, Machine, StepWave};
use crate::cdc::solver::Bit;
use crate::logic::Algebra;
use crate::netlist::{Net, Purpose};

/// One way in which a net can have an edge too many.
struct ExtraEdge {
    rule: Rule,
    fault: RuleFault,
    bit: Bit,
}

/// Returns for each latch whether it pulses.
pub fn add(
    machine: &mut Machine,
    cases: &mut Vec<RuleCase>,
) -> Result<BTreeMap<Net, Bit>, GraphTooLarge> {
    let design = machine.design;
    let chip = machine.design.chip;
    let endpoints: Vec<usize> =
        (0..chip.endpoints.len()).filter(|&at| design.is_pulse_checked(at)).collect();
    let latches = design.each_register().filter(|(_, register)| register.is_latch);
    let latches: Vec<Net> = latches.map(|(output, _)| output).collect();
    let pins = endpoints.iter().map(|&at| chip.endpoints[at].net);
    let waves = machine.waves(pins.chain(latches.iter().copied()));
    machine.check_size()?;

    let mut coincidences: BTreeMap<Net, Bit> = BTreeMap::new();
    for endpoint in endpoints {
        let net = chip.logic.unbuffered(chip.endpoints[endpoint].net);
        let (wave, before) = if machine.waivers_at[endpoint].is_empty() {
            (waves[net].clone(), machine.before[net])
        } else {
            let is_waived =
                |&source: &Net| machine.is_waived(machine.origins.of_change[source], endpoint);
            let waived: Vec<Net> = design.sources().filter(is_waived).collect();
            machine.wave_without(net, &waves, |source| waived.binary_search(&source).is_ok())
        };
        let extra = wave.has_extra_edge(&mut machine.aig, before, machine.after[net]);
        // A port or a register has no edge but its own, unless something else makes it pulse.
        if extra == Bit::FALSE || design.registers.get(net.index()).is_some_and(Option::is_none) {
            continue;
        }
        let pulses = if design.sensitivity(endpoint) == Sensitivity::Clock {
            let coincidence = *coincidences.entry(net).or_insert_with(|| coincidence(machine, net));
            on_clock(machine, &wave, extra, coincidence)
        } else {
            vec![ExtraEdge { rule: Rule::Glitch, fault: RuleFault::Pulse, bit: extra }]
        };
        let matters = matters(machine, endpoint);
        for ExtraEdge { rule, fault, bit } in pulses {
            for (&origin, &blamed) in wave.blame.iter() {
                let trigger = machine.aig.and(bit, blamed);
                let bit = machine.aig.and(trigger, matters);
                cases.push(RuleCase {
                    rule,
                    fault,
                    origin,
                    endpoint,
                    register: None,
                    bit,
                    trigger,
                });
            }
        }
    }
    let pulses = |latch: Net| {
        (
            latch,
            waves[latch].has_extra_edge(
                &mut machine.aig,
                machine.before[latch],
                machine.after[latch],
            ),
        )
    };
    Ok(latches.into_iter().map(pulses).collect())
}

/// An edge that the function itself makes is a runt. One that only a race makes is a glitch.
fn on_clock(
    machine: &mut Machine,
    wave: &StepWave,
    extra: Bit,
    coincidence: Bit,
) -> Vec<ExtraEdge> {
    let aig = &mut machine.aig;
    let races = aig.and(wave.rises, wave.falls);
    vec![
        ExtraEdge {
            rule: Rule::Glitch,
            fault: RuleFault::Pulse,
            bit: aig.and(races, !coincidence),
        },
        ExtraEdge {
            rule: Rule::Glitch,
            fault: RuleFault::Coincidence,
            bit: aig.and(races, coincidence),
        },
        ExtraEdge { rule: Rule::Runt, fault: RuleFault::Runt, bit: aig.and(extra, !races) },
    ]
}

/// Whether several ports that the net follows change in the step, each at a time of its own.
fn coincidence(machine: &mut Machine, net: Net) -> Bit {
    let design = machine.design;
    let is_own_master = |&port: &Net| {
        design.chip.logic.driver(port).is_none()
            && design.is_free(port)
            && design.launching_edges(port).is_none()
    };
    let ports = design.instant_fanin([net]).into_iter().filter(is_own_master);
    let changes: Vec<Bit> = ports.map(|port| machine.changes(port)).collect();
    machine.aig.at_least_two(changes)
}

/// A clock does not matter to a register that is held in reset, nor a port while it is not valid.
fn matters(machine: &mut Machine, at: usize) -> Bit {
    let design = machine.design;
    if let Some(flag) = design.declared.valid_ports.get(&at) {
        let levels = [machine.before[flag.net], machine.after[flag.net]];
        return machine.aig.some(levels.map(|level| level.inverted_if(!flag.level)));
    }
    let endpoint = &design.chip.endpoints[at];
    let outputs = endpoint.instance.map_or(&[][..], |instance| design.outputs_of(instance));
    let mut stays_forced = Bit::from(!outputs.is_empty());
    for output in outputs {
        let after = machine.actions.get(output).map_or(Bit::FALSE, |action| action.is_forced);
        stays_forced = machine.aig.every([stays_forced, machine.is_forced[*output], after]);
    }
    if endpoint.purpose == Purpose::Clock {
        return !stays_forced;
    }
    // A reset synchroniser may let go just as it is reset again. No design can prevent that.
    let sources = design.chip.logic.sources_feeding(&[endpoint.net]);
    let cleared = sources.iter().filter_map(|source| machine.actions.get(source));
    let is_cut_short = machine.aig.some(cleared.map(|action| action.is_cleared));
    !machine.aig.and(stays_forced, is_cut_short)
}
