//! Reads structural Verilog and BLIF, keeping the structure as written.
//!
//! Both formats are parsed into the modules of `syntax`. `link` finds what each instance refers
//! to, `flatten` expands the top module into single `wires`, and those are sorted into a netlist.

mod blif;
mod expression;
mod flatten;
mod lex;
mod link;
mod ports;
mod scope;
mod syntax;
#[cfg(test)]
mod tests;
mod verilog;
mod wires;

use std::path::Path;

use super::{Kind, Netlist};
use crate::input::{InputError, read_text};
pub use ports::as_sorter;
use syntax::Module;

/// Eight times the largest network of the paper.
const MAX_GATES: usize = 100_000;
/// The widest bus or expression, and the most input or output bits: twice the widest sorter.
const MAX_BITS: usize = 4096;
/// Levels of modules, and of includes and macros. Far more than designs use, and safe for the stack.
const MAX_NESTING: usize = 32;
/// Levels of one expression, bounded for the stack's sake.
const MAX_EXPRESSION_DEPTH: usize = 256;
/// Words and symbols in a file: 40 for each gate, and a few hundred megabytes at worst.
const MAX_TOKENS: usize = 40 * MAX_GATES;

/// Looks a name up in a cell library. It gives one kind for each output pin, or why the cell
/// cannot be used, or `Err(None)` if there is no such cell.
type Library<'a> = &'a dyn Fn(&str) -> Result<Vec<Kind>, Option<String>>;

/// A file format. A new one is a parser, and a row of [`FORMATS`].
struct Format {
    extensions: &'static [&'static str],
    /// Recognises a file of another extension by its text.
    fits: fn(&str) -> bool,
    parse: fn(&Path, &str) -> Result<Vec<Module>, InputError>,
    first_is_top: bool,
}

const FORMATS: &[Format] = &[
    Format {
        extensions: &["blif", "eblif"],
        fits: |text| text.starts_with(['.', '#']),
        parse: blif::parse,
        first_is_top: true,
    },
    Format {
        extensions: &["v", "sv", "vg"],
        fits: |_| true,
        parse: verilog::parse,
        first_is_top: false,
    },
];

/// Reads the module `top`, or else the file's outermost one.
pub fn read(path: &Path, top: Option<&str>, cell: Library) -> Result<Netlist, InputError> {
    let text = read_text(path)?;
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let named = FORMATS.iter().find(|format| format.extensions.contains(&&*extension));
    let fitting = || FORMATS.iter().find(|format| (format.fits)(text.trim_start()));
    let format = named.or_else(fitting).expect("any text may be Verilog");
    let modules = (format.parse)(path, &text)?;
    let Some(first) = modules.first() else {
        let cause = "the file holds no Verilog module and no BLIF model";
        return Err(InputError::new(cause, "pass a gate-level netlist").in_file(path));
    };
    let top = top.or(format.first_is_top.then_some(&first.name));
    let top = link::find_top(path, &modules, top, cell)?;
    let targets = link::link(&modules, top, cell)?;
    Ok(ports::regroup_buses(flatten::flatten(top, &targets, MAX_GATES)?))
}
