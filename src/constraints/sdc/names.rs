//! Matches names as SDC does: a wildcard stays within one level of the hierarchy.
//!
//! Tools differ in how they escape names and join a hierarchy. So backslashes do not count, and
//! `/` and `.` are alike.

use std::collections::HashSet;

use wildmatch::WildMatch;

/// In a path, these stand after the name of a module and before that of a pin. No name holds them.
const LEVEL: char = '\n';
const PIN: char = '\t';

/// A name that shows where its levels begin.
#[derive(Clone, Debug)]
pub struct HierarchicalName(String);

/// Where a pattern may begin to match.
#[derive(Clone, Copy, PartialEq)]
pub enum PatternScope {
    Top,
    /// As with `-hierarchical`.
    AnyLevel,
}

/// Finds paths by pattern.
pub struct Index {
    /// In the order of their keys.
    entries: Vec<IndexedName>,
    /// Whether the name of a bus stands for its bits.
    has_buses: bool,
}

struct IndexedName {
    key: String,
    path: HierarchicalName,
    position: usize,
}

pub struct NameMatches {
    /// Among the paths that were indexed, in rising order.
    pub positions: Vec<usize>,
    /// How many names were looked at.
    pub tried: usize,
}

/// A name or a pattern with one separator, and no escapes.
fn key(name: &str) -> String {
    name.replace('\\', "").replace(['/', LEVEL, PIN], ".")
}

fn without_index(name: &str) -> Option<&str> {
    let (bus, index) = name.strip_suffix(']')?.rsplit_once('[')?;
    if index.parse::<i64>().is_ok() { Some(bus) } else { None }
}

impl HierarchicalName {
    /// `name` has a dot after each of the `modules` that hold it.
    pub fn new(name: &str, modules: &HashSet<&str>) -> HierarchicalName {
        let marked = name.char_indices().map(|(at, symbol)| match symbol {
            '.' if modules.contains(&name[..at]) => LEVEL,
            _ => symbol,
        });
        HierarchicalName(marked.filter(|&symbol| symbol != '\\').collect())
    }

    pub fn with_pin(&self, pin: &str) -> HierarchicalName {
        HierarchicalName(format!("{}{PIN}{pin}", self.0))
    }

    fn key(&self) -> String {
        key(&self.0)
    }

    pub fn full_name(&self) -> String {
        self.0.replace([LEVEL, PIN], "/")
    }

    /// Without the modules that hold it, and a pin's without its cell.
    pub fn local_name(&self) -> &str {
        self.0.rsplit([LEVEL, PIN]).next().unwrap_or_default()
    }
}

/// Whether `pattern`, a key, matches all of `path`, with no wildcard on one of the `barriers`.
fn fits(pattern: &[char], path: &str, barriers: &[char]) -> bool {
    // For each length: whether that much of the pattern matches what was read of the path.
    let mut matched = vec![true; pattern.len() + 1];
    for (at, &wanted) in pattern.iter().enumerate() {
        matched[at + 1] = matched[at] && wanted == '*';
    }
    for symbol in path.chars() {
        let is_open = !barriers.contains(&symbol);
        let plain = if ['/', LEVEL, PIN].contains(&symbol) { '.' } else { symbol };
        let mut before = std::mem::replace(&mut matched[0], false);
        for (at, &wanted) in pattern.iter().enumerate() {
            let now = match wanted {
                '*' => matched[at] || matched[at + 1] && is_open,
                '?' => before && is_open,
                _ => before && wanted == plain,
            };
            before = std::mem::replace(&mut matched[at + 1], now);
        }
    }
    matched[pattern.len()]
}

impl Index {
    pub fn new<'a>(paths: impl Iterator<Item = &'a HierarchicalName>, has_buses: bool) -> Index {
        let entry = |(position, path): (usize, &HierarchicalName)| IndexedName {
            key: path.key(),
            path: path.clone(),
            position,
        };
        let mut entries: Vec<IndexedName> = paths.enumerate().map(entry).collect();
        entries.sort_unstable_by(|a, b| a.key.cmp(&b.key));
        Index { entries, has_buses }
    }

    pub fn find(&self, pattern: &str, scope: PatternScope) -> NameMatches {
        let pattern = key(pattern);
        let candidates: Vec<&[IndexedName]> = match (scope, pattern.find(['*', '?'])) {
            (PatternScope::AnyLevel, _) => vec![&self.entries],
            (PatternScope::Top, Some(wildcard)) => vec![self.starting_with(&pattern[..wildcard])],
            (PatternScope::Top, None) => {
                let longer = self.starting_with(&pattern);
                let equal = &longer[..longer.partition_point(|entry| entry.key == pattern)];
                vec![equal, self.starting_with(&format!("{pattern}["))]
            }
        };
        // It ignores the levels, and so rules out most names quickly.
        let rough = WildMatch::new(&format!("*{pattern}*"));
        let symbols: Vec<char> = pattern.chars().collect();
        let fits_path = |path: &str| match scope {
            PatternScope::Top => fits(&symbols, path, &[LEVEL, PIN]),
            PatternScope::AnyLevel => {
                let starts = path.match_indices(LEVEL).map(|(at, _)| at + 1);
                starts.chain([0]).any(|start| fits(&symbols, &path[start..], &[LEVEL]))
            }
        };
        let matches = |entry: &&IndexedName| {
            let HierarchicalName(path) = &entry.path;
            let bus = if self.has_buses { without_index(path) } else { None };
            rough.matches(&entry.key) && (fits_path(path) || bus.is_some_and(fits_path))
        };
        let found = candidates.iter().copied().flatten().filter(matches);
        let mut positions: Vec<usize> = found.map(|entry| entry.position).collect();
        positions.sort_unstable();
        NameMatches { positions, tried: candidates.iter().map(|entries| entries.len()).sum() }
    }

    fn starting_with(&self, prefix: &str) -> &[IndexedName] {
        let rest = &self.entries[self.entries.partition_point(|entry| *entry.key < *prefix)..];
        &rest[..rest.partition_point(|entry| entry.key.starts_with(prefix))]
    }
}
