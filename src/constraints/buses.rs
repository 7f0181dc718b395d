//! Which tri-state buses are timed like any logic.
//!
//! The logic is cut at a bus, so a path through it comes in two halves. The inputs of its drivers
//! take on the clocks and the exceptions of all the endpoints behind it. The first half is then
//! timed only where the whole path is.

use std::collections::{BTreeMap, BTreeSet};

use super::clock_tree::ClockTree;
use super::domains::Domain;
use super::point::Point;
use crate::netlist::{Body, Chip, Direction, Net, Purpose};

/// What is asked of a net by the endpoints behind it.
#[derive(Clone, Default)]
pub struct NetDemand {
    pub domains: BTreeSet<Domain>,
    /// The false paths that end there, by their index.
    pub false_paths: BTreeSet<usize>,
}

#[derive(Default)]
pub struct TimedBuses {
    /// A domain that samples each bus.
    pub launches: BTreeMap<Net, Domain>,
    /// For the inputs of their drivers, by endpoint.
    pub demands: BTreeMap<usize, NetDemand>,
}

struct InputBus {
    /// The inputs of its drivers, by endpoint.
    inputs: Vec<usize>,
    /// `None` if it is read at any time.
    demand: Option<NetDemand>,
    /// How many of the endpoints that it feeds have not added theirs yet.
    waiting: usize,
}

fn merge(demand: &mut Option<NetDemand>, other: Option<&NetDemand>) {
    match (demand.as_mut(), other) {
        (Some(demand), Some(other)) => {
            demand.domains.extend(&other.domains);
            demand.false_paths.extend(&other.false_paths);
        }
        _ => *demand = None,
    }
}

/// The nets that only tri-state drivers drive, and on which no constraint sits.
fn internal_buses(tree: &ClockTree) -> BTreeMap<Net, InputBus> {
    let chip = tree.chip;
    let mut buses: BTreeMap<Net, InputBus> = BTreeMap::new();
    for (at, endpoint) in chip.endpoints.iter().enumerate() {
        let driver =
            endpoint.instance.filter(|&it| chip.instances[it].master.body == Body::TriState);
        for net in driver.into_iter().flat_map(|driver| chip.sources_of(driver)) {
            let new =
                || InputBus { inputs: Vec::new(), demand: Some(NetDemand::default()), waiting: 0 };
            buses.entry(net).or_insert_with(new).inputs.push(at);
        }
    }
    let inouts = chip.ports.iter().filter(|it| it.direction == Direction::Inout);
    let mut shared: Vec<_> = inouts.flat_map(|it| it.port.nets.iter().copied()).collect();
    for instance in chip.instances.iter().filter(|_| !buses.is_empty()) {
        let is_pad = instance.master.pins.iter().any(|pin| pin.purpose == Purpose::Inout);
        if instance.master.body == Body::BlackBox || is_pad {
            let drivers = instance
                .terminals
                .iter()
                .filter(|it| matches!(it.purpose, Purpose::Output | Purpose::Inout));
            shared.extend(drivers.map(|terminal| terminal.wire));
        }
    }
    for net in shared.into_iter().filter_map(|wire| chip.wires[wire].net) {
        buses.remove(&net);
    }
    buses.retain(|&net, _| tree.site_of_source(net).is_none() && !tree.is_loose(net));
    buses
}

/// For each net, whether it is among `nets` or fed by one of those.
fn fed_by(chip: &Chip, nets: impl IntoIterator<Item = Net>) -> Vec<bool> {
    let mut is_fed = vec![false; chip.logic.net_count()];
    nets.into_iter().for_each(|net| is_fed[net] = true);
    for (id, gate) in chip.logic.gates.iter_enumerated() {
        is_fed[chip.logic.net_of(id)] |= gate.inputs.iter().any(|&net| is_fed[net]);
    }
    is_fed
}

/// The buses that feed `end`. `is_behind_bus` spares the search all other logic.
fn buses_before(chip: &Chip, end: Net, is_behind_bus: &[bool]) -> Vec<Net> {
    let mut ahead = vec![end];
    let mut seen = BTreeSet::new();
    while let Some(net) = ahead.pop() {
        if is_behind_bus[net] && seen.insert(net) {
            ahead.extend(
                chip.logic.driver(net).iter().flat_map(|&gate| &chip.logic.gates[gate].inputs),
            );
        }
    }
    seen.into_iter().filter(|&net| chip.logic.driver(net).is_none()).collect()
}

/// The nets behind a point at which a constraint may take part of a path out of timing. Such a
/// path is not followed across a bus.
fn behind_exceptions(tree: &ClockTree) -> Vec<bool> {
    let through = tree.sdc.false_paths.iter().flat_map(|path| &path.through).flatten();
    let points = through.chain(&tree.sdc.disabled).copied().chain(tree.defined_points());
    fed_by(tree.chip, points.filter_map(|point: Point| point.net(tree.chip)))
}

impl TimedBuses {
    /// `samplers` gives the domains that sample an endpoint, or `None` if it is read at any time.
    pub fn new<'a>(
        tree: &ClockTree,
        samplers: impl Fn(usize) -> Option<&'a [Domain]>,
    ) -> TimedBuses {
        let chip = tree.chip;
        let mut timed = TimedBuses::default();
        let mut buses = internal_buses(tree);
        if buses.is_empty() {
            return timed;
        }
        let is_behind_bus = fed_by(chip, buses.keys().copied());
        let feeders: Vec<Vec<Net>> =
            chip.endpoints.iter().map(|it| buses_before(chip, it.net, &is_behind_bus)).collect();
        for net in feeders.iter().flatten() {
            buses.get_mut(net).expect("it was found as one").waiting += 1;
        }

        // How many of the nets that each input of a driver drives are not settled yet.
        let mut open: BTreeMap<usize, usize> = BTreeMap::new();
        let mut demands: Vec<Option<NetDemand>> = Vec::new();
        let is_excepted = behind_exceptions(tree);
        for (at, endpoint) in chip.endpoints.iter().enumerate() {
            let driver =
                endpoint.instance.filter(|&it| chip.instances[it].master.body == Body::TriState);
            let driven: Vec<Net> = driver.into_iter().flat_map(|it| chip.sources_of(it)).collect();
            let domains = if driver.is_some() && driven.iter().all(|net| buses.contains_key(net)) {
                open.extend((!driven.is_empty()).then_some((at, driven.len())));
                Some(&[][..])
            } else {
                samplers(at)
            };
            let domains = domains.filter(|_| !is_excepted[endpoint.net]);
            demands.push(domains.map(|it| NetDemand {
                domains: it.iter().copied().collect(),
                ..NetDemand::default()
            }));
        }
        for (index, path) in tree.sdc.false_paths.iter().enumerate() {
            for &at in path.to.iter().flat_map(|to| &to.members) {
                demands[at].iter_mut().for_each(|demand| _ = demand.false_paths.insert(index));
            }
        }

        // From the endpoints backwards. A bus that feeds itself is never settled, and stays untimed.
        let mut endpoints: Vec<usize> =
            (0..demands.len()).filter(|at| !open.contains_key(at)).collect();
        let mut settled: Vec<Net> =
            buses.iter().filter(|(_, bus)| bus.waiting == 0).map(|(&net, _)| net).collect();
        while !(endpoints.is_empty() && settled.is_empty()) {
            for at in std::mem::take(&mut endpoints) {
                for &net in &feeders[at] {
                    let bus = buses.get_mut(&net).expect("it was found as one");
                    merge(&mut bus.demand, demands[at].as_ref());
                    bus.waiting -= 1;
                    settled.extend((bus.waiting == 0).then_some(net));
                }
            }
            for net in std::mem::take(&mut settled) {
                let bus = &buses[&net];
                let sampler = bus.demand.as_ref().and_then(|demand| demand.domains.first());
                timed.launches.extend(sampler.map(|&domain| (net, domain)));
                for &at in &bus.inputs {
                    let Some(count) = open.get_mut(&at) else { continue };
                    merge(&mut demands[at], bus.demand.as_ref());
                    *count -= 1;
                    if *count == 0 {
                        timed.demands.extend(demands[at].clone().map(|demand| (at, demand)));
                        endpoints.push(at);
                    }
                }
            }
        }
        // One driver whose inputs are not timed spoils its bus.
        timed
            .launches
            .retain(|net, _| buses[net].inputs.iter().all(|at| timed.demands.contains_key(at)));
        timed
    }
}
