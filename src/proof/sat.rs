//! A SAT solver as an [`Algebra`], searching the inputs of a specification within a budget.

use std::iter::repeat_n;

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, SolverOpts, lbool};
use rustc_hash::FxHashMap;

use super::formula::admits;
use super::shape::InputShape;
use super::space::{Freedom, InputSpace};
use crate::logic::{Algebra, Rails, Trit};
use crate::netlist::{Netlist, Spec};

/// Unit propagations for all queries together, a minute's worth or less. Counting work and not
/// time gives the same answer on every machine.
const TOTAL_PROPAGATIONS: u64 = 300_000_000;
/// One hard query must leave budget for the others.
const QUERY_PROPAGATIONS: u64 = TOTAL_PROPAGATIONS / 4;
/// The solver pauses after this many conflicts, so that the budget can be read.
const CONFLICTS_PER_ROUND: u64 = 5_000;
/// With a small budget it pauses sooner, as if each conflict took this much.
const PROPAGATIONS_PER_CONFLICT: u64 = 10_000;

pub(super) enum SatAnswer {
    Found(Vec<Trit>),
    Impossible,
    OutOfBudget,
}

/// Pauses the solver after `most` conflicts.
struct ConflictLimit {
    conflicts: u64,
    most: u64,
}

impl Callbacks for ConflictLimit {
    fn on_start(&mut self) {
        self.conflicts = 0;
    }
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        self.conflicts += u64::from(matches!(kind, ClauseKind::Learnt));
    }
    fn stop(&self) -> bool {
        self.conflicts >= self.most
    }
}

pub(super) struct Sat {
    solver: Solver<ConflictLimit>,
    truth: Lit,
    /// Equal subformulas share a variable.
    conjunctions: FxHashMap<[Lit; 2], Lit>,
    input: Vec<Rails<Lit>>,
    /// Propagations for all queries.
    budget: u64,
}

impl Sat {
    fn new(freedoms: impl Iterator<Item = Freedom>, budget: u64) -> Sat {
        let most = (budget / PROPAGATIONS_PER_CONFLICT).clamp(1, CONFLICTS_PER_ROUND);
        let mut solver = Solver::new(SolverOpts::default(), ConflictLimit { conflicts: 0, most });
        let mut fresh = || Lit::new(solver.new_var_default(), true);
        let truth = fresh();
        let stable = |bit: Lit| Rails { may_be_zero: !bit, may_be_one: bit };
        let rails = |freedom: Freedom| match freedom {
            Freedom::Tied(value) => stable(if value { truth } else { !truth }),
            Freedom::Stable => stable(fresh()),
            Freedom::MayBeM => Rails { may_be_zero: fresh(), may_be_one: fresh() },
        };
        let input: Vec<Rails<Lit>> = freedoms.map(rails).collect();
        let mut sat = Sat { solver, truth, conjunctions: FxHashMap::default(), input, budget };
        sat.require(vec![truth]);
        sat
    }

    /// A solver whose unknown input ranges over exactly the inputs of `spec`.
    pub fn over(netlist: &Netlist, spec: &Spec) -> Sat {
        if let Some(space) = InputSpace::of(spec) {
            return Sat::within(&space, TOTAL_PROPAGATIONS);
        }
        let shape = InputShape::of(netlist, spec);
        let freedoms = repeat_n(Freedom::MayBeM, shape.words * shape.bits);
        let mut sat = Sat::new(freedoms, TOTAL_PROPAGATIONS);
        let input = sat.input();
        let covered = admits(&mut sat, shape, &input);
        sat.require(vec![covered]);
        sat
    }

    /// The same for a `space`, with a budget of propagations.
    pub fn within(space: &InputSpace, budget: u64) -> Sat {
        let mut sat = Sat::new(space.freedoms.iter().copied(), budget);
        let input = sat.input();
        let covered = space.admits(&mut sat, &input);
        sat.require(vec![covered]);
        sat
    }

    /// The same for the resolutions of `input`.
    pub fn resolving(input: &[Trit], budget: u64) -> Sat {
        let freedom = |trit: &Trit| trit.stable().map_or(Freedom::Stable, Freedom::Tied);
        Sat::new(input.iter().map(freedom), budget)
    }

    /// The unknown input, of which [`Sat::find`] gives a value.
    pub fn input(&self) -> Vec<Rails<Lit>> {
        self.input.clone()
    }

    /// Lowers the budget of propagations.
    pub fn limit(&mut self, budget: u64) {
        self.budget = self.budget.min(budget);
    }

    /// An unknown beside the input.
    pub fn variable(&mut self) -> Lit {
        Lit::new(self.solver.new_var_default(), true)
    }

    /// Whether the literal is true on the input that was just found.
    pub fn holds(&self, literal: Lit) -> bool {
        self.solver.value_lit(literal) == lbool::TRUE
    }

    /// The propagations so far.
    pub fn spent(&self) -> u64 {
        self.solver.num_propagations()
    }

    fn require(&mut self, mut clause: Vec<Lit>) {
        let consistent = self.solver.add_clause_reuse(&mut clause);
        assert!(consistent, "a contradiction would prove anything");
    }

    /// Looks for an input on which all `conditions` hold.
    pub fn find(&mut self, conditions: &[Lit]) -> SatAnswer {
        let limit = self.budget.min(self.solver.num_propagations() + QUERY_PROPAGATIONS);
        while self.solver.num_propagations() < limit {
            let outcome = self.solver.solve_limited(conditions);
            if outcome == lbool::TRUE {
                let input = self.input.iter().map(|&rails| self.trit(rails));
                return SatAnswer::Found(input.collect());
            }
            if outcome == lbool::FALSE {
                // What is now proved shortens later proofs.
                self.require(conditions.iter().map(|&condition| !condition).collect());
                return SatAnswer::Impossible;
            }
        }
        SatAnswer::OutOfBudget
    }

    fn trit(&self, rails: Rails<Lit>) -> Trit {
        let value = |literal: Lit| -> u64 { self.holds(literal).into() };
        Rails { may_be_zero: value(rails.may_be_zero), may_be_one: value(rails.may_be_one) }.lane(0)
    }
}

impl Algebra for Sat {
    type Bit = Lit;

    fn constant(&mut self, value: bool) -> Lit {
        if value { self.truth } else { !self.truth }
    }

    fn not(&mut self, a: Lit) -> Lit {
        !a
    }

    fn and(&mut self, a: Lit, b: Lit) -> Lit {
        // The constant is the first variable, so it sorts first.
        let low = a.min(b);
        let high = a.max(b);
        if low == self.truth || low == high {
            return high;
        }
        if low == !self.truth || low == !high {
            return !self.truth;
        }
        if let Some(&known) = self.conjunctions.get(&[low, high]) {
            return known;
        }
        let both = self.variable();
        self.require(vec![!both, low]);
        self.require(vec![!both, high]);
        self.require(vec![both, !low, !high]);
        self.conjunctions.insert([low, high], both);
        both
    }
}
