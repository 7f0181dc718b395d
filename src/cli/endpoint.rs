//! `run --endpoint`, where `check` has a finding on the endpoint.

use super::Outcome;
use super::args::RunArgs;
use super::progress::Bar;
use crate::experiment::cutout::wiring::Wiring;
use crate::experiment::endpoint::ReplayPlan;
use crate::experiment::endpoint::accusation::Accusation;
use crate::experiment::evidence::{Evidence, Layer};
use crate::experiment::flip_flop::mtbf::side_by_side;
use crate::experiment::pvt::Pvt;
use crate::experiment::run::Plan;
use crate::input::InputError;
use crate::netlist::{Parasitics, some_of};
use crate::proof::Problem;
use crate::report;
use crate::tech::Technology;

/// Each takes some seconds.
const MAX_PLAYED: usize = 8;

/// The findings on the chosen endpoints of a chip.
pub struct Accused {
    problem: Problem,
    parasitics: Option<Parasitics>,
    accusations: Vec<Accusation>,
    notes: Vec<String>,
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
        let survey = problem.survey(Vec::new(), |_| {});
        let hazards = survey.entries.iter().filter_map(|it| Accusation::of_hazard(&problem, it));
        let mut accusations: Vec<Accusation> = hazards.collect();
        let mut notes = problem.notes();
        if accusations.len() > MAX_PLAYED {
            let left = accusations.split_off(MAX_PLAYED);
            let names = some_of(left.iter().map(|it| &problem.chip.endpoints[it.endpoint].name));
            notes.push(format!("These have findings too, which were not played: {names}."));
        }
        Ok(Some(Accused { problem, parasitics, accusations, notes }))
    }

    pub fn is_guilty(&self) -> bool {
        !self.accusations.is_empty()
    }

    /// For a run on the logic alone.
    pub fn unused_wires(&self) -> Option<String> {
        let label = &self.parasitics.as_ref()?.label;
        Some(format!("{label} was not used: there is no finding to play with the chip's wires."))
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
    ideal: Option<Plan>,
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
    let replays = plan.run(&engine, &accused.accusations);
    let mut ideal = ideal.map(|plan| plan.run(&engine, &|_| {}));
    let mut evidence = Evidence::default();
    evidence.note(accused.notes.clone());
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
    let printed = report::endpoint(&name, &replays, ideal.as_ref(), &evidence, &destination)?;
    Ok(Outcome::report(evidence.verdict(), printed, &args.output, &bar))
}
