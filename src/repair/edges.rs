//! Counts the edges that a net can make while any of the sources change, each once and at any time.
//!
//! This is the algebra of transients (Brzozowski and Ésik). Any wire may delay any edge, so a gate
//! sees the edges of its pins in any order, and makes as many as the worst order gives. A BDD
//! with four branches for each source holds that count for all transitions at once.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::Function;

/// Bounds the work on one cone, to about a second. A step is one branch or one order of edges.
const MAX_STEPS: usize = 10_000_000;
/// Each source is a level of recursion.
const MAX_SOURCES: usize = 500;
/// What a source can do, in the order of a BDD node's branches.
const CHANGES: [EdgeWave; 4] = [
    EdgeWave { start: false, edges: 0 },
    EdgeWave { start: true, edges: 0 },
    EdgeWave { start: false, edges: 1 },
    EdgeWave { start: true, edges: 1 },
];

/// What a net does in one transition, at worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct EdgeWave {
    start: bool,
    edges: usize,
}

/// A wave for each transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct WaveBdd(usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum WaveBddNode {
    Leaf(EdgeWave),
    Branch { level: usize, next: [WaveBdd; 4] },
}

#[derive(Debug)]
pub struct BddTooLarge;

pub struct NumberedGate {
    pub function: Function,
    pub inputs: Vec<usize>,
}

/// Gates on numbered nets.
pub trait Gates {
    /// The gate that drives `net`. `None` for a source.
    fn gate(&self, net: usize) -> Option<NumberedGate>;
}

/// What one change of one source does to a net.
#[derive(Clone, Copy, Default)]
struct Effects {
    /// It can leave its value and return to it.
    pulses: bool,
    switches: bool,
}

/// A gate with what its pins do.
#[derive(PartialEq, Eq, Hash)]
struct WaveGate {
    function: Function,
    pins: Vec<WaveBdd>,
}

#[derive(Default)]
pub struct EdgeCounter {
    nodes: Vec<WaveBddNode>,
    known: FxHashMap<WaveBddNode, WaveBdd>,
    applied: FxHashMap<WaveGate, WaveBdd>,
    /// The net of each level.
    sources: Vec<usize>,
    of_net: FxHashMap<usize, WaveBdd>,
    steps: usize,
}

impl EdgeWave {
    fn switches(self) -> bool {
        self.edges % 2 == 1
    }
}

impl EdgeCounter {
    fn spend(&mut self, steps: usize) -> Result<(), BddTooLarge> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps > MAX_STEPS { Err(BddTooLarge) } else { Ok(()) }
    }

    fn intern(&mut self, node: WaveBddNode) -> WaveBdd {
        match node {
            WaveBddNode::Branch { next, .. } if next.iter().all(|&it| it == next[0]) => next[0],
            _ => *self.known.entry(node).or_insert_with(|| {
                self.nodes.push(node);
                WaveBdd(self.nodes.len() - 1)
            }),
        }
    }

    fn node(&self, WaveBdd(index): WaveBdd) -> WaveBddNode {
        self.nodes[index]
    }

    fn level(&self, bdd: WaveBdd) -> Option<usize> {
        match self.node(bdd) {
            WaveBddNode::Branch { level, .. } => Some(level),
            WaveBddNode::Leaf(_) => None,
        }
    }

    fn branch(&self, bdd: WaveBdd, at: usize, change: usize) -> WaveBdd {
        match self.node(bdd) {
            WaveBddNode::Branch { level, next } if level == at => next[change],
            _ => bdd,
        }
    }

    fn wave(&self, bdd: WaveBdd) -> Option<EdgeWave> {
        match self.node(bdd) {
            WaveBddNode::Leaf(wave) => Some(wave),
            WaveBddNode::Branch { .. } => None,
        }
    }

    /// The longest path through the grid of how many edges each pin has made.
    fn worst_order(
        &mut self,
        function: Function,
        pins: &[EdgeWave],
    ) -> Result<EdgeWave, BddTooLarge> {
        let states = pins.iter().fold(1_usize, |all, pin| all.saturating_mul(pin.edges + 1));
        self.spend(states)?;
        let mut best: Vec<EdgeWave> = Vec::with_capacity(states);
        for state in 0..states {
            let mut row = 0;
            let mut stride = 1;
            let mut earlier = Vec::new();
            for (at, pin) in pins.iter().enumerate() {
                let made = state / stride % (pin.edges + 1);
                row |= usize::from(pin.start != (made % 2 == 1)) << at;
                if made > 0 {
                    earlier.push(best[state - stride]);
                }
                stride *= pin.edges + 1;
            }
            let value = function.at(row);
            let extended = earlier.into_iter().map(|wave: EdgeWave| {
                let is_edge = (wave.start != wave.switches()) != value;
                EdgeWave { edges: wave.edges + usize::from(is_edge), ..wave }
            });
            best.push(
                extended.max_by_key(|it| it.edges).unwrap_or(EdgeWave { start: value, edges: 0 }),
            );
        }
        Ok(best[states - 1])
    }

    fn apply(&mut self, function: Function, pins: Vec<WaveBdd>) -> Result<WaveBdd, BddTooLarge> {
        let key = WaveGate { function, pins };
        if let Some(&known) = self.applied.get(&key) {
            return Ok(known);
        }
        let pins = &key.pins;
        self.spend(CHANGES.len() * pins.len())?;
        let node = match pins.iter().filter_map(|&pin| self.level(pin)).min() {
            None => {
                let waves: Vec<EdgeWave> = pins.iter().filter_map(|&pin| self.wave(pin)).collect();
                WaveBddNode::Leaf(self.worst_order(function, &waves)?)
            }
            Some(level) => {
                let mut next = [WaveBdd(0); 4];
                for (change, next) in next.iter_mut().enumerate() {
                    let pins = pins.iter().map(|&pin| self.branch(pin, level, change)).collect();
                    *next = self.apply(function, pins)?;
                }
                WaveBddNode::Branch { level, next }
            }
        };
        let result = self.intern(node);
        self.applied.insert(key, result);
        Ok(result)
    }

    fn source(&mut self, net: usize) -> Result<WaveBdd, BddTooLarge> {
        let level = self.sources.iter().position(|&it| it == net).unwrap_or(self.sources.len());
        if level == MAX_SOURCES {
            return Err(BddTooLarge);
        } else if level == self.sources.len() {
            self.sources.push(net);
        }
        let next = CHANGES.map(|wave| self.intern(WaveBddNode::Leaf(wave)));
        Ok(self.intern(WaveBddNode::Branch { level, next }))
    }

    pub fn count(&mut self, gates: &impl Gates, root: usize) -> Result<WaveBdd, BddTooLarge> {
        let mut ahead = vec![root];
        while let Some(&net) = ahead.last() {
            let bdd = match (self.of_net.get(&net), gates.gate(net)) {
                (Some(&known), _) => known,
                (None, None) => self.source(net)?,
                (None, Some(NumberedGate { function, inputs })) => {
                    if let Some(&open) = inputs.iter().find(|it| !self.of_net.contains_key(it)) {
                        ahead.push(open);
                        continue;
                    }
                    self.apply(function, inputs.iter().map(|it| self.of_net[it]).collect())?
                }
            };
            self.of_net.insert(net, bdd);
            ahead.pop();
        }
        Ok(self.of_net[&root])
    }

    /// For when the gates of the nets from `first` on have changed.
    pub fn forget(&mut self, first: usize) {
        self.of_net.retain(|&net, _| net < first);
    }

    /// Whether `new` has the function of `old`, and in no transition more edges.
    pub fn is_no_worse(&mut self, new: WaveBdd, old: WaveBdd) -> Result<bool, BddTooLarge> {
        let mut ahead = vec![(new, old)];
        let mut seen = FxHashSet::default();
        while let Some((new, old)) = ahead.pop() {
            if new == old || !seen.insert((new, old)) {
                continue;
            }
            self.spend(CHANGES.len())?;
            if let Some(level) = self.level(new).into_iter().chain(self.level(old)).min() {
                let pair =
                    |change| (self.branch(new, level, change), self.branch(old, level, change));
                ahead.extend((0..CHANGES.len()).map(pair));
            } else if let (Some(new), Some(old)) = (self.wave(new), self.wave(old))
                && (new.start != old.start
                    || new.switches() != old.switches()
                    || new.edges > old.edges)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// All that `start` leads to while the sources are stable.
    fn while_stable(&self, start: impl IntoIterator<Item = WaveBdd>) -> FxHashSet<WaveBdd> {
        let mut ahead = Vec::from_iter(start);
        let mut seen = FxHashSet::default();
        while let Some(bdd) = ahead.pop() {
            if seen.insert(bdd)
                && let WaveBddNode::Branch { next, .. } = self.node(bdd)
            {
                ahead.extend(&next[..2]);
            }
        }
        seen
    }

    /// For each level, when its source alone changes.
    fn effects(&self, bdd: WaveBdd) -> Vec<Effects> {
        let mut changed: Vec<Vec<WaveBdd>> = vec![Vec::new(); self.sources.len()];
        for stable in self.while_stable([bdd]) {
            if let WaveBddNode::Branch { level, next } = self.node(stable) {
                changed[level].extend(&next[2..]);
            }
        }
        let effects = |start: Vec<WaveBdd>| {
            let waves = self.while_stable(start).into_iter().filter_map(|it| self.wave(it));
            waves.fold(Effects::default(), |all, wave| Effects {
                pulses: all.pulses || wave.edges > 0 && !wave.switches(),
                switches: all.switches || wave.switches(),
            })
        };
        changed.into_iter().map(effects).collect()
    }

    /// A source that acts on `root`, or on a net before it, by pulses alone, as in an edge detector.
    /// A clock need do so in one state only, as in a pulse generator with an enable.
    fn pulse_source(
        &mut self,
        gates: &impl Gates,
        root: usize,
        roles: &impl Fn(usize) -> SourceRole,
    ) -> Result<Option<usize>, BddTooLarge> {
        let whole = self.count(gates, root)?;
        let mut nets: Vec<(usize, WaveBdd)> =
            self.of_net.iter().map(|(&net, &it)| (net, it)).collect();
        nets.sort_by_key(|&(net, _)| net);
        for (_, bdd) in nets {
            let effects = self.effects(bdd);
            let is_constant = effects.iter().all(|it| !it.switches);
            let level = effects.iter().position(|it| it.pulses && !it.switches);
            if let Some(level) = level
                && (is_constant || bdd == whole)
            {
                return Ok(Some(self.sources[level]));
            }
        }
        let mut sources = self.sources.iter().copied().zip(self.effects(whole));
        let clock = sources.find(|&(net, effects)| effects.pulses && roles(net).is_clock);
        Ok(clock.map(|(net, _)| net))
    }
}

/// What the constraints say of a source.
#[derive(Clone, Copy, Default)]
pub struct SourceRole {
    pub tie: Option<bool>,
    /// Whether a defined clock comes from it.
    pub is_clock: bool,
}

/// Gates whose tied sources are constants.
struct Tied<'a, G, R> {
    gates: &'a G,
    roles: &'a R,
}

impl<G: Gates, R: Fn(usize) -> SourceRole> Gates for Tied<'_, G, R> {
    fn gate(&self, net: usize) -> Option<NumberedGate> {
        let constant = |value: bool| NumberedGate {
            function: Function::new(0, |_| value),
            inputs: Vec::new(),
        };
        self.gates.gate(net).or_else(|| (self.roles)(net).tie.map(constant))
    }
}

/// A source whose pulses `root` may be meant to get, with the ties or without them.
pub fn pulse_source(
    gates: &impl Gates,
    root: usize,
    roles: impl Fn(usize) -> SourceRole,
) -> Result<Option<usize>, BddTooLarge> {
    let mut counter = EdgeCounter::default();
    let source = counter.pulse_source(gates, root, &roles)?;
    if source.is_some() || counter.sources.iter().all(|&net| roles(net).tie.is_none()) {
        return Ok(source);
    }
    EdgeCounter::default().pulse_source(&Tied { gates, roles: &roles }, root, &roles)
}
