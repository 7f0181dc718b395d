//! `mtbf --netlist`: every synchroniser of a chip.

use super::MtbfArgs;
use crate::cdc::{self, CdcAnalysis, CdcFinding, Rule};
use crate::cli::options::nominal_vdd_v;
use crate::cli::options::values::{ValueList, tidy};
use crate::cli::outcome::Outcome;
use crate::cli::progress::Bar;
use crate::constraints::Waiver;
use crate::experiment::cutout::wiring::Wiring;
use crate::experiment::pvt::Pvt;
use crate::experiment::reliability::assessment::Assessor;
use crate::experiment::reliability::links::{GivenRates, PortClock, links};
use crate::experiment::reliability::{Reliability, ReliabilityGoal};
use crate::input::InputError;
use crate::netlist::{Notes, Parasitics};
use crate::proof::Problem;
use crate::report;
use crate::tech::Technology;

/// The usual slow corner of sign-off: slow transistors, a tenth less supply, and either end of the
/// range of temperatures.
const SLOW_CORNER: &str = "ss";
const SLOW_SUPPLY: f64 = 0.9;
const EXTREME_TEMPS_C: [f64; 2] = [-40.0, 125.0];
const NANOSECOND: f64 = 1e-9;

/// Those of `--corner`, or the slow one, or all if the models have none of that name.
fn corners(args: &MtbfArgs) -> Result<Vec<Technology>, InputError> {
    let load = |name: &String| Ok(args.load(Some(name))?.laid_out());
    if !args.corner.is_empty() {
        return args.corner.iter().map(load).collect();
    }
    match load(&SLOW_CORNER.into()) {
        Ok(slow) if slow.default_corners.iter().any(|it| it.eq_ignore_ascii_case(SLOW_CORNER)) => {
            Ok(vec![slow])
        }
        _ => args.load(None)?.default_corners.iter().map(load).collect(),
    }
}

/// A list for each combination that the user gave, with what they left open.
fn conditions<'a>(
    args: &MtbfArgs,
    techs: &'a [Technology],
) -> Result<Vec<Vec<Pvt<'a>>>, InputError> {
    let slow_v = tidy(SLOW_SUPPLY * nominal_vdd_v(&techs[0]));
    let supplies_v = ValueList::given_or(&args.vdd, &[slow_v]);
    let corners = techs.chunks(if args.corner.is_empty() { techs.len() } else { 1 });
    let temps_c: Vec<&[f64]> = match &args.temp {
        Some(list) => list.values.chunks(1).collect(),
        None => vec![&EXTREME_TEMPS_C],
    };
    let mut conditions = Vec::new();
    for techs in corners {
        for &vdd_v in &supplies_v {
            for temps_c in &temps_c {
                let at =
                    |tech| temps_c.iter().map(move |&temp_c| args.tech.pvt(tech, vdd_v, temp_c));
                conditions.push(techs.iter().flat_map(at).collect::<Result<_, _>>()?);
            }
        }
    }
    Ok(conditions)
}

/// The clock that the configuration of a flow names.
fn port_clock(args: &MtbfArgs) -> Option<PortClock> {
    args.circuit.flow.as_ref()?;
    let setting = |name: &str| {
        let (_, value) = args.circuit.sdc_env.iter().rfind(|(known, _)| known == name)?;
        Some(value)
    };
    let period_ns: f64 = setting("CLOCK_PERIOD")?.parse().ok()?;
    let port = setting("CLOCK_PORT")?.clone();
    (period_ns > 0.0).then(|| PortClock { port, clock_hz: 1.0 / (period_ns * NANOSECOND) })
}

fn given_rates(args: &MtbfArgs, tech: &Technology) -> GivenRates {
    GivenRates {
        clock_hz: args.clock,
        data_hz: args.data_rate,
        port_clock: port_clock(args),
        time_unit_s: tech.liberty.units.map_or(1.0, |units| units.time_ns) * NANOSECOND,
    }
}

/// Why the synchronisers may not be all that can fail.
fn gaps(problem: &Problem, analysis: &CdcAnalysis) -> Vec<String> {
    let mut gaps = Notes::default();
    let is_unsynchronised =
        |finding: &&CdcFinding| matches!(finding.rule, Rule::Unsynchronised | Rule::Reset);
    let pin = |finding: &CdcFinding| &problem.chip.endpoints[finding.endpoints[0]].name;
    gaps.list(
        "These may sample a changing signal with no synchroniser, and are not in the total",
        analysis.findings.iter().filter(is_unsynchronised).map(pin),
        "`check` says why, and --waivers accepts them.",
    );
    gaps.list(
        "These may get a glitch or a runt pulse, which no MTBF covers",
        analysis.findings.iter().filter(|finding| !is_unsynchronised(finding)).map(pin),
        "`check` says why, and --waivers accepts them.",
    );
    if !problem.constraints.are_clocks_symmetric() {
        let on_both_edges = analysis.synchronisers.iter().filter(|chain| chain.has_half_period);
        gaps.list(
            "These were given half a period to settle, although the constraints state a waveform",
            on_both_edges.map(|chain| &problem.chip.sources[chain.stages[0]].name),
            "",
        );
    }
    if !problem.setup.are_complete {
        gaps.say("Some constraints were not carried out, so synchronisers may be missing.");
    }
    gaps.sentences()
}

pub fn mtbf(args: &MtbfArgs) -> Result<Outcome, InputError> {
    let techs = corners(args)?;
    let conditions = conditions(args, &techs)?;
    let tech = &techs[0];
    if let Some(name) = &args.cell {
        // A wrong name should fail now, and not after the model checker.
        tech.library.flip_flop(Some(name))?;
    }
    let problem = args.circuit.problem(tech)?;
    let chip = &problem.chip;
    let parasitics = args.spef.as_ref().map(|path| Parasitics::read(path, chip)).transpose()?;
    let waivers = args.waivers.as_ref().map(|path| Waiver::read(path, chip)).transpose()?;
    let options = cdc::Options {
        rules: [Rule::Unsynchronised, Rule::Reset, Rule::Glitch, Rule::Runt].into(),
        waivers: waivers.unwrap_or_default(),
        ..args.intent.options(chip)
    };
    let analysis = cdc::analyse(chip, &problem.constraints, &options)?;
    let wiring = Wiring::new(chip, parasitics.as_ref());
    let rates = given_rates(args, tech);
    let links = links(&wiring, &problem.constraints, &analysis.synchronisers, &rates);

    let name = args.circuit.netlist_name();
    let destination = args.output.destination(&args.folder(&name), None)?;
    let bar = Bar::new();
    let engine = args.engine.start(&bar)?;
    bar.title(&name);
    let assessor = Assessor {
        wiring: &wiring,
        links: &links,
        stand_in: args.cell.as_deref(),
        max_depth: args.depth,
        workers: args.engine.workers(),
    };
    let goal = ReliabilityGoal { log_min_mtbf: args.min_mtbf, gaps: gaps(&problem, &analysis) };
    let mut reliability = Reliability::run(&engine, assessor, &conditions, goal);
    let mut assumed = chip.notes.clone();
    assumed.append(&problem.constraints.notes);
    assumed.append(&analysis.notes);
    if args.clock.is_some() && args.circuit.sdc.is_some() {
        assumed.say("--clock replaces the period of every clock in the SDC file.");
    }
    reliability.evidence.notes.splice(..0, assumed.sentences());
    let first = conditions[0][0];
    let routine = assumed.routine_sentences();
    let printed = report::reliability(&name, &reliability, first, &routine, &destination)?;
    Ok(Outcome::report(reliability.verdict(), printed, &args.output, &bar))
}
