//! The sources of a chip, grouped as a finding names them.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;
use petgraph::unionfind::UnionFind;

use super::ripple::{AsyncPinLevels, Pass, ripple};
use crate::cdc::design::{ClockedDesign, Operand, Register, RegisterFunction};
use crate::constraints::{Domain, Launch, Waiver};
use crate::netlist::Net;

index_vec::define_index_type! {
    pub struct OriginId = u32;
}

/// The clock ports behind a net, one bit for each. Past 64 they share bits, which can only make two
/// clocks seem related, and so add to what is M.
pub type ClockMask = u64;

/// Origins of one event can change on the same edge.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum OriginEvent {
    Clock(usize),
    Bus(String),
    Assertion(Vec<Net>),
}

/// A bus, or a reset together with the registers that it changes.
pub struct Origin {
    /// What a finding calls its source.
    pub named: Vec<Net>,
    /// The sources that change.
    pub members: Vec<Net>,
    pub event: OriginEvent,
    pub is_reset: bool,
    /// The waivers that take it as stable.
    pub waivers: Vec<usize>,
}

pub struct Origins {
    pub all: IndexVec<OriginId, Origin>,
    /// For each source.
    pub of_change: Vec<OriginId>,
    /// For each register whose reset may be asserted while it runs.
    pub of_clearing: BTreeMap<Net, OriginId>,
    /// For each source, the clocks that can make it change.
    pub clocks: Vec<ClockMask>,
}

struct ClockMaskPass<'a> {
    design: &'a ClockedDesign<'a>,
}

impl Pass for ClockMaskPass<'_> {
    type Value = ClockMask;
    const ROUNDS: usize = 2;

    fn resting(&mut self, _: Net) -> ClockMask {
        0
    }

    fn gate(&mut self, net: Net, masks: &[ClockMask]) -> ClockMask {
        self.design.chip.logic.inputs_of(net).iter().fold(0, |all, &input| all | masks[input])
    }

    fn function(&mut self, function: &RegisterFunction, masks: &[ClockMask]) -> ClockMask {
        let implicit = ClockMask::from(function.operands.contains(&Operand::ImplicitClock));
        function.nets().fold(implicit, |all, net| all | masks[net])
    }

    fn register(
        &mut self,
        _: Net,
        clock: ClockMask,
        _: bool,
        levels: AsyncPinLevels<ClockMask>,
    ) -> ClockMask {
        clock | levels.data.unwrap_or(0)
    }
}

fn clock_masks(design: &ClockedDesign) -> Vec<ClockMask> {
    let mut masks: Vec<ClockMask> = vec![0; design.chip.logic.net_count()];
    let is_clock = |&&port: &&Net| design.is_untimed_port(port);
    for (&clock, number) in design.clock_sources.iter().filter(is_clock).zip(1..) {
        masks[clock] = ClockMask::rotate_left(1, number);
    }
    for port in design.sources().filter(|&port| design.is_free(port)) {
        for edge in design.launching_edges(port).unwrap_or_default() {
            masks[port] |= masks[edge.clock];
        }
    }
    let mut masks = ripple(design, &mut ClockMaskPass { design }, masks, &|_| true);
    masks.truncate(design.chip.sources.len());
    masks
}

/// When a source changes, as far as the netlist and the constraints tell.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SourceClocking {
    clocks: ClockMask,
    domain: Option<Domain>,
}

/// The event of each source.
fn events(design: &ClockedDesign, clocks: &[ClockMask]) -> Vec<OriginEvent> {
    let clocking = |source: Net| match design.timing.launches[source] {
        Launch::Clocked(domain) => {
            Some(SourceClocking { clocks: clocks[source], domain: Some(domain) })
        }
        _ => {
            design.register(source).map(|_| SourceClocking { clocks: clocks[source], domain: None })
        }
    };
    let are_related = |a: SourceClocking, b: SourceClocking| {
        let domains = a.domain.zip(b.domain);
        a == b
            || a.clocks & b.clocks != 0
            || domains.is_some_and(|(a, b)| design.timing.are_synchronous(a, b))
    };
    let of_registers: BTreeSet<SourceClocking> =
        design.each_register().filter_map(|(it, _)| clocking(it)).collect();
    let mut clockings: Vec<SourceClocking> = of_registers.into_iter().collect();
    let mut groups: UnionFind<usize> = UnionFind::new(clockings.len());
    for a in 0..clockings.len() {
        for b in (0..a).filter(|&b| are_related(clockings[a], clockings[b])) {
            groups.union(a, b);
        }
    }
    let groups: Vec<usize> = groups.into_labeling();
    // A port joins a group but unites none: a virtual clock is synchronous to every clock.
    let mut known: BTreeMap<SourceClocking, usize> = BTreeMap::new();
    let event = |source: Net| {
        let Some(own) = clocking(source) else {
            return OriginEvent::Bus(design.labels.bus(source).into());
        };
        let at = *known.entry(own).or_insert_with(|| {
            clockings.iter().position(|&other| are_related(own, other)).unwrap_or_else(|| {
                clockings.push(own);
                clockings.len() - 1
            })
        });
        OriginEvent::Clock(groups.get(at).copied().unwrap_or(at))
    };
    design.sources().map(event).collect()
}

/// The sources that can assert the register's reset while it runs.
fn reset_sources(design: &ClockedDesign, pins: &[Net]) -> Vec<Net> {
    let all = design.chip.logic.sources_feeding(pins);
    let can_return = |source: &Net| {
        !design.is_constant(*source) && design.resets.get(source).is_none_or(|reset| reset.is_warm)
    };
    let returning: Vec<Net> = all.iter().copied().filter(can_return).collect();
    if returning.is_empty() { all } else { returning }
}

/// The nets on the reset pins that can change the register at any moment: its own if it is among
/// the `disturbed`, and for a latch those of the registers before it.
fn disturbing_pins(
    design: &ClockedDesign,
    output: Net,
    register: &Register,
    disturbed: &BTreeSet<Net>,
) -> Vec<Net> {
    let mut nets = BTreeSet::from([output]);
    if register.is_latch {
        nets.extend(design.instant_fanin(register.next.nets()));
    }
    let registers = nets.intersection(disturbed).filter_map(|&net| design.register(net));
    registers.flat_map(Register::reset_nets).collect()
}

/// Sources with equal keys have one origin.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct OriginKey<'a> {
    /// Empty for the assertion of a reset.
    bus: &'a str,
    event: OriginEvent,
    waivers: Vec<usize>,
}

struct OriginTable<'a> {
    design: &'a ClockedDesign<'a>,
    all: IndexVec<OriginId, Origin>,
    known: BTreeMap<OriginKey<'a>, OriginId>,
}

impl<'a> OriginTable<'a> {
    /// Adds `member` to the origin of this key.
    fn add(&mut self, key: OriginKey<'a>, member: Net) -> OriginId {
        let is_assertion = matches!(key.event, OriginEvent::Assertion(_));
        let id = *self.known.entry(key).or_insert_with_key(|key| {
            let named = match &key.event {
                OriginEvent::Assertion(resets) => resets.clone(),
                _ => Vec::new(),
            };
            self.all.push(Origin {
                named,
                members: Vec::new(),
                event: key.event.clone(),
                is_reset: is_assertion || self.design.resets.contains_key(&member),
                waivers: key.waivers.clone(),
            })
        });
        self.all[id].members.push(member);
        if !is_assertion {
            self.all[id].named.push(member);
        }
        id
    }

    /// The origin of each register that a reset can change while it runs.
    fn add_clearings(
        &mut self,
        cleared: &BTreeSet<Net>,
        waivers: &[Waiver],
    ) -> BTreeMap<Net, OriginId> {
        let design = self.design;
        let mut disturbed = cleared.clone();
        for (output, register) in design.each_register() {
            if register.is_latch && design.has_untimed_release(register) {
                disturbed.insert(output);
            }
        }
        let mut of_clearing = BTreeMap::new();
        if disturbed.is_empty() {
            return of_clearing;
        }
        for (output, register) in design.each_register() {
            let pins = disturbing_pins(design, output, register, &disturbed);
            if pins.is_empty() {
                continue;
            }
            let resets = reset_sources(design, &pins);
            // A waiver of one reset source does not cover what the others can do.
            let covers = |&at: &usize| {
                let is_waived = |source: &Net| waivers[at].sources.contains(source);
                is_waived(&output) || resets.iter().all(is_waived)
            };
            let waivers = (0..waivers.len()).filter(covers).collect();
            let key = OriginKey { bus: "", event: OriginEvent::Assertion(resets), waivers };
            of_clearing.insert(output, self.add(key, output));
        }
        of_clearing
    }
}

impl Origins {
    /// `cleared` are the registers whose reset may be asserted while they run.
    pub fn new(design: &ClockedDesign, cleared: &BTreeSet<Net>, waivers: &[Waiver]) -> Origins {
        let clocks = clock_masks(design);
        let mut table = OriginTable { design, all: IndexVec::new(), known: BTreeMap::new() };
        let mut of_change = Vec::new();
        for (source, event) in design.sources().zip(events(design, &clocks)) {
            let naming = (0..waivers.len()).filter(|&at| waivers[at].sources.contains(&source));
            let key =
                OriginKey { bus: design.origin_name(source), event, waivers: naming.collect() };
            of_change.push(table.add(key, source));
        }
        let of_clearing = table.add_clearings(cleared, waivers);
        Origins { all: table.all, of_change, of_clearing, clocks }
    }
}
