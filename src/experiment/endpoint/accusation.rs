//! Turns the findings of `check` into transitions that ngspice can play.

use crate::cdc::Rule;
use crate::experiment::cutout::Excitation;
use crate::logic::Trit;
use crate::netlist::Net;
use crate::proof::{Entry, Problem};

/// Every combination of directions is tried for so many sources of a hazard. Further ones rise.
const MAX_REVERSED: usize = 3;
const SIDES_SHOWN: usize = 12;

/// A pulse that the logic allows on an endpoint.
#[derive(Clone, Debug)]
pub struct Accusation {
    pub rule: Rule,
    pub endpoint: usize,
    /// The values of the sources that matter.
    pub condition: String,
    /// A sentence on what is wrong.
    pub cause: String,
    /// Or why there are none.
    pub excitations: Result<Vec<Excitation>, String>,
}

impl Accusation {
    pub fn is_runt(&self) -> bool {
        false
    }

    /// An M is an edge in either direction.
    pub fn of_hazard(problem: &Problem, entry: &Entry) -> Option<Accusation> {
        let (chip, finding) = (&problem.chip, entry.finding()?);
        let due = finding.due?;
        let ties = problem.premises.promises.ties.iter();
        let mut rest: Vec<bool> = ties.map(|tie| *tie == Some(true)).collect();
        finding.input.iter().for_each(|&(net, trit)| rest[net] = trit == Trit::One);
        let moving: Vec<Net> = finding.sources().collect();
        let excitation = |directions: usize| {
            let mut before = rest.clone();
            for (place, &net) in moving.iter().take(MAX_REVERSED).enumerate() {
                before[net] = directions >> place & 1 == 1;
            }
            Excitation { before, moving: moving.clone(), passing: Vec::new() }
        };
        let condition = finding.condition(SIDES_SHOWN, |net| chip.net_name(net));
        Some(Accusation {
            rule: Rule::Hazard,
            endpoint: entry.endpoint,
            cause: format!(
                "{} must be {due}, and can glitch whenever {condition}",
                entry.name(chip)
            ),
            condition,
            excitations: Ok((0..1 << moving.len().min(MAX_REVERSED)).map(excitation).collect()),
        })
    }
}
