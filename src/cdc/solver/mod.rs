//! Decides whether bits of a sequential graph can ever hold. It knows nothing of chips.
//!
//! Random runs reach the shallow goals, one SAT call refutes those that no state allows, and ABC
//! gets each of the rest on its own cone.

mod abc;
mod aig;
mod one_step;
mod search;
mod shrink;
mod simulator;
mod walk;

use std::time::{Duration, Instant};

use fastrand::Rng;

use abc::{Abc, AbcEngine, AbcReply};
pub use aig::{Aig, Bit, InputKind};
use search::GoalSearch;
pub use search::{GoalAnswer, GoalOutcome, ReachGoal};
pub use simulator::{AigSimulator, InputSequence, LANES};

/// The frames of each random run from reset. The first ones give the shortest traces.
const WALK_FRAMES: [usize; 3] = [48, 96, 320];
/// The frames of a random run that continues a prefix, such as a trace of the model checker.
const CONTINUATION_FRAMES: usize = 96;
/// Such runs go on until so many in a row reach nothing new, each from a run of at most this
/// length.
const IDLE_CONTINUATIONS: usize = 8;
const MAX_PREFIX_FRAMES: usize = 256;
/// The latest prefixes, from which each further call goes on too.
const MAX_PREFIXES: usize = 3;
/// SAT gets the goals that fit their share of so many nodes, and any of the smaller number. The
/// others are the model checker's, if there is one.
const ONE_STEP_NODES_IN_ALL: usize = 600_000;
const ONE_STEP_NODES: usize = 5_000;
/// Each goal first gets this long, so that a hard one does not starve the others.
const FIRST_TURN_S: u64 = 1;
/// A proof of all goals together gets as long as so many single ones.
const JOINT_TURNS: u64 = 4;
const TURN_GROWTH: u64 = 8;
/// ABC takes about a second just to simplify a cone of so many nodes. It waits for a turn that
/// long.
const NODES_PER_S: usize = 12_000;
/// Once the verdict is known, the rest of the causes get this share of the time, or this long.
const SHARE_ONCE_REACHED: u64 = 20;
const LEAST_ONCE_REACHED_S: u64 = 10;

pub struct ModelChecker {
    abc: Option<Abc>,
    /// What is left of the model checker's time.
    time_left: Duration,
    /// What is left at most once [`ModelChecker::judge`] has reached a goal.
    time_once_reached: Duration,
    /// Runs from which goals were reached that random runs from reset had missed.
    prefixes: Vec<InputSequence>,
    rng: Rng,
}

#[derive(Clone, Copy, PartialEq)]
enum SolverEffort {
    Brief,
    Full,
    UntilReached,
}

impl ModelChecker {
    /// Unless it `is_thorough`, it spends less once a goal of [`ModelChecker::judge`] is reached.
    pub fn new(time_s: u64, is_thorough: bool) -> ModelChecker {
        let once_reached_s = if is_thorough {
            time_s
        } else {
            LEAST_ONCE_REACHED_S.max(time_s / SHARE_ONCE_REACHED)
        };
        ModelChecker {
            abc: Abc::find(),
            time_left: Duration::from_secs(time_s),
            time_once_reached: Duration::from_secs(once_reached_s),
            prefixes: Vec::new(),
            rng: Rng::with_seed(1),
        }
    }

    /// From now on, only random runs and one step are tried.
    pub fn stop_proving(&mut self) {
        self.time_left = Duration::ZERO;
        self.prefixes.clear();
    }

    pub fn has_model_checker(&self) -> bool {
        self.abc.is_some()
    }

    /// Reaches what random runs can, and refutes what one step from any state can.
    pub fn try_quickly(&mut self, aig: &Aig, goals: &[ReachGoal]) -> Vec<GoalAnswer> {
        self.begin(aig, goals).answers("only random runs were tried")
    }

    /// The model checker gets only one short turn at each goal.
    pub fn decide_briefly(&mut self, aig: &Aig, goals: &[ReachGoal]) -> Vec<GoalAnswer> {
        self.decide_with(aig, goals, SolverEffort::Brief)
    }

    pub fn decide(&mut self, aig: &Aig, goals: &[ReachGoal]) -> Vec<GoalAnswer> {
        self.decide_with(aig, goals, SolverEffort::Full)
    }

    /// Decides goals of which any one, if it is reached, settles the verdict.
    pub fn judge(&mut self, aig: &Aig, goals: &[ReachGoal]) -> Vec<GoalAnswer> {
        self.decide_with(aig, goals, SolverEffort::UntilReached)
    }

    fn begin<'a>(&mut self, aig: &'a Aig, goals: &'a [ReachGoal]) -> GoalSearch<'a> {
        let mut search = GoalSearch::new(aig, goals);
        search.refute_by_one_step(ONE_STEP_NODES.max(ONE_STEP_NODES_IN_ALL / goals.len().max(1)));
        for length in WALK_FRAMES {
            search.walk(&InputSequence::new(), length, &mut self.rng);
        }
        // The prefixes of an earlier graph mean nothing here.
        self.prefixes.retain(|prefix| prefix[0].len() == aig.inputs.len());
        for prefix in self.prefixes.iter().rev().take(MAX_PREFIXES) {
            search.walk(prefix, CONTINUATION_FRAMES, &mut self.rng);
        }
        search
    }

    fn decide_with(
        &mut self,
        aig: &Aig,
        goals: &[ReachGoal],
        effort: SolverEffort,
    ) -> Vec<GoalAnswer> {
        let mut search = self.begin(aig, goals);
        if self.abc.is_none() {
            search.refute_by_one_step(usize::MAX);
            return search.answers(
                "it needs the model checker ABC, which is not on the PATH \
                 (`apt install berkeley-abc`)",
            );
        }
        if self.time_left.is_zero() && !self.prefixes.is_empty() {
            self.explore(&mut search);
        }
        let mut turn_s = FIRST_TURN_S;
        while self.has_time(&search, effort) && !search.open().is_empty() {
            self.give_turns(&mut search, turn_s, effort);
            self.explore(&mut search);
            if effort == SolverEffort::Brief || turn_s > self.time_left.as_secs() * TURN_GROWTH {
                break;
            }
            turn_s *= TURN_GROWTH;
        }
        search.answers("the model checker ran out of time. Allow more with --proof-time")
    }

    fn has_time(&mut self, search: &GoalSearch, effort: SolverEffort) -> bool {
        if effort == SolverEffort::UntilReached && search.has_reached_any() {
            self.time_left = self.time_left.min(self.time_once_reached);
        }
        !self.time_left.is_zero()
    }

    fn give_turns(&mut self, search: &mut GoalSearch, turn_s: u64, effort: SolverEffort) {
        let affordable_s = turn_s.min(self.time_left.as_secs().max(1));
        let mut goals = search.open_within(NODES_PER_S.saturating_mul(affordable_s as usize));
        // Where one goal was reached, or a proof has failed, there are likely more to reach.
        let should_search = search.has_reached_any() || turn_s > FIRST_TURN_S;
        while should_search && !goals.is_empty() && self.has_time(search, effort) {
            if !self.ask_model_checker(search, &goals, AbcEngine::Search, turn_s) {
                break;
            }
            goals.retain(|&goal| search.outcomes[goal].is_none());
        }
        // On a sound chip the goals rest on the same invariants, which one proof of all finds once.
        while goals.len() > 1 && self.has_time(search, effort) {
            let is_sound = !search.has_reached_any();
            let limit_s = if is_sound { JOINT_TURNS * turn_s } else { 2 * turn_s };
            if !self.ask_model_checker(search, &goals, AbcEngine::Proof, limit_s) {
                break;
            }
            goals.retain(|&goal| search.outcomes[goal].is_none());
        }
        for goal in goals {
            if search.outcomes[goal].is_none() && self.has_time(search, effort) {
                self.ask_model_checker(search, &[goal], AbcEngine::Proof, turn_s);
            }
        }
    }

    /// Whether any of the `goals` can hold. Returns whether that decided one.
    fn ask_model_checker(
        &mut self,
        search: &mut GoalSearch,
        goals: &[usize],
        engine: AbcEngine,
        turn_s: u64,
    ) -> bool {
        let Some(abc) = &self.abc else { return false };
        let cone = search.cone(goals);
        let limit_s = turn_s.min(self.time_left.as_secs().max(1));
        let started = Instant::now();
        let reply = abc.check(&cone, search.aig.inputs.len(), engine, limit_s);
        // On a busy machine, more time passes than ABC was given.
        let spent = started.elapsed().min(Duration::from_secs(limit_s));
        self.time_left = self.time_left.saturating_sub(spent);
        let failed = |cause: &str| GoalOutcome::Undecided(format!("ABC failed: {cause}"));
        let outcome = match reply {
            Ok(AbcReply::Proved) => GoalOutcome::Refuted,
            Ok(AbcReply::Counterexample(stimulus)) if simulator::ends_in_goal(&cone, &stimulus) => {
                self.follow(search, stimulus);
                return true;
            }
            Ok(AbcReply::Counterexample(_)) => failed("its trace does not replay"),
            Ok(AbcReply::OutOfTime) => return false,
            Err(error) => failed(&error.to_string()),
        };
        if (goals.len() > 1 || engine == AbcEngine::Search)
            && !matches!(outcome, GoalOutcome::Refuted)
        {
            return false;
        }
        for &goal in goals {
            search.outcomes[goal] = Some(outcome.clone());
        }
        true
    }

    /// Near a state that was hard to reach, other goals are often easy.
    fn follow(&mut self, search: &mut GoalSearch, prefix: InputSequence) {
        while search.walk(&prefix, CONTINUATION_FRAMES, &mut self.rng) {}
        self.prefixes.push(prefix);
    }

    /// Goes on from the runs to the goals that were reached, for as long as that reaches more.
    fn explore(&mut self, search: &mut GoalSearch) {
        let mut idle = 0;
        while idle < IDLE_CONTINUATIONS && !search.open().is_empty() {
            let runs =
                search.runs().chain(&self.prefixes).filter(|run| run.len() <= MAX_PREFIX_FRAMES);
            let Some(run) = self.rng.choice(runs.collect::<Vec<&InputSequence>>()).cloned() else {
                return;
            };
            idle += 1;
            if search.walk(&run, CONTINUATION_FRAMES, &mut self.rng) {
                self.prefixes.push(run);
                idle = 0;
            }
        }
    }
}

/// A shorter and quieter stimulus that also ends where `goal` holds. `None` if this one does not.
pub fn simplified(aig: &Aig, goal: Bit, stimulus: &InputSequence) -> Option<InputSequence> {
    let cone = aig.cone(&[goal]);
    let simpler = shrink::shrink(&cone, &aig.inputs, stimulus);
    simulator::ends_in_goal(&cone, &simpler).then_some(simpler)
}
