//! Turns the findings of `check` into transitions that ngspice can simulate.

use std::collections::BTreeSet;

use crate::cdc::{CdcAnalysis, CdcFinding, ResetTrace, Rule};
use crate::experiment::cutout::Excitation;
use crate::logic::Trit;
use crate::netlist::{Chip, Net};
use crate::proof::{EndpointResult, Problem};

/// Every combination of directions is tried for so many sources of a hazard. Further ones rise.
const MAX_REVERSED: usize = 3;
const SIDES_SHOWN: usize = 12;

/// A pulse that the logic allows on an endpoint.
#[derive(Clone, Debug)]
pub struct PulseFinding {
    pub rule: Rule,
    pub endpoint: usize,
    /// The values of the sources that matter.
    pub condition: String,
    /// A sentence on what is wrong.
    pub cause: String,
    pub excitations: Vec<Excitation>,
    /// The step of a trace in the other direction. The logic cannot tell which of the two the
    /// delays favour, but only the trace's is known to be reachable.
    pub reversed: Option<Excitation>,
}

/// Everything that changes in the step of the pulse.
fn critical_step(chip: &Chip, trace: &ResetTrace) -> Excitation {
    let [before, after] = [trace.critical - 1, trace.critical].map(|it| &trace.steps[it].values);
    let sources = || Net::first(chip.sources.len());
    let changed = sources().filter(|net| before[net.index()] != after[net.index()]);
    let mut moving: Vec<Net> = changed.collect();
    moving.sort_by_key(|net| !trace.moving.contains(net));
    let before = sources().map(|net| before[net.index()]).collect();
    let mut excitation = Excitation { is_step: true, ..Excitation::of(before, moving) };
    // A latch passes on what changes before it, which may come from another latch.
    loop {
        let during = excitation.phases(chip).during;
        let changing = chip.endpoints.iter().filter(|endpoint| during[endpoint.net] == Trit::M);
        let latches = changing.filter_map(|endpoint| endpoint.instance);
        let latches = latches.filter(|&latch| chip.instances[latch].master.is_latch);
        let mut outputs: Vec<Net> = latches.flat_map(|latch| chip.sources_of(latch)).collect();
        outputs.retain(|net| !excitation.passing.contains(net));
        if outputs.is_empty() {
            return excitation;
        }
        excitation.passing.extend(outputs);
    }
}

/// The pulses that `check` finds on the chosen endpoints: first one for each cause, and last the
/// hazards.
pub fn pulse_findings(problem: &Problem, analysis: &CdcAnalysis) -> Vec<PulseFinding> {
    let mut all = Vec::new();
    let mut further = Vec::new();
    for finding in &analysis.findings {
        let Some(trace) = finding.trace().filter(|trace| trace.has_pulse) else { continue };
        let excitation = critical_step(&problem.chip, trace);
        let chosen = finding.endpoints.iter().filter(|it| problem.chosen.contains(it));
        let mut each =
            chosen.map(|&it| PulseFinding::of_trace(&problem.chip, finding, it, &excitation));
        all.extend(each.next());
        further.extend(each);
    }
    all.extend(further);
    // One step can be the trace of several causes.
    let mut steps = BTreeSet::new();
    all.retain(|PulseFinding { endpoint, excitations, .. }| {
        let Excitation { before, moving, .. } = &excitations[0];
        steps.insert((*endpoint, before.clone(), BTreeSet::from_iter(moving.clone())))
    });
    let survey = problem.survey(Vec::new(), |_| {});
    all.extend(survey.entries.iter().filter_map(|entry| PulseFinding::of_hazard(problem, entry)));
    all
}

impl PulseFinding {
    fn of_trace(
        chip: &Chip,
        finding: &CdcFinding,
        endpoint: usize,
        step: &Excitation,
    ) -> PulseFinding {
        let condition = format!("a change of {}", finding.sources.join(", "));
        let fault = if finding.rule == Rule::Runt { "get a runt pulse" } else { "glitch" };
        PulseFinding {
            rule: finding.rule,
            endpoint,
            cause: format!("{} can {fault} on {condition}", chip.endpoints[endpoint].name),
            condition,
            excitations: vec![step.clone()],
            reversed: if finding.rule == Rule::Runt { None } else { Some(step.reversed()) },
        }
    }

    pub fn is_runt(&self) -> bool {
        self.rule == Rule::Runt
    }

    /// An M is an edge in either direction.
    fn of_hazard(problem: &Problem, entry: &EndpointResult) -> Option<PulseFinding> {
        let chip = &problem.chip;
        let finding = entry.finding()?;
        let due = finding.due?;
        let ties = problem.setup.assumptions.ties.iter();
        let mut rest: Vec<bool> = ties.map(|tie| *tie == Some(true)).collect();
        for &(net, trit) in &finding.input {
            rest[net] = trit == Trit::One;
        }
        let moving: Vec<Net> = finding.sources().collect();
        let excitation = |directions: usize| {
            let mut before = rest.clone();
            for (place, &net) in moving.iter().take(MAX_REVERSED).enumerate() {
                before[net] = directions >> place & 1 == 1;
            }
            Excitation::of(before, moving.clone())
        };
        let condition = finding.condition(SIDES_SHOWN, |net| chip.net_name(net));
        Some(PulseFinding {
            rule: Rule::Hazard,
            endpoint: entry.endpoint,
            cause: format!(
                "{} must be {due}, and can glitch whenever {condition}",
                entry.name(chip)
            ),
            condition,
            excitations: (0..1 << moving.len().min(MAX_REVERSED)).map(excitation).collect(),
            reversed: None,
        })
    }
}
