//! `export`: a circuit or its cell timing, for other tools.

use clap::{Args, ValueEnum};

use crate::cli::options::{CircuitArgs, PvtArgs, SorterSize};
use crate::cli::outcome::Outcome;
use crate::cli::progress::Bar;
use crate::experiment::fo4::Fo4;
use crate::experiment::pvt::Pvt;
use crate::experiment::timing::characterise;
use crate::input::InputError;
use crate::netlist::{self, Kind};
use crate::report::export;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum ExportFormat {
    /// Models, cells and the circuit as a subcircuit
    Spice,
    /// Structural Verilog: an instance for each cell
    Verilog,
    /// A truth table (`.names`) for each cell, with every prime implicant
    Blif,
    /// The library's cells, characterised in ngspice
    Liberty,
}

#[derive(Debug, Args)]
pub struct ExportArgs {
    #[arg(long, default_value = "spice", ignore_case = true)]
    pub format: ExportFormat,
    /// Add a Verilog model of each cell, which computes the closure with x for M
    #[arg(long)]
    pub with_cells: bool,
    #[command(flatten)]
    pub circuit: CircuitArgs,
    #[command(flatten)]
    pub setting: PvtArgs,
}

pub fn export(args: &ExportArgs) -> Result<Outcome, InputError> {
    let tech = args.setting.load()?;
    let pvt = args.setting.pvt(&tech)?;
    if args.with_cells && args.format != ExportFormat::Verilog {
        return Err(InputError::new("--with-cells adds Verilog models", "add --format verilog"));
    }
    let subject = args.circuit.subject(&tech, SorterSize::DEFAULT)?;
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
