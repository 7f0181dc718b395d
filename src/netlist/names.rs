//! Finds the parts of a chip by the names and patterns that users give.

use std::collections::HashMap;

use wildmatch::WildMatch;

use super::{Chip, Net, Purpose, Wire};

/// A name in which `*` stands for any text and `?` for one character. A bus's name means all its
/// bits. Tools differ in how they escape names and join a hierarchy, so neither counts.
#[derive(Clone, Debug)]
pub struct Pattern {
    plain: String,
    wild: Option<WildMatch>,
}

/// A name as it is compared: without escapes, and with dots between the levels of a hierarchy.
pub(super) fn plain(name: &str) -> String {
    name.trim().replace('\\', "").replace('/', ".")
}

/// A name such as `data[3]`, taken apart.
pub(super) struct BusBit<'a> {
    pub bus: &'a str,
    pub index: i64,
}

pub(super) fn bus_bit(name: &str) -> Option<BusBit<'_>> {
    let (bus, index) = name.strip_suffix(']')?.rsplit_once('[')?;
    Some(BusBit { bus, index: index.parse().ok()? })
}

impl Pattern {
    pub fn new(text: &str) -> Pattern {
        let plain = plain(text);
        Pattern { wild: plain.contains(['*', '?']).then(|| WildMatch::new(&plain)), plain }
    }

    pub fn matches(&self, name: &str) -> bool {
        self.matches_plain(&plain(name))
    }

    fn matches_plain(&self, name: &str) -> bool {
        let fits =
            |name: &str| self.wild.as_ref().map_or(self.plain == name, |it| it.matches(name));
        fits(name) || bus_bit(name).is_some_and(|bit| fits(bit.bus))
    }
}

/// Things by name.
pub struct Directory<T> {
    entries: Vec<DirectoryEntry<T>>,
    /// The entries of each name and of each bus.
    exact: HashMap<String, Vec<usize>>,
}

struct DirectoryEntry<T> {
    /// As [`plain`] gives it.
    name: String,
    value: T,
}

impl<T> DirectoryEntry<T> {
    fn bit_index(&self) -> Option<i64> {
        bus_bit(&self.name).map(|bit| bit.index)
    }
}

impl<T: Copy> Directory<T> {
    pub fn new<S: AsRef<str>>(named: impl IntoIterator<Item = (S, T)>) -> Directory<T> {
        let mut entries = Vec::new();
        let mut exact: HashMap<String, Vec<usize>> = HashMap::new();
        for (at, (name, value)) in named.into_iter().enumerate() {
            let name = plain(name.as_ref());
            exact.entry(name.clone()).or_default().push(at);
            if let Some(bit) = bus_bit(&name) {
                exact.entry(bit.bus.into()).or_default().push(at);
            }
            entries.push(DirectoryEntry { name, value });
        }
        Directory { entries, exact }
    }

    pub fn find(&self, pattern: &Pattern) -> Vec<T> {
        if pattern.wild.is_none() {
            let found = self.exact.get(&pattern.plain).into_iter().flatten();
            return found.map(|&at| self.entries[at].value).collect();
        }
        let found = self.entries.iter().filter(|entry| pattern.matches_plain(&entry.name));
        found.map(|entry| entry.value).collect()
    }

    /// The bits of a bus, the highest index first, or else the one thing of this name. Nothing if
    /// the bus has a gap, as its other bits would not keep to its code.
    pub fn word(&self, name: &str) -> Vec<T> {
        let found = self.exact.get(&plain(name)).into_iter().flatten();
        let mut bits: Vec<&DirectoryEntry<T>> = found.map(|&at| &self.entries[at]).collect();
        bits.sort_by_key(|bit| std::cmp::Reverse(bit.bit_index()));
        bits.dedup_by(|a, b| a.name == b.name);
        let is_without_gap = bits.windows(2).all(|pair| {
            pair[1].bit_index().is_some_and(|low| pair[0].bit_index() == low.checked_add(1))
        });
        if is_without_gap { bits.iter().map(|bit| bit.value).collect() } else { Vec::new() }
    }
}

impl Chip {
    pub fn wire_names(&self) -> impl Iterator<Item = (&str, Wire)> {
        self.wires.iter_enumerated().map(|(wire, named)| (&*named.name, wire))
    }

    /// Each `wanted` pin as `INSTANCE/PIN`.
    pub fn pin_names(&self, wanted: fn(Purpose) -> bool) -> impl Iterator<Item = (String, Wire)> {
        self.instances.iter().flat_map(move |instance| {
            let signals = instance.terminals.iter().filter(move |it| wanted(it.purpose));
            signals.map(|it| (format!("{}/{}", instance.name, it.pin), it.wire))
        })
    }

    /// Whether `pattern` may mean `net`, which it matches. A wildcard must match the own name of a
    /// source or its instance: through other names it would take in far more than it shows.
    pub fn is_meant(&self, pattern: &Pattern, net: Net) -> bool {
        if pattern.wild.is_none() {
            return true;
        }
        let Some(source) = self.sources.get(net.index()) else { return false };
        let instance = source.instance.map(|id| &self.instances[id]);
        pattern.matches(&source.name) || instance.is_some_and(|it| pattern.matches(&it.name))
    }

    /// Every net under all its names, and each source also under that of its instance.
    pub fn net_directory(&self) -> Directory<Net> {
        let wires = self.wire_names().map(|(name, wire)| (name.into(), wire));
        let nets = wires.chain(self.pin_names(Purpose::is_output));
        let nets = nets.filter_map(|(name, wire)| Some((name, self.wires[wire].net?)));
        let sources = self.sources.iter().zip(Net::first(self.sources.len()));
        let owners =
            sources.filter_map(|(it, net)| Some((self.instances[it.instance?].name.clone(), net)));
        Directory::new(nets.chain(owners))
    }

    /// Each endpoint's index under its own name and its instance's. A register's pins are also
    /// known by the net that it drives, as `NET/PIN`, and its data pins as `NET`.
    pub fn endpoint_directory(&self) -> Directory<usize> {
        let mut names = Vec::new();
        for (at, endpoint) in self.endpoints.iter().enumerate() {
            names.push((endpoint.name.clone(), at));
            let Some(instance) = endpoint.instance.map(|it| &self.instances[it].name) else {
                continue;
            };
            names.push((instance.clone(), at));
            if let Some(net) = self.register_name(endpoint) {
                names.push((format!("{net}{}", &endpoint.name[instance.len()..]), at));
                if endpoint.purpose == Purpose::Data {
                    names.push((net.into(), at));
                }
            }
        }
        Directory::new(names)
    }
}
