//! What following M through time finds.

use std::collections::BTreeSet;
use std::fmt;

use fixedbitset::FixedBitSet;

use crate::netlist::{Net, Notes};

/// What `check` looks for.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, clap::ValueEnum, serde::Serialize,
)]
#[serde(rename_all = "kebab-case")]
pub enum Rule {
    /// An unwanted pulse on a clock pin, a reset pin, a crossing or a --glitch-free port
    Glitch,
    /// Two edges on a clock pin that can come arbitrarily close
    Runt,
    /// A metastable register that two registers, a clock or reset pin, or a port can see
    Unsynchronised,
    /// Bits that cross together, and may arrive as a value that the bus never held
    Incoherent,
    /// A crossing that goes wrong when a reset is asserted or released
    Reset,
    /// An endpoint that can glitch although it should hold its value, from any state
    Hazard,
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(clap::ValueEnum::to_possible_value(self).ok_or(fmt::Error)?.get_name())
    }
}

impl Rule {
    /// Those that follow the registers from reset.
    pub const SEQUENTIAL: [Rule; 5] =
        [Rule::Glitch, Rule::Runt, Rule::Unsynchronised, Rule::Incoherent, Rule::Reset];
}

#[derive(Clone, Debug, Default)]
pub struct CdcAnalysis {
    /// One for each cause that is reached or undecided. Any of them denies a pass.
    pub findings: Vec<CdcFinding>,
    /// Causes that may only follow from a finding. A baseline must know them too.
    pub hidden: Vec<CdcFinding>,
    /// What each waiver hides.
    pub waived: Vec<WaivedFinding>,
    /// How many causes the structure allows, but were proved unreachable.
    pub refuted: usize,
    pub synchronisers: Vec<Synchroniser>,
    /// The endpoints that a finding's source feeds, and that are neither seen to fail nor cleared.
    pub suspects: BTreeSet<usize>,
    /// The endpoints on which a pulse was not ruled out.
    pub may_pulse: BTreeSet<usize>,
    /// All that the verdict assumes, beside the constraints.
    pub notes: Notes,
}

/// A rule and its source.
#[derive(Clone, Debug)]
pub struct CdcFinding {
    pub rule: Rule,
    /// Ports and registers, a bus as one. Several if they fail together. No gate's name is in them.
    pub sources: Vec<String>,
    /// Their bits.
    pub source_nets: Vec<Net>,
    /// Indices of the chip's endpoints, first the one of the trace. For a register that samples a
    /// changing signal, it is the data or reset pin of that register.
    pub endpoints: Vec<usize>,
    pub reachability: Reachability,
}

#[derive(Clone, Debug)]
pub struct WaivedFinding {
    /// Its index among the waivers.
    pub waiver: usize,
    pub finding: CdcFinding,
}

#[derive(Clone, Debug)]
pub enum Reachability {
    Reached(ResetTrace),
    /// Why it was neither reached nor refuted, with the remedy.
    Undecided(String),
}

/// A run from reset to a finding.
#[derive(Clone, Debug)]
pub struct ResetTrace {
    /// The first is the state in reset. In each later one, ports have changed and then the
    /// registers that they trigger.
    pub steps: Vec<TraceStep>,
    /// The step whose changes go wrong: they make the pulse, or they are sampled as they happen.
    pub critical: usize,
    /// The sources whose change in that step is to blame.
    pub moving: Vec<Net>,
    /// The nets worth a row in a waveform, in order. Any net's value follows from a step's sources.
    pub shown: Vec<Net>,
    /// Whether the first endpoint pulses in the critical step, which its values do not show.
    pub has_pulse: bool,
    /// What happens, in a few sentences.
    pub story: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct TraceStep {
    /// For each source of the chip, once the step has settled.
    pub values: FixedBitSet,
    /// The registers that have sampled M, and may be metastable.
    pub hanging: Vec<Net>,
}

/// A register that can sample a changing signal, and whose metastability only one register sees.
#[derive(Clone, Debug)]
pub struct Synchroniser {
    /// The output of each stage, from the first on.
    pub stages: Vec<Net>,
    /// The untimed sources that feed the first stage.
    pub sources: Vec<Net>,
    /// Whether more than buffers and inverters lie between the first two stages.
    pub has_logic: bool,
    /// Whether the second stage samples on the other edge of the clock.
    pub has_half_period: bool,
}

impl CdcFinding {
    pub fn trace(&self) -> Option<&ResetTrace> {
        match &self.reachability {
            Reachability::Reached(trace) => Some(trace),
            Reachability::Undecided(_) => None,
        }
    }
}
