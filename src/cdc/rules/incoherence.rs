//! `incoherent`: two registers sample M from one edge, and their values belong together.

use std::collections::{BTreeMap, BTreeSet};

use super::reconvergence::reconvergent_sets;
use super::samples::{MSample, counts};
use super::{MetastableSpread, RuleCase, RuleFault};
use crate::cdc::Rule;
use crate::cdc::design::ClockedDesign;
use crate::cdc::model::{Machine, OriginEvent};
use crate::cdc::solver::Bit;
use crate::constraints::{Capture, Domain};
use crate::logic::Algebra;
use crate::netlist::Net;

pub fn add(
    machine: &mut Machine,
    spreads: &BTreeMap<Net, MetastableSpread>,
    cases: &mut Vec<RuleCase>,
) {
    let samples: BTreeMap<Net, Vec<MSample>> =
        spreads.keys().map(|&it| (it, MSample::all_of(machine, it))).collect();
    // For each event, the registers that can sample M from it, and whether each does.
    let mut by_event: BTreeMap<OriginEvent, BTreeMap<Net, Bit>> = BTreeMap::new();
    for (&register, all) in &samples {
        for sampled in all {
            let event = machine.origins.all[sampled.origin].event.clone();
            let known = by_event.entry(event).or_default().entry(register).or_insert(Bit::FALSE);
            *known = machine.aig.or(*known, sampled.bit);
        }
    }
    by_event.retain(|_, registers| registers.len() > 1);
    let members: BTreeSet<Net> = by_event.values().flat_map(BTreeMap::keys).copied().collect();
    let design = machine.design;
    let reconvergent =
        if members.is_empty() { BTreeSet::new() } else { reconvergent_sets(design, &members) };
    let buses = words(design, buses(design, &members));
    let reconvergent = words(design, reconvergent);
    for (event, registers) in &by_event {
        let in_bus = partners(machine, registers, &buses);
        let mut later = partners(machine, registers, &reconvergent);
        for (register, has_partner) in &mut later {
            let has_partner_in_bus = in_bus.get(register).copied().unwrap_or(Bit::FALSE);
            *has_partner = machine.aig.and(*has_partner, !has_partner_in_bus);
        }
        for (fault, partners) in [(RuleFault::Incoherent, in_bus), (RuleFault::Reconverges, later)]
        {
            for (register, has_partner) in partners {
                for sampled in &samples[&register] {
                    if machine.origins.all[sampled.origin].event != *event {
                        continue;
                    }
                    let wrong = machine.aig.and(sampled.bit, has_partner);
                    let bit = counts(machine, register, &spreads[&register], wrong);
                    let case = sampled.case(machine, register, Rule::Incoherent, fault, bit);
                    cases.push(RuleCase { trigger: wrong, ..case });
                }
            }
        }
    }
}

/// For each of the `registers`, whether two of a word that it is in sample M.
fn partners(
    machine: &mut Machine,
    registers: &BTreeMap<Net, Bit>,
    words: &[BTreeSet<Net>],
) -> BTreeMap<Net, Bit> {
    let mut has_partner: BTreeMap<Net, Bit> = BTreeMap::new();
    for word in words {
        let bits = || word.iter().filter_map(|it| registers.get_key_value(it));
        let any_two = machine.aig.at_least_two(bits().map(|(_, &bit)| bit));
        let counting: Vec<Bit> = bits().map(|(&it, &bit)| while_valid(machine, it, bit)).collect();
        let counting_two = machine.aig.at_least_two(counting);
        for (&register, _) in bits() {
            // For a register with a flag, `counts` applies that flag later.
            let has_flag = machine.design.declared.valid_registers.contains_key(&register);
            let two = if has_flag { any_two } else { counting_two };
            let known = has_partner.entry(register).or_insert(Bit::FALSE);
            *known = machine.aig.or(*known, two);
        }
    }
    has_partner
}

/// `bit`, if the register counts after the step.
fn while_valid(machine: &mut Machine, register: Net, bit: Bit) -> Bit {
    let flag = machine.design.declared.valid_registers.get(&register);
    let counts = flag.map_or(Bit::TRUE, |flag| flag.holds(&machine.after));
    machine.aig.and(bit, counts)
}

/// The largest groups of these registers that the rule compares with each other.
pub fn compared_words(design: &ClockedDesign, registers: &BTreeSet<Net>) -> Vec<BTreeSet<Net>> {
    let mut sets = buses(design, registers);
    if sets.len() > 1 {
        sets.extend(reconvergent_sets(design, registers));
    }
    words(design, sets)
}

fn buses(design: &ClockedDesign, members: &BTreeSet<Net>) -> BTreeSet<BTreeSet<Net>> {
    let mut buses: BTreeMap<&str, BTreeSet<Net>> = BTreeMap::new();
    for &member in members {
        buses.entry(design.labels.bus(member)).or_default().insert(member);
    }
    buses.into_values().collect()
}

/// The largest parts of the `sets` that are sampled synchronously: between unrelated clocks, no two
/// values belong together.
fn words(design: &ClockedDesign, sets: BTreeSet<BTreeSet<Net>>) -> Vec<BTreeSet<Net>> {
    let parts = sets.iter().flat_map(|set| synchronous_parts(design, set));
    let mut sets: Vec<BTreeSet<Net>> = parts.filter(|set| set.len() > 1).collect();
    sets.sort_by_key(|set| std::cmp::Reverse(set.len()));
    let mut maximal: Vec<BTreeSet<Net>> = Vec::new();
    for set in sets {
        if !maximal.iter().any(|known| set.is_subset(known)) {
            maximal.push(set);
        }
    }
    maximal
}

/// For each domain among the registers, the registers that are synchronous to it.
fn synchronous_parts(design: &ClockedDesign, registers: &BTreeSet<Net>) -> Vec<BTreeSet<Net>> {
    let domain = |register: &Net| {
        let pin = design.register(*register)?.sampled_endpoints().next()?;
        match &design.timing.captures[pin] {
            Capture::Clocked(domains) => domains.first().copied(),
            _ => None,
        }
    };
    let mut by_domain: BTreeMap<Option<Domain>, Vec<Net>> = BTreeMap::new();
    for register in registers {
        by_domain.entry(domain(register)).or_default().push(*register);
    }
    let of_domain = |own: &Option<Domain>| {
        let is_synchronous = |other: &Option<Domain>| {
            own.zip(*other).is_none_or(|(a, b)| design.timing.are_synchronous(a, b))
        };
        let related = by_domain.iter().filter(|(other, _)| is_synchronous(other));
        related.flat_map(|(_, registers)| registers.iter().copied()).collect()
    };
    by_domain.keys().map(of_domain).collect()
}
