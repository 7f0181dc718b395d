//! The assumptions that are worth trying on a cause.
//!
//! Holding a clock, a reset or a counter still clears nearly anything, and is never true. So only
//! what could be a mode, a setting or a flag is offered.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::cause::{Basis, Cause};
use super::suggestion::Assumption;
use crate::cdc::{Labels, ResetTrace, Rule, Valid};
use crate::constraints::Timing;
use crate::experiment::check::Checked;
use crate::logic::{Lanes, Rails, Trit};
use crate::netlist::{Chip, Net, Purpose};
use crate::proof::Problem;

/// Words by which designers name a signal that is inactive in normal operation.
const MODE_WORDS: [&str; 10] =
    ["test", "testmode", "tm", "scan", "scanmode", "dft", "bist", "mbist", "bypass", "debug"];
/// And one that says whether data counts.
const FLAG_WORDS: [&str; 8] = ["valid", "vld", "ready", "rdy", "done", "ack", "empty", "busy"];
/// Last words of the name of a signal that is active at 0.
const LOW_ACTIVE_WORDS: [&str; 4] = ["n", "b", "ni", "l"];
/// A clock, a counter or a state machine shows in the first few bits of its bus.
const BITS_FLIPPED: usize = 4;

pub struct Candidates<'a> {
    problem: &'a Problem,
    labels: &'a Labels,
    clocks: BTreeSet<Net>,
    /// The first stage of each synchroniser.
    synchronisers: BTreeSet<Net>,
}

/// The words of a name's last part, in lower case.
fn words(name: &str) -> Vec<String> {
    let leaf = name.rsplit(['.', '/']).next().unwrap_or(name);
    let words = leaf.split(|it: char| !it.is_ascii_alphabetic()).filter(|word| !word.is_empty());
    words.map(str::to_ascii_lowercase).collect()
}

pub fn is_mode(name: &str) -> bool {
    words(name).iter().any(|word| MODE_WORDS.contains(&word.as_str()))
}

fn inactive_level(name: &str) -> bool {
    matches!(&words(name)[..], [_, .., last] if LOW_ACTIVE_WORDS.contains(&last.as_str()))
}

fn inactive(name: &str) -> Assumption {
    Assumption::Tie { name: name.into(), value: inactive_level(name) }
}

impl<'a> Candidates<'a> {
    pub fn new(checked: &'a Checked, labels: &'a Labels) -> Candidates<'a> {
        let problem = checked.problem;
        let found = checked.sequential.iter().flat_map(|analysis| &analysis.synchronisers);
        let synchronisers = found.map(|it| it.stages[0]).collect();
        let clocks = Timing::new(&problem.chip, &problem.constraints).clock_nets();
        Candidates { problem, labels, clocks, synchronisers }
    }

    fn chip(&self) -> &'a Chip {
        &self.problem.chip
    }

    /// The likeliest first.
    pub fn of(&self, cause: &Cause) -> Vec<Assumption> {
        let hold = |bus: &String| match cause.rule {
            Rule::Hazard => inactive(self.narrowest_name(cause, bus)),
            _ => Assumption::Static(self.narrowest_name(cause, bus).into()),
        };
        let (modes, others): (Vec<&String>, Vec<&String>) =
            cause.sources.iter().partition(|bus| is_mode(bus));
        let mut candidates: Vec<Assumption> = modes.into_iter().map(hold).collect();
        candidates.extend(self.active_modes(cause).map(|net| inactive(self.labels.name(net))));
        candidates.extend(cause.trace().into_iter().flat_map(|trace| self.flags(cause, trace)));
        let settings = others.into_iter().filter(|bus| self.may_be_a_setting(cause, bus));
        candidates.extend(settings.map(hold));
        candidates
    }

    fn bits(&self, bus: &str) -> Vec<Net> {
        Net::first(self.chip().sources.len()).filter(|&net| self.labels.bus(net) == bus).collect()
    }

    /// The bus, or its one failing bit if it is a port: the bits of a port may have nothing in common.
    fn narrowest_name<'b>(&'b self, cause: &Cause, bus: &'b str) -> &'b str {
        let failing = cause.source_nets.iter().filter(|&&net| self.labels.bus(net) == bus);
        match Vec::from_iter(failing)[..] {
            [&bit] if self.chip().sources[bit].instance.is_none() => self.labels.name(bit),
            _ => bus,
        }
    }

    /// The test-mode signals that are active in the example.
    fn active_modes(&self, cause: &Cause) -> impl Iterator<Item = Net> {
        let chip = self.chip();
        let values: Vec<(Net, bool)> = match &cause.basis {
            Basis::AnyState(entry) => entry.finding().map_or(Vec::new(), |it| it.sides.clone()),
            Basis::Reached(trace) => {
                let step = &trace.steps[trace.critical];
                let feeding = chip.logic.sources_feeding(&[chip.endpoints[cause.endpoints[0]].net]);
                feeding.into_iter().map(|net| (net, step.values[net.index()])).collect()
            }
            Basis::Undecided(_) => Vec::new(),
        };
        values.into_iter().filter_map(|(net, value)| {
            let name = self.labels.name(net);
            (is_mode(name) && value != inactive_level(name)).then_some(net)
        })
    }

    /// `--valid` for the register that samples, with each flag that is down once it has done so.
    fn flags(&self, cause: &Cause, trace: &ResetTrace) -> Vec<Assumption> {
        let chip = self.chip();
        let endpoint = &chip.endpoints[cause.endpoints[0]];
        let sampler = endpoint.instance.and_then(|it| chip.sources_of(it).next());
        let is_data =
            |it: &Net| endpoint.purpose == Purpose::Data && !self.synchronisers.contains(it);
        let Some(sampler) = sampler.filter(is_data) else {
            return Vec::new();
        };
        let data = self.labels.bus(sampler);
        let later = &trace.steps[trace.critical..];
        let step = later.iter().find(|step| step.hanging.contains(&sampler)).unwrap_or(&later[0]);
        let state: Vec<Trit> = (0..chip.sources.len()).map(|at| step.values[at].into()).collect();
        let values = chip.logic.evaluate(&state);
        let ports = chip.endpoints.iter().filter(|it| it.instance.is_none());
        let registers =
            Net::first(chip.sources.len()).filter(|&net| chip.sources[net].instance.is_some());
        let signals = (ports.map(|port| (port.name.as_str(), port.net)))
            .chain(registers.map(|net| (self.labels.name(net), net)));
        let mut seen = BTreeSet::from([data]);
        let mut flags: Vec<Valid> = Vec::new();
        for (name, net) in signals.filter(|(name, _)| seen.insert(name)) {
            let words = words(name);
            let Some(word) = words.iter().find(|word| FLAG_WORDS.contains(&word.as_str())) else {
                continue;
            };
            let level = ["empty", "busy"].contains(&word.as_str()) == inactive_level(name);
            // A flag that is made of the data cannot vouch for it.
            let is_apart =
                || chip.logic.sources_feeding(&[net]).iter().all(|&it| self.labels.bus(it) != data);
            if values[net] != Trit::from(level) && is_apart() {
                flags.push(Valid { data: data.into(), flag: name.into(), level });
            }
        }
        flags.sort_by_key(|valid| !valid.level);
        flags.into_iter().map(Assumption::Valid).collect()
    }

    fn may_be_a_setting(&self, cause: &Cause, bus: &str) -> bool {
        let failing = cause.source_nets.iter().filter(|&&net| self.labels.bus(net) == bus);
        let mut failing = failing.take(BITS_FLIPPED);
        let bits = self.bits(bus);
        cause.rule != Rule::Reset
            && !failing.any(|&net| self.clocks.contains(&net) || self.controls_a_register(net))
            && !bits.is_empty()
            && !self.feeds_itself(&bits)
    }

    /// Whether one value of `source` decides a clock or reset pin, as that of a clock or reset does.
    fn controls_a_register(&self, source: Net) -> bool {
        let chip = self.chip();
        let ties = self.problem.setup.assumptions.ties.iter();
        let free: Vec<Trit> = ties.map(|tie| tie.map_or(Trit::M, Trit::from)).collect();
        let mut inputs = [free.clone(), free.clone(), free];
        inputs[1][source] = Trit::Zero;
        inputs[2][source] = Trit::One;
        let values = chip.logic.evaluate_in(&mut Lanes, &Rails::pack(&inputs));
        chip.endpoints.iter().any(|endpoint| {
            let [free, low, high] = [0, 1, 2].map(|lane| values[endpoint.net].lane(lane));
            matches!(endpoint.purpose, Purpose::Clock | Purpose::Reset)
                && (low, high) != (free, free)
        })
    }

    /// Whether the next value of a register's bus was seen to depend on its own, other than by
    /// holding it. So does that of a counter, a toggle or a state machine.
    fn feeds_itself(&self, bits: &[Net]) -> bool {
        let chip = self.chip();
        let owners: BTreeSet<_> = bits.iter().filter_map(|&it| chip.sources[it].instance).collect();
        let pins = chip.endpoints.iter().filter(|it| it.purpose == Purpose::Data);
        let pins: Vec<_> =
            pins.filter(|it| it.instance.is_some_and(|it| owners.contains(&it))).collect();
        let mut rng = Rng::with_seed(0);
        let rails = |ones: u64| Rails { may_be_zero: !ones, may_be_one: ones };
        bits.iter().take(BITS_FLIPPED).any(|&bit| {
            let mut state: Vec<Rails<u64>> =
                chip.sources.iter().map(|_| rails(rng.u64(..))).collect();
            let [low, high] = [0, u64::MAX].map(|ones| {
                state[bit] = rails(ones);
                chip.logic.evaluate_in(&mut Lanes, &state)
            });
            pins.iter().any(|pin| {
                let [low, high] = [low[pin.net].may_be_one, high[pin.net].may_be_one];
                if pin.instance == chip.sources[bit].instance {
                    low & !high != 0
                } else {
                    low != high
                }
            })
        })
    }
}
