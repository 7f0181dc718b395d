//! Removes the hazards of an AND-inverter graph. It knows no cells and no names, and nothing that
//! it concludes is taken as proof.

mod bdd;
mod budget;
mod fixer;
mod formula;
mod graph;
mod limits;
mod pool;
mod region;
mod resubstitute;
mod solver;
mod space;
mod terms;
mod tidy;

pub use budget::Budget;
pub use formula::{Cut, CutTable, GateFormula};
pub use graph::{Exposures, FIXED, Graph, Literal, Root, RootedGraph};
pub use space::{CodedBus, Input, RepairSpace};

use budget::STEPS_PER_COPIED_NODE;
use fixer::{HazardFixer, SourceHistory};
use limits::SignalLimits;
use pool::VectorPool;
use solver::{GraphSolver, Refutation};

/// Tidying may take so many steps for each gate that was added.
const TIDYING_STEPS_PER_GATE: u64 = 2_000_000;
/// More come from a BDD, which tidying hardly shrinks.
const MAX_TIDIED_GATES: u64 = 500;
/// The most nodes times batches in a sample, which take 48 bytes each.
const MAX_SAMPLE: usize = 1 << 20;

/// The levels of gates may grow by this share of the deepest root's, and by those of one multiplexer.
const DEPTH_SHARE: f64 = 0.25;
const MULTIPLEXER_LEVELS: i32 = 3;

/// An input on which the first root has a hazard, if there is one.
pub fn hazard(circuit: &RootedGraph, space: &RepairSpace, budget: &Budget) -> Refutation {
    let mut choices = Vec::new();
    let mut rng = fastrand::Rng::with_seed(1);
    GraphSolver::new(space, budget).is_steady(
        &circuit.graph,
        circuit.roots[0],
        &mut choices,
        &mut rng,
    )
}

/// Each level may become a cell, so they are also held to the `cells` on the deepest path.
fn limit_depth(circuit: &mut RootedGraph, cells: usize) {
    let limits = SignalLimits::of_levels(circuit);
    let levels = circuit.roots.iter().map(|root| limits.level(&circuit.graph, root.literal.node()));
    let depth = levels.max().unwrap_or(0);
    let grown = depth + (DEPTH_SHARE * f64::from(depth)) as i32;
    let latest = (grown + MULTIPLEXER_LEVELS).min(cells as i32 + MULTIPLEXER_LEVELS);
    for root in &mut circuit.roots {
        root.latest = latest;
    }
}

/// Fixes as many of the roots `targets` as `budget` allows, the smallest first. Tidying gets a quarter
/// more, and waits till the end, so that later roots find the gates of earlier ones unchanged.
pub fn fix(
    mut circuit: RootedGraph,
    space: &RepairSpace,
    targets: &[usize],
    cells: usize,
    budget: &Budget,
) -> RootedGraph {
    limit_depth(&mut circuit, cells);
    let regions = regions(&circuit, space, targets);
    let tidying_budget = Budget::new(budget.left() / 4);
    let mut waiting = targets.len();
    let mut histories = vec![SourceHistory::default(); circuit.graph.sources];
    for Region { sources, targets } in regions.iter().take_while(|_| budget.check().is_ok()) {
        budget.spend(STEPS_PER_COPIED_NODE * circuit.live);
        let mut part = region::extract(&circuit, sources, targets);
        let space = space.on(sources);
        let pool = sample(&part, &space, budget, targets.len());
        let own_histories = sources.iter().map(|&source| histories[source]).collect();
        let mut fixer = HazardFixer::new(pool, targets.len(), own_histories);
        let mut is_changed = false;
        for target in 0..targets.len() {
            // One hard endpoint must leave something for the others.
            waiting -= 1;
            let share = if waiting == 0 { budget.left() } else { budget.left() / 2 };
            if let Some(fixed) = budget.lend(share, || fixer.fix(&part, target)) {
                part = fixed;
                is_changed = true;
            }
        }
        for (&source, history) in sources.iter().zip(fixer.histories) {
            histories[source] = history;
        }
        if is_changed {
            circuit = region::paste(&mut circuit, sources, &part);
        }
    }
    for region in regions.iter().take_while(|_| tidying_budget.check().is_ok()) {
        tidy_region(&mut circuit, space, region, &tidying_budget);
    }
    circuit
}

/// Each new gate is tidied once, with the first region whose roots it feeds. After that it counts
/// as old.
fn tidy_region(circuit: &mut RootedGraph, space: &RepairSpace, region: &Region, budget: &Budget) {
    let Region { sources, targets } = region;
    let all_added = circuit.added() as u64;
    let was_new = circuit.graph.is_new.clone();
    let readers =
        circuit.graph.readers(targets.iter().map(|&target| circuit.roots[target].literal));
    let new_nodes = |feeding_targets: bool| -> Vec<bool> {
        let nodes = was_new.iter().zip(&readers);
        nodes.map(|(&is_new, &count)| is_new && (count > 0) == feeding_targets).collect()
    };
    circuit.graph.is_new = new_nodes(true);
    let mut part = region::extract(circuit, sources, targets);
    circuit.graph.is_new = new_nodes(false);
    let added = part.added() as u64;
    if added == 0 {
        return;
    }
    let wanted_steps = TIDYING_STEPS_PER_GATE * added.min(MAX_TIDIED_GATES);
    let fair_steps = budget.left() * added / all_added;
    let space = space.on(sources);
    let mut pool = sample(&part, &space, budget, targets.len());
    budget.lend(wanted_steps.min(fair_steps), || tidy::tidy(&mut part, &mut pool));
    part.graph.is_new.fill(false);
    *circuit = region::paste(circuit, sources, &part);
}

/// Random inputs for the first `targets` roots.
fn sample<'a>(
    part: &RootedGraph,
    space: &'a RepairSpace,
    budget: &'a Budget,
    targets: usize,
) -> VectorPool<'a> {
    let exposures = part.roots[..targets].iter().fold(0, |all, root| all | root.exposures);
    let batches = space.inputs.len().clamp(8, 64).min(MAX_SAMPLE / part.live).max(1);
    VectorPool::new(space, budget, exposures, batches)
}

/// Roots that are fixed together, so that one term can serve several.
struct Region {
    sources: Vec<usize>,
    targets: Vec<usize>,
}

/// A root joins a region that has all its sources, and at most twice as many.
fn regions(circuit: &RootedGraph, space: &RepairSpace, targets: &[usize]) -> Vec<Region> {
    let support =
        |&target: &usize| (region::support(circuit, space, circuit.roots[target].literal), target);
    let mut supports: Vec<_> = targets.iter().map(support).collect();
    supports.sort_by_key(|(sources, target)| (sources.len(), circuit.roots[*target].literal));
    let mut regions: Vec<Region> = Vec::new();
    for (sources, target) in supports.into_iter().rev().filter(|(sources, _)| !sources.is_empty()) {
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
