//! Why a cell's output holds on a pattern, if it does: a three-valued evaluation of its devices.
//!
//! Every net starts unknown, and a transistor with an unknown gate *may* conduct. A net gets a
//! value only once no path can open from it to the other rail. That holds for any sizes and any
//! timing.
//!
//! Unlike `switch`, this works on the devices of the deck, with their leaks and junctions.

use super::row_pattern;
use super::switch::WIRE_OHM;
use crate::logic::Trit;
use crate::tech::devices::catalogue::Device;
use crate::tech::model::Polarity;
use crate::tech::read::ElementKind;
use std::fmt;

/// Supply wiring up to this resistance is part of the rail: a weak transistor has twenty times
/// more.
const RAIL_OHM: f64 = 500.0;
/// A resistor from here on leaks less than a transistor that is off.
const OPEN_OHM: f64 = 1e9;

/// From best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Structure {
    /// A sure path to the right rail, and no possible one to the wrong rail.
    Driven,
    /// No possible path to the wrong rail, but no sure one to the right rail.
    Unopposed,
    /// A possible path to the wrong rail, or feedback that evaluation cannot settle.
    Racing,
}

impl fmt::Display for Structure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Structure::Driven => "driven",
            Structure::Unopposed => "unopposed",
            Structure::Racing => "racing",
        })
    }
}

#[derive(Clone, Copy, Debug)]
enum Conduction {
    Channel {
        polarity: Polarity,
        gate: usize,
    },
    Wire,
    /// A resistor too large to count on, and too small to ignore.
    Leak,
    /// From its first end, the anode, to its second.
    Junction,
}

#[derive(Clone, Copy, Debug)]
struct ChannelLink {
    conduction: Conduction,
    ends: [usize; 2],
}

/// Which links a path may take.
#[derive(Clone, Copy, PartialEq)]
enum PathRule {
    Possible,
    Sure,
    /// Sure, and all the way to the rail: an NMOS passes a high level only to within a threshold.
    Full,
}

/// A value for each node; `None` where it may be anything.
pub type NodeLevels = Vec<Option<bool>>;

/// The devices of a cell's deck as a graph. Nodes are those of the cell.
#[derive(Clone, Debug)]
pub struct Topology {
    links: Vec<ChannelLink>,
    /// For each node, the links that end on it.
    touching: Vec<Vec<usize>>,
    /// The nodes that belong to a rail. M where the two are shorted.
    rails: Vec<Option<Trit>>,
    inputs: Vec<usize>,
    /// The settled nodes on each Boolean input, the first pin changing fastest.
    rows: Vec<NodeLevels>,
}

impl Topology {
    /// `rails` says for each node whether it is the supply or ground.
    pub fn new(devices: &[Device], rails: &[Option<bool>], inputs: Vec<usize>) -> Topology {
        let links: Vec<ChannelLink> = devices.iter().flat_map(links).collect();
        let mut touching = vec![Vec::new(); rails.len()];
        for (index, link) in links.iter().enumerate() {
            for end in link.ends {
                touching[end].push(index);
            }
        }
        let rails = wired_to_rails(devices, rails);
        let mut topology = Topology { links, touching, rails, inputs, rows: Vec::new() };
        let arity = topology.inputs.len();
        topology.rows = (0..1_usize << arity)
            .map(|row| row_pattern(row, arity))
            .map(|pattern| topology.evaluate(&pattern, PathRule::Sure, &[]))
            .collect();
        topology
    }

    /// The nodes that `pattern` drives, given only others that it drives.
    pub fn driven(&self, pattern: &[Trit]) -> NodeLevels {
        self.evaluate(pattern, PathRule::Full, &[])
    }

    /// Those, and the nodes that can at worst be left floating at their value.
    pub fn unopposed(&self, pattern: &[Trit]) -> NodeLevels {
        let fits = |row: usize| {
            pattern.iter().enumerate().all(|(pin, trit)| trit.covers((row >> pin & 1 == 1).into()))
        };
        let rows = self.rows.iter().enumerate().filter(|(row, _)| fits(*row));
        let agreed = rows.map(|(_, levels)| levels.clone()).reduce(|one, other| {
            one.into_iter().zip(other).map(|(a, b)| a.filter(|_| a == b)).collect()
        });
        self.evaluate(pattern, PathRule::Sure, &agreed.unwrap_or_default())
    }

    /// The unknown gates of the transistors that can join `node` to the rail opposite `value`.
    pub fn racing_gates(&self, pattern: &[Trit], node: usize, value: bool) -> Vec<usize> {
        let sources = self.sources(pattern);
        let levels = self.unopposed(pattern);
        let mut start = vec![None; sources.len()];
        start[node] = Some(Trit::from(value));
        let near = self.reach(&start, &sources, &levels, value, PathRule::Possible);
        let wrong = self.reach(&sources, &sources, &levels, !value, PathRule::Possible);
        let between = |end: &usize| {
            sources[*end].map_or(near[*end] && wrong[*end], |trit| trit.covers((!value).into()))
        };
        let on_path = self.links.iter().filter(|link| {
            link.ends.iter().all(between) && link.ends.iter().any(|&end| sources[end].is_none())
        });
        let gates = on_path.filter_map(|link| match link.conduction {
            Conduction::Channel { gate, .. } => levels[gate].is_none().then_some(gate),
            _ => None,
        });
        gates.collect()
    }

    fn sources(&self, pattern: &[Trit]) -> Vec<Option<Trit>> {
        let mut sources = self.rails.clone();
        for (&node, &trit) in self.inputs.iter().zip(pattern) {
            sources[node] = Some(trit);
        }
        sources
    }

    /// An unopposed node takes a value if a `needed` path gives it, or if it is `charged` to it.
    fn evaluate(&self, pattern: &[Trit], needed: PathRule, charged: &[Option<bool>]) -> NodeLevels {
        let sources = self.sources(pattern);
        let mut levels: NodeLevels = sources.iter().map(|source| (*source)?.stable()).collect();
        loop {
            let reach = |rule: PathRule| {
                [false, true].map(|value| self.reach(&sources, &sources, &levels, value, rule))
            };
            let possible = reach(PathRule::Possible);
            let held = reach(needed);
            let takes = |node: usize, value: bool| {
                !possible[usize::from(!value)][node]
                    && (held[usize::from(value)][node] || charged.get(node) == Some(&Some(value)))
            };
            let settle = |node: usize| [false, true].into_iter().find(|&value| takes(node, value));
            let next: NodeLevels =
                (0..levels.len()).map(|at| levels[at].or_else(|| settle(at))).collect();
            if next == levels {
                return levels;
            }
            levels = next;
        }
    }

    /// The nodes that `value` gets to from `start`, without passing through any of the `sources`.
    fn reach(
        &self,
        start: &[Option<Trit>],
        sources: &[Option<Trit>],
        levels: &NodeLevels,
        value: bool,
        rule: PathRule,
    ) -> Vec<bool> {
        let gives =
            |trit: Trit| trit == value.into() || (rule, trit) == (PathRule::Possible, Trit::M);
        let mut reached: Vec<bool> = start.iter().map(|source| source.is_some_and(gives)).collect();
        let mut front: Vec<usize> = (0..reached.len()).filter(|&node| reached[node]).collect();
        while let Some(node) = front.pop() {
            for link in self.touching[node].iter().map(|&index| &self.links[index]) {
                let from_anode = link.ends[0] == node;
                let passes = match link.conduction {
                    Conduction::Wire => true,
                    Conduction::Leak => rule == PathRule::Possible,
                    Conduction::Junction => rule == PathRule::Possible && from_anode == value,
                    Conduction::Channel { polarity, gate } => {
                        let on = levels[gate].map(|high| high == (polarity == Polarity::N));
                        on.unwrap_or(rule == PathRule::Possible)
                            && (rule != PathRule::Full || polarity == Polarity::pulling_to(value))
                    }
                };
                let next = link.ends[usize::from(from_anode)];
                if passes && !reached[next] && sources[next].is_none() {
                    reached[next] = true;
                    front.push(next);
                }
            }
        }
        reached
    }
}

fn ohms(resistor: &Device) -> f64 {
    resistor.values["r"].abs() / resistor.values["m"]
}

fn links(device: &Device) -> Vec<ChannelLink> {
    let link = |conduction: Conduction, from: usize, to: usize| ChannelLink {
        conduction,
        ends: [device.nodes[from], device.nodes[to]],
    };
    match (device.kind, device.model.as_ref().and_then(|model| model.polarity)) {
        (ElementKind::Transistor, Some(polarity)) => {
            // The junctions matter only where a bulk is not on its rail.
            let junction = |end: usize| match polarity {
                Polarity::N => link(Conduction::Junction, 3, end),
                Polarity::P => link(Conduction::Junction, end, 3),
            };
            let channel = Conduction::Channel { polarity, gate: device.nodes[1] };
            vec![link(channel, 0, 2), junction(0), junction(2)]
        }
        (ElementKind::Resistor, _) if ohms(device) < WIRE_OHM => vec![link(Conduction::Wire, 0, 1)],
        (ElementKind::Resistor, _) if ohms(device) < OPEN_OHM => vec![link(Conduction::Leak, 0, 1)],
        (ElementKind::Diode, _) => vec![link(Conduction::Junction, 0, 1)],
        _ => Vec::new(),
    }
}

/// The rails, and all that lies within [`RAIL_OHM`] of one.
fn wired_to_rails(devices: &[Device], rails: &[Option<bool>]) -> Vec<Option<Trit>> {
    let near = |value: bool| {
        let start = |rail: &Option<bool>| if *rail == Some(value) { 0.0 } else { RAIL_OHM };
        let mut distances: Vec<f64> = rails.iter().map(start).collect();
        let mut shortened = true;
        while shortened {
            shortened = false;
            for resistor in devices.iter().filter(|device| device.kind == ElementKind::Resistor) {
                for [from, to] in [[0, 1], [1, 0]].map(|ends| ends.map(|end| resistor.nodes[end])) {
                    if rails[to].is_none() && distances[from] + ohms(resistor) < distances[to] {
                        distances[to] = distances[from] + ohms(resistor);
                        shortened = true;
                    }
                }
            }
        }
        distances.into_iter().map(move |distance| (distance < RAIL_OHM).then_some(value.into()))
    };
    let both = near(false).zip(near(true));
    both.map(|(low, high)| low.into_iter().chain(high).reduce(Trit::superpose)).collect()
}
