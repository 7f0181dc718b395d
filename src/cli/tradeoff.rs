//! The `tradeoff` command.

use super::Outcome;
use super::args::TradeoffArgs;
use super::progress::Bar;
use crate::design::{Design, Objective};
use crate::experiment::Effort;
use crate::experiment::circuit::WHOLE_LIMIT;
use crate::experiment::flip_flop::tradeoff::TradeoffPlan;
use crate::experiment::subject::{Recipe, Subject};
use crate::input::InputError;
use crate::netlist::Code;
use crate::{proof, report};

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
    let clock_hz = args.clock;
    let data_hz = args.data_rate;
    let tradeoff =
        TradeoffPlan { pvt, flip_flop, subjects: &subjects, clock_hz, data_hz, seed }.run(&engine);
    let printed = report::tradeoff(&tradeoff, &destination)?;
    Ok(Outcome::report(tradeoff.evidence.verdict(), printed, &args.output, &bar))
}
