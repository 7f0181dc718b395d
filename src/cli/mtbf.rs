//! The `mtbf` command.

use super::Outcome;
use super::args::MtbfArgs;
use super::progress::Bar;
use super::reliability::reliability;
use super::setup::{NOMINAL_TEMP_C, nominal_vdd_v};
use super::values::List;
use crate::experiment::flip_flop::mtbf::{FlipFlopAtPvt, MtbfSurvey, Request};
use crate::input::InputError;
use crate::report;
use crate::tech::Technology;

/// Each takes some seconds, and keeps its decks until the report.
const MAX_CONDITIONS: usize = 500;

pub fn mtbf(args: &MtbfArgs) -> Result<Outcome, InputError> {
    let values = |list: &Option<List>, default: f64| list.clone().map_or(vec![default], |it| it.0);
    let temps_c = values(&args.temp, NOMINAL_TEMP_C);
    let count = args.corner.len().max(1) * values(&args.vdd, 0.0).len() * temps_c.len();
    if count > MAX_CONDITIONS {
        return Err(InputError::new(
            format!("{count} conditions exceed the limit of {MAX_CONDITIONS}"),
            "give fewer values to --vdd, --temp or --corner",
        ));
    }
    if args.circuit.has_logic_options() {
        let cause = "`mtbf` takes a flip-flop or a whole netlist, and no other choice of logic";
        return Err(InputError::new(cause, "keep to the options of `mcspice mtbf --help`"));
    } else if !args.circuit.netlist.is_empty() {
        return reliability(args);
    }
    let corners = args.corner.iter().map(|name| Some(&**name));
    let corners = corners.chain(args.corner.is_empty().then_some(None));
    let techs: Vec<Technology> = corners.map(|it| args.load(it)).collect::<Result<_, _>>()?;
    let mut subjects = Vec::new();
    for tech in &techs {
        let flip_flop = tech.library.flip_flop(args.cell.as_deref())?;
        for &temp_c in &temps_c {
            for vdd_v in values(&args.vdd, nominal_vdd_v(tech)) {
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
