//! `tradeoff`: containment against synchronisers.

use clap::Args;

use crate::cli::options::values::{self, whole};
use crate::cli::options::{OutputArgs, PvtArgs};
use crate::cli::outcome::Outcome;
use crate::cli::progress::Bar;
use crate::design::{Design, Objective};
use crate::experiment::Effort;
use crate::experiment::circuit::WHOLE_LIMIT;
use crate::experiment::flip_flop::tradeoff::TradeoffPlan;
use crate::experiment::subject::{Recipe, Subject};
use crate::input::InputError;
use crate::netlist::Code;
use crate::{proof, report};

#[derive(Debug, Args)]
pub struct TradeoffArgs {
    /// The containing sorter
    #[arg(long, default_value = "fast", ignore_case = true)]
    pub design: Design,
    /// Word width, 2 to 16
    #[arg(long, default_value = "8", value_parser = whole::<2, 16>)]
    pub bits: usize,
    /// The flip-flop [default: the smallest of the library]
    #[arg(long, value_name = "NAME")]
    pub cell: Option<String>,
    /// Clock frequency, such as 800MHz [default: 1GHz, or less for slow cells]; the fastest is shown too
    #[arg(long, value_parser = values::frequency, allow_hyphen_values = true, value_name = "HZ")]
    pub clock: Option<f64>,
    /// Steps of each word in a second [default: a tenth of the clock]
    #[arg(long, value_parser = values::frequency, allow_hyphen_values = true, value_name = "HZ")]
    pub data_rate: Option<f64>,
    #[command(flatten)]
    pub setting: PvtArgs,
    #[command(flatten)]
    pub output: OutputArgs,
}

pub fn tradeoff(args: &TradeoffArgs) -> Result<Outcome, InputError> {
    let tech = args.setting.load()?;
    let pvt = args.setting.pvt(&tech)?;
    let seed = args.setting.engine.seed;
    let flip_flop = tech.library.flip_flop(args.cell.as_deref())?;
    let generate = |design: Design| {
        let recipe = Recipe {
            design,
            bits: args.bits,
            prefix: None,
            channels: 2,
            objective: Objective::Size,
        };
        Subject::generate(&tech, recipe)
    };
    let containing = generate(args.design)?;
    let circuit = &containing.circuit;
    if !circuit.is_small() {
        return Err(InputError::new(
            format!("{} has over {WHOLE_LIMIT} gates, too many to simulate whole", containing.name),
            "give fewer --bits, or another --design",
        ));
    }
    if args.design.code() != Code::Gray
        || !proof::check(&circuit.netlist, &circuit.spec, seed).is_proved()
    {
        return Err(InputError::new(
            format!("{} does not contain metastability", args.design),
            "give --design one that does, such as fast or paper",
        ));
    }
    let subjects = [containing, generate(Design::Binary)?, generate(Design::GrayTuned)?];
    let name = args.setting.folder(&format!("tradeoff-{}", subjects[0].name), Effort::Standard);
    let destination = args.output.destination(&name, None)?;
    let bar = Bar::new();
    let engine = args.setting.engine.start(&bar)?;
    bar.title(&subjects[0].name);
    let plan = TradeoffPlan {
        pvt,
        flip_flop,
        subjects: &subjects,
        clock_hz: args.clock,
        data_hz: args.data_rate,
        seed,
    };
    let tradeoff = plan.run(&engine);
    let printed = report::tradeoff(&tradeoff, &destination)?;
    Ok(Outcome::report(tradeoff.evidence.verdict(), printed, &args.output, &bar))
}
