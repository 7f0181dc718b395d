//! Removes the hazards of an AND-inverter graph. It knows no cells and no names, and nothing that
//! it concludes is taken as proof.

mod budget;
mod formula;
mod graph;
mod pool;
mod region;
mod resubstitute;
mod solver;
mod space;
mod terms;
mod tidy;

pub use formula::{Cut, Formula};
pub use graph::{Circuit, Exposures, Graph, Literal, Root};
pub use space::{Bus, Input, Space};

use crate::logic::Trit;
use budget::{Budget, Spent};
use pool::Pool;
use solver::Solver;

/// Tidying may take so many steps for each gate that was added.
const TIDYING_STEPS_PER_GATE: u64 = 4_000_000;
/// So few gates in terms are never traded for a split, which moves far more of the old ones.
const MIN_SPLIT_GATES: usize = 8;
/// The most nodes times batches in a sample, which take 48 bytes each.
const MAX_SAMPLE: usize = 1 << 20;

/// Mends as many of the roots `targets` as `steps` allow, the smallest first. As many steps again
/// may go into tidying.
pub fn mend(mut circuit: Circuit, space: &Space, targets: &[usize], steps: u64) -> Circuit {
    let (mending, tidying) = (Budget::new(steps), Budget::new(steps));
    let regions = regions(&circuit, space, targets);
    for (done, Region { sources, targets }) in regions.iter().enumerate() {
        if mending.check().is_err() {
            break;
        }
        mending.spend(30 * circuit.live);
        let (mut part, space) = (region::extract(&circuit, sources, targets), space.on(sources));
        let exposures = part.roots[..targets.len()].iter().fold(0, |all, it| all | it.exposures);
        let size = (2 * sources.len()).clamp(8, 64).min(MAX_SAMPLE / part.live).max(1);
        let (mut pool, before) = (Pool::new(&space, &mending, exposures, size), part.added());
        let mut is_changed = false;
        for target in 0..targets.len() {
            // One hard endpoint must leave something for the others.
            let is_last = done + 1 == regions.len() && target + 1 == targets.len();
            let share = mending.left() / if is_last { 1 } else { 2 };
            let mended = mending.lend(share, || mend_root(&part, &mut pool, target, targets.len()));
            if let Ok(Some(mended)) = mended {
                (part, is_changed) = (mended, true);
            }
        }
        if is_changed {
            let added = part.added().saturating_sub(before) as u64 + 4;
            pool.budget = &tidying;
            let share = (added * TIDYING_STEPS_PER_GATE).min(tidying.left() / 2);
            tidying.lend(share, || tidy::tidy(&mut part, &mut pool));
            circuit = region::paste(&mut circuit, sources, &part);
        }
    }
    circuit
}

/// Roots that are mended together, so that one term can serve several.
struct Region {
    sources: Vec<usize>,
    targets: Vec<usize>,
}

/// A root joins a region that has all its sources, and at most twice as many.
fn regions(circuit: &Circuit, space: &Space, targets: &[usize]) -> Vec<Region> {
    let support =
        |&target: &usize| (region::support(circuit, space, circuit.roots[target].literal), target);
    let mut supports: Vec<_> = targets.iter().map(support).collect();
    supports.sort_by_key(|(sources, target)| (sources.len(), circuit.roots[*target].literal));
    let mut regions: Vec<Region> = Vec::new();
    for (sources, target) in supports.into_iter().rev().filter(|it| !it.0.is_empty()) {
        let fits = |region: &&mut Region| {
            region.sources.len() <= 2 * sources.len()
                && sources.iter().all(|source| region.sources.binary_search(source).is_ok())
        };
        match regions.iter_mut().find(fits) {
            Some(region) => region.targets.insert(0, target),
            None => regions.push(Region { sources, targets: vec![target] }),
        }
    }
    regions.reverse();
    regions
}

/// Adds terms until the root `target` has no hazard, or gives `None` if it had none. Once those for
/// one source have cost more than splitting on that source would, it starts again from that split.
fn mend_root(
    circuit: &Circuit,
    pool: &mut Pool,
    target: usize,
    targets: usize,
) -> Result<Option<Circuit>, Spent> {
    let (mut start, mut circuit, mut is_changed) = (circuit.clone(), circuit.clone(), false);
    let (mut spent, mut limits) =
        (vec![0; circuit.graph.sources], vec![None; circuit.graph.sources]);
    let (mut was_split, mut choices) = (vec![false; circuit.graph.sources], Vec::new());
    pool.batches.iter_mut().for_each(|batch| batch.dismissed = 0);
    pool.simulate(&circuit);
    while let Some(input) = failing_input(&circuit, pool, circuit.roots[target], &mut choices)? {
        let (root, targets) = (circuit.roots[target], &circuit.roots[target..targets]);
        let Some(term) = terms::find(&circuit, pool, root, targets, &input)? else { continue };
        let graph = &mut circuit.graph;
        let product = term.literals.iter().fold(Literal::TRUE, |all, &it| graph.and(all, it));
        let cured = graph.or(term.site, product);
        let images = circuit.replacing(term.site, cured);
        (circuit, is_changed) = (circuit.under(&images), true);
        for source in (0..input.len()).filter(|&source| input[source] == Trit::M) {
            spent[source] += term.literals.len();
            let limit = *limits[source].get_or_insert_with(|| {
                pool.budget.spend(60 * start.live);
                split(&start, target, source).added().saturating_sub(start.added())
            });
            if !was_split[source] && spent[source] > limit.max(MIN_SPLIT_GATES) {
                start = split(&start, target, source);
                (circuit, was_split[source]) = (start.clone(), true);
                spent.fill(0);
                limits.fill(None);
                break;
            }
        }
        pool.simulate(&circuit);
    }
    Ok(is_changed.then_some(circuit))
}

/// One on which `root` seems to have a hazard: from the sample, or else from SAT.
fn failing_input(
    circuit: &Circuit,
    pool: &mut Pool,
    root: Root,
    choices: &mut Vec<Vec<bool>>,
) -> solver::Refutation {
    pool.budget.check()?;
    let (count, first) = (pool.batches.len(), pool.rng.usize(..pool.batches.len()));
    for at in (first..count).chain(0..first) {
        let batch = &mut pool.batches[at];
        let lanes = batch.hazards(root.literal) & batch.allowed(root.exposures) & !batch.dismissed;
        if lanes != 0 {
            let lane = lanes.trailing_zeros() as usize;
            let input = batch.lane(lane);
            // With several Ms, two resolutions can agree by chance.
            if input.iter().filter(|&&trit| trit == Trit::M).count() > 1 {
                batch.dismissed |= 1 << lane;
            }
            pool.budget.spend(4 * circuit.live);
            return Ok(Some(input));
        }
    }
    if pool.is_complete {
        return Ok(None);
    }
    let mut solver = Solver::new(pool.space, pool.budget);
    let found = solver.is_steady(&circuit.graph, root, choices, &mut pool.rng)?;
    Ok(found.inspect(|input| _ = pool.learn(circuit, input)))
}

/// The root as a containing multiplexer of its two cofactors. That cures every hazard of `source`
/// alone, and makes none.
fn split(circuit: &Circuit, target: usize, source: usize) -> Circuit {
    let (mut circuit, select) = (circuit.clone(), Literal::source(source));
    let (root, first_new) = (circuit.roots[target].literal, circuit.graph.len());
    if !circuit.graph.is_gate(root.node()) {
        return circuit;
    }
    let [low, high] =
        [Literal::FALSE, Literal::TRUE].map(|value| root.under(&circuit.replacing(select, value)));
    let graph = &mut circuit.graph;
    graph.is_new[first_new..].fill(true);
    let (taken, unless) = (graph.and(select, high), graph.or(!select, high));
    let other = graph.and(low, unless);
    let multiplexer = graph.or(taken, other);
    let images = circuit.replacing(root, multiplexer);
    circuit.under(&images)
}
