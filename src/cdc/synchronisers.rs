//! The registers that can hang, and whose M only one register sees.

use std::collections::{BTreeMap, BTreeSet};

use super::design::ClockedDesign;
use super::finding::Synchroniser;
use super::model::Machine;
use super::rules::{Cases, MetastableSpread, form_one_word};
use super::solver::{Bit, GoalOutcome, ModelChecker, ReachGoal};
use crate::netlist::{Net, Notes, Purpose};

/// `uncleared` are the registers whose M was not proved to stay with one reader.
pub fn find(
    machine: &Machine,
    cases: &Cases,
    uncleared: &BTreeSet<Net>,
    solver: &mut ModelChecker,
) -> Vec<Synchroniser> {
    let design = machine.design;
    let candidates = cases.spreads.iter().filter(|(first, _)| {
        !uncleared.contains(first) && !design.declared.valid_registers.contains_key(first)
    });
    let candidates = candidates.filter_map(|(&first, spread)| describe(machine, first, spread));
    // One that is built like a synchroniser is listed unless it is proved never to hang. Any other
    // only if it is seen to.
    let (plain, others): (Vec<Synchroniser>, Vec<Synchroniser>) =
        candidates.partition(|it| cases.spreads[&it.stages[0]].escapes == Bit::FALSE);
    let goals = |candidates: &[Synchroniser]| -> Vec<ReachGoal> {
        let goal =
            |it: &Synchroniser| ReachGoal { bit: machine.hangs[it.stages[0]], parts: Vec::new() };
        candidates.iter().map(goal).collect()
    };
    let plain_answers = solver.decide(&machine.aig, &goals(&plain));
    let other_answers = solver.try_quickly(&machine.aig, &goals(&others));
    let mut found: Vec<Synchroniser> = Vec::new();
    for (candidate, answer) in plain.into_iter().zip(plain_answers) {
        if !answer.is_refuted() {
            found.push(candidate);
        }
    }
    for (candidate, answer) in others.into_iter().zip(other_answers) {
        if matches!(answer.outcome, GoalOutcome::Reached(_)) {
            found.push(candidate);
        }
    }
    found.sort_by(|a, b| design.labels.name(a.stages[0]).cmp(design.labels.name(b.stages[0])));
    found
}

/// Names the synchronisers that have less than a full period to settle, and the buses on which the
/// rules prove less than a reader would expect.
pub fn add_notes(design: &ClockedDesign, synchronisers: &[Synchroniser], notes: &mut Notes) {
    let name = |synchroniser: &Synchroniser| design.labels.name(synchroniser.stages[0]);
    notes.list(
        "Logic between the first two stages of these synchronisers shortens their time to settle",
        synchronisers.iter().filter(|it| it.has_logic).map(name),
        "",
    );
    notes.list(
        "These synchronisers have only half a period to settle, as their second stage samples on \
         the other edge",
        synchronisers.iter().filter(|it| it.has_half_period).map(name),
        "",
    );
    let buses = synchronised_buses(design, synchronisers);
    notes.list(
        "The bits of these buses are assumed to be independent, as they are synchronised \
         separately and do not all reconverge in this netlist",
        buses.iter().filter(|bus| !form_one_word(design, &bus.first_stages)).map(|bus| bus.name),
        "If they are used together outside it, make their outputs one port.",
    );
    notes.list(
        "The bits of these buses cross through unequal numbers of stages, so they arrive in \
         different cycles",
        buses.iter().filter(|bus| bus.stage_counts.len() > 1).map(|bus| bus.name),
        "No rule checks the value that results.",
    );
}

/// A bus of sources, and the synchronisers that sample it.
#[derive(Default)]
struct SynchronisedBus<'a> {
    name: &'a str,
    bits: BTreeSet<Net>,
    first_stages: BTreeSet<Net>,
    stage_counts: BTreeSet<usize>,
}

/// The buses of which several bits cross, through several synchronisers.
fn synchronised_buses<'a>(
    design: &'a ClockedDesign,
    synchronisers: &[Synchroniser],
) -> Vec<SynchronisedBus<'a>> {
    let mut buses: BTreeMap<&str, SynchronisedBus> = BTreeMap::new();
    for synchroniser in synchronisers {
        for &source in &synchroniser.sources {
            let name = design.labels.bus(source);
            let bus = buses.entry(name).or_insert(SynchronisedBus { name, ..Default::default() });
            bus.bits.insert(source);
            bus.first_stages.insert(synchroniser.stages[0]);
            bus.stage_counts.insert(synchroniser.stages.len());
        }
    }
    buses.into_values().filter(|bus| bus.bits.len() > 1 && bus.first_stages.len() > 1).collect()
}

/// `None` if no other flip-flop reads it.
fn describe(machine: &Machine, first: Net, spread: &MetastableSpread) -> Option<Synchroniser> {
    let design = machine.design;
    let second = spread.flip_flops.keys().copied().find(|&reader| reader != first)?;
    let mut stages = vec![first, second];
    while let Some(next) = sole_follower(design, stages[stages.len() - 1])
        && !stages.contains(&next)
    {
        stages.push(next);
    }
    let mut sources = BTreeSet::new();
    for endpoint in design.register(first)?.sampled_endpoints() {
        let feeding = design.chip.logic.sources_feeding(&[design.chip.endpoints[endpoint].net]);
        sources.extend(feeding.into_iter().filter(|&source| design.is_untimed(source, endpoint)));
    }
    let is_direct = |net: Net| design.chip.logic.unbuffered(net) == first;
    let has_logic = !design.register(second)?.next.nets().any(is_direct);
    let has_half_period = machine.actions[&first].is_open == !machine.actions[&second].is_open;
    Some(Synchroniser {
        stages,
        sources: sources.into_iter().collect(),
        has_logic,
        has_half_period,
    })
}

/// The flip-flop that alone reads `stage`, on a timed path through no logic.
fn sole_follower(design: &ClockedDesign, stage: Net) -> Option<Net> {
    let [at] = Vec::from_iter(design.fanout.endpoints_of(stage))[..] else { return None };
    let pin = &design.chip.endpoints[at];
    let is_plain = pin.purpose == Purpose::Data
        && design.chip.logic.unbuffered(pin.net) == stage
        && !design.is_untimed(stage, at);
    if !is_plain {
        return None;
    }
    let &[follower] = design.outputs_of(pin.instance?) else { return None };
    if design.register(follower)?.is_latch { None } else { Some(follower) }
}
