//! What a register sees on its pins: M wherever an untimed source has just changed.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::gates::{self, Blame, stable, stable_or_m};
use super::origins::{ClockMask, OriginId};
use super::{GraphTooLarge, Machine};
use crate::cdc::design::{Operand, RegisterFunction};
use crate::cdc::solver::{Bit, InputKind};
use crate::logic::{Algebra, Rails};
use crate::netlist::{Kind, Net};

/// A net as one sampler sees it.
#[derive(Clone)]
pub struct SampledNet {
    pub rails: Rails<Bit>,
    /// Its value before the changes that make it M.
    pub earlier: Bit,
    pub blame: Blame,
}

/// When something samples.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Sampler {
    /// Always 1 for whatever is outside the netlist.
    pub edge: Bit,
    pub clocks: ClockMask,
    /// The net on its clock pin, before any buffers.
    pub clock: Option<Net>,
    /// Whether its own reset holds it.
    pub is_forced: Bit,
    /// Whether a register that a reset has just cleared is M to it.
    pub sees_clearing: Bit,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum SourceActivity {
    Change,
    /// A change, or a pulse that ends where it began.
    Movement,
    Clearing,
}

/// A latch of the graph that remembers what a source did, until `edge`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ActivityLatch {
    pub source: Net,
    pub activity: SourceActivity,
    pub edge: Bit,
}

/// A source that can be M at a sampling edge in the very step in which it changes.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct RacingSource {
    source: Net,
    edge: Bit,
}

/// Samplers with equal keys see the same on every net.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct SamplerKey {
    class: usize,
    sampler: Sampler,
}

/// What has been built so far. A class is a set of endpoints to which the same sources are untimed.
#[derive(Default)]
pub struct Sampling {
    pub activity_latches: BTreeMap<ActivityLatch, Bit>,
    racing: BTreeSet<RacingSource>,
    /// For each class, whether anything can make a net M.
    exposed: FxHashMap<usize, FxHashMap<Net, bool>>,
    samples: FxHashMap<SamplerKey, FxHashMap<Net, Rc<SampledNet>>>,
}

impl SampledNet {
    fn settled(value: Bit) -> SampledNet {
        SampledNet { rails: stable(value), earlier: value, blame: Blame::new() }
    }
}

impl Machine<'_> {
    /// What the sampler sees on the net of an endpoint.
    pub fn sample(
        &mut self,
        endpoint: usize,
        sampler: Sampler,
    ) -> Result<Rc<SampledNet>, GraphTooLarge> {
        let chip = self.design.chip;
        let class = self.class_of[endpoint];
        let root = chip.endpoints[endpoint].net;
        let mut exposed = self.sampling.exposed.remove(&class).unwrap_or_default();
        for net in chip.logic.fanin(&[root], |net| exposed.contains_key(&net)) {
            let is_exposed = match chip.logic.driver(net) {
                Some(_) => chip.logic.inputs_of(net).iter().any(|input| exposed[input]),
                None => {
                    self.is_untimed(net, endpoint) || self.clearing_seen(net, endpoint).is_some()
                }
            };
            exposed.insert(net, is_exposed);
        }
        let key = SamplerKey { class, sampler };
        let mut samples = self.sampling.samples.remove(&key).unwrap_or_default();
        for net in chip.logic.fanin(&[root], |net| !exposed[&net] || samples.contains_key(&net)) {
            let sampled = match chip.logic.driver(net) {
                Some(gate) => {
                    let inputs = chip.logic.inputs_of(net);
                    let pins: Vec<Rc<SampledNet>> =
                        inputs.iter().map(|&input| self.known(&samples, input)).collect();
                    self.sample_gate(chip.logic.kind_of(gate), &pins, self.before[net])
                }
                None => self.sample_source(net, endpoint, sampler),
            };
            samples.insert(net, Rc::new(sampled));
            self.check_size()?;
        }
        let sampled = self.known(&samples, root);
        self.sampling.exposed.insert(class, exposed);
        self.sampling.samples.insert(key, samples);
        Ok(sampled)
    }

    /// What the sampler sees on the output of a function inside a register.
    pub fn sample_function(
        &mut self,
        function: &RegisterFunction,
        sampler: Sampler,
    ) -> Result<SampledNet, GraphTooLarge> {
        let mut pins = Vec::new();
        for &operand in &function.operands {
            pins.push(match operand {
                Operand::Pin { endpoint, .. } => self.sample(endpoint, sampler)?,
                _ => Rc::new(SampledNet::settled(self.operand_before(operand))),
            });
        }
        let value = self.function_before(function).inverted_if(function.inverted);
        let sampled = self.sample_gate(function.kind, &pins, value);
        Ok(SampledNet {
            rails: gates::inverted_if(sampled.rails, function.inverted),
            earlier: sampled.earlier.inverted_if(function.inverted),
            blame: sampled.blame,
        })
    }

    fn known(&self, samples: &FxHashMap<Net, Rc<SampledNet>>, net: Net) -> Rc<SampledNet> {
        samples.get(&net).cloned().unwrap_or_else(|| Rc::new(SampledNet::settled(self.before[net])))
    }

    fn sample_gate(&mut self, kind: &Kind, pins: &[Rc<SampledNet>], value: Bit) -> SampledNet {
        if pins.iter().all(|pin| pin.blame.is_empty()) {
            return SampledNet::settled(value);
        }
        let pin_rails: Vec<Rails<Bit>> = pins.iter().map(|pin| pin.rails).collect();
        let blames: Vec<&Blame> = pins.iter().map(|pin| &pin.blame).collect();
        let rails = gates::gate_rails(&mut self.aig, kind, &pin_rails, value);
        let is_m = gates::is_m(&mut self.aig, rails);
        SampledNet {
            rails,
            earlier: kind.value_in(&mut self.aig, |pin| pins[pin].earlier),
            blame: self.slopes.blame(&mut self.aig, kind, &pin_rails, &blames, is_m),
        }
    }

    fn is_untimed(&self, source: Net, endpoint: usize) -> bool {
        self.design.is_untimed(source, endpoint)
            && !self.is_waived(self.origins.of_change[source], endpoint)
    }

    /// The reset that can clear the source while the endpoint samples it.
    fn clearing_seen(&self, source: Net, endpoint: usize) -> Option<OriginId> {
        let origin = self.origins.of_clearing.get(&source).copied();
        origin.filter(|&origin| !self.is_waived(origin, endpoint))
    }

    fn activity_latch(&mut self, source: Net, activity: SourceActivity, edge: Bit) -> Bit {
        let latch = self.sampling.activity_latches.entry(ActivityLatch { source, activity, edge });
        *latch.or_insert_with(|| self.aig.latch(false))
    }

    fn sample_source(&mut self, source: Net, endpoint: usize, sampler: Sampler) -> SampledNet {
        let mut blame = Blame::new();
        let mut has_flipped = Bit::FALSE;
        let is_latch = self.design.is_latch(source);
        if self.is_untimed(source, endpoint) {
            // An unrelated clock can have its edge in the very next step. One that shares a clock
            // with the source cannot, so the change must be M until its edge comes.
            let is_related = self.origins.clocks[source] & sampler.clocks != 0;
            let edge = if is_related { sampler.edge } else { Bit::TRUE };
            has_flipped = self.activity_latch(source, SourceActivity::Change, edge);
            let mut has_moved = if is_latch {
                self.activity_latch(source, SourceActivity::Movement, edge)
            } else {
                has_flipped
            };
            // Nor is the hold time checked between two such clocks. So what changes in the step of
            // the edge may be M at that edge, in place of the next.
            if is_related && self.design.clock_of(source) != sampler.clock {
                let is_early =
                    *self.is_early.entry(edge).or_insert_with(|| self.aig.input(InputKind::Choice));
                self.sampling.racing.insert(RacingSource { source, edge });
                let is_changing = self.aig.xor(self.before[source], self.predicted[source]);
                has_flipped = self.aig.mux(is_early, is_changing, has_flipped);
                has_moved = self.aig.mux(is_early, is_changing, has_moved);
            }
            let is_unsettled = self.aig.or(has_moved, self.hangs[source]);
            blame.insert(self.origins.of_change[source], is_unsettled);
        }
        let is_reset_with_sampler = !is_latch && self.is_forced[source] == sampler.is_forced;
        if !is_reset_with_sampler && let Some(origin) = self.clearing_seen(source, endpoint) {
            // It has settled by the time that the sampler comes out of a reset of its own.
            let is_over = self.aig.or(sampler.edge, sampler.is_forced);
            let was_cleared = self.activity_latch(source, SourceActivity::Clearing, is_over);
            let was_cleared = self.aig.and(was_cleared, sampler.sees_clearing);
            has_flipped = self.aig.or(has_flipped, was_cleared);
            blame.insert(origin, was_cleared);
        }
        blame.retain(|_, bit| *bit != Bit::FALSE);
        let is_m = self.aig.some(blame.values().copied());
        SampledNet {
            rails: stable_or_m(&mut self.aig, self.before[source], is_m),
            earlier: self.aig.xor(self.before[source], has_flipped),
            blame,
        }
    }

    /// Connects the activity latches, once every sampler has been built. `pulses` says for each
    /// latch of the chip whether it pulses.
    pub fn connect_activity_latches(&mut self, pulses: &BTreeMap<Net, Bit>) {
        let Sampling { activity_latches, racing, .. } = std::mem::take(&mut self.sampling);
        for (ActivityLatch { source, activity, edge }, latch) in activity_latches {
            let changes = self.changes(source);
            let mut happens = match activity {
                SourceActivity::Change => changes,
                SourceActivity::Movement => self.aig.or(changes, pulses[&source]),
                SourceActivity::Clearing => self.is_cleared(source),
            };
            let mut keep = !edge;
            if activity != SourceActivity::Clearing {
                // A crossing settles within a period of its source's clock.
                keep = self.aig.and(keep, !self.launches[source]);
                if racing.contains(&RacingSource { source, edge }) {
                    let was_seen = self.aig.and(edge, self.is_early[&edge]);
                    happens = self.aig.and(happens, !was_seen);
                }
            }
            self.aig.connect_flag(latch, happens, keep);
        }
    }

    /// Whether a reset changes the register in this step. It also changes an open latch when it
    /// lets go of that, or when it has changed the latch's data.
    fn is_cleared(&mut self, output: Net) -> Bit {
        let design = self.design;
        let action = &self.actions[&output];
        let Some(latch) = design.register(output).filter(|it| it.is_latch) else {
            return action.is_cleared;
        };
        let upstream = design.instant_fanin(latch.next.nets());
        let upstream = upstream.iter().filter_map(|net| self.actions.get(net));
        let mut reasons: Vec<Bit> = upstream.map(|action| action.is_cleared).collect();
        reasons.push(action.sample.is_data_m);
        if design.has_untimed_release(latch) {
            reasons.push(self.is_forced[output]);
        }
        let is_cleared = action.is_cleared;
        let has_reason = self.aig.some(reasons);
        let changes = self.changes(output);
        let passes = self.aig.and(has_reason, changes);
        self.aig.or(is_cleared, passes)
    }
}
