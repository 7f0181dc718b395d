//! `cells`: the audit of a library.

use clap::Args;

use crate::cli::options::{OutputArgs, PvtArgs};
use crate::cli::outcome::Outcome;
use crate::cli::progress::Bar;
use crate::experiment::Effort;
use crate::experiment::cells::Audit;
use crate::input::InputError;
use crate::report;

#[derive(Debug, Args)]
pub struct CellsArgs {
    /// Check only these cells
    #[arg(long, value_delimiter = ',', value_name = "CELLS")]
    pub only: Vec<String>,
    #[command(flatten)]
    pub setting: PvtArgs,
    #[command(flatten)]
    pub output: OutputArgs,
}

pub fn cells(args: &CellsArgs) -> Result<Outcome, InputError> {
    let tech = args.setting.load()?;
    let pvt = args.setting.pvt(&tech)?;
    tech.library.check_names(&args.only)?;

    let folder = args.setting.folder("cells", Effort::Standard);
    let destination = args.output.destination(&folder, None)?;
    let bar = Bar::new();
    let engine = args.setting.engine.start(&bar)?;
    bar.title(&tech.library.label);
    let audit = Audit::run(&engine, pvt, &args.only);
    let printed = report::cells(&audit, &destination)?;
    Ok(Outcome::report(audit.evidence.verdict(), printed, &args.output, &bar))
}
