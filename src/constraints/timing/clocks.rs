//! What is known of the clocks themselves: their nets, edges, periods and relations.

use std::collections::BTreeSet;

use super::{Launch, Timing};
use crate::constraints::clock_tree::ClockSite;
use crate::constraints::domains::Domain;
use crate::constraints::point::Point;
use crate::constraints::sdc::{ClockKind, IoDelay};
use crate::netlist::Net;

/// One edge of a clock port.
#[derive(Clone, Copy, Debug)]
pub struct ClockEdge {
    pub clock: Net,
    pub is_falling: bool,
}

impl Timing<'_> {
    /// That of the domain's fastest clock. `unit_s` holds for an SDC file that states no unit.
    pub fn period_s(&self, domain: Domain, unit_s: f64) -> Option<f64> {
        let unit_s = self.domains.tree.sdc.time_unit_s.unwrap_or(unit_s);
        Some(self.domains.period(domain)? * unit_s)
    }

    pub fn domain_name(&self, domain: Domain) -> String {
        self.domains.name(domain)
    }

    /// The edges that the delays of an input refer to, if it is timed and all are of clock ports.
    pub fn input_edges(&self, input: Net) -> Option<Vec<ClockEdge>> {
        let tree = &self.domains.tree;
        let is_timed = matches!(self.launches[input], Launch::Clocked(_))
            && tree.delayed.contains_key(&input)
            && tree.defined_on(Point::Driver(input)).is_none();
        if !is_timed {
            return None;
        }
        tree.sdc.input_delays.get(&input)?.iter().map(|delay| self.port_edge(delay)).collect()
    }

    /// The edge that a delay refers to, if its clock is defined on one source and nowhere else.
    fn port_edge(&self, delay: &IoDelay) -> Option<ClockEdge> {
        let clock = &self.domains.tree.sdc.clocks[delay.clock];
        let [Point::Driver(net)] = clock.points[..] else { return None };
        if clock.kind != ClockKind::Primary || self.chip.logic.driver(net).is_some() {
            return None;
        }
        Some(ClockEdge { clock: net, is_falling: delay.is_on_falling_edge })
    }

    /// Whether each of the two domains is timed against the other.
    pub fn are_synchronous(&self, a: Domain, b: Domain) -> bool {
        a == b || self.domains.is_timed(a, b) && self.domains.is_timed(b, a)
    }

    pub fn defined_clock_nets(&self) -> impl Iterator<Item = Net> {
        self.domains.tree.defined_points().filter_map(|point| point.net(self.chip))
    }

    /// The nets that a clock is defined on, and the sources that clock something without one.
    pub fn clock_nets(&self) -> BTreeSet<Net> {
        let defined = self.defined_clock_nets();
        let is_clock = |&net: &Net| {
            self.launches[net] != Launch::Unknown
                && self.domains.is_undeclared_clock(&ClockSite::Point(Point::Driver(net)))
        };
        defined.chain(Net::first(self.chip.sources.len()).filter(is_clock)).collect()
    }

    pub(super) fn describe_clocks(&mut self) {
        let tree = &self.domains.tree;
        let clocks = &tree.sdc.clocks;
        for group in tree.sdc.clock_groups.iter().flat_map(|command| &command.groups) {
            let members = group.iter().map(|&clock| &clocks[clock]);
            let primary = members.filter(|clock| clock.kind == ClockKind::Primary);
            let names: Vec<&String> = primary.map(|clock| &clock.name).collect();
            if names.len() > 1 {
                self.notes.list(
                    "These clocks share a group, and were taken as synchronous",
                    names,
                    "",
                );
            }
        }
        self.notes.list(
            "These virtual clocks were taken as synchronous to each clock that nothing sets apart \
             from them",
            clocks.iter().filter(|clock| clock.kind == ClockKind::Virtual).map(|clock| &clock.name),
            "If one is not, say so with set_clock_groups.",
        );
        self.notes.list(
            "These inputs feed clock logic, and were taken as timed by their set_input_delay",
            tree.timed_enables().into_iter().map(|net| &self.chip.sources[net].name),
            "If one is a clock, give it a create_clock.",
        );
        let instances = self.chip.instances.iter_enumerated();
        self.notes.list(
            "A constant stops the clock of these registers, so their data pins were not checked",
            instances.filter(|&(id, _)| tree.is_stopped(id)).map(|(_, register)| &register.name),
            "",
        );
    }
}
