//! Rewrites a netlist until `proof` passes it, and harms nothing else.
//!
//! `protection` says what must stay. `attempt` then works on a `draft` of the logic: `clocks` repairs
//! the endpoints that count edges, `data` hands the others to `search`, and `delays` and `sizing`
//! look after timing. None of them is trusted: `confirm` judges the written text, with `harm` and
//! `sequential`. An endpoint that they find harmed is left out of the next attempt.

mod assemble;
mod attempt;
mod clocks;
mod confirm;
mod data;
mod delays;
mod draft;
mod edges;
mod harm;
mod mapping;
mod model;
mod price;
mod protection;
mod reason;
mod search;
mod sequential;
mod sizing;
mod supplies;
#[cfg(test)]
mod tests;

pub use confirm::{CheckInputs, ConfirmError, Confirmed, Left, RepairFault};
pub use price::{CostlySource, Price};
pub use protection::Keep;
pub use reason::UnrepairedReason;

use crate::cdc::Intent;
use crate::netlist::{InstanceId, Net, Patch, Written};
use crate::proof::HazardSurvey;
use crate::tech::{Stock, Technology};
use attempt::{Attempt, Repairer};
use confirm::{Judge, Judgement};
use mapping::MatchTable;
use model::RepairGoal;
use protection::Protection;
use reason::EndpointReasons;
use sequential::SequentialCheck;

/// After so many attempts that each harmed some endpoint, the last one changes nothing.
const MAX_ATTEMPTS: usize = 5;

pub struct RepairJob<'a> {
    pub case: &'a CheckInputs,
    pub tech: &'a Technology,
    /// The cells that may be added. Finding them takes a while, and a sound netlist needs none.
    pub stock: &'a dyn Fn() -> Vec<Stock>,
    /// The budget of the search.
    pub steps: u64,
    /// The cells with a `keep` attribute.
    pub marked: &'a [InstanceId],
    pub intent: &'a Intent,
    pub proof_time_s: u64,
    pub write: &'a dyn Fn(&Patch) -> Written,
    /// Reads a text as `check` would, or says why it cannot.
    pub read: &'a dyn Fn(&str) -> Result<CheckInputs, String>,
}

pub struct Repair {
    pub patch: Patch,
    pub written: Written,
    pub confirmed: Confirmed,
    /// The nets that the repair takes past a limit on fan-out or load.
    pub overloaded: Vec<Net>,
    pub costly: Option<CostlySource>,
}

/// Repairs what it can without harm.
pub fn repair(job: &RepairJob) -> Result<Repair, ConfirmError> {
    let chip = &job.case.problem.chip;
    let survey: HazardSurvey = job.case.survey();
    let goal = RepairGoal::new(job.case, &survey);
    let CheckInputs { problem, waivers } = job.case;
    let protection =
        Protection::new(problem, job.tech, job.marked, &job.intent.glitch_free_ports(chip));
    let sequential = SequentialCheck::new(problem, waivers, job.intent, job.proof_time_s);
    let judge = Judge {
        before: job.case,
        survey: &survey,
        protection: &protection,
        tech: job.tech,
        sequential,
    };
    let stock = if goal.failing.is_empty() { None } else { Some((job.stock)()) };
    let matches = stock.as_deref().map(MatchTable::new).transpose().map_err(ConfirmError::Input)?;
    let repairer = matches.as_ref().map(|matches| Repairer {
        job,
        goal: &goal,
        protection: &protection,
        matches,
    });
    attempt_until_harmless(job, &goal, &judge, repairer.as_ref())
}

/// Each attempt leaves alone the endpoints that the earlier ones harmed. `repairer` is `None` if
/// nothing fails.
fn attempt_until_harmless(
    job: &RepairJob,
    goal: &RepairGoal,
    judge: &Judge,
    repairer: Option<&Repairer>,
) -> Result<Repair, ConfirmError> {
    let chip = &job.case.problem.chip;
    let mut frozen = EndpointReasons::new();
    if !job.case.problem.constraints.are_complete() {
        for &endpoint in &goal.failing {
            frozen.insert(endpoint, UnrepairedReason::Unsupported);
        }
    }
    for attempts in 1.. {
        let is_idle = goal.failing.iter().all(|endpoint| frozen.contains_key(endpoint));
        let Attempt { patch, mut reasons, overloaded } = match repairer {
            Some(repairer) if !is_idle => repairer.attempt(judge.survey, &frozen),
            _ => Attempt {
                patch: Patch::none(chip),
                reasons: frozen.clone(),
                overloaded: Vec::new(),
            },
        };
        let written = (job.write)(&patch);
        let after = (job.read)(&written.text).map_err(ConfirmError::Unproved)?;
        let harmed = match confirm::confirm(judge, after)? {
            Judgement::Harmless(mut confirmed) => {
                for left in &mut confirmed.left {
                    left.reason = reasons.remove(&left.endpoint);
                }
                let costly = CostlySource::find(chip, judge.survey, &patch);
                return Ok(Repair { patch, written, confirmed: *confirmed, overloaded, costly });
            }
            Judgement::Harmed(harmed) => harmed,
        };
        let first = harmed.values().next().expect("something is harmed").clone();
        if is_idle {
            return Err(ConfirmError::Unproved(format!("in this format, {first}")));
        }
        let is_stuck = attempts == MAX_ATTEMPTS || harmed.keys().all(|it| frozen.contains_key(it));
        frozen.extend(harmed);
        if is_stuck {
            for &endpoint in &goal.failing {
                let reason = reasons.remove(&endpoint).unwrap_or(first.clone());
                frozen.entry(endpoint).or_insert(reason);
            }
        }
    }
    unreachable!("an idle attempt is the last")
}
