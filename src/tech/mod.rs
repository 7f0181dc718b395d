//! Device models, cells, mapping and area.
//!
//! Built-in and users' files take one path: they are read to numbers and connections, and decks
//! are written from those alone.

mod area;
mod argument;
mod cell;
mod corner;
mod device;
mod infer;
mod library;
mod map;
mod model;
mod notes;
mod pins;
mod read;
mod skip;
mod state;
mod structure;
mod switch;
#[cfg(test)]
mod tests;
mod text;

pub use argument::StageNet;
pub use cell::Cell;
pub use library::Library;
pub use skip::{Exclusion, Skipped};
pub use structure::Structure;

use crate::input::InputError;
use crate::netlist::Netlist;
use area::NOMINAL_LENGTH_M;
use corner::Corner;
use device::Catalogue;
use model::Model;
use read::{File, Loader, Source};
use skip::Fault;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// The files of built-in cells, by name.
const BUILT_IN_CELLS: &[(&str, &str)] = &[("cells/gates.sp", include_str!("../../cells/gates.sp"))];
/// Every planar process lies in between; a value outside is a mistaken unit.
const LENGTHS_M: RangeInclusive<f64> = 5e-9..=10e-6;

/// What the user asked for.
#[derive(Clone, Debug, Default)]
pub struct Choice {
    /// `ptm45hp` (the default), `ptm45lp` or paths.
    pub models: Vec<String>,
    pub corner: Option<String>,
    pub nmos: Option<String>,
    pub pmos: Option<String>,
    /// The gate length to scale the built-in cells to.
    pub length_m: Option<f64>,
    pub cells: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fidelity {
    /// The unmodified model card.
    Exact,
    /// Without BSIM4's gate and body resistance networks and gate tunnelling: much faster.
    Tuned,
}

#[derive(Clone, Debug)]
pub struct Technology {
    pub library: Library,
    pub model_label: String,
    pub corner_label: String,
    /// Known for the built-in models only.
    pub nominal_vdd_v: Option<f64>,
    /// The corners that a sweep visits.
    pub default_corners: Vec<String>,
    /// What was assumed, replaced or ignored whichever cells are used. [`Technology::notes`] adds
    /// the rest.
    pub notes: Vec<String>,
    /// By how much the corner weakens the NMOS and the PMOS.
    shifts_v: [f64; 2],
}

impl Technology {
    pub fn load(choice: &Choice) -> Result<Technology, InputError> {
        let built_in_scale: Option<f64> = built_in_scale(choice)?;
        let cells: Source = cell_source(choice)?;
        let names: Vec<String> = model_names(choice, &cells);
        let (models, corner): (Source, Corner) = corner::read(&names, choice.corner.as_deref())?;
        let model_label: String =
            names.iter().map(|name| label(Path::new(name))).collect::<Vec<_>>().join(" + ");
        let catalogue: Catalogue<'_> = Catalogue::new(&models, choice, &model_label)?;
        let library_label: String = choice.cells.as_deref().map_or("built-in".into(), label);
        let library: Library = Library::read(&library_label, &cells, catalogue, built_in_scale)?;
        let nominal_vdd_v: Option<f64> =
            corner::built_in(&names[0]).filter(|_| names.len() == 1).map(|built_in| built_in.1);
        let Corner { label: corner_label, shifts_v, all: default_corners }: Corner = corner;
        Ok(Technology {
            library,
            model_label,
            corner_label,
            nominal_vdd_v,
            default_corners,
            notes: Vec::new(),
            shifts_v,
        })
    }

    /// Whatever was assumed, replaced or ignored for a job on `cells`, in full sentences.
    pub fn notes<'a>(&'a self, cells: impl IntoIterator<Item = &'a Cell>) -> Vec<String> {
        // Every job takes its pace and its loads from the inverter.
        let used = cells.into_iter().chain(self.library.inverter());
        [self.notes.clone(), notes::on_cells(used)].concat()
    }

    /// The `.model` cards that the subcircuits of `cells` need.
    pub fn model_cards(&self, cells: &[&Cell], fidelity: Fidelity) -> String {
        let used = cells.iter().flat_map(|cell| cell.models());
        let models: BTreeMap<&str, &Model> = used.map(|model| (&*model.name, model)).collect();
        models.values().map(|model| model.card(fidelity)).collect()
    }

    /// `cell` as a subcircuit with the pins `i0 i1 ... o0 ... vdd vss` and the nodes `k0 k1 ...`.
    /// `mismatch` gets each transistor's width and length, and gives the volts that weaken it.
    pub fn subcircuit(
        &self,
        cell: &Cell,
        name: &str,
        mismatch: &mut dyn FnMut(f64, f64) -> f64,
    ) -> String {
        cell.subcircuit(name, &mut |polarity, width_m, length_m| {
            self.shifts_v[polarity as usize] + mismatch(width_m, length_m)
        })
    }

    /// `netlist` in the library's cells. Constants stay as they are.
    pub fn map(&self, netlist: &Netlist) -> Result<Netlist, InputError> {
        map::map(&self.library, netlist)
    }
}

/// A file's name without its folders, which would tie results to one machine.
fn label(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into()
}

/// The factor on the built-in cells, unless the user gave others.
fn built_in_scale(choice: &Choice) -> Result<Option<f64>, InputError> {
    match (&choice.cells, choice.length_m) {
        (Some(_), None) => Ok(None),
        (Some(_), Some(_)) => Err(InputError::new(
            "--length scales only the built-in cells",
            "drop --length or --cells",
        )),
        (None, Some(length_m)) if !LENGTHS_M.contains(&length_m) => {
            let cause: String = format!("a gate length of {length_m:e} m is outside 5 nm to 10 µm");
            Err(InputError::new(cause, "check the unit of --length"))
        }
        (None, length_m) => Ok(Some(length_m.map_or(1.0, |length_m| length_m / NOMINAL_LENGTH_M))),
    }
}

fn cell_source(choice: &Choice) -> Result<Source, InputError> {
    let mut loader: Loader = Loader::default();
    if let Some(path) = &choice.cells {
        let file: File = File::read(path)?;
        let sections: Vec<String> = file.corners();
        let pick = || {
            corner::pick(&sections, choice.corner.as_deref())
                .or_else(|_| corner::pick(&sections, None))
                .map_err(|error| error.in_file(path))
        };
        loader.add(&file, (!sections.is_empty()).then(pick).transpose()?.as_deref())?;
    } else {
        for (name, text) in BUILT_IN_CELLS {
            loader.add(&File::parse(Path::new(name), text)?, None)?;
        }
    }
    Source::new(&loader.cards)
}

/// Without `--model`, a cell file that brings its own transistor models keeps them.
fn model_names(choice: &Choice, cells: &Source) -> Vec<String> {
    let has_models: bool =
        cells.block.models.keys().any(|name| cells.block.polarity(name).is_some());
    match &choice.cells {
        _ if !choice.models.is_empty() => choice.models.clone(),
        Some(path) if has_models => vec![path.to_string_lossy().into()],
        _ => vec![corner::BUILT_IN[0].0.into()],
    }
}
