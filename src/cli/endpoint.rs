//! `run --endpoint`, where `check` has a finding on the endpoint.

use std::collections::BTreeSet;

use super::Outcome;
use super::args::RunArgs;
use super::progress::Bar;
use crate::cdc::{self, Rule};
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

/// Each takes some seconds.
const MAX_PLAYED: usize = 8;

/// The findings on the chosen endpoints of a chip.
pub struct Accused {
    problem: Problem,
    parasitics: Option<Parasitics>,
    pulse_findings: Vec<PulseFinding>,
    /// All of them, and those on findings that have no transition or no room.
    notes: Notes,
    unplayed: Notes,
    /// The endpoints on which a pulse was neither reached nor ruled out.
    undecided: BTreeSet<String>,
}

/// Keeps the first finding of each rule on each endpoint, or at exhaustive effort all, as far as there
/// is room. Returns the others.
fn set_aside(pulse_findings: &mut Vec<PulseFinding>, effort: Effort) -> Vec<PulseFinding> {
    let mut kinds = BTreeSet::new();
    let is_kept =
        |it: &PulseFinding| effort == Effort::Exhaustive || kinds.insert((it.rule, it.endpoint));
    let (mut kept, mut left): (Vec<_>, Vec<_>) =
        std::mem::take(pulse_findings).into_iter().partition(is_kept);
    left.extend(kept.split_off(kept.len().min(MAX_PLAYED)));
    *pulse_findings = kept;
    left
}

impl Accused {
    /// `None` without `--endpoint`.
    pub fn find(args: &RunArgs, tech: &Technology) -> Result<Option<Accused>, InputError> {
        if args.circuit.endpoint.is_empty() {
            return Ok(None);
        }
        let problem = args.circuit.problem(tech, &args.circuit.netlist)?;
        let read = |path: &std::path::PathBuf| Parasitics::read(path, &problem.chip);
        let parasitics = args.spef.as_ref().map(read).transpose()?;
        let options = cdc::Options {
            rules: [Rule::Glitch, Rule::Runt, Rule::Reset].into(),
            endpoints: problem.chosen.clone(),
            ..args.intent.options(&problem.chip)
        };
        let analysis = cdc::analyse(&problem.chip, &problem.constraints, &options)?;
        let mut pulse_findings = pulse_findings(&problem, &analysis);
        let mut notes = problem.constraints.notes.clone();
        notes.append(&problem.chip.notes);
        notes.append(&analysis.notes);
        let name = |endpoint: usize| &problem.chip.endpoints[endpoint].name;
        let hazards = pulse_findings.iter().filter(|it| it.rule == Rule::Hazard);
        notes.list(
            "The hazards of these are played from any state; from reset, `check` finds no pulse on them",
            hazards.map(|it| it.endpoint).filter(|it| !analysis.may_pulse.contains(it)).map(name),
            "",
        );
        let unplayable =
            analysis.findings.iter().filter(|it| !it.trace().is_some_and(|it| it.has_pulse));
        let mut unplayed = Notes::default();
        unplayed.list(
            "`check` has findings on these that are undecided or no pulse, which were not played",
            unplayable.map(|finding| name(finding.endpoints[0])).collect::<BTreeSet<_>>(),
            "",
        );
        let left = set_aside(&mut pulse_findings, args.work.effort);
        let text = "These were not played; --effort exhaustive plays every finding of an endpoint, for a few endpoints";
        unplayed.list(text, left.iter().map(|it| &it.cause), "");
        notes.append(&unplayed);
        let open = analysis.findings.iter().filter(|finding| finding.trace().is_none());
        let undecided = open.map(|finding| name(finding.endpoints[0]).clone()).collect();
        Ok(Some(Accused { problem, parasitics, pulse_findings, notes, unplayed, undecided }))
    }

    pub fn is_guilty(&self) -> bool {
        !self.pulse_findings.is_empty()
    }

    /// A run on the logic alone cannot clear a pulse that may be there.
    pub fn doubt(&self) -> Option<Doubt> {
        let names = some_of(&self.undecided);
        let cause =
            format!("a pulse on {names} is neither reached nor ruled out; allow more --proof-time");
        (!self.undecided.is_empty()).then(|| Doubt::new(cause))
    }

    /// What a run on the logic alone leaves out.
    pub fn omissions(&self) -> Vec<String> {
        let unused = self.parasitics.iter().map(|Parasitics { label, .. }| {
            format!("{label} was not used: there is no pulse to play with the chip's wires.")
        });
        let scope = "This verdict is on glitches alone. Whether a crossing is synchronised is for `check` to say.";
        let scope = self.problem.chip.is_cut().then(|| scope.to_string());
        unused.chain(self.unplayed.sentences()).chain(scope).collect()
    }
}

/// Without `--corner`, they are all that the models have.
fn corners(args: &RunArgs, first: &Technology) -> Result<Vec<Technology>, InputError> {
    let others = first.default_corners.iter().filter(|name| **name != first.corner_label);
    let others = others.filter(|_| args.setting.corner.is_none());
    let load = |name: &String| args.setting.tech.load(Some(name));
    let mut techs = vec![Ok(first.clone())];
    techs.extend(side_by_side(others, args.setting.engine.workers(), load));
    techs.into_iter().map(|tech| Ok(tech?.laid_out())).collect()
}

/// `ideal` is the run on the logic alone, whose figures and files a report keeps.
pub fn run(
    args: &RunArgs,
    first: Pvt,
    accused: &Accused,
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
    let wiring = Wiring::new(&accused.problem.chip, accused.parasitics.as_ref());
    let plan = ReplayPlan { wiring: &wiring, corners: &corners, effort: args.work.effort };
    let replays = plan.run(&engine, &accused.pulse_findings);
    let mut ideal = ideal.map(|plan| plan.run(&engine, &|_| {}));
    let mut evidence = Evidence::default();
    evidence.note(accused.notes.sentences());
    evidence.merge(replays.evidence.clone());
    if let Some(run) = &mut ideal {
        let mut own = std::mem::take(&mut run.evidence);
        if replays.replays.is_empty() {
            // Ideal sources are then the best that there is.
            evidence
                .witnesses
                .retain(|it| own.witnesses.iter().all(|own| own.subject != it.subject));
        } else {
            own.witnesses.retain(|witness| witness.layer == Layer::Cell);
            own.notes.clear();
        }
        evidence.merge(own);
    }
    let ideal = ideal.as_ref();
    let routine = accused.notes.routine_sentences();
    let printed = report::endpoint(&name, &replays, ideal, &evidence, &routine, &destination)?;
    Ok(Outcome::report(evidence.verdict(), printed, &args.output, &bar))
}
