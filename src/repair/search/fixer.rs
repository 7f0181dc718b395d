//! Fixes one root: with terms, by splitting on a source, or from a BDD.

use super::budget::{STEPS_PER_COPIED_NODE, Spent};
use super::graph::{FIXED, Literal, Root, RootedGraph};
use super::pool::VectorPool;
use super::solver::{GraphSolver, Refutation};
use super::{bdd, terms};
use crate::logic::Trit;

/// So few gates in terms are never traded for a split, which moves far more of the old ones.
const MIN_SPLIT_GATES: usize = 8;
/// Nor are so few traded for a BDD, which keeps none.
const MIN_BDD_GATES: usize = 64;
/// After so many splits on one source, terms are no longer tried against a small one.
const MANY_SPLITS: usize = 16;
/// The most steps for an order of the sources, and for terms that are to beat a BDD.
const TRIAL_STEPS: u64 = 250_000_000;

/// What earlier regions learnt about a source.
#[derive(Clone, Copy, Default)]
pub struct SourceHistory {
    splits: usize,
    /// Its place in the last BDD that had it.
    level: Option<usize>,
}

/// For the first `targets` roots of a region.
pub struct HazardFixer<'a> {
    pool: VectorPool<'a>,
    targets: usize,
    /// The order of the sources in its BDDs, once it was looked for. There may be none.
    order: Option<Option<Vec<usize>>>,
    pub histories: Vec<SourceHistory>,
}

impl<'a> HazardFixer<'a> {
    pub fn new(
        pool: VectorPool<'a>,
        targets: usize,
        histories: Vec<SourceHistory>,
    ) -> HazardFixer<'a> {
        HazardFixer { pool, targets, order: None, histories }
    }

    /// `None` if the root had no hazard, or if the budget runs out.
    pub fn fix(&mut self, circuit: &RootedGraph, target: usize) -> Option<RootedGraph> {
        if let Ok(fixed) = self.with_few_terms(circuit, target) {
            return fixed;
        }
        let core = self.shared_core(circuit, target);
        let Some(fixed) = core.and_then(|core| self.rebuild(circuit, core)) else {
            return self.rebuild(circuit, target);
        };
        match self.with_few_terms(&fixed, target) {
            Ok(further) => further.or(Some(fixed)),
            Err(Spent) => self.rebuild(&fixed, target),
        }
    }

    fn with_few_terms(
        &mut self,
        circuit: &RootedGraph,
        target: usize,
    ) -> Result<Option<RootedGraph>, Spent> {
        let budget = self.pool.budget;
        let most = circuit.added() + MIN_BDD_GATES;
        budget.lend(budget.left() / 2, || self.with_terms(circuit, target, most))
    }

    /// A root that is read from outside the region, and has most of the gates of `target`. A fix
    /// there serves all its readers, as that of a read multiplexer serves the registers behind it.
    fn shared_core(&self, circuit: &RootedGraph, target: usize) -> Option<usize> {
        let cone = |root: usize| circuit.graph.readers([circuit.roots[root].literal]);
        let size = |root: usize| cone(root).iter().filter(|&&count| count > 0).count();
        let inside = cone(target);
        let node = |root: usize| circuit.roots[root].literal.node();
        let exposures = circuit.exposures();
        let others = (self.targets..circuit.roots.len())
            .filter(|&it| exposures[node(it)] & FIXED == 0)
            .filter(|&it| inside[node(it)] > 0 && node(it) != node(target));
        let (gates, core) = others.map(|it| (size(it), it)).max()?;
        (4 * gates >= 3 * size(target) && !circuit.graph.is_new[node(core)]).then_some(core)
    }

    /// From a BDD, unless terms are fewer or no BDD is found.
    fn rebuild(&mut self, circuit: &RootedGraph, target: usize) -> Option<RootedGraph> {
        let budget = self.pool.budget;
        let roots: Vec<Literal> =
            self.waiting(circuit, target).iter().map(|it| it.literal).collect();
        let order = self.order.get_or_insert_with(|| {
            let levels: Vec<_> = self.histories.iter().map(|history| history.level).collect();
            let steps = TRIAL_STEPS.min(budget.left() / 2);
            let order = budget.lend(steps, || bdd::order(circuit, &roots, &levels, budget))?;
            for (level, &source) in order.iter().enumerate() {
                self.histories[source].level = Some(level);
            }
            Some(order)
        });
        let mut rebuilt = circuit.clone();
        let closure =
            |order: &Vec<usize>| bdd::closure(&mut rebuilt.graph, roots[0], order, budget).ok();
        let Some(closure) = order.as_ref().and_then(closure) else {
            return self.with_terms(circuit, target, usize::MAX).ok().flatten();
        };
        let images = rebuilt.replacing(roots[0], closure);
        let rebuilt = rebuilt.under(&images);
        let terms = || self.with_terms(circuit, target, rebuilt.added());
        budget.lend(TRIAL_STEPS.min(budget.left() / 2), terms).unwrap_or(Some(rebuilt))
    }

    /// The root `target`, and the targets after it.
    fn waiting<'c>(&self, circuit: &'c RootedGraph, target: usize) -> &'c [Root] {
        &circuit.roots[target..self.targets.max(target + 1)]
    }

    /// Adds terms until the root `target` has no hazard, or gives `None` if it had none. Once those for
    /// one source have cost more than splitting on that source would, it starts again from that split.
    /// It gives up past the `most` new gates.
    fn with_terms(
        &mut self,
        circuit: &RootedGraph,
        target: usize,
        most: usize,
    ) -> Result<Option<RootedGraph>, Spent> {
        let last = target + self.waiting(circuit, target).len();
        let HazardFixer { pool, histories, .. } = self;
        let mut start = circuit.clone();
        let mut circuit = circuit.clone();
        let mut is_changed = false;
        let mut spent = vec![0; circuit.graph.sources];
        let mut limits = vec![None; circuit.graph.sources];
        let mut was_split = vec![false; circuit.graph.sources];
        let mut choices = Vec::new();
        for batch in &mut pool.batches {
            batch.dismissed = 0;
        }
        pool.simulate(&circuit);
        while let Some(input) = failing_input(&circuit, pool, circuit.roots[target], &mut choices)?
        {
            let root = circuit.roots[target];
            let targets = &circuit.roots[target..last];
            let Some(term) = terms::find(&circuit, pool, root, targets, &input)? else { continue };
            let graph = &mut circuit.graph;
            let product = term.literals.iter().fold(Literal::TRUE, |all, &it| graph.and(all, it));
            let cured = graph.or(term.site, product);
            let images = circuit.replacing(term.site, cured);
            circuit = circuit.under(&images);
            is_changed = true;
            for source in (0..input.len()).filter(|&source| input[source] == Trit::M) {
                spent[source] += term.literals.len();
                let limit = *limits[source].get_or_insert_with(|| {
                    pool.budget.spend(STEPS_PER_COPIED_NODE * start.live);
                    split(&start, target, source).added().saturating_sub(start.added())
                });
                let is_often_split =
                    histories[source].splits >= MANY_SPLITS && limit <= MIN_BDD_GATES;
                if !was_split[source]
                    && (is_often_split || spent[source] > limit.max(MIN_SPLIT_GATES))
                {
                    histories[source].splits += 1;
                    start = split(&start, target, source);
                    circuit = start.clone();
                    was_split[source] = true;
                    spent.fill(0);
                    limits.fill(None);
                    break;
                }
            }
            if circuit.added() > most {
                return Err(Spent);
            }
            pool.simulate(&circuit);
        }
        Ok(is_changed.then_some(circuit))
    }
}

/// An input on which `root` seems to have a hazard: from the sample, or else from SAT.
fn failing_input(
    circuit: &RootedGraph,
    pool: &mut VectorPool,
    root: Root,
    choices: &mut Vec<Vec<bool>>,
) -> Refutation {
    pool.budget.check()?;
    let count = pool.batches.len();
    let first = pool.rng.usize(..pool.batches.len());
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
    let mut solver = GraphSolver::new(pool.space, pool.budget);
    solver.is_steady(&circuit.graph, root, choices, &mut pool.rng)
}

/// The root as a containing multiplexer of its two cofactors. That cures every hazard of `source`
/// alone, and makes none.
fn split(circuit: &RootedGraph, target: usize, source: usize) -> RootedGraph {
    let mut circuit = circuit.clone();
    let select = Literal::source(source);
    let root = circuit.roots[target].literal;
    let first_new = circuit.graph.len();
    if !circuit.graph.is_gate(root.node()) {
        return circuit;
    }
    let [low, high] =
        [Literal::FALSE, Literal::TRUE].map(|value| root.under(&circuit.replacing(select, value)));
    circuit.graph.is_new[first_new..].fill(true);
    let multiplexer = circuit.graph.multiplexer(select, low, high);
    let images = circuit.replacing(root, multiplexer);
    circuit.under(&images)
}
