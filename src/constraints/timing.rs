//! Whether the path from a source to an endpoint is timed.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::assumptions::Constraints;
use super::buses::TimedBuses;
use super::clock_tree::{ClockSite, ClockTree};
use super::domains::{Domain, Domains};
use super::false_paths::{FalsePaths, Tracer};
use super::point::Point;
use super::sdc::{ClockKind, Clocks, Ends, FalsePath, IoDelay};
use crate::netlist::{Body, Chip, Endpoint, Net, Notes, Purpose};

/// When a source changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Launch {
    Clocked(Domain),
    Asynchronous,
    /// It is tied or frozen, or it is a port of which nothing is known and which no register samples.
    Unknown,
}

/// When an endpoint is sampled.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Capture {
    /// By each of these: any pin of a register, a clocked pin of a macro, an input of a timed
    /// tri-state bus, or an output with a delay.
    Clocked(Vec<Domain>),
    /// At any time: a pin of a black box or of a latch whose clock stands, or a forwarded clock.
    Always,
    /// The data pin of a flip-flop whose clock stands.
    Never,
    /// An output without a delay.
    Unknown,
}

/// One edge of a clock port.
#[derive(Clone, Copy, Debug)]
pub struct ClockEdge {
    pub clock: Net,
    pub is_falling: bool,
}

/// The domains that a net meets, upstream or downstream.
#[derive(Clone, PartialEq)]
pub enum ReachedDomains {
    None,
    /// Each is timed against each other. Most nets share their set with a neighbour.
    InStep(Rc<BTreeSet<Domain>>),
    Several,
}

impl ReachedDomains {
    pub fn one(domain: Domain) -> ReachedDomains {
        ReachedDomains::InStep(Rc::new(BTreeSet::from([domain])))
    }
}

pub struct Timing<'a> {
    chip: &'a Chip,
    domains: Domains<'a>,
    /// For each source, and for each endpoint.
    pub launches: Vec<Launch>,
    pub captures: Vec<Capture>,
    false_paths: FalsePaths,
    /// The inputs that are asynchronous only because of what they feed.
    guessed_asynchronous: BTreeSet<Net>,
    /// What was taken for granted where the constraints are silent.
    pub notes: Notes,
}

/// What samples the endpoint at `point`. `None` for an output of which nothing is known.
fn capture_sites(tree: &ClockTree, endpoint: &Endpoint, point: Point) -> Option<Vec<ClockSite>> {
    let chip = tree.chip;
    match (endpoint.instance, point) {
        (Some(instance), _) if chip.instances[instance].is_register() => {
            Some(tree.sites_of_register(instance))
        }
        (Some(instance), _) => Some(tree.sites_of_macro_pin(instance, endpoint.pin.as_deref())),
        _ if point.upstream_through_buffers(chip).any(|it| tree.defined_on(it).is_some()) => {
            Some(Vec::new())
        }
        (None, Point::OutputPort(wire)) => {
            let clocks = tree.sdc.delay_clocks(tree.sdc.output_delays.get(&wire)?);
            (!clocks.is_empty()).then(|| vec![ClockSite::Outside(clocks)])
        }
        (None, _) => None,
    }
}

impl<'a> Timing<'a> {
    pub fn new(chip: &'a Chip, constraints: &'a Constraints) -> Timing<'a> {
        let tree = ClockTree::new(chip, constraints);
        let points = Point::on_endpoints(chip);
        let capturing: Vec<Option<Vec<ClockSite>>> = (chip.endpoints.iter().zip(&points))
            .map(|(endpoint, &point)| capture_sites(&tree, endpoint, point))
            .collect();
        let mut sites: Vec<ClockSite> = capturing.iter().flatten().flatten().cloned().collect();
        sites.extend(Net::first(chip.sources.len()).filter_map(|net| tree.site_of_source(net)));
        sites.extend(tree.defined_points().map(ClockSite::Point));
        let domains = Domains::new(tree, sites);
        let capture = |(sites, endpoint): (Option<Vec<ClockSite>>, &Endpoint)| match sites {
            _ if endpoint.purpose == Purpose::Data
                && endpoint.instance.is_some_and(|it| domains.tree.is_stopped(it)) =>
            {
                Capture::Never
            }
            None => Capture::Unknown,
            Some(sites) if sites.is_empty() => Capture::Always,
            Some(sites) => Capture::Clocked(sites.iter().map(|site| domains.at(site)).collect()),
        };
        let mut timing = Timing {
            chip,
            launches: Vec::new(),
            captures: capturing.into_iter().zip(&chip.endpoints).map(capture).collect(),
            domains,
            false_paths: FalsePaths::new(chip),
            guessed_asynchronous: BTreeSet::new(),
            notes: Notes::default(),
        };
        timing.describe_clocks();
        let buses = timing.capture_buses();
        timing.find_launches(constraints);
        for (&bus, &domain) in
            buses.launches.iter().filter(|(bus, _)| constraints.ties[**bus].is_none())
        {
            timing.launches[bus] = Launch::Clocked(domain);
        }
        timing.find_false_paths(&points, &buses);
        timing.open_latches(constraints);
        timing
    }

    /// Whether every path from the source to the endpoint has its set-up checked against a clock
    /// that keeps step with the source.
    pub fn is_timed(&self, source: Net, endpoint: usize) -> bool {
        let captures = match &self.captures[endpoint] {
            Capture::Clocked(captures) => captures,
            Capture::Never => return true,
            Capture::Always | Capture::Unknown => return false,
        };
        let are_in_step = match self.launches[source] {
            Launch::Clocked(launch) => captures.iter().all(|&to| self.domains.is_timed(launch, to)),
            Launch::Asynchronous => false,
            Launch::Unknown => true,
        };
        are_in_step && !self.is_false_path(source, endpoint)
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

    /// That of the domain's fastest clock. `unit_s` holds for an SDC file that states no unit.
    pub fn period_s(&self, domain: Domain, unit_s: f64) -> Option<f64> {
        Some(self.domains.period(domain)? * self.domains.tree.sdc.time_unit_s.unwrap_or(unit_s))
    }

    pub fn domain_name(&self, domain: Domain) -> String {
        self.domains.name(domain)
    }

    /// Whether no constraint speaks of the input, and only what it feeds made it asynchronous.
    pub fn is_asynchronous_by_guess(&self, input: Net) -> bool {
        self.guessed_asynchronous.contains(&input)
    }

    /// The edges that the delays of an input refer to, if it is timed and all are of clock ports.
    pub fn input_edges(&self, input: Net) -> Option<Vec<ClockEdge>> {
        let tree = &self.domains.tree;
        let is_timed = matches!(self.launches[input], Launch::Clocked(_))
            && tree.delayed.contains_key(&input)
            && tree.defined_on(Point::Driver(input)).is_none();
        let edge = |delay: &IoDelay| {
            let clock = &tree.sdc.clocks[delay.clock];
            let (ClockKind::Primary, &[Point::Driver(net)]) = (clock.kind, &clock.points[..])
            else {
                return None;
            };
            let is_port = self.chip.logic.driver(net).is_none();
            is_port.then_some(ClockEdge { clock: net, is_falling: delay.is_on_falling_edge })
        };
        tree.sdc.input_delays.get(&input).filter(|_| is_timed)?.iter().map(edge).collect()
    }

    /// Whether each of the two domains is timed against the other.
    pub fn are_in_step(&self, a: Domain, b: Domain) -> bool {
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

    /// Each pair is tested: two domains can be in step with a third, and not with each other.
    pub fn join(&self, a: &ReachedDomains, b: &ReachedDomains) -> ReachedDomains {
        match (a, b) {
            (ReachedDomains::None, other) | (other, ReachedDomains::None) => other.clone(),
            (ReachedDomains::InStep(all), ReachedDomains::InStep(some)) if some.is_subset(all) => {
                a.clone()
            }
            (ReachedDomains::InStep(a), ReachedDomains::InStep(b))
                if b.difference(a).all(|&new| a.iter().all(|&old| self.are_in_step(old, new))) =>
            {
                ReachedDomains::InStep(Rc::new(&**a | &**b))
            }
            _ => ReachedDomains::Several,
        }
    }

    fn is_launched_by(&self, source: Net, clocks: &Clocks) -> bool {
        matches!(self.launches[source], Launch::Clocked(domain) if self.domains.has_any(domain, clocks))
    }

    fn is_captured_by(&self, endpoint: usize, clocks: &Clocks) -> bool {
        let Capture::Clocked(domains) = &self.captures[endpoint] else { return false };
        domains.iter().any(|&domain| self.domains.has_any(domain, clocks))
    }

    fn describe_clocks(&mut self) {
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
            "These virtual clocks were taken as synchronous to each clock that nothing sets apart from them",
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

    /// Puts the inputs of tri-state drivers in the domains that sample their bus.
    fn capture_buses(&mut self) -> TimedBuses {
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

    /// For each net, the domains that sample it. An asynchronous reset counts as several.
    fn samplers(&self) -> Vec<ReachedDomains> {
        let logic = &self.chip.logic;
        let mut sampled = vec![ReachedDomains::None; logic.net_count()];
        for (endpoint, capture) in self.chip.endpoints.iter().zip(&self.captures) {
            let before = sampled[endpoint.net].clone();
            sampled[endpoint.net] = match (endpoint.purpose, capture) {
                (Purpose::Reset, _) => ReachedDomains::Several,
                (Purpose::Data | Purpose::Input | Purpose::Output, Capture::Clocked(domains)) => {
                    domains
                        .iter()
                        .fold(before, |met, &domain| self.join(&met, &ReachedDomains::one(domain)))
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

    fn find_launches(&mut self, constraints: &Constraints) {
        let tree = &self.domains.tree;
        let named = &constraints.asynchronous;
        // A code is promised of a word that changes, unless `--async` picks among such words.
        let mut coded: BTreeSet<Net> =
            constraints.words.iter().flat_map(|word| word.nets.iter().copied()).collect();
        if !coded.is_disjoint(named) {
            coded.clear();
        }
        let has_delays = !tree.sdc.input_delays.is_empty();
        let sampled = self.samplers();
        let mut guessed = Vec::new();
        let mut unconstrained = Vec::new();
        let mut shared = Vec::new();
        for (net, source) in Net::first(self.chip.sources.len()).zip(&self.chip.sources) {
            let driver = ClockSite::Point(Point::Driver(net));
            let is_clock = self.domains.is_undeclared_clock(&driver);
            let site = tree.site_of_source(net).or(is_clock.then_some(driver));
            self.launches.push(match (site, &sampled[net]) {
                _ if constraints.ties[net].is_some() => Launch::Unknown,
                _ if named.contains(&net) || tree.untimed.contains(&net) => Launch::Asynchronous,
                _ if tree.is_frozen(net) => Launch::Unknown,
                (Some(site), _) => Launch::Clocked(self.domains.at(&site)),
                _ if source.instance.is_some() || coded.contains(&net) => Launch::Asynchronous,
                _ if has_delays => {
                    unconstrained.push(&source.name);
                    Launch::Asynchronous
                }
                (None, ReachedDomains::None) => Launch::Unknown,
                (None, ReachedDomains::InStep(domains)) => {
                    guessed.push(&source.name);
                    // A virtual clock is in step with more than the input is known to be.
                    let strictest = domains.iter().min_by_key(|&&it| self.domains.is_virtual(it));
                    Launch::Clocked(*strictest.expect("the set is never empty"))
                }
                (None, ReachedDomains::Several) => {
                    shared.push(&source.name);
                    self.guessed_asynchronous.insert(net);
                    Launch::Asynchronous
                }
            });
        }
        self.notes.list(
            "These inputs were taken as synchronous to the one domain that samples them",
            guessed,
            "Name those that are not with --async.",
        );
        self.notes.list(
            "These inputs have no set_input_delay, and were taken as asynchronous",
            unconstrained,
            "",
        );
        self.notes.list(
            "These inputs feed several domains or an asynchronous reset, and were taken as asynchronous",
            shared,
            "",
        );
    }

    fn find_false_paths(&mut self, endpoint_points: &[Point], buses: &TimedBuses) {
        let tree = &self.domains.tree;
        let tracer = LazyCell::new(|| Tracer::new(self.chip, endpoint_points));
        let mut paths = Vec::new();
        let mut inherited: BTreeMap<usize, BTreeSet<usize>> = BTreeMap::new();
        for (&at, demand) in &buses.demands {
            for &path in &demand.false_paths {
                inherited.entry(path).or_default().insert(at);
            }
        }
        for (path, members) in inherited {
            let path = &tree.sdc.false_paths[path];
            let to = Some(Ends { clocks: Clocks::new(), members });
            // No point of a `-through` lies on a path across a timed bus.
            paths.extend(path.through.is_empty().then(|| FalsePath { to, ..path.clone() }));
        }
        for path in &tree.sdc.false_paths {
            let is_start = |source: Net| {
                let has_clock = |clocks: &Clocks| self.is_launched_by(source, clocks);
                path.from.as_ref().is_none_or(|from| from.has(&source, &has_clock))
            };
            let is_end = |endpoint: usize| {
                let has_clock = |clocks: &Clocks| self.is_captured_by(endpoint, clocks);
                path.to.as_ref().is_none_or(|to| to.has(&endpoint, &has_clock))
            };
            match path.through.is_empty() {
                true => paths.push(path.clone()),
                false => paths.extend(tracer.paths(is_start, &path.through, is_end)),
            }
        }
        if !tree.sdc.disabled.is_empty() {
            paths.extend(tracer.paths(
                |_| true,
                std::slice::from_ref(&tree.sdc.disabled),
                |_| true,
            ));
        }
        // Data that passes the definition of a clock goes on as that clock.
        let is_source = |point: &Point| matches!(point, Point::Driver(net) if self.chip.logic.driver(*net).is_none());
        for point in tree.defined_points().filter(|point| !is_source(point)) {
            let launch = self.domains.at(&ClockSite::Point(point));
            let is_end = |endpoint: usize| match &self.captures[endpoint] {
                _ if self.chip.endpoints[endpoint].purpose == Purpose::Clock => false,
                Capture::Clocked(domains) => {
                    !domains.iter().all(|&capture| self.domains.is_timed(launch, capture))
                }
                Capture::Always | Capture::Never | Capture::Unknown => false,
            };
            paths.extend(tracer.paths(|_| true, &[BTreeSet::from([point])], is_end));
        }
        paths.iter().for_each(|path| self.false_paths.add(path));
    }

    /// Whether what `source` sends into the transparent `endpoint` keeps step with its `output`.
    fn passes_in_step(&self, source: Net, endpoint: usize, output: Net) -> bool {
        let instance = self.chip.endpoints[endpoint].instance.map(|it| &self.chip.instances[it]);
        let is_pad = self.captures[endpoint] == Capture::Always
            && instance.is_some_and(|it| it.master.body == Body::TriState);
        match (self.launches[source], self.launches[output]) {
            _ if !is_pad => self.is_timed(source, endpoint),
            (Launch::Clocked(from), Launch::Clocked(own)) => self.domains.is_timed(from, own),
            (from, _) => from != Launch::Asynchronous,
        }
    }

    /// A latch is asynchronous if its data may be, as that passes whenever it is open. So is a
    /// register with an asynchronous load, and a tri-state bus.
    fn open_latches(&mut self, constraints: &Constraints) {
        let chip = self.chip;
        let mut passing: Vec<(usize, Net)> = Vec::new();
        for (at, endpoint) in chip.endpoints.iter().enumerate() {
            let instance = endpoint.instance.filter(|_| chip.is_transparent(endpoint));
            // A loop has a clock only on the word of the constraints.
            let instance = instance.filter(|&it| chip.instances[it].master.body != Body::Loop);
            passing.extend(
                instance.into_iter().flat_map(|it| chip.sources_of(it)).map(|net| (at, net)),
            );
        }
        passing.retain(|&(_, output)| matches!(self.launches[output], Launch::Clocked(_)));
        let outputs: BTreeSet<Net> = passing.iter().map(|&(_, output)| output).collect();
        let mut readers: BTreeMap<Net, BTreeSet<Net>> = BTreeMap::new();
        let mut ahead: Vec<Net> = Vec::new();
        for (at, output) in passing {
            for source in chip.logic.sources_feeding(&[chip.endpoints[at].net]) {
                if constraints.ties[source].is_none() && !self.passes_in_step(source, at, output) {
                    ahead.push(output);
                    break;
                } else if outputs.contains(&source) {
                    readers.entry(source).or_default().insert(output);
                }
            }
        }
        let mut open = BTreeSet::new();
        while let Some(latch) = ahead.pop() {
            if matches!(self.launches[latch], Launch::Clocked(_)) {
                self.launches[latch] = Launch::Asynchronous;
                open.insert(latch);
                ahead.extend(readers.get(&latch).into_iter().flatten());
            }
        }
        self.notes.list(
            "These latches and tri-state buses pass untimed data while open, and were taken as asynchronous",
            open.into_iter().map(|net| &chip.sources[net].name),
            "",
        );
    }
}
