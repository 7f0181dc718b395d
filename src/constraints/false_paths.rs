//! The pairs of a source and an endpoint that an exception leaves untimed.
//!
//! A pair is untimed if any path between the two is. What holds between whole clocks is left to
//! their relations.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::point::Point;
use super::sdc::{Clocks, Ends, FalsePath};
use crate::netlist::{Chip, Net, Reader};

/// Says whether one of these clocks launches a source, or captures an endpoint.
pub type HasClock<'a> = &'a dyn Fn(&Clocks) -> bool;

/// The clocks of the two sides of a false path without `-through`. `None` stands for everything.
struct SideClocks {
    from: Option<Clocks>,
    to: Option<Clocks>,
}

pub struct FalsePaths {
    paths: Vec<SideClocks>,
    /// The indices of the paths that name each source, and each endpoint, in rising order.
    pub of_source: Vec<Vec<usize>>,
    pub of_endpoint: Vec<Vec<usize>>,
}

/// Follows paths through the logic.
pub struct Tracer<'a> {
    chip: &'a Chip,
    readers: Vec<Vec<Reader>>,
    endpoints_on: BTreeMap<Net, Vec<usize>>,
    endpoint_points: &'a [Point],
}

impl<T: Ord> Ends<T> {
    pub fn has(&self, member: &T, has_clock: HasClock) -> bool {
        self.members.contains(member) || has_clock(&self.clocks)
    }
}

impl FalsePaths {
    pub fn new(chip: &Chip) -> FalsePaths {
        FalsePaths {
            paths: Vec::new(),
            of_source: vec![Vec::new(); chip.sources.len()],
            of_endpoint: vec![Vec::new(); chip.endpoints.len()],
        }
    }

    /// Adds a path as if it had no `-through`.
    pub fn add(&mut self, path: &FalsePath) {
        let index = self.paths.len();
        for &source in path.from.iter().flat_map(|from| &from.members) {
            self.of_source[source].push(index);
        }
        for &endpoint in path.to.iter().flat_map(|to| &to.members) {
            self.of_endpoint[endpoint].push(index);
        }
        self.paths.push(SideClocks {
            from: path.from.as_ref().map(|from| from.clocks.clone()),
            to: path.to.as_ref().map(|to| to.clocks.clone()),
        });
    }

    /// Whether a false path leads from the source to the endpoint. `launch` and `capture` tell
    /// their clocks.
    pub fn has(&self, source: Net, launch: HasClock, endpoint: usize, capture: HasClock) -> bool {
        let starting = &self.of_source[source];
        let ending = &self.of_endpoint[endpoint];
        let ends_here = |path: &usize| {
            ending.binary_search(path).is_ok() || self.paths[*path].to.as_ref().is_none_or(capture)
        };
        let starts_here = |path: &usize| self.paths[*path].from.as_ref().is_none_or(launch);
        starting.iter().any(ends_here) || ending.iter().any(starts_here)
    }
}

impl<'a> Tracer<'a> {
    pub fn new(chip: &'a Chip, endpoint_points: &'a [Point]) -> Tracer<'a> {
        let mut endpoints_on: BTreeMap<Net, Vec<usize>> = BTreeMap::new();
        for (at, endpoint) in chip.endpoints.iter().enumerate() {
            endpoints_on.entry(endpoint.net).or_default().push(at);
        }
        Tracer { chip, readers: chip.logic.readers(), endpoints_on, endpoint_points }
    }

    /// The paths between the wanted sources and endpoints that pass `through`, restated as false
    /// paths without a `-through`.
    pub fn paths(
        &self,
        is_start: impl Fn(Net) -> bool,
        through: &[BTreeSet<Point>],
        is_end: impl Fn(usize) -> bool,
    ) -> Vec<FalsePath> {
        let behind = self.nets_behind(through.last().into_iter().flatten());
        let reached = behind.iter().flat_map(|net| self.endpoints_on.get(net)).flatten();
        let mut by_sources: BTreeMap<BTreeSet<Net>, BTreeSet<usize>> = BTreeMap::new();
        for &endpoint in reached.filter(|&&endpoint| is_end(endpoint)) {
            let mut sources = self.sources(endpoint, through, &behind);
            sources.retain(|&source| is_start(source));
            if !sources.is_empty() {
                by_sources.entry(sources).or_default().insert(endpoint);
            }
        }
        let path = |(sources, endpoints)| FalsePath {
            from: Some(Ends { clocks: Clocks::new(), members: sources }),
            through: Vec::new(),
            to: Some(Ends { clocks: Clocks::new(), members: endpoints }),
        };
        by_sources.into_iter().map(path).collect()
    }

    /// The nets of the points, and all that those feed.
    fn nets_behind<'p>(&self, points: impl Iterator<Item = &'p Point>) -> HashSet<Net> {
        let mut ahead: Vec<Net> = points.filter_map(|point| point.net(self.chip)).collect();
        let mut found = HashSet::new();
        while let Some(net) = ahead.pop() {
            if found.insert(net) {
                ahead.extend(self.readers[net].iter().map(|it| self.chip.logic.net_of(it.gate)));
            }
        }
        found
    }

    /// Those with a path to the endpoint that passes `through`. `behind` is what its last set
    /// feeds.
    fn sources(
        &self,
        endpoint: usize,
        through: &[BTreeSet<Point>],
        behind: &HashSet<Net>,
    ) -> BTreeSet<Net> {
        let mut sources = BTreeSet::new();
        let mut seen = HashSet::new();
        // Each point comes with the number of sets that the path has yet to pass, going backwards.
        let mut ahead = vec![(self.endpoint_points[endpoint], through.len())];
        while let Some((load, mut left)) = ahead.pop() {
            let Some(net) = load.net(self.chip) else { continue };
            if left == through.len() && !behind.contains(&net) {
                continue;
            }
            for point in load.upstream(self.chip) {
                // A pin and the net that it drives are one point, which may so stand in two sets.
                while left > 0 && through[left - 1].contains(&point) {
                    left -= 1;
                }
            }
            match self.chip.logic.driver(net) {
                None if left == 0 => {
                    sources.insert(net);
                }
                Some(gate) if seen.insert((net, left)) => {
                    ahead.extend(Point::on_gate(self.chip, gate).map(|pin| (pin, left)));
                }
                _ => {}
            }
        }
        sources
    }
}
