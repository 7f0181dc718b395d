//! The size of a chip's logic, and what makes a repair large.

use std::collections::BTreeMap;

use super::protection::is_sealed;
use super::search::GateFormula;
use crate::logic::Trit;
use crate::netlist::{Body, Chip, GateId, Net, Patch};
use crate::proof::HazardSurvey;
use crate::tech::{AreaSource, CellArea, Technology};

/// From so many new cells for one source on, a change of the design is the better fix.
const COSTLY_CELLS: usize = 200;

/// The source whose hazards take the most new cells.
pub struct CostlySource {
    pub source: Net,
    /// Those that it is seen to upset.
    pub endpoints: Vec<usize>,
    /// The new cells that feed them.
    pub cells: usize,
}

pub struct Price {
    pub gates: usize,
    /// Each gate as a containing formula of ANDs and ORs. Inverters and buffers are free.
    pub two_input_gates: usize,
    /// With registers, and without physical cells or any whose area is unknown.
    pub area_um2: f64,
    pub area_source: AreaSource,
    /// The most gates on a path to an endpoint.
    pub depth: usize,
    /// The most pins of cells on one net that is no constant.
    pub fanout: usize,
}

impl CostlySource {
    pub fn find(chip: &Chip, survey: &HazardSurvey, patch: &Patch) -> Option<CostlySource> {
        if patch.added().len() < COSTLY_CELLS {
            return None;
        }
        let mut upset: BTreeMap<Net, Vec<usize>> = BTreeMap::new();
        for entry in &survey.entries {
            let input = entry.finding().into_iter().flat_map(|finding| &finding.input);
            for &(source, _) in input.filter(|&&(_, value)| value == Trit::M) {
                upset.entry(source).or_default().push(entry.endpoint);
            }
        }
        let price = |(source, endpoints): (Net, Vec<usize>)| {
            let cone = patch.cone(endpoints.iter().map(|&at| chip.endpoints[at].net));
            let cells = cone.into_iter().filter(|&net| patch.is_added(net)).count();
            CostlySource { source, endpoints, cells }
        };
        let costliest =
            upset.into_iter().map(price).max_by_key(|it| (it.cells, it.endpoints.len()));
        costliest.filter(|it| it.cells >= COSTLY_CELLS)
    }
}

fn largest_fanout(chip: &Chip) -> usize {
    let logic = &chip.logic;
    let mut pins = vec![0; logic.net_count()];
    let terminals = chip.instances.iter().flat_map(|instance| &instance.terminals);
    let inputs = terminals.filter(|it| !it.purpose.is_output() && !it.purpose.is_supply());
    for net in inputs.filter_map(|terminal| chip.wires[terminal.wire].net) {
        pins[net] += 1;
    }
    let operators = logic.gates.iter().zip(&chip.origins).filter(|(_, it)| it.instance.is_none());
    for &net in operators.flat_map(|(gate, _)| &gate.inputs) {
        pins[net] += 1;
    }
    let is_constant =
        |net: Net| logic.driver(net).is_some_and(|it| logic.gates[it].inputs.is_empty());
    Net::first(pins.len()).filter(|&net| !is_constant(net)).map(|net| pins[net]).max().unwrap_or(0)
}

impl Price {
    pub fn of(chip: &Chip, tech: &Technology) -> Price {
        let logic = &chip.logic;
        let formulas: Vec<GateFormula> =
            logic.kinds.iter().map(|it| GateFormula::closure(it.function)).collect();
        let counts =
            |&gate: &GateId| !logic.gates[gate].inputs.is_empty() && !is_sealed(chip, gate);
        let gates = logic.gates.indices().filter(counts);
        let loose = gates.clone().filter(|&gate| chip.origins[gate].instance.is_none());
        let placed = chip.instances.iter().filter(|it| it.master.body != Body::Physical);
        let names =
            loose.map(|gate| &logic.kind_of(gate).name).chain(placed.map(|it| &it.master.name));
        let areas: Vec<CellArea> = names.filter_map(|name| tech.area(name)).collect();
        let depths = logic.depths();
        Price {
            gates: gates.clone().count(),
            two_input_gates: gates.map(|gate| formulas[logic.gates[gate].kind].gates()).sum(),
            area_um2: areas.iter().fold(0.0, |sum, area| sum + area.um2),
            area_source: AreaSource::of_all(areas.iter().map(|area| area.source)),
            fanout: largest_fanout(chip),
            depth: chip.endpoints.iter().map(|endpoint| depths[endpoint.net]).max().unwrap_or(0),
        }
    }
}
