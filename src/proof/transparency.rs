//! An M passes a tri-state driver, an open latch or a loop, although the logic is cut there.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::cone::Cone;
use crate::netlist::{Body, Chip, InstanceId, Net, ProofAssumptions};

/// The logic with those cuts closed again.
pub struct TransparentLogic<'a> {
    chip: &'a Chip,
    /// For each source, the nets that it follows at once.
    followed: Vec<Vec<Net>>,
    /// The tri-state drivers that share a net with another.
    sharing: BTreeSet<InstanceId>,
}

impl<'a> TransparentLogic<'a> {
    pub fn new(chip: &'a Chip) -> TransparentLogic<'a> {
        let mut followed = vec![Vec::new(); chip.sources.len()];
        let mut drivers: BTreeMap<Net, BTreeSet<InstanceId>> = BTreeMap::new();
        for endpoint in chip.endpoints.iter().filter(|endpoint| chip.is_transparent(endpoint)) {
            let instance = endpoint.instance.expect("only an instance has outputs");
            for source in chip.sources_of(instance) {
                followed[source].push(endpoint.net);
                if chip.instances[instance].master.body == Body::TriState {
                    drivers.entry(source).or_default().insert(instance);
                }
            }
        }
        let sharing = drivers.into_values().filter(|all| all.len() > 1).flatten().collect();
        TransparentLogic { chip, followed, sharing }
    }

    /// The endpoints on which a cut may hide a hazard: those that one M reaches on two paths, of
    /// which one is cut, and the inputs of drivers that share a net.
    pub fn blind_endpoints(&self, assumptions: &ProofAssumptions) -> BTreeSet<usize> {
        let chip = self.chip;
        let mut blind = BTreeSet::new();
        if self.followed.iter().all(Vec::is_empty) {
            return blind;
        }
        let mut readers: Vec<Vec<Net>> = vec![Vec::new(); chip.logic.net_count()];
        for net in Net::first(readers.len()) {
            for &input in self.inputs(net) {
                readers[input].push(net);
            }
        }
        let is_behind_cut = fed_from(&readers, self.sources(|net| !self.followed[net].is_empty()));
        let is_shared =
            |at: usize| chip.endpoints[at].instance.is_some_and(|it| self.sharing.contains(&it));
        let mut by_exposure: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (at, endpoint) in chip.endpoints.iter().enumerate() {
            if is_behind_cut[endpoint.net] || is_shared(at) {
                by_exposure.entry(assumptions.exposure_of[at]).or_default().push(at);
            }
        }
        for endpoints in by_exposure.into_values() {
            let has_m =
                fed_from(&readers, self.sources(|net| assumptions.may_be_m(endpoints[0], net)));
            blind.extend(endpoints.into_iter().filter(|&at| {
                let net = chip.endpoints[at].net;
                has_m[net] && (is_shared(at) || self.reconverges(net, &has_m))
            }));
        }
        blind
    }

    fn sources(&self, is_wanted: impl Fn(Net) -> bool) -> Vec<Net> {
        Net::first(self.followed.len()).filter(|&net| is_wanted(net)).collect()
    }

    fn inputs(&self, net: Net) -> &[Net] {
        match self.chip.logic.driver(net) {
            Some(gate) => &self.chip.logic.gates[gate].inputs,
            None => &self.followed[net],
        }
    }

    /// Whether two sources of `end` lead back to one net that `has_m`.
    fn reconverges(&self, end: Net, has_m: &[bool]) -> bool {
        let cone = Cone::new(&self.chip.logic, &[end], &[]);
        let starts: Vec<Net> = cone.sources.iter().copied().filter(|&net| has_m[net]).collect();
        if starts.len() < 2 {
            return false;
        }
        // The source by which each net was first reached.
        let mut reached_by: FxHashMap<Net, Net> = starts.iter().map(|&net| (net, net)).collect();
        // Once more round a loop is no second path, so the search stops at the loop's own nets.
        // That does not hold if `end` reads several of them.
        for &start in starts.iter().filter(|&&net| self.is_loop(net)) {
            let loop_nets = self.loop_nets(start);
            if self.taps(end, &loop_nets) == 1 {
                let nets = cone.gates.iter().map(|gate| self.chip.logic.net_of(gate.id));
                for net in nets.filter(|net| loop_nets.contains(net)) {
                    reached_by.entry(net).or_insert(start);
                }
            }
        }
        for &start in &starts {
            let mut ahead = self.followed[start].clone();
            while let Some(net) = ahead.pop() {
                if !has_m[net] {
                    continue;
                }
                match reached_by.insert(net, start) {
                    None => ahead.extend(self.inputs(net)),
                    Some(other) if other != start => return true,
                    Some(_) => {}
                }
            }
        }
        false
    }

    /// The nets of the loop that is cut at `source`.
    fn loop_nets(&self, source: Net) -> BTreeSet<Net> {
        let mut loop_nets = BTreeSet::from([source]);
        for gate in Cone::new(&self.chip.logic, &self.followed[source], &[]).gates {
            let net = self.chip.logic.net_of(gate.id);
            if self.inputs(net).iter().any(|input| loop_nets.contains(input)) {
                loop_nets.insert(net);
            }
        }
        loop_nets
    }

    /// How many nets of a loop the logic before `end` reads.
    fn taps(&self, end: Net, loop_nets: &BTreeSet<Net>) -> usize {
        let mut seen: BTreeSet<Net> = BTreeSet::new();
        let mut ahead: Vec<Net> = vec![end];
        while let Some(net) = ahead.pop() {
            if seen.insert(net)
                && !loop_nets.contains(&net)
                && self.chip.logic.driver(net).is_some()
            {
                ahead.extend(self.inputs(net));
            }
        }
        seen.intersection(loop_nets).count()
    }

    fn is_loop(&self, source: Net) -> bool {
        let instance = self.chip.sources[source].instance;
        instance.is_some_and(|it| self.chip.instances[it].master.body == Body::Loop)
    }
}

/// For each net, whether it is among `ahead` or fed by one of those.
fn fed_from(readers: &[Vec<Net>], mut ahead: Vec<Net>) -> Vec<bool> {
    let mut is_reached = vec![false; readers.len()];
    while let Some(net) = ahead.pop() {
        if !std::mem::replace(&mut is_reached[net], true) {
            ahead.extend(&readers[net]);
        }
    }
    is_reached
}
