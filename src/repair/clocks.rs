//! Repairs the logic of clocks and resets, cell by cell.
//!
//! A redundant term will not do here: where the pin should switch, the term can pulse first. So each
//! step replaces one net, and is taken only if that net can make no more edges than before, in any
//! transition. Then no net after it can either.

use rustc_hash::{FxHashMap, FxHashSet};

use super::assemble::{Assembler, LazySignal};
use super::draft::{Draft, join};
use super::edges::{BddTooLarge, EdgeCounter};
use super::mapping::{MAX_PINS, MatchTable};
use super::model::{RepairGoal, RepairModel, RootNet};
use super::reason::UnrepairedReason;
use super::search::{self, Budget};
use crate::logic::{Function, Trit};
use crate::netlist::{Net, PatchGate};

/// The most steps for one endpoint. Clock logic takes one or two.
const MAX_STEPS: usize = 32;
/// How many nets are tried for one hazard, from its origin on.
const SITES: usize = 4;
/// How many nets before each are tried as the select of a multiplexer.
const SELECTS: usize = 8;
/// How many windows before each are tried as one cell.
const WINDOWS: usize = 32;
/// With more Ms, their resolutions are not listed, and the search starts at the endpoint.
const MAX_LISTED_MS: usize = 6;
/// Ways to join two cofactors, on the select and the cofactors for 0 and for 1. All but the first
/// hold only where one cofactor implies the other.
const JOINS: [fn(&[bool]) -> bool; 5] = [
    |x| if x[0] { x[2] } else { x[1] },
    |x| x[1] | x[0] & x[2],
    |x| x[2] | !x[0] & x[1],
    |x| x[2] & (x[0] | x[1]),
    |x| x[1] & (!x[0] | x[2]),
];

/// New gates for a net.
enum Rewrite {
    /// Its function of these nets, as one cell if there is one.
    Collapse(Vec<Net>),
    /// Its gates for `select` at 0 and at 1, joined.
    Split { select: Net, join: Function },
}

/// A rewrite, and the net that it is for.
struct PlacedRewrite {
    site: Net,
    rewrite: Rewrite,
}

pub struct ClockRepair<'a, 'c> {
    pub draft: &'a mut Draft<'c>,
    pub goal: &'a RepairGoal<'a>,
    pub matches: &'a MatchTable<'a>,
    pub budget: &'a Budget,
    /// The nets that must stay as they are.
    pub frozen: &'a FxHashSet<Net>,
}

/// The value of each net of a cone.
type ConeValues = FxHashMap<Net, Trit>;

impl From<BddTooLarge> for Option<UnrepairedReason> {
    fn from(_: BddTooLarge) -> Option<UnrepairedReason> {
        Some(UnrepairedReason::TooLarge)
    }
}

/// Adds the values of the gates that feed `root` to `values`, which has those of the sources.
fn evaluate(draft: &Draft, root: Net, mut values: ConeValues) -> ConeValues {
    draft.patch.evaluate(&draft.patch.cone([root]), &mut values);
    values
}

/// Whether a new gate may take over what the driver of `net` does.
fn is_open(draft: &Draft, net: Net) -> bool {
    !draft.patch.inputs(net).is_empty() && !draft.cuts.contains(&net) && !draft.is_delayed(net)
}

/// `site` and the nets before it, the nearest first, through open gates that are `wanted`.
fn upstream(draft: &Draft, site: Net, wanted: impl Fn(Net) -> bool) -> Vec<Net> {
    let mut found = vec![site];
    let mut seen = FxHashSet::default();
    let mut next = 0;
    while let Some(&net) = found.get(next) {
        let inputs = if is_open(draft, net) { draft.patch.inputs(net) } else { &[] };
        found.extend(inputs.iter().filter(|&&input| wanted(input) && seen.insert(input)));
        next += 1;
    }
    found
}

/// Sets of nets through which all paths to `site` lead.
fn windows(draft: &Draft, site: Net) -> Vec<Vec<Net>> {
    let mut found = vec![vec![site]];
    let mut next = 0;
    while next < found.len() && found.len() < WINDOWS {
        for leaf in found[next].clone().into_iter().filter(|&leaf| is_open(draft, leaf)) {
            let others = found[next].iter().filter(|&&other| other != leaf);
            let mut leaves: Vec<Net> = others.chain(draft.patch.inputs(leaf)).copied().collect();
            leaves.sort_unstable();
            leaves.dedup();
            if leaves.len() <= MAX_PINS + 1 && !found.contains(&leaves) {
                found.push(leaves);
            }
        }
        next += 1;
    }
    found.into_iter().skip(1).filter(|leaves| leaves.len() <= MAX_PINS).collect()
}

impl Rewrite {
    /// Those that may make `site` stable, where the nets have these `values`.
    fn candidates(draft: &Draft, site: Net, values: &ConeValues) -> Vec<Rewrite> {
        let mut rewrites: Vec<Rewrite> =
            windows(draft, site).into_iter().map(Rewrite::Collapse).collect();
        let metastable = upstream(draft, site, |net| values[&net] == Trit::M);
        for select in metastable.into_iter().skip(1).take(SELECTS) {
            for join in JOINS {
                rewrites.push(Rewrite::Split { select, join: Function::new(3, join) });
            }
        }
        rewrites
    }

    /// Adds the gates, and returns their output. `None` if that is a constant.
    fn build(&self, assembler: &mut Assembler, site: Net) -> Option<Net> {
        let value = match self {
            Rewrite::Collapse(leaves) => {
                let function = window_function(assembler.draft, site, leaves);
                let pins: Vec<LazySignal> =
                    leaves.iter().map(|&leaf| assembler.read(leaf)).collect();
                assembler.gate(function, &pins)
            }
            Rewrite::Split { select, join } => {
                let [low, high] =
                    [false, true].map(|value| cofactor(assembler, site, *select, value));
                let pins = [assembler.read(*select), low, high];
                assembler.gate(*join, &pins)
            }
        };
        match value {
            LazySignal::Net { net, is_inverted } => Some(assembler.wire(net, is_inverted)),
            LazySignal::Constant(_) => None,
        }
    }
}

/// The function of `leaves` that `site` computes.
fn window_function(draft: &Draft, site: Net, leaves: &[Net]) -> Function {
    let inside: FxHashSet<Net> =
        upstream(draft, site, |net| !leaves.contains(&net)).into_iter().collect();
    let mut gates = draft.patch.cone([site]);
    gates.retain(|net| inside.contains(net));
    Function::new(leaves.len(), |bits| {
        let levels = bits.iter().map(|&bit| Trit::from(bit));
        let mut values: ConeValues = leaves.iter().copied().zip(levels).collect();
        draft.patch.evaluate(&gates, &mut values);
        values[&site] == Trit::One
    })
}

/// Copies the gates between `select` and `site`, with `select` at `value`.
fn cofactor(assembler: &mut Assembler, site: Net, select: Net, value: bool) -> LazySignal {
    let inside: FxHashSet<Net> = upstream(assembler.draft, site, |_| true).into_iter().collect();
    let mut copies = FxHashMap::from_iter([(select, LazySignal::Constant(value))]);
    for net in assembler.draft.patch.cone([site]) {
        let reads_copy = assembler.draft.patch.inputs(net).iter().any(|it| copies.contains_key(it));
        if reads_copy && inside.contains(&net) && is_open(assembler.draft, net) {
            let PatchGate { kind, inputs, .. } = assembler.draft.patch[net].clone();
            let pin = |pin: &Net| copies.get(pin).copied().unwrap_or_else(|| assembler.read(*pin));
            let pins: Vec<LazySignal> = inputs.iter().map(pin).collect();
            copies.insert(net, assembler.gate(kind.function, &pins));
        }
    }
    copies[&site]
}

impl ClockRepair<'_, '_> {
    /// Removes every hazard of `root`, or else changes nothing. The error is `None` if the budget
    /// ran out.
    pub fn repair(&mut self, root: RootNet) -> Result<(), Option<UnrepairedReason>> {
        let length = self.draft.patch.drivers.len();
        let mut replaced = FxHashMap::default();
        let result = self.steps(root, &mut replaced);
        if result.is_err() {
            for (net, driver) in replaced {
                self.draft.patch.drivers[net] = Some(driver);
            }
            self.draft.patch.drivers.truncate(length);
        }
        result
    }

    /// Keeps in `replaced` the driver that each changed net had at first.
    fn steps(
        &mut self,
        root: RootNet,
        replaced: &mut FxHashMap<Net, PatchGate>,
    ) -> Result<(), Option<UnrepairedReason>> {
        let mut counter = EdgeCounter::default();
        for _ in 0..MAX_STEPS {
            let model = RepairModel::new(self.draft, self.goal, &[root], |_| false);
            let hazard = search::hazard(&model.circuit, &model.space, self.budget);
            let Some(input) = hazard.map_err(|_| None)? else { return Ok(()) };
            let input: ConeValues = model.sources.into_iter().zip(input).collect();
            let best = self.best(root.net, &input, &mut counter)?;
            let PlacedRewrite { site, rewrite } = best.ok_or(UnrepairedReason::MoreEdges)?;
            let new = rewrite.build(&mut Assembler::new(self.draft, self.matches), site);
            replaced.entry(site).or_insert_with(|| self.draft.patch[site].clone());
            self.draft.patch.drivers[site] = new.map(join);
            counter.forget(0);
        }
        Err(Some(UnrepairedReason::MoreEdges))
    }

    /// The gates on the path of the M to `root` whose resolutions agree, the earliest first.
    fn sites(&self, root: Net, input: &ConeValues, values: &ConeValues) -> Vec<Net> {
        let ms: Vec<Net> = input.keys().copied().filter(|net| input[net] == Trit::M).collect();
        let resolve = |bits: usize| {
            let mut resolved = input.clone();
            resolved.extend(
                ms.iter().enumerate().map(|(at, &net)| (net, Trit::from(bits >> at & 1 == 1))),
            );
            evaluate(self.draft, root, resolved)
        };
        let count = if ms.len() <= MAX_LISTED_MS { 1 << ms.len() } else { 0 };
        let resolutions: Vec<ConeValues> = (0..count).map(resolve).collect();
        let mut on_path = FxHashSet::from_iter([root]);
        let mut sites = Vec::new();
        for net in self.draft.patch.cone([root]).into_iter().rev() {
            if !on_path.contains(&net) {
                continue;
            }
            let inputs = self.draft.patch.inputs(net);
            on_path.extend(inputs.iter().filter(|pin| values[pin] == Trit::M));
            let agrees = resolutions.iter().all(|it| it[&net] == resolutions[0][&net]);
            if agrees && inputs.len() > 1 && is_open(self.draft, net) && !self.frozen.contains(&net)
            {
                sites.push(net);
            }
        }
        if count > 0 {
            sites.reverse();
        }
        sites.truncate(SITES);
        sites
    }

    /// The smallest harmless rewrite that makes a net that feeds `root` stable on `input`.
    fn best(
        &mut self,
        root: Net,
        input: &ConeValues,
        counter: &mut EdgeCounter,
    ) -> Result<Option<PlacedRewrite>, BddTooLarge> {
        let values = evaluate(self.draft, root, input.clone());
        let mut best = None;
        let mut least_um2 = f64::INFINITY;
        for site in self.sites(root, input, &values) {
            let old = counter.count(&self.draft.patch, site.index())?;
            for rewrite in Rewrite::candidates(self.draft, site, &values) {
                let length = self.draft.patch.drivers.len();
                let mut assembler = Assembler::new(self.draft, self.matches);
                let new = rewrite.build(&mut assembler, site);
                let area_um2 = assembler.area_um2;
                if let Some(new) = new
                    && area_um2 < least_um2
                    && evaluate(self.draft, new, values.clone())[&new] != Trit::M
                {
                    let new = counter.count(&self.draft.patch, new.index())?;
                    if counter.is_no_worse(new, old)? {
                        best = Some(PlacedRewrite { site, rewrite });
                        least_um2 = area_um2;
                    }
                }
                self.draft.patch.drivers.truncate(length);
                counter.forget(length);
            }
        }
        Ok(best)
    }
}
