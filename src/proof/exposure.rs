//! Which sources may be M for which endpoints, under the rule `hazard`.

use std::collections::BTreeMap;

use crate::constraints::{Capture, Constraints, Launch, ReachedDomains, Timing};
use crate::netlist::{Chip, Net, Notes, Purpose};

/// Which sources an endpoint must withstand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Withstands {
    Any,
    /// Those whose path to it is not timed.
    Untimed,
    /// Only the asynchronous ones.
    Asynchronous,
}

/// The fields of the same names in `ProofAssumptions` and `ProofSetup`.
pub struct Exposure {
    pub classes: Vec<usize>,
    pub exposure_of: Vec<usize>,
    pub exposures: Vec<Vec<bool>>,
    pub class_names: Vec<String>,
    pub domain_names: Vec<Option<String>>,
    pub notes: Notes,
}

/// Items sorted into classes of equal ones.
struct Classes {
    /// The first item of each class.
    examples: Vec<usize>,
    of_item: Vec<usize>,
}

impl Classes {
    fn new<K: Ord>(keys: impl Iterator<Item = K>) -> Classes {
        let mut classes = Classes { examples: Vec::new(), of_item: Vec::new() };
        let mut known = BTreeMap::new();
        for (item, key) in keys.enumerate() {
            let class = *known.entry(key).or_insert(classes.examples.len());
            if class == classes.examples.len() {
                classes.examples.push(item);
            }
            classes.of_item.push(class);
        }
        classes
    }
}

impl Exposure {
    pub fn new(chip: &Chip, constraints: &Constraints) -> Exposure {
        let timing = Timing::new(chip, constraints);
        let mut notes = timing.notes.clone();
        if chip.instances.iter().any(|instance| instance.is_register()) {
            notes.say(
                "Every state of the registers counts as reachable. Their outputs are assumed to \
                 be settled within their own clock domain, and their insides not to glitch.",
            );
        }
        let demands = demands(chip, constraints, &timing, &mut notes);
        let sources =
            Classes::new(Net::first(chip.sources.len()).map(|net| timing.source_key(net)));
        let endpoint_key = |(endpoint, &demand): (usize, &Withstands)| match demand {
            Withstands::Any => (demand, None),
            _ => (demand, Some(timing.endpoint_key(endpoint))),
        };
        let endpoints = Classes::new(demands.iter().enumerate().map(endpoint_key));
        let may_be_m = |source: Net, endpoint: usize| match demands[endpoint] {
            Withstands::Any => true,
            Withstands::Untimed => !timing.is_timed(source, endpoint),
            Withstands::Asynchronous => {
                timing.launches[source] == Launch::Asynchronous
                    || timing.is_false_path(source, endpoint)
            }
        };
        let exposure = |&endpoint: &usize| {
            sources.examples.iter().map(|&source| may_be_m(Net::new(source), endpoint)).collect()
        };
        let class_name = |&source: &usize| match timing.launches[source] {
            Launch::Clocked(domain) => timing.domain_name(domain),
            Launch::Asynchronous => "asynchronous".into(),
            Launch::Unknown => "untimed".into(),
        };
        let domain_name = |&endpoint: &usize| match demands[endpoint] {
            Withstands::Untimed => capturing_domains(&timing, endpoint),
            Withstands::Any | Withstands::Asynchronous => None,
        };
        Exposure {
            exposures: endpoints.examples.iter().map(exposure).collect(),
            class_names: sources.examples.iter().map(class_name).collect(),
            domain_names: endpoints.examples.iter().map(domain_name).collect(),
            classes: sources.of_item,
            exposure_of: endpoints.of_item,
            notes,
        }
    }
}

/// The names of the domains that sample the endpoint, if any do.
fn capturing_domains(timing: &Timing, endpoint: usize) -> Option<String> {
    let Capture::Clocked(domains) = &timing.captures[endpoint] else { return None };
    if domains.is_empty() {
        return None;
    }
    let names: Vec<String> = domains.iter().map(|&domain| timing.domain_name(domain)).collect();
    Some(names.join(" and "))
}

/// For each net, the domains that feed it. A clock counts as several.
fn feeding_domains(chip: &Chip, timing: &Timing) -> Vec<ReachedDomains> {
    let clocks = timing.clock_nets();
    let mut fed: Vec<ReachedDomains> = Vec::new();
    for net in Net::first(chip.logic.net_count()) {
        fed.push(match (chip.logic.driver(net), timing.launches.get(net.index())) {
            (_, Some(Launch::Unknown)) => ReachedDomains::None,
            _ if clocks.contains(&net) => ReachedDomains::Several,
            (Some(gate), _) => {
                let inputs = chip.logic.gates[gate].inputs.iter();
                inputs.fold(ReachedDomains::None, |all, &input| timing.join(&all, &fed[input]))
            }
            (None, Some(&Launch::Clocked(domain))) => ReachedDomains::one(domain),
            (None, _) => ReachedDomains::None,
        });
    }
    fed
}

/// An output of unknown use must withstand any source. With `--async` it need withstand only
/// those, unless a clock or several domains feed it.
fn demands(
    chip: &Chip,
    constraints: &Constraints,
    timing: &Timing,
    notes: &mut Notes,
) -> Vec<Withstands> {
    let fed = (!constraints.asynchronous.is_empty()).then(|| feeding_domains(chip, timing));
    let mut demands = Vec::new();
    let mut any = Vec::new();
    let mut only_asynchronous = Vec::new();
    for (endpoint, capture) in chip.endpoints.iter().zip(&timing.captures) {
        demands.push(match (endpoint.purpose, capture) {
            (Purpose::Data | Purpose::Input | Purpose::Output, Capture::Clocked(_)) => {
                Withstands::Untimed
            }
            (_, Capture::Never) => Withstands::Untimed,
            (_, Capture::Clocked(_) | Capture::Always) => Withstands::Any,
            _ if fed.as_ref().is_some_and(|fed| fed[endpoint.net] != ReachedDomains::Several) => {
                only_asynchronous.push(&endpoint.name);
                Withstands::Asynchronous
            }
            _ => {
                any.push(&endpoint.name);
                Withstands::Any
            }
        });
    }
    if chip.is_cut() {
        notes.list(
            "The use of these outputs is unknown, so a change of any source counts against them",
            any,
            "Give them a clock with set_output_delay.",
        );
    }
    notes.list(
        "Only the asynchronous sources are assumed to change for these outputs",
        only_asynchronous,
        "",
    );
    demands
}
