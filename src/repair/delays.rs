//! Keeps buffers and delay cells in their paths. The search sees through them, and so reads each
//! signal at its first driver.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::draft::Draft;
use crate::netlist::{Net, PatchGate};

/// For a net that a source does not feed.
const UNREACHED: usize = usize::MAX;

/// An input of the gate that drives `gate`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct GatePin {
    gate: Net,
    pin: usize,
}

/// The logic that a change touches.
struct ChangedLogic<'a> {
    before: &'a Draft<'a>,
    /// The nets whose drivers are new.
    new: FxHashSet<Net>,
    /// The anchors and the inputs of cuts that those feed.
    sinks: Vec<Net>,
    /// For each net, the old buffers and delay cells that read it.
    buffers: FxHashMap<Net, Vec<Net>>,
}

/// Connects the gates that `draft` has beyond `before` where the old ones were connected, and gives
/// each path as many delay cells as it had.
pub fn restore(draft: &mut Draft, before: &Draft) {
    let changed = ChangedLogic::new(draft, before);
    changed.follow_buffers(draft);
    changed.pad(draft);
}

/// The inputs of a net's driver, unless paths start there.
fn inputs<'a>(draft: &'a Draft, net: Net) -> &'a [Net] {
    if draft.cuts.contains(&net) { &[] } else { draft.patch.inputs(net) }
}

impl<'a> ChangedLogic<'a> {
    fn new(draft: &Draft, before: &'a Draft<'a>) -> ChangedLogic<'a> {
        let was_there = |net: Net| {
            let old = before.patch.drivers.get(net.index()).and_then(Option::as_ref);
            old.is_some_and(|gate| gate.old.is_none() && gate.inputs == draft.patch.inputs(net))
        };
        let live = draft.live();
        let new: FxHashSet<Net> = live
            .iter()
            .copied()
            .filter(|&net| draft.patch.is_added(net) && !was_there(net))
            .collect();
        let mut fed = new.clone();
        for &net in &live {
            if inputs(draft, net).iter().any(|input| fed.contains(input)) {
                fed.insert(net);
            }
        }
        let cut_inputs = draft.cuts.iter().flat_map(|&cut| draft.patch.inputs(cut));
        let mut sinks: Vec<Net> =
            draft.chip.endpoints.iter().map(|it| it.net).chain(cut_inputs.copied()).collect();
        sinks.retain(|net| fed.contains(net));
        sinks.sort_unstable();
        sinks.dedup();
        let mut buffers: FxHashMap<Net, Vec<Net>> = FxHashMap::default();
        for (net, driver) in before.patch.nets().zip(&draft.patch.drivers) {
            if let Some(driver) = driver.as_ref().filter(|it| it.is_buffer() && it.old.is_some())
                && !draft.cuts.contains(&net)
            {
                buffers.entry(driver.inputs[0]).or_default().push(net);
            }
        }
        ChangedLogic { before, new, sinks, buffers }
    }

    /// For each net, the sinks that it feeds.
    fn reach(&self, draft: &Draft) -> FxHashMap<Net, FixedBitSet> {
        let none = FixedBitSet::with_capacity(self.sinks.len());
        let mut reach: FxHashMap<Net, FixedBitSet> = FxHashMap::default();
        for (at, &sink) in self.sinks.iter().enumerate() {
            reach.entry(sink).or_insert_with(|| none.clone()).insert(at);
        }
        for net in draft.patch.cone(self.sinks.iter().copied()).into_iter().rev() {
            let Some(own) = reach.get(&net).cloned() else { continue };
            for &input in inputs(draft, net) {
                reach.entry(input).or_insert_with(|| none.clone()).union_with(&own);
            }
        }
        reach
    }

    /// Moves each new pin down the buffer tree, as long as a branch led to all that the pin feeds.
    fn follow_buffers(&self, draft: &mut Draft) {
        let old_reach = self.reach(self.before);
        let new_reach = self.reach(draft);
        for (&net, fed) in new_reach.iter().filter(|(net, _)| self.new.contains(net)) {
            let led_there = |it: &&Net| old_reach.get(it).is_some_and(|old| old.is_superset(fed));
            let further = |tap: &Net| self.buffers.get(tap)?.iter().find(led_there).copied();
            for (pin, tap) in draft.patch.inputs(net).to_vec().into_iter().enumerate() {
                let last = std::iter::successors(Some(tap), further).last();
                draft.patch.rewire(net, pin, last.unwrap_or(tap));
            }
        }
    }

    /// For each new pin, how many delay cells it lacks.
    fn shortfalls(&self, draft: &Draft) -> BTreeMap<GatePin, usize> {
        let [old, new] = [self.before, draft].map(|it| TimingCone::new(it, &self.sinks));
        let mut lacking: BTreeMap<GatePin, usize> = BTreeMap::new();
        let sources = old.order.iter().filter(|&&net| inputs(self.before, net).is_empty());
        if !old.is_delay.contains(&true) {
            return lacking;
        }
        for &source in sources {
            let had = old.fewest(source, |_, _, count| count);
            let mut needed = vec![0; new.is_delay.len()];
            for &sink in self.sinks.iter().filter(|&&sink| had[sink] != UNREACHED) {
                needed[sink] = had[sink];
            }
            if needed.iter().all(|&count| count == 0) {
                continue;
            }
            for &net in new.order.iter().rev() {
                let on_pins = needed[net].saturating_sub(usize::from(new.is_delay[net]));
                for &input in new.inputs[net] {
                    needed[input] = needed[input].max(on_pins);
                }
            }
            new.fewest(source, |net, pin, count| {
                if self.new.contains(&net) && needed[net] > count {
                    let known = lacking.entry(GatePin { gate: net, pin }).or_default();
                    *known = (needed[net] - count).max(*known);
                }
                count + lacking.get(&GatePin { gate: net, pin }).unwrap_or(&0)
            });
        }
        lacking
    }

    /// An old delay cell behind `tap` and its plain buffers.
    fn old_delay(&self, draft: &Draft, tap: Net) -> Option<Net> {
        let mut tree = vec![tap];
        let mut next = 0;
        while let Some(buffers) = tree.get(next).map(|net| self.buffers.get(net)) {
            let buffers = buffers.into_iter().flatten().copied();
            if let Some(delayed) = buffers.clone().find(|&net| draft.is_delayed(net)) {
                return Some(delayed);
            }
            tree.extend(buffers);
            next += 1;
        }
        None
    }

    /// New delay cells are of the design's most common kind.
    fn pad(&self, draft: &mut Draft) {
        let mut kinds: BTreeMap<&str, Vec<&PatchGate>> = BTreeMap::new();
        for net in self.before.patch.nets().filter(|&net| self.before.is_delayed(net)) {
            let driver = &self.before.patch[net];
            kinds.entry(&driver.kind.name).or_default().push(driver);
        }
        let Some(common) = kinds.into_values().max_by_key(Vec::len) else { return };
        let mut delayed: FxHashMap<Net, Net> = FxHashMap::default();
        for (GatePin { gate: net, pin }, count) in self.shortfalls(draft) {
            let mut tap = draft.patch.inputs(net)[pin];
            for _ in 0..count {
                let copy = PatchGate { inputs: vec![tap], old: None, ..common[0].clone() };
                tap = *delayed.entry(tap).or_insert_with(|| {
                    self.old_delay(draft, tap).unwrap_or_else(|| draft.patch.add(copy))
                });
            }
            draft.patch.rewire(net, pin, tap);
        }
    }
}

/// The cone of some nets, in tables by net.
struct TimingCone<'a> {
    order: Vec<Net>,
    inputs: Vec<&'a [Net]>,
    is_delay: Vec<bool>,
}

impl<'a> TimingCone<'a> {
    fn new(draft: &'a Draft, sinks: &[Net]) -> TimingCone<'a> {
        let order = draft.patch.cone(sinks.iter().copied());
        let mut is_delay = vec![false; draft.patch.drivers.len()];
        for &net in &order {
            is_delay[net] = draft.is_delayed(net) && !draft.cuts.contains(&net);
        }
        TimingCone {
            order,
            inputs: draft.patch.nets().map(|net| inputs(draft, net)).collect(),
            is_delay,
        }
    }

    /// For each net, the fewest delay cells on a path from `source`. `at_pin` may add to those that
    /// come to a pin.
    fn fewest(
        &self,
        source: Net,
        mut at_pin: impl FnMut(Net, usize, usize) -> usize,
    ) -> Vec<usize> {
        let mut counts = vec![UNREACHED; self.inputs.len()];
        counts[source] = 0;
        for &net in &self.order {
            for (pin, &input) in self.inputs[net].iter().enumerate() {
                if counts[input] != UNREACHED {
                    let count = at_pin(net, pin, counts[input]) + usize::from(self.is_delay[net]);
                    counts[net] = counts[net].min(count);
                }
            }
        }
        counts
    }
}
