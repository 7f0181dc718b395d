//! The lines of RTL behind the cells of a Verilog netlist, from the `src` attributes of Yosys.
//!
//! Only a few cells are ever asked for, so the reader keeps no attributes, and this looks again.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use super::Place;
use super::read::MAX_BYTES;
use crate::input::read_text_up_to;

/// The `src` attributes, by the file and the line of a netlist.
#[derive(Default)]
pub struct RtlLines {
    by_file: HashMap<Arc<Path>, HashMap<usize, String>>,
}

/// The value of `src` in the attributes that `line` begins with.
fn src(line: &str) -> Option<&str> {
    let (attributes, _) = line.trim_start().strip_prefix("(*")?.rsplit_once("*)")?;
    let (before, after) = attributes.split_once("src")?;
    let is_whole_word = !before.ends_with(|it: char| it.is_alphanumeric() || it == '_');
    let quoted = after.trim_start().strip_prefix('=')?.trim_start().strip_prefix('"')?;
    quoted.split('"').next().filter(|_| is_whole_word)
}

/// The `src` of each line that has one, or that follows lines of nothing but attributes.
fn by_line(text: &str) -> HashMap<usize, String> {
    let mut found = HashMap::new();
    let mut pending = None;
    for (number, line) in (1..).zip(text.lines()) {
        pending = src(line).or(pending);
        if !line.trim_end().ends_with("*)") {
            found.extend(pending.take().map(|value| (number, value.to_string())));
        }
    }
    found
}

/// A file that cannot be read a second time, such as a pipe, has none.
fn in_file(file: &Path) -> HashMap<usize, String> {
    if !file.is_file() {
        return HashMap::new();
    }
    by_line(&read_text_up_to(file, MAX_BYTES).unwrap_or_default())
}

impl RtlLines {
    /// Of the files that `places` are in.
    pub fn read<'a>(places: impl Iterator<Item = &'a Place>) -> RtlLines {
        let mut lines = RtlLines::default();
        for Place { file, .. } in places {
            lines.by_file.entry(Arc::clone(file)).or_insert_with(|| in_file(file));
        }
        lines
    }

    /// A flattened cell has a line for each level of its hierarchy. Yosys's own files are left out.
    pub fn behind(&self, place: &Place) -> Vec<Place> {
        let value = self.by_file.get(&place.file).and_then(|lines| lines.get(&place.line));
        let parse = |part: &str| {
            let (file, span) = part.rsplit_once(':')?;
            let line = span.split(['.', '-']).next()?.parse().ok()?;
            let is_of_yosys = file.contains("share/yosys/");
            (line > 0 && !is_of_yosys).then(|| Place { file: Path::new(file).into(), line })
        };
        value.into_iter().flat_map(|value| value.split('|')).filter_map(parse).collect()
    }
}
