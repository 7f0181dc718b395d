//! Recognises a source after synthesis has run anew.
//!
//! A name of the designer's is enough for that. One that a tool made up, such as `_123_`, may then
//! belong to another register, so such a source goes by the names around it.

use std::collections::{BTreeMap, BTreeSet};

use sha2::{Digest, Sha256};

use crate::cdc::{Labels, is_generated};
use crate::netlist::{Chip, Net};

/// What stands for each made-up name.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Identities(BTreeMap<String, String>);

/// The designer's names next to a bus of sources.
#[derive(Debug, Default)]
struct NearbyNames<'a> {
    feeders: BTreeSet<&'a str>,
    readers: BTreeSet<&'a str>,
}

fn is_unnamed(chip: &Chip, labels: &Labels, source: Net) -> bool {
    chip.sources[source].instance.is_some() && is_generated(labels.name(source))
}

impl Identities {
    /// The identities of the buses of `sources`.
    pub fn new(chip: &Chip, labels: &Labels, sources: impl Iterator<Item = Net>) -> Identities {
        let unnamed = sources.filter(|&source| is_unnamed(chip, labels, source));
        let wanted: BTreeSet<&str> = unnamed.map(|source| labels.bus(source)).collect();
        if wanted.is_empty() {
            return Identities::default();
        }
        let mut alike: BTreeMap<String, Vec<&str>> = BTreeMap::new();
        for (bus, around) in surroundings(chip, labels) {
            alike.entry(around.signature()).or_default().push(bus);
        }
        let mut identities = BTreeMap::new();
        for (signature, buses) in &alike {
            for &bus in buses.iter().filter(|&bus| wanted.contains(bus)) {
                // Twins keep their names as well, so that neither can pass for the other.
                let name = if buses.len() > 1 { bus } else { "unnamed" };
                identities.insert(bus.into(), format!("{name}@{signature}"));
            }
        }
        Identities(identities)
    }

    pub fn of<'a>(&'a self, bus: &'a str) -> &'a str {
        self.0.get(bus).map_or(bus, String::as_str)
    }
}

impl NearbyNames<'_> {
    fn signature(&self) -> String {
        let sides = [&self.feeders, &self.readers];
        let text = sides.map(|names| Vec::from_iter(names.iter().copied()).join("\n")).join("\n\n");
        Sha256::digest(text)[..8].iter().map(|byte| format!("{byte:02x}")).collect()
    }
}

/// The names around every bus that has a made-up name.
fn surroundings<'a>(chip: &'a Chip, labels: &'a Labels) -> BTreeMap<&'a str, NearbyNames<'a>> {
    let mut all: BTreeMap<&str, NearbyNames> = BTreeMap::new();
    let is_made_up = |source: &Net| is_unnamed(chip, labels, *source);
    let buses = |sources: &[Net]| Vec::from_iter(sources.iter().map(|&it| labels.bus(it)));
    for endpoint in &chip.endpoints {
        let outputs = endpoint.instance.into_iter().flat_map(|it| chip.sources_of(it));
        let (unnamed_readers, readers): (Vec<Net>, Vec<Net>) = outputs.partition(is_made_up);
        let sources = chip.logic.sources_feeding(&[endpoint.net]).into_iter();
        let (unnamed_feeders, feeders): (Vec<Net>, Vec<Net>) = sources.partition(is_made_up);
        let mut readers = buses(&readers);
        if endpoint.instance.is_none() {
            readers.push(endpoint.name.as_str());
        }
        for bus in buses(&unnamed_readers) {
            all.entry(bus).or_default().feeders.extend(buses(&feeders));
        }
        for bus in buses(&unnamed_feeders) {
            all.entry(bus).or_default().readers.extend(&readers);
        }
    }
    all
}
