//! Switch-level simulation: each transistor is on, off, or may be either.
//!
//! This finds what a cell computes and stores, from the transistors as they are drawn. Whether an
//! output is safe under a metastable input is for `structure`, which also counts leaks and
//! junctions.

use crate::logic::Trit;
use crate::tech::model::Polarity;
use crate::tech::read::{ElementKind, Schematic};

/// A smaller resistor is wiring. A larger one is weaker than a transistor, and counts as open.
pub const WIRE_OHM: f64 = 1e4;
/// A signal passes one stage a round, and no cell is this deep.
pub const MAX_ROUNDS: usize = 32;

/// A transistor between nets, as the cell draws it.
#[derive(Clone, Debug)]
pub struct Switch {
    pub polarity: Polarity,
    pub gate: usize,
    pub channel: [usize; 2],
    pub bulk: usize,
    /// Of all its parallel copies together.
    pub width_m: f64,
    pub length_m: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RailNet {
    pub net: usize,
    /// The supply if true, else ground.
    pub high: bool,
}

/// A cell's transistors. A net is a set of nodes that wires join.
#[derive(Clone, Debug)]
pub struct SwitchNetwork {
    /// For each node of the schematic.
    pub net_of: Vec<usize>,
    pub switches: Vec<Switch>,
    /// For each net, the switches whose channel ends on it.
    touching: Vec<Vec<usize>>,
    pub rails: Vec<RailNet>,
    pub inputs: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SwitchLevel {
    Driven(bool),
    Floating,
    /// Connected to both rails.
    Fighting,
    Unknown,
}

/// For each of `count` items, the number of the group that `links` put it in, by union-find.
fn groups(count: usize, links: impl Iterator<Item = [usize; 2]>) -> Vec<usize> {
    let mut parent: Vec<usize> = (0..count).collect();
    let root = |parent: &mut [usize], mut item: usize| {
        while parent[item] != item {
            parent[item] = parent[parent[item]];
            item = parent[item];
        }
        item
    };
    for link in links {
        let [a, b] = link.map(|item| root(&mut parent, item));
        parent[a.max(b)] = a.min(b);
    }
    let mut numbers = Vec::new();
    let mut next = 0;
    for item in 0..count {
        if parent[item] == item {
            numbers.push(next);
            next += 1;
        } else {
            numbers.push(numbers[parent[item]]);
        }
    }
    numbers
}

impl SwitchNetwork {
    /// `polarities` has one entry for each transistor of `flat`. Rails and inputs start empty.
    pub fn new(flat: &Schematic, polarities: &[Polarity]) -> SwitchNetwork {
        let of =
            |kind: ElementKind| flat.elements.iter().filter(move |element| element.kind == kind);
        let wires = of(ElementKind::Resistor).filter(|wire| wire.values["r"] < WIRE_OHM);
        let net_of = groups(flat.node_count, wires.map(|wire| [wire.nodes[0], wire.nodes[1]]));
        let mut touching = vec![Vec::new(); net_of.iter().max().map_or(0, |last| last + 1)];
        let mut switches = Vec::new();
        for (element, &polarity) in of(ElementKind::Transistor).zip(polarities) {
            let [drain, gate, source, bulk] = [0, 1, 2, 3].map(|at| net_of[element.nodes[at]]);
            touching[drain].push(switches.len());
            touching[source].push(switches.len());
            let width_m = element.values["w"] * element.values["m"];
            let length_m = element.values["l"];
            switches.push(Switch {
                polarity,
                gate,
                channel: [drain, source],
                bulk,
                width_m,
                length_m,
            });
        }
        SwitchNetwork { net_of, switches, touching, rails: Vec::new(), inputs: Vec::new() }
    }

    pub fn is_rail(&self, net: usize) -> bool {
        self.rails.iter().any(|rail| rail.net == net)
    }

    pub fn is_gate(&self, net: usize) -> bool {
        self.switches.iter().any(|switch| switch.gate == net)
    }

    pub fn is_bulk(&self, net: usize, polarity: Polarity) -> bool {
        self.switches.iter().any(|switch| switch.bulk == net && switch.polarity == polarity)
    }

    /// The switches whose drain or source is `net`.
    pub fn channels_at(&self, net: usize) -> impl Iterator<Item = &Switch> {
        self.touching[net].iter().map(|&index| &self.switches[index])
    }

    /// Whether `net` is the drain or source of a transistor of this polarity.
    pub fn has_channel(&self, net: usize, polarity: Polarity) -> bool {
        self.channels_at(net).any(|switch| switch.polarity == polarity)
    }

    /// The nets that the `high` or the low rail reaches through the switches that `conduct`.
    fn reach(&self, high: bool, conducts: impl Fn(&Switch) -> bool) -> Vec<bool> {
        let mut reached = vec![false; self.touching.len()];
        let mut front: Vec<usize> =
            self.rails.iter().filter(|rail| rail.high == high).map(|rail| rail.net).collect();
        while let Some(net) = front.pop() {
            let conducting = self.channels_at(net).filter(|switch| conducts(switch));
            for next in conducting.flat_map(|switch| switch.channel) {
                if !reached[next] && !self.is_rail(next) {
                    reached[next] = true;
                    front.push(next);
                }
            }
        }
        reached
    }

    /// What the switches make of each net, when their gates have these `values`.
    pub fn levels(&self, values: &[Option<bool>], unknown_conducts: bool) -> Vec<SwitchLevel> {
        let reach =
            |high: bool, unknown: bool| self.reach(high, |s| s.is_on(values).unwrap_or(unknown));
        let [low, high] = [false, true].map(|rail| reach(rail, false));
        let [maybe_low, maybe_high] = [false, true].map(|rail| reach(rail, unknown_conducts));
        let level = |net: usize| match (low[net], high[net], maybe_low[net], maybe_high[net]) {
            (true, true, _, _) => SwitchLevel::Fighting,
            (true, _, _, false) => SwitchLevel::Driven(false),
            (_, true, false, _) => SwitchLevel::Driven(true),
            (_, _, false, false) => SwitchLevel::Floating,
            _ => SwitchLevel::Unknown,
        };
        (0..values.len()).map(level).collect()
    }

    /// The value of each net that is a rail or a stable input.
    pub fn fixed(&self, pattern: &[Trit]) -> Vec<Option<bool>> {
        self.with_sources(vec![None; self.touching.len()], pattern)
    }

    /// `values`, with those of the rails and the inputs in place.
    fn with_sources(&self, mut values: Vec<Option<bool>>, pattern: &[Trit]) -> Vec<Option<bool>> {
        for rail in &self.rails {
            values[rail.net] = Some(rail.high);
        }
        for (&net, trit) in self.inputs.iter().zip(pattern) {
            values[net] = trit.stable();
        }
        values
    }

    /// Gives each net that is not yet among `values` the level of the first path that reaches it.
    pub fn propagate(
        &self,
        mut values: Vec<Option<bool>>,
        unknown_conducts: bool,
    ) -> Vec<Option<bool>> {
        for _ in 0..MAX_ROUNDS {
            let found = values.iter().zip(self.levels(&values, unknown_conducts));
            let next: Vec<Option<bool>> = found.map(|(old, level)| old.or(level.value())).collect();
            if next == values {
                break;
            }
            values = next;
        }
        values
    }

    /// The level of each net that is no rail or input, starting from no stored state.
    ///
    /// First a net takes the value of the first path that reaches it, which lets a transmission
    /// gate settle that depends on its own input. Then every value in doubt is withdrawn.
    pub fn settle(&self, pattern: &[Trit]) -> Vec<SwitchLevel> {
        let fixed = self.fixed(pattern);
        let mut values = self.propagate(fixed.clone(), false);
        for _ in 0..MAX_ROUNDS {
            let levels = self.levels(&values, true);
            let kept =
                |net: usize| values[net].filter(|&old| levels[net] == SwitchLevel::Driven(old));
            let next: Vec<Option<bool>> =
                (0..values.len()).map(|net| fixed[net].or(kept(net))).collect();
            if next == values {
                return levels;
            }
            values = next;
        }
        vec![SwitchLevel::Unknown; values.len()]
    }

    /// The nets that go all the way to a rail. An NMOS passes a high level, and a PMOS a low
    /// one, only to within a threshold.
    pub fn at_rails(&self, pattern: &[Trit]) -> Vec<Option<bool>> {
        let driven: Vec<Option<bool>> =
            self.settle(pattern).into_iter().map(SwitchLevel::value).collect();
        let values = self.with_sources(driven.clone(), pattern);
        let full = [false, true].map(|high| {
            self.reach(high, |switch| {
                switch.polarity == Polarity::pulling_to(high) && switch.is_on(&values) == Some(true)
            })
        });
        (0..driven.len())
            .map(|net| driven[net].filter(|&high| full[usize::from(high)][net]))
            .collect()
    }

    /// Whether stages, the groups of nets that channels join, drive each other in a loop.
    pub fn has_feedback(&self) -> bool {
        let channels = self.switches.iter().map(|switch| switch.channel);
        let inner = channels.filter(|ends| !ends.iter().any(|&net| self.is_rail(net)));
        let stage = groups(self.touching.len(), inner);
        let mut edges = Vec::new();
        for switch in &self.switches {
            let driven = switch.channel.into_iter().find(|&net| !self.is_rail(net));
            edges.extend(driven.map(|net| (stage[switch.gate], stage[net])));
        }
        edges.retain(|(from, to)| from != to);
        // Edges from stages that nothing drives lie on no loop.
        loop {
            let mut is_driven = vec![false; stage.len()];
            for &(_, to) in &edges {
                is_driven[to] = true;
            }
            let before = edges.len();
            edges.retain(|&(from, _)| is_driven[from]);
            if edges.len() == before {
                return before > 0;
            }
        }
    }

    /// How strongly `net` is driven, as W/L: the most that one gate net switches onto it, summed
    /// over both polarities.
    pub fn drive(&self, net: usize) -> f64 {
        let touching = || self.channels_at(net);
        let with_fingers = |one: &Switch| -> f64 {
            let fingers = touching().filter(|s| (s.gate, s.polarity) == (one.gate, one.polarity));
            fingers.map(|finger| finger.width_m / finger.length_m).sum()
        };
        let strongest = |polarity: Polarity| {
            touching().filter(|s| s.polarity == polarity).map(with_fingers).fold(0.0, f64::max)
        };
        strongest(Polarity::N) + strongest(Polarity::P)
    }
}

impl Switch {
    fn is_on(&self, values: &[Option<bool>]) -> Option<bool> {
        values[self.gate].map(|high| high == (self.polarity == Polarity::N))
    }
}

impl SwitchLevel {
    pub fn value(self) -> Option<bool> {
        if let SwitchLevel::Driven(high) = self { Some(high) } else { None }
    }
}
