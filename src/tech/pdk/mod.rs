//! Turns `--pdk` into the options that it stands for. What differs between PDKs is in `cells/pdks`.

mod file;

use super::names::{near, suggest};
use super::notes::few_names;
use super::{Choice, PdkChoice, label};
use crate::input::{InputError, read_text};
use file::{PathChoice, PdkFile};
use std::path::{Path, PathBuf};

const BUILT_IN: [&str; 2] = [
    include_str!("../../../cells/pdks/sky130.toml"),
    include_str!("../../../cells/pdks/gf180mcu.toml"),
];
/// Where ciel and volare install, under the home directory.
const IN_HOME: [&str; 2] = [".ciel", ".volare"];
/// Where open_pdks installs by itself.
const IN_SYSTEM: [&str; 2] = ["/usr/local/share/pdk", "/usr/share/pdk"];

/// A description, and the directory that its paths start from.
pub struct Pdk {
    name: String,
    root: PathBuf,
    file: PdkFile,
}

fn built_in() -> impl Iterator<Item = PdkFile> {
    BUILT_IN.iter().map(|text| PdkFile::parse(Path::new("built-in"), text).expect("a tested file"))
}

/// The directories that may hold installations, in the order of the search.
fn roots() -> Vec<PathBuf> {
    let set =
        |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let in_home = set("HOME").into_iter().flat_map(|home| IN_HOME.map(|tool| home.join(tool)));
    set("PDK_ROOT").into_iter().chain(in_home).chain(IN_SYSTEM.map(PathBuf::from)).collect()
}

impl Pdk {
    /// `given` is a PDK file, an installation, a directory that holds one, or an installation's
    /// name.
    pub fn find(given: &Path) -> Result<Pdk, InputError> {
        if given.is_file() {
            let file = PdkFile::parse(given, &read_text(given)?)?;
            return Ok(Pdk { name: label(given), root: given.with_file_name(""), file });
        }
        let names: Vec<String> = built_in().flat_map(|file| file.names).collect();
        let is_given = |name: &&String| given.as_os_str().eq_ignore_ascii_case(name);
        match (Pdk::installed_in(given), names.iter().find(is_given)) {
            (Some(pdk), _) => Ok(pdk),
            (None, Some(name)) => Pdk::named(name),
            (None, None) if given.is_dir() => Pdk::only_one_under(given, &names),
            (None, None) => {
                let similar = near(&label(given), names.iter().map(String::as_str));
                let remedy =
                    format!("give --pdk a directory, a PDK file, or one of: {}", names.join(", "));
                let cause = format!("there is no PDK `{}`", given.display());
                Err(InputError::new(cause, suggest(&similar, &remedy)))
            }
        }
    }

    /// An installation is known by its models or cells, whatever its directory is called.
    fn installed_in(root: &Path) -> Option<Pdk> {
        let fits = |file: &PdkFile| {
            file.models.iter().chain(&file.cells).any(|entry| entry.find(root).is_some())
        };
        let file = built_in().find(fits)?;
        let name = file.names.iter().find(|name| root.ends_with(name)).unwrap_or(&file.names[0]);
        Some(Pdk { name: name.clone(), root: root.into(), file })
    }

    fn named(name: &str) -> Result<Pdk, InputError> {
        let roots = roots();
        roots.iter().find_map(|root| Pdk::installed_in(&root.join(name))).ok_or_else(|| {
            let places: Vec<_> = roots.iter().map(|root| root.display().to_string()).collect();
            InputError::new(
                format!("{name} is not installed under {}", places.join(", ")),
                "set PDK_ROOT, or give --pdk its directory; docs/pdks.md says how to get it",
            )
        })
    }

    fn only_one_under(root: &Path, names: &[String]) -> Result<Pdk, InputError> {
        let mut found: Vec<Pdk> =
            names.iter().filter_map(|name| Pdk::installed_in(&root.join(name))).collect();
        let error = match &found[..] {
            [_] => return Ok(found.remove(0)),
            [] => InputError::new(
                "the directory holds no PDK that mcspice knows",
                "give the one that holds libs.tech and libs.ref, or describe yours in a PDK file \
                 (docs/pdks.md)",
            ),
            [first, ..] => InputError::new(
                format!("the directory holds {}", few_names(found.iter().map(|pdk| &pdk.name))),
                format!("choose one, as in --pdk {}", first.root.display()),
            ),
        };
        Err(error.in_file(root))
    }

    /// Whether its cells are those of this library, such as `sky130_fd_sc_hd`.
    pub fn has_library(&self, name: &str) -> bool {
        let mut paths = self.file.cells.iter().flat_map(PathChoice::alternatives);
        paths.any(|path| Path::new(path).file_stem().is_some_and(|stem| stem == name))
    }

    /// `choice`, with this PDK's values for all that it leaves open.
    pub fn complete(&self, mut choice: Choice) -> Result<Choice, InputError> {
        let Pdk { name, file, .. } = self;
        let prefers_liberty_supply = !choice.liberty.is_empty();
        let mut added = PdkChoice {
            name: name.clone(),
            vdd_v: file.vdd,
            prefers_liberty_supply,
            ..PdkChoice::default()
        };
        if !choice.liberty.is_empty() {
            added.replaced_liberty =
                file.liberty.iter().filter_map(|entry| entry.find(&self.root)).collect();
        }
        if choice.models.is_empty() {
            let paths = self.required(&file.models, "--model")?;
            choice.models = paths.iter().map(|path| path.to_string_lossy().into()).collect();
            choice.corner = choice.corner.or(file.corners.first().cloned());
            added.corners = file.corners.clone();
            choice.nmos = choice.nmos.or(file.nmos.clone());
            choice.pmos = choice.pmos.or(file.pmos.clone());
        }
        if choice.cells.is_empty() {
            choice.cells = self.required(&file.cells, "--cells")?;
        }
        for (paths, entries) in [(&mut choice.liberty, &file.liberty), (&mut choice.lef, &file.lef)]
        {
            if paths.is_empty() {
                *paths = self.optional(entries, &mut added.notes);
            }
        }
        choice.wire_load_ff = choice.wire_load_ff.or(file.wire_load_ff);
        choice.output_load_ff = choice.output_load_ff.or(file.output_load_ff);
        Ok(Choice { pdk: Some(added), ..choice })
    }

    /// The files among `entries` that are installed. Each of the others gets a note.
    fn optional(&self, entries: &[PathChoice], notes: &mut Vec<String>) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for entry in entries {
            if let Some(path) = entry.find(&self.root) {
                paths.push(path);
            } else if let Some(path) = entry.alternatives().first() {
                let file = label(Path::new(path));
                notes.push(format!("{} lacks {file}, and is used without it.", self.name));
            }
        }
        paths
    }

    fn required(&self, entries: &[PathChoice], option: &str) -> Result<Vec<PathBuf>, InputError> {
        let missing = |entry: &PathChoice| {
            let paths =
                entry.alternatives().iter().map(|path| self.root.join(path).display().to_string());
            InputError::new(
                format!("{} lacks {}", self.name, paths.collect::<Vec<_>>().join(" or ")),
                format!("install that part of the PDK, or give {option}"),
            )
        };
        entries.iter().map(|entry| entry.find(&self.root).ok_or_else(|| missing(entry))).collect()
    }
}
