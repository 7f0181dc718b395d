//! Compares a repaired chip with its original: the paths to each endpoint, and the edges of those
//! that count them.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};

use super::edges::{BddTooLarge, EdgeCounter, Gates, NumberedGate, SourceRole, pulse_source};
use super::protection::{Keep, Protection};
use super::reason::{EndpointReasons, UnrepairedReason};
use super::supplies::{Supplies, has_domains};
use crate::constraints::NamedObjects;
use crate::logic::Function;
use crate::netlist::{ByGate, Chip, Endpoint, Net, Wire};
use crate::proof::{Correspondence, Problem};
use crate::tech::{Duty, Technology};

/// Where paths start, or what they must keep passing.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Landmark {
    /// As the original numbers it.
    Source(Net),
    /// A cell, by the net that it drives in the original.
    Cell(Net),
    Wire(String),
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct HarmNode {
    /// `None` for a source.
    function: Option<Function>,
    inputs: Vec<usize>,
    landmark: Option<Landmark>,
    is_delay: bool,
}

/// The logic of both chips. What is built alike is one node.
struct MergedLogic<'a> {
    original: &'a Chip,
    protection: &'a Protection,
    nodes: Vec<HarmNode>,
    known: FxHashMap<HarmNode, usize>,
    /// The pairs that are known to have the same paths.
    cleared: FxHashSet<NodePair>,
}

/// A node of the original, and what stands for it in the repaired chip.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct NodePair {
    old: usize,
    new: usize,
}

/// A landmark that a path from a node meets first.
struct FirstLandmark {
    node: usize,
    /// The fewest delay cells on a path to it.
    delays: usize,
}

/// By the endpoints of the original.
#[derive(Default)]
pub struct HarmComparison {
    pub changed: BTreeSet<usize>,
    pub harmed: EndpointReasons,
}

impl Gates for MergedLogic<'_> {
    fn gate(&self, net: usize) -> Option<NumberedGate> {
        let node = &self.nodes[net];
        Some(NumberedGate { function: node.function?, inputs: node.inputs.clone() })
    }
}

impl MergedLogic<'_> {
    fn intern(&mut self, node: HarmNode) -> usize {
        *self.known.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.nodes.len() - 1
        })
    }

    /// `node` as it arrives on `wire`, past the `named` wires before that.
    fn along(
        &mut self,
        chip: &Chip,
        named: &HashSet<&str>,
        wire: Option<Wire>,
        node: usize,
    ) -> usize {
        if named.is_empty() {
            return node;
        }
        let upstream = std::iter::successors(wire, |&wire| chip.wires[wire].feeder);
        let mut names: Vec<&str> = upstream.map(|wire| &*chip.wires[wire].name).collect();
        names.retain(|name| named.contains(name));
        names.dedup();
        names.into_iter().rev().fold(node, |node, name| {
            let function = Function::new(1, |pins| pins[0]);
            let landmark = Landmark::Wire(name.into());
            self.intern(HarmNode {
                function: Some(function),
                inputs: vec![node],
                landmark: Some(landmark),
                is_delay: false,
            })
        })
    }

    /// Returns the node of each endpoint. `sources` are those of the original.
    fn add(
        &mut self,
        chip: &Chip,
        named: &NamedObjects,
        sources: &[Net],
        tech: &Technology,
    ) -> Vec<usize> {
        let kept = self.protection.kept.keys();
        let kept: HashMap<String, Net> =
            kept.map(|&net| (self.original.net_name(net), net)).collect();
        let wires: HashSet<&str> =
            named.wires.iter().map(|&wire| &*chip.wires[wire].name).collect();
        let is_delay = chip.logic.kinds.iter().map(|kind| {
            kind.pins.len() == 1 && kind.function.at(1) && tech.duty(&kind.name) == Duty::Delay
        });
        let is_delay: Vec<bool> = is_delay.collect();
        let mut nodes: Vec<usize> = Vec::new();
        for &source in sources {
            let landmark = Some(Landmark::Source(source));
            nodes.push(self.intern(HarmNode {
                function: None,
                inputs: Vec::new(),
                landmark,
                is_delay: false,
            }));
        }
        for (gate, origin) in chip.logic.gates.iter().zip(&chip.origins) {
            let pins = gate.inputs.iter().enumerate();
            let inputs = pins.map(|(pin, &net)| {
                self.along(chip, &wires, origin.inputs.get(pin).copied(), nodes[net])
            });
            let node = HarmNode {
                inputs: inputs.collect(),
                function: Some(chip.logic.kinds[gate.kind].function),
                landmark: gate
                    .name
                    .as_ref()
                    .and_then(|name| kept.get(name))
                    .map(|&net| Landmark::Cell(net)),
                is_delay: is_delay[gate.kind],
            };
            nodes.push(self.intern(node));
        }
        let wire = |at: usize| named.endpoint_wires.get(at).copied().flatten();
        let endpoints = chip.endpoints.iter().enumerate();
        endpoints
            .map(|(at, endpoint)| self.along(chip, &wires, wire(at), nodes[endpoint.net]))
            .collect()
    }

    fn landmarks_before(&self, start: usize) -> BTreeMap<&Landmark, FirstLandmark> {
        let mut found = BTreeMap::new();
        let mut seen = FxHashSet::default();
        let mut ahead = VecDeque::from([FirstLandmark { node: start, delays: 0 }]);
        while let Some(met) = ahead.pop_front() {
            let HarmNode { inputs, landmark, is_delay, .. } = &self.nodes[met.node];
            match landmark {
                _ if !seen.insert(met.node) => {}
                Some(landmark) => _ = found.entry(landmark).or_insert(met),
                None if *is_delay => {
                    ahead.push_back(FirstLandmark { node: inputs[0], delays: met.delays + 1 })
                }
                None => {
                    for &node in inputs {
                        ahead.push_front(FirstLandmark { node, ..met });
                    }
                }
            }
        }
        found
    }

    fn name(&self, landmark: &Landmark) -> String {
        match landmark {
            Landmark::Source(net) => self.original.net_name(*net),
            Landmark::Cell(net) => {
                self.original.gate_name(self.original.logic.driver(*net).expect("a gate"))
            }
            Landmark::Wire(name) => name.clone(),
        }
    }

    /// Each kept cell and named wire stays between the same others, no source gets a new path, and
    /// no path loses a delay cell.
    fn keeps_paths(&mut self, start: NodePair) -> Result<(), UnrepairedReason> {
        let mut ahead = vec![start];
        let mut seen = FxHashSet::default();
        while let Some(pair @ NodePair { old, new }) = ahead.pop() {
            if old == new || self.cleared.contains(&pair) || !seen.insert(pair) {
                continue;
            }
            let before = self.landmarks_before(old);
            let after = self.landmarks_before(new);
            for (&landmark, was) in &before {
                let bypass =
                    |keep: Keep| Err(UnrepairedReason::Bypass { name: self.name(landmark), keep });
                match (after.get(landmark), landmark) {
                    (None, Landmark::Source(_)) => {}
                    (None, Landmark::Cell(net)) => return bypass(self.protection.kept[net]),
                    (None, Landmark::Wire(_)) => return bypass(Keep::Constrained),
                    (Some(is), _) if is.delays < was.delays => return bypass(Keep::DelayCell),
                    (Some(is), _) => {
                        let [was, is] = [was, is].map(|met| &self.nodes[met.node]);
                        if was.function != is.function {
                            return bypass(Keep::Constrained);
                        }
                        let inputs = was.inputs.iter().zip(&is.inputs);
                        ahead.extend(inputs.map(|(&old, &new)| NodePair { old, new }));
                    }
                }
            }
            if let Some(landmark) = after.keys().find(|&it| !before.contains_key(it)) {
                return Err(UnrepairedReason::NewPath { from: self.name(landmark) });
            }
        }
        self.cleared.extend(seen);
        Ok(())
    }

    /// The two nodes before the buffers and inverters that both have.
    fn unbuffered(&self, mut pair: NodePair) -> NodePair {
        while let (&[old], &[new]) =
            (&self.nodes[pair.old].inputs[..], &self.nodes[pair.new].inputs[..])
            && self.nodes[pair.old].function == self.nodes[pair.new].function
        {
            pair = NodePair { old, new };
        }
        pair
    }

    /// Whether the new node can make more edges than the old one, or loses pulses that are meant.
    fn edge_harm(
        &self,
        NodePair { old, new }: NodePair,
    ) -> Result<Option<UnrepairedReason>, BddTooLarge> {
        let mut counter = EdgeCounter::default();
        let before = counter.count(self, old)?;
        let after = counter.count(self, new)?;
        if before == after {
            return Ok(None);
        } else if !counter.is_no_worse(after, before)? {
            return Ok(Some(UnrepairedReason::MoreEdges));
        }
        let role = |node: usize| match self.nodes[node].landmark {
            Some(Landmark::Source(net)) => self.protection.roles[net],
            _ => SourceRole::default(),
        };
        let source = pulse_source(self, old, role)?.and_then(|it| self.nodes[it].landmark.as_ref());
        Ok(source.map(|source| UnrepairedReason::Pulses { source: self.name(source) }))
    }
}

/// The sources with a path to `root` that no constant blocks.
fn live_sources(chip: &Chip, live: &ByGate<Vec<Net>>, root: Net) -> BTreeSet<Net> {
    let mut ahead = vec![root];
    let mut seen = FxHashSet::from_iter([root]);
    while let Some(net) = ahead.pop() {
        let inputs = chip.logic.driver(net).into_iter().flat_map(|gate| &live[gate]);
        ahead.extend(inputs.filter(|&&input| seen.insert(input)));
    }
    seen.into_iter().filter(|&net| chip.logic.driver(net).is_none()).collect()
}

/// A timing tool ignores the paths that constants block, so these must stay blocked.
fn unblocked_paths(
    before: &Problem,
    after: &Problem,
    pairs: &Correspondence,
    changed: &BTreeSet<usize>,
) -> EndpointReasons {
    let [Some(old), Some(new)] = [before, after].map(|it| it.constraints.live_inputs(&it.chip))
    else {
        return EndpointReasons::new();
    };
    let unblocked = |(endpoint, &original): (&Endpoint, &usize)| {
        let had = live_sources(&before.chip, &old, before.chip.endpoints[original].net);
        let has = live_sources(&after.chip, &new, endpoint.net).into_iter();
        let source = has.map(|net| pairs.sources[net]).find(|net| !had.contains(net))?;
        Some((original, UnrepairedReason::NewPath { from: before.chip.net_name(source) }))
    };
    let endpoints = after.chip.endpoints.iter().zip(&pairs.endpoints);
    endpoints.filter(|(_, original)| changed.contains(original)).filter_map(unblocked).collect()
}

/// The endpoints whose paths cross a border between power domains that they did not.
fn new_borders(before: &Chip, after: &Chip, pairs: &Correspondence) -> EndpointReasons {
    if !has_domains(before) {
        return EndpointReasons::new();
    }
    let [old, new] = [before, after].map(Supplies::new);
    let crosses = |&(endpoint, original): &(&Endpoint, &usize)| {
        !new.borders(endpoint.net).is_subset(&old.borders(before.endpoints[*original].net))
    };
    let endpoints = after.endpoints.iter().zip(&pairs.endpoints);
    endpoints
        .filter(crosses)
        .map(|(_, &original)| (original, UnrepairedReason::OtherRails))
        .collect()
}

/// The error names an object that the constraints match in only one of the two.
pub fn compare(
    before: &Problem,
    after: &Problem,
    pairs: &Correspondence,
    protection: &Protection,
    tech: &Technology,
) -> Result<HarmComparison, String> {
    let named = after.constraints.named_objects(&after.chip);
    if let Some(name) = named.names.symmetric_difference(&protection.named.names).next() {
        return Err(name.clone());
    }
    let mut merged = MergedLogic {
        original: &before.chip,
        protection,
        nodes: Vec::new(),
        known: FxHashMap::default(),
        cleared: FxHashSet::default(),
    };
    let sources: Vec<Net> = Net::first(pairs.sources.len()).collect();
    let old = merged.add(&before.chip, &protection.named, &sources, tech);
    let new = merged.add(&after.chip, &named, &pairs.sources, tech);
    let mut comparison = HarmComparison::default();
    let mut edge_harms: HashMap<NodePair, Option<UnrepairedReason>> = HashMap::new();
    for (&endpoint, new) in pairs.endpoints.iter().zip(new) {
        let pair = NodePair { old: old[endpoint], new };
        if pair.old == pair.new {
            continue;
        }
        comparison.changed.insert(endpoint);
        let mut harm = merged.keeps_paths(pair).err();
        if harm.is_none() && protection.counts_edges[endpoint] {
            let judge = |&pair: &NodePair| {
                merged.edge_harm(pair).unwrap_or(Some(UnrepairedReason::TooLarge))
            };
            harm = edge_harms.entry(merged.unbuffered(pair)).or_insert_with_key(judge).clone();
        }
        if let Some(reason) = harm {
            comparison.harmed.insert(endpoint, reason);
        }
    }
    comparison.harmed.extend(unblocked_paths(before, after, pairs, &comparison.changed));
    comparison.harmed.extend(new_borders(&before.chip, &after.chip, pairs));
    Ok(comparison)
}
