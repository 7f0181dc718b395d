//! The parts of a chip, as its designer knows them.

use crate::cdc::Labels;
use crate::experiment::causes::Review;
use crate::input::listed_with_and;
use crate::logic::Function;
use crate::netlist::{Chip, GateId, Net, Place, Purpose, RtlLines};
use crate::report::formatting::{count, listed};

/// Registers or ports that a sentence names. With more, it only counts them.
const NAMED_TARGETS: usize = 3;

#[derive(Clone, Copy)]
pub struct DisplayNames<'a> {
    pub chip: &'a Chip,
    pub labels: &'a Labels,
    rtl: &'a RtlLines,
}

pub fn is_buffer(chip: &Chip, gate: GateId) -> bool {
    chip.logic.kind_of(gate).function == Function::new(1, |x| x[0])
}

impl<'a> DisplayNames<'a> {
    pub fn of(review: &'a Review) -> DisplayNames<'a> {
        DisplayNames {
            chip: &review.checked.problem.chip,
            labels: &review.labels,
            rtl: &review.rtl,
        }
    }

    /// What drives it through any buffers has the better name.
    pub fn net(self, mut net: Net) -> String {
        while let Some(gate) = self.chip.logic.driver(net).filter(|&it| is_buffer(self.chip, it)) {
            net = self.chip.logic.gates[gate].inputs[0];
        }
        match self.chip.logic.driver(net) {
            Some(_) => self.chip.net_name(net),
            None => self.labels.name(net).into(),
        }
    }

    /// The output of the register whose pin the endpoint is.
    pub fn register(self, endpoint: usize) -> Option<Net> {
        let instance = self.chip.endpoints[endpoint].instance?;
        if !self.chip.instances[instance].is_register() {
            return None;
        }
        self.chip.sources_of(instance).next()
    }

    /// Such as `_115_/D (pointer[0])`.
    pub fn endpoint(self, endpoint: usize) -> String {
        let name = &self.chip.endpoints[endpoint].name;
        match self.register(endpoint) {
            Some(register) => format!("{name} ({})", self.labels.name(register)),
            None => name.clone(),
        }
    }

    /// The line of its instance, or for a port that of what drives it.
    pub fn endpoint_place(self, endpoint: usize) -> Option<&'a Place> {
        let endpoint = &self.chip.endpoints[endpoint];
        match endpoint.instance {
            Some(instance) => Some(&self.chip.instances[instance].place),
            None => self.net_place(endpoint.net),
        }
    }

    /// The line of what drives it.
    pub fn net_place(self, net: Net) -> Option<&'a Place> {
        match self.chip.logic.driver(net) {
            Some(gate) => self.chip.origins[gate].place.as_ref(),
            None => Some(&self.chip.instances[self.chip.sources[net].instance?].place),
        }
    }

    /// `name` with its line in the netlist, and that in the RTL if the netlist tells it.
    pub fn located(self, name: String, place: Option<&Place>) -> String {
        let Some(place) = place else { return name };
        let written: Vec<String> = self.rtl.behind(place).iter().map(Place::to_string).collect();
        if written.is_empty() {
            return format!("{name}, {place}");
        }
        format!("{name}, {place}, written at {}", listed(&written, NAMED_TARGETS))
    }

    /// Such as `u3 (NAND2_X1)`.
    pub fn gate(self, gate: GateId) -> String {
        format!("{} ({})", self.chip.gate_name(gate), self.chip.logic.kind_of(gate).name)
    }

    /// The registers and ports of these endpoints, a bus as one.
    pub fn owners(self, endpoints: &[usize]) -> Vec<&'a str> {
        let owner = |&at: &usize| -> &'a str {
            let endpoint = &self.chip.endpoints[at];
            match (self.register(at), endpoint.instance) {
                (Some(register), _) => self.labels.bus(register),
                (None, Some(instance)) => &self.chip.instances[instance].name,
                (None, None) => endpoint.name.split('[').next().unwrap_or(&endpoint.name),
            }
        };
        let mut seen = std::collections::BTreeSet::new();
        endpoints.iter().map(owner).filter(|&name| seen.insert(name)).collect()
    }

    /// Such as `the reset pin of q`, or `615 clock pins and 2 outputs (ready, done)`.
    pub fn targets(self, endpoints: &[usize]) -> String {
        let noun = |at: usize| match self.chip.endpoints[at].purpose {
            Purpose::Clock => "clock pin",
            Purpose::Reset => "reset pin",
            Purpose::Data => "data pin",
            Purpose::Output => "output",
            _ => "input pin",
        };
        let mut parts = Vec::new();
        for kind in ["clock pin", "reset pin", "data pin", "input pin", "output"] {
            let alike: Vec<usize> =
                endpoints.iter().copied().filter(|&at| noun(at) == kind).collect();
            let owners = self.owners(&alike);
            let counted = count(alike.len(), kind);
            parts.push(match alike[..] {
                [] => continue,
                [only] if kind == "output" => {
                    format!("the output {}", self.chip.endpoints[only].name)
                }
                [_] => format!("the {kind} of {}", owners[0]),
                _ if owners.len() > NAMED_TARGETS => counted,
                _ => format!("{counted} ({})", owners.join(", ")),
            });
        }
        listed_with_and(&parts, parts.len())
    }
}
