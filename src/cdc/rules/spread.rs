//! Where the M of one hanging register goes.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use crate::cdc::design::{Operand, Sensitivity};
use crate::cdc::model::Machine;
use crate::cdc::model::gates::{blurred, closure, is_m, stable};
use crate::cdc::solver::Bit;
use crate::logic::{Algebra, Rails};
use crate::netlist::{Net, Purpose};

/// An M that passes more open latches in a row is taken to get anywhere.
const MAX_LATCHES: usize = 3;

/// All of it is as if the register hung now.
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
struct Front {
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
        for depth in 0.. {
            let front = advance(machine, hanging, &seeds);
            let is_latch = |net: &Net| design.register(*net).is_some_and(|it| it.is_latch);
            // A latch that it has passed is no reader of its own.
            let readers = front
                .registers
                .iter()
                .filter(|(net, _)| !is_latch(net) || !seeds.contains_key(net));
            let two = machine.aig.at_least_two(readers.map(|(_, &bit)| bit));
            escapes = machine.aig.some([escapes, two].into_iter().chain(front.exits));
            let mut is_new = Vec::new();
            for (&latch, &bit) in
                front.registers.iter().filter(|(net, _)| is_latch(net) && **net != hanging)
            {
                let is_open =
                    machine.part_before(&design.register(latch).expect("it is a latch").clock);
                let passes = machine.aig.and(bit, is_open);
                if seeds.insert(latch, passes) != Some(passes) {
                    is_new.push(passes);
                }
            }
            if is_new.is_empty() || depth == MAX_LATCHES {
                escapes = machine.aig.some(is_new.into_iter().chain([escapes]));
                let pins = front.endpoints.iter().filter(|(at, _)| design.is_pulse_checked(**at));
                let pins = pins.filter(|(at, _)| !design.declared.valid_ports.contains_key(at));
                let disturbs = machine.aig.some(pins.map(|(_, &bit)| bit));
                let flip_flops =
                    front.registers.into_iter().filter(|(net, _)| !is_latch(net)).collect();
                return MetastableSpread {
                    escapes,
                    disturbs,
                    endpoints: front.endpoints,
                    flip_flops,
                };
            }
        }
        unreachable!("the depth is bounded")
    }
}

/// Each seed is M where its bit holds.
fn advance(machine: &mut Machine, hanging: Net, seeds: &BTreeMap<Net, Bit>) -> Front {
    let design = machine.design;
    let chip = machine.design.chip;
    let mut rails: FxHashMap<Net, Rails<Bit>> = FxHashMap::default();
    let mut ahead: BTreeSet<Net> = seeds.keys().copied().collect();
    let mut front = Front::default();
    let mut readers: BTreeSet<Net> = BTreeSet::new();
    while let Some(net) = ahead.pop_first() {
        let own = match chip.logic.driver(net) {
            None => blurred(&mut machine.aig, machine.before[net], seeds[&net]),
            Some(gate) => {
                let pin = |input: &Net| {
                    rails.get(input).copied().unwrap_or(stable(machine.before[*input]))
                };
                let pins: Vec<Rails<Bit>> = chip.logic.inputs_of(net).iter().map(pin).collect();
                closure(&mut machine.aig, chip.logic.kind_of(gate), &pins, machine.before[net])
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
                let counts =
                    flag.map_or(Bit::TRUE, |it| machine.before[it.net].inverted_if(!it.level));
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
        let data = closure(&mut machine.aig, register.next.kind, &pins, Bit::FALSE);
        let is_reached = is_m(&mut machine.aig, data);
        let is_reached = machine.aig.and(is_reached, !machine.is_forced[reader]);
        front.registers.extend((is_reached != Bit::FALSE).then_some((reader, is_reached)));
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
    let data = closure(&mut machine.aig, next.kind, &pins, Bit::FALSE);
    Some(is_m(&mut machine.aig, data))
}
