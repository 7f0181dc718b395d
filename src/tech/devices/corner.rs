//! Turns `--model` and `--corner` into cards and threshold shifts.

use crate::input::InputError;
use crate::tech::read::{Loader, SpiceFile, SpiceSource};
use std::path::{Component, Path, PathBuf};

pub struct BuiltInModel {
    pub name: &'static str,
    pub nominal_vdd_v: f64,
    pub cards: &'static str,
}

/// The first is the default.
pub const BUILT_IN: [BuiltInModel; 2] = [
    BuiltInModel {
        name: "ptm45hp",
        nominal_vdd_v: 1.0,
        cards: include_str!("../../../cells/ptm45hp.sp"),
    },
    BuiltInModel {
        name: "ptm45lp",
        nominal_vdd_v: 1.1,
        cards: include_str!("../../../cells/ptm45lp.sp"),
    },
];

/// What a slow device loses and a fast one gains: about a tenth of the PTM thresholds.
const CORNER_SHIFT_V: f64 = 0.05;
/// The corners that any model has. The first letter is the NMOS's, the second the PMOS's.
const SHIFTED: [&str; 5] = ["tt", "ss", "ff", "sf", "fs"];
/// What kits call the corner to use when none is asked for.
const TYPICAL: [&str; 6] = ["tt", "nom", "typ", "typical", "nominal", "tm"];
/// In the path of a model file, it stands for the name of the corner.
const PLACEHOLDER: &str = "{corner}";

pub struct Corner {
    pub label: String,
    /// By how much the NMOS and the PMOS are weakened.
    pub shifts_v: [f64; 2],
    /// The corners that a sweep visits.
    pub all: Vec<String>,
}

/// The cards of the model files, at one corner.
pub struct ModelFiles {
    pub source: SpiceSource,
    pub corner: Corner,
}

pub fn built_in(name: &str) -> Option<&'static BuiltInModel> {
    BUILT_IN.iter().find(|known| known.name.eq_ignore_ascii_case(name))
}

/// Reads the models at the `wanted` corner, or the typical one.
pub fn read(models: &[String], wanted: Option<&str>) -> Result<ModelFiles, InputError> {
    let mut loader = Loader::default();
    let mut picker = CornerPicker { wanted, picked: None, common: Vec::new() };
    for model in models {
        let file = if let Some(known) = built_in(model) {
            SpiceFile::parse(Path::new(known.name), known.cards)?
        } else if model.contains(PLACEHOLDER) {
            let corner = picker.pick(corners_in_path(model)?, model)?;
            SpiceFile::read(Path::new(&model.replace(PLACEHOLDER, &corner)))?
        } else if Path::new(model).exists() {
            SpiceFile::read(Path::new(model))?
        } else {
            let remedy = "give --model a SPICE file, ptm45hp or ptm45lp";
            return Err(InputError::new(format!("there is no model `{model}`"), remedy));
        };
        let sections = loader.process_corners(&file);
        let section = if sections.is_empty() { None } else { Some(picker.pick(sections, model)?) };
        loader.add(&file, section.as_deref())?;
    }
    Ok(ModelFiles { source: SpiceSource::new(&loader.cards)?, corner: picker.corner()? })
}

/// Picks one corner among the own corners of several files.
struct CornerPicker<'a> {
    wanted: Option<&'a str>,
    picked: Option<String>,
    /// The corners that all files so far have, among those that offer a choice.
    common: Vec<String>,
}

impl CornerPicker<'_> {
    fn pick(&mut self, choices: Vec<String>, model: &str) -> Result<String, InputError> {
        if let [only] = &choices[..] {
            self.picked.get_or_insert_with(|| only.clone());
            return Ok(only.clone());
        }
        let in_file = |error: InputError| error.in_file(Path::new(model));
        let name = pick(&choices, self.wanted).map_err(in_file)?;
        let is_wanted =
            |name: &str| self.wanted.is_some_and(|wanted| wanted.eq_ignore_ascii_case(name));
        match &self.picked {
            Some(other) if !self.common.is_empty() && is_wanted(other) != is_wanted(&name) => {
                let cause = format!("the model files disagree on the corner: {other} or {name}");
                let remedy = "choose a --corner that all of them have";
                return Err(in_file(InputError::new(cause, remedy)));
            }
            Some(_) if !self.common.is_empty() => {
                self.common
                    .retain(|known| choices.iter().any(|one| one.eq_ignore_ascii_case(known)));
            }
            _ => {
                self.picked = Some(name.clone());
                self.common = choices;
            }
        }
        Ok(name)
    }

    /// A wanted corner that the files lack is a threshold shift on their typical one.
    fn corner(self) -> Result<Corner, InputError> {
        let all =
            if self.common.is_empty() { SHIFTED.map(String::from).into() } else { self.common };
        let base = self.picked.as_deref().unwrap_or(SHIFTED[0]);
        let wanted = self.wanted.unwrap_or(base);
        if wanted.eq_ignore_ascii_case(base) || wanted.eq_ignore_ascii_case(SHIFTED[0]) {
            return Ok(Corner { label: base.into(), shifts_v: [0.0; 2], all });
        }
        let letters = wanted.to_lowercase();
        if !SHIFTED.contains(&letters.as_str()) {
            return Err(unknown(wanted, self.picked.as_slice()));
        }
        let label = self.picked.map_or(letters.clone(), |base| format!("{base}+{letters}"));
        let shifts_v = [0, 1].map(|place| {
            if letters[place..].starts_with('s') { CORNER_SHIFT_V } else { -CORNER_SHIFT_V }
        });
        Ok(Corner { label, shifts_v, all })
    }
}

fn unknown(wanted: &str, own: &[String]) -> InputError {
    let mut choices: Vec<&str> = own.iter().map(String::as_str).collect();
    choices.extend(SHIFTED.iter().filter(|&shifted| !own.iter().any(|name| name == shifted)));
    let remedy = format!("give --corner one of: {}", choices.join(", "));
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
    let only = if choices.len() == 1 { choices.first() } else { None };
    TYPICAL.into_iter().find_map(find).or(only).cloned().ok_or_else(|| {
        let remedy = format!("give --corner one of: {}", choices.join(", "));
        InputError::new("none of the file's corners is plainly the typical one", remedy)
    })
}

/// The words that make `pattern` the path of a file when they replace its placeholder.
fn corners_in_path(pattern: &str) -> Result<Vec<String>, InputError> {
    let mut parent = PathBuf::from(".");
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
        let cause = format!("no file matches, whatever stands for `{PLACEHOLDER}`");
        return Err(InputError::new(cause, "check the path").in_file(Path::new(pattern)));
    }
    Ok(found)
}
