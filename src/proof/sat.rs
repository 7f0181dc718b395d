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

struct Round {
    conflicts: u64,
    most: u64,
}

impl Callbacks for Round {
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
    solver: Solver<Round>,
    truth: Lit,
    /// Equal subformulas share a variable.
    conjunctions: FxHashMap<(Lit, Lit), Lit>,
    input: Vec<Rails<Lit>>,
    /// Propagations for all queries.
    budget: u64,
}

impl Sat {
    fn on(freedoms: impl Iterator<Item = Freedom>, budget: u64) -> (Sat, Vec<Rails<Lit>>) {
        let most = (budget / PROPAGATIONS_PER_CONFLICT).clamp(1, CONFLICTS_PER_ROUND);
        let mut solver = Solver::new(SolverOpts::default(), Round { conflicts: 0, most });
        let mut fresh = || Lit::new(solver.new_var_default(), true);
        let truth = fresh();
        let stable = |bit: Lit| Rails { may_be_zero: !bit, may_be_one: bit };
        let rails = |freedom: Freedom| match freedom {
            Freedom::Tied(value) => stable(if value { truth } else { !truth }),
            Freedom::Stable => stable(fresh()),
            Freedom::MayBeM => Rails { may_be_zero: fresh(), may_be_one: fresh() },
        };
        let input: Vec<_> = freedoms.map(rails).collect();
        let mut sat =
            Sat { solver, truth, conjunctions: FxHashMap::default(), input: input.clone(), budget };
        sat.require(vec![truth]);
        (sat, input)
    }

    /// A solver, and its unknown input, which ranges over exactly the inputs of `spec`.
    pub fn over(netlist: &Netlist, spec: &Spec) -> (Sat, Vec<Rails<Lit>>) {
        if let Some(space) = InputSpace::of(spec) {
            return Sat::within(&space, TOTAL_PROPAGATIONS);
        }
        let shape = InputShape::of(netlist, spec);
        let (mut sat, input) =
            Sat::on(repeat_n(Freedom::MayBeM, shape.words * shape.bits), TOTAL_PROPAGATIONS);
        let covered = admits(&mut sat, shape, &input);
        sat.require(vec![covered]);
        (sat, input)
    }

    /// The same for a `space`, with a budget of propagations.
    pub fn within(space: &InputSpace, budget: u64) -> (Sat, Vec<Rails<Lit>>) {
        let (mut sat, input) = Sat::on(space.freedoms.iter().copied(), budget);
        let covered = space.admits(&mut sat, &input);
        sat.require(vec![covered]);
        (sat, input)
    }

    /// The same for the resolutions of `input`.
    pub fn resolving(input: &[Trit], budget: u64) -> (Sat, Vec<Rails<Lit>>) {
        Sat::on(
            input.iter().map(|trit| trit.stable().map_or(Freedom::Stable, Freedom::Tied)),
            budget,
        )
    }

    /// Lowers the budget of propagations.
    pub fn limit(&mut self, budget: u64) {
        self.budget = self.budget.min(budget);
    }

    /// An unknown beside the input.
    pub fn variable(&mut self) -> Lit {
        Lit::new(self.solver.new_var_default(), true)
    }

    /// On the input that was just found.
    pub fn holds(&self, literal: Lit) -> bool {
        self.solver.value_lit(literal) == lbool::TRUE
    }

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
                return SatAnswer::Found(
                    self.input.iter().map(|&rails| self.trit(rails)).collect(),
                );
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
        let (a, b) = (a.min(b), a.max(b));
        if a == self.truth || a == b {
            return b;
        }
        if a == !self.truth || a == !b {
            return !self.truth;
        }
        if let Some(&known) = self.conjunctions.get(&(a, b)) {
            return known;
        }
        let both = self.variable();
        self.require(vec![!both, a]);
        self.require(vec![!both, b]);
        self.require(vec![both, !a, !b]);
        self.conjunctions.insert((a, b), both);
        both
    }
}
