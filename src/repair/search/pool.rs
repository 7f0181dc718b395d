//! Sample inputs with every node's value on them. They suggest changes, and SAT confirms those.

use fastrand::Rng;

use super::budget::Budget;
use super::graph::{Exposures, Literal, RootedGraph};
use super::space::RepairSpace;
use crate::logic::{Lanes, Rails, Trit};

const LANES: usize = 64;
/// Up to so many sources, all inputs with one M are fewer than a sample would be.
const MAX_LISTED_SOURCES: usize = 11;
/// Batches around counterexamples. A new one replaces the oldest.
const LEARNT_BATCHES: usize = 96;
/// The most Ms that are drawn outside the buses.
const DRAWN_MS: usize = 4;

/// The lanes in which a literal is 1: on the ternary input, and on two resolutions of it.
pub type Rows = [u64; 3];

/// 64 inputs.
pub struct Batch {
    input: Vec<Rails<u64>>,
    /// By literal.
    pub values: Vec<Rows>,
    admitted: u64,
    /// For each set of exposures that some source has.
    ms: Vec<MetastableLanes>,
    /// Lanes that looked like hazards, and are none.
    pub dismissed: u64,
}

/// The lanes with an M on some source that has these `exposures`.
struct MetastableLanes {
    exposures: Exposures,
    lanes: u64,
}

/// Some rows of one batch.
#[derive(Clone, Copy)]
pub struct BatchRows<'a> {
    pub batch: &'a Batch,
    pub rows: Rows,
}

impl<'a> BatchRows<'a> {
    /// Without the rows in which `literal` is 1.
    pub fn without(self, literal: Literal) -> BatchRows<'a> {
        BatchRows { rows: except(self.rows, self.batch.at(literal)), ..self }
    }

    pub fn is_empty(&self) -> bool {
        any(self.rows) == 0
    }

    /// How many lanes have one of these rows.
    pub fn lane_count(self) -> u32 {
        any(self.rows).count_ones()
    }
}

pub fn both(a: Rows, b: Rows) -> Rows {
    [a[0] & b[0], a[1] & b[1], a[2] & b[2]]
}

fn except(a: Rows, b: Rows) -> Rows {
    [a[0] & !b[0], a[1] & !b[1], a[2] & !b[2]]
}

fn any(rows: Rows) -> u64 {
    rows[0] | rows[1] | rows[2]
}

/// The closure of AND: it is surely 1 where both pins are, and surely 0 where either is. The search
/// spends its time here, so this does not go through `Function::closure`; the test below compares them.
fn evaluate(values: &mut [Rows], circuit: &RootedGraph, node: usize) {
    let [a, b] = circuit.graph.pins[node];
    let not_a = values[(!a).index()];
    let not_b = values[(!b).index()];
    values[2 * node] = both(values[a.index()], values[b.index()]);
    values[2 * node + 1] = [not_a[0] | not_b[0], not_a[1] | not_b[1], not_a[2] | not_b[2]];
}

impl Batch {
    fn new(space: &RepairSpace, input: Vec<Rails<u64>>, rng: &mut Rng) -> Batch {
        let mut values = vec![[0; 3], [u64::MAX; 3]];
        let mut ms: Vec<MetastableLanes> = Vec::new();
        for (rails, source) in input.iter().zip(&space.inputs) {
            let one = !rails.may_be_zero;
            let is_m = rails.may_be_zero & rails.may_be_one;
            let choice = rng.u64(..);
            let [a, b] = [one | is_m & choice, one | is_m & !choice];
            values.extend([[one, a, b], [!rails.may_be_one, !a, !b]]);
            match ms.iter_mut().find(|known| known.exposures == source.exposures) {
                Some(known) => known.lanes |= is_m,
                None => ms.push(MetastableLanes { exposures: source.exposures, lanes: is_m }),
            }
        }
        Batch { admitted: space.admits(&mut Lanes, &input), input, values, ms, dismissed: 0 }
    }

    /// `input` in every lane, with 128 random resolutions.
    pub fn of(space: &RepairSpace, circuit: &RootedGraph, input: &[Trit], rng: &mut Rng) -> Batch {
        let mut batch = Batch::new(space, broadcast(input), rng);
        batch.simulate(circuit);
        batch
    }

    fn simulate(&mut self, circuit: &RootedGraph) {
        self.values.resize(2 * circuit.live, [0; 3]);
        for node in circuit.gates() {
            evaluate(&mut self.values, circuit, node);
        }
    }

    pub fn at(&self, literal: Literal) -> Rows {
        self.values[literal.index()]
    }

    pub fn lane(&self, lane: usize) -> Vec<Trit> {
        self.input.iter().map(|rails| rails.lane(lane)).collect()
    }

    /// The lanes whose input is permitted to a root with these `exposures`.
    pub fn allowed(&self, exposures: Exposures) -> u64 {
        let strays = self.ms.iter().filter(|ms| ms.exposures & exposures == 0);
        strays.fold(self.admitted, |allowed, ms| allowed & !ms.lanes)
    }

    pub fn stable(&self, literal: Literal) -> u64 {
        self.at(literal)[0] | self.at(!literal)[0]
    }

    /// Where `literal` is M, though it is 1 on both resolutions.
    pub fn lacks(&self, literal: Literal) -> u64 {
        let [sure, a, b] = self.at(literal);
        a & b & !sure
    }

    pub fn hazards(&self, literal: Literal) -> u64 {
        self.lacks(literal) | self.lacks(!literal)
    }

    /// Looks at the batch as it would be if `literal` and its inverse had the `forced` values.
    /// `downstream` lists the gates that depend on it, in order.
    pub fn supposing<T>(
        &mut self,
        circuit: &RootedGraph,
        literal: Literal,
        forced: [Rows; 2],
        downstream: &[usize],
        look: impl FnOnce(&Batch) -> T,
    ) -> T {
        let actual = [self.at(literal), self.at(!literal)];
        let set = |batch: &mut Batch, rows: [Rows; 2]| {
            [batch.values[literal.index()], batch.values[(!literal).index()]] = rows;
            for &node in downstream {
                evaluate(&mut batch.values, circuit, node);
            }
        };
        set(self, forced);
        let seen = look(self);
        set(self, actual);
        seen
    }
}

fn broadcast(input: &[Trit]) -> Vec<Rails<u64>> {
    let all = |is: bool| if is { u64::MAX } else { 0 };
    let rails = |&trit: &Trit| Rails {
        may_be_zero: all(trit != Trit::One),
        may_be_one: all(trit != Trit::Zero),
    };
    input.iter().map(rails).collect()
}

fn put(rails: &mut Rails<u64>, lane: usize, trit: Trit) {
    rails.may_be_zero = rails.may_be_zero & !(1 << lane) | u64::from(trit != Trit::One) << lane;
    rails.may_be_one = rails.may_be_one & !(1 << lane) | u64::from(trit != Trit::Zero) << lane;
}

pub struct VectorPool<'a> {
    pub space: &'a RepairSpace,
    pub budget: &'a Budget,
    pub batches: Vec<Batch>,
    /// Whether it holds every input, so that SAT has nothing to add.
    pub is_complete: bool,
    pub rng: Rng,
    drawn: usize,
    learnt: usize,
}

impl<'a> VectorPool<'a> {
    /// About `size` batches, with their Ms where `exposures` allow them.
    pub fn new(
        space: &'a RepairSpace,
        budget: &'a Budget,
        exposures: Exposures,
        size: usize,
    ) -> VectorPool<'a> {
        let mut rng = Rng::with_seed(1);
        let is_complete =
            space.inputs.len() <= MAX_LISTED_SOURCES && space.max_m == 1 && space.buses.is_empty();
        let inputs: Vec<_> = if is_complete {
            listed(space.inputs.len())
        } else {
            let loose = space.loose(exposures);
            (0..size).map(|round| drawn(space, &loose, round, &mut rng)).collect()
        };
        let batches: Vec<_> =
            inputs.into_iter().map(|it| Batch::new(space, it, &mut rng)).collect();
        VectorPool { space, budget, drawn: batches.len(), batches, is_complete, rng, learnt: 0 }
    }

    pub fn simulate(&mut self, circuit: &RootedGraph) {
        self.budget.spend(circuit.live * (self.batches.len() + 20));
        for batch in &mut self.batches {
            batch.simulate(circuit);
        }
    }

    /// Adds `input` and 63 near it, and returns their batch.
    pub fn learn(&mut self, circuit: &RootedGraph, input: &[Trit]) -> usize {
        let mut near = broadcast(input);
        let ms: Vec<usize> = (0..input.len()).filter(|&at| input[at] == Trit::M).collect();
        for lane in 1..LANES {
            for _ in 0..1 + lane / 32 * self.rng.usize(..=input.len() / 6) {
                let source = self.rng.usize(..input.len());
                if let Some(value) = input[source].stable() {
                    put(&mut near[source], lane, Trit::from(!value));
                }
            }
            if lane % 4 == 3 {
                if let Some(&source) = self.rng.choice(&ms) {
                    put(&mut near[source], lane, Trit::from(self.rng.bool()));
                }
                put(&mut near[self.rng.usize(..input.len())], lane, Trit::M);
            }
        }
        let mut batch = Batch::new(self.space, near, &mut self.rng);
        batch.simulate(circuit);
        self.budget.spend(4 * circuit.live);
        let place = self.drawn + self.learnt % LEARNT_BATCHES;
        self.learnt += 1;
        match self.batches.get_mut(place) {
            Some(oldest) => *oldest = batch,
            None => self.batches.push(batch),
        }
        place
    }
}

/// Every input with exactly one M. Their resolutions are all the stable ones.
fn listed(sources: usize) -> Vec<Vec<Rails<u64>>> {
    let input = |row: usize, m: usize| -> Vec<Trit> {
        (0..sources)
            .map(|at| if at == m { Trit::M } else { Trit::from(row >> at & 1 == 1) })
            .collect()
    };
    let rows = (0..1 << sources).flat_map(|row| (0..sources).map(move |m| (row, m)));
    let mut all: Vec<_> =
        rows.filter(|(row, m)| row >> m & 1 == 0).map(|(row, m)| input(row, m)).collect();
    Rng::with_seed(1).shuffle(&mut all);
    all.chunks(LANES).map(Rails::pack).collect()
}

fn drawn(space: &RepairSpace, loose: &[usize], round: usize, rng: &mut Rng) -> Vec<Rails<u64>> {
    let mut input = Vec::new();
    for source in &space.inputs {
        // Wide gates switch only on inputs that are mostly zeros, or mostly ones.
        let ones = match (source.tie, round % 4) {
            (Some(value), _) => u64::from(value).wrapping_neg(),
            (_, 1) => rng.u64(..) & rng.u64(..) & rng.u64(..),
            (_, 3) => rng.u64(..) | rng.u64(..) | rng.u64(..),
            _ => rng.u64(..),
        };
        input.push(Rails { may_be_zero: !ones, may_be_one: ones });
    }
    for lane in 0..LANES {
        // Words are compared more often than not, so half of the time they lie close together.
        let shared = rng.u128(..);
        let is_close = rng.bool();
        for bus in &space.buses {
            let strings = bus.encoding.strings(bus.sources.len());
            let carry = (1 << ((shared >> 120) as u32 % (strings.ilog2() + 1))) - 1;
            let rank =
                if is_close { ((shared % strings) | carry) + rng.u128(..3) } else { rng.u128(..) };
            let string = bus.encoding.string(bus.sources.len(), rank % strings);
            for (&source, trit) in bus.sources.iter().zip(string) {
                put(&mut input[source], lane, trit);
            }
        }
        for _ in 0..rng.usize(1..=space.max_m.clamp(1, DRAWN_MS)) {
            if let Some(&source) = rng.choice(loose) {
                put(&mut input[source], lane, Trit::M);
            }
        }
    }
    input
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Function;
    use crate::repair::search::{Graph, Input};

    #[test]
    fn a_node_has_the_closure_of_and() {
        let mut graph = Graph::new(2);
        let node = graph.and(Literal::source(0), !Literal::source(1));
        let circuit =
            RootedGraph { live: graph.len(), graph, roots: Vec::new(), tracked: Vec::new() };
        let inputs = vec![Input { tie: None, exposures: 1 }; 2];
        let space = RepairSpace { inputs, buses: Vec::new(), max_m: 2 };
        let function = Function::new(2, |x| x[0] && !x[1]);
        for pattern in function.patterns() {
            let batch = Batch::of(&space, &circuit, &pattern, &mut Rng::with_seed(1));
            let value = Rails { may_be_zero: !batch.at(node)[0], may_be_one: !batch.at(!node)[0] };
            assert_eq!(value.lane(0), function.closure(&pattern), "{pattern:?}");
        }
    }
}
