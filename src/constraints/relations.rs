//! Which clocks of an SDC file are synchronous, timed against each other, or exclusive.

use std::collections::{BTreeMap, BTreeSet};

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

use super::sdc::{ClockId, ClockKind, Clocks, Ends, Sdc};
use crate::netlist::Chip;

/// A set of clocks, for when there are hundreds of sets of hundreds.
pub type ClockSet = FixedBitSet;

/// For each clock, a set of clocks.
pub struct Relation(IndexVec<ClockId, ClockSet>);

pub struct Relations {
    /// Between primary and virtual clocks: whether their edges keep a known distance.
    pub synchronous: Relation,
    /// Whether neither a group nor a false path stands between a launch and a capture.
    pub timed: Relation,
    /// Whether they never run together.
    pub exclusive: Relation,
    pub virtual_clocks: ClockSet,
    pub masters: IndexVec<ClockId, Clocks>,
}

/// The clocks that one `set_clock_groups` sets apart from each other.
struct SeparatedGroups {
    /// Its groups, each with the clocks that it omits but that are generated from that group.
    groups: Vec<ClockSet>,
    /// Sets of omitted clocks that join no group, as they are generated from several or from a lone
    /// one.
    mixed: Vec<ClockSet>,
}

pub fn clock_set(sdc: &Sdc, clocks: impl IntoIterator<Item = ClockId>) -> ClockSet {
    let mut set = ClockSet::with_capacity(sdc.clocks.len());
    set.extend(clocks.into_iter().map(ClockId::index));
    set
}

pub fn members(set: &ClockSet) -> impl Iterator<Item = ClockId> {
    set.ones().map(ClockId::new)
}

/// The clocks on one side of a false path.
fn side<T>(sdc: &Sdc, ends: &Option<Ends<T>>) -> ClockSet {
    match ends {
        Some(ends) => clock_set(sdc, ends.clocks.iter().copied()),
        None => clock_set(sdc, sdc.clocks.indices()),
    }
}

impl SeparatedGroups {
    fn new(sdc: &Sdc, named: &[Clocks], masters: &IndexVec<ClockId, Clocks>) -> SeparatedGroups {
        let mut groups: Vec<ClockSet> =
            named.iter().map(|group| clock_set(sdc, group.iter().copied())).collect();
        let all_named = clock_set(sdc, named.iter().flatten().copied());
        let mut omitted: BTreeMap<ClockId, Vec<ClockId>> = BTreeMap::new();
        for clock in sdc.clocks.indices().filter(|clock| !all_named.contains(clock.index())) {
            for &master in &masters[clock] {
                omitted.entry(master).or_default().push(clock);
            }
        }
        let mut origins: BTreeMap<ClockId, BTreeSet<usize>> = BTreeMap::new();
        for (at, group) in named.iter().enumerate() {
            let mut ahead: Vec<ClockId> = group.iter().copied().collect();
            while let Some(master) = ahead.pop() {
                for &generated in omitted.get(&master).into_iter().flatten() {
                    if origins.entry(generated).or_default().insert(at) {
                        ahead.push(generated);
                    }
                }
            }
        }
        if named.len() == 1 {
            // A lone group is set apart from all other clocks, even from those generated from it.
            let generated = clock_set(sdc, origins.into_keys());
            let others = &clock_set(sdc, sdc.clocks.indices()) ^ &all_named;
            groups.push(&others ^ &generated);
            return SeparatedGroups { groups, mixed: vec![generated] };
        }
        let mut mixed: BTreeMap<BTreeSet<usize>, ClockSet> = BTreeMap::new();
        for (clock, origin) in origins {
            let set = match origin.first() {
                Some(&only) if origin.len() == 1 => &mut groups[only],
                _ => mixed.entry(origin).or_insert_with(|| clock_set(sdc, [])),
            };
            set.insert(clock.index());
        }
        SeparatedGroups { groups, mixed: mixed.into_values().collect() }
    }
}

impl Relation {
    fn empty(sdc: &Sdc) -> Relation {
        Relation(sdc.clocks.iter().map(|_| clock_set(sdc, [])).collect())
    }

    fn add(&mut self, from: &ClockSet, to: &ClockSet) {
        for clock in members(from) {
            self.0[clock].union_with(to);
        }
    }

    fn remove(&mut self, from: &ClockSet, to: &ClockSet) {
        for clock in members(from) {
            self.0[clock].difference_with(to);
        }
    }

    /// Says whether it holds between the clock and itself.
    fn set_reflexive(&mut self, clock: ClockId, holds: bool) {
        self.0[clock].set(clock.index(), holds);
    }

    pub fn holds(&self, from: ClockId, to: ClockId) -> bool {
        self.0[from].contains(to.index())
    }

    pub fn holds_for_all(&self, from: &ClockSet, to: &ClockSet) -> bool {
        members(from).all(|clock| to.is_subset(&self.0[clock]))
    }

    /// As [`Relation::holds_for_all`], but it skips the pairs of different modes, which never run
    /// together. Such a pair still counts if one of its clocks has no partner in its own mode.
    pub fn holds_in_each_mode(
        &self,
        from: &ClockSet,
        to: &ClockSet,
        modes_differ: impl Fn(ClockId, ClockId) -> bool,
    ) -> bool {
        if self.holds_for_all(from, to) {
            return true;
        }
        let pairs = || members(from).flat_map(|x| members(to).map(move |y| (x, y)));
        let mut launches = ClockSet::with_capacity(self.0.len());
        let mut captures = launches.clone();
        for (launch, capture) in pairs().filter(|&(x, y)| !modes_differ(x, y)) {
            if !self.holds(launch, capture) {
                return false;
            }
            launches.insert(launch.index());
            captures.insert(capture.index());
        }
        pairs().all(|(launch, capture)| {
            self.holds(launch, capture)
                || launches.contains(launch.index()) && captures.contains(capture.index())
        })
    }
}

impl Relations {
    /// Two primary clocks are synchronous only if they share a group, although a timing tool would
    /// time them without. A virtual clock has no other purpose than to be timed against the others.
    pub fn new(chip: &Chip, sdc: &Sdc) -> Relations {
        let set = |clocks: &Clocks| clock_set(sdc, clocks.iter().copied());
        let all = clock_set(sdc, sdc.clocks.indices());
        let is_virtual = |&clock: &ClockId| sdc.clocks[clock].kind == ClockKind::Virtual;
        let virtual_clocks = clock_set(sdc, sdc.clocks.indices().filter(is_virtual));
        let mut synchronous = Relation::empty(sdc);
        let mut timed = Relation::empty(sdc);
        let mut exclusive = Relation::empty(sdc);
        let masters = sdc.masters(chip);
        timed.add(&all, &all);
        synchronous.add(&all, &virtual_clocks);
        synchronous.add(&virtual_clocks, &all);
        for group in sdc.clock_groups.iter().flat_map(|command| &command.groups).map(set) {
            synchronous.add(&group, &group);
        }
        for command in &sdc.clock_groups {
            let SeparatedGroups { groups, mixed } =
                SeparatedGroups::new(sdc, &command.groups, &masters);
            // Each group against all that come before it.
            let mut earlier = clock_set(sdc, []);
            for group in &groups {
                for (from, to) in [(group, &earlier), (&earlier, group)] {
                    synchronous.remove(from, to);
                    timed.remove(from, to);
                    if command.are_exclusive {
                        exclusive.add(from, to);
                    }
                }
                earlier.union_with(group);
            }
            for group in &mixed {
                timed.remove(group, &earlier);
                timed.remove(&earlier, group);
                earlier.union_with(group);
            }
        }
        for clock in sdc.clocks.indices() {
            synchronous.set_reflexive(clock, true);
            timed.set_reflexive(clock, true);
            exclusive.set_reflexive(clock, false);
        }
        for path in sdc.false_paths.iter().filter(|path| path.through.is_empty()) {
            timed.remove(&side(sdc, &path.from), &side(sdc, &path.to));
        }
        Relations { synchronous, timed, exclusive, virtual_clocks, masters }
    }

    /// The one of `modes` that the clock is, or is generated from.
    pub fn mode(&self, clock: ClockId, modes: &ClockSet) -> Option<ClockId> {
        let only_master = |&clock: &ClockId| {
            let masters = &self.masters[clock];
            if masters.len() == 1 { masters.first().copied() } else { None }
        };
        // Masters may form a circle.
        let mut lineage = std::iter::successors(Some(clock), only_master).take(self.masters.len());
        lineage.find(|clock| modes.contains(clock.index()))
    }
}
