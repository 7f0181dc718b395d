//! Asks SAT whether a goal can hold in any state at all.

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, SolverOpts, lbool};

use super::aig::{Bit, SequentialCone};

/// A harder goal is left to the model checker.
const MAX_CONFLICTS: u64 = 2_000;

struct ConflictCounter {
    conflicts: u64,
}

impl Callbacks for ConflictCounter {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        self.conflicts += u64::from(matches!(kind, ClauseKind::Learnt));
    }

    fn stop(&self) -> bool {
        self.conflicts >= MAX_CONFLICTS
    }
}

/// Whether the first output is proved to be 0 for all inputs and all values of the latches.
pub fn is_impossible(cone: &SequentialCone) -> bool {
    let mut solver = Solver::new(SolverOpts::default(), ConflictCounter { conflicts: 0 });
    let variables: Vec<Lit> =
        (0..cone.node_count()).map(|_| Lit::new(solver.new_var_default(), true)).collect();
    let literal = |bit: Bit| variables[bit.node()] ^ bit.is_inverted();
    solver.add_clause_reuse(&mut vec![literal(Bit::TRUE)]);
    for (&both, &[a, b]) in variables[cone.first_and()..].iter().zip(&cone.ands) {
        solver.add_clause_reuse(&mut vec![!both, literal(a)]);
        solver.add_clause_reuse(&mut vec![!both, literal(b)]);
        solver.add_clause_reuse(&mut vec![both, !literal(a), !literal(b)]);
    }
    solver.solve_limited(&[literal(cone.outputs[0])]) == lbool::FALSE
}
