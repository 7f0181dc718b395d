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

pub struct GoalSearch<'a> {
    pub aig: &'a Aig,
    goals: &'a [ReachGoal],
    pub outcomes: Vec<Option<GoalOutcome>>,
    seen: Vec<Vec<bool>>,
    /// The goals that random runs watch, with their parts, and the cone of those.
    watched: Option<(Vec<usize>, SequentialCone)>,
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

    pub fn open(&self) -> Vec<usize> {
        (0..self.goals.len()).filter(|&goal| self.outcomes[goal].is_none()).collect()
    }

    /// Its one output holds if any of the `goals` does.
    pub fn cone(&self, goals: &[usize]) -> SequentialCone {
        let bits: Vec<Bit> = goals.iter().map(|&goal| self.goals[goal].bit).collect();
        self.aig.cone(&bits).with_any_output()
    }

    /// Returns whether it reached a goal.
    pub fn walk(&mut self, prefix: &InputSequence, length: usize, rng: &mut Rng) -> bool {
        let open = self.open();
        if open.is_empty() {
            return false;
        }
        // A cone takes as long to cut out as to run, so it serves until half its goals are gone.
        let known = self.watched.take().filter(|(goals, _)| goals.len() < 2 * open.len());
        let (goals, cone) = known.unwrap_or_else(|| {
            let goals = open.iter().map(|&goal| &self.goals[goal]);
            let bits = goals.flat_map(|goal| std::iter::once(&goal.bit).chain(&goal.parts));
            let cone = self.aig.cone(&bits.copied().collect::<Vec<Bit>>());
            (open, cone)
        });
        let walk = RandomWalk::new(&cone, &self.aig.inputs, prefix.clone(), length, rng);
        let mut hits = walk.hits.iter().copied();
        let mut is_fruitful = false;
        for &goal in &goals {
            if let Some(hit) = hits.next().flatten().filter(|_| self.outcomes[goal].is_none()) {
                self.outcomes[goal] = Some(GoalOutcome::Reached(walk.stimulus(hit)));
                is_fruitful = true;
            }
            for seen in &mut self.seen[goal] {
                *seen |= hits.next().flatten().is_some();
            }
        }
        self.watched = Some((goals, cone));
        is_fruitful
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

    /// One to each goal that was reached.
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
