//! Whether the path from a source to an endpoint is timed.
//!
//! [`Timing::new`] builds the answer in steps: `captures`, `launches`, `exceptions` and `latches`.
//! `clocks` answers the questions on clocks themselves.

mod captures;
mod clocks;
mod exceptions;
mod latches;
mod launches;
mod reached;

use std::collections::BTreeSet;

use super::assumptions::Constraints;
use super::clock_tree::{ClockSite, ClockTree};
use super::domains::{Domain, Domains};
use super::false_paths::FalsePaths;
use super::point::Point;
use super::sdc::Clocks;
use crate::netlist::{Chip, Net, Notes};
pub use clocks::ClockEdge;
pub use reached::ReachedDomains;

/// When a source changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Launch {
    Clocked(Domain),
    Asynchronous,
    /// It is tied or frozen, or it is a port of which nothing is known and which no register
    /// samples.
    Unknown,
}

/// When an endpoint is sampled.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Capture {
    /// By each of these: any pin of a register, a clocked pin of a macro, an input of a timed
    /// tri-state bus, or an output with a delay.
    Clocked(Vec<Domain>),
    /// At any time: a pin of a black box or of a latch whose clock is stopped, or a forwarded
    /// clock.
    Always,
    /// The data pin of a flip-flop whose clock is stopped.
    Never,
    /// An output without a delay.
    Unknown,
}

pub struct Timing<'a> {
    chip: &'a Chip,
    domains: Domains<'a>,
    /// For each source.
    pub launches: Vec<Launch>,
    /// For each endpoint.
    pub captures: Vec<Capture>,
    false_paths: FalsePaths,
    /// The inputs that are asynchronous only because of what they feed.
    guessed_asynchronous: BTreeSet<Net>,
    /// What was assumed where the constraints are silent.
    pub notes: Notes,
}

impl<'a> Timing<'a> {
    pub fn new(chip: &'a Chip, constraints: &'a Constraints) -> Timing<'a> {
        let tree = ClockTree::new(chip, constraints);
        let points = Point::on_endpoints(chip);
        let capture_sites = captures::sites(&tree, &points);
        let mut sites: Vec<ClockSite> = capture_sites.iter().flatten().flatten().cloned().collect();
        sites.extend(Net::first(chip.sources.len()).filter_map(|net| tree.site_of_source(net)));
        sites.extend(tree.defined_points().map(ClockSite::Point));
        let domains = Domains::new(tree, sites);
        let mut timing = Timing {
            chip,
            launches: Vec::new(),
            captures: captures::in_domains(&domains, &capture_sites),
            domains,
            false_paths: FalsePaths::new(chip),
            guessed_asynchronous: BTreeSet::new(),
            notes: Notes::default(),
        };
        timing.describe_clocks();
        let buses = timing.capture_buses();
        timing.find_launches(constraints);
        for (&bus, &domain) in &buses.launches {
            if constraints.ties[bus].is_none() {
                timing.launches[bus] = Launch::Clocked(domain);
            }
        }
        timing.find_false_paths(&points, &buses);
        timing.pass_through_latches(constraints);
        timing
    }

    /// Whether every path from the source to the endpoint has its set-up checked against a clock
    /// that is synchronous to the source.
    pub fn is_timed(&self, source: Net, endpoint: usize) -> bool {
        let captures = match &self.captures[endpoint] {
            Capture::Clocked(captures) => captures,
            Capture::Never => return true,
            Capture::Always | Capture::Unknown => return false,
        };
        let are_synchronous = match self.launches[source] {
            Launch::Clocked(launch) => captures.iter().all(|&to| self.domains.is_timed(launch, to)),
            Launch::Asynchronous => false,
            Launch::Unknown => true,
        };
        are_synchronous && !self.is_false_path(source, endpoint)
    }

    /// Whether an exception names the source or the endpoint, and covers a path between them.
    pub fn is_false_path(&self, source: Net, endpoint: usize) -> bool {
        let launch = |clocks: &Clocks| self.is_launched_by(source, clocks);
        let capture = |clocks: &Clocks| self.is_captured_by(endpoint, clocks);
        self.false_paths.has(source, &launch, endpoint, &capture)
    }

    /// Sources with equal keys are alike to every endpoint.
    pub fn source_key(&self, source: Net) -> impl Ord + Clone {
        (self.launches[source], &self.false_paths.of_source[source])
    }

    /// Endpoints with equal keys are alike to every source.
    pub fn endpoint_key(&self, endpoint: usize) -> impl Ord + Clone {
        (&self.captures[endpoint], &self.false_paths.of_endpoint[endpoint])
    }

    fn is_launched_by(&self, source: Net, clocks: &Clocks) -> bool {
        matches!(self.launches[source], Launch::Clocked(domain) if self.domains.has_any(domain, clocks))
    }

    fn is_captured_by(&self, endpoint: usize, clocks: &Clocks) -> bool {
        let Capture::Clocked(domains) = &self.captures[endpoint] else { return false };
        domains.iter().any(|&domain| self.domains.has_any(domain, clocks))
    }
}
