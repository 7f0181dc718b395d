//! The commands and their options. Doc comments are the help text.

use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand, ValueEnum};
use clap_complete::Shell;

use super::values::{self, List, whole};
use crate::cdc::{DEFAULT_PROOF_TIME_S, Intent, Options, Rule, Valid};
use crate::design::{Design, Objective, Prefix};
use crate::experiment::Effort;
use crate::experiment::flip_flop::mtbf::{MAX_DEPTH, MAX_STAGES};
use crate::experiment::probe::StimulusOption;
use crate::logic::Encoding;
use crate::netlist::Chip;

/// Tests metastability-containing circuits at transistor level, on ngspice
#[derive(Debug, Parser)]
#[command(
    version,
    after_help = "Exit status: 0 contained, 1 violated, 2 bad usage or input, 3 inconclusive."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Run the whole experiment on one circuit
    Run(RunArgs),
    /// Find the glitches in a netlist's logic, or prove that it has none, without simulating
    Check(CheckArgs),
    /// Write a netlist with the same function and no glitch, and prove both
    Repair(RepairArgs),
    /// Simulate one input, such as `0M10 0110`
    Probe(ProbeArgs),
    /// Check every cell of a library against the closure of its function
    Cells(CellsArgs),
    /// Write the circuit or its cell timing to standard output
    Export(ExportArgs),
    /// Measure designs, widths and networks beside the published figures
    Compare(CompareArgs),
    /// Find where containment ends: supply, temperature, corners, mismatch
    Sweep(SweepArgs),
    /// Measure how fast a flip-flop resolves, and the MTBF of a synchroniser or a chip
    Mtbf(MtbfArgs),
    /// Set containment against synchronisers: a hanging register bit, latency and area
    Tradeoff(TradeoffArgs),
    /// Write a shell's completion script to standard output
    Completions {
        #[arg(ignore_case = true)]
        shell: Shell,
    },
    /// Write the manual page to standard output, as in `mcspice man | man -l -`
    Man,
    /// Not part of the interface
    #[command(hide = true, subcommand)]
    Internal(Internal),
}

#[derive(Debug, Subcommand)]
pub enum Internal {
    Worker,
    Task { spool: PathBuf, index: usize },
}

/// `run` needs only the findings that are quickly reached, and has the hazards for the rest.
const BRIEF_PROOF_TIME_S: &str = "3";

#[derive(Debug, Args)]
#[command(mut_arg("proof_time", |option| option.default_value(BRIEF_PROOF_TIME_S)))]
pub struct RunArgs {
    /// Results of a flow, as for `check`, and for their SPEF file
    #[arg(value_name = "DIR", group = "netlist", requires = "endpoint")]
    pub results: Option<PathBuf>,
    /// The netlist's extracted wiring, gzipped or not
    #[arg(long, requires = "endpoint", value_name = "FILE")]
    pub spef: Option<PathBuf>,
    /// Stop at the first confirmed violation
    #[arg(long)]
    pub fail_fast: bool,
    #[command(flatten)]
    pub circuit: CircuitArgs,
    #[command(flatten)]
    pub intent: IntentArgs,
    #[command(flatten)]
    pub setting: PvtArgs,
    #[command(flatten)]
    pub work: Work,
    #[command(flatten)]
    pub output: OutputArgs,
}

#[derive(Debug, Args)]
pub struct CheckArgs {
    /// Results of LibreLane, OpenLane 2, OpenROAD-flow-scripts or Tiny Tapeout, for the netlist, SDC file and PDK
    #[arg(value_name = "DIR", group = "netlist")]
    pub results: Option<PathBuf>,
    /// What to look for [default: all but hazard for a design with registers, and else hazard]
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    pub rules: Vec<Rule>,
    /// Known findings, one on each line: ENDPOINT SOURCE REASON
    #[arg(long, requires = "netlist", value_name = "FILE")]
    pub waivers: Option<PathBuf>,
    /// The summary.json of an earlier check. Only causes that it lacks fail
    #[arg(long, requires = "netlist", value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    #[command(flatten)]
    pub circuit: CircuitArgs,
    #[command(flatten)]
    pub intent: IntentArgs,
    #[command(flatten)]
    pub tech: TechArgs,
    #[command(flatten)]
    pub output: OutputArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum NetlistFormat {
    /// Structural Verilog, on the same library
    Verilog,
    /// A truth table (`.names`) for each gate, with every prime implicant
    Blif,
}

#[derive(Debug, Args)]
pub struct RepairArgs {
    #[arg(long, default_value = "verilog", ignore_case = true)]
    pub format: NetlistFormat,
    /// Add a Verilog model of each gate's cell, which computes the closure with x for M
    #[arg(long)]
    pub with_cells: bool,
    /// Write the edits to this file, as Tcl for OpenSTA and OpenROAD
    #[arg(long, requires = "netlist", value_name = "FILE")]
    pub eco: Option<PathBuf>,
    /// Write a `set_dont_touch` line for each new cell to this file
    #[arg(long, value_name = "FILE")]
    pub dont_touch: Option<PathBuf>,
    /// The search's budget, in millions of steps; about 200 take a second
    #[arg(long, default_value = "20000", value_name = "N", value_parser = whole::<0, 1_000_000_000>)]
    pub budget: usize,
    /// Known findings that may stay, one on each line: ENDPOINT SOURCE REASON
    #[arg(long, requires = "netlist", conflicts_with = "spec", value_name = "FILE")]
    pub waivers: Option<PathBuf>,
    #[command(flatten)]
    pub circuit: CircuitArgs,
    #[command(flatten)]
    pub intent: IntentArgs,
    #[command(flatten)]
    pub tech: TechArgs,
}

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

#[derive(Debug, Args)]
pub struct CompareArgs {
    /// Designs [default: paper,gray-mux,binary,fast,compact; without gray-mux in networks]
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    pub design: Vec<Design>,
    /// Word widths
    #[arg(long, value_delimiter = ',', default_value = "2,4,8,16", value_parser = whole::<1, 64>)]
    pub bits: Vec<usize>,
    /// Numbers of words
    #[arg(long, value_delimiter = ',', default_value = "2", value_parser = whole::<2, 32>)]
    pub channels: Vec<usize>,
    /// What the networks minimise
    #[arg(long, value_delimiter = ',', default_value = "size", ignore_case = true)]
    pub network: Vec<Objective>,
    /// Prefix trees [default: each design's own]
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    pub prefix: Vec<Prefix>,
    #[command(flatten)]
    pub setting: PvtArgs,
    #[command(flatten)]
    pub work: Work,
    #[command(flatten)]
    pub output: OutputArgs,
}

#[derive(Debug, Args)]
pub struct SweepArgs {
    /// Supplies in volts: a list, or FROM:TO:STEP [default: 0.1 to 1.1 times nominal]
    #[arg(long, value_parser = values::supplies, allow_hyphen_values = true)]
    pub vdd: Option<List>,
    /// Temperatures in °C: a list, or FROM:TO:STEP [default: -40,27,125]
    #[arg(long, value_parser = values::temperatures, allow_hyphen_values = true)]
    pub temp: Option<List>,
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
    pub work: Work,
    #[command(flatten)]
    pub output: OutputArgs,
}

/// The options of a circuit that mean nothing to `mtbf`.
const FOR_LOGIC: [&str; 9] =
    ["design", "bits", "channels", "network", "prefix", "spec", "max_m", "code", "endpoint"];

fn without_logic_options(option: clap::Arg) -> clap::Arg {
    match FOR_LOGIC.contains(&option.get_id().as_str()) {
        true => option.hide(true),
        false => option,
    }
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
    pub vdd: Option<List>,
    /// Temperatures in °C: a list, or FROM:TO:STEP [default: 27; for a netlist, the worse of -40 and 125]
    #[arg(long, value_parser = values::temperatures, allow_hyphen_values = true)]
    pub temp: Option<List>,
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

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum SpecArg {
    /// The closure of the circuit's own function
    Closure,
    /// Sorting of valid Gray code strings
    Sort,
}

/// What `check DIR` says of the results that it found.
#[derive(Debug)]
pub struct Taken {
    pub design: String,
    pub notes: Vec<String>,
}

/// Lists are for `sweep`; the other commands take one value.
#[derive(Debug, Args)]
#[command(next_help_heading = "Circuit")]
#[command(group = ArgGroup::new("netlist").multiple(true).conflicts_with_all(["design", "network", "prefix"]))]
pub struct CircuitArgs {
    /// The comparator [default: paper]
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    pub design: Vec<Design>,
    /// Word width, 1 to 64 [default: 8]
    #[arg(long, value_delimiter = ',', value_parser = whole::<1, 64>, allow_negative_numbers = true)]
    pub bits: Vec<usize>,
    /// Words to sort, 2 to 32 [default: 2]
    #[arg(long, value_delimiter = ',', value_parser = whole::<2, 32>)]
    pub channels: Vec<usize>,
    /// What the sorting network minimises [default: size]
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    pub network: Vec<Objective>,
    /// The prefix tree [default: the design's own]
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    pub prefix: Vec<Prefix>,
    /// Your own circuit, in structural Verilog, BLIF, Yosys JSON or .bench, gzipped or not; repeatable
    #[arg(id = "files", long = "netlist", group = "netlist", value_name = "FILE")]
    pub netlist: Vec<PathBuf>,
    #[arg(skip)]
    pub flow: Option<Taken>,
    /// Its top module [default: the one that nothing instantiates]
    #[arg(long, requires = "netlist", value_name = "MODULE")]
    pub top: Option<String>,
    /// What it must compute [default: closure]
    #[arg(long, requires = "netlist", ignore_case = true)]
    pub spec: Option<SpecArg>,
    /// How many sources may be M at once: 1 to 6, or all [default: 1]
    #[arg(long, requires = "netlist", value_name = "K", value_parser = values::max_m)]
    pub max_m: Option<usize>,
    /// Its timing constraints. The file runs as Tcl, and can reach no other file or program
    #[arg(long, requires = "netlist", value_name = "FILE")]
    pub sdc: Option<PathBuf>,
    /// A variable that the SDC file reads as $::env(NAME); repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::variable)]
    pub sdc_env: Vec<(String, String)>,
    /// Inputs or registers that may be M whatever their domain; * and ? are wildcards
    #[arg(long = "async", requires = "netlist", value_delimiter = ',', value_name = "PATTERN")]
    pub asynchronous: Vec<String>,
    /// Hold an input or a register at 0 or 1
    #[arg(long, requires = "netlist", value_delimiter = ',', value_name = "NAME=0|1", value_parser = values::tie)]
    pub tie: Vec<(String, bool)>,
    /// A code that an input is assumed, or an output required, to carry: gray, gray-cyclic, thermometer or binary
    #[arg(long, requires = "netlist", value_delimiter = ',', value_name = "PORT=CODE", value_parser = values::code)]
    pub code: Vec<(String, Encoding)>,
    /// Take only the logic of these output ports or register pins, such as `count_reg/D`
    #[arg(long, requires = "netlist", value_delimiter = ',', value_name = "NAME")]
    pub endpoint: Vec<String>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Crossings")]
pub struct IntentArgs {
    /// Inputs or registers that hold any value, but do not change while they matter
    #[arg(long = "static", requires = "netlist", value_delimiter = ',', value_name = "PATTERN")]
    pub statics: Vec<String>,
    /// An output or a register that counts only while a flag holds; DATA=!FLAG for a low one
    #[arg(long, requires = "netlist", value_delimiter = ',', value_name = "DATA=FLAG", value_parser = values::valid)]
    pub valid: Vec<Valid>,
    /// An output that must not pulse
    #[arg(long, requires = "netlist", value_delimiter = ',', value_name = "PORT")]
    pub glitch_free: Vec<String>,
    /// A reset and its active level, where the netlist does not show it
    #[arg(long, requires = "netlist", value_delimiter = ',', value_name = "NAME=0|1", value_parser = values::tie)]
    pub reset: Vec<(String, bool)>,
    /// A reset that may be asserted again while the chip runs
    #[arg(long, requires = "netlist", value_delimiter = ',', value_name = "NAME")]
    pub warm_reset: Vec<String>,
    /// The model checker's time for all causes together
    #[arg(long, value_name = "SECONDS", default_value_t = DEFAULT_PROOF_TIME_S, value_parser = clap::value_parser!(u64).range(..=1_000_000))]
    pub proof_time: u64,
}

impl IntentArgs {
    /// Every sequential rule on every endpoint, under these options.
    pub fn options(&self, chip: &Chip) -> Options {
        Options { intent: self.intent(), proof_time_s: self.proof_time, ..Options::all(chip) }
    }

    pub fn intent(&self) -> Intent {
        Intent {
            statics: self.statics.clone(),
            valid: self.valid.clone(),
            glitch_free: self.glitch_free.clone(),
            resets: self.reset.clone(),
            warm_resets: self.warm_reset.clone(),
        }
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Technology")]
pub struct TechArgs {
    /// An installed PDK: sky130A, gf180mcuD, its directory, or a PDK file; other options override it
    #[arg(long, value_name = "NAME|DIR")]
    pub pdk: Option<PathBuf>,
    /// Transistor models: ptm45hp, ptm45lp, or SPICE files; repeatable [default: ptm45hp]
    #[arg(long)]
    pub model: Vec<String>,
    /// The N device, where the models hold several
    #[arg(long, value_name = "NAME")]
    pub nmos: Option<String>,
    /// The P device, where the models hold several
    #[arg(long, value_name = "NAME")]
    pub pmos: Option<String>,
    /// Scale the built-in cells to this gate length, such as 22n
    #[arg(long, value_parser = values::length)]
    pub length: Option<f64>,
    /// Cells in SPICE or CDL: a file or a directory; repeatable [default: built in]
    #[arg(long, value_name = "PATH")]
    pub cells: Vec<PathBuf>,
    /// The cells' Liberty file, for functions, areas, marks and the supply; repeatable
    #[arg(long, value_name = "FILE")]
    pub liberty: Vec<PathBuf>,
    /// The cells' LEF file, for areas; repeatable
    #[arg(long, value_name = "FILE")]
    pub lef: Vec<PathBuf>,
    /// Wiring for each pin that a net feeds, such as 0.5f [default: 0.2f at 45 nm, scaled to the cells]
    #[arg(long, value_name = "C", value_parser = values::load_ff, allow_hyphen_values = true)]
    pub wire_load: Option<f64>,
    /// The load on each output [default: 2f at 45 nm, scaled to the cells]
    #[arg(long, value_name = "C", value_parser = values::load_ff, allow_hyphen_values = true)]
    pub output_load: Option<f64>,
    /// How far a stable net may be from its rail, as a share of the supply
    #[arg(long, default_value = "0.2", value_parser = values::band, allow_negative_numbers = true)]
    pub band: f64,
}

/// One technology under one condition, and how to simulate it.
#[derive(Debug, Args)]
pub struct PvtArgs {
    #[command(flatten)]
    pub tech: TechArgs,
    /// Supply in volts [default: that of --pdk or --liberty, 1.1 for ptm45lp, else 1.0]
    #[arg(long, value_parser = values::supply, allow_negative_numbers = true)]
    pub vdd: Option<f64>,
    /// Temperature in °C [default: 27]
    #[arg(long, value_parser = values::temperature, allow_negative_numbers = true)]
    pub temp: Option<f64>,
    /// Process corner: tt, ss, ff, sf, fs, or a .lib section of the model file
    #[arg(long)]
    pub corner: Option<String>,
    #[command(flatten)]
    pub engine: EngineArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum ExecutorArg {
    /// Worker processes on this machine
    Local,
    /// Job arrays on a Slurm cluster that shares --cache-dir
    Slurm,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Simulation")]
pub struct EngineArgs {
    /// Worker processes [default: one a core]
    #[arg(long, short, value_parser = whole::<1, 1024>)]
    pub jobs: Option<usize>,
    /// Time limit on each simulation, in seconds
    #[arg(long, default_value = "600", value_parser = values::seconds)]
    pub timeout: f64,
    /// Neither read nor keep finished simulations
    #[arg(long)]
    pub no_cache: bool,
    /// Where finished simulations are kept [default: ~/.cache/mcspice]
    #[arg(long, env = "MCSPICE_CACHE", value_name = "DIR")]
    pub cache_dir: Option<PathBuf>,
    /// The most that the cache may hold, such as 500M; what was used longest ago goes first
    #[arg(long, env = "MCSPICE_CACHE_SIZE", default_value = "4G", value_name = "SIZE", value_parser = values::bytes)]
    pub cache_size: u64,
    /// Where simulations run
    #[arg(long, default_value = "local", ignore_case = true)]
    pub executor: ExecutorArg,
    /// An option for sbatch, such as --sbatch=--partition=short; repeatable
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    pub sbatch: Vec<String>,
    /// Seeds searches and samples
    #[arg(long, default_value = "1")]
    pub seed: u64,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Simulation")]
pub struct Work {
    /// How much to simulate. In `sweep`, each point repeats the 2, 4 or all of the worst transients
    #[arg(long, default_value = "standard", ignore_case = true)]
    pub effort: Effort,
    /// Print the number of jobs and an estimated time, and stop
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Write to DIR and DIR/decks [default: results/NAME and decks/NAME]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The NAME of those folders [default: from the circuit and conditions]
    #[arg(long, conflicts_with = "out", value_parser = values::name)]
    pub name: Option<String>,
    /// Print summary.json in place of the table
    #[arg(long)]
    pub json: bool,
}
