//! Which clock domain changes each source, and what is assumed where the constraints are silent.

use std::collections::BTreeSet;

use super::{Capture, Launch, ReachedDomains, Timing};
use crate::constraints::assumptions::Constraints;
use crate::constraints::clock_tree::ClockSite;
use crate::constraints::point::Point;
use crate::netlist::{Net, Purpose};

/// The sources that count as asynchronous for having a `--code`. A code is stated of a bus that
/// changes, so all of them do, unless `--async` picks among them.
fn asynchronous_by_code(constraints: &Constraints) -> BTreeSet<Net> {
    let coded: BTreeSet<Net> =
        constraints.words.iter().flat_map(|word| &word.nets).copied().collect();
    if coded.is_disjoint(&constraints.asynchronous) { coded } else { BTreeSet::new() }
}

impl Timing<'_> {
    /// Whether no constraint speaks of the input, and only what it feeds made it asynchronous.
    pub fn is_asynchronous_by_guess(&self, input: Net) -> bool {
        self.guessed_asynchronous.contains(&input)
    }

    pub(super) fn find_launches(&mut self, constraints: &Constraints) {
        let coded = asynchronous_by_code(constraints);
        let has_delays = !constraints.sdc.input_delays.is_empty();
        let sampled = self.samplers();
        let mut guessed_synchronous = Vec::new();
        let mut without_delay = Vec::new();
        let mut guessed_asynchronous = Vec::new();
        for (net, source) in Net::first(self.chip.sources.len()).zip(&self.chip.sources) {
            let launch = match (self.stated_launch(constraints, net), &sampled[net]) {
                (Some(launch), _) => launch,
                _ if source.instance.is_some() || coded.contains(&net) => Launch::Asynchronous,
                _ if has_delays => {
                    without_delay.push(&source.name);
                    Launch::Asynchronous
                }
                (None, ReachedDomains::None) => Launch::Unknown,
                (None, ReachedDomains::Synchronous(domains)) => {
                    guessed_synchronous.push(&source.name);
                    // A virtual clock is synchronous to more clocks than the input is known to be.
                    let strictest = domains.iter().min_by_key(|&&it| self.domains.is_virtual(it));
                    Launch::Clocked(*strictest.expect("the set is never empty"))
                }
                (None, ReachedDomains::Several) => {
                    guessed_asynchronous.push(&source.name);
                    self.guessed_asynchronous.insert(net);
                    Launch::Asynchronous
                }
            };
            self.launches.push(launch);
        }
        self.notes.list(
            "These inputs were taken as synchronous to the one domain that samples them",
            guessed_synchronous,
            "Name those that are not with --async.",
        );
        self.notes.list(
            "These inputs have no set_input_delay, and were taken as asynchronous",
            without_delay,
            "",
        );
        self.notes.list(
            "These inputs feed several domains or an asynchronous reset, and were taken as \
             asynchronous",
            guessed_asynchronous,
            "",
        );
    }

    /// What the constraints or the netlist say of the source, if anything.
    fn stated_launch(&self, constraints: &Constraints, source: Net) -> Option<Launch> {
        let tree = &self.domains.tree;
        if constraints.ties[source].is_some() {
            return Some(Launch::Unknown);
        }
        if tree.is_declared_asynchronous(source) {
            return Some(Launch::Asynchronous);
        }
        if tree.is_frozen(source) {
            return Some(Launch::Unknown);
        }
        let driver = ClockSite::Point(Point::Driver(source));
        let site = match tree.site_of_source(source) {
            Some(site) => site,
            None if self.domains.is_undeclared_clock(&driver) => driver,
            None => return None,
        };
        Some(Launch::Clocked(self.domains.at(&site)))
    }

    /// For each net, the domains that sample it. An asynchronous reset counts as several.
    fn samplers(&self) -> Vec<ReachedDomains> {
        let logic = &self.chip.logic;
        let mut sampled = vec![ReachedDomains::None; logic.net_count()];
        for (endpoint, capture) in self.chip.endpoints.iter().zip(&self.captures) {
            let before = sampled[endpoint.net].clone();
            sampled[endpoint.net] = match (endpoint.purpose, capture) {
                (Purpose::Reset, _) => ReachedDomains::Several,
                (Purpose::Data | Purpose::Input | Purpose::Output, Capture::Clocked(domains)) => {
                    let add = |all: ReachedDomains, &domain| {
                        self.join(&all, &ReachedDomains::one(domain))
                    };
                    domains.iter().fold(before, add)
                }
                _ => before,
            };
        }
        for (id, gate) in logic.gates.iter_enumerated().rev() {
            for &net in &gate.inputs {
                sampled[net] = self.join(&sampled[net], &sampled[logic.net_of(id)]);
            }
        }
        sampled
    }
}
