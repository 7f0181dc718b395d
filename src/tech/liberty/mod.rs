//! What Liberty files say of cells: pins, functions, storage, clocks, areas, marks and limits.
//! Delays are not read.

mod arcs;
mod behaviour;
mod build;
mod cell;
mod formula;
mod levels;
mod loading;
mod ratings;
mod statetable;
mod syntax;
#[cfg(test)]
mod tests;

pub use cell::{
    ControlKind, Description, LibertyCell, LibertyDirection, LibertyPin, Marks, StorageKind,
};
pub use loading::{Loading, Units};
pub use ratings::{Ratings, time_unit_s};

use super::label;
use super::notes::few_names;
use crate::input::{InputError, read_text_up_to};
use build::LibertyBuilder;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use syntax::Group;

/// Files with current-source and noise tables are several times as large as any netlist.
const MAX_BYTES: u64 = 256 << 20;

/// Empty without a file.
#[derive(Clone, Debug, Default)]
pub struct Liberty {
    pub label: String,
    /// That of the first file which states one.
    pub nominal_vdd_v: Option<f64>,
    /// By name in lower case. Of two with one name, the first holds.
    cells: BTreeMap<String, LibertyCell>,
    /// Those of the first file, in which constraints are given.
    pub units: Option<Units>,
    /// By the names of the cell and of the pin, in lower case.
    loadings: BTreeMap<String, BTreeMap<String, Loading>>,
}

impl Liberty {
    pub fn read(paths: &[PathBuf]) -> Result<Liberty, InputError> {
        let mut liberty = Liberty {
            label: few_names(paths.iter().map(|path| label(path))),
            ..Liberty::default()
        };
        for path in paths {
            liberty.add(path, &read_text_up_to(path, MAX_BYTES)?)?;
        }
        Ok(liberty)
    }

    fn add(&mut self, path: &Path, text: &str) -> Result<(), InputError> {
        let file = Group::parse(path, text)?;
        if !file.within("library").any(|library| library.within("cell").next().is_some()) {
            let remedy = "give --liberty a Liberty file; SPICE models go to --model";
            return Err(
                InputError::new("the file has no `library` with a `cell`", remedy).in_file(path)
            );
        }
        for library in file.within("library") {
            let builder = LibertyBuilder { path, library };
            self.nominal_vdd_v = self.nominal_vdd_v.or(builder.nominal_vdd_v()?);
            let units = Units::of(library);
            self.units.get_or_insert(units);
            for group in library.within("cell") {
                let pins = group.within("pin bus bundle");
                let rate =
                    |pin: &Group| (pin.name().to_lowercase(), Loading::read(library, pin, units));
                self.loadings
                    .entry(group.name().to_lowercase())
                    .or_insert_with(|| pins.map(rate).collect());
                self.cells
                    .entry(group.name().to_lowercase())
                    .or_insert_with(|| builder.cell(group));
            }
        }
        Ok(())
    }

    /// The cell of this name, in any letter case.
    pub fn cell(&self, name: &str) -> Option<&LibertyCell> {
        self.cells.get(&name.to_lowercase())
    }

    pub fn loading(&self, cell: &str, pin: &str) -> Option<&Loading> {
        self.loadings.get(&cell.to_lowercase())?.get(&pin.to_lowercase())
    }

    pub fn cells(&self) -> impl Iterator<Item = &LibertyCell> {
        self.cells.values()
    }
}
