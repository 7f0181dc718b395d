//! Device models, cells, mapping and area.
//!
//! Built-in and users' files take one path: they are read to numbers and connections, and decks
//! are written from those alone. Each folder uses only those before it: `model`, `read`, `devices`,
//! `transistors`, `cell`, `liberty`, `library`, `mapping`. `pdk` only fills in a [`Choice`].

mod cell;
mod devices;
pub mod liberty;
mod library;
mod loads;
mod mapping;
mod model;
mod names;
mod notes;
mod pdk;
mod read;
mod skip;
#[cfg(test)]
mod tests;
mod transistors;

pub use cell::Cell;
pub use cell::area::{AreaSource, CellArea};
pub use cell::flip_flop::FlipFlop;
pub use cell::resting::Resting;
pub use cell::stage_nets::StageNet;
pub use library::Library;
pub use loads::{LOADS_FF, Loads};
pub use mapping::stock::{Duty, Stock};
pub use pdk::Pdk;
pub use skip::Skipped;
pub use transistors::structure::Structure;

use crate::input::InputError;
use crate::netlist::Netlist;
use cell::area::NOMINAL_LENGTH_M;
use devices::catalogue::Catalogue;
use devices::corner::{self, Corner, ModelFiles};
use liberty::Liberty;
use library::files::CellFiles;
use library::{datasheet, lef};
use mapping::map;
use model::DeviceModel;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// Of a cell that is read as transistors. Each further input triples its ternary patterns.
pub const MAX_CELL_INPUTS: usize = 6;
/// Every planar process lies in between; a value outside is a mistaken unit.
const LENGTHS_M: RangeInclusive<f64> = 5e-9..=10e-6;
const NOMINAL_DISTRIBUTIONS: &str = "The models' random distributions stand at their nominal \
                                     values; `sweep --samples` adds mismatch.";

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
    /// Files or directories. Without any, the cells are the built-in ones.
    pub cells: Vec<PathBuf>,
    pub liberty: Vec<PathBuf>,
    pub lef: Vec<PathBuf>,
    pub wire_load_ff: Option<f64>,
    pub output_load_ff: Option<f64>,
    /// Set by [`Pdk::complete`].
    pub pdk: Option<PdkChoice>,
}

/// What a PDK adds that no option can say.
#[derive(Clone, Debug, Default)]
pub struct PdkChoice {
    name: String,
    vdd_v: Option<f64>,
    /// Whether the supply of the user's own Liberty file goes before `vdd_v`.
    prefers_liberty_supply: bool,
    /// Its own Liberty files, where the user gave others.
    replaced_liberty: Vec<PathBuf>,
    /// Those that a sweep visits.
    corners: Vec<String>,
    notes: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fidelity {
    /// The unmodified model card.
    Exact,
    /// Without BSIM4's gate and body resistance networks and gate tunnelling: much faster.
    Tuned,
    /// For DC alone: also without currents from drain to body, and without charges, which ngspice
    /// would compute and not use.
    Static,
}

#[derive(Clone, Debug)]
pub struct Technology {
    pub library: Library,
    pub liberty: Liberty,
    pub model_label: String,
    pub corner_label: String,
    pub pdk: Option<String>,
    /// Known for the built-in models, from a PDK, or from a Liberty file.
    pub nominal_vdd_v: Option<f64>,
    pub has_built_in_models: bool,
    pub loads: Loads,
    /// The corners that a sweep visits.
    pub default_corners: Vec<String>,
    /// What was assumed, replaced or ignored whichever cells are used. [`Technology::notes`] adds
    /// the rest.
    pub notes: Vec<String>,
    /// By how much the corner weakens the NMOS and the PMOS.
    shifts_v: [f64; 2],
    /// The transistors that [`Technology::load_functions`] left unread.
    deferred: Option<Choice>,
}

impl Technology {
    pub fn load(choice: &Choice) -> Result<Technology, InputError> {
        let built_in_scale = built_in_scale(choice)?;
        let cells = CellFiles::read(choice)?;
        let own_models = own_models(choice, &cells);
        let names = match &own_models {
            Some(paths) => paths.clone(),
            None if choice.models.is_empty() => vec![corner::BUILT_IN[0].name.into()],
            None => choice.models.clone(),
        };
        let ModelFiles { source: models, corner } = corner::read(&names, choice.corner.as_deref())?;
        let model_label = match own_models {
            Some(_) => cells.label.clone(),
            None => names.iter().map(|name| label(Path::new(name))).collect::<Vec<_>>().join(" + "),
        };
        let mut catalogue = Catalogue::new(&models, &cells.source, choice, &model_label)?;
        let mut library =
            Library::read(&cells.label, &cells.source, &mut catalogue, built_in_scale)?;
        let liberty = Liberty::read(&choice.liberty)?;
        let datasheet_notes = datasheet::apply(&mut library, &liberty, &lef::read(&choice.lef)?);
        let pdk = choice.pdk.clone().unwrap_or_default();
        // Cells that all hold their own cards run on those, whatever else was read.
        let built_in = match &names[..] {
            [only] if catalogue.is_used => corner::built_in(only),
            _ => None,
        };
        let mut notes = [pdk.notes, cells.notes, datasheet_notes].concat();
        notes.extend(notes::on_ignored([&cells.source.ignored, &models.ignored]));
        notes.extend(assumptions(choice, built_in.map(|model| model.name), &corner));
        if catalogue.used_distribution() {
            notes.push(NOMINAL_DISTRIBUTIONS.into());
        }
        let stated_v = if pdk.prefers_liberty_supply {
            liberty.nominal_vdd_v.or(pdk.vdd_v)
        } else {
            pdk.vdd_v.or(liberty.nominal_vdd_v)
        };
        let usual = Loads::scaled(library.scale);
        Ok(Technology {
            library,
            pdk: choice.pdk.is_some().then_some(pdk.name),
            model_label: if catalogue.is_used { model_label.clone() } else { cells.label },
            corner_label: corner.label,
            nominal_vdd_v: built_in.map(|model| model.nominal_vdd_v).or(stated_v),
            has_built_in_models: built_in.is_some(),
            loads: Loads {
                wire_ff: choice.wire_load_ff.unwrap_or(usual.wire_ff),
                output_ff: choice.output_load_ff.unwrap_or(usual.output_ff),
            },
            liberty,
            default_corners: if pdk.corners.is_empty() { corner.all } else { pdk.corners },
            notes,
            shifts_v: corner.shifts_v,
            deferred: None,
        })
    }

    /// The cells of a PDK as its Liberty files, and any of the user's, describe them. Its
    /// transistors are read only when [`Technology::racing_cells`] asks for them.
    pub fn load_functions(choice: &Choice) -> Result<Technology, InputError> {
        let of_pdk = choice.pdk.iter().flat_map(|pdk| &pdk.replaced_liberty);
        let liberty = choice.liberty.iter().chain(of_pdk).cloned().collect();
        let functions = Technology::load(&Choice { liberty, ..Choice::default() })?;
        let transistors = Choice { liberty: Vec::new(), lef: Vec::new(), ..choice.clone() };
        Ok(Technology { deferred: Some(transistors), ..functions })
    }

    /// For the cells of a chip that is laid out. Without this, those of sky130 are up to a third
    /// faster than their Liberty file says.
    pub fn laid_out(mut self) -> Technology {
        let wire_f = Loads::scaled(self.library.scale).wire_f();
        let mut is_estimated = false;
        for cell in self.library.drawn_mut() {
            if cell.lacks_parasitics() {
                cell.estimate_layout(wire_f);
                is_estimated = true;
            }
        }
        if is_estimated {
            let note =
                "Cells whose netlists have no junctions and no wires got an estimate of both.";
            self.notes.push(note.into());
        }
        self
    }

    /// Whatever was assumed, replaced or ignored for a job on `cells`, in full sentences.
    pub fn notes<'a>(&'a self, cells: impl IntoIterator<Item = &'a Cell>) -> Vec<String> {
        // Every job takes its time scale and its loads from the inverter.
        let used = cells.into_iter().chain(self.library.inverter());
        let on_cells = notes::on_cells(used.map(|cell| (cell.name.as_str(), &cell.remarks)));
        [self.notes.clone(), on_cells].concat()
    }

    /// The `.model` cards that the subcircuits of `cells` need.
    pub fn model_cards(&self, cells: &[&Cell], fidelity: Fidelity) -> String {
        let used = cells.iter().flat_map(|cell| cell.models());
        let models: BTreeMap<&str, &DeviceModel> =
            used.map(|model| (&*model.name, model)).collect();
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
    match (choice.cells.first(), choice.length_m) {
        (Some(_), None) => Ok(None),
        (Some(_), Some(_)) => Err(InputError::new(
            "--length scales only the built-in cells",
            if choice.pdk.is_some() {
                "drop --length or --pdk"
            } else {
                "drop --length or --cells"
            },
        )),
        (None, Some(length_m)) if !LENGTHS_M.contains(&length_m) => {
            let cause = format!("a gate length of {length_m:e} m is outside 5 nm to 10 µm");
            Err(InputError::new(cause, "check the unit of --length"))
        }
        (None, length_m) => Ok(Some(length_m.map_or(1.0, |length_m| length_m / NOMINAL_LENGTH_M))),
    }
}

/// Without `--model`, cell files that bring transistor models are the model files too.
fn own_models(choice: &Choice, cells: &CellFiles) -> Option<Vec<String>> {
    let block = &cells.source.block;
    let is_transistor = |(name, cards): (&String, &Vec<read::ModelCard>)| {
        block.polarity(name).is_some() || cards[0].refusal().is_some()
    };
    if !choice.models.is_empty() || !block.models.iter().any(is_transistor) {
        return None;
    }
    Some(cells.paths.iter().map(|path| path.to_string_lossy().into()).collect())
}

/// The defaults that stand in for part of a user's own technology.
fn assumptions(choice: &Choice, built_in_model: Option<&str>, corner: &Corner) -> Vec<String> {
    let mut notes = Vec::new();
    if let Some(name) = built_in_model {
        if choice.models.is_empty() && !choice.cells.is_empty() {
            notes.push(format!(
                "Transistors without a model of their own run on the built-in 45 nm {name}; \
                 --model gives those of your process."
            ));
        }
        return notes;
    }
    if choice.cells.is_empty() && choice.length_m.is_none() {
        let note =
            "The built-in cells keep their 45 nm gates on these models; --length scales them.";
        notes.push(note.into());
    }
    if corner.shifts_v != [0.0; 2] {
        let name = &corner.label;
        let shift_mv = corner.shifts_v[0].abs() * 1e3;
        notes.push(format!(
            "The corner {name} is a threshold shift of {shift_mv:.0} mV, not one of the \
             process's own; --corner takes those from the sections of a --model file."
        ));
    }
    notes
}
