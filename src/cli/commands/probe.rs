//! `probe`: one input, with waveforms.

use clap::Args;

use crate::cli::options::{CircuitArgs, OutputArgs, PvtArgs, SorterSize};
use crate::cli::outcome::Outcome;
use crate::cli::progress::Bar;
use crate::experiment::Effort;
use crate::experiment::probe::{self, Probe, StimulusOption};
use crate::input::InputError;
use crate::report;

#[derive(Debug, Args)]
pub struct ProbeArgs {
    /// A word of 0, 1 and M for each input, leading bit first; they set the width and channels
    #[arg(required = true, value_name = "WORD")]
    pub words: Vec<String>,
    /// The waveforms that stand for M, one simulation each
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "sweep,edges,sharp-edges",
        ignore_case = true
    )]
    pub stimulus: Vec<StimulusOption>,
    #[command(flatten)]
    pub circuit: CircuitArgs,
    #[command(flatten)]
    pub setting: PvtArgs,
    #[command(flatten)]
    pub output: OutputArgs,
}

pub fn probe(args: &ProbeArgs) -> Result<Outcome, InputError> {
    let tech = args.setting.load()?;
    let pvt = args.setting.pvt(&tech)?;
    let words: Vec<String> =
        args.words.iter().flat_map(|word| word.split_whitespace()).map(String::from).collect();
    let bits = words.first().map_or(1, |word| word.chars().count());
    let size = SorterSize { bits: bits.clamp(1, 64), channels: words.len().clamp(2, 32) };
    let subject = args.circuit.subject(&tech, size)?;
    let input = probe::parse(&subject.circuit, &words)?;

    let base = args.setting.folder(&format!("probe-{}", subject.name), Effort::Standard);
    let folder = format!("{base}-{}", words.join("-").to_uppercase());
    let destination = args.output.destination(&folder, None)?;
    let bar = Bar::new();
    let engine = args.setting.engine.start(&bar)?;
    bar.title(&subject.name);
    let mut probe = Probe::run(&engine, &subject.circuit, pvt, input, &args.stimulus);
    probe.evidence.note(subject.notes.clone());
    let printed = report::probe(&probe, &destination)?;
    Ok(Outcome::report(probe.evidence.verdict(), printed, &args.output, &bar))
}
