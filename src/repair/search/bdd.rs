//! The last resort: a containing multiplexer for each node of a binary decision diagram. That
//! computes the closure for any number of Ms, where terms would be too many.

use std::cmp::Reverse;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::budget::{Budget, Spent};
use super::graph::{Graph, Literal, RootedGraph};

/// The most nodes that building a diagram may make.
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
    /// With the diagram of each of `roots`, for the sources in `order`.
    fn new(
        graph: &Graph,
        roots: &[Literal],
        order: &[usize],
        budget: &'a Budget,
    ) -> Result<(Bdd<'a>, Vec<Literal>), Spent> {
        let nodes = vec![BddNode { level: usize::MAX, branches: [Literal::FALSE; 2] }];
        let mut diagram =
            Bdd { nodes, known: FxHashMap::default(), products: FxHashMap::default(), budget };
        let readers = graph.readers(roots.iter().copied());
        let mut images = vec![Literal::FALSE; graph.len()];
        for (level, &source) in order.iter().enumerate() {
            images[source + 1] = diagram.node(level, [Literal::FALSE, Literal::TRUE]);
        }
        for node in (0..graph.len()).filter(|&node| graph.is_gate(node) && readers[node] > 0) {
            let [a, b] = graph.pins[node].map(|pin| pin.under(&images));
            images[node] = diagram.and(a, b)?;
        }
        Ok((diagram, roots.iter().map(|root| root.under(&images)).collect()))
    }

    fn node(&mut self, level: usize, [low, high]: [Literal; 2]) -> Literal {
        if low == high {
            return low;
        }
        let decision =
            BddNode { level, branches: [low, high].map(|it| it.inverted_if(low.is_inverted())) };
        let own = self.known.entry(decision).or_insert_with(|| {
            self.nodes.push(decision);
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
    let (mut diagram, roots) = Bdd::new(graph, &[root], order, budget)?;
    diagram.build(graph, order, roots[0], &mut FxHashMap::default())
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
        let (mut diagram, roots) = Bdd::new(&circuit.graph, roots, order, budget).ok()?;
        let mut graph = Graph::new(sources);
        let mut built = FxHashMap::default();
        for root in roots {
            diagram.build(&mut graph, order, root, &mut built).ok()?;
        }
        budget.spend(STEPS_PER_OPERATION * graph.len() + circuit.live);
        Some(graph.len())
    };
    let readers = circuit.graph.readers(roots.iter().copied());
    let reach = |source: usize| {
        circuit.downstream(source + 1).iter().zip(&readers).filter(|it| *it.0 && *it.1 > 0).count()
    };
    let mut starts: [Vec<usize>; 4] = [(); 4].map(|()| (0..sources).collect());
    starts[1].sort_by_cached_key(|&source| Reverse(reach(source)));
    starts[0] = starts[1].clone();
    starts[0].sort_by_key(|&source| levels[source].unwrap_or(usize::MAX));
    starts[3].reverse();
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
            (least, best) = (count, order);
        }
    }
    Some(best)
}
