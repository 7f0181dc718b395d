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

struct ClockMasks<'a>(&'a ClockedDesign<'a>);

impl Pass for ClockMasks<'_> {
    type Value = ClockMask;
    const ROUNDS: usize = 2;

    fn resting(&mut self, _: Net) -> ClockMask {
        0
    }

    fn gate(&mut self, net: Net, masks: &[ClockMask]) -> ClockMask {
        self.0.chip.logic.inputs_of(net).iter().fold(0, |all, &input| all | masks[input])
    }

    fn part(&mut self, part: &RegisterFunction, masks: &[ClockMask]) -> ClockMask {
        let implicit = ClockMask::from(part.operands.contains(&Operand::ImplicitClock));
        part.nets().fold(implicit, |all, net| all | masks[net])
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
    let is_clock = |&&port: &&Net| design.is_free(port) && design.launching_edges(port).is_none();
    for (&clock, number) in design.clock_sources.iter().filter(is_clock).zip(1..) {
        masks[clock] = ClockMask::rotate_left(1, number);
    }
    for port in design.sources().filter(|&port| design.is_free(port)) {
        for edge in design.launching_edges(port).unwrap_or_default() {
            masks[port] |= masks[edge.clock];
        }
    }
    let mut masks = ripple(design, &mut ClockMasks(design), masks, &|_| true);
    masks.truncate(design.chip.sources.len());
    masks
}

/// When a source changes, as far as the netlist and the constraints tell.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Beat {
    clocks: ClockMask,
    domain: Option<Domain>,
}

/// The event of each source.
fn events(design: &ClockedDesign, clocks: &[ClockMask]) -> Vec<OriginEvent> {
    let beat = |source: Net| match design.timing.launches[source] {
        Launch::Clocked(domain) => Some(Beat { clocks: clocks[source], domain: Some(domain) }),
        _ => design.register(source).map(|_| Beat { clocks: clocks[source], domain: None }),
    };
    let are_related = |a: Beat, b: Beat| {
        let domains = a.domain.zip(b.domain);
        a == b
            || a.clocks & b.clocks != 0
            || domains.is_some_and(|(a, b)| design.timing.are_in_step(a, b))
    };
    let of_registers: BTreeSet<Beat> =
        design.each_register().filter_map(|(it, _)| beat(it)).collect();
    let mut beats: Vec<Beat> = of_registers.into_iter().collect();
    let mut groups: UnionFind<usize> = UnionFind::new(beats.len());
    for a in 0..beats.len() {
        for b in (0..a).filter(|&b| are_related(beats[a], beats[b])) {
            groups.union(a, b);
        }
    }
    let groups: Vec<usize> = groups.into_labeling();
    // A port joins a group but unites none: a virtual clock is in step with every clock.
    let mut known: BTreeMap<Beat, usize> = BTreeMap::new();
    let event = |source: Net| {
        let Some(own) = beat(source) else {
            return OriginEvent::Bus(design.labels.bus(source).into());
        };
        let at = *known.entry(own).or_insert_with(|| {
            beats.iter().position(|&other| are_related(own, other)).unwrap_or_else(|| {
                beats.push(own);
                beats.len() - 1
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

impl Origins {
    /// `cleared` are the registers whose reset may be asserted while they run.
    pub fn new(design: &ClockedDesign, cleared: &BTreeSet<Net>, waivers: &[Waiver]) -> Origins {
        let clocks = clock_masks(design);
        let naming = |source: Net| -> Vec<usize> {
            (0..waivers.len()).filter(|&at| waivers[at].sources.contains(&source)).collect()
        };
        let mut all: IndexVec<OriginId, Origin> = IndexVec::new();
        let mut known: BTreeMap<(&str, OriginEvent, Vec<usize>), OriginId> = BTreeMap::new();
        let mut join = |bus, event: OriginEvent, waivers: Vec<usize>, member: Net| {
            let id = *known.entry((bus, event.clone(), waivers.clone())).or_insert_with(|| {
                let named = if let OriginEvent::Assertion(resets) = &event {
                    resets.clone()
                } else {
                    Vec::new()
                };
                let is_reset = matches!(event, OriginEvent::Assertion(_))
                    || design.resets.contains_key(&member);
                all.push(Origin { named, members: Vec::new(), event, is_reset, waivers })
            });
            all[id].members.push(member);
            if !matches!(all[id].event, OriginEvent::Assertion(_)) {
                all[id].named.push(member);
            }
            id
        };
        let mut of_change = Vec::new();
        for (source, event) in design.sources().zip(events(design, &clocks)) {
            // A reset stands apart from the other bits of its bus.
            let is_reset = design.resets.contains_key(&source);
            let bus = if is_reset { design.labels.name(source) } else { design.labels.bus(source) };
            of_change.push(join(bus, event, naming(source), source));
        }
        let mut of_clearing = BTreeMap::new();
        let mut disturbed = cleared.clone();
        let latches = design.each_register().filter(|(_, register)| register.is_latch);
        disturbed
            .extend(latches.filter(|(_, it)| design.has_untimed_release(it)).map(|(it, _)| it));
        for (output, register) in design.each_register().filter(|_| !disturbed.is_empty()) {
            let pins = disturbing_pins(design, output, register, &disturbed);
            if pins.is_empty() {
                continue;
            }
            let resets = reset_sources(design, &pins);
            // The waiver of one source leaves what the others can do.
            let covers = |&at: &usize| {
                let is_waived = |source: &Net| waivers[at].sources.contains(source);
                is_waived(&output) || resets.iter().all(is_waived)
            };
            let waivers = (0..waivers.len()).filter(covers).collect();
            of_clearing.insert(output, join("", OriginEvent::Assertion(resets), waivers, output));
        }
        Origins { all, of_change, of_clearing, clocks }
    }
}
