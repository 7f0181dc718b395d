//! Generators: 2-sort circuits, the prefix trees inside them, and sorting networks of them.

mod network;
mod paper;
mod prefix;
#[cfg(test)]
mod tests;

use std::fmt;

use clap::ValueEnum;

use crate::netlist::{Builder, Code, Net, Netlist};
pub use network::{Network, Objective};
pub use prefix::Prefix;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Design {
    /// The circuit of Bund, Lenzen and Medina, from AND, OR and inverters
    Paper,
    /// A Gray code comparator that drives plain multiplexers; not containing
    GrayMux,
}

impl Design {
    /// How the design's words encode numbers.
    pub fn code(self) -> Code {
        Code::Gray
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
    let tree: Prefix = prefix.unwrap_or(Prefix::Paper);
    match design {
        Design::Paper => two_sort(bits, |builder, g, h| paper::containing(builder, g, h, tree)),
        Design::GrayMux => two_sort(bits, |builder, g, h| paper::gray_mux(builder, g, h, tree)),
    }
}

/// Puts the ports around `body`, which returns the `[min, max]` nets of each bit.
fn two_sort(
    bits: usize,
    body: impl FnOnce(&mut Builder, &[Net], &[Net]) -> Vec<[Net; 2]>,
) -> Netlist {
    let range: Option<(i64, i64)> = Some((bits as i64 - 1, 0));
    let mut builder: Builder = Builder::new("sorter");
    let [g, h]: [Vec<Net>; 2] = ["in0", "in1"].map(|name| builder.input(name, range));
    let sorted: Vec<[Net; 2]> = body(&mut builder, &g, &h);
    for (side, name) in ["out0", "out1"].into_iter().enumerate() {
        builder.output(name, range, sorted.iter().map(|bit| bit[side]).collect());
    }
    builder.finish()
}
