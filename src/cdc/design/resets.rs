//! Which ports are resets, and what the registers hold while those are asserted.

use std::collections::{BTreeMap, BTreeSet};

use super::fanout::Fanout;
use super::registers::{Operand, Register, RegisterFunction};
use crate::logic::Trit;
use crate::netlist::{Chip, Net};

/// What designers call a reset, with at most a letter before it and two characters behind.
const RESET_STEMS: [&str; 3] = ["reset", "rst", "por"];

/// Finds the constants that follow from some ports, with M for whatever is not known.
pub struct ConstantPropagator<'a> {
    chip: &'a Chip,
    fanout: &'a Fanout,
    registers: &'a [Option<Register<'a>>],
    /// For each endpoint, the registers that read it.
    readers: Vec<Vec<Net>>,
    /// With only the ties known.
    idle: Vec<Trit>,
}

/// The state in reset.
#[derive(Default)]
pub struct ResetState {
    /// For each source. `None` if it may be anything.
    pub values: Vec<Option<bool>>,
    /// The registers that only clock edges bring to their value.
    pub clocked: Vec<Net>,
    /// The resets that reach a set or reset pin both directly and through a register, and that do
    /// not hold that pin active. Their assertion is a race.
    pub racing: BTreeSet<Net>,
}

/// A port, and what it does at the level that makes it a reset.
pub struct InferredReset {
    pub active: bool,
    /// Whether it looks like one function's clear rather than the chip's reset.
    pub is_partial: bool,
}

/// A port that gives some registers a known value while it is `active`.
struct ResetCandidate {
    port: Net,
    active: bool,
    registers: BTreeSet<Net>,
}

fn is_named_as_reset(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let is_reset = |word: &str| {
        RESET_STEMS.iter().filter_map(|stem| word.split_once(stem)).any(|(before, after)| {
            before.len() <= 1
                && after.len() <= 2
                && after.chars().all(|it| "nbi0123456789a".contains(it))
        })
    };
    name.split(|it: char| !it.is_ascii_alphanumeric()).any(is_reset)
}

fn value_of(function: &RegisterFunction, values: &[Trit]) -> Trit {
    let operand = |operand: &Operand| match *operand {
        Operand::Pin { net, .. } => values[net],
        Operand::State { output, inverted } => inverted_if(values[output], inverted),
        Operand::ImplicitClock => Trit::M,
    };
    let operands: Vec<Trit> = function.operands.iter().map(operand).collect();
    inverted_if(function.kind.function.closure(&operands), function.inverted)
}

fn inverted_if(value: Trit, inverts: bool) -> Trit {
    value.stable().map_or(Trit::M, |value| Trit::from(value != inverts))
}

fn forced_value(register: &Register, values: &[Trit]) -> Option<bool> {
    let is_forced =
        |&value: &bool| value_of(&register.forces[usize::from(value)], values) == Trit::One;
    [false, true].into_iter().find(is_forced)
}

fn can_load(register: &Register, values: &[Trit]) -> bool {
    let clock = value_of(&register.clock, values);
    clock == Trit::M || register.is_latch && clock == Trit::One
}

/// What it holds once its clock has run, if that can run.
fn loaded_value(register: &Register, values: &[Trit]) -> Option<bool> {
    if !can_load(register, values) {
        return None;
    }
    let value = value_of(&register.next, values).stable()?;
    let may_be_overridden = value_of(&register.forces[usize::from(!value)], values) != Trit::Zero;
    if may_be_overridden { None } else { Some(value) }
}

impl<'a> ConstantPropagator<'a> {
    pub fn new(
        chip: &'a Chip,
        fanout: &'a Fanout,
        registers: &'a [Option<Register<'a>>],
        ties: &[Option<bool>],
    ) -> ConstantPropagator<'a> {
        let mut readers = vec![Vec::new(); chip.endpoints.len()];
        for (output, register) in Net::first(registers.len()).zip(registers) {
            let pins =
                register.iter().flat_map(|it| it.sampled_endpoints().chain(it.clock.endpoints()));
            for endpoint in pins {
                readers[endpoint].push(output);
            }
        }
        let sources: Vec<Trit> = ties.iter().map(|tie| tie.map_or(Trit::M, Trit::from)).collect();
        ConstantPropagator { chip, fanout, registers, readers, idle: chip.logic.evaluate(&sources) }
    }

    /// The value of each net while the `ports` are held. A clock that the reset itself stops loads
    /// nothing, and nor does one that a stopped register may hold off.
    fn settle(&self, ports: &BTreeMap<Net, bool>, do_clocks_run: bool) -> Vec<Trit> {
        let mut is_clocked = vec![do_clocks_run; self.registers.len()];
        loop {
            let values = self.propagate(ports, &is_clocked);
            if !do_clocks_run {
                return values;
            }
            let stopped = self.stopped(&values);
            let mut is_final = true;
            for output in stopped {
                // Its value may have come from a clock that turns out not to run.
                if is_clocked[output] && values[output] != Trit::M {
                    is_final = false;
                }
                is_clocked[output] = false;
            }
            if is_final {
                return values;
            }
        }
    }

    /// The registers whose clock is constant, or follows a stopped register of unknown value.
    fn stopped(&self, values: &[Trit]) -> BTreeSet<Net> {
        let register = |net: Net| self.registers.get(net.index())?.as_ref();
        let is_stopped = |&net: &Net| register(net).is_some_and(|it| !can_load(it, values));
        let mut stopped: BTreeSet<Net> =
            Net::first(self.registers.len()).filter(is_stopped).collect();
        let mut frozen: BTreeSet<Net> = BTreeSet::new();
        let mut ahead: Vec<Net> = stopped.iter().copied().collect();
        while let Some(net) = ahead.pop() {
            if values[net] != Trit::M || !frozen.insert(net) {
                continue;
            }
            for reader in self.readers_of(net) {
                let is_clocked_by_it =
                    register(reader).is_some_and(|it| it.clock.nets().any(|pin| pin == net));
                if is_clocked_by_it {
                    stopped.insert(reader);
                }
                if is_clocked_by_it || register(reader).is_none_or(|it| it.is_latch) {
                    ahead.push(reader);
                }
            }
        }
        stopped
    }

    /// Unlike `Netlist::evaluate`, it goes on through registers, and visits only the nets that a
    /// new constant feeds. A constant never changes again, so each net is passed on once.
    fn propagate(&self, ports: &BTreeMap<Net, bool>, is_clocked: &[bool]) -> Vec<Trit> {
        let mut values = self.idle.clone();
        let mut ahead: Vec<Net> = Net::first(self.registers.len()).collect();
        for (&port, &level) in ports {
            values[port] = level.into();
            ahead.extend(self.readers_of(port));
        }
        while let Some(net) = ahead.pop() {
            if values[net] != Trit::M {
                continue;
            }
            let value = match (self.chip.logic.driver(net), self.registers.get(net.index())) {
                (Some(gate), _) => {
                    let pins: Vec<Trit> =
                        self.chip.logic.inputs_of(net).iter().map(|&it| values[it]).collect();
                    self.chip.logic.kind_of(gate).function.closure(&pins).stable()
                }
                (None, Some(Some(register))) => match forced_value(register, &values) {
                    None if is_clocked[net] => loaded_value(register, &values),
                    forced => forced,
                },
                (None, _) => None,
            };
            if let Some(value) = value {
                values[net] = value.into();
                ahead.extend(self.readers_of(net));
            }
        }
        values
    }

    fn readers_of(&self, net: Net) -> impl Iterator<Item = Net> {
        let registers = self.fanout.endpoints[net].iter().flat_map(|&at| &self.readers[at]);
        self.fanout.gates[net].iter().chain(registers).copied()
    }

    fn known_registers(&self, ports: &BTreeMap<Net, bool>, do_clocks_run: bool) -> BTreeSet<Net> {
        let values = self.settle(ports, do_clocks_run);
        let registers = Net::first(self.registers.len()).filter(|&it| self.registers[it].is_some());
        registers.filter(|&register| values[register] != Trit::M).collect()
    }

    /// A port is a reset if one of its levels sets or clears registers without a clock. One that is
    /// named or declared as a reset may also do so with a clock.
    pub fn infer(&self, ports: &[Net], declared: &BTreeSet<Net>) -> BTreeMap<Net, InferredReset> {
        let pins: Vec<Net> =
            self.registers.iter().flatten().flat_map(Register::reset_nets).collect();
        let feeding: BTreeSet<Net> = self.chip.logic.sources_feeding(&pins).into_iter().collect();
        let is_named = |port: Net| {
            declared.contains(&port) || is_named_as_reset(&self.chip.sources[port].name)
        };
        let without_reset = [false, true].map(|runs| self.known_registers(&BTreeMap::new(), runs));
        let cleared = |port: Net, do_clocks_run: bool| {
            let at_level = |level: bool| {
                let known = self.known_registers(&BTreeMap::from([(port, level)]), do_clocks_run);
                &known - &without_reset[usize::from(do_clocks_run)]
            };
            [false, true].map(at_level)
        };
        let mut found: Vec<ResetCandidate> = Vec::new();
        for &port in ports.iter().filter(|&&port| feeding.contains(&port) || is_named(port)) {
            let [mut low, mut high] = cleared(port, false);
            if low.is_empty() && high.is_empty() && is_named(port) {
                [low, high] = cleared(port, true);
            }
            let is_plausible = low.is_empty() || high.is_empty() || is_named(port);
            if is_plausible && low.len() != high.len() {
                let active = high.len() > low.len();
                let registers = if active { high } else { low };
                found.push(ResetCandidate { port, active, registers });
            }
        }
        let has_named = found.iter().any(|candidate| is_named(candidate.port));
        let mut inferred = BTreeMap::new();
        for ResetCandidate { port, active, registers } in &found {
            let resets_more = |other: &ResetCandidate| {
                registers.len() < other.registers.len() && registers.is_subset(&other.registers)
            };
            let is_partial = !is_named(*port) && (has_named || found.iter().any(resets_more));
            inferred.insert(*port, InferredReset { active: *active, is_partial });
        }
        inferred
    }

    /// See [`ResetState::racing`].
    fn racing(&self, asserted: &BTreeMap<Net, bool>, forced: &[Trit]) -> BTreeSet<Net> {
        let unheld =
            self.registers.iter().flatten().filter(|it| forced_value(it, forced).is_none());
        let pins: BTreeSet<Net> = unheld
            .flat_map(Register::reset_nets)
            .map(|net| self.chip.logic.unbuffered(net))
            .collect();
        let is_cleared =
            |&source: &Net| self.registers[source].is_some() && forced[source] != Trit::M;
        let mut racing = BTreeSet::new();
        for pin in pins {
            let sources = self.chip.logic.sources_feeding(&[pin]);
            if sources.iter().any(is_cleared) {
                racing.extend(sources.into_iter().filter(|source| asserted.contains_key(source)));
            }
        }
        racing
    }

    /// A register that would come to rest without any reset is still taken to start anywhere.
    pub fn start(&self, asserted: &BTreeMap<Net, bool>) -> ResetState {
        let forced = self.settle(asserted, false);
        let settled = self.settle(asserted, true);
        let without_reset = self.settle(&BTreeMap::new(), true);
        let mut start =
            ResetState { racing: self.racing(asserted, &forced), ..ResetState::default() };
        for source in Net::first(self.registers.len()) {
            let by_clock =
                if without_reset[source] == Trit::M { settled[source].stable() } else { None };
            if forced[source] == Trit::M && by_clock.is_some() {
                start.clocked.push(source);
            }
            start.values.push(forced[source].stable().or(by_clock));
        }
        start
    }
}
