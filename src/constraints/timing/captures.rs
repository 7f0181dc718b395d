//! Which clock domains sample each endpoint.

use super::{Capture, Timing};
use crate::constraints::buses::TimedBuses;
use crate::constraints::clock_tree::{ClockSite, ClockTree};
use crate::constraints::domains::Domains;
use crate::constraints::point::Point;
use crate::netlist::{Endpoint, Purpose};

/// For each endpoint, where the edges come from that sample it. The list is empty if it is read at
/// any time, and `None` for an output of which nothing is known.
pub fn sites(tree: &ClockTree, endpoint_points: &[Point]) -> Vec<Option<Vec<ClockSite>>> {
    let endpoints = tree.chip.endpoints.iter().zip(endpoint_points);
    endpoints.map(|(endpoint, &point)| sites_of(tree, endpoint, point)).collect()
}

fn sites_of(tree: &ClockTree, endpoint: &Endpoint, point: Point) -> Option<Vec<ClockSite>> {
    let chip = tree.chip;
    if let Some(instance) = endpoint.instance {
        if chip.instances[instance].is_register() {
            return Some(tree.sites_of_register(instance));
        }
        return Some(tree.sites_of_macro_pin(instance, endpoint.pin.as_deref()));
    }
    let is_forwarded_clock =
        point.upstream_through_buffers(chip).any(|it| tree.defined_on(it).is_some());
    if is_forwarded_clock {
        return Some(Vec::new());
    }
    let Point::OutputPort(wire) = point else { return None };
    let clocks = tree.sdc.delay_clocks(tree.sdc.output_delays.get(&wire)?);
    if clocks.is_empty() { None } else { Some(vec![ClockSite::Outside(clocks)]) }
}

/// The capture of each endpoint, given its [`sites`].
pub fn in_domains(domains: &Domains, sites: &[Option<Vec<ClockSite>>]) -> Vec<Capture> {
    let mut captures = Vec::new();
    for (endpoint, sites) in domains.tree.chip.endpoints.iter().zip(sites) {
        let is_stopped = endpoint.purpose == Purpose::Data
            && endpoint.instance.is_some_and(|instance| domains.tree.is_stopped(instance));
        captures.push(match sites {
            _ if is_stopped => Capture::Never,
            None => Capture::Unknown,
            Some(sites) if sites.is_empty() => Capture::Always,
            Some(sites) => Capture::Clocked(sites.iter().map(|site| domains.at(site)).collect()),
        });
    }
    captures
}

impl Timing<'_> {
    /// Puts the inputs of tri-state drivers in the domains that sample their bus.
    pub(super) fn capture_buses(&mut self) -> TimedBuses {
        let samplers = |at: usize| match (self.chip.endpoints[at].purpose, &self.captures[at]) {
            (Purpose::Data | Purpose::Output, Capture::Clocked(domains)) => Some(&domains[..]),
            (_, Capture::Never) => Some(&[][..]),
            _ => None,
        };
        let buses = TimedBuses::new(&self.domains.tree, samplers);
        for (&at, demand) in &buses.demands {
            self.captures[at] = Capture::Clocked(demand.domains.iter().copied().collect());
        }
        buses
    }
}
