//! `glitch` and `runt` on clock pins, reset pins and ports that must not pulse.

use std::collections::BTreeMap;

use super::{RuleCase, RuleFault};
use crate::cdc::Rule;
use crate::cdc::design::Sensitivity;
use crate::cdc::model::{GraphTooLarge, Machine, PinWave, StepWave};
use crate::cdc::solver::Bit;
use crate::logic::Algebra;
use crate::netlist::{Net, Purpose};

/// One kind of edge too many on a net.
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
        add_on_endpoint(machine, endpoint, &waves, &mut coincidences, cases);
    }
    let mut latch_pulses = BTreeMap::new();
    for latch in latches {
        let before = machine.before[latch];
        let after = machine.after[latch];
        latch_pulses.insert(latch, waves[latch].has_extra_edge(&mut machine.aig, before, after));
    }
    Ok(latch_pulses)
}

/// `coincidences` keeps what [`coincidence`] gave for each net.
fn add_on_endpoint(
    machine: &mut Machine,
    endpoint: usize,
    waves: &[StepWave],
    coincidences: &mut BTreeMap<Net, Bit>,
    cases: &mut Vec<RuleCase>,
) {
    let design = machine.design;
    let net = design.chip.logic.unbuffered(design.chip.endpoints[endpoint].net);
    let PinWave { wave, before } = unwaived_wave(machine, endpoint, net, waves);
    let extra = wave.has_extra_edge(&mut machine.aig, before, machine.after[net]);
    // A port has no edge but its own. Nor has a register, unless something else makes it pulse.
    let is_port = design.registers.get(net.index()).is_some_and(Option::is_none);
    if extra == Bit::FALSE || is_port {
        return;
    }
    let extra_edges = if design.sensitivity(endpoint) == Sensitivity::Clock {
        let coincidence = *coincidences.entry(net).or_insert_with(|| coincidence(machine, net));
        on_clock(machine, &wave, extra, coincidence)
    } else {
        vec![ExtraEdge { rule: Rule::Glitch, fault: RuleFault::Pulse, bit: extra }]
    };
    let matters = matters(machine, endpoint);
    for ExtraEdge { rule, fault, bit } in extra_edges {
        for (&origin, &blamed) in wave.blame.iter() {
            let trigger = machine.aig.and(bit, blamed);
            let bit = machine.aig.and(trigger, matters);
            cases.push(RuleCase { rule, fault, origin, endpoint, register: None, bit, trigger });
        }
    }
}

/// The wave of `net`, without the changes that are waived at the endpoint.
fn unwaived_wave(machine: &mut Machine, endpoint: usize, net: Net, waves: &[StepWave]) -> PinWave {
    if machine.waivers_at[endpoint].is_empty() {
        return PinWave { wave: waves[net].clone(), before: machine.before[net] };
    }
    let is_waived = |&source: &Net| machine.is_waived(machine.origins.of_change[source], endpoint);
    let waived: Vec<Net> = machine.design.sources().filter(is_waived).collect();
    machine.wave_without(net, waves, |source| waived.binary_search(&source).is_ok())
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
    let is_untimed_port =
        |&net: &Net| design.chip.logic.driver(net).is_none() && design.is_untimed_port(net);
    let ports = design.instant_fanin([net]).into_iter().filter(is_untimed_port);
    let changes: Vec<Bit> = ports.map(|port| machine.changes(port)).collect();
    machine.aig.at_least_two(changes)
}

/// A clock does not matter to a register that is held in reset, nor a port while it is not valid.
fn matters(machine: &mut Machine, at: usize) -> Bit {
    let design = machine.design;
    if let Some(flag) = design.declared.valid_ports.get(&at) {
        return machine.aig.some([flag.holds(&machine.before), flag.holds(&machine.after)]);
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
