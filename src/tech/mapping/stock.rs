//! The cells that may be added to a user's netlist, and the areas of those in it.

use crate::netlist::{Kind, Net, PatchGate};
use crate::tech::Technology;
use crate::tech::cell::Cell;
use crate::tech::cell::area::{AreaSource, CellArea};
use crate::tech::liberty::{Description, LibertyCell, LibertyDirection, Loading, Marks};
use crate::tech::names::{bare, is_special_purpose};
use crate::tech::skip::Exclusion;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Parts of the names of cells that stand between power domains.
const POWER_STEMS: [&str; 5] = ["iso", "lpflow", "lsbuf", "lvl", "level"];
/// A cell with less than this share of the inverter's drive is meant for short nets.
const WEAK_DRIVE: f64 = 0.75;

/// A cell that a fix may add.
#[derive(Clone)]
pub struct Stock {
    pub kind: Arc<Kind>,
    pub area_um2: f64,
}

/// What a cell is in a netlist for, beside its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duty {
    Logic,
    Clock,
    Delay,
    Power,
}

impl Stock {
    pub fn new(kind: Kind, area_um2: f64) -> Stock {
        Stock { kind: Arc::new(kind), area_um2 }
    }

    /// A new gate of this cell.
    pub fn driver(&self, inputs: Vec<Net>) -> PatchGate {
        PatchGate { kind: Arc::clone(&self.kind), inputs, old: None }
    }
}

impl Technology {
    /// Whether the user's cells are known from a Liberty file alone.
    pub fn lacks_transistors(&self) -> bool {
        self.library.is_built_in() && self.liberty.cells().next().is_some()
    }

    /// For each function, one `allowed` plain cell that races on no pattern. Without transistors to
    /// tell that, only unate cells are taken: they need no signal in both polarities.
    pub fn stock(&self, allowed: impl Fn(&str) -> bool) -> Vec<Stock> {
        let mut best = BTreeMap::new();
        if self.lacks_transistors() {
            let is_unate = |Stock { kind, .. }: &Stock| {
                (0..kind.pins.len()).all(|pin| kind.senses(pin) != [true; 2])
            };
            let mut cells: Vec<Stock> =
                self.liberty.cells().filter_map(plain).filter(is_unate).collect();
            cells.retain(|cell| allowed(&cell.kind.name));
            cells.sort_by(|a, b| a.area_um2.total_cmp(&b.area_um2));
            for cell in cells {
                best.entry(cell.kind.function).or_insert(cell);
            }
            return best.into_values().chain(self.ties(&allowed)).collect();
        }
        let unit = self.library.inverter().map_or(1.0, |inverter| inverter.drive);
        let is_plain = |cell: &&Cell| {
            cell.outputs.len() == 1 && !cell.is_special_purpose && allowed(&cell.name)
        };
        let mut cells: Vec<&Cell> = self.library.cells.iter().filter(is_plain).collect();

        let is_weak = |cell: &Cell| cell.drive < WEAK_DRIVE * unit;
        cells.sort_by(|a, b| is_weak(a).cmp(&is_weak(b)).then(a.area_um2.total_cmp(&b.area_um2)));
        for cell in cells {
            let kind = &cell.outputs[0];
            if !best.contains_key(&kind.function) && self.racing_cells(&cell.outputs).is_empty() {
                best.insert(kind.function, Stock::new(kind.clone(), cell.area_um2));
            }
        }
        best.into_values().chain(self.ties(&allowed)).collect()
    }

    /// Each output of the `allowed` tie cells, those to prefer first. Libraries such as NanGate45 mark
    /// all of theirs `dont_use`, because a flow places them by name after synthesis, so that mark
    /// only puts a cell behind the others. Cells that no Liberty file describes come last.
    fn ties(&self, allowed: &impl Fn(&str) -> bool) -> Vec<Stock> {
        let has_no_input =
            |cell: &&LibertyCell| cell.pins_of(LibertyDirection::Input).next().is_none();
        let mut described: Vec<&LibertyCell> = self.liberty.cells().filter(has_no_input).collect();
        described.sort_by_key(|cell| cell.marks.dont_use);
        let mut ties = Vec::new();
        for cell in described {
            if let Ok(Description::Logic(outputs)) = cell.description() {
                let area_um2 = cell.area_um2.unwrap_or(0.0);
                ties.extend(outputs.into_iter().map(|output| Stock::new(output, area_um2)));
            }
        }
        for skipped in &self.library.skipped {
            if let Exclusion::Tie(outputs) = &skipped.kind {
                ties.extend(outputs.iter().map(|output| Stock::new(output.clone(), 0.0)));
            }
        }
        ties.retain(|tie| allowed(&tie.kind.name));
        ties
    }

    /// `kind`, and then the cells that may stand in for it, each stronger than the one before.
    /// Empty unless a Liberty file describes it.
    pub fn sizes(&self, kind: &Kind) -> Vec<Stock> {
        let is_alike = |cell: &&LibertyCell| {
            cell.pins_of(LibertyDirection::Input).count() == kind.pins.len()
                && cell.pins_of(LibertyDirection::Input).all(|pin| kind.pins.contains(&pin.name))
        };
        let described = self.liberty.cells().filter(is_alike).filter_map(plain);
        // Transistors may list the pins in another order than Liberty does.
        let drawn = |cell: Stock| {
            if self.lacks_transistors() {
                return Some(cell);
            }
            let drawn = self.library.cell(&cell.kind.name)?;
            Some(Stock::new(drawn.outputs[0].clone(), cell.area_um2))
        };
        let mut cells: Vec<Stock> = described.filter_map(drawn).collect();
        cells.retain(|cell| cell.kind.function == kind.function && cell.kind.pins == kind.pins);
        let slope = |cell: &Stock| {
            self.liberty.loading(&cell.kind.name, &cell.kind.output).map_or(0.0, Loading::ns_per_pf)
        };
        cells.sort_by(|a, b| a.area_um2.total_cmp(&b.area_um2).then(slope(a).total_cmp(&slope(b))));
        let mut sizes: Vec<Stock> =
            cells.iter().filter(|cell| cell.kind.name == kind.name).cloned().collect();
        for cell in cells {
            if sizes.last().is_some_and(|last| slope(&cell) < slope(last))
                && self.racing_cells(std::slice::from_ref(&cell.kind)).is_empty()
            {
                sizes.push(cell);
            }
        }
        sizes
    }

    /// By its marks in Liberty, and by its name.
    pub fn duty(&self, cell: &str) -> Duty {
        let marks = self.liberty.cell(cell).map(|cell| cell.marks).unwrap_or_default();
        let name = bare(cell).to_lowercase();
        let is_marked = marks.isolation || marks.level_shifter || marks.always_on;
        if is_marked || POWER_STEMS.iter().any(|stem| name.contains(stem)) {
            Duty::Power
        } else if name.contains("dly") || name.contains("delay") || name.starts_with("del") {
            Duty::Delay
        } else if marks.clock || name.contains("clk") || name.starts_with("ck") {
            Duty::Clock
        } else {
            Duty::Logic
        }
    }

    /// That of the user's transistors, else the one that Liberty states, else that of a register.
    pub fn area(&self, name: &str) -> Option<CellArea> {
        let of_cell = |cell: &Cell| CellArea { um2: cell.area_um2, source: cell.area_source };
        if let Some(cell) = self.library.cell(name)
            && !self.lacks_transistors()
        {
            return Some(of_cell(cell));
        }
        if let Some(um2) = self.liberty.cell(name).and_then(|cell| cell.area_um2) {
            return Some(CellArea { um2, source: AreaSource::Library });
        }
        self.library.register(name).map(of_cell)
    }
}

fn plain(cell: &LibertyCell) -> Option<Stock> {
    let Ok(Description::Logic(kinds)) = cell.description() else { return None };
    let [kind] = <[Kind; 1]>::try_from(kinds).ok()?;
    let is_plain = cell.marks == Marks::default() && !is_special_purpose(&cell.name, &kind.pins);
    let area_um2 = cell.area_um2.unwrap_or(kind.pins.len() as f64);
    is_plain.then(|| Stock::new(kind, area_um2))
}
