//! Where the M of one hanging register goes.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use crate::cdc::design::{Operand, Sensitivity};
use crate::cdc::model::Machine;
use crate::cdc::model::gates::{gate_rails, is_m, stable, stable_or_m};
use crate::cdc::solver::Bit;
use crate::logic::{Algebra, Rails};
use crate::netlist::{Net, Purpose};

/// An M that passes more open latches in a row is taken to get anywhere.
const MAX_LATCHES: usize = 3;

/// Each bit holds on the assumption that the register hangs now.
pub struct MetastableSpread {
    /// Whether its M reaches two registers, a clock or reset pin, or a port.
    pub escapes: Bit,
    /// Whether it reaches a pin that acts on any pulse, whatever flag goes with the value.
    pub disturbs: Bit,
    /// Whether it reaches each of these endpoints.
    pub endpoints: BTreeMap<usize, Bit>,
    /// Whether it reaches the data of each of these flip-flops, itself among them if it can hold.
    pub flip_flops: BTreeMap<Net, Bit>,
}

/// What an M reaches before it passes any further latch.
#[derive(Default)]
struct SpreadFront {
    endpoints: BTreeMap<usize, Bit>,
    /// Pins and ports that must see no M at all.
    exits: Vec<Bit>,
    registers: BTreeMap<Net, Bit>,
}

impl MetastableSpread {
    pub fn of(machine: &mut Machine, hanging: Net) -> MetastableSpread {
        let design = machine.design;
        let mut seeds: BTreeMap<Net, Bit> = BTreeMap::from([(hanging, Bit::TRUE)]);
        let mut escapes = Bit::FALSE;
        let mut depth = 0;
        let front = loop {
            let front = advance(machine, hanging, &seeds);
            // A latch that it has passed is no reader of its own.
            let is_reader = |net: &Net| !design.is_latch(*net) || !seeds.contains_key(net);
            let readers = front.registers.iter().filter(|(net, _)| is_reader(net));
            let has_two_readers = machine.aig.at_least_two(readers.map(|(_, &bit)| bit));
            let exits = front.exits.iter().copied();
            escapes = machine.aig.some([escapes, has_two_readers].into_iter().chain(exits));
            let new_seeds = pass_open_latches(machine, hanging, &front, &mut seeds);
            if new_seeds.is_empty() || depth == MAX_LATCHES {
                escapes = machine.aig.some(new_seeds.into_iter().chain([escapes]));
                break front;
            }
            depth += 1;
        };
        let acts_on_pulses = |at: &usize| {
            design.is_pulse_checked(*at) && !design.declared.valid_ports.contains_key(at)
        };
        let pins = front.endpoints.iter().filter(|(at, _)| acts_on_pulses(at));
        let disturbs = machine.aig.some(pins.map(|(_, &bit)| bit));
        let mut flip_flops = front.registers;
        flip_flops.retain(|&net, _| !design.is_latch(net));
        MetastableSpread { escapes, disturbs, endpoints: front.endpoints, flip_flops }
    }
}

/// Makes a seed of each latch that the M reaches, for while it is open. Returns the bits that are
/// new.
fn pass_open_latches(
    machine: &mut Machine,
    hanging: Net,
    front: &SpreadFront,
    seeds: &mut BTreeMap<Net, Bit>,
) -> Vec<Bit> {
    let design = machine.design;
    let mut new_seeds = Vec::new();
    for (&output, &is_reached) in &front.registers {
        if output == hanging || !design.is_latch(output) {
            continue;
        }
        let latch = design.register(output).expect("a latch is a register");
        let is_open = machine.function_before(&latch.clock);
        let passes = machine.aig.and(is_reached, is_open);
        if seeds.insert(output, passes) != Some(passes) {
            new_seeds.push(passes);
        }
    }
    new_seeds
}

/// Follows the M through gates alone. Each seed is M where its bit holds.
fn advance(machine: &mut Machine, hanging: Net, seeds: &BTreeMap<Net, Bit>) -> SpreadFront {
    let design = machine.design;
    let chip = machine.design.chip;
    let mut rails: FxHashMap<Net, Rails<Bit>> = FxHashMap::default();
    let mut ahead: BTreeSet<Net> = seeds.keys().copied().collect();
    let mut front = SpreadFront::default();
    let mut readers: BTreeSet<Net> = BTreeSet::new();
    while let Some(net) = ahead.pop_first() {
        let own = match chip.logic.driver(net) {
            None => stable_or_m(&mut machine.aig, machine.before[net], seeds[&net]),
            Some(gate) => {
                let pin = |input: &Net| {
                    rails.get(input).copied().unwrap_or(stable(machine.before[*input]))
                };
                let pins: Vec<Rails<Bit>> = chip.logic.inputs_of(net).iter().map(pin).collect();
                gate_rails(&mut machine.aig, chip.logic.kind_of(gate), &pins, machine.before[net])
            }
        };
        let bit = is_m(&mut machine.aig, own);
        if bit == Bit::FALSE {
            continue;
        }
        rails.insert(net, own);
        ahead.extend(&design.fanout.gates[net]);
        for &endpoint in &design.fanout.endpoints[net] {
            if machine.is_waived(machine.origins.of_change[hanging], endpoint) {
                continue;
            }
            front.endpoints.insert(endpoint, bit);
            let pin = &chip.endpoints[endpoint];
            if design.sensitivity(endpoint) == Sensitivity::Data && pin.purpose != Purpose::Reset {
                readers.extend(pin.instance.iter().flat_map(|&it| design.outputs_of(it)));
            } else {
                let flag = design.declared.valid_ports.get(&endpoint);
                let counts = flag.map_or(Bit::TRUE, |flag| flag.holds(&machine.before));
                front.exits.push(machine.aig.and(bit, counts));
            }
        }
    }
    for reader in readers {
        let Some(register) = design.register(reader) else { continue };
        let pin = |&operand: &Operand| match operand {
            Operand::Pin { endpoint, net } if front.endpoints.contains_key(&endpoint) => {
                rails[&net]
            }
            _ => stable(machine.operand_before(operand)),
        };
        let pins: Vec<Rails<Bit>> = register.next.operands.iter().map(pin).collect();
        let data = gate_rails(&mut machine.aig, register.next.kind, &pins, Bit::FALSE);
        let is_reached = is_m(&mut machine.aig, data);
        let is_reached = machine.aig.and(is_reached, !machine.is_forced[reader]);
        if is_reached != Bit::FALSE {
            front.registers.insert(reader, is_reached);
        }
    }
    if let Some(held) = holds_itself(machine, hanging) {
        let through_pins = front.registers.entry(hanging).or_insert(Bit::FALSE);
        *through_pins = machine.aig.or(*through_pins, held);
    }
    front
}

/// Whether a flip-flop with an enable inside reads its own bit. `None` if it has no such enable.
fn holds_itself(machine: &mut Machine, hanging: Net) -> Option<Bit> {
    let next = &machine.design.register(hanging)?.next;
    let is_state = |operand: &Operand| matches!(operand, Operand::State { .. });
    let place = next.operands.iter().position(is_state)?;
    let mut pins: Vec<Rails<Bit>> =
        next.operands.iter().map(|&it| stable(machine.operand_before(it))).collect();
    pins[place] = Rails { may_be_zero: Bit::TRUE, may_be_one: Bit::TRUE };
    let data = gate_rails(&mut machine.aig, next.kind, &pins, Bit::FALSE);
    Some(is_m(&mut machine.aig, data))
}
