//! Replays a stimulus on the whole chip, and reads a trace off it.

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;

use super::finding::{ResetTrace, TraceStep};
use super::model::{Machine, OriginEvent};
use super::rules::{Cases, RuleCase, RuleFault};
use super::solver::{AigSimulator, Bit, InputSequence, LANES};
use super::story::{self, TraceFacts};
use crate::netlist::Net;

/// The rows of a waveform for the sources that move, and as many for the registers that sample
/// them. More would say little.
const MAX_SOURCES_SHOWN: usize = 4;
const MAX_RESETS_SHOWN: usize = 2;

/// The values of some bits through one run.
pub struct ReplayedBits {
    /// In order.
    bits: Vec<Bit>,
    frames: Vec<FixedBitSet>,
}

impl ReplayedBits {
    /// One for each stimulus. It has every source, and the bits that any case is made of.
    pub fn all(
        machine: &Machine,
        cases: &Cases,
        watched: &[&RuleCase],
        stimuli: &[&InputSequence],
    ) -> Vec<ReplayedBits> {
        let bits = bits_to_watch(machine, cases, watched);
        let cone = machine.aig.cone(&bits);
        let mut replays = Vec::new();
        for batch in stimuli.chunks(LANES) {
            let mut frames: Vec<Vec<FixedBitSet>> = vec![Vec::new(); batch.len()];
            let mut simulator = AigSimulator::new(&cone);
            for frame in 0..batch.iter().map(|stimulus| stimulus.len()).max().unwrap_or(0) {
                simulator.play(batch, frame);
                let words: Vec<u64> =
                    (0..bits.len()).map(|output| simulator.output(output)).collect();
                for lane in (0..batch.len()).filter(|&lane| frame < batch[lane].len()) {
                    let mut values = FixedBitSet::with_capacity(bits.len());
                    values.extend((0..bits.len()).filter(|&at| words[at] >> lane & 1 == 1));
                    frames[lane].push(values);
                }
            }
            replays.extend(
                frames.into_iter().map(|frames| ReplayedBits { bits: bits.clone(), frames }),
            );
        }
        replays
    }

    fn holds(&self, bit: Bit, frame: usize) -> bool {
        self.frames[frame][self.bits.binary_search(&bit).expect("it was replayed")]
    }

    pub fn ends_with(&self, bit: Bit) -> bool {
        self.holds(bit, self.frames.len() - 1)
    }

    /// `failing` are the cases that hold at its end, first the one that the story is about.
    pub fn trace(&self, machine: &Machine, cases: &Cases, failing: &[&RuleCase]) -> ResetTrace {
        let case = failing[0];
        let start = machine.idle_frames - 1;
        let last = self.frames.len() - 1;
        let has_trigger = |&frame: &usize| self.holds(case.trigger, frame);
        let triggered = (start..=last).rfind(has_trigger).unwrap_or(last);
        let together: Vec<&RuleCase> = if case.fault.is_incoherence() {
            self.partners(machine, cases, case, triggered)
        } else {
            failing.iter().copied().filter(|it| it.endpoint == case.endpoint).collect()
        };
        let suspects = suspects(machine, case, &together);
        let critical = self.critical_frame(machine, case, &suspects, triggered);
        let has_moved = |&source: &Net| self.moves(machine, source, critical);
        let mut moving: Vec<Net> = suspects.iter().copied().filter(has_moved).collect();
        if moving.is_empty() {
            // A latch that pulses, or a register that hangs, ends where it began.
            moving = suspects.into_iter().collect();
        }
        // What is seen in a state needs no step after it.
        let is_on_state = !case.fault.is_on_pin() && (triggered < last || case.register.is_none());
        let end = if is_on_state { (last - 1).max(critical) } else { last };
        let facts = TraceFacts {
            case,
            steps: (start..=end).map(|frame| self.step(machine, frame)).collect(),
            critical: critical - start,
            sampled: triggered.min(end) - start,
            moving,
            registers: together.iter().filter_map(|it| it.register).collect(),
            readers: self.readers(cases, case),
        };
        ResetTrace {
            story: story::write(machine, &facts),
            shown: shown(machine, &facts),
            has_pulse: case.fault.is_on_pin() || case.fault == RuleFault::SampledPulse,
            critical: facts.critical,
            moving: facts.moving,
            steps: facts.steps,
        }
    }

    fn moves(&self, machine: &Machine, source: Net, frame: usize) -> bool {
        let value = machine.after[source];
        self.holds(value, frame) != self.holds(value, frame - 1)
    }

    /// The frame of the pulse, or else the last before the sampling in which a suspect or its reset
    /// moves.
    fn critical_frame(
        &self,
        machine: &Machine,
        case: &RuleCase,
        suspects: &BTreeSet<Net>,
        triggered: usize,
    ) -> usize {
        let early = case.register.and_then(|it| machine.is_early.get(&machine.actions[&it].edge));
        let races = early.is_some_and(|&early| self.holds(early, triggered))
            && suspects.iter().any(|&it| self.moves(machine, it, triggered));
        if case.fault.is_on_pin() || races {
            return triggered;
        }
        let resets: &[Net] = match case.event(machine) {
            OriginEvent::Assertion(resets) => resets,
            _ => &[],
        };
        let has_movement = |&frame: &usize| {
            suspects.iter().chain(resets).any(|&it| self.moves(machine, it, frame))
        };
        let first = machine.idle_frames;
        (first..triggered).rfind(has_movement).unwrap_or(triggered - 1).max(first)
    }

    /// The endpoints that the M of the hanging register reaches at the end.
    fn readers(&self, cases: &Cases, case: &RuleCase) -> Vec<usize> {
        let Some(register) = case.register else { return Vec::new() };
        if case.fault != RuleFault::Spreads {
            return Vec::new();
        }
        let endpoints = cases.spreads[&register].endpoints.iter();
        endpoints.filter(|(_, bit)| self.ends_with(**bit)).map(|(&at, _)| at).collect()
    }

    /// The registers that sample M together with that of `case`, from the same edge.
    fn partners<'a>(
        &self,
        machine: &Machine,
        cases: &'a Cases,
        case: &RuleCase,
        frame: usize,
    ) -> Vec<&'a RuleCase> {
        let is_partner = |other: &&RuleCase| {
            other.fault.is_incoherence()
                && other.event(machine) == case.event(machine)
                && self.holds(other.trigger, frame)
        };
        cases.all.iter().filter(is_partner).collect()
    }

    fn step(&self, machine: &Machine, frame: usize) -> TraceStep {
        let design = machine.design;
        let mut values = FixedBitSet::with_capacity(design.chip.sources.len());
        values.extend(
            design.sources().filter(|&it| self.holds(machine.after[it], frame)).map(Net::index),
        );
        let hanging = machine.actions.iter().filter(|(_, action)| self.holds(action.hangs, frame));
        TraceStep { values, hanging: hanging.map(|(&register, _)| register).collect() }
    }
}

/// All that a trace of the `watched` cases may ask for, in order.
fn bits_to_watch(machine: &Machine, cases: &Cases, watched: &[&RuleCase]) -> Vec<Bit> {
    let mut bits: Vec<Bit> = machine.design.sources().map(|source| machine.after[source]).collect();
    bits.extend(machine.actions.values().map(|action| action.hangs));
    bits.extend(watched.iter().flat_map(|case| [case.bit, case.trigger]));
    let registers: BTreeSet<Net> = watched.iter().filter_map(|case| case.register).collect();
    bits.extend(registers.iter().flat_map(|it| cases.spreads[it].endpoints.values()));
    let incoherent = cases.all.iter().filter(|case| case.fault.is_incoherence());
    bits.extend(incoherent.map(|case| case.trigger));
    bits.extend(machine.is_early.values());
    bits.sort_unstable();
    bits.dedup();
    bits
}

/// The sources that feed the failing pins, and may be to blame. A runt takes its clock too.
fn suspects(machine: &Machine, case: &RuleCase, together: &[&RuleCase]) -> BTreeSet<Net> {
    let chip = machine.design.chip;
    let pins: Vec<Net> = together.iter().map(|it| chip.endpoints[it.endpoint].net).collect();
    let members = together.iter().flat_map(|it| &machine.origins.all[it.origin].members);
    let members: BTreeSet<Net> = members.copied().collect();
    let feeding = chip.logic.sources_feeding(&pins).into_iter();
    feeding.filter(|source| case.fault == RuleFault::Runt || members.contains(source)).collect()
}

/// The clocks, the resets, what moves, the pin, and what samples it.
fn shown(machine: &Machine, facts: &TraceFacts) -> Vec<Net> {
    let design = machine.design;
    let chip = machine.design.chip;
    let involved = facts.moving.iter().chain(&facts.registers);
    let clocks =
        involved.filter_map(|&it| design.register(it)).flat_map(|register| register.clock.nets());
    let has_moved = |port: &Net| {
        let first = facts.steps[0].values[port.index()];
        facts.steps.iter().any(|step| step.values[port.index()] != first)
    };
    let resets = design.resets.keys().copied().filter(has_moved);
    let mut nets: Vec<Net> =
        clocks.map(|net| chip.logic.unbuffered(net)).chain(resets.take(MAX_RESETS_SHOWN)).collect();
    nets.extend(facts.moving.iter().take(MAX_SOURCES_SHOWN));
    nets.push(chip.endpoints[facts.case.endpoint].net);
    nets.extend(facts.registers.iter().take(MAX_SOURCES_SHOWN));
    let mut seen = BTreeSet::new();
    nets.retain(|&net| seen.insert(net));
    nets
}
