//! Turns all that takes single paths out of timing into pairs of sources and endpoints.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};

use super::{Capture, Timing};
use crate::constraints::buses::TimedBuses;
use crate::constraints::clock_tree::ClockSite;
use crate::constraints::false_paths::Tracer;
use crate::constraints::point::Point;
use crate::constraints::sdc::{Clocks, Ends, FalsePath};
use crate::netlist::{Net, Purpose};

impl Timing<'_> {
    pub(super) fn find_false_paths(&mut self, endpoint_points: &[Point], buses: &TimedBuses) {
        let tree = &self.domains.tree;
        let tracer = LazyCell::new(|| Tracer::new(self.chip, endpoint_points));
        let mut paths = self.paths_into_buses(buses);
        for path in &tree.sdc.false_paths {
            if path.through.is_empty() {
                paths.push(path.clone());
            } else {
                paths.extend(self.paths_through(&tracer, path));
            }
        }
        if !tree.sdc.disabled.is_empty() {
            let through = std::slice::from_ref(&tree.sdc.disabled);
            paths.extend(tracer.paths(|_| true, through, |_| true));
        }
        for point in tree.defined_points() {
            let is_source =
                matches!(point, Point::Driver(net) if self.chip.logic.driver(net).is_none());
            if !is_source {
                paths.extend(self.paths_past_clock_definition(&tracer, point));
            }
        }
        for path in &paths {
            self.false_paths.add(path);
        }
    }

    /// A false path that ends behind a timed bus also ends at the inputs of the bus's drivers.
    fn paths_into_buses(&self, buses: &TimedBuses) -> Vec<FalsePath> {
        let mut inputs_by_path: BTreeMap<usize, BTreeSet<usize>> = BTreeMap::new();
        for (&input, demand) in &buses.demands {
            for &path in &demand.false_paths {
                inputs_by_path.entry(path).or_default().insert(input);
            }
        }
        let mut paths = Vec::new();
        for (index, members) in inputs_by_path {
            let path = &self.domains.tree.sdc.false_paths[index];
            // No point of a `-through` lies on a path across a timed bus.
            if path.through.is_empty() {
                let to = Some(Ends { clocks: Clocks::new(), members });
                paths.push(FalsePath { to, ..path.clone() });
            }
        }
        paths
    }

    /// The same as `path`, without its `-through`.
    fn paths_through(&self, tracer: &Tracer, path: &FalsePath) -> Vec<FalsePath> {
        let is_start = |source: Net| {
            let has_clock = |clocks: &Clocks| self.is_launched_by(source, clocks);
            path.from.as_ref().is_none_or(|from| from.has(&source, &has_clock))
        };
        let is_end = |endpoint: usize| {
            let has_clock = |clocks: &Clocks| self.is_captured_by(endpoint, clocks);
            path.to.as_ref().is_none_or(|to| to.has(&endpoint, &has_clock))
        };
        tracer.paths(is_start, &path.through, is_end)
    }

    /// Data that passes the definition of a clock goes on as that clock. These are its paths to the
    /// endpoints that are not timed against it.
    fn paths_past_clock_definition(&self, tracer: &Tracer, point: Point) -> Vec<FalsePath> {
        let launch = self.domains.at(&ClockSite::Point(point));
        let is_end = |endpoint: usize| match &self.captures[endpoint] {
            _ if self.chip.endpoints[endpoint].purpose == Purpose::Clock => false,
            Capture::Clocked(domains) => {
                !domains.iter().all(|&capture| self.domains.is_timed(launch, capture))
            }
            Capture::Always | Capture::Never | Capture::Unknown => false,
        };
        tracer.paths(|_| true, &[BTreeSet::from([point])], is_end)
    }
}
