//! The registers that can hang, and whose M only one register sees.

use std::collections::{BTreeMap, BTreeSet};

use super::design::ClockedDesign;
use super::finding::Synchroniser;
use super::model::Machine;
use super::rules::{Cases, MetastableSpread, compared_words};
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
         separately and do not all reconverge on one clock in this netlist",
        buses.iter().filter(|bus| !bus.is_compared_whole()).map(|bus| bus.name),
        "Bits that are used together must cross to one clock, and leave on one port.",
    );
    notes.list(
        "The synchronisers of these buses differ in their number of stages, so the bits may \
         arrive in different cycles",
        buses.iter().filter(|bus| bus.has_unequal_stages()).map(|bus| bus.name),
        "No rule checks the value that results.",
    );
}

/// A bus of sources, and the synchronisers that sample it.
struct SynchronisedBus<'a> {
    name: &'a str,
    /// Those that cross.
    bits: BTreeSet<Net>,
    synchronisers: Vec<&'a Synchroniser>,
    /// The groups of `synchronisers` that the rule `incoherent` compares.
    words: Vec<Vec<&'a Synchroniser>>,
}

impl SynchronisedBus<'_> {
    /// Whether each synchroniser is compared with those of all other bits.
    fn is_compared_whole(&self) -> bool {
        let mut compared: BTreeSet<Net> = BTreeSet::new();
        for word in &self.words {
            let is_sampled = |bit: &Net| word.iter().any(|chain| chain.sources.contains(bit));
            if self.bits.iter().all(is_sampled) {
                compared.extend(word.iter().map(|chain| chain.stages[0]));
            }
        }
        compared.len() == self.synchronisers.len()
    }

    fn has_unequal_stages(&self) -> bool {
        let differs = |pair: &[&Synchroniser]| pair[0].stages.len() != pair[1].stages.len();
        self.words.iter().any(|word| word.windows(2).any(differs))
    }
}

/// The buses of which several bits cross, through several synchronisers.
fn synchronised_buses<'a>(
    design: &'a ClockedDesign,
    synchronisers: &'a [Synchroniser],
) -> Vec<SynchronisedBus<'a>> {
    let mut bits_by_name: BTreeMap<&str, BTreeSet<Net>> = BTreeMap::new();
    for &source in synchronisers.iter().flat_map(|chain| &chain.sources) {
        bits_by_name.entry(design.labels.bus(source)).or_default().insert(source);
    }
    let mut buses = Vec::new();
    for (name, bits) in bits_by_name {
        let samples_bus = |chain: &&Synchroniser| chain.sources.iter().any(|it| bits.contains(it));
        let own: Vec<&Synchroniser> = synchronisers.iter().filter(samples_bus).collect();
        if bits.len() < 2 || own.len() < 2 {
            continue;
        }
        let first_stages: BTreeSet<Net> = own.iter().map(|chain| chain.stages[0]).collect();
        let mut words = Vec::new();
        for word in compared_words(design, &first_stages) {
            words.push(own.iter().copied().filter(|it| word.contains(&it.stages[0])).collect());
        }
        buses.push(SynchronisedBus { name, bits, synchronisers: own, words });
    }
    buses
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
