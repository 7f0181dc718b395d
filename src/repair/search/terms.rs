//! Cures one hazard: ORs a product of existing signals into a node that is M and should be 1.
//!
//! The product implies the node, so the function stays. It is 0 wherever the node was, so no
//! hazard is made. Such a product always exists: that of the stable sources.

use super::budget::Spent;
use super::graph::{Exposures, FIXED, Literal, Root, RootedGraph};
use super::limits::SignalLimits;
use super::pool::{Batch, BatchRows, VectorPool};
use super::solver::{GraphSolver, stable_part};
use crate::logic::Trit;

/// How many nodes are tried as the place for a term.
const SITES: usize = 5;
/// The levels that a term of a few literals adds, with its OR.
const TERM_LEVELS: i32 = 3;
/// How many batches are counted to choose a literal.
const COUNTED_BATCHES: usize = 48;
/// How often SAT may refute a term before it is made of sources instead.
const ROUNDS: usize = 64;
/// How much the hazards that a literal keeps count, against the zeros that it excludes.
const GREEDS: [f32; 2] = [0.5, 1.5];
/// The worth of a hazard that a term lessens but does not cure.
const PARTIAL_WORTH: f32 = 0.25;
/// A term beside others can later share their literals.
const NEIGHBOUR_WORTH: f32 = 1.1;

pub struct ProductTerm {
    pub site: Literal,
    pub literals: Vec<Literal>,
}

/// A node that is M on the failing input, though it is 1 on all resolutions.
struct HazardSite {
    literal: Literal,
    exposures: Exposures,
    /// The signals that are 1 on the failing input, and do not depend on the site.
    offered: Vec<Literal>,
    /// For each batch, the hazards that a 1 here would cure.
    cured: Vec<u64>,
    worth: f32,
}

struct Product {
    literals: Vec<Literal>,
    /// Hazards cured for each gate.
    merit: f32,
}

/// Some of the ternary inputs of one batch.
#[derive(Clone, Copy)]
struct BatchLanes<'a> {
    batch: &'a Batch,
    lanes: u64,
}

impl<'a> BatchLanes<'a> {
    /// Only the lanes in which `literal` is 1.
    fn with(self, literal: Literal) -> BatchLanes<'a> {
        BatchLanes { lanes: self.lanes & self.batch.at(literal)[0], ..self }
    }
}

/// The best term for the hazard of `root` on `input`, judged by what it cures among `targets`.
/// `None` if that is no hazard.
pub fn find(
    circuit: &RootedGraph,
    pool: &mut VectorPool,
    root: Root,
    targets: &[Root],
    input: &[Trit],
) -> Result<Option<ProductTerm>, Spent> {
    let seed = Batch::of(pool.space, circuit, input, &mut pool.rng);
    let Some(due) = lacking(&seed, root.literal.node()) else { return Ok(None) };
    if !pool.is_complete {
        pool.learn(circuit, input);
    }
    let exposures = circuit.exposures();
    let limits = SignalLimits::new(circuit);
    let mut best: Option<(HazardSite, Product)> = None;
    for literal in sites(circuit, pool, &seed, due, &exposures) {
        let site = HazardSite::new(
            circuit,
            &limits,
            pool,
            &seed,
            literal,
            exposures[literal.node()],
            targets,
        );
        if let Some(product) = site.best_product(pool)
            && best.as_ref().is_none_or(|(_, best)| product.merit > best.merit)
        {
            best = Some((site, product));
        }
    }
    let Some((mut site, mut product)) = best else { return Ok(None) };
    if pool.is_complete {
        return Ok(Some(ProductTerm { site: site.literal, literals: product.literals }));
    }
    let graph = &circuit.graph;
    let mut solver = GraphSolver::new(pool.space, pool.budget);
    for _ in 0..ROUNDS {
        let root = Root { literal: site.literal, exposures: site.exposures, ..root };
        let refuted = match solver.implies(graph, &product.literals, site.literal)? {
            None => solver.spares(graph, &product.literals, root)?,
            refuted => refuted,
        };
        let Some(refuted) = refuted else {
            return Ok(Some(ProductTerm { site: site.literal, literals: product.literals }));
        };
        let batch = pool.learn(circuit, &refuted);
        site.cured.resize(pool.batches.len(), 0);
        site.cured[batch] = 0;
        let Some(next) = site.product(pool, GREEDS[1], product.literals) else { break };
        product = next;
    }
    let mut literals = stable_part(input);
    if solver.implies(graph, &literals, due)?.is_some() {
        return Ok(None);
    }
    for at in (0..literals.len()).rev() {
        let dropped = literals.remove(at);
        if solver.implies(graph, &literals, due)?.is_some() {
            literals.insert(at, dropped);
        }
    }
    Ok(Some(ProductTerm { site: due, literals }))
}

/// The literal of `node` that is M, and 1 on all resolutions.
fn lacking(seed: &Batch, node: usize) -> Option<Literal> {
    [Literal::of(node), !Literal::of(node)].into_iter().find(|&it| seed.lacks(it) == u64::MAX)
}

/// Some of the hazards on the path of the M to `due`: the first ones, and `due` itself.
fn sites(
    circuit: &RootedGraph,
    pool: &mut VectorPool,
    seed: &Batch,
    due: Literal,
    exposures: &[Exposures],
) -> Vec<Literal> {
    let graph = &circuit.graph;
    let readers = circuit.readers();
    let mut on_path = vec![false; circuit.live];
    let mut is_outdone = vec![false; circuit.live];
    on_path[due.node()] = true;
    let mut sites = Vec::new();
    for node in circuit.gates().rev() {
        if !on_path[node] || exposures[node] & FIXED != 0 {
            continue;
        }
        let own = lacking(seed, node);
        if !is_outdone[node] {
            sites.extend(own);
        }
        for pin in graph.pins[node].into_iter().filter(|&pin| seed.stable(pin) == 0) {
            on_path[pin.node()] = true;
            // A term fits an OR wherever it fits its pin, and a run of added ANDs is one place.
            let is_run = graph.is_new[node] && graph.is_new[pin.node()] && !pin.is_inverted();
            is_outdone[pin.node()] =
                readers[pin.node()] == 1 && own.is_some_and(|own| own.is_inverted() || is_run);
        }
    }
    while sites.len() > SITES {
        sites.remove(pool.rng.usize(1..sites.len() - 1));
    }
    sites.reverse();
    sites
}

/// Evenly spaced ones among `items`.
fn spaced<T>(items: &[T]) -> impl Iterator<Item = &T> {
    items.iter().step_by(items.len().div_ceil(COUNTED_BATCHES).max(1))
}

impl HazardSite {
    fn new(
        circuit: &RootedGraph,
        limits: &SignalLimits,
        pool: &mut VectorPool,
        seed: &Batch,
        literal: Literal,
        exposures: Exposures,
        targets: &[Root],
    ) -> HazardSite {
        let reached = circuit.downstream(literal.node());
        let downstream: Vec<usize> =
            (literal.node() + 1..circuit.live).filter(|&node| reached[node]).collect();
        let targets: Vec<&Root> = targets.iter().filter(|it| reached[it.literal.node()]).collect();
        let mut cured = Vec::new();
        let mut lessened = Vec::new();
        for batch in &mut pool.batches {
            let lacks = batch.lacks(literal);
            let failing =
                |root: &&Root| batch.hazards(root.literal) & batch.allowed(root.exposures);
            let failing: Vec<u64> = targets.iter().map(failing).collect();
            let concerned = failing.iter().fold(0, |all, lanes| all | lanes) & lacks;
            lessened.push(concerned);
            let mut forced = [batch.at(literal), batch.at(!literal)];
            forced[0][0] |= concerned;
            let made_stable = |batch: &Batch| {
                let each = targets.iter().zip(&failing);
                each.fold(0, |all, (root, lanes)| all | lanes & batch.stable(root.literal))
            };
            cured.push(match concerned {
                0 => 0,
                _ => {
                    pool.budget.spend(2 * downstream.len());
                    batch.supposing(circuit, literal, forced, &downstream, made_stable)
                }
            });
        }
        let count = |lanes: &[u64]| lanes.iter().map(|it| it.count_ones()).sum::<u32>() as f32;
        let mut worth = 1.0;
        if count(&cured) <= PARTIAL_WORTH * count(&lessened) {
            cured = lessened;
            worth = PARTIAL_WORTH;
        }
        if literal.is_inverted() && circuit.graph.is_new[literal.node()] {
            worth *= NEIGHBOUR_WORTH;
        }
        let free = limits
            .signals(circuit, literal.node(), &reached, TERM_LEVELS)
            .into_iter()
            .map(Literal::of);
        let offered = free.flat_map(|it| [it, !it]).filter(|&it| seed.at(it)[0] != 0).collect();
        HazardSite { literal, exposures, offered, cured, worth }
    }

    fn best_product(&self, pool: &VectorPool) -> Option<Product> {
        let products = GREEDS.into_iter().filter_map(|greed| self.product(pool, greed, Vec::new()));
        products.max_by(|a, b| a.merit.total_cmp(&b.merit))
    }

    /// Adds to `literals` until their product is 0 wherever the site is.
    fn product(
        &self,
        pool: &VectorPool,
        greed: f32,
        mut literals: Vec<Literal>,
    ) -> Option<Product> {
        let mut zeros: Vec<BatchRows> = Vec::new();
        for batch in &pool.batches {
            let [sure, a, b] = batch.at(!self.literal);
            zeros.push(BatchRows { batch, rows: [sure & batch.allowed(self.exposures), a, b] });
        }
        let cured = pool.batches.iter().zip(&self.cured);
        let cured: Vec<BatchLanes> =
            cured.map(|(batch, &lanes)| BatchLanes { batch, lanes }).collect();
        let mut left = escaping(&zeros, &literals);
        let mut kept = meeting(&cured, &literals);
        while !left.is_empty() {
            let literal = self.next_literal(pool, greed, &left, &kept)?;
            literals.push(literal);
            left = escaping(&left, &[literal]);
            kept = meeting(&kept, &[literal]);
        }
        // Each literal in turn is dropped, or replaced by the weakest one that does its job.
        for at in (0..literals.len()).rev() {
            literals.remove(at);
            let left = escaping(&zeros, &literals);
            if !left.is_empty() {
                let kept = meeting(&cured, &literals);
                pool.budget.spend(2 * self.offered.len() + 2 * pool.batches.len() * literals.len());
                literals.insert(at, self.weakest_literal(pool, &left, &kept)?);
            }
        }
        let cured_count: u32 =
            meeting(&cured, &literals).iter().map(|it| it.lanes.count_ones()).sum();
        literals.sort_unstable();
        let merit = self.worth * (cured_count as f32 + 0.5) / literals.len().max(1) as f32;
        Some(Product { merit, literals })
    }

    /// The offered literal that is 0 in most of the rows `left`, and 1 in most of the lanes `kept`.
    fn next_literal(
        &self,
        pool: &VectorPool,
        greed: f32,
        left: &[BatchRows],
        kept: &[BatchLanes],
    ) -> Option<Literal> {
        let offered = &self.offered;
        let mut missed = vec![0; offered.len()];
        let mut held = vec![0; offered.len()];
        let mut all_left = 0;
        let mut all_kept = 0;
        for rows in spaced(left) {
            all_left += rows.lane_count();
            for (count, &literal) in missed.iter_mut().zip(offered) {
                *count += rows.without(!literal).lane_count();
            }
        }
        for lanes in spaced(kept) {
            all_kept += lanes.lanes.count_ones();
            for (count, &literal) in held.iter_mut().zip(offered) {
                *count += lanes.with(literal).lanes.count_ones();
            }
        }
        pool.budget.spend(offered.len() * (spaced(left).count() + spaced(kept).count() + 8));
        let score = |at: usize| {
            let excluded = ((all_left as f32 + 0.5) / (missed[at] as f32 + 0.5)).ln();
            excluded * ((held[at] + 1) as f32 / (all_kept + 1) as f32).powf(greed)
        };
        let useful = (0..offered.len()).filter(|&at| missed[at] < all_left);
        let scored = useful.map(|at| (offered[at], score(at)));
        if let Some((best, _)) = scored.max_by(|(_, a), (_, b)| a.total_cmp(b)) {
            return Some(best);
        }
        // A lane may need one literal for each of its rows.
        let helps =
            |&literal: &Literal| left.iter().any(|all| all.without(!literal).rows != all.rows);
        offered.iter().copied().find(helps)
    }

    /// Among the offered literals that are 0 in all the rows `left`, the one that is 1 most often:
    /// first in the lanes `kept`, and then anywhere.
    fn weakest_literal(
        &self,
        pool: &VectorPool,
        left: &[BatchRows],
        kept: &[BatchLanes],
    ) -> Option<Literal> {
        let suffices =
            |&literal: &Literal| left.iter().all(|rows| rows.without(!literal).is_empty());
        let ones = |&literal: &Literal| -> [u32; 2] {
            pool.budget.spend(kept.len() + left.len() + COUNTED_BATCHES);
            let in_kept = kept.iter().map(|lanes| lanes.with(literal).lanes.count_ones());
            let anywhere = spaced(&pool.batches).map(|batch| batch.at(literal)[0].count_ones());
            [in_kept.sum(), anywhere.sum()]
        };
        self.offered.iter().copied().filter(suffices).max_by_key(ones)
    }
}

/// The `rows` in which the product of `literals` is not 0.
fn escaping<'a>(rows: &[BatchRows<'a>], literals: &[Literal]) -> Vec<BatchRows<'a>> {
    let left = |&all: &BatchRows<'a>| literals.iter().fold(all, |rows, &it| rows.without(!it));
    rows.iter().map(left).filter(|rows| !rows.is_empty()).collect()
}

/// The `lanes` in which the product of `literals` is 1.
fn meeting<'a>(lanes: &[BatchLanes<'a>], literals: &[Literal]) -> Vec<BatchLanes<'a>> {
    let kept = |&all: &BatchLanes<'a>| literals.iter().fold(all, |lanes, &it| lanes.with(it));
    lanes.iter().map(kept).filter(|kept| kept.lanes != 0).collect()
}
