//! Gates, transistors and area, by part of the circuit.

use super::circuit::Circuit;
use super::pvt::Pvt;
use crate::tech::AreaSource;

/// The paper's areas are after place and route, which filled this share of the floor with cells.
pub const UTILISATION: f64 = 0.7;

#[derive(Clone, Debug, Default)]
pub struct AreaTally {
    pub name: String,
    pub gates: usize,
    pub transistors: usize,
    pub area_um2: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Area {
    pub total: AreaTally,
    pub source: AreaSource,
    pub by_part: Vec<AreaTally>,
    pub by_cell: Vec<AreaTally>,
}

impl Area {
    pub fn of(pvt: Pvt, circuit: &Circuit) -> Area {
        let mut area = Area::default();
        for gate in circuit.cells().into_iter().filter(|&gate| circuit.is_instance(gate)) {
            let cell = pvt.cell_of(circuit.netlist.kind_of(gate));
            let part = entry(&mut area.by_part, circuit.netlist.gates[gate].part);
            for tally in [&mut area.total, part, entry(&mut area.by_cell, &cell.name)] {
                tally.gates += 1;
                tally.transistors += cell.transistors();
                tally.area_um2 += cell.area_um2;
            }
        }
        let cells = area.by_cell.iter().filter_map(|tally| pvt.tech.library.cell(&tally.name));
        Area { source: AreaSource::of_all(cells.map(|cell| cell.area_source)), ..area }
    }

    /// The floor that the cells would take, as the paper counts it.
    pub fn placed_um2(&self) -> f64 {
        self.total.area_um2 / UTILISATION
    }
}

/// The tally of that name, which is added if it is new.
fn entry<'a>(tallies: &'a mut Vec<AreaTally>, name: &str) -> &'a mut AreaTally {
    let index = tallies.iter().position(|tally| tally.name == name).unwrap_or(tallies.len());
    if index == tallies.len() {
        tallies.push(AreaTally { name: name.into(), ..AreaTally::default() });
    }
    &mut tallies[index]
}
