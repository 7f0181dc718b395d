//! `sweep`: lays out the grid of conditions.

use clap::Args;

use crate::cli::options::values::{self, ValueList, tidy, whole};
use crate::cli::options::{
    CircuitArgs, EngineArgs, NOMINAL_TEMP_C, OutputArgs, SorterSize, TechArgs, WorkArgs,
    nominal_vdd_v,
};
use crate::cli::outcome::Outcome;
use crate::cli::progress::Bar;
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

#[derive(Debug, Args)]
pub struct SweepArgs {
    /// Supplies in volts: a list, or FROM:TO:STEP [default: 0.1 to 1.1 times nominal]
    #[arg(long, value_parser = values::supplies, allow_hyphen_values = true)]
    pub vdd: Option<ValueList>,
    /// Temperatures in °C: a list, or FROM:TO:STEP [default: -40,27,125]
    #[arg(long, value_parser = values::temperatures, allow_hyphen_values = true)]
    pub temp: Option<ValueList>,
    /// Process corners [default: tt,ss,ff,sf,fs, or the model file's sections]
    #[arg(long, value_delimiter = ',')]
    pub corner: Vec<String>,
    /// Monte Carlo samples of threshold mismatch; conditions then default to the nominal one
    #[arg(long, value_parser = whole::<1, 1_000_000>)]
    pub samples: Option<usize>,
    /// Replay this one sample of --seed, and save its decks
    #[arg(long, conflicts_with = "samples", value_parser = whole::<0, 999_999>)]
    pub sample: Option<usize>,
    /// Pelgrom's mismatch coefficient in mV·µm
    #[arg(long, default_value = "2.5", value_parser = values::pelgrom)]
    pub avt: f64,
    #[command(flatten)]
    pub circuit: CircuitArgs,
    #[command(flatten)]
    pub tech: TechArgs,
    #[command(flatten)]
    pub engine: EngineArgs,
    #[command(flatten)]
    pub work: WorkArgs,
    #[command(flatten)]
    pub output: OutputArgs,
}

impl SweepArgs {
    fn load(&self, corner: Option<&str>) -> Result<Technology, InputError> {
        self.tech.load_for_supply(corner, self.vdd.is_some())
    }

    fn monte_carlo(&self) -> Option<MonteCarlo> {
        let samples = match self.sample {
            Some(sample) => sample..sample + 1,
            None => 0..self.samples?,
        };
        Some(MonteCarlo { samples, coefficient_vm: self.avt * 1e-9, replay: self.sample.is_some() })
    }

    /// The default corner, or the first one asked for if the models have no default.
    fn typical(&self) -> Result<Technology, InputError> {
        match (self.load(None), self.corner.first()) {
            (Err(_), Some(first)) => self.load(Some(first)),
            (loaded, _) => loaded,
        }
    }

    fn corners(&self, typical: &Technology) -> Result<Vec<Technology>, InputError> {
        let takes_all = self.corner.is_empty() && self.monte_carlo().is_none();
        let names = if takes_all { &typical.default_corners } else { &self.corner };
        if names.is_empty() {
            return Ok(vec![typical.clone()]);
        }
        names.iter().map(|name| self.load(Some(name))).collect()
    }

    fn nominal<'a>(&self, typical: &'a Technology) -> Result<Pvt<'a>, InputError> {
        // Without a stated supply, the highest one asked for stands in as nominal.
        let highest_v = self.vdd.as_ref().and_then(|list| list.values.last().copied());
        let vdd_v = typical.nominal_vdd_v.or(highest_v).unwrap_or(nominal_vdd_v(typical));
        self.tech.pvt(typical, vdd_v, NOMINAL_TEMP_C)
    }

    /// One for each subject. Several share a folder, with a folder each inside it.
    fn destinations(&self, subjects: &[Subject]) -> Result<Vec<Destination>, InputError> {
        let mut parts = vec![match (self.sample, self.samples) {
            (Some(sample), _) => format!("sample{sample}"),
            (None, Some(_)) => "mismatch".into(),
            (None, None) => "sweep".into(),
        }];
        if let [only] = subjects {
            parts.push(only.name.clone());
        }
        parts.extend(self.tech.tags());
        let folder = parts.join("-");
        let destination = |subject: &Subject| {
            let part = (subjects.len() > 1).then_some(subject.name.as_str());
            self.output.destination(&folder, part)
        };
        subjects.iter().map(destination).collect()
    }
}

pub fn sweep(args: &SweepArgs) -> Result<Outcome, InputError> {
    let monte_carlo = args.monte_carlo();
    let typical = args.typical()?;
    let techs = args.corners(&typical)?;
    let rows = grid(args, &techs, monte_carlo.as_ref())?;
    let nominal = args.nominal(&typical)?;
    let subjects = args.circuit.subjects(&typical, SorterSize::DEFAULT)?;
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

    let destinations = args.destinations(&subjects)?;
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
    let printed =
        if parts.len() > 1 { Printed::sweeps(verdict, parts) } else { parts.swap_remove(0) };
    Ok(Outcome::report(verdict, printed, &args.output, &bar))
}

/// A row for each corner and temperature, in descending order of supply.
fn grid<'a>(
    args: &SweepArgs,
    techs: &'a [Technology],
    monte_carlo: Option<&MonteCarlo>,
) -> Result<Vec<Vec<Pvt<'a>>>, InputError> {
    let is_nominal = monte_carlo.is_some();
    let shares: &[f64] = if is_nominal { &[1.0] } else { &SUPPLIES };
    let default_temps_c: &[f64] = if is_nominal { &[NOMINAL_TEMP_C] } else { &TEMPERATURES_C };
    let nominal_v = nominal_vdd_v(&techs[0]);
    let default_supplies_v: Vec<f64> = shares.iter().map(|share| tidy(share * nominal_v)).collect();
    let supplies_v = ValueList::given_or(&args.vdd, &default_supplies_v);
    let temps_c = ValueList::given_or(&args.temp, default_temps_c);

    let samples = monte_carlo.map_or(1, |drawn| drawn.samples.len());
    let points = techs.len() * temps_c.len() * supplies_v.len() * samples;
    if points > MAX_POINTS {
        return Err(InputError::new(
            format!("{points} points exceed the limit of {MAX_POINTS}"),
            "ask for fewer conditions or --samples",
        ));
    }
    let mut rows = Vec::new();
    for tech in techs {
        for &temp_c in &temps_c {
            let row = supplies_v.iter().rev().map(|&vdd_v| args.tech.pvt(tech, vdd_v, temp_c));
            rows.push(row.collect::<Result<_, _>>()?);
        }
    }
    Ok(rows)
}
