//! The TOML file that describes a PDK.

use crate::input::InputError;
use serde::Deserialize;
use std::path::{Path, PathBuf};

const VERSION: u32 = 1;
const REMEDY: &str = "docs/pdks.md lists the keys of a PDK file";

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PdkFile {
    #[serde(rename = "version")]
    _version: u32,
    /// What its installations are called.
    #[serde(default)]
    pub names: Vec<String>,
    pub vdd: Option<f64>,
    /// The typical one first.
    #[serde(default)]
    pub corners: Vec<String>,
    pub models: Vec<PathChoice>,
    pub cells: Vec<PathChoice>,
    #[serde(default)]
    pub liberty: Vec<PathChoice>,
    #[serde(default)]
    pub lef: Vec<PathChoice>,
    pub nmos: Option<String>,
    pub pmos: Option<String>,
    pub wire_load_ff: Option<f64>,
    pub output_load_ff: Option<f64>,
}

/// A path, or several of which the first that exists counts.
#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "expected a path in quotes, or a list of alternatives")]
pub enum PathChoice {
    One(String),
    FirstOf(Vec<String>),
}

/// Read first, as a later version may have other keys.
#[derive(Deserialize)]
struct PdkVersion {
    version: u32,
}

impl PdkFile {
    pub fn parse(path: &Path, text: &str) -> Result<PdkFile, InputError> {
        let line_at = |at: usize| text.bytes().take(at).filter(|&byte| byte == b'\n').count() + 1;
        let refuse = |error: toml::de::Error| {
            let line = line_at(error.span().map_or(0, |span| span.start));
            InputError::new(error.message().trim(), REMEDY).at(path, line)
        };
        let refuse_key = |key: &str, cause: String, remedy: &str| {
            let line = text.lines().position(|line| line.trim_start().starts_with(key));
            Err(InputError::new(cause, remedy).at(path, line.unwrap_or(0) + 1))
        };
        let PdkVersion { version } = toml::from_str(text).map_err(refuse)?;
        if version != VERSION {
            let cause = format!("the file has version {version}, and this mcspice reads {VERSION}");
            return refuse_key("version", cause, "use a newer mcspice, or correct the version");
        }
        let file: PdkFile = toml::from_str(text).map_err(refuse)?;
        let numbers = [
            ("vdd", file.vdd, 0.01..=20.0),
            ("wire_load_ff", file.wire_load_ff, crate::tech::LOADS_FF),
            ("output_load_ff", file.output_load_ff, crate::tech::LOADS_FF),
        ];
        for (key, value, range) in numbers {
            if value.is_some_and(|value| !range.contains(&value)) {
                let cause = format!("`{key}` is outside {} to {}", range.start(), range.end());
                return refuse_key(key, cause, "check its unit");
            }
        }
        for (key, entries) in [("models", &file.models), ("cells", &file.cells)] {
            if entries.is_empty() {
                return refuse_key(key, format!("`{key}` is empty"), "name at least one file");
            }
        }
        Ok(file)
    }
}

impl PathChoice {
    pub fn alternatives(&self) -> &[String] {
        match self {
            PathChoice::One(path) => std::slice::from_ref(path),
            PathChoice::FirstOf(paths) => paths,
        }
    }

    /// Where it is under `root`, gzipped or not. A pattern for corners is left to the models'
    /// reader.
    pub fn find(&self, root: &Path) -> Option<PathBuf> {
        let mut spellings =
            self.alternatives().iter().flat_map(|path| [path.clone(), format!("{path}.gz")]);
        spellings
            .find(|path| path.contains("{corner}") || root.join(path).exists())
            .map(|path| root.join(path))
    }
}
