//! Generators: 2-sort circuits, the prefix trees inside them, and sorting networks of them.

mod binary;
mod containing;
mod network;
mod paper;
mod prefix;
mod synthesis;
#[cfg(test)]
mod tests;

use std::fmt;

use clap::ValueEnum;

use crate::netlist::{Builder, Code, Net, Netlist};
use containing::Start;
pub use network::{Network, Objective};
pub use prefix::Prefix;
use synthesis::{Formula, Signal};

/// `fast` and `binary` both seek the least area × delay²: they give 2 % of area for 1 % of delay.
const DELAY_WEIGHT: f32 = 2.0;
/// For `compact`, delay does little more than break ties.
const COMPACT_DELAY_WEIGHT: f32 = 0.02;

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
}

impl Design {
    /// How the design's words encode numbers.
    pub fn code(self) -> Code {
        if self == Design::Binary { Code::Binary } else { Code::Gray }
    }

    fn default_prefix(self, bits: usize) -> Prefix {
        match self {
            Design::Paper | Design::GrayMux => Prefix::Paper,
            // By now the fan-out of Sklansky's tree costs more than a further level.
            Design::Fast if bits > 32 => Prefix::LadnerFischer,
            Design::Binary | Design::Fast => Prefix::Sklansky,
            Design::Compact => Prefix::Ripple,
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
    match design {
        Design::Paper => two_sort(bits, |builder, g, h| paper::containing(builder, g, h, tree)),
        Design::GrayMux => two_sort(bits, |builder, g, h| paper::gray_mux(builder, g, h, tree)),
        Design::Binary => {
            tuned(bits, DELAY_WEIGHT, |formula, g, h| binary::sort(formula, g, h, tree))
        }
        Design::Fast => tuned(bits, DELAY_WEIGHT, |formula, g, h| {
            containing::sort(formula, g, h, tree, Start::Separate)
        }),
        Design::Compact => tuned(bits, COMPACT_DELAY_WEIGHT, |formula, g, h| {
            containing::sort(formula, g, h, tree, Start::Shared)
        }),
    }
}

/// Synthesises the 2-sort whose formulas `body` writes.
fn tuned(
    bits: usize,
    delay_weight: f32,
    body: impl FnOnce(&mut Formula, &[Signal], &[Signal]) -> Vec<[Signal; 2]>,
) -> Netlist {
    let mut formula = Formula::new();
    let inputs: Vec<Signal> = (0..2 * bits).map(|_| formula.input()).collect();
    let sorted = body(&mut formula, &inputs[..bits], &inputs[bits..]);
    two_sort(bits, |builder, _, _| {
        let nets = synthesis::synthesize(builder, &formula, sorted.as_flattened(), delay_weight);
        nets.as_chunks().0.to_vec()
    })
}

/// Puts the ports around `body`, which returns the `[min, max]` nets of each bit.
fn two_sort(
    bits: usize,
    body: impl FnOnce(&mut Builder, &[Net], &[Net]) -> Vec<[Net; 2]>,
) -> Netlist {
    let range = Some((bits as i64 - 1, 0));
    let mut builder = Builder::new("sorter");
    let [g, h] = ["in0", "in1"].map(|name| builder.input(name, range));
    let sorted = body(&mut builder, &g, &h);
    for (side, name) in ["out0", "out1"].into_iter().enumerate() {
        builder.output(name, range, sorted.iter().map(|bit| bit[side]).collect());
    }
    builder.finish()
}
