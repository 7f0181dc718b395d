//! A library of cells: the subcircuits of `--cells`, with what Liberty and LEF files add to them.

pub mod datasheet;
pub mod files;
pub mod lef;
mod outline;
mod reader;

use crate::input::InputError;
use crate::logic::Function;
use crate::tech::cell::Cell;
use crate::tech::cell::area::CellRow;
use crate::tech::cell::flip_flop::{FlipFlop, SequentialCell};
use crate::tech::devices::catalogue::Catalogue;
use crate::tech::names::{near, suggest};
use crate::tech::read::{SpiceSource, SubcircuitFlattener};
use crate::tech::skip::{Exclusion, SkipReason, Skipped};
use outline::CellOutline;
use reader::CellReader;
use std::path::Path;

#[derive(Clone, Debug)]
pub struct Library {
    pub label: String,
    /// How much further apart than at 45 nm its cells lie.
    pub(in crate::tech) scale: f64,
    /// The combinational cells, in the file's order.
    pub cells: Vec<Cell>,
    pub skipped: Vec<Skipped>,
    /// The transistors of those among the skipped that hold state.
    pub(in crate::tech) sequential: Vec<SequentialCell>,
    pub(in crate::tech) outlines: Vec<CellOutline>,
}

impl Library {
    pub fn is_built_in(&self) -> bool {
        self.label == "built-in"
    }

    /// The cell of this name, in any letter case.
    pub fn cell(&self, name: &str) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.name.eq_ignore_ascii_case(name))
    }

    /// The transistors of the gate, flip-flop, latch or clock gate of this name.
    pub fn drawn(&self, name: &str) -> Option<&Cell> {
        self.cell(name).or_else(|| self.register(name))
    }

    /// The transistors of the cell of this name, if it holds state.
    pub(in crate::tech) fn register(&self, name: &str) -> Option<&Cell> {
        let found = self.sequential.iter().find(|cell| cell.name.eq_ignore_ascii_case(name))?;
        found.cell.as_ref().ok()
    }

    /// The flip-flops whose inputs are all among `inputs`.
    pub fn flip_flops_within(&self, inputs: &[String]) -> Vec<FlipFlop<'_>> {
        let fits = |cell: &Cell| cell.inputs.iter().all(|pin| inputs.contains(pin));
        let fitting =
            self.sequential.iter().filter(|register| register.cell.as_ref().is_ok_and(fits));
        fitting.filter_map(|register| register.flip_flop().ok()).collect()
    }

    /// The entry of this name among the skipped, in any letter case.
    pub fn skipped(&self, name: &str) -> Option<&Skipped> {
        self.skipped.iter().find(|cell| cell.name.eq_ignore_ascii_case(name))
    }

    /// Refuses `names` that are no cells, or that are not combinational by design.
    pub fn check_names(&self, names: &[String]) -> Result<(), InputError> {
        let absent = |name: &&String| self.cell(name).is_none() && self.skipped(name).is_none();
        let unknown: Vec<&str> = names.iter().filter(absent).map(String::as_str).collect();
        if !unknown.is_empty() {
            let cause = format!("{} has no combinational cell {}", self.label, unknown.join(", "));
            let remedy = self.suggest(&unknown, "leave out --only to see them all");
            return Err(InputError::new(cause, remedy));
        }
        let mut skipped = names.iter().filter_map(|name| self.skipped(name));
        match skipped.find(|cell| cell.kind.is_by_design()) {
            Some(cell) => Err(cell.refusal()),
            None => Ok(()),
        }
    }

    /// `remedy`, after the cells that the `unknown` names may have been meant for.
    pub fn suggest(&self, unknown: &[&str], remedy: &str) -> String {
        let known = || {
            let skipped = self.skipped.iter().map(|cell| &*cell.name);
            self.cells.iter().map(|cell| &*cell.name).chain(skipped)
        };
        let found: Vec<&str> =
            unknown.iter().take(3).flat_map(|name| near(name, known())).collect();
        suggest(&found, remedy)
    }

    /// The first cell that could not be read.
    pub fn first_unread(&self) -> Option<&Skipped> {
        self.skipped.iter().find(|cell| matches!(cell.kind, Exclusion::Unread(_)))
    }

    /// The flip-flop of this name, or without one the smallest.
    pub fn flip_flop(&self, name: Option<&str>) -> Result<FlipFlop<'_>, InputError> {
        let mut by_size: Vec<&SequentialCell> = self.sequential.iter().collect();
        by_size.sort_by(|a, b| a.area_um2().total_cmp(&b.area_um2()));
        let smallest = || by_size.iter().find_map(|register| register.flip_flop().ok());
        let remedy = || match smallest() {
            Some(found) => format!("give --cell a flip-flop, such as {}", found.cell.name),
            None => "give --cells a library that has a flip-flop".into(),
        };
        let Some(name) = name else {
            let cause = format!("{} has no flip-flop", self.label);
            return smallest().ok_or_else(|| InputError::new(cause, remedy()));
        };
        if let Some(named) =
            by_size.iter().find(|register| register.name.eq_ignore_ascii_case(name))
        {
            return named.flip_flop().map_err(|cause| InputError::new(cause, remedy()));
        }
        Err(match (self.cell(name), self.skipped(name)) {
            (Some(_), _) => InputError::new(format!("{name} holds no state"), remedy()),
            (_, Some(Skipped { reason, .. })) => {
                InputError::new(format!("{name} is no flip-flop ({reason})"), remedy())
            }
            _ => InputError::new(
                format!("{} has no cell {name}", self.label),
                self.suggest(&[name], &remedy()),
            ),
        })
    }

    pub fn inverters(&self) -> impl Iterator<Item = &Cell> {
        let not = Function::new(1, |x| !x[0]);
        self.cells
            .iter()
            .filter(move |cell| matches!(&cell.outputs[..], [only] if only.function == not))
    }

    /// The weakest inverter, among those meant for logic if there are any.
    pub fn inverter(&self) -> Option<&Cell> {
        self.inverters().min_by(|a, b| {
            let by_purpose = a.is_special_purpose.cmp(&b.is_special_purpose);
            by_purpose.then(a.drive.total_cmp(&b.drive)).then(a.area_um2.total_cmp(&b.area_um2))
        })
    }

    /// The cells that have transistors, with or without state.
    pub(in crate::tech) fn drawn_mut(&mut self) -> impl Iterator<Item = &mut Cell> {
        self.cells
            .iter_mut()
            .chain(self.sequential.iter_mut().flat_map(|register| &mut register.cell))
    }

    /// `built_in_scale` is the factor on the built-in cells, and None for a user's.
    pub(in crate::tech) fn read(
        label: &str,
        source: &SpiceSource,
        catalogue: &mut Catalogue<'_>,
        built_in_scale: Option<f64>,
    ) -> Result<Library, InputError> {
        let models = SubcircuitFlattener::new(catalogue.source(), None)?;
        let mut flattener = SubcircuitFlattener::new(source, Some(&models))?;
        flattener.wrappers = catalogue.wrappers();
        let mut reader = CellReader {
            flattener,
            catalogue,
            built_in_scale,
            sequential: Vec::new(),
            outlines: Vec::new(),
        };
        let mut library = Library {
            label: label.into(),
            scale: 1.0,
            cells: Vec::new(),
            skipped: Vec::new(),
            sequential: Vec::new(),
            outlines: Vec::new(),
        };
        for subcircuit in &source.subcircuits {
            let name = subcircuit.name.to_lowercase();
            if reader.flattener.wrappers.contains(&name) {
                continue;
            }
            match reader.cell(subcircuit) {
                Ok(cell) => library.cells.push(cell),
                Err(SkipReason::Fatal(error)) => return Err(error),
                Err(SkipReason::Skip(kind, reason)) => {
                    library.skipped.push(Skipped { name: subcircuit.name.clone(), kind, reason });
                }
            }
        }
        library.sequential = reader.sequential;
        library.outlines = reader.outlines;
        if library.cells.is_empty() {
            return Err(library.no_cell_error());
        }
        library.estimate_areas(built_in_scale);
        Ok(library)
    }

    /// Gives every cell the area of the layout proxy.
    fn estimate_areas(&mut self, built_in_scale: Option<f64>) {
        let row = match built_in_scale {
            Some(scale) => CellRow::scaled(scale),
            None => CellRow::fitting(&self.cells.iter().map(Cell::switches).collect::<Vec<_>>()),
        };
        for cell in self.drawn_mut() {
            cell.area_um2 = row.area_um2(cell.switches());
        }
        self.scale = row.scale();
    }

    /// Why no subcircuit became a combinational cell.
    fn no_cell_error(&self) -> InputError {
        if let Some(Skipped { kind: Exclusion::Unread(error), .. }) = self.first_unread() {
            return error.clone();
        }
        let mut cause = String::from("the file has no combinational cell");
        if let Some(first) = self.skipped.first() {
            cause += &format!(" ({}: {})", first.name, first.reason);
        }
        let remedy = "give --cells a SPICE or CDL file with a `.subckt` for each cell";
        InputError::new(cause, remedy).in_file(Path::new(&self.label))
    }
}
