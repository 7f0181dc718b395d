//! The search's questions to SAT. The final proofs have formulas of their own.

use batsat::{Callbacks, ClauseKind, Lit, SolverInterface, SolverOpts, lbool};
use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::budget::{Budget, Spent};
use super::graph::{Exposures, Graph, Literal, Root};
use super::space::RepairSpace;
use crate::logic::{Algebra, Rails, Trit};

/// The solver pauses after this many conflicts, so that the budget can be read.
const CONFLICTS_PER_ROUND: u32 = 500;
const STEPS_PER_PROPAGATION: usize = 40;
const STEPS_PER_VARIABLE: usize = 250;
/// The copies of the graph: its ternary values, and its Boolean ones with each M as 1 and as 0.
const TERNARY: usize = 0;
const HIGH: usize = 1;
const LOW: usize = 2;

/// Stops the solver after a round of conflicts.
struct Pause {
    conflicts: u32,
}

impl Callbacks for Pause {
    fn on_start(&mut self) {
        self.conflicts = 0;
    }
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        self.conflicts += u32::from(matches!(kind, ClauseKind::Learnt));
    }
    fn stop(&self) -> bool {
        self.conflicts >= CONFLICTS_PER_ROUND
    }
}

/// An input that shows a claim to be wrong, if there is one.
pub type Refutation = Result<Option<Vec<Trit>>, Spent>;

/// For one graph, which may grow between questions. Only what is asked about is encoded.
pub struct GraphSolver<'a> {
    space: &'a RepairSpace,
    budget: &'a Budget,
    sat: batsat::Solver<Pause>,
    truth: Lit,
    input: Vec<Rails<Lit>>,
    /// For each copy and literal, whether it is 1 there.
    copies: Vec<Vec<Option<Lit>>>,
    conjunctions: FxHashMap<[Lit; 2], Lit>,
}

impl<'a> GraphSolver<'a> {
    pub fn new(space: &'a RepairSpace, budget: &'a Budget) -> GraphSolver<'a> {
        let mut sat = batsat::Solver::new(SolverOpts::default(), Pause { conflicts: 0 });
        let truth = Lit::new(sat.new_var_default(), true);
        sat.add_clause_reuse(&mut vec![truth]);
        let mut input = Vec::new();
        for source in &space.inputs {
            let may_be_one = Lit::new(sat.new_var_default(), true);
            let mut may_be_zero = !may_be_one;
            if source.exposures != 0 {
                may_be_zero = Lit::new(sat.new_var_default(), true);
                sat.add_clause_reuse(&mut vec![may_be_zero, may_be_one]);
            }
            input.push(Rails { may_be_zero, may_be_one });
        }
        budget.spend(input.len() * STEPS_PER_VARIABLE);
        let copies = Vec::new();
        let conjunctions = FxHashMap::default();
        let mut solver = GraphSolver { space, budget, sat, truth, input, copies, conjunctions };
        solver.add_copy(|_, rails| [!rails.may_be_zero, !rails.may_be_one]);
        solver.add_resolution(|_| true);
        solver.add_resolution(|_| false);
        solver
    }

    fn add_copy(&mut self, source: impl Fn(usize, Rails<Lit>) -> [Lit; 2]) -> usize {
        let sources = self.input.iter().enumerate().flat_map(|(at, &rails)| source(at, rails));
        self.copies.push([!self.truth, self.truth].into_iter().chain(sources).map(Some).collect());
        self.copies.len() - 1
    }

    fn add_resolution(&mut self, choice: impl Fn(usize) -> bool) -> usize {
        self.add_copy(|at, rails| {
            let bit = if choice(at) { rails.may_be_one } else { !rails.may_be_zero };
            [bit, !bit]
        })
    }

    fn is_one(&mut self, graph: &Graph, copy: usize, literal: Literal) -> Lit {
        self.copies[copy].resize(2 * graph.len(), None);
        let mut ahead = vec![literal];
        while let Some(&next) = ahead.last() {
            if self.copies[copy][next.index()].is_some() {
                ahead.pop();
                continue;
            }
            let pins = graph.pins[next.node()].map(|pin| pin.inverted_if(next.is_inverted()));
            match pins.map(|pin| self.copies[copy][pin.index()]) {
                [Some(a), Some(b)] => {
                    let value = if next.is_inverted() { self.or(a, b) } else { self.and(a, b) };
                    self.copies[copy][next.index()] = Some(value);
                }
                _ => ahead.extend(pins),
            }
        }
        self.copies[copy][literal.index()].expect("it was just encoded")
    }

    fn allowed(&mut self, exposures: Exposures) -> Lit {
        let space = self.space;
        let input = self.input.clone();
        let admitted = space.admits(self, &input);
        let strays = space.strays(self, &input, exposures);
        self.and(admitted, !strays)
    }

    fn differ(&mut self, a: Lit, b: Lit) -> Lit {
        let rises = self.and(!a, b);
        let falls = self.and(a, !b);
        self.or(rises, falls)
    }

    fn find(&mut self, conditions: &[Lit]) -> Refutation {
        loop {
            self.budget.check()?;
            let before = self.sat.num_propagations();
            let answer = self.sat.solve_limited(conditions);
            let propagations = (self.sat.num_propagations() - before) as usize;
            self.budget.spend((1 + propagations) * STEPS_PER_PROPAGATION);
            if answer == lbool::FALSE {
                return Ok(None);
            } else if answer == lbool::TRUE {
                let bit = |rail: Lit| u64::from(self.sat.value_lit(rail) == lbool::TRUE);
                let trit = |it: &Rails<Lit>| {
                    Rails { may_be_zero: bit(it.may_be_zero), may_be_one: bit(it.may_be_one) }
                        .lane(0)
                };
                return Ok(Some(self.input.iter().map(trit).collect()));
            }
        }
    }

    fn find_stable(&mut self, conditions: &[Lit]) -> Refutation {
        let high =
            |input: Vec<Trit>| input.iter().map(|&it| Trit::from(it != Trit::Zero)).collect();
        Ok(self.find(conditions)?.map(high))
    }

    /// Tries to refute that the product of `term` implies `literal`, on all stable inputs,
    /// permitted or not.
    pub fn implies(&mut self, graph: &Graph, term: &[Literal], literal: Literal) -> Refutation {
        let all = term.iter().copied().chain([!literal]);
        let conditions: Vec<Lit> = all.map(|it| self.is_one(graph, HIGH, it)).collect();
        self.find_stable(&conditions)
    }

    /// Tries to refute that the product of `term` is 0, and not M, wherever `root` is.
    pub fn spares(&mut self, graph: &Graph, term: &[Literal], root: Root) -> Refutation {
        let mut conditions = vec![self.is_one(graph, TERNARY, !root.literal)];
        conditions.extend(term.iter().map(|&it| !self.is_one(graph, TERNARY, !it)));
        conditions.push(self.allowed(root.exposures));
        self.find(&conditions)
    }

    /// Tries to refute that the image of each root has its function, and is stable wherever it is.
    pub fn keeps(&mut self, graph: &Graph, roots: &[Root], images: &[Literal]) -> Refutation {
        let changed = || roots.iter().filter(|root| root.literal.under(images) != root.literal);
        let mut differs = !self.truth;
        let mut loses_stability = !self.truth;
        for root in changed() {
            let [old, new] =
                [root.literal, root.literal.under(images)].map(|it| self.is_one(graph, HIGH, it));
            let here = self.differ(old, new);
            differs = self.or(differs, here);
        }
        if let Some(input) = self.find_stable(&[differs])? {
            return Ok(Some(input));
        }
        for root in changed() {
            let allowed = self.allowed(root.exposures);
            for literal in [root.literal, !root.literal] {
                let [old, new] =
                    [literal, literal.under(images)].map(|it| self.is_one(graph, TERNARY, it));
                let lost = self.and(old, !new);
                let here = self.and(lost, allowed);
                loses_stability = self.or(loses_stability, here);
            }
        }
        self.find(&[loses_stability])
    }

    /// Looks for a hazard of `root`. With several Ms, each resolution that exposes a false alarm
    /// joins `choices`, all of which must agree from then on.
    pub fn is_steady(
        &mut self,
        graph: &Graph,
        root: Root,
        choices: &mut Vec<Vec<bool>>,
        rng: &mut Rng,
    ) -> Refutation {
        let allowed = self.allowed(root.exposures);
        let mut agreeing = vec![HIGH, LOW];
        agreeing.extend(choices.iter().map(|choice| self.add_resolution(|at| choice[at])));
        for literal in [root.literal, !root.literal] {
            loop {
                let mut conditions = vec![allowed, !self.is_one(graph, TERNARY, literal)];
                conditions.extend(agreeing.iter().map(|&copy| self.is_one(graph, copy, literal)));
                let Some(input) = self.find(&conditions)? else { break };
                let Some(dissent) = self.implies(graph, &stable_part(&input), literal)? else {
                    return Ok(Some(input));
                };
                let mut choice: Vec<bool> = input.iter().map(|_| rng.bool()).collect();
                for at in (0..input.len()).filter(|&at| input[at] == Trit::M) {
                    let bus = self.space.buses.iter().find(|bus| bus.sources.contains(&at));
                    let stable =
                        bus.iter().flat_map(|it| &it.sources).filter(|&&it| input[it] != Trit::M);
                    for &source in stable.chain([&at]) {
                        choice[source] = dissent[at] == Trit::One;
                    }
                }
                agreeing.push(self.add_resolution(|at| choice[at]));
                choices.push(choice);
            }
        }
        Ok(None)
    }
}

/// The product of the sources that are not M.
pub fn stable_part(input: &[Trit]) -> Vec<Literal> {
    let sources = input.iter().enumerate();
    sources
        .filter_map(|(at, trit)| Some(Literal::source(at).inverted_if(!trit.stable()?)))
        .collect()
}

impl Algebra for GraphSolver<'_> {
    type Bit = Lit;

    fn constant(&mut self, value: bool) -> Lit {
        if value { self.truth } else { !self.truth }
    }

    fn not(&mut self, a: Lit) -> Lit {
        !a
    }

    fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let pair @ [a, b] = [a.min(b), a.max(b)];
        if a == self.truth || a == b {
            return b;
        } else if a == !self.truth || a == !b {
            return !self.truth;
        }
        *self.conjunctions.entry(pair).or_insert_with(|| {
            self.budget.spend(STEPS_PER_VARIABLE);
            let gate = Lit::new(self.sat.new_var_default(), true);
            for mut clause in [vec![!gate, a], vec![!gate, b], vec![gate, !a, !b]] {
                self.sat.add_clause_reuse(&mut clause);
            }
            gate
        })
    }
}
