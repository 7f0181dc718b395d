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

use std::ffi::OsStr;
use std::path::Path;

use super::{Kind, Netlist};
use crate::input::{InputError, read_text};
pub use ports::as_sorter;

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

/// Reads the module `top`, or else the file's outermost one.
pub fn read(path: &Path, top: Option<&str>, cell: Library) -> Result<Netlist, InputError> {
    let text = read_text(path)?;
    let is_blif = is_blif(path, &text);
    let modules = if is_blif { blif::parse(path, &text)? } else { verilog::parse(path, &text)? };
    let Some(first) = modules.first() else {
        let cause = "the file holds no Verilog module and no BLIF model";
        return Err(InputError::new(cause, "pass a gate-level netlist").in_file(path));
    };
    // In BLIF, the first model is the top by definition.
    let top = top.or(is_blif.then_some(&first.name));
    let top = link::find_top(path, &modules, top, cell)?;
    let targets = link::link(&modules, top, cell)?;
    Ok(ports::regroup_buses(flatten::flatten(top, &targets, MAX_GATES)?))
}

fn is_blif(path: &Path, text: &str) -> bool {
    match path.extension().and_then(OsStr::to_str).map(str::to_ascii_lowercase).as_deref() {
        Some("blif" | "eblif") => true,
        Some("v" | "sv" | "vg") => false,
        _ => text.trim_start().starts_with(['.', '#']),
    }
}
