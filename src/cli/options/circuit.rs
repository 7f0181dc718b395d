//! The options that choose a circuit: a generated sorter, or a netlist with its constraints.

use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args, ValueEnum};

use super::values::{self, whole};
use crate::design::{Design, Objective, Prefix};
use crate::logic::Encoding;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum SpecArg {
    /// The closure of the circuit's own function
    Closure,
    /// Sorting of valid Gray code strings
    Sort,
}

/// What `check DIR` says of the results that it found.
#[derive(Debug)]
pub struct FlowOrigin {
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
    pub flow: Option<FlowOrigin>,
    /// Its top module [default: the one that nothing instantiates]
    #[arg(long, requires = "netlist", value_name = "MODULE")]
    pub top: Option<String>,
    /// What it must compute [default: closure]
    #[arg(long, requires = "netlist", ignore_case = true)]
    pub spec: Option<SpecArg>,
    /// How many inputs or registers may change or be metastable at once: 1 to 6, or all [default: 1]
    #[arg(long, requires = "netlist", value_name = "K", value_parser = values::max_m)]
    pub max_m: Option<usize>,
    /// Its timing constraints. The file runs as Tcl, and can reach no other file or program
    #[arg(long, requires = "netlist", value_name = "FILE")]
    pub sdc: Option<PathBuf>,
    /// A variable that the SDC file reads as $::env(NAME); repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::variable)]
    pub sdc_env: Vec<(String, String)>,
    /// Inputs or registers that are asynchronous to every clock; * and ? are wildcards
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

impl CircuitArgs {
    /// What the flow calls the design, or else the first file without its extensions.
    pub fn netlist_name(&self) -> String {
        if let Some(flow) = &self.flow {
            return flow.design.clone();
        }
        let name = self.netlist[0].file_name().unwrap_or_default().to_string_lossy();
        let stem = Path::new(name.trim_end_matches(".gz")).file_stem();
        stem.unwrap_or_default().to_string_lossy().into()
    }

    /// The netlist's, and then those of the endpoints.
    pub fn endpoint_name(&self) -> String {
        [vec![self.netlist_name()], self.endpoint.clone()].concat().join("-")
    }

    /// Whether any option describes a sorter, or a question about combinational logic.
    pub fn has_logic_options(&self) -> bool {
        let describes_sorter = self.sorter_list_lengths().iter().any(|&length| length > 0);
        describes_sorter
            || !self.code.is_empty()
            || !self.endpoint.is_empty()
            || self.spec.is_some()
            || self.max_m.is_some()
    }

    /// Whether any option narrows the inputs or the endpoints, or states a code.
    pub fn has_assumptions(&self) -> bool {
        self.sdc.is_some()
            || !self.asynchronous.is_empty()
            || !self.tie.is_empty()
            || !self.code.is_empty()
            || !self.endpoint.is_empty()
    }

    /// How many values each option of a sorter was given.
    pub fn sorter_list_lengths(&self) -> [usize; 5] {
        [
            self.design.len(),
            self.bits.len(),
            self.channels.len(),
            self.network.len(),
            self.prefix.len(),
        ]
    }
}
