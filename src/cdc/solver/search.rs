//! The goals of one call to the solver, while they are being decided.

use fastrand::Rng;

use super::aig::{Aig, Bit, SequentialCone};
use super::one_step;
use super::simulator::InputSequence;
use super::walk::RandomWalk;

pub struct ReachGoal {
    pub bit: Bit,
    /// Parts of it, of which the solver notes those that it happens to see.
    pub parts: Vec<Bit>,
}

#[derive(Clone)]
pub enum GoalOutcome {
    /// In the last frame of this stimulus.
    Reached(InputSequence),
    Refuted,
    /// Why, and what to do about it.
    Undecided(String),
}

pub struct GoalAnswer {
    pub outcome: GoalOutcome,
    /// For each part of the goal, whether some run from reset made it hold.
    pub seen: Vec<bool>,
}

impl GoalAnswer {
    pub fn is_refuted(&self) -> bool {
        matches!(self.outcome, GoalOutcome::Refuted)
    }
}

pub struct GoalSearch<'a> {
    pub aig: &'a Aig,
    goals: &'a [ReachGoal],
    pub outcomes: Vec<Option<GoalOutcome>>,
    seen: Vec<Vec<bool>>,
    watched: Option<WatchedGoals>,
}

/// The goals that random runs watch.
struct WatchedGoals {
    goals: Vec<usize>,
    /// Its outputs are each goal, followed by its parts.
    cone: SequentialCone,
}

impl<'a> GoalSearch<'a> {
    pub fn new(aig: &'a Aig, goals: &'a [ReachGoal]) -> GoalSearch<'a> {
        let trivial = |goal: &ReachGoal| (goal.bit == Bit::FALSE).then_some(GoalOutcome::Refuted);
        GoalSearch {
            aig,
            goals,
            outcomes: goals.iter().map(trivial).collect(),
            seen: goals.iter().map(|goal| vec![false; goal.parts.len()]).collect(),
            watched: None,
        }
    }

    /// The goals that are not decided yet.
    pub fn open(&self) -> Vec<usize> {
        (0..self.goals.len()).filter(|&goal| self.outcomes[goal].is_none()).collect()
    }

    /// Its one output holds if any of the `goals` does.
    pub fn cone(&self, goals: &[usize]) -> SequentialCone {
        let bits: Vec<Bit> = goals.iter().map(|&goal| self.goals[goal].bit).collect();
        self.aig.cone(&bits).with_any_output()
    }

    fn watch(&self, goals: Vec<usize>) -> WatchedGoals {
        let mut bits: Vec<Bit> = Vec::new();
        for &goal in &goals {
            bits.push(self.goals[goal].bit);
            bits.extend(&self.goals[goal].parts);
        }
        WatchedGoals { cone: self.aig.cone(&bits), goals }
    }

    /// Makes random runs of `length` frames after `prefix`. Returns whether they reached a goal.
    pub fn walk(&mut self, prefix: &InputSequence, length: usize, rng: &mut Rng) -> bool {
        let open = self.open();
        if open.is_empty() {
            return false;
        }
        // A cone takes as long to cut out as to run, so it serves until half its goals are gone.
        let WatchedGoals { goals, cone } = match self.watched.take() {
            Some(known) if known.goals.len() < 2 * open.len() => known,
            _ => self.watch(open),
        };
        let walk = RandomWalk::new(&cone, &self.aig.inputs, prefix.clone(), length, rng);
        let mut hits = walk.hits.iter().copied();
        let mut has_reached_goal = false;
        for &goal in &goals {
            let hit = hits.next().flatten();
            if let Some(hit) = hit
                && self.outcomes[goal].is_none()
            {
                self.outcomes[goal] = Some(GoalOutcome::Reached(walk.stimulus(hit)));
                has_reached_goal = true;
            }
            for seen in &mut self.seen[goal] {
                *seen |= hits.next().flatten().is_some();
            }
        }
        self.watched = Some(WatchedGoals { goals, cone });
        has_reached_goal
    }

    /// Tries the goals that depend on no more nodes than `max_nodes` within a frame.
    pub fn refute_by_one_step(&mut self, max_nodes: usize) {
        for goal in self.open() {
            let cone = self.aig.frame_cone(self.goals[goal].bit, max_nodes);
            if cone.is_some_and(|cone| one_step::is_impossible(&cone)) {
                self.outcomes[goal] = Some(GoalOutcome::Refuted);
            }
        }
    }

    /// The open goals that depend on no more nodes than `max_nodes`, the smallest first.
    pub fn open_within(&self, max_nodes: usize) -> Vec<usize> {
        let size = |goal: usize| Some((self.aig.cone_size(self.goals[goal].bit, max_nodes)?, goal));
        let mut sized: Vec<(usize, usize)> = self.open().into_iter().filter_map(size).collect();
        sized.sort_unstable();
        sized.into_iter().map(|(_, goal)| goal).collect()
    }

    /// A run to each goal that was reached.
    pub fn runs(&self) -> impl Iterator<Item = &InputSequence> {
        self.outcomes.iter().filter_map(|outcome| match outcome {
            Some(GoalOutcome::Reached(run)) => Some(run),
            _ => None,
        })
    }

    pub fn has_reached_any(&self) -> bool {
        self.runs().next().is_some()
    }

    pub fn answers(self, why_open: &str) -> Vec<GoalAnswer> {
        let answer = |(outcome, seen): (Option<GoalOutcome>, Vec<bool>)| GoalAnswer {
            outcome: outcome.unwrap_or_else(|| GoalOutcome::Undecided(why_open.into())),
            seen,
        };
        self.outcomes.into_iter().zip(self.seen).map(answer).collect()
    }
}
