//! Cures one hazard: ORs a product of existing signals into a node that is M and should be 1.
//!
//! The product implies the node, so the function stays. It is 0 wherever the node was, so no
//! hazard is made. Such a product always exists: that of the stable sources.

use super::budget::Spent;
use super::graph::{Exposures, FIXED, Literal, Root, RootedGraph};
use super::pool::{Batch, Rows, VectorPool, any, except};
use super::reach::FanoutWeights;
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
    let reach = FanoutWeights::new(circuit);
    let mut best: Option<(HazardSite, Product)> = None;
    for literal in sites(circuit, pool, &seed, due, &exposures) {
        let site = HazardSite::new(
            circuit,
            &reach,
            pool,
            &seed,
            literal,
            exposures[literal.node()],
            targets,
        );
        if let Some(product) = site.best_product(pool)
            && best.as_ref().is_none_or(|best| product.merit > best.1.merit)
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

/// Some of the hazards on the way of the M to `due`: the first ones, and `due` itself.
fn sites(
    circuit: &RootedGraph,
    pool: &mut VectorPool,
    seed: &Batch,
    due: Literal,
    exposures: &[Exposures],
) -> Vec<Literal> {
    let graph = &circuit.graph;
    let readers = circuit.readers();
    let mut on_way = vec![false; circuit.live];
    let mut is_outdone = vec![false; circuit.live];
    on_way[due.node()] = true;
    let mut sites = Vec::new();
    for node in circuit.gates().rev() {
        if !on_way[node] || exposures[node] & FIXED != 0 {
            continue;
        }
        let own = lacking(seed, node);
        sites.extend(own.filter(|_| !is_outdone[node]));
        for pin in graph.pins[node].into_iter().filter(|&pin| seed.stable(pin) == 0) {
            on_way[pin.node()] = true;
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
fn some<T>(items: &[T]) -> impl Iterator<Item = &T> {
    items.iter().step_by(items.len().div_ceil(COUNTED_BATCHES).max(1))
}

impl HazardSite {
    fn new(
        circuit: &RootedGraph,
        reach: &FanoutWeights,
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
            let mended = |batch: &Batch| {
                let each = targets.iter().zip(&failing);
                each.fold(0, |all, (root, lanes)| all | lanes & batch.stable(root.literal))
            };
            cured.push(match concerned {
                0 => 0,
                _ => {
                    pool.budget.spend(2 * downstream.len());
                    batch.supposing(circuit, literal, forced, &downstream, mended)
                }
            });
        }
        let count = |lanes: &[u64]| lanes.iter().map(|it| it.count_ones()).sum::<u32>() as f32;
        let mut worth = 1.0;
        if count(&cured) <= PARTIAL_WORTH * count(&lessened) {
            (cured, worth) = (lessened, PARTIAL_WORTH);
        }
        if literal.is_inverted() && circuit.graph.is_new[literal.node()] {
            worth *= NEIGHBOUR_WORTH;
        }
        let free = reach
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
        let zeros = pool.batches.iter().map(|batch| {
            let [sure, a, b] = batch.at(!self.literal);
            (batch, [sure & batch.allowed(self.exposures), a, b])
        });
        let zeros: Vec<(&Batch, Rows)> = zeros.filter(|it| any(it.1) != 0).collect();
        let cured: Vec<_> = pool.batches.iter().zip(self.cured.iter().copied()).collect();
        let mut left = escaping(&zeros, &literals);
        let mut kept = meeting(&cured, &literals);
        let offered = &self.offered;
        while !left.is_empty() {
            let mut missed = vec![0; offered.len()];
            let mut held = vec![0; offered.len()];
            let mut all_left = 0;
            let mut all_kept = 0;
            for &(batch, rows) in some(&left) {
                all_left += any(rows).count_ones();
                for (count, &literal) in missed.iter_mut().zip(offered) {
                    *count += any(except(rows, batch.at(!literal))).count_ones();
                }
            }
            for &(batch, lanes) in some(&kept) {
                all_kept += lanes.count_ones();
                for (count, &literal) in held.iter_mut().zip(offered) {
                    *count += (lanes & batch.at(literal)[0]).count_ones();
                }
            }
            pool.budget.spend(offered.len() * (some(&left).count() + some(&kept).count() + 8));
            let score = |at: usize| {
                let excluded = ((all_left as f32 + 0.5) / (missed[at] as f32 + 0.5)).ln();
                excluded * ((held[at] + 1) as f32 / (all_kept + 1) as f32).powf(greed)
            };
            let useful = (0..offered.len()).filter(|&at| missed[at] < all_left);
            let best = useful.map(|at| (at, score(at))).max_by(|a, b| a.1.total_cmp(&b.1));
            // A lane may need one literal for each of its rows.
            let helps = |&it: &Literal| {
                left.iter().any(|(batch, rows)| except(*rows, batch.at(!it)) != *rows)
            };
            let literal =
                offered[best.map(|it| it.0).or_else(|| offered.iter().position(helps))?];
            literals.push(literal);
            (left, kept) = (escaping(&left, &[literal]), meeting(&kept, &[literal]));
        }
        // Each literal in turn goes, or gives way to the weakest one that does its job.
        for at in (0..literals.len()).rev() {
            literals.remove(at);
            let left = escaping(&zeros, &literals);
            let kept = meeting(&cured, &literals);
            if left.is_empty() {
                continue;
            }
            let suffices = |&literal: &Literal| {
                left.iter().all(|it| any(except(it.1, it.0.at(!literal))) == 0)
            };
            let reach = |&literal: &Literal| {
                pool.budget.spend(kept.len() + left.len() + COUNTED_BATCHES);
                let held =
                    kept.iter().map(|(batch, lanes)| (lanes & batch.at(literal)[0]).count_ones());
                let ones = some(&pool.batches).map(|batch| batch.at(literal)[0].count_ones());
                [held.sum::<u32>(), ones.sum()]
            };
            pool.budget.spend(2 * offered.len() + 2 * pool.batches.len() * literals.len());
            literals.insert(at, offered.iter().copied().filter(suffices).max_by_key(reach)?);
        }
        let cured =
            meeting(&cured, &literals).iter().map(|it| it.1.count_ones()).sum::<u32>() as f32 + 0.5;
        literals.sort_unstable();
        Some(Product { merit: self.worth * cured / literals.len().max(1) as f32, literals })
    }
}

/// The `rows` in which the product of `literals` is not 0.
fn escaping<'a>(rows: &[(&'a Batch, Rows)], literals: &[Literal]) -> Vec<(&'a Batch, Rows)> {
    let left = |&(batch, rows): &(&'a Batch, Rows)| {
        (batch, literals.iter().fold(rows, |rows, &it| except(rows, batch.at(!it))))
    };
    rows.iter().map(left).filter(|it| any(it.1) != 0).collect()
}

/// The `lanes` in which it is 1.
fn meeting<'a>(lanes: &[(&'a Batch, u64)], literals: &[Literal]) -> Vec<(&'a Batch, u64)> {
    let kept = |&(batch, lanes): &(&'a Batch, u64)| {
        (batch, literals.iter().fold(lanes, |lanes, &it| lanes & batch.at(it)[0]))
    };
    lanes.iter().map(kept).filter(|it| it.1 != 0).collect()
}
