//! `run --endpoint`, where `check` has a finding on the endpoint.

use std::collections::BTreeSet;

use super::RunArgs;
use crate::cdc::{self, CdcAnalysis, CdcFinding, Rule};
use crate::cli::outcome::Outcome;
use crate::cli::progress::Bar;
use crate::experiment::Effort;
use crate::experiment::cutout::wiring::Wiring;
use crate::experiment::endpoint::ReplayPlan;
use crate::experiment::endpoint::finding::{PulseFinding, pulse_findings};
use crate::experiment::evidence::{Doubt, Evidence, Layer};
use crate::experiment::flip_flop::mtbf::side_by_side;
use crate::experiment::pvt::Pvt;
use crate::experiment::run::RunPlan;
use crate::input::InputError;
use crate::netlist::{Notes, Parasitics, some_of};
use crate::proof::Problem;
use crate::report;
use crate::tech::Technology;

/// The most findings that one command simulates. Each takes some seconds.
const MAX_SIMULATED: usize = 8;

/// The findings on the chosen endpoints of a chip.
pub struct EndpointFindings {
    problem: Problem,
    parasitics: Option<Parasitics>,
    /// Those that are to be simulated.
    pulses: Vec<PulseFinding>,
    /// All notes, with those of `left_out`.
    notes: Notes,
    /// The notes on findings that are not simulated.
    left_out: Notes,
    /// The endpoints on which a pulse was neither reached nor ruled out.
    undecided: BTreeSet<String>,
}

/// Keeps the first finding of each rule on each endpoint, or at exhaustive effort all, as far as
/// there is room. Returns the others.
fn set_aside(pulses: &mut Vec<PulseFinding>, effort: Effort) -> Vec<PulseFinding> {
    let mut seen = BTreeSet::new();
    let mut others = Vec::new();
    for pulse in std::mem::take(pulses) {
        let is_first = seen.insert((pulse.rule, pulse.endpoint));
        if is_first || effort == Effort::Exhaustive {
            pulses.push(pulse);
        } else {
            others.push(pulse);
        }
    }
    others.extend(pulses.split_off(pulses.len().min(MAX_SIMULATED)));
    others
}

fn analyse(args: &RunArgs, problem: &Problem) -> Result<CdcAnalysis, InputError> {
    let options = cdc::Options {
        rules: [Rule::Glitch, Rule::Runt, Rule::Reset].into(),
        endpoints: problem.chosen.clone(),
        ..args.intent.options(&problem.chip)
    };
    cdc::analyse(&problem.chip, &problem.constraints, &options)
}

impl EndpointFindings {
    /// `None` without `--endpoint`.
    pub fn find(args: &RunArgs, tech: &Technology) -> Result<Option<EndpointFindings>, InputError> {
        if args.circuit.endpoint.is_empty() {
            return Ok(None);
        }
        let problem = args.circuit.problem(tech)?;
        let chip = &problem.chip;
        let parasitics = args.spef.as_ref().map(|path| Parasitics::read(path, chip)).transpose()?;
        let analysis = analyse(args, &problem)?;
        let mut pulses = pulse_findings(&problem, &analysis);
        let name = |endpoint: usize| chip.endpoints[endpoint].name.clone();
        let first_endpoint = |finding: &CdcFinding| name(finding.endpoints[0]);

        let mut notes = problem.constraints.notes.clone();
        notes.append(&chip.notes);
        notes.append(&analysis.notes);
        let hazards = pulses.iter().filter(|pulse| pulse.rule == Rule::Hazard);
        let unreachable = hazards.filter(|hazard| !analysis.may_pulse.contains(&hazard.endpoint));
        notes.list(
            "From reset, `check` finds no pulse on these endpoints, so their static hazards are \
             simulated from any state",
            unreachable.map(|hazard| name(hazard.endpoint)),
            "",
        );

        let mut left_out = Notes::default();
        let has_pulse = |finding: &CdcFinding| finding.trace().is_some_and(|trace| trace.has_pulse);
        let without_pulse = analysis.findings.iter().filter(|finding| !has_pulse(finding));
        left_out.list(
            "These endpoints have findings that were not simulated, because they are undecided \
             or are not pulses",
            without_pulse.map(first_endpoint).collect::<BTreeSet<String>>(),
            "",
        );
        let others = set_aside(&mut pulses, args.work.effort);
        left_out.list(
            "These findings were not simulated",
            others.iter().map(|pulse| &pulse.cause),
            "For all findings of an endpoint, choose fewer endpoints and add --effort exhaustive.",
        );
        notes.append(&left_out);

        let open = analysis.findings.iter().filter(|finding| finding.trace().is_none());
        let undecided = open.map(first_endpoint).collect();
        Ok(Some(EndpointFindings { problem, parasitics, pulses, notes, left_out, undecided }))
    }

    pub fn has_pulses(&self) -> bool {
        !self.pulses.is_empty()
    }

    /// A run on the logic alone cannot clear a pulse that may be there.
    pub fn doubt(&self) -> Option<Doubt> {
        if self.undecided.is_empty() {
            return None;
        }
        let names = some_of(&self.undecided);
        Some(Doubt::new(format!(
            "a pulse on {names} is neither reached nor ruled out; allow more --proof-time"
        )))
    }

    /// What a run on the logic alone leaves out.
    pub fn omissions(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some(Parasitics { label, .. }) = &self.parasitics {
            notes.push(format!(
                "{label} was not used: there is no pulse to simulate with the chip's wires."
            ));
        }
        notes.extend(self.left_out.sentences());
        if self.problem.chip.is_cut() {
            let scope = "This verdict is on glitches alone. Whether a crossing is synchronised \
                is for `check` to say.";
            notes.push(scope.into());
        }
        notes
    }
}

/// Without `--corner`, they are all that the models have.
fn corners(args: &RunArgs, first: &Technology) -> Result<Vec<Technology>, InputError> {
    let mut techs = vec![Ok(first.clone())];
    if args.setting.corner.is_none() {
        let others = first.default_corners.iter().filter(|name| **name != first.corner_label);
        let load = |name: &String| args.setting.tech.load(Some(name));
        techs.extend(side_by_side(others, args.setting.engine.workers(), load));
    }
    techs.into_iter().map(|tech| Ok(tech?.laid_out())).collect()
}

/// `ideal` is the run on the logic alone, whose figures and files a report keeps.
pub fn run(
    args: &RunArgs,
    first: Pvt,
    findings: &EndpointFindings,
    ideal: Option<RunPlan>,
) -> Result<Outcome, InputError> {
    let techs = corners(args, first.tech)?;
    let corners: Vec<Pvt> = techs.iter().map(|tech| Pvt { tech, ..first }).collect();
    let name = args.circuit.endpoint_name();
    let destination =
        args.output.destination(&args.setting.folder(&name, args.work.effort), None)?;
    let bar = Bar::new();
    let engine = args.setting.engine.start(&bar)?;
    bar.title(&name);
    let wiring = Wiring::new(&findings.problem.chip, findings.parasitics.as_ref());
    let plan = ReplayPlan { wiring: &wiring, corners: &corners, effort: args.work.effort };
    let replays = plan.run(&engine, &findings.pulses);
    let mut ideal = ideal.map(|plan| plan.run(&engine, &|_| {}));
    let mut evidence = Evidence::default();
    evidence.note(findings.notes.sentences());
    evidence.merge(replays.evidence.clone());
    if let Some(run) = &mut ideal {
        let mut own = std::mem::take(&mut run.evidence);
        if replays.replays.is_empty() {
            // Ideal sources are then the best that there is.
            let is_shown = |subject: &String| own.witnesses.iter().any(|it| it.subject == *subject);
            evidence.witnesses.retain(|witness| !is_shown(&witness.subject));
        } else {
            own.witnesses.retain(|witness| witness.layer == Layer::Cell);
            own.notes.clear();
        }
        evidence.merge(own);
    }
    let ideal = ideal.as_ref();
    let routine = findings.notes.routine_sentences();
    let printed = report::endpoint(&name, &replays, ideal, &evidence, &routine, &destination)?;
    Ok(Outcome::report(evidence.verdict(), printed, &args.output, &bar))
}
