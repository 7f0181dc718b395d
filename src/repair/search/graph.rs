//! Two-input ANDs and free inversions, hashed by the laws that hold in ternary logic.

use std::ops::{Not, Range};

use rustc_hash::FxHashMap;

/// A node or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Literal(u32);

impl Literal {
    pub const FALSE: Literal = Literal(0);
    pub const TRUE: Literal = Literal(1);

    pub fn of(node: usize) -> Literal {
        Literal(2 * node as u32)
    }

    pub fn source(source: usize) -> Literal {
        Literal::of(source + 1)
    }

    pub fn node(self) -> usize {
        self.index() / 2
    }

    /// In a table that has both literals of each node.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn inverted_if(self, invert: bool) -> Literal {
        Literal(self.0 ^ u32::from(invert))
    }

    /// What it becomes when each node is replaced by its literal in `images`.
    pub fn under(self, images: &[Literal]) -> Literal {
        images[self.node()].inverted_if(self.is_inverted())
    }
}

impl Not for Literal {
    type Output = Literal;
    fn not(self) -> Literal {
        self.inverted_if(true)
    }
}

/// Node 0 is the constant, the sources follow, and each gate comes after its pins.
#[derive(Clone, Debug)]
pub struct Graph {
    pub sources: usize,
    pub pins: Vec<[Literal; 2]>,
    /// Whether the repair added the node.
    pub is_new: Vec<bool>,
    known: FxHashMap<[Literal; 2], Literal>,
}

impl Graph {
    pub fn new(sources: usize) -> Graph {
        let pins = vec![[Literal::FALSE; 2]; sources + 1];
        let is_new = vec![false; sources + 1];
        Graph { sources, pins, is_new, known: FxHashMap::default() }
    }

    pub fn len(&self) -> usize {
        self.pins.len()
    }

    pub fn is_gate(&self, node: usize) -> bool {
        node > self.sources
    }

    pub fn and(&mut self, a: Literal, b: Literal) -> Literal {
        self.gate([a, b], true)
    }

    pub fn or(&mut self, a: Literal, b: Literal) -> Literal {
        !self.and(!a, !b)
    }

    /// `a + b·c`.
    pub fn or_both(&mut self, a: Literal, b: Literal, c: Literal) -> Literal {
        let both = self.and(b, c);
        self.or(a, both)
    }

    /// A multiplexer that masks `select` on equal data.
    pub fn multiplexer(&mut self, select: Literal, low: Literal, high: Literal) -> Literal {
        let unless = self.or(!select, high);
        let kept = self.and(low, unless);
        self.or_both(kept, select, high)
    }

    /// `x·¬x` stays a gate: it is M when `x` is.
    pub fn gate(&mut self, [a, b]: [Literal; 2], is_new: bool) -> Literal {
        let pins = [a.min(b), a.max(b)];
        match pins[0] {
            Literal::FALSE => Literal::FALSE,
            Literal::TRUE => pins[1],
            _ if a == b => a,
            _ => *self.known.entry(pins).or_insert_with(|| {
                self.pins.push(pins);
                self.is_new.push(is_new);
                Literal::of(self.pins.len() - 1)
            }),
        }
    }

    /// For each node, how many of `roots` and of the gates that feed them read it.
    pub fn readers(&self, roots: impl IntoIterator<Item = Literal>) -> Vec<u32> {
        let mut readers = vec![0; self.len()];
        for root in roots {
            readers[root.node()] += 1;
        }
        for node in (self.sources + 1..self.len()).rev() {
            if readers[node] > 0 {
                for pin in self.pins[node] {
                    readers[pin.node()] += 1;
                }
            }
        }
        readers
    }

    /// The cost of the gates that feed `roots`. A new one counts double, so that old ones stay unless
    /// replacing them pays well.
    pub fn cost(&self, roots: impl IntoIterator<Item = Literal>) -> usize {
        let readers = self.readers(roots);
        let live = (self.sources + 1..self.len()).filter(|&node| readers[node] > 0);
        live.map(|node| if self.is_new[node] { 2 } else { 1 }).sum()
    }
}

/// A set of exposures, a bit for each. A source may be M for a root if their sets meet.
pub type Exposures = u64;
/// No source has this one. It marks the roots whose gates must all stay as they are.
pub const FIXED: Exposures = 1 << (Exposures::BITS - 1);

/// A signal that must keep its function, and be stable wherever it was.
#[derive(Clone, Copy, Debug)]
pub struct Root {
    pub literal: Literal,
    pub exposures: Exposures,
    /// The most levels of gates that it should have.
    pub latest: i32,
}

/// A graph whose first `live` nodes feed its roots. Any later ones are left over from trials.
#[derive(Clone, Debug)]
pub struct RootedGraph {
    pub graph: Graph,
    pub live: usize,
    pub roots: Vec<Root>,
    /// Signals that follow every replacement, until nothing reads them.
    pub tracked: Vec<Option<Literal>>,
}

impl RootedGraph {
    pub fn gates(&self) -> Range<usize> {
        self.graph.sources + 1..self.live
    }

    pub fn readers(&self) -> Vec<u32> {
        self.graph.readers(self.roots.iter().map(|root| root.literal))
    }

    /// For each node, the exposures of the roots that it feeds.
    pub fn exposures(&self) -> Vec<Exposures> {
        let mut exposures = vec![0; self.live];
        for root in &self.roots {
            exposures[root.literal.node()] |= root.exposures;
        }
        for node in self.gates().rev() {
            for pin in self.graph.pins[node] {
                exposures[pin.node()] |= exposures[node];
            }
        }
        exposures
    }

    /// For each node, whether it is `node` or depends on it.
    pub fn downstream(&self, node: usize) -> Vec<bool> {
        let mut reached = vec![false; self.live];
        reached[node] = true;
        for gate in self.gates().skip_while(|&gate| gate <= node) {
            reached[gate] = self.graph.pins[gate].iter().any(|pin| reached[pin.node()]);
        }
        reached
    }

    /// The image of each node if all that read `old` read `new` instead.
    pub fn replacing(&mut self, old: Literal, new: Literal) -> Vec<Literal> {
        let mut images: Vec<Literal> = (0..self.live).map(Literal::of).collect();
        images[old.node()] = new.inverted_if(old.is_inverted());
        for node in self.gates().skip_while(|&gate| gate <= old.node()) {
            let pins = self.graph.pins[node].map(|pin| pin.under(&images));
            if pins != self.graph.pins[node] {
                images[node] = self.graph.gate(pins, self.graph.is_new[node]);
            }
        }
        images
    }

    pub fn cost(&self) -> usize {
        self.graph.cost(self.roots.iter().map(|root| root.literal))
    }

    pub fn added(&self) -> usize {
        self.gates().filter(|&node| self.graph.is_new[node]).count()
    }

    pub fn cost_under(&self, images: &[Literal]) -> usize {
        self.graph.cost(self.roots.iter().map(|root| root.literal.under(images)))
    }

    /// The circuit with each node replaced by its image, and without what then feeds no root.
    pub fn under(&self, images: &[Literal]) -> RootedGraph {
        let readers = self.graph.readers(self.roots.iter().map(|root| root.literal.under(images)));
        let mut graph = Graph::new(self.graph.sources);
        graph.known.reserve(self.live);
        let mut moved: Vec<Literal> = (0..self.graph.len()).map(Literal::of).collect();
        for node in (graph.len()..self.graph.len()).filter(|&node| readers[node] > 0) {
            let pins = self.graph.pins[node].map(|pin| pin.under(&moved));
            moved[node] = graph.gate(pins, self.graph.is_new[node]);
        }
        let follow = |literal: Literal| {
            let image = literal.under(images);
            (readers[image.node()] > 0 || !graph.is_gate(image.node())).then(|| image.under(&moved))
        };
        let root =
            |root: &Root| Root { literal: root.literal.under(images).under(&moved), ..*root };
        RootedGraph {
            roots: self.roots.iter().map(root).collect(),
            tracked: self.tracked.iter().map(|&literal| follow(literal?)).collect(),
            live: graph.len(),
            graph,
        }
    }
}
