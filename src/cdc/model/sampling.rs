//! What a register sees on its pins: M wherever an untimed source has just changed.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::gates::{self, Blame, blurred, stable};
use super::origins::{ClockMask, OriginId};
use super::{GraphTooLarge, Machine};
use crate::cdc::design::{Operand, RegisterFunction};
use crate::cdc::solver::{Bit, InputKind};
use crate::logic::{Algebra, Rails};
use crate::netlist::{Kind, Net};

/// A net as one sampler sees it.
#[derive(Clone)]
pub struct Blur {
    pub rails: Rails<Bit>,
    /// Its value before the changes that blur it.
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
    /// Whether it minds a register that a reset has just cleared.
    pub minds_clearing: Bit,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Happening {
    Change,
    /// A change, or a pulse that ends where it began.
    Movement,
    Clearing,
}

/// A latch that recalls what a source did, until `edge`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Memory {
    pub source: Net,
    pub happening: Happening,
    pub edge: Bit,
}

/// All that is known so far. A class is a set of endpoints to which the same sources are untimed.
#[derive(Default)]
pub struct Sampling {
    pub memories: BTreeMap<Memory, Bit>,
    /// The sources that can be M at a sampling edge in the very step in which they change.
    racing: BTreeSet<(Net, Bit)>,
    /// For each class, whether anything can blur a net.
    exposed: FxHashMap<usize, FxHashMap<Net, bool>>,
    blurs: FxHashMap<(usize, Sampler), FxHashMap<Net, Rc<Blur>>>,
}

impl Blur {
    fn sharp(value: Bit) -> Blur {
        Blur { rails: stable(value), earlier: value, blame: Blame::new() }
    }
}

impl Machine<'_> {
    /// The net of an endpoint.
    pub fn sample(&mut self, endpoint: usize, sampler: Sampler) -> Result<Rc<Blur>, GraphTooLarge> {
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
        let mut blurs = self.sampling.blurs.remove(&(class, sampler)).unwrap_or_default();
        for net in chip.logic.fanin(&[root], |net| !exposed[&net] || blurs.contains_key(&net)) {
            let blur = match chip.logic.driver(net) {
                Some(gate) => {
                    let pins: Vec<Rc<Blur>> = chip
                        .logic
                        .inputs_of(net)
                        .iter()
                        .map(|&it| self.known(&blurs, it))
                        .collect();
                    self.blur_gate(chip.logic.kind_of(gate), &pins, self.before[net])
                }
                None => self.blur_source(net, endpoint, sampler),
            };
            blurs.insert(net, Rc::new(blur));
            self.check_size()?;
        }
        let blur = self.known(&blurs, root);
        self.sampling.exposed.insert(class, exposed);
        self.sampling.blurs.insert((class, sampler), blurs);
        Ok(blur)
    }

    /// A function inside a register.
    pub fn sample_part(
        &mut self,
        part: &RegisterFunction,
        sampler: Sampler,
    ) -> Result<Blur, GraphTooLarge> {
        let mut pins = Vec::new();
        for &operand in &part.operands {
            pins.push(match operand {
                Operand::Pin { endpoint, .. } => self.sample(endpoint, sampler)?,
                _ => Rc::new(Blur::sharp(self.operand_before(operand))),
            });
        }
        let value = self.part_before(part).inverted_if(part.inverted);
        let blur = self.blur_gate(part.kind, &pins, value);
        Ok(Blur {
            rails: gates::inverted_if(blur.rails, part.inverted),
            earlier: blur.earlier.inverted_if(part.inverted),
            blame: blur.blame,
        })
    }

    fn known(&self, blurs: &FxHashMap<Net, Rc<Blur>>, net: Net) -> Rc<Blur> {
        blurs.get(&net).cloned().unwrap_or_else(|| Rc::new(Blur::sharp(self.before[net])))
    }

    fn blur_gate(&mut self, kind: &Kind, pins: &[Rc<Blur>], value: Bit) -> Blur {
        if pins.iter().all(|pin| pin.blame.is_empty()) {
            return Blur::sharp(value);
        }
        let pin_rails: Vec<Rails<Bit>> = pins.iter().map(|pin| pin.rails).collect();
        let blames: Vec<&Blame> = pins.iter().map(|pin| &pin.blame).collect();
        let rails = gates::closure(&mut self.aig, kind, &pin_rails, value);
        let is_m = gates::is_m(&mut self.aig, rails);
        Blur {
            rails,
            earlier: kind.value_in(&mut self.aig, |pin| pins[pin].earlier),
            blame: self.slopes.blame(&mut self.aig, kind, &pin_rails, &blames, is_m),
        }
    }

    fn is_untimed(&self, source: Net, endpoint: usize) -> bool {
        self.design.is_untimed(source, endpoint)
            && !self.is_waived(self.origins.of_change[source], endpoint)
    }

    /// The reset that can clear the source under the eyes of the endpoint.
    fn clearing_seen(&self, source: Net, endpoint: usize) -> Option<OriginId> {
        let origin = self.origins.of_clearing.get(&source).copied();
        origin.filter(|&origin| !self.is_waived(origin, endpoint))
    }

    fn recall(&mut self, source: Net, happening: Happening, edge: Bit) -> Bit {
        let memory = self.sampling.memories.entry(Memory { source, happening, edge });
        *memory.or_insert_with(|| self.aig.latch(false))
    }

    fn blur_source(&mut self, source: Net, endpoint: usize, sampler: Sampler) -> Blur {
        let mut blame = Blame::new();
        let mut has_flipped = Bit::FALSE;
        if self.is_untimed(source, endpoint) {
            // An unrelated clock can have its edge in the very next step. One that shares a clock
            // with the source cannot, so the change must be M until its edge comes.
            let is_related = self.origins.clocks[source] & sampler.clocks != 0;
            let edge = if is_related { sampler.edge } else { Bit::TRUE };
            has_flipped = self.recall(source, Happening::Change, edge);
            let is_latch = self.design.register(source).is_some_and(|it| it.is_latch);
            let mut has_moved =
                if is_latch { self.recall(source, Happening::Movement, edge) } else { has_flipped };
            // Nor is the hold time checked between two such clocks. So what changes in the step of
            // the edge may be M at that edge, in place of the next.
            if is_related && self.design.clock_of(source) != sampler.clock {
                let is_early =
                    *self.is_early.entry(edge).or_insert_with(|| self.aig.input(InputKind::Choice));
                self.sampling.racing.insert((source, edge));
                let is_changing = self.aig.xor(self.before[source], self.foreseen[source]);
                has_flipped = self.aig.mux(is_early, is_changing, has_flipped);
                has_moved = self.aig.mux(is_early, is_changing, has_moved);
            }
            let is_unsettled = self.aig.or(has_moved, self.hangs[source]);
            blame.insert(self.origins.of_change[source], is_unsettled);
        }
        // The same reset holds the sampler too.
        let is_latch = self.design.register(source).is_some_and(|it| it.is_latch);
        let is_apart = |_: &OriginId| is_latch || self.is_forced[source] != sampler.is_forced;
        if let Some(origin) = self.clearing_seen(source, endpoint).filter(is_apart) {
            // It has settled by the time that the sampler comes out of a reset of its own.
            let is_over = self.aig.or(sampler.edge, sampler.is_forced);
            let was_cleared = self.recall(source, Happening::Clearing, is_over);
            let was_cleared = self.aig.and(was_cleared, sampler.minds_clearing);
            has_flipped = self.aig.or(has_flipped, was_cleared);
            blame.insert(origin, was_cleared);
        }
        blame.retain(|_, bit| *bit != Bit::FALSE);
        let is_m = self.aig.some(blame.values().copied());
        Blur {
            rails: blurred(&mut self.aig, self.before[source], is_m),
            earlier: self.aig.xor(self.before[source], has_flipped),
            blame,
        }
    }

    /// Feeds the memories, once every sampler has been built. `pulses` is of the latches.
    pub fn connect_memories(&mut self, pulses: &BTreeMap<Net, Bit>) {
        let Sampling { memories, racing, .. } = std::mem::take(&mut self.sampling);
        for (Memory { source, happening, edge }, latch) in memories {
            let changes = self.changes(source);
            let mut happens = match happening {
                Happening::Change => changes,
                Happening::Movement => self.aig.or(changes, pulses[&source]),
                Happening::Clearing => self.is_cleared(source),
            };
            let mut keep = !edge;
            if happening != Happening::Clearing {
                // A crossing settles within a period of its source's clock.
                keep = self.aig.and(keep, !self.launches[source]);
                if racing.contains(&(source, edge)) {
                    let was_seen = self.aig.and(edge, self.is_early[&edge]);
                    happens = self.aig.and(happens, !was_seen);
                }
            }
            self.aig.connect_flag(latch, happens, keep);
        }
    }

    /// Whether a reset changes the register in this step. It also changes an open latch when it lets
    /// go of that, or when it has changed the latch's data.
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
        reasons.extend(design.has_untimed_release(latch).then_some(self.is_forced[output]));
        let is_cleared = action.is_cleared;
        let has_reason = self.aig.some(reasons);
        let changes = self.changes(output);
        let passes = self.aig.and(has_reason, changes);
        self.aig.or(is_cleared, passes)
    }
}
