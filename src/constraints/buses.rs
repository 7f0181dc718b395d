//! Which tri-state buses are timed like any logic.
//!
//! The logic is cut at a bus, so a path through it comes in two halves. The inputs of its drivers
//! take on the clocks and the exceptions of all the endpoints behind it. The first half is then
//! timed only where the whole path is.

use std::collections::{BTreeMap, BTreeSet};

use super::clock_tree::ClockTree;
use super::domains::Domain;
use super::point::Point;
use crate::netlist::{Body, Chip, Direction, Endpoint, InstanceId, Net, Purpose, Terminal};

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

struct InternalBus {
    /// The inputs of its drivers, by endpoint.
    inputs: Vec<usize>,
    /// `None` if it is read at any time.
    demand: Option<NetDemand>,
    /// How many of the endpoints that it feeds have not added theirs yet.
    waiting: usize,
}

/// Adds `other` to `demand`. A net that is read at any time, which is `None`, stays so.
fn merge(demand: &mut Option<NetDemand>, other: Option<&NetDemand>) {
    match (demand.as_mut(), other) {
        (Some(demand), Some(other)) => {
            demand.domains.extend(&other.domains);
            demand.false_paths.extend(&other.false_paths);
        }
        _ => *demand = None,
    }
}

/// The tri-state driver of which the endpoint is an input.
fn tri_state_driver(chip: &Chip, endpoint: &Endpoint) -> Option<InstanceId> {
    endpoint.instance.filter(|&instance| chip.instances[instance].master.body == Body::TriState)
}

/// The nets that only tri-state drivers drive, and on which no constraint sits.
fn internal_buses(tree: &ClockTree) -> BTreeMap<Net, InternalBus> {
    let chip = tree.chip;
    let mut buses: BTreeMap<Net, InternalBus> = BTreeMap::new();
    for (at, endpoint) in chip.endpoints.iter().enumerate() {
        let Some(driver) = tri_state_driver(chip, endpoint) else { continue };
        for net in chip.sources_of(driver) {
            let new = || InternalBus {
                inputs: Vec::new(),
                demand: Some(NetDemand::default()),
                waiting: 0,
            };
            buses.entry(net).or_insert_with(new).inputs.push(at);
        }
    }
    if buses.is_empty() {
        return buses;
    }
    let inouts = chip.ports.iter().filter(|it| it.direction == Direction::Inout);
    let mut shared: Vec<_> = inouts.flat_map(|it| it.port.nets.iter().copied()).collect();
    for instance in &chip.instances {
        let is_pad = instance.master.pins.iter().any(|pin| pin.purpose == Purpose::Inout);
        if instance.master.body == Body::BlackBox || is_pad {
            let drives =
                |terminal: &&Terminal| matches!(terminal.purpose, Purpose::Output | Purpose::Inout);
            shared.extend(instance.terminals.iter().filter(drives).map(|terminal| terminal.wire));
        }
    }
    for net in shared.into_iter().filter_map(|wire| chip.wires[wire].net) {
        buses.remove(&net);
    }
    buses.retain(|&net, _| {
        tree.site_of_source(net).is_none() && !tree.is_declared_asynchronous(net)
    });
    buses
}

/// For each net, whether it is among `nets` or fed by one of those.
fn fed_by(chip: &Chip, nets: impl IntoIterator<Item = Net>) -> Vec<bool> {
    let mut is_fed = vec![false; chip.logic.net_count()];
    for net in nets {
        is_fed[net] = true;
    }
    for (id, gate) in chip.logic.gates.iter_enumerated() {
        is_fed[chip.logic.net_of(id)] |= gate.inputs.iter().any(|&net| is_fed[net]);
    }
    is_fed
}

/// The buses that feed `end`. `is_behind_bus` spares the search all other logic.
fn buses_before(chip: &Chip, end: Net, is_behind_bus: &[bool]) -> Vec<Net> {
    let mut nets = chip.logic.fanin(&[end], |net| !is_behind_bus[net]);
    nets.retain(|&net| chip.logic.driver(net).is_none());
    nets
}

/// The nets behind a point at which a constraint may take part of a path out of timing. Such a
/// path is not followed across a bus.
fn behind_exceptions(tree: &ClockTree) -> Vec<bool> {
    let through = tree.sdc.false_paths.iter().flat_map(|path| &path.through).flatten();
    let points = through.chain(&tree.sdc.disabled).copied().chain(tree.defined_points());
    fed_by(tree.chip, points.filter_map(|point: Point| point.net(tree.chip)))
}

/// Carries the demands from the endpoints backwards, across one bus after another.
struct DemandPropagation {
    buses: BTreeMap<Net, InternalBus>,
    /// For each endpoint, the buses that feed it.
    feeders: Vec<Vec<Net>>,
    /// For each endpoint. `None` if it is read at any time.
    demands: Vec<Option<NetDemand>>,
    /// For each input of a driver, how many of the buses that it drives are not settled yet.
    unsettled: BTreeMap<usize, usize>,
    timed: TimedBuses,
}

impl DemandPropagation {
    fn new<'a>(
        tree: &ClockTree,
        mut buses: BTreeMap<Net, InternalBus>,
        samplers: impl Fn(usize) -> Option<&'a [Domain]>,
    ) -> DemandPropagation {
        let chip = tree.chip;
        let is_behind_bus = fed_by(chip, buses.keys().copied());
        let feeders: Vec<Vec<Net>> =
            chip.endpoints.iter().map(|it| buses_before(chip, it.net, &is_behind_bus)).collect();
        for net in feeders.iter().flatten() {
            buses.get_mut(net).expect("it was found as one").waiting += 1;
        }

        let mut unsettled: BTreeMap<usize, usize> = BTreeMap::new();
        let mut demands: Vec<Option<NetDemand>> = Vec::new();
        let is_excepted = behind_exceptions(tree);
        for (at, endpoint) in chip.endpoints.iter().enumerate() {
            let driver = tri_state_driver(chip, endpoint);
            let driven: Vec<Net> = driver.into_iter().flat_map(|it| chip.sources_of(it)).collect();
            let drives_only_buses =
                driver.is_some() && driven.iter().all(|net| buses.contains_key(net));
            if drives_only_buses && !driven.is_empty() {
                unsettled.insert(at, driven.len());
            }
            // The input of such a driver gets its domains later, from its buses.
            let domains = if drives_only_buses { Some(&[][..]) } else { samplers(at) };
            demands.push(match domains {
                Some(domains) if !is_excepted[endpoint.net] => Some(NetDemand {
                    domains: domains.iter().copied().collect(),
                    false_paths: BTreeSet::new(),
                }),
                _ => None,
            });
        }
        for (index, path) in tree.sdc.false_paths.iter().enumerate() {
            for &at in path.to.iter().flat_map(|to| &to.members) {
                if let Some(demand) = &mut demands[at] {
                    demand.false_paths.insert(index);
                }
            }
        }
        DemandPropagation { buses, feeders, demands, unsettled, timed: TimedBuses::default() }
    }

    /// A bus that feeds itself is never settled, and stays untimed.
    fn run(mut self) -> TimedBuses {
        let mut settled_endpoints: Vec<usize> =
            (0..self.demands.len()).filter(|at| !self.unsettled.contains_key(at)).collect();
        let unread = self.buses.iter().filter(|(_, bus)| bus.waiting == 0);
        let mut settled_buses: Vec<Net> = unread.map(|(&net, _)| net).collect();
        while !(settled_endpoints.is_empty() && settled_buses.is_empty()) {
            for endpoint in std::mem::take(&mut settled_endpoints) {
                settled_buses.extend(self.pass_to_buses(endpoint));
            }
            for bus in std::mem::take(&mut settled_buses) {
                settled_endpoints.extend(self.pass_to_drivers(bus));
            }
        }
        // One driver whose inputs are not timed makes its whole bus untimed.
        let DemandPropagation { buses, mut timed, .. } = self;
        let is_timed = |input: &usize| timed.demands.contains_key(input);
        timed.launches.retain(|net, _| buses[net].inputs.iter().all(is_timed));
        timed
    }

    /// Adds the endpoint's demand to the buses that feed it. Returns those that this settles.
    fn pass_to_buses(&mut self, endpoint: usize) -> Vec<Net> {
        let mut settled = Vec::new();
        for &net in &self.feeders[endpoint] {
            let bus = self.buses.get_mut(&net).expect("it was found as one");
            merge(&mut bus.demand, self.demands[endpoint].as_ref());
            bus.waiting -= 1;
            if bus.waiting == 0 {
                settled.push(net);
            }
        }
        settled
    }

    /// Adds the bus's demand to the inputs of its drivers. Returns those that this settles.
    fn pass_to_drivers(&mut self, net: Net) -> Vec<usize> {
        let bus = &self.buses[&net];
        if let Some(&sampler) = bus.demand.as_ref().and_then(|demand| demand.domains.first()) {
            self.timed.launches.insert(net, sampler);
        }
        let mut settled = Vec::new();
        for &input in &bus.inputs {
            let Some(count) = self.unsettled.get_mut(&input) else { continue };
            merge(&mut self.demands[input], bus.demand.as_ref());
            *count -= 1;
            if *count == 0 {
                if let Some(demand) = &self.demands[input] {
                    self.timed.demands.insert(input, demand.clone());
                }
                settled.push(input);
            }
        }
        settled
    }
}

impl TimedBuses {
    /// `samplers` gives the domains that sample an endpoint, or `None` if it is read at any time.
    pub fn new<'a>(
        tree: &ClockTree,
        samplers: impl Fn(usize) -> Option<&'a [Domain]>,
    ) -> TimedBuses {
        let buses = internal_buses(tree);
        if buses.is_empty() {
            return TimedBuses::default();
        }
        DemandPropagation::new(tree, buses, samplers).run()
    }
}
