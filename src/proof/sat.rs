//! A SAT solver as an [`Algebra`], searching the inputs of a specification within a budget.

use std::collections::HashMap;

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, SolverOpts, lbool};

use super::formula::admits;
use super::inputs::Shape;
use crate::logic::{Algebra, Rails, Trit};

/// Unit propagations for all queries together, a minute's worth or less. Counting work and not
/// time gives the same answer on every machine.
const TOTAL_PROPAGATIONS: u64 = 300_000_000;
/// One hard query must leave budget for the others.
const QUERY_PROPAGATIONS: u64 = TOTAL_PROPAGATIONS / 4;
/// The solver pauses after this many conflicts, so that the budget can be read.
const CONFLICTS_PER_ROUND: u32 = 5_000;

pub(super) enum Answer {
    Found(Vec<Trit>),
    Impossible,
    OutOfBudget,
}

#[derive(Default)]
struct Round {
    conflicts: u32,
}

impl Callbacks for Round {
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

pub(super) struct Sat {
    solver: Solver<Round>,
    truth: Lit,
    /// Equal subformulas share a variable.
    conjunctions: HashMap<(Lit, Lit), Lit>,
    input: Vec<Rails<Lit>>,
}

impl Sat {
    /// A solver, and its unknown input, which ranges over exactly the inputs of `shape`.
    pub fn over(shape: Shape) -> (Sat, Vec<Rails<Lit>>) {
        let mut solver = Solver::new(SolverOpts::default(), Round::default());
        let mut fresh = || Lit::new(solver.new_var_default(), true);
        let truth = fresh();
        let input: Vec<Rails<Lit>> = (0..shape.words * shape.bits)
            .map(|_| Rails { may_be_zero: fresh(), may_be_one: fresh() })
            .collect();
        let mut sat = Sat { solver, truth, conjunctions: HashMap::new(), input: input.clone() };
        sat.require(vec![truth]);
        let covered = admits(&mut sat, shape, &input);
        sat.require(vec![covered]);
        (sat, input)
    }

    fn require(&mut self, mut clause: Vec<Lit>) {
        let consistent = self.solver.add_clause_reuse(&mut clause);
        assert!(consistent, "a contradiction would prove anything");
    }

    /// Looks for an input on which all `conditions` hold.
    pub fn find(&mut self, conditions: &[Lit]) -> Answer {
        let limit = TOTAL_PROPAGATIONS.min(self.solver.num_propagations() + QUERY_PROPAGATIONS);
        while self.solver.num_propagations() < limit {
            let outcome = self.solver.solve_limited(conditions);
            if outcome == lbool::TRUE {
                return Answer::Found(self.input.iter().map(|&rails| self.trit(rails)).collect());
            }
            if outcome == lbool::FALSE {
                // What is now proved shortens later proofs.
                self.require(conditions.iter().map(|&condition| !condition).collect());
                return Answer::Impossible;
            }
        }
        Answer::OutOfBudget
    }

    fn trit(&self, rails: Rails<Lit>) -> Trit {
        let value =
            |literal: Lit| -> u64 { (self.solver.value_lit(literal) == lbool::TRUE).into() };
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
        let both = Lit::new(self.solver.new_var_default(), true);
        self.require(vec![!both, a]);
        self.require(vec![!both, b]);
        self.require(vec![both, !a, !b]);
        self.conjunctions.insert((a, b), both);
        both
    }
}
