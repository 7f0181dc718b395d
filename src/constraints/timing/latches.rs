//! A latch is asynchronous if its data may be, as that passes whenever the latch is open. So is a
//! register with an asynchronous load, and a tri-state bus.

use std::collections::{BTreeMap, BTreeSet};

use super::{Capture, Launch, Timing};
use crate::constraints::assumptions::Constraints;
use crate::netlist::{Body, Net};

/// An output that follows an input pin without a clock edge.
#[derive(Clone, Copy)]
struct TransparentArc {
    endpoint: usize,
    output: Net,
}

impl Timing<'_> {
    /// Makes asynchronous each clocked output that passes untimed data, and those that pass it on.
    pub(super) fn pass_through_latches(&mut self, constraints: &Constraints) {
        let chip = self.chip;
        let arcs = self.clocked_transparent_arcs();
        let outputs: BTreeSet<Net> = arcs.iter().map(|arc| arc.output).collect();
        let mut readers: BTreeMap<Net, BTreeSet<Net>> = BTreeMap::new();
        let mut ahead: Vec<Net> = Vec::new();
        for arc in arcs {
            for source in chip.logic.sources_feeding(&[chip.endpoints[arc.endpoint].net]) {
                if constraints.ties[source].is_none() && !self.is_timed_through(source, arc) {
                    ahead.push(arc.output);
                    break;
                }
                if outputs.contains(&source) {
                    readers.entry(source).or_default().insert(arc.output);
                }
            }
        }
        let mut asynchronous = BTreeSet::new();
        while let Some(output) = ahead.pop() {
            if matches!(self.launches[output], Launch::Clocked(_)) {
                self.launches[output] = Launch::Asynchronous;
                asynchronous.insert(output);
                ahead.extend(readers.get(&output).into_iter().flatten());
            }
        }
        self.notes.list(
            "These latches and tri-state buses pass untimed data while open, and were taken as \
             asynchronous",
            asynchronous.into_iter().map(|net| &chip.sources[net].name),
            "",
        );
    }

    fn clocked_transparent_arcs(&self) -> Vec<TransparentArc> {
        let chip = self.chip;
        let mut arcs = Vec::new();
        for (at, endpoint) in chip.endpoints.iter().enumerate() {
            let Some(instance) = endpoint.instance else { continue };
            // A loop has a clock only if the constraints define one on it, and they are believed.
            if !chip.is_transparent(endpoint) || chip.instances[instance].master.body == Body::Loop
            {
                continue;
            }
            for output in chip.sources_of(instance) {
                if matches!(self.launches[output], Launch::Clocked(_)) {
                    arcs.push(TransparentArc { endpoint: at, output });
                }
            }
        }
        arcs
    }

    /// Whether what `source` sends through the arc is synchronous to the arc's output.
    fn is_timed_through(&self, source: Net, arc: TransparentArc) -> bool {
        let instance = self.chip.endpoints[arc.endpoint].instance;
        let is_pad = self.captures[arc.endpoint] == Capture::Always
            && instance.is_some_and(|it| self.chip.instances[it].master.body == Body::TriState);
        if !is_pad {
            return self.is_timed(source, arc.endpoint);
        }
        match (self.launches[source], self.launches[arc.output]) {
            (Launch::Clocked(from), Launch::Clocked(own)) => self.domains.is_timed(from, own),
            (from, _) => from != Launch::Asynchronous,
        }
    }
}
