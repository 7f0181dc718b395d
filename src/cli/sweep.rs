//! The `sweep` command: lays out the grid of conditions.

use super::Outcome;
use super::args::SweepArgs;
use super::commands::DEFAULT_SHAPE;
use super::progress::Bar;
use super::setup::{NOMINAL_TEMP_C, nominal_vdd_v};
use super::values::tidy;
use crate::experiment::evidence::Verdict;
use crate::experiment::pvt::Pvt;
use crate::experiment::subject::Subject;
use crate::experiment::sweep::{MonteCarlo, SweepCampaign};
use crate::input::InputError;
use crate::report::{self, Destination, Printed};
use crate::tech::Technology;

/// Shares of the nominal supply: closer together below threshold, where containment ends.
const SUPPLIES: [f64; 8] = [0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1.0, 1.1];
/// The industrial range, and room temperature.
const TEMPERATURES_C: [f64; 3] = [-40.0, NOMINAL_TEMP_C, 125.0];
/// Conditions times samples. Each point is kept in memory for the report.
const MAX_POINTS: usize = 1_000_000;

pub fn sweep(args: &SweepArgs) -> Result<Outcome, InputError> {
    let samples =
        args.sample.map(|sample| sample..sample + 1).or(args.samples.map(|count| 0..count));
    let monte_carlo = samples.map(|samples| MonteCarlo {
        samples,
        coefficient_vm: args.avt * 1e-9,
        replay: args.sample.is_some(),
    });
    let typical = args
        .load(None)
        .or_else(|error| args.corner.first().map_or(Err(error), |first| args.load(Some(first))))?;
    let names = if args.corner.is_empty() && monte_carlo.is_none() {
        &typical.default_corners
    } else {
        &args.corner
    };
    let mut techs: Vec<Technology> =
        names.iter().map(|name| args.load(Some(name))).collect::<Result<_, _>>()?;
    techs.extend(names.is_empty().then(|| typical.clone()));
    let rows = grid(args, &techs, monte_carlo.as_ref())?;
    // Without a stated supply, the highest one asked for stands in as nominal.
    let vdd_v = typical
        .nominal_vdd_v
        .or(args.vdd.as_ref().map(|_| rows[0][0].conditions.vdd_v))
        .unwrap_or(nominal_vdd_v(&typical));
    let nominal = args.tech.pvt(&typical, vdd_v, NOMINAL_TEMP_C)?;
    let subjects = args.circuit.subjects(&typical, DEFAULT_SHAPE)?;
    let plan = |subject| {
        SweepCampaign::new(
            subject,
            nominal,
            rows.clone(),
            monte_carlo.clone(),
            args.work.effort,
            args.engine.seed,
        )
    };
    let campaigns: Vec<SweepCampaign> = subjects.iter().map(plan).collect::<Result<_, _>>()?;
    if args.work.dry_run {
        let total = |fo4| campaigns.iter().map(|campaign| campaign.estimate(fo4)).sum();
        let notes = nominal.assumptions(subjects.iter().flat_map(|it| &it.circuit.netlist.kinds));
        return Ok(Outcome::dry_run(total, nominal, notes, &args.engine, &args.output));
    }
    let several = subjects.len() > 1;
    let kind = args
        .sample
        .map(|sample| format!("sample{sample}"))
        .unwrap_or(if monte_carlo.is_some() { "mismatch" } else { "sweep" }.into());
    let name = [kind]
        .into_iter()
        .chain((!several).then(|| subjects[0].name.clone()))
        .chain(args.tech.tags())
        .collect::<Vec<String>>()
        .join("-");
    let place = |subject: &Subject| {
        args.output.destination(&name, several.then_some(subject.name.as_str()))
    };
    let destinations: Vec<Destination> = subjects.iter().map(place).collect::<Result<_, _>>()?;
    let bar = Bar::new();
    let engine = args.engine.start(&bar)?;
    let mut verdict = Verdict::Contained;
    let mut parts = Vec::new();
    for (campaign, destination) in campaigns.iter().zip(&destinations) {
        bar.title(&campaign.subject.name);
        let sweep = campaign.run(&engine);
        verdict = verdict.max(sweep.verdict());
        parts.push(report::sweep(&sweep, destination)?);
    }
    Ok(Outcome::report(
        verdict,
        if several { Printed::sweeps(verdict, parts) } else { parts.swap_remove(0) },
        &args.output,
        &bar,
    ))
}

/// A row for each corner and temperature, in descending order of supply.
fn grid<'a>(
    args: &SweepArgs,
    techs: &'a [Technology],
    monte_carlo: Option<&MonteCarlo>,
) -> Result<Vec<Vec<Pvt<'a>>>, InputError> {
    let (shares, temps_c): (&[f64], &[f64]) = if monte_carlo.is_some() {
        (&[1.0], &[NOMINAL_TEMP_C])
    } else {
        (&SUPPLIES, &TEMPERATURES_C)
    };
    let scaled = || -> Vec<f64> {
        shares.iter().map(|share| tidy(share * nominal_vdd_v(&techs[0]))).collect()
    };
    let supplies_v = args.vdd.as_ref().map_or_else(scaled, |list| list.0.clone());
    let temps_c = args.temp.as_ref().map_or(temps_c, |list| &list.0);
    let points = techs.len()
        * temps_c.len()
        * supplies_v.len()
        * monte_carlo.map_or(1, |drawn| drawn.samples.len());
    if points > MAX_POINTS {
        return Err(InputError::new(
            format!("{points} points exceed the limit of {MAX_POINTS}"),
            "ask for fewer conditions or --samples",
        ));
    }
    let row = |(tech, temp_c): (&'a Technology, f64)| {
        supplies_v.iter().rev().map(|&vdd_v| args.tech.pvt(tech, vdd_v, temp_c)).collect()
    };
    techs
        .iter()
        .flat_map(|tech| temps_c.iter().map(move |&temp_c| (tech, temp_c)))
        .map(row)
        .collect()
}
