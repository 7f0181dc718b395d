//! Finds the parts of a chip by the names and patterns that users give.

use std::collections::HashMap;

use wildmatch::WildMatch;

use super::{Chip, Net, Purpose, Source, Wire};

/// A name in which `*` stands for any text and `?` for one character. A bus's name means all its
/// bits. Tools differ in how they escape names and join a hierarchy, so neither counts.
#[derive(Clone, Debug)]
pub struct Pattern {
    plain: String,
    wild: Option<WildMatch>,
}

pub(super) fn plain(name: &str) -> String {
    name.trim().replace('\\', "").replace('/', ".")
}

/// The name of the bus, and the index in it.
fn bus(name: &str) -> Option<(&str, i64)> {
    let (bus, index) = name.strip_suffix(']')?.rsplit_once('[')?;
    Some((bus, index.parse().ok()?))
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
        fits(name) || bus(name).is_some_and(|(bus, _)| fits(bus))
    }
}

/// Things by name.
pub struct Directory<T> {
    entries: Vec<(String, T)>,
    /// The entries of each name and of each bus.
    exact: HashMap<String, Vec<usize>>,
}

impl<T: Copy> Directory<T> {
    pub fn new<S: AsRef<str>>(named: impl IntoIterator<Item = (S, T)>) -> Directory<T> {
        let entries: Vec<_> =
            named.into_iter().map(|(name, it)| (plain(name.as_ref()), it)).collect();
        let mut exact: HashMap<String, Vec<usize>> = HashMap::new();
        for (at, (name, _)) in entries.iter().enumerate() {
            for key in [Some(&**name), bus(name).map(|it| it.0)].into_iter().flatten() {
                exact.entry(key.into()).or_default().push(at);
            }
        }
        Directory { entries, exact }
    }

    pub fn find(&self, pattern: &Pattern) -> Vec<T> {
        if pattern.wild.is_none() {
            let found = self.exact.get(&pattern.plain).into_iter().flatten();
            return found.map(|&at| self.entries[at].1).collect();
        }
        self.entries.iter().filter(|it| pattern.matches_plain(&it.0)).map(|it| it.1).collect()
    }

    /// The bits of a bus, the highest index first, or else the one thing of this name. Nothing if
    /// the bus has a gap, as its other bits would not keep to its code.
    pub fn word(&self, name: &str) -> Vec<T> {
        let found = self.exact.get(&plain(name)).into_iter().flatten();
        let mut bits: Vec<_> = found.map(|&at| &self.entries[at]).collect();
        bits.sort_by_key(|bit| std::cmp::Reverse(bus(&bit.0).map(|it| it.1)));
        bits.dedup_by_key(|bit| &bit.0);
        let index = |bit: &&(String, T)| bus(&bit.0).map(|it| it.1);
        let is_whole = bits
            .windows(2)
            .all(|pair| index(&pair[1]).is_some_and(|low| index(&pair[0]) == low.checked_add(1)));
        bits.iter().filter(|_| is_whole).map(|bit| bit.1).collect()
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
        let owner = |source: &Source| {
            source.instance.is_some_and(|it| pattern.matches(&self.instances[it].name))
        };
        pattern.wild.is_none()
            || self
                .sources
                .get(net.index())
                .is_some_and(|it| pattern.matches(&it.name) || owner(it))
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
                names.extend((endpoint.purpose == Purpose::Data).then(|| (net.into(), at)));
            }
        }
        Directory::new(names)
    }
}
