//! Shrinks what the repair added. An old gate goes only if that leaves nothing to read it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::budget::Spent;
use super::formula::{Cube, Cut, CutTable, GateFormula};
use super::graph::{Graph, Literal, Root, RootedGraph};
use super::limits::SignalLimits;
use super::pool::{Batch, VectorPool};
use super::resubstitute::RequiredRows;
use super::solver::GraphSolver;

/// The widest window that is rebuilt as the closure of its function.
const WINDOW_LEAVES: usize = 4;
/// How often SAT may refute a new formula for one node.
const ROUNDS: usize = 6;
/// The most gates in such a formula.
const MAX_FORMULA_GATES: usize = 5;
/// Passes in a row that may gain nothing. They still swap equals, which may allow new gains.
const IDLE_PASSES: usize = 3;

/// Stops early if the budget runs out. The circuit is sound after every step.
pub fn tidy(circuit: &mut RootedGraph, pool: &mut VectorPool) {
    let closures = FxHashMap::default();
    let limits = SignalLimits::new(circuit);
    let mut tidier = Tidier { pool, closures, readers: Vec::new(), cost: 0, limits };
    let mut idle = 0;
    let mut may_swap = false;
    while idle < IDLE_PASSES {
        let before = circuit.cost();
        if tidier.pass(circuit, may_swap).is_err() {
            break;
        }
        idle = if circuit.cost() < before { 0 } else { idle + 1 };
        may_swap |= idle > 0;
    }
    *circuit = balanced(circuit);
}

struct Tidier<'a, 'b> {
    pool: &'a mut VectorPool<'b>,
    closures: FxHashMap<CutTable, GateFormula>,
    readers: Vec<u32>,
    cost: usize,
    limits: SignalLimits,
}

impl Tidier<'_, '_> {
    fn pass(&mut self, circuit: &mut RootedGraph, may_swap: bool) -> Result<(), Spent> {
        self.look_at(circuit);
        let mut node = circuit.gates().start;
        for _ in circuit.gates() {
            self.pool.budget.check()?;
            if node >= circuit.live {
                break;
            } else if circuit.graph.is_new[node]
                && let Some(images) = self.improve(circuit, node, may_swap)?
            {
                let next = circuit.under(&images);
                node = node
                    .saturating_sub(1 + circuit.live.saturating_sub(next.live))
                    .max(next.graph.sources);
                *circuit = next;
                self.look_at(circuit);
            }
            node += 1;
        }
        Ok(())
    }

    fn look_at(&mut self, circuit: &RootedGraph) {
        self.pool.simulate(circuit);
        self.readers = circuit.readers();
        self.cost = circuit.cost();
        self.limits = SignalLimits::new(circuit);
    }

    fn is_in_time(&self, graph: &Graph, new: Literal, node: usize) -> bool {
        self.limits.level(graph, new.node()) <= self.limits.deadline(node)
    }

    fn improve(
        &mut self,
        circuit: &mut RootedGraph,
        node: usize,
        may_swap: bool,
    ) -> Result<Option<Vec<Literal>>, Spent> {
        if let Some(images) = self.resubstitute(circuit, node, may_swap)? {
            return Ok(Some(images));
        }
        let mut rebuilt = self.windows(&mut circuit.graph, node);
        rebuilt.extend(self.factored(circuit, node));
        rebuilt.retain(|&new| self.is_in_time(&circuit.graph, new, node));
        self.pool.budget.spend(circuit.live * 4 * rebuilt.len() + 10_000);
        let images = rebuilt.into_iter().map(|new| circuit.replacing(Literal::of(node), new));
        let images: Vec<_> = images.collect();
        let best = images.into_iter().min_by_key(|images| circuit.cost_under(images));
        Ok(best.filter(|images| circuit.cost_under(images) < self.cost))
    }

    /// The gates that only `node` needs, down to `leaves`.
    fn own_gates(&self, graph: &Graph, node: usize, leaves: &[usize]) -> Vec<usize> {
        let mut own = vec![node];
        let mut next = 0;
        let mut seen: FxHashMap<usize, u32> = FxHashMap::default();
        while let Some(&gate) = own.get(next) {
            for pin in graph.pins[gate].map(Literal::node) {
                let count = seen.entry(pin).or_default();
                *count += 1;
                if *count == self.readers[pin] && graph.is_gate(pin) && !leaves.contains(&pin) {
                    own.push(pin);
                }
            }
            next += 1;
        }
        own
    }

    /// The closure of a window is at least as stable as any gates that compute its function.
    fn windows(&mut self, graph: &mut Graph, node: usize) -> Vec<Literal> {
        let mut rebuilt = Vec::new();
        for cut in Cut::all(graph, node, WINDOW_LEAVES, |_| true) {
            let freed = self.own_gates(graph, node, &cut.leaves).len();
            let known = self.closures.entry(cut.table);
            let closure = known.or_insert_with(|| GateFormula::closure(cut.table.function()));
            if closure.gates() < freed {
                let leaves: Vec<Literal> = cut.leaves.iter().map(|&it| Literal::of(it)).collect();
                rebuilt.push(closure.build(graph, &|pin| pin.under(&leaves)));
            }
        }
        rebuilt
    }

    /// `node` as the inverse of a sum of products, with their common literals taken out.
    fn factored(&self, circuit: &mut RootedGraph, node: usize) -> Option<Literal> {
        let graph = &circuit.graph;
        let is_own = |node: usize| self.readers[node] == 1;
        let later = || (node + 1..circuit.live).filter(|&gate| graph.is_new[gate]);
        if is_own(node) && later().any(|gate| graph.pins[gate].contains(&Literal::of(node))) {
            return None;
        }
        let cube = |factor: Literal| {
            let is_own_product =
                factor.is_inverted() && graph.is_gate(factor.node()) && is_own(factor.node());
            if is_own_product { factors(graph, factor.node(), is_own) } else { vec![!factor] }
        };
        let cubes: Vec<Cube> = factors(graph, node, is_own).into_iter().map(cube).collect();
        let literals: usize = cubes.iter().map(Vec::len).sum();
        self.pool.budget.spend(literals * literals);
        let formula = GateFormula::factored(cubes);
        if formula.gates() + 1 >= literals {
            return None;
        }
        Some(!formula.build(&mut circuit.graph, &|it| it))
    }

    /// The images with `formula` in the place of `node`, if that is in time and lowers the cost, or
    /// keeps it where it `may_swap`.
    fn substituted(
        &self,
        circuit: &mut RootedGraph,
        node: usize,
        formula: &GateFormula,
        may_swap: bool,
    ) -> Option<Vec<Literal>> {
        let new = formula.build(&mut circuit.graph, &|it| it);
        if !self.is_in_time(&circuit.graph, new, node) {
            return None;
        }
        let images = circuit.replacing(Literal::of(node), new);
        let is_better = new != Literal::of(node)
            && circuit.cost_under(&images) < self.cost + usize::from(may_swap);
        is_better.then_some(images)
    }

    /// A smaller formula of other signals, which need match `node` only where a root can tell.
    fn resubstitute(
        &mut self,
        circuit: &mut RootedGraph,
        node: usize,
        may_swap: bool,
    ) -> Result<Option<Vec<Literal>>, Spent> {
        let literal = Literal::of(node);
        let reached = circuit.downstream(node);
        let downstream: Vec<usize> = (node + 1..circuit.live).filter(|&it| reached[it]).collect();
        let roots: Vec<Root> =
            circuit.roots.iter().copied().filter(|it| reached[it.literal.node()]).collect();
        let own = self.own_gates(&circuit.graph, node, &[]);
        let mut signals: Vec<usize> = self.limits.signals(circuit, node, &reached, 0);
        let mut is_own = vec![false; circuit.live];
        for &gate in &own {
            is_own[gate] = true;
        }
        // Keeping the node's own gates gains less, but may still drop a needless term.
        let spare = if own.len() > 1 { circuit.graph.pins[node].to_vec() } else { Vec::new() };
        signals.retain(|&it| !is_own[it] || spare.iter().any(|pin| pin.node() == it));
        self.pool.rng.shuffle(&mut signals);
        let others: Vec<usize> = signals.iter().copied().filter(|&it| !is_own[it]).collect();
        let most = (own.len() - usize::from(!may_swap)).min(MAX_FORMULA_GATES);
        let budget = self.pool.budget;
        let needed = |circuit: &RootedGraph, batch: &mut Batch| {
            budget.spend(2 * (downstream.len() + roots.len()) + 10);
            RequiredRows::needed(circuit, batch, literal, &downstream, &roots)
        };
        budget.spend(4 * circuit.live);
        let by_batch = self.pool.batches.iter_mut().map(|batch| needed(circuit, batch)).collect();
        let mut required = RequiredRows { by_batch };
        let mut solver = None;
        for _ in 0..ROUNDS {
            // Any one signal is tried first, and then a formula without the node's own gates.
            let mut substitute = |signals: &[usize], most: usize| {
                let formula = required.formula(self.pool, signals, most)?;
                self.substituted(circuit, node, &formula, may_swap)
            };
            let Some(images) = substitute(&signals, 0).or_else(|| substitute(&others, most)) else {
                break;
            };
            if self.pool.is_complete {
                return Ok(Some(images));
            }
            let solver = solver.get_or_insert_with(|| GraphSolver::new(self.pool.space, budget));
            let Some(input) = solver.keeps(&circuit.graph, &roots, &images)? else {
                return Ok(Some(images));
            };
            let batch = self.pool.learn(circuit, &input);
            required.by_batch.resize(self.pool.batches.len(), [[0; 3]; 2]);
            required.by_batch[batch] = needed(circuit, &mut self.pool.batches[batch]);
        }
        Ok(None)
    }
}

/// The pins of the wide AND at `node`, which takes in the gates that are `inner`.
fn factors(graph: &Graph, node: usize, inner: impl Fn(usize) -> bool) -> Cube {
    let mut ahead = graph.pins[node].to_vec();
    let mut found = Vec::new();
    while let Some(pin) = ahead.pop() {
        if !pin.is_inverted() && graph.is_gate(pin.node()) && inner(pin.node()) {
            ahead.extend(graph.pins[pin.node()]);
        } else {
            found.push(pin);
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}

/// With each run of new ANDs as a tree, whose latest pins come last.
fn balanced(circuit: &mut RootedGraph) -> RootedGraph {
    let old = circuit.graph.clone();
    let readers = circuit.readers();
    let is_inner = |node: usize| old.is_new[node] && readers[node] == 1;
    let mut is_run = vec![false; circuit.live];
    for node in circuit.gates().filter(|&node| old.is_new[node]) {
        for pin in old.pins[node].into_iter().filter(|pin| !pin.is_inverted()) {
            is_run[pin.node()] = is_inner(pin.node());
        }
    }
    let mut images: Vec<Literal> = (0..circuit.live).map(Literal::of).collect();
    let mut depths = vec![0; circuit.live];
    for node in circuit.gates().filter(|&node| !is_run[node]) {
        let pins = factors(&old, node, |inner| is_run[inner]);
        let mut ready: BinaryHeap<_> =
            pins.iter().map(|pin| Reverse((depths[pin.node()], pin.under(&images)))).collect();
        while let Some(Reverse((depth, first))) = ready.pop() {
            match ready.pop() {
                Some(Reverse((later, second))) => {
                    let gate = circuit.graph.gate([first, second], old.is_new[node]);
                    ready.push(Reverse((later + 1, gate)));
                }
                None => {
                    depths[node] = depth;
                    images[node] = first;
                }
            }
        }
    }
    circuit.under(&images)
}
