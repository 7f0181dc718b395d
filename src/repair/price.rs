//! The size of a chip's logic.

use super::model::{formulas, is_sealed};
use crate::netlist::{Body, Chip};
use crate::tech::{AreaSource, Technology};

pub struct Price {
    pub gates: usize,
    /// Each gate as a containing formula of ANDs and ORs. Inverters and buffers are free.
    pub two_input_gates: usize,
    /// With registers, and without physical cells or any whose area is unknown.
    pub area_um2: f64,
    pub area_source: AreaSource,
    /// The most gates on a path to an endpoint.
    pub depth: usize,
}

impl Price {
    pub fn of(chip: &Chip, tech: &Technology) -> Price {
        let (logic, formulas) = (&chip.logic, formulas(chip));
        let gates = logic
            .gates
            .iter_enumerated()
            .filter(|it| !it.1.inputs.is_empty() && !is_sealed(chip, it.0));
        let loose = gates.clone().filter(|it| chip.origins[it.0].instance.is_none());
        let placed = chip.instances.iter().filter(|it| it.master.body != Body::Physical);
        let names =
            loose.map(|it| &logic.kinds[it.1.kind].name).chain(placed.map(|it| &it.master.name));
        let areas: Vec<(f64, AreaSource)> = names.filter_map(|name| tech.area_um2(name)).collect();
        let depths = logic.depths();
        Price {
            gates: gates.clone().count(),
            two_input_gates: gates.map(|it| formulas[it.1.kind].gates()).sum(),
            area_um2: areas.iter().fold(0.0, |sum, area| sum + area.0),
            area_source: AreaSource::of_all(areas.iter().map(|area| area.1)),
            depth: chip.endpoints.iter().map(|endpoint| depths[endpoint.net]).max().unwrap_or(0),
        }
    }
}
