//! An M passes a tri-state driver or an open latch, although the logic is cut there.

use std::collections::{BTreeMap, BTreeSet};

use super::cone::Cone;
use crate::netlist::{Body, Chip, InstanceId, Net, Promises, Purpose};

/// Each source that follows its inputs at once, with the sources that feed those, also through
/// further such.
pub struct Transparent(pub BTreeMap<Net, BTreeSet<Net>>);

impl Transparent {
    pub fn new(chip: &Chip) -> Transparent {
        let mut inputs: BTreeMap<Net, Vec<Net>> = BTreeMap::new();
        for instance in chip
            .instances
            .iter()
            .filter(|it| it.master.is_latch || it.master.body == Body::TriState)
        {
            let nets = |wanted: fn(Purpose) -> bool| {
                let terminals = instance.terminals.iter().filter(move |it| wanted(it.purpose));
                terminals.filter_map(|it| chip.wires[it.wire].net)
            };
            for output in nets(Purpose::is_output).filter(|&net| chip.logic.driver(net).is_none()) {
                inputs
                    .entry(output)
                    .or_default()
                    .extend(nets(|it| matches!(it, Purpose::Data | Purpose::Input)));
            }
        }
        let near: BTreeMap<Net, Vec<Net>> = inputs
            .iter()
            .map(|(&net, roots)| (net, Cone::new(&chip.logic, roots, &[]).sources))
            .collect();
        let far = |&start: &Net| {
            let (mut found, mut ahead) = (BTreeSet::new(), vec![start]);
            while let Some(net) = ahead.pop() {
                ahead.extend(near.get(&net).into_iter().flatten().filter(|&&it| found.insert(it)));
            }
            (start, found)
        };
        Transparent(near.keys().map(far).collect())
    }

    /// The endpoints on which the cut may hide a hazard: those that one M reaches on two ways, of
    /// which one is cut, and the inputs of drivers that share a net.
    pub fn blind_endpoints(&self, chip: &Chip, promises: &Promises) -> BTreeSet<usize> {
        let mut drivers: BTreeMap<Net, Vec<InstanceId>> = BTreeMap::new();
        for (id, instance) in
            chip.instances.iter_enumerated().filter(|it| it.1.master.body == Body::TriState)
        {
            let outputs = instance.terminals.iter().filter(|it| it.purpose.is_output());
            outputs
                .filter_map(|it| chip.wires[it.wire].net)
                .for_each(|net| drivers.entry(net).or_default().push(id));
        }
        let sharing: BTreeSet<InstanceId> =
            drivers.into_values().filter(|it| it.len() > 1).flatten().collect();
        let is_blind = |&at: &usize| {
            let endpoint = &chip.endpoints[at];
            let sources = Cone::new(&chip.logic, &[endpoint.net], &[]).sources;
            // A latch that feeds itself is no second way.
            let behind = sources
                .iter()
                .flat_map(|net| self.0.get(net).into_iter().flatten().filter(move |it| *it != net));
            let mut ways = sources.iter().chain(behind).filter(|&&net| promises.may_be_m(at, net));
            let (is_shared, mut seen) =
                (endpoint.instance.is_some_and(|it| sharing.contains(&it)), BTreeSet::new());
            ways.any(|net| is_shared || !seen.insert(net))
        };
        (0..chip.endpoints.len()).filter(|_| !self.0.is_empty()).filter(is_blind).collect()
    }
}
