//! Replays a stimulus on the whole chip, and reads a trace off it.

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;

use super::design::cones::{sources_of, unbuffered};
use super::finding::{Step, Trace};
use super::model::{Event, Machine};
use super::rules::{Case, Cases, Fault};
use super::solver::{Bit, LANES, Simulator, Stimulus};
use super::story::{self, Plot};
use crate::netlist::Net;

/// Rows of a waveform beyond these say little.
const MAX_SHOWN: usize = 14;

/// The values of some bits through one run.
pub struct Replay {
    /// In order.
    bits: Vec<Bit>,
    frames: Vec<FixedBitSet>,
}

impl Replay {
    /// One for each stimulus. It has every source, and the bits that any case is made of.
    pub fn all(
        machine: &Machine,
        cases: &Cases,
        watched: &[&Case],
        stimuli: &[&Stimulus],
    ) -> Vec<Replay> {
        let mut bits: Vec<Bit> =
            machine.design.sources().map(|source| machine.after[source]).collect();
        bits.extend(machine.actions.values().map(|action| action.hangs));
        bits.extend(watched.iter().flat_map(|case| [case.bit, case.trigger]));
        let registers: BTreeSet<Net> = watched.iter().filter_map(|case| case.register).collect();
        bits.extend(registers.iter().flat_map(|it| cases.spreads[it].endpoints.values()));
        let incoherent = cases.all.iter().filter(|case| case.fault.is_incoherence());
        bits.extend(incoherent.map(|case| case.trigger));
        bits.sort_unstable();
        bits.dedup();
        let cone = machine.aig.cone(&bits);
        let mut replays = Vec::new();
        for batch in stimuli.chunks(LANES) {
            let mut frames: Vec<Vec<FixedBitSet>> = vec![Vec::new(); batch.len()];
            let mut simulator = Simulator::new(&cone);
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
            replays.extend(frames.into_iter().map(|frames| Replay { bits: bits.clone(), frames }));
        }
        replays
    }

    fn holds(&self, bit: Bit, frame: usize) -> bool {
        self.frames[frame][self.bits.binary_search(&bit).expect("it was replayed")]
    }

    pub fn ends_with(&self, bit: Bit) -> bool {
        self.holds(bit, self.frames.len() - 1)
    }

    /// `failing` are the cases that hold at its end, first the one to tell of.
    pub fn trace(&self, machine: &Machine, cases: &Cases, failing: &[&Case]) -> Trace {
        let (design, case) = (machine.design, failing[0]);
        let start = machine.idle_frames - 1;
        let last = self.frames.len() - 1;
        let triggered =
            (start..=last).rfind(|&frame| self.holds(case.trigger, frame)).unwrap_or(last);
        let is_instant = case.fault.is_on_pin();
        let failing = &match case.fault {
            Fault::Incoherent | Fault::Reconverges => {
                self.partners(machine, cases, case, triggered)
            }
            _ => failing.to_vec(),
        };
        let feeding = sources_of(design.chip, &[design.chip.endpoints[case.endpoint].net]);
        let is_alike =
            |other: &&&Case| other.endpoint == case.endpoint || case.fault.is_incoherence();
        let members =
            failing.iter().filter(is_alike).flat_map(|it| &machine.origins.all[it.origin].members);
        let mut suspects: BTreeSet<Net> = members.copied().collect();
        if case.fault == Fault::Runt {
            suspects.extend(&feeding);
        }
        let pins: Vec<Net> = failing
            .iter()
            .filter(is_alike)
            .map(|it| design.chip.endpoints[it.endpoint].net)
            .collect();
        let fed = sources_of(design.chip, &pins);
        suspects.retain(|source| fed.binary_search(source).is_ok());
        let moves = |source: Net, frame: usize| {
            self.holds(machine.after[source], frame) != self.holds(machine.after[source], frame - 1)
        };
        let origin = &machine.origins.all[case.origin];
        let resets = if let Event::Assertion(resets) = &origin.event { &resets[..] } else { &[] };
        let critical = match is_instant {
            true => triggered,
            false => (start + 1..triggered)
                .rfind(|&frame| suspects.iter().chain(resets).any(|&it| moves(it, frame)))
                .unwrap_or(triggered - 1)
                .max(start + 1),
        };
        let mut moving: Vec<Net> =
            suspects.iter().copied().filter(|&it| moves(it, critical)).collect();
        if moving.is_empty() {
            // A latch that pulses, or a register that hangs, ends where it began.
            moving = suspects.into_iter().collect();
        }
        // What is seen in a state needs no step after it.
        let is_on_state = !is_instant && (triggered < last || case.register.is_none());
        let end = if is_on_state { (last - 1).max(critical) } else { last };
        let steps: Vec<Step> = (start..=end).map(|frame| self.step(machine, frame)).collect();
        let spread =
            case.register.filter(|_| case.fault == Fault::Spreads).map(|it| &cases.spreads[&it]);
        let readers = spread.into_iter().flat_map(|spread| &spread.endpoints);
        let partners = failing.iter().filter(|_| case.fault.is_incoherence());
        let plot = Plot {
            case,
            critical: critical - start,
            sampled: triggered.min(end) - start,
            readers: readers.filter(|(_, bit)| self.ends_with(**bit)).map(|(&at, _)| at).collect(),
            registers: case
                .register
                .into_iter()
                .chain(partners.filter_map(|it| it.register))
                .collect(),
            moving,
            steps,
        };
        Trace {
            story: story::tell(machine, &plot),
            shown: shown(machine, &plot),
            has_pulse: is_instant || case.fault == Fault::SampledPulse,
            critical: plot.critical,
            moving: plot.moving,
            steps: plot.steps,
        }
    }

    /// The registers that sample M together with that of `case`, from the same edge.
    fn partners<'a>(
        &self,
        machine: &Machine,
        cases: &'a Cases,
        case: &Case,
        frame: usize,
    ) -> Vec<&'a Case> {
        let event = |case: &Case| &machine.origins.all[case.origin].event;
        let is_partner = |other: &&Case| {
            other.fault.is_incoherence()
                && event(other) == event(case)
                && self.holds(other.trigger, frame)
        };
        cases.all.iter().filter(is_partner).collect()
    }

    fn step(&self, machine: &Machine, frame: usize) -> Step {
        let design = machine.design;
        let mut values = FixedBitSet::with_capacity(design.chip.sources.len());
        values.extend(
            design.sources().filter(|&it| self.holds(machine.after[it], frame)).map(Net::index),
        );
        let hanging = machine.actions.iter().filter(|(_, action)| self.holds(action.hangs, frame));
        Step { values, hanging: hanging.map(|(&register, _)| register).collect() }
    }
}

/// The clocks, the resets, what moves, the pin, and what samples it.
fn shown(machine: &Machine, plot: &Plot) -> Vec<Net> {
    let (design, chip) = (machine.design, machine.design.chip);
    let actors = plot.moving.iter().chain(&plot.registers);
    let clocks =
        actors.filter_map(|&it| design.register(it)).flat_map(|register| register.clock.nets());
    let resets = design.resets.keys().copied().filter(|port| {
        plot.steps
            .iter()
            .any(|step| step.values[port.index()] != plot.steps[0].values[port.index()])
    });
    let mut nets: Vec<Net> =
        clocks.map(|net| unbuffered(chip, net)).chain(resets.take(2)).collect();
    nets.extend(plot.moving.iter().take(MAX_SHOWN / 3));
    nets.push(chip.endpoints[plot.case.endpoint].net);
    nets.extend(plot.registers.iter().take(MAX_SHOWN / 3));
    let mut seen = BTreeSet::new();
    nets.retain(|&net| seen.insert(net));
    nets
}
