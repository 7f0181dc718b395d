//! Decides whether bits of a sequential graph can ever hold. It knows nothing of chips.
//!
//! Random runs reach the shallow goals, one SAT call refutes those that no state allows, and ABC
//! gets each of the rest on its own cone.

mod abc;
mod aig;
mod one_step;
mod shrink;
mod simulator;
mod walk;

use std::time::{Duration, Instant};

use fastrand::Rng;

use abc::{Abc, Reply};
pub use aig::{Aig, Bit, InputKind};
pub use simulator::{LANES, Simulator, Stimulus};
use walk::Walk;

/// The frames of each random run from reset. The first ones give the shortest traces.
const WALKS: [usize; 3] = [48, 96, 320];
/// The frames of a random run that goes on from where the model checker led.
const SEQUEL: usize = 64;
/// Each goal first gets this long, so that a hard one does not starve the others.
const FIRST_TURN_S: u64 = 1;
const TURN_GROWTH: u64 = 8;

pub struct Goal {
    pub bit: Bit,
    /// Parts of it, of which the solver notes those that it happens to see.
    pub parts: Vec<Bit>,
}

#[derive(Clone)]
pub enum Outcome {
    /// In the last frame of this stimulus.
    Reached(Stimulus),
    Refuted,
    /// Why, and what to do about it.
    Undecided(String),
}

pub struct Answer {
    pub outcome: Outcome,
    /// For each part of the goal, whether some run from reset made it hold.
    pub seen: Vec<bool>,
}

pub struct Solver {
    abc: Option<Abc>,
    /// What is left of the model checker's time.
    time_left: Duration,
    rng: Rng,
}

/// The goals of one call, while they are being decided.
struct Campaign<'a> {
    aig: &'a Aig,
    goals: &'a [Goal],
    outcomes: Vec<Option<Outcome>>,
    seen: Vec<Vec<bool>>,
}

impl Campaign<'_> {
    fn open(&self) -> Vec<usize> {
        (0..self.goals.len()).filter(|&goal| self.outcomes[goal].is_none()).collect()
    }

    fn walk(&mut self, prefix: Stimulus, length: usize, rng: &mut Rng) {
        let open = self.open();
        let watched = |&goal: &usize| {
            let Goal { bit, parts } = &self.goals[goal];
            std::iter::once(*bit).chain(parts.iter().copied())
        };
        let cone = self.aig.cone(&open.iter().flat_map(watched).collect::<Vec<Bit>>());
        let walk = Walk::new(&cone, &self.aig.inputs, prefix, length, rng);
        let mut hits = walk.hits.iter().copied();
        for goal in open {
            let hit = hits.next().flatten();
            self.outcomes[goal] = hit.map(|hit| Outcome::Reached(walk.stimulus(hit)));
            for seen in &mut self.seen[goal] {
                *seen |= hits.next().flatten().is_some();
            }
        }
    }

    fn refute_by_one_step(&mut self) {
        for goal in self.open() {
            if one_step::is_impossible(&self.aig.frame_cone(&[self.goals[goal].bit])) {
                self.outcomes[goal] = Some(Outcome::Refuted);
            }
        }
    }
}

impl Solver {
    pub fn new(time_s: u64) -> Solver {
        Solver { abc: Abc::find(), time_left: Duration::from_secs(time_s), rng: Rng::with_seed(1) }
    }

    pub fn has_model_checker(&self) -> bool {
        self.abc.is_some()
    }

    /// Reaches what random runs can, and refutes what one step from any state can.
    pub fn try_quickly(&mut self, aig: &Aig, goals: &[Goal]) -> Vec<Answer> {
        let campaign = self.begin(aig, goals);
        answers(campaign, "only random runs were tried")
    }

    /// As [`Solver::decide`], but the model checker gets only one short turn at each goal.
    pub fn decide_briefly(&mut self, aig: &Aig, goals: &[Goal]) -> Vec<Answer> {
        self.decide_within(aig, goals, FIRST_TURN_S)
    }

    pub fn decide(&mut self, aig: &Aig, goals: &[Goal]) -> Vec<Answer> {
        self.decide_within(aig, goals, u64::MAX)
    }

    fn decide_within(&mut self, aig: &Aig, goals: &[Goal], longest_turn_s: u64) -> Vec<Answer> {
        let mut campaign = self.begin(aig, goals);
        if self.abc.is_none() {
            let why = "it needs the model checker ABC, which is not on the PATH. \
                Install the package berkeley-abc";
            return answers(campaign, why);
        }
        let mut turn_s = FIRST_TURN_S;
        while turn_s <= longest_turn_s && !self.time_left.is_zero() && !campaign.open().is_empty() {
            for goal in campaign.open() {
                if campaign.outcomes[goal].is_none() && !self.time_left.is_zero() {
                    self.ask_model_checker(&mut campaign, goal, turn_s);
                }
            }
            turn_s = turn_s.saturating_mul(TURN_GROWTH);
        }
        answers(campaign, "the model checker ran out of time. Allow more with --proof-time")
    }

    fn begin<'a>(&mut self, aig: &'a Aig, goals: &'a [Goal]) -> Campaign<'a> {
        let trivial = |goal: &Goal| (goal.bit == Bit::FALSE).then_some(Outcome::Refuted);
        let mut campaign = Campaign {
            aig,
            goals,
            outcomes: goals.iter().map(trivial).collect(),
            seen: goals.iter().map(|goal| vec![false; goal.parts.len()]).collect(),
        };
        for (nth, length) in WALKS.into_iter().enumerate() {
            campaign.walk(Stimulus::new(), length, &mut self.rng);
            if nth == 0 {
                campaign.refute_by_one_step();
            }
        }
        campaign
    }

    fn ask_model_checker(&mut self, campaign: &mut Campaign, goal: usize, turn_s: u64) {
        let Some(abc) = &self.abc else { return };
        let cone = campaign.aig.cone(&[campaign.goals[goal].bit]);
        let limit_s = turn_s.min(self.time_left.as_secs().max(1));
        let started = Instant::now();
        let reply = abc.check(&cone, campaign.aig.inputs.len(), limit_s);
        // On a busy machine, more time passes than ABC was given.
        let spent = started.elapsed().min(Duration::from_secs(limit_s));
        self.time_left = self.time_left.saturating_sub(spent);
        let failed = |cause: String| Some(Outcome::Undecided(format!("ABC failed: {cause}")));
        match reply {
            Ok(Reply::Proved) => campaign.outcomes[goal] = Some(Outcome::Refuted),
            Ok(Reply::Counterexample(stimulus)) if simulator::ends_in_goal(&cone, &stimulus) => {
                campaign.walk(stimulus, SEQUEL, &mut self.rng);
            }
            Ok(Reply::Counterexample(_)) => {
                campaign.outcomes[goal] = failed("its trace does not replay".into());
            }
            Ok(Reply::OutOfTime) => {}
            Err(error) => campaign.outcomes[goal] = failed(error.to_string()),
        }
    }
}

fn answers(campaign: Campaign, why_open: &str) -> Vec<Answer> {
    let answer = |(outcome, seen): (Option<Outcome>, Vec<bool>)| Answer {
        outcome: outcome.unwrap_or_else(|| Outcome::Undecided(why_open.into())),
        seen,
    };
    campaign.outcomes.into_iter().zip(campaign.seen).map(answer).collect()
}

/// A shorter and quieter stimulus that also ends where `goal` holds. `None` if this one does not.
pub fn simplified(aig: &Aig, goal: Bit, stimulus: &Stimulus) -> Option<Stimulus> {
    let cone = aig.cone(&[goal]);
    let simpler = shrink::shrink(&cone, &aig.inputs, stimulus);
    simulator::ends_in_goal(&cone, &simpler).then_some(simpler)
}
