//! Turns `--cells` into cards.

use crate::input::InputError;
use crate::tech::devices::corner;
use crate::tech::notes::few_names;
use crate::tech::read::{Loader, SpiceFile, SpiceSource};
use crate::tech::{Choice, label};
use std::path::{Path, PathBuf};

/// The text of each file of built-in cells, by its name.
const BUILT_IN: &[(&str, &str)] = &[
    ("cells/gates.sp", include_str!("../../../cells/gates.sp")),
    ("cells/flip-flop.sp", include_str!("../../../cells/flip-flop.sp")),
];
/// What counts in a directory. Of several views of one name, the earliest here is read.
const EXTENSIONS: [&str; 7] = ["spice", "sp", "spi", "spc", "cir", "ckt", "cdl"];

pub struct CellFiles {
    /// With each directory replaced by its files. Empty for the built-in cells.
    pub paths: Vec<PathBuf>,
    pub label: String,
    pub source: SpiceSource,
    pub notes: Vec<String>,
}

impl CellFiles {
    pub fn read(choice: &Choice) -> Result<CellFiles, InputError> {
        let mut paths = Vec::new();
        let mut notes = Vec::new();
        for given in &choice.cells {
            if given.is_dir() {
                paths.extend(within(given, &mut notes)?);
            } else {
                paths.push(given.clone());
            }
        }
        let mut loader = Loader::default();
        for path in &paths {
            let file = SpiceFile::read(path)?;
            let section = section(&file, choice.corner.as_deref())?;
            if let (Some(section), Some(wanted)) = (&section, &choice.corner)
                && !section.eq_ignore_ascii_case(wanted)
            {
                let file = label(path);
                notes.push(format!(
                    "{file} has no section for --corner {wanted}, so its `{section}` is read."
                ));
            }
            loader.add(&file, section.as_deref())?;
        }
        if paths.is_empty() {
            for (name, text) in BUILT_IN {
                loader.add(&SpiceFile::parse(Path::new(name), text)?, None)?;
            }
        }
        let source = SpiceSource::new(&loader.cards)?;
        if !source.conflicting_parameters.is_empty() {
            notes.push(format!(
                "The --cells files give different values to {}, and the last holds in all of them.",
                few_names(source.conflicting_parameters.iter().map(|name| format!("`{name}`")))
            ));
        }
        let label = if paths.is_empty() {
            "built-in".into()
        } else {
            few_names(choice.cells.iter().map(|path| label(path)))
        };
        Ok(CellFiles { paths, label, source, notes })
    }
}

/// The section of the `wanted` corner, else the typical one. `None` if the file has no sections.
fn section(file: &SpiceFile, wanted: Option<&str>) -> Result<Option<String>, InputError> {
    let sections = file.corners();
    if sections.is_empty() {
        return Ok(None);
    }
    let picked = corner::pick(&sections, wanted).or_else(|_| corner::pick(&sections, None));
    picked.map(Some).map_err(|error| error.in_file(&file.path))
}

/// The netlists that lie directly in `directory`, by name.
fn within(directory: &Path, notes: &mut Vec<String>) -> Result<Vec<PathBuf>, InputError> {
    let fail = |cause: String, remedy: &str| InputError::new(cause, remedy).in_file(directory);
    let entries = std::fs::read_dir(directory)
        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
        .map_err(|error| fail(format!("cannot read the directory: {error}"), "check the path"))?;
    let rank = |path: &Path| {
        let extension = path.extension()?;
        EXTENSIONS.iter().position(|known| extension.eq_ignore_ascii_case(known))
    };
    let visible =
        entries.iter().map(|entry| entry.path()).filter(|path| !label(path).starts_with('.'));
    let (mut paths, mut unread): (Vec<_>, Vec<_>) =
        visible.partition(|path| rank(path).is_some() && !path.is_dir());
    paths.sort_by_cached_key(|path| (path.with_extension(""), rank(path), path.clone()));
    paths.dedup_by(|later, first| {
        let is_other_view = later.file_stem() == first.file_stem();
        if is_other_view {
            unread.push(later.clone());
        }
        is_other_view
    });
    if paths.is_empty() {
        let cause = format!("the directory holds no file that ends in .{}", EXTENSIONS.join(", ."));
        return Err(fail(cause, "give --cells the directory of the netlists, or each file"));
    } else if !unread.is_empty() {
        unread.sort();
        notes.push(format!(
            "In the directory {}, --cells passes over {}; name a file to have it read.",
            label(directory),
            few_names(unread.iter().map(|path| label(path)))
        ));
    }
    Ok(paths)
}
