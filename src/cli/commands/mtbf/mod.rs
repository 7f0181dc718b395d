//! `mtbf`: how fast a flip-flop resolves, and how often a synchroniser fails.

mod chip;

use std::path::PathBuf;

use clap::Args;

use crate::cli::options::values::{self, ValueList, whole};
use crate::cli::options::{
    CircuitArgs, EngineArgs, IntentArgs, NOMINAL_TEMP_C, OutputArgs, TechArgs, flow, nominal_vdd_v,
};
use crate::cli::outcome::Outcome;
use crate::cli::progress::Bar;
use crate::experiment::flip_flop::mtbf::{
    FlipFlopAtPvt, MAX_DEPTH, MAX_STAGES, MtbfSurvey, Request,
};
use crate::input::InputError;
use crate::report;
use crate::tech::Technology;

/// Each takes some seconds, and keeps its decks until the report.
const MAX_CONDITIONS: usize = 500;

/// The options of a circuit that mean nothing to `mtbf`.
const FOR_LOGIC: [&str; 9] =
    ["design", "bits", "channels", "network", "prefix", "spec", "max_m", "code", "endpoint"];

fn without_logic_options(option: clap::Arg) -> clap::Arg {
    if FOR_LOGIC.contains(&option.get_id().as_str()) { option.hide(true) } else { option }
}

#[derive(Debug, Args)]
#[command(mut_args = without_logic_options)]
pub struct MtbfArgs {
    /// Results of a flow, as for `check`: take every synchroniser of that chip
    #[arg(value_name = "DIR", group = "netlist")]
    pub results: Option<PathBuf>,
    /// The netlist's extracted wiring, gzipped or not
    #[arg(long, requires = "netlist", value_name = "FILE")]
    pub spef: Option<PathBuf>,
    /// Exit with status 1 if the chip's MTBF is less, such as 1000y, 30d or 1e9s
    #[arg(long, requires = "netlist", value_name = "TIME", value_parser = values::log_duration)]
    pub min_mtbf: Option<f64>,
    /// Known findings of `check`, which --min-mtbf then accepts
    #[arg(long, requires = "netlist", value_name = "FILE")]
    pub waivers: Option<PathBuf>,
    /// The flip-flop; in a netlist, for registers that have no transistors [default: the smallest of the library]
    #[arg(long, value_name = "NAME")]
    pub cell: Option<String>,
    /// Clock frequency, such as 800MHz or 2e9 [default: from the SDC file, else 1GHz, or less for a slow flip-flop]
    #[arg(long, value_parser = values::frequency, allow_hyphen_values = true, value_name = "HZ")]
    pub clock: Option<f64>,
    /// Changes of the data in a second [default: a tenth of the clock; in a netlist, the source's clock]
    #[arg(long, value_parser = values::frequency, allow_hyphen_values = true, value_name = "HZ")]
    pub data_rate: Option<f64>,
    /// Flip-flops in the synchroniser
    #[arg(long, default_value = "2", conflicts_with = "netlist", value_parser = whole::<1, MAX_STAGES>)]
    pub stages: usize,
    /// Try offsets down to 10^-DEPTH fan-out-of-four delays, until the fit is straight
    #[arg(long, default_value_t = MAX_DEPTH, value_parser = whole::<4, MAX_DEPTH>)]
    pub depth: usize,
    /// Supplies in volts: a list, or FROM:TO:STEP [default: nominal; for a netlist, a tenth less]
    #[arg(long, value_parser = values::supplies, allow_hyphen_values = true)]
    pub vdd: Option<ValueList>,
    /// Temperatures in °C: a list, or FROM:TO:STEP [default: 27; for a netlist, the worse of -40 and 125]
    #[arg(long, value_parser = values::temperatures, allow_hyphen_values = true)]
    pub temp: Option<ValueList>,
    /// Process corners: of tt, ss, ff, sf, fs, or of the model file's sections [default: typical; for a netlist, the slowest]
    #[arg(long, value_delimiter = ',')]
    pub corner: Vec<String>,
    #[command(flatten)]
    pub circuit: CircuitArgs,
    #[command(flatten)]
    pub intent: IntentArgs,
    #[command(flatten)]
    pub tech: TechArgs,
    #[command(flatten)]
    pub engine: EngineArgs,
    #[command(flatten)]
    pub output: OutputArgs,
}

impl MtbfArgs {
    pub fn with_flow(mut self) -> Result<MtbfArgs, InputError> {
        if let Some(folder) = &self.results {
            flow::complete(folder, &mut self.circuit, &mut self.tech, Some(&mut self.spef))?;
        }
        Ok(self)
    }

    /// With the conditions that were given, so that others get other folders.
    fn folder(&self, subject: &str) -> String {
        let mut parts = vec!["mtbf".into(), subject.into()];
        parts.extend(self.tech.tags());
        parts.extend(self.corner.iter().cloned());
        parts.extend(self.vdd.as_ref().map(|list| list.tag("V")));
        parts.extend(self.temp.as_ref().map(|list| list.tag("C")));
        parts.join("-")
    }

    fn load(&self, corner: Option<&str>) -> Result<Technology, InputError> {
        self.tech.load_for_supply(corner, self.vdd.is_some())
    }

    fn check_options(&self) -> Result<(), InputError> {
        let length = |list: &Option<ValueList>| list.as_ref().map_or(1, |list| list.values.len());
        let count = self.corner.len().max(1) * length(&self.vdd) * length(&self.temp);
        if count > MAX_CONDITIONS {
            return Err(InputError::new(
                format!("{count} conditions exceed the limit of {MAX_CONDITIONS}"),
                "give fewer values to --vdd, --temp or --corner",
            ));
        }
        if self.circuit.has_logic_options() {
            let cause = "`mtbf` takes a flip-flop or a whole netlist, and no other choice of logic";
            return Err(InputError::new(cause, "keep to the options of `mcspice mtbf --help`"));
        }
        Ok(())
    }
}

pub fn mtbf(args: &MtbfArgs) -> Result<Outcome, InputError> {
    args.check_options()?;
    if args.circuit.netlist.is_empty() { of_flip_flop(args) } else { chip::mtbf(args) }
}

fn of_flip_flop(args: &MtbfArgs) -> Result<Outcome, InputError> {
    let techs: Vec<Technology> = if args.corner.is_empty() {
        vec![args.load(None)?]
    } else {
        args.corner.iter().map(|name| args.load(Some(name))).collect::<Result<_, _>>()?
    };
    let mut subjects = Vec::new();
    for tech in &techs {
        let flip_flop = tech.library.flip_flop(args.cell.as_deref())?;
        for temp_c in ValueList::given_or(&args.temp, &[NOMINAL_TEMP_C]) {
            for vdd_v in ValueList::given_or(&args.vdd, &[nominal_vdd_v(tech)]) {
                let pvt = args.tech.pvt(tech, vdd_v, temp_c)?;
                subjects.push(FlipFlopAtPvt { pvt, flip_flop });
            }
        }
    }
    let cell = &subjects[0].flip_flop.cell.name;
    let destination = args.output.destination(&args.folder(cell), None)?;
    let bar = Bar::new();
    let engine = args.engine.start(&bar)?;
    bar.title(cell);
    let request = Request {
        clock_hz: args.clock,
        data_hz: args.data_rate,
        stages: args.stages,
        max_depth: args.depth,
    };
    let survey = MtbfSurvey::run(&engine, &subjects, request, args.engine.workers());
    let printed = report::mtbf(&survey, &destination)?;
    Ok(Outcome::report(survey.evidence.verdict(), printed, &args.output, &bar))
}
