//! Generators: 2-sort circuits, the prefix trees inside them, and sorting networks of them.

mod binary;
mod containing;
mod earlier;
mod gray;
mod network;
mod paper;
mod prefix;
mod synthesis;
#[cfg(test)]
mod tests;

use std::fmt;

use clap::ValueEnum;

use crate::netlist::{Builder, BusRange, Code, Net, Netlist};
use containing::StartingStage;
use earlier::Split;
pub use network::{Network, Objective};
pub use prefix::Prefix;
use synthesis::{LogicGraph, LogicSignal, Palette};

/// `fast` and the baselines seek the least area × delay²: they give 2 % of area for 1 % of delay.
const DELAY_WEIGHT: f32 = 2.0;
/// For `compact`, delay does little more than break ties.
const COMPACT_DELAY_WEIGHT: f32 = 0.02;
/// `fused` aims near `binary` in both, and area is where it has further to go.
const FUSED_DELAY_WEIGHT: f32 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Design {
    /// The circuit of Bund, Lenzen and Medina, from AND, OR and inverters
    Paper,
    /// A Gray code comparator that drives plain multiplexers; not containing
    GrayMux,
    /// An ordinary comparator and multiplexers on binary numbers; not containing
    Binary,
    /// The containing sorter from compound cells, tuned for delay
    Fast,
    /// The containing sorter from compound cells, tuned for area
    Compact,
    /// A Gray code comparator and multiplexers, tuned like fast and binary; not containing
    GrayTuned,
    /// The containing sorter with mcspice's own two-stage cells, tuned for area and delay
    Fused,
    /// The binary sorter with the cells of fused to choose from; not containing
    BinaryFused,
    /// The containing sorter of Bund, Lenzen and Medina (DATE 2017), reconstructed
    Date17,
    /// The containing sorter of Lenzen and Medina (ASYNC 2016), reconstructed
    Async16,
}

impl Design {
    /// What `compare` measures unless it is told: these are cheap, and suit any library.
    pub const USUAL: [Design; 5] =
        [Design::Paper, Design::GrayMux, Design::Binary, Design::Fast, Design::Compact];

    /// How the design's words encode numbers.
    pub fn code(self) -> Code {
        match self {
            Design::Binary | Design::BinaryFused => Code::Binary,
            _ => Code::Gray,
        }
    }

    /// For a design that was rebuilt without its paper, how far it can be trusted to be that one.
    pub fn reconstruction(self) -> Option<&'static str> {
        match self {
            Design::Date17 => Some(
                "date17 is reconstructed without its paper, on strong evidence: it has all the \
                 published gate counts and areas. The order of its pins and selects, which bears \
                 on delay, is a guess.",
            ),
            Design::Async16 => Some(
                "async16 is reconstructed without its paper, on weak evidence: it agrees only \
                 with the abstracts, in tying with date17 at 2 bits and costing over 2.5 times as \
                 much at 16.",
            ),
            _ => None,
        }
    }

    /// `name`, which is that of a circuit of this design, marked if it is a reconstruction.
    pub fn marked(self, name: String) -> String {
        if self.reconstruction().is_some() { name + " (reconstructed)" } else { name }
    }

    pub fn has_prefix_tree(self) -> bool {
        !matches!(self, Design::Date17 | Design::Async16)
    }

    fn default_prefix(self, bits: usize) -> Prefix {
        match self {
            Design::Paper | Design::GrayMux => Prefix::Paper,
            Design::Compact => Prefix::Ripple,
            // By now the fan-out of Sklansky's tree costs more than a further level.
            Design::Fast | Design::Fused if bits > 32 => Prefix::LadnerFischer,
            Design::GrayTuned if bits > 8 => Prefix::Paper,
            _ => Prefix::Sklansky,
        }
    }
}

impl fmt::Display for Design {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_flag(self, f)
    }
}

/// Writes `value` as the command line spells it.
fn write_flag(value: &impl ValueEnum, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    f.pad(value.to_possible_value().ok_or(fmt::Error)?.get_name())
}

/// The 2-sort of `bits`-bit words, 1 to 64. Without a `prefix`, the design picks its own tree.
pub fn comparator(design: Design, bits: usize, prefix: Option<Prefix>) -> Netlist {
    let tree = prefix.unwrap_or(design.default_prefix(bits));
    let earlier = |split| two_sort(bits, |builder, g, h| earlier::sort(builder, g, h, split));
    let binary =
        |palette| tuned(bits, palette, DELAY_WEIGHT, |graph, g, h| binary::sort(graph, g, h, tree));
    let containing = |palette, weight, start| {
        tuned(bits, palette, weight, |graph, g, h| containing::sort(graph, g, h, tree, start))
    };
    match design {
        Design::Paper => two_sort(bits, |builder, g, h| paper::containing(builder, g, h, tree)),
        Design::GrayMux => two_sort(bits, |builder, g, h| paper::gray_mux(builder, g, h, tree)),
        Design::Date17 => earlier(Split::Middle),
        Design::Async16 => earlier(Split::AfterFirstBit),
        Design::Binary => binary(Palette::Standard),
        Design::BinaryFused => binary(Palette::Fused),
        Design::GrayTuned => tuned(bits, Palette::Standard, DELAY_WEIGHT, |graph, g, h| {
            gray::sort(graph, g, h, tree)
        }),
        Design::Fast => containing(Palette::Standard, DELAY_WEIGHT, StartingStage::Separate),
        Design::Compact => {
            containing(Palette::Standard, COMPACT_DELAY_WEIGHT, StartingStage::Shared)
        }
        Design::Fused => containing(Palette::Fused, FUSED_DELAY_WEIGHT, StartingStage::Fused),
    }
}

/// Synthesises the 2-sort whose formulas `body` writes.
fn tuned(
    bits: usize,
    palette: Palette,
    delay_weight: f32,
    body: impl FnOnce(&mut LogicGraph, &[LogicSignal], &[LogicSignal]) -> Vec<[LogicSignal; 2]>,
) -> Netlist {
    let mut graph = LogicGraph::new();
    let inputs: Vec<LogicSignal> = (0..2 * bits).map(|_| graph.input()).collect();
    let sorted = body(&mut graph, &inputs[..bits], &inputs[bits..]);
    two_sort(bits, |builder, _, _| {
        let nets =
            synthesis::synthesize(builder, &graph, sorted.as_flattened(), palette, delay_weight);
        let (pairs, _) = nets.as_chunks();
        pairs.to_vec()
    })
}

/// Puts the ports around `body`, which returns the `[min, max]` nets of each bit.
fn two_sort(
    bits: usize,
    body: impl FnOnce(&mut Builder, &[Net], &[Net]) -> Vec<[Net; 2]>,
) -> Netlist {
    let range = Some(BusRange::descending(bits));
    let mut builder = Builder::new("sorter");
    let [g, h] = ["in0", "in1"].map(|name| builder.input(name, range));
    let sorted = body(&mut builder, &g, &h);
    for (side, name) in ["out0", "out1"].into_iter().enumerate() {
        builder.output(name, range, sorted.iter().map(|bit| bit[side]).collect());
    }
    builder.finish()
}
