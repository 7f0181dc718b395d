//! The cells that may be added to a user's netlist, and the areas of those in it.

use std::collections::BTreeMap;

use super::area::AreaSource;
use super::liberty::{Description, LibertyCell, Marks};
use super::names::is_special_purpose;
use super::{Cell, Technology};
use crate::netlist::Kind;

pub struct Stock {
    pub kind: Kind,
    pub area_um2: f64,
}

impl Technology {
    /// Whether the user's cells are known from a Liberty file alone.
    pub fn lacks_transistors(&self) -> bool {
        self.library.is_built_in() && self.liberty.cells().next().is_some()
    }

    /// For each function, one plain cell that races on no pattern. Without transistors to tell
    /// that, only unate cells are taken: they need no signal in both polarities.
    pub fn stock(&self) -> Vec<Stock> {
        let mut best = BTreeMap::new();
        if self.lacks_transistors() {
            let mut cells: Vec<Stock> = self.liberty.cells().filter_map(unate).collect();
            cells.sort_by(|a, b| a.area_um2.total_cmp(&b.area_um2));
            cells.into_iter().for_each(|cell| _ = best.entry(cell.kind.function).or_insert(cell));
            return best.into_values().collect();
        }
        let unit = self.library.inverter().map_or(1.0, |inverter| inverter.drive);
        let is_plain = |cell: &&Cell| cell.outputs.len() == 1 && !cell.is_special_purpose;
        let mut cells: Vec<&Cell> = self.library.cells.iter().filter(is_plain).collect();
        // Weaker cells than the inverter are meant for short nets.
        let is_weak = |cell: &Cell| cell.drive < 0.75 * unit;
        cells.sort_by(|a, b| is_weak(a).cmp(&is_weak(b)).then(a.area_um2.total_cmp(&b.area_um2)));
        for cell in cells {
            let kind = &cell.outputs[0];
            if !best.contains_key(&kind.function) && self.racing_cells(&cell.outputs).is_empty() {
                best.insert(kind.function, Stock { kind: kind.clone(), area_um2: cell.area_um2 });
            }
        }
        best.into_values().collect()
    }

    pub fn area_um2(&self, cell: &str) -> Option<(f64, AreaSource)> {
        let drawn = self.library.cell(cell).filter(|_| !self.lacks_transistors());
        let stated = || Some((self.liberty.cell(cell)?.area_um2?, AreaSource::Library));
        let register = || {
            let found =
                self.library.sequential.iter().find(|it| it.name.eq_ignore_ascii_case(cell));
            found?.cell.as_ref().ok().map(|it| (it.area_um2, it.area_source))
        };
        drawn.map(|it| (it.area_um2, it.area_source)).or_else(stated).or_else(register)
    }
}

fn unate(cell: &LibertyCell) -> Option<Stock> {
    let Ok(Description::Logic(kinds)) = cell.description() else { return None };
    let [kind] = <[Kind; 1]>::try_from(kinds).ok()?;
    let is_plain = cell.marks == Marks::default() && !is_special_purpose(&cell.name, &kind.pins);
    let is_unate = (0..kind.pins.len()).all(|pin| kind.senses(pin) != [true; 2]);
    let area_um2 = cell.area_um2.unwrap_or(kind.pins.len() as f64);
    (is_plain && is_unate).then_some(Stock { kind, area_um2 })
}
