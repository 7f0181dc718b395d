//! Reads netlists, keeping the structure as written.
//!
//! Each format is parsed into the modules of `syntax`. `link` finds what each instance refers to,
//! and `flatten` expands the top module into single `wires`. `drivers` then settles what drives each
//! net, `loops` opens the cycles, `cut` finds the sources and endpoints, and `sort` orders the gates.

mod bench;
mod blif;
mod cut;
mod drivers;
mod flatten;
mod generic;
mod instance;
mod json;
pub(super) mod layout;
mod link;
mod loops;
mod notes;
pub(super) mod outline;
mod ports;
mod registers;
mod scope;
mod sort;
mod syntax;
#[cfg(test)]
mod tests;
mod verilog;
mod wires;

use std::path::{Path, PathBuf};

use super::{Chip, Master};
use crate::input::{InputError, read_text_up_to};
use outline::{FlatteningRecord, VerilogFile, VerilogOutline};
pub use ports::as_sorter;
use syntax::Module;

/// Without registers and physical cells. It takes under a gigabyte.
const MAX_GATES: usize = 250_000;
/// Text, with includes and macros. Power pins and fillers make a routed netlist long.
pub(super) const MAX_BYTES: u64 = 128 << 20;
/// The widest bus or expression: twice the widest sorter.
const MAX_BITS: usize = 4096;
/// Levels of modules, and of includes and macros. Far more than designs use, and safe for the stack.
const MAX_NESTING: usize = 32;
/// Levels of one expression, bounded for the stack's sake.
const MAX_EXPRESSION_DEPTH: usize = 256;
/// Words and symbols in a file. A cell with its power pins takes about 30.
const MAX_TOKENS: usize = 16_000_000;

/// Looks a name up in a cell library. It gives the cell, or why it
/// cannot be used, or `Err(None)` if there is no such cell.
type CellLookup<'a> = &'a dyn Fn(&str) -> Result<Master, Option<String>>;

/// A file format. A new one is a parser, and a row of [`FORMATS`].
struct InputFormat {
    extensions: &'static [&'static str],
    /// Recognises a file of another extension by its text.
    fits: fn(&str) -> bool,
    parse: fn(&Path, &str) -> Result<Vec<Module>, InputError>,
    first_is_top: bool,
}

const FORMATS: &[InputFormat] = &[
    InputFormat {
        extensions: &["json"],
        fits: |text| text.starts_with('{'),
        parse: json::parse,
        first_is_top: false,
    },
    InputFormat {
        extensions: &["bench"],
        fits: bench::fits,
        parse: bench::parse,
        first_is_top: true,
    },
    InputFormat {
        extensions: &["blif", "eblif"],
        fits: |text| text.starts_with(['.', '#']),
        parse: blif::parse,
        first_is_top: true,
    },
    InputFormat {
        extensions: &["v", "sv", "vg"],
        fits: |_| true,
        parse: verilog::parse,
        first_is_top: false,
    },
];

impl InputFormat {
    fn of(path: &Path, text: &str) -> &'static InputFormat {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let extension = name.trim_end_matches(".gz").rsplit_once('.').map_or("", |(_, last)| last);
        let named = FORMATS.iter().find(|format| format.extensions.contains(&extension));
        let fitting = || FORMATS.iter().find(|format| (format.fits)(text.trim_start()));
        named.or_else(fitting).expect("any text may be Verilog")
    }
}

#[cfg(test)]
pub fn read(path: &Path, top: Option<&str>, cell: CellLookup) -> Result<Chip, InputError> {
    read_all(&[path.into()], top, cell)
}

/// Reads the module `top`, or else the outermost one, of a design in one or more files.
pub fn read_all(
    paths: &[PathBuf],
    top: Option<&str>,
    cell: CellLookup,
) -> Result<Chip, InputError> {
    read_texts(paths, &|path| read_text_up_to(path, MAX_BYTES), top, cell)
}

/// As [`read_all`], with the text that `load` gives for each path.
pub fn read_texts(
    paths: &[PathBuf],
    load: &dyn Fn(&Path) -> Result<String, InputError>,
    top: Option<&str>,
    cell: CellLookup,
) -> Result<Chip, InputError> {
    let mut top = top.map(String::from);
    let mut modules: Vec<Module> = Vec::new();
    let mut bytes = 0;
    for path in paths {
        let text = load(path)?;
        bytes += text.len() as u64;
        if bytes > MAX_BYTES {
            let cause =
                format!("the netlists together exceed the limit of {} MiB", MAX_BYTES >> 20);
            return Err(InputError::new(cause, "pass a smaller part of the circuit").in_file(path));
        }
        let format = InputFormat::of(path, &text);
        let parsed = (format.parse)(path, &text)?;
        let Some(first) = parsed.first() else {
            let cause = "the file holds no Verilog module and no BLIF model";
            return Err(InputError::new(cause, "pass a gate-level netlist").in_file(path));
        };
        if format.first_is_top && paths.len() == 1 {
            top.get_or_insert_with(|| first.name.clone());
        }
        modules.extend(parsed);
    }
    let modules = link::distinct(modules)?;
    let top = link::find_top(&paths[0], &modules, top.as_deref(), cell)?;
    let targets = link::link(&modules, top, cell)?;
    flatten::flatten(top, &targets, MAX_GATES)
}

/// Finds where in the files each part of the chip stands that [`read_all`] gave. `None` unless all
/// files are Verilog, and can be read a second time.
pub fn outline(
    paths: &[PathBuf],
    top: Option<&str>,
    cell: CellLookup,
) -> Result<Option<VerilogOutline>, InputError> {
    if paths.is_empty() || !paths.iter().all(|path| path.is_file()) {
        return Ok(None);
    }
    let mut files = Vec::new();
    let mut modules = Vec::new();
    for path in paths {
        let text = read_text_up_to(path, MAX_BYTES)?;
        if !InputFormat::of(path, &text).extensions.contains(&"v") {
            return Ok(None);
        }
        modules.extend(verilog::parse(path, &text)?);
        let has_crlf = has_crlf(path);
        files.push(VerilogFile { path: path.as_path().into(), text, has_crlf });
    }
    let modules = link::distinct(modules)?;
    let top = link::find_top(&paths[0], &modules, top, cell)?;
    let mut trace = FlatteningRecord::default();
    let targets = link::link(&modules, top, cell)?;
    flatten::flatten_traced(top, &targets, MAX_GATES, Some(&mut trace))?;
    Ok(Some(VerilogOutline::new(files, modules, trace)))
}

/// Whether the file's first line ends as on Windows.
fn has_crlf(path: &Path) -> bool {
    let bytes = std::fs::read(path).unwrap_or_default();
    let first_line = bytes.split(|&byte| byte == b'\n').next();
    first_line.is_some_and(|line| line.ends_with(b"\r"))
}
