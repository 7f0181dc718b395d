//! What a repair must not disturb in a chip.

use std::collections::{BTreeMap, BTreeSet};

use super::edges::SourceRole;
use crate::constraints::{Capture, NamedObjects, Timing};
use crate::netlist::{Chip, Endpoint, GateId, InstanceId, NEW_PREFIX, Net, Patch, Purpose};
use crate::proof::Problem;
use crate::tech::{Duty, Technology};

/// Why something stays in its paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Keep {
    Constrained,
    Marked,
    ClockBuffer,
    PowerCell,
    DelayCell,
}

pub struct Protection {
    /// For each endpoint, whether an edge more would matter there.
    pub counts_edges: Vec<bool>,
    /// The outputs of the gates that stay, and that no path may go round.
    pub kept: BTreeMap<Net, Keep>,
    pub named: NamedObjects,
    /// For each source.
    pub roles: Vec<SourceRole>,
}

/// Whether `gate` lies inside a register, where nothing can change it.
pub fn is_sealed(chip: &Chip, gate: GateId) -> bool {
    chip.origins[gate].instance.is_some_and(|instance| chip.instances[instance].is_register())
}

/// For each net, whether it is a clock or one feeds it.
fn clocked_nets(chip: &Chip, timing: &Timing) -> Vec<bool> {
    let clocks = timing.clock_nets();
    let mut is_clocked = Vec::new();
    for net in Net::first(chip.logic.net_count()) {
        let is_fed = chip.logic.inputs_of(net).iter().any(|&input| is_clocked[input]);
        is_clocked.push(is_fed || clocks.contains(&net));
    }
    is_clocked
}

/// A clock that is defined behind buffers and inverters comes from the source before them.
fn roles(problem: &Problem, logic: &Patch, timing: &Timing) -> Vec<SourceRole> {
    let clocks: BTreeSet<Net> = timing.defined_clock_nets().map(|it| trunk(logic, it)).collect();
    let ties = &problem.constraints.ties;
    let role = |net: Net| SourceRole { tie: ties[net], is_clock: clocks.contains(&net) };
    Net::first(ties.len()).map(role).collect()
}

/// The net before any buffers and inverters. All the leaves of a clock tree share one.
pub fn trunk(patch: &Patch, mut net: Net) -> Net {
    while let [input] = patch.inputs(net) {
        net = *input;
    }
    net
}

/// For each net, whether it feeds one of the `chosen` endpoints.
fn feeding(chip: &Chip, logic: &Patch, chosen: &[bool]) -> Vec<bool> {
    let endpoints = chip.endpoints.iter().zip(chosen).filter(|&(_, &is_chosen)| is_chosen);
    let mut feeds = vec![false; chip.logic.net_count()];
    for net in logic.cone(endpoints.map(|(endpoint, _)| endpoint.net)) {
        feeds[net] = true;
    }
    feeds
}

impl Protection {
    /// `marked` are the cells with a `keep` attribute, and `glitch_free` the outputs that must not
    /// pulse.
    pub fn new(
        problem: &Problem,
        tech: &Technology,
        marked: &[InstanceId],
        glitch_free: &BTreeSet<usize>,
    ) -> Protection {
        let chip = &problem.chip;
        let logic = Patch::none(&problem.chip);
        let timing = Timing::new(chip, &problem.constraints);
        let is_clocked = clocked_nets(chip, &timing);
        let counts_edges = |(at, endpoint): (usize, &Endpoint)| match endpoint.purpose {
            Purpose::Clock | Purpose::Reset => true,
            _ if chip.is_transparent(endpoint) => is_clocked[endpoint.net],
            Purpose::Output if is_clocked[endpoint.net] || glitch_free.contains(&at) => true,
            _ => timing.captures[at] == Capture::Always,
        };
        let mut counts_edges: Vec<bool> =
            chip.endpoints.iter().enumerate().map(counts_edges).collect();
        let feeds = spread_past_latches(chip, &logic, &mut counts_edges);

        let named = problem.constraints.named_objects(chip);
        let mut kept = BTreeMap::new();
        let marked: BTreeSet<&InstanceId> = marked.iter().collect();
        for (gate, origin) in chip.origins.iter_enumerated() {
            let Some(id) = origin.instance else { continue };
            if is_sealed(chip, gate) {
                continue;
            }
            let net = chip.logic.net_of(gate);
            let instance = &chip.instances[id];
            let duty = tech.duty(&instance.master.name);
            let is_from_a_repair =
                instance.name.rsplit('.').next().is_some_and(|it| it.starts_with(NEW_PREFIX));
            let is_repeater =
                logic[net].is_buffer() || logic[net].is_inverter() && duty == Duty::Clock;
            let keep = match duty {
                _ if named.cells.contains(&id) => Keep::Constrained,
                _ if marked.contains(&id) && !is_from_a_repair => Keep::Marked,
                Duty::Power => Keep::PowerCell,
                _ if is_repeater && is_clocked[net] && feeds[net] => Keep::ClockBuffer,
                _ => continue,
            };
            kept.insert(net, keep);
        }
        Protection { counts_edges, kept, named, roles: roles(problem, &logic, &timing) }
    }
}

/// An open latch or a tri-state driver passes edges on. Returns for each net whether it feeds an
/// endpoint that counts them.
fn spread_past_latches(chip: &Chip, logic: &Patch, counts_edges: &mut [bool]) -> Vec<bool> {
    let mut open: BTreeMap<InstanceId, Vec<usize>> = BTreeMap::new();
    for (at, endpoint) in chip.endpoints.iter().enumerate() {
        if let Some(id) = endpoint.instance
            && chip.is_transparent(endpoint)
        {
            open.entry(id).or_default().push(at);
        }
    }
    let mut drivers: BTreeMap<Net, Vec<InstanceId>> = BTreeMap::new();
    for &id in open.keys() {
        for source in chip.sources_of(id) {
            drivers.entry(source).or_default().push(id);
        }
    }
    let mut feeds = feeding(chip, logic, counts_edges);
    let mut ahead: Vec<Net> = drivers.keys().copied().filter(|&net| feeds[net]).collect();
    while let Some(net) = ahead.pop() {
        let mut before: Vec<Net> = logic.inputs(net).to_vec();
        for &at in drivers.get(&net).into_iter().flatten().flat_map(|id| &open[id]) {
            counts_edges[at] = true;
            before.push(chip.endpoints[at].net);
        }
        for earlier in before {
            if !feeds[earlier] {
                feeds[earlier] = true;
                ahead.push(earlier);
            }
        }
    }
    feeds
}
