//! Turns `--model` and `--corner` into cards and threshold shifts.

use super::read::{File, Loader, Source};
use crate::input::InputError;
use std::path::{Component, Path, PathBuf};

/// A built-in model's name, nominal supply in volts, and cards. The first is the default.
type BuiltIn = (&'static str, f64, &'static str);
pub const BUILT_IN: [BuiltIn; 2] = [
    ("ptm45hp", 1.0, include_str!("../../cells/ptm45hp.sp")),
    ("ptm45lp", 1.1, include_str!("../../cells/ptm45lp.sp")),
];

/// What a slow device loses and a fast one gains: about a tenth of the PTM thresholds.
const CORNER_SHIFT_V: f64 = 0.05;
/// The corners that any model has. The first letter is the NMOS's, the second the PMOS's.
const SHIFTED: [&str; 5] = ["tt", "ss", "ff", "sf", "fs"];
/// What kits call the corner to use when none is asked for.
const TYPICAL: [&str; 6] = ["tt", "nom", "typ", "typical", "nominal", "tm"];
const PLACEHOLDER: &str = "{corner}";

pub struct Corner {
    pub label: String,
    /// By how much the NMOS and the PMOS are weakened.
    pub shifts_v: [f64; 2],
    /// The corners that a sweep visits.
    pub all: Vec<String>,
}

pub fn built_in(name: &str) -> Option<&'static BuiltIn> {
    BUILT_IN.iter().find(|known| known.0.eq_ignore_ascii_case(name))
}

/// Reads the models at the `wanted` corner, or the typical one.
pub fn read(models: &[String], wanted: Option<&str>) -> Result<(Source, Corner), InputError> {
    let mut loader: Loader = Loader::default();
    let mut own: Vec<String> = Vec::new();
    let mut picked: Option<String> = None;
    let mut pick_from = |choices: Vec<String>, model: &str| -> Result<String, InputError> {
        let name: String =
            pick(&choices, wanted).map_err(|error| error.in_file(Path::new(model)))?;
        if let Some(other) =
            picked.replace(name.clone()).filter(|other| !other.eq_ignore_ascii_case(&name))
            && wanted.is_some_and(|wanted| {
                [&other, &name].iter().any(|one| one.eq_ignore_ascii_case(wanted))
            })
        {
            let cause: String =
                format!("the model files disagree on the corner: {other} or {name}");
            return Err(InputError::new(cause, "choose a --corner that all of them have"));
        }
        own.retain(|known| choices.iter().any(|choice| choice.eq_ignore_ascii_case(known)));
        if own.is_empty() {
            own = choices;
        }
        Ok(name)
    };
    for model in models {
        let file: File = if let Some(&(name, _, text)) = built_in(model) {
            File::parse(Path::new(name), text)?
        } else if model.contains(PLACEHOLDER) {
            File::read(Path::new(&model.replace(PLACEHOLDER, &pick_from(folders(model)?, model)?)))?
        } else if Path::new(model).exists() {
            File::read(Path::new(model))?
        } else {
            let remedy: &str = "give --model a SPICE file, ptm45hp or ptm45lp";
            return Err(InputError::new(format!("there is no model `{model}`"), remedy));
        };
        let sections: Vec<String> = file.corners();
        let section: Option<String> =
            (!sections.is_empty()).then(|| pick_from(sections, model)).transpose()?;
        loader.add(&file, section.as_deref())?;
    }
    Ok((Source::new(&loader.cards)?, Corner::new(wanted, picked, own)?))
}

impl Corner {
    /// `picked` is the one of the files' `own` corners that was read.
    fn new(
        wanted: Option<&str>,
        picked: Option<String>,
        own: Vec<String>,
    ) -> Result<Corner, InputError> {
        let all: Vec<String> = if own.len() > 1 { own } else { SHIFTED.map(String::from).into() };
        let base: String = picked.unwrap_or_else(|| SHIFTED[0].into());
        let Some(wanted) = wanted.filter(|wanted| !wanted.eq_ignore_ascii_case(&base)) else {
            return Ok(Corner { label: base, shifts_v: [0.0; 2], all });
        };
        let label: String = wanted.to_lowercase();
        if !SHIFTED.contains(&label.as_str()) {
            return Err(unknown(wanted, &[]));
        }
        let shifts_v: [f64; 2] = [0, 1].map(|place| match label.as_bytes()[place] {
            b's' => CORNER_SHIFT_V,
            b'f' => -CORNER_SHIFT_V,
            _ => 0.0,
        });
        Ok(Corner { label, shifts_v, all })
    }
}

fn unknown(wanted: &str, own: &[String]) -> InputError {
    let mut choices: Vec<&str> = own.iter().map(String::as_str).collect();
    choices.extend(SHIFTED.iter().filter(|&shifted| !own.iter().any(|name| name == shifted)));
    let remedy: String = format!("give --corner one of: {}", choices.join(", "));
    InputError::new(format!("there is no corner `{wanted}`"), remedy)
}

/// The wanted one of `choices`, else the typical one, for use as it is or with shifted thresholds.
pub fn pick(choices: &[String], wanted: Option<&str>) -> Result<String, InputError> {
    let find = |name: &str| choices.iter().find(|choice| choice.eq_ignore_ascii_case(name));
    if let Some(wanted) = wanted {
        if let Some(choice) = find(wanted) {
            return Ok(choice.clone());
        } else if !SHIFTED.contains(&wanted.to_lowercase().as_str()) {
            return Err(unknown(wanted, choices));
        }
    }
    let only: Option<&String> = choices.first().filter(|_| choices.len() == 1);
    TYPICAL.into_iter().find_map(find).or(only).cloned().ok_or_else(|| {
        let remedy: String = format!("give --corner one of: {}", choices.join(", "));
        InputError::new("none of the file's corners is plainly the typical one", remedy)
    })
}

/// The words that make `pattern` the path of a file when they replace its placeholder.
fn folders(pattern: &str) -> Result<Vec<String>, InputError> {
    let mut parent: PathBuf = PathBuf::from(".");
    let mut found: Vec<String> = Vec::new();
    for part in Path::new(pattern).components().map(Component::as_os_str) {
        if let Some((before, after)) = part.to_string_lossy().split_once(PLACEHOLDER) {
            let entries = std::fs::read_dir(&parent).into_iter().flatten().flatten();
            found.extend(entries.filter_map(|entry| {
                Some(entry.file_name().to_str()?.strip_prefix(before)?.strip_suffix(after)?.into())
            }));
            break;
        }
        parent.push(part);
    }
    found.retain(|word| Path::new(&pattern.replace(PLACEHOLDER, word)).is_file());
    found.sort();
    if found.is_empty() {
        let cause: String = format!("no file matches, whatever stands for `{PLACEHOLDER}`");
        return Err(InputError::new(cause, "check the path").in_file(Path::new(pattern)));
    }
    Ok(found)
}
