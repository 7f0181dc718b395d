//! Where the edges on each clock pin come from: one step back through buffers, gates and registers.

use std::collections::{BTreeMap, BTreeSet};

use super::assumptions::Constraints;
use super::constants::Constants;
use super::point::Point;
use super::sdc::{ClockId, ClockKind, Clocks, Sdc};
use crate::netlist::{Chip, InstanceId, Net, Purpose, Source};

/// Something that has clock edges.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ClockSite {
    /// The driver of a net, or a point further on where a clock is defined or stopped.
    Point(Point),
    Clock(ClockId),
    /// Whatever is beyond a port that is timed against these clocks.
    Outside(Clocks),
    /// The clock of flip-flops in a format that names none.
    Implicit,
}

pub struct ClockTree<'a> {
    pub chip: &'a Chip,
    pub sdc: &'a Sdc,
    constants: Constants<'a>,
    definitions: BTreeMap<Point, Clocks>,
    /// The clocks that each input is timed against.
    pub delayed: BTreeMap<Net, Clocks>,
    /// The sources of `--async`.
    named_asynchronous: &'a BTreeSet<Net>,
    /// The sources from which all paths are false.
    wholly_false: BTreeSet<Net>,
}

impl<'a> ClockTree<'a> {
    pub fn new(chip: &'a Chip, constraints: &'a Constraints) -> ClockTree<'a> {
        let sdc = &constraints.sdc;
        let delays = sdc.input_delays.iter().map(|(&net, delays)| (net, sdc.delay_clocks(delays)));
        let whole = sdc.false_paths.iter().filter(|it| it.to.is_none() && it.through.is_empty());
        let starts = whole.filter_map(|path| path.from.as_ref());
        let mut tree = ClockTree {
            chip,
            sdc,
            constants: Constants::new(chip, &constraints.ties, &constraints.held),
            definitions: sdc.definitions(),
            delayed: delays.filter(|(_, clocks)| !clocks.is_empty()).collect(),
            named_asynchronous: &constraints.asynchronous,
            wholly_false: starts.flat_map(|from| from.members.iter().copied()).collect(),
        };
        tree.drop_delays_of_clock_ports();
        tree
    }

    /// A port that clocks a register with no defined clock beside it is a clock that the
    /// constraints forgot, even if `[all_inputs]` gave it a delay.
    fn drop_delays_of_clock_ports(&mut self) {
        if self.delayed.is_empty() {
            return;
        }
        let logic = &self.chip.logic;
        // Whether a defined clock reaches the net's driver, and whether it reaches any of the net.
        let mut is_driven = vec![false; logic.net_count()];
        let mut is_touched = is_driven.clone();
        for net in self.definitions.keys().filter_map(|point| point.net(self.chip)) {
            is_touched[net] = true;
        }
        let has_clock = |is_driven: &[bool], point: Point| {
            self.is_behind_definition(point)
                || point.net(self.chip).is_some_and(|net| is_driven[net])
        };
        for (id, gate) in logic.gates.iter_enumerated() {
            if gate.inputs.iter().any(|&net| is_touched[net]) {
                let mut pins = self.constants.live_pins(id).into_iter();
                is_driven[logic.net_of(id)] = pins.any(|pin| has_clock(&is_driven, pin));
                is_touched[logic.net_of(id)] |= is_driven[logic.net_of(id)];
            }
        }
        for net in self.feeding_clock_pins(|point| has_clock(&is_driven, point)) {
            self.delayed.remove(&net);
        }
    }

    fn is_behind_definition(&self, point: Point) -> bool {
        point.upstream(self.chip).any(|point| self.definitions.contains_key(&point))
    }

    /// The nets that reach a clock pin through gates, and through no point that `is_barred`.
    fn feeding_clock_pins(&self, is_barred: impl Fn(Point) -> bool) -> BTreeSet<Net> {
        let registers = self.chip.instances.indices();
        let mut ahead: Vec<Point> = registers.flat_map(|it| self.clock_pins(it)).collect();
        let mut found = BTreeSet::new();
        while let Some(point) = ahead.pop() {
            let Some(net) = point.net(self.chip) else { continue };
            if is_barred(point) || !found.insert(net) {
                continue;
            }
            if let Some(gate) = self.chip.logic.driver(net) {
                ahead.extend(self.constants.live_pins(gate));
            }
        }
        found
    }

    /// The ports in the clock logic that are taken as timed, only because they have an input delay.
    pub fn timed_enables(&self) -> Vec<Net> {
        let feeding = self.feeding_clock_pins(|point| self.is_behind_definition(point)).into_iter();
        feeding
            .filter(|net| self.delayed.contains_key(net) && !self.is_declared_asynchronous(*net))
            .collect()
    }

    /// The clock pins of the instance that can change.
    fn clock_pins(&self, instance: InstanceId) -> impl Iterator<Item = Point> {
        self.changing_pins(instance, Purpose::Clock)
    }

    fn changing_pins(&self, instance: InstanceId, purpose: Purpose) -> impl Iterator<Item = Point> {
        let terminals = self.chip.instances[instance].terminals.iter().enumerate();
        let wanted = terminals.filter(move |(_, terminal)| terminal.purpose == purpose);
        let pins = wanted.map(move |(terminal, _)| Point::Pin { instance, terminal });
        pins.filter(|&pin| self.constants.can_change(pin))
    }

    /// Whether it is a flip-flop or a clock gate whose clock is constant. A latch does not count,
    /// as it may be held open.
    pub fn is_stopped(&self, instance: InstanceId) -> bool {
        let cell = &self.chip.instances[instance];
        cell.is_register()
            && !cell.master.is_latch
            && cell.terminals.iter().any(|terminal| terminal.purpose == Purpose::Clock)
            && self.clock_pins(instance).next().is_none()
    }

    /// Whether the source is a stopped register that no set, reset or load can change either.
    pub fn is_frozen(&self, source: Net) -> bool {
        let Some(register) = self.chip.register_of(source) else { return false };
        self.is_stopped(register)
            && self.changing_pins(register, Purpose::Reset).next().is_none()
            && !self.definitions.contains_key(&Point::Driver(source))
    }

    /// Whether the edges of the source follow no clock, so that what it clocks is a domain of its
    /// own.
    pub fn is_declared_asynchronous(&self, source: Net) -> bool {
        self.named_asynchronous.contains(&source) || self.wholly_false.contains(&source)
    }

    fn defines_or_stops_clock(&self, point: &Point) -> bool {
        self.definitions.contains_key(point) || self.sdc.disabled.contains(point)
    }

    pub fn defined_on(&self, point: Point) -> Option<&Clocks> {
        self.definitions.get(&point)
    }

    pub fn defined_points(&self) -> impl Iterator<Item = Point> {
        self.definitions.keys().copied()
    }

    /// The nearest site, at the point or before it on its net.
    pub fn site_at(&self, point: Point) -> ClockSite {
        let marked = point.upstream(self.chip).find(|point| self.defines_or_stops_clock(point));
        ClockSite::Point(marked.or(point.upstream(self.chip).last()).unwrap_or(point))
    }

    /// `None` for a source that nothing gives a clock.
    pub fn site_of_source(&self, source: Net) -> Option<ClockSite> {
        let is_clocked = self.chip.register_of(source).is_some()
            || self.delayed.contains_key(&source)
            || !self.sites_of_macro_output(source).is_empty();
        let point = Point::Driver(source);
        if is_clocked || self.definitions.contains_key(&point) {
            Some(ClockSite::Point(point))
        } else {
            None
        }
    }

    /// One for each of its clock pins that can change.
    pub fn sites_of_register(&self, register: InstanceId) -> Vec<ClockSite> {
        let mut pins = self.chip.instances[register].master.pins.iter();
        if pins.all(|pin| !matches!(pin.purpose, Purpose::Clock | Purpose::Reset)) {
            return vec![ClockSite::Implicit];
        }
        self.clock_pins(register).map(|pin| self.site_at(pin)).collect()
    }

    /// One for each clock pin that the timing arcs of a black box's `pin` name, if it can change.
    pub fn sites_of_macro_pin(&self, instance: InstanceId, pin: Option<&str>) -> Vec<ClockSite> {
        let cell = &self.chip.instances[instance];
        let Some(described) = pin.and_then(|pin| cell.master.pin(pin)) else { return Vec::new() };
        let is_named = |point: &Point| match *point {
            Point::Pin { terminal, .. } => {
                described.clocks.iter().any(|clock| **clock == *cell.terminals[terminal].pin)
            }
            _ => false,
        };
        self.clock_pins(instance).filter(is_named).map(|point| self.site_at(point)).collect()
    }

    fn sites_of_macro_output(&self, net: Net) -> Vec<ClockSite> {
        let Source { instance, sole_pin, .. } = &self.chip.sources[net];
        instance.map_or(Vec::new(), |it| self.sites_of_macro_pin(it, sole_pin.as_deref()))
    }

    /// The clocks that begin here, and hide those that come before.
    pub fn own_clocks(&self, site: &ClockSite) -> Clocks {
        match site {
            ClockSite::Clock(clock) => Clocks::from([*clock]),
            ClockSite::Point(point) => match self.definitions.get(point) {
                Some(clocks) if clocks.iter().any(|&it| self.source_of(it).is_some()) => {
                    clocks.clone()
                }
                _ => Clocks::new(),
            },
            ClockSite::Outside(_) | ClockSite::Implicit => Clocks::new(),
        }
    }

    fn source_of(&self, clock: ClockId) -> Option<Point> {
        match self.sdc.clocks[clock].kind {
            ClockKind::Generated { source, .. } => Some(source),
            _ => None,
        }
    }

    /// The sites that the edges of this one come from.
    pub fn parents(&self, site: &ClockSite) -> Vec<ClockSite> {
        match site {
            ClockSite::Implicit => Vec::new(),
            ClockSite::Clock(clock) if self.source_of(*clock).is_none() => Vec::new(),
            ClockSite::Clock(clock) => {
                self.sdc.clocks[*clock].points.iter().copied().map(ClockSite::Point).collect()
            }
            // The clocks of one pin are its modes, and the outside is in the same mode.
            ClockSite::Outside(clocks) => {
                let shared = self.definitions.iter().find(|(_, defined)| *defined == clocks);
                match shared {
                    Some((&point, _)) if clocks.len() > 1 => vec![ClockSite::Point(point)],
                    _ => clocks.iter().copied().map(ClockSite::Clock).collect(),
                }
            }
            ClockSite::Point(point) => match self.definitions.get(point) {
                Some(clocks) => self.parents_of_definition(*point, clocks),
                None if self.sdc.disabled.contains(point) => Vec::new(),
                None => self.parents_in_netlist(*point),
            },
        }
    }

    fn parents_of_definition(&self, point: Point, clocks: &Clocks) -> Vec<ClockSite> {
        let primary = clocks.iter().copied().filter(|&clock| self.source_of(clock).is_none());
        let mut parents: Vec<ClockSite> = primary.map(ClockSite::Clock).collect();
        let sources = clocks.iter().filter_map(|&clock| self.source_of(clock));
        if parents.len() == clocks.len() {
            return parents;
        }
        if self.is_opaque(point) {
            let running = sources.filter(|&source| self.constants.can_change(source));
            parents.extend(running.map(|source| self.site_at(source)));
        } else {
            parents.extend(self.parents_in_netlist(point));
        }
        parents
    }

    /// Whether only the constraints know what is behind the point, as with a port or a black box.
    fn is_opaque(&self, point: Point) -> bool {
        let mut last = point;
        for before in point.upstream_through_buffers(self.chip).skip(1) {
            if self.defines_or_stops_clock(&before) {
                return false;
            }
            last = before;
        }
        let source = last.net(self.chip).filter(|&net| self.chip.logic.driver(net).is_none());
        source.is_some_and(|net| {
            !self.named_asynchronous.contains(&net)
                && (self.chip.register_of(net).is_none() || self.wholly_false.contains(&net))
        })
    }

    fn parents_in_netlist(&self, point: Point) -> Vec<ClockSite> {
        let Point::Driver(net) = point else {
            let before = point.upstream(self.chip).nth(1);
            return before.into_iter().map(|before| self.site_at(before)).collect();
        };
        if let Some(gate) = self.chip.logic.driver(net) {
            self.constants.live_pins(gate).into_iter().map(|pin| self.site_at(pin)).collect()
        } else if self.is_declared_asynchronous(net) {
            Vec::new()
        } else if let Some(register) = self.chip.register_of(net) {
            self.sites_of_register(register)
        } else if let Some(clocks) = self.delayed.get(&net) {
            vec![ClockSite::Outside(clocks.clone())]
        } else {
            self.sites_of_macro_output(net)
        }
    }

    pub fn name(&self, site: &ClockSite) -> String {
        let joined = |clocks: &Clocks, separator: &str| {
            let names: Vec<&str> = clocks.iter().map(|&it| &*self.sdc.clocks[it].name).collect();
            names.join(separator)
        };
        match site {
            ClockSite::Implicit => "the implicit clock".into(),
            ClockSite::Clock(clock) => self.sdc.clocks[*clock].name.clone(),
            ClockSite::Outside(clocks) => joined(clocks, " and "),
            ClockSite::Point(point) => match self.definitions.get(point) {
                Some(clocks) => joined(clocks, "+"),
                None => point.name(self.chip),
            },
        }
    }
}
