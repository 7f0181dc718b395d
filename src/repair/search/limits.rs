//! Which signals a new gate may read: none that comes too late, and none that would open a path
//! from a source to a root that has none.

use super::graph::{Graph, Literal, RootedGraph};

const WORD_BITS: usize = u64::BITS as usize;

pub struct SignalLimits {
    /// For each node, two to the power of its level. A run of new ANDs is balanced in the end, and
    /// its level then follows from the sum of those of its pins.
    weights: Vec<f64>,
    readers: Vec<u32>,
    /// For each node, the last level at which it delays no root past its limit.
    pub latest: Vec<i32>,
    /// For each node, `words` words with a bit for each source that feeds it.
    supports: Vec<u64>,
    words: usize,
}

fn level(weight: f64) -> i32 {
    weight.log2().ceil().min(f64::from(f64::MAX_EXP)) as i32
}

impl SignalLimits {
    pub fn new(circuit: &RootedGraph) -> SignalLimits {
        let graph = &circuit.graph;
        let words = circuit.graph.sources.div_ceil(WORD_BITS);
        let mut limits = SignalLimits::of_levels(circuit);
        limits.words = words;
        limits.supports = vec![0; words * circuit.live];
        for source in 0..graph.sources {
            limits.supports[(source + 1) * words + source / WORD_BITS] = 1 << (source % WORD_BITS);
        }
        for node in circuit.gates() {
            let [a, b] = graph.pins[node].map(|pin| pin.node() * words);
            for word in 0..words {
                limits.supports[node * words + word] =
                    limits.supports[a + word] | limits.supports[b + word];
            }
        }
        limits
    }

    /// Without supports.
    pub fn of_levels(circuit: &RootedGraph) -> SignalLimits {
        let graph = &circuit.graph;
        let mut limits = SignalLimits {
            weights: vec![1.0; graph.sources + 1],
            readers: circuit.readers(),
            latest: vec![i32::MAX; circuit.live],
            supports: Vec::new(),
            words: 0,
        };
        for node in circuit.gates() {
            limits.weights.push(limits.weight(graph, node));
        }
        for root in &circuit.roots {
            let latest = &mut limits.latest[root.literal.node()];
            *latest = root.latest.min(*latest);
        }
        for node in circuit.gates().rev() {
            for pin in graph.pins[node] {
                let latest = limits.latest[node] - i32::from(!limits.is_in_run(graph, node, pin));
                limits.latest[pin.node()] = limits.latest[pin.node()].min(latest);
            }
        }
        limits
    }

    fn is_in_run(&self, graph: &Graph, node: usize, pin: Literal) -> bool {
        let is_shared = self.readers.get(pin.node()).is_some_and(|&count| count > 1);
        graph.is_new[node] && graph.is_new[pin.node()] && !pin.is_inverted() && !is_shared
    }

    /// Also of a node that was added for a trial.
    fn weight(&self, graph: &Graph, node: usize) -> f64 {
        if let Some(&weight) = self.weights.get(node) {
            return weight;
        }
        let share = |pin: Literal| match self.weight(graph, pin.node()) {
            weight if self.is_in_run(graph, node, pin) => weight,
            weight => f64::from(level(weight)).exp2(),
        };
        graph.pins[node].map(share).iter().sum()
    }

    pub fn level(&self, graph: &Graph, node: usize) -> i32 {
        level(self.weight(graph, node))
    }

    /// The last level for what takes the place of `node`. One that is late must get no later.
    pub fn deadline(&self, node: usize) -> i32 {
        self.latest[node].max(level(self.weights[node]))
    }

    /// The signals that may feed `node` through so many new `levels`. `reached` are those that
    /// depend on it. A source is never too late.
    pub fn signals(
        &self,
        circuit: &RootedGraph,
        node: usize,
        reached: &[bool],
        levels: i32,
    ) -> Vec<usize> {
        let support = |node: usize| &self.supports[node * self.words..][..self.words];
        let mut allowed = vec![u64::MAX; self.words];
        for root in circuit.roots.iter().filter(|root| reached[root.literal.node()]) {
            for (all, own) in allowed.iter_mut().zip(support(root.literal.node())) {
                *all &= own;
            }
        }
        let heaviest = f64::from((self.deadline(node) - levels).max(0)).exp2();
        let is_usable = |&signal: &usize| {
            !reached[signal]
                && self.weights[signal] <= heaviest
                && support(signal).iter().zip(&allowed).all(|(own, all)| own & !all == 0)
        };
        (1..circuit.live).filter(is_usable).collect()
    }
}
