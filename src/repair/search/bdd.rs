//! The last resort: a containing multiplexer for each node of a BDD. That
//! computes the closure for any number of Ms, where terms would be too many.

use std::cmp::Reverse;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::budget::{Budget, Spent};
use super::graph::{Graph, Literal, RootedGraph};

/// The most nodes that building a BDD may make.
const MAX_NODES: usize = 200_000;
const STEPS_PER_OPERATION: usize = 15;
/// For each source, how often a better order is tried.
const MOVES: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct BddNode {
    level: usize,
    /// For the source at 0 and at 1. The first is never inverted.
    branches: [Literal; 2],
}

/// Its literals number its own nodes, of which 0 is the constant.
struct Bdd<'a> {
    nodes: Vec<BddNode>,
    known: FxHashMap<BddNode, Literal>,
    products: FxHashMap<[Literal; 2], Literal>,
    budget: &'a Budget,
}

impl<'a> Bdd<'a> {
    fn new(budget: &'a Budget) -> Bdd<'a> {
        let nodes = vec![BddNode { level: usize::MAX, branches: [Literal::FALSE; 2] }];
        Bdd { nodes, known: FxHashMap::default(), products: FxHashMap::default(), budget }
    }

    /// Returns the BDD of each of `roots`, for the sources in `order`.
    fn add(
        &mut self,
        graph: &Graph,
        roots: &[Literal],
        order: &[usize],
    ) -> Result<Vec<Literal>, Spent> {
        let readers = graph.readers(roots.iter().copied());
        let mut images = vec![Literal::FALSE; graph.len()];
        for (level, &source) in order.iter().enumerate() {
            images[source + 1] = self.node(level, [Literal::FALSE, Literal::TRUE]);
        }
        for node in (0..graph.len()).filter(|&node| graph.is_gate(node) && readers[node] > 0) {
            let [a, b] = graph.pins[node].map(|pin| pin.under(&images));
            images[node] = self.and(a, b)?;
        }
        Ok(roots.iter().map(|root| root.under(&images)).collect())
    }

    fn node(&mut self, level: usize, [low, high]: [Literal; 2]) -> Literal {
        if low == high {
            return low;
        }
        let node =
            BddNode { level, branches: [low, high].map(|it| it.inverted_if(low.is_inverted())) };
        let own = self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Literal::of(self.nodes.len() - 1)
        });
        own.inverted_if(low.is_inverted())
    }

    fn and(&mut self, a: Literal, b: Literal) -> Result<Literal, Spent> {
        let pair @ [a, b] = [a.min(b), a.max(b)];
        if a == Literal::TRUE || a == b {
            return Ok(b);
        } else if a == Literal::FALSE || a == !b {
            return Ok(Literal::FALSE);
        } else if let Some(&known) = self.products.get(&pair) {
            return Ok(known);
        } else if self.nodes.len() > MAX_NODES {
            return Err(Spent);
        }
        self.budget.spend(STEPS_PER_OPERATION);
        self.budget.check()?;
        let level = self.nodes[a.node()].level.min(self.nodes[b.node()].level);
        let [a, b] = pair.map(|literal| match self.nodes[literal.node()] {
            own if own.level == level => {
                own.branches.map(|it| it.inverted_if(literal.is_inverted()))
            }
            _ => [literal; 2],
        });
        let branches = [self.and(a[0], b[0])?, self.and(a[1], b[1])?];
        let product = self.node(level, branches);
        self.products.insert(pair, product);
        Ok(product)
    }

    /// Adds the gates of `literal` to `graph`. Where one branch implies the other, two will do.
    fn build(
        &mut self,
        graph: &mut Graph,
        order: &[usize],
        literal: Literal,
        built: &mut FxHashMap<usize, Literal>,
    ) -> Result<Literal, Spent> {
        if literal.node() == 0 {
            return Ok(literal);
        } else if !built.contains_key(&literal.node()) {
            let BddNode { level, branches: [zero, one] } = self.nodes[literal.node()];
            let low = self.build(graph, order, zero, built)?;
            let high = self.build(graph, order, one, built)?;
            let select = Literal::source(order[level]);
            let common = self.and(zero, one)?;
            let own = if common == zero {
                graph.or_both(low, select, high)
            } else if common == one {
                graph.or_both(high, !select, low)
            } else {
                graph.multiplexer(select, low, high)
            };
            built.insert(literal.node(), own);
        }
        Ok(built[&literal.node()].inverted_if(literal.is_inverted()))
    }
}

/// Adds the closure of `root` to `graph`.
pub fn closure(
    graph: &mut Graph,
    root: Literal,
    order: &[usize],
    budget: &Budget,
) -> Result<Literal, Spent> {
    let mut bdd = Bdd::new(budget);
    let roots = bdd.add(graph, &[root], order)?;
    bdd.build(graph, order, roots[0], &mut FxHashMap::default())
}

/// An order of the sources that takes few gates for `roots`, if any is found. It starts from the
/// `levels` of an earlier one, the most read first, or that of the file either way, and moves one
/// source at a time.
pub fn order(
    circuit: &RootedGraph,
    roots: &[Literal],
    levels: &[Option<usize>],
    budget: &Budget,
) -> Option<Vec<usize>> {
    let sources = circuit.graph.sources;
    let mut rng = Rng::with_seed(1);
    let gates = |order: &[usize]| {
        let mut bdd = Bdd::new(budget);
        let roots = bdd.add(&circuit.graph, roots, order).ok()?;
        let mut graph = Graph::new(sources);
        let mut built = FxHashMap::default();
        for root in roots {
            bdd.build(&mut graph, order, root, &mut built).ok()?;
        }
        budget.spend(STEPS_PER_OPERATION * graph.len() + circuit.live);
        Some(graph.len())
    };
    let readers = circuit.graph.readers(roots.iter().copied());
    let reach = |source: usize| {
        let reached = circuit.downstream(source + 1);
        (0..reached.len()).filter(|&node| reached[node] && readers[node] > 0).count()
    };
    let as_in_file: Vec<usize> = (0..sources).collect();
    let reversed: Vec<usize> = (0..sources).rev().collect();
    let mut most_read_first = as_in_file.clone();
    most_read_first.sort_by_cached_key(|&source| Reverse(reach(source)));
    let mut as_before = most_read_first.clone();
    as_before.sort_by_key(|&source| levels[source].unwrap_or(usize::MAX));
    let starts = [as_before, most_read_first, as_in_file, reversed];
    let (mut least, mut best) =
        starts.into_iter().filter_map(|it| Some((gates(&it)?, it))).min()?;
    for _ in (0..MOVES * sources).take_while(|_| budget.check().is_ok()) {
        let mut order = best.clone();
        // The first sources matter most.
        let among = rng.usize(1..=sources);
        let from = rng.usize(..among);
        let span = 1 << rng.u32(1..=5);
        let source = order.remove(from);
        order.insert(rng.usize(from.saturating_sub(span)..sources.min(from + span)), source);
        if let Some(count) = gates(&order).filter(|&count| count <= least) {
            least = count;
            best = order;
        }
    }
    Some(best)
}
