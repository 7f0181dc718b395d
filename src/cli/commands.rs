//! The commands on one condition. Each checks all its input before it simulates anything.

use super::Outcome;
use super::args::{CellsArgs, CompareArgs, ExportArgs, ExportFormat, ProbeArgs, RunArgs};
use super::endpoint::{self, Accused};
use super::progress::Bar;
use super::setup::{or_default, recipes};
use crate::design::Design;
use crate::experiment::cells::Audit;
use crate::experiment::evidence::Verdict;
use crate::experiment::fo4::Fo4;
use crate::experiment::probe::{self, Probe};
use crate::experiment::pvt::Pvt;
use crate::experiment::run::RunPlan;
use crate::experiment::subject::Subject;
use crate::experiment::timing::characterise;
use crate::experiment::{Effort, Extent};
use crate::input::InputError;
use crate::netlist::{self, Kind};
use crate::report::{self, export};

/// The width and channels of the circuit where no option gives them.
pub const DEFAULT_SHAPE: (usize, usize) = (8, 2);

pub fn run(args: &RunArgs) -> Result<Outcome, InputError> {
    let tech = args.setting.load()?;
    let pvt = args.setting.pvt(&tech)?;
    let accused = Accused::find(args, &tech)?;
    let subject = args.circuit.subject(&tech, DEFAULT_SHAPE);
    let extent = Extent { fail_fast: args.fail_fast, ..args.work.extent(&args.setting.engine) };
    if let Some(accused) = accused.as_ref().filter(|it| it.is_guilty() && !args.work.dry_run) {
        // Its figures are only an appendix there.
        let extent = Extent { effort: Effort::Quick, ..extent };
        let ideal = subject.iter().find_map(|subject| RunPlan::new(subject, pvt, extent).ok());
        return endpoint::run(args, pvt, accused, ideal);
    }
    let mut subject = subject?;
    subject.notes.extend(accused.iter().flat_map(Accused::omissions));
    let plan = RunPlan::new(&subject, pvt, extent)?;
    if args.work.dry_run {
        let notes =
            [pvt.assumptions(&subject.circuit.netlist.kinds), subject.notes.clone()].concat();
        return Ok(Outcome::dry_run(
            |fo4| plan.estimate(fo4),
            pvt,
            notes,
            &args.setting.engine,
            &args.output,
        ));
    }
    let destination =
        args.output.destination(&args.setting.folder(&subject.name, args.work.effort), None)?;
    let bar = Bar::new();
    let engine = args.setting.engine.start(&bar)?;
    bar.title(&subject.name);
    let mut run = plan.run(&engine, &|milestone| bar.say(&report::milestone(milestone)));
    if let Some(doubt) = accused.as_ref().and_then(Accused::doubt) {
        run.evidence.doubt(doubt);
    }
    Ok(Outcome::report(
        run.evidence.verdict(),
        report::run(&run, &destination)?,
        &args.output,
        &bar,
    ))
}

pub fn probe(args: &ProbeArgs) -> Result<Outcome, InputError> {
    let tech = args.setting.load()?;
    let pvt = args.setting.pvt(&tech)?;
    let words: Vec<String> =
        args.words.iter().flat_map(|word| word.split_whitespace()).map(String::from).collect();
    let bits = words.first().map_or(1, |word| word.chars().count());
    let subject = args.circuit.subject(&tech, (bits.clamp(1, 64), words.len().clamp(2, 32)))?;
    let input = probe::parse(&subject.circuit, &words)?;
    let name = args.setting.folder(&format!("probe-{}", subject.name), Effort::Standard);
    let destination =
        args.output.destination(&format!("{name}-{}", words.join("-").to_uppercase()), None)?;
    let bar = Bar::new();
    let engine = args.setting.engine.start(&bar)?;
    bar.title(&subject.name);
    let mut probe = Probe::run(&engine, &subject.circuit, pvt, input, &args.stimulus);
    probe.evidence.note(subject.notes.clone());
    Ok(Outcome::report(
        probe.evidence.verdict(),
        report::probe(&probe, &destination)?,
        &args.output,
        &bar,
    ))
}

pub fn cells(args: &CellsArgs) -> Result<Outcome, InputError> {
    let tech = args.setting.load()?;
    let pvt = args.setting.pvt(&tech)?;
    tech.library.check_names(&args.only)?;
    let destination =
        args.output.destination(&args.setting.folder("cells", Effort::Standard), None)?;
    let bar = Bar::new();
    let engine = args.setting.engine.start(&bar)?;
    bar.title(&tech.library.label);
    let audit = Audit::run(&engine, pvt, &args.only);
    Ok(Outcome::report(
        audit.evidence.verdict(),
        report::cells(&audit, &destination)?,
        &args.output,
        &bar,
    ))
}

pub fn export(args: &ExportArgs) -> Result<Outcome, InputError> {
    let tech = args.setting.load()?;
    let pvt = args.setting.pvt(&tech)?;
    if args.with_cells && args.format != ExportFormat::Verilog {
        return Err(InputError::new("--with-cells adds Verilog models", "add --format verilog"));
    }
    let subject = args.circuit.subject(&tech, DEFAULT_SHAPE)?;
    let netlist = &subject.circuit.netlist;
    let text = match args.format {
        ExportFormat::Spice => export::spice(pvt, &subject.circuit),
        ExportFormat::Verilog if args.with_cells => {
            netlist::verilog(netlist) + "\n" + &netlist::verilog_models(netlist)
        }
        ExportFormat::Verilog => netlist::verilog(netlist),
        ExportFormat::Blif => netlist::blif(netlist),
        ExportFormat::Liberty => return liberty(args, pvt),
    };
    let notes = [subject.notes.clone(), pvt.assumptions(&netlist.kinds)].concat();
    Ok(Outcome::noted(text, &notes))
}

fn liberty(args: &ExportArgs, pvt: Pvt) -> Result<Outcome, InputError> {
    let bar = Bar::new();
    let engine = args.setting.engine.start(&bar)?;
    bar.title(&pvt.tech.library.label);
    let kinds: Vec<Kind> =
        pvt.tech.library.cells.iter().flat_map(|cell| cell.outputs.clone()).collect();
    let text = Fo4::of(&engine, pvt).and_then(|fo4| {
        let timings = characterise(&engine, pvt, fo4, &kinds)?;
        Ok(export::liberty(pvt, fo4, &timings))
    });
    Ok(match text {
        Ok(text) => Outcome::noted(text, &pvt.notes(&engine, &kinds)),
        Err(doubt) => Outcome::inconclusive(&doubt),
    })
}

pub fn compare(args: &CompareArgs) -> Result<Outcome, InputError> {
    let tech = args.setting.load()?;
    let pvt = args.setting.pvt(&tech)?;
    let designs = or_default(&args.design, &Design::USUAL);
    let mut rows = recipes(&designs, &args.bits, &args.channels, &args.network, &args.prefix);
    rows.retain(|row| {
        !(args.design.is_empty() && row.design == Design::GrayMux && row.channels > 2)
    });
    let subjects: Vec<Subject> =
        rows.into_iter().map(|row| Subject::generate(&tech, row)).collect::<Result<_, _>>()?;
    let plan = |subject| RunPlan::new(subject, pvt, args.work.extent(&args.setting.engine));
    let plans: Vec<RunPlan> = subjects.iter().map(plan).collect::<Result<_, _>>()?;
    if args.work.dry_run {
        let total = |fo4| plans.iter().map(|plan| plan.estimate(fo4)).sum();
        let notes = pvt.assumptions(subjects.iter().flat_map(|it| &it.circuit.netlist.kinds));
        return Ok(Outcome::dry_run(total, pvt, notes, &args.setting.engine, &args.output));
    }
    let base = if args.channels == [2] { "compare" } else { "compare-networks" };
    let destination =
        args.output.destination(&args.setting.folder(base, args.work.effort), None)?;
    let bar = Bar::new();
    let engine = args.setting.engine.start(&bar)?;
    let mut runs = Vec::new();
    for (plan, subject) in plans.iter().zip(&subjects) {
        bar.title(&format!("{} ({} of {})", subject.name, runs.len() + 1, subjects.len()));
        runs.push(plan.run(&engine, &|_| {}));
    }
    let printed = report::compare(&runs, &destination)?;
    let measured = runs.iter().all(|run| {
        run.energy.is_some() && run.delay.as_ref().is_some_and(|delay| delay.slowest.is_some())
    });
    Ok(Outcome::report(
        if measured { Verdict::Contained } else { Verdict::Inconclusive },
        printed,
        &args.output,
        &bar,
    ))
}
