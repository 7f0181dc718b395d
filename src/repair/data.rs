//! Repairs the endpoints whose edges nothing counts: hands their logic to the search, finds the old
//! gates in its result, and builds the rest from new cells.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::draft::{Draft, join};
use super::mapping::{CutMatch, MatchTable};
use super::model::{GateFormulas, RepairGoal, RepairModel, RootNet};
use super::search::{self, Budget, Exposures, FIXED, Literal, RootedGraph};
use crate::netlist::{Net, Patch};

/// An old gate or source that carries a literal already.
#[derive(Clone, Copy)]
enum Offer {
    Net(Net),
    /// The old gate of a net that now carries something else.
    Displaced(Net),
}

/// Something that must get a driver.
#[derive(Clone, Copy)]
enum Need {
    Net(Net),
    Literal(Literal),
}

/// What the search left of the draft's gates.
#[derive(Default)]
struct Survivors {
    /// What each net carries now, unless nothing reads it any more.
    literals: FxHashMap<Net, Literal>,
    /// The nets whose gates still give that.
    intact: FxHashSet<Net>,
    /// The literals that can be had without a new cell.
    offers: FxHashMap<Literal, Offer>,
}

/// What the nets that must stay depend on.
struct UsedSignals {
    nets: FxHashSet<Net>,
    literals: BTreeSet<Literal>,
}

/// Repairs the endpoints `targets`, and changes no gate that feeds one of the nets `fixed`.
pub fn repair(
    draft: &mut Draft,
    goal: &RepairGoal,
    targets: &[usize],
    fixed: &FxHashSet<Net>,
    matches: &MatchTable,
    budget: &Budget,
) {
    let roots = roots(draft, goal, fixed);
    let model = RepairModel::new(draft, goal, &roots, |net| draft.cuts.contains(&net));
    let failing = targets.iter().map(|&at| draft.chip.endpoints[at].net);
    let mut wanted: FxHashSet<Net> = failing.collect();
    let cuts = draft.patch.cone(wanted.clone()).into_iter().filter(|net| draft.cuts.contains(net));
    wanted.extend(cuts.flat_map(|net| draft.patch.inputs(net)));
    // All the leaves of a buffer tree are one target.
    let mut alike: BTreeMap<(usize, Exposures), usize> = BTreeMap::new();
    let exposures = model.circuit.exposures();
    for (at, (&RootNet { net, .. }, root)) in roots.iter().zip(&model.circuit.roots).enumerate() {
        if wanted.contains(&net) && exposures[root.literal.node()] & FIXED == 0 {
            alike.insert((root.literal.node(), root.exposures), at);
        }
    }
    let targets: Vec<usize> = alike.into_values().collect();
    if !targets.is_empty() {
        let cells = draft.chip.logic.depths().into_iter().max().unwrap_or(0);
        let circuit = search::fix(model.circuit.clone(), &model.space, &targets, cells, budget);
        let needed = roots.into_iter().map(|root| root.net);
        rebuild(draft, &RepairModel { circuit, ..model }, needed, matches);
    }
}

/// The nets that must keep their function, each with the exposures that it must withstand.
fn roots(draft: &Draft, goal: &RepairGoal, fixed: &FxHashSet<Net>) -> Vec<RootNet> {
    let mut roots: BTreeMap<Net, Exposures> = draft.anchors.iter().map(|&net| (net, 0)).collect();
    let mut downstream: Vec<Exposures> = vec![0; draft.patch.drivers.len()];
    for (endpoint, &exposures) in draft.chip.endpoints.iter().zip(&goal.exposures) {
        downstream[endpoint.net] |= exposures;
        *roots.entry(endpoint.net).or_default() |= exposures;
    }
    for net in draft.live().into_iter().rev() {
        for &input in draft.patch.inputs(net) {
            downstream[input] |= downstream[net];
            if draft.cuts.contains(&net) {
                *roots.entry(input).or_default() |= downstream[net];
            }
        }
        if fixed.contains(&net) {
            *roots.entry(net).or_default() |= FIXED;
        }
    }
    roots.into_iter().map(|(net, exposures)| RootNet { net, exposures }).collect()
}

impl Survivors {
    fn new(draft: &Draft, model: &RepairModel) -> Survivors {
        let RootedGraph { mut graph, tracked, live, .. } = model.circuit.clone();
        let mut survivors = Survivors::default();
        let mut formulas = GateFormulas::default();
        let carried = model.nets.iter().zip(tracked).filter_map(|(&net, it)| Some((net, it?)));
        survivors.literals = carried.collect();
        let Survivors { literals, intact, offers } = &mut survivors;
        for (at, &net) in model.sources.iter().enumerate() {
            offers.insert(Literal::source(at), Offer::Net(net));
            intact.insert(net);
        }
        // A gate that ignores a pin, as beside a constant, may read a later node than its own. It
        // stays only if all before it is as it was, so that it closes no loop.
        let mut as_before = intact.clone();
        for &net in model.nets.iter().filter(|net| model.sources.binary_search(net).is_err()) {
            let driver = &draft.patch[net];
            let pins = driver.inputs.iter().map(|pin| literals.get(pin).copied());
            let Some(pins) = pins.collect::<Option<Vec<Literal>>>() else { continue };
            let own = formulas.build(&mut graph, driver, &pins);
            let is_untouched = driver.inputs.iter().all(|pin| as_before.contains(pin));
            let reads_below = |slack: usize| pins.iter().all(|it| it.node() < own.node() + slack);
            let is_same = literals.get(&net) == Some(&own) && (reads_below(1) || is_untouched);
            if is_same {
                intact.insert(net);
            }
            if is_same && is_untouched {
                as_before.insert(net);
            }
            let inverts_offer =
                |pin: &Net| matches!(offers.get(&!own), Some(Offer::Net(it)) if it == pin);
            if (1..live).contains(&own.node())
                && (reads_below(0) || is_same && driver.inputs.iter().all(inverts_offer))
            {
                let offer = if is_same { Offer::Net(net) } else { Offer::Displaced(net) };
                offers.entry(own).or_insert(offer);
            }
        }
        survivors
    }

    /// The old nets and the literals that the nets `needed` depend on. Chains can be as long as the
    /// circuit, so this keeps its own stack.
    fn used(
        &self,
        before: &Patch,
        cells: &[Option<CutMatch>],
        needed: impl Iterator<Item = Net>,
    ) -> UsedSignals {
        let mut needs: Vec<Need> = needed.map(Need::Net).collect();
        let mut nets = FxHashSet::default();
        let mut literals = BTreeSet::new();
        let inputs = |net: Net| before.inputs(net).iter().map(|&input| Need::Net(input));
        while let Some(need) = needs.pop() {
            match need {
                Need::Net(net) if !nets.insert(net) => {}
                Need::Net(net) if self.intact.contains(&net) => needs.extend(inputs(net)),
                Need::Net(net) => needs.push(Need::Literal(self.literals[&net])),
                Need::Literal(literal) if !literals.insert(literal) => {}
                Need::Literal(literal) => {
                    match (self.offers.get(&literal), &cells[literal.index()]) {
                        (Some(&Offer::Net(net)), _) => needs.push(Need::Net(net)),
                        (Some(&Offer::Displaced(net)), _) => needs.extend(inputs(net)),
                        (None, Some(cell)) => {
                            needs.extend(cell.pins.iter().copied().map(Need::Literal))
                        }
                        (None, None) => {}
                    }
                }
            }
        }
        UsedSignals { nets, literals }
    }
}

/// Gives each of the nets `needed` what the model now has for it.
fn rebuild(
    draft: &mut Draft,
    model: &RepairModel,
    needed: impl Iterator<Item = Net>,
    matches: &MatchTable,
) {
    let survivors = Survivors::new(draft, model);
    let Survivors { literals, intact, offers } = &survivors;
    let before = draft.patch.clone();
    let is_inverter = |literal: Literal| match offers.get(&literal) {
        Some(&Offer::Net(net)) => before.inputs(net).len() == 1,
        _ => false,
    };
    let graph = &model.circuit.graph;
    let readers = model.circuit.readers();
    let cells = matches.cover(graph, &readers, |it| offers.contains_key(&it), is_inverter);

    let UsedSignals { nets, literals: used } = survivors.used(&before, &cells, needed);
    let mut taps: FxHashMap<Literal, Net> = FxHashMap::default();
    // An inverter may come before the literal that it reads.
    for &literal in &used {
        let tap = match offers.get(&literal) {
            Some(&Offer::Net(net)) => net,
            Some(&Offer::Displaced(net)) => {
                draft.patch.drivers[net] = None;
                draft.patch.add(before[net].clone())
            }
            None => draft.patch.add(matches.constant(literal.is_inverted())),
        };
        taps.insert(literal, tap);
    }
    for literal in used.iter().filter(|literal| !offers.contains_key(literal)) {
        if let Some(CutMatch { cell, pins }) = &cells[literal.index()] {
            let inputs = pins.iter().map(|pin| taps[pin]).collect();
            draft.patch.drivers[taps[literal]] = Some(cell.driver(inputs));
        }
    }
    for net in nets.into_iter().filter(|net| !intact.contains(net)) {
        draft.patch.drivers[net] = Some(join(taps[&literals[&net]]));
    }
}
